"""Finding out whether CUDA works here, and why not."""

from __future__ import annotations

import ctypes
import os
import sys
from typing import TYPE_CHECKING

from ..errors import BackendError, missing_extra

if TYPE_CHECKING:
    from .cuda import CudaBackend

_NO_DEVICE = 100  # cudaErrorNoDevice
_trusted_devices: set[int] = set()


class NoGpu(BackendError):
    """There is no GPU, as opposed to one that does not work."""


def driver_present() -> bool:
    """Asks the system and not CuPy, whose import takes longer than a small solve."""
    try:
        ctypes.CDLL("libcuda.so.1")
    except OSError:
        return os.path.exists("/proc/driver/nvidia")
    return True


def open_cuda() -> CudaBackend:
    """The CUDA backend, on a current device that has passed the comparison with the CPU."""
    present = driver_present()
    if not present and "cupy" not in sys.modules:
        raise NoGpu("the cuda backend needs an NVIDIA GPU, and no NVIDIA driver was found")
    try:
        import cupy
    except ImportError as cause:
        if cause.name == "cupy":
            raise missing_extra("The cuda backend", "cuda12") from None
        raise BackendError(f"CuPy cannot be imported: {cause}") from None
    try:
        count = cupy.cuda.runtime.getDeviceCount()
    except RuntimeError as cause:
        absent = not present or getattr(cause, "status", None) == _NO_DEVICE
        raise (NoGpu if absent else BackendError)(f"CUDA has no usable GPU: {cause}") from None
    if not count:
        raise NoGpu("CUDA has no usable GPU")

    from .cuda import CudaBackend

    backend = CudaBackend(cupy, _check_device)
    _check_device(backend)
    return backend


def _check_device(backend: CudaBackend) -> None:
    from .comparison import compare
    from .cpu import CpuBackend
    from .cuda import CudaBackend

    try:
        if (device := backend.cupy.cuda.runtime.getDevice()) not in _trusted_devices:
            compare(CudaBackend(backend.cupy, lambda _: None), CpuBackend(1))
            _trusted_devices.add(device)
    except BackendError:
        raise
    except Exception as cause:  # CuPy's compile, driver and runtime errors share no other base.
        raise BackendError(
            f"the CUDA kernels do not run: {type(cause).__name__}: {cause}"
        ) from cause
