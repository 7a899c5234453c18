"""Layers that the EEG networks share."""

import math
from typing import Any

import torch
from scipy.fft import next_fast_len
from torch import Tensor, nn
from torch.nn import functional


def samples(seconds: float, sfreq: float, at_most: int) -> int:
    """Convert a duration to a length between 1 and ``at_most`` samples."""
    return max(1, min(round(seconds * sfreq), at_most))


def uniform_weights(*shape: int) -> nn.Parameter:
    """Initialise like torch's convolutions: uniform within one over the root of the fan-in."""
    bound = 1 / math.sqrt(math.prod(shape[1:]))
    return nn.Parameter(torch.empty(shape).uniform_(-bound, bound))


def mix_channels(weights: Tensor, X: Tensor) -> Tensor:
    """Apply spatial filters (n_maps, n_channels) to X (n, n_channels, n_times)."""
    # matmul would transpose and copy all of X to fold it into a single product.
    return torch.bmm(weights.expand(len(X), -1, -1), X)


def filter_maps(X: Tensor, kernels: Tensor) -> Tensor:
    """Filter each map with its own kernel, as a depthwise ``conv1d`` with ``padding="same"``.

    Parameters
    ----------
    X : Tensor, shape (n, n_maps, n_times)
    kernels : Tensor, shape (n_maps, length)

    Returns
    -------
    filtered : Tensor, shape (n, n_maps, n_times)
    """
    n_times, length = X.shape[-1], kernels.shape[-1]
    # Sizes with many factors of two transform fastest.
    size = 16 * next_fast_len(math.ceil(max(n_times + length // 2, length) / 16), real=True)
    centred = functional.pad(kernels, (0, size - length)).roll(-((length - 1) // 2), dims=-1)
    return _CircularCorrelation.apply(X, centred)


class _CircularCorrelation(torch.autograd.Function):
    """FFT correlation whose backward pass uses real transforms; autograd's takes complex ones."""

    @staticmethod
    def forward(ctx: Any, X: Tensor, kernels: Tensor) -> Tensor:
        size = kernels.shape[-1]
        spectrum, response = torch.fft.rfft(X, size), torch.fft.rfft(kernels)
        ctx.save_for_backward(spectrum, response)
        return torch.fft.irfft(spectrum * response.conj(), size)[..., : X.shape[-1]].contiguous()

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, Tensor]:
        spectrum, response = ctx.saved_tensors
        size = 2 * (response.shape[-1] - 1)
        upstream = torch.fft.rfft(gradient, size)
        to_input = torch.fft.irfft(upstream * response, size)[..., : gradient.shape[-1]]
        to_kernels = (upstream.conj_physical_().mul_(spectrum)).sum(dim=0)
        return to_input, torch.fft.irfft(to_kernels, size)


def mean_pool(X: Tensor, length: int, stride: int | None = None) -> Tensor:
    """Average windows along the last axis, as ``avg_pool1d`` does, but by one matrix product."""
    times = torch.arange(X.shape[-1], device=X.device)[:, None]
    starts = torch.arange(0, X.shape[-1] - length + 1, stride or length, device=X.device)
    if length <= 8 and stride is None:
        windows = X[..., : len(starts) * length].unflatten(-1, (-1, length))
        return windows @ X.new_full((length,), 1 / length)
    return X @ (((times >= starts) & (times < starts + length)).to(X.dtype) / length)


class Dropout(nn.Dropout):
    """Dropout from uniform noise, which a CPU draws faster than Bernoulli noise."""

    def forward(self, input: Tensor) -> Tensor:
        """Zero a share ``p`` of the values in training, and scale up the rest."""
        if not self.training or not self.p:
            return input
        return input * torch.rand_like(input).ge_(self.p).div_(1 - self.p)
