"""A table's demands, capacities and budgets as the whole numbers of an `Instance`."""

from collections.abc import Sequence
from fractions import Fraction
from math import lcm
from typing import NamedTuple

from ....errors import InstanceError
from ....model.arguments import Arguments
from ....model.parts.resources import peak_capacity
from ...account import capacity_option, listing
from ..columns.resources import Resource
from ..grid import Grid
from ..values.amounts import Amount
from . import Plan

_PERCENT = 100  # Fractions are counted in hundredths where those will do, which users can read.


class ModeRow(NamedTuple):
    """A mode of an activity that is work, and no summary."""

    activity: int  # its index in `Grid.rows`
    row: int  # its own index in `Grid.mode_rows`
    activity_id: str
    duration: int


def tabulate(plan: Plan, resources: list[Resource], elsewhere: dict[str, Amount]) -> Arguments:
    """`elsewhere` are the capacities on another sheet, by the resource's name in lower case."""
    grid = plan.grid
    ids = plan.written.ids
    modes = [ModeRow(j, i, ids[j], plan.durations[i]) for j in plan.work for i in grid.modes[j]]
    stated = {own.name.casefold() for own in resources if own.capacities}
    given = {name: amount for name, amount in elsewhere.items() if name not in stated}
    given |= _given_capacities(grid, resources)
    # A resource with both a budget and a capacity is doubly constrained.
    renewable = [
        own
        for own in resources
        if own.budget is None or own.capacities or own.name.casefold() in given
    ]
    spent = [own for own in resources if own.budget is not None]
    arguments = _renewables(grid, renewable, given, plan.capacity_times, modes)
    arguments.update(_budgets(grid, spent, modes))
    return arguments


def _given_capacities(grid: Grid, resources: list[Resource]) -> dict[str, int]:
    """Those of the options, by the resource's name in lower case."""
    known = {resource.name.casefold() for resource in resources}
    given = {}
    for name, capacity in (grid.options.capacities or {}).items():
        folded = name.strip().casefold()
        if grid.options.strict and folded not in known:
            raise InstanceError(f"a capacity is given for {name!r}, which is not a resource column")
        given[folded] = capacity
    return given


def _renewables(
    grid: Grid,
    resources: list[Resource],
    given: dict[str, Amount],
    times: Sequence[int],
    modes: Sequence[ModeRow],
) -> Arguments:
    moments = sorted({0, *times})
    demands = []  # [resource][mode]
    steps = []  # [resource][moment]
    assumed = []
    _check_each_has_a_capacity(resources, given, times)
    for resource in resources:
        stated = {times[i]: capacity for i, capacity in resource.capacities.items()}
        if resource.name.casefold() in given:
            stated[0] = given[resource.name.casefold()]
        is_assumed = 0 not in stated
        if is_assumed:
            stated[0] = resource.default or 0
            assumed.append(resource.name)
        capacities = _at_each(moments, stated)
        _check_demands_fit(grid, resource, capacities, modes, is_assumed)

        amounts = [resource.demands.get(mode.row, 0) for mode in modes]
        parts = _parts_of_a_unit(grid, resource, {*capacities, *amounts})
        demands.append([int(amount * parts) for amount in amounts])
        steps.append([int(capacity * parts) for capacity in capacities])
    if assumed:
        grid.notes.append(f"took a capacity of 1 for {listing(assumed)} (see --capacity)")
    return Arguments(
        demands=list(zip(*demands)),
        capacities=[own[0] for own in steps],
        capacity_changes=list(zip(moments, *steps))[1:],
        resources=[resource.name for resource in resources],
    )


def _check_each_has_a_capacity(
    resources: list[Resource], given: dict[str, Amount], times: Sequence[int]
) -> None:
    lacking = [
        own.name
        for own in resources
        if own.default is None
        and own.name.casefold() not in given
        and all(times[i] for i in own.capacities)
    ]
    if lacking:
        raise InstanceError(
            f"the resource {' and '.join(map(repr, lacking))} has no capacity at time 0: add a row "
            f"with the id 'capacity', or give {' '.join(map(capacity_option, lacking))}"
        )


def _at_each(moments: list[int], stated: dict[int, Amount]) -> list[Amount]:
    """A capacity holds until another is stated."""
    capacities = [stated[0]]
    for moment in moments[1:]:
        capacities.append(stated.get(moment, capacities[-1]))
    return capacities


def _check_demands_fit(
    grid: Grid,
    resource: Resource,
    capacities: list[Amount],
    modes: Sequence[ModeRow],
    is_assumed: bool,
) -> None:
    """`Instance` checks this too, but cannot name the row. One of several modes need not fit."""
    peak = max(capacities)
    for mode in modes if max(resource.demands.values(), default=0) > peak else ():
        demand = resource.demands.get(mode.row, 0)
        is_only_mode = len(grid.modes[mode.activity]) == 1
        if mode.duration and is_only_mode and demand > peak:
            capacity = peak_capacity(f"{float(peak):.12g}", len(set(capacities)) > 1)
            hint = f": give {capacity_option(resource.name)}" if is_assumed else ""
            raise InstanceError(
                f"row {grid.rows[mode.activity][0]}: activity {mode.activity_id} has a demand of "
                f"{float(demand):.12g} for resource {resource.name}, above {capacity}{hint}"
            )


def _budgets(grid: Grid, resources: list[Resource], modes: Sequence[ModeRow]) -> Arguments:
    budgets = []
    uses = []  # [resource][mode]
    for resource in resources:
        budget = resource.budget or 0
        amounts = [resource.demands.get(mode.row, 0) for mode in modes]
        parts = _parts_of_a_unit(grid, resource, {budget, *amounts})
        budgets.append(int(budget * parts))
        uses.append([int(amount * parts) for amount in amounts])
    names = [resource.name for resource in resources]
    return Arguments(budgets=budgets, uses=list(zip(*uses)), budget_names=names)


def _parts_of_a_unit(grid: Grid, resource: Resource, amounts: set[Amount]) -> int:
    """What makes all the amounts whole."""
    parts = lcm(*{Fraction(amount).denominator for amount in amounts})
    if parts > 1:
        parts = lcm(parts, _PERCENT)
        grid.notes.append(f"{resource.name!r} is counted in parts of 1/{parts}")
    return parts
