"""The C++ kernels, on the best vector path and on threads."""

from __future__ import annotations

import ctypes
import os
import re
from contextlib import suppress
from functools import cache, cached_property
from typing import TYPE_CHECKING

import numpy as np

from .._cpu import advance, evaluate, vector_paths
from ..errors import BackendError
from . import clock
from .base import THREAD_WIDTH, Decoded, Job, Loaded, Population, Resident
from .host import cores, host_memory
from .layout.block import Block
from .layout.rows import for_kernels
from .layout.scenario_tables import tables_with

if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from numpy.typing import NDArray

    from ..model.instance import Instance
    from ..model.uncertainty.ticks import Ticks
    from .layout import Decoding

PATH_VARIABLE = "GPU_RCPSP_SIMD"
_CACHE_LINE = 64  # bytes
_USABLE_MEMORY = 0.75  # of the host's: the rest is for the system, Python and the results


class HostBlock(Resident):
    def __init__(self, block: Block) -> None:
        padded = np.empty(block.nbytes + _CACHE_LINE, np.uint8)
        base = ctypes.addressof(ctypes.c_char.from_buffer(padded.data))
        skipped = -base % _CACHE_LINE
        self.block = block
        self.address = base + skipped
        self._memory = padded[skipped:]
        block.write_images(self._memory[: block.image_bytes], self.address)

    def download(self, span: slice) -> NDArray[np.uint8]:
        return self._memory[span]

    def upload(self, span: slice, contents: NDArray[np.uint8]) -> None:
        self._memory[span] = contents


class CpuBackend:
    name = "cpu"
    unit = 0
    slice_seconds = 0.25  # each slice starts its threads anew

    def __init__(self, threads: int | None = None) -> None:
        self.threads = int(threads or cores())
        self.path = vector_path()

    @cached_property
    def device(self) -> str:
        return f"{processor()}, {self.path}"

    @property
    def width(self) -> int:
        return THREAD_WIDTH * self.threads

    def free_memory(self) -> int:
        return int(_USABLE_MEMORY * host_memory())

    def place(self, block: Block) -> Resident:
        return HostBlock(block)

    def load(self, instance: Instance, ticks: Ticks | None = None) -> Loaded:
        return Loaded(instance, self.place(Block(tables_with(instance, ticks))), ticks)

    def evaluate(
        self, populations: Sequence[Population], decoding: Decoding, starts: bool
    ) -> list[Decoded]:
        decoded = []
        for loaded, given in populations:
            rows = for_kernels(given, decoding, len(loaded.instance))
            decoded.append(self._decode(Population(loaded, rows), decoding, starts))
        return decoded

    def _decode(self, population: Population, decoding: Decoding, starts: bool) -> Decoded:
        outputs = population.blank_outputs(decoding, starts)
        addresses = outputs.each(lambda array: array.ctypes.data)
        evaluation = population.evaluation(decoding, population.rows.ctypes.data, addresses)
        task = self.place(Block(evaluation))
        evaluate(task.address, self.path, self.threads)
        return Decoded(outputs, task.read("first_invalid").item())

    def launch(self, jobs: Sequence[Job], generations: int, seconds: float) -> Callable[[], None]:
        """Several runs share the threads."""
        runs = [(job, run) for job in jobs for run in job.running]
        at_once = min(len(runs), self.threads)

        def take_on(job: Job, run: int) -> None:
            begin = clock.now()
            if job.time_share:  # It stays 0 in a search that time does not pace.
                job.state.write("search.time_share", job.time_share, run)
            has_ended = self._run(job, run, generations, seconds, self.threads // at_once)
            job.seconds[run] += clock.now() - begin
            if has_ended:
                job.end(run)

        def work() -> None:
            firsts = [(job, next(iter(job.running))) for job in jobs if job.running]
            if at_once > 1:
                from concurrent.futures import ThreadPoolExecutor

                with ThreadPoolExecutor(at_once) as pool:
                    list(pool.map(take_on, *zip(*runs)))
            else:
                for job, run in runs:
                    take_on(job, run)
            for job, run in firsts:
                job.fetch_progress(run)

        return work

    def _run(self, job: Job, run: int, generations: int, seconds: float, threads: int) -> bool:
        """Takes a run on, and tells whether it has ended."""
        deadline = job.deadline - clock.now()
        return advance(job.running[run], generations, seconds, deadline, self.path, threads)


def vector_path() -> str:
    paths = vector_paths()
    forced = os.environ.get(PATH_VARIABLE, "").strip().lower()
    if forced and forced not in paths:
        raise BackendError(
            f"{PATH_VARIABLE} is {forced!r}, but this processor has {', '.join(paths)}"
        )
    return forced or paths[0]


@cache
def processor() -> str:
    with suppress(OSError), open("/proc/cpuinfo") as info:
        model = re.search(r"model name\s*: (.+)", info.read(2048))
        if model:
            return model[1]
    return os.uname().machine
