"""A real sweep on a device whose kernels replay traces, and add up their modelled time.

So the batches are those that the sweep forms, in which runs begin, scout, breed and end at
different times. The host's work is all done, and is measured.
"""

import shutil
import tempfile
import time
from collections import Counter
from math import ceil, prod
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

from gpu_rcpsp import _cpu, run_sweep
from gpu_rcpsp.backends.cuda import probe, searches
from gpu_rcpsp.backends.layout.header import DTYPES
from gpu_rcpsp.sweep import batches

from ..cupy_module import StandIn
from .cost import LAUNCH_SECONDS, latency_bound, resident_blocks
from .traces import COLUMNS, UNITS, phase_of

# A block that finds nothing to do takes some 40 instructions, with three loads one after the other.
_IDLE = {"blocks": 1, "issue": 10, "alu": 12, "memory": 5, "all_blocks": 800}
# A search's scenarios are larger. No replay reads them, and a batch's would not fit the host.
_MOST_STORED_BYTES = 2**21
_IDLE_LOAD = np.array([_IDLE.get(column, 0) for column in COLUMNS], float)


class Replayed(NamedTuple):
    runs: int
    schedules: int
    card_seconds: float
    host_seconds: float  # of one core
    gap_seconds: float  # those of them in which the card waits between two slices
    by_bound: Counter  # the card's seconds, by kernel and by what bounds it
    calls: Counter  # of the device, by kind


class _Array:
    def __init__(self, gpu, values):
        self._gpu, self.values = gpu, values
        self.data = SimpleNamespace(ptr=values.ctypes.data)

    def __len__(self):
        return len(self.values)

    def __getitem__(self, span):
        return _Array(self._gpu, self.values[span])

    def set(self, host, stream=None):
        """The host's part is a copy into the driver's buffer, unless its own is pinned."""
        gpu = self._gpu
        gpu.note("upload")
        if not np.shares_memory(host, gpu.pinned):
            gpu.staging[: len(host)] = host
        begin = time.thread_time()
        if len(host) < _MOST_STORED_BYTES:
            self.values[:] = host
        gpu.own_seconds += time.thread_time() - begin

    def get(self, stream=None, out=None, blocking=True):
        self._gpu.note("download")
        if out is None:
            self._gpu.note("wait")
            return self.values.copy()
        out[:] = self.values


class ReplayGpu(StandIn):
    def __init__(self, card, traces):
        """`traces` are by the instances' content hashes."""
        super().__init__(card, card.gigabytes << 30, devices=1)
        self._traces = traces
        self._loads = np.concatenate([trace.loads for trace in traces.values()])
        self._entries = np.concatenate([trace.entries for trace in traces.values()])
        ends = np.cumsum([len(trace.loads) for trace in traces.values()])
        self._spans = dict(zip(traces, zip([0, *ends], ends)))
        self._registers = {k: v for trace in traces.values() for k, v in trace.registers.items()}
        self.seconds, self.by_bound, self.own_seconds, self.schedules = 0, Counter(), 0, 0
        self.gap_seconds, self._idle_since = 0, None
        self._runs, (self.staging, self.pinned) = None, np.ones((2, 2**26), np.uint8)
        self.cuda.alloc_pinned_memory = lambda size: self.pinned  # One thread needs one at a time.

    def now(self):
        return self.seconds + 1

    def note(self, kind, stream=None):
        self.counts[kind] += 1
        if kind == "wait" and stream and stream is not self.null:  # the end of a slice
            self._idle_since = time.thread_time() - self.own_seconds

    def empty(self, shape, dtype):
        self.note("allocation")
        return _Array(self, np.empty(shape, dtype))

    def RawModule(self, *, code, options):
        def get_function(name):
            return lambda *arguments, **shared: self._timed(name, *arguments, **shared)

        return SimpleNamespace(compile=lambda: None, get_function=get_function)

    def follow(self, batch):
        """The launches from now on are this batch's."""
        if self._runs and self._runs.batch is batch:
            return
        begin = time.thread_time()
        runs = [(job, run) for job in batch.jobs for run in job.running]
        spans = np.array([self._spans[job.loaded.instance.content_hash] for job, _ in runs])
        if not hasattr(batch, "replayed"):
            places = spans[:, 0] + [job.progress.generations for job, _ in runs]
            batch.replayed = SimpleNamespace(runs=runs, places=places, ends=spans[:, 1])
        self._runs = SimpleNamespace(batch=batch, **vars(batch.replayed))
        self.own_seconds += time.thread_time() - begin

    def _timed(self, name, grid, block, arguments, shared_mem=0):
        begin = time.thread_time()
        self.note("launch")
        if self._idle_since and name != "evaluate_policies":
            self.gap_seconds += begin - self.own_seconds - self._idle_since
            self._idle_since = None
        if name == "evaluate_policies":  # for a report, which is left out of the model
            _cpu.evaluate(arguments[0].data.ptr, _cpu.vector_paths()[0], 1)
        else:
            own = self._runs
            assert grid[1] == len(own.runs), "a launch has been cut into bands"
            going = np.flatnonzero(own.places < own.ends)
            self._add_time(name, own.places[going], grid, prod(block), shared_mem)
        if "select" in name:
            self._end_generation(arguments[0].values.view(DTYPES["SearchEntry"]), going)
        self.own_seconds += time.thread_time() - begin

    def _add_time(self, name, places, grid, threads, shared_bytes):
        """Several warps in a block are not taken to shorten it, but they do take its registers."""
        card, blocks = self.card, prod(grid)
        loads = self._loads[places, phase_of(name)]
        total = np.minimum(grid[0] / np.maximum(loads[:, 0], 1), 1) @ loads  # It may be cut short.
        total = dict(zip(COLUMNS, total + max(blocks - total[0], 0) * _IDLE_LOAD))
        each = ceil(blocks / card.multiprocessors)
        bounds = {unit: total[unit] * each / blocks for unit in UNITS}
        bounds |= {traffic: total[traffic] for traffic in ("l2", "dram")}
        resident = resident_blocks(self._registers[name], threads, shared_bytes, card)
        longest = loads[:, -1].max(initial=0)
        bounds["latency"] = latency_bound(each, resident, total["all_blocks"] / blocks, longest)
        bound = max(bounds, key=bounds.get)
        seconds = LAUNCH_SECONDS + bounds[bound] / card.hertz
        self.seconds += seconds
        self.by_bound[name, bound] += seconds

    def _end_generation(self, entries, going):
        own = self._runs
        for field in "progress", "scouts":
            entries[field][going] = self._entries[field][own.places[going]]
        own.places[going] += 1
        for index in going[own.places[going] == own.ends[going]]:
            job, run = own.runs[index]
            trace = self._traces[job.loaded.instance.content_hash]
            self.schedules += trace.schedules
            for path, contents in trace.results.items():
                job.state._memory.values[job.state.block.span(path).of_copy(run)] = contents


def replay(card, traces, files, copies, seeds, settings):
    """Sweeps so many copies of each file. The card never waits for the host to start a run."""
    gpu, launch = ReplayGpu(card, traces), searches.Batch.launch

    def followed(batch, *arguments):
        gpu.follow(batch)
        launch(batch, *arguments)

    def served(batch, prepare=batches.Batch._prepare):
        """A host that keeps up has the next runs ready, so that time is no gap between slices."""
        gpu._idle_since = None
        prepare(batch)

    with (
        tempfile.TemporaryDirectory() as folder,
        patch.dict("sys.modules", cupy=gpu),
        patch.object(probe, "_process", probe._Process()),
        patch.object(searches.Batch, "launch", followed),
        patch.object(batches.Batch, "_prepare", served),
        patch.object(batches, "_SERVING_SECONDS", float("inf")),
    ):
        paths = [
            shutil.copy(file, Path(folder, f"{copy}_{Path(file).name}"))
            for file in files
            for copy in range(copies)
        ]
        begin = time.process_time()
        out = Path(folder, "runs.db")
        tally = run_sweep(paths, out, seeds=range(seeds), backend="cuda", threads=1, **settings)
        host_seconds = time.process_time() - begin - gpu.own_seconds
    assert not tally.errors, tally.errors
    return Replayed(
        tally.completed,
        gpu.schedules,
        gpu.seconds,
        host_seconds,
        gpu.gap_seconds,
        gpu.by_bound,
        gpu.counts,
    )
