"""NVRTC and g++, behind a cache in the temporary folder."""

import ctypes
import hashlib
import os
import re
import subprocess
import sys
import tempfile
import threading
from functools import cache
from pathlib import Path
from typing import NamedTuple

from cuda.pathfinder import load_nvidia_dynamic_lib

HERE = Path(__file__).resolve().parent
CUPY_OPTIONS = ("-ftz=true", "--device-as-default-execution-space")
_GXX = "g++ -std=c++17 -O3 -march=native -fwrapv -fno-strict-aliasing -ffp-contract=off -w"


class CompileException(Exception):
    pass


class Compiled(NamedTuple):
    source: str
    ptx: str
    cubin: Path
    log: str

    def footprint(self, kernel):
        """Registers per thread, and bytes of stack, spills included."""
        pattern = rf"entry function '{re.escape(kernel)}'.*?(\d+) bytes stack.*?Used (\d+) reg"
        stack, registers = re.search(pattern, self.log, re.DOTALL).groups()
        return int(registers), int(stack)


def cached(*key):
    folder = Path(tempfile.gettempdir(), f"gpu-rcpsp-ptx-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    return folder / hashlib.sha256(repr(key).encode()).hexdigest()[:24]


def store(path, data):
    partial = path.with_suffix(f".{threading.get_native_id()}")
    partial.write_bytes(data)
    partial.replace(path)


def nvidia_files(pattern):
    """Files of NVIDIA's Python packages."""
    return [file for root in sys.path for file in sorted(Path(root).glob(f"nvidia/*/{pattern}"))]


def library(source, mode=ctypes.RTLD_LOCAL):
    path = cached(
        source, [file.read_text() for file in sorted(HERE.glob("*.h"))], _GXX, os.uname()
    ).with_suffix(".so")
    if not path.exists():
        partial = path.with_suffix(f".{os.getpid()}")
        command = [*_GXX.split(), "-shared", "-fPIC", f"-I{HERE}", "-xc++", "-", "-o", partial]
        subprocess.run(command, input=source, text=True, check=True)
        partial.replace(path)
    return ctypes.CDLL(str(path), mode)


@cache
def _nvrtc():
    """Loaded as CuPy does it, with the built-ins that NVRTC 13.0's wheel cannot find by itself."""
    return ctypes.CDLL(load_nvidia_dynamic_lib("nvrtc").abs_path)


def nvrtc_version():
    major, minor = ctypes.c_int(), ctypes.c_int()
    _nvrtc().nvrtcVersion(ctypes.byref(major), ctypes.byref(minor))
    return major.value, minor.value


def compile_cuda(source, options, architecture):
    """Compiles as CuPy would, with line numbers and the assembler's report."""
    options = [*options, *CUPY_OPTIONS, f"-arch={architecture}", "-lineinfo", "--ptxas-options=-v"]
    options += [f"-I{folder}" for folder in nvidia_files("include")]
    options += ["--no-cache"] * (nvrtc_version() >= (12, 9))
    base = cached(source, options, nvrtc_version())
    ptx, cubin, log = (base.with_suffix(suffix) for suffix in (".ptx", ".cubin", ".log"))
    if not log.exists():
        nvrtc, program = _nvrtc(), ctypes.c_void_p()

        def output(name):
            size = ctypes.c_size_t()
            getattr(nvrtc, f"nvrtcGet{name}Size")(program, ctypes.byref(size))
            buffer = ctypes.create_string_buffer(size.value)
            getattr(nvrtc, f"nvrtcGet{name}")(program, buffer)
            return buffer.raw if name == "CUBIN" else buffer.value

        nvrtc.nvrtcCreateProgram(ctypes.byref(program), source.encode(), b"source", 0, None, None)
        try:
            words = (ctypes.c_char_p * len(options))(*map(str.encode, options))
            if nvrtc.nvrtcCompileProgram(program, len(options), words):
                raise CompileException(output("ProgramLog").decode())
            for path, name in (ptx, "PTX"), (cubin, "CUBIN"), (log, "ProgramLog"):
                store(path, output(name))
        finally:
            nvrtc.nvrtcDestroyProgram(ctypes.byref(program))
    return Compiled(source, ptx.read_text(), cubin, log.read_text())
