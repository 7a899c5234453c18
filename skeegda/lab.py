"""Fitting on a lab's recordings, and predicting the trials of its files."""

import hashlib
import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .domains.routing import fit_by_domain, predict_by_domain, with_domains
from .recipes import from_specification
from .recordings.discovery import Entry, find_sources
from .recordings.epoching import Preprocessing, Run, cut_trials
from .recordings.events import find_events
from .recordings.montage import common_channels, on_channels
from .recordings.notes import Notes
from .recordings.raw import open_raw

Files = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]
#: Faster recordings are resampled to this rate, or to four times the band's upper edge.
MAX_SFREQ = 256.0
#: Fewer trials than this do not replace the fitted target's statistics unless asked to.
ENOUGH_TRIALS = 20
_TARGET, _NEW = ("target",), ("new person",)


@dataclass
class RecordingModel:
    """A fitted pipeline with what it takes to apply it to files; from :func:`fit_recordings`.

    Attributes
    ----------
    estimator : Pipeline
        Takes trials of shape (n_trials, n_channels, n_times), in microvolts.
    preprocessing : Preprocessing
        Their ``ch_names``, ``sfreq``, ``band`` and ``window``.
    events : list of str
        The events that start a trial.
    target_runs : list of str
        Checksums of the target's trials, by which its files are recognised.
    summary : str
        What it was fitted on.
    notes : list of str
        What was changed or left out in fitting. They name files, so they are not saved.
    """

    estimator: Any
    preprocessing: Preprocessing
    events: list[str]
    target_runs: list[str]
    summary: str
    notes: list[str] = field(default_factory=list)

    @property
    def classes_(self) -> np.ndarray:
        """The class names."""
        return self.estimator.classes_

    def predict_files(
        self, files: Files, events: Sequence[str] | None = None, person: str = "auto"
    ) -> pd.DataFrame:
        """Predict every trial in one person's recordings.

        Parameters
        ----------
        files : path or list of paths
        events : list of str, optional
            The events that start a trial, if not those of ``fit``. They give onsets only.
        person : {"auto", "target", "new"}, default="auto"
            ``"target"`` uses what was fitted to the target. ``"new"`` adapts to these files'
            trials instead. ``"auto"`` adapts if they are not the target's files and hold at
            least 20 trials, or if no target was fitted.

        Returns
        -------
        predictions : DataFrame, shape (n_trials, 3 + n_classes)
            ``file``, ``onset`` in seconds, ``prediction``, and ``p_<class>`` for each class. A
            trial that cannot be cut out keeps its row, empty. ``attrs["person"]`` says which of
            the two was done.
        """
        if person not in ("auto", "target", "new"):
            raise ValueError(f"person must be 'auto', 'target' or 'new', not {person!r}.")
        if person == "target" and not self.target_runs:
            raise ValueError("This model was fitted without a target. Choose the person 'new'.")
        notes = Notes()
        runs = _read(_entries(files), _names(events or self.events), self.preprocessing, notes)
        X = np.concatenate([on_channels(run, self.preprocessing.ch_names, notes) for run in runs])
        notes.warn()
        if person == "auto":
            known = all(_checksum(run) in self.target_runs for run in runs)
            person = "target" if known or (self.target_runs and len(X) < ENOUGH_TRIALS) else "new"
        domains = [_NEW] * len(X) if person == "new" else None
        probabilities = predict_by_domain(self.estimator, "predict_proba", X, domains)
        table = pd.DataFrame(
            [(str(run.entry.path), round(onset, 6)) for run in runs for onset, _ in run.events],
            columns=["file", "onset"],
        )
        usable = np.flatnonzero(np.concatenate([run.usable for run in runs]))
        answers = pd.DataFrame(probabilities, usable, [f"p_{name}" for name in self.classes_])
        answers.insert(0, "prediction", self.classes_[probabilities.argmax(axis=1)])
        table = table.join(answers)
        table.attrs["person"] = person
        return table


def fit_recordings(
    sources: str | os.PathLike[str],
    target: Files = (),
    *,
    events: Mapping[str, str],
    target_events: Sequence[str] | None = None,
    method: str = "auto",
    band: tuple[float, float] = (8.0, 30.0),
    window: tuple[float, float] = (0.5, 3.5),
    exclude: Sequence[str] = (),
    random_state: int | None = 0,
) -> RecordingModel:
    """Fit a decoder on earlier participants' recordings and a new participant's unlabeled ones.

    Differences between the recordings are reconciled, each with a :class:`RecordingWarning`.

    Parameters
    ----------
    sources : path
        A folder that holds a folder a subject, a BIDS dataset, or a CSV manifest with the columns
        ``file``, ``subject`` and optionally ``session`` and ``events``.
    target : path or list of paths, optional
        The new participant's recordings. Their events give onsets, never labels, and a source
        subject who has one of these recordings is left out.
    events : dict of str to str
        Each event's class, such as ``{"T1": "left_hand", "T2": "right_hand"}``.
    target_events : list of str, optional
        The events that start the target's trials, if not those.
    method : str, default="auto"
        As in :func:`evaluate`.
    band : (float, float), default=(8, 30)
        Pass band in Hz.
    window : (float, float), default=(0.5, 3.5)
        A trial, in seconds after its event.
    exclude : list of str
        Source subjects to leave out.
    random_state : int or None, default=0

    Returns
    -------
    model : RecordingModel
    """
    classes = {str(name): str(label) for name, label in events.items()}
    if len(set(classes.values())) < 2 or {"-1", "nan"} & set(classes.values()):
        raise ValueError(
            "Map events to two classes or more, none named -1, as in T1=left_hand,T2=right_hand."
        )
    if not 0.1 <= window[1] - window[0] <= 60:
        raise ValueError(f"The window {window[0]:g} to {window[1]:g} s must last from 0.1 to 60 s.")
    # A misspelled method fails before the reading.
    from_specification(method, MAX_SFREQ, None, None)
    notes, cues = Notes(), _names(target_events or list(classes))
    entries = _without(find_sources(Path(sources).expanduser(), notes), _names(exclude))
    targets = _entries(target) if target else []
    rates = Counter(open_raw(entry.path, notes).info["sfreq"] for entry in entries)
    how = Preprocessing(min(rates.most_common(1)[0][0], max(MAX_SFREQ, 4 * band[1])), band, window)
    unlabeled = _read(targets, cues, how, notes)
    labeled = _strangers(_read(entries, list(classes), how, notes, sources=True), unlabeled, notes)
    how.ch_names = common_channels(labeled + unlabeled)
    X = np.concatenate([on_channels(run, how.ch_names, notes) for run in labeled + unlabeled])
    y = [
        classes[name]
        for run in labeled
        for (_, name), ok in zip(run.events, run.usable, strict=True)
        if ok
    ]
    domains = [run.entry.domain for run in labeled for _ in run.X] + [_TARGET] * (len(X) - len(y))
    remarks = notes.warn()
    estimator = with_domains(from_specification(method, how.sfreq, how.ch_names, random_state))
    fit_by_domain(estimator, X, np.array(y + ["-1"] * (len(X) - len(y))), domains)
    summary = (
        f"{method}, on {len(y)} trials of {len({run.entry.subject for run in labeled})} subjects "
        f"and {len(X) - len(y)} unlabeled ones; {len(how.ch_names)} channels at {how.sfreq:g} Hz"
    )
    return RecordingModel(estimator, how, cues, list(map(_checksum, unlabeled)), summary, remarks)


def _names(values: Iterable[Any]) -> list[str]:
    return [values] if isinstance(values, str) else list(map(str, values))


def _entries(files: Files) -> list[Entry]:
    paths = [files] if isinstance(files, str | os.PathLike) else files
    if not paths:
        raise ValueError("No recording was given. Name at least one file.")
    return [Entry(Path(path).expanduser()) for path in paths]


def _without(entries: list[Entry], subjects: list[str]) -> list[Entry]:
    present = list(dict.fromkeys(entry.subject for entry in entries))
    kept = [entry for entry in entries if entry.subject not in subjects]
    if not kept or not set(subjects) <= set(present):
        raise ValueError(
            f"Cannot exclude {', '.join(subjects)}. Choose some of {', '.join(present)}."
        )
    return kept


def _read(
    entries: list[Entry], wanted: list[str], how: Preprocessing, notes: Notes, sources: bool = False
) -> list[Run]:
    """Cut each recording's trials. Among sources, one without such events is only noted."""
    runs, found = [], set[str]()
    for entry in entries:
        raw = open_raw(entry.path, notes)
        events, seen = find_events(entry, raw, wanted, notes)
        found |= seen
        if events:
            runs.append(cut_trials(entry, raw, events, how, notes))
        elif sources:
            notes.add(entry.path, f"Left out, having none of the events {', '.join(wanted)}")
        else:
            raise _no_such_event(wanted, str(entry.path), seen)
    absent = set(wanted) - {name for run in runs for _, name in run.events}
    if sources and absent:
        raise _no_such_event(sorted(absent), "the sources", found)
    return runs


def _no_such_event(wanted: list[str], where: str, found: set[str]) -> ValueError:
    listed = ", ".join(sorted(found)[:60]) or "none"
    return ValueError(
        f"There is no event {' or '.join(wanted)} in {where}. Choose among those found: {listed}."
    )


def _checksum(run: Run) -> str:
    return hashlib.sha256(run.X.tobytes()).hexdigest()


def _strangers(sources: list[Run], targets: list[Run], notes: Notes) -> list[Run]:
    """Keep the target's labels out of training, and use a copied recording once."""
    paths, sums = {run.entry.path.resolve() for run in targets}, set(map(_checksum, targets))
    checked = [(run, _checksum(run)) for run in sources]
    own = {r.entry.subject for r, sha in checked if r.entry.path.resolve() in paths or sha in sums}
    kept: dict[str, Run] = {}
    for run, checksum in checked:
        if run.entry.subject in own:
            notes.add(
                run.entry.path, f"Left out of the sources, since {run.entry.subject} is the target"
            )
        elif (first := kept.setdefault(checksum, run)) is not run:
            notes.add(run.entry.path, f"Left out as a copy of {first.entry.path}")
    if not kept:
        raise ValueError("The sources hold nobody but the target. Add other people's recordings.")
    return list(kept.values())
