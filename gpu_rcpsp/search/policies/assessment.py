"""Runs a policy on the planned durations, and on fresh scenarios to tell its risk."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..._cpu import count_critical
from ...backends.layout.header import constant
from ...backends.policy import Policy, simulator
from ...errors import Infeasible
from ...model.feasibility import makespan
from ...model.limits import MAX_SCENARIO_CELLS
from ...model.uncertainty.risk import RANGE_LEVELS, Risk
from ...model.uncertainty.sampling import Purpose, Sampler, check_can_draw
from ...model.uncertainty.setting import USUAL_SCENARIOS
from ...model.uncertainty.ticks import refuse_max_lags
from ..algorithm import Best
from ..verdicts import none_found

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from ...backends.base import Backend
    from ...model.instance import Instance
    from ...model.uncertainty.setting import Uncertainty
    from ...model.uncertainty.ticks import Ticks

_NONE = constant("INVALID")


def planned_schedule(
    project: Instance, modes: NDArray[np.int32] | None, policy: Policy, backend: Backend
) -> Best:
    """`project` is an instance in these modes."""
    outputs = policy.on_planned_durations(project, backend)
    if makespan(project, outputs.starts) > project.parts.longest_schedule:
        raise none_found(project)
    return Best(outputs.starts, modes, [], policy)


def check_assessable(instance: Instance, uncertainty: Uncertainty) -> None:
    """So that a long search is not made in vain."""
    refuse_max_lags(instance)
    check_can_draw(instance, uncertainty.distribution, _count(instance, uncertainty))


def assess(
    project: Instance,
    policy: Policy,
    uncertainty: Uncertainty,
    seed: int,
    backend: Backend,
    sampler: Sampler | None = None,
    is_brief: bool = False,
) -> Risk:
    """`project` has one mode. A seed gives all policies the same scenarios, to compare on.

    A brief risk has only what a results file stores, and no ranges of starts and finishes.
    """
    count = _count(project, uncertainty)
    sampler = sampler or Sampler()
    refuse_max_lags(project)
    ticks = sampler.draw(project, uncertainty.distribution, seed, Purpose.REPORT, count).ticks()
    outputs = policy.run(simulator(project, policy.decoder, backend, ticks))
    stranded = np.count_nonzero(outputs.makespans > ticks.envelope.parts.longest_schedule)
    if stranded:
        raise Infeasible(
            f"none found: in {stranded:,} of {count:,} scenarios the work does not fit before a "
            "capacity falls for good, so there is no mean: let the capacity come back later"
        )

    starts = outputs.starts
    no_ranges = np.empty((len(RANGE_LEVELS), 0))
    return Risk(
        instance=project,
        distribution=uncertainty.distribution,
        decoder=policy.decoder,
        order=policy.order,
        makespans=outputs.makespans,
        criticality=critical_counts(project, policy, starts, ticks) / count,
        starts=no_ranges if is_brief else _ranges(starts),
        finishes=no_ranges if is_brief else _ranges(starts + ticks.real),
        deadlines=_chances_of_deadlines(project, starts, ticks),
    )


def _chances_of_deadlines(
    project: Instance, starts: NDArray[np.float64], ticks: Ticks
) -> dict[str, float]:
    activities = project.parts.activities
    deadlines = activities.deadlines
    return {
        project.ids[j]: float(
            np.mean(starts[:, j] + ticks.durations[:, j] * ticks.length <= deadlines[j])
        )
        for j in activities.with_deadlines
    }


def critical_counts(
    project: Instance, policy: Policy, starts: NDArray[np.float64], ticks: Ticks
) -> NDArray[np.int64]:
    """In how many of these schedules each activity lies on a chain of waits to the end."""
    parts = project.parts
    n = len(project)
    links = parts.network.links
    links = links[links[:, 1].argsort(kind="stable")]
    first_link = links[:, 1].searchsorted(np.arange(n + 1))
    can_be_short = parts.modes.held.sum(axis=0) > parts.resources.capacities.min(axis=0)
    needs = np.ascontiguousarray(parts.modes.held[:, can_be_short] > 0)
    previous = np.full(n, _NONE)
    if policy.decoder == "ordered":
        previous[policy.order[1:]] = policy.order[:-1]

    counts = np.zeros(n, np.int64)
    releases = parts.activities.releases
    by_column = np.ascontiguousarray(ticks.durations.T)
    count_critical(
        first_link, links, releases, needs, previous, starts, by_column, ticks.length, counts
    )
    return counts


def _count(instance: Instance, uncertainty: Uncertainty) -> int:
    most = MAX_SCENARIO_CELLS // len(instance.parts.modes.durations)
    return uncertainty.scenarios or min(USUAL_SCENARIOS, most)


def _ranges(times: NDArray[np.float64]) -> NDArray[np.float64]:
    """Sorting is quicker than `numpy.quantile`."""
    by_activity = np.ascontiguousarray(times.T)
    by_activity.sort()
    places = np.ceil(np.multiply(RANGE_LEVELS, len(times))).astype(int) - 1
    return by_activity[:, places].T
