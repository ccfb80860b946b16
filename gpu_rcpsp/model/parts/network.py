"""The precedence network of a project, with its links."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..._cpu import walk_network
from ...errors import InstanceError
from ..limits import check_arcs
from .checks import ANY_LENGTH, integers, outside
from .links import TO_FINISH, Links, as_links, gaps_of, link_table

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

    from .activities import Activities


class Paths(NamedTuple):
    order: NDArray[np.int64]  # every activity after its predecessors
    heads: NDArray[np.int64]  # the longest path before each activity's start
    tails: NDArray[np.int64]  # the longest path from there to the project's end


class Network:
    """An arc is a pair of activities that one or more links join.

    Arcs and links are sorted and without repeats, so that equal networks have equal tables.
    """

    def __init__(self, activity_count: int, precedences: ArrayLike, links: Links = ()) -> None:
        plain = integers("precedences", precedences, (ANY_LENGTH, 2))
        typed = link_table(links)
        pairs = np.vstack([plain, typed[:, :2]]) if len(typed) else plain
        self._activity_count = activity_count
        self.arcs = _distinct_arcs(pairs, activity_count)
        # Whether any link has another type than FS, or a lag. Otherwise the arcs say it all.
        self.has_lags = bool(np.count_nonzero(typed[:, 2:]))
        if self.has_lags:
            self._links = np.unique(np.vstack([as_links(plain), typed]), axis=0)

    @property
    def links(self) -> NDArray[np.int64]:
        return self._links if self.has_lags else as_links(self.arcs)

    def reversed(self) -> Network:
        """With every arc turned round."""
        assert not self.has_lags, "the mirror image of a lag depends on the durations"
        return Network(self._activity_count, self.arcs[:, ::-1])

    def total_lag(self) -> int:
        """The most that lags can add to a pass: each activity's longest, of either sign."""
        if not self.has_lags:
            return 0
        _, after, _, lag = self._links.T
        longest = np.zeros(self._activity_count, np.int64)
        np.maximum.at(longest, after, np.abs(lag))
        return int(longest.sum())

    def linked_at_finish(self) -> NDArray[np.int64]:
        """The activities that a link holds by their finish, and that start later if shorter."""
        _, after, kind, _ = self.links.T
        return np.asarray(after[kind & TO_FINISH > 0])

    def chains(self, order: NDArray[np.int64]) -> NDArray[np.int64]:
        """Deals the activities into few chains, in which each follows the last, directly or not.

        `order` has every activity after its predecessors. Sets of activities are the bits of their
        places in it. An activity joins the chain that ends latest among those that it follows.
        """
        place = order.argsort()
        ancestors = ancestor_sets(place[self.arcs], len(order))
        chain: list[int] = []
        ends = 0  # the last activity of each chain
        for own, earlier in enumerate(ancestors):
            followed = (earlier & ends).bit_length() - 1
            if followed < 0:
                chain.append(ends.bit_count())
            else:
                chain.append(chain[followed])
                ends ^= 1 << followed
            ends |= 1 << own
        return np.array(chain)[place]

    def gaps(self, shortest: NDArray[np.int64], longest: NDArray[np.int64]) -> NDArray[np.int64]:
        """The least time between the two starts of each arc, for durations within these."""
        if not self.has_lags:
            return shortest[self.arcs[:, 0]]
        pairs = self._links[:, :2]
        begins_an_arc = np.append(True, (pairs[1:] != pairs[:-1]).any(axis=1))
        by_link = gaps_of(self._links, shortest, longest)
        return np.maximum.reduceat(by_link, np.flatnonzero(begins_an_arc))

    def paths(
        self, activities: Activities, durations: NDArray[np.int64], gaps: NDArray[np.int64]
    ) -> Paths:
        """A network with a cycle has none, and raises an error that names it."""
        table = np.empty((3, self._activity_count), np.int64)
        paths = Paths(table[0], table[1], table[2])
        paths.heads[:] = activities.releases
        ordered = walk_network(durations, self.arcs, gaps, table)
        if ordered < self._activity_count:
            stuck = self.arcs[~np.isin(self.arcs[:, 0], paths.order[:ordered])]
            cycle = " -> ".join(activities.ids[j] for j in _find_cycle(stuck))
            raise InstanceError(f"the precedences form a cycle: {cycle}")
        return paths


def ancestor_sets(arcs: NDArray[np.int64], n: int) -> list[int]:
    """For each activity, a bit for all that precede it. Every arc must lead to a higher number."""
    ancestors = [0] * n
    for before, after in arcs[arcs[:, 1].argsort()].tolist():
        ancestors[after] |= ancestors[before] | 1 << before
    return ancestors


def _distinct_arcs(pairs: NDArray[np.int64], n: int) -> NDArray[np.int64]:
    check_arcs(len(pairs))
    for row, side in outside(pairs, n - 1):
        raise InstanceError(
            f"precedence {tuple(pairs[row].tolist())} names the unknown "
            f"{('predecessor', 'successor')[side]} {pairs[row, side]}: activities are 0 to {n - 1}"
        )
    codes = pairs[:, 0] * n + pairs[:, 1]
    is_sorted_already = not np.count_nonzero(codes[1:] <= codes[:-1])
    if is_sorted_already:
        return np.ascontiguousarray(pairs)
    return np.column_stack(np.divmod(np.unique(codes), n))


def _find_cycle(arcs: NDArray[np.int64]) -> list[int]:
    # An activity that is out of order has a predecessor that is, so walking backwards must loop.
    predecessor = {after: before for before, after in arcs[::-1].tolist()}
    step_of: dict[int, int] = {}
    j = min(predecessor)
    while j not in step_of:
        step_of[j] = len(step_of)
        j = predecessor[j]
    loop = list(step_of)[step_of[j] :]
    return [j, *reversed(loop)]
