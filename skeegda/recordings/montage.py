"""Bringing recordings to one set of channels."""

from collections import Counter
from collections.abc import Sequence

import mne
import numpy as np

from ..channels import canonical_name, electrode_positions, find_channels, standard_positions
from .epoching import Run
from .notes import Notes

#: The share of a model's channels that may be interpolated in one recording.
MAX_INTERPOLATED = 0.25


def _lacking(run: Run, ch_names: Sequence[str]) -> list[str]:
    own = set(map(canonical_name, run.ch_names))
    return [name for name in ch_names if canonical_name(name) not in own]


def _can_interpolate(lacking: Sequence[str], ch_names: Sequence[str]) -> bool:
    placed = all(canonical_name(name) in standard_positions() for name in ch_names)
    return not lacking or (placed and len(lacking) <= MAX_INTERPOLATED * len(ch_names))


def common_channels(runs: list[Run]) -> tuple[str, ...]:
    """Choose the channels good in most recordings, as far as the others can interpolate them."""
    spelling = {canonical_name(name): name for run in runs[::-1] for name in run.ch_names}
    counts = Counter(canonical_name(name) for run in runs for name in run.ch_names)
    names = [spelling[key] for key, count in counts.items() if count > len(runs) / 2]
    while stuck := [run for run in runs if not _can_interpolate(_lacking(run, names), names)]:
        lacking = _lacking(stuck[0], names)
        names = [name for name in names if name not in lacking]
    if len(names) < 2:
        odd = min(runs, key=lambda run: sum(counts[canonical_name(n)] - 1 for n in run.ch_names))
        raise ValueError(
            f"The recordings share fewer than two channels: {odd.entry.path} has "
            f"{', '.join(odd.ch_names)}. Give its channels the others' names, or leave it out."
        )
    return tuple(names)


def on_channels(run: Run, ch_names: Sequence[str], notes: Notes) -> np.ndarray:
    """Return a run's trials on these channels, shape (n_usable, len(ch_names), n_times)."""
    path, lacking = run.entry.path, _lacking(run, ch_names)
    if not _can_interpolate(lacking, ch_names):
        raise ValueError(
            f"{path} lacks {', '.join(lacking)}: too many of the model's {len(ch_names)} channels "
            "to interpolate, or without known positions. Fit a model with this file as the target."
        )
    present = [name for name in ch_names if name not in lacking]
    order = find_channels(present, run.ch_names)
    if unused := [name for index, name in enumerate(run.ch_names) if index not in order]:
        notes.add(path, f"Left out the channels {', '.join(unused)}, which other recordings lack")
    if order != sorted(order):
        notes.add(path, "Put the channels in the model's order")
    if renamed := [
        (run.ch_names[i], n) for i, n in zip(order, present, strict=True) if run.ch_names[i] != n
    ]:
        notes.add(
            path,
            "Matched channels that are spelled otherwise, such as {} to {}".format(*renamed[0]),
        )
    if not lacking:
        return run.X[:, order]
    notes.add(path, f"Interpolated the channels {', '.join(lacking)}")
    return _interpolation(list(ch_names), lacking) @ run.X[:, order]


def _interpolation(ch_names: list[str], lacking: list[str]) -> np.ndarray:
    """Return MNE's spherical splines as a matrix of shape (n_channels, n_present)."""
    present = [name not in lacking for name in ch_names]
    info = mne.create_info(ch_names, 1.0, "eeg")
    positions = dict(zip(ch_names, electrode_positions(ch_names), strict=True))
    info.set_montage(mne.channels.make_dig_montage(positions, coord_frame="head"), verbose="error")
    info["bads"] = lacking
    impulses = mne.EvokedArray(np.eye(len(ch_names))[:, present], info, verbose="error")
    return impulses.interpolate_bads(origin=(0, 0, 0), verbose="error").data.astype(np.float32)
