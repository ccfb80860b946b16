"""Dates as people and planning tools write them."""

import re
from collections.abc import Iterable
from datetime import date

from ....errors import InputError
from ..cells import LONGEST_NUMBER
from ..sheet import heading

_WEEKDAYS = "mon", "tue", "wed", "thu", "fri", "sat", "sun"
_MONTHS = (
    "jan ene", "feb fev", "mar mrz", "apr avr abr", "may mai", "jun juin",
    "jul juil", "aug aou ago", "sep set", "oct okt out", "nov", "dec dez dic",
)  # fmt: skip


def read_date(text: str, day_first: bool | None = None) -> date | None:
    """None for what does not look like a date. One that could be two needs `day_first`."""
    bare = re.sub(r"[T ]\d{1,2}:\d\d.*", "", text[:LONGEST_NUMBER]).strip()
    numbers = [int(digits) for digits in re.findall(r"\d+", bare)]
    months = [
        month
        for word in re.findall(r"[^\W\d]{3,}", bare)
        for month, spellings in enumerate(_MONTHS, 1)
        if heading(word).startswith(tuple(spellings.split()))
    ]
    found = re.fullmatch(r"(?:[^\W\d]+\.?,? )?\d{1,4}([./-]) ?\d\d?\1 ?\d{1,4}", bare)
    if months and len(numbers) == 2:
        day, year = reversed(numbers) if numbers[0] > 31 else numbers
        month = months[-1]
    elif found:
        day, month, year = reversed(numbers) if numbers[0] > 31 else numbers
        if numbers[0] <= 31 and found[1] != ".":
            day, month = _day_and_month(text, day, month, day_first)
    else:
        return None
    try:
        return date(year + 2000 if year < 100 else year, month, day)
    except ValueError as cause:
        raise InputError(f"the date {text!r} does not exist: {cause}") from None


def _day_and_month(text: str, first: int, second: int, day_first: bool | None) -> tuple[int, int]:
    if day_first is not None:
        return (first, second) if day_first else (second, first)
    if first != second and max(first, second) <= len(_MONTHS):
        raise InputError(f"the date {text!r} is ambiguous: write it as YYYY-MM-DD")
    return max(first, second), min(first, second)


def possible_orders(cells: Iterable[str]) -> list[bool]:
    """The values of `day_first` with which all these dates exist, and fall on their weekdays."""
    distinct = set(cells)
    return [order for order in (True, False) if all(_holds(cell, order) for cell in distinct)]


def _holds(cell: str, day_first: bool) -> bool:
    try:
        day = read_date(cell, day_first)
    except InputError:
        return False
    named = cell[:3].casefold()
    return day is None or named not in _WEEKDAYS or named == _WEEKDAYS[day.weekday()]
