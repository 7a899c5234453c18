"""Trial onsets from an events table, annotations or a stimulus channel."""

import re
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import mne

from .discovery import Entry
from .notes import Notes, RecordingWarning
from .raw import reading
from .tables import read_number, read_table

#: Seconds from the start of the recording, and a name.
Event = tuple[float, str]
_NAME_HEADINGS = (
    "trial_type",
    "event",
    "event_name",
    "label",
    "description",
    "type",
    "condition",
    "marker",
    "name",
)
_COLUMNS = {
    "onset": ("onset", "time", "onset_s", "onset_sec", "seconds", "start"),
    "event": (*_NAME_HEADINGS, "value", "code"),
}


def _key(name: str) -> str:
    return re.sub(r"(?<=\d)[.,]0$", "", "".join(name.split()).casefold())


def match_event(found: str, wanted: Iterable[str]) -> str | None:
    """Return the wanted name of an event; ``Stimulus/S  1`` also answers to ``S1`` and ``1``."""
    names = list(wanted)
    if found in names:
        return found
    by_key, key = {_key(name): name for name in names}, _key(found)
    spellings = key, key.rpartition("/")[2], re.sub(r"^stimulus/s(?=\d+$)", "", key)
    return next((by_key[spelling] for spelling in spellings if spelling in by_key), None)


def find_events(
    entry: Entry, raw: Any, wanted: Iterable[str], notes: Notes
) -> tuple[list[Event], set[str]]:
    """Return the wanted events from the first place that has any, and all names seen on the way."""
    seen: set[str] = set()
    for events in _candidates(entry, raw, notes):
        names = {name: match_event(name, wanted) for name in {name for _, name in events}}
        seen |= set(names)
        matched = [(onset, own) for onset, name in events if (own := names[name])]
        if matched:
            unique = list(dict.fromkeys(matched))
            if len(unique) < len(matched):
                notes.add(entry.path, "An event that is listed twice was used once")
            return sorted(unique, key=lambda event: event[0]), seen
    return [], seen


def _candidates(entry: Entry, raw: Any, notes: Notes) -> Iterator[list[Event]]:
    table = entry.events or _table_beside(entry.path)
    if table:
        yield read_events_table(table)
    annotations = raw.annotations
    yield list(
        zip(
            (annotations.onset - raw.first_time).tolist(),
            map(str, annotations.description),
            strict=True,
        )
    )
    for name, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True):
        if kind == "stim":
            # BioSemi keeps its own status in the bits above the sixteenth.
            options = {
                "consecutive": True,
                "shortest_event": 1,
                "initial_event": True,
                "mask": 2**16 - 1,
            }
            with reading(entry.path, notes):
                steps = mne.find_events(raw, name, **options)
            yield [
                ((at - raw.first_samp) / raw.info["sfreq"], str(code))
                for at, _, code in steps.tolist()
            ]


def _table_beside(path: Path) -> Path | None:
    stem = re.sub(r"(\.fif)?\.\w+$", "", path.name)
    stems = "|".join(map(re.escape, [stem, re.sub(r"[_-](eeg|raw)$", "", stem)]))
    pattern = re.compile(rf"({stems})[_.-]events\.(tsv|csv|txt)", re.IGNORECASE)
    return next(
        (other for other in sorted(path.parent.iterdir()) if pattern.fullmatch(other.name)), None
    )


def read_events_table(path: Path) -> list[Event]:
    """Read a table with an ``onset`` in seconds and an ``event`` name in each row."""
    events = []
    for line, row in read_table(path, _COLUMNS, ["onset", "event"]):
        onset = read_number(row["onset"])
        if onset is None and row["onset"] != "n/a":
            raise ValueError(
                f"{path}, line {line}: the onset {row['onset']!r} is no number. Give seconds."
            )
        if onset is None:
            warnings.warn(f"Left out line {line}, without an onset: {path}", RecordingWarning, 2)
        else:
            events.append((onset, row["event"]))
    return events
