"""A backbone for feature vectors."""

from torch import nn

from .layers import Dropout


class MLP(nn.Sequential):
    """Two dense layers: (n, n_features) to (n, n_hidden).

    Parameters
    ----------
    n_features : int
        Size of a row; trials are flattened.
    n_hidden : int, default=64
        Width of both layers.
    dropout : float, default=0.25
        Dropout between them.
    """

    def __init__(self, n_features: int, n_hidden: int = 64, dropout: float = 0.25) -> None:
        super().__init__(
            nn.Flatten(),
            nn.Linear(n_features, n_hidden),
            nn.ELU(),
            Dropout(dropout),
            nn.Linear(n_hidden, n_hidden),
            nn.ELU(),
        )
