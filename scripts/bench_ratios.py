"""The CPU path's speed and memory as ratios, each within one run. Run it on an idle machine.

Usage: python scripts/bench_ratios.py PSPLIB_FOLDER [NAME...]   (the folder holds j30/ and j120/)
"""

import csv
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gpu_rcpsp import Evaluator, Instance, _cpu, generate, read, run_sweep, solve
from gpu_rcpsp.backends.benchmark import fastest
from gpu_rcpsp.backends.comparison import random_rows
from gpu_rcpsp.backends.cpu import CpuBackend
from gpu_rcpsp.backends.layout import Decoding
from gpu_rcpsp.backends.layout.header import constant
from gpu_rcpsp.formats import psplib
from gpu_rcpsp.search.planner import Planner
from gpu_rcpsp.search.run import Run
from gpu_rcpsp.search.settings import Settings

Figures = Iterator[tuple[str, float]]
COMMAND = str(Path(sys.executable).with_name("gpu-rcpsp"))
ONE_CORE = {"backend": "cpu", "threads": 1}


def sample(data: Path) -> list[Path]:
    """Tight and loose J120 instances on which no search ends early."""
    return [data / "j120" / f"j120{number}_1.sm" for number in (7, 16, 28, 33, 47, 59)]


def ratio(
    numerator: Callable[[], object], denominator: Callable[[], object], rounds: int = 7
) -> float:
    """The median over rounds that time both in turn, so that a busy neighbour slows both."""
    return float(
        np.median([fastest(numerator, 1) / fastest(denominator, 1) for _ in range(rounds)])
    )


def evaluation(instance: Instance, decoder: str, rows: int) -> Callable[[], object]:
    evaluator = Evaluator(instance, decoder, **ONE_CORE)
    return partial(evaluator.evaluate, random_rows(instance, Decoding(decoder), rows))


class Outcome(NamedTuple):
    """Of a command."""

    seconds: float
    megabytes: float  # at the peak
    found_none: bool  # which only `--json` tells


def command(*arguments: object) -> Outcome:
    """Runs a command. It may end without a schedule, but must not fail in any other way."""
    words = list(map(str, arguments))
    with tempfile.TemporaryFile() as output:
        begin = time.perf_counter()
        process = subprocess.Popen(words, stdout=output, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - begin
        output.seek(0)
        found_none = b'"stop": "none found"' in output.read()
    if status and not found_none:
        sys.exit(f"failed: {' '.join(words)}")
    return Outcome(seconds, usage.ru_maxrss / 1024, found_none)


def searches(data: Path) -> Figures:
    instances, bare, whole, shares = [read(file) for file in sample(data)], 0.0, 0.0, np.zeros(3)
    for instance in instances:
        lists = evaluation(instance, "list", 10_000)
        bare += fastest(lambda lists=lists: [lists() for _ in range(25)], 1) / 250_000
        result = solve(instance, **ONE_CORE)
        whole += result.seconds / result.schedules
        backend = CpuBackend(1)
        run = Run(Planner(backend), instance, Settings.of("ga-rkv"), seed=1)
        shares[0] += run.control.seconds()
        for _ in range(60):
            for i, stage in enumerate(["BREED", "DECODE", "SELECT"]):
                shares[i] += fastest(
                    partial(
                        _cpu.run_stage, run.search.job.state.address, constant(stage), backend.path
                    ),
                    1,
                )
    yield "memetic schedules/s over bare list evaluation", bare / whole
    yield "share of ga-rkv's time in evaluation", shares[1] / shares.sum()


def beams(data: Path) -> Figures:
    """Both searches make the same number of schedules."""
    instances = [read(file) for file in sample(data)]

    def searches_with(setting: str, count: int = 1) -> None:
        for instance in instances:
            solve(instance, schedules=500_000, beams=setting, backend="cpu", threads=count)

    default = partial(searches_with, "auto")
    rounds = 5
    yield (
        "schedules/s with beams over without",
        ratio(partial(searches_with, "off"), default, rounds),
    )
    yield "two threads over one, with beams", ratio(default, partial(default, 2), rounds)


def threads(data: Path) -> Figures:
    """A shared machine's second core comes and goes, so every round takes all the pairs."""
    instance = read(sample(data)[3])

    def search(algorithm: str, count: int) -> None:
        solve(instance, algorithm, schedules=500_000, backend="cpu", threads=count)

    def sweep(count: int) -> None:
        with tempfile.TemporaryDirectory() as folder:
            settings = {"seeds": range(8), "schedules": 50_000, "backend": "cpu", "threads": count}
            run_sweep(sample(data), f"{folder}/runs.db", **settings)

    def unrelated(count: int) -> None:
        """Two searches that share nothing show how much the second core can give."""
        with ThreadPoolExecutor(count) as pool:
            list(pool.map(lambda _: solve(instance, schedules=250_000, **ONE_CORE), range(2)))

    jobs = {
        "memetic solve": partial(search, "memetic"),
        "ga-rkv solve": partial(search, "ga-rkv"),
        "sweep": sweep,
        "two unrelated solves": unrelated,
    }
    rounds = [
        [ratio(partial(job, 1), partial(job, 2), 1) for job in jobs.values()] for _ in range(21)
    ]
    for name, value in zip(jobs, np.median(rounds, axis=0)):
        yield f"two threads over one, {name}", value


def startup(data: Path) -> Figures:
    ours = partial(command, COMMAND, "solve", data / "j30" / "j304_1.sm")
    yield (
        "J30 solve at its bound over importing NumPy",
        ratio(ours, partial(command, sys.executable, "-c", "import numpy"), 11),
    )


def in_series(instance: Instance, copies: int) -> Instance:
    """Copies of a project, each of which may start when the one before is complete."""
    n, (before, after) = len(instance), instance.precedences.T
    ends, firsts = np.setdiff1d(np.arange(n), before), np.setdiff1d(np.arange(n), after)
    joints = np.array([(end - n, first) for end in ends for first in firsts])
    arcs = [instance.precedences + n * copy for copy in range(copies)] + [
        joints + n * copy for copy in range(1, copies)
    ]
    return Instance(
        np.tile(instance.durations, copies),
        np.tile(instance.demands, (copies, 1)),
        instance.capacities,
        np.vstack(arcs),
    )


def scale(data: Path) -> Figures:
    small = generate(120)
    minutes = generate(120, max_duration=10_000)
    for decoder in "list", "parameterized":
        base = evaluation(small, decoder, 5120)
        for shape, large in (
            ("generated alike", generate(1200)),
            ("ten copies in series", in_series(small, 10)),
        ):
            yield (
                f"{decoder} pass, 1,200 activities {shape} over 120",
                10 * ratio(evaluation(large, decoder, 512), base),
            )
        yield (
            f"{decoder} pass, durations to 10,000 over to 10",
            ratio(evaluation(minutes, decoder, 5120), base),
        )
        yield (
            f"{decoder}, ten times the population",
            ratio(evaluation(small, decoder, 51_200), base),
        )


def windows(data: Path) -> Figures:
    """Each search gets the same time, and the projects are too tight to end early."""

    def rate(n: int, setting: str) -> float:
        project = generate(n, resource_factor=0.75, resource_strength=0)
        result = solve(project, time_limit=5, windows=setting, **ONE_CORE)
        return result.schedules / result.seconds

    small = rate(120, "auto")
    for n in 1200, 10_000:
        for setting in "off", "auto":
            what = f"time of a schedule, {n:,} activities with windows {setting} over 120"
            yield what, small / rate(n, setting)


def memory(data: Path) -> Figures:
    with tempfile.TemporaryDirectory() as name:
        folder, peaks = Path(name), {}
        for label, instance in (
            ("large", generate(10_000, resource_strength=0)),  # A looser one ends at its bound.
            ("days", generate(120)),
            ("minutes", generate(120, max_duration=10_000)),
        ):
            (folder / f"{label}.sm").write_text(psplib.write(instance))
        large = command(
            COMMAND, "solve", folder / "large.sm", "--backend", "cpu", "--time-limit", 20
        )
        yield "10,000 activities: the whole command over its 20 s limit", large.seconds / 20
        yield "10,000 activities: peak memory over 1 GB", large.megabytes / 1000
        for label in "days", "minutes":
            peaks[label] = command(
                COMMAND, "solve", folder / f"{label}.sm", "--backend", "cpu", "--schedules", 50_000
            ).megabytes
        yield "peak memory, durations to 10,000 over to 10", peaks["minutes"] / peaks["days"]
        for seeds in "1", "1-10":
            peaks[seeds] = command(
                COMMAND,
                "sweep",
                data / "j120",
                "--backend",
                "cpu",
                "--schedules",
                100,
                "--seeds",
                seeds,
                "--out",
                folder / f"{seeds}.db",
            ).megabytes
        yield "peak memory, sweep of 6,000 runs over 600", peaks["1-10"] / peaks["1"]


def modes(data: Path) -> Figures:
    """On MMLIB100, if the folder has multimode/mmlib100."""
    instances = [read(file) for file in sorted(data.glob("multimode/mmlib100/*"))[::27]]
    projects = [one.with_modes(random_rows(one, Decoding("list"), 1)[0, 100:]) for one in instances]
    others = {"the same network": projects, "a generated one": [generate(100)] * len(instances)}
    for name, singles in others.items() if instances else ():
        pairs = [
            [evaluation(own, "list", 2048) for own in pair] for pair in zip(instances, singles)
        ]
        yield (
            f"list with modes, over single-mode on {name}",
            float(np.mean([ratio(*p) for p in pairs])),
        )


def with_latest_times(plain: Instance) -> Iterator[list[object]]:
    """A table whose latest times allow little more than one schedule took, so that it has one."""
    links_per_maximal_lag = 3  # which ties much of the network into cycles
    rows_per_deadline = 10
    lag_slack = 5  # about one activity's duration
    deadline_slack = 20  # about a tenth of the makespan
    starts = solve(plain, schedules=100, **ONE_CORE).starts
    finishes = starts + plain.durations
    links: list[list[str]] = [[] for _ in starts]
    for i, (before, after) in enumerate(plain.precedences):
        most_wait = starts[after] - finishes[before] + lag_slack
        lag = f"FS+0..{most_wait}" if i % links_per_maximal_lag == 0 else ""
        links[after].append(f"t{before}{lag}")
    yield ["id", "duration", "predecessors", "deadline", *plain.resources]
    yield ["capacity", "", "", "", *plain.capacities]
    for j, duration in enumerate(plain.durations):
        deadline = finishes[j] + deadline_slack if j % rows_per_deadline == 0 else ""
        yield [f"t{j}", duration, ";".join(links[j]), deadline, *plain.demands[j]]


def latest_times(data: Path) -> Figures:
    limit = 10  # seconds
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        with open(path, "w", newline="") as file:
            csv.writer(file).writerows(with_latest_times(generate(1000)))
        run = command(COMMAND, "solve", path, "--backend", "cpu", "--time-limit", limit, "--json")
    project = "1,000 activities with latest times"
    yield f"{project}: the whole command over its limit", run.seconds / limit
    yield f"{project}: peak memory over 1 GB", run.megabytes / 1000
    yield f"{project}: schedules found, of 1", 0 if run.found_none else 1


def main() -> None:
    benchmarks = searches, beams, threads, startup, scale, windows, memory, modes, latest_times
    groups = {group.__name__: group for group in benchmarks}
    if len(sys.argv) < 2 or set(sys.argv[2:]) - set(groups):
        sys.exit(f"{__doc__}Names: {', '.join(groups)}")
    print(CpuBackend().device)
    for name in sys.argv[2:] or groups:
        for what, value in groups[name](Path(sys.argv[1])):
            print(f"{value:6.2f}  {what}", flush=True)


if __name__ == "__main__":
    main()
