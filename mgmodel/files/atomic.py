"""Writes that leave the old version or the new one, whole, wherever the process is killed."""

import ctypes
import os
import shutil
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

UNFINISHED = ".unfinished-"  # how the names of files and folders under construction begin
_AT_FDCWD, _EXCHANGE = -100, 2


def write_file(path: Path, data: bytes) -> None:
    """Write a file beside its place, and then move it there in one step."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = _draft_beside(path)
    try:
        draft.write_bytes(data)
        _flush(draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def new_folder(path: Path) -> Iterator[Path]:
    """Yields an empty folder to fill. If all goes well it then takes the place of `path` in one step."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = _draft_beside(path)
    draft.mkdir()
    try:
        yield draft
        for file in draft.rglob("*"):
            _flush(file)
        try:
            draft.rename(path)
        except OSError:
            if not path.is_dir():
                raise
            _exchange(draft, path)
        _flush(path.parent)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _draft_beside(path: Path) -> Path:
    return path.parent / f"{UNFINISHED}{uuid.uuid4().hex}"


def _flush(path: Path) -> None:
    """Without this a power cut can leave a renamed file empty. Windows cannot flush a folder."""
    if os.name == "nt" and path.is_dir():
        return
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _exchange(draft: Path, path: Path) -> None:
    """Swap two folders. Only Linux does it in one step; elsewhere the old one is set aside first, not deleted."""
    if sys.platform == "linux":
        with suppress(AttributeError):  # a C library without the call
            if ctypes.CDLL(None).renameat2(_AT_FDCWD, bytes(draft), _AT_FDCWD, bytes(path), _EXCHANGE) == 0:
                return
    aside = path.with_name(f"{path.name}.previous-{uuid.uuid4().hex[:8]}")
    path.rename(aside)
    draft.rename(path)
    shutil.rmtree(aside)
