"""What `solve` does beyond the schedule itself for a project whose file has a real calendar."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import InputError
from ..model.working_time import first_and_last_day
from .terminal import say

if TYPE_CHECKING:
    from datetime import date

    from ..boundaries import JsonObject
    from ..formats.account import Account
    from ..search.result import Result


def check_out(out: str | None, account: Account) -> None:
    """A name must not promise a format that the file will not have."""
    suffix = Path(out or "").suffix.lower()
    if suffix == ".xml" and not account.source:
        say(f"Warning: {out} will be JSON: only a planning tool's file is written back as XML")
    if account.source:
        from ..formats.native.kinds import format_named

        kind = format_named(suffix)
        if kind:
            raise InputError(f"{out}: {kind.name} files are not written: name it .xml, for MSPDI")


class Dated:
    """A result with the real dates of its activities, where its instance has any."""

    def __init__(self, result: Result, account: Account) -> None:
        self._source = account.source
        self.days: list[tuple[date, date]] = []  # each activity's first and last
        instance = result.instance.with_modes(result.modes)
        starts = result.starts.tolist()
        projection = account.projection
        if instance.calendar and projection and not result.instance.has_modes:
            self._dates = projection.dates(starts)
            self.days = list(map(first_and_last_day, self._dates.starts, self._dates.finishes))
        elif instance.calendar:
            finishes = (result.starts + instance.durations).tolist()
            self.days = list(map(instance.calendar.dates, starts, finishes))

    def as_dict(self) -> JsonObject:
        record: JsonObject = {"finish_date": self._last_day.isoformat()} if self.days else {}
        return record | (self._source.as_dict() if self._source else {})

    def comparison(self) -> list[str]:
        return self._source.comparison(self._dates, self._last_day) if self._source else []

    def writes_back(self, out: str) -> bool:
        return self._source is not None and Path(out).suffix.lower() == ".xml"

    def write_back(self, out: str) -> None:
        assert self._source, "only a planning tool's file is written back"
        say(f"wrote {out}: {'; '.join(self._source.write(out, self._dates))}")

    @property
    def _last_day(self) -> date:
        return max(last for _, last in self.days)
