"""A project as four parts that each check themselves, and what follows from them together."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...errors import InstanceError
from ..limits import MAX_TOTAL_DURATION
from .budgets import BudgetFitter
from .checks import read_only
from .critical_path import critical_path_of_any_modes
from .reduction import matching_rows, reduce_modes
from .resources import Resources

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from .activities import Activities
    from .modes import Modes
    from .network import Network


class FlatProject(NamedTuple):
    """A project with one duration for each activity, as the compiled code and users read it."""

    durations: NDArray[np.int32]
    demands: NDArray[np.int32]
    capacities: NDArray[np.int32]
    precedences: NDArray[np.int32]
    gaps: NDArray[np.int32]
    releases: NDArray[np.int32]
    capacity_changes: NDArray[np.int32]
    heads: NDArray[np.int32]
    tails: NDArray[np.int32]
    critical_path: int
    order: NDArray[np.int64]  # every activity after its predecessors


class Parts:
    """The project never changes once it is made, so threads and instances may share it."""

    def __init__(
        self,
        activities: Activities,
        resources: Resources,
        modes: Modes,
        network: Network,
        fitter: BudgetFitter | None = None,
    ) -> None:
        """Reduced parts share the `fitter` of the whole project."""
        self.fitter = fitter or BudgetFitter(modes)
        self.activities = activities
        self.resources = resources
        self.modes = modes
        self.network = network
        # Whether there are lags, release times or changes of capacity.
        self.is_timed = (
            network.has_lags or activities.latest_release > 0 or resources.change_over_time
        )

        in_file = modes.all_usable()
        longest = in_file.most(modes.durations)
        # A pass that finds room for every activity ends by then.
        self.horizon = self._checked_horizon(longest)
        # Whether a pass may find none, since a capacity has fallen for good. The activity is then
        # stranded: it goes beyond the horizon, where passes see every capacity at its peak.
        self.may_strand = False
        self.steps_of_passes = resources.steps  # those that passes can reach
        if resources.change_over_time:
            self._find_steps_of_passes(longest)
        self.latest_end = 2 * self.horizon if self.may_strand else self.horizon  # of any pass
        shortest = slice(None) if modes.is_one_each else in_file.cheapest(modes.durations)
        durations = modes.durations[shortest]
        # The project in which each activity has its shortest mode.
        self.flat = self.flattened(durations, durations, modes.demands[shortest])
        # No choice of modes has a shorter one.
        self.critical_path = self.flat.critical_path
        if not modes.is_one_each and network.has_lags and len(network.linked_at_finish()):
            self.critical_path = critical_path_of_any_modes(
                self.flat.order, network.links, activities.releases, durations, longest
            )

    def latest_finishes(self) -> NDArray[np.int64]:
        """When each activity's room ends for good, in the mode for which it lasts longest."""
        return self.modes.most(self.resources.closing_times(self.modes.held))

    def flattened(
        self, shortest: NDArray[np.int64], longest: NDArray[np.int64], demands: NDArray[np.int64]
    ) -> FlatProject:
        """It has the `shortest` durations, and gaps that hold for any up to the `longest`."""
        gaps = self.network.gaps(shortest, longest)
        paths = self.network.paths(self.activities, shortest, gaps)
        return FlatProject(
            durations=read_only(shortest),
            demands=read_only(demands),
            capacities=read_only(self.resources.capacities[0]),
            precedences=read_only(self.network.arcs),
            gaps=read_only(gaps),
            releases=read_only(self.activities.releases),
            capacity_changes=read_only(self.resources.steps[1:]),
            heads=read_only(paths.heads),
            tails=read_only(paths.tails),
            critical_path=int((paths.heads + paths.tails).max()),
            order=paths.order,
        )

    def fitting_rows(self) -> NDArray[np.int64] | None:
        """Modes that keep the budgets, if the fitter has found some."""
        rows = self.fitter.known.rows
        if rows is None or self.fitter.modes is self.modes:
            return rows
        return matching_rows(self.fitter.modes, rows, self.modes)

    def reduced(self) -> Parts:
        """For searches: the same mode numbers, but without what cannot matter to an optimum."""
        return self._reduced if self.modes.are_stated or self._changes_come_late else self

    def reversed(self) -> Parts:
        """With every arc turned round."""
        assert not self.is_timed, "times have no mirror image without a makespan"
        return Parts(
            self.activities, self.resources, self.modes, self.network.reversed(), self.fitter
        )

    @cached_property
    def _reduced(self) -> Parts:
        modes = self.modes
        resources = self.resources
        if modes.are_stated:
            modes = reduce_modes(modes, self.network.linked_at_finish())
        if self._changes_come_late:
            resources = Resources(resources.capacities[0], names=resources.names)
        return Parts(self.activities, resources, modes, self.network, self.fitter)

    @property
    def _changes_come_late(self) -> bool:
        """Whether the capacities change, but only after every pass has ended."""
        return self.resources.change_over_time and len(self.steps_of_passes) == 1

    def _find_steps_of_passes(self, longest: NDArray[np.int64]) -> None:
        """Every pass ends within a stretch that has room for all activities, one by one."""
        resources = self.resources
        one_by_one = int(longest.sum()) + self.network.total_lag()
        demands = self.modes.held[self.modes.usable].max(axis=0)
        count = resources.steps_until_ample(demands, self.activities.latest_release, one_by_one)
        if count is None:
            self.may_strand = True
            self.steps_of_passes = np.vstack([resources.steps, [self.horizon, *resources.peaks]])
        else:
            self.steps_of_passes = resources.steps[:count]

    def _checked_horizon(self, longest: NDArray[np.int64]) -> int:
        total_duration = int(longest.sum())
        _check_total("the total duration", total_duration)
        latest_given_time = max(self.activities.latest_release, int(self.resources.times[-1]))
        horizon = total_duration + self.network.total_lag() + latest_given_time
        _check_total("with lags and the latest given time, the total duration", horizon)
        return horizon


def _check_total(what: str, total: int) -> None:
    if total > MAX_TOTAL_DURATION:
        raise InstanceError(f"{what} {total:,} exceeds the limit of {MAX_TOTAL_DURATION:,}")
