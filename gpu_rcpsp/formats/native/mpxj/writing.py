"""Puts a schedule into MPXJ's project, and writes that as Microsoft Project XML (MSPDI).

The tool works out dates anew from the links, so a task that it would start earlier than we do gets
the constraint Start No Earlier Than.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..records import Period, Trait
from ..remarks import named
from . import primavera
from .java import items, java_class, java_time, library, moment_of
from .pins import to_be_pinned
from .tasks import PERCENT

if TYPE_CHECKING:
    from ....boundaries import Java
    from ....model.working_time import WorkingTime
    from ...planning.timeline import Dates
    from ..plan import Plan
    from ..records import Progress, Task

# MPXJ leaves out a duration of 0, which schedulers need. It writes these minutes as 0.
_WRITTEN_ZERO = 1e-9


def as_mspdi(plan: Plan, dates: Dates) -> tuple[bytes, list[str]]:
    """With it come notes on what has changed beside the dates."""
    periods = list(map(Period, dates.starts, dates.finishes))
    pinned = to_be_pinned(plan, dates)
    replaced = [plan.work[i] for i in pinned if plan.work[i].constraint]
    for i, task in enumerate(plan.work):
        _set_work(task, plan.timeline.tasks[i].clock, periods[i])
    for i in pinned:
        _pin(plan, i, periods[i].begin)
    freed = _free_milestones(plan, dates)
    _roll_up(plan, periods)
    spanning = primavera.translate(plan.project)

    writer = library("mspdi.MSPDIWriter")()
    writer.setWriteTimephasedData(True)
    stream = java_class("java.io.ByteArrayOutputStream")()
    writer.write(plan.project.handle, stream)

    notes = [f"Start No Earlier Than holds {len(pinned):,} of {len(plan.work):,} tasks in place"]
    if replaced:
        notes.append(
            f"it replaces the constraints of {named(replaced)}, of which a latest date stays as a "
            "deadline"
        )
    if freed:
        notes.append(f"the milestones {named(freed)} no longer wait for calendars of their own")
    if spanning:
        notes.append(f"MSPDI has no level of effort, so {named(spanning)} are marked inactive")
    return bytes(stream.toByteArray()), notes


def _pin(plan: Plan, i: int, start: int) -> None:
    task = plan.work[i]
    own = plan.timeline.tasks[i]
    latest = [
        moment if kind.is_of_finish else int(own.clock.moved(moment, own.minutes))
        for kind, moment in task.constraints
        if kind.is_latest
    ]
    if latest and task.constraint and task.constraint.kind.is_latest:
        task.handle.setDeadline(java_time(min(latest)))
    task.handle.setConstraintType(library("ConstraintType").START_NO_EARLIER_THAN)
    task.handle.setConstraintDate(java_time(start))


def _free_milestones(plan: Plan, dates: Dates) -> list[Task]:
    """Those that the tool would put off go on the calendar of the rest."""
    freed = [
        task
        for task, start in zip(plan.work, dates.starts)
        if not task.remaining and not task.progress and plan.clocks.would_put_off(task, start)
    ]
    on_axis = (task for task in plan.work if task.calendar == plan.clocks.axis)
    calendars = (task.handle.getEffectiveCalendar() for task in on_axis)
    calendar = next(calendars, plan.project.handle.getDefaultCalendar())
    for task in freed:
        task.handle.setCalendar(calendar)
        task.handle.setIgnoreResourceCalendar(True)
    return freed


def _set_work(task: Task, clock: WorkingTime, period: Period) -> None:
    """`period` is that of the work that remains."""
    handle = task.handle
    handle.setLevelingDelay(None)
    done = _minutes_done(task)
    handle.setDuration(_duration(done + task.remaining, task))
    handle.setActualDuration(_duration(done or _WRITTEN_ZERO, task))
    handle.setRemainingDuration(_duration(task.remaining or _WRITTEN_ZERO, task))
    if task.progress:
        _set_progress(task, task.progress, period)
    whole = Period(task.progress.start, period.end) if task.progress else period
    for assignment in items(handle.getResourceAssignments()):
        _state_work(assignment, task)
        if whole != task.dates:
            _move_assignment(assignment, task, clock, period)
    _set_dates(task, whole)


def _minutes_done(task: Task) -> int:
    """Primavera's duration has the wait until the work resumes in it, and MSPDI's has not."""
    if not task.progress:
        return 0
    done = max(task.duration.minutes - task.remaining, 0)
    if task.is_finished or task.duration.is_elapsed:
        return done
    return min(done, task.calendar.between(task.progress.start, task.progress.stop))


def _set_progress(task: Task, progress: Progress, rest: Period) -> None:
    handle = task.handle
    done = _minutes_done(task)
    handle.setActualStart(java_time(progress.start))
    if progress.is_finished:
        handle.setActualFinish(java_time(progress.stop))
        handle.setPercentageComplete(float(PERCENT))
    else:
        handle.setPercentageComplete(float(PERCENT * done // max(done + task.remaining, 1)))
        handle.setStop(java_time(progress.stop))
        handle.setResume(java_time(rest.begin))


def _state_work(assignment: Java, task: Task) -> None:
    """The tool may work out a duration from the work, so none may be missing."""
    resource = assignment.getResource()
    if resource is None or not resource.getType().isTimeBased():
        return
    share = float(assignment.getUnits() or 0) / PERCENT
    if assignment.getWork() is None:
        assignment.setWork(_minutes(share * (_minutes_done(task) + task.remaining)))
    if assignment.getRemainingWork() is None:
        assignment.setRemainingWork(_minutes(share * task.remaining))
    for name in "WORK", "REMAINING_WORK":
        field = library("AssignmentField").valueOf(name)
        if not assignment.get(field).getDuration():
            assignment.set(field, _minutes(_WRITTEN_ZERO))


def _move_assignment(assignment: Java, task: Task, clock: WorkingTime, period: Period) -> None:
    """The tool spreads its work over the new dates, once the old spread is gone."""
    if assignment.getActualFinish() is not None:
        return
    assignment.getRawTimephasedRemainingRegularWork().clear()
    assignment.setLevelingDelay(None)
    if assignment.getWorkContour() == library("WorkContour").CONTOURED:
        assignment.setWorkContour(library("WorkContour").FLAT)
    start, finish = period
    old_start = moment_of(assignment.getStart())
    old_finish = moment_of(assignment.getFinish())
    if task.progress:
        start = old_start or task.progress.start
        if not task.is_finished:
            assignment.setStop(java_time(task.progress.stop))
            assignment.setResume(java_time(period.begin))
    elif Trait.UNEVEN in task.traits and task.dates and old_start and old_finish:
        offsets = [clock.between(task.dates.begin, moment) for moment in (old_start, old_finish)]
        start, finish = (min(int(clock.moved(period.begin, own)), period.end) for own in offsets)
    assignment.setStart(java_time(start))
    assignment.setFinish(java_time(finish))


def _set_dates(task: Task, period: Period) -> None:
    """Late dates and slack follow from these, and the tool works them out."""
    handle = task.handle
    start, finish = map(java_time, period)
    handle.setStart(start)
    handle.setFinish(finish)
    handle.setEarlyStart(start)
    handle.setEarlyFinish(finish)
    handle.setLateStart(None)
    handle.setLateFinish(None)
    if period != task.dates:
        handle.setStartText(None)
        handle.setFinishText(None)
    for name in "TOTAL_SLACK", "FREE_SLACK", "START_SLACK", "FINISH_SLACK", "CRITICAL":
        handle.set(library("TaskField").valueOf(name), None)


def _duration(minutes: float, task: Task) -> Java:
    """In the unit in which the task shows its duration."""
    own = task.handle.getDuration()
    properties = task.handle.getParentFile().getProjectProperties()
    unit = library("TimeUnit").DAYS if own is None else own.getUnits()
    return _minutes(minutes).convertUnits(unit, properties)


def _minutes(minutes: float) -> Java:
    return library("Duration").getInstance(float(minutes), library("TimeUnit").MINUTES)


def _roll_up(plan: Plan, periods: list[Period]) -> None:
    project = plan.project
    starts = [
        task.progress.start if task.progress else own.begin for task, own in zip(plan.work, periods)
    ]
    for j, members in plan.members.items():
        summary = project.tasks[j]
        activities = [plan.activity[member] for member in members]
        period = Period(min(starts[i] for i in activities), max(periods[i].end for i in activities))
        if period != summary.dates:
            summary.handle.setDuration(_duration(summary.calendar.between(*period), summary))
        _set_dates(summary, period)
        if Trait.AS_LATE_AS_POSSIBLE in summary.traits:
            summary.handle.setConstraintType(library("ConstraintType").AS_SOON_AS_POSSIBLE)
    properties = project.handle.getProjectProperties()
    properties.setScheduleFrom(library("ScheduleFrom").START)
    properties.setSplitInProgressTasks(not project.started_work_ignores_links)
    properties.setStartDate(java_time(plan.origin))
    properties.setFinishDate(java_time(max(period.end for period in periods)))
