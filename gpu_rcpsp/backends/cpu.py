"""The C++ kernels, on the best vector path and on threads."""

from __future__ import annotations

import ctypes
import os
import re
from contextlib import suppress
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .._cpu import advance, evaluate, vector_paths
from ..errors import BackendError
from . import clock, layout
from .base import Decoded, Job, Loaded, Population, Resident, blank_outputs
from .host import cores, host_memory
from .rows import for_kernels
from .structs import Block

if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from numpy.typing import NDArray

    from ..model.instance import Instance

PATH_VARIABLE = "GPU_RCPSP_SIMD"
_CACHE_LINE = 64
_LANES = 32


class HostBlock:
    def __init__(self, block: Block) -> None:
        padded = np.empty(block.nbytes + _CACHE_LINE, np.uint8)
        base = ctypes.addressof(ctypes.c_char.from_buffer(padded.data))
        self._memory = padded.data[-base % _CACHE_LINE :]
        self.block, self.address = block, base + -base % _CACHE_LINE
        self._memory[: block.image_bytes] = block.image(self.address)

    def read(self, name: str) -> NDArray[Any]:
        """A view, so that writing to it changes the block."""
        span, dtype = self.block.span(name)
        return np.frombuffer(self._memory[span], dtype)

    def write(self, name: str, value: int) -> None:
        self.block.store(self._memory, name, value)


class CpuBackend:
    name = "cpu"
    unit = 0
    slice_seconds = 0.25  # each slice starts its threads anew

    def __init__(self, threads: int | None = None) -> None:
        self.threads, self.path = int(threads or cores()), vector_path()

    @cached_property
    def device(self) -> str:
        return f"{processor()}, {self.path}"

    @property
    def width(self) -> int:
        return _LANES * self.threads

    def free_memory(self) -> int:
        return host_memory() * 3 // 4

    def place(self, block: Block) -> Resident:
        return HostBlock(block)

    def load(self, instance: Instance) -> Loaded:
        return Loaded(instance, self.place(layout.tables(instance)))

    def evaluate(
        self, populations: Sequence[Population], decoding: layout.Decoding, starts: bool
    ) -> list[Decoded]:
        return [
            self._decode(
                loaded, decoding, for_kernels(rows, decoding, len(loaded.instance)), starts
            )
            for loaded, rows in populations
        ]

    def _decode(
        self, loaded: Loaded, decoding: layout.Decoding, rows: Any, starts: bool
    ) -> Decoded:
        arrays = blank_outputs(loaded, decoding, len(rows), starts)
        fields = decoding.fields(loaded.instance, loaded.tables.address, len(rows))
        fields |= {name: array.ctypes.data for name, array in {"rows": rows, **arrays}.items()}
        task = self.place(Block("Evaluation", fields | {"item_bytes": rows.itemsize}))
        evaluate(task.address, self.path, self.threads)
        return Decoded(arrays, task.read("first_invalid").item())

    def launch(self, jobs: Sequence[Job], generations: int, seconds: float) -> Callable[[], None]:
        def work() -> None:
            for job in jobs:
                job.state.write("search.time_share", job.time_share)
                self._run(job, generations, seconds, job.deadline - clock.now())
                job.update(job.state.read("search.progress"))

        return work

    def _run(self, job: Job, generations: int, seconds: float, deadline: float) -> None:
        advance(job.state.address, generations, seconds, deadline, self.path, self.threads)


def vector_path() -> str:
    paths, forced = vector_paths(), os.environ.get(PATH_VARIABLE, "").strip().lower()
    if forced and forced not in paths:
        raise BackendError(
            f"{PATH_VARIABLE} is {forced!r}, but this processor has {', '.join(paths)}"
        )
    return forced or paths[0]


@cache
def processor() -> str:
    with suppress(OSError), open("/proc/cpuinfo") as info:
        if model := re.search(r"model name\s*: (.+)", info.read(2048)):
            return model[1]
    return os.uname().machine
