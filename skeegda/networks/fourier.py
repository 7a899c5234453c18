"""Temporal convolutions by FFT, with the result of ``conv1d(padding="same")``."""

import math
from typing import Any

import torch
from scipy.fft import next_fast_len
from torch import Tensor
from torch.nn import functional

# Values in a chunk of maps; temporaries of this size stay in the processor's cache.
_CHUNK = 2**17


def fft_size(n_times: int, length: int) -> int:
    """Return a transform size at which a kernel of ``length`` does not wrap around."""
    # Sizes with many factors of two transform fastest.
    return 16 * next_fast_len(math.ceil(max(n_times + length // 2, length) / 16), real=True)


def spectra(X: Tensor, length: int) -> Tensor:
    """Transform (n, n_channels, n_times) for :func:`mix_and_filter`; the result is real."""
    return torch.view_as_real(torch.fft.rfft(X, fft_size(X.shape[-1], length))).flatten(2)


def mix_and_filter(spectra: Tensor, spatial: Tensor, kernels: Tensor, n_times: int) -> Tensor:
    """Apply spatial filters, then each one's temporal kernel, to trials given as spectra.

    Parameters
    ----------
    spectra : Tensor, shape (n, n_channels, size + 2)
        From :func:`spectra`.
    spatial : Tensor, shape (n_maps, n_channels)
    kernels : Tensor, shape (n_maps, length)
    n_times : int
        Length of the trials.

    Returns
    -------
    maps : Tensor, shape (n, n_maps, n_times)
    """
    return _MixAndFilter.apply(spectra, spatial, _centred(kernels, n_times), n_times)


def filter_maps(X: Tensor, kernels: Tensor) -> Tensor:
    """Filter each of X's maps (n, n_maps, n_times) with its own kernel (n_maps, length)."""
    return _Filter.apply(X, _centred(kernels, X.shape[-1]))


def _centred(kernels: Tensor, n_times: int) -> Tensor:
    length = kernels.shape[-1]
    padded = functional.pad(kernels, (0, fft_size(n_times, length) - length))
    return padded.roll(-((length - 1) // 2), dims=-1)


def _complex(values: Tensor) -> Tensor:
    return torch.view_as_complex(values.unflatten(-1, (-1, 2)))


class _MixAndFilter(torch.autograd.Function):
    """One transform in each direction: the gradients of both filters are read off the spectra."""

    @staticmethod
    def forward(
        ctx: Any, spectra: Tensor, spatial: Tensor, kernels: Tensor, n_times: int
    ) -> Tensor:
        response = torch.fft.rfft(kernels)
        maps = spectra.new_empty(len(spectra), len(spatial), n_times)
        ctx.rows, ctx.mixed, conjugate = (
            max(1, _CHUNK // kernels.numel()),
            [],
            response.conj_physical(),
        )
        for part, out in zip(spectra.split(ctx.rows), maps.split(ctx.rows), strict=True):
            ctx.mixed.append(_complex(torch.bmm(spatial.expand(len(part), -1, -1), part)))
            out.copy_(torch.fft.irfft(ctx.mixed[-1] * conjugate)[..., :n_times])
        ctx.save_for_backward(spectra, spatial, response)
        return maps

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor | None, Tensor, Tensor, None]:
        spectra, spatial, response = ctx.saved_tensors
        size = 2 * (response.shape[-1] - 1)
        # Parseval's weights: every bin but the two ends stands for two.
        weighted = response * (2 / size)
        weighted[:, :: size // 2] /= 2
        to_spatial, to_kernels = torch.zeros_like(spatial), torch.zeros_like(response)
        padded = gradient.new_zeros(min(ctx.rows, len(gradient)), len(spatial), size)
        to_input = []
        chunks = zip(gradient.split(ctx.rows), spectra.split(ctx.rows), ctx.mixed, strict=True)
        for rows, part, mixed in chunks:
            padded[: len(rows), :, : rows.shape[-1]] = rows
            upstream = torch.fft.rfft(padded[: len(rows)])
            to_mixed = torch.view_as_real(upstream * weighted).flatten(2)
            if ctx.needs_input_grad[0]:
                to_input.append(spatial.T @ to_mixed)
            to_spatial += torch.bmm(to_mixed, part.transpose(1, 2)).sum(dim=0)
            to_kernels += torch.view_as_complex(
                torch.view_as_real(upstream.conj_physical_().mul_(mixed)).sum(dim=0)
            )
        return (
            torch.cat(to_input) if to_input else None,
            to_spatial,
            torch.fft.irfft(to_kernels),
            None,
        )


class _Filter(torch.autograd.Function):
    """A correlation whose backward pass uses real transforms; autograd's takes complex ones."""

    @staticmethod
    def forward(ctx: Any, X: Tensor, kernels: Tensor) -> Tensor:
        size = kernels.shape[-1]
        spectrum, response = torch.fft.rfft(X, size), torch.fft.rfft(kernels)
        ctx.save_for_backward(spectrum, response)
        return torch.fft.irfft(spectrum * response.conj(), size)[..., : X.shape[-1]].contiguous()

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, Tensor | None]:
        spectrum, response = ctx.saved_tensors
        size = 2 * (response.shape[-1] - 1)
        upstream = torch.fft.rfft(gradient, size)
        to_input = torch.fft.irfft(upstream * response, size)[..., : gradient.shape[-1]]
        if not ctx.needs_input_grad[1]:
            return to_input, None
        to_kernels = (upstream.conj_physical_().mul_(spectrum)).sum(dim=0)
        return to_input, torch.fft.irfft(to_kernels, size)
