"""The critical path of a project in which a longer mode may let an activity start sooner."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .links import FROM_START, TO_FINISH

if TYPE_CHECKING:
    from numpy.typing import NDArray


def critical_path_of_any_modes(
    order: NDArray[np.int64],
    links: NDArray[np.int64],
    releases: NDArray[np.int64],
    shortest: NDArray[np.int64],
    longest: NDArray[np.int64],
) -> int:
    """Starts and finishes each get their own bound, which holds whatever modes are chosen.

    `order` has every activity after its predecessors.
    """
    into: list[list[list[int]]] = [[] for _ in order]
    for link in links.tolist():
        into[link[1]].append(link)
    starts: list[int] = releases.tolist()
    finishes = [0] * len(order)
    for j in order.tolist():
        for before, _, kind, lag in into[j]:
            known = starts if kind & FROM_START else finishes
            bounded = finishes if kind & TO_FINISH else starts
            bounded[j] = max(bounded[j], known[before] + lag)
        starts[j] = max(starts[j], finishes[j] - int(longest[j]))
        finishes[j] = max(finishes[j], starts[j] + int(shortest[j]))
    return max(finishes)
