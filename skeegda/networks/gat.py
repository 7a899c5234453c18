"""The convolutional stem and the attention adaptor of GAT."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from .domain_norm import DomainNorm
from .layers import Dropout, merged_convolution, uniform_weights
from .shallow import Pool, TemporalSpatial

WIDTH, N_HEADS = 40, 10


class GATStem(nn.Module):
    """Two convolutional branches, summed: (n, n_channels, n_times) to (n, n_tokens, 40).

    Parameters
    ----------
    n_channels, n_times : int
        Shape of a trial.
    sfreq : float
        Sampling rate in Hz.
    stride : float, default=0.06
        Seconds between tokens.
    """

    def __init__(self, n_channels: int, n_times: int, sfreq: float, stride: float = 0.06) -> None:
        super().__init__()
        self.temporal_first = TemporalSpatial(n_channels, n_times, sfreq, 20, WIDTH)
        self.spatial = uniform_weights(20, n_channels)
        self.temporal = uniform_weights(WIDTH, 20, self.temporal_first.temporal.shape[1])
        self.norm = DomainNorm(WIDTH)
        pool = Pool(self.temporal_first.n_out, sfreq, stride)
        self.finish = nn.Sequential(nn.ELU(), Dropout(0.3), pool, Dropout(0.5))
        self.project = nn.Linear(WIDTH, WIDTH)

    def forward(self, X: Tensor) -> Tensor:
        """Compute the tokens."""
        kernels = torch.einsum("mkl,kc->mcl", self.temporal, self.spatial)
        spatial_first = self.norm(merged_convolution(X, kernels))
        return self.project((self.finish(self.temporal_first(X)) + self.finish(spatial_first)).mT)


class _Attention(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.norm, self.dropout = nn.LayerNorm(WIDTH), Dropout(0.5)
        self.query, self.key, self.value, self.out = (nn.Linear(WIDTH, WIDTH) for _ in range(4))

    def forward(self, tokens: Tensor, values: Tensor | None = None) -> Tensor:
        own = self.norm(tokens)
        parts = self.query(own), self.key(own), self.value(own if values is None else values)
        q, k, v = (part.unflatten(2, (N_HEADS, -1)).transpose(1, 2) for part in parts)
        heads = functional.scaled_dot_product_attention(q, k, v, scale=WIDTH**-0.5)
        return tokens + self.dropout(self.out(heads.transpose(1, 2).flatten(2)))


class _FeedForward(nn.Sequential):
    def __init__(self) -> None:
        layers = nn.Linear(WIDTH, 4 * WIDTH), nn.GELU(), nn.Linear(4 * WIDTH, WIDTH)
        super().__init__(nn.LayerNorm(WIDTH), *layers, Dropout(0.5))

    def forward(self, input: Tensor) -> Tensor:
        return input + super().forward(input)


class Adaptor(nn.Module):
    """GAT's two streams and its classifier; prediction uses the target stream alone.

    Features of shape (n, n_features) are read as tokens of width 40, padded with zeros.
    """

    def __init__(self, n_features: int, n_classes: int, depth: int) -> None:
        super().__init__()
        self.padding = -n_features % WIDTH
        self.target = nn.Sequential(
            *(nn.Sequential(_Attention(), _FeedForward()) for _ in range(depth))
        )
        self.own, self.cross, self.feed = (
            nn.ModuleList(cls() for _ in range(depth))
            for cls in (_Attention, _Attention, _FeedForward)
        )
        self.classify = nn.Sequential(
            nn.Flatten(),
            *(nn.Linear(n_features + self.padding, 256), nn.ELU(), Dropout(0.5)),
            *(nn.Linear(256, 32), nn.ELU(), Dropout(0.3), nn.Linear(32, n_classes)),
        )

    def _tokens(self, features: Tensor) -> Tensor:
        return functional.pad(features, (0, self.padding)).unflatten(1, (-1, WIDTH))

    def forward(self, features: Tensor) -> Tensor:
        """Return the target stream's logits, shape (n, n_classes)."""
        return self.classify(self.target(self._tokens(features)))

    def streams(self, source: Tensor, target: Tensor) -> tuple[Tensor, Tensor]:
        """Return both streams' tokens (n, n_tokens, 40); the source's read the target's values."""
        source, target = self._tokens(source), self._tokens(target)
        for layer, own, cross, feed in zip(
            self.target, self.own, self.cross, self.feed, strict=True
        ):
            source, target = feed(cross(own(source), target)), layer(target)
        return source, target
