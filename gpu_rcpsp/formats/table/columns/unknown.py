"""Decides on the columns that have no role: each is a resource, is ignored, or must be settled."""

import re
from collections.abc import Callable
from typing import NamedTuple

from ....errors import InstanceError
from ...account import capacity_option, column_option, listing
from .. import headings
from ..cells import LONGEST_NUMBER, NOTHING, NUMBER, TICKS, YES
from ..grid import Grid
from ..values.amounts import AMOUNT

_NUMERIC = re.compile(rf"{NUMBER}\s*%?")
# Headings on these topics are too short or too common to be trusted, unless they were used.
_VAGUE_TOPICS = "", "from", "to", "load"
_LONGEST_ABBREVIATION = 4

AreIds = Callable[[list[str]], bool]  # whether cells all name rows


class _Question(NamedTuple):
    column: int
    cause: str
    option: str  # that settles it, if it is what it seems


def settle_columns(grid: Grid, are_ids: AreIds, has_links: bool) -> None:
    """Gives the resources their role, and raises one error for all columns that are in question."""
    questions = []
    for k in grid.having("", "resource"):
        if k in grid.accounted_for:
            continue
        if _is_resource(grid, k):
            grid.roles[k] = "resource"
        else:
            questions.append(_question(grid, k, are_ids, has_links))
    _ask(grid, list(filter(None, questions)))


def is_ticked(cells: list[str]) -> bool:
    return bool(cells) and all(cell.casefold() in TICKS for cell in cells)


def _is_known(grid: Grid, k: int) -> bool:
    title = grid.header[k]
    has_topic = grid.topics[k] not in _VAGUE_TOPICS and len(title) > _LONGEST_ABBREVIATION
    return has_topic or headings.is_harmless(title) or headings.looks_like_a_constraint(title)


def _is_mostly(cells: list[str], form: re.Pattern[str]) -> bool:
    matching = {cell for cell in set(cells) if form.fullmatch(cell[: LONGEST_NUMBER + 1])}
    return 2 * sum(map(matching.__contains__, cells)) > len(cells)


def _is_resource(grid: Grid, k: int) -> bool:
    if not grid.header[k]:
        return False
    if grid.roles[k] or grid.has_capacity(k):
        return True
    if _is_known(grid, k):
        return False
    cells = grid.filled(k)
    has_limit = any(own[k].casefold() not in NOTHING for _, own in grid.capacity_rows)
    return is_ticked(cells) or (has_limit and _is_mostly(cells, _NUMERIC))


def _question(grid: Grid, k: int, are_ids: AreIds, has_links: bool) -> _Question | None:
    """A column that need not be settled may still get a warning."""
    title = grid.header[k]
    cells = grid.filled(k)
    is_known = _is_known(grid, k)
    is_constraint = headings.looks_like_a_constraint(title)
    as_links = column_option(title, "predecessors")
    if not cells:
        return None
    if not title:
        return _Question(k, f"the column holds {cells[0][:40]!r} but has no heading", "")
    if not is_known and _is_mostly(cells, _NUMERIC):
        return _Question(k, f"the resource {title!r} has no capacity", capacity_option(title))
    if not has_links and (not is_known or (is_constraint and are_ids(cells))):
        cause = f"{title!r} is unknown, and there is no 'predecessors' column"
        return _Question(k, cause, as_links if are_ids(cells) else column_option(title, "ignore"))

    if headings.may_name_resources(title) and not _is_mostly(cells, AMOUNT):
        as_resources = column_option(title, "resources")
        grid.doubt_column(k, f"may name resources, and is NOT applied: {as_resources} applies it")
    elif is_constraint and not grid.topics[k]:
        grid.doubt_column(k, "looks like a constraint, which is NOT applied")
    elif not all(map(str.isdigit, cells)) and are_ids(cells):
        grid.doubt_column(
            k, f"holds nothing but ids: if they are links, quote the list or give {as_links}"
        )
    elif not is_known and _is_mostly(
        ["1" if own.casefold() in YES else own for own in cells], AMOUNT
    ):
        cause = "looks like a resource, but has no capacity, and is NOT applied"
        grid.doubt_column(k, f"{cause}: give {capacity_option(title)}")
    return None


def _ask(grid: Grid, questions: list[_Question]) -> None:
    if not questions:
        return
    parts = ["; ".join(f"{grid.place(own.column)}: {own.cause}" for own in questions)]
    options = " ".join(own.option for own in questions if own.option)
    titles = [grid.header[own.column] for own in questions if own.option]
    ignoring = " ".join(column_option(title, "ignore") for title in titles)
    if options != ignoring:
        parts.append(f"If they are what they seem, add to the command: {options}")
    if "--capacity" in options:
        parts.append("A row with the id 'capacity' can give the capacities too")
    if ignoring:
        parts.append(f"To leave them out, add: {ignoring}")
        parts.append("Any role can stand for 'ignore', such as 'predecessors'")
    raise InstanceError(". ".join(parts))


def name_the_ignored(grid: Grid) -> None:
    unused = [k for k in grid.having("", "ignore") if k not in grid.accounted_for]
    ignored = [grid.header[k] for k in unused if not grid.settled[k]]
    if any(ignored):
        grid.notes.append(f"ignored the columns {listing(ignored, 60)} (see --column)")
