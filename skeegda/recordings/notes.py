"""Telling the user what was changed or left out."""

import warnings
from collections import defaultdict
from pathlib import Path


class RecordingWarning(UserWarning):
    """A recording was changed, or a part of it left out, so that it could be used."""


class Notes:
    """Collects remarks on files, and says each once with the files that it concerns."""

    def __init__(self) -> None:
        self._files: dict[str, dict[str, None]] = defaultdict(dict)

    def add(self, path: Path | str, text: str) -> None:
        """Record a remark."""
        self._files[text][str(path)] = None

    def warn(self) -> list[str]:
        """Raise each remark as a warning, and return them with every file named."""
        for text, files in self._files.items():
            more = f" and {len(files) - 3} more" if len(files) > 3 else ""
            warnings.warn(f"{text}: {', '.join(list(files)[:3])}{more}", RecordingWarning, 3)
        return [f"{text}: {', '.join(files)}" for text, files in self._files.items()]
