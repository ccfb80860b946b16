"""Demands, capacities and budgets as cells give them."""

import re
from fractions import Fraction
from functools import lru_cache

from ....errors import InputError
from ..cells import LONGEST_NUMBER, NO, NOTHING, NUMBER, YES, number

AMOUNT = re.compile(rf"({NUMBER})\s*(%|[^\W\d][\w .]{{0,20}})?")
# A bare capacity from here on, beside demands in percent, is probably in percent too.
_LIKE_PERCENT = 50

Amount = int | Fraction


@lru_cache(1024)  # A column has few different cells.
def read_amount(cell: str, what: str) -> Amount:
    folded = cell.casefold()
    if folded in NOTHING or folded in NO or folded in YES:
        return 1 if folded in YES else 0
    found = AMOUNT.fullmatch(cell) if len(cell) <= LONGEST_NUMBER else None
    value = number(found[1].strip() if found else cell, what)
    if value < 0:
        raise InputError(f"{what} {cell!r} is negative")
    return Fraction(value, 100) if found and found[2] == "%" else value


def read_capacity(cell: str, title: str, demands_in_percent: bool) -> Amount:
    capacity = read_amount(cell, f"the capacity of {title}")
    if demands_in_percent and "%" not in cell and capacity >= _LIKE_PERCENT:
        raise InputError(
            f"the demands for {title} are in percent: write {cell}% if its capacity is too"
        )
    return capacity
