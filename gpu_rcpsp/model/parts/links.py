"""Links of the four types. A table of links has the columns before, after, type and lag."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from ...errors import InstanceError
from .checks import ANY_LENGTH, integers

if TYPE_CHECKING:
    from numpy.typing import NDArray

TYPES = "FS", "SS", "FF", "SF"
# The bits of a type's number, which is its place in TYPES.
FROM_START = 1
TO_FINISH = 2
# By type, that of the link between the same two events in the opposite direction.
TURNED_ROUND = np.array([TYPES.index(name[::-1]) for name in TYPES])

_NAME_OF: dict[object, str] = dict(enumerate(TYPES))
_Whole = TypeVar("_Whole", np.int32, np.int64)

Links = Iterable[Sequence[int | str]]


def link_table(links: Links, what: str = "links") -> NDArray[np.int64]:
    """The links as numbers. A type may be given by its name."""
    rows = []
    for link in links:
        kind = link[2] if len(link) == 4 else None
        name = kind.upper() if isinstance(kind, str) else _NAME_OF.get(kind)
        if name not in TYPES:
            raise InstanceError(f"the link {link!r} is not (before, after, {'|'.join(TYPES)}, lag)")
        before, after, _, lag = link
        rows.append((before, after, TYPES.index(name), lag))
    return integers(what, rows, (ANY_LENGTH, 4))


def as_links(arcs: NDArray[_Whole]) -> NDArray[_Whole]:
    """Pairs of activities as links from a finish to a start, without a lag."""
    return np.hstack([arcs, np.zeros_like(arcs)])


def turned_round(links: NDArray[np.int64]) -> NDArray[np.int64]:
    """Maximal lags as the links in the opposite direction that say the same, or the reverse."""
    before, after, kind, lag = links.T
    return np.column_stack([after, before, TURNED_ROUND[kind], -lag])


def gaps_of(
    links: NDArray[np.integer], before: NDArray[np.integer], after: NDArray[np.integer]
) -> NDArray[np.int64]:
    """The least time between the two starts of each link.

    `before` and `after` are the activities' durations as predecessors and as successors.
    """
    first, second, kind, lag = links.T.astype(np.int64)
    until_first_end = np.where(kind & FROM_START, 0, before[first])
    until_second_end = np.where(kind & TO_FINISH, after[second], 0)
    gaps: NDArray[np.int64] = lag + until_first_end - until_second_end
    return gaps


def spelled(link: NDArray[np.int64]) -> str:
    """A link's type and lag, such as SS+2."""
    _, _, kind, lag = link
    return f"{TYPES[kind]}{lag:+}" if lag else TYPES[kind]
