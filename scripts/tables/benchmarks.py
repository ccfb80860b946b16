"""The tables of docs/performance.md. Each is the output of the commands that the page names."""

import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from gpu_rcpsp import InputError, _cpu

from .workbench import Workbench

_LOOSE_TO_TIGHT = 3, 9, 16, 22, 28, 35, 41, 47, 54, 60  # groups of J120
_MODELLED = 1, 29, 33, 16
_MODELLED_SEARCHES = 1, 33, 16  # A search of the other ends at once.
_ALL_CARDS = "--rows 512 --cards a100,t4,rtx4090,h100"
_ON_SCENARIOS = "--distribution U2 --rows 64"
_MODELLED_EVALUATIONS = (
    "--no-search",
    "--decoder parameterized --no-search",
    f"--decoder ordered {_ON_SCENARIOS} --no-search",
    f"--decoder parallel {_ON_SCENARIOS} --generations 4 6",
    f"--decoder parallel {_ON_SCENARIOS} --schedules 5000000 --generations 2 3",
)
_MODELLED_BUDGETS = (
    "--beams off",
    "--beams off --schedules 50000 --generations 40 60",
    "--beams off --schedules 5000 --generations 40 60",
    "--generations 500 520",
    "--schedules 50000 --generations 250 280",
    "--schedules 5000 --generations 100 130",
    "--algorithm ga-rkv --generations 10 11",
)


def _script(name: str, *arguments: object) -> list[object]:
    return [sys.executable, f"scripts/{name}.py", *arguments]


def _firsts(bench: Workbench, groups: tuple[int, ...]) -> list[Path]:
    return [path for group in groups for path in bench.files("j120", f"j120{group}_1.sm")]


def decoders(bench: Workbench) -> Iterator[str]:
    command = _script("bench_decoders", *_firsts(bench, _LOOSE_TO_TIGHT))
    for path in _cpu.vector_paths():
        yield bench.output_of(f"decoders on {path}", command, GPU_RCPSP_SIMD=path)


def ratios(names: tuple[str, ...], bench: Workbench) -> Iterator[str]:
    for name in names:
        yield bench.output_of(f"ratios for {name}", _script("bench_ratios", bench.data, name))


def limits(bench: Workbench) -> Iterator[str]:
    yield bench.output_of("limits", _script("bench_limits", "--accepted"))


def planning_tools(bench: Workbench) -> Iterator[str]:
    yield bench.output_of("planning tools", _script("bench_native", "--repeats", 9))


def _older(bench: Workbench) -> str:
    if not bench.older_python:
        raise InputError("it compares with release dce8f9a: give --older")
    return bench.older_python


def sweep_host(bench: Workbench) -> Iterator[str]:
    command = _script("bench_sweep_host", bench.data / "j120", _older(bench))
    yield bench.output_of("the host in a sweep", command)


def feeding(bench: Workbench) -> Iterator[str]:
    yield bench.output_of("feeding", _script("bench_feeding", *_firsts(bench, (1,)), _older(bench)))


def modelled_gpu(bench: Workbench) -> Iterator[str]:
    for groups, rows in (_MODELLED, _MODELLED_EVALUATIONS), (_MODELLED_SEARCHES, _MODELLED_BUDGETS):
        for options in rows:
            words = f"{_ALL_CARDS} {options}".split()
            command = "scripts/model_gpu", "cost", *_firsts(bench, groups), *words
            yield bench.output_of(f"modelled with {options}", command)


TABLES = {
    "decoders": decoders,
    "searches": partial(ratios, ("searches", "beams", "threads", "startup", "latest_times")),
    "scale": partial(ratios, ("scale", "windows", "memory", "modes")),
    "limits": limits,
    "planning-tools": planning_tools,
    "sweep-host": sweep_host,
    "feeding": feeding,
    "modelled-gpu": modelled_gpu,
}
