"""What a reader has to tell about a file, beside the instance."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    from collections.abc import Sequence
    from datetime import date

    from ..boundaries import JsonObject
    from ..model.instance import Instance
    from .planning.projection import Projection
    from .planning.timeline import Dates
    from .text import Text


class Source(Protocol):
    """A planning tool's own file, to compare a schedule with and to write it back into."""

    @property
    def link_count(self) -> int: ...
    def as_dict(self) -> JsonObject: ...
    def comparison(self, dates: Dates, last_day: date) -> list[str]: ...
    def write(self, path: str, dates: Dates) -> list[str]: ...


@dataclass
class Account:
    """`notes` are routine. `doubts` tell how the instance may differ from the user's plan.

    `approximations` are those doubts under which no result is called optimal.
    """

    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    summaries: int = 0
    rows_left_out: int = 0
    approximations: list[str] = field(default_factory=list)
    # Takes a schedule to real dates, if the project has lengths that depend on their dates.
    projection: Projection | None = None
    source: Source | None = None

    def approximate(self, how: str) -> None:
        self.doubts.append(how)
        self.approximations.append(how)

    def note_encoding(self, text: Text) -> None:
        if text.guessed_encoding:
            self.notes.append(
                "this is not valid Unicode, so Windows-1252 or the like was assumed; "
                "if names look wrong, give its code page with --encoding"
            )

    def take_projection(self, projection: Projection, ids: Sequence[str]) -> None:
        self.projection = projection
        if projection.inexact:
            named = listing([ids[j] for j in sorted(projection.inexact)])
            self.approximate(
                f"the durations or lags of {named} take more working time on some dates than on "
                "others, so each is given the most that it can take"
            )

    def warnings(self) -> list[str]:
        """Each doubt by itself, and then all the notes."""
        routine = "; ".join(dict.fromkeys(self.notes))
        return list(filter(None, [*dict.fromkeys(self.doubts), routine]))

    def inventory(self, instance: Instance) -> str:
        resources = {*instance.resources, *instance.budget_names}
        links = self.source.link_count if self.source else len(instance.parts.network.links)
        counts = [
            _counted(len(instance), "activity", "activities"),
            _counted(links, "link", "links"),
            _counted(len(resources), "resource", "resources"),
            _counted(self.summaries, "summary", "summaries"),
            _counted(self.rows_left_out, "row left out", "rows left out"),
        ]
        deadlines = len(instance.parts.activities.with_deadlines)
        if deadlines:
            counts.append(_counted(deadlines, "deadline", "deadlines"))
        if len(instance.max_lags):
            counts.append(_counted(len(instance.max_lags), "maximal lag", "maximal lags"))
        return ", ".join(counts)


def _counted(count: int, one: str, several: str) -> str:
    return f"{count:,} {one if count == 1 else several}"


def listing(titles: list[str], most: int = 12, longest: int = 30) -> str:
    named = [repr(title[:longest]) for title in titles if title]
    more = f" and {len(named) - most} more" if len(named) > most else ""
    return ", ".join(named[:most]) + more


def quoted(text: str) -> str:
    """As one word for a shell."""
    return "'" + text.replace("'", "'\\''") + "'"


def column_option(title: str, role: str) -> str:
    return f"--column {quoted(' '.join(title.split()) + '=' + role)}"


def capacity_option(name: str) -> str:
    return f"--capacity {quoted(name + '=N')}"
