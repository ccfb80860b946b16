"""Every file under some paths, with archives read in place."""

import gzip
import lzma
import os
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import IO, NamedTuple, NoReturn

ARCHIVE_ERRORS = (
    zipfile.BadZipFile,
    tarfile.TarError,
    lzma.LZMAError,
    zlib.error,
    EOFError,
    OSError,
    RuntimeError,  # an encrypted member or an unknown compression method
    UnicodeError,
)
_TAR_NAME = re.compile(r"\.(tgz|tar|tar\.(gz|bz2|xz))$", re.IGNORECASE)
_WORKBOOK_NAME = re.compile(r"\.(xlsx|xlsm|ods|docx|whl|npz)$", re.IGNORECASE)


class Member(NamedTuple):
    """A file that can be opened until the next one is asked for. It may raise ARCHIVE_ERRORS.

    `location` is absolute, so that it does not depend on how the user spelled `path`.
    """

    path: str
    location: str
    open: Callable[[], IO[bytes]]


def walk(paths: Iterable[str | os.PathLike[str]]) -> Iterator[Member]:
    """Each file once, however the paths overlap or link."""
    seen: set[Path] = set()
    for path in paths:
        yield from _visit(Path(path), seen)


def _visit(path: Path, seen: set[Path]) -> Iterator[Member]:
    real = Path(os.path.realpath(path))
    location = real if path.is_dir() else Path(os.path.realpath(path.parent)) / path.name
    if location in seen:
        return
    seen.add(location)
    try:
        if path.is_dir():
            for child in sorted(path.iterdir(), key=lambda entry: natural_key(entry.name)):
                if not _hidden(child.name):
                    yield from _visit(child, seen)
        elif path.is_file() or not path.exists():
            for inner, opener in _members(path):
                yield Member(str(path / inner), str(location / inner), opener)
    except ARCHIVE_ERRORS as cause:
        yield Member(str(path), str(location), partial(_fail, cause))


def _members(path: Path) -> Iterator[tuple[str, Callable[[], IO[bytes]]]]:
    with path.open("rb") as stream:
        head = stream.read(512)
    if _TAR_NAME.search(path.name) or _is_tar(path, head):
        with tarfile.open(path) as tar:
            for entry in tar:
                if entry.isfile() and not _hidden(entry.name):
                    yield entry.name.lstrip("/"), partial(_open_entry, tar, entry)
            # tarfile takes a cut between members for the end; the decompressor does not.
            while tar.fileobj and tar.fileobj.read(2**20):
                pass
    elif path.suffix.lower() == ".zip" or (
        head.startswith(b"PK\x03\x04") and not _WORKBOOK_NAME.search(path.name)
    ):
        with zipfile.ZipFile(path) as archive:
            for item in archive.infolist():
                if not item.is_dir() and not _hidden(item.filename):
                    yield item.filename.lstrip("/"), partial(archive.open, item)
    else:
        yield "", lambda: path.open("rb")


def _is_tar(path: Path, head: bytes) -> bool:
    if head.startswith(b"\x1f\x8b"):
        with gzip.open(path) as stream:
            head = stream.read(512)
    return head[257:262] == b"ustar"


def _open_entry(tar: tarfile.TarFile, entry: tarfile.TarInfo) -> IO[bytes]:
    stream = tar.extractfile(entry)
    assert stream is not None, "only regular files are offered"
    return stream


def _hidden(name: str) -> bool:
    return any(re.match(r"\.[^.]|__MACOSX$", part) for part in name.split("/"))


def _fail(cause: Exception) -> NoReturn:
    raise cause


def natural_key(name: str) -> list[str]:
    """Sorts j302_1 before j3010_1."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)]
