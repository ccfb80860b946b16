"""Schedules per second on this machine's backends, with a check that they agree."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..model.instance import Instance
from ..model.limits import check_memory
from .base import Backend, Loaded, Population
from .comparison import random_rows
from .cpu import CpuBackend
from .cuda.backend import CudaBackend
from .cuda.populations import ResidentEvaluation
from .host import host_memory
from .layout import Decoding
from .reference import ReferenceBackend

# The reference backend takes a thousand times as long, so it decodes only the leading rows.
REFERENCE_ROWS = 2


@dataclass(frozen=True)
class Measurement:
    """`schedules_per_second` is from host array to host array. Only a GPU has a kernel figure."""

    backend: str
    decoder: str
    population: int
    schedules_per_second: float
    kernel_schedules_per_second: float | None
    agrees: bool


def measure(
    backends: Sequence[Backend],
    instances: Sequence[Instance],
    decoders: Sequence[str],
    populations: Sequence[int],
    repeats: int,
) -> Iterator[Measurement]:
    """Each figure is all the instances' rows over the sum of their best times.

    Makespans are compared with the CPU's, and the leading ones with the NumPy definition's.
    """
    longest = max(map(len, instances))
    check_memory(
        f"a population of {max(populations):,}", 24 * longest * max(populations), host_memory()
    )
    for decoder in decoders:
        decoding = Decoding(decoder)
        for instance in instances:
            decoding.check_serves(instance)
        defined = [
            _makespans(ReferenceBackend(1), i, decoding, _leading_rows(i, decoding))
            for i in instances
        ]
        for population in populations:
            totals = np.zeros((len(backends), 3))
            agrees = [True] * len(backends)
            for instance, expected in zip(instances, defined):
                rows = random_rows(instance, decoding, population, seed=1)
                rows[: len(expected)] = _leading_rows(instance, decoding)[:population]
                trusted = _makespans(CpuBackend(), instance, decoding, rows)
                trusted[: len(expected)] = expected[:population]
                for i, backend in enumerate(backends):
                    own = rows[:REFERENCE_ROWS] if backend.name == "reference" else rows
                    makespans, *seconds = _time(
                        backend, backend.load(instance), decoding, own, repeats
                    )
                    agrees[i] &= np.array_equal(makespans, trusted[: len(own)])
                    totals[i] += len(own), *seconds
            for backend, (count, whole, kernel), agreed in zip(backends, totals.tolist(), agrees):
                yield Measurement(
                    backend.name,
                    decoder,
                    population,
                    count / whole,
                    count / kernel if kernel else None,
                    agreed,
                )


def fastest(call: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        begin = time.perf_counter()
        call()
        times.append(time.perf_counter() - begin)
    return min(times)


def _leading_rows(instance: Instance, decoding: Decoding) -> Any:
    """None for a large instance, which the definition would take minutes to decode."""
    return random_rows(instance, decoding, REFERENCE_ROWS if len(instance) <= 400 else 0)


def _makespans(backend: Backend, instance: Instance, decoding: Decoding, rows: Any) -> Any:
    return backend.evaluate([Population(backend.load(instance), rows)], decoding, False)[
        0
    ].makespans


def _time(
    backend: Backend, loaded: Loaded, decoding: Decoding, rows: Any, repeats: int
) -> tuple[Any, float, float]:
    """The makespans of a warm-up, then the seconds end to end and in kernels."""
    population = [Population(loaded, rows)]
    makespans = backend.evaluate(population, decoding, False)[0].makespans
    whole = fastest(lambda: backend.evaluate(population, decoding, False), repeats)
    if not isinstance(backend, CudaBackend):
        return makespans, whole, 0.0
    cuda, milliseconds = backend.cupy.cuda, []
    with backend.current.errors():
        resident = [Population(loaded, backend.cupy.asarray(rows))]
        evaluation = ResidentEvaluation(backend.current, resident, decoding, False)
        for _ in range(repeats):
            begin, end = cuda.Event(), cuda.Event()
            begin.record()
            evaluation.launch()
            end.record()
            end.synchronize()
            milliseconds.append(cuda.get_elapsed_time(begin, end))
        return evaluation.outcome()[0].makespans.get(), whole, min(milliseconds) / 1000
