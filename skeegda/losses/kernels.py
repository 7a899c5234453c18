"""Distances and kernels that the losses share."""

from collections.abc import Sequence

import torch
from torch import Tensor

_TINY = 1e-12


def squared_distances(rows: Tensor) -> Tensor:
    """Return the squared Euclidean distances, shape (n, n), between rows of shape (n, d)."""
    # Centring changes no distance, and spares the expansion below its cancellation error.
    rows = rows - rows.detach().mean(dim=0)
    norms = rows.square().sum(dim=1, keepdim=True)
    ones = torch.ones_like(norms)
    # |a|^2 + |b|^2 - 2 a.b as a single product, so that nothing else passes over n x n values.
    return torch.cat([-2 * rows, norms, ones], dim=1) @ torch.cat([rows, ones, norms], dim=1).T


def relative_distances(rows: Tensor, to: str = "mean") -> Tensor:
    """Return squared distances (n, n) over their ``"mean"`` or ``"median"`` between distinct rows.

    The divisor carries gradient. Without it, shrinking all features would lower any loss built
    on these distances, and training would end at chance.
    """
    distances = squared_distances(rows).clamp(min=0)
    first, second = torch.triu_indices(len(rows), len(rows), 1, device=rows.device)
    distinct = distances[first, second]
    return distances / ((distinct.median() if to == "median" else distinct.mean()) + _TINY)


def gaussian_sum(relative: Tensor, variances: Sequence[float]) -> Tensor:
    """Add up ``exp(-relative / (2 variance))`` over the variances, keeping the shape."""
    return torch.stack([torch.exp(relative / (-2 * v)) for v in variances]).sum(dim=0)
