"""Makespans that no schedule can beat."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..._cpu import raise_bound
from ..latest_times import LatestTimes
from ..parts.links import gaps_of, turned_round
from ..rounding import divide_up
from .forced_orders import Arcs, NoOrderFits, with_forced_orders
from .ramps import ramp_bound

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from ..parts import FlatProject, Parts
    from ..parts.resources import Resources

# Propagation walks the time axis and pairs of activities. Past so many activities, or so many time
# units times resources, it costs more than the runs that it would end early.
_MOST_PROPAGATED_ACTIVITIES = 400
_MOST_PROPAGATED_CELLS = 8192
_LATEST_REFUTED = 8 * _MOST_PROPAGATED_CELLS
# Around a cycle, each round of propagation may narrow the windows by just one unit of time.
_MOST_ROUNDS_WITH_CYCLES = 64
_ANY_ROUNDS = 2**31 - 1


def lower_bound(parts: Parts, heeds_latest_times: bool = True) -> int:
    """The larger of the critical path and the work bound, raised by constraint propagation.

    It lies beyond the horizon only if there is no schedule.
    """
    parts = parts.reduced()
    project = relaxation(parts)
    critical_path = max(project.critical_path, parts.critical_path)
    bound = max(critical_path, work_bound(parts.resources, _least_work(parts)))
    latest = LatestTimes.of(parts)
    if not heeds_latest_times:
        latest = latest.only([])
    try:
        arcs = _arcs(parts, project, latest)
    except NoOrderFits:
        return parts.horizon + 1
    cells = bound * len(parts.resources)
    is_small = len(parts.activities) <= _MOST_PROPAGATED_ACTIVITIES
    if not is_small or not 0 < cells <= _MOST_PROPAGATED_CELLS:
        return max(bound, ramp_bound(project, parts.resources.peaks, bound))
    most = min(parts.horizon, _LATEST_REFUTED)  # An infeasible project would refute them all.
    return _raised(bound, most, project, arcs, latest)


def leaves_no_schedule(parts: Parts, latest: LatestTimes) -> bool:
    """Whether propagation shows that, with these latest times in place of the project's own."""
    project = relaxation(parts)
    try:
        arcs = _arcs(parts, project, latest)
    except NoOrderFits:
        return True
    horizon = parts.horizon
    if len(parts.activities) > _MOST_PROPAGATED_ACTIVITIES or horizon > _LATEST_REFUTED:
        return False
    return _raised(horizon, horizon, project, arcs, latest) > horizon


def _arcs(parts: Parts, project: FlatProject, latest: LatestTimes) -> Arcs:
    """The precedences, the maximal lags, and the orders that latest times force."""
    arcs = Arcs(project.precedences, project.gaps)
    if not parts.has_latest_times:
        return arcs
    links = turned_round(latest.max_lags)
    longest = parts.modes.most(parts.modes.durations)
    arcs = arcs.extended(links[:, :2], gaps_of(links, project.durations, longest))
    return with_forced_orders(arcs, project, parts.resources.peaks, latest.deadlines)


def _raised(bound: int, most: int, project: FlatProject, arcs: Arcs, latest: LatestTimes) -> int:
    """The first makespan from `bound` on that is not refuted, or one more than `most`."""
    rounds = _MOST_ROUNDS_WITH_CYCLES if len(latest.max_lags) else _ANY_ROUNDS
    by_head = project.heads[arcs.pairs[:, 0]].argsort(kind="stable")
    pairs = arcs.pairs[by_head]
    deadlines = latest.deadlines.astype(np.int32)
    return raise_bound(bound, most, project, pairs, arcs.gaps[by_head], deadlines, rounds)


def total_work(project: FlatProject) -> NDArray[np.int64]:
    """For each resource, the sum of the activities' durations times their demands."""
    return project.durations.astype(np.int64) @ project.demands


def crude_bound(parts: Parts) -> int:
    """About how long a schedule in the shortest modes must be. With modes it is no true bound."""
    return max(parts.flat.critical_path, work_bound(parts.resources, total_work(parts.flat)))


def work_bound(resources: Resources, work: NDArray[np.int64]) -> int:
    """The time that the busiest resource needs for its work at full capacity."""
    times = resources.times.tolist()
    by_resource = zip(work.tolist(), resources.capacities.T.tolist())
    return max((_time_for(own, times, capacities) for own, capacities in by_resource), default=0)


def _time_for(work: int, times: list[int], capacities: list[int]) -> int:
    step = 0
    while step + 1 < len(times):
        room = capacities[step] * (times[step + 1] - times[step])
        if work <= room:
            break
        work -= room
        step += 1
    return times[step] + divide_up(work, max(capacities[step], 1))


def relaxation(parts: Parts) -> FlatProject:
    """A project that asks no more than any usable mode does, of time, resources or gaps."""
    modes = parts.modes
    if not modes.are_stated:
        return parts.flat
    shortest = modes.least(modes.durations)
    longest = modes.most(modes.durations)
    return parts.flattened(shortest, longest, modes.least(modes.held))


def _least_work(parts: Parts) -> NDArray[np.int64]:
    modes = parts.modes
    if modes.is_one_each:
        return modes.durations @ modes.demands
    return np.asarray(modes.least(modes.durations[:, None] * modes.demands).sum(axis=0))
