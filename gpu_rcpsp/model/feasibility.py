"""The feasibility check. It shares no code with the decoders, so that it can catch them out."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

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


def check_all(
    instance: Instance, starts: NDArray[np.integer], modes: NDArray[np.integer] | None
) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    """The makespans of several schedules, which have a row each, and which of them are feasible."""
    parts = instance.parts
    table = parts.modes
    is_feasible = (starts >= instance.releases).all(axis=1)
    durations = table.durations
    demands = table.demands
    if modes is not None:
        rows = table.first + modes.clip(1, table.counts) - 1
        is_feasible &= ((table.numbers[rows] == modes) & table.usable[rows]).all(axis=1)
        is_feasible &= (table.uses[rows].sum(axis=1) <= table.budgets).all(axis=1)
        durations = durations[rows]
        demands = demands[rows]
    finishes = starts + durations
    is_feasible &= (_beyond_lags(parts.network.links, starts, finishes) >= 0).all(axis=1)
    if parts.has_latest_times:
        due = parts.activities.with_deadlines
        is_feasible &= (finishes[:, due] <= parts.activities.deadlines[due]).all(axis=1)
        is_feasible &= (_beyond_lags(parts.network.max_lags, starts, finishes) <= 0).all(axis=1)
    loads = _Loads.of(instance, starts, finishes, demands)
    is_feasible &= ~((loads.use > loads.capacities).any(axis=0) & loads.lasts).any(axis=1)
    return finishes.max(axis=1), np.asarray(is_feasible)


def _beyond_lags(
    links: NDArray[np.int64], starts: NDArray[np.integer], finishes: NDArray[np.integer]
) -> NDArray[np.int64]:
    """By how much the time between each link's two events exceeds its lag, on the last axis."""
    before, after, kind, lag = links.T
    if not np.count_nonzero(kind):
        return np.asarray(starts.take(after, -1) - finishes.take(before, -1) - lag)
    first = np.where(kind & FROM_START, starts.take(before, -1), finishes.take(before, -1))
    second = np.where(kind & TO_FINISH, finishes.take(after, -1), starts.take(after, -1))
    return np.asarray(second - first - lag)


class _Loads(NamedTuple):
    """The resources after each start, finish and change of capacity of several schedules."""

    times: NDArray[np.int64]  # [schedule][event], in order
    lasts: NDArray[np.bool_]  # [schedule][event]: whether it is the last one at its time
    use: NDArray[np.int64]  # [resource][schedule][event]
    capacities: NDArray[np.int64]  # likewise, or broadcast to that

    @classmethod
    def of(
        cls,
        instance: Instance,
        starts: NDArray[np.integer],
        finishes: NDArray[np.integer],
        demands: NDArray[np.integer],
    ) -> _Loads:
        """`demands` are [activity][resource], after an axis for the schedules if those differ."""
        resources = instance.parts.resources
        count, n = starts.shape
        changes = resources.times[1:]
        events = np.empty((count, 2 * n + len(changes)), np.int64)
        events[:, :n] = starts
        events[:, n : 2 * n] = finishes
        events[:, 2 * n :] = changes
        rises = np.zeros((len(resources), *events.shape), np.int64)
        rises[..., :n] = np.atleast_3d(demands.T).transpose(0, 2, 1)
        rises[..., n : 2 * n] = -rises[..., :n]

        order = events.argsort() + np.arange(0, events.size, events.shape[1])[:, None]
        times = events.take(order)
        lasts = np.ones(times.shape, bool)
        lasts[:, :-1] = times[:, :-1] != times[:, 1:]
        use = rises.reshape(len(resources), events.size).take(order, axis=1).cumsum(axis=2)
        steps = changes.searchsorted(times, "right") if len(changes) else [[0]]
        return cls(times, lasts, use, resources.capacities.T.take(steps, axis=1))

    @classmethod
    def of_one(cls, instance: Instance, begin: NDArray[np.integer]) -> _Loads:
        """Of one schedule, without the axis for that, and with one event for each time."""
        starts = begin[None].astype(np.int64)
        times, lasts, use, capacities = cls.of(
            instance, starts, starts + instance.durations, instance.demands
        )
        capacities = np.broadcast_to(capacities, use.shape)
        return cls(times[lasts], lasts[lasts], use[:, lasts], capacities[:, lasts])


def _verify_times(instance: Instance, begin: NDArray[np.integer]) -> tuple[int, list[str]]:
    found = []
    for j in np.flatnonzero(begin < instance.releases):
        earliest = f"its release at {instance.releases[j]}" if instance.releases[j] else 0
        found.append(f"activity {instance.ids[j]} starts at {begin[j]}, before {earliest}")
    found += broken_times(instance, begin)
    times, _, use, capacities = _Loads.of_one(instance, begin)
    is_over = use > capacities
    is_over[:, 1:] &= ~is_over[:, :-1]  # An overload is named where it begins.
    for k, event in np.argwhere(is_over):
        found.append(
            f"resource {instance.resources[k]} is overloaded at time {times[event]}: "
            f"{use[k, event]} in use, capacity {capacities[k, event]}"
        )
    return max(int((begin + instance.parts.modes.durations).max()), 0), found


def broken_times(instance: Instance, begin: NDArray[np.integer]) -> list[str]:
    """The violations of links, maximal lags and deadlines, with one mode for each activity."""
    begin = begin.astype(np.int64)
    before, after = instance.precedences.T
    arcs = np.flatnonzero(begin[before] + instance.gaps > begin[after]).tolist()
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
    _, after, kind, _ = max_lags.T
    finishes = begin + instance.durations
    second = np.where(kind & TO_FINISH, finishes[after], begin[after])
    excess = _beyond_lags(max_lags, begin, finishes)
    return [
        f"{max_lag_in_words(max_lags[i], instance.ids)} is exceeded by {excess[i]}: "
        f"{instance.ids[after[i]]} {'finishes' if kind[i] & TO_FINISH else 'starts'} at "
        f"{second[i]}, but must by {second[i] - excess[i]}"
        for i in np.flatnonzero(excess > 0)
    ]


def makespan(instance: Instance, starts: ArrayLike) -> int:
    return int((start_times(instance, starts) + instance.durations).max())


def resource_use(
    instance: Instance, starts: ArrayLike
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The times at which something starts, finishes or changes, and the use from each on."""
    loads = _Loads.of_one(instance, start_times(instance, starts))
    return loads.times, loads.use.T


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
