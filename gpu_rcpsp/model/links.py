"""Links of the four types, and the least gaps between starts that they come to."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InstanceError
from .checks import integers, places
from .limits import check_arcs

if TYPE_CHECKING:
    from collections.abc import Iterable, Sequence

    from numpy.typing import NDArray

# Bit 0 of a type's number tells that it leads from a start, and bit 1 that it leads to a finish.
TYPES = "FS", "SS", "FF", "SF"


def link_table(links: Iterable[Sequence[Any]]) -> NDArray[np.int64]:
    """(before, after, type, lag) as numbers. A type may be given by its name."""
    rows = []
    for link in links:
        kind = link[2] if len(link) == 4 else None
        name = kind.upper() if isinstance(kind, str) else dict(enumerate(TYPES)).get(kind)  # type: ignore[arg-type]
        if name not in TYPES:
            raise InstanceError(f"the link {link!r} is not (before, after, {'|'.join(TYPES)}, lag)")
        rows.append((link[0], link[1], TYPES.index(name), link[3]))
    return integers("links", rows, (-1, 4))


def distinct_arcs(arcs: NDArray[np.int64], n: int) -> NDArray[np.int64]:
    """The arcs sorted and without repeats, so that equal networks have equal tables."""
    check_arcs(len(arcs))
    for row, side in places((arcs < 0) | (arcs >= n)):
        raise InstanceError(
            f"precedence {tuple(arcs[row].tolist())} names the unknown "
            f"{('predecessor', 'successor')[side]} {arcs[row, side]}: activities are 0 to {n - 1}"
        )
    codes = arcs[:, 0] * n + arcs[:, 1]
    if not np.count_nonzero(codes[1:] <= codes[:-1]):
        return np.ascontiguousarray(arcs)
    return np.array(np.divmod(np.unique(codes), n)).T.copy()


def as_links(arcs: NDArray[Any]) -> NDArray[Any]:
    return np.hstack([arcs, np.zeros_like(arcs)])


def gaps_of(links: NDArray[Any], before: NDArray[Any], after: NDArray[Any]) -> NDArray[np.int64]:
    """Each link's, given the activities' durations as predecessors and as successors."""
    a, b, kind, lag = links.T.astype(np.int64)
    gaps: NDArray[np.int64] = lag + before[a] * (~kind & 1) - after[b] * (kind >> 1)
    return gaps


def widest_gaps(
    links: NDArray[Any], before: NDArray[Any], after: NDArray[Any]
) -> NDArray[np.int64]:
    """The gap of each distinct arc, for sorted links."""
    firsts = np.append(True, (links[1:, :2] != links[:-1, :2]).any(axis=1))
    return np.maximum.reduceat(gaps_of(links, before, after), np.flatnonzero(firsts))


def spelled(link: Sequence[int]) -> str:
    return TYPES[link[2]] + f"{link[3]:+}" * bool(link[3])
