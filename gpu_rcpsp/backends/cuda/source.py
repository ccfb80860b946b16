"""The CUDA source and options that the backend compiles, and NVRTC without a device."""

import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import NamedTuple

from ...errors import BackendError, InputError
from ..layout.header import KERNELS

# What CuPy appends to every compilation.
_CUPY_OPTIONS = ("-ftz=true", "--device-as-default-execution-space")
ARCHITECTURES = ("sm_75", "sm_80", "sm_86", "sm_89", "sm_90", "sm_120")
# Registers for a thread. With the first number, 32 blocks can share a multiprocessor.
_REGISTERS_WITH_SHARED_MEMORY = 64
_REGISTERS_WITH_GLOBAL_MEMORY = 80  # Its addresses are twice as long.
_MORE_REGISTERS_FOR_MODES = 32
_MORE_REGISTERS_FOR_POLICIES = 32  # Their workspaces let fewer blocks share one anyway.

EXTRAS = (
    "take 'cuda12' with a CUDA 12 driver, PyTorch or JAX, or a card older than Turing, and "
    '\'cuda13\' with CUDA 13 ones: run `pip install ".[cuda12]"` or `pip install ".[cuda13]"` in '
    "the gpu-rcpsp checkout. A CuPy 14 that is installed already will do"
)
_PROFILES = {
    "word": "WordProfile",
    "slots": "SlotProfile",
    "breakpoints": "BreakpointProfile",
    "timed": "TimedProfile",
}
# These take the place of a profile in the kernels for scenarios.
_POLICIES = {
    "scenario": "ProfilePolicy",
    "events": "EventPolicy<false>",
    "small-events": "EventPolicy<true>",
}


class Variant(NamedTuple):
    """One compilation of a kernel that decodes."""

    profile: str
    in_shared: bool
    has_modes: bool = False

    @property
    def is_timed(self) -> bool:
        return self.profile in ("timed", "scenario")

    @property
    def is_policy(self) -> bool:
        return self.profile in _POLICIES

    def __str__(self) -> str:
        memory = "shared" if self.in_shared else "global"
        return f"{self.profile}/{memory}/modes" if self.has_modes else f"{self.profile}/{memory}"


VARIANTS = tuple(
    Variant(profile, shared, modes)
    for modes in (False, True)
    for profile in (*_PROFILES, *_POLICIES)
    for shared in (True, False)
    if shared or profile != "word"
)


class Footprint(NamedTuple):
    """What the assembler reports of a kernel. Local memory includes spills."""

    registers: int
    local_bytes: int


def options(variant: Variant | None = None) -> tuple[str, ...]:
    in_shared = variant and variant.in_shared
    registers = _REGISTERS_WITH_SHARED_MEMORY if in_shared else _REGISTERS_WITH_GLOBAL_MEMORY
    if variant and variant.has_modes:
        registers += _MORE_REGISTERS_FOR_MODES
    if variant and variant.is_policy:
        registers += _MORE_REGISTERS_FOR_POLICIES
    return "--std=c++17", "--fmad=false", f"--maxrregcount={registers}"


def kernels_of(variant: Variant | None) -> tuple[str, ...]:
    """The kernels that have this variant, or else those that have none."""
    found = re.findall(r"#ifdef BUILD_(\w+)(.*?)#endif", _assembled(), re.DOTALL)
    has_variants = variant is not None
    is_policy = variant is not None and variant.is_policy
    return tuple(
        name
        for name, code in found
        if ("Workspace" in code) == has_variants and ("POLICY" in code) == is_policy
    )


def source(kernels: Iterable[str], variant: Variant | None = None) -> str:
    variant = variant or VARIANTS[0]
    profile, in_shared, has_modes = variant
    switches = {
        "IN_SHARED": in_shared,
        "IS_TIMED": variant.is_timed,
        "HAS_MODES": has_modes,
        "IS_WORD": profile == "word",
    }
    macros = [f"PROFILE {_PROFILES.get(profile, 'TimedProfile')}"]
    if variant.is_policy:
        macros.append(f"POLICY {_POLICIES[profile]}")
    macros += [f"{name} {1 if is_on else 0}" for name, is_on in switches.items()]
    macros += [f"BUILD_{name}" for name in kernels]
    return "".join(f"#define {macro}\n" for macro in macros) + _assembled()


@cache
def _assembled() -> str:
    """One text, since CuPy's cache would not notice a change in an included file."""
    seen: set[Path] = set()

    def inline(file: Path) -> str:
        if file in seen:
            return ""
        seen.add(file)
        text = file.read_text(encoding="utf-8").replace("#pragma once\n", "")
        return re.sub(r'#include "(.+)"', lambda match: inline(find(file, match[1])), text)

    def find(includer: Path, name: str) -> Path:
        beside = includer.parent / name
        return (beside if beside.exists() else KERNELS / "cuda" / name).resolve()

    return inline(KERNELS / "cuda/kernels.cu")


def compile_for(architecture: str, variant: Variant | None) -> dict[str, Footprint]:
    """Compiles a variant's kernels, or those that have none, as CuPy would on such a device."""
    try:
        from cupy_backends.cuda.libs import nvrtc
    except ImportError:
        raise BackendError(f"Compiling for a GPU needs CuPy: {EXTRAS}") from None
    try:
        known = [f"sm_{number}" for number in nvrtc.getSupportedArchs()]
    except (RuntimeError, OSError) as cause:
        raise BackendError(f"NVRTC cannot be loaded: {cause}") from None
    if architecture not in known:
        raise InputError(f"this NVRTC compiles for {', '.join(known)}, not {architecture!r}")
    kernels = kernels_of(variant)
    program = nvrtc.createProgram(source(kernels, variant), "kernels.cu", [], [])
    try:
        flags = [*options(variant), *_CUPY_OPTIONS, f"-arch={architecture}", "--ptxas-options=-v"]
        # A hit in NVRTC's own cache would leave the assembler's report out.
        if tuple(nvrtc.getVersion()) >= (12, 9):
            flags.append("--no-cache")
        nvrtc.compileProgram(program, flags)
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
    if len(reports) != len(kernels):
        raise BackendError(f"NVRTC reported on {len(reports)} of {len(kernels)} kernels:\n{log}")
    return {name: Footprint(int(used), int(stack)) for name, stack, used in reports}
