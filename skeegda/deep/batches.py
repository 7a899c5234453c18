"""Domain-balanced batches, and what a method's loss sees of one."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional


class Batch(NamedTuple):
    """Equally many rows from each of several blocks, labeled blocks first.

    Attributes
    ----------
    X : Tensor, shape (batch_size * n_blocks, ...)
        Row ``i`` belongs to block ``i % n_blocks``.
    y : Tensor, shape (n_sources, batch_size)
        Labels of the labeled blocks.
    sources : ndarray of int, shape (n_sources,)
        Which of the labeled blocks were drawn.
    progress : float
        Share of training done, from 0 to 1.
    """

    X: Tensor
    y: Tensor
    sources: np.ndarray
    progress: float


class _Deck:
    """Deals items without replacement, and reshuffles when they run out."""

    def __init__(self, items: np.ndarray, rng: np.random.Generator) -> None:
        self.items, self.rng = items, rng
        self.pile = items[:0]

    def deal(self, count: int) -> np.ndarray:
        while len(self.pile) < count:
            self.pile = np.concatenate([self.pile, self.rng.permutation(self.items)])
        dealt, self.pile = self.pile[:count], self.pile[count:]
        return dealt


class BalancedBatches(torch.utils.data.Dataset):
    """The training set; iterating over it yields one epoch of batches.

    Parameters
    ----------
    X : Tensor, shape (n_trials, ...)
        All rows.
    y : Tensor, shape (n_trials,)
        Their class numbers.
    sources, targets : list of ndarray
        Row indices of each labeled and each unlabeled block.
    batch_size : int
        Rows from each block in a step. Small blocks repeat.
    max_blocks : int or None
        A step draws at most this many sources, and this many targets.
    max_epochs : int or None
        Length of training; None asks for about ``default_steps`` steps.
    default_steps : int
        See ``max_epochs``.
    seed : int
        Seed of the draws.
    """

    def __init__(
        self,
        X: Tensor,
        y: Tensor,
        sources: list[np.ndarray],
        targets: list[np.ndarray],
        *,
        batch_size: int,
        max_blocks: int | None,
        max_epochs: int | None,
        default_steps: int,
        seed: int,
    ) -> None:
        self.X, self.y = X, y
        self.rng = np.random.default_rng(seed)
        self.sources = [_Deck(rows, self.rng) for rows in sources]
        self.targets = [_Deck(rows, self.rng) for rows in targets]
        self.max_blocks = max_blocks
        largest = max(len(rows) for rows in sources + targets)
        self.batch_size = max(2, min(batch_size, largest))
        self.steps_per_epoch = math.ceil(largest / self.batch_size)
        self.n_epochs = max_epochs or math.ceil(default_steps / self.steps_per_epoch)
        self.steps_done = 0
        # Every batch is written here: fresh memory for each costs more than the copy itself.
        self.buffer = X.new_empty(0)

    def __len__(self) -> int:
        return len(self.X)

    def __getitem__(self, row: int) -> tuple[Tensor, Tensor]:
        return self.X[row], self.y[row]

    def __iter__(self) -> Iterator[Batch]:
        for _ in range(self.steps_per_epoch):
            sources, targets = self._draw(len(self.sources)), self._draw(len(self.targets))
            decks = [self.sources[i] for i in sources] + [self.targets[i] for i in targets]
            rows = torch.from_numpy(np.stack([deck.deal(self.batch_size) for deck in decks]))
            progress = self.steps_done / (self.n_epochs * self.steps_per_epoch)
            self.steps_done += 1
            X = torch.index_select(self.X, 0, rows.T.flatten(), out=self.buffer)
            yield Batch(X, self.y[rows[: len(sources)]], sources, progress)

    def _draw(self, n_blocks: int) -> np.ndarray:
        if self.max_blocks is None or n_blocks <= self.max_blocks:
            return np.arange(n_blocks)
        return np.sort(self.rng.choice(n_blocks, self.max_blocks, replace=False))


@dataclass
class Step:
    """One batch after the forward pass. Sources come first on the block axis, then targets.

    Attributes
    ----------
    features : Tensor, shape (n_blocks, batch_size, n_features)
    logits : Tensor, shape (n_blocks, batch_size, n_classes)
    y : Tensor, shape (n_sources, batch_size)
    sources : ndarray of int, shape (n_sources,)
        Which of the classifier's ``source_domains_`` this batch holds.
    progress : float
        Share of training done, from 0 to 1.
    modules : torch.nn.ModuleDict
        What the method's ``_build_modules`` returned.
    source_weights : Tensor, shape (n_sources,), or None
        A method that weights its sources sets this, for the history.
    """

    features: Tensor
    logits: Tensor
    y: Tensor
    sources: np.ndarray
    progress: float
    modules: Any
    source_weights: Tensor | None = field(default=None)

    @property
    def n_sources(self) -> int:
        """Number of labeled blocks."""
        return len(self.y)

    @property
    def has_target(self) -> bool:
        """Whether the batch holds an unlabeled block."""
        return len(self.features) > self.n_sources

    @property
    def one_hot(self) -> Tensor:
        """The labels, shape (n_sources, batch_size, n_classes)."""
        return functional.one_hot(self.y, self.logits.shape[2]).to(self.logits)

    @property
    def ramp(self) -> float:
        """The usual weight of an adaptation term: 0 at first, and near 1 by half-time."""
        return 2 / (1 + math.exp(-10 * self.progress)) - 1

    def pooled(self, values: Tensor) -> tuple[Tensor, Tensor]:
        """Split (n_blocks, batch_size, d) into all source rows and all target rows."""
        return values[: self.n_sources].flatten(0, 1), values[self.n_sources :].flatten(0, 1)

    def source_losses(self) -> Tensor:
        """Return each labeled block's mean cross-entropy, shape (n_sources,)."""
        logits = self.logits[: self.n_sources].transpose(1, 2)
        return functional.cross_entropy(logits, self.y, reduction="none").mean(dim=1)
