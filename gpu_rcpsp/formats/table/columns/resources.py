"""A table's resources: a column for each, or columns that name them."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from ....errors import InputError, InstanceError
from ....model.limits import MAX_BUDGETS, MAX_RESOURCES, check_budgets, check_resources
from ..cells import NOTHING
from ..grid import Grid
from ..sheet import at
from ..values.amounts import Amount, read_amount, read_capacity
from .named import Assignment, Lists
from .unknown import is_ticked


@dataclass
class Resource:
    name: str
    demands: dict[int, Amount] = field(default_factory=dict)  # by index in `Grid.mode_rows`
    capacities: dict[int, Amount] = field(default_factory=dict)  # by index in `Grid.capacity_rows`
    budget: Amount | None = None
    default: int | None = None


def read_resources(grid: Grid, assignments: list[list[Assignment]]) -> list[Resource]:
    """`assignments` go by index in `Grid.mode_rows`."""
    columns = grid.having("resource")
    _check_counts(grid, columns)
    _spread_merged_cells(grid, set(columns))
    resources: dict[str, Resource] = {}
    taken = {grid.header[k].casefold() for k in grid.having("id", "name", "duration")}
    for k in columns:
        title = grid.header[k]
        if title.casefold() in {*resources, *taken}:
            raise InstanceError(f"{grid.place(k)}: the heading {title!r} is repeated")
        resources[title.casefold()] = _read_column(grid, k)

    def named(name: str) -> Resource:
        if name.casefold() not in resources:
            resources[name.casefold()] = Resource(name, default=1)
            if len(resources) > MAX_RESOURCES + MAX_BUDGETS:
                raise InstanceError(f"the resources exceed the limit of {MAX_RESOURCES}")
        return resources[name.casefold()]

    for i, own in enumerate(assignments):
        for name, amount in own:
            demands = named(name).demands
            demands[i] = demands.get(i, 0) + amount
    lists = {k: Lists(grid, k) for k in grid.having("resources")}
    for i, (row, cells) in enumerate(grid.capacity_rows):
        with at(row):
            for name, amount in _listed(lists, cells):
                capacities = named(name).capacities
                capacities[i] = capacities.get(i, 0) + amount
    _read_budgets(grid, lists, resources)
    return list(resources.values())


def _listed(lists: dict[int, Lists], cells: list[str]) -> Iterable[Assignment]:
    return (entry for k, own in lists.items() for entry in own.read(cells[k]))


def _check_counts(grid: Grid, columns: list[int]) -> None:
    """Before the cells are read, which takes long."""
    spent = [
        k for k in columns if any(own[k].casefold() not in NOTHING for _, own in grid.budget_rows)
    ]
    check_budgets(len(spent))
    check_resources(len(columns) - len(spent))


def _spread_merged_cells(grid: Grid, columns: set[int]) -> None:
    """An amount in a cell that is merged across several resources holds for each."""
    rows = dict(grid.mode_rows + grid.capacity_rows + grid.budget_rows) if grid.page.merged else {}
    for merged in grid.page.merged:
        first, *covered = merged.columns
        for cells in filter(None, (rows.get(row + 1) for row in merged.rows)):
            for k in columns.intersection(covered) if first in columns else ():
                cells[k] = cells[first]


def _read_column(grid: Grid, k: int) -> Resource:
    title = grid.header[k]
    filled = grid.filled(k)
    resource = Resource(title, default=1 if is_ticked(filled) else None)
    what = f"the demand for {title}"
    for i, (row, cells) in enumerate(grid.mode_rows):
        if cells[k]:
            with at(row):
                resource.demands[i] = read_amount(cells[k], what)
    in_percent = any("%" in cell for cell in filled)
    for i, (row, cells) in enumerate(grid.capacity_rows):
        if cells[k].casefold() not in NOTHING:
            with at(row):
                resource.capacities[i] = read_capacity(cells[k], title, in_percent)
    return resource


def _read_budgets(grid: Grid, lists: dict[int, Lists], resources: dict[str, Resource]) -> None:
    for row, cells in grid.budget_rows:
        with at(row):
            given = list(_listed(lists, cells))
            for k in grid.having("resource"):
                title = grid.header[k]
                if cells[k].casefold() not in NOTHING:
                    given.append(Assignment(title, read_amount(cells[k], f"the budget of {title}")))
            for name, amount in given:
                own = resources.get(name.casefold())
                if own is None or own.budget is not None:
                    raise InputError(f"the budget of {name} is repeated, or nothing uses it")
                own.budget = amount
