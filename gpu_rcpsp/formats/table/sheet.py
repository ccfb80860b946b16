"""Finds a table under its header, in CSV as spreadsheets save it or in a workbook's rows."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, islice

from ...errors import InputError, InstanceError
from ...model.limits import MAX_CELL_LENGTH, MAX_CELLS, MAX_COLUMNS
from .cells import LONGEST_PHRASE

SEPARATORS = ",;\t|"
ALIGNED = " "  # stands for columns that are aligned with spaces
_TITLE_ROWS = 50
_HEAD = 2**20
_END = "\uffff"
_STARTS_A_ROW = re.compile(r'\s*"?\s*\d+[.,]?\d*\s*[^\W\d]{0,8}\??"?\s*')

Row = tuple[int, list[str]]
Source = str | Sequence[list[str]]


class TooLarge(InstanceError):
    """A table past a limit, whichever separator it has."""


@dataclass(frozen=True)
class Sheet:
    """A table below its header. `columns` maps the roles that were recognised to positions."""

    source: Source
    separator: str
    header_row: int
    header: list[str]
    columns: dict[str, int]

    def above(self) -> Iterable[Row]:
        return islice(records(self.source, self.separator), self.header_row - 1)

    def rows(self, spacers: list[int] | None = None) -> Iterator[Row]:
        """The rows that are not empty, as wide as the header, with their numbers.

        `spacers` gains the numbers of rows that have cells, but only empty ones.
        """
        width = len(self.header)
        filled = 0
        for number, cells in islice(records(self.source, self.separator), self.header_row, None):
            if not any(cells):
                if cells and spacers is not None:
                    spacers.append(number)
                continue
            self._check_swallows_nothing(number, cells)
            if any(cells[width:]):
                hint = f"; quote a cell that contains {self.separator!r}" if self.separator else ""
                raise InputError(f"row {number}: more cells than the header has columns{hint}")
            filled += width
            if filled > MAX_CELLS:
                raise TooLarge(f"row {number}: the table exceeds the limit of {MAX_CELLS:,} cells")
            yield number, (cells + [""] * width)[:width]

    def _check_swallows_nothing(self, number: int, cells: list[str]) -> None:
        """Two stray quotes make one cell of the rows between them."""
        joined = "".join(cells)
        if not self.separator or "\n" not in joined:
            return
        k = next((self.columns[role] for role in ("duration", "start") if role in self.columns), 1)
        for line in joined.split("\n")[1:]:
            pieces = line.split(self.separator)
            if len(pieces) > max(k, len(self.header) // 2) and _STARTS_A_ROW.fullmatch(pieces[k]):
                raise InputError(f"row {number}: a quote is left open, and swallows {line[:40]!r}")


def find_sheet(
    source: Source,
    roles: Mapping[str, Sequence[str]] | Callable[[list[str]], dict[str, int]],
    enough: Callable[[set[str]], bool],
    separators: str = SEPARATORS,
) -> Sheet | None:
    """The table under the first row whose headings play `enough` of the `roles`.

    A role lists its headings in order of preference, as `heading` spells them.
    """
    head = source[:_HEAD]
    for separator in separators if isinstance(source, str) else [""]:
        try:
            for number, cells in islice(records(head, separator, whole=False), _TITLE_ROWS):
                some = cells[: MAX_COLUMNS + 1]
                columns = (
                    roles(some) if callable(roles) else assign(list(map(heading, some)), roles)
                )
                if enough(set(columns)):
                    cells = cells[: max(k for k, cell in enumerate(cells) if cell) + 1]
                    if len(cells) > MAX_COLUMNS:
                        raise TooLarge(
                            f"row {number}: the header exceeds the limit of {MAX_COLUMNS:,} columns"
                        )
                    return Sheet(source, separator, number, cells, columns)
        except TooLarge:
            raise
        except InputError:
            continue
    return None


def assign(headings: list[str], roles: Mapping[str, Sequence[str]]) -> dict[str, int]:
    columns: dict[str, int] = {}
    present = set(headings)
    for role, aliases in roles.items():
        places = [headings.index(alias) for alias in aliases if alias in present]
        free = [place for place in places if place not in columns.values()]
        if free:
            columns[role] = free[0]
    return columns


def heading(cell: str) -> str:
    """Without case, accents, spaces, punctuation, or remarks in brackets."""
    short = cell[:LONGEST_PHRASE]
    bare = re.sub(r"\([^()]*\)|\[[^][]*]|[\s_.:?*°º'’/-]", "", short).casefold()
    return "".join(c for c in unicodedata.normalize("NFKD", bare) if not unicodedata.combining(c))


def records(source: Source, separator: str, whole: bool = True) -> Iterator[Row]:
    """Unless it is the `whole` of a file, a text may end anywhere."""
    rows: Iterable[list[str]] = source  # type: ignore[assignment]
    if isinstance(source, str):
        rows = _aligned(source) if separator == ALIGNED else _separated(source, separator, whole)
    for number, cells in enumerate(rows, 1):
        if len(cells) > MAX_COLUMNS and not any(cells[MAX_COLUMNS:]):
            cells = cells[:MAX_COLUMNS]
        if len(cells) <= MAX_COLUMNS and any(cells):
            if whole and max(map(len, cells)) > MAX_CELL_LENGTH:
                raise TooLarge(
                    f"row {number}: a cell exceeds the limit of {MAX_CELL_LENGTH:,} characters"
                )
            cells = [cell and unicodedata.normalize("NFC", cell).strip() for cell in cells]
        yield number, cells


def _separated(text: str, separator: str, whole: bool) -> Iterator[list[str]]:
    lines = chain(io.StringIO(text.removesuffix("\n") + "\n"), [_END])
    count = 0
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for count, cells in enumerate(reader, 1):
            if cells and cells[-1].endswith(_END):
                if cells != [_END] and whole:
                    raise InputError(f"row {count}: a quote is never closed")
                return
            yield cells
    except csv.Error as cause:
        if "field limit" in str(cause):
            cause = csv.Error(f"a cell exceeds the limit of {MAX_CELL_LENGTH:,} characters")
        raise InputError(f"row {count + 1}: {cause}; is a quote left open?") from None


def _aligned(text: str) -> Iterator[list[str]]:
    """Where the columns lie two spaces apart, single spaces belong to the cells."""
    width = 0
    for line in text.split("\n"):
        cells = re.split(r"\s{2,}|\t", line.strip())
        cells = line.split() if len(cells) < 2 or len(line.split()) == width else cells
        width = width or (len(cells) if len(cells) > 1 else 0)
        yield cells if line.strip("-= \t") else []


@contextmanager
def at(row: int) -> Iterator[None]:
    try:
        yield
    except InputError as cause:
        raise InstanceError(f"row {row}: {cause}") from None
