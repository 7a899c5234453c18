"""Cauchy-Schwarz (CS) and conditional Cauchy-Schwarz (CCS) divergences.

With Gaussian Gram matrices G of the features and L of the outputs, between domains a and b::

    CS  = log mean G_aa + log mean G_bb - 2 log mean G_ab
    CCS = log T_aa + log T_bb - log T_ab - log T_ba
    T_ab = sum_j [sum_i G_ab[j, i] L_ab[j, i]] / [sum_i G_aa[j, i] sum_i G_ab[j, i]]

All sums run in the log domain, so domains whose cross kernels underflow stay finite.
"""

import math
from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor

from .kernels import squared_distances

Width = float | Sequence[float]


def pairwise_divergences(
    features: Tensor, outputs: Tensor, sizes: Sequence[int], sigma: Width = 1.0
) -> tuple[Tensor, Tensor]:
    """Compute CS and CCS between all pairs of domains from one Gram matrix.

    Parameters
    ----------
    features : Tensor, shape (n_rows, n_features)
        The domains' rows, one domain after another.
    outputs : Tensor, shape (n_rows, n_outputs)
        The classifier's outputs on them.
    sizes : sequence of int, length n_domains
        Rows in each domain.
    sigma : float or sequence of float
        Kernel width; with several, the kernel is their mean.

    Returns
    -------
    cs, ccs : Tensor, shape (n_domains, n_domains)
        Symmetric, with a zero diagonal.
    """
    # Entry [b, j]: the log of the sum over the rows i of domain b. The matrices are symmetric,
    # and summing over rows rather than columns reads memory in order.
    if not isinstance(sigma, Sequence) and len(set(sizes)) == 1:
        scaled = (rows / (math.sqrt(2) * sigma) for rows in (features, outputs))
        g_sums, gl_sums = _BlockSums.apply(*scaled, sizes[0])
    else:
        log_g, log_l = _log_gram(features, sigma), _log_gram(outputs, sigma)
        g_sums, gl_sums = _log_block_sums(log_g, sizes), _log_block_sums(log_g + log_l, sizes)
    own_sums = torch.cat([part[a] for a, part in enumerate(g_sums.split(list(sizes), dim=1))])
    # The block sizes in "mean G" cancel in CS.
    cs = _contrast(_log_block_sums(g_sums.T, sizes))
    ccs = _contrast(_log_block_sums((gl_sums - g_sums - own_sums).T, sizes))
    return cs, ccs


def cs_divergence(source: Tensor, target: Tensor, sigma: Width = 1.0) -> Tensor:
    """Return the scalar CS between samples of shape (n_source, d) and (n_target, d)."""
    sizes = [len(source), len(target)]
    sums = _log_block_sums(_log_gram(torch.cat([source, target]), sigma), sizes)
    return _contrast(_log_block_sums(sums.T, sizes))[0, 1]


def ccs_divergence(
    source: Tensor,
    source_outputs: Tensor,
    target: Tensor,
    target_outputs: Tensor,
    sigma: Width = 1.0,
) -> Tensor:
    """Return the scalar CCS between two domains' features (n, d) and outputs (n, n_outputs)."""
    features, outputs = torch.cat([source, target]), torch.cat([source_outputs, target_outputs])
    return pairwise_divergences(features, outputs, [len(source), len(target)], sigma)[1][0, 1]


def _log_gram(rows: Tensor, sigma: Width) -> Tensor:
    if not isinstance(sigma, Sequence):
        return -squared_distances(rows / (math.sqrt(2) * sigma))
    distances = squared_distances(rows)
    logs = torch.stack([distances / (-2 * width**2) for width in sigma])
    return logs.logsumexp(dim=0) - math.log(len(sigma))


def _log_block_sums(logs: Tensor, sizes: Sequence[int]) -> Tensor:
    """Reduce (n_rows, m) to (n_domains, m) by log-sum-exp over each domain's rows."""
    if len(set(sizes)) == 1:
        return logs.reshape(len(sizes), sizes[0], -1).logsumexp(dim=1)
    return torch.stack([block.logsumexp(dim=0) for block in logs.split(list(sizes))])


def _contrast(logs: Tensor) -> Tensor:
    within = logs.diagonal()
    return within[:, None] + within[None, :] - logs - logs.T


class _BlockSums(torch.autograd.Function):
    """Training's case, one width and equal domains, in place and with one product backward."""

    @staticmethod
    def forward(ctx: Any, features: Tensor, outputs: Tensor, size: int) -> tuple[Tensor, ...]:
        on_features = squared_distances(features)
        saved, sums = [features, outputs], []
        for distances in (on_features, squared_distances(outputs).add_(on_features)):
            blocks = distances.unflatten(0, (-1, size))
            nearest = blocks.amin(dim=1, keepdim=True)
            total = torch.sub(nearest, blocks, out=blocks).exp_().sum(dim=1)
            saved += [blocks, total]
            sums.append(total.log() - nearest[:, 0])
        ctx.save_for_backward(*saved)
        return tuple(sums)

    @staticmethod
    def backward(ctx: Any, to_g: Tensor, to_gl: Tensor) -> tuple[Tensor, Tensor, None]:
        features, outputs, g, g_total, gl, gl_total = ctx.saved_tensors
        weights = gl * (to_gl / gl_total)[:, None]
        to_outputs = _pull(weights.flatten(0, 1), outputs)
        weights.addcmul_(g, (to_g / g_total)[:, None])
        return _pull(weights.flatten(0, 1), features), to_outputs, None


def _pull(weights: Tensor, rows: Tensor) -> Tensor:
    """Return the gradient of ``-sum(weights * squared_distances(rows))`` in the rows."""
    both, rows = weights + weights.T, rows - rows.mean(dim=0)
    return 2 * (both @ rows - both.sum(dim=1, keepdim=True) * rows)
