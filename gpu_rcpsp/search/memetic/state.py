"""The memetic search's state in a backend's memory, and its passes by the NumPy definition."""

from typing import NamedTuple

import numpy as np

from ...backends.base import Job
from ...backends.layout.block import ABSENT, Record
from ...backends.layout.header import NO_BEAM, NO_LOOK_AHEAD, NO_MAKESPAN
from ...backends.layout.search_state import SearchState
from ...model.instance import Instance
from .scouting import Scouting

NO_CLAIM = 2**64 - 1


class MemeticState(NamedTuple):
    """kernels/common/layout.h describes the members."""

    search: SearchState
    # The population:
    first_size: int
    last_size: int
    size: int
    first_spacing: int
    records: np.ndarray
    makespans: np.ndarray
    scores: np.ndarray
    claims: np.ndarray
    orders: np.ndarray
    signatures: np.ndarray
    # The children:
    most_children: int
    children: np.ndarray
    finishes: np.ndarray
    child_signatures: np.ndarray
    # Founding:
    founding: int
    founder_passes: int
    initial: np.ndarray
    tails: np.ndarray
    weights: np.ndarray
    # Breeding and scoring:
    handicap_rate: int
    by_ready: bool
    tolerance: int
    choosy_mothers: bool
    shortest_window: int
    window_spread: int
    most_shifts: int
    landmarks: np.ndarray
    slack_worth: np.ndarray
    scouting: Scouting | None = None
    # What the kernels keep track of:
    best_claim: int = NO_CLAIM
    worst: int = NO_MAKESPAN
    coming_worst: int = 0
    spacing: int = 0
    odd_placements: int = 0
    # Only with times:
    ends: np.ndarray = ABSENT
    repaired: np.ndarray = ABSENT
    backward_order: np.ndarray = ABSENT
    structures: np.ndarray = ABSENT
    ungathered_period: int = 0
    allowed_repairs: int = 0
    # Only with modes:
    modes: np.ndarray = ABSENT
    slacks: np.ndarray = ABSENT
    claimed_modes: np.ndarray = ABSENT
    founder_mode_steps: int = 0
    founder_excess_weight: int = 0
    founder_repair_steps: int = 0
    most_random_changes: int = 0
    most_improving_changes: int = 0
    stern_excess_weight: int = 0


def decode_by_definition(job: Job, state: Record) -> None:
    """Makes each child's coming pass."""
    from ...backends import definition
    from ...backends.definition.passes import Project
    from ...backends.definition.repairs import Terms

    assert isinstance(state, MemeticState)
    instance = job.loaded.instance
    is_timed = instance.parts.is_timed
    for i, child in enumerate(state.children[: state.search.child_count]):
        if _is_in_beam(state, i):
            continue
        project = Project.of(instance, _modes_of(instance, state, child["record"]))
        order = state.orders[child["record"], child["direction"]]
        backward = bool(child["direction"])
        rate = int(child["handicap_rate"])
        if rate == NO_LOOK_AHEAD:
            end = int(state.ends[i]) if is_timed and backward else 0
            terms = Terms(state.allowed_repairs, int(child["ceiling"]))
            schedule = definition.list_pass(project, order, backward, end, terms)
        else:
            schedule = definition.look_ahead_pass(project, order, backward, rate, state.by_ready)
        order[: len(schedule.order)] = schedule.order
        if is_timed:
            state.repaired[i] = schedule.repaired
        state.finishes[i, child["direction"]] = schedule.finish
        child["latest"] = schedule.makespan


def _is_in_beam(state: MemeticState, child: int) -> bool:
    scouting = state.scouting
    if scouting is None or child >= scouting.size:
        return False
    return bool(scouting.scouts["beam"]["time"][child] != NO_BEAM)


def _modes_of(instance: Instance, state: MemeticState, record: int) -> np.ndarray | None:
    if not instance.has_modes:
        return None
    table = instance.parts.modes
    rows = table.slots()[state.modes[record], np.arange(len(instance))]
    return np.asarray(table.numbers[rows])
