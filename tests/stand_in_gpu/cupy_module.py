"""The few CuPy calls that the backend makes, on the executor, with the checks that CuPy omits."""

import sys
import threading
import time
from collections import Counter
from functools import cache
from math import prod
from types import SimpleNamespace

import numpy as np

from . import arrays, build, executor
from .executor import KernelFault
from .model.cards import CARDS

SMALL_CARD = CARDS["a100"]._replace(multiprocessors=2)
_SHARED_BYTES = 48 * 1024
_ONE_LAUNCH = threading.Lock()  # A kernel has only one place for its arguments.


class StandIn:
    """Takes the place of the `cupy` module. Work is done at once, whatever its stream.

    `calls` lists what was asked of it as (kind, stream), and `counts` adds that up. `before` is
    shown each kind first, and may raise. `observe` is shown each launch with its counts.
    """

    ndarray = arrays.DeviceArray

    def __init__(self, card=SMALL_CARD, memory=2**28, devices=2, checked=True):
        self.card, self.memory, self.used, self.checked = card, memory, 0, checked
        self.calls, self.counts, self.compiled, self.launches = [], Counter(), [], []
        self.before = self.observe = lambda _: None
        self.watchdog, self.null, self._own = False, Stream(self), threading.local()
        self.cuda = SimpleNamespace(
            runtime=SimpleNamespace(
                getDevice=lambda: self.device,
                getDeviceCount=lambda: devices,
                getDeviceProperties=self._properties,
                memGetInfo=lambda: (self.memory - self.used, self.memory),
                runtimeGetVersion=lambda: 1000 * build.nvrtc_version()[0],
            ),
            nvrtc=SimpleNamespace(getVersion=build.nvrtc_version),
            Device=lambda number: Device(self, number),
            alloc_pinned_memory=lambda size: bytearray([0xA5]) * (size + 1),
            Stream=lambda non_blocking=False: Stream(self),
            get_current_stream=lambda: self.stream,
            Event=lambda: Event(self),
            get_elapsed_time=lambda begin, end: 1000 * (end.time - begin.time),
        )

    def install(self, put=sys.modules.__setitem__):
        put("cupy", self)
        return self

    device = property(lambda self: getattr(self._own, "device", 0))
    stream = property(lambda self: getattr(self._own, "stream", self.null))

    def _properties(self, device):
        return {
            "name": f"modelled {self.card.name}".encode(),
            "major": self.card.capability // 10,
            "minor": self.card.capability % 10,
            "multiProcessorCount": self.card.multiprocessors,
            "sharedMemPerMultiprocessor": self.card.shared_bytes,
            "reservedSharedMemPerBlock": self.card.reserved_bytes,
            "kernelExecTimeoutEnabled": self.watchdog,
        }

    def now(self):
        """The device's clock."""
        return time.perf_counter()

    def note(self, kind, stream=None, **amounts):
        self.before(kind)
        self.counts.update({kind: 1}, **amounts)
        self.calls.append((kind, stream or self.stream))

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
        values = np.array(arrays.contents(array), dtype, order="C")
        if array.dtype == np.float64 and values.dtype == np.float32:
            values[np.abs(values) < np.finfo(np.float32).tiny] = 0  # CuPy compiles with -ftz
        return arrays.computed(self, values)

    def where(self, *operands):
        return arrays.computed(self, np.where(*map(arrays.contents, operands)))

    def RawModule(self, *, code, options):
        self.compiled.append((code, options))
        return _RawModule(self, code, options)


class _Current:
    """Something of which each thread has a current one."""

    def __init__(self, gpu, name, value):
        self._gpu, self._name, self._value = gpu, name, value

    def use(self):
        setattr(self._gpu._own, self._name, self._value)

    def __enter__(self):
        self._before = getattr(self._gpu, self._name)
        self.use()
        return self

    def __exit__(self, *_):
        setattr(self._gpu._own, self._name, self._before)


class Device(_Current):
    def __init__(self, gpu, number):
        super().__init__(gpu, "device", number)


class Stream(_Current):
    def __init__(self, gpu):
        super().__init__(gpu, "stream", self)
        self.due = []

    def record(self):
        return Event(self._gpu).record(self)

    def wait_event(self, event):
        assert event.time

    def synchronize(self):
        self._gpu.note("wait", self)
        while self.due:
            out, values = self.due.pop(0)
            out[...] = values


class Event:
    done = True

    def __init__(self, gpu):
        self._gpu = gpu

    def record(self, stream=None):
        self.time, self._stream = self._gpu.now(), stream or self._gpu.stream
        return self

    def synchronize(self):
        self._gpu.note("wait", self._stream)


@cache
def _module(code, options, architecture):
    return executor.Module(build.compile_cuda(code, options, architecture))


class _RawModule:
    def __init__(self, gpu, code, options):
        self._gpu, self._arguments = gpu, (code, options, gpu.card.architecture)

    def compile(self):
        build.compile_cuda(*self._arguments)

    def get_function(self, name):
        return _Function(self._gpu, _module(*self._arguments).kernel(name))


class _Function:
    def __init__(self, gpu, kernel):
        self._gpu, self._kernel = gpu, kernel
        self._registers, _ = kernel.module.compiled.footprint(kernel.name)

    def __call__(self, grid, block, args, *, shared_mem=0):
        gpu, name = self._gpu, self._kernel.name
        if shared_mem > _SHARED_BYTES or prod(block) * self._registers > 2**16:
            raise KernelFault(f"{name}: beyond the launch limits: {block}, {shared_mem} bytes")
        gpu.note("launch")
        gpu.launches.append(SimpleNamespace(name=name, grid=grid, shared=shared_mem))
        arguments = [*map(_argument, args)]
        with _ONE_LAUNCH:
            launch = self._kernel.launch(
                grid, block, arguments, shared_mem, gpu.device, gpu.checked
            )
        gpu.observe(launch)


def _argument(value):
    """As CuPy passes it: an array as a bare pointer, and a Python number with 64 bits."""
    if isinstance(value, arrays.DeviceArray):
        if not value.flags.c_contiguous:
            raise KernelFault("a kernel needs a contiguous array")
        value = np.uint64(value.data.ptr)
    if np.size(value) != 1:
        raise KernelFault("a host array cannot be passed to a kernel")
    return np.asarray(value).tobytes()
