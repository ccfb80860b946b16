"""What a workbook tells of a sheet beyond the text of its cells."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

# It stands in a cell whose formula has no stored value.
UNCALCULATED = "#UNCALCULATED!"
# Error values, as spreadsheets show them in any language and also write them to CSV.
_ERROR = re.compile(r"#[¡¿]?[A-ZÀ-Ý/0_ ]{2,20}[!?]|#N/?[AVD]|#GETTING_DATA|Err:\d{3}")
_LETTERS = 26


class Merged(NamedTuple):
    """Cells that are shown as one. Rows and columns count from 0."""

    rows: range
    columns: range


@dataclass(frozen=True)
class Page:
    """A sheet of a workbook. A CSV file has an empty one."""

    name: str = ""
    rows: Sequence[list[str]] = ()
    merged: Sequence[Merged] = ()
    levels: Mapping[int, int] = field(default_factory=dict)  # of grouped rows, counted from 0


def is_error(cell: str) -> bool:
    return bool(_ERROR.fullmatch(cell))


def describe_error(row: int, column: int, cell: str) -> str:
    """`row` counts from 1, as a spreadsheet shows it."""
    place = f"row {row}: cell {_column_letters(column)}{row}"
    if cell == UNCALCULATED:
        return (
            f"{place} holds a formula with no stored value: open the workbook in a spreadsheet "
            "program, recalculate it and save it"
        )
    return f"{place} holds the error {cell}"


def _column_letters(column: int) -> str:
    higher, last = divmod(column, _LETTERS)
    return (_column_letters(higher - 1) if higher else "") + chr(ord("A") + last)
