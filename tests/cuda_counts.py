"""Counts of what the CUDA path does, taken on the emulator. They are counts, and not speeds."""

import ctypes

from emulator.build import Counts, runtime
from gpu_rcpsp import Evaluator
from gpu_rcpsp.backends import open_backend
from gpu_rcpsp.search.run import Run
from gpu_rcpsp.search.settings import Settings
from helpers import rows_for


def per_schedule(gpu, instance, decoder, rows=4):
    """Barriers, other collectives, shared bytes, and the share of fetched population bytes used."""
    population = gpu.asarray(rows_for(instance, decoder, rows))
    evaluator, counts = Evaluator(instance, decoder, backend="cuda"), runtime().emulator_counts()[0]
    ctypes.memset(ctypes.byref(counts), 0, ctypes.sizeof(Counts))
    runtime().emulator_watch(population.data.ptr)
    evaluator.evaluate(population)
    runtime().emulator_watch(0)
    return {
        "barriers": counts.barriers / rows,
        "collectives": counts.collectives / rows,
        "shared": gpu.launches[-1].shared,
        "coalescing": counts.watched_bytes / (32 * counts.watched_sectors),
    }


def per_stretch(gpu, instance, algorithm, generations, runs):
    """What the host does to take a batch of runs some generations on, after its first ones."""
    backend = open_backend("cuda")
    options = {"population": 4, "improve": 0} if algorithm == "ga-rkv" else {}
    batch = [
        Run(backend, instance, Settings.of(algorithm, 1000, **options), seed)
        for seed in range(runs)
    ]
    jobs = [run.job for run in batch]
    for _ in range(21):
        backend.advance(jobs, 1, 1e6, 1e6)
    gpu.counts.clear()
    backend.advance(jobs, generations, 1e6, 1e6)
    assert jobs[0].generations == 21 + generations
    return dict(gpu.counts)
