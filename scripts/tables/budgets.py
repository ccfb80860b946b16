"""The tables of docs/results.md whose rows are sweeps."""

from collections.abc import Iterator
from statistics import fmean

from gpu_rcpsp.results.report.summary import deviation
from gpu_rcpsp.search.budget import USUAL_SCHEDULES
from gpu_rcpsp.search.rules import RULES

from .workbench import UNTUNED_SAMPLE, Compared, Workbench, table

_SMALL_BUDGETS = 1000, 5000, 10_000, 50_000
_PUBLISHED_BUDGETS = 1000, 5000, 50_000
_LONG_BUDGET = 5_000_000
_TUNED_ON = "_1", "_2", "_3", "_4"  # the ends of J120's names
_DISTRIBUTIONS = "U1", "U2", "EXP", "B1", "B2"
_FIGURES = "deviation", "best known", "above best known", "match or beat it", "beat it", "seconds"


def _solved(runs: list[Compared]) -> list[Compared]:
    return [own for own in runs if own.run.makespan is not None]


def _deviation(runs: list[Compared]) -> float:
    return fmean(deviation(run.score, run.instance.critical_path) for run, _ in _solved(runs))


def _seconds(runs: list[Compared]) -> str:
    return f"{fmean(run.seconds for run, _ in _solved(runs)):.2g}"


def _figures(runs: list[Compared]) -> list[str]:
    """Those of `_FIGURES`, over the instances that have a schedule."""
    runs = _solved(runs)
    known = [own for own in runs if own.best_known]
    if len(known) < len(runs):  # A mean over fewer instances would mislead.
        return [f"{_deviation(runs):.2f}", "-", "-", "-", "-", _seconds(runs)]
    best_known = fmean(deviation(best, run.instance.critical_path) for run, best in runs)
    return [
        f"{_deviation(runs):.2f}",
        f"{best_known:.2f}",
        f"{fmean(deviation(run.makespan, best) for run, best in runs):.2f}%",
        f"{sum(run.makespan <= best for run, best in runs)} of {len(runs)}",
        f"{sum(run.makespan < best for run, best in runs)}",
        _seconds(runs),
    ]


def single_mode(bench: Workbench) -> Iterator[str]:
    rows = []
    for budget in *_SMALL_BUDGETS, USUAL_SCHEDULES:
        runs = bench.sweep("single-mode", bench.files("j120"), schedules=budget)
        rows.append(["j120", f"{budget:,}", *_figures(runs)])
    untuned = [own for own in runs if not own.run.instance.name.endswith(_TUNED_ON)]
    rows.append(["j120, not tuned on", f"{USUAL_SCHEDULES:,}", *_figures(untuned)])
    for name in "j60", "j30", "patterson", "rg300":
        runs = bench.sweep("single-mode", bench.files(name), schedules=USUAL_SCHEDULES)
        rows.append([name, f"{USUAL_SCHEDULES:,}", *_figures(runs)])
    yield table(["set", "schedules", *_FIGURES], rows)


def minute(bench: Workbench) -> Iterator[str]:
    runs = bench.sweep("minute", bench.files("j120", UNTUNED_SAMPLE), time_limit=60)
    yield table(["set", *_FIGURES], [[f"j120, {UNTUNED_SAMPLE}", *_figures(runs)]])


def whole_schedules(bench: Workbench) -> Iterator[str]:
    def row(budget: int) -> Iterator[str]:
        yield f"{budget:,}"
        for options in {}, {"beams": "off"}, {"beams": "off", "look_ahead": "off"}:
            runs = bench.sweep("single-mode", bench.files("j120"), schedules=budget, **options)
            yield f"{_deviation(runs):.2f}"

    header = "schedules", "the default", "--beams off", "and --look-ahead off"
    yield table(header, [list(row(budget)) for budget in _PUBLISHED_BUDGETS])


def rules(bench: Workbench) -> Iterator[str]:
    def cell(rule: str, decoder: str) -> str:
        files = bench.files("j120")
        runs = bench.sweep("rules", files, algorithm="rule", rule=rule, decoder=decoder)
        return f"{_deviation(runs):.2f}"

    decoders = "serial", "parallel"
    rows = [[decoder, *(cell(rule, decoder) for rule in RULES)] for decoder in decoders]
    yield table(["decoder", *RULES], rows)


def uncertain(bench: Workbench) -> Iterator[str]:
    def row(label: str, pattern: str, **settings: object) -> list[str]:
        files = bench.files("j120", pattern)
        sweeps = [
            bench.sweep("uncertain", files, distribution=distribution, **settings)
            for distribution in _DISTRIBUTIONS
        ]
        deviations = [f"{_deviation(runs):.2f}" for runs in sweeps]
        return [pattern, label, *deviations, _seconds([own for runs in sweeps for own in runs])]

    rows = []
    for pattern, budgets in ("*", [25_000]), (UNTUNED_SAMPLE, [25_000, USUAL_SCHEDULES]):
        rows.append(row("LFT", pattern, algorithm="rule"))
        rows += [row(f"{budget:,}", pattern, schedules=budget) for budget in budgets]
    yield table(["files", "policy", *_DISTRIBUTIONS, "seconds"], rows)


def multi_mode(bench: Workbench) -> Iterator[str]:
    budgets = {
        "j20": USUAL_SCHEDULES,
        "j30": USUAL_SCHEDULES,
        "mmlib50": _LONG_BUDGET,
        "mmlib100": _LONG_BUDGET,
    }
    rows = []
    for name, budget in budgets.items():
        runs = bench.sweep("multi-mode", bench.files(f"multimode/{name}"), schedules=budget)
        rows.append([name, f"{budget:,}", *_figures(runs)])
    yield table(["set", "schedules", *_FIGURES], rows)


def maximal_lags(bench: Workbench) -> Iterator[str]:
    rows = []
    for name in "j10", "j30", "ubo50", "ubo100":
        runs = bench.sweep("maximal-lags", bench.files(f"maximal-lags/{name}"))
        listed = sum(own.best_known is not None for own in runs)
        proved = sum(own.run.stop == "infeasible" for own in runs)
        rows.append([name, f"{listed} of {len(runs)}", proved, *_figures(runs)])
    yield table(["set", "listed as feasible", "proved infeasible", *_FIGURES], rows)


def ga_rkv(bench: Workbench) -> Iterator[str]:
    def sweep(name: str, pattern: str, **options: object) -> list[Compared]:
        return bench.sweep("ga-rkv", bench.files(name, pattern), algorithm="ga-rkv", **options)

    rows = []
    for options in {"preset": "paper"}, {"preset": "strong"}, {"rewrite": True}:
        for name in "j30", "j60", "j120":
            runs = sweep(name, "*", **options)
            schedules = fmean(run.schedules for run, _ in runs)
            rows.append([options, name, f"{schedules:,.0f}", *_figures(runs)])
    yield table(["options", "set", "mean schedules", *_FIGURES], rows)

    rows = []
    for weighting in "gap", "gap-squared", "inverse", "makespan":
        for name, pattern in ("j30", "*"), ("j60", "*"), ("j120", "*_1.sm"):
            runs = sweep(name, pattern, weighting=weighting)
            rows.append([weighting, f"{name}, {pattern}", *_figures(runs)])
    yield table(["weighting", "set", *_FIGURES], rows)


TABLES = {
    "single-mode": single_mode,
    "minute": minute,
    "whole-schedules": whole_schedules,
    "rules": rules,
    "uncertain": uncertain,
    "multi-mode": multi_mode,
    "maximal-lags": maximal_lags,
    "ga-rkv": ga_rkv,
}
