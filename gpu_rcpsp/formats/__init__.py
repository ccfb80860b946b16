"""Files to instances. The format is told by content, since names are often wrong."""

from __future__ import annotations

import os
import re
import warnings
from typing import IO, TYPE_CHECKING

from ..errors import InstanceError
from ..model.arguments import Arguments
from ..model.instance import Instance
from . import patterson, psplib
from .table.options import ReadOptions
from .text import Contents, blame, decode, printable_path

if TYPE_CHECKING:
    from collections.abc import Callable, Mapping
    from datetime import date

_PSPLIB = ".sm", ".mm"
_ZIP = b"PK\x03\x04"
_LIKE_TABLES = "ERMHDR", "MPX", "<"  # how XER, MPX and XML files begin, which may hold headings
_BOUNDS_TABLE = re.compile(r"^[^\S\n]*par\w*[^\S\n]+inst", re.IGNORECASE | re.MULTILINE)


class NotAnInstance(InstanceError):
    """A file that was never meant as an instance, as opposed to a broken one."""


def read(
    path: str | os.PathLike[str],
    *,
    capacities: Mapping[str, int] | None = None,
    encoding: str | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | int | None = None,
    hours_per_day: float = 8,
    days_per_week: int = 5,
    start_date: date | str | None = None,
) -> Instance:
    """Reads a PSPLIB, Patterson or MiniZinc file, or a CSV or Excel table, gzipped or not.

    `capacities` sets or overrides those of a table's resources, and `columns` gives headings their
    roles. `encoding` names the code page of a file that is not Unicode. With a `start_date`, times
    are working days from then on. What a table leaves unused or unsaid comes as one warning.
    """
    options = ReadOptions(
        capacities, encoding, columns, sheet, hours_per_day, days_per_week, start_date
    )
    with blame(path, InstanceError), open(path, "rb") as stream:
        return load(stream, os.fspath(path), options)


def load(stream: IO[bytes], path: str, options: ReadOptions) -> Instance:
    path = printable_path(path)
    notes: list[str] = []
    name, suffix = split_name(path)
    arguments = _parse(Contents(stream), suffix, options, notes)
    calendar = options.calendar(arguments.get("unit", ""))
    arguments.update({"calendar": calendar, "name": name, "path": path})
    instance = Instance(**arguments)
    if notes:
        warnings.warn(f"{path}: {'; '.join(dict.fromkeys(notes))}", stacklevel=3)
    return instance


def _parse(contents: Contents, suffix: str, options: ReadOptions, notes: list[str]) -> Arguments:
    """The benchmark formats come first, since the other readers take long to import."""
    head = decode(contents.head, options.encoding, partial=True).content
    if psplib.recognises(head):
        return _parse_benchmark(psplib.parse, contents, options)
    if "[" not in head and patterson.recognises(head):
        return _parse_benchmark(patterson.parse, contents, options)

    from . import minizinc
    from .table import project

    if contents.head.startswith(_ZIP):
        return _parse_workbook(contents, suffix, options, notes)
    if minizinc.recognises(head):
        return _parse_benchmark(minizinc.parse, contents, options)
    if not head.startswith(_LIKE_TABLES) and project.recognises(head, options):
        return _parse_text_table(contents, options, notes)
    _refuse_by_name(head, suffix)
    if suffix == ".rcp" or patterson.recognises(head):
        return _parse_benchmark(patterson.parse, contents, options)
    raise _unrecognised(head, suffix, project.what_is_lacking(head, options))


def _parse_benchmark(
    parse: Callable[[str], Arguments], contents: Contents, options: ReadOptions
) -> Arguments:
    if options.strict and (options.capacities or options.columns or options.sheet is not None):
        raise InstanceError(
            "capacities, columns and sheets can be given for Excel or CSV tables only"
        )
    return parse(decode(contents.whole(), options.encoding).content)


def _parse_text_table(contents: Contents, options: ReadOptions, notes: list[str]) -> Arguments:
    from .table import project

    if options.sheet is not None and options.strict:
        raise InstanceError("a sheet can be chosen in a workbook only")
    text = decode(contents.whole(), options.encoding)
    if text.guessed_encoding:
        notes.append(
            "this is not valid Unicode, so Windows-1252 or the like was assumed; "
            "if names look wrong, give its code page with --encoding"
        )
    return project.parse(text.content, options, notes)


def _refuse_by_name(head: str, suffix: str) -> None:
    """Raises if the file is of a kind that we know but do not read."""
    from . import foreign

    if _BOUNDS_TABLE.search(head):
        raise NotAnInstance("this is a table of bounds, not an instance")
    cause = foreign.refusal(head, suffix)
    if cause:
        is_meant_as_instance = "ProGen" in cause or suffix in _PSPLIB
        raise InstanceError(cause) if is_meant_as_instance else NotAnInstance(cause)


def _parse_workbook(
    contents: Contents, suffix: str, options: ReadOptions, notes: list[str]
) -> Arguments:
    from . import foreign, workbook
    from .table import project

    data = contents.whole()
    if not workbook.is_workbook(data):
        cause = "this is a zip archive, which `sweep` reads, or a damaged workbook"
        raise NotAnInstance(foreign.refusal(data[:200].decode("latin-1"), suffix) or cause)
    wanted = None if options.sheet is None else str(options.sheet)
    rows = workbook.read_sheet(data, wanted, lambda own: project.recognises(own, options), notes)
    if not project.recognises(rows, options):
        raise NotAnInstance(project.what_is_lacking(rows, options) or "the sheet holds no table")
    return project.parse(rows, options, notes)


def split_name(path: str) -> tuple[str, str]:
    """An instance's name and the lower-case extension, both without `.gz`."""
    file = os.path.basename(path)
    stem, suffix = os.path.splitext(file[:-3] if file[1:].lower().endswith(".gz") else file)
    return stem, suffix.lower()


def _unrecognised(head: str, suffix: str, as_table: str | None) -> InstanceError:
    if not head.strip("*\n \t"):
        cause = "the file is empty or truncated"
    else:
        cause = (suffix not in _PSPLIB and as_table) or (
            "not a PSPLIB, Patterson or MiniZinc file (or one that is truncated), "
            "nor a table with the columns id, duration and predecessors"
        )
    return InstanceError(cause) if suffix in _PSPLIB else NotAnInstance(cause)
