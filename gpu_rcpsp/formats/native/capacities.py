"""A planning tool's resources as capacities over the work on the axis."""

from __future__ import annotations

from collections import defaultdict
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...errors import InstanceError
from ...model.limits import MAX_CAPACITY_CHANGES, check_resources
from ...model.working_time import WEEK
from ..account import listing
from .demands import Steps, Table
from .records import FOR_EVER, ONE_UNIT, Period

if TYPE_CHECKING:
    from collections.abc import Iterable, Sequence

    from ..account import Account
    from ..table.options import ReadOptions
    from .plan import Plan

_CHANGES_PER_ABSENCE = 3  # its two ends, and room for the changes that are not weekly


class Overload(NamedTuple):
    resource: str
    first: int  # a moment
    peak: int  # what was asked where that is most above what was there
    available: int


class _Column(NamedTuple):
    """A resource of the instance."""

    name: str
    needs: dict[int, int]  # by activity
    capacity: Steps


class Capacities:
    """Of the resources that unfinished work needs."""

    def __init__(self, plan: Plan, options: ReadOptions) -> None:
        self._plan = plan
        self._axis = plan.clocks.axis
        self._resources = plan.project.resources
        # By resource and then by activity.
        self._needs: dict[int, dict[int, int]] = defaultdict(lambda: defaultdict(int))
        for i, task in enumerate(plan.work):
            for k, amount in task.assignments:
                self._needs[k][i] += amount
        self._used = [k for k in sorted(self._needs) if self._open_needs(k)]
        given = self._given(options)
        self._available = {
            k: self._steps(given.get(k, self._resources[k].availability)) for k in self._used
        }
        releases = [own.release for own in plan.timeline.tasks if own.actual_finish is None]
        self._first = int(self._axis.work_until(min(releases, default=plan.origin)))

    def overloads(self, periods: Sequence[Period]) -> list[Overload]:
        """If the activities are worked in these periods."""
        found = []
        for k in self._used:
            load = self._steps((periods[i], amount) for i, amount in self._open_needs(k).items())
            times = np.union1d(load.times, self._available[k].times)
            asked = load.at(times)
            there = self._available[k].at(times)
            is_over = asked > there
            if is_over.any():
                first = int(self._axis.start_after(int(times[is_over.argmax()])))
                worst = (asked - there).argmax()
                name = self._resources[k].name
                found.append(Overload(name, first, int(asked[worst]), int(there[worst])))
        return found

    def tabulate(self, account: Account) -> Table:
        dated = {k: self._dated_columns(k) for k in self._used}
        horizon = self._horizon(own.capacity for columns in dated.values() for own in columns)
        kept = []
        never_there = []
        for k, (main, *others) in dated.items():
            capacity = self._with_weekly_absences(k, main.capacity, horizon)
            if capacity.amounts.any():
                kept += [main._replace(capacity=capacity), *others]
            else:
                never_there.append(main.name)
        if never_there:
            account.approximate(
                f"the resources {listing(never_there)} are NOT applied, since they are never "
                "available (see --capacity)"
            )
        check_resources(len(kept))
        demands = np.zeros((len(self._plan.work), len(kept)), np.int64)
        for place, column in enumerate(kept):
            demands[list(column.needs), place] = list(column.needs.values())
        return Table([own.name for own in kept], demands, [own.capacity for own in kept])

    def _open_needs(self, k: int) -> dict[int, int]:
        work = self._plan.work
        return {i: amount for i, amount in self._needs[k].items() if work[i].remaining}

    def _given(self, options: ReadOptions) -> dict[int, list[tuple[Period, int]]]:
        numbers = {own.name.casefold(): k for k, own in enumerate(self._resources)}
        given = {}
        for name, capacity in (options.capacities or {}).items():
            k = numbers.get(name.strip().casefold())
            if k is not None:
                given[k] = [(Period(0, FOR_EVER), capacity * ONE_UNIT)]
            elif options.strict:
                known = listing([own.name for own in self._resources]) or "none"
                raise InstanceError(
                    f"a capacity is given for {name!r}, but its resources are {known}"
                )
        return given

    def _steps(self, amounts: Iterable[tuple[Period, int]]) -> Steps:
        """Their sum. What lasts for ever has no end."""
        rows = [(*period, amount) for period, amount in amounts if period.begin < period.end]
        begins, ends, sizes = np.array(rows, np.int64).reshape(-1, 3).T
        has_end = ends < FOR_EVER
        moments = np.append(begins, ends[has_end])
        times, places = np.unique(self._axis.work_until(moments), return_inverse=True)
        changes = np.zeros(len(times), np.int64)
        np.add.at(changes, places, np.append(sizes, -sizes[has_end]))
        return Steps(times, changes.cumsum())

    def _dated_columns(self, k: int) -> list[_Column]:
        """If some tasks span its days off, those days are a second resource for the others."""
        name = self._resources[k].name
        needs = self._open_needs(k)
        days_off = self._plan.clocks.days_off
        waiting = [i for i in needs if k not in days_off.spanned_by(self._plan.work[i])]
        if len(waiting) == len(needs):
            return [_Column(name, needs, self._without(self._left(k), days_off.of(k)))]
        columns = [_Column(name, needs, self._without(self._left(k), []))]
        if waiting:
            ample = self._steps([(Period(0, FOR_EVER), len(waiting) * ONE_UNIT)])
            at_work = self._without(ample, days_off.of(k))
            columns.append(_Column(f"{name} (at work)", dict.fromkeys(waiting, ONE_UNIT), at_work))
        return columns

    def _left(self, k: int) -> Steps:
        """Work that is done holds its resources too, should it lie in the time that is planned."""
        work = self._plan.work
        begun = [(work[i].progress, amount) for i, amount in self._needs[k].items()]
        done = self._steps((Period(own.start, own.stop), amount) for own, amount in begun if own)
        available = self._available[k]
        times = np.union1d(available.times, done.times)
        return Steps(times, (available.at(times) - done.at(times)).clip(min=0))

    def _without(self, capacity: Steps, absences: Iterable[Period]) -> Steps:
        """From the first time that is planned, and with real changes only."""
        absent = self._steps((period, 1) for period in absences)
        times = np.union1d(capacity.times, absent.times)
        times = np.append(self._first, times[times > self._first])
        amounts = np.where(absent.at(times) > 0, 0, capacity.at(times))
        is_change = np.append(True, amounts[1:] != amounts[:-1])
        return Steps(times[is_change], amounts[is_change])

    def _horizon(self, capacities: Iterable[Steps]) -> int:
        """The work by which all is done, even if each task waits for the last and then a week."""
        timeline = self._plan.timeline
        earliest_end = int(self._axis.work_until(max(timeline.earliest.finishes)))
        last_change = max((int(own.times[-1]) for own in capacities), default=0)
        lengths = sum(task.minutes for task in timeline.tasks if task.actual_finish is None)
        lags = sum(abs(link.lag) for link in timeline.links)
        waits = len(timeline.tasks) * self._axis.minutes_per_week
        return max(earliest_end, last_change) + lengths + lags + waits

    def _with_weekly_absences(self, k: int, capacity: Steps, horizon: int) -> Steps:
        """If they are too many to list until the horizon, the resource ends where the list does."""
        weekly = self._plan.clocks.weekly_absences(k)
        if not weekly:
            return capacity
        distinct = {own for other in self._used for own in self._plan.clocks.weekly_absences(other)}
        most_weeks = MAX_CAPACITY_CHANGES // (_CHANGES_PER_ABSENCE * len(distinct))
        first_week = int(self._axis.start_after(self._first)) // WEEK
        weeks = range(first_week, int(self._axis.start_after(horizon)) // WEEK + 1)
        absences = [
            Period(week * WEEK + begin, week * WEEK + end)
            for week in weeks[:most_weeks]
            for begin, end in weekly
        ]
        if len(weeks) > most_weeks:
            absences.append(Period(weeks[most_weeks] * WEEK, FOR_EVER))
        return self._without(capacity, absences)
