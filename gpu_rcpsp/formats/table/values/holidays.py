"""The days off that a user gives: dates, ranges of them, and files of those."""

import os
import re
from collections.abc import Iterable, Iterator
from datetime import date, datetime, timedelta

from ....errors import InputError
from ...text import blame, read_text
from .dates import read_date

_MOST_HOLIDAYS = 100_000  # far more than a century has, so a longer range is a slip
_ENTRY_END = re.compile(r"[,;\t]|(?<=\d) +(?=\d{4}-)")


def read_holidays(given: object) -> set[date]:
    """It takes one entry or several. An entry is a date, a text of dates or a file's name."""
    entries = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    days: set[date] = set()
    for entry in entries:
        if isinstance(entry, date):
            days.add(entry.date() if isinstance(entry, datetime) else entry)
        elif isinstance(entry, str | os.PathLike) and os.path.isfile(entry):
            days.update(_in_file(os.fspath(entry)))
        else:
            days.update(_in_line(str(entry)))
    return days


def _in_file(path: str) -> list[date]:
    """A # begins a comment, such as the holiday's name."""
    days: list[date] = []
    with blame(path):
        for number, line in enumerate(read_text(path).split("\n"), 1):
            with blame(f"line {number}"):
                days += _in_line(line.partition("#")[0])
        if not days:
            raise InputError("the file has no holidays in it")
    return days


def _in_line(line: str) -> Iterator[date]:
    for piece in filter(None, (own.strip(' "') for own in _ENTRY_END.split(line))):
        ends = [read_date(end.strip()) for end in piece.split("..", 1)]
        first, last = ends[0], ends[-1]
        if first is None or last is None:
            raise InputError(
                f"the holiday {piece[:60]!r} is no date such as 2027-12-24, no range such as "
                "2027-12-24..2027-12-31, and no file"
            )
        count = (last - first).days + 1
        if not 0 < count <= _MOST_HOLIDAYS:
            raise InputError(f"the range of holidays {piece!r} is empty, or far too long")
        yield from (first + timedelta(days) for days in range(count))
