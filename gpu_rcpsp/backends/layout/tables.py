"""An instance as the flat tables that every backend reads."""

from __future__ import annotations

from itertools import accumulate
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..._cpu import link_activities
from ...model.lower_bounds import crude_bound
from ...model.rounding import round_up
from .block import ABSENT
from .header import DTYPES, LONGEST_SLOTTED, NO_MAKESPAN, WINDOW
from .packing import BYTEWISE_RESOURCES, Packing
from .timing import heads_of, link_records, most_repairs

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from ...model.instance import Instance
    from ...model.parts import Parts
    from ...model.parts.modes import Modes

# A profile has a slot for each unit of time only while times fit 16 bits, with room for a window,
_LONGEST_SLOTTED_HORIZON = 65_000
# and while its words take at most 4 MiB.
_MOST_SLOTS = 2**20
_SCAN = 128  # the entries that a warp looks at in one step
_STAGE_BYTES = 32 * 16  # for the activities that a warp's list pass has in hand
_VECTOR_BYTES = 16  # a GPU's widest load, to which a decoder's arrays are aligned
_VECTOR_WORDS = 8  # a CPU's, to which the rows of a profile are


class Workspace(NamedTuple):
    """Where a decoder's arrays begin in its memory, and how many bytes they take in all."""

    order: int
    finish: int
    modes: int
    when: int
    entries: int
    bytes: int


class EventSpace(NamedTuple):
    """kernels/common/layout.h describes the members."""

    finishes: int
    counters: int
    ready: int
    spare: int
    rank: int
    activities: int
    demands: int
    successors: int
    fitting: int
    bytes: int


class Scenarios(NamedTuple):
    """kernels/common/layout.h describes the members, and scenario_tables.py fills them."""

    ticks: np.ndarray
    column: np.ndarray
    tick: float
    columns: int
    method: int
    bundle_size: int
    lateness_weight: int
    # Only for the methods by events:
    chain: np.ndarray = ABSENT
    demands: np.ndarray = ABSENT
    capacities: np.ndarray = ABSENT
    top_levels: np.ndarray = ABSENT
    first_level: np.ndarray = ABSENT
    chains: int = 0
    parts: int = 0
    planes: int = 0
    groups: int = 0
    levels: int = 0
    space: EventSpace | None = None


class Tables(NamedTuple):
    """kernels/common/layout.h describes the members."""

    n: int
    words: int
    horizon: int
    reach: int
    longest_schedule: int
    longest: int
    slotted: bool
    bytewise: bool
    capacity: list[int]
    most_capacity: int
    critical_path: int
    crude_bound: int
    dense: bool
    stride: int
    buckets: int
    timed: bool
    steps: int
    mode_slots: int
    budgets: int
    activities: np.ndarray
    first_link: np.ndarray
    links: np.ndarray
    demand: np.ndarray
    bias: np.ndarray
    guards: np.ndarray
    byte_demand: np.ndarray
    tail: np.ndarray
    workspace: Workspace | None = None  # follows from the others
    typed: bool = False
    maximal: bool = False
    repairs: int = 0
    first_timed: np.ndarray = ABSENT
    timed_links: np.ndarray = ABSENT
    release: np.ndarray = ABSENT
    deadline: np.ndarray = ABSENT
    head: np.ndarray = ABSENT
    step_time: np.ndarray = ABSENT
    step_load: np.ndarray = ABSENT
    mode_count: np.ndarray = ABSENT
    mode_number: np.ndarray = ABSENT
    use: np.ndarray = ABSENT
    budget: np.ndarray = ABSENT
    scenarios: Scenarios | None = None

    @property
    def sort_bytes(self) -> int:
        """What it takes to rank the activities."""
        return 4 * self.buckets + 8 * self.n


class WorkspaceSizes(NamedTuple):
    """The bytes of each array that a decoder works in. kernels/common/decoder.h uses them."""

    profile: int
    order: int
    finish: int
    modes: int
    when: int
    entries: int

    @classmethod
    def of(cls, tables: Tables) -> WorkspaceSizes:
        n = tables.n
        if tables.slotted:
            time_bytes = 2
            entry_bytes = 10
            profile_rows = tables.words
        else:  # Times take 32 bits, and a profile has a row of them.
            time_bytes = 4
            entry_bytes = 16
            profile_rows = tables.words + 1
        profile = 4 * profile_rows * tables.stride
        times = time_bytes * round_up(n + 1, _SCAN)
        sizes = cls(
            profile=max(profile, tables.sort_bytes),  # A sort borrows its room.
            order=2 * (n + 1),
            finish=times,
            modes=2 * n if tables.mode_slots else 0,
            when=times,
            entries=entry_bytes * (n + 1),
        )
        if tables.scenarios and tables.scenarios.space:
            sizes = sizes._replace(
                profile=tables.scenarios.space.bytes, finish=0, when=0, entries=0
            )
        return cls(*[round_up(size, _VECTOR_BYTES) for size in sizes])

    def laid_out(self, priorities: bool = True) -> Workspace:
        """Without `priorities`, it has room for list passes alone."""
        order, finish, modes, when, entries, end = accumulate(self)
        for_lists = when + (_STAGE_BYTES if self.finish else 0)  # A policy by events makes no pass.
        total = max(end, for_lists) if priorities else for_lists
        return Workspace(order, finish, modes, when, entries, total)


def build_tables(instance: Instance, ticks_per_unit: int | None = None) -> Tables:
    """Tables in ticks are always timed ones. Their durations are left to the scenarios."""
    parts = instance.parts
    modes = parts.modes
    modes.refuse_obstacle()
    durations = modes.durations
    held = modes.held
    if instance.has_modes:
        rows = rows_by_mode_index(modes)
        durations = durations[rows]
        held = held[rows]
    packing = Packing.of(held, modes.most(modes.held), parts.resources.capacities)

    is_timed = parts.is_timed or ticks_per_unit is not None
    tables = _common_tables(instance, durations, held // packing.units, packing, is_timed)
    if is_timed:
        tables = _with_times(tables, parts, packing, ticks_per_unit)
    if instance.has_modes:
        tables = _with_modes(tables, modes, rows)
    return tables._replace(workspace=WorkspaceSizes.of(tables).laid_out())


def rows_by_mode_index(modes: Modes) -> NDArray[np.int64]:
    """The row of `modes` for each entry of an array by mode slot, direction and activity."""
    return modes.slots().repeat(2, axis=0).ravel()


def _common_tables(
    instance: Instance,
    durations: NDArray[np.int64],
    demands: NDArray[np.int64],
    packing: Packing,
    is_timed: bool,
) -> Tables:
    """`durations` and `demands` are by mode index, and the demands in the packing's units."""
    parts = instance.parts
    n = len(instance)
    packed = demands @ packing.places
    in_bytes = packing.in_bytes(demands)
    mode_slots = len(durations) // (2 * n) if instance.has_modes else 0

    activities, first_link, links = _linked_activities(instance)
    activities = np.tile(activities, mode_slots) if mode_slots else activities.reshape(2, n)
    activities["duration"] = durations
    activities["demand"] = packed[:, 0]

    longest = int(durations.max())
    slotted = not is_timed and _suits_time_slots(parts, longest, len(packing.bias))
    profile_length = parts.horizon if slotted else _most_breakpoints(parts, is_timed)
    return Tables(
        n=n,
        words=len(packing.bias),
        horizon=parts.latest_end,
        reach=min(n * longest, NO_MAKESPAN),
        longest_schedule=parts.longest_schedule,
        longest=longest,
        slotted=slotted,
        bytewise=in_bytes is not None,
        capacity=(packing.capacities + [0] * BYTEWISE_RESOURCES)[:BYTEWISE_RESOURCES],
        most_capacity=max(packing.capacities, default=0),
        critical_path=parts.flat.critical_path,
        crude_bound=crude_bound(parts),
        dense=len(links) > 0,
        stride=round_up(profile_length + WINDOW, _VECTOR_WORDS),
        buckets=round_up(2 * n, _SCAN),
        timed=is_timed,
        steps=len(parts.steps_of_passes),
        mode_slots=mode_slots,
        budgets=len(instance.budget_names),
        activities=activities,
        first_link=first_link,
        links=links,
        demand=packed,
        bias=np.array(packing.bias, np.uint32),
        guards=np.array(packing.guards, np.uint32),
        byte_demand=ABSENT if in_bytes is None else in_bytes,
        tail=instance.tails,
    )


def _suits_time_slots(parts: Parts, longest: int, words: int) -> bool:
    longest_horizon = min(_LONGEST_SLOTTED_HORIZON, _MOST_SLOTS // words)
    return longest <= LONGEST_SLOTTED and parts.horizon <= longest_horizon


def _most_breakpoints(parts: Parts, is_timed: bool) -> int:
    """Time 0, every finish and the end. With times, also every start and change of capacity."""
    n = len(parts.activities)
    return 2 + 2 * n + len(parts.steps_of_passes) if is_timed else 2 + n


def _linked_activities(instance: Instance) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Activity records with their first predecessors in both directions, and the overflow."""
    activities = np.zeros(2 * len(instance), DTYPES["Activity"])
    first_link = np.zeros(len(activities) + 1, np.int32)
    links = np.zeros(instance.precedences.size, np.uint16)
    link_activities(instance, activities, first_link, links)
    return activities, first_link, links[: first_link[-1]]


def _with_times(
    tables: Tables, parts: Parts, packing: Packing, ticks_per_unit: int | None
) -> Tables:
    """A policy on a scenario makes no repair, and its deadlines are no more than wishes."""
    scale = ticks_per_unit or 1
    activities = parts.activities
    _, _, kinds, lags = parts.network.links.T
    first_timed, timed_links = link_records(parts, scale)
    deadlines = np.minimum(activities.deadlines * scale, NO_MAKESPAN)
    # A backward pass sees a deadline as a release time.
    last_release = parts.longest_schedule if activities.has_deadlines else activities.latest_release
    reach = last_release + tables.n * (tables.longest + int(lags.max(initial=0)))

    steps = parts.steps_of_passes
    capacities = steps[:, 1:] // packing.units
    below_peak = parts.resources.peaks // packing.units - capacities
    return tables._replace(
        reach=min(reach, NO_MAKESPAN),
        typed=bool(kinds.any()),
        maximal=len(parts.network.max_lags) > 0,
        repairs=0 if ticks_per_unit else most_repairs(parts),
        first_timed=first_timed,
        timed_links=timed_links,
        release=activities.releases * scale,
        deadline=deadlines if activities.has_deadlines else ABSENT,
        head=heads_of(parts),
        step_time=steps[:, 0] * scale,
        step_load=below_peak @ packing.places,
    )


def _with_modes(tables: Tables, modes: Modes, rows: NDArray[np.int64]) -> Tables:
    return tables._replace(
        mode_count=np.add.reduceat(modes.usable, modes.first, dtype=np.int64),
        mode_number=modes.numbers[rows],
        use=modes.uses[rows],
        budget=modes.budgets,
    )
