"""One way in for every kind of dataset."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .dataset import EpochedDataset
from .npz import read_npz
from .simulation import simulate_cohort

DEFAULT_BAND = (8.0, 30.0)


def load_dataset(
    source: Any = "simulated",
    *,
    subjects: Sequence[Any] | None = None,
    sessions: Sequence[Any] | None = None,
    classes: Sequence[Any] | None = None,
    channels: Sequence[str] | None = None,
    band: tuple[float, float] = DEFAULT_BAND,
    window: tuple[float, float] | None = None,
    sfreq: float | None = None,
    order: int = 4,
) -> EpochedDataset:
    """Load, filter and crop the trials of a study.

    Parameters
    ----------
    source : str, path, MOABB dataset or EpochedDataset
        ``"simulated"``, a ``.npz`` file of epochs, or a MOABB motor-imagery dataset or its
        class name. MOABB downloads what it lacks.
    subjects, sessions : sequence, optional
        Which to keep; by default all.
    classes : sequence, optional
        Which to keep. By default all, but only the two hands of a MOABB dataset that has them.
    channels : sequence of str, optional
        Which to keep; by default all EEG channels.
    band : (float, float), default=(8, 30)
        Pass band in Hz. MOABB data are filtered before epoching, others before cropping.
    window : (float, float), optional
        Start and end in seconds after the cue; by default the whole trial.
    sfreq : float, optional
        Resample to this rate in Hz.
    order : int, default=4
        Order of the Butterworth filter, which runs forward and backward.

    Returns
    -------
    dataset : EpochedDataset
        With ``X`` of shape (n_trials, n_channels, n_times).
    """
    if isinstance(source, str) and source == "simulated":
        source = simulate_cohort()
    elif isinstance(source, os.PathLike) or (isinstance(source, str) and _names_a_file(source)):
        source = read_npz(Path(source).expanduser())
    if isinstance(source, EpochedDataset):
        dataset = source.select(subjects, sessions, classes).filter(*band, order)
        dataset = dataset.crop(*window) if window else dataset
    else:
        from .moabb_source import find_dataset, read_moabb

        source = find_dataset(source) if isinstance(source, str) else source
        dataset = read_moabb(source, subjects, classes, band, window, order)
        dataset = dataset.select(sessions=sessions)
    dataset = dataset.pick(channels) if channels else dataset
    return dataset if sfreq is None else dataset.resample(sfreq)


def _names_a_file(text: str) -> bool:
    return bool(Path(text).suffix) or Path(text).is_file()
