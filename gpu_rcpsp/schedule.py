"""The feasibility check. It shares no code with the decoders, so that it can catch them out."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .errors import InputError

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

    from .instance import Instance

LATEST_START = 2**53


def violations(instance: Instance, starts: ArrayLike) -> list[str]:
    """What makes these start times infeasible, in words. A feasible schedule gives no entry."""
    begin = start_times(instance, starts)
    end, ids = begin + instance.durations, instance.ids
    found = [f"activity {ids[j]} starts at {begin[j]}, before 0" for j in np.flatnonzero(begin < 0)]
    before, after = instance.precedences.T
    for a, b in instance.precedences[end[before] > begin[after]]:
        found.append(
            f"arc {ids[a]} -> {ids[b]} is broken: {ids[b]} starts at {begin[b]}, "
            f"before {ids[a]} finishes at {end[a]}"
        )
    times, use = resource_use(instance, begin)
    for k, capacity in enumerate(instance.capacities):
        over = use[:, k] > capacity
        for i in np.flatnonzero(over & ~np.roll(over, 1)):
            found.append(
                f"resource {instance.resources[k]} is overloaded at time {times[i]}: "
                f"{use[i, k]} in use, capacity {capacity}"
            )
    return found


def makespan(instance: Instance, starts: ArrayLike) -> int:
    return int((start_times(instance, starts) + instance.durations).max())


def resource_use(
    instance: Instance, starts: ArrayLike
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The times at which activities start or finish, and each resource's use from each on."""
    begin = start_times(instance, starts)
    events = np.concatenate([begin, begin + instance.durations])
    order = np.argsort(events)
    changes = np.concatenate([instance.demands, -instance.demands])[order]
    times = events[order]
    last = np.append(times[1:] != times[:-1], True)
    return times[last], changes.cumsum(axis=0, dtype=np.int64)[last]


def start_times(instance: Instance, starts: ArrayLike) -> NDArray[np.int64]:
    array = np.asarray(starts)
    if array.shape != instance.durations.shape:
        raise InputError(f"a schedule needs {len(instance)} start times, not shape {array.shape}")
    if (
        array.dtype.kind not in "iuf"
        or not ((array == np.floor(array)) & (np.abs(array.astype(float)) < LATEST_START)).all()
    ):
        raise InputError("start times must be whole numbers")
    return array.astype(np.int64)
