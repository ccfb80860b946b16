"""Device memory and kernel launches: nearly all the code that touches CuPy."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _cpu
from ..structs import Block
from .cpu import HostBlock
from .cuda_source import OPTIONS, Variant, source

if TYPE_CHECKING:
    from collections.abc import Sequence

    from numpy.typing import NDArray

WARP = 32
# What a block may have on every device without opting in.
SHARED_BYTES = 48 * 1024
SCRATCH_BYTES = 2**28
# Placements per launch, to stay far below the time at which a display GPU kills a kernel.
LAUNCH_WORK = 2**27


class DeviceBlock:
    def __init__(self, cupy: Any, block: Block) -> None:
        self._memory = cupy.empty(block.nbytes, np.uint8)
        self.block, self.address = block, int(self._memory.data.ptr)
        self._memory[: block.image_bytes].set(block.image(self.address))

    def read(self, name: str) -> NDArray[Any]:
        span, dtype = self.block.span(name)
        host: NDArray[Any] = self._memory[span].get()
        return host.view(dtype)


class Needs:
    """What one block needs to work on an instance."""

    def __init__(self, tables: Block) -> None:
        values = tables.values
        header = HostBlock(Block("Tables", values))
        self._bytes = [
            _cpu.workspace_bytes(header.address, priorities) for priorities in (False, True)
        ]
        self.variant = Variant(bool(values["slotted"]), max(self._bytes) <= SHARED_BYTES)
        # A placement scans further in a larger instance.
        self.work_per_pass: int = values["n"] * values["words"] * (1 + values["n"] // 256)

    def workspace(self, priorities: bool) -> int:
        return self._bytes[priorities]


class Kernels:
    """Compiles each variant on first use. CuPy then loads it on whichever device is current."""

    def __init__(self, cupy: Any) -> None:
        self._cupy = cupy
        self._modules: dict[Variant, Any] = {}
        self._functions: dict[tuple[Variant, str], Any] = {}

    def upload(self, array: NDArray[Any]) -> Any:
        copy = self._cupy.empty(array.shape, array.dtype)
        copy.set(array)
        return copy

    def launch(
        self,
        variant: Variant,
        name: str,
        grid: tuple[int, int],
        arguments: Sequence[Any],
        shared: int = 0,
    ) -> None:
        """CuPy checks nothing: it passes a view as a bare pointer and a Python int as 64 bits."""
        for argument in arguments:
            is_array = isinstance(argument, self._cupy.ndarray)
            if not (argument.flags.c_contiguous if is_array else isinstance(argument, np.int32)):
                raise TypeError(
                    f"{name} takes contiguous device arrays and int32, not {argument!r}"
                )
        if (variant, name) not in self._functions:
            if variant not in self._modules:
                self._modules[variant] = self._cupy.RawModule(code=source(variant), options=OPTIONS)
            self._functions[variant, name] = self._modules[variant].get_function(name)
        self._functions[variant, name](grid, (WARP,), tuple(arguments), shared_mem=shared)


class Stage:
    """A kernel that gives a block to each individual of some jobs of one variant."""

    def __init__(
        self,
        cupy: Any,
        name: str,
        needs: Sequence[Needs],
        individuals: int,
        passes: int,
        priorities: bool,
    ) -> None:
        self._name, self._variant, self._individuals = name, needs[0].variant, individuals
        self._bytes = max(need.workspace(priorities) for need in needs)
        work = passes * sum(need.work_per_pass for need in needs)
        self._columns = min(individuals, max(1, LAUNCH_WORK // work))
        column_bytes = 0 if self._variant.in_shared else self._bytes * len(needs)
        if column_bytes:
            self._columns = min(self._columns, max(1, SCRATCH_BYTES // column_bytes))
        while True:
            try:
                self._scratch = cupy.empty(self._columns * column_bytes, np.uint8)
                return
            except MemoryError:
                if self._columns == 1:
                    raise
                self._columns //= 2

    def launch(self, kernels: Kernels, jobs: Any) -> None:
        shared = self._bytes if self._variant.in_shared else 0
        for first in range(0, self._individuals, self._columns):
            grid = min(self._columns, self._individuals - first), len(jobs)
            arguments = jobs, np.int32(first), self._scratch, np.int32(self._bytes)
            kernels.launch(self._variant, self._name, grid, arguments, shared)
