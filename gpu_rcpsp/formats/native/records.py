"""A planning tool's project as plain values. Times are moments, and lengths minutes."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from ...boundaries import Java
    from ...model.working_time import WorkingTime
    from ..planning.constraints import Kind

ONE_UNIT = 10_000  # of a resource: amounts count in hundredths of a percent
FOR_EVER = 2**50  # as a moment


class Role(Enum):
    """The value of a role that is left out says why."""

    WORK = auto()
    SUMMARY = auto()
    INACTIVE = "inactive"
    SPANNING = "only spanning others"
    EXTERNAL = "part of another project"


class Trait(Enum):
    """What sets a task apart, in words that follow its name."""

    MANUAL = "scheduled by hand"
    AS_LATE_AS_POSSIBLE = "scheduled as late as possible"
    LEVELLING_DELAY = "delayed by the tool's own levelling"
    UNEVEN = "split, or worked unevenly"
    SUBPROJECT = "standing for a project in another file"
    UNSTAFFED_ROLE = "assigned a role, and no resource"
    DURATION_FROM_DATES = "with dates but no readable duration"
    NO_DURATION = "without a readable duration"


class Length(NamedTuple):
    minutes: int
    is_elapsed: bool = False


class Constraint(NamedTuple):
    kind: Kind
    moment: int


class Period(NamedTuple):
    begin: int
    end: int


class Progress(NamedTuple):
    start: int
    stop: int  # until when work has been done
    resume: int  # The rest waits for this.
    is_finished: bool


class Assignment(NamedTuple):
    resource: int
    amount: int


@dataclass
class Task:
    handle: Java  # MPXJ's own
    label: str
    name: str
    role: Role
    parent: int | None
    calendar: WorkingTime
    has_own_calendar: bool
    follows_resources: bool  # whether their calendars say when it is worked
    is_start_milestone: bool
    duration: Length
    remaining: int
    progress: Progress | None
    constraint: Constraint | None
    further_constraints: list[Constraint]  # such as a deadline
    assignments: list[Assignment]
    traits: set[Trait]
    # As the tool has stored them.
    dates: Period | None
    early_dates: Period | None

    @property
    def is_finished(self) -> bool:
        return bool(self.progress and self.progress.is_finished)

    @property
    def unlevelled_dates(self) -> Period | None:
        return self.early_dates or self.dates

    @property
    def constraints(self) -> list[Constraint]:
        return [own for own in (self.constraint, *self.further_constraints) if own]


class Relation(NamedTuple):
    before: int
    after: int
    kind: int  # its place in TYPES
    lag: int
    clock: WorkingTime  # in which the lag counts


class Resource(NamedTuple):
    name: str
    calendar: WorkingTime | None
    availability: list[tuple[Period, int]]


@dataclass
class Project:
    handle: Java
    tasks: list[Task]  # each after its parent
    relations: list[Relation]
    resources: list[Resource]  # those of work, and no materials or costs
    calendar: WorkingTime
    minutes_per_day: int
    start: int
    status_date: int | None  # if work is planned from then on
    due: int | None
    started_work_ignores_links: bool
