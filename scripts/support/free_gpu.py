"""Takes CuPy's place in a benchmark of the host: kernels and large transfers do nothing."""

import sys
from contextlib import nullcontext
from functools import cache
from math import prod
from types import SimpleNamespace
from typing import Any

import numpy as np

from gpu_rcpsp.backends.cuda import self_check

A100 = {
    "name": b"free A100",
    "major": 8,
    "minor": 0,
    "multiProcessorCount": 108,
    "sharedMemPerMultiprocessor": 164 * 1024,
}
MEMORY = 40 * 2**30


def nothing(*_: object, **__: object) -> None:
    pass


class Stream:
    """It is its own events too."""

    use = synchronize = wait_event = nothing

    def record(self) -> "Stream":
        return self


class Array:
    """Bytes that are nowhere."""

    data = SimpleNamespace(ptr=0)
    set = get = nothing

    def __init__(self, size: int) -> None:
        self._bytes = range(size)

    def __len__(self) -> int:
        return len(self._bytes)

    def __getitem__(self, span: slice) -> "Array":
        return Array(len(self._bytes[span]))


class FreeGpu:
    ndarray = Array

    def __init__(self) -> None:
        runtime = SimpleNamespace(
            getDevice=lambda: 0,
            getDeviceCount=lambda: 1,
            getDeviceProperties=lambda _: A100,
            runtimeGetVersion=lambda: 12_000,
            memGetInfo=lambda: (MEMORY, MEMORY),
        )
        self.cuda = SimpleNamespace(
            runtime=runtime,
            nvrtc=SimpleNamespace(getVersion=nothing),
            Stream=lambda non_blocking: Stream(),
            get_current_stream=Stream,
            Device=lambda _: nullcontext(),
            alloc_pinned_memory=Pinned(),
        )

    def install(self) -> None:
        sys.modules["cupy"] = self
        self_check.SelfChecks = self_check.NoChecks  # It would fail the comparison with the CPU.

    def empty(self, shape: Any, dtype: Any) -> Array:
        return Array(prod(np.atleast_1d(shape)) * np.dtype(dtype).itemsize)

    def get_default_memory_pool(self) -> Any:
        return SimpleNamespace(free_bytes=lambda: 0)

    def RawModule(self, **_: object) -> Any:
        return SimpleNamespace(compile=nothing, get_function=lambda _: nothing)


class Pinned:
    """As in CuPy's pool, the buffers of two pieces under way are used again and again."""

    def __init__(self) -> None:
        self._turn = 0
        self._buffer = cache(lambda _, size: np.zeros(size, np.uint8))

    def __call__(self, size: int) -> Any:
        self._turn = 1 - self._turn
        return self._buffer(self._turn, 2 ** size.bit_length())
