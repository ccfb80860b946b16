"""Writing files so that a reader sees the old one or the new one, never a part."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from ..errors import InputError


def check_writable(path: str | os.PathLike[str], inputs: Iterable[str]) -> None:
    """Fails now, rather than after a long search."""
    target = Path(path)
    if target.is_file() and any(os.path.exists(file) and target.samefile(file) for file in inputs):
        raise InputError(f"{path}: this is an input of the command, and would be overwritten")
    if target.is_dir():
        raise InputError(f"{path}: cannot be written: it is a folder")
    if not target.parent.is_dir():
        raise InputError(f"{path}: cannot be written: the folder {target.parent} does not exist")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise InputError(f"{path}: cannot be written: permission denied")


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[IO[bytes]]:
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{target.name[:100]}.{os.getpid()}.tmp")
    try:
        if os.path.exists(path) and not os.path.isfile(path):  # a device or a pipe
            with open(path, "wb") as stream:
                yield stream
            return
        try:
            with draft.open("wb") as stream:
                with suppress(OSError):  # there is no old file, or its file system has no modes
                    draft.chmod(target.stat().st_mode & 0o777)
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as cause:
        raise InputError(f"{path}: cannot be written: {cause.strerror or cause}") from None


def write_text(path: str | os.PathLike[str], text: str) -> None:
    with replacing(path) as stream:
        stream.write(text.encode(errors="replace"))
