"""Says in MSPDI's terms what it would lose or misread of a Primavera project."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ....model.working_time import ALWAYS
from ..records import Role
from .java import items, library

if TYPE_CHECKING:
    from ....boundaries import Java
    from ..records import Project, Task

_TEXT_FIELDS = 30  # that Microsoft Project has for a task


def translate(project: Project) -> list[Task]:
    """It returns the tasks that it switches off, as they would push their successors."""
    _keep_activity_ids(project.handle, project.tasks)
    tasks = project.tasks
    for relation in project.relations:
        is_foreign = tasks[relation.before].handle.getParentFile() != project.handle
        is_round_the_clock = relation.clock is ALWAYS and relation.lag
        if is_foreign or is_round_the_clock:
            _translate_links(
                tasks[relation.before].handle, tasks[relation.after].handle, is_foreign
            )
    spanning = [task for task in tasks if task.role is Role.SPANNING]
    for task in spanning:
        task.handle.setActive(False)
    return spanning


def _translate_links(before: Java, after: Java, is_foreign: bool) -> None:
    """A link from another project goes, and a lag on the 24-hour calendar is an elapsed one."""
    for link in items(after.getPredecessors()):
        lag = link.getLag()
        is_in_hours = lag.getUnits() == library("TimeUnit").HOURS
        if link.getPredecessorTask() != before or not (is_foreign or is_in_hours):
            continue
        after.removePredecessor(before, link.getType(), lag)
        if not is_foreign:
            hours = library("TimeUnit").ELAPSED_HOURS
            elapsed = library("Duration").getInstance(lag.getDuration(), hours)
            after.addPredecessor(library("Relation").Builder().from_(link).lag(elapsed))


def _keep_activity_ids(project: Java, tasks: list[Task]) -> None:
    """In the first text field that is free."""
    labelled = [task.handle for task in tasks if task.handle.getActivityID() is not None]
    if not labelled:
        return
    taken = project.getPopulatedFields()
    fields = [library("TaskField").valueOf(f"TEXT{n}") for n in range(1, _TEXT_FIELDS + 1)]
    field = next((own for own in fields if not taken.contains(own)), None)
    if field is not None:
        project.getCustomFields().getOrCreate(field).setAlias("Activity ID")
        for handle in labelled:
            handle.set(field, handle.getActivityID())
