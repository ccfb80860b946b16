"""The tables of docs/results.md in which all searches get the same time, and README's picture."""

import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import fmean

from bench_ratios import in_series
from compare_cp_sat import cp_sat
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, NullLocator, StrMethodFormatter

from gpu_rcpsp import InputError, Instance, generate, read, solve
from gpu_rcpsp.plotting import style
from gpu_rcpsp.plotting.saving import save
from gpu_rcpsp.results.report.summary import deviation

from .workbench import UNTUNED_SAMPLE, Timed, Workbench, table

_LIMITS = 0.04, 0.2, 1, 5  # seconds
_CORES = 2  # With one, CP-SAT runs none of its searches of neighbourhoods.
_ENDLESS = 10**9  # generations, so that only the clock ends GA-RKV
_MINUTE = 60
_COPY = 100  # activities in each of the projects that are set in series

Curve = dict[float, float]  # the deviation at each limit by which all instances have a schedule


def _ours(instance: Instance, seconds: float, cores: int, **options: object) -> Timed:
    result = solve(instance, time_limit=seconds, backend="cpu", threads=cores, **options)
    return Timed(result.makespan, result.schedules, result.seconds)


def _cp_sat(instance: Instance, seconds: float, cores: int) -> Timed:
    outcome = cp_sat(instance, seconds, cores)
    return Timed(outcome if isinstance(outcome, int) else None)


_SOLVERS: dict[str, Callable[[Instance, float, int], Timed]] = {
    "memetic": _ours,
    "ga-rkv, strong": partial(_ours, algorithm="ga-rkv", preset="strong", generations=_ENDLESS),
    "CP-SAT": _cp_sat,
}


def equal_time(bench: Workbench) -> Iterator[str]:
    instances = list(map(read, bench.files("j120", UNTUNED_SAMPLE)))
    known = {bound.name: bound.upper for bound in bench.bounds}
    for name in {own.name for own in instances} - set(known):
        raise InputError(f"{bench.data / 'bounds'} gives no best known makespan for {name}")
    best_known = fmean(deviation(known[own.name], own.critical_path) for own in instances)

    curves: dict[str, Curve] = {solver: {} for solver in _SOLVERS}
    rows = []
    for solver, search in _SOLVERS.items():
        cells = []
        for limit in _LIMITS:
            deviations = []
            for own in instances:
                label = f"{solver}, {own.name}, {limit} s"
                makespan = bench.timed(label, partial(search, own, limit, _CORES)).makespan
                if makespan is not None:
                    deviations.append(deviation(makespan, own.critical_path))
            if len(deviations) == len(instances):
                curves[solver][limit] = fmean(deviations)
                cells.append(f"{fmean(deviations):.2f}")
            else:
                cells.append(f"solves {len(deviations)} of {len(instances)}")
        rows.append([solver, *cells])
    yield table(["solver", *(f"{limit} s" for limit in _LIMITS)], rows)
    picture = bench.work / "j120.png"
    _draw(curves, best_known, picture)
    yield f"The best known makespans have {best_known:.2f}. The picture is {picture}."


def _draw(curves: dict[str, Curve], best_known: float, path: Path) -> None:
    figure = Figure(figsize=(7, 3.8), layout="constrained")
    ax = style.axes(figure.subplots())
    for (solver, curve), colour in zip(curves.items(), [style.ACCENT, style.BAR, "grey"]):
        ax.plot(list(curve), list(curve.values()), "o-", color=colour, label=solver)
    ax.axhline(best_known, color="black", linestyle="--", linewidth=1, label="best known")
    ax.set_xscale("log")
    ax.set_xlabel(f"time limit for each instance of the J120 sample, in seconds on {_CORES} cores")
    ax.set_ylabel("deviation from the critical path, %")
    ax.xaxis.set_major_locator(FixedLocator(_LIMITS))
    ax.xaxis.set_minor_locator(NullLocator())
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    ax.grid(color=style.GRID, linewidth=0.5)
    figure.legend(loc="outside upper right", ncols=len(curves) + 1, frameon=False)
    save(figure, path)


def large_projects(n: int) -> dict[str, Instance]:
    """Their seed is not one on which windows were tuned."""
    shaped = partial(generate, resource_factor=0.75, seed=101)
    return {
        "default": generate(n),
        "tight": shaped(n, resource_strength=0.02),
        "tightest": shaped(n, resource_strength=0),
        "in series": in_series(shaped(_COPY, resource_strength=0.1), n // _COPY),
    }


def large(bench: Workbench) -> Iterator[str]:
    rows = []
    for n in 1200, 10_000:
        for shape, project in large_projects(n).items():
            row = [f"{n:,}", shape, project.lower_bound]
            for windows in "off", "auto":
                search = partial(_ours, project, _MINUTE, 1, windows=windows)
                found = bench.timed(f"{n}, {shape}, windows {windows}", search)
                row += [found.makespan, f"{found.schedules:,}", f"{found.seconds:.2g}"]
            rows.append(row)
    figures = "makespan", "schedules", "seconds"
    without = [f"{figure} without windows" for figure in figures]
    yield table(["activities", "shape", "lower bound", *without, *figures], rows)


def lags_beside_cp_sat(bench: Workbench) -> Iterator[str]:
    files = bench.files("maximal-lags/ubo100")
    command = sys.executable, "scripts/compare_cp_sat.py", *files, "--default-budget"
    yield bench.output_of("UBO100 beside CP-SAT", command)


TABLES = {"equal-time": equal_time, "large": large, "lags-beside-cp-sat": lags_beside_cp_sat}
