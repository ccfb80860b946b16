"""What the memetic operators know of each activity, in whole numbers so that all machines agree."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...backends.layout.header import LANDMARKS, MOST_URGENT
from .tuning import FOUNDERS, SCORING

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from ...model.instance import Instance

_WHOLE_CAPACITY = 1024
_WHOLE_LOAD = 64  # of the busiest resource


class Guidance(NamedTuple):
    tails: NDArray[np.int64]  # [direction][activity], in points of urgency
    weights: NDArray[np.int64]  # [activity], likewise
    landmarks: NDArray[np.int64]  # the activities with most work
    slack_worth: NDArray[np.int64]  # [landmark], in points of a score


def guidance_for(instance: Instance, time_worth: int) -> Guidance:
    durations = instance.durations.astype(np.int64)
    weights = _weights(instance, durations)
    work = weights * durations
    landmarks = (-work).argsort(kind="stable")[:LANDMARKS]

    share = SCORING.slack_worth_with_modes if instance.has_modes else SCORING.slack_worth
    landmark_work = work[landmarks]
    slack_worth = landmark_work * int(share * time_worth) // (landmark_work.sum() or 1)

    must_hurry = instance.parts.may_strand or instance.parts.activities.has_deadlines
    forward = _tails_with_deadlines(instance) if must_hurry else instance.tails
    tails = np.concatenate([forward, instance.heads + durations])
    crowded = instance.lower_bound // FOUNDERS.bound_divisor
    longest_tail = max(instance.parts.flat.critical_path, int(forward.max()), crowded, 1)
    tail_points = tails * FOUNDERS.longest_tail // longest_tail
    weight_points = weights * (FOUNDERS.mean_weight * len(weights)) // (weights.sum() or 1)
    most_for_weight = MOST_URGENT - 2 * FOUNDERS.longest_tail
    return Guidance(tail_points, np.minimum(weight_points, most_for_weight), landmarks, slack_worth)


def _tails_with_deadlines(instance: Instance) -> NDArray[np.int64]:
    """An activity that must finish early is as urgent as if a long chain followed it."""
    parts = instance.parts
    likely_end = FOUNDERS.likely_end_in_bounds * instance.lower_bound
    latest_finishes = np.minimum(parts.closing_times(), parts.activities.deadlines)
    chains = np.maximum(likely_end - latest_finishes, 0)
    padded = instance.durations.astype(np.int64) + chains
    paths = parts.network.paths(parts.activities, padded, instance.gaps.astype(np.int64))
    return np.maximum(paths.tails, instance.tails)


def _weights(instance: Instance, durations: NDArray[np.int64]) -> NDArray[np.int64]:
    """A demand weighs by its share of the capacity, and far more on the busiest resources."""
    capacities = np.maximum(instance.capacities, 1)
    shares = instance.demands.astype(np.int64) * _WHOLE_CAPACITY // capacities
    shares = np.minimum(shares, _WHOLE_CAPACITY)
    loads = (durations @ shares).tolist()  # These are few, and quicker without NumPy.
    busiest = max(loads, default=0) or 1
    scale = _WHOLE_LOAD ** (FOUNDERS.load_power - 1)
    scarcity = [(load * _WHOLE_LOAD // busiest) ** FOUNDERS.load_power // scale for load in loads]
    return shares @ np.array(scarcity, np.int64)
