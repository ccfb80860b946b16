"""A project's deadlines and maximal lags, and how to find those that leave it no schedule."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..errors import InputError
from .parts.activities import NO_DEADLINE
from .parts.checks import indices
from .parts.links import spelled

if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from numpy.typing import NDArray

    from .calendar import Calendar
    from .parts import Parts


class LatestTimes(NamedTuple):
    deadlines: NDArray[np.int64]  # for each activity, or NO_DEADLINE
    max_lags: NDArray[np.int64]

    @classmethod
    def of(cls, parts: Parts) -> LatestTimes:
        return cls(parts.activities.deadlines, parts.network.max_lags)

    def only(self, kept: Sequence[int]) -> LatestTimes:
        """They are numbered from the first activity's deadline to the last maximal lag."""
        n = len(self.deadlines)
        is_kept = np.zeros(n + len(self.max_lags), bool)
        is_kept[list(kept)] = True
        deadlines = np.where(is_kept[:n], self.deadlines, NO_DEADLINE)
        return LatestTimes(deadlines, self.max_lags[is_kept[n:]])

    def at_fault(self, leave_no_schedule: Callable[[LatestTimes], bool]) -> LatestTimes:
        """A few that leave no schedule, as all of them do. It drops ever shorter runs of them."""
        is_stated = np.append(self.deadlines < NO_DEADLINE, np.ones(len(self.max_lags), bool))
        kept = indices(is_stated)
        run = len(kept)
        while run:
            for first in reversed(range(0, len(kept), run)):
                others = kept[:first] + kept[first + run :]
                if leave_no_schedule(self.only(others)):
                    kept = others
            run //= 2
        return self.only(kept)

    def in_words(self, ids: Sequence[str], calendar: Calendar | None) -> list[str]:
        deadlines = [
            f"the deadline of {ids[j]} ({finish_in_words(self.deadlines[j], calendar)})"
            for j in indices(self.deadlines < NO_DEADLINE)
        ]
        return deadlines + [max_lag_in_words(max_lag, ids) for max_lag in self.max_lags]


def finish_in_words(time: int, calendar: Calendar | None) -> str:
    """With its day, if it has one. No day of work ends at time 0, or after the year 9999."""
    if calendar and time > 0:
        with suppress(InputError):
            return f"{time} on {calendar.last_day(int(time))}"
    return str(time)


def max_lag_in_words(max_lag: NDArray[np.int64], ids: Sequence[str]) -> str:
    before, after, _, _ = max_lag
    return f"the maximal lag {ids[before]} -> {ids[after]} ({spelled(max_lag)})"
