"""Resources that a row names in a list, such as `Rigger;Welder[50%]`."""

import re
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from ...account import capacity_option, listing
from ..cells import LONGEST_PHRASE, NOTHING
from ..grid import Grid
from ..headings import LINKS
from ..sheet import at, heading
from ..values.amounts import Amount, read_amount

_ASSIGNMENT = re.compile(
    r"(?P<a>.+?)\s*[\[(]\s*(?P<x>[$€£¥]?\s*\d[^][()]*)[])]|(?P<b>.+?)(?:\s[x×*]|"
    r"\s?[:=])\s*(?P<y>\d[\d.,]*%?)|"
    r"(?P<z>\d+)\s*[x×*]?\s+(?P<c>\D.*)"
)
_NUMERALS = re.compile(r"[\d.,'’\s%]+")
# An amount in any other unit is of a material or a cost, which is used up and not held.
_HEADS = re.compile(
    r"|x|people|persons?|personen|personn?[ea]s|pessoas|m[ae]n|workers?|staff|ftes?|units?|"
    r"crews?|teams?|machines?|pax|nos?"
)
_NOBODY = {
    "tbd", "tba", "tbc", "unassigned", "notassigned", "nobody", "noone", "vacant", "open", "nn",
    "unknown", "tobedetermined", "tobeassigned", "tobeconfirmed", "tobedecided", "offen", "niemand",
    "adefinir", "pordefinir", "porasignar", "sinasignar", "nonassigne", "",
}  # fmt: skip
_JOINER = re.compile(r"\s*[/&+]\s*|\s+(?:and|und|et)\s+", re.IGNORECASE)
_SURNAME_FIRST = re.compile(r"[^,]+, [^,]+")
_BRACKETS = re.compile(r"\[[^][]*]|\([^()]*\)")
_LOADS = re.compile(r"\d+:\d+([.,]\d+)?(;\d+:\d+([.,]\d+)?)*")  # GanttProject's id:percent
_PERCENT = 100
_LEAST_PERCENT = 10  # A column of loads that reaches it is in percent, even without the sign.


class Assignment(NamedTuple):
    name: str
    amount: Amount


class Lists:
    """Reads the lists of a column. How to split one may show only in the others."""

    def __init__(self, grid: Grid, k: int) -> None:
        self._grid = grid
        cells = list(dict.fromkeys(grid.filled(k)))
        limits = [own[k] for _, own in grid.capacity_rows + grid.budget_rows]
        self._separators = r"[;\n|]" if self._commas_are_in_names(k, cells) else ""
        self._limited = grid.given_capacities | self._names_in(limits)
        self._alone = self._names_in(cells) | self._limited
        self._in_teams: dict[str, set[str]] = {}  # for each part of a joined name, those it is in
        for name in self._alone:
            for part in _JOINER.split(name):
                self._in_teams.setdefault(part, set()).add(name)

    def read(self, cell: str) -> Iterator[Assignment]:
        for name, amount in self._entries(cell):
            is_limited = name.casefold() in self._limited
            if not is_limited and heading(name) in _NOBODY:
                self._grid.notes.append(f"took {name!r} for nobody")
                continue
            is_material = not _HEADS.fullmatch(heading(_NUMERALS.sub("", amount)))
            if is_material and not is_limited:
                self._grid.notes.append(
                    f"took {name!r} for a material without a limit (see {capacity_option(name)})"
                )
                continue
            figure = _NUMERALS.search(amount) if is_material else None
            value = read_amount(figure[0].strip() if figure else amount, f"the amount of {name}")
            for person in [name] if is_limited else self._people_in(name):
                yield Assignment(person, value)

    def _entries(self, cell: str) -> Iterator[tuple[str, str]]:
        usual = r"[;\n|]" if ";" in cell else r"[,\n|](?![^][()]*[])])"
        for piece in map(str.strip, re.split(self._separators or usual, cell)):
            found = _ASSIGNMENT.fullmatch(piece) if len(piece) < LONGEST_PHRASE else None
            if found:
                yield found["a"] or found["b"] or found["c"], found["x"] or found["y"] or found["z"]
            elif piece.casefold() not in NOTHING:
                yield piece, "1"

    def _names_in(self, cells: list[str]) -> set[str]:
        return {name.casefold() for cell in cells for name, _ in self._entries(cell)}

    def _people_in(self, name: str) -> list[str]:
        """`Ines/Tarek` are two if either is also named elsewhere. `R&D` stays one."""
        parts = _JOINER.split(name)
        if len(parts) == 1 or not all(parts):
            return [name]
        if not any(len(self._in_teams.get(part.casefold(), ())) > 1 for part in parts):
            self._grid.notes.append(f"took {name!r} for one resource")
            return [name]
        self._grid.notes.append(f"took {name!r} for several resources")
        return [part for part in parts if heading(part) not in _NOBODY]

    def _commas_are_in_names(self, k: int, cells: list[str]) -> bool:
        """`Smith, Ann` is one person where semicolons separate, unless each half is one too."""
        grid = self._grid
        bare = [_BRACKETS.sub("", cell).casefold() for cell in cells]
        pieces = {piece.strip() for cell in bare for piece in cell.split(";")}
        with_commas = [cell for cell in bare if "," in cell and ";" not in cell]
        halves = [[half.strip() for half in cell.split(",")] for cell in with_commas]
        if not halves or any(map(pieces.issuperset, halves)):
            return False

        has_semicolons = any(";" in cell for cell in bare)
        recurs = any(map(pieces.intersection, halves))
        if has_semicolons and not recurs:
            return True
        if not has_semicolons and (recurs or not all(map(_SURNAME_FIRST.fullmatch, with_commas))):
            return False
        links = "".join(cell for own in grid.having(*LINKS) for cell in grid.filled(own))
        is_one = has_semicolons or grid.sheet.separator == ";" or ";" in links
        example = listing([cells[bare.index(with_commas[0])]])
        count = "one person" if is_one else "several"
        grid.doubts.append(
            f"took {example} in {grid.header[k]!r} for {count}: "
            "a semicolon between two names, or after a single one, settles it"
        )
        return is_one


def assignments_by_row(grid: Grid) -> list[list[Assignment]]:
    """By index in `Grid.mode_rows`: all that the columns of names and of loads give."""
    columns = grid.having("resources")
    loads = [k for k in grid.about("assignments") if grid.filled(k)]
    by_row: list[list[Assignment]] = [[] for _ in grid.mode_rows]
    for k in loads:
        if all(_LOADS.fullmatch(cell.replace(" ", "")) for cell in grid.filled(k)):
            grid.use(k)
            by_row = _by_loads(grid, k, next(iter(columns), None))
        elif any(map(grid.filled, columns)):
            grid.doubt_column(k, "is NOT applied, since another column names the resources")
        else:
            grid.roles[k] = "resources"
            columns.append(k)

    has_loads = list(map(bool, by_row))
    for k in columns:
        lists = Lists(grid, k)
        for i, (row, cells) in enumerate(grid.mode_rows):
            if cells[k] and not (has_loads[i] and k == columns[0]):
                with at(row):
                    by_row[i] += lists.read(cells[k])
    for k in grid.about("load")[:1] if columns else ():
        _scale_by_column(grid, k, by_row)
    return by_row


def _by_loads(grid: Grid, k: int, names: int | None) -> list[list[Assignment]]:
    """An id is that of the list of people. Without the list, the row's names stand in its order."""
    people = {own[0]: own[1] for _, own in grid.sorted.people if len(own) > 1}
    entries = []
    for _, cells in grid.mode_rows:
        cell = "" if cells[k].casefold() in NOTHING else cells[k].replace(" ", "")
        entries.append([entry.split(":") for entry in cell.split(";") if entry])
        listed = [] if names is None else cells[names].split(";")
        for (person, _), name in (
            zip(entries[-1], listed) if len(listed) == len(entries[-1]) else ()
        ):
            people.setdefault(person, name.strip())
    return [
        [
            Assignment(
                people.get(person) or f"resource {person}",
                Fraction(load.replace(",", ".")) / _PERCENT,
            )
            for person, load in own
        ]
        for own in entries
    ]


def _scale_by_column(grid: Grid, k: int, by_row: list[list[Assignment]]) -> None:
    """A row's load, as in Smartsheet's `% Allocation`, holds for all whom it names without one."""
    loads = {}
    for i, (row, cells) in enumerate(grid.mode_rows):
        if cells[k].casefold() not in NOTHING:
            with at(row):
                loads[i] = read_amount(cells[k], f"the {grid.header[k]}")
    has_signs = any("%" in cell for cell in grid.filled(k))
    whole = _PERCENT if not has_signs and max(loads.values(), default=0) >= _LEAST_PERCENT else 1
    grid.use(k)
    for i, load in loads.items():
        by_row[i] = [
            own._replace(amount=Fraction(load, whole)) if own.amount == 1 else own
            for own in by_row[i]
        ]
