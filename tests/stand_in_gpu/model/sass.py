"""Estimates how often each machine instruction runs, from the PTX line that it came from."""

import os
import re
import shutil
import subprocess
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from functools import cache
from statistics import median_low
from typing import NamedTuple

from .. import build

NO_BARRIER = 7
_LINE = re.compile(
    r"^\.text\.(?P<kernel>\S+):|^(?P<label>[.$\w]+):|ptx_txt\", line (?P<line>\d+)"
    r"|/\*[0-9a-f]{4,}\*/\s+(?P<guard>@\S+ )?(?P<opcode>[\w.]+)(?P<rest>[^;]*);"
    r".*\n\s*/\* 0x(?P<control>\w+)",
    re.MULTILINE,
)
_JUMPS = "BRA", "BRX", "CALL", "RET", "EXIT"
_MEMORY = re.compile(r"(LD|ST|ATOM)[GS]?\b|SHFL")


class Machine(NamedTuple):
    """A machine instruction, with the schedule that the assembler gave it."""

    opcode: str
    origin: int | None  # the index of its PTX instruction
    guarded: bool = False
    stall: int = 0
    sets: int = NO_BARRIER  # the scoreboard that tells when its result is there
    waits: int = 0  # a mask of scoreboards


@dataclass(eq=False)
class Block:
    code: list = field(default_factory=list)
    target: str | None = None
    callers: list | None = None  # for the assembler's own routines, such as division


def nvdisasm():
    packaged = next(iter(build.nvidia_files("bin/nvdisasm")), None)
    return os.environ.get("NVDISASM") or shutil.which("nvdisasm") or packaged


def listing_of(cubin):
    path = cubin.with_suffix(".sass")
    if not path.exists():
        command = [nvdisasm(), "--print-code", "--print-line-info-ptx", "-hex", cubin]
        build.store(path, subprocess.run(command, capture_output=True, check=True).stdout)
    return path.read_text()


def _ptx_lines(compiled):
    """The line in the PTX for each line of the cubin's abridged copy."""
    image = compiled.cubin.read_bytes()
    begin = image.index(b".version ")
    lines, found, at = [line.split("//")[0].split() for line in compiled.ptx.split("\n")], {}, 0
    first = next(number for number, words in enumerate(lines, 1) if words)
    for number, text in enumerate(image[begin:].split(b"\0"), first):
        if words := text.decode("latin-1").split("//")[0].split():
            if words not in lines[at : at + 200]:
                break
            found[number] = at = lines.index(words, at) + 1
    return found


@cache
def blocks_of(kernel):
    """The basic blocks that run while a warp stays together, in the order of the listing."""
    compiled = kernel.module.compiled
    listing, lines = listing_of(compiled.cubin), _ptx_lines(compiled)
    listing = listing[listing.index(f"\n.text.{kernel.name}:") + 1 :].split("\n.text.")[0]
    index_of = {made.line: index for index, made in enumerate(kernel.instructions) if made.line}
    targets = set(re.findall(r"(?:BRA|CALL)[^;]*`\(([^)]+)\)", listing))
    tables = re.findall(r"BRANCH_TARGETS ([^\"]+)", listing)
    indirect = [label for table in tables for label in re.findall(r"[.\w]+", table)]
    blocks, at_label, origin = [Block()], {}, None
    for match in _LINE.finditer(listing):
        if match["line"]:
            origin = index_of.get(lines.get(int(match["line"])))
        elif match["label"] in targets or match["label"] in indirect:
            blocks += [Block()] * bool(blocks[-1].code)
            at_label[match["label"]] = len(blocks) - 1
        elif match["opcode"]:
            bits = int(match["control"], 16) >> 41
            guarded = bool(match["guard"]) or bool(re.match(r" !?U?P\d,", match["rest"]))
            schedule = bits & 15, bits >> 5 & 7, bits >> 11 & 63
            blocks[-1].code.append(Machine(match["opcode"], origin, guarded, *schedule))
            if match["opcode"].startswith(_JUMPS):
                blocks[-1].target = next(iter(re.findall(r"`\(([^)]+)\)", match["rest"])), None)
                blocks.append(Block())
    return _reached(blocks, at_label, indirect)


def _reached(blocks, at_label, indirect):
    reached, open_ends = set(), [0]
    while open_ends:
        if (index := open_ends.pop()) in reached or not blocks[index].code:
            continue
        reached.add(index)
        block = blocks[index]
        last = block.code[-1]
        if last.opcode.startswith("CALL") and block.target and block.target[0] != ".":
            open_ends.append(index + 1)
            # A routine is counted as one run through its code up to the first return.
            for inner in range(at_label.get(block.target, len(blocks)), len(blocks)):
                blocks[inner].callers = [*(blocks[inner].callers or []), block]
                if blocks[inner].code[-1].opcode.startswith("RET"):
                    break
        elif last.opcode.startswith("BRX"):
            open_ends += [at_label[label] for label in indirect]
        elif last.opcode.startswith("BRA.DIV"):
            open_ends.append(index + 1)
        else:
            if last.opcode.startswith(("BRA", "CALL")) and block.target in at_label:
                open_ends.append(at_label[block.target])
            if last.guarded or not last.opcode.startswith(_JUMPS):
                open_ends.append(index + 1)
    return [block for index, block in enumerate(blocks) if index in reached or block.callers]


@cache
def _shares(kernel):
    """For each PTX instruction, the share of its runs that each copy of it takes.

    The assembler unrolls some loops. That shows in the memory accesses, of which it makes copies.
    """
    seen = Counter(
        (machine.origin, machine.opcode)
        for block in blocks_of(kernel)
        for machine in block.code
        if _MEMORY.match(machine.opcode) and not block.callers
    )
    entered = {made.target for made in kernel.instructions}
    stretches, stretch, copies = [], 0, defaultdict(list)
    for index, made in enumerate(kernel.instructions):
        stretch += index in entered
        stretches.append(stretch)
        stretch += made.opcode == "bra"
    for (origin, _), count in seen.items():
        if origin is not None:
            copies[stretches[origin]].append(count)
    return [1 / median_low(copies[stretch] or [1]) for stretch in stretches]


def runs_of(kernel, ptx_runs):
    """Each block with its runs: the median of those of its instructions' origins."""
    shares, runs = _shares(kernel), {}
    for block in blocks_of(kernel):
        known = [machine for machine in block.code if machine.origin is not None]
        sure = [m for m in known if not m.guarded or m.opcode.startswith(_JUMPS)] or known
        if block.callers:
            runs[block] = sum(runs.get(caller, 0) for caller in block.callers)
        else:
            runs[block] = median_low([ptx_runs[m.origin] * shares[m.origin] for m in sure] or [0])
    return runs.items()
