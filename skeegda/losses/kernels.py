"""Distances that the kernel losses share."""

import torch
from torch import Tensor


def squared_distances(rows: Tensor) -> Tensor:
    """Return the squared Euclidean distances, shape (n, n), between rows of shape (n, d)."""
    # Centring changes no distance, and spares the expansion below its cancellation error.
    rows = rows - rows.detach().mean(dim=0)
    norms = rows.square().sum(dim=1, keepdim=True)
    ones = torch.ones_like(norms)
    # |a|^2 + |b|^2 - 2 a.b as a single product, so that nothing else passes over n x n values.
    return torch.cat([-2 * rows, norms, ones], dim=1) @ torch.cat([rows, ones, norms], dim=1).T
