"""Which rows are summaries, and which rows lie under each."""

import re
from collections.abc import Mapping, Sequence
from enum import Enum
from typing import NamedTuple

from ....errors import InstanceError
from ..cells import LONGEST_PHRASE, NO, count_filled, whole
from ..grid import Grid
from ..headings import key
from ..sheet import at
from .kinds import Kinds

_DEEPEST = 100
_LEAST_INDENT = 2  # for a single row, since one space may be a slip

Below = dict[int, list[int]]  # for a row, those under it at any depth


class Sign(Enum):
    """What makes a row look like a summary, where no column says so."""

    CODE = "its code"
    INDENT = "the indent below it"
    GROUP = "the grouped rows below it"
    TYPE = "its type"
    PROJECT = "the WBS 0"


class Outline(NamedTuple):
    """The `guesses` among the summaries hold only if their durations bear them out."""

    below: Below
    guesses: dict[int, Sign]
    is_by_wbs: bool


def find_outline(grid: Grid, ids: Sequence[str], kinds: Kinds) -> Outline:
    by_level = _by_level(grid)
    below = _by_wbs(grid, kinds) if by_level is None else by_level
    is_by_wbs = by_level is None and bool(below)
    guesses = {}
    if not below and by_level is None:
        below, sign = _guessed(grid, ids, kinds)
        guesses = {j: sign for j in below if sign and j not in kinds.summaries}
    if not below and kinds.summaries:
        below = _by_flags(grid, ids, sorted(kinds.summaries))
    if _begins_with_project_row(grid):
        below[0] = list(range(1, len(grid.rows)))
        guesses[0] = Sign.PROJECT
    return Outline({j: [] for j in kinds.summaries} | below, guesses, is_by_wbs)


def _by_level(grid: Grid) -> Below | None:
    k = grid.one("level")
    if k is None or not grid.filled(k):
        return None
    levels = []
    for row, cells in grid.rows:
        with at(row):
            levels.append(whole(cells[k], "the outline level"))
    return _by_depth(grid, levels)


def _by_wbs(grid: Grid, kinds: Kinds) -> Below:
    for k in grid.having("wbs"):
        below = {} if _is_folder(grid, k) else _by_code(grid.column(k))
        below = {j: members for j, members in below.items() if j not in kinds.work}
        if below:
            return below
    return {}


def _is_folder(grid: Grid, k: int) -> bool:
    """Primavera's WBS code is that of the folder that holds an activity."""
    has_activity_ids = any(key(grid.header[own]) == "activityid" for own in grid.having("id"))
    return has_activity_ids and not grid.settled[k]


def _begins_with_project_row(grid: Grid) -> bool:
    """Microsoft Project gives the WBS 0 to a first row that stands for the whole project."""
    codes = grid.column(next(iter(grid.having("wbs")), None))
    has_levels = any(map(grid.filled, grid.having("level")))
    return not has_levels and len(codes) > 1 and codes[0] == "0" and codes.count("0") == 1


def _guessed(grid: Grid, ids: Sequence[str], kinds: Kinds) -> tuple[Below, Sign | None]:
    """By the first sign that the table shows. A row that is said to be work is none."""
    flags = grid.column(grid.one("summary"))
    work = kinds.work | {j for j, cell in enumerate(flags) if cell.casefold() in {*NO, "0"}}
    codes = [grid.column(k) for k in grid.having("wbs")]
    codes += [list(ids) for k in grid.having("id") if not grid.settled[k]]
    grouped = {row + 1: level for row, level in grid.page.levels.items()}
    readings = [(_by_code(own), Sign.CODE) for own in codes]
    readings += [
        (_by_indent(grid, k), Sign.INDENT) for k in grid.having("name") + grid.having("id")
    ]
    readings.append((_by_depth(grid, _of_rows(grid, grouped)), Sign.GROUP))
    readings.append((_up_to_the_next(grid, sorted(kinds.like_summaries)), Sign.TYPE))
    for below, sign in readings:
        kept = {j: members for j, members in below.items() if members and j not in work}
        if kept:
            return kept, sign
    return {}, None


def _of_rows(grid: Grid, by_number: Mapping[int, int]) -> list[int]:
    return [by_number.get(row, 0) for row, _ in grid.rows]


def _by_indent(grid: Grid, k: int) -> Below:
    """Numbers are padded to stand right, which tells nothing."""
    if all(map(str.isdigit, grid.column(k))):
        return {}
    indents = _of_rows(grid, grid.sheet.indents(k))
    return {
        j: members
        for j, members in _by_depth(grid, indents).items()
        if len(members) > 1 or indents[members[0]] - indents[j] >= _LEAST_INDENT
    }


def _by_depth(grid: Grid, depths: Sequence[int]) -> Below:
    below: Below = {}
    above: list[int] = []
    for j, depth in enumerate(depths):
        above = [parent for parent in above if depths[parent] < depth]
        if len(above) > _DEEPEST:
            raise InstanceError(
                f"row {grid.rows[j][0]}: the outline exceeds the limit of {_DEEPEST} levels"
            )
        for parent in above:
            below.setdefault(parent, []).append(j)
        above.append(j)
    return below


def _by_flags(grid: Grid, ids: Sequence[str], flagged: list[int]) -> Below:
    below = _up_to_the_next(grid, flagged)
    for j in flagged[:-1]:
        if not below[j]:
            raise InstanceError(
                f"row {grid.rows[j][0]}: the summary row {ids[j]!r} is followed by another, so "
                "its members are unknown: export the outline level or the WBS too"
            )
    grid.notes.append("took the rows up to the next summary row for a summary's members")
    return below


def _up_to_the_next(grid: Grid, rows: list[int]) -> Below:
    return {j: list(range(j + 1, end)) for j, end in zip(rows, [*rows[1:], len(grid.rows)])}


def _by_code(codes: Sequence[str]) -> Below:
    """A spreadsheet may have taken a code such as 2.1 for a number, and given it a comma."""
    codes = [re.sub(r"^(\d+),(\d+)$", r"\1.\2", code) for code in codes]
    bare = [
        re.sub(r"(\.0+)?\.?$", "", code) if len(code) < LONGEST_PHRASE else "" for code in codes
    ]
    index = {code: j for j, code in enumerate(bare) if code}
    below: Below = {}
    if len(index) < count_filled(bare):  # Primavera gives an activity its group's code.
        return below
    for j, code in enumerate(bare):
        parent = code.rpartition(".")[0]
        while parent:
            if parent in index:
                below.setdefault(index[parent], []).append(j)
            parent = parent.rpartition(".")[0]
    return below
