"""Each loss against loops over its formula, and against skada where that has the same one."""

import itertools
import math

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist
from scipy.special import softmax
from skada.deep import losses as skada

from skeegda.losses import adversarial, discrepancy, discriminative

YS, YT = [0, 1, 2, 0, 1, 1], [0, 1, 1, 0, 0]
seeds = given(st.integers(0, 999))


def sample(seed):
    rng = np.random.default_rng(seed)
    return rng.normal(size=(6, 3)), 0.5 + 2 * rng.normal(size=(5, 3))


def check(function, arrays, expected, *options):
    actual = function(*map(torch.as_tensor, arrays), *options)
    np.testing.assert_allclose(actual, expected, atol=1e-8)


def squared(a, b):
    return math.dist(a, b) ** 2


def slow_mmd(source, target, kernel):
    def mean(p, q):
        return np.mean([kernel(a, b) for a in p for b in q])

    return mean(source, source) + mean(target, target) - 2 * mean(source, target)


def one_hot(labels):
    return np.eye(3)[labels]


@seeds
def test_mmd(seed):
    s, t = sample(seed)
    median = np.median(pdist(np.vstack([s, t]), "sqeuclidean"))

    def k(a, b):
        return math.exp(-squared(a, b) / median)

    check(discrepancy.mmd, (s, t), slow_mmd(s, t, k))
    pairs = [
        k(s[i], s[i + 1]) + k(t[i], t[i + 1]) - k(s[i], t[i + 1]) - k(s[i + 1], t[i])
        for i in (0, 2)
    ]
    check(discrepancy.linear_time_mmd, (s, t), np.mean(pairs))


@seeds
def test_coral(seed):
    s, t = sample(seed)
    check(discrepancy.coral, (s, t), np.sum((np.cov(s.T) - np.cov(t.T)) ** 2) / (4 * 3**2))
    check(discrepancy.coral, (s, t), skada.deepcoral_loss(torch.tensor(s), torch.tensor(t)))


@seeds
def test_class_aware_discrepancies(seed):
    s, t = sample(seed)
    rows = np.vstack([s, t])
    mean = pdist(rows, "sqeuclidean").mean()

    def gaussians(a, b, widths):
        return sum(math.exp(-squared(a, b) / (width * mean)) for width in widths)

    def joint(a, b):
        on_outputs = math.exp(-squared(softmax(a), softmax(b)) / (2 * 0.92**2))
        return gaussians(a, b, [0.25, 0.5, 1, 2, 4]) * on_outputs

    check(discrepancy.joint_mmd, (s, softmax(s, 1), t, softmax(t, 1)), slow_mmd(s, t, joint))

    def class_sum(points, labels, c):
        own = [[gaussians(p, row, [2]) for row in rows] for p in points[np.equal(labels, c)]]
        return np.sum([np.zeros(11), *own], axis=0) / len(points)

    expected = sum(
        (1 if a == b else -0.1) * squared(class_sum(s, YS, a), class_sum(t, YT, b))
        for a, b in np.ndindex(3, 3)
    )
    check(discrepancy.joint_probability_mmd, (s, one_hot(YS), t, one_hot(YT)), expected / 11, 0.1)

    def between(a, b):
        own = s[np.equal(YS, a)], t[np.equal(YT, b)]
        return slow_mmd(*own, lambda u, v: gaussians(u, v, [0.25, 0.5, 1, 2, 4]))

    apart = [between(a, b) for a, b in [(0, 1), (1, 0), (2, 0), (2, 1)]]
    expected = (between(0, 0) + between(1, 1)) / 2 - np.mean(apart)
    check(discrepancy.subdomain_mmd, (s, one_hot(YS), t, one_hot(YT)), expected)


@pytest.mark.parametrize(
    "name", ["mmd", "linear_time_mmd", "joint_mmd", "subdomain_mmd", "joint_probability_mmd"]
)
def test_shrinking_the_features_gains_nothing(name):
    scale = torch.ones((), dtype=torch.float64, requires_grad=True)
    s, t = (scale * torch.tensor(rows) for rows in sample(0))
    labeled = s, torch.tensor(one_hot(YS)), t, torch.tensor(one_hot(YT))
    arguments = {"mmd": (s, t), "linear_time_mmd": (s, t), "joint_probability_mmd": (*labeled, 0.1)}
    getattr(discrepancy, name)(*arguments.get(name, labeled)).backward()
    assert abs(scale.grad) < 1e-8


@seeds
def test_losses_on_predictions(seed):
    logits = sample(seed)[1]
    p = softmax(logits / 2, axis=1)
    entropy = -(p * np.log(p)).sum(axis=1)
    check(discriminative.entropies, (logits / 2,), entropy)
    confusion = sum(
        (1 + math.exp(-h)) * np.outer(row, row) for h, row in zip(entropy, p, strict=True)
    )
    expected = np.mean([1 - confusion[c, c] / confusion[c].sum() for c in range(3)])
    check(discriminative.class_confusion, (logits,), expected, 2.0)
    sure = softmax(logits, axis=1).max(axis=1, keepdims=True) >= 0.6
    check(discriminative.pseudo_labels, (logits,), one_hot(logits.argmax(axis=1)) * sure, 0.6)


@seeds
def test_losses_on_labeled_features(seed):
    z, centres = sample(seed)[0], sample(seed)[1][:3]
    pairs = list(itertools.combinations(range(6), 2))
    margins = [
        0.5 * max(0, math.dist(z[i], z[j]) - 1) ** 2
        if YS[i] == YS[j]
        else max(0, 3 - math.dist(z[i], z[j])) ** 2
        for i, j in pairs
    ]
    check(discriminative.pair_margins, (z, YS), margins, 1, 3, 0.5)
    u = z / np.linalg.norm(z, axis=1, keepdims=True)
    shares = [
        math.exp(u[i] @ u[j] / 0.3) / sum(math.exp(u[i] @ u[k] / 0.3) for k in range(6) if k != i)
        for i, j in itertools.permutations(range(6), 2)
        if YS[i] == YS[j]
    ]
    check(discriminative.supervised_contrast, (z, YS), -np.log(shares).mean(), 0.3)
    spread = np.mean([squared(z[i], centres[YS[i]]) / 3 for i in range(6)])
    check(discriminative.centre_loss, (z, YS, centres), spread)
    moved = [
        centres[c] - 0.5 * (centres[c] - z[np.equal(YS, c)]).sum(axis=0) / (1 + YS.count(c))
        for c in range(3)
    ]
    check(discriminative.moved_centres, (z, YS, centres), moved, 0.5)


def test_critic_losses():
    s, t = map(torch.tensor, sample(0))

    def critic(rows):
        return rows.square().sum(dim=1, keepdim=True)

    distance = np.mean([row @ row for row in s]) - np.mean([row @ row for row in t])
    assert adversarial.wasserstein_estimate(critic, s, t) == pytest.approx(distance)
    penalty = np.mean([(2 * math.hypot(*row) - 1) ** 2 for row in s])
    assert adversarial.gradient_penalty(critic, s).item() == pytest.approx(penalty)
    shares = (adversarial.interpolates(s, t) - s[:5]) / (t - s[:5])
    assert torch.allclose(shares, shares[:, :1].clamp(0, 1))
    entropy = -(s.sigmoid().log().mean() + (1 - t.sigmoid()).log().mean()) / 2
    assert adversarial.domain_cross_entropy(s, t) == pytest.approx(entropy)
    reversed_rows = adversarial.reverse_gradient(s.requires_grad_(), 0.3)
    reversed_rows.sum().backward()
    assert torch.equal(reversed_rows, s)
    assert torch.allclose(s.grad, torch.tensor(-0.3).double())
