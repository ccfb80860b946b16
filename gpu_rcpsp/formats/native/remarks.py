"""What the user must be told of a planning tool's project, as it was read."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...model.working_time import as_datetime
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
    Trait.DURATION_FROM_DATES: "given the working time between those",
    Trait.NO_DURATION: "taken for a milestone",
}


def named(tasks: Iterable[Task]) -> str:
    """By id and name, since a row's number alone tells a planner little."""
    names = (f"{task.label} {task.name}".strip() for task in tasks)
    return listing(list(dict.fromkeys(names)), longest=_LONGEST_NAME)


def spelled(moment: int) -> str:
    return as_datetime(moment).isoformat(" ", "minutes")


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
        since = f"from the status date, {spelled(status_date)}"
    account.notes.append(
        f"the work that is done stays where it was ({finished:,} finished, {begun:,} under way), "
        f"and the rest is planned {since}"
    )


def account_for_times(plan: Plan, heeds_resources: bool, account: Account) -> None:
    """For what cannot be modelled exactly of the tasks' lengths, links and constraints."""
    tasks = plan.project.tasks
    for trait, outcome in _APPROXIMATED.items():
        _approximate(account, f"a task {trait.value} is {outcome}", _having(plan, trait))

    clocks = plan.clocks
    timed = [task for task in plan.lasting if not task.duration.is_elapsed]
    elsewhere = [task for task in timed if clocks.of(task) is not clocks.axis]
    how = "a task on another calendar than the rest is fitted to theirs, which is not exact"
    _approximate(account, how, elsewhere)

    waiting = [tasks[own.after] for own in plan.from_outside]
    how = "a link from another project holds at its stored dates, or without those NOT at all"
    _approximate(account, how, waiting)

    summaries = [tasks[j] for j in plan.members]
    held = [
        task for task in summaries for kind, _ in task.constraints if not kind.holds_for_members
    ]
    how = "a summary's constraint is NOT applied unless it is an earliest start or a latest finish"
    _approximate(account, how, held)

    has_demands = heeds_resources and any(task.assignments for task in plan.lasting)
    for message, may_cost_time in plan.expansion.choices(has_demands):
        if may_cost_time:
            account.approximate(message)
        else:
            account.notes.append(message)


def account_for_resources(plan: Plan, account: Account) -> None:
    busy = [task for task in plan.lasting if task.assignments]
    manual = [task for task in _having(plan, Trait.MANUAL) if not task.progress]
    if manual and busy:
        account.notes.append(f"levelling may delay the tasks scheduled by hand: {named(manual)}")

    unstaffed = _having(plan, Trait.UNSTAFFED_ROLE)
    _approximate(account, "a role without a resource is NOT applied", unstaffed)

    spanning = [task for task in plan.project.tasks if task.role in (Role.SUMMARY, Role.SPANNING)]
    how = "the resources of a task that only spans others are NOT applied"
    _approximate(account, how, [task for task in spanning if task.assignments])

    how = "a task in elapsed time holds its resources in working time only"
    _approximate(account, how, [task for task in busy if task.duration.is_elapsed])

    how = "a resource's days off are NOT applied to a task that does not follow its calendar"
    _approximate(account, how, list(filter(plan.clocks.ignores_absences, busy)))


def _having(plan: Plan, trait: Trait) -> list[Task]:
    return [task for task in plan.work if trait in task.traits and not task.is_finished]


def _approximate(account: Account, how: str, tasks: list[Task]) -> None:
    if tasks:
        account.approximate(f"{how}: {named(tasks)}")
