"""CSV as spreadsheets save and open it."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice

from ...errors import InputError

_SEPARATORS = ",;\t|"
_TITLE_ROWS = 50
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


@dataclass(frozen=True)
class Sheet:
    """A table below its header. `columns` maps the roles that were recognised to positions."""

    text: str
    separator: str
    header_row: int
    header: list[str]
    columns: dict[str, int]

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """The rows that are not empty, as wide as the header, with their numbers."""
        width = len(self.header)
        for number, cells in islice(_records(self.text, self.separator), self.header_row, None):
            if any(cells[width:]):
                raise InputError(
                    f"row {number}: more cells than the header has columns; "
                    f"quote a cell that contains {self.separator!r}"
                )
            if any(cells):
                yield number, (cells + [""] * width)[:width]


def find_sheet(
    text: str, roles: Mapping[str, Sequence[str]], enough: Callable[[set[str]], bool]
) -> Sheet | None:
    """The table under the first row whose headings play `enough` of the `roles`.

    A role lists its headings in order of preference, without case, spaces or punctuation.
    """
    for separator in _SEPARATORS:
        try:
            for number, cells in islice(_records(text[: 2**16], separator), _TITLE_ROWS):
                headings = [_heading(cell) for cell in cells]
                columns: dict[str, int] = {}
                for role, aliases in roles.items():
                    places = [headings.index(alias) for alias in aliases if alias in headings]
                    if free := [place for place in places if place not in columns.values()]:
                        columns[role] = free[0]
                if enough(set(columns)):
                    return Sheet(text, separator, number, cells, columns)
        except InputError:
            continue
    return None


def _records(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    number = 0
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for number, cells in enumerate(reader, 1):
            yield number, [unicodedata.normalize("NFC", cell).strip() for cell in cells]
    except csv.Error as cause:
        raise InputError(f"row {number + 1}: {cause}; is a quote left open?") from None


def _heading(cell: str) -> str:
    return re.sub(r"\([^()]*\)|\[[^][]*]|[\s_.:-]", "", cell).casefold()


def whole(cell: str, what: str) -> int:
    """A whole number in any usual spelling: 3, 3.0, 3,0, 1 200, 1,200,000, 1E+09."""
    digits = re.sub(r"(?<=\d)[\s'’](?=\d{3}\b)", "", cell[:60])
    digits = digits.removeprefix("'").replace("−", "-")
    if re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", digits):
        raise InputError(f"{what} {cell!r} is ambiguous: write it without a separator")
    grouped = re.fullmatch(r"[+-]?\d{1,3}([.,])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?", digits)
    if grouped and (grouped[2] or grouped[3]):
        digits = digits.replace(grouped[1], "")
    if len(cell) > 60 or not re.fullmatch(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d\d?)?", digits):
        raise InputError(f"{what} {cell[:40]!r} is not a number" if cell else f"{what} is empty")
    value = Decimal(digits.replace(",", "."))
    if abs(value) > 2**48:
        raise InputError(f"{what} {cell!r} exceeds the limit")
    if value != int(value):
        raise InputError(f"{what} {cell!r} is fractional: use whole numbers of a smaller unit")
    return int(value)


def as_text(cell: object) -> object:
    """Guards a text cell that a spreadsheet would run as a formula."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell
