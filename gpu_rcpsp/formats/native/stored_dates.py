"""The guard against a misreading: by the links alone, we must get the stored dates."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .records import Trait
from .remarks import named, spelled

if TYPE_CHECKING:
    from collections.abc import Iterator

    from ..account import Account
    from .plan import Plan
    from .records import Period, Task

_TOLERANCE = 1  # in minutes, since tools store seconds too
_EXPLAINING_TRAITS = Trait.LEVELLING_DELAY, Trait.AS_LATE_AS_POSSIBLE, Trait.MANUAL, Trait.UNEVEN
_NO_REASON = (
    "for no reason that we can see, so the tool has levelled or not recalculated the file, or "
    "it is MISREAD"
)


def compare_with_stored_dates(plan: Plan, account: Account) -> None:
    """It explains the tasks at which a difference begins. The others only follow those."""
    open_work = {
        i: task.unlevelled_dates for i, task in enumerate(plan.work) if not task.is_finished
    }
    stored = {i: period for i, period in open_work.items() if period}
    if len(stored) < len(open_work):
        lacking = len(open_work) - len(stored)
        account.notes.append(f"the file stores no dates to compare ours with for {lacking:,} tasks")
    differing = {i for i, period in stored.items() if _differs(plan, i, period)}
    if not differing:
        return

    by_reason: dict[str, list[Task]] = {}
    first = [i for i in sorted(differing) if not _follows(plan, i, differing)]
    for i in first:
        reason = next(_reasons(plan, i, stored[i]), _NO_REASON)
        by_reason.setdefault(reason, []).append(plan.work[i])
    reasons = "; ".join(f"at {named(tasks)}, {reason}" for reason, tasks in by_reason.items())
    example = _example(plan, first[0], stored[first[0]])
    account.doubts.append(
        f"by the links alone, {len(differing):,} of {len(stored):,} tasks get other dates than "
        f"the file stores ({example}). The differences begin {reasons}"
    )


def _follows(plan: Plan, i: int, others: set[int]) -> bool:
    return any(link.before in others for link in plan.timeline.links_into[i])


def _differs(plan: Plan, i: int, stored: Period) -> bool:
    """In working time, since tools do not agree on which side of a night a date belongs."""
    earliest = plan.timeline.earliest
    clock = plan.timeline.tasks[i].clock
    if abs(clock.between(stored.end, earliest.finishes[i])) > _TOLERANCE:
        return True
    if plan.work[i].progress:  # Its stored start is not that of the work that remains.
        return False
    return abs(clock.between(stored.begin, earliest.starts[i])) > _TOLERANCE


def _example(plan: Plan, i: int, stored: Period) -> str:
    earliest = plan.timeline.earliest
    ours = f"{spelled(earliest.starts[i])} to {spelled(earliest.finishes[i])}"
    theirs = f"{spelled(stored.begin)} to {spelled(stored.end)}"
    return f"{plan.ids[i]!r} runs from {ours} here, and from {theirs} there"


def _reasons(plan: Plan, i: int, stored: Period) -> Iterator[str]:
    """The likeliest first."""
    task = plan.work[i]
    project = plan.project
    if task.progress:
        yield "where we plan the rest of the work anew"
    if project.status_date and stored.begin < project.status_date:
        yield "which the file plans before the status date"
    if stored.begin < project.start:
        yield "which the file plans before the project's start"
    for trait in _EXPLAINING_TRAITS:
        if trait in task.traits:
            yield f"being {trait.value}"
    is_later = plan.timeline.earliest.starts[i] > stored.begin
    if is_later and task.constraint and task.constraint.kind.is_latest:
        yield "where the tool lets a constraint override the links"
    if not task.remaining and plan.clocks.would_put_off(task, plan.timeline.earliest.starts[i]):
        yield "where the tool lets a milestone wait for a calendar of its own"
    if plan.clocks.is_paused_by_resources(task):
        yield "which the tool fits around its resources' days off"
    if any(project.tasks[own.after] is task for own in plan.from_outside):
        yield "which waits for another project"
