"""What is kept for each GPU: its properties, its kernels and its memory."""

from __future__ import annotations

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...errors import BackendError, InputError
from .. import clock
from ..base import Resident
from ..host import cores
from ..layout.block import ABSENT, LARGE_BYTES, Block
from ..layout.scenario_tables import BY_EVENTS, BY_PROFILE, BY_SMALL_EVENTS
from ..layout.tables import Tables, WorkspaceSizes
from .effort import Effort
from .source import Variant, options, source

if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator

    from numpy.typing import NDArray

    from ...boundaries import CuPy


WARP = 32
# What a block may have on every device without opting in.
SHARED_BYTES = 48 * 1024
_OUT_OF_MEMORY = 2  # cudaErrorMemoryAllocation
# Workspaces up to this size all let many blocks share a multiprocessor.
_SMALLEST_CLASS_BYTES = 8192
_MOST_PINNED_BYTES = 2**24  # of one upload, since the pool never gives them back
_POLICY_PROFILES = {BY_PROFILE: "scenario", BY_EVENTS: "events", BY_SMALL_EVENTS: "small-events"}


class Kernel(NamedTuple):
    """One compilation of a kernel. Those that do not decode have no variant."""

    name: str
    variant: Variant | None = None


class Device:
    """The GPU that is current when this is made. It must be current whenever this is used.

    A process has one for each GPU, which all its evaluators and searches share.
    """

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
        self._idle_streams: list[CuPy] = []
        self._kernels: dict[Kernel, CuPy] = {}
        self.checked: set[object] = set()  # what has agreed with the CPU
        self.fault = ""  # why it is not to be used, if something has not
        self.checking = threading.Lock()
        with self.errors():
            # This loads NVRTC. If threads did that together, NVRTC 13.0 would lack its built-ins.
            cupy.cuda.nvrtc.getVersion()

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
        try:
            memory = self.cupy.cuda.alloc_pinned_memory(size)
        except RuntimeError as cause:
            if getattr(cause, "status", None) != _OUT_OF_MEMORY:
                raise
            raise MemoryError(f"{size:,} bytes of page-locked memory cannot be had") from None
        return np.frombuffer(memory, np.uint8, size)

    def blocks_that_fit(self, shared_bytes: int) -> int:
        """How many blocks with so much shared memory each a multiprocessor can hold."""
        return max(1, self._shared_bytes // max(shared_bytes + self._reserved_bytes, 1))

    def borrow_streams(self, count: int) -> list[CuPy]:
        """Streams that wait for what the current one holds now, but for nothing after that.

        They are used again once they are given back, since CuPy keeps the memory that is freed on
        a stream for that stream alone, even after it is gone.
        """
        so_far = self.cupy.cuda.get_current_stream().record()
        streams = []
        for _ in range(count):
            try:
                streams.append(self._idle_streams.pop())
            except IndexError:
                streams.append(self.cupy.cuda.Stream(non_blocking=True))
            streams[-1].wait_event(so_far)
        return streams

    def give_back(self, streams: list[CuPy]) -> None:
        self._idle_streams += reversed(streams)

    @contextmanager
    def on(self, stream: CuPy) -> Iterator[None]:
        """Makes a stream current. Before CuPy 14.3, `with stream` undoes a user's `Stream.use`."""
        before = self.cupy.cuda.get_current_stream()
        stream.use()
        try:
            yield
        finally:
            before.use()

    def compile(self, kernels: Iterable[Kernel]) -> None:
        """Compiles the new ones side by side, which counts towards no run's time."""

        def module_of(kernel: Kernel, code: str) -> CuPy:
            with self.cupy.cuda.Device(self.number):
                module = self.cupy.RawModule(code=code, options=options(kernel.variant))
                module.compile()
                return module

        new = [kernel for kernel in kernels if kernel not in self._kernels]
        with clock.stopped(), ThreadPoolExecutor(cores()) as pool:
            codes = [source([kernel.name], kernel.variant) for kernel in new]
            modules = (pool.map if len(new) > 1 else map)(module_of, new, codes)
            for kernel, module in zip(new, modules):
                self._kernels[kernel] = module.get_function(kernel.name)

    def function(self, kernel: Kernel) -> CuPy:
        """The kernel as CuPy launches it. It is compiled on first use."""
        if kernel not in self._kernels:
            self.compile([kernel])
        return self._kernels[kernel]


class DeviceBlock(Resident):
    def __init__(self, device: Device, block: Block) -> None:
        self.device = device
        self.block = block
        with device.errors():
            self._memory = device.cupy.empty(block.nbytes, np.uint8)
        self.address = int(self._memory.data.ptr)
        images = self._buffer(block.image_bytes)
        block.write_images(images, self.address)
        self.upload(slice(len(images)), images)
        self._after_upload()

    def _buffer(self, size: int) -> NDArray[np.uint8]:
        """Memory on the host for the images. The driver copies a pageable one before it returns."""
        return np.empty(size, np.uint8)

    def _after_upload(self) -> None:
        return

    def download(self, span: slice) -> NDArray[np.uint8]:
        with self.device.errors():
            host: NDArray[np.uint8] = self._memory[span].get()
        return host

    def upload(self, span: slice, contents: NDArray[np.uint8]) -> None:
        with self.device.errors():
            self._memory[span].set(contents)


class Kind(NamedTuple):
    """Instances of one kind may share a launch.

    All its blocks get the largest workspace, so their sizes lie within a factor of two.
    """

    variant: Variant
    size_class: int


class DeviceTables(DeviceBlock):
    """An instance on a device, and what one block needs to work on it."""

    def __init__(self, device: Device, tables: Tables, allows_shared: bool = True) -> None:
        super().__init__(device, Block(tables))
        self.workspace = WorkspaceSizes.of(tables)
        self.effort = Effort.of(tables)
        size = self.workspace.laid_out().bytes
        in_shared = allows_shared and size <= SHARED_BYTES
        self.variant = Variant(_profile(tables, in_shared), in_shared, tables.mode_slots > 0)
        self.kind = Kind(self.variant, (size // _SMALLEST_CLASS_BYTES).bit_length())
        if tables.scenarios:  # The host keeps no scenarios, since a batch has thousands of these.
            self.block = Block(tables._replace(scenarios=tables.scenarios._replace(ticks=ABSENT)))

    def _buffer(self, size: int) -> NDArray[np.uint8]:
        """Scenarios go through CuPy's pool of pinned memory, which spares the host a copy."""
        is_pinned = LARGE_BYTES <= size <= _MOST_PINNED_BYTES
        with self.device.errors():
            return self.device.pinned(size) if is_pinned else super()._buffer(size)

    def _after_upload(self) -> None:
        """Waits, since the buffer is then freed, and later calls may come on another stream."""
        with self.device.errors():
            self.device.cupy.cuda.get_current_stream().synchronize()


def _profile(tables: Tables, in_shared: bool) -> str:
    if tables.scenarios:
        return _POLICY_PROFILES[tables.scenarios.method]
    if tables.slotted:
        return "word" if tables.words == 1 and in_shared else "slots"
    return "timed" if tables.timed else "breakpoints"


def tables_of(resident: object) -> DeviceTables:
    assert isinstance(resident, DeviceTables), "an instance loaded by another backend"
    return resident
