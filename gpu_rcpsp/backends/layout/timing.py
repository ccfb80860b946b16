"""What the passes of a timed project go by: its links, its heads, and the limit on repairs."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...model.lower_bounds import relaxation
from ...model.parts.links import FROM_START, TO_FINISH
from .header import DTYPES, FORCES_ORDER, NEVER_BACK

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from ...model.parts import Parts

# Repairs may add so many passes' worth of placements to one. They usually add one or two.
_MOST_REPAIR_PASSES = 32
# Or one for so many activities, since a larger project has more conflicts, and each redoes more.
_ACTIVITIES_PER_REPAIR_PASS = 8
# But at most so many placements, so that a large project's pass does not outlast a time limit.
_MOST_REPAIR_PLACEMENTS = 2**17


def most_repairs(parts: Parts) -> int:
    """The placements that repairs may add to a pass."""
    if not parts.needs_repairs:
        return 0
    n = len(parts.activities)
    passes = max(_MOST_REPAIR_PASSES, n // _ACTIVITIES_PER_REPAIR_PASS)
    return min(passes * n, _MOST_REPAIR_PLACEMENTS)


def heads_of(parts: Parts) -> NDArray[np.int64]:
    """For each direction, a start that each activity cannot beat in any mode."""
    relaxed = relaxation(parts)
    after_finish = relaxed.tails - parts.modes.most(parts.modes.durations)
    return np.vstack([relaxed.heads, after_finish.clip(min=0)])


def link_records(parts: Parts, scale: int) -> tuple[NDArray[np.int64], np.ndarray]:
    """`Tables::first_timed` and `timed_links`, with so many ticks for a unit of time.

    Mirrored, a link runs the other way, and starts and finishes change places.
    """
    n = len(parts.activities)
    before, after, kind, lag = parts.network.all_links.T
    is_maximal = np.arange(len(lag)) >= len(parts.network.links)
    of_order = np.zeros_like(kind)
    of_order[~is_maximal] |= np.where(parts.forces_order(), FORCES_ORDER, 0)
    of_order[~is_maximal] |= np.where(parts.least_gaps() >= 0, NEVER_BACK, 0)
    mirrored_kind = np.where(kind & TO_FINISH, FROM_START, 0)
    mirrored_kind |= np.where(kind & FROM_START, TO_FINISH, 0)

    records = np.zeros(2 * len(lag), DTYPES["Link"])
    records["other"] = np.append(before, after)
    records["flags"] = np.append(kind | of_order, mirrored_kind | of_order)
    records["lag"] = np.tile(lag, 2) * scale
    owners = np.append(after, n + before)
    runs = 2 * owners + np.where(np.tile(is_maximal, 2), 1, 0)
    first = np.append(0, np.bincount(runs, minlength=4 * n).cumsum())
    return first, records[runs.argsort(kind="stable")]
