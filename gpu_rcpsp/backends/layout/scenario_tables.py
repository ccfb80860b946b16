"""An instance with scenarios, as the tables that every backend reads."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...model.rounding import divide_up, round_up
from .block import offsets_of
from .header import DTYPES, SHEET, constant
from .packing import Packing
from .tables import EventSpace, Scenarios, Tables, WorkspaceSizes, build_tables, rows_by_mode_index

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from ...model.instance import Instance
    from ...model.parts import Parts
    from ...model.uncertainty.ticks import Ticks

BY_PROFILE = constant("BY_PROFILE")
BY_EVENTS = constant("BY_EVENTS")
BY_SMALL_EVENTS = constant("BY_SMALL_EVENTS")
_CHAIN_STEP = constant("CHAIN_STEP")
_GROUP_SIZE = constant("GROUP_SIZE")
_HALF_SHEET = constant("HALF_SHEET")
_SET_BITS = constant("SET_BITS")
_SET_BYTES = _SET_BITS // 8
_WORD_BYTES = 8  # of an event, of a group's amounts, and of a ranked activity
_SMALL_PLANES = constant("SMALL_PLANES")
# Each row fills a set for every level. With more levels, that would outweigh its scenarios.
_MOST_LEVELS = 4096
_ARRAY_BYTES = 64  # a CPU's widest load, to which the arrays are aligned


def tables_with(instance: Instance, ticks: Ticks | None) -> Tables:
    """With the scenarios, if there are any."""
    return build_tables(instance) if ticks is None else _build_scenario_tables(ticks)


def _build_scenario_tables(ticks: Ticks) -> Tables:
    instance = ticks.envelope
    modes = instance.parts.modes
    scenarios = Scenarios(
        ticks=_in_sheets(ticks.durations),
        column=rows_by_mode_index(modes),
        tick=ticks.length,
        columns=len(modes.durations),
        method=BY_PROFILE,
        bundle_size=1,
        lateness_weight=ticks.lateness_weight,
    )
    packing = Packing.of(modes.held, modes.most(modes.held), instance.parts.resources.capacities)
    if _suits_events(ticks, packing):
        tables = build_tables(instance)
        is_narrow = ticks.scenarios_per_row <= _HALF_SHEET
        scenarios = scenarios._replace(bundle_size=_HALF_SHEET if is_narrow else SHEET)
        scenarios = _with_events(scenarios, tables, instance.parts, packing)
    else:
        tables = build_tables(instance, ticks.per_unit)
    tables = tables._replace(scenarios=scenarios)
    return tables._replace(workspace=WorkspaceSizes.of(tables).laid_out())


def _in_sheets(durations: NDArray[np.int32]) -> NDArray[np.int32]:
    count, columns = durations.shape
    by_column = durations.T
    if count % SHEET:
        by_column = np.zeros((columns, round_up(count, SHEET)), np.int32)
        by_column[:, :count] = durations.T
    return by_column.reshape(columns, -1, SHEET).transpose(1, 0, 2)


def _suits_events(ticks: Ticks, packing: Packing) -> bool:
    """There an activity's demands are the same in all scenarios, and so it cannot take no time."""
    parts = ticks.envelope.parts
    has_demands = parts.modes.held[:, packing.binding].any(axis=1)
    vanishes = ticks.durations.min(axis=0) == 0
    levels = sum(packing.capacities) + len(packing.capacities)
    return not parts.is_timed and not (has_demands & vanishes).any() and levels <= _MOST_LEVELS


def _with_events(scenarios: Scenarios, tables: Tables, parts: Parts, packing: Packing) -> Scenarios:
    """The last group is filled up with resources that nobody needs."""
    binding = packing.binding
    groups = max(divide_up(len(binding), _GROUP_SIZE), 1)
    capacities = np.zeros(groups * _GROUP_SIZE, np.int64)
    capacities[: len(binding)] = packing.capacities
    demands = np.zeros((scenarios.columns, len(capacities)), np.int64)
    demands[:, : len(binding)] = (parts.modes.held // packing.units)[:, binding]
    greatest = np.minimum(demands.max(axis=0), capacities)
    first_level = np.append(0, (greatest + 1).cumsum())

    chain = parts.network.chains(parts.flat.order)
    set_parts = tables.n // _SET_BITS + 1
    most_predecessors = int(np.bincount(parts.network.arcs[:, 1]).max(initial=0))
    planes = max(most_predecessors.bit_length(), _SMALL_PLANES)
    is_small = set_parts == 1 and groups == 1 and planes == _SMALL_PLANES
    scenarios = scenarios._replace(
        method=BY_SMALL_EVENTS if is_small else BY_EVENTS,
        chain=chain,
        demands=_in_groups(demands),
        capacities=_in_groups(first_level[:-1] + capacities),
        top_levels=_in_groups(first_level[:-1] + greatest),
        first_level=first_level,
        chains=round_up(int(chain.max()) + 1, _CHAIN_STEP * SHEET // scenarios.bundle_size),
        parts=set_parts,
        planes=planes,
        groups=groups,
        levels=int(first_level[-1]),
    )
    return scenarios._replace(space=_event_space(scenarios, tables))


def _in_groups(amounts: NDArray[np.int64]) -> NDArray[np.uint64]:
    """A mode that is not usable may overflow its field, but is never read."""
    return amounts.astype(np.uint16).view(np.uint64)


def _event_space(scenarios: Scenarios, tables: Tables) -> EventSpace:
    """Ranking a row borrows the room of the finishes, which come first: its sort, and the ranks."""
    n = tables.n
    set_bytes = _SET_BYTES * scenarios.parts
    outside_registers = 0 if scenarios.method == BY_SMALL_EVENTS else SHEET  # scenarios
    for_ranking = tables.sort_bytes + DTYPES["i32"].itemsize * n
    sizes = EventSpace(
        finishes=max(_WORD_BYTES * scenarios.bundle_size * scenarios.chains, for_ranking),
        counters=set_bytes * outside_registers * scenarios.planes,
        ready=set_bytes * outside_registers,
        spare=_WORD_BYTES * outside_registers * scenarios.groups,
        rank=0,
        activities=_WORD_BYTES * n,
        demands=_WORD_BYTES * n * scenarios.groups,
        successors=set_bytes * n,
        fitting=set_bytes * scenarios.levels,
        bytes=0,
    )
    return EventSpace(*offsets_of(sizes[:-1], _ARRAY_BYTES))._replace(rank=tables.sort_bytes)
