"""Numbers and text as spreadsheets write and read them."""

import re
from decimal import Decimal
from fractions import Fraction

from ...errors import InputError
from ..escapes import printable

NOTHING = {"", "-", "--", "–", "—", "none", "n/a", "na", "null"}
TICKS = {"x", "✓", "✔", "☑", "√"}
YES = TICKS | {"yes", "y", "true", "ja", "wahr", "oui", "vrai", "sí", "si", "sim"}
YES |= {"verdadero", "verdadeiro"}
NO = {"no", "n", "false", "nein", "falsch", "non", "faux", "não", "nao", "falso", "☐"}
NUMBER = r"[+\-−]?\s*(?:\d[\d.,'’\s]*|[.,]\d+)(?:[eE][+-]?\d+)?"
# In letters. Longer text is never tried against a pattern, which could take very long to fail.
LONGEST_NUMBER = 60  # with its unit; a date too
LONGEST_PHRASE = 200  # a heading, a code, or one link or assignment
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def number(cell: str, what: str) -> int | Fraction:
    """A number in any usual spelling: 3, 3.0, 3,5, 1 200, 1,200,000, 1E+09."""
    if cell.isascii() and cell.isdigit() and len(cell) < 14:
        return int(cell)
    digits = re.sub(r"(?<=\d)[\s'’](?=\d{3}\b)", "", cell[:LONGEST_NUMBER])
    digits = digits.removeprefix("'").replace("−", "-")
    if re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", digits):
        raise InputError(f"{what} {cell!r} is ambiguous: write it without a separator")
    grouped = re.fullmatch(r"[+-]?\d{1,3}([.,])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?", digits)
    if grouped and (grouped[2] or grouped[3]):
        digits = digits.replace(grouped[1], "")
    is_plain = re.fullmatch(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d\d?)?", digits)
    if len(cell) > LONGEST_NUMBER or not is_plain:
        raise InputError(f"{what} {cell[:40]!r} is not a number" if cell else f"{what} is empty")
    value = Decimal(digits.replace(",", "."))
    if abs(value) > 2**48:
        raise InputError(f"{what} {cell!r} exceeds the limit")
    return Fraction(value)


def whole(cell: str, what: str, tolerance: float = 0) -> int:
    value = number(cell, what)
    if not -tolerance <= value - round(value) <= tolerance:
        raise InputError(f"{what} {cell!r} is fractional: use whole numbers of a smaller unit")
    return round(value)


def as_text(cell: object) -> object:
    """Guards a text cell that a spreadsheet would run as a formula, or a terminal obey."""
    if not isinstance(cell, str):
        return cell
    guard = "'" if _FORMULA.match(cell) else ""
    return guard + printable(cell, keep="\t\n")


def count_filled(cells: list[str]) -> int:
    return len(cells) - cells.count("")
