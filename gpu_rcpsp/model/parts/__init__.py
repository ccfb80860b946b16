"""A project as four parts that each check themselves, and what follows from them together."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...errors import InstanceError
from ..limits import MAX_TOTAL_DURATION
from .budgets import BudgetFitter
from .checks import read_only
from .events import EventPaths, event_paths
from .links import gaps_of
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
        # Whether there are deadlines or maximal lags.
        self.has_latest_times = activities.has_deadlines or len(network.max_lags) > 0
        # Whether there are those, lags, release times or changes of capacity.
        self.is_timed = (
            self.has_latest_times
            or network.has_lags
            or activities.latest_release > 0
            or resources.change_over_time
        )

        in_file = modes.all_usable()
        longest = in_file.most(modes.durations)
        shortest = slice(None) if modes.is_one_each else in_file.cheapest(modes.durations)
        durations = modes.durations[shortest]
        self._duration_range = durations, longest
        # Whether a list pass may break a latest time or a negative gap, and so has to repair that.
        self.needs_repairs = self.has_latest_times or (
            network.has_lags and self.least_gaps().min() < 0
        )
        self._set_time_axis(longest)

        # The project in which each activity has its shortest mode.
        self.flat = self.flattened(durations, durations, modes.demands[shortest])
        # No choice of modes has a shorter one.
        self.critical_path = self.flat.critical_path
        if not modes.is_one_each and self.is_timed and len(network.linked_at_finish()):
            paths = self.event_paths(self.flat.order, durations, longest)
            if not paths.cycle:
                self.critical_path = int(paths.finishes.max())

    @property
    def may_fail(self) -> bool:
        """Whether a pass may be no schedule, even within the budgets."""
        return self.may_strand or self.needs_repairs

    def least_gaps(self) -> NDArray[np.int64]:
        """Of each link, in any modes of the file."""
        return gaps_of(self.network.links, *self._duration_range)

    def forces_order(self) -> NDArray[np.bool_]:
        """For each link, whether a list must follow it."""
        return self.least_gaps() >= (1 if self.needs_repairs else 0)

    def closing_times(self) -> NDArray[np.int64]:
        """When each activity's room ends for good, in the mode for which it lasts longest."""
        return self.modes.most(self.resources.closing_times(self.modes.held))

    def event_paths(
        self, order: NDArray[np.int64], shortest: NDArray[np.int64], longest: NDArray[np.int64]
    ) -> EventPaths:
        links = self.network.all_links
        return event_paths(order, links, self.activities.releases, shortest, longest)

    def flattened(
        self, shortest: NDArray[np.int64], longest: NDArray[np.int64], demands: NDArray[np.int64]
    ) -> FlatProject:
        """It has the `shortest` durations, and gaps that hold for any up to the `longest`.

        If the maximal lags cannot all hold, its heads and tails are those without them.
        """
        gaps = self.network.gaps(shortest, longest)
        order, heads, tails = self.network.paths(self.activities, shortest, gaps)
        if len(self.network.max_lags):
            paths = self.event_paths(order, shortest, longest)
            if not paths.cycle:
                heads = paths.heads
                tails = paths.tails
        return FlatProject(
            durations=read_only(shortest),
            demands=read_only(demands),
            capacities=read_only(self.resources.capacities[0]),
            precedences=read_only(self.network.arcs),
            gaps=read_only(gaps),
            releases=read_only(self.activities.releases),
            capacity_changes=read_only(self.resources.steps[1:]),
            heads=read_only(heads),
            tails=read_only(tails),
            critical_path=int((heads + tails).max()),
            order=order,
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

    def _set_time_axis(self, longest: NDArray[np.int64]) -> None:
        """How far passes can reach, if activities take their `longest` durations."""
        # If there is a schedule, one ends by then. So does a pass that makes one without repairs.
        self.horizon = self._checked_horizon(longest)
        # Repairs may leave gaps. A pass that is no schedule gets a makespan beyond this.
        self.longest_schedule = 2 * self.horizon if self.needs_repairs else self.horizon
        # Whether a pass may find no room, since a capacity has fallen for good. The activity is
        # then stranded: it goes beyond the longest schedule, where passes see the peak capacities.
        self.may_strand = False
        self.steps_of_passes = self.resources.steps  # those that passes can reach
        if self.resources.change_over_time:
            self._find_steps_of_passes(longest)
        # Of any pass without repairs.
        self.latest_end = self.longest_schedule + self.horizon if self.may_strand else self.horizon

    def _find_steps_of_passes(self, longest: NDArray[np.int64]) -> None:
        """Without repairs, a pass ends within a stretch that can take all activities one by one."""
        resources = self.resources
        one_by_one = int(longest.sum()) + self.network.total_lag()
        stretch = self.longest_schedule if self.needs_repairs else one_by_one
        demands = self.modes.held[self.modes.usable].max(axis=0)
        count = resources.steps_until_ample(demands, self.activities.latest_release, stretch)
        if count is None:
            self.may_strand = True
            at_peaks = [self.longest_schedule, *resources.peaks]
            self.steps_of_passes = np.vstack([resources.steps, at_peaks])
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
