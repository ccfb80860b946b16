"""Longest paths between the activities' starts and finishes, which are called events.

Unlike those between starts alone, they allow for links that form cycles, and for modes in which a
longer activity may start sooner.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..._cpu import lengthen_paths
from .links import FROM_START, TO_FINISH

if TYPE_CHECKING:
    from numpy.typing import NDArray


class Cycle(NamedTuple):
    """Activities that would each have to come `length` after themselves."""

    activities: list[int]
    length: int


class EventPaths(NamedTuple):
    """They hold for any durations within the given ones. With a `cycle` they mean nothing."""

    heads: NDArray[np.int64]  # the longest path before each start
    finishes: NDArray[np.int64]  # and before each finish
    tails: NDArray[np.int64]  # from each start to the project's end
    cycle: Cycle | None


def event_paths(
    order: NDArray[np.int64],
    links: NDArray[np.int64],
    releases: NDArray[np.int64],
    shortest: NDArray[np.int64],
    longest: NDArray[np.int64],
) -> EventPaths:
    """The more of the links follow `order` or its reverse, the sooner it is done."""
    n = len(order)
    arcs = _event_arcs(links, shortest, longest)
    arcs = arcs[order.argsort()[arcs[:, 0] % n].argsort(kind="stable")]

    before = np.append(releases, np.zeros(n, np.int64))
    loop = arcs[lengthen_paths(arcs, before)]
    after = np.zeros(2 * n, np.int64)
    cycle = _cycle_of(loop, n) if len(loop) else None
    if not cycle:
        lengthen_paths(np.ascontiguousarray(arcs[::-1, [1, 0, 2]]), after)
    return EventPaths(before[:n], before[n:], after[:n], cycle)


def _event_arcs(
    links: NDArray[np.int64], shortest: NDArray[np.int64], longest: NDArray[np.int64]
) -> NDArray[np.int64]:
    """Rows of two events and the least time between them. Activity j has the events j and n + j."""
    n = len(shortest)
    starts = np.arange(n)
    finishes = n + starts
    before, after, kind, lag = links.T
    sources = np.where(kind & FROM_START, before, n + before)
    targets = np.where(kind & TO_FINISH, n + after, after)
    within = [
        np.column_stack([finishes, starts, -longest]),
        np.column_stack([starts, finishes, shortest]),
    ]
    # Whichever way the arcs are gone through, an activity's own come before its links.
    return np.vstack([*within, np.column_stack([sources, targets, lag]), *within])


def _cycle_of(loop: NDArray[np.int64], n: int) -> Cycle:
    """It begins with its lowest activity, and names one only once for its start and its finish."""
    sources = loop[:, 0] % n
    activities = sources[sources != loop[:, 1] % n]
    return Cycle(np.roll(activities, -activities.argmin()).tolist(), int(loop[:, 2].sum()))
