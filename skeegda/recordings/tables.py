"""Text tables as people save them."""

import codecs
import csv
import io
import locale
import math
import re
import unicodedata
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

from .notes import RecordingWarning

MAX_TABLE_BYTES = 64 * 2**20
_MAX_TITLE_ROWS = 50


def read_table(
    path: Path, columns: Mapping[str, Sequence[str]], required: Sequence[str]
) -> list[tuple[int, dict[str, str]]]:
    """Read the rows below a table's header, whatever its encoding, separator and letter case.

    Parameters
    ----------
    path : Path
    columns : dict of str to list of str
        Each wanted column's possible headings, the preferred first.
    required : list of str
        The columns by which the header is recognised, under any title.

    Returns
    -------
    rows : list of (int, dict)
        Each line's number and its cells by column. Blank rows are skipped.
    """
    text = _decode(path)
    # The comma comes last: in a table with another separator it marks decimals.
    for separator in "\t;|,":
        reader = csv.reader(
            io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True
        )
        try:
            lines = [
                (reader.line_num, [c.strip() for c in row])
                for row in reader
                if "".join(row).strip()
            ]
        except csv.Error:
            continue
        for start, (_, header) in enumerate(lines[:_MAX_TITLE_ROWS]):
            places = _find_columns(header, columns)
            if set(required) <= set(places):
                if text.count('"') % 2 and any("\n" in cell for _, row in lines for cell in row):
                    raise ValueError(
                        f"{path} has a quote that is never closed. Remove or close it."
                    )
                return [
                    (n, _cells(path, n, row, header, places))
                    for n, row in lines[start + 1 :]
                    if row != header
                ]
    wanted = " and ".join(f"{name!r}" for name in required)
    raise ValueError(f"{path} has no header row with the columns {wanted}. Add one.")


def _find_columns(header: list[str], columns: Mapping[str, Sequence[str]]) -> dict[str, int]:
    plain = [
        re.sub(r"[\s_-]+", "_", re.sub(r"[(\[]\s*s(ec\w*)?[)\]]", "", cell.lower()).strip())
        for cell in header
    ]
    found = {
        name: [plain.index(h) for h in headings if h in plain] for name, headings in columns.items()
    }
    return {name: places[0] for name, places in found.items() if places}


def _cells(
    path: Path, line: int, row: list[str], header: list[str], places: dict[str, int]
) -> dict[str, str]:
    if any(row[len(header) :]):
        raise ValueError(
            f"{path}, line {line}, has more cells than the header. Quote any cell that holds the "
            "separator."
        )
    return {name: row[place] if place < len(row) else "" for name, place in places.items()}


def _decode(path: Path) -> str:
    if not path.is_file():
        raise FileNotFoundError(f"There is no table {path}. Check the path.")
    if path.stat().st_size > MAX_TABLE_BYTES:
        raise ValueError(
            f"{path} exceeds {MAX_TABLE_BYTES >> 20} MiB, the limit for a table. Check the path."
        )
    data = path.read_bytes()
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError(f"{path} is a workbook. Save it as CSV.")
    encoding = "utf-8-sig"
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif data.count(0) > len(data) / 4:
        encoding = "utf-16-be" if data[::2].count(0) > data[1::2].count(0) else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        # A code page is not marked; this machine's own is the best guess.
        own = codecs.lookup(locale.getencoding()).name
        guess = "cp1252" if own in ("utf-8", "ascii") else own
        advice = f"Read as {guess}; if names come out wrong, save as UTF-8"
        warnings.warn(f"{advice}: {path}", RecordingWarning, stacklevel=2)
        text = data.decode(guess, errors="backslashreplace")
    return text.replace("\0", "").rstrip("\x1a")


def read_number(cell: str) -> float | None:
    """Read a finite number with a decimal point or comma; None if it is none."""
    text = re.sub(r"[\s']", "", unicodedata.normalize("NFKC", cell))
    decimal = "," if text.rfind(",") > text.rfind(".") else "."
    try:
        number = float(text.replace(".,".replace(decimal, ""), "").replace(decimal, "."))
    except ValueError:
        return None
    return number if math.isfinite(number) else None
