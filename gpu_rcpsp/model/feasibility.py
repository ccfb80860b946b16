"""The feasibility check. It shares no code with the decoders, so that it can catch them out."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._cpu import check_schedule
from ..errors import InputError
from .latest_times import finish_in_words, max_lag_in_words
from .parts.links import FROM_START, TO_FINISH, gaps_of, spelled

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

    from .instance import Instance

LATEST_START = 2**53  # A float holds no later time exactly.


def violations(instance: Instance, starts: ArrayLike, modes: ArrayLike | None = None) -> list[str]:
    """What makes a schedule infeasible, in words. A feasible one gives no entry.

    A multi-mode project needs a mode number, from 1, for each activity.
    """
    return verify(instance, start_times(instance, starts), modes)[1]


def verify(
    instance: Instance, begin: NDArray[np.integer], modes: ArrayLike | None = None
) -> tuple[int, list[str]]:
    """The makespan and the violations of n whole numbers."""
    if not instance.has_modes:
        return _verify_times(instance.with_modes(modes), begin)
    table = instance.parts.modes
    rows = table.rows_of(modes, instance.ids)
    found = [
        f"activity {instance.ids[j]} cannot run in mode {table.numbers[rows[j]]}, which "
        "exceeds a capacity"
        for j in np.flatnonzero(~table.usable[rows])
    ]
    length = int((begin + table.durations[rows]).max())
    if not found:
        length, found = _verify_times(instance.with_modes(modes), begin)
    for name, budget, excess in zip(table.budget_names, table.budgets, table.excess(rows)):
        if excess:
            found.append(f"the budget {name} is exceeded: {budget + excess} used, of {budget}")
    return length, found


def _verify_times(instance: Instance, begin: NDArray[np.integer]) -> tuple[int, list[str]]:
    length, early, broken, overloads = check_schedule(instance, begin.astype(np.int64))
    ids = instance.ids
    found = []
    for j in early:
        earliest = f"its release at {instance.releases[j]}" if instance.releases[j] else 0
        found.append(f"activity {ids[j]} starts at {begin[j]}, before {earliest}")
    found += _broken_times(instance, broken, begin)
    for k, time, use, capacity in overloads:
        found.append(
            f"resource {instance.resources[k]} is overloaded at time {time}: "
            f"{use} in use, capacity {capacity}"
        )
    return length, found


def broken_times(instance: Instance, begin: NDArray[np.integer]) -> list[str]:
    """The violations of links, maximal lags and deadlines, with one mode for each activity."""
    _, _, arcs, _ = check_schedule(instance, begin.astype(np.int64))
    return _broken_times(instance, arcs, begin)


def _broken_times(instance: Instance, arcs: list[int], begin: NDArray[np.integer]) -> list[str]:
    found = [_broken_link(instance, arc, begin) for arc in arcs]
    if instance.parts.has_latest_times:
        found += missed_deadlines(instance, begin) + _broken_max_lags(instance, begin)
    return found


def _broken_link(instance: Instance, arc: int, begin: NDArray[np.integer]) -> str:
    a, b = instance.precedences[arc]
    ids = instance.ids
    durations = instance.durations
    all_links = instance.parts.network.links
    links = all_links[(all_links[:, :2] == (a, b)).all(axis=1)]
    link = links[gaps_of(links, durations, durations).argmax()]
    if not link[2:].any():
        cause = f"before {ids[a]} finishes at {begin[a] + durations[a]}"
    else:
        cause = (
            f"but the link {spelled(link)} allows {begin[a] + instance.gaps[arc]} at the earliest"
        )
    return f"arc {ids[a]} -> {ids[b]} is broken: {ids[b]} starts at {begin[b]}, {cause}"


def missed_deadlines(instance: Instance, begin: NDArray[np.integer]) -> list[str]:
    """`instance` has one mode for each activity."""
    activities = instance.parts.activities
    finishes = begin + instance.durations
    deadlines = activities.deadlines
    return [
        f"activity {instance.ids[j]} misses its deadline by {finishes[j] - deadlines[j]}: "
        f"it finishes at {finish_in_words(finishes[j], instance.calendar)}, "
        f"and is due at {finish_in_words(deadlines[j], instance.calendar)}"
        for j in activities.with_deadlines
        if finishes[j] > deadlines[j]
    ]


def _broken_max_lags(instance: Instance, begin: NDArray[np.integer]) -> list[str]:
    max_lags = instance.parts.network.max_lags
    before, after, kind, most = max_lags.T
    finishes = begin + instance.durations
    first = np.where(kind & FROM_START, begin[before], finishes[before])
    second = np.where(kind & TO_FINISH, finishes[after], begin[after])
    excess = second - first - most
    return [
        f"{max_lag_in_words(max_lags[i], instance.ids)} is exceeded by {excess[i]}: "
        f"{instance.ids[after[i]]} {'finishes' if kind[i] & TO_FINISH else 'starts'} at "
        f"{second[i]}, but must by {first[i] + most[i]}"
        for i in np.flatnonzero(excess > 0)
    ]


def makespan(instance: Instance, starts: ArrayLike) -> int:
    return int((start_times(instance, starts) + instance.durations).max())


def resource_use(
    instance: Instance, starts: ArrayLike
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The times at which activities start or finish, and each resource's use from each on."""
    begin = start_times(instance, starts)
    events = np.concatenate([begin, begin + instance.durations])
    order = events.argsort()
    changes = np.concatenate([instance.demands, -instance.demands]).take(order, axis=0)
    times = events[order]
    use = changes.cumsum(axis=0, dtype=np.int64)
    is_last_at_its_time = np.append(times[1:] != times[:-1], True)
    return times[is_last_at_its_time], use[is_last_at_its_time]


def start_times(instance: Instance, starts: ArrayLike) -> NDArray[np.int64]:
    array = np.asarray(starts)
    if array.shape != instance.durations.shape:
        raise InputError(f"a schedule needs {len(instance)} start times, not shape {array.shape}")
    if array.dtype != np.int32 and (
        array.dtype.kind not in "iuf"
        or not ((array == np.floor(array)) & (np.abs(array.astype(float)) < LATEST_START)).all()
    ):
        raise InputError("start times must be whole numbers")
    return array.astype(np.int64)
