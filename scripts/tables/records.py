"""Adds the sweeps' records to those of docs/records.csv, and writes all as submissions."""

import csv
import json
import subprocess
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from gpu_rcpsp.formats.archives import natural_key
from gpu_rcpsp.results import submission
from gpu_rcpsp.results.reading import StoredInstance, StoredRun
from gpu_rcpsp.results.report.matching import Known

from .workbench import ROOT, Workbench, table

LISTED = ROOT / "docs" / "records.csv"
_STORES = "single-mode", "minute", "multi-mode"  # The bounds with maximal lags are too old to beat.
_WITHOUT_OPTIONS = {"algorithm", "schedules", "time_limit"}  # the settings that every run states
_AUTHOR = "the gpu-rcpsp project"


class Record(NamedTuple):
    """A row of records.csv, in which all is text."""

    instance: str
    set: str
    makespan: str
    previous: str
    release: str
    version: str
    seed: str
    schedules: str
    time_limit: str
    seconds: str
    device: str
    starts: str
    modes: str

    @classmethod
    def of(cls, run: StoredRun, previous: int, release: str) -> "Record":
        settings = json.loads(run.settings)
        time_limit = settings["time_limit"]
        return cls(
            instance=run.instance.name,
            set=Path(run.instance.folder).name,
            makespan=str(run.makespan),
            previous=str(previous),
            release=release,
            version=str(run.algorithm_version),
            seed=str(run.seed),
            schedules=str(settings["schedules"] or ""),
            time_limit=f"{time_limit:g}" if time_limit else "",
            seconds=f"{run.seconds:.3f}",
            device=run.device,
            starts=" ".join(map(str, run.start_times())),
            modes=" ".join(map(str, run.mode_numbers() or [])),
        )

    def solution(self) -> submission.Solution:
        makespan = int(self.makespan)
        starts = list(map(int, self.starts.split()))
        modes = list(map(int, self.modes.split()))
        settings = {
            "algorithm": "memetic",
            "schedules": int(self.schedules) if self.schedules else None,
            "time_limit": float(self.time_limit) if self.time_limit else None,
        }
        run = StoredRun(
            StoredInstance(0, self.instance, "", "", self.set, "", critical_path=0),
            makespan,
            lower_bound=None,
            settings_id=0,
            settings=json.dumps(settings),
            algorithm_version=int(self.version),
            seed=int(self.seed),
            schedules=0,
            seconds=float(self.seconds),
            stop="",
            mean=None,
            device=self.device,
            modes=json.dumps(modes) if modes else "",
        )
        return submission.Solution.of(run, makespan, starts, modes, Known())


def listed() -> list[Record]:
    with open(LISTED, newline="") as file:
        return [Record(**row) for row in csv.DictReader(file)]


def forms(records: list[Record]) -> dict[str, str]:
    """The text of each submission, by its file's name. A submission holds one set."""
    by_set = defaultdict(list)
    for record in records:
        by_set[record.set].append(record.solution())
    texts = {}
    for name, solutions in by_set.items():
        header = submission.ghent_header(solutions, _AUTHOR)
        texts[f"ghent-{name}.csv"] = [header, *map(submission.as_ghent, solutions)]
        for_psplib = list(filter(None, map(submission.as_psplib, solutions)))
        if for_psplib:
            texts[f"psplib-{name}.txt"] = for_psplib
    return {name: "\n".join(lines) + "\n" for name, lines in texts.items()}


def _new_records(bench: Workbench) -> Iterator[Record]:
    """Of the default search. None is claimed where the best known makespan is outdated."""
    command = "git", "log", "-1", "--format=%h", "--", "gpu_rcpsp", "kernels"
    release = subprocess.check_output(command, cwd=ROOT, text=True).strip()
    (outdated_list,) = bench.files("bounds", "outdated.txt")
    outdated = outdated_list.read_text().split()
    for store in _STORES:
        for path in bench.work.glob(f"{store}.db"):
            for run, best_known in bench.runs_in(path):
                is_default = set(json.loads(run.settings)) == _WITHOUT_OPTIONS
                is_shorter = run.makespan is not None and run.makespan < (best_known or 0)
                if is_default and is_shorter and run.instance.name not in outdated:
                    yield Record.of(run, best_known, release)


def records(bench: Workbench) -> Iterator[str]:
    """A listed record stays until a shorter one replaces it."""
    best: dict[str, Record] = {}
    for record in *listed(), *_new_records(bench):
        earlier = best.setdefault(record.instance, record)
        if int(record.makespan) < int(earlier.makespan):
            best[record.instance] = record
    ordered = sorted(best.values(), key=lambda own: (own.set, natural_key(own.instance)))

    with open(bench.work / "records.csv", "w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([Record._fields, *ordered])
    folder = bench.work / "submissions"
    folder.mkdir(exist_ok=True)
    for name, text in forms(ordered).items():
        (folder / name).write_text(text)

    sets = [record.set for record in ordered]
    yield table(["set", "records"], [[name, sets.count(name)] for name in dict.fromkeys(sets)])
    yield f"They are in {bench.work / 'records.csv'}, and their submissions in {folder}."


TABLES = {"records": records}
