"""Puts back into MPXJ's project what its reader loses of a GanttProject file.

That is the links of nested tasks, people's days off, yearly holidays, and the meaning of a task's
dates. MPXJ numbers tasks and resources as the file does, plus one.
"""

from __future__ import annotations

from datetime import date
from math import ceil
from typing import TYPE_CHECKING
from xml.etree import ElementTree

from ....errors import InstanceError
from ....model.working_time import day_number
from .java import items, java_class, java_day, library
from .tasks import PERCENT

if TYPE_CHECKING:
    from ....boundaries import Java

_LINK_TYPES = {"1": "START_START", "2": "FINISH_START", "3": "FINISH_FINISH", "4": "START_FINISH"}
_YEARS_OF_HOLIDAYS = 50
_DIGITS = 6  # beyond which a share of the days is only the error of a float


def recover(project: Java, text: str) -> None:
    """The text has no DOCTYPE, and thus no entities."""
    try:
        root = ElementTree.fromstring(text)
        _recover_holidays(project, root)
        _recover_days_off(project, root)
        _recover_links(project, root)
        _recover_starts(project, root)
    except (InstanceError, java_class("java.lang.Throwable")):  # Some of those are ValueErrors.
        raise
    except (ElementTree.ParseError, KeyError, ValueError) as cause:
        raise InstanceError(f"the file has a value that is missing or damaged: {cause}") from None
    _complete_work(project)


def _task(project: Java, element: ElementTree.Element) -> Java:
    return _numbered(project.getTasks(), element.attrib["id"], "task")


def _numbered(container: Java, number: str, what: str) -> Java:
    import jpype

    found = container.getByUniqueID(jpype.JInt(int(number) + 1))
    if found is None:
        raise InstanceError(f"the file names the {what} with the id {number}, but has none")
    return found


def _recover_links(project: Java, root: ElementTree.Element) -> None:
    """Adding one that MPXJ has read changes nothing."""
    for element in root.iterfind("tasks//task"):
        for depend in element.iterfind("depend"):
            kind = library("RelationType").valueOf(_LINK_TYPES[depend.get("type", "2")])
            days = float(depend.get("difference", "0"))
            lag = library("Duration").getInstance(days, library("TimeUnit").DAYS)
            link = library("Relation").Builder().predecessorTask(_task(project, element))
            _task(project, depend).addPredecessor(link.type(kind).lag(lag))


def _recover_starts(project: Java, root: ElementTree.Element) -> None:
    """A task starts where it was put, unless a strong link draws it or its summary.

    Its earliest begin counts only if that is switched on.
    """
    kinds = library("ConstraintType")
    links = root.iterfind("tasks//depend")
    drawn = {link.get("id") for link in links if link.get("hardness", "Strong") == "Strong"}
    first = project.getEarliestStartDate()
    for element in root.iterfind("tasks//task"):
        task = _task(project, element)
        members = element.findall("task")
        earliest = task.getConstraintDate() if element.get("thirdDate-constraint") == "1" else None
        if element.get("id") in drawn:
            drawn.update(member.get("id") for member in members)
        elif not members and task.getStart() is not None and task.getStart().isAfter(first):
            earliest = task.getStart()
        is_free = earliest is None
        task.setConstraintType(
            kinds.AS_SOON_AS_POSSIBLE if is_free else kinds.START_NO_EARLIER_THAN
        )
        task.setConstraintDate(earliest)


def _recover_holidays(project: Java, root: ElementTree.Element) -> None:
    """A neutral date is only a mark, and one without a year recurs."""
    calendar = project.getDefaultCalendar()
    first = project.getEarliestStartDate()
    for element in root.iterfind("calendars/date"):
        month = int(element.attrib["month"])
        day = int(element.attrib["date"])
        kind = element.get("type", "HOLIDAY")
        if element.get("year") and kind == "NEUTRAL":
            marked = java_day(day_number(date(int(element.attrib["year"]), month, day)))
            calendar.removeCalendarException(calendar.getException(marked))
        elif not element.get("year") and kind == "HOLIDAY" and first is not None:
            calendar.addCalendarException(_yearly(first.toLocalDate(), month, day))


def _yearly(first: Java, month: int, day: int) -> Java:
    import jpype

    recurrence = library("RecurringData")()
    recurrence.setRecurrenceType(library("RecurrenceType").YEARLY)
    recurrence.setMonthNumber(jpype.JInt(month))
    recurrence.setDayNumber(jpype.JInt(day))
    recurrence.setStartDate(first)
    recurrence.setOccurrences(jpype.JInt(_YEARS_OF_HOLIDAYS))
    return recurrence


def _recover_days_off(project: Java, root: ElementTree.Element) -> None:
    """A vacation's end is the day on which the person is back."""
    for element in root.iterfind("vacations/vacation"):
        resource = _numbered(project.getResources(), element.attrib["resourceid"], "resource")
        if resource.getCalendar() is None:
            calendar = project.addDefaultDerivedCalendar()
            calendar.setParent(project.getDefaultCalendar())
            calendar.setName(resource.getName())
            resource.setCalendar(calendar)
        first = day_number(date.fromisoformat(element.attrib["start"]))
        back = day_number(date.fromisoformat(element.attrib["end"]))
        if first < back:
            resource.getCalendar().addCalendarException(java_day(first), java_day(back - 1))


def _complete_work(project: Java) -> None:
    """Durations are fixed, and dates are whole days. MPXJ's finishes lack the yearly holidays."""
    calendar = project.getDefaultCalendar()
    first = project.getEarliestStartDate()
    if first is not None:
        project.getProjectProperties().setStartDate(calendar.getNextWorkStart(first))
    for task in items(project.getTasks()):
        duration = task.getDuration()
        task.setType(library("TaskType").FIXED_DURATION)
        if task.getStart() is not None and duration.getDuration():
            task.setStart(calendar.getNextWorkStart(task.getStart()))
            task.setFinish(calendar.getDate(task.getStart(), duration))
        to_do = 1 - float(task.getPercentageComplete() or 0) / PERCENT
        remaining = float(ceil(round(duration.getDuration() * to_do, _DIGITS)))
        task.setRemainingDuration(library("Duration").getInstance(remaining, duration.getUnits()))
        for assignment in items(task.getResourceAssignments()):
            assignment.setWork(None)  # MPXJ's takes no account of the load.
            assignment.setRemainingWork(None)
            assignment.setStart(task.getStart())
            assignment.setFinish(task.getFinish())
