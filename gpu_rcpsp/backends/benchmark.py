"""Schedules per second on this machine's backends, with a check that they agree."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ..boundaries import EitherArray
from ..model.instance import Instance
from ..model.limits import check_memory
from .base import Backend, Population
from .comparison import random_rows
from .cpu import CpuBackend
from .cuda.backend import CudaBackend
from .cuda.populations import ResidentEvaluation
from .host import host_memory
from .layout import Decoding
from .reference import ReferenceBackend

# The reference backend takes a thousand times as long, so it decodes only the leading rows.
REFERENCE_ROWS = 2
_MOST_FOR_THE_DEFINITION = 400  # activities: it would take minutes to decode more
_BYTES_PER_CELL = 24  # for each activity of each row, while random rows are made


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
    largest = max(populations)
    needed = _BYTES_PER_CELL * max(map(len, instances)) * largest
    check_memory(f"a population of {largest:,}", needed, host_memory())
    for decoder in decoders:
        decoding = Decoding(decoder)
        for instance in instances:
            decoding.check_serves(instance)
        trials = [_Trial(instance, decoding) for instance in instances]
        for population in populations:
            by_instance = [trial.time(backends, population, repeats) for trial in trials]
            for backend, timings in zip(backends, zip(*by_instance)):
                rows = sum(timing.rows for timing in timings)
                in_kernels = sum(timing.kernel_seconds for timing in timings)
                yield Measurement(
                    backend=backend.name,
                    decoder=decoder,
                    population=population,
                    schedules_per_second=rows / sum(timing.seconds for timing in timings),
                    kernel_schedules_per_second=rows / in_kernels if in_kernels else None,
                    agrees=all(timing.agrees for timing in timings),
                )


def fastest(call: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        begin = time.perf_counter()
        call()
        times.append(time.perf_counter() - begin)
    return min(times)


class _Timing(NamedTuple):
    rows: int
    seconds: float
    kernel_seconds: float
    agrees: bool


class _Trial:
    """An instance and a decoder. Every population begins with rows that the definition decoded."""

    def __init__(self, instance: Instance, decoding: Decoding) -> None:
        self._instance = instance
        self._decoding = decoding
        count = REFERENCE_ROWS if len(instance) <= _MOST_FOR_THE_DEFINITION else 0
        self._leading = random_rows(instance, decoding, count)
        self._defined = self._makespans(ReferenceBackend(1), self._leading)

    def time(self, backends: Sequence[Backend], population: int, repeats: int) -> list[_Timing]:
        rows = random_rows(self._instance, self._decoding, population, seed=1)
        rows[: len(self._leading)] = self._leading[:population]
        trusted = self._makespans(CpuBackend(), rows)
        trusted[: len(self._defined)] = self._defined[:population]
        return [self._time(backend, rows, trusted, repeats) for backend in backends]

    def _makespans(self, backend: Backend, rows: np.ndarray) -> EitherArray:
        population = Population(backend.load(self._instance), rows)
        return backend.evaluate([population], self._decoding, False)[0].outputs.makespans

    def _time(
        self, backend: Backend, rows: np.ndarray, trusted: np.ndarray, repeats: int
    ) -> _Timing:
        if backend.name == "reference":
            rows = rows[:REFERENCE_ROWS]
        population = Population(backend.load(self._instance), rows)
        evaluate = partial(backend.evaluate, [population], self._decoding, False)
        makespans = evaluate()[0].outputs.makespans  # This also warms up.
        seconds = fastest(evaluate, repeats)
        agrees = np.array_equal(makespans, trusted[: len(rows)])
        kernel_seconds = 0.0
        if isinstance(backend, CudaBackend):
            resident, kernel_seconds = _time_kernels(backend, population, self._decoding, repeats)
            agrees = agrees and np.array_equal(resident, trusted)
        return _Timing(len(rows), seconds, kernel_seconds, agrees)


def _time_kernels(
    backend: CudaBackend, population: Population, decoding: Decoding, repeats: int
) -> tuple[np.ndarray, float]:
    """The makespans, and the least seconds by the device's own clock."""
    cuda = backend.cupy.cuda
    milliseconds = []
    with backend.current.errors():
        resident = population._replace(rows=backend.cupy.asarray(population.rows))
        evaluation = ResidentEvaluation(backend.request(decoding, False), [resident])
        for _ in range(repeats):
            begin = cuda.Event()
            end = cuda.Event()
            begin.record()
            evaluation.launch()
            end.record()
            end.synchronize()
            milliseconds.append(cuda.get_elapsed_time(begin, end))
        return evaluation.outcome()[0].outputs.makespans.get(), min(milliseconds) / 1000
