"""The orders that latest times force on activities that cannot overlap.

Two activities clash if together they need more than a capacity, so one must finish before the other
starts. If a path of links rules out one order, the other holds. That lengthens further paths, and
may force further orders, or close a cycle that is too long. Unlike windows of start times, this
does not depend on when the activities run, nor on the unit of time.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..parts.activities import NO_DEADLINE
from ..parts.cycles import cycle_structures

if TYPE_CHECKING:
    from collections.abc import Iterator

    from numpy.typing import NDArray

    from ..parts import FlatProject

# The paths between all pairs of a group cost the cube of its size: some 20 ms for this one.
_LARGEST_GROUP = 256
# Each round may cost as much again, and few orders follow from longer chains of reasoning.
_MOST_ROUNDS = 8
_NO_PATH = -(2**60)  # Two of them still add up within 64 bits.


class NoOrderFits(Exception):
    """The project has no schedule."""


class Arcs(NamedTuple):
    pairs: NDArray[np.int32]  # of an activity and one that it holds back
    gaps: NDArray[np.int32]  # the least time between their starts

    def extended(self, pairs: NDArray[np.integer], gaps: NDArray[np.integer]) -> Arcs:
        all_pairs = np.vstack([self.pairs, pairs]).astype(np.int32)
        return Arcs(all_pairs, np.append(self.gaps, gaps).astype(np.int32))


def with_forced_orders(
    arcs: Arcs, project: FlatProject, peaks: NDArray[np.int64], deadlines: NDArray[np.int64]
) -> Arcs:
    """Adds an arc for each order that it can show. `peaks` are the highest capacities."""
    found = [np.zeros((0, 2), np.int64)]
    for members, own_arcs in _groups(arcs, project.order):
        durations = project.durations[members].astype(np.int64)
        clashes = _clashes(durations, project.demands[members], peaks)
        if clashes.any():
            paths = _direct_paths(members, own_arcs, project, deadlines)
            found.append(members[_orders(paths, durations, clashes)])
    orders = np.vstack(found)
    return arcs.extended(orders, project.durations[orders[:, 0]])


def _groups(arcs: Arcs, order: NDArray[np.int64]) -> Iterator[tuple[NDArray[np.int64], Arcs]]:
    """Each group's members, and the arcs between them.

    A small project is one group. Of a large one, each small cycle structure is.
    """
    if len(order) <= _LARGEST_GROUP:
        yield order, arcs
        return
    structures = cycle_structures(arcs.pairs.astype(np.int64), order)
    of_before, of_after = structures[arcs.pairs].T
    inner = np.flatnonzero(of_before == of_after)
    for members, places in zip(_places_of_each(structures), _places_of_each(of_before[inner])):
        if 1 < len(members) <= _LARGEST_GROUP:
            rows = inner[places]
            yield members, Arcs(arcs.pairs[rows], arcs.gaps[rows])


def _places_of_each(numbers: NDArray[np.int64]) -> list[NDArray[np.int64]]:
    """Where 0 stands among the numbers, where 1 does, and so on up to the largest."""
    ends = np.bincount(numbers).cumsum()
    return np.split(numbers.argsort(kind="stable"), ends[:-1])


def _clashes(
    durations: NDArray[np.int64], demands: NDArray[np.int32], peaks: NDArray[np.int64]
) -> NDArray[np.bool_]:
    """For each pair of activities. One that takes no time holds nothing."""
    clashes = np.zeros((len(durations), len(durations)), bool)
    for amounts, peak in zip(demands.T.astype(np.int64), peaks):
        clashes |= amounts[:, None] + amounts > peak
    takes_time = durations > 0
    clashes &= takes_time[:, None] & takes_time
    np.fill_diagonal(clashes, False)
    return clashes


def _direct_paths(
    members: NDArray[np.int64], arcs: Arcs, project: FlatProject, deadlines: NDArray[np.int64]
) -> NDArray[np.int64]:
    """The least time from each member's start to each other's. Time 0 follows as a last member."""
    origin = len(members)
    by_number = members.argsort()
    before, after = by_number[members.searchsorted(arcs.pairs, sorter=by_number)].T
    paths = np.full((origin + 1, origin + 1), _NO_PATH)
    np.fill_diagonal(paths, 0)
    np.maximum.at(paths, (before, after), arcs.gaps)
    latest_starts = deadlines[members] - project.durations[members]
    # Heads would rest on all maximal lags, also where only some are to be blamed.
    paths[origin, :origin] = project.releases[members]
    paths[:origin, origin] = np.where(deadlines[members] < NO_DEADLINE, -latest_starts, _NO_PATH)
    return paths


def _orders(
    paths: NDArray[np.int64], durations: NDArray[np.int64], clashes: NDArray[np.bool_]
) -> NDArray[np.int64]:
    """Pairs of members, of which the first must finish before the second starts."""
    between = paths[:-1, :-1]  # a view without time 0
    is_forced = np.zeros_like(clashes)
    _lengthen(paths, np.arange(len(paths)))
    for _ in range(_MOST_ROUNDS):
        second_cannot_lead = between > -durations
        may_overlap = between < durations[:, None]
        is_new = clashes & second_cannot_lead & may_overlap
        if not is_new.any():
            break
        first, second = is_new.nonzero()
        between[first, second] = durations[first]
        is_forced |= is_new
        _lengthen(paths, np.union1d(first, second))
    return np.argwhere(is_forced)


def _lengthen(paths: NDArray[np.int64], stops: NDArray[np.int64]) -> None:
    """Takes in the detours over these members, as Floyd and Warshall do."""
    for stop in stops:
        np.maximum(paths, paths[:, stop, None] + paths[stop], out=paths)
        if paths.diagonal().max() > 0:
            raise NoOrderFits
