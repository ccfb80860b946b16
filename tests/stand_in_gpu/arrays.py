"""Device arrays for the CuPy stand-in. The host reaches their contents by `get` and `set` only."""

import operator
import weakref
from types import SimpleNamespace

import numpy as np

from . import executor


class Allocation:
    def __init__(self, gpu, size):
        if gpu.used + size > gpu.memory:
            gpu.counts["out_of_memory"] += 1
            raise MemoryError(f"Out of memory allocating {size:,} bytes")
        self.gpu, self.device, self.bytes = gpu, gpu.device, executor.allocate(size, gpu.device)
        gpu.used += size
        weakref.finalize(self, _free, gpu, size)


def _free(gpu, size):
    gpu.used -= size


def empty(gpu, shape, dtype):
    allocation = Allocation(gpu, int(np.prod(shape)) * np.dtype(dtype).itemsize)
    return DeviceArray(allocation, allocation.bytes.view(dtype).reshape(shape))


def computed(gpu, values):
    """The result of an operation on the device."""
    array = empty(gpu, values.shape, values.dtype)
    executor.store(array._view, values)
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
        self.size, self.itemsize = view.size, view.itemsize
        self.flags = SimpleNamespace(c_contiguous=view.flags.c_contiguous)
        self.data = SimpleNamespace(ptr=view.ctypes.data if view.size else 0)
        self.device = SimpleNamespace(id=allocation.device)

    __eq__, __and__ = _elementwise(operator.eq), _elementwise(operator.and_)
    __le__, __ge__ = _elementwise(operator.le), _elementwise(operator.ge)
    __sub__ = _elementwise(operator.sub)

    def clip(self, least, most):
        return computed(self._gpu, self._view.clip(least, most))

    def __len__(self):
        return len(self._view)

    def __getitem__(self, index):
        return DeviceArray(self._allocation, self._view[(*np.index_exp[index], ...)])

    def __array__(self, *_, **__):
        raise TypeError("Implicit conversion to a NumPy array is not allowed")

    __bool__ = __int__ = __float__ = __iter__ = __array__

    def __dlpack_device__(self):
        return 2, self.device.id

    def set(self, host, stream=None):
        assert isinstance(host, np.ndarray) and self.flags.c_contiguous
        assert (host.dtype, host.shape) == (self.dtype, self.shape)
        self._gpu.note("upload", stream, bytes_up=host.nbytes)
        executor.store(self._view, host)

    def get(self, stream=None, out=None, blocking=True):
        """What does not block arrives only when its stream is waited for."""
        stream = stream or self._gpu.stream
        self._gpu.note("download", stream, bytes_down=self._view.nbytes)
        out = np.empty(self.shape, self.dtype) if out is None else out
        assert (out.dtype, out.shape) == (self.dtype, self.shape) and out.flags.c_contiguous
        stream.due.append((out, self._view.copy()))
        if blocking:
            stream.synchronize()
        return out
