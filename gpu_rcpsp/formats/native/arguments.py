"""A plan and its resources as the arguments of an `Instance`."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from ...model.arguments import Arguments
from ...model.calendar import Calendar
from ...model.instance import Instance
from ...model.parts.activities import NO_DEADLINE
from ...model.working_time import DAY, HOUR, as_datetime
from ..planning.projection import Projection, delayable
from .records import Period
from .remarks import named

if TYPE_CHECKING:
    from ..account import Account
    from .demands import Table
    from .plan import Plan
    from .records import Constraint, Task


def arguments_of(plan: Plan, resources: Table, account: Account) -> Arguments:
    unit, calendar = _calendar(plan, resources)
    arguments = resources.arguments(plan.work, calendar, account)
    arguments |= Arguments(ids=plan.ids, names=[task.name for task in plan.work])
    arguments |= Arguments(unit=unit, calendar=calendar)
    projection = Projection(plan.timeline, calendar)
    project = Instance(**(arguments | _times(projection)))
    delayed = delayable(project)
    if delayed:
        projection = Projection(plan.timeline, calendar, delayed)
        project = Instance(**(arguments | _times(projection)))
    account.take_projection(projection, plan.ids)
    deadlines = _deadlines(plan, project, calendar, account)
    return arguments | _times(projection) | Arguments(deadlines=deadlines)


def _times(projection: Projection) -> Arguments:
    return Arguments(
        durations=projection.durations,
        releases=projection.releases,
        precedences=[link[:2] for link in projection.links if link.is_plain],
        links=[link[:4] for link in projection.links if not link.is_plain],
    )


def _calendar(plan: Plan, resources: Table) -> tuple[str, Calendar]:
    """In the longest unit in which all that is planned is whole."""
    timeline = plan.timeline
    axis = timeline.axis
    open_work = [i for i, task in enumerate(timeline.tasks) if task.actual_finish is None]
    moments = [timeline.tasks[i].release for i in open_work]
    moments += [dates[i] for dates in timeline.earliest for i in open_work]
    times = np.append(axis.work_until(np.array(moments, np.int64)), resources.changes)
    lags = [link.lag for link in timeline.links if link.clock is axis]
    lengths = np.append(times - axis.work_until(plan.origin), lags).astype(np.int64)

    minutes_per_day = plan.project.minutes_per_day
    units = {"days": minutes_per_day, "hours": HOUR, "minutes": 1}
    unit = next(name for name, minutes in units.items() if not (lengths % minutes).any())
    return unit, Calendar(
        start=as_datetime(plan.origin).date(),
        days_per_week=sum(map(bool, axis.week)),
        days_per_unit=Fraction(units[unit], minutes_per_day),
        working_time=axis,
        minutes_per_day=minutes_per_day,
        start_minute=plan.origin % DAY,
    )


def _deadlines(plan: Plan, project: Instance, calendar: Calendar, account: Account) -> list[int]:
    """Tools let a plan be late, so a date that the links forbid stays only if that is news."""
    unit = int(calendar.minutes_per_unit)
    deadlines = [NO_DEADLINE] * len(plan.work)
    left_out: dict[str, list[Task]] = {}
    for i, task in enumerate(plan.work):
        duration = int(project.durations[i])
        for constraint in plan.constraints[i]:
            if not constraint.kind.is_latest:
                continue
            latest = calendar.minutes_until(constraint.moment) // unit
            deadline = latest if constraint.kind.is_of_finish else latest + duration
            is_in_reach = project.heads[i] + duration <= deadline
            excuse = None if is_in_reach else _excuse(plan, i, constraint)
            if excuse:
                left_out.setdefault(excuse, []).append(task)
            else:
                deadlines[i] = min(deadlines[i], deadline)
    for excuse, tasks in left_out.items():
        account.doubts.append(f"a latest date is NOT applied, since {excuse}: {named(tasks)}")
    return deadlines


def _excuse(plan: Plan, i: int, constraint: Constraint) -> str | None:
    """For leaving out a latest date that no schedule keeps."""
    kind, latest = constraint

    def is_missed_in(period: Period) -> bool:
        event = period.end if kind.is_of_finish else period.begin
        return plan.clocks.axis.between(latest, event) > 0

    stored = plan.work[i].dates
    earliest = plan.timeline.earliest
    if stored and is_missed_in(stored):
        return "the links forbid it, and the file misses it too"
    if latest < (plan.project.status_date or 0):
        return "it lies before the status date"
    if not is_missed_in(Period(earliest.starts[i], earliest.finishes[i])):
        return "the lengths that depend on their dates leave no room for it"
    return None
