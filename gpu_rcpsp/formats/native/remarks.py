"""What the user must be told of a planning tool's project, as it was read."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...model.working_time import ALWAYS, as_datetime
from ..account import listing
from .records import Role, Trait

if TYPE_CHECKING:
    from collections.abc import Iterable

    from ..account import Account
    from .plan import Plan
    from .records import Task

_LONGEST_NAME = 60
# What becomes of a trait that cannot be modelled.
_APPROXIMATED = {
    Trait.AS_LATE_AS_POSSIBLE: "planned as soon as possible",
    Trait.UNEVEN: "planned in one piece, with all its resources throughout",
    Trait.SUBPROJECT: "planned as one task, without that file's resources",
    Trait.UNSTAFFED_ROLE: "planned without that role",
    Trait.DURATION_FROM_DATES: "given the working time between those",
    Trait.NO_DURATION: "taken for a milestone",
}
_OF_RESOURCES = (Trait.UNSTAFFED_ROLE,)


def named(tasks: Iterable[Task]) -> str:
    """By id and name, since a row's number alone tells a planner little."""
    names = (f"{task.label} {task.name}".strip() for task in tasks)
    return listing(list(dict.fromkeys(names)), longest=_LONGEST_NAME)


def account_for_rows(plan: Plan, account: Account) -> None:
    tasks = plan.project.tasks
    account.summaries = len(plan.members)
    for role in Role.INACTIVE, Role.SPANNING, Role.EXTERNAL:
        left_out = [task for task in tasks if task.role is role]
        account.rows_left_out += len(left_out)
        if left_out:
            account.notes.append(f"left out, as {role.value}: {named(left_out)}")
    empty = [
        own for j, own in enumerate(tasks) if own.role is Role.SUMMARY and j not in plan.members
    ]
    account.rows_left_out += len(empty)
    if empty:
        account.notes.append(f"left out, as summaries without work: {named(empty)}")
    if plan.due is not None:
        account.notes.append("the whole project's deadline binds no task, and is only compared")
    _account_for_progress(plan, account)


def _account_for_progress(plan: Plan, account: Account) -> None:
    finished = sum(task.is_finished for task in plan.work)
    begun = sum(bool(task.progress) for task in plan.work) - finished
    if not finished and not begun:
        return
    status_date = plan.project.status_date
    since = "from where it stands, as there is no status date"
    if status_date:
        since = f"from the status date, {as_datetime(status_date):%Y-%m-%d %H:%M}"
    account.notes.append(
        f"the work that is done stays where it was ({finished:,} finished, {begun:,} under way), "
        f"and the rest is planned {since}"
    )


def account_for_inexact(plan: Plan, heeds_resources: bool, account: Account) -> None:
    def approximate(tasks: list[Task], how: str) -> None:
        if tasks:
            account.approximate(f"{how}: {named(tasks)}")

    project = plan.project
    open_work = [task for task in plan.work if not task.is_finished]
    for trait, outcome in _APPROXIMATED.items():
        if heeds_resources or trait not in _OF_RESOURCES:
            having = [task for task in open_work if trait in task.traits]
            approximate(having, f"a task {trait.value} is {outcome}")
    clocks = plan.clocks
    lasting = [task for task in open_work if task.remaining]
    approximate(
        [
            task
            for task in lasting
            if not task.duration.is_elapsed and clocks.of(task) is not clocks.axis
        ],
        "a task on another calendar than the rest is fitted to theirs, which is not exact",
    )
    approximate(
        [project.tasks[j] for j in sorted({own.after for own in plan.from_outside})],
        "a link from another project holds at that one's stored dates, or without those NOT at all",
    )
    summaries = [project.tasks[j] for j in plan.members]
    approximate(
        [
            task
            for task in summaries
            if not all(own.kind.holds_for_members for own in task.constraints)
        ],
        "a summary's constraint is NOT applied unless it is an earliest start or a latest finish",
    )
    has_demands = heeds_resources and any(task.assignments for task in lasting)
    for message, may_cost_time in plan.expansion.choices(has_demands):
        if may_cost_time:
            account.approximate(message)
        else:
            account.notes.append(message)
    if not heeds_resources:
        return
    manual = [task for task in open_work if Trait.MANUAL in task.traits and not task.progress]
    if manual and has_demands:
        account.notes.append(f"levelling may delay the tasks scheduled by hand: {named(manual)}")
    spanning = [task for task in project.tasks if task.role in (Role.SUMMARY, Role.SPANNING)]
    approximate(
        [task for task in spanning if task.assignments],
        "the resources of a task that only spans others are NOT applied",
    )
    approximate(
        [task for task in lasting if task.assignments and clocks.of(task) is ALWAYS],
        "a task in elapsed time holds its resources in working time only",
    )
    approximate(
        list(filter(clocks.ignores_absences, lasting)),
        "a resource's days off are NOT applied to a task that does not follow its calendar",
    )
