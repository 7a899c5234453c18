"""Epoched datasets: simulated, from a local file, or from MOABB."""

from .dataset import EpochedDataset
from .loading import load_dataset
from .simulation import simulate_cohort

__all__ = ["EpochedDataset", "load_dataset", "simulate_cohort"]
