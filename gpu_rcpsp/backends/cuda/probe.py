"""Finding out whether CUDA works here, and why not."""

from __future__ import annotations

import ctypes
import os
import sys
from typing import TYPE_CHECKING

from ...errors import BackendError

if TYPE_CHECKING:
    from ...boundaries import CuPy
    from .backend import CudaBackend

_NO_DEVICE = 100  # cudaErrorNoDevice
_OLDEST_FOR_CUDA_13 = 75  # Turing
_trusted_devices: set[int] = set()
_trusted_with_scenarios: set[int] = set()  # Their kernels are compiled only when they are needed.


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
    cupy, _ = find_gpus()
    from .backend import CudaBackend

    backend = CudaBackend(cupy, _check_device)
    _check_device(backend)
    return backend


def find_gpus() -> tuple[CuPy, int]:
    """CuPy and the number of GPUs, of which there are some. None of them is touched."""
    present = driver_present()
    if not present and "cupy" not in sys.modules:
        raise NoGpu("the cuda backend needs an NVIDIA GPU, and no NVIDIA driver was found")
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
        absent = not present or getattr(cause, "status", None) == _NO_DEVICE
        raise (NoGpu if absent else BackendError)(f"CUDA has no usable GPU: {cause}") from None
    if not count:
        raise NoGpu("CUDA has no usable GPU")
    return cupy, count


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


def _check_device(backend: CudaBackend, has_scenarios: bool = False) -> None:
    device = backend.current
    trusted = _trusted_with_scenarios if has_scenarios else _trusted_devices
    if device.number in trusted:
        return
    from ..comparison import compare, compare_on_scenarios
    from ..cpu import CpuBackend

    with device.errors():
        is_cuda_13 = backend.cupy.cuda.runtime.runtimeGetVersion() >= 13000
        if is_cuda_13 and device.capability < _OLDEST_FOR_CUDA_13:
            raise BackendError(
                f"CUDA 13 cannot compile for GPU {device.number} ({device.name}): "
                "uninstall cupy-cuda13x, and install gpu-rcpsp with the 'cuda12' extra"
            )
        unchecked = type(backend)(backend.cupy, lambda *_: None)
        if has_scenarios:
            compare_on_scenarios(unchecked, CpuBackend(1))
        else:
            compare(unchecked, CpuBackend(1))
    trusted.add(device.number)
