"""From a folder, a BIDS dataset or a manifest to a list of recordings."""

import re
from dataclasses import dataclass
from pathlib import Path

from .notes import Notes
from .tables import read_table

_RECORDINGS = (
    *(".edf", ".bdf", ".gdf", ".fif", ".fif.gz", ".vhdr", ".ahdr", ".set"),
    *(".cnt", ".mff", ".nxe", ".nedf", ".lay", ".cdt"),
)
_COMPANIONS = (".eeg", ".vmrk", ".amrk", ".fdt", ".dat", ".event", ".json", ".md")
_MANIFEST = {
    "file": ("file", "path", "filename", "file_name", "file_path", "filepath", "recording"),
    "subject": ("subject", "subject_id", "participant", "participant_id", "sub"),
    "session": ("session", "session_id", "ses"),
    "events": ("events", "events_file", "event_file"),
}


@dataclass(frozen=True)
class Entry:
    """One recording, whose it is, and its events table if a manifest names one."""

    path: Path
    subject: str = ""
    session: str = ""
    events: Path | None = None

    @property
    def domain(self) -> str:
        """Sessions are domains of their own, since electrodes move between them."""
        return f"{self.subject}/{self.session}" if self.session else self.subject


def find_sources(sources: Path, notes: Notes) -> list[Entry]:
    """List the recordings of a folder a subject, a BIDS dataset, or a CSV manifest."""
    if not sources.exists():
        raise FileNotFoundError(f"There is no folder or manifest {sources}. Check the path.")
    if _is_recording(sources):
        raise ValueError(
            f"{sources} is one recording. Give the folder that holds a folder a subject."
        )
    if sources.is_file():
        entries = _from_manifest(sources)
    elif (sources / "dataset_description.json").exists():
        entries = _from_bids(sources)
    else:
        entries = _from_folders(sources, notes)
    if not entries:
        raise ValueError(
            f"{sources} holds no recording ({', '.join(_RECORDINGS)}). List other formats in a "
            "manifest."
        )
    return entries


def _is_recording(path: Path) -> bool:
    return path.name.lower().endswith(_RECORDINGS)


def _walk(folder: Path, seen: set[Path]) -> list[Path]:
    """List files through linked folders too, which ``rglob`` passes over."""
    seen.add(folder.resolve())
    found = []
    for path in sorted(folder.iterdir()):
        if path.name.startswith((".", "__MACOSX")):
            continue
        if _is_recording(path) or not path.is_dir():
            found.append(path)
        elif path.resolve() not in seen:
            found += _walk(path, seen)
    return found


def _is_continuation(path: Path) -> bool:
    """MNE reads the later parts of a split FIF file along with the first."""
    first = re.sub(r"-\d+(\.fif(\.gz)?)$", r"\1", path.name)
    return first != path.name and path.with_name(first).exists()


def _from_folders(root: Path, notes: Notes) -> list[Entry]:
    paths = []
    for path in _walk(root, set()):
        if _is_recording(path):
            paths += [] if _is_continuation(path) else [path]
        elif not path.name.lower().endswith(_COMPANIONS) and "events" not in path.name.lower():
            notes.add(path, "Not a known kind of recording, and left out")
    places = [path.relative_to(root).parts for path in paths]
    # An unpacked archive often wraps the subjects in further folders.
    while len({place[0] for place in places}) == 1 and min(map(len, places)) > 2:
        places = [place[1:] for place in places]
    entries = []
    for path, place in zip(paths, places, strict=True):
        if len(place) == 1:
            notes.add(path, "In no subject's folder, so taken for a subject of its own")
        entries.append(Entry(path, place[0], place[1] if len(place) > 2 else ""))
    return entries


def _from_bids(root: Path) -> list[Entry]:
    from mne_bids import find_matching_paths

    found = find_matching_paths(root, datatypes="eeg", suffixes="eeg", ignore_nosub=True)
    entries = [Entry(p.fpath, p.subject, p.session or "") for p in found if _is_recording(p.fpath)]
    return sorted(entries, key=lambda entry: entry.path)


def _from_manifest(manifest: Path) -> list[Entry]:
    def locate(cell: str, line: int) -> Path:
        for text in (cell, cell.replace("\\", "/")):
            if (path := manifest.parent / Path(text).expanduser()).exists():
                return path
        raise FileNotFoundError(
            f"{manifest}, line {line}: there is no file {cell}. Paths count from the manifest's "
            "folder."
        )

    entries = []
    spellings: dict[str, str] = {}
    for line, row in read_table(manifest, _MANIFEST, ["file", "subject"]):
        if not row["file"] or not row["subject"]:
            raise ValueError(f"{manifest}, line {line}, lacks its file or subject. Fill in both.")
        subject, session = (
            spellings.setdefault(c.casefold(), c) for c in (row["subject"], row.get("session", ""))
        )
        events = locate(row["events"], line) if row.get("events") else None
        entries.append(Entry(locate(row["file"], line), subject, session, events))
    return entries
