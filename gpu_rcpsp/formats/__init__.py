"""Files to instances. The format is told by content, since names are often wrong."""

import os
import re
import warnings
from collections.abc import Mapping
from typing import IO

from ..errors import InstanceError
from ..model.instance import Instance
from . import patterson, psplib
from .text import Contents, blame, decode, printable_path

_TIME_LAGS = re.compile(r"^[^\S\n]*\d[\d \t]*\[[ \t]*-?\d+[ \t\d-]*]", re.MULTILINE)
_BOUNDS_TABLE = re.compile(r"^[^\S\n]*par\w*[^\S\n]+inst", re.IGNORECASE | re.MULTILINE)


class NotAnInstance(InstanceError):
    """A file that was never meant as an instance, as opposed to a broken one."""


def read(
    path: str | os.PathLike[str],
    *,
    capacities: Mapping[str, int] | None = None,
    encoding: str | None = None,
) -> Instance:
    """Reads a PSPLIB `.sm` file, a Patterson `.rcp` file or a CSV table, gzipped or not.

    `capacities` sets or overrides those of a table's resources. `encoding` names the code page
    of a file that is not Unicode.
    """
    with blame(path, InstanceError), open(path, "rb") as stream:
        return load(stream, os.fspath(path), capacities, encoding)


def load(
    stream: IO[bytes],
    path: str,
    capacities: Mapping[str, int] | None,
    encoding: str | None,
    strict: bool = True,
) -> Instance:
    """Unless `strict`, capacities that the file has no use for are ignored."""
    contents = Contents(stream)
    head = decode(contents.head, encoding, partial=True).content
    path = printable_path(path)
    name, suffix = split_name(path)
    if "[" in head and _TIME_LAGS.search(head):
        raise InstanceError("time lags (the RCPSP/max format) are not supported")
    if psplib.recognises(head):
        parse = psplib.parse
    elif patterson.recognises(head):
        parse = patterson.parse
    else:
        from .table import project as table

        if table.recognises(head):
            text = decode(contents.whole(), encoding)
            instance = table.parse(text.content, name, path, capacities or {}, strict)
            if text.guessed_encoding:
                warnings.warn(
                    f"{path} is not valid Unicode, so Windows-1252 or the like was assumed; "
                    "if names look wrong, give its code page with --encoding",
                    stacklevel=3,
                )
            return instance
        if _BOUNDS_TABLE.search(head):
            raise NotAnInstance("this is a table of bounds, not an instance")
        if suffix != ".rcp":
            raise _unrecognised(head, suffix)
        parse = patterson.parse
    if capacities and strict:
        raise InstanceError("capacities can be given for CSV tables only")
    return parse(decode(contents.whole(), encoding).content, name, path)


def split_name(path: str) -> tuple[str, str]:
    """An instance's name and the lower-case extension, both without `.gz`."""
    file = os.path.basename(path)
    stem, suffix = os.path.splitext(file[:-3] if file[1:].lower().endswith(".gz") else file)
    return stem, suffix.lower()


def _unrecognised(head: str, suffix: str) -> InstanceError:
    if head.startswith("PK\x03\x04"):
        cause = "this is a zip archive or a workbook: sweep an archive, or save a sheet as CSV"
    elif not head.strip("*\n \t"):
        cause = "the file is empty or truncated"
    else:
        cause = (
            "not a PSPLIB or Patterson file (or one that is truncated), "
            "nor a table with the columns id, duration and predecessors"
        )
    return InstanceError(cause) if suffix == ".sm" else NotAnInstance(cause)
