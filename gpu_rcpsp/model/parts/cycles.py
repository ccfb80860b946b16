"""Cycles among links. A table of links has the columns before, after, type and lag."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..._cpu import number_structures
from .links import TYPES

if TYPE_CHECKING:
    from numpy.typing import NDArray


def cycle_structures(links: NDArray[np.int64], order: NDArray[np.int64]) -> NDArray[np.int64]:
    """A number for each activity, which those on a common cycle share.

    No link leads to a lower number. Apart from that, the numbers follow `order`.
    """
    return np.array(number_structures(np.ascontiguousarray(links[:, :2]), order))


def closing_links(links: NDArray[np.int64], n: int) -> NDArray[np.bool_]:
    """Whether each link has to go so that no cycle is left. Those with a negative lag go first.

    Firm links stay, which put their activities in order whatever the durations. A cycle of those is
    a mistake, and so is a link from an activity to itself.
    """
    before, after, kind, lag = links.T
    closes: NDArray[np.bool_] = _on_cycles(links, links, n) & (lag < 0) & (before != after)
    is_left = _on_cycles(links, links[~closes], n)
    if not is_left.any():
        return closes
    is_firm = (kind == TYPES.index("FS")) & (lag >= 0)
    is_firm |= (kind == TYPES.index("SS")) & (lag > 0)
    place = cycle_structures(links[is_firm], np.arange(n))
    leads_back: NDArray[np.bool_] = place[before] > place[after]
    return closes | (is_left & leads_back)


def _on_cycles(links: NDArray[np.int64], network: NDArray[np.int64], n: int) -> NDArray[np.bool_]:
    """Whether the two activities of each link lie on a common cycle of the network."""
    structures = cycle_structures(network, np.arange(n))
    return np.asarray(structures[links[:, 0]] == structures[links[:, 1]])


def find_cycle(arcs: NDArray[np.int64]) -> list[int]:
    """Among the arcs that leave the activities which a topological order could not reach."""
    # An activity that is out of order has a predecessor that is, so walking backwards must loop.
    predecessor = {after: before for before, after in arcs[::-1].tolist()}
    step_of: dict[int, int] = {}
    j = min(predecessor)
    while j not in step_of:
        step_of[j] = len(step_of)
        j = predecessor[j]
    loop = list(step_of)[step_of[j] :]
    return [j, *reversed(loop)]
