"""Epochs in a NumPy archive."""

import zipfile
import zlib
from pathlib import Path

import numpy as np

from ..domains import check_trials
from .dataset import EpochedDataset

_REQUIRED = ("X", "y", "subject", "sfreq")
_OPTIONAL = ("session", "tmin", "ch_names")


def read_npz(path: Path) -> EpochedDataset:
    """Read the arrays ``X``, ``y``, ``subject``, ``sfreq``, and if present ``session``,
    ``tmin`` and ``ch_names``.
    """
    arrays = _read_arrays(path)
    try:
        X = check_trials(arrays["X"], arrays["subject"]).X
        return EpochedDataset(
            name=path.stem,
            X=X,
            y=arrays["y"],
            subject=arrays["subject"],
            session=arrays.get("session", np.ones(len(X), dtype=int)),
            sfreq=_number(arrays["sfreq"], "sfreq"),
            ch_names=tuple(map(str, arrays["ch_names"].ravel())) if "ch_names" in arrays else None,
            tmin=_number(arrays.get("tmin", np.zeros(1)), "tmin"),
        )
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _number(values: np.ndarray, name: str) -> float:
    if len(np.unique(values)) != 1:
        raise ValueError(f"{name} must be one number for all trials. Resample or crop them first.")
    return float(values.flat[0])


def _read_arrays(path: Path) -> dict[str, np.ndarray]:
    if not path.is_file():
        raise FileNotFoundError(f"There is no file {path}. Check the path.")
    if not zipfile.is_zipfile(path):
        raise ValueError(f"{path} is not a whole .npz archive. Save it again with numpy.savez.")
    try:
        with np.load(path, allow_pickle=False) as archive:
            found = archive.files
            arrays = {name: archive[name] for name in _REQUIRED + _OPTIONAL if name in found}
    except (ValueError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise ValueError(
            f"{path} cannot be read ({error}). Save plain numeric and string arrays; object "
            "arrays are refused because loading them can run code."
        ) from None
    missing = [name for name in _REQUIRED if name not in arrays]
    if missing:
        raise ValueError(
            f"{path} lacks {', '.join(missing)}; it holds {', '.join(found)}. "
            f"Save the arrays {', '.join(_REQUIRED)}."
        )
    return {k: np.char.decode(v) if v.dtype.kind == "S" else v for k, v in arrays.items()}
