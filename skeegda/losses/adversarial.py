"""Losses of a critic, a function from rows (n, d) to scores (n, 1)."""

from collections.abc import Callable

import torch
from torch import Tensor
from torch.nn import functional

Critic = Callable[[Tensor], Tensor]


def reverse_gradient(values: Tensor, weight: float = 1.0) -> Tensor:
    """Return the values, through which a gradient passes multiplied by ``-weight``."""
    return values.detach() - weight * (values - values.detach())


def domain_cross_entropy(source_scores: Tensor, target_scores: Tensor) -> Tensor:
    """Return the binary cross-entropy of logits that mean "source", both domains weighing alike."""
    source, target = functional.softplus(-source_scores), functional.softplus(target_scores)
    return (source.mean() + target.mean()) / 2


def wasserstein_estimate(critic: Critic, source: Tensor, target: Tensor) -> Tensor:
    """Return the critic's mean on the source less its mean on the target."""
    return critic(source).mean() - critic(target).mean()


def interpolates(source: Tensor, target: Tensor) -> Tensor:
    """Draw points (n, d) on the lines between the first n rows of each domain."""
    n = min(len(source), len(target))
    return source[:n].lerp(target[:n], torch.rand_like(source[:n, :1]))


def gradient_penalty(critic: Critic, points: Tensor) -> Tensor:
    """Return the mean squared departure from 1 of the critic's gradient norm at the points."""
    points = points.detach().requires_grad_()
    (slopes,) = torch.autograd.grad(critic(points).sum(), points, create_graph=True)
    return (slopes.norm(dim=1) - 1).square().mean()
