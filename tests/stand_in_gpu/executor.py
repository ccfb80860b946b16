"""Loads compiled modules into the machine of machine.cpp, and launches their kernels."""

import ctypes
import weakref
from functools import cache
from math import prod
from typing import NamedTuple

import numpy as np

from . import build, parse
from .semantics import Unsupported, handler

PLAIN, BRANCH, EXIT, COLLECTIVE, BARRIER, TRAP = range(6)
STEP_LIMIT = 2**31  # per warp, against endless loops
_EVERY_DEVICE = 2**64 - 1
_KINDS = {"bra": BRANCH, "exit": EXIT, "trap": TRAP, "bar": BARRIER}
_KINDS |= dict.fromkeys(["shfl", "vote", "match", "redux", "bar.warp.sync"], COLLECTIVE)
_COUNTERS = "runs lanes shared_runs shared_passes global_runs sectors lines local_runs"
_MISSES = "block_misses launch_misses l2_sectors new_sectors"
COUNTS = np.dtype([(name, "i8") for name in f"{_COUNTERS} {_MISSES}".split()])
_OP = np.dtype(
    [("run", "u8")]
    + [(name, "i4") for name in ("kind", "guard", "negated", "target")]
    + [(name, "i8") for name in ("control", "control_is_register", "offset")]
    + [("arg", "i8", 9)]
)


class KernelFault(Exception):
    """What the executor found wrong with a launch."""


class _Launch(ctypes.Structure):
    _fields_ = (
        *[(name, ctypes.c_uint64) for name in ("ops", "counts", "registers", "register_bytes")],
        *[(name, ctypes.c_uint64) for name in ("shared_bytes", "local_bytes", "step_limit")],
        *[(name, ctypes.c_uint64) for name in ("device", "checked")],
        ("grid", ctypes.c_uint32 * 3),
        ("block", ctypes.c_uint32 * 3),
        ("longest_warp", ctypes.c_uint64),
        ("fault_pc", ctypes.c_int64),
    )


class Launch(NamedTuple):
    """What a launch did. `counts` has a record per instruction of the kernel."""

    kernel: "Kernel"
    blocks: int
    threads: int
    shared_bytes: int
    longest_warp: int
    counts: np.ndarray


@cache
def _machine():
    source = (build.HERE / "machine.cpp").read_text()
    # The machine is one thread's at a time, so calls keep the GIL.
    machine = ctypes.PyDLL(build.library(source, ctypes.RTLD_GLOBAL)._name)
    machine.device_allocate.restype = ctypes.c_uint64
    machine.device_allocate.argtypes = machine.device_host_wrote.argtypes = [ctypes.c_uint64] * 2
    machine.device_free.argtypes = [ctypes.c_uint64]
    machine.device_launch.restype = ctypes.c_char_p
    return machine


def allocate(size, device=0):
    """Device memory as a byte array, which lasts while it or any view of it does."""
    address = _machine().device_allocate(size, device)
    if not address:
        raise MemoryError(f"Out of memory allocating {size:,} bytes")
    raw = (ctypes.c_char * size).from_address(address)
    weakref.finalize(raw, _machine().device_free, address).atexit = False
    return np.frombuffer(raw, np.uint8)


def store(memory, values):
    """Writes a contiguous view of device memory, which then counts as initialised."""
    memory[...] = values
    if memory.size:
        _machine().device_host_wrote(memory.ctypes.data, memory.nbytes)


_handlers = {}


def _load_handlers(forms):
    """Builds the handlers that are new to this process."""
    bodies = {form: handler(*form) for form in sorted(set(forms) - set(_handlers))}
    code = [
        f'extern "C" void op{i}(Warp& w, const Op& op, u32 mask) {{ {body} }}\n'
        for i, body in enumerate(bodies.values())
        if body
    ]
    _machine()
    library = build.library('#include "machine.h"\n' + "".join(code)) if code else None
    for i, (form, body) in enumerate(bodies.items()):
        _handlers[form] = ctypes.cast(library[f"op{i}"], ctypes.c_void_p).value if body else 0


class Module:
    def __init__(self, compiled):
        self.compiled, self.variables = compiled, {}
        self.program = parse.Program(compiled.ptx, self._place)
        self.kernel = cache(lambda name: Kernel(self, name))

    def _place(self, name, size, contents):
        memory = self.variables[name] = allocate(size, _EVERY_DEVICE)
        store(memory, np.frombuffer(contents.ljust(size, b"\0"), np.uint8))
        return memory.ctypes.data

    def source_line(self, file, line):
        """A line's place and text. Only `#line` directives can give a file's own name."""
        name, lines = self.program.files.get(file, "?"), self.compiled.source.splitlines()
        if name.endswith("source") and 0 < line <= len(lines):
            return f"{line}: {lines[line - 1].strip()}"
        return f"{name.rpartition('/')[2]}:{line}"


class Kernel(parse.Kernel):
    def __init__(self, module, name):
        super().__init__(module.program, name)
        self.module, self._ops = module, np.zeros(len(self.instructions), _OP)
        forms = [self._encode(made, op) for made, op in zip(self.instructions, self._ops)]
        _load_handlers(forms)
        self._ops["run"] = [_handlers[form] for form in forms]

    def _encode(self, made, op):
        """Fills in all but the handler, and returns that handler's form."""
        operands = made.operands
        op["kind"] = kind = _KINDS.get(made.opcode, _KINDS.get(made.opcode.split(".")[0], PLAIN))
        op["guard"], op["negated"] = (
            (made.guard[1], made.guard[0] == "n") if made.guard else (-1, 0)
        )
        op["target"], op["offset"] = made.target or 0, made.offset
        if kind == COLLECTIVE:
            op["control"], op["control_is_register"] = operands[-1][1], operands[-1][0] != "i"
        elif kind == BARRIER:
            numbers, operands = operands, []
            if made.opcode.startswith("bar.red") and numbers[-1][0] == "p":
                op["control"], op["control_is_register"] = numbers[-1][1], True
                numbers, operands = numbers[1:-1], numbers[:1]
            if any(kind != "i" for kind, _ in numbers):
                raise Unsupported(f"{made.opcode} with a variable number or a negated vote")
            op["target"], op["offset"] = numbers[0][1], numbers[1][1] if numbers[1:] else 0
        op["arg"][: len(operands)] = [value - (value >= 2**63) * 2**64 for _, value in operands]
        return made.opcode, "".join(kind for kind, _ in operands)

    def launch(self, grid, block, arguments, dynamic_bytes=0, device=0, checked=True):
        """`arguments` are the bytes of each parameter. `checked` looks for races and garbage."""
        grid, block = ((*sizes, 1, 1)[:3] for sizes in (grid, block))
        sizes = [size for _, size in self.parameters]
        if sizes != [len(argument) for argument in arguments]:
            raise KernelFault(f"{self.name} takes arguments of {sizes} bytes")
        if not (0 < prod(block) <= self.most_threads and min(grid) > 0 and max(grid[1:]) < 2**16):
            raise KernelFault(f"{self.name}: beyond the launch limits: {grid}, {block}")
        for (address, size), argument in zip(self.parameters, arguments):
            ctypes.memmove(address, argument, size)
        registers = np.full(self.register_bytes // 4, 0xA5A5A5A5, np.uint32)
        lane = np.arange(32)
        own = 1 << lane
        fixed = *block, *grid, lane, dynamic_bytes, own, own - 1, 2 * own - 1, -2 * own, -own
        for index, value in enumerate(fixed, 7):
            registers[32 * index : 32 * index + 32] = value % 2**32
        counts, shared = np.zeros(len(self._ops), COUNTS), self.shared_bytes + dynamic_bytes
        addresses = (array.ctypes.data for array in (self._ops, counts, registers))
        state = _Launch(
            *addresses,
            self.register_bytes,
            shared,
            self.local_bytes,
            STEP_LIMIT,
            device,
            checked,
            grid,
            block,
        )
        if fault := _machine().device_launch(ctypes.byref(state)):
            made = self.instructions[state.fault_pc]
            places = "".join(f"\n  {self.module.source_line(*frame[:2])}" for frame in made.stack)
            raise KernelFault(
                f"{self.name}: {fault.decode()}, at {made.opcode}, PTX line {made.line}{places}"
            )
        return Launch(self, prod(grid), prod(block), shared, state.longest_warp, counts)
