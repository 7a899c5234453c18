"""Discrepancies between a source's rows (n_source, d) and a target's (n_target, d)."""

import torch
from torch import Tensor

from .kernels import gaussian_sum, relative_distances, squared_distances


def _mean_difference(gram: Tensor, n_source: int) -> Tensor:
    n = n_source
    return gram[:n, :n].mean() + gram[n:, n:].mean() - 2 * gram[:n, n:].mean()


def _median_gram(source: Tensor, target: Tensor) -> Tensor:
    return torch.exp(-relative_distances(torch.cat([source, target]), "median"))


def mmd(source: Tensor, target: Tensor) -> Tensor:
    """Return the squared MMD under ``exp(-squared distance / its median)``."""
    return _mean_difference(_median_gram(source, target), len(source))


def linear_time_mmd(source: Tensor, target: Tensor) -> Tensor:
    """Return the unbiased estimate of :func:`mmd` from disjoint pairs of consecutive rows."""
    gram = _median_gram(source, target)
    s = torch.arange(0, min(len(source), len(target)) - 1, 2, device=gram.device)
    t = s + len(source)
    return (gram[s, s + 1] + gram[t, t + 1] - gram[s, t + 1] - gram[s + 1, t]).mean()


def coral(source: Tensor, target: Tensor) -> Tensor:
    """Return the squared Frobenius distance between the covariances, over ``4 d^2``."""
    return (source.T.cov() - target.T.cov()).square().mean() / 4


def joint_mmd(source: Tensor, source_p: Tensor, target: Tensor, target_p: Tensor) -> Tensor:
    """Return JAN's squared MMD under a product of kernels on features and on probabilities."""
    relative = relative_distances(torch.cat([source, target]))
    on_features = gaussian_sum(relative, [2.0**j for j in range(-3, 2)])
    on_outputs = gaussian_sum(squared_distances(torch.cat([source_p, target_p])), [0.92**2])
    return _mean_difference(on_features * on_outputs, len(source))


def joint_probability_mmd(
    source: Tensor, source_y: Tensor, target: Tensor, target_y: Tensor, mu: float
) -> Tensor:
    """Return DJP-MMD: distances within classes, less ``mu`` times those between classes.

    The labels are one-hot, shape (n, n_classes). A row is represented by its kernel values, and
    distances are means over them, so that the term does not grow with the batch.
    """
    gram = gaussian_sum(relative_distances(torch.cat([source, target])), [1.0])
    n = len(source)
    source_sums, target_sums = source_y.T @ gram[:n] / n, target_y.T @ gram[n:] / len(target)
    distances = (source_sums[:, None] - target_sums).square().mean(dim=2)
    return distances.trace() - mu * (distances.sum() - distances.trace())


def subdomain_mmd(source: Tensor, source_y: Tensor, target: Tensor, target_y: Tensor) -> Tensor:
    """Return ASJDA's mean squared MMD within classes, less the mean between classes.

    The labels are one-hot, shape (n, n_classes); a row of zeros is left out, as is an absent class.
    """
    relative = relative_distances(torch.cat([source, target]))
    gram = gaussian_sum(relative, [2.0**j / 2 for j in range(-2, 3)])
    members, k = torch.block_diag(source_y, target_y), source_y.shape[1]
    counts = members.sum(dim=0)
    shares = members / counts.clamp(min=1)
    products = shares.T @ gram @ shares
    distances = products.diagonal()[:k, None] + products.diagonal()[k:] - 2 * products[:k, k:]
    present = (counts[:k, None] > 0) & (counts[k:] > 0)
    same = torch.eye(k, dtype=torch.bool, device=gram.device)
    within, between = (
        (distances * pairs).sum() / pairs.sum().clamp(min=1)
        for pairs in (present & same, present & ~same)
    )
    return within - between
