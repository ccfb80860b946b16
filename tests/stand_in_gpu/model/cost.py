"""A model, not a measurement, of the time that a launch takes. See docs/performance.md."""

import re
import subprocess
from collections import Counter
from functools import cache
from math import ceil

import numpy as np

from . import sass

LAUNCH_SECONDS = 5e-6
SECTOR_BYTES = 32
# Cycles until a result can be used, about as published microbenchmarks give them.
LATENCY = {"shared": 25, "global": 35, "local": 35, "shuffle": 25, "reduce": 30, "slow": 18}
OTHER_LATENCY, MISS_LATENCY, JUMP_LATENCY, DEPENDENT_LATENCY = 20, 200, 8, 4
# Warp instructions per cycle and multiprocessor. Issue allows 4 of all kinds together.
RATES = {"alu": 2, "multiply-add": 2, "slow": 0.5, "reduce": 0.5}

_PTX_CLASSES = {
    "free": r"mov|cvta|(ld|st)\.(param|frame)|cvt\.[us]\d+\.[us]\d+$|bra\.uni",
    "memory": r"ld|st|atom|red\.|cp\.",
    "shuffle/vote/redux": r"shfl|vote|match|redux|activemask",
    "branch": r"bra|exit|trap",
    "barrier": r"bar|membar|fence",
    "alu": "",
}
_PIPES = {
    "shared": r"(LDS|STS|ATOMS)\b",
    "local": r"(LDL|STL)\b",
    "global": r"(LDG?|STG?|ATOMG?|RED|LDGSTS)\b",
    "shuffle": r"SHFL|MATCH",
    "reduce": r"REDUX",
    "slow": r"POPC|FLO|BREV|MUFU|I2F\b|F2I\b|F2F\b|FRND",
    "multiply-add": r"IMAD|IDP|FFMA|FMUL|FADD|HFMA2",
    "control": r"BRA|BRX|BSSY|BSYNC|BREAK|CALL|RET|EXIT|NOP|BAR|WARPSYNC|YIELD|DEPBAR|ENDCOLL",
    "uniform": r"U|S2U?R|R2UR|LDC|VOTEU",
    "alu": "",
}
# Without nvdisasm, each PTX instruction that is not free stands for one machine instruction.
_STAND_INS = {
    "LDS": r"(ld|atom).*\.shared",
    "STS": r"st.*\.shared",
    "LDG": r"ld|atom",
    "STG": r"st|red\.|cp\.",
    "SHFL": r"shfl|match",
    "REDUX": r"redux",
    "POPC": r"popc|clz|brev|bfind|cvt",
    "IMAD": r"mul|mad|fma|dp[24]a",
    "BRA": r"bra|exit|trap",
    "BAR": r"bar",
    "IADD3": "",
}


def _first(patterns):
    return cache(lambda text: next(name for name, p in patterns.items() if re.match(p, text)))


ptx_class, pipe_of, _stand_in = map(_first, (_PTX_CLASSES, _PIPES, _STAND_INS))


@cache
def _is_costly(kernel):
    code = kernel.instructions
    return np.array([made.line > 0 and ptx_class(made.opcode) != "free" for made in code])


def _machine_runs(launch):
    """Lists of machine instructions, each with how often it runs."""
    kernel, runs = launch.kernel, launch.counts["runs"].tolist()
    if sass.nvdisasm():
        return [(block.code, count) for block, count in sass.runs_of(kernel, runs) if count]
    code = []
    for index in np.flatnonzero(_is_costly(kernel)):
        opcode = _stand_in(kernel.instructions[index].opcode)
        waited = opcode in ("LDS", "LDG", "SHFL", "REDUX", "POPC")
        sets = 0 if waited else sass.NO_BARRIER
        machine = sass.Machine(opcode, index, False, DEPENDENT_LATENCY, sets, 1)
        code += [([machine], runs[index])] * bool(runs[index])
    return code


def registers_of(launch):
    return launch.kernel.module.compiled.footprint(launch.kernel.name)[0]


def resident_blocks(registers, threads, shared_bytes, card):
    warps = ceil(threads / 32)
    by_registers = 4 * (16384 // (256 * ceil(registers / 8))) // warps
    shared = 128 * ceil((shared_bytes + card.reserved_bytes) / 128)
    by_shared = card.shared_bytes // max(shared, 1)
    return min(card.most_blocks, card.most_warps // warps, by_registers, by_shared)


def latency_bound(blocks, resident, mean, longest):
    """A block's place goes to the next as it ends, and the last to start may be the longest."""
    return float(max(0, blocks / resident - 1) * mean + longest)


class Cost:
    """A launch's counts, and its modelled time with `copies` times as many blocks."""

    def __init__(self, launch, card, copies=1):
        self.launch, self.card, self.name = launch, card, launch.kernel.name
        self.code, self.pipes = _machine_runs(launch), Counter()
        for code, runs in self.code:
            for machine in code:
                self.pipes[pipe_of(machine.opcode)] += runs
        self.resident = resident_blocks(
            registers_of(launch), launch.threads, launch.shared_bytes, card
        )
        self.bounds = self._bounds(copies)
        self.bound = max(self.bounds, key=self.bounds.get)
        self.seconds = LAUNCH_SECONDS + self.bounds[self.bound] / card.hertz
        self.queued_seconds = max(self.seconds, LAUNCH_SECONDS + self._queued(copies) / card.hertz)

    def _queued(self, copies):
        """The cycles if a scheduler's warps queue at random for the busiest unit (Erlang's B)."""
        blocks = min(self.resident, ceil(self.launch.blocks * copies / self.card.multiprocessors))
        warps = max(1, round(blocks * ceil(self.launch.threads / 32) / 4))
        busy = max(cycles for name, cycles in self.bounds.items() if name != "latency")
        away, idle = max(0, warps * self.bounds["latency"] / busy - 1), 1
        for count in range(1, warps + 1):
            idle = away * idle / (count + away * idle)
        return busy / (1 - idle)

    def unit_cycles(self):
        """For each unit of a multiprocessor, the cycles for which all the blocks keep it busy."""
        counts = self.launch.counts
        passes = counts["shared_passes"].sum() + counts["lines"].sum() + self.pipes["shuffle"]
        passes += max(self.pipes["local"], counts["local_runs"].sum())
        cycles = {"issue": self.pipes.total() / 4, "memory": passes / self.card.memory_passes}
        return cycles | {pipe: self.pipes[pipe] / rate for pipe, rate in RATES.items()}

    def block_cycles(self, sharers):
        """The mean and the longest time of a block by itself."""
        launch = self.launch
        alone = self._cycles_alone(sharers)
        longest = alone * launch.longest_warp / launch.counts["runs"].sum()
        return longest if launch.threads > 32 else alone / launch.blocks, longest

    def _bounds(self, copies):
        """The cycles that the busiest multiprocessor needs at least, for each reason."""
        blocks = ceil(self.launch.blocks * copies / self.card.multiprocessors)
        share = blocks / self.launch.blocks
        bounds = {name: float(total * share) for name, total in self.unit_cycles().items()}
        bounds["latency"] = latency_bound(blocks, self.resident, *self.block_cycles(blocks))
        return bounds | self.traffic_bounds(copies)

    def traffic_bounds(self, copies):
        """L1 is taken to keep only what the same block has read, and L2 only what the same launch
        has touched."""
        counts, card = self.launch.counts, self.card
        through_l2 = SECTOR_BYTES * copies * int(counts["l2_sectors"].sum())
        touched = SECTOR_BYTES * copies * int(counts["new_sectors"].sum())
        return {
            "l2": through_l2 / card.l2_bytes_per_cycle,
            "dram": touched / card.dram_bytes_per_second * card.hertz,
        }

    def _cycles_alone(self, sharers):
        """The time of all warps in turn, each with a scheduler to itself."""
        counts = self.launch.counts
        runs = np.maximum(counts["runs"], 1)
        # What another block has read is in L1 if that block was on the same multiprocessor.
        first = counts["launch_misses"]
        misses = first + (counts["block_misses"] - first) / sharers
        replays = counts["shared_passes"] - counts["shared_runs"]
        replays += counts["lines"] - counts["global_runs"]
        delays = ((misses * MISS_LATENCY + 2 * replays) / runs).tolist()
        # For each scoreboard: when its result comes, and how often it is set.
        total, now, pending = 0, 0, [(0, 0)] * 8
        for code, count in self.code:
            for machine in code:
                ready, often = max([(now, 0), *(pending[i] for i in _bits(machine.waits))])
                # A loop waits only once for what was loaded before it.
                total += (ready - now) * min(often, count)
                pipe = pipe_of(machine.opcode)
                latency = LATENCY.get(pipe, OTHER_LATENCY)
                if pipe in ("shared", "global") and machine.origin is not None:
                    latency += delays[machine.origin]
                pending[machine.sets] = max(pending[machine.sets], (ready + latency, count))
                stall = max(1, machine.stall) + JUMP_LATENCY * machine.opcode.startswith("BR")
                total, now = total + stall * count, ready + stall
        return total


@cache
def _bits(mask):
    return [bit for bit in range(mask.bit_length()) if mask >> bit & 1]


@cache
def _function_names(module):
    mangled = sorted(set(module.program.strings.values()))
    run = subprocess.run(
        ["c++filt", "-p"], input="\n".join(mangled), text=True, capture_output=True
    )
    names = {}
    for symbol, name in zip(mangled, run.stdout.split("\n")):
        while (shorter := re.sub(r"<[^<>]*>|\([^()]*\)|\{[^{}]*\}", "", name)) != name:
            name = shorter
        names[symbol] = "" if "operator" in name else name.rpartition("::")[2]
    return names


def summary(costs, units=1, hottest=12):
    """The counts of some launches together, in warp instructions for each of `units`."""
    ptx, totals, pipes, lines, functions = (Counter() for _ in range(5))
    for cost in costs:
        kernel, counts = cost.launch.kernel, cost.launch.counts
        for made, runs in zip(kernel.instructions, counts["runs"].tolist()):
            ptx[ptx_class(made.opcode)] += runs if made.line else 0
        costly = counts[_is_costly(kernel)]
        totals.update({name: int(costly[name].sum()) for name in counts.dtype.names})
        pipes += cost.pipes
        origins = Counter()
        for code, runs in cost.code:
            for machine in code:
                origins[machine.origin] += runs
        names = _function_names(kernel.module)
        for origin, runs in origins.items():
            if stack := origin is not None and kernel.instructions[origin].stack:
                lines[(kernel.module, *stack[0][:2])] += runs
                for name in {names.get(frame[2]) for frame in stack} - {None, ""}:
                    functions[name] += runs

    def each(counter):
        return {name: round(count / units, 1) for name, count in counter.items() if count}

    def shares(counter):
        return [(key, round(runs / pipes.total(), 3)) for key, runs in counter.most_common(hottest)]

    free, _ = ptx.pop("free", 0), ptx.pop("memory", 0)
    ptx.update({space: totals[f"{space}_runs"] for space in ("shared", "global", "local")})
    replays = totals["shared_passes"] - totals["shared_runs"]
    return {
        **each({"ptx": totals["runs"], "free_ptx": free, "machine": pipes.total()}),
        "machine_per_ptx": round(pipes.total() / totals["runs"], 2),
        "active_lanes": round(totals["lanes"] / totals["runs"], 1),
        "ptx_classes": each(ptx),
        "traffic": each(
            {
                "bank_replays": replays,
                "global_bytes": SECTOR_BYTES * totals["sectors"],
                "l2_bytes": SECTOR_BYTES * totals["l2_sectors"],
                "dram_bytes": SECTOR_BYTES * totals["new_sectors"],
            }
        ),
        "machine_pipes": each(pipes),
        "hot_functions": dict(shares(functions)),
        "hot_lines": {key[0].source_line(*key[1:]): share for key, share in shares(lines)},
    }
