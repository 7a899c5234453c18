"""ShallowConvNet, and DRDA's variant of it."""

import torch
from torch import Tensor, nn

from .domain_norm import DomainNorm
from .layers import Dropout, mean_pool, merged_convolution, samples, uniform_weights


class TemporalSpatial(nn.Module):
    """A temporal convolution of 0.1 s, a spatial one over all its maps, and a batch norm.

    Maps (n, n_channels, n_times) to (n, n_maps, n_times - length + 1). The two convolutions are
    linear, so their weights are multiplied first and the trials convolved once.
    """

    def __init__(
        self, n_channels: int, n_times: int, sfreq: float, n_temporal: int, n_maps: int
    ) -> None:
        super().__init__()
        self.temporal = uniform_weights(n_temporal, samples(0.1, sfreq, (n_times + 1) // 2))
        self.spatial = uniform_weights(n_maps, n_temporal, n_channels)
        self.norm = DomainNorm(n_maps)
        self.n_out = n_times - self.temporal.shape[1] + 1

    def forward(self, X: Tensor) -> Tensor:
        """Compute the maps."""
        kernels = torch.einsum("mkc,kl->mcl", self.spatial, self.temporal)
        return self.norm(merged_convolution(X, kernels))


class Pool(nn.Module):
    """Means of 0.3 s every ``stride`` seconds: (n, n_maps, n_times) to (n, n_maps, n_out)."""

    def __init__(self, n_times: int, sfreq: float, stride: float = 0.06) -> None:
        super().__init__()
        self.length, self.stride = samples(0.3, sfreq, n_times), samples(stride, sfreq, n_times)
        self.n_out = (n_times - self.length) // self.stride + 1

    def forward(self, maps: Tensor) -> Tensor:
        """Average the windows."""
        return mean_pool(maps, self.length, self.stride)


class ShallowConvNet(nn.Module):
    """Log power of learned spatio-temporal filters: (n, n_channels, n_times) to (n, n_features).

    Parameters
    ----------
    n_channels, n_times : int
        Shape of a trial.
    sfreq : float
        Sampling rate in Hz; lengths last as long as the published ones do at 250 Hz.
    n_temporal, n_spatial : int, default=40
        Numbers of filters.
    dropout : float, default=0.5
        Dropout of the features.

    References
    ----------
    Schirrmeister et al., Hum. Brain Mapp. 38:5391, 2017.
    """

    def __init__(
        self,
        n_channels: int,
        n_times: int,
        sfreq: float,
        n_temporal: int = 40,
        n_spatial: int = 40,
        dropout: float = 0.5,
    ) -> None:
        super().__init__()
        self.filters = TemporalSpatial(n_channels, n_times, sfreq, n_temporal, n_spatial)
        self.pool = Pool(self.filters.n_out, sfreq)
        self.dropout = Dropout(dropout)

    def forward(self, X: Tensor) -> Tensor:
        """Compute the features."""
        maps = self.filters(X)
        return self.dropout(self.pool(maps * maps).clamp(min=1e-6).log()).flatten(1)


class DRDANet(nn.Sequential):
    """DRDA's extractor, with ReLU in place of log power: (n, n_channels, n_times) to (n, 64).

    The batch norm and dropout before the dense layer are ours; without them most of its units die.
    """

    def __init__(self, n_channels: int, n_times: int, sfreq: float) -> None:
        filters = TemporalSpatial(n_channels, n_times, sfreq, 30, 30)
        pool = Pool(filters.n_out, sfreq)
        dense = nn.Flatten(), Dropout(0.5), nn.Linear(30 * pool.n_out, 64), nn.ReLU()
        super().__init__(filters, nn.ReLU(), pool, DomainNorm(30), *dense)
