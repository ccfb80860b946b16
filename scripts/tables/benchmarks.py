"""The tables of docs/performance.md. Each is the output of the commands that the page names."""

import sys
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path

from gpu_rcpsp import _cpu

from .workbench import Workbench

_LOOSE_TO_TIGHT = 3, 9, 16, 22, 28, 35, 41, 47, 54, 60  # groups of J120
_MODELLED = 1, 29, 33, 16
_ALL_CARDS = "--rows 512 --cards a100,t4,rtx4090,h100"
_ON_SCENARIOS = "--distribution U2 --rows 64"
_MODELLED_EVALUATIONS = (
    "",
    "--decoder parameterized",
    f"--decoder parallel {_ON_SCENARIOS}",
    f"--decoder ordered {_ON_SCENARIOS}",
)
_J120_FILES = 600
_J120_GROUPS = 60
# A sweep's options, and of how many groups it takes the first file.
_MODELLED_SWEEPS = (
    ("--schedules 5000", 20),
    ("--schedules 5000 --seeds 1", 20),
    ("--schedules 50000", 20),
    ("--schedules 500000", 10),
    ("--algorithm ga-rkv --schedules 50000", 10),
    ("--distribution U2", 5),
)
_MODELLED_SOLVES = "--schedules 500000", "--distribution U2"


def _script(name: str, *arguments: object) -> list[object]:
    return [sys.executable, f"scripts/{name}.py", *arguments]


def _firsts(bench: Workbench, groups: Iterable[int]) -> list[Path]:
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


def sweep_host(bench: Workbench) -> Iterator[str]:
    for schedules in 8, 5000:
        command = _script("bench_sweep_host", bench.data / "j120", schedules)
        yield bench.output_of(f"the host in a sweep at {schedules}", command)


def feeding(bench: Workbench) -> Iterator[str]:
    yield bench.output_of("feeding", _script("bench_feeding", *_firsts(bench, (1,))))


def modelled_gpu(bench: Workbench) -> Iterator[str]:
    def modelled(work: str, groups: Iterable[int], options: str) -> str:
        command = "scripts/model_gpu", work, *_firsts(bench, groups), *options.split()
        return bench.output_of(f"modelled {work} with {options}", command)

    for options in _MODELLED_EVALUATIONS:
        yield modelled("cost", _MODELLED, f"{_ALL_CARDS} {options}")
    for options, count in _MODELLED_SWEEPS:
        groups = range(2, _J120_GROUPS + 1, _J120_GROUPS // count)
        yield modelled(
            "sweep", groups, f"--cards a100,h100 --copies {_J120_FILES // count} {options}"
        )
    for options in _MODELLED_SOLVES:
        yield modelled("solve", [26], f"--cards a100,h100 {options}")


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
