"""Descriptions of data and settings that change whenever a result could."""

import hashlib
import inspect
import os
import platform
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import joblib
import numpy as np

from .. import __version__

_LIBRARIES = ("numpy", "scipy", "scikit-learn", "torch", "skorch", "pyriemann", "mne", "moabb")
# Their code is pinned by the versions; anyone else's is described by its text.
_VERSIONED = {"skeegda", "sklearn", "builtins", *_LIBRARIES}


@cache
def library_versions() -> dict[str, str]:
    """Return the versions that a result depends on."""
    ours = {"skeegda": __version__, "python": platform.python_version()}
    return ours | {name: version(name) for name in _LIBRARIES}


def describe(value: Any, parents: tuple[int, ...] = ()) -> Any:
    """Reduce an estimator, an array or any setting to plain JSON values."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, str | os.PathLike):
        return _describe_text(os.fspath(value))
    if value is None or isinstance(value, bool | int | float):
        return value
    if id(value) in parents:
        return "..."
    inner = partial(describe, parents=(*parents, id(value)))
    if isinstance(value, np.ndarray):
        if value.dtype == object:
            return inner(value.tolist())
        digest = hashlib.sha256(np.ascontiguousarray(value).data).hexdigest()
        return f"{value.dtype.str}{value.shape}:{digest}"
    if isinstance(value, Mapping):
        return {str(key): inner(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [inner(item) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if isinstance(value, type | FunctionType | CodeType | ModuleType):
        return _describe_code(value, inner)
    if isinstance(value, partial):
        return inner([value.func, value.args, value.keywords])
    if hasattr(value, "get_params"):
        hidden = value._hidden_settings() if hasattr(value, "_hidden_settings") else {}
        return {"class": inner(type(value))} | inner(value.get_params(deep=False) | hidden)
    if is_dataclass(value):
        return {field.name: inner(getattr(value, field.name)) for field in fields(value)}
    return [inner(type(value)), _hash(value)]


def _hash(value: Any) -> str:
    try:
        return joblib.hash(value)
    except Exception:  # what cannot be hashed must never match a stored result
        return os.urandom(16).hex()


def _describe_text(text: str) -> str:
    path = Path(os.path.expanduser(text))
    if not os.path.isfile(path):
        return text
    status = path.stat()
    return _describe_file(path.resolve(), status.st_mtime_ns, status.st_size)


@cache
def _describe_file(path: Path, modified: int, size: int) -> str:
    with path.open("rb") as file:
        return f"{path.name}:{hashlib.file_digest(file, 'sha256').hexdigest()}"


def _describe_code(value: Any, inner: Any) -> Any:
    if isinstance(value, ModuleType):
        return value.__name__
    if isinstance(value, CodeType):
        return [value.co_code.hex(), inner(value.co_consts), list(value.co_names)]
    name = f"{value.__module__}.{value.__qualname__}"
    if name.partition(".")[0] in _VERSIONED:
        return name
    if isinstance(value, type):
        members = {
            key: member
            for key, member in vars(value).items()
            if inspect.isfunction(member) or isinstance(member, int | float | str | tuple)
        }
        return [name, inner(value.__bases__), inner(members)]
    used = {key: value.__globals__.get(key) for key in value.__code__.co_names}
    cells = [cell.cell_contents for cell in value.__closure__ or ()]
    return [name, *inner([value.__code__, value.__defaults__, value.__kwdefaults__, cells, used])]
