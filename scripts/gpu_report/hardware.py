"""Prints a line each on the GPU, the CPU and the software. It fails if there is no GPU."""

import sys

from gpu_rcpsp import BackendError, __version__
from gpu_rcpsp.backends import open_backend

try:
    gpu = open_backend("cuda")
except BackendError as cause:
    sys.exit(str(cause))
cpu = open_backend("cpu")
print(gpu.device)
print(f"{cpu.threads} threads of {cpu.device}")
cupy_version = getattr(gpu.cupy, "__version__", "emulated")
print(f"gpu-rcpsp {__version__}, CuPy {cupy_version}, Python {sys.version.split()[0]}")
