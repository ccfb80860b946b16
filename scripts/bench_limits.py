"""Makes a file just past each stated limit, and times its refusal by `gpu-rcpsp solve`.

With --accepted, it also solves a file that lies exactly at each limit, which takes some minutes.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from gpu_rcpsp.model import limits

Row = Iterable[object]


class Case(NamedTuple):
    name: str
    said: str  # by the refusal
    rows: Callable[[int], Iterable[Row]]  # for so much beyond the limit


def activities(more: int) -> Iterator[Row]:
    yield "id", "duration", "predecessors", "level"
    yield "all", "", "", 0
    yield from ((f"t{j}", 1, "", 1) for j in range(limits.MAX_ACTIVITIES + more))


def resources(more_renewable: int, more_budgets: int) -> Iterator[Row]:
    renewable = limits.MAX_RESOURCES + more_renewable
    budgets = limits.MAX_BUDGETS + more_budgets
    yield "id", "duration", *(f"r{k}" for k in range(renewable + budgets))
    yield "capacity", "", *[1] * renewable
    yield "budget", "", *[""] * renewable, *[2000] * budgets
    yield from ((f"t{j}", 1, *[1] * (renewable + budgets)) for j in range(2000))


def modes(counts: Iterable[int]) -> Iterator[Row]:
    yield "id", "mode", "duration"
    for j, count in enumerate(counts):
        yield from ((f"t{j}", m, m) for m in range(1, count + 1))


def links(more: int) -> Iterator[Row]:
    side = 1000  # Each of so many activities follows each of so many others.
    yield "id", "duration", "predecessors"
    yield "first", 1, ""
    yield from ((f"t{j}", 1, "first" if j < more else "") for j in range(side))
    all_before = ";".join(f"t{j}" for j in range(limits.MAX_ARCS // side))
    yield from ((f"u{j}", 1, all_before) for j in range(side))


def changes(more: int) -> Iterator[Row]:
    yield "id", "duration", "release", "crew"
    yield "a", 1, "", 1
    for time_of_change in range(1 + limits.MAX_CAPACITY_CHANGES + more):
        yield "capacity", "", time_of_change, 1 + time_of_change % 2


def wide(columns: int, rows: int) -> Iterator[Row]:
    yield "id", "duration", *(f"note{k} comment" for k in range(columns - 2))
    yield from ((f"t{j}", 1, *["x"] * (columns - 2)) for j in range(rows))


def file_size(more: int) -> Iterator[Row]:
    head = "id,duration\na,1\n"
    yield (head + "\n" * (limits.MAX_FILE_BYTES + more - len(head) - 1),)


FULL_ROWS = limits.MAX_CELLS // limits.MAX_COLUMNS
FULL_ACTIVITIES = limits.MAX_MODE_CELLS // limits.MAX_MODES
CASES = [
    Case("activities", "activities", activities),
    Case("resources", "resources", lambda more: resources(more, 0)),
    Case("budgets", "non-renewable", lambda more: resources(0, more)),
    Case("modes of one", "modes", lambda more: modes([limits.MAX_MODES + more])),
    Case(
        "modes in all", "modes", lambda more: modes([limits.MAX_MODES] * (FULL_ACTIVITIES + more))
    ),
    Case("modes, one short", "modes", lambda more: modes([100] * FULL_ACTIVITIES + [1] * more)),
    Case("links", "links", links),
    Case("changes", "changes of capacity", changes),
    Case("changes, far", "changes of capacity", lambda more: changes(400_000 * more)),
    Case(
        "total duration",
        "total duration",
        lambda more: [("id", "duration"), ("a", limits.MAX_TOTAL_DURATION + more)],
    ),
    Case(
        "capacity",
        "capacity",
        lambda more: [
            ("id", "duration", "crew"),
            ("a", 1, 1),
            ("capacity", "", limits.MAX_CAPACITY + more),
        ],
    ),
    Case("columns", "columns", lambda more: wide(limits.MAX_COLUMNS + more, 1)),
    Case("cells", "cells", lambda more: wide(limits.MAX_COLUMNS, FULL_ROWS + more)),
    Case(
        "cell length",
        "characters",
        lambda more: [("name", "duration"), ("x" * (limits.MAX_CELL_LENGTH + more), 1)],
    ),
    Case("file size", "MB", file_size),
]


def write(case: Case, more: int, path: Path) -> Path:
    with open(path, "w") as file:
        file.writelines(",".join(map(str, row)) + "\n" for row in case.rows(more))
    return path


def timed_solve(path: Path) -> tuple[float, subprocess.CompletedProcess[str]]:
    command = [sys.executable, "-m", "gpu_rcpsp", "solve", str(path), "--schedules", "1"]
    begin = time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True)
    return time.perf_counter() - begin, done


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--accepted", action="store_true")
    wants_accepted = parser.parse_args().accepted
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        for case in CASES:
            seconds, done = timed_solve(write(case, 1, path))
            cause = done.stderr.strip().partition("table.csv: ")[2]
            if done.returncode != 2 or case.said not in cause or "limit" not in cause:
                sys.exit(f"{case.name}: not refused by its name: {done.stderr}")
            line = f"{case.name:18} refused in {seconds:.2f} s"
            if wants_accepted:
                seconds, done = timed_solve(write(case, 0, path))
                if done.returncode:
                    sys.exit(f"{case.name}: refused at the limit: {done.stderr}")
                line += f", solved at the limit in {seconds:.1f} s"
            print(line, flush=True)


if __name__ == "__main__":
    main()
