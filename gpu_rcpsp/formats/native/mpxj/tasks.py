"""MPXJ's tasks as our records."""

from __future__ import annotations

from math import floor, isfinite
from typing import TYPE_CHECKING

from ....errors import InputError, InstanceError
from ....model.limits import MAX_CAPACITY
from ....model.working_time import ALWAYS, DAY, END_OF_DATES
from ...planning import constraints
from ..records import ONE_UNIT, Assignment, Constraint, Length, Period, Progress, Role, Task, Trait
from .java import items, library, moment_of

if TYPE_CHECKING:
    from ....boundaries import Java
    from .calendars import Calendars

PERCENT = 100
_DO_NOT_LEVEL = 1000  # as a priority in Microsoft Project
_ROUNDING = 1e-6  # by which a stored percentage may fall short
_SPANNING_TYPES = "LEVEL_OF_EFFORT", "WBS_SUMMARY", "HAMMOCK"
_CONSTRAINTS = {
    "START_NO_EARLIER_THAN": constraints.START_NOT_BEFORE,
    "START_NO_LATER_THAN": constraints.START_BY,
    "MUST_START_ON": constraints.START_ON,
    "START_ON": constraints.START_ON,
    "FINISH_NO_EARLIER_THAN": constraints.FINISH_NOT_BEFORE,
    "FINISH_NO_LATER_THAN": constraints.FINISH_BY,
    "MUST_FINISH_ON": constraints.FINISH_ON,
    "FINISH_ON": constraints.FINISH_ON,
}


def amount_of(percent: float) -> int:
    """Rounded down, so that three thirds fit into one."""
    amount = percent * ONE_UNIT / PERCENT
    if not 0 <= amount <= MAX_CAPACITY:
        raise InstanceError(f"{percent:g}% of a resource is negative, or beyond the limit")
    return floor(amount + _ROUNDING)


def is_from_primavera(properties: Java) -> bool:
    return str(properties.getFileApplication()) == "Primavera"


class TaskReader:
    """`data_date` is Primavera's, up to which all progress is entered."""

    def __init__(
        self, project: Java, calendars: Calendars, resources: list[Java], data_date: int | None
    ) -> None:
        self.tasks: list[Task] = []
        self._project = project
        self._properties = project.getProjectProperties()
        self.is_primavera = is_from_primavera(self._properties)
        self._calendars = calendars
        self._resources = {resource: k for k, resource in enumerate(resources)}
        self._data_date = data_date
        self._numbers: dict[Java, int] = {}
        self._minutes = library("TimeUnit").MINUTES

    def read_all(self) -> list[Task]:
        """In the order of the outline."""
        waiting: list[tuple[Java, int | None]]
        waiting = [(own, None) for own in reversed(items(self._project.getChildTasks()))]
        while waiting:
            handle, parent = waiting.pop()
            children = items(handle.getChildTasks())
            if children or not handle.getNull():
                parent = self._add(handle, parent, self._role(handle, bool(children), parent))
            waiting += [(own, parent) for own in reversed(children)]
        every_task = self._project.getTasks()
        has_strays = every_task.size() > len(self.tasks)  # outside the outline
        for handle in items(every_task) if has_strays else ():
            if handle not in self._numbers and not handle.getNull():
                self._add(handle, None, self._role(handle, False, None))
        return self.tasks

    def number_of(self, handle: Java) -> int:
        """A link may come from a task of another project in the same file."""
        number = self._numbers.get(handle)
        return self._add(handle, None, Role.EXTERNAL) if number is None else number

    def lag(self, lag: Java, of_predecessor: Length) -> Length:
        """An elapsed share of a duration in working days is as many elapsed days."""
        if lag is None or not lag.getDuration():
            return Length(0)
        unit = str(lag.getUnits().name())
        if not unit.endswith("PERCENT"):
            return self._length(lag)
        minutes = of_predecessor.minutes * float(lag.getDuration()) / PERCENT
        if unit == "ELAPSED_PERCENT" and not of_predecessor.is_elapsed:
            return Length(round(minutes * DAY / int(self._properties.getMinutesPerDay())), True)
        return Length(round(minutes), of_predecessor.is_elapsed)

    def _role(self, handle: Java, has_children: bool, parent: int | None) -> Role:
        is_in_inactive = parent is not None and self.tasks[parent].role is Role.INACTIVE
        if is_in_inactive or not handle.getActive():
            return Role.INACTIVE
        if handle.getExternalTask():
            return Role.EXTERNAL
        if has_children or (handle.getSummary() and not handle.getExternalProject()):
            return Role.SUMMARY
        return Role.SPANNING if str(handle.getActivityType()) in _SPANNING_TYPES else Role.WORK

    def _add(self, handle: Java, parent: int | None, role: Role) -> int:
        number = handle.getID()
        label = str(handle.getActivityID() or "").strip()
        label = label or str(int(handle.getUniqueID() if number is None else number))
        try:
            task = self._task(handle, label, parent, role)
        except InputError as cause:
            raise InstanceError(f"task {label!r}: {cause}") from None
        self._numbers[handle] = len(self.tasks)
        self.tasks.append(task)
        return len(self.tasks) - 1

    def _task(self, handle: Java, label: str, parent: int | None, role: Role) -> Task:
        activity_type = str(handle.getActivityType())
        is_task_dependent = activity_type == "TASK_DEPENDENT"
        task = Task(
            handle=handle,
            label=label,
            name=str(handle.getName() or "").strip(),
            role=role,
            parent=parent,
            calendar=self._calendars(handle.getEffectiveCalendar()),
            has_own_calendar=handle.getCalendar() is not None and not self.is_primavera,
            follows_resources=not is_task_dependent and not handle.getIgnoreResourceCalendar(),
            is_start_milestone=activity_type == "START_MILESTONE",
            duration=Length(0),
            remaining=0,
            progress=None,
            constraint=None,
            further_constraints=[],
            assignments=[],
            traits=set(),
            dates=_period(handle.getStart(), handle.getFinish()),
            early_dates=_period(handle.getEarlyStart(), handle.getEarlyFinish()),
        )
        self._read_duration(task)
        if role is Role.WORK:
            self._read_progress(task)
        _read_constraints(task)
        for assignment in items(handle.getResourceAssignments()):
            self._read_assignment(task, assignment)
        if handle.getExternalProject():
            task.traits.add(Trait.SUBPROJECT)
        return task

    def _length(self, duration: Java) -> Length:
        minutes = float(duration.convertUnits(self._minutes, self._properties).getDuration())
        if not isfinite(minutes) or abs(minutes) > END_OF_DATES:
            raise InstanceError(
                f"the duration or lag {duration} is no number, or ends beyond the year 9999"
            )
        return Length(round(minutes), bool(duration.getUnits().isElapsed()))

    def _read_duration(self, task: Task) -> None:
        duration = task.handle.getDuration()
        if duration is None:
            duration = task.handle.getRemainingDuration()
        if duration is not None:
            task.duration = self._length(duration)
        elif task.dates:
            task.duration = Length(task.calendar.between(*task.dates))
            if task.duration.minutes:
                task.traits.add(Trait.DURATION_FROM_DATES)
        elif not task.handle.getMilestone():
            task.traits.add(Trait.NO_DURATION)
        if task.duration.minutes < 0 and task.role is Role.WORK:
            raise InstanceError("its duration is negative")
        task.remaining = task.duration.minutes

    def _read_progress(self, task: Task) -> None:
        """Some tools know only a percentage, and Primavera's need not be one of the duration."""
        handle = task.handle
        start = moment_of(handle.getActualStart())
        finish = moment_of(handle.getActualFinish())
        done = 0 if self.is_primavera else float(handle.getPercentageComplete() or 0) / PERCENT
        if done > 0 and start is None and task.dates:
            start = task.dates.begin
        if done >= 1 and finish is None and task.dates:
            finish = task.dates.end
        if finish is not None:
            start = finish if start is None else min(start, finish)
            task.progress = Progress(start, finish, finish, is_finished=True)
            task.remaining = 0
            return

        remaining = handle.getRemainingDuration()
        if remaining is not None and (start is not None or self.is_primavera):
            task.remaining = max(self._length(remaining).minutes, 0)
        else:
            task.remaining = round(task.duration.minutes * max(1 - done, 0))
        if start is not None:
            stop = max(self._stop(task, start), start)
            resume = max(moment_of(handle.getResume()) or stop, stop)
            task.progress = Progress(start, stop, resume, is_finished=False)

    def _stop(self, task: Task, start: int) -> int:
        stated = self._data_date or moment_of(task.handle.getStop())
        if stated:
            return stated
        clock = ALWAYS if task.duration.is_elapsed else task.calendar
        done = max(task.duration.minutes - task.remaining, 0)
        return int(clock.moved(start, done)) if clock.minutes_per_week else start

    def _read_assignment(self, task: Task, assignment: Java) -> None:
        resource = assignment.getResource()
        if resource is None and assignment.getRole() is not None:
            task.traits.add(Trait.UNSTAFFED_ROLE)
        if str(assignment.getWorkContour() or "FLAT") != "FLAT":
            task.traits.add(Trait.UNEVEN)
        k = self._resources.get(resource)
        if k is None:
            return
        if not task.is_finished and assignment.getActualFinish() is not None:
            return
        units = assignment.getRemainingUnits() if self.is_primavera else None
        units = assignment.getUnits() if units is None else units
        amount = amount_of(PERCENT if units is None else float(units))
        if amount:
            task.assignments.append(Assignment(k, amount))
        if _is_for_a_part(assignment, task):
            task.traits.add(Trait.UNEVEN)


def _is_for_a_part(assignment: Java, task: Task) -> bool:
    own = _period(assignment.getStart(), assignment.getFinish())
    if task.progress or not own or not task.dates or own == task.dates:
        return False
    return task.calendar.between(*own) < task.calendar.between(*task.dates)


def _period(start: Java, finish: Java) -> Period | None:
    begin = moment_of(start)
    end = moment_of(finish)
    return None if begin is None or end is None else Period(begin, end)


def _constraint(kind: Java, time: Java) -> Constraint | None:
    known = _CONSTRAINTS.get(str(kind.name())) if kind is not None else None
    moment = moment_of(time) if known else None
    return Constraint(known, moment) if known and moment is not None else None


def _read_constraints(task: Task) -> None:
    """A date that was set by hand is the earliest, since the tool's own levelling may move it."""
    handle = task.handle
    kind = handle.getConstraintType()
    task.constraint = _constraint(kind, handle.getConstraintDate())
    further = [
        _constraint(handle.getSecondaryConstraintType(), handle.getSecondaryConstraintDate())
    ]
    deadline = moment_of(handle.getDeadline())
    if deadline is not None:
        further.append(Constraint(constraints.FINISH_BY, deadline))
    if task.dates and str(handle.getTaskMode()) == "MANUALLY_SCHEDULED":
        further.append(Constraint(constraints.START_NOT_BEFORE, task.dates.begin))
        task.traits.add(Trait.MANUAL)
    priority = handle.getPriority()
    is_held = priority is not None and priority.getValue() >= _DO_NOT_LEVEL
    if is_held and task.dates and task.role is Role.WORK:
        further.append(Constraint(constraints.START_ON, task.dates.begin))
    task.further_constraints = [own for own in further if own]

    if kind is not None and str(kind.name()) == "AS_LATE_AS_POSSIBLE":
        task.traits.add(Trait.AS_LATE_AS_POSSIBLE)
    delay = handle.getLevelingDelay()
    if delay is not None and delay.getDuration():
        task.traits.add(Trait.LEVELLING_DELAY)
