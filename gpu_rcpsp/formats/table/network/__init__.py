"""A table's ids, and the links that its columns give."""

import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from ....errors import InputError, InstanceError
from ....model.limits import check_arcs
from ..cells import LONGEST_PHRASE, NOTHING, NUMBER, number
from ..grid import Grid
from ..headings import LINKS
from ..sheet import at
from ..values.link_types import read_type
from ..values.spans import Span, elapsed_unit, read_span
from .arrows import links_by_events
from .labels import Labels
from .references import RANGE_DOTS, pieces_of


class Lag(NamedTuple):
    least: Span = Span(0)
    most: Span | None = None

    @property
    def is_stated(self) -> bool:
        return bool(self.least.amount or self.most)

    @property
    def spans(self) -> list[Span]:
        return [self.least, self.most] if self.most else [self.least]


class WrittenLink(NamedTuple):
    before: int
    after: int
    kind: int | None = None
    lag: Lag = Lag()
    place: str = ""  # for errors
    column: int = -1


class Network:
    def __init__(self, grid: Grid, durations: Sequence[Span]) -> None:
        self._grid = grid
        self._durations = durations
        self._minutes = grid.options.minutes
        _check_count(grid)
        self.labels = Labels(grid)
        self.ids = self.labels.ids
        self._columns = grid.having(*LINKS)

    def are_ids(self, cells: list[str]) -> bool:
        try:
            return all(self.labels.usual.resolve(cell, "") for cell in cells)
        except InputError:
            return False

    def links(self) -> list[WrittenLink]:
        """A bare id yields to a typed link between the same rows in another column."""
        grid = self._grid
        found = list[WrittenLink]()
        details: dict[tuple[int, str], int] = {}
        for k in grid.having("type", "lag"):
            owner = max(
                (own for own in self._columns if own < k), default=next(iter(self._columns), -1)
            )
            if (owner < 0 and grid.filled(k)) or details.setdefault((owner, grid.roles[k]), k) != k:
                raise InstanceError(
                    f"{grid.place(k)}: {grid.header[k]!r} belongs to no column of links"
                )
        for j, (row, cells) in enumerate(grid.rows):
            with at(row):
                for k in self._columns:
                    found += self._of_cell(
                        j, row, cells, k, details.get((k, "type")), details.get((k, "lag"))
                    )
        if not found:
            return [WrittenLink(*pair) for pair in links_by_events(grid, self.ids)]
        typed = {link[:2]: link.column for link in found if link.kind is not None}
        return [
            link
            for link in found
            if link.kind is not None or typed.get(link[:2], link.column) == link.column
        ]

    def _of_cell(
        self,
        j: int,
        row: int,
        cells: list[str],
        k: int,
        type_column: int | None,
        lag_column: int | None,
    ) -> Iterator[WrittenLink]:
        role = self._grid.roles[k]
        references = self.labels.of_column(k).resolve(cells[k], role[:-1])

        def one_each(column: int | None) -> list[str]:
            cell = "" if column is None or cells[column].casefold() in NOTHING else cells[column]
            if not references and column == lag_column and re.search("[1-9]", cell):
                raise InputError(f"the lag {cell!r} belongs to no link")
            own = pieces_of(cell) if len(references) > 1 and cell else [cell]
            if len(own) not in (1, len(references)):
                raise InputError(f"{cell!r} has {len(own)} entries for {len(references)} links")
            return own * len(references) if len(own) == 1 else own

        usual = self._grid.unit_of(None)
        unit = self._grid.unit_of(lag_column)
        for link, named, lag in zip(references, one_each(type_column), one_each(lag_column)):
            before, after = (link.row, j) if role == "predecessors" else (j, link.row)
            kind = read_type(named) if named else link.kind
            texts = (link.lag, usual), (lag, unit)
            lags = [self.lag(text, before, own) for text, own in texts if text]
            stated = [own for own in lags if own.is_stated]
            amounts = {tuple(span.amount for span in own.spans) for own in stated}
            if link.kind not in (None, kind) or len(amounts) > 1:
                raise InputError(f"the link {cells[k]!r} contradicts the type or lag beside it")
            if stated:
                yield WrittenLink(before, after, kind or 0, stated[0], f"row {row}", k)
            else:
                yield WrittenLink(before, after, kind, Lag(), f"row {row}", k)

    def lag(self, text: str, before: int, unit: str) -> Lag:
        """One length, or a range such as 1..3 days. A range without a first length begins at 0."""
        first, *others = (own.strip() for own in re.split(RANGE_DOTS, text, maxsplit=1))
        if not others:
            return Lag(self._length(first, before, unit))
        (last,) = others
        most = self._length(last, before, unit) if last else None
        if first in ("", "+"):
            return Lag(Span(0), most)
        if last.endswith("%") and re.fullmatch(NUMBER, first):
            first += "%"
        return Lag(self._length(first, before, most.unit if most else unit), most)

    def _length(self, text: str, before: int, unit: str) -> Span:
        if text.endswith("%"):
            if len(self._grid.modes[before]) > 1:
                raise InputError(
                    f"the lag {text!r} is a share of a duration that depends on the mode"
                )
            amount, unit = self._durations[self._grid.modes[before][0]]
            if text.endswith("e%"):
                unit = elapsed_unit(unit)
            percent = number(text.removesuffix("%").removesuffix("e").strip(), "the lag")
            return Span(Fraction(amount * percent, 100), unit)
        return read_span(text, "the lag", self._minutes, unit)


def _check_count(grid: Grid) -> None:
    """Counts the links at a glance, since reading a million of them takes long."""
    count = 0
    for k in grid.having(*LINKS):
        for cell in grid.column(k):
            pieces = pieces_of(cell)
            is_spaced = len(pieces) == 1 and len(cell) > LONGEST_PHRASE
            if cell != "0" and cell.casefold() not in NOTHING:
                count += len(cell.split() if is_spaced else pieces)
            check_arcs(count)
