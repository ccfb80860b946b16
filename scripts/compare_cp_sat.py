"""Runs gpu-rcpsp and OR-Tools CP-SAT in turn, with equal time and cores, and verifies both.

Needs the `compare` extra. Usage: python scripts/compare_cp_sat.py [OPTIONS] INSTANCE...
"""

import click
import numpy as np

from gpu_rcpsp import Instance, read, solve, violations
from gpu_rcpsp.errors import missing_extra
from gpu_rcpsp.model.feasibility import makespan
from gpu_rcpsp.results.summary import deviation

try:
    import ortools
    from ortools.sat.python import cp_model
except ImportError:
    raise SystemExit(str(missing_extra("The comparison", "compare"))) from None


def cp_sat(instance: Instance, seconds: float, cores: int) -> int:
    """The usual model: intervals, precedences and a cumulative constraint per resource."""
    durations = instance.durations.tolist()
    model, horizon = cp_model.CpModel(), sum(durations)
    starts = [model.new_int_var(0, horizon - duration, "") for duration in durations]
    intervals = [model.new_fixed_size_interval_var(*pair, "") for pair in zip(starts, durations)]
    end = model.new_int_var(0, horizon, "")
    for before, after in instance.precedences.tolist():
        model.add(starts[after] >= starts[before] + durations[before])
    for j in set(range(len(instance))) - set(instance.precedences[:, 0].tolist()):
        model.add(end >= starts[j] + durations[j])
    for demands, capacity in zip(instance.demands.T.tolist(), instance.capacities.tolist()):
        model.add_cumulative(intervals, demands, capacity)
    model.minimize(end)
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, cores
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        raise click.ClickException(f"CP-SAT found no schedule for {instance.name} in {seconds} s")
    times = [solver.value(start) for start in starts]
    if faults := violations(instance, times):
        raise click.ClickException(f"CP-SAT's schedule for {instance.name}: {faults[0]}")
    return makespan(instance, times)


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
        (f"CP-SAT {ortools.__version__}, {seconds:g} s on {cores}", other, own),
    ):
        print(f"{who}: deviation {these.mean():.2f}, better on {sum(these < those)}")


if __name__ == "__main__":
    main()
