"""A classifier with one branch for each source."""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional


class SourceBranches(nn.Module):
    """ASJDA's head: for each source a projection to 32 features, and a linear classifier."""

    def __init__(self, n_features: int, n_classes: int, n_sources: int) -> None:
        super().__init__()
        self.project = nn.Linear(n_features, 32 * n_sources, bias=False)
        self.norm = nn.BatchNorm1d(32 * n_sources)
        self.weight = nn.Parameter(torch.randn(n_sources, 32, n_classes) / 32)
        self.bias = nn.Parameter(torch.zeros(n_sources, 1, n_classes))

    def branches(self, features: Tensor) -> tuple[Tensor, Tensor]:
        """Return hidden features (n_sources, n, 32) and logits (n_sources, n, n_classes)."""
        hidden = functional.leaky_relu(self.norm(self.project(features)))
        hidden = hidden.unflatten(1, (-1, 32)).transpose(0, 1)
        return hidden, torch.baddbmm(self.bias, hidden, self.weight)

    def forward(self, features: Tensor) -> Tensor:
        """Return the log of the branches' mean probabilities, shape (n, n_classes)."""
        log_p = self.branches(features)[1].log_softmax(dim=2)
        return log_p.logsumexp(dim=0) - math.log(len(log_p))
