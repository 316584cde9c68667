"""Bytes and text from a file, however it was packed and encoded."""

import codecs
import gzip
import hashlib
import io
import re
import zlib
from pathlib import Path

from mgmodel.errors import InputError
from mgmodel.files.limits import MAX_FILE_BYTES

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19\x1b-\x1f]")


def read_bytes(path: Path, limit_bytes: int = MAX_FILE_BYTES) -> bytes:
    """A file's content, unpacked if it is gzip."""
    try:
        if path.stat().st_size > limit_bytes:
            raise too_large(str(path), limit_bytes)
        with path.open("rb") as file:
            return unpack(file.read(limit_bytes + 1), str(path), limit_bytes)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def unpack(data: bytes, name: str, limit_bytes: int = MAX_FILE_BYTES) -> bytes:
    """The data, unpacked if they are gzip."""
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limit_bytes + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{name}: the gzip data is damaged or cut short ({error})") from None
    if len(data) > limit_bytes:
        raise too_large(name, limit_bytes)
    return data


def too_large(name: str, limit_bytes: int) -> InputError:
    """The error for content beyond a size limit."""
    return InputError(f"{name}: its content is larger than the limit of {limit_bytes // 2**20} MB")


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error("mgmodel-cp1252", _as_windows_1252)  # byte by byte, since pasting mixes encodings in one file


def decode(data: bytes, name: str) -> str:
    """Text with plain line ends. What is not Unicode is read as Windows-1252, which includes Latin-1."""
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), _unmarked_utf16(data))
    try:
        text = data.decode(encoding) if encoding else data.decode("utf-8", errors="mgmodel-cp1252")
    except UnicodeDecodeError as error:
        raise InputError(f"{name}: it is marked as {encoding}, but byte {error.start} is not") from None
    if _CONTROL.search(text, 0, 10_000):
        raise InputError(f"{name}: it is not a text file, nor any other format that mgmodel reads")
    text = re.sub(r"\r*\n|\r", "\n", text) if "\r" in text else text
    return text.replace("\ufeff", "").rstrip("\x1a")


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:200]
    for encoding, high, low in (("utf-16-le", head[1::2], head[::2]), ("utf-16-be", head[::2], head[1::2])):
        if high.count(0) > 0.8 * len(high) and 0 not in low:
            return encoding
    return None


def digest(data: bytes) -> str:
    """The SHA-256 hash of the data."""
    return hashlib.sha256(data).hexdigest()


def shown(value: object) -> str:
    """A value short enough to quote in a message."""
    text = repr(value)
    return text if len(text) <= 70 else f"{text[:67]}..."
