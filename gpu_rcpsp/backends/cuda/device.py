"""What is kept for each GPU: its properties, its kernels and its memory."""

from __future__ import annotations

import threading
from contextlib import contextmanager
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...errors import BackendError, InputError
from .. import clock
from ..layout.block import Block
from ..layout.scenario_tables import BY_EVENTS, BY_PROFILE, BY_SMALL_EVENTS
from ..layout.tables import Tables, WorkspaceSizes
from .effort import Effort
from .source import Variant, options, source

if TYPE_CHECKING:
    from collections.abc import Iterator

    from numpy.typing import NDArray

    from ...boundaries import CuPy


WARP = 32
# What a block may have on every device without opting in.
SHARED_BYTES = 48 * 1024
_OUT_OF_MEMORY = 2  # cudaErrorMemoryAllocation
# Workspaces up to this size all let many blocks share a multiprocessor.
_SMALLEST_CLASS_BYTES = 8192
_POLICY_PROFILES = {BY_PROFILE: "scenario", BY_EVENTS: "events", BY_SMALL_EVENTS: "small-events"}


class _SideStreams(threading.local):
    def __init__(self) -> None:
        self.made: list[CuPy] = []


class Device:
    """The GPU that is current when this is made. It must be current whenever this is used."""

    def __init__(self, cupy: CuPy) -> None:
        self.cupy = cupy
        self.number = int(cupy.cuda.runtime.getDevice())
        properties = cupy.cuda.runtime.getDeviceProperties(self.number)
        self.capability = 10 * properties["major"] + properties["minor"]
        self.name = f"{properties['name'].decode()}, sm_{self.capability}"
        self.multiprocessors: int = properties["multiProcessorCount"]
        self.has_watchdog = bool(properties.get("kernelExecTimeoutEnabled"))
        self._shared_bytes: int = properties.get("sharedMemPerMultiprocessor", SHARED_BYTES)
        self._reserved_bytes: int = properties.get("reservedSharedMemPerBlock", 0)
        self._streams = _SideStreams()
        self._kernels: dict[tuple[str, Variant | None], CuPy] = {}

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

    def upload(self, array: np.ndarray) -> CuPy:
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

    def side_streams(self, count: int) -> list[CuPy]:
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

    def kernel(self, name: str, variant: Variant | None = None) -> CuPy:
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
            self.block = block
            self.address = int(self._memory.data.ptr)
            image = np.frombuffer(block.image(self.address), np.uint8)
            self._memory[: block.image_bytes].set(image)

    def read(self, path: str) -> np.ndarray:
        span = self.block.span(path)
        with self.device.errors():
            host: np.ndarray = self._memory[span.bytes].get()
        return host.view(span.dtype)

    def write(self, path: str, value: int) -> None:
        span = self.block.span(path)
        self._memory[span.bytes].set(np.array([value], span.dtype).view(np.uint8))


class Kind(NamedTuple):
    """Instances of one kind may share a launch.

    All its blocks get the largest workspace, so their sizes lie within a factor of two.
    """

    variant: Variant
    size_class: int


class DeviceTables(DeviceBlock):
    """An instance on a device, and what one block needs to work on it."""

    def __init__(self, device: Device, tables: Tables) -> None:
        super().__init__(device, Block(tables))
        self.workspace = WorkspaceSizes.of(tables)
        self.effort = Effort.of(tables)
        size = self.workspace.laid_out().bytes
        in_shared = size <= SHARED_BYTES
        self.variant = Variant(_profile(tables, in_shared), in_shared, tables.mode_slots > 0)
        self.kind = Kind(self.variant, (size // _SMALLEST_CLASS_BYTES).bit_length())
        with device.errors():  # Later calls may come on another stream.
            device.cupy.cuda.get_current_stream().synchronize()


def _profile(tables: Tables, in_shared: bool) -> str:
    if tables.scenarios:
        return _POLICY_PROFILES[tables.scenarios.method]
    if tables.slotted:
        return "word" if tables.words == 1 and in_shared else "slots"
    return "timed" if tables.timed else "breakpoints"


def tables_of(resident: object) -> DeviceTables:
    assert isinstance(resident, DeviceTables), "an instance loaded by another backend"
    return resident
