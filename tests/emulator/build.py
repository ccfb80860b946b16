"""Compiles the emulator, and CUDA source as it stands, into shared libraries."""

import ctypes
import hashlib
import os
import subprocess
import tempfile
from ctypes import POINTER, c_char_p, c_int, c_uint64, c_void_p
from functools import cache
from pathlib import Path

HERE = Path(__file__).parent
CACHE = HERE.parents[1] / "build" / "emulator"
COMPILER = "g++", "-std=c++17", "-fPIC", "-U_FORTIFY_SOURCE"
# -Og keeps each barrier at one address, which is how divergence is told.
DEVICE_FLAGS = (
    "-Og", "-fsanitize=thread", "--param=tsan-instrument-func-entry-exit=0", "-fno-exceptions",
    "-fno-strict-aliasing", "-ffp-contract=off", "-include", str(HERE / "device.h"),
)  # fmt: skip


class Counts(ctypes.Structure):
    _fields_ = [
        (name, c_uint64)
        for name in ("barriers", "collectives", "blocks", "watched_bytes", "watched_sectors")
    ]


def _library(text, flags, mode):
    headers = "".join(header.read_text() for header in sorted(HERE.glob("*.h")))
    digest = hashlib.sha256(repr((text, flags, headers)).encode()).hexdigest()[:20]
    target = CACHE / f"{digest}.so"
    if not target.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=CACHE) as folder:
            # Linking apart leaves out ThreadSanitizer's own runtime.
            for command in (
                [*flags, "-c", "-xc++", "-", "-o", "unit.o"],
                ["-shared", "unit.o", "-o", "unit.so"],
            ):
                done = subprocess.run(
                    [*COMPILER, *command], input=text, text=True, cwd=folder, capture_output=True
                )
                assert done.returncode == 0, done.stderr
            os.replace(Path(folder, "unit.so"), target)
    return ctypes.CDLL(target, mode)


@cache
def runtime():
    text = (HERE / "fibers.cpp").read_text() + (HERE / "memory.cpp").read_text()
    library = _library(text, ("-O2", f"-I{HERE}"), ctypes.RTLD_GLOBAL)
    for name, result, arguments in (
        ("counts", POINTER(Counts), []),
        ("launch", c_char_p, [c_void_p, POINTER(c_uint64), c_int, c_int, c_int, c_int]),
        ("allocate", c_uint64, [c_uint64, c_int]),
        ("free", None, [c_uint64]),
        ("host_wrote", None, [c_uint64, c_uint64]),
        ("watch", None, [c_uint64]),
    ):
        function = getattr(library, f"emulator_{name}")
        function.restype, function.argtypes = result, arguments
    return library


@cache
def kernels(source, architecture):
    runtime()
    return _library(source, (*DEVICE_FLAGS, f"-D__CUDA_ARCH__={architecture}0"), ctypes.RTLD_LOCAL)
