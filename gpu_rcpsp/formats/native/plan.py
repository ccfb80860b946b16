"""A planning tool's tasks as a timeline of its work alone."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...errors import InstanceError
from ...model.limits import check_activities
from ...model.parts.links import FROM_START, TO_FINISH
from ...model.working_time import ALWAYS
from ..planning import timeline
from ..planning.constraints import FINISH_BY, FINISH_NOT_BEFORE, START_NOT_BEFORE
from ..planning.summary_links import Expansion, Link
from .clocks import Clocks
from .records import Constraint, Role

if TYPE_CHECKING:
    from collections.abc import Iterator

    from .records import Project, Relation, Task


class Plan:
    """Rows are places in the project's tasks, and activities places in `work`."""

    def __init__(self, project: Project) -> None:
        self.project = project
        tasks = project.tasks
        rows = [j for j, task in enumerate(tasks) if task.role is Role.WORK]
        if not rows:
            raise InstanceError("there are no activities: every task is a summary or left out")
        check_activities(len(rows))
        self.activity = {j: i for i, j in enumerate(rows)}
        self.work = [tasks[j] for j in rows]
        self.ids = [task.label for task in self.work]
        self.members = self._members_of_summaries()
        self.lasting = [task for task in self.work if task.remaining]
        self.clocks = Clocks(project, self.lasting)

        self.from_outside = [own for own in project.relations if self._is_from_outside(own)]
        self.constraints = self._constraints_of_work()
        self._tasks = list(map(self._on_timeline, self.work, self.constraints))
        links = [self._link(own) for own in project.relations if self._is_within(own)]
        labels = [task.label for task in tasks]
        self.expansion = Expansion(labels, links, self.members, self._place_of)
        self.expansion.settle(self)

    @property
    def origin(self) -> int:
        """The moment of time 0."""
        begun = [task.progress.start for task in self.work if task.progress]
        return min([self.project.start, *begun, *(task.release for task in self._tasks)])

    @property
    def due(self) -> int | None:
        """When the whole project should be finished, if the file says so."""
        whole = [self.project.tasks[j] for j in self._summaries_of_all()]
        dates = [own.moment for task in whole for own in task.constraints if own.kind == FINISH_BY]
        return min(filter(None, [*dates, self.project.due]), default=None)

    def take_links(self, links: list[Link]) -> None:
        number = self.activity
        links = [own._replace(before=number[own.before], after=number[own.after]) for own in links]
        if self.project.started_work_ignores_links:
            links = [link for link in links if not self.work[link.after].progress]
        self.timeline = timeline.Timeline(self.clocks.axis, self.ids, self._tasks, links)

    def start_of(self, j: int) -> int:
        progress = self.project.tasks[j].progress
        return progress.start if progress else self.timeline.earliest.starts[self.activity[j]]

    def finish_of(self, j: int) -> int:
        return self.timeline.earliest.finishes[self.activity[j]]

    def _place_of(self, j: int) -> str:
        return f"task {self.project.tasks[j].label!r}"

    def _summaries_of(self, j: int) -> Iterator[int]:
        parent = self.project.tasks[j].parent
        while parent is not None:
            yield parent
            parent = self.project.tasks[parent].parent

    def _members_of_summaries(self) -> dict[int, list[int]]:
        """A summary without work is left out."""
        members: dict[int, list[int]] = {}
        for j in self.activity:
            for summary in self._summaries_of(j):
                members.setdefault(summary, []).append(j)
        return members

    def _summaries_of_all(self) -> list[int]:
        return [j for j, members in self.members.items() if len(members) == len(self.work)]

    def _is_planned(self, j: int) -> bool:
        return j in self.activity or j in self.members

    def _is_within(self, relation: Relation) -> bool:
        return self._is_planned(relation.before) and self._is_planned(relation.after)

    def _is_from_outside(self, relation: Relation) -> bool:
        is_external = self.project.tasks[relation.before].role is Role.EXTERNAL
        return is_external and self._is_planned(relation.after)

    def _link(self, relation: Relation) -> Link:
        before, after, kind, lag, clock = relation
        if lag and not clock.minutes_per_week:
            raise InstanceError(f"{self._place_of(after)}: a lag's calendar has no working time")
        return Link(before, after, kind, lag, clock=self.clocks.same(clock) if lag else None)

    def _constraints_of_work(self) -> list[list[Constraint]]:
        """A summary's earliest start and latest finish hold for all its members.

        The whole project's is `due` instead: no schedule meets it better than the shortest.
        """
        tasks = self.project.tasks
        own = [task.constraints for task in tasks]
        for relation in self.from_outside:
            own[relation.after] += _as_constraint(relation, tasks[relation.before])
        passed_on = {j: [one for one in own[j] if one.kind.holds_for_members] for j in self.members}
        for j in self._summaries_of_all():
            passed_on[j] = [one for one in passed_on[j] if one.kind != FINISH_BY]
        constraints = []
        for j in self.activity:
            inherited = [one for summary in self._summaries_of(j) for one in passed_on[summary]]
            constraints.append(_still_open(tasks[j], own[j] + inherited))
        return constraints

    def _on_timeline(self, task: Task, constraints: list[Constraint]) -> timeline.Task:
        progress = task.progress
        if progress and progress.is_finished:
            start, finish, _, _ = progress
            return timeline.Task(finish - start, ALWAYS, start, start, finish)
        clock = self.clocks.of(task) if task.remaining else self.clocks.axis
        if not clock.minutes_per_week:
            raise InstanceError(f"task {task.label!r}: its calendar has no working time")
        begun = progress.start if progress else None
        own = timeline.Task(task.remaining, clock, 0, begun, opens_work=task.is_start_milestone)
        earliest = [
            own.start_to_finish_at(moment) if kind.is_of_finish else moment
            for kind, moment in constraints
            if kind.is_earliest
        ]
        if progress:
            earliest.append(progress.resume)
        elif not (earliest and task.dates and task.dates.begin < self.project.start):
            earliest.append(self.project.start)  # Only a date of its own puts a task before that.
        return own._replace(release=max([*earliest, self.project.status_date or 0]))


def _as_constraint(relation: Relation, before: Task) -> list[Constraint]:
    """Another project's task stays at its stored dates, if it has any."""
    if not before.dates or not relation.clock.minutes_per_week:
        return []
    event = before.dates.begin if relation.kind & FROM_START else before.dates.end
    kind = FINISH_NOT_BEFORE if relation.kind & TO_FINISH else START_NOT_BEFORE
    return [Constraint(kind, int(relation.clock.moved(event, relation.lag)))]


def _still_open(task: Task, constraints: list[Constraint]) -> list[Constraint]:
    if task.is_finished:
        return []
    return [own for own in constraints if own.kind.is_of_finish or not task.progress]
