"""The CUDA source and options that the backend compiles, and NVRTC without a device."""

import re
from functools import cache
from pathlib import Path
from typing import NamedTuple

from ..errors import BackendError, InputError, missing_extra
from ..structs import KERNELS

OPTIONS = ("--std=c++17", "--fmad=false", "--maxrregcount=64")
# What CuPy appends to every compilation.
_CUPY_OPTIONS = ("-ftz=true", "--device-as-default-execution-space")
ARCHITECTURES = ("sm_75", "sm_80", "sm_86", "sm_89", "sm_90", "sm_120")


class Variant(NamedTuple):
    """One compilation of the kernels."""

    slotted: bool
    in_shared: bool

    def __str__(self) -> str:
        profile = "slots" if self.slotted else "breakpoints"
        return f"{profile}/{'shared' if self.in_shared else 'global'}"


VARIANTS = tuple(Variant(slotted, shared) for shared in (True, False) for slotted in (True, False))


class Footprint(NamedTuple):
    """What the assembler reports of a kernel. Local memory includes spills."""

    registers: int
    local_bytes: int


@cache
def source(variant: Variant) -> str:
    """One text, since CuPy's cache would not notice a change in an included file."""
    seen: set[Path] = set()

    def inline(file: Path) -> str:
        if file in seen:
            return ""
        seen.add(file)
        text = file.read_text(encoding="utf-8").replace("#pragma once\n", "")
        return re.sub(r'#include "(.+)"', lambda match: inline(find(file, match[1])), text)

    def find(includer: Path, name: str) -> Path:
        return ((KERNELS / "cuda" if name == "team.h" else includer.parent) / name).resolve()

    profile = "SlotProfile" if variant.slotted else "BreakpointProfile"
    defines = f"#define PROFILE {profile}\n#define IN_SHARED {int(variant.in_shared)}\n"
    return defines + inline(KERNELS / "cuda/kernels.cu")


def compile_for(architecture: str, variant: Variant) -> dict[str, Footprint]:
    """Compiles a variant to machine code, as CuPy would on such a device."""
    try:
        from cupy_backends.cuda.libs import nvrtc
    except ImportError:
        raise missing_extra("Compiling for a GPU", "cuda12") from None
    try:
        known = [f"sm_{number}" for number in nvrtc.getSupportedArchs()]
    except (RuntimeError, OSError) as cause:
        raise BackendError(f"NVRTC cannot be loaded: {cause}") from None
    if architecture not in known:
        raise InputError(f"this NVRTC compiles for {', '.join(known)}, not {architecture!r}")
    program = nvrtc.createProgram(source(variant), "kernels.cu", [], [])
    try:
        options = [*OPTIONS, *_CUPY_OPTIONS, f"-arch={architecture}", "--ptxas-options=-v"]
        nvrtc.compileProgram(program, options)
        log = nvrtc.getProgramLog(program)
    except nvrtc.NVRTCError:
        raise BackendError(f"compilation failed:\n{nvrtc.getProgramLog(program)}") from None
    finally:
        nvrtc.destroyProgram(program)
    reports = re.findall(
        r"entry function '(\w+)'.*?(\d+) bytes stack frame.*?Used (\d+) reg",
        log,
        re.DOTALL,
    )
    return {name: Footprint(int(used), int(stack)) for name, stack, used in reports}
