"""The ways in which activities can be done, and the budgets that they draw on.

Every project has this table. In a single-mode one it has a row for each activity, and no budget.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...errors import Infeasible, InputError, InstanceError
from ...pickles import public
from ..limits import MAX_CAPACITY, MAX_MODES, MAX_TOTAL_DURATION, check_modes
from .checks import ANY_LENGTH, cells, filled, indices, integers, labels_of, outside, reals

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

    from .activities import Activities
    from .resources import Resources


@public
class Mode(NamedTuple):
    """One way to do an activity: a demand on each renewable resource, and a use of each budget."""

    duration: int
    demands: Sequence[int] = ()
    uses: Sequence[int] = ()


def mode_counts(given: ArrayLike | None, rows: int) -> NDArray[np.int64]:
    """How many of the table's rows each activity has: one, unless that is given."""
    if not rows:
        raise InstanceError("there are no activities")
    if given is None:
        return filled(rows, 1)
    counts = integers("modes", given, (ANY_LENGTH,))
    for j in indices((counts < 1) | (counts > MAX_MODES)):
        raise InstanceError(f"modes[{j}] is {counts[j]}, outside the limit of 1 to {MAX_MODES}")
    if counts.sum() != rows:
        raise InstanceError(f"there are {rows} durations for {counts.sum()} modes")
    return counts


def _held(durations: NDArray[np.int64], demands: NDArray[np.int64]) -> NDArray[np.int64]:
    """A mode that takes no time holds no resource."""
    if np.count_nonzero(durations) == len(durations):
        return demands
    return np.where(durations[:, None] > 0, demands, 0)


@dataclass(frozen=True, eq=False)
class Modes:
    """A row for each mode, activity by activity."""

    counts: NDArray[np.int64]  # [activity]
    first: NDArray[np.int64]  # [activity]: its first row
    durations: NDArray[np.int64]  # [row]
    demands: NDArray[np.int64]  # [row][resource]
    held: NDArray[np.int64]  # the same, but nothing where a mode takes no time
    uses: NDArray[np.int64]  # [row][budget]
    budgets: NDArray[np.int64]
    budget_names: tuple[str, ...]
    usable: NDArray[np.bool_]  # [row]: whether a schedule may take it
    lasting: NDArray[np.bool_]  # [row]: whether it fits the last capacities, and so can wait
    # Whether a schedule must state its modes, as it must if there are several or a budget.
    are_stated: bool
    # [row]: its optimistic, most likely and pessimistic duration, if the project has those
    estimates: NDArray[np.float64] | None = None
    obstacle: str = ""  # says which activity can never run, if there is one

    @classmethod
    def checked(
        cls,
        activities: Activities,
        resources: Resources,
        counts: NDArray[np.int64],
        durations: NDArray[np.int64],
        demands: ArrayLike,
        uses: ArrayLike,
        budgets: ArrayLike,
        budget_names: Sequence[str] | None,
        estimates: ArrayLike | None,
        may_be_infeasible: bool,
    ) -> Modes:
        """A mode that exceeds a capacity at all times is not usable. Each activity needs one.

        If a single-mode project `may_be_infeasible`, an activity without one is its `obstacle`.
        """
        rows = len(durations)
        demands = integers("demands", demands, (rows, len(resources)))
        budgets = integers("budgets", budgets, (ANY_LENGTH,))
        are_stated = rows > len(counts) or len(budgets) > 0
        if are_stated:
            check_modes(len(counts), int(counts.max()), len(budgets))
        default_names = [f"N{k + 1}" for k in range(len(budgets))]
        held = _held(durations, demands)
        fits = held <= resources.peaks
        all_fit = np.count_nonzero(fits) == fits.size
        usable = filled(rows, True) if all_fit else np.asarray(fits.all(axis=1))
        lasting = usable
        if resources.change_over_time:
            lasting = np.asarray((held <= resources.capacities[-1]).all(axis=1))
        modes = cls(
            counts=counts,
            first=counts.cumsum() - counts if are_stated else np.arange(rows),
            durations=durations,
            demands=demands,
            held=held,
            uses=integers("uses", uses, (rows, len(budgets))),
            budgets=budgets,
            budget_names=labels_of("budget_names", budget_names, default_names),
            usable=usable,
            lasting=lasting,
            are_stated=are_stated,
            estimates=None if estimates is None else reals("estimates", estimates, (rows, 3)),
        )
        modes._check_signs(activities, resources)
        modes._check_estimates(activities)
        # With one mode each and no budgets, demands that fit the capacities leave nothing to check.
        is_plainly_sound = all_fit and held is demands and not are_stated
        if is_plainly_sound:
            return modes
        obstacle = modes._find_obstacle(activities, resources)
        if obstacle and (are_stated or not may_be_infeasible):
            raise InstanceError(obstacle)
        modes._check_sizes(activities)
        return replace(modes, usable=filled(rows, True), obstacle=obstacle) if obstacle else modes

    def refuse_obstacle(self) -> None:
        if self.obstacle:
            raise Infeasible(f"infeasible: {self.obstacle}", proved=True)

    @property
    def is_one_each(self) -> bool:
        """Whether rows and activities are the same, so that there is nothing to choose from."""
        return len(self.counts) == len(self.durations)

    @property
    def owners(self) -> NDArray[np.int64]:
        """Each row's activity."""
        return np.arange(len(self.counts)).repeat(self.counts)

    @property
    def numbers(self) -> NDArray[np.int64]:
        """Each row's mode number, from 1."""
        return np.arange(1, len(self.durations) + 1) - self.first.repeat(self.counts)

    @property
    def all_can_wait(self) -> bool:
        """Whether every usable mode finds room, however late a pass comes to it."""
        return self.lasting is self.usable or not np.count_nonzero(self.usable & ~self.lasting)

    def all_usable(self) -> Modes:
        """The table as the file gives it, whatever the capacities allow."""
        return self if self.is_one_each else replace(self, usable=np.ones_like(self.usable))

    def least(self, values: NDArray[np.int64]) -> NDArray[np.int64]:
        """For each activity, the least of a column or table over its usable modes."""
        if self.is_one_each:
            return values
        masked = np.where(self.usable, values.T, np.iinfo(np.int64).max).T
        return np.minimum.reduceat(masked, self.first)

    def most(self, values: NDArray[np.int64]) -> NDArray[np.int64]:
        return values if self.is_one_each else -self.least(-values)

    def cheapest(self, costs: NDArray[np.int64]) -> NDArray[np.int64]:
        """For each activity, the first usable row of least cost."""
        if self.is_one_each:
            return self.first
        rows = np.flatnonzero(self.usable & (costs == self.least(costs).repeat(self.counts)))
        return rows[rows.searchsorted(self.first)]

    def slots(self) -> NDArray[np.int64]:
        """[slot][activity]: the usable rows in turn, and then the last of them again."""
        if self.is_one_each:
            return self.first[None]
        rows = np.flatnonzero(self.usable)
        begin = rows.searchsorted(self.first)
        counts = np.diff(begin, append=len(rows))
        slot = np.arange(counts.max())[:, None]
        return np.asarray(rows[begin + np.minimum(slot, counts - 1)])

    def rows_of(self, chosen: ArrayLike | None, ids: Sequence[str]) -> NDArray[np.int64]:
        """The rows that a mode number for each activity means."""
        if chosen is None:
            raise InputError("this instance has modes, so a schedule needs one for each activity")
        numbers = np.asarray(chosen)
        if numbers.shape != self.counts.shape or numbers.dtype.kind not in "iuf":
            raise InputError(f"a schedule needs {len(self.counts)} mode numbers, in order")
        exists = (numbers >= 1) & (numbers <= self.counts) & (numbers % 1 == 0)
        for j in indices(~exists):
            raise InputError(
                f"activity {ids[j]} has no mode {numbers[j]}: its modes are 1 to {self.counts[j]}"
            )
        return np.asarray(self.first + numbers - 1, np.int64)

    def excess(self, rows: NDArray[np.int64]) -> NDArray[np.int64]:
        """By how much these modes overspend each budget."""
        spent: NDArray[np.int64] = self.uses[rows].sum(axis=0)
        return (spent - self.budgets).clip(min=0)

    def _name(self, row: int, activities: Activities) -> str:
        j = self.owners[row]
        activity = f"activity {activities.ids[j]}"
        return activity if self.counts[j] == 1 else f"mode {self.numbers[row]} of {activity}"

    def _check_signs(self, activities: Activities, resources: Resources) -> None:
        for row in indices(self.durations < 0):
            name = self._name(row, activities)
            raise InstanceError(f"{name} has the negative duration {self.durations[row]}")
        for row, k in cells(self.demands < 0):
            name = self._name(row, activities)
            raise InstanceError(f"{name} has a negative demand for resource {resources.names[k]}")

    def _check_estimates(self, activities: Activities) -> None:
        if self.estimates is None:
            return
        low, likely, high = self.estimates.T
        each_in_range = (self.estimates >= 0) & (self.estimates <= MAX_TOTAL_DURATION)
        is_in_range = np.asarray(each_in_range.all(axis=1))
        for row in indices(~is_in_range | (low > likely) | (likely > high)):
            cause = (
                "out of order" if is_in_range[row] else f"not all from 0 to {MAX_TOTAL_DURATION:,}"
            )
            raise InstanceError(
                f"the estimates of {self._name(row, activities)} are {cause}: the optimistic one "
                f"is {low[row]:g}, the most likely {likely[row]:g} and the pessimistic "
                f"{high[row]:g}"
            )

    def _find_obstacle(self, activities: Activities, resources: Resources) -> str:
        for j in indices(~np.logical_or.reduceat(self.usable, self.first)):
            held = self.held[self.first[j]]
            k = int(np.argmax(held > resources.peaks))
            subject = f"activity {activities.ids[j]}"
            if self.counts[j] > 1:
                subject = f"no mode of {subject} can run: the first"
            return (
                f"{subject} has a demand of {held[k]} for resource {resources.names[k]}, "
                f"above {resources.describe_capacity(k)}"
            )
        return ""

    def _check_sizes(self, activities: Activities) -> None:
        """Amounts must fit the kernels' 32 bits, also those of milestones and unusable modes."""
        limit = f"outside the limit of 0 to {MAX_CAPACITY:,}"
        for row, k in cells(self.demands > MAX_CAPACITY):
            name = self._name(row, activities)
            raise InstanceError(f"{name} has {self.demands[row, k]:,} among its demands, {limit}")
        if not len(self.budgets):
            return
        for row, k in outside(self.uses, MAX_CAPACITY):
            name = self._name(row, activities)
            raise InstanceError(f"{name} has {self.uses[row, k]:,} among its uses, {limit}")
        most_used = self.all_usable().most(self.uses).sum(axis=0)
        for k in indices((self.budgets < 0) | (np.maximum(most_used, self.budgets) > MAX_CAPACITY)):
            raise InstanceError(
                f"the budget {self.budget_names[k]}, or the most that can be used of it, is "
                + limit
            )
