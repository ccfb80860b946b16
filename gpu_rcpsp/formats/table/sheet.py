"""Finds a table under its header, in CSV as spreadsheets save it or in a workbook's rows."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from types import TracebackType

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

    def below(self, number: int) -> Iterable[Row]:
        return islice(records(self.source, self.separator), number, None)

    def rows(self, spacers: list[int] | None = None) -> Iterator[Row]:
        """The rows that are not empty, as wide as the header, with their numbers.

        `spacers` gains the numbers of rows that have cells, but only empty ones.
        """
        width = len(self.header)
        filled = 0
        for number, cells in self.below(self.header_row):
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

    def indents(self, column: int) -> dict[int, int]:
        """By the rows' numbers, how far the cells of a column are indented, if they are."""
        rows: Iterable[list[str]] = self.source  # type: ignore[assignment]
        if isinstance(self.source, str):
            if not re.search(rf'[\n"{re.escape(self.separator)}][^\S\n]', self.source):
                return {}
            rows = _separated(self.source, self.separator, False, keeps_spaces=True)
        indents = {}
        for number, cells in enumerate(rows, 1):
            cell = cells[column].expandtabs() if column < len(cells) else ""
            if cell[:1].isspace() and not cell.isspace():
                indents[number] = len(cell) - len(cell.lstrip())
        return indents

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

    A role lists its headings in order of preference, as `heading` spells them. Where a header
    has two rows, the second counts.
    """

    def columns_of(cells: list[str]) -> dict[str, int]:
        some = cells[: MAX_COLUMNS + 1]
        return roles(some) if callable(roles) else assign(list(map(heading, some)), roles)

    head = source[:_HEAD]
    for separator in separators if isinstance(source, str) else [""]:
        found = None
        try:
            for number, cells in islice(records(head, separator, whole=False), _TITLE_ROWS):
                columns = columns_of(cells)
                if enough(set(columns)) and (not found or _repeats(columns, found.columns)):
                    found = Sheet(source, separator, number, _trimmed(number, cells), columns)
                elif found:
                    break
        except TooLarge:
            raise
        except InputError:
            pass
        if found:
            return found
    return None


def _repeats(columns: dict[str, int], earlier: dict[str, int]) -> bool:
    """Whether several roles have the same places, which no row of values shows by chance."""
    return len(columns.items() & earlier.items()) > 1


def _trimmed(number: int, header: list[str]) -> list[str]:
    width = max(k for k, cell in enumerate(header) if cell) + 1
    if width > MAX_COLUMNS:
        raise TooLarge(f"row {number}: the header exceeds the limit of {MAX_COLUMNS:,} columns")
    return header[:width]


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
            joined = "".join(cells)
            may_be_long = whole and len(joined) > MAX_CELL_LENGTH
            if may_be_long and max(map(len, cells)) > MAX_CELL_LENGTH:
                raise TooLarge(
                    f"row {number}: a cell exceeds the limit of {MAX_CELL_LENGTH:,} characters"
                )
            cells = list(map(str.strip, cells))
            if not joined.isascii():
                cells = [cell and unicodedata.normalize("NFC", cell) for cell in cells]
        yield number, cells


def _separated(
    text: str, separator: str, whole: bool, keeps_spaces: bool = False
) -> Iterator[list[str]]:
    lines = chain(io.StringIO(text.removesuffix("\n") + "\n"), [_END])
    count = 0
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=not keeps_spaces)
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


class at:  # A class is several times as quick as `contextmanager`, and this runs for every row.
    """Names the row in any error within it."""

    def __init__(self, row: int) -> None:
        self._row = row

    def __enter__(self) -> None:
        pass

    def __exit__(self, _: object, cause: BaseException | None, trace: TracebackType | None) -> None:
        if isinstance(cause, InputError):
            raise InstanceError(f"row {self._row}: {cause}") from None
