"""Running class centres."""

import torch
from torch import Tensor, nn


class Centres(nn.Module):
    """Holds ``values``, one feature vector a class, shape (n_classes, n_features)."""

    values: Tensor

    def __init__(self, n_classes: int, n_features: int, spread: float = 0.0) -> None:
        super().__init__()
        self.register_buffer("values", spread * torch.randn(n_classes, n_features))
