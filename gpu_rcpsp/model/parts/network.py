"""The precedence network of a project, with its links."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..._cpu import walk_network
from ...errors import InstanceError
from ..limits import MAX_TOTAL_DURATION, check_arcs
from .checks import ANY_LENGTH, indices, integers, outside
from .cycles import closing_links, find_cycle
from .links import TO_FINISH, Links, as_links, gaps_of, link_table, turned_round

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

    from .activities import Activities


class Paths(NamedTuple):
    order: NDArray[np.int64]  # every activity after its predecessors
    heads: NDArray[np.int64]  # the longest path before each activity's start
    tails: NDArray[np.int64]  # the longest path from there to the project's end


class Network:
    """An arc is a pair of activities that one or more links join.

    The links have minimal lags, and form no cycle. `max_lags` has the same columns. Arcs, links and
    maximal lags are sorted and without repeats, so that equal networks have equal tables.
    """

    def __init__(
        self, activity_count: int, precedences: ArrayLike, links: Links = (), max_lags: Links = ()
    ) -> None:
        plain = integers("precedences", precedences, (ANY_LENGTH, 2))
        typed = link_table(links)
        pairs = np.vstack([plain, typed[:, :2]]) if len(typed) else plain
        self._activity_count = activity_count
        self._chains: NDArray[np.int64] | None = None
        self.arcs = _distinct_arcs(pairs, activity_count)
        self.max_lags = link_table(max_lags, "max_lags")
        # Whether any link has another type than FS, or a lag. Otherwise the arcs say it all.
        self.has_lags = bool(np.count_nonzero(typed[:, 2:]))
        if self.has_lags:
            self._links = np.unique(np.vstack([as_links(plain), typed]), axis=0)
            self._open_cycles()
        if len(self.max_lags):
            self._check_max_lags()
            self.max_lags = np.unique(self.max_lags, axis=0)

    @property
    def links(self) -> NDArray[np.int64]:
        return self._links if self.has_lags else as_links(self.arcs)

    @property
    def all_links(self) -> NDArray[np.int64]:
        """The links, and after them the maximal lags as links in the opposite direction."""
        return np.vstack([self.links, turned_round(self.max_lags)])

    def reversed(self) -> Network:
        """With every arc turned round."""
        assert not self.has_lags, "the mirror image of a lag depends on the durations"
        return Network(self._activity_count, self.arcs[:, ::-1])

    def total_lag(self) -> int:
        """The most that lags can add to a pass: each activity's longest.

        A minimal lag counts with either sign. A maximal one delays nothing unless it is negative.
        """
        if not self.has_lags and not len(self.max_lags):
            return 0
        longest = np.zeros(self._activity_count, np.int64)
        np.maximum.at(longest, self.links[:, 1], np.abs(self.links[:, 3]))
        np.maximum.at(longest, self.max_lags[:, 0], -self.max_lags[:, 3])
        return int(longest.sum())

    def linked_at_finish(self) -> NDArray[np.int64]:
        """The activities that a link holds by their finish, and that start later if shorter."""
        _, after, kind, _ = self.all_links.T
        return np.asarray(after[kind & TO_FINISH > 0])

    def chains(self, order: NDArray[np.int64]) -> NDArray[np.int64]:
        """Deals the activities into few chains, in which each follows the last, directly or not.

        `order` has every activity after its predecessors. Sets of activities are the bits of their
        places in it. An activity joins the chain that ends latest among those that it follows.
        """
        if self._chains is None:
            self._chains = self._dealt_into_chains(order)
        return self._chains

    def _dealt_into_chains(self, order: NDArray[np.int64]) -> NDArray[np.int64]:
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
            cycle = " -> ".join(activities.ids[j] for j in find_cycle(stuck))
            raise InstanceError(f"the precedences form a cycle: {cycle}")
        return paths

    def _open_cycles(self) -> None:
        """Turns the links that close a cycle into maximal lags. `paths` names any that is left."""
        n = self._activity_count
        closes = closing_links(self._links, n)
        if closes.any():
            self.max_lags = np.vstack([self.max_lags, turned_round(self._links[closes])])
            self._links = self._links[~closes]
            self.arcs = _distinct_arcs(self._links[:, :2], n)
            self.has_lags = bool(np.count_nonzero(self._links[:, 2:]))

    def _check_max_lags(self) -> None:
        check_arcs(len(self.arcs) + len(self.max_lags))
        _check_known("the maximal lag", self.max_lags[:, :2], self._activity_count)
        before, after, _, lag = self.max_lags.T
        for row in indices(before == after):
            raise InstanceError(f"a maximal lag joins activity {before[row]} to itself")
        for row in indices(np.abs(lag) > MAX_TOTAL_DURATION):
            raise InstanceError(
                f"the maximal lag {lag[row]:,} exceeds the limit of {MAX_TOTAL_DURATION:,}"
            )


def ancestor_sets(arcs: NDArray[np.int64], n: int) -> list[int]:
    """For each activity, a bit for all that precede it. Every arc must lead to a higher number."""
    ancestors = [0] * n
    for before, after in arcs[arcs[:, 1].argsort()].tolist():
        ancestors[after] |= ancestors[before] | 1 << before
    return ancestors


def _check_known(what: str, pairs: NDArray[np.int64], n: int) -> None:
    for row, side in outside(pairs, n - 1):
        raise InstanceError(
            f"{what} {tuple(pairs[row].tolist())} names the unknown "
            f"{('predecessor', 'successor')[side]} {pairs[row, side]}: activities are 0 to {n - 1}"
        )


def _distinct_arcs(pairs: NDArray[np.int64], n: int) -> NDArray[np.int64]:
    check_arcs(len(pairs))
    _check_known("precedence", pairs, n)
    codes = pairs[:, 0] * n + pairs[:, 1]
    is_sorted_already = not np.count_nonzero(codes[1:] <= codes[:-1])
    if is_sorted_already:
        return np.ascontiguousarray(pairs)
    return np.column_stack(np.divmod(np.unique(codes), n))
