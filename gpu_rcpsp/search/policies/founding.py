"""The priorities from which the search for a policy sets out, on a scale of about 0 to 1.

This takes a few hundred passes, and so stays on the CPU whatever the backend. Its means are over
whole ticks, whose sums are exact in any order.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...backends.cpu import CpuBackend
from ...backends.policy import Policy, simulator
from ...model.arguments import content_arguments
from ...model.instance import Instance, over_parts
from ...model.uncertainty.distributions import FROM_ESTIMATES
from ...model.uncertainty.elementary import between
from ...model.uncertainty.sampling import Purpose, draw
from .tuning import FOUNDING

if TYPE_CHECKING:
    from collections.abc import Callable

    from ...backends.population_decoder import PopulationDecoder
    from ...model.uncertainty.elementary import Reals

_PASSES_OF_A_ROUND = 2 * FOUNDING.round_scenarios
_PASSES_OF_THE_TEST = 2 * FOUNDING.test_scenarios
SCENARIOS = FOUNDING.round_scenarios + FOUNDING.test_scenarios  # that it needs


class Founder(NamedTuple):
    priorities: Reals
    schedules: int = 0  # that it took


def with_mean_durations(instance: Instance, distribution: str, seed: int) -> Instance:
    """What modes are chosen on. Only with estimates are the means other than the planned ones."""
    if distribution not in FROM_ESTIMATES:
        return instance
    means = draw(instance, distribution, seed, Purpose.SEARCH, SCENARIOS).mean(axis=0)
    takes_time = instance.parts.modes.durations > 0  # That decides which modes can run.
    arguments = content_arguments(instance.parts, instance.unit)
    arguments["durations"] = np.where(takes_time, np.maximum(np.rint(means), 1), 0)
    return Instance(**arguments)


def by_schedule(project: Instance, starts: np.ndarray, weight: float) -> Founder:
    """`weight` is that of the schedule beside the tails."""
    makespan = int((starts + project.durations).max())
    return Founder(between(_by_tails(project), 1 - starts / max(makespan, 1), weight))


def by_turning(
    project: Instance, scenarios: Reals, schedules: int, gives_up: Callable[[], bool]
) -> Founder:
    """Forward-backward improvement for a policy, in at most so many schedules.

    Each run takes the activities by their mean times in the opposite one before it. That misleads
    in some wide networks, so the outcome is tested against the tails on other scenarios. A
    project with times has no mirror image, and keeps its tails.
    """
    tails = _by_tails(project)
    affordable = (schedules - _PASSES_OF_THE_TEST) // _PASSES_OF_A_ROUND
    if project.parts.is_timed or affordable < 1:
        return Founder(tails)

    mirror = over_parts(project, project.parts.reversed())
    forward = _simulator(project, scenarios[: FOUNDING.round_scenarios])
    backward = _simulator(mirror, scenarios[: FOUNDING.round_scenarios])
    turned = tails
    passes = 0
    for _ in range(min(FOUNDING.rounds, affordable)):
        left = _mean_times(backward, _mean_times(forward, turned))
        turned = between(turned, left, FOUNDING.round_weight)
        passes += _PASSES_OF_A_ROUND
        if gives_up():
            return Founder(tails, passes)

    test = _simulator(project, scenarios[FOUNDING.round_scenarios : SCENARIOS])
    rows = [Policy.by_priority(project, own, "parallel").row for own in (tails, turned)]
    (outputs,) = test.decode([rows], starts=False)
    before, after = outputs.makespans.mean(axis=1)
    has_misled = after > FOUNDING.clearly_longer * before
    return Founder(tails if has_misled else turned, passes + _PASSES_OF_THE_TEST)


def _by_tails(project: Instance) -> Reals:
    left = project.tails - FOUNDING.own_share * project.durations
    return np.asarray(left / max(project.critical_path, 1))


def _simulator(project: Instance, scenarios: Reals) -> PopulationDecoder:
    return simulator(project, "parallel", CpuBackend(1), scenarios)


def _mean_times(decoder: PopulationDecoder, priorities: Reals) -> Reals:
    """How far into a run each activity is nearly done."""
    (project,) = decoder.instances
    outputs = Policy.by_priority(project, priorities, "parallel").run(decoder)
    nearly_done = outputs.starts.mean(axis=0) + (1 - FOUNDING.own_share) * project.durations
    return np.asarray(nearly_done / max(outputs.makespans.mean(), 1))
