"""Every file under some paths, with archives read in place."""

import gzip
import lzma
import os
import re
import stat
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
_DIGITS = re.compile(r"(\d+)")
_HIDDEN = re.compile(r"(^|/)(\.[^./]|__MACOSX(/|$))")
_TAR_NAME = re.compile(r"\.(tgz|tar|tar\.(gz|bz2|xz))$", re.IGNORECASE)
_WORKBOOK_NAME = re.compile(r"\.(xlsx|xlsm|ods|docx|whl|npz)$", re.IGNORECASE)


class Member(NamedTuple):
    """A file that can be opened until the next one is asked for. It may raise ARCHIVE_ERRORS.

    `location` is absolute, so that it does not depend on how the user spelled `path`.
    """

    path: str
    location: str
    open: Callable[[], IO[bytes]]


def estimate_count(paths: Iterable[str | os.PathLike[str]]) -> int:
    """The files under the paths. None is opened, so an archive counts as one."""
    return sum(1 for _ in _files(paths, in_order=False))


def walk(paths: Iterable[str | os.PathLike[str]]) -> Iterator[Member]:
    """Each file once, however the paths overlap or link."""
    for path, location, cause in _files(paths, in_order=True):
        try:
            if cause:
                raise cause
            for inner, opener in _members(path):
                inner = inner and os.sep + str(Path(inner))
                yield Member(path + inner, location + inner, opener)
        except ARCHIVE_ERRORS as fault:
            yield Member(path, location, partial(_fail, fault))


def _files(
    paths: Iterable[str | os.PathLike[str]], in_order: bool
) -> Iterator[tuple[str, str, OSError | None]]:
    """Each file with its absolute path, or a folder with the reason why it cannot be listed."""
    seen: set[str] = set()

    def visit(path: str, location: str, mode: int) -> Iterator[tuple[str, str, OSError | None]]:
        is_folder = stat.S_ISDIR(mode)
        location = os.path.realpath(path) if is_folder else location
        if location in seen:
            return
        seen.add(location)
        if not is_folder:
            if stat.S_ISREG(mode):
                yield path, location, None
            return
        try:
            entries = [entry for entry in os.scandir(path) if not _hidden(entry.name)]
        except OSError as cause:
            yield path, location, cause
            return
        if in_order:
            entries.sort(key=lambda entry: natural_key(entry.name))
        inside = os.path.join(location, "")
        for entry in entries:
            own_path = entry.name if path == os.curdir else entry.path
            yield from visit(own_path, inside + entry.name, _mode(entry))

    for path in map(Path, paths):
        yield from visit(
            str(path), os.path.join(os.path.realpath(path.parent), path.name), _mode(path)
        )


def _mode(path: Path | os.DirEntry[str]) -> int:
    try:
        # A listing tells a plain file without a further system call.
        if isinstance(path, os.DirEntry) and path.is_file(follow_symlinks=False):
            return stat.S_IFREG
        return os.stat(path).st_mode
    except OSError:
        return stat.S_IFREG  # Opening it will tell what is wrong.


def _members(path: str) -> Iterator[tuple[str, Callable[[], IO[bytes]]]]:
    with open(path, "rb", buffering=0) as stream:
        head = stream.read(512)
    name = os.path.basename(path)
    if _TAR_NAME.search(name) or _is_tar(path, head):
        with tarfile.open(path) as tar:
            for entry in tar:
                if entry.isfile() and not _hidden(entry.name):
                    yield entry.name.lstrip("/"), partial(_open_entry, tar, entry)
            # tarfile takes a cut between members for the end; the decompressor does not.
            while tar.fileobj and tar.fileobj.read(2**20):
                pass
    elif name.lower().endswith(".zip") or (
        head.startswith(b"PK\x03\x04") and not _WORKBOOK_NAME.search(name)
    ):
        with zipfile.ZipFile(path) as archive:
            for item in archive.infolist():
                if not item.is_dir() and not _hidden(item.filename):
                    yield item.filename.lstrip("/"), partial(archive.open, item)
    else:
        yield "", lambda: open(path, "rb")  # noqa: SIM115


def _is_tar(path: str, head: bytes) -> bool:
    if head.startswith(b"\x1f\x8b"):
        with gzip.open(path) as stream:
            head = stream.read(512)
    return head[257:262] == b"ustar"


def _open_entry(tar: tarfile.TarFile, entry: tarfile.TarInfo) -> IO[bytes]:
    stream = tar.extractfile(entry)
    assert stream is not None, "only regular files are offered"
    return stream


def _hidden(name: str) -> bool:
    return bool(_HIDDEN.search(name))


def _fail(cause: Exception) -> NoReturn:
    raise cause


def natural_key(name: str) -> list[str]:
    """Sorts j302_1 before j3010_1."""
    return [
        part.zfill(20) if part.isdigit() else part.casefold() for part in _DIGITS.split(name)
    ] + ["", name]
