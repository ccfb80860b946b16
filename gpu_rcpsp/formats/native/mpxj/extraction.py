"""MPXJ's project as our records."""

from __future__ import annotations

from collections import Counter
from datetime import date
from typing import TYPE_CHECKING

from ....errors import InstanceError
from ....model.calendar import USUAL_MINUTES_PER_DAY
from ....model.limits import MAX_ACTIVITIES, MAX_OTHER_ROWS, check_arcs
from ....model.parts.links import TYPES
from ....model.working_time import ALWAYS, DAY, midnight
from ..records import FOR_EVER, ONE_UNIT, Period, Project, Relation, Resource, Role, Task
from .calendars import Calendars
from .java import items, java_time, moment_of
from .tasks import PERCENT, TaskReader, amount_of, is_from_primavera

if TYPE_CHECKING:
    from collections.abc import Iterator

    from ....boundaries import Java
    from ....model.working_time import WorkingTime

# Where Microsoft Project shows "NA" for the ends of a resource's availability.
_EVER_SINCE = midnight(date(1984, 1, 2))
_FROM_THEN_ON = midnight(date(2049, 12, 31))


def extract(handle: Java, given_start: date | None) -> Project:
    """`given_start` serves a file without dates."""
    _check_size(handle)
    properties = handle.getProjectProperties()
    is_primavera = is_from_primavera(properties)
    status_date = moment_of(properties.getStatusDate())
    data_date = status_date if is_primavera else None
    start = _start(handle, data_date, given_start)
    calendars = Calendars(min(start, moment_of(properties.getStartDate()) or start))
    own_calendar = _own_calendar(handle)

    handles = [own for own in items(handle.getResources()) if _is_work(own)]
    reader = TaskReader(handle, calendars, handles, data_date)
    tasks = reader.read_all()
    relations = list(_relations(handle, reader, calendars(own_calendar)))
    _make_labels_distinct(tasks)
    has_progress = any(task.progress for task in tasks if task.role is Role.WORK)
    return Project(
        handle=handle,
        tasks=tasks,
        relations=relations,
        resources=_resources(handles, calendars),
        calendar=calendars(own_calendar),
        minutes_per_day=_minutes_per_day(tasks, own_calendar),
        start=start,
        status_date=status_date if has_progress or is_primavera else None,
        due=moment_of(properties.getMustFinishBy()),
        started_work_ignores_links=_started_work_ignores_links(properties),
    )


def _check_size(handle: Java) -> None:
    count = int(handle.getTasks().size())
    if count > MAX_ACTIVITIES + MAX_OTHER_ROWS:
        raise InstanceError(f"{count:,} tasks exceed the limit of {MAX_ACTIVITIES:,} activities")
    check_arcs(int(handle.getRelations().size()))


def _start(handle: Java, data_date: int | None, given: date | None) -> int:
    """Primavera plans from its data date, or from the planned start if that is later."""
    properties = handle.getProjectProperties()
    stored = moment_of(properties.getStartDate())
    if data_date is not None:
        stored = max(data_date, moment_of(properties.getPlannedStart()) or data_date)
    if stored is not None:
        return stored
    if given is None:
        raise InstanceError("the project has no start date: give --start-date")
    properties.setStartDate(java_time(midnight(given)))
    return midnight(given)


def _own_calendar(handle: Java) -> Java:
    """A project needs none if all its work has one."""
    if handle.getDefaultCalendar() is None:
        work = [task for task in items(handle.getTasks()) if not task.getSummary()]
        calendars = [task.getCalendar() for task in work]
        if not calendars or any(own is None for own in calendars):
            raise InstanceError("the project's calendar is not in the file")
        handle.setDefaultCalendar(calendars[0])
    return handle.getDefaultCalendar()


def _started_work_ignores_links(properties: Java) -> bool:
    """Both tools have a setting for work that has begun out of turn."""
    if str(properties.getFileType()) in ("MPP", "MSPDI", "MPX"):
        return not properties.getSplitInProgressTasks()
    return str(properties.getSchedulingProgressedActivities()) == "PROGRESS_OVERRIDE"


def _minutes_per_day(tasks: list[Task], own_calendar: Java) -> int:
    """Primavera keeps this in each calendar, and the tasks need not use the project's."""
    work = [task for task in tasks if task.role is Role.WORK]
    calendar = own_calendar
    if work:
        uses = Counter(task.calendar for task in work)
        example = max(work, key=lambda task: uses[task.calendar])
        calendar = example.handle.getEffectiveCalendar()
    minutes = int(calendar.getMinutesPerDay() or 0)
    return minutes if 0 < minutes <= DAY else USUAL_MINUTES_PER_DAY


def _relations(handle: Java, reader: TaskReader, own_calendar: WorkingTime) -> Iterator[Relation]:
    """Microsoft Project counts a lag on the successor's calendar, and Primavera has a setting."""
    rule = "SUCCESSOR"
    if reader.is_primavera:
        rule = str(handle.getProjectProperties().getRelationshipLagCalendar())
    for after, task in enumerate(list(reader.tasks)):
        for relation in items(task.handle.getPredecessors()):
            before = reader.number_of(relation.getPredecessorTask())
            predecessor = reader.tasks[before]
            lag = reader.lag(relation.getLag(), predecessor.duration)
            clocks = {
                "PREDECESSOR": predecessor.calendar,
                "SUCCESSOR": task.calendar,
                "TWENTY_FOUR_HOUR": ALWAYS,
            }
            clock = ALWAYS if lag.is_elapsed else clocks.get(rule, own_calendar)
            yield Relation(before, after, TYPES.index(str(relation.getType())), lag.minutes, clock)


def _make_labels_distinct(tasks: list[Task]) -> None:
    """Work keeps its label rather than a summary does."""
    in_order = sorted(tasks, key=lambda task: task.role is not Role.WORK)
    for task, label in zip(in_order, _distinct([task.label for task in in_order])):
        task.label = label


def _distinct(labels: list[str]) -> list[str]:
    """A repeated one gains its count, and then primes until it is no other label either."""
    taken = set(labels)
    seen = Counter[str]()
    distinct = []
    for label in labels:
        seen[label] += 1
        own = label
        if seen[label] > 1:
            own = f"{label} ({seen[label]})"
            while own in taken:
                own += "'"
        taken.add(own)
        distinct.append(own)
    return distinct


def _is_work(resource: Java) -> bool:
    kind = resource.getType()
    is_placeholder = resource.getName() is None and not resource.getUniqueID()
    return not is_placeholder and (kind is None or bool(kind.isTimeBased()))


def _resources(handles: list[Java], calendars: Calendars) -> list[Resource]:
    names = [str(own.getName() or "").strip() or f"R{own.getUniqueID()}" for own in handles]
    resources = []
    for name, own in zip(_distinct(names), handles):
        calendar = own.getCalendar()
        availability = [_availability(entry) for entry in items(own.getAvailability())]
        resources.append(
            Resource(
                name,
                None if calendar is None else calendars(calendar),
                availability or [(Period(0, FOR_EVER), ONE_UNIT)],
            )
        )
    return resources


def _availability(entry: Java) -> tuple[Period, int]:
    """A period that ends with a day is stored until 23:59."""
    begin = moment_of(entry.getRange().getStart()) or 0
    end = moment_of(entry.getRange().getEnd()) or FOR_EVER
    if end % DAY == DAY - 1:
        end += 1
    period = Period(0 if begin < _EVER_SINCE else begin, FOR_EVER if end >= _FROM_THEN_ON else end)
    units = entry.getUnits()
    return period, amount_of(PERCENT if units is None else float(units))
