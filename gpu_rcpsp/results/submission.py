"""Each instance's best schedule, in the forms in which PSPLIB and Ghent University take them."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from typing import NamedTuple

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
    makespan: int
    modes: list[int]
    starts: list[int]
    known: Known

    @property
    def coordinates(self) -> tuple[str, int, int] | None:
        """The set, parameter class and number in a name such as j1201_2."""
        sets = rf"j{len(self.starts) - 2}|{_OTHER_PSPLIB_SETS}"
        found = re.fullmatch(rf"({sets})_?(\d+)_(\d+)", self.run.instance.name.lower())
        return (found[1], int(found[2]), int(found[3])) if found else None

    @property
    def is_mmlib(self) -> bool:
        return bool(self.run.modes) and len(self.starts) - 2 in (50, 100)


def best_solutions(
    store: Reader, known: Mapping[int, Known] | None, folder: str = ""
) -> Iterator[Solution]:
    """With bounds, only those that beat the best known makespan.

    `folder` is the end of a set's path. A copy of a file counts once.
    """
    best: dict[tuple[str, str], tuple[int, StoredRun]] = {}
    for run in store.runs():
        is_wanted = not folder or run.instance.folder.endswith(os.sep + folder)
        if run.makespan is None or not is_wanted:
            continue
        key = run.instance.name, run.instance.content_hash
        if key not in best or run.makespan < best[key][0]:
            best[key] = run.makespan, run
    for makespan, run in best.values():
        bound = (known or {}).get(run.instance.id, Known())
        if known is None or makespan < (bound.upper or 0):
            starts = run.start_times()
            modes = run.mode_numbers() or [1] * len(starts)
            yield Solution(run, makespan, [1, *modes, 1], [0, *starts, makespan], bound)


def as_psplib(solution: Solution) -> str | None:
    """None for an instance that is not PSPLIB's."""
    if not solution.coordinates or solution.is_mmlib:
        return None
    family, parameter, number = solution.coordinates
    jobs = enumerate(zip(solution.modes, solution.starts), 1)
    lines = [
        f"Instance Set    :{family}",
        f"Type            :{'mm' if solution.run.modes else 'sm'}",
        f"Parameter Number:{parameter}",
        f"Instance Number :{number}",
        f"Makespan        :{solution.makespan}",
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
    number = solution.known.number or _number_by_name(solution)
    if not number:
        return None
    milliseconds = round(1000 * solution.run.seconds)
    figures = solution.makespan, milliseconds, *solution.modes[1:-1], *solution.starts
    return ";".join(map(str, (number, "heuristic", *figures)))


def _number_by_name(solution: Solution) -> int | None:
    # Their tables of PSPLIB's multi-mode sets leave the infeasible instances out.
    if solution.coordinates and (solution.is_mmlib or not solution.run.modes):
        _, parameter, number = solution.coordinates
        per_class = 5 if solution.is_mmlib else 10
        return (parameter - 1) * per_class + number
    found = re.fullmatch(r"rg300_(\d+)", solution.run.instance.name.lower())
    return int(found[1]) if found else None


def ghent_header(solutions: list[Solution], author: str) -> str:
    sets = {
        (own.coordinates[0] if own.coordinates else "", bool(own.run.modes)) for own in solutions
    }
    if len(sets) > 1:
        raise InputError("Ghent's form holds one set, but these runs are of several: give --set")

    def listed(values: Iterable[str]) -> str:
        return ", ".join(dict.fromkeys(values))

    today = date.today().strftime("%Y/%m/%d")
    runs = [solution.run for solution in solutions]
    fields = {
        "Author(s)": author,
        "Reference": f"gpu-rcpsp {__version__}",
        "Date": today,
        "Hardware / software": listed(run.device for run in runs),
        "Stop criteria": listed(Setting.of(run).label for run in runs),
        "Submission date": today,
    }
    lines = [f"# {name}; {printable(text).replace(';', ',')}" for name, text in fields.items()]
    return "\n".join([*lines, "ID;Type;Value;Time;Solution"])
