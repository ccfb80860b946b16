"""A table's resources: a column for each, or one column that names them."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction

from ....errors import InputError, InstanceError
from ....model.limits import check_resources
from .. import headings
from ..cells import LONGEST_NUMBER, LONGEST_PHRASE, NO, NOTHING, NUMBER, TICKS, YES, number
from ..grid import Grid
from ..sheet import at

_AMOUNT = re.compile(rf"({NUMBER})\s*(%|[^\W\d][\w .]{{0,20}})?")
_ASSIGNMENT = re.compile(
    r"(?P<a>.+?)\s*[\[(]\s*(?P<x>\d[^][()]*)[])]|(?P<b>.+?)(?:\s[x×*]|"
    r"\s?[:=])\s*(?P<y>\d[\d.,]*%?)|"
    r"(?P<z>\d+)\s*[x×*]?\s+(?P<c>\D.*)"
)
# A bare capacity from here on, beside demands in percent, is probably in percent too.
_LIKE_PERCENT = 50

Amount = int | Fraction


@dataclass
class Resource:
    name: str
    demands: dict[int, Amount] = field(default_factory=dict)  # by index in `Grid.mode_rows`
    capacities: dict[int, Amount] = field(default_factory=dict)  # by index in `Grid.capacity_rows`
    budget: Amount | None = None
    default: int | None = None


def _amount(cell: str, what: str) -> Amount:
    folded = cell.casefold()
    if folded in NOTHING or folded in NO or folded in YES:
        return 1 if folded in YES else 0
    found = _AMOUNT.fullmatch(cell) if len(cell) <= LONGEST_NUMBER else None
    value = number(found[1].strip() if found else cell, what)
    if value < 0:
        raise InputError(f"{what} {cell!r} is negative")
    return Fraction(value, 100) if found and found[2] == "%" else value


def _assignments(cell: str) -> Iterator[tuple[str, Amount]]:
    separators = r"[;\n|]" if ";" in cell else r"[,\n|](?![^][()]*[])])"
    for piece in map(str.strip, re.split(separators, cell)):
        found = _ASSIGNMENT.fullmatch(piece) if len(piece) < LONGEST_PHRASE else None
        if found:
            name = found["a"] or found["b"] or found["c"]
            yield name, _amount(found["x"] or found["y"] or found["z"], f"the amount of {name}")
        elif piece.casefold() not in NOTHING:
            yield piece, 1


def find_resources(grid: Grid, are_ids: Callable[[list[str]], bool]) -> list[Resource]:
    """Decides on each column without a role. `are_ids` tells whether cells all name rows."""
    resources: dict[str, Resource] = {}
    taken = {grid.header[k].casefold() for k in grid.having("id", "name", "duration")}
    for k in grid.having("", "resource"):
        if not _is_resource(grid, k, are_ids):
            continue
        title = grid.header[k]
        if title.casefold() in {*resources, *taken}:
            raise InstanceError(f"{grid.place(k)}: the heading {title!r} is repeated")
        grid.roles[k] = "resource"
        check_resources(len(resources) + 1)
        resources[title.casefold()] = _read_column(grid, k)
    for k in grid.having("resources"):
        _read_assignments(grid, k, resources)
    _read_budgets(grid, resources)
    return list(resources.values())


def _read_column(grid: Grid, k: int) -> Resource:
    title = grid.header[k]
    resource = Resource(title, default=1 if _is_ticked(grid.filled(k)) else None)
    for j, (row, cells) in enumerate(grid.mode_rows):
        if cells[k]:
            with at(row):
                resource.demands[j] = _amount(cells[k], f"the demand for {title}")
    in_percent = any("%" in cell for cell in grid.filled(k))
    for i, (row, cells) in enumerate(grid.capacity_rows):
        if cells[k].casefold() not in NOTHING:
            with at(row):
                resource.capacities[i] = _capacity(cells[k], title, in_percent)
    return resource


def _capacity(cell: str, title: str, demands_in_percent: bool) -> Amount:
    capacity = _amount(cell, f"the capacity of {title}")
    if demands_in_percent and "%" not in cell and capacity >= _LIKE_PERCENT:
        raise InputError(
            f"the demands for {title} are in percent: write {cell}% if its capacity is too"
        )
    return capacity


def _read_assignments(grid: Grid, k: int, resources: dict[str, Resource]) -> None:
    """Takes a column that names resources, and adds those that are new."""
    for rows, is_capacity in (grid.mode_rows, False), (grid.capacity_rows, True):
        for index, (row, cells) in enumerate(rows):
            with at(row):
                for name, amount in _assignments(cells[k]):
                    own = resources.setdefault(name.casefold(), Resource(name, default=1))
                    amounts = own.capacities if is_capacity else own.demands
                    amounts[index] = amounts.get(index, 0) + amount
                    check_resources(len(resources))


def _read_budgets(grid: Grid, resources: dict[str, Resource]) -> None:
    for row, cells in grid.budget_rows:
        with at(row):
            given = [pair for k in grid.having("resources") for pair in _assignments(cells[k])]
            for k in grid.having("resource"):
                if cells[k].casefold() not in NOTHING:
                    given.append(
                        (grid.header[k], _amount(cells[k], f"the budget of {grid.header[k]}"))
                    )
            for name, amount in given:
                own = resources.get(name.casefold())
                if own is None or own.budget is not None:
                    raise InputError(f"the budget of {name} is repeated, or nothing uses it")
                own.budget = amount


def _beginning(cell: str) -> str:
    """Enough of it to tell whether it looks like an amount."""
    return cell[: LONGEST_NUMBER + 1]


def _is_ticked(cells: list[str]) -> bool:
    return bool(cells) and all(cell.casefold() in TICKS for cell in cells)


def _is_resource(grid: Grid, k: int, are_ids: Callable[[list[str]], bool]) -> bool:
    title = grid.header[k]
    cells = grid.filled(k)
    if cells and not title:
        raise InstanceError(
            f"{grid.place(k)}: the column holds {cells[0][:40]!r} but has no heading"
        )
    numbers = [cell for cell in cells if re.fullmatch(rf"{NUMBER}\s*%?", _beginning(cell))]
    is_known = headings.is_harmless(title) or headings.looks_like_a_constraint(title)
    is_numeric = not is_known and 2 * len(numbers) > len(cells)
    if title and (grid.roles[k] or grid.has_capacity(k) or (not is_known and _is_ticked(cells))):
        return True
    if is_numeric and any(own[k].casefold() not in NOTHING for _, own in grid.capacity_rows):
        return True
    settle = f"--column '{title}=ROLE'"
    if is_numeric:
        raise InstanceError(
            f"{grid.place(k)}: the resource {title!r} has no capacity: add a row with the id "
            f"'capacity' or give --capacity '{title}=N'; if it is no resource, say what it is with "
            f"{settle}, such as ignore or predecessors"
        )
    if cells:
        _remark_on_unused(grid, k, is_known, are_ids)
    return False


def _remark_on_unused(
    grid: Grid, k: int, is_known: bool, are_ids: Callable[[list[str]], bool]
) -> None:
    """Raises, or leaves a note, if a column without a role looks as if it should have one."""
    title = grid.header[k]
    cells = grid.filled(k)
    may_link = not is_known or (headings.looks_like_a_constraint(title) and are_ids(cells))
    if may_link and not grid.having(*headings.LINKS):
        raise InstanceError(
            f"{grid.place(k)}: there is no 'predecessors' column among {grid.listed()}: give "
            f"--column '{title}=predecessors' if it is that, or else '{title}=ignore'"
        )
    amounts = [
        cell for cell in cells if cell.casefold() in YES or _AMOUNT.fullmatch(_beginning(cell))
    ]
    if headings.looks_like_a_constraint(title):
        grid.notes.append(f"{title!r} looks like a constraint, which is NOT applied")
    elif not all(map(str.isdigit, cells)) and are_ids(cells):
        grid.notes.append(
            f"{title!r} holds nothing but ids: if they are links, quote the list or give "
            f"--column '{title}=predecessors'"
        )
    elif not is_known and 2 * len(amounts) > len(cells):
        grid.notes.append(
            f"{title!r} looks like a resource, but has no capacity, and is NOT applied: give "
            f"--capacity '{title}=N'"
        )
