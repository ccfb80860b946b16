"""What is kept for each GPU: its properties, its kernels and its memory."""

from __future__ import annotations

import threading
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from ...errors import BackendError, InputError
from .. import clock
from ..layout import Workspace
from .effort import Effort
from .source import Variant, options, source

if TYPE_CHECKING:
    from collections.abc import Iterator

    from numpy.typing import NDArray

    from ..structs import Block

WARP = 32
# What a block may have on every device without opting in.
SHARED_BYTES = 48 * 1024
_OUT_OF_MEMORY = 2  # cudaErrorMemoryAllocation


class _SideStreams(threading.local):
    def __init__(self) -> None:
        self.made: list[Any] = []


class Device:
    """The GPU that is current when this is made. It must be current whenever this is used."""

    def __init__(self, cupy: Any) -> None:
        self.cupy, self.number = cupy, int(cupy.cuda.runtime.getDevice())
        properties = cupy.cuda.runtime.getDeviceProperties(self.number)
        self.capability = 10 * properties["major"] + properties["minor"]
        self.name = f"{properties['name'].decode()}, sm_{self.capability}"
        self.multiprocessors: int = properties["multiProcessorCount"]
        self.has_watchdog = bool(properties.get("kernelExecTimeoutEnabled"))
        self._shared_bytes: int = properties.get("sharedMemPerMultiprocessor", SHARED_BYTES)
        self._reserved_bytes: int = properties.get("reservedSharedMemPerBlock", 0)
        self._streams = _SideStreams()
        self._kernels: dict[tuple[str, Variant | None], Any] = {}

    @contextmanager
    def errors(self) -> Iterator[None]:
        """CuPy's compile, driver and runtime errors share no base but `Exception`."""
        try:
            yield
        except (BackendError, InputError, MemoryError):
            raise
        except Exception as cause:
            raise BackendError(
                f"GPU {self.number} ({self.name}) failed: {type(cause).__name__}: {cause}"
            ) from cause

    def free_memory(self) -> int:
        with self.errors():
            free, _ = self.cupy.cuda.runtime.memGetInfo()
            return int(free + self.cupy.get_default_memory_pool().free_bytes())

    def upload(self, array: NDArray[Any]) -> Any:
        copy = self.cupy.empty(array.nbytes, np.uint8)
        copy.set(array.view(np.uint8))
        return copy

    def pinned(self, size: int) -> NDArray[np.uint8]:
        """Page-locked bytes on the host. Only a copy from those overlaps with kernels."""
        import cupyx

        try:
            memory: NDArray[np.uint8] = cupyx.empty_pinned(size, np.uint8)
        except RuntimeError as cause:
            if getattr(cause, "status", None) != _OUT_OF_MEMORY:
                raise
            raise MemoryError(f"{size:,} bytes of page-locked memory cannot be had") from None
        return memory

    def blocks_that_fit(self, shared_bytes: int) -> int:
        """How many blocks with so much shared memory each a multiprocessor can hold."""
        return max(1, self._shared_bytes // max(shared_bytes + self._reserved_bytes, 1))

    def side_streams(self, count: int) -> list[Any]:
        """Streams that wait for what the current one holds now, but for nothing after that.

        A thread always gets the same ones, since CuPy keeps freed memory for its stream alone.
        """
        streams = self._streams.made
        while len(streams) < count:
            streams.append(self.cupy.cuda.Stream(non_blocking=True))
        so_far = self.cupy.cuda.get_current_stream().record()
        for stream in streams[:count]:
            stream.wait_event(so_far)
        return streams[:count]

    def kernel(self, name: str, variant: Variant | None = None) -> Any:
        """It is compiled on first use, which counts towards no run's time."""
        if (name, variant) not in self._kernels:
            with clock.stopped():
                module = self.cupy.RawModule(code=source([name], variant), options=options(variant))
                self._kernels[name, variant] = module.get_function(name)
        return self._kernels[name, variant]


class DeviceBlock:
    def __init__(self, device: Device, block: Block) -> None:
        self.device = device
        with device.errors():
            self._memory = device.cupy.empty(block.nbytes, np.uint8)
            self.block, self.address = block, int(self._memory.data.ptr)
            self._memory[: block.image_bytes].set(
                np.frombuffer(block.image(self.address), np.uint8)
            )

    def read(self, name: str) -> NDArray[Any]:
        span, dtype = self.block.span(name)
        with self.device.errors():
            host: NDArray[Any] = self._memory[span].get()
        return host.view(dtype)

    def write(self, name: str, value: int) -> None:
        span, dtype = self.block.span(name)
        self._memory[span].set(np.array([value], dtype).view(np.uint8))


class DeviceTables(DeviceBlock):
    """An instance on a device, and what one block needs to work on it."""

    def __init__(self, device: Device, block: Block) -> None:
        super().__init__(device, block)
        values = block.values
        self.workspace, self.effort = Workspace.of(values), Effort.of(values)
        size = self.workspace.offsets()[-1]
        profile = "slots" if values["slotted"] else "timed" if values["timed"] else "breakpoints"
        is_word = values["slotted"] and values["words"] == 1 and size <= SHARED_BYTES
        self.variant = Variant(
            "word" if is_word else profile, size <= SHARED_BYTES, values["mode_slots"] > 0
        )
        # Instances share launches only with others of their order of size, since all the blocks
        # of a launch get the largest workspace.
        self.kind = self.variant, (size // 8192).bit_length()
        with device.errors():  # Later calls may come on another stream.
            device.cupy.cuda.get_current_stream().synchronize()


def tables_of(resident: object) -> DeviceTables:
    assert isinstance(resident, DeviceTables), "an instance loaded by another backend"
    return resident
