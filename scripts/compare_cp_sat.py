"""Runs gpu-rcpsp and OR-Tools CP-SAT in turn, with equal time and cores, and verifies both.

Needs the `prove` extra. Usage: python scripts/compare_cp_sat.py [OPTIONS] INSTANCE...
"""

from importlib.metadata import version

import click
import numpy as np

from gpu_rcpsp import Instance, read, solve
from gpu_rcpsp.results.report.summary import deviation
from gpu_rcpsp.search.proof import Model


def cp_sat(instance: Instance, seconds: float, cores: int) -> int:
    solved = Model(instance, 0, instance.parts.horizon).solve(seconds, cores)
    if solved is None:
        raise click.ClickException(f"CP-SAT found no schedule for {instance.name} in {seconds} s")
    return solved.makespan


@click.command(help=__doc__)
@click.argument("files", nargs=-1, required=True, type=click.Path(exists=True))
@click.option("--seconds", default=10.0, show_default=True)
@click.option("--cores", default=2, show_default=True)
@click.option("--our-seconds", type=float, help="Give gpu-rcpsp another time limit.")
@click.option("--our-cores", type=int, help="Give gpu-rcpsp another number of cores.")
def main(
    files: tuple[str, ...],
    seconds: float,
    cores: int,
    our_seconds: float | None,
    our_cores: int | None,
) -> None:
    our_seconds, our_cores, deviations = our_seconds or seconds, our_cores or cores, []
    for instance in map(read, files):
        ours = solve(instance, time_limit=our_seconds, backend="cpu", threads=our_cores).makespan
        theirs = cp_sat(instance, seconds, cores)
        deviations.append([deviation(length, instance.critical_path) for length in (ours, theirs)])
        print(f"{instance.name}: gpu-rcpsp {ours}, CP-SAT {theirs}", flush=True)
    own, other = np.array(deviations).T
    for who, these, those in (
        (f"gpu-rcpsp, {our_seconds:g} s on {our_cores}", own, other),
        (f"CP-SAT {version('ortools')}, {seconds:g} s on {cores}", other, own),
    ):
        print(f"{who}: deviation {these.mean():.2f}, better on {np.count_nonzero(these < those)}")


if __name__ == "__main__":
    main()
