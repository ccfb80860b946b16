"""Whole runs on the executor, with the modelled cost of each generation's launches."""

import pickle
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

from gpu_rcpsp.backends import open_backend
from gpu_rcpsp.backends.cuda import searches, source
from gpu_rcpsp.backends.layout.header import DTYPES
from gpu_rcpsp.search.planner import Planner
from gpu_rcpsp.search.run import Run

from .. import build
from . import cost

UNITS = "issue", "memory", *cost.RATES
# The columns of a launch's load. All are cycles but the first, and all add up but the last.
COLUMNS = "blocks", *UNITS, "l2", "dram", "all_blocks", "longest_block"
PHASES = "scouts", "children", "select"
_RESULTS = "search.history_size", "search.history", "search.best_starts"


class Trace(NamedTuple):
    loads: np.ndarray  # [generation][phase][column]
    entries: np.ndarray  # [generation]: what the host reads back after it
    results: dict  # the bytes of some members of the last state
    registers: dict  # by kernel
    seconds: float  # of the run by itself
    schedules: int


def phase_of(kernel):
    return 0 if "scouts" in kernel else 2 if "select" in kernel else 1


def trace_of(gpu, instance, settings, is_alone):
    """Seed 1's. Unless it `is_alone`, each block has one warp, as in a full batch."""
    code = [Path(file).read_text() for file in (cost.__file__, __file__)]
    key = instance.content_hash, settings, settings.algorithm.version, gpu.card, is_alone
    path = build.cached(source.source([]), build.nvrtc_version(), code, key).with_suffix(".trace")
    if not path.exists():
        warps = {} if is_alone else {"_SCOUT_WARPS": 1, "_SELECT_WARPS": 1}
        with patch.dict(vars(searches), warps):
            build.store(path, pickle.dumps(_record(gpu, instance, settings)))
    return pickle.loads(path.read_bytes())


def _record(gpu, instance, settings):
    backend = open_backend("cuda")
    run = Run(Planner(backend), instance, settings, seed=1)
    job, launches = run.search.job, []
    loads, entries, registers, seconds = [], [], {}, 0
    while job.running:
        gpu.observe = launches.append
        backend.launch([job], 1, 1)()
        gpu.observe = lambda _: None
        loads.append(np.zeros((len(PHASES), len(COLUMNS))))
        for launch in launches:
            own = cost.Cost(launch, gpu.card)
            loads[-1][phase_of(own.name)] = _load_of(own)
            registers[own.name] = cost.registers_of(launch)
            seconds += own.seconds
        launches.clear()
        entries.append((0, tuple(job.progress), 0, not job.is_done_scouting))
    run.search.after_slice()
    if not run.stop:
        raise SystemExit("Only a search of one phase can be modelled, without windows or modes.")
    paths = {*job.stages.outcome, *(() if settings.uncertainty else _RESULTS)}
    results = {path: job.state.read(path).view(np.uint8) for path in paths}
    entries = np.array(entries, DTYPES["SearchEntry"])
    schedules = run.search.progress.schedules
    return Trace(np.array(loads), entries, results, registers, seconds, schedules)


def _load_of(own):
    """In a batch, a run's blocks lie on different multiprocessors, and so share no L1 cache."""
    mean, longest = own.block_cycles(sharers=1)
    blocks = own.launch.blocks
    totals = *own.unit_cycles().values(), *own.traffic_bounds(1).values()
    return blocks, *totals, mean * blocks, longest
