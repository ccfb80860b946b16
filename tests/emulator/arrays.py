"""Device arrays for the CuPy stand-in. The host reaches their contents by `get` and `set` only."""

import ctypes
import operator
import weakref
from types import SimpleNamespace

import numpy as np

from .build import runtime


class OutOfMemoryError(MemoryError):
    pass


class Allocation:
    def __init__(self, gpu, size):
        if gpu.used + size > gpu.memory:
            gpu.counts["out_of_memory"] += 1
            raise OutOfMemoryError(f"Out of memory allocating {size:,} bytes")
        self.gpu, self.device = gpu, gpu.device
        self.address = runtime().emulator_allocate(size, gpu.device)
        gpu.used += size
        weakref.finalize(self, _free, gpu, self.address, size)


def _free(gpu, address, size):
    gpu.used -= size
    runtime().emulator_free(address)


def empty(gpu, shape, dtype):
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    allocation = Allocation(gpu, size)
    raw = (ctypes.c_char * size).from_address(allocation.address)
    return DeviceArray(allocation, np.frombuffer(raw, dtype).reshape(shape))


def computed(gpu, values):
    """The result of an operation on the device."""
    array = empty(gpu, values.shape, values.dtype)
    array._store(values)
    return array


def contents(operand):
    """An operand's values. As in CuPy, a host array is none."""
    if isinstance(operand, np.ndarray):
        raise TypeError("Unsupported type <class 'numpy.ndarray'>")
    return operand._view if isinstance(operand, DeviceArray) else operand


def _elementwise(operation):
    return lambda self, other: computed(self._gpu, operation(self._view, contents(other)))


class DeviceArray:
    def __init__(self, allocation, view):
        self._allocation, self._gpu, self._view = allocation, allocation.gpu, view
        self.shape, self.ndim, self.dtype = view.shape, view.ndim, view.dtype
        self.flags = SimpleNamespace(c_contiguous=view.flags.c_contiguous)
        self.data = SimpleNamespace(ptr=view.ctypes.data if view.size else 0)
        self.device = SimpleNamespace(id=allocation.device)

    __eq__, __and__ = _elementwise(operator.eq), _elementwise(operator.and_)
    __le__, __ge__ = _elementwise(operator.le), _elementwise(operator.ge)

    def __len__(self):
        return len(self._view)

    def __getitem__(self, index):
        view = self._view[(*np.index_exp[index], ...)]
        return DeviceArray(self._allocation, view)

    def __array__(self, *_, **__):
        raise TypeError("Implicit conversion to a NumPy array is not allowed")

    __bool__ = __int__ = __float__ = __iter__ = __array__

    def __dlpack_device__(self):
        return 2, self.device.id

    def _store(self, values):
        self._view[...] = values
        if self._view.size:
            runtime().emulator_host_wrote(self.data.ptr, self._view.nbytes)

    def set(self, host):
        assert isinstance(host, np.ndarray) and self.flags.c_contiguous
        assert (host.dtype, host.shape) == (self.dtype, self.shape)
        self._gpu.note("uploads", bytes_up=host.nbytes)
        self._store(host)

    def get(self, out=None):
        self._gpu.note("synchronisations", bytes_down=self._view.nbytes)
        if out is None:
            return self._view.copy()
        assert (out.dtype, out.shape) == (self.dtype, self.shape) and out.flags.c_contiguous
        out[...] = self._view
        return out
