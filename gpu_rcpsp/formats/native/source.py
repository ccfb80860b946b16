"""The file that an instance came from, to compare a schedule with and to write it back into."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from ...model.working_time import as_datetime, first_and_last_day
from ..output import replacing
from ..text import blame
from .records import ONE_UNIT

if TYPE_CHECKING:
    from datetime import date

    from ...boundaries import JsonObject
    from ..planning.timeline import Dates
    from .capacities import Overload
    from .plan import Plan

_MOST_OVERLOADS = 12  # that are spelled out


class _Finish(NamedTuple):
    moment: int
    day: date


@dataclass(frozen=True)
class ToolsFile:
    plan: Plan
    overloads: list[Overload]  # at the file's own dates

    @property
    def link_count(self) -> int:
        return len(self.plan.project.relations)

    def as_dict(self) -> JsonObject:
        """What `solve --json` gains."""
        stored = self._stored_finish
        return {
            "stored_finish_date": stored.day.isoformat() if stored else None,
            "due_date": self._due_day.isoformat() if self._due_day else None,
            "overloaded": [own.resource for own in self.overloads],
        }

    def comparison(self, dates: Dates, last_day: date) -> list[str]:
        """How a schedule stands to the file's own."""
        finish = max(dates.finishes)
        line = f"finish: {last_day}, and the file stores none"
        stored = self._stored_finish
        if stored:
            moment, day = stored
            line = f"finish: {last_day}, {self._against(finish, moment)} the file's own, {day}"
        lines = [line, f"overloaded in the file: {self._overloads_in_words()}"]
        due = self.plan.due
        if due is not None:
            verdict = "MISSED" if self.plan.clocks.axis.between(due, finish) > 0 else "met"
            lines.insert(1, f"the project's deadline, {self._due_day}, is {verdict}")
        return lines

    def write(self, path: str, dates: Dates) -> list[str]:
        """As MSPDI. It returns what the user must know of the changes."""
        from .mpxj import java, writing

        with blame(path), java.guarded("MPXJ cannot write this project"):
            content, notes = writing.as_mspdi(self.plan, dates)
        with replacing(path) as stream:
            stream.write(content)
        return notes

    @property
    def _due_day(self) -> date | None:
        due = self.plan.due
        return None if due is None else as_datetime(due - 1).date()  # Midnight ends a day.

    @property
    def _stored_finish(self) -> _Finish | None:
        periods = [task.dates for task in self.plan.work if task.dates]
        if not periods:
            return None
        last = max(periods, key=lambda period: period.end)
        _, day = first_and_last_day(*last)
        return _Finish(last.end, day)

    def _against(self, ours: int, theirs: int) -> str:
        minutes = self.plan.clocks.axis.between(theirs, ours)
        if not minutes:
            return "the same in working time as" if ours != theirs else "the same as"
        days = round(abs(minutes) / self.plan.project.minutes_per_day, 2)
        length = "1 working day" if days == 1 else f"{days:,g} working days"
        return f"{length} {'after' if minutes > 0 else 'before'}"

    def _overloads_in_words(self) -> str:
        words = [
            f"{own.resource} ({own.peak / ONE_UNIT:.0%} of {own.available / ONE_UNIT:.0%}, first "
            f"on {as_datetime(own.first).date()})"
            for own in self.overloads[:_MOST_OVERLOADS]
        ]
        words += [own.resource for own in self.overloads[_MOST_OVERLOADS:]]
        return "; ".join(words) or "no resource"
