"""The warp instructions that a pass takes, by which work is cut into launches.

The coefficients are fitted to PTX counts. The tests hold them to those counts.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

# Improvement that runs until it gains nothing seldom takes more.
_USUAL_ROUNDS = 4


class Effort(NamedTuple):
    list_pass: int
    priority_pass: int

    @classmethod
    def of(cls, tables: Mapping[str, Any]) -> Effort:
        n, words, length = tables["n"], tables["words"], max(tables["crude_bound"], 1)
        # How many activities wait side by side, and what share of the profile a search crosses.
        width = tables["horizon"] / max(tables["critical_path"], 1)
        crossed = 1 - 0.9 * tables["critical_path"] / length
        test = 45 * words
        if tables["slotted"]:
            placement = 40 + test * (1 + crossed * length / 40)
        else:
            placement = 150 + 3 * test + crossed * tables["stride"] * (test + 100) / 50
            placement *= 1 + tables["timed"]
        choice = 80 + n / 8 + (test + 40 + (not tables["slotted"]) * 80) * (1 + width * crossed / 2)
        return cls(int(2000 + n * placement), int(3000 + n * (placement + choice)))

    def of_individual(self, priorities: bool, improve: int = 0) -> int:
        first = self.priority_pass if priorities else self.list_pass
        return first + 2 * min(improve, _USUAL_ROUNDS) * self.list_pass
