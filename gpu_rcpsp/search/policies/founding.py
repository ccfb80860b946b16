"""The priorities from which the search for a policy sets out, on a scale of about 0 to 1.

This takes a few hundred passes, and so stays on the CPU whatever the backend.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...backends.cpu import CpuBackend
from ...backends.policy import Policy, simulator
from ...model.instance import Instance
from .tuning import FOUNDING

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from ...backends.population_decoder import PopulationDecoder

_PASSES_OF_A_ROUND = 2 * FOUNDING.round_scenarios
_WHOLE_CAPACITY = 256  # Sums of whole numbers are the same on every machine.


class Founder(NamedTuple):
    priorities: NDArray[np.float64]
    schedules: int = 0  # that it took


def by_tails(project: Instance) -> NDArray[np.float64]:
    left = project.tails - FOUNDING.own_share * project.durations
    return np.asarray(left / max(project.critical_path, 1))


def by_schedule(project: Instance, starts: np.ndarray, weight: float) -> Founder:
    """`weight` is that of the schedule beside the tails."""
    makespan = int((starts + project.durations).max())
    return Founder(_between(by_tails(project), 1 - starts / max(makespan, 1), weight))


def by_turning(project: Instance, scenarios: NDArray[np.float64], schedules: int) -> Founder:
    """Forward-backward improvement for a policy, in at most so many schedules.

    Each run takes the activities by their mean times in the opposite one before it. A project with
    times has no mirror image, and keeps its tails.
    """
    priorities = by_tails(project)
    rounds = min(FOUNDING.rounds, schedules // _PASSES_OF_A_ROUND)
    if project.parts.is_timed or not rounds:
        return Founder(priorities + _for_heaviness(project))

    arcs = project.precedences[:, ::-1]
    mirror = Instance(project.durations, project.demands, project.capacities, arcs)
    backend = CpuBackend(1)
    for sample in np.array_split(scenarios[: rounds * FOUNDING.round_scenarios], rounds):
        forward, backward = (
            simulator(own, "parallel", backend, sample) for own in (project, mirror)
        )
        left = _mean_times(backward, _mean_times(forward, priorities))
        priorities = _between(priorities, left, FOUNDING.round_weight)
    return Founder(priorities + _for_heaviness(project), rounds * _PASSES_OF_A_ROUND)


def _for_heaviness(project: Instance) -> NDArray[np.float64]:
    parts = project.parts
    shares = parts.modes.held * _WHOLE_CAPACITY // np.maximum(parts.resources.peaks, 1)
    weights = shares.sum(axis=1)
    return np.asarray(FOUNDING.heaviness * weights / max(weights.mean(), 1))


def _mean_times(decoder: PopulationDecoder, priorities: NDArray[np.float64]) -> NDArray[np.float64]:
    """How far into a run each activity is nearly done. Sums of ticks are exact in any order."""
    (project,) = decoder.instances
    outputs = Policy.by_priority(project, priorities, "parallel").run(decoder)
    nearly_done = outputs.starts.mean(axis=0) + (1 - FOUNDING.own_share) * project.durations
    return np.asarray(nearly_done / max(outputs.makespans.mean(), 1))


def _between(
    old: NDArray[np.float64], new: NDArray[np.float64], weight: float
) -> NDArray[np.float64]:
    return old + weight * (new - old)
