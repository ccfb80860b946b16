"""The few CuPy calls that the backend makes, on the emulator, with the checks that CuPy omits."""

import ctypes
import re
import time
from collections import Counter
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np

from . import arrays, build

_SCALARS = {"u8": np.uint8, "i32": np.int32, "int": np.int32, "u64": np.uint64}


class KernelFault(Exception):
    """What the emulator found wrong with a launch."""


class StandIn:
    """Takes the place of the `cupy` module. `counts` and `streams` record what was asked of it."""

    ndarray = arrays.DeviceArray

    def __init__(self, memory=2**28, devices=2, architecture=80):
        self.memory, self.used, self.architecture = memory, 0, architecture
        self.device, self.stream = 0, "default"
        self.counts, self.streams, self.compiled, self.launches = Counter(), set(), [], []
        properties = {
            "name": b"emulator",
            "major": architecture // 10,
            "minor": architecture % 10,
            "multiProcessorCount": 2,
        }
        self.cuda = SimpleNamespace(
            runtime=SimpleNamespace(
                getDevice=lambda: self.device,
                getDeviceCount=lambda: devices,
                getDeviceProperties=lambda device: properties,
                memGetInfo=lambda: (self.memory - self.used, self.memory),
            ),
            Device=lambda number: self._current("device", number),
            Stream=lambda: self._current("stream", "another"),
            get_current_stream=lambda: SimpleNamespace(
                synchronize=lambda: self.note("synchronisations")
            ),
            Event=_Event,
            get_elapsed_time=lambda begin, end: 1000 * (end.time - begin.time),
        )

    @contextmanager
    def _current(self, name, value):
        before = getattr(self, name)
        setattr(self, name, value)
        try:
            yield
        finally:
            setattr(self, name, before)

    def note(self, event, **amounts):
        self.counts.update({event: 1}, **amounts)
        self.streams.add(self.stream)

    def get_default_memory_pool(self):
        return SimpleNamespace(free_bytes=lambda: 0)

    def empty(self, shape, dtype):
        return arrays.empty(self, shape, dtype)

    def asarray(self, host):
        array = self.empty(host.shape, host.dtype)
        array.set(host)
        return array

    def from_dlpack(self, exporter):
        return exporter.__dlpack__()

    def ascontiguousarray(self, array, dtype=None):
        if array.flags.c_contiguous and dtype in (None, array.dtype.type):
            return array
        return arrays.computed(self, np.ascontiguousarray(arrays.contents(array), dtype))

    def where(self, *operands):
        return arrays.computed(self, np.where(*map(arrays.contents, operands)))

    def RawModule(self, *, code, options):
        assert isinstance(options, tuple)
        self.compiled.append((code, options))
        return SimpleNamespace(get_function=lambda name: _Kernel(self, code, name))


class _Event:
    def record(self):
        self.time = time.perf_counter()

    def synchronize(self):
        assert self.time


class _Kernel:
    def __init__(self, gpu, code, name):
        self._gpu, self._name = gpu, name
        self._entry = ctypes.cast(
            getattr(build.kernels(code, gpu.architecture), name), ctypes.c_void_p
        )
        signature = re.search(rf"(?:KERNEL|void) {name}\((.*?)\)", code, re.DOTALL)[1]
        self._parameters = re.findall(r"(\w+)(\*?) \w+\s*(?:,|$)", signature)

    def __call__(self, grid, block, args, *, shared_mem=0):
        columns, rows = (*grid, 1)[:2]
        if not (isinstance(args, tuple) and len(args) == len(self._parameters)):
            raise KernelFault(f"{self._name} takes a tuple of {len(self._parameters)} arguments")
        if not (0 < columns < 2**31 and 0 < rows < 2**16 and 0 <= shared_mem <= 48 * 1024):
            raise KernelFault(f"beyond the launch limits: {grid}, {shared_mem} bytes")
        if block != (32,):
            raise KernelFault("the emulator runs blocks of one warp")
        words = (ctypes.c_uint64 * 6)(*map(self._word, args, self._parameters))
        self._gpu.note("launches")
        self._gpu.launches.append(SimpleNamespace(name=self._name, grid=grid, shared=shared_mem))
        launch = build.runtime().emulator_launch
        if fault := launch(self._entry, words, columns, rows, shared_mem, self._gpu.device):
            raise KernelFault(f"{self._name}: {fault.decode()}")

    def _word(self, argument, parameter):
        kind, is_pointer = parameter
        expected = arrays.DeviceArray if is_pointer else np.generic
        if not isinstance(argument, expected) or argument.dtype != _SCALARS[kind]:
            raise KernelFault(f"{self._name} wants {kind}{is_pointer}, not {argument!r}")
        if is_pointer and not argument.flags.c_contiguous:
            raise KernelFault(f"{self._name} wants a contiguous array")
        return argument.data.ptr if is_pointer else int(argument) % 2**64
