"""Tasks in real time, each on its own clock, with the dates that their links give.

This is the forward pass of a planning tool. It knows nothing of resources.
"""

from __future__ import annotations

from graphlib import CycleError, TopologicalSorter
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...errors import InstanceError
from ...model.parts.links import FROM_START, TO_FINISH

if TYPE_CHECKING:
    from collections.abc import Iterable, Mapping, Sequence

    from ...model.working_time import WorkingTime
    from .summary_links import Link


class Task(NamedTuple):
    """Times are moments. Of a task that is under way, this is what remains."""

    minutes: int
    clock: WorkingTime
    release: int
    actual_start: int | None = None
    actual_finish: int | None = None
    opens_work: bool = False  # A milestone then lies in the morning, and not on the evening before.

    def start_to_finish_at(self, finish: int) -> int:
        return int(self.clock.moved(finish, -self.minutes))

    def dates_from(self, moment: int) -> tuple[int, int]:
        """Work waits for its clock, but a milestone may lie outside working time."""
        if not self.minutes and not self.opens_work:
            return moment, moment
        work = int(self.clock.work_until(moment))
        first, last = self.clock.start_after(np.array([work, work + self.minutes - 1])).tolist()
        return first, last + 1 if self.minutes else first


class Dates(NamedTuple):
    starts: list[int]
    finishes: list[int]


class Timeline:
    """Lags are in minutes. `axis` is the project's own clock."""

    def __init__(
        self, axis: WorkingTime, ids: Sequence[str], tasks: Sequence[Task], links: Iterable[Link]
    ) -> None:
        self.axis = axis
        self.tasks = list(tasks)
        self.links: list[Link] = []
        self.links_into: list[list[Link]] = [[] for _ in tasks]
        for link in links:
            self._add(link)
        self._order = self._sorted(ids)
        self.earliest = self.dates({})

    def dates(self, not_before: Mapping[int, int]) -> Dates:
        """The earliest, if some tasks are held back until these moments."""
        count = len(self.tasks)
        dates = Dates([0] * count, [0] * count)
        for j in self._order:
            task = self.tasks[j]
            asked = [self.start_asked_by(link, dates) for link in self.links_into[j]]
            ready = max(task.release, not_before.get(j, 0), *asked)
            dates.starts[j], dates.finishes[j] = task.dates_from(ready)
        return dates

    def target_of(self, link: Link, dates: Dates) -> int:
        """The moment at which the link's lag ends."""
        events = dates.starts if link.kind & FROM_START else dates.finishes
        return self._after_lag(link, events[link.before])

    def start_asked_by(self, link: Link, dates: Dates) -> int:
        return self._start_for(link, self.target_of(link, dates))

    def downstream(self, tasks: Iterable[int]) -> set[int]:
        """These, and all that wait for them, directly or not."""
        reached = set(tasks)
        for j in self._order:
            if any(link.before in reached for link in self.links_into[j]):
                reached.add(j)
        return reached

    def _add(self, link: Link) -> None:
        """A link from what has happened is a release, and one to what is finished is void."""
        before = self.tasks[link.before]
        after = self.tasks[link.after]
        if after.actual_finish is not None:
            return
        past = before.actual_start if link.kind & FROM_START else before.actual_finish
        if past is None:
            self.links.append(link)
            self.links_into[link.after].append(link)
        else:
            asked = self._start_for(link, self._after_lag(link, past))
            self.tasks[link.after] = after._replace(release=max(after.release, asked))

    def _after_lag(self, link: Link, event: int) -> int:
        return int((link.clock or self.axis).moved(event, link.lag)) if link.lag else event

    def _start_for(self, link: Link, target: int) -> int:
        is_to_finish = link.kind & TO_FINISH
        return self.tasks[link.after].start_to_finish_at(target) if is_to_finish else target

    def _sorted(self, ids: Sequence[str]) -> list[int]:
        before = {j: [link.before for link in own] for j, own in enumerate(self.links_into)}
        try:
            return list(TopologicalSorter(before).static_order())
        except CycleError as cause:
            _, cycle = cause.args
            named = " -> ".join(ids[j] for j in cycle)
            raise InstanceError(f"the links form a cycle: {named}") from None
