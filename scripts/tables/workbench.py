"""Runs sweeps, timed searches and commands, and keeps each outcome so that none is run twice."""

import json
import os
import subprocess
from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from gpu_rcpsp import InputError, run_sweep
from gpu_rcpsp.formats.archives import natural_key
from gpu_rcpsp.formats.known_bounds import Bound, read_bounds
from gpu_rcpsp.results.reading import Reader, StoredRun
from gpu_rcpsp.results.report.matching import Matches
from gpu_rcpsp.results.report.tables import Table, markdown
from gpu_rcpsp.search.memetic import Memetic
from gpu_rcpsp.search.settings import Settings

ROOT = Path(__file__).parents[2]
UNTUNED_SAMPLE = "*_5.sm"  # one of each group of J120, on which the search was not tuned


class Compared(NamedTuple):
    run: StoredRun
    best_known: int | None


class Timed(NamedTuple):
    """The outcome of a search under a time limit."""

    makespan: int | None
    schedules: int = 0
    seconds: float = 0.0


def table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    return markdown(Table("", header, [list(map(str, row)) for row in rows], left=1))


class Workbench:
    def __init__(self, data: Path, work: Path) -> None:
        self.data = data
        self.work = work

    def files(self, folder: str, pattern: str = "*") -> list[Path]:
        found = sorted((self.data / folder).glob(pattern), key=lambda path: natural_key(path.name))
        if not found:
            raise InputError(f"there is no {self.data / folder / pattern}")
        return found

    @cached_property
    def bounds(self) -> list[Bound]:
        """Of all files in the folder `bounds` that give them."""
        names = "best-known.csv", "multimode.csv", "maximal-lags.csv"
        paths = [self.data / "bounds" / name for name in names]
        return list(read_bounds([str(path) for path in paths if path.exists()]))

    def sweep(self, store: str, files: list[Path], **settings: object) -> list[Compared]:
        """Each file's run with these settings and seed 1, on one core."""
        out = self.work / f"{store}.db"
        tally = run_sweep(files, out, backend="cpu", threads=1, **settings)
        if tally.errors:
            raise InputError(tally.errors[0])
        wanted = Settings.of(**settings)
        identity = wanted.as_dict(), wanted.algorithm.version
        locations = set(map(os.path.realpath, files))
        return [
            Compared(run, best_known)
            for run, best_known in self.runs_in(out)
            if run.instance.location in locations
            and (json.loads(run.settings), run.algorithm_version) == identity
        ]

    def runs_in(self, path: Path) -> list[Compared]:
        with Reader(path) as store:
            matches = Matches(store, self.bounds)
            return [Compared(run, matches.of(run.instance).upper) for run in store.runs()]

    def timed(self, label: str, search: Callable[[], Timed]) -> Timed:
        return Timed(*json.loads(self._kept(label, lambda: json.dumps(search()))))

    def output_of(self, label: str, command: Sequence[object], **variables: str) -> str:
        """As a block of Markdown. The command runs in the root of the checkout."""

        def run() -> str:
            words = list(map(str, command))
            environment = os.environ | variables
            done = subprocess.run(words, cwd=ROOT, env=environment, text=True, capture_output=True)
            if done.returncode:
                raise InputError(f"{label} failed: {done.stderr.strip()}")
            return done.stdout

        return f"{label}:\n\n```text\n{self._kept(label, run)}```"

    def _kept(self, label: str, make: Callable[[], str]) -> str:
        path = self.work / f"version-{Memetic.version}" / f"{label}.txt"
        if not path.exists():
            path.parent.mkdir(exist_ok=True)
            unfinished = path.with_suffix(".part")
            unfinished.write_text(make())
            unfinished.replace(path)
        return path.read_text()
