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
_BENCHMARK_FILE = re.compile(r"[\w .-]+\.(rcp|sm|mm)", re.IGNORECASE)


class Solution(NamedTuple):
    """`modes` and `starts` include a dummy source and sink."""

    run: StoredRun
    makespan: int
    modes: list[int]
    starts: list[int]
    known: Known

    @classmethod
    def of(
        cls, run: StoredRun, makespan: int, starts: list[int], modes: list[int] | None, known: Known
    ) -> "Solution":
        """From the starts and the modes of the activities alone."""
        numbers = modes or [1] * len(starts)
        return cls(run, makespan, [1, *numbers, 1], [0, *starts, makespan], known)

    @property
    def coordinates(self) -> tuple[str, int, int] | None:
        """The set, parameter class and number in a name such as j1201_2."""
        sets = rf"j{len(self.starts) - 2}|{_OTHER_PSPLIB_SETS}"
        found = re.fullmatch(rf"({sets})_?(\d+)_(\d+)", self.run.instance.name.lower())
        return (found[1], int(found[2]), int(found[3])) if found else None

    @property
    def is_mmlib(self) -> bool:
        return bool(self.run.modes) and len(self.starts) - 2 in (50, 100)

    @property
    def library_set(self) -> tuple[str, bool]:
        """What tells its set: the name's beginning or else the folder, and whether it has modes."""
        family = self.coordinates[0] if self.coordinates else self.run.instance.folder
        return family, bool(self.run.modes)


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
            yield Solution.of(run, makespan, run.start_times(), run.mode_numbers(), bound)


def check_one_set(solutions: Iterable[Solution]) -> None:
    if len({solution.library_set for solution in solutions}) > 1:
        raise InputError("a submission holds one set, but these runs are of several: give --set")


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
    """None for an instance that is no benchmark file. Only a multi-mode solution has modes."""
    label = solution.known.number or _number_by_name(solution) or _file_name(solution)
    if not label:
        return None
    milliseconds = round(1000 * solution.run.seconds)
    modes = solution.modes[1:-1] if solution.run.modes else []
    fields = label, "heuristic", solution.makespan, milliseconds, *modes, *solution.starts
    return ";".join(map(str, fields))


def _file_name(solution: Solution) -> str | None:
    name = os.path.basename(solution.run.instance.path).removesuffix(".gz")
    return name if _BENCHMARK_FILE.fullmatch(name) else None


def _number_by_name(solution: Solution) -> int | None:
    # Their tables of PSPLIB's multi-mode sets leave the infeasible instances out.
    if solution.coordinates and (solution.is_mmlib or not solution.run.modes):
        _, parameter, number = solution.coordinates
        per_class = 5 if solution.is_mmlib else 10
        return (parameter - 1) * per_class + number
    found = re.fullmatch(r"rg300_(\d+)", solution.run.instance.name.lower())
    return int(found[1]) if found else None


def ghent_header(solutions: list[Solution], author: str) -> str:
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
