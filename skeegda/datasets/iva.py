"""BCI Competition III dataset IVa, with all 280 trials of each subject."""

import os
from pathlib import Path

import numpy as np
from scipy.io import loadmat

from ..signal import band_pass
from .dataset import EpochedDataset

_ADVICE = (
    "Get the 100 Hz MATLAB files and the true labels of dataset IVa from the BCI Competition III "
    "site, which asks you to register, and give the folder that holds data_set_IVa_aa.mat, "
    "true_labels_aa.mat and so on."
)


def read_iva(
    folder: str | os.PathLike[str] | None,
    band: tuple[float, float] = (8, 30),
    window: tuple[float, float] = (0.5, 3),
    order: int = 4,
) -> EpochedDataset:
    """Filter and epoch the competition's files; MOABB's version leaves out its test trials.

    Parameters
    ----------
    folder : path
        Holds ``data_set_IVa_*.mat`` and ``true_labels_*.mat``, at any depth.
    band, window, order
        As in :func:`~skeegda.load_dataset`.

    Returns
    -------
    dataset : EpochedDataset
        ``X`` has shape (n_trials, n_channels, n_times), in microvolts.
    """
    paths = sorted(Path(folder).rglob("data_set_IVa_*.mat")) if folder else []
    if not folder or not paths:
        raise FileNotFoundError(f"BCI III IVa was not found. {_ADVICE}")
    X, y, subject = [], [], []
    for path in paths:
        name = path.stem.removeprefix("data_set_IVa_")
        truth = next(Path(folder).rglob(f"true_labels_{name}.mat"), None)
        if truth is None:
            raise FileNotFoundError(f"true_labels_{name}.mat is missing. {_ADVICE}")
        try:
            content, labels = (loadmat(file, simplify_cells=True) for file in (path, truth))
            sfreq, names = float(content["nfo"]["fs"]), tuple(content["nfo"]["clab"])
            signals = band_pass(0.1 * content["cnt"].T, sfreq, *band, order).astype(np.float32)
            # MATLAB counts from 1.
            starts = content["mrk"]["pos"].astype(int) - 1 + round(window[0] * sfreq)
            X.append(
                signals[:, starts[:, None] + np.arange(round((window[1] - window[0]) * sfreq))]
            )
            y += list(
                np.array(content["mrk"]["className"], dtype=str)[labels["true_y"].astype(int) - 1]
            )
        except Exception as error:  # SciPy has many errors for a damaged file
            raise ValueError(
                f"{path} or its labels cannot be read ({error!r}). {_ADVICE}"
            ) from None
        subject += [name] * len(starts)
    trials = np.ascontiguousarray(np.concatenate(X, axis=1).swapaxes(0, 1))
    sessions = np.ones(len(trials), dtype=int)
    return EpochedDataset(
        "BCI III IVa",
        trials,
        np.array(y),
        np.array(subject),
        sessions,
        sfreq,
        names,
        window[0],
        band,
    )
