import numpy as np
import pytest
import scipy.linalg
import skada
import torch
from numpy.testing import assert_allclose
from pyriemann.spatialfilters import CSP
from scipy import stats
from scipy.spatial.distance import pdist, squareform
from sklearn.linear_model import LogisticRegression

import skeegda
from skeegda.csp import paired_filters
from skeegda.shallow import tlcsd, wtlt
from skeegda.signal import covariances

from ..helpers import Problem


@pytest.fixture
def features():
    rng = np.random.default_rng(0)
    in_target = np.arange(30) >= 18
    return rng.normal(size=(30, 5)) * [3, 2, 1, 0.5, 0.2] + in_target[:, None], in_target


def assert_same_span(a, b):
    assert scipy.linalg.subspace_angles(a, b).max() < 1e-5


def textbook_matrices(X, in_target):
    distances = pdist(X, "sqeuclidean")
    gram = np.exp(-squareform(distances) / np.median(distances))
    e = np.where(in_target, -1 / in_target.sum(), 1 / (~in_target).sum())
    return gram, np.outer(e, e), np.eye(len(X)) - 1 / len(X)


def leading(matrix, count):
    values, vectors = np.linalg.eig(matrix)
    return vectors[:, np.argsort(-values.real)[:count]].real


def test_tca(features):
    G, M, H = textbook_matrices(*features)
    W = leading(np.linalg.inv(G @ M @ G + 0.5 * np.eye(30)) @ G @ H @ G, 3)
    assert_same_span(skeegda.TCAClassifier(3, mu=0.5)._fit_projection(*features), G @ W)


def test_tjm(features):
    G, M, H = textbook_matrices(*features)
    D = np.eye(30)
    for _ in range(4):
        A = leading(np.linalg.inv(G @ M @ G / np.linalg.norm(M) + D) @ G @ H @ G, 3)
        A /= np.sqrt(np.diag(A.T @ G @ H @ G @ A))
        D = np.diag(np.where(features[1], 1, 0.5 / np.linalg.norm(A, axis=1)))
    assert_same_span(skeegda.TJMClassifier(3, n_rounds=4)._fit_projection(*features), G @ A)


def test_sa_matches_skada(features):
    X, in_target = features
    domains = np.where(in_target, -1, 1)
    expected = skada.SubspaceAlignmentAdapter(3).fit_transform(X, sample_domain=domains)
    assert_allclose(skeegda.SAClassifier(3)._fit_projection(X, in_target), expected, atol=1e-8)


def test_csp_filters_are_pyriemanns(problem):
    matrices = covariances(problem.X)
    ours = paired_filters(matrices, problem.truth == "left_hand", 3)
    theirs = CSP(nfilter=6).fit(matrices, problem.truth).filters_
    cosines = (ours / np.linalg.norm(ours, axis=1, keepdims=True)) @ (
        theirs / np.linalg.norm(theirs, axis=1, keepdims=True)
    ).T
    assert_allclose(np.abs(cosines).max(axis=1), 1, atol=1e-8)


def test_fbcsp_finds_the_band_and_keeps_partners():
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(60, 4, 200)), np.arange(60) % 2
    X[y == 1, 0] += np.sin(2 * np.pi * 22 * np.arange(200) / 100)
    fitted = skeegda.FBCSPClassifier(100, n_best=1).fit(X[:40], y[:40])
    bands, _, filters = np.nonzero(fitted.chosen_)
    assert fitted.bands_[bands].tolist() == [[20, 24]] * 2
    assert filters.sum() == 3
    assert fitted.score(X[40:], y[40:]) == 1


def test_wtlt_parts(features):
    X, in_target = features
    gaussians = [
        torch.distributions.MultivariateNormal(rows.mean(dim=0), rows.T.cov(correction=0))
        for rows in (torch.tensor(X[in_target]), torch.tensor(X[~in_target]))
    ]
    expected = torch.distributions.kl_divergence(*gaussians).item()
    assert wtlt.gaussian_kl(X[in_target], X[~in_target]) == pytest.approx(expected, rel=1e-3)
    plain = LogisticRegression(C=0.3, fit_intercept=False, tol=1e-10).fit(
        np.c_[X, np.ones(30)], in_target
    )
    assert_allclose(
        wtlt.logistic_with_prior(X, in_target, np.zeros(6), np.full(6, 0.3)),
        plain.coef_[0],
        atol=1e-4,
    )
    assert_allclose(
        wtlt.logistic_with_prior(X, in_target, np.ones(6), np.full(6, 1e-9)), 1, atol=1e-5
    )


def test_tlcsd_parts(features):
    training, stream = features[0][:, 0], np.r_[features[0][:, 1], 20 + features[0][:, 2]]

    def errors(values, rate):
        mean = training.mean()
        for value in values:
            yield value - mean
            mean = rate * value + (1 - rate) * mean

    variance, rate = min(
        (np.mean(np.square(list(errors(training, r)))), r) for r in np.arange(1, 20) / 20
    )
    expected = []
    for position, error in enumerate(errors(stream, rate)):
        expected += [position] * int(abs(error) > 2 * variance**0.5)
        variance = 0.05 * error**2 + 0.95 * variance
    assert 30 in expected
    assert tlcsd.ewma_warnings(training, stream, 2).tolist() == expected
    a, b = features[0][:18, 2:3], features[0][18:, 2:3]
    assert tlcsd.hotelling_p(a, b) == pytest.approx(stats.ttest_ind(a, b).pvalue[0])


def power_problem(log_amplitudes, truth, domains):
    noise = np.random.default_rng(0).normal(size=(*log_amplitudes.shape, 200))
    return Problem(
        np.exp(log_amplitudes)[..., None] * noise, truth, domains, domains[-1], 100, None
    )


def test_wtlt_follows_the_source_that_resembles_the_target():
    domains, truth = np.repeat(np.arange(4), 40), np.arange(160) % 2
    contrast = 0.3 * truth + np.array([1, 1, 0, 0])[domains]
    problem = power_problem(np.c_[contrast, -contrast] / 2, truth, domains)
    assert (
        problem.accuracy(skeegda.WTLTClassifier())
        > problem.accuracy(problem.method("csp-lda")) + 0.2
    )


def test_tlcsd_follows_a_drifting_target():
    domains, truth = np.repeat([0, 1], [40, 300]), np.arange(340) % 2
    contrast = 0.5 * truth + np.r_[np.zeros(40), np.linspace(0, 0.35, 300)]
    problem = power_problem(np.c_[contrast, -contrast] / 2, truth, domains)
    adaptive, static = (
        skeegda.TLCSDClassifier(100, [(8, 30)], limit=1, level=level) for level in (0.5, 0)
    )
    assert problem.accuracy(adaptive) > problem.accuracy(static) + 0.05
    assert len(adaptive.shifts_) > len(static.shifts_) == 0
