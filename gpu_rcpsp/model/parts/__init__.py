"""A project as four parts that each check themselves, and what follows from them together."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from ...errors import InstanceError
from ..limits import MAX_TOTAL_DURATION
from .budgets import BudgetFit, fit_budgets
from .checks import read_only
from .critical_path import critical_path_of_any_modes
from .reduction import matching_rows, reduce_modes

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from .activities import Activities
    from .modes import Modes
    from .network import Network
    from .resources import Resources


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
    """Nothing here changes once it is made, so threads and instances may share it."""

    def __init__(
        self, activities: Activities, resources: Resources, modes: Modes, network: Network
    ) -> None:
        self.activities = activities
        self.resources = resources
        self.modes = modes
        self.network = network
        # Whether there are lags, release times or changes of capacity.
        self.is_timed = (
            network.has_lags or activities.latest_release > 0 or resources.change_over_time
        )

        in_file = modes.all_usable()
        # No pass ends later.
        longest = in_file.most(modes.durations)
        self.horizon = self._checked_horizon(longest)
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

    @cached_property
    def budget_fit(self) -> BudgetFit:
        """Modes that keep the budgets, or the reason why there are none."""
        return fit_budgets(self.modes) if self.modes.are_stated else BudgetFit()

    def reduced(self) -> Parts:
        """For searches: the same mode numbers, but fewer usable modes and fewer budgets."""
        if not self.modes.are_stated:
            return self
        return self._reduced or self

    def reversed(self) -> Parts:
        """With every arc turned round."""
        assert not self.is_timed, "times have no mirror image without a makespan"
        return Parts(self.activities, self.resources, self.modes, self.network.reversed())

    @cached_property
    def _reduced(self) -> Parts | None:
        fitting = self.budget_fit.rows
        if fitting is None:
            return None
        modes = reduce_modes(self.modes, self.network.linked_at_finish())
        reduced = Parts(self.activities, self.resources, modes, self.network)
        reduced.budget_fit = BudgetFit(matching_rows(self.modes, fitting, modes))
        return reduced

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
