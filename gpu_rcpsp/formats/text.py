"""Bytes to text, in the one place that knows about gzip, encodings and line ends."""

import codecs
import gzip
import io
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from typing import IO, NamedTuple

from ..errors import InputError
from ..model.limits import MAX_FILE_BYTES

HEAD_BYTES = 2**16  # by which a format is recognised
_PIECE_BYTES = 2**20  # that are read at a time, so that the limit is noticed early
_SAMPLE_BYTES = 256  # by which a wide encoding is told
_MOST_BYTES_PER_ZERO = 8  # in UTF-16 that is mostly in another script
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Text(NamedTuple):
    content: str
    guessed_encoding: bool


@contextmanager
def blame(path: str | PathLike[str], error: type[InputError] = InputError) -> Iterator[None]:
    """Turns whatever goes wrong while reading `path` into an `error` that names it."""
    try:
        yield
    except InputError as cause:
        kind = type(cause) if isinstance(cause, error) else error
        raise kind(f"{path}: {cause}") from None
    except (EOFError, zlib.error, gzip.BadGzipFile) as cause:
        raise error(f"{path}: the compressed data is truncated or damaged ({cause})") from None
    except OSError as cause:
        raise error(f"{path}: {cause.strerror or cause}") from None


class Contents:
    """A file's bytes after decompression. Only `head` is read until more is asked for."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream: IO[bytes] | gzip.GzipFile = stream
        self.head = stream.read(HEAD_BYTES)
        if self.head.startswith(b"\x1f\x8b"):
            self._stream = gzip.GzipFile(fileobj=io.BytesIO(self.whole()))
            self.head = self._stream.read(HEAD_BYTES)

    def whole(self) -> bytes:
        """It can be asked for once."""
        pieces = [self.head]
        size = len(self.head)
        for piece in iter(lambda: self._stream.read(_PIECE_BYTES), b""):
            pieces.append(piece)
            size += len(piece)
            if size > MAX_FILE_BYTES:
                raise InputError(f"the file exceeds the limit of {MAX_FILE_BYTES // 2**20} MB")
        return b"".join(pieces)


def printable_path(path: str) -> str:
    """A file name may hold bytes that are no text, which neither JSON nor SQLite can store."""
    return os.fsencode(path).decode(errors="backslashreplace")


def read_text(path: str | PathLike[str], encoding: str | None = None) -> str:
    with open(path, "rb") as stream:
        return decode(Contents(stream).whole(), encoding).content


def decode(data: bytes, code_page: str | None = None, partial: bool = False) -> Text:
    """Text with plain line ends. What is not Unicode is in `code_page`, or else in Windows-1252."""
    wide = _wide_encoding(data[:_SAMPLE_BYTES])
    if wide and len(data) % 2:
        data = data.removesuffix(b"\x1a")
    errors = "replace" if partial else "strict"
    guessed = False
    try:
        b" ".decode(code_page or "ascii", "replace")
        text = data.decode(wide or "utf-8", errors)
    except LookupError:
        raise InputError(f"unknown encoding {code_page!r}") from None
    except UnicodeError as cause:
        if wide:
            raise InputError(f"the text is truncated or damaged: {cause}") from None
        text = _decode_legacy(data, code_page)
        guessed = not code_page
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    body = text.rstrip("\x1a\0 \t\n")
    ending = "\n" if "\n" in text[len(body) :] else ""
    return Text(body.lstrip("\ufeff") + ending, guessed)


def _wide_encoding(sample: bytes) -> str | None:
    """UTF-16 or UTF-32, told by a mark or else by the zeros that go with Latin letters."""
    if sample.isascii() and 0 not in sample:
        return None
    for mark, name in _MARKS:
        if sample.startswith(mark):
            return name
    if sample.count(0) * _MOST_BYTES_PER_ZERO <= len(sample):
        return None
    return "utf-16-le" if sample[1::2].count(0) > sample[::2].count(0) else "utf-16-be"


def _decode_legacy(data: bytes, code_page: str | None) -> str:
    if code_page:
        try:
            return data.decode(code_page)
        except UnicodeError as cause:
            raise InputError(f"the text is not in {code_page}: {cause}") from None
    # UTF-8 with a few stray bytes, as pasting leaves them, is still UTF-8.
    text = data.decode(errors="replace")
    stray = text.count("\ufffd")
    beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
    return text if beyond_ascii > 4 * stray else data.decode("cp1252", "replace")
