"""Opening one recording through MNE."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import mne

from .notes import Notes

#: Channels times samples in one recording: 256 channels at 1 kHz for over four hours.
MAX_VALUES = 4_000_000_000
_SIGNS_OF_TRUNCATION = ("Invalid tag", "possible corruption")
_IRRELEVANT = (
    "naming conventions",
    "annotation(s) that were expanding",
    "Online software filter",
    "different highpass",
    "different lowpass",
)


@contextmanager
def reading(path: Path, notes: Notes) -> Iterator[None]:
    """Name the file in whatever MNE raises, and keep its warnings as notes."""
    with (
        warnings.catch_warnings(record=True) as caught,
        mne.use_log_level("warning"),
        mne.utils.catch_logging(),
    ):
        warnings.simplefilter("always")
        try:
            yield
        except Exception as error:  # each of MNE's readers fails in its own way
            raise _unreadable(path, f"{type(error).__name__}: {error}") from error
    for text in (str(w.message).splitlines()[0] for w in caught if w.category is RuntimeWarning):
        if any(sign in text for sign in _SIGNS_OF_TRUNCATION) or (
            "file size" in text and _is_cut(path)
        ):
            raise _unreadable(path, "it is truncated")
        # BrainVision's header holds no length; markers past the end are the only sign.
        if "outside data range" in text and path.suffix.lower() == ".vhdr":
            raise _unreadable(path, "it has markers after its last sample, so it seems truncated")
        if not any(remark in text for remark in _IRRELEVANT):
            notes.add(path, f"MNE remarks “{text}”")


def _unreadable(path: Path, cause: str) -> ValueError:
    return ValueError(f"{path} cannot be read ({cause}). Copy or export it again, or leave it out.")


def _is_cut(path: Path) -> bool:
    """An EDF whose header gives no length was never closed; one that gives another was cut."""
    with path.open("rb") as file:
        return file.read(244)[236:].strip() not in (b"-1", b"0")


def open_raw(path: Path, notes: Notes) -> Any:
    """Return an ``mne.io.Raw`` without loading its samples."""
    if not path.exists():
        raise FileNotFoundError(f"There is no recording {path}. Check the path.")
    with reading(path, notes):
        raw = _from_bids(path) if _in_bids(path) else mne.io.read_raw(path)
        raw.get_data(start=raw.n_times - 1)
    if int(raw.n_times) * len(raw.ch_names) > MAX_VALUES:
        raise ValueError(
            f"{path} holds over {MAX_VALUES:,} values, the limit for a recording. Split it into "
            "runs."
        )
    return raw


def _in_bids(path: Path) -> bool:
    roots = path.absolute().parents[2:4]
    return path.name.startswith("sub-") and any(
        (r / "dataset_description.json").exists() for r in roots
    )


def _from_bids(path: Path) -> Any:
    from mne_bids import get_bids_path_from_fname, read_raw_bids

    return read_raw_bids(get_bids_path_from_fname(path.absolute()))
