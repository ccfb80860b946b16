"""A bound for large projects: resources stand idle while work ramps up, and as it ramps down."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..rounding import divide_up

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from ..parts import FlatProject


def ramp_bound(project: FlatProject, capacities: NDArray[np.integer], known: int) -> int:
    """The time that a resource needs for its work, and for what no schedule can use at either end.

    `known` is a lower bound. Each ramp takes at most half of that, so they cannot overlap.
    """
    durations = project.durations.astype(np.int64)
    longest_ramp = known // 2
    at_start = _unusable(project, project.heads, capacities, longest_ramp)
    at_end = _unusable(project, project.tails - durations, capacities, longest_ramp)
    needed = durations @ project.demands + at_start + at_end
    by_resource = zip(needed.tolist(), capacities.tolist())
    return max((divide_up(work, max(capacity, 1)) for work, capacity in by_resource), default=0)


def _unusable(
    project: FlatProject,
    starts: NDArray[np.integer],
    capacities: NDArray[np.integer],
    longest_ramp: int,
) -> NDArray[np.int64]:
    """For each resource, the most by which work lags behind capacity, given the earliest starts."""
    events = np.concatenate([starts, starts + project.durations]).astype(np.int64)
    by_time = events.argsort()
    times = np.append(events[by_time], longest_ramp).clip(max=longest_ramp)
    changes = np.concatenate([project.demands, -project.demands])[by_time]
    use = changes.cumsum(axis=0, dtype=np.int64)  # from each event to the next
    done = (use * np.diff(times)[:, None]).cumsum(axis=0)
    lags = times[1:, None] * capacities - done
    return np.asarray(lags.max(axis=0, initial=0))
