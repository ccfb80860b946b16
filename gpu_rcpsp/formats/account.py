"""What a reader has to tell about a file, beside the instance."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..model.instance import Instance


@dataclass
class Account:
    """`notes` are routine. `doubts` tell how the instance may differ from the user's plan."""

    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    summaries: int = 0
    rows_left_out: int = 0

    def warnings(self) -> list[str]:
        """Each doubt by itself, and then all the notes."""
        routine = "; ".join(dict.fromkeys(self.notes))
        return list(filter(None, [*dict.fromkeys(self.doubts), routine]))

    def inventory(self, instance: Instance) -> str:
        resources = {*instance.resources, *instance.budget_names}
        counts = [
            _counted(len(instance), "activity", "activities"),
            _counted(len(instance.parts.network.links), "link", "links"),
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


def listing(titles: list[str], most: int = 12) -> str:
    named = [repr(title[:30]) for title in titles if title]
    more = f" and {len(named) - most} more" if len(named) > most else ""
    return ", ".join(named[:most]) + more


def quoted(text: str) -> str:
    """As one word for a shell."""
    return "'" + text.replace("'", "'\\''") + "'"


def column_option(title: str, role: str) -> str:
    return f"--column {quoted(' '.join(title.split()) + '=' + role)}"


def capacity_option(name: str) -> str:
    return f"--capacity {quoted(name + '=N')}"
