"""Finding out whether CUDA works here, and why not."""

from __future__ import annotations

import ctypes
import os
import sys
from dataclasses import dataclass, field
from functools import cache, partial
from typing import TYPE_CHECKING

from ...errors import BackendError, UnfitDevice
from ..host import cores

if TYPE_CHECKING:
    from ...boundaries import CuPy
    from .backend import CudaBackend
    from .device import Device

_NOT_INITIALIZED = 3  # cudaErrorInitializationError
_NO_DEVICE = 100  # cudaErrorNoDevice
_OLDEST_FOR_CUDA_13 = 75  # Turing
_FORKED = (
    "CUDA cannot be used in a process that was forked after it had started: use the cpu backend "
    "there, or multiprocessing's start method 'spawn'"
)


@dataclass
class _Process:
    """What this process has of CUDA. A fork keeps its devices, since it must not free them."""

    devices: dict[int, Device] = field(default_factory=dict)
    has_started_cuda: bool = False
    is_fork: bool = False
    has_lost_cuda: bool = False  # A fork cannot use the CUDA that its parent has started.


_process = _Process()


def _after_fork() -> None:
    _process.is_fork = True
    _process.has_lost_cuda = _process.has_started_cuda


os.register_at_fork(after_in_child=_after_fork)


class NoGpu(BackendError):
    """There is no GPU, as opposed to one that does not work."""


@cache
def driver_present() -> bool:
    """Asks the system and not CuPy, whose import takes longer than a small solve."""
    try:
        ctypes.CDLL("libcuda.so.1")
    except OSError:
        return os.path.exists("/proc/driver/nvidia")
    return True


def may_have_gpu() -> bool:
    """Whether it is worth importing CuPy to look for one."""
    return not _process.has_lost_cuda and ("cupy" in sys.modules or driver_present())


def has_started_cuda() -> bool:
    return _process.has_started_cuda


def open_cuda(threads: int | None = None) -> CudaBackend:
    """The CUDA backend, on a current device that answers. Kernels are checked on first use."""
    cupy, _ = find_gpus()
    from .backend import CudaBackend
    from .self_check import SelfChecks

    fault = _current_device(cupy).fault
    if fault:
        raise UnfitDevice(fault)
    return CudaBackend(cupy, partial(_current_device, cupy), SelfChecks(), threads or cores())


def find_gpus() -> tuple[CuPy, int]:
    """CuPy and the number of GPUs, of which there are some. None of them is touched."""
    if _process.has_lost_cuda:
        raise NoGpu(_FORKED)
    if not may_have_gpu():
        raise NoGpu("the cuda backend needs an NVIDIA GPU, and no NVIDIA driver was found")
    if not _process.has_started_cuda:
        _avoid_unwritable_cache()
    try:
        import cupy
    except (ImportError, OSError) as cause:
        from .source import EXTRAS

        if getattr(cause, "name", None) == "cupy":
            raise BackendError(f"The cuda backend needs CuPy: {EXTRAS}") from None
        raise BackendError(f"CuPy cannot be imported: {cause}") from None
    try:
        count = cupy.cuda.runtime.getDeviceCount()
    except RuntimeError as cause:
        _refuse_if_forked(cause)
        absent = getattr(cause, "status", None) == _NO_DEVICE or not driver_present()
        raise (NoGpu if absent else BackendError)(f"CUDA has no usable GPU: {cause}") from None
    if not count:
        raise NoGpu("CUDA has no usable GPU")
    _process.has_started_cuda = True
    return cupy, count


def _refuse_if_forked(cause: BaseException | None) -> None:
    """Raises if the error shows that another library had started CUDA before a fork."""
    if _process.is_fork and getattr(cause, "status", None) == _NOT_INITIALIZED:
        raise NoGpu(_FORKED) from None


def _avoid_unwritable_cache() -> None:
    """CuPy makes its cache's folder on import, and writes to it after each compilation."""
    import tempfile

    folder = os.environ.get("CUPY_CACHE_DIR") or os.path.expanduser("~/.cupy/kernel_cache")
    try:
        os.makedirs(folder, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        # Nothing is read from this folder or written to it, but it must exist.
        os.environ.update(CUPY_CACHE_IN_MEMORY="1", CUPY_CACHE_DIR=os.path.dirname(__file__))


def _current_device(cupy: CuPy) -> Device:
    """The calling thread's GPU."""
    if _process.has_lost_cuda:
        raise NoGpu(_FORKED)
    try:
        number = cupy.cuda.runtime.getDevice()
        return _process.devices.get(number) or _process.devices.setdefault(number, _opened(cupy))
    except BackendError as cause:
        _refuse_if_forked(cause.__cause__)
        raise
    except RuntimeError as cause:
        _refuse_if_forked(cause)
        raise BackendError(f"the current GPU does not answer: {cause}") from cause


def _opened(cupy: CuPy) -> Device:
    from .device import Device

    device = Device(cupy)
    if cupy.cuda.runtime.runtimeGetVersion() >= 13000 and device.capability < _OLDEST_FOR_CUDA_13:
        raise BackendError(
            f"CUDA 13 cannot compile for GPU {device.number} ({device.name}): "
            "uninstall cupy-cuda13x, and install gpu-rcpsp with the 'cuda12' extra"
        )
    device.free_memory()  # This makes its context, which fails if it is full or another's alone.
    return device
