"""The order and the longest paths of a precedence network."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._cpu import walk_network
from ..errors import InstanceError

if TYPE_CHECKING:
    from collections.abc import Sequence

    from numpy.typing import NDArray


class Paths(NamedTuple):
    order: NDArray[np.int64]  # every activity after its predecessors
    heads: NDArray[np.int64]
    tails: NDArray[np.int64]


def walk(
    durations: NDArray[np.int64],
    arcs: NDArray[np.int64],
    gaps: NDArray[np.int64],
    releases: NDArray[np.int64],
    ids: Sequence[str],
) -> Paths:
    """The arcs are sorted. A cycle is named by `ids`."""
    results = np.empty((3, len(durations)), np.int64)
    results[1] = releases
    count = walk_network(durations, arcs, gaps, results)
    if count < len(durations):
        stuck = arcs[~np.isin(arcs[:, 0], results[0, :count])]
        cycle = " -> ".join(ids[j] for j in _find_cycle(stuck))
        raise InstanceError(f"the precedences form a cycle: {cycle}")
    return Paths(*results)


def _find_cycle(arcs: NDArray[np.int64]) -> list[int]:
    # An activity that is out of order has a predecessor that is, so walking backwards must loop.
    earlier = {after: before for before, after in arcs[::-1].tolist()}
    j, steps = min(earlier), dict[int, int]()
    while j not in steps:
        steps[j] = len(steps)
        j = earlier[j]
    return [j, *reversed(list(steps)[steps[j] :])]
