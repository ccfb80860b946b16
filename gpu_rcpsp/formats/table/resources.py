"""A table's resources: a column for each, or one column that names them."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from math import lcm

from ...errors import InputError, InstanceError
from ...model.arguments import Arguments
from ...model.limits import check_resources
from ...model.parts.resources import lasting_capacity
from . import headings
from .cells import NO, NOTHING, NUMBER, TICKS, YES, number
from .grid import Grid, listing
from .sheet import at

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
    in_percent: bool = False


def _amount(cell: str, what: str) -> Amount:
    folded = cell.casefold()
    if folded in NOTHING or folded in NO or folded in YES:
        return int(folded in YES)
    found = _AMOUNT.fullmatch(cell) if len(cell) <= 60 else None
    value = number(found[1].strip() if found else cell, what)
    if value < 0:
        raise InputError(f"{what} {cell!r} is negative")
    return Fraction(value, 100) if found and found[2] == "%" else value


def _assignments(cell: str) -> Iterator[tuple[str, Amount]]:
    separators = r"[;\n|]" if ";" in cell else r"[,\n|](?![^][()]*[])])"
    for piece in map(str.strip, re.split(separators, cell)):
        if found := _ASSIGNMENT.fullmatch(piece) if len(piece) < 200 else None:
            name = found["a"] or found["b"] or found["c"]
            yield name, _amount(found["x"] or found["y"] or found["z"], f"the amount of {name}")
        elif piece.casefold() not in NOTHING:
            yield piece, 1


def find_resources(grid: Grid, are_ids: Callable[[list[str]], bool]) -> list[Resource]:
    """Decides on each column without a role. `are_ids` tells whether cells all name rows."""
    resources: dict[str, Resource] = {}
    taken = {grid.header[k].casefold() for k in grid.having("id", "name", "duration")}
    for k in grid.having("", "resource"):
        title = grid.header[k]
        if not _is_resource(grid, k, are_ids):
            continue
        if title.casefold() in {*resources, *taken}:
            raise InstanceError(f"{grid.place(k)}: the heading {title!r} is repeated")
        grid.roles[k], resource = (
            "resource",
            resources.setdefault(title.casefold(), Resource(title)),
        )
        check_resources(len(resources))
        resource.default = 1 if _is_ticked(grid.filled(k)) else None
        resource.in_percent = any("%" in cell for cell in grid.filled(k))
        for j, (row, cells) in enumerate(grid.mode_rows):
            if cells[k]:
                with at(row):
                    resource.demands[j] = _amount(cells[k], f"the demand for {title}")
        for i, (row, cells) in enumerate(grid.capacity_rows):
            if cells[k].casefold() not in NOTHING:
                with at(row):
                    resource.capacities[i] = value = _amount(cells[k], f"the capacity of {title}")
                    if resource.in_percent and "%" not in cells[k] and value >= _LIKE_PERCENT:
                        raise InputError(
                            f"the demands for {title} are in percent: write {cells[k]}% if its "
                            f"capacity is too"
                        )
    for k in grid.having("resources"):
        for rows, is_capacity in (grid.mode_rows, False), (grid.capacity_rows, True):
            for index, (row, cells) in enumerate(rows):
                with at(row):
                    for name, amount in _assignments(cells[k]):
                        own = resources.setdefault(name.casefold(), Resource(name, default=1))
                        amounts = own.capacities if is_capacity else own.demands
                        amounts[index] = amounts.get(index, 0) + amount
                        check_resources(len(resources))
    _read_budgets(grid, resources)
    return list(resources.values())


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
                if (own := resources.get(name.casefold())) is None or own.budget is not None:
                    raise InputError(f"the budget of {name} is repeated, or nothing uses it")
                own.budget = amount


def _is_ticked(cells: list[str]) -> bool:
    return bool(cells) and all(cell.casefold() in TICKS for cell in cells)


def _is_resource(grid: Grid, k: int, are_ids: Callable[[list[str]], bool]) -> bool:
    title, cells = grid.header[k], grid.filled(k)
    if cells and not title:
        raise InstanceError(
            f"{grid.place(k)}: the column holds {cells[0][:40]!r} but has no heading"
        )
    amounts = sum(bool(_AMOUNT.fullmatch(cell[:61])) for cell in cells)
    numbers = sum(bool(re.fullmatch(rf"{NUMBER}\s*%?", cell[:61])) for cell in cells)
    is_known = headings.is_harmless(title) or headings.looks_like_a_constraint(title)
    is_numeric = not is_known and 2 * numbers > len(cells)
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
    if not cells:
        return False
    may_link = not is_known or (headings.looks_like_a_constraint(title) and are_ids(cells))
    if may_link and not grid.having(*headings.LINKS):
        raise InstanceError(
            f"{grid.place(k)}: there is no 'predecessors' column among {grid.listed()}: give "
            f"--column '{title}=predecessors' if it is that, or else '{title}=ignore'"
        )
    ticks = sum(cell.casefold() in YES for cell in cells)
    if headings.looks_like_a_constraint(title):
        grid.notes.append(f"{title!r} looks like a constraint, which is NOT applied")
    elif not all(map(str.isdigit, cells)) and are_ids(cells):
        grid.notes.append(
            f"{title!r} holds nothing but ids: if they are links, quote the list or give "
            f"--column '{title}=predecessors'"
        )
    elif not is_known and 2 * (ticks + amounts) > len(cells):
        grid.notes.append(
            f"{title!r} looks like a resource, but has no capacity, and is NOT applied: give "
            f"--capacity '{title}=N'"
        )
    return False


def tabulate(
    grid: Grid,
    resources: list[Resource],
    times: Sequence[int],
    rows: Sequence[int],
    working: Sequence[bool],
    ids: Sequence[str],
) -> Arguments:
    """The arguments of an `Instance`, for these activities. `working` is by row of modes, and
    `times` are those of the capacity rows."""
    given = {name.strip().casefold(): own for name, own in (grid.options.capacities or {}).items()}
    for name in (grid.options.capacities or {}) if grid.options.strict else ():
        if name.strip().casefold() not in [resource.name.casefold() for resource in resources]:
            raise InstanceError(f"a capacity is given for {name!r}, which is not a resource column")
    modes = [(j, i) for j in rows for i in grid.modes[j]]
    spent = [resource for resource in resources if resource.budget is not None]
    # A resource with both a budget and a capacity is doubly constrained.
    resources = [
        own
        for own in resources
        if own.budget is None or own.capacities or own.name.casefold() in given
    ]
    moments, demands, steps, assumed = sorted({0, *times}), [], [], []
    for resource in resources:
        at_time = {times[i]: value for i, value in resource.capacities.items()}
        if resource.name.casefold() in given:
            at_time[0] = given[resource.name.casefold()]
        elif 0 not in at_time:
            if resource.default is None:
                raise InstanceError(
                    f"the resource {resource.name!r} has no capacity at time 0: add a row with the "
                    f"id 'capacity', or give --capacity '{resource.name}=N'"
                )
            at_time[0] = resource.default
            assumed.append(resource.name)
        own = [at_time[0]]
        for moment in moments[1:]:
            own.append(at_time.get(moment, own[-1]))
        amounts = [resource.demands.get(i, 0) for _, i in modes]
        for (j, _), amount, works in zip(modes, amounts, working):
            if works and amount > own[-1] and len(grid.modes[j]) == 1:
                raise InstanceError(
                    f"row {grid.rows[j][0]}: activity {ids[j]} has a demand of "
                    f"{float(amount):.12g} "
                    f"for resource {resource.name}, above "
                    + lasting_capacity(f"{float(own[-1]):.12g}", len(set(own)) > 1)
                    + f": give --capacity '{resource.name}=N'" * (resource.name in assumed)
                )
        factor = _parts(grid, resource, {*own, *amounts})
        demands.append([int(amount * factor) for amount in amounts])
        steps.append([value * factor if factor == 1 else int(value * factor) for value in own])
    if assumed:
        grid.notes.append(f"took a capacity of 1 for {listing(assumed)} (see --capacity)")
    arguments = _tabulate_budgets(grid, spent, [i for _, i in modes])
    arguments["modes"] = [len(grid.modes[j]) for j in rows]
    arguments["demands"] = list(zip(*demands))
    arguments["capacities"] = [own[0] for own in steps]
    arguments["capacity_changes"] = list(zip(moments, *steps))[1:]
    arguments["resources"] = [resource.name for resource in resources]
    return arguments


def _tabulate_budgets(grid: Grid, resources: list[Resource], rows: list[int]) -> Arguments:
    columns = []
    for resource in resources:
        amounts = [resource.budget or 0, *(resource.demands.get(i, 0) for i in rows)]
        factor = _parts(grid, resource, set(amounts))
        columns.append([int(amount * factor) for amount in amounts])
    return {
        "budgets": [column[0] for column in columns],
        "uses": list(zip(*columns))[1:],
        "budget_names": [resource.name for resource in resources],
    }


def _parts(grid: Grid, resource: Resource, amounts: set[Amount]) -> int:
    """What makes all the amounts whole."""
    if (factor := lcm(*{Fraction(amount).denominator for amount in amounts})) > 1:
        factor = lcm(factor, 100)
        grid.notes.append(f"{resource.name!r} is counted in parts of 1/{factor}")
    return factor
