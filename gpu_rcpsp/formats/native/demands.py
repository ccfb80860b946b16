"""Demands and capacities, and the whole numbers of an `Instance` that they come to."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...model.arguments import Arguments
from ..account import listing
from .records import ONE_UNIT
from .remarks import named

if TYPE_CHECKING:
    from collections.abc import Sequence

    from numpy.typing import NDArray

    from ...model.calendar import Calendar
    from ..account import Account
    from .records import Task

_READABLE_PARTS = ONE_UNIT, ONE_UNIT // 100, 1  # whole units, percent, or the finest


class Steps(NamedTuple):
    """An amount that changes at these times, which are work on the axis. It is 0 before them."""

    times: NDArray[np.int64]
    amounts: NDArray[np.int64]

    def at(self, times: NDArray[np.int64]) -> NDArray[np.int64]:
        return np.append(0, self.amounts)[self.times.searchsorted(times, "right")]


class Table(NamedTuple):
    names: list[str]
    demands: NDArray[np.int64]  # [activity][resource]
    capacities: list[Steps]

    @property
    def changes(self) -> NDArray[np.int64]:
        """The work at which any capacity changes."""
        return np.unique(
            np.concatenate([np.zeros(0, np.int64), *(own.times[1:] for own in self.capacities)])
        )

    def arguments(self, work: Sequence[Task], calendar: Calendar, account: Account) -> Arguments:
        if not self.names:
            return Arguments()
        times = np.append(self.capacities[0].times[0], self.changes)
        capacities = np.column_stack([own.at(times) for own in self.capacities])
        demands = self._within(capacities.max(axis=0), work, account)
        common = np.gcd.reduce(np.vstack([demands, capacities]))
        parts = [next(part for part in _READABLE_PARTS if not own % part) for own in common]
        in_units = (times - calendar.origin) // int(calendar.minutes_per_unit)
        steps = np.column_stack([in_units, capacities // parts])
        return Arguments(
            resources=self.names,
            demands=demands // parts,
            capacities=steps[0, 1:],
            capacity_changes=steps[1:],
        )

    def _within(
        self, peaks: NDArray[np.int64], work: Sequence[Task], account: Account
    ) -> NDArray[np.int64]:
        """No delay mends a task that overloads a resource by itself."""
        is_over = self.demands > peaks
        if is_over.any():
            activities, columns = is_over.nonzero()
            tasks = named(work[i] for i in np.unique(activities).tolist())
            names = listing([self.names[k] for k in np.unique(columns).tolist()])
            account.approximate(
                f"a task that needs more of {names} than there ever is gets all that there is, so "
                f"that overload REMAINS (see --capacity): {tasks}"
            )
        return np.minimum(self.demands, peaks)
