"""Digests of values and of the code, for cache keys. Equal contents give equal digests, in any process."""

import dataclasses
import hashlib
from collections.abc import Iterator, Mapping
from datetime import date, timedelta
from functools import cache
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
from pydantic import BaseModel
from scipy import sparse

_PACKAGES = ("mgmodel", "tasks")
_LIBRARIES = ("numpy", "pandas", "scipy", "scikit-learn", "ortools", "pvlib", "great-expectations", "holidays")


def fingerprint(*values: object) -> str:
    """A digest of the values' contents."""
    digest = hashlib.sha256()
    for part in _parts(values):
        digest.update(len(part).to_bytes(8) + part)
    return digest.hexdigest()


def _parts(value: object) -> Iterator[bytes]:
    if value is None or isinstance(value, str | int | float | bytes | date | timedelta | Path):
        yield str(value).encode(errors="replace") if isinstance(value, Path) else repr(value).encode()
    elif isinstance(value, np.ndarray) and value.dtype.kind != "O":
        yield from (f"{value.dtype}{value.shape}".encode(), value.tobytes())
    elif isinstance(value, Mapping | list | tuple):
        yield f"[{len(value)}".encode()
        for item in value.items() if isinstance(value, Mapping) else value:
            yield from _parts(item)
    else:
        yield from _parts(_plain(value))


def _plain(value: object) -> object:
    match value:
        case BaseModel():
            return value.model_dump_json()
        case pd.DataFrame() | pd.Series() | pd.Index():
            return list(getattr(value, "columns", [])), pd.util.hash_pandas_object(value).to_numpy()
        case sparse.csr_array():
            return value.indptr, value.indices, value.data
        case np.generic():
            return value.item()
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value) if field.compare}
    raise TypeError(f"a {type(value).__name__} cannot be part of a cache key")


@cache
def code_digest() -> str:
    """All source that a task could call, and the libraries that shape results. A wide net never gives a stale hit."""
    root = Path(__file__).parents[2]
    sources = sorted(path for package in _PACKAGES for path in (root / package).rglob("*.py"))
    return fingerprint([path.read_bytes() for path in sources], [version(library) for library in _LIBRARIES])
