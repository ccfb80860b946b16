"""What a reader has to tell about a file, beside the instance."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from collections.abc import Sequence
    from fractions import Fraction

    from ..model.instance import Instance


class Limit(NamedTuple):
    """A latest start or finish that a table asks for, and that no search aims at."""

    activity: int
    is_of_finish: bool
    time: int | Fraction
    row: int
    title: str  # of its column


@dataclass
class Account:
    """`notes` are routine. `doubts` tell how the instance may differ from the user's plan."""

    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    limits: list[Limit] = field(default_factory=list)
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
        return ", ".join(counts)

    def lateness(self, starts: Sequence[int], finishes: Sequence[int], schedule: str) -> str | None:
        """Names the first limit that these times break. `schedule` says whose they are."""
        for limit in self.limits:
            time = (finishes if limit.is_of_finish else starts)[limit.activity]
            if time > limit.time:
                return (
                    f"row {limit.row}: {limit.title!r} asks it to "
                    f"{'finish' if limit.is_of_finish else 'start'} by {float(limit.time):g}, but "
                    f"{schedule} has {time}. Latest times are not applied: to plan without them, "
                    f"give {column_option(limit.title, 'ignore')}"
                )
        return None


def _counted(count: int, one: str, several: str) -> str:
    return f"{count:,} {one if count == 1 else several}"


def quoted(text: str) -> str:
    """As one word for a shell."""
    return "'" + text.replace("'", "'\\''") + "'"


def column_option(title: str, role: str) -> str:
    return f"--column {quoted(' '.join(title.split()) + '=' + role)}"


def capacity_option(name: str) -> str:
    return f"--capacity {quoted(name + '=N')}"
