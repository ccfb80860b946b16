"""The guard against a misreading: by the links alone, we must get the stored dates."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...model.working_time import as_datetime
from .records import Trait
from .remarks import named

if TYPE_CHECKING:
    from collections.abc import Iterator

    from ..account import Account
    from .plan import Plan
    from .records import Task

_TOLERANCE = 1  # in minutes, since tools store seconds too
_EXPLAINING_TRAITS = Trait.LEVELLING_DELAY, Trait.AS_LATE_AS_POSSIBLE, Trait.MANUAL, Trait.UNEVEN
_NO_REASON = (
    "for no reason that we can see, so the tool has levelled or not recalculated the file, or "
    "it is MISREAD"
)


def compare_with_stored_dates(plan: Plan, account: Account) -> None:
    """It explains the tasks at which a difference begins. The others only follow those."""
    open_work = [i for i, task in enumerate(plan.work) if not task.is_finished]
    compared = [i for i in open_work if plan.work[i].early_dates or plan.work[i].dates]
    if len(compared) < len(open_work):
        lacking = len(open_work) - len(compared)
        account.notes.append(f"the file stores no dates to compare ours with for {lacking:,} tasks")
    differing = {i for i in compared if _differs(plan, i)}
    if not differing:
        return
    links_into = plan.timeline.links_into
    first = [
        i for i in sorted(differing) if all(own.before not in differing for own in links_into[i])
    ]
    by_reason: dict[str, list[Task]] = {}
    for i in first:
        by_reason.setdefault(next(_reasons(plan, i), _NO_REASON), []).append(plan.work[i])
    reasons = "; ".join(f"at {named(tasks)}, {reason}" for reason, tasks in by_reason.items())
    account.doubts.append(
        f"by the links alone, {len(differing):,} of {len(compared):,} tasks get other dates than "
        f"the file stores ({_example(plan, first[0])}). The differences begin {reasons}"
    )


def _differs(plan: Plan, i: int) -> bool:
    """In working time, since tools do not agree on which side of a night a date belongs."""
    task = plan.work[i]
    stored = task.early_dates or task.dates
    assert stored, "only tasks with dates are compared"
    earliest = plan.timeline.earliest
    clock = plan.timeline.tasks[i].clock
    if abs(clock.between(stored.end, earliest.finishes[i])) > _TOLERANCE:
        return True
    return not task.progress and abs(clock.between(stored.begin, earliest.starts[i])) > _TOLERANCE


def _example(plan: Plan, i: int) -> str:
    task = plan.work[i]
    stored = task.early_dates or task.dates
    assert stored, "only tasks with dates are compared"
    earliest = plan.timeline.earliest
    ours = f"{_spelled(earliest.starts[i])} to {_spelled(earliest.finishes[i])}"
    theirs = f"{_spelled(stored.begin)} to {_spelled(stored.end)}"
    return f"{task.label!r} runs from {ours} here, and from {theirs} there"


def _spelled(moment: int) -> str:
    return f"{as_datetime(moment):%Y-%m-%d %H:%M}"


def _reasons(plan: Plan, i: int) -> Iterator[str]:
    """The likeliest first."""
    task = plan.work[i]
    project = plan.project
    stored = task.early_dates or task.dates
    assert stored, "only tasks with dates are compared"
    if task.progress:
        yield "where we plan the rest of the work anew"
    if project.status_date and stored.begin < project.status_date:
        yield "which the file plans before the status date"
    for trait in _EXPLAINING_TRAITS:
        if trait in task.traits:
            yield f"being {trait.value}"
    is_later = plan.timeline.earliest.starts[i] > stored.begin
    if is_later and any(own.kind.is_latest for own in [task.constraint] if own):
        yield "where the tool lets a constraint override the links"
    if not task.remaining and plan.clocks.would_put_off(task, plan.timeline.earliest.starts[i]):
        yield "where the tool lets a milestone wait for a calendar of its own"
    if plan.clocks.is_paused_by_resources(task):
        yield "which the tool fits around its resources' days off"
    if any(project.tasks[own.after] is task for own in plan.from_outside):
        yield "which waits for another project"
