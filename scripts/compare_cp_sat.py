"""Runs gpu-rcpsp and OR-Tools CP-SAT in turn, with equal time and cores, and verifies both.

Needs the `prove` extra. Usage: python scripts/compare_cp_sat.py [OPTIONS] INSTANCE...
"""

import time
from importlib.metadata import version
from statistics import fmean

import click

from gpu_rcpsp import Infeasible, Instance, read, solve
from gpu_rcpsp.results.report.summary import deviation
from gpu_rcpsp.search.proof import Model, NoSchedule

Outcome = int | str  # a makespan, "infeasible" or "none found"


def gpu_rcpsp(instance: Instance, seconds: float | None, cores: int) -> Outcome:
    try:
        return solve(instance, time_limit=seconds, backend="cpu", threads=cores).makespan
    except Infeasible as cause:
        return cause.stop


def cp_sat(instance: Instance, seconds: float, cores: int) -> Outcome:
    try:
        solved = Model(instance, 0, instance.parts.horizon).solve(seconds, cores)
    except NoSchedule:
        return "infeasible"
    return solved.makespan if solved else "none found"


def summary(own: list[Outcome], others: list[Outcome], critical_paths: list[int]) -> str:
    solved = sum(isinstance(outcome, int) for outcome in own)
    common = [
        (mine, theirs, path)
        for mine, theirs, path in zip(own, others, critical_paths)
        if isinstance(mine, int) and isinstance(theirs, int)
    ]
    counts = f"{solved} schedules, {own.count('infeasible')} proved infeasible"
    if not common:
        return counts
    mean = fmean(deviation(mine, path) for mine, _, path in common)
    better = sum(mine < theirs for mine, theirs, _ in common)
    return (
        f"{counts}; on the {len(common)} that both solved, deviation {mean:.2f}, better on {better}"
    )


@click.command(help=__doc__)
@click.argument("files", nargs=-1, required=True, type=click.Path(exists=True))
@click.option("--seconds", default=10.0, show_default=True)
@click.option("--cores", default=2, show_default=True)
@click.option("--our-seconds", type=float, help="Give gpu-rcpsp another time limit.")
@click.option("--our-cores", type=int, help="Give gpu-rcpsp another number of cores.")
@click.option(
    "--default-budget",
    is_flag=True,
    help="Give gpu-rcpsp its default budget, and CP-SAT the longest time that this took.",
)
def main(
    files: tuple[str, ...],
    seconds: float,
    cores: int,
    our_seconds: float | None,
    our_cores: int | None,
    default_budget: bool,
) -> None:
    instances = list(map(read, files))
    our_limit = None if default_budget else our_seconds or seconds
    our_cores = our_cores or cores
    ours = []
    times = []
    for instance in instances:
        begin = time.perf_counter()
        ours.append(gpu_rcpsp(instance, our_limit, our_cores))
        times.append(time.perf_counter() - begin)
    if default_budget:
        seconds = max(times)
    theirs = []
    for instance, own in zip(instances, ours):
        theirs.append(cp_sat(instance, seconds, cores))
        print(f"{instance.name}: gpu-rcpsp {own}, CP-SAT {theirs[-1]}", flush=True)

    paths = [instance.critical_path for instance in instances]
    print(
        f"gpu-rcpsp, {fmean(times):.2f} s on average on {our_cores}: {summary(ours, theirs, paths)}"
    )
    print(
        f"CP-SAT {version('ortools')}, {seconds:.2f} s on {cores}: {summary(theirs, ours, paths)}"
    )


if __name__ == "__main__":
    main()
