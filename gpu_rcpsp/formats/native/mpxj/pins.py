"""Which tasks of a schedule a planning tool would move when it recalculates, unless held."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ....model.parts.links import TO_FINISH
from ....model.working_time import ALWAYS
from ..records import Trait

if TYPE_CHECKING:
    from ...planning.summary_links import Link
    from ...planning.timeline import Dates
    from ..plan import Plan


def to_be_pinned(plan: Plan, dates: Dates) -> list[int]:
    """The others stay free to follow their links."""
    stand_ins = {plan.activity[j] for j in plan.expansion.chosen.values()}  # for summaries
    return [i for i in range(len(plan.work)) if _needs_pin(plan, i, dates, stand_ins)]


def _needs_pin(plan: Plan, i: int, dates: Dates, stand_ins: set[int]) -> bool:
    """Whether the tool's own calculation might put the task elsewhere."""
    task = plan.work[i]
    own = plan.timeline.tasks[i]
    if task.progress or Trait.MANUAL in task.traits:
        return False
    if Trait.AS_LATE_AS_POSSIBLE in task.traits:
        return True
    links = [
        link for link in plan.timeline.links_into[i] if _is_followed_alike(plan, link, stand_ins)
    ]
    # Counting back from a finish, the tool would skip days off that we keep clear of.
    is_paused = plan.clocks.is_paused_by_resources(task)
    links = [link for link in links if not (link.kind & TO_FINISH and is_paused)]
    # A link may draw a task to before the project's start.
    asked = [plan.timeline.start_asked_by(link, dates) for link in links] or [plan.origin]
    if task.constraint:
        kind, moment = task.constraint
        start = own.start_to_finish_at(moment) if kind.is_of_finish else moment
        if kind.is_latest and own.clock.between(start, dates.starts[i]) > 0:
            return True
        if kind.is_earliest and not (kind.is_of_finish and is_paused):
            asked.append(start)
    return own.clock.between(max(asked), dates.starts[i]) > 0


def _is_followed_alike(plan: Plan, link: Link, stand_ins: set[int]) -> bool:
    """Tools differ on progress, on other calendars, and on which member stands for a summary."""
    before = plan.work[link.before]
    if before.progress or link.before in stand_ins or link.after in stand_ins:
        return False
    clocks = link.clock, *(plan.timeline.tasks[i].clock for i in link[:2])
    return all(clock is None or clock is ALWAYS or clock is plan.clocks.axis for clock in clocks)
