"""Files to instances. The format is told by content, since names are often wrong."""

from __future__ import annotations

import os
import re
import warnings
from typing import IO, TYPE_CHECKING

from ..errors import InstanceError
from ..model.arguments import Arguments
from ..model.instance import Instance
from . import patterson, progen_max, psplib
from .account import Account
from .relaxations import relaxed
from .table.options import ReadOptions
from .text import Contents, blame, decode, printable_path

if TYPE_CHECKING:
    from collections.abc import Callable, Mapping
    from datetime import date

    from .native.kinds import Format
    from .table.options import Holidays
    from .table.page import Page
    from .workbook import Workbook

_BENCHMARKS = ".sm", ".mm", ".sch"  # A file with such a name is meant as an instance.
_ZIP = b"PK\x03\x04"
_BINARY_OFFICE = b"\xd0\xcf\x11\xe0"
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
    holidays: Holidays = (),
    project: str | int | None = None,
    ignore_resources: bool = False,
    ignore_deadlines: bool = False,
) -> Instance:
    """Reads a benchmark file, a CSV table, a workbook or a planning tool's own file.

    It may be gzipped. `capacities` sets or overrides those of a table's resources, and `columns`
    gives headings their roles. `encoding` names the code page of a file that is not Unicode. With a
    `start_date`, times are working days from then on, but for the `holidays`. `project` chooses one
    of several in a planning tool's file. `ignore_resources` leaves the plain critical-path problem.
    What a file leaves unused or unsaid comes as one warning.
    """
    options = ReadOptions(
        capacities=capacities,
        encoding=encoding,
        columns=columns,
        sheet=sheet,
        hours_per_day=hours_per_day,
        days_per_week=days_per_week,
        start_date=start_date,
        holidays=holidays,
        project=project,
        ignore_resources=ignore_resources,
        ignore_deadlines=ignore_deadlines,
    )
    instance, account = read_with_account(path, options)
    _warn(instance, account)
    return instance


def read_with_account(
    path: str | os.PathLike[str], options: ReadOptions
) -> tuple[Instance, Account]:
    """It leaves the warnings to the caller."""
    account = Account()
    with blame(path, InstanceError), open(path, "rb") as stream:
        return _instance_in(stream, os.fspath(path), options, account), account


def load(stream: IO[bytes], path: str, options: ReadOptions) -> Instance:
    account = Account()
    instance = _instance_in(stream, path, options, account)
    _warn(instance, account)
    return instance


def _warn(instance: Instance, account: Account) -> None:
    if account.doubts or account.notes:
        warnings.warn(f"{instance.path}: {'. '.join(account.warnings())}", stacklevel=3)


def _instance_in(stream: IO[bytes], path: str, options: ReadOptions, account: Account) -> Instance:
    path = printable_path(path)
    name, suffix = split_name(path)
    arguments = _parse(Contents(stream), suffix, options, account)
    if options.project is not None and options.strict and not account.source:
        raise InstanceError("a project can be chosen in a planning tool's own file only")
    arguments = relaxed(arguments, options, account)
    if "calendar" not in arguments:
        arguments["calendar"] = options.calendar(arguments.get("unit", ""))
    arguments.update({"name": name, "path": path, "approximations": account.approximations})
    return Instance(**arguments)


def _parse(contents: Contents, suffix: str, options: ReadOptions, account: Account) -> Arguments:
    """The benchmark formats come first, since the other readers take long to import."""
    head = decode(contents.head, options.encoding, partial=True).content
    if psplib.recognises(head):
        return _parse_benchmark(psplib.parse, contents, options)
    if "[" not in head and patterson.recognises(head):
        return _parse_benchmark(patterson.parse, contents, options)
    if progen_max.recognises(head):
        return _parse_benchmark(progen_max.parse, contents, options)

    from .native import kinds

    tools_format = kinds.format_of(contents.head, head, suffix)
    if tools_format:
        return _parse_native(contents.whole(), tools_format, options, account)

    from . import minizinc
    from .table import project

    if contents.head.startswith((_BINARY_OFFICE, _ZIP)):
        return _parse_workbook(contents, suffix, options, account)
    if minizinc.recognises(head):
        return _parse_benchmark(minizinc.parse, contents, options)
    if not head.startswith("<") and project.recognises(head, options):  # XML may hold headings.
        return _parse_text_table(contents, options, account)
    _refuse_by_name(head, suffix)
    if suffix == ".sch" and head.strip():
        return _parse_benchmark(progen_max.parse, contents, options)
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


def _parse_text_table(contents: Contents, options: ReadOptions, account: Account) -> Arguments:
    from .table import project

    if options.sheet is not None and options.strict:
        raise InstanceError("a sheet can be chosen in a workbook only")
    text = decode(contents.whole(), options.encoding)
    account.note_encoding(text)
    return project.parse(text.content, options, account)


def _parse_native(data: bytes, kind: Format, options: ReadOptions, account: Account) -> Arguments:
    from .native import reading

    return reading.parse(data, kind, options, account)


def _refuse_by_name(head: str, suffix: str) -> None:
    """Raises if the file is of a kind that we know but do not read."""
    from . import foreign

    if _BOUNDS_TABLE.search(head):
        raise NotAnInstance("this is a table of bounds, not an instance")
    cause = foreign.refusal(head, suffix)
    if cause:
        raise InstanceError(cause) if suffix in _BENCHMARKS else NotAnInstance(cause)


def _parse_workbook(
    contents: Contents, suffix: str, options: ReadOptions, account: Account
) -> Arguments:
    from . import foreign, workbook
    from .native import containers
    from .table import project

    data = contents.whole()
    kind = workbook.kind_of(data)
    packed = None if kind else containers.project_in(data)
    if packed:
        return _parse_native(*packed, options, account)
    if kind is None:
        cause = "this is a zip archive, which `sweep` reads, or a damaged workbook"
        raise NotAnInstance(foreign.refusal(data[:200].decode(errors="replace"), suffix) or cause)
    book = workbook.read_workbook(data, kind)
    page, others = _sheet_to_read(book, options, account)
    if not project.recognises(page.rows, options, others):
        raise NotAnInstance(
            project.what_is_lacking(page.rows, options) or "the sheet holds no table"
        )
    return project.parse(page.rows, options, account, page, others)


def _sheet_to_read(
    book: Workbook, options: ReadOptions, account: Account
) -> tuple[Page, list[Page]]:
    """The one that is asked for, or else the first with a table. With it, the other filled ones."""
    from .table import other_sheets, project

    filled = [page for page in book.pages if any(map(any, page.rows))]
    if options.sheet is not None:
        chosen = book.page(str(options.sheet))
        if not any(map(any, chosen.rows)):
            raise InstanceError(f"sheet {chosen.name!r} is empty")
    elif not filled:
        raise InstanceError("the workbook is empty")
    else:
        ranked = sorted(filled, key=lambda page: page.name in book.hidden)
        tables = [page for page in ranked if project.recognises(page.rows, options, filled)]
        timed = [page for page in tables if other_sheets.is_project(page, options)]
        chosen = (timed or tables or ranked)[0]
        if chosen.name in book.hidden:
            account.doubts.append(f"read the hidden sheet {chosen.name!r}, as no other has a table")
    return chosen, [page for page in filled if page is not chosen]


def split_name(path: str) -> tuple[str, str]:
    """An instance's name and the lower-case extension, both without `.gz`."""
    file = os.path.basename(path)
    stem, suffix = os.path.splitext(file[:-3] if file[1:].lower().endswith(".gz") else file)
    return stem, suffix.lower()


def _unrecognised(head: str, suffix: str, as_table: str | None) -> InstanceError:
    if not head.strip("*\n \t"):
        cause = "the file is empty or truncated"
    else:
        cause = (suffix not in _BENCHMARKS and as_table) or (
            "not a PSPLIB, Patterson, ProGen/max or MiniZinc file (or one that is truncated), "
            "nor a table with the columns id, duration and predecessors"
        )
    return InstanceError(cause) if suffix in _BENCHMARKS else NotAnInstance(cause)
