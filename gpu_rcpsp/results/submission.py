"""Each instance's best schedule, in the forms in which PSPLIB and Ghent University take them."""

import json
import os
import re
from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any, NamedTuple

from .._version import __version__
from ..errors import InputError
from ..formats.escapes import printable
from .reading import Reader, StoredRun
from .report.labels import Setting
from .report.matching import Known

_OTHER_PSPLIB_SETS = r"c15|c21|[mnr]\d"


class Solution(NamedTuple):
    """`modes` and `starts` include a dummy source and sink."""

    run: StoredRun
    modes: list[int]
    starts: list[int]
    known: Known

    @property
    def coordinates(self) -> tuple[str, int, int] | None:
        """The set, parameter class and number in a name such as j1201_2."""
        sets = rf"j{len(self.starts) - 2}|{_OTHER_PSPLIB_SETS}"
        found = re.fullmatch(rf"({sets})_?(\d+)_(\d+)", self.run["name"].lower())
        return (found[1], int(found[2]), int(found[3])) if found else None

    @property
    def is_mmlib(self) -> bool:
        return bool(self.run["modes"]) and len(self.starts) - 2 in (50, 100)


def best_solutions(
    store: Reader, known: Mapping[int, Known] | None, folder: str = ""
) -> Iterator[Solution]:
    """With bounds, only those that beat the best known makespan. `folder` is the end of a set's
    path.
    """
    # A copy of a file counts once.
    best: dict[tuple[str, str], StoredRun] = {}
    for run in store.runs():
        if run["makespan"] is not None and (not folder or run["folder"].endswith(os.sep + folder)):
            key = run["name"], run["content_hash"]
            best[key] = min(best.get(key, run), run, key=lambda one: one["makespan"])
    for run in best.values():
        bound = (known or {}).get(run["instance_id"], Known())
        if known is None or run["makespan"] < (bound.upper or 0):
            starts = json.loads(run["starts"])
            modes = json.loads(run["modes"]) if run["modes"] else [1] * len(starts)
            yield Solution(run, [1, *modes, 1], [0, *starts, run["makespan"]], bound)


def as_psplib(solution: Solution) -> str | None:
    """None for an instance that is not PSPLIB's."""
    if not solution.coordinates or solution.is_mmlib:
        return None
    family, parameter, number = solution.coordinates
    jobs = enumerate(zip(solution.modes, solution.starts), 1)
    lines = [
        f"Instance Set    :{family}",
        f"Type            :{'mm' if solution.run['modes'] else 'sm'}",
        f"Parameter Number:{parameter}",
        f"Instance Number :{number}",
        f"Makespan        :{solution.run['makespan']}",
        "-" * 66,
        "Solution",
        "Job Mode Start Time",
        "-" * 66,
        *(f"{job:<8}{mode:<8}{start}" for job, (mode, start) in jobs),
        "=" * 66,
    ]
    return "\n".join(lines)


def as_ghent(solution: Solution) -> str | None:
    """None for an instance whose number in Ghent's tables is unknown."""
    run, number = solution.run, solution.known.number
    # Their tables of PSPLIB's multi-mode sets leave the infeasible instances out.
    if not number and (place := solution.coordinates) and (solution.is_mmlib or not run["modes"]):
        number = (place[1] - 1) * (5 if solution.is_mmlib else 10) + place[2]
    if not number and (found := re.fullmatch(r"rg300_(\d+)", run["name"].lower())):
        number = int(found[1])
    figures = run["makespan"], round(1000 * run["seconds"]), *solution.modes[1:-1], *solution.starts
    return ";".join(map(str, (number, "heuristic", *figures))) if number else None


def ghent_header(solutions: list[Solution], author: str) -> str:
    sets = {
        (own.coordinates or ("",))[0] + " multi-mode" * bool(own.run["modes"]) for own in solutions
    }
    if len(sets) > 1:
        raise InputError("Ghent's form holds one set, but these runs are of several: give --set")

    def listed(values: Any) -> str:
        return ", ".join(dict.fromkeys(values))

    today, runs = date.today().strftime("%Y/%m/%d"), [solution.run for solution in solutions]
    fields = {
        "Author(s)": author,
        "Reference": f"gpu-rcpsp {__version__}",
        "Date": today,
        "Hardware / software": listed(run["device"] for run in runs),
        "Stop criteria": listed(Setting.of(run).label for run in runs),
        "Submission date": today,
    }
    lines = [f"# {name}; {printable(text).replace(';', ',')}" for name, text in fields.items()]
    return "\n".join([*lines, "ID;Type;Value;Time;Solution"])
