"""A backend that decodes by the NumPy definition. Its searches breed with the CPU's operators."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from .. import _cpu
from ..layout import Decoding
from ..structs import CONSTANTS
from . import definition
from .base import Decoded, Job, Loaded
from .cpu import CpuBackend


class ReferenceBackend(CpuBackend):
    name = "reference"

    @cached_property
    def device(self) -> str:
        return f"NumPy {np.__version__}"

    def _decode(self, loaded: Loaded, decoding: Decoding, rows: Any, starts: bool) -> Decoded:
        instance = loaded.instance
        makespans = np.zeros(len(rows), np.int32)
        times = np.zeros((len(rows), len(instance)), np.int32)
        for i, row in enumerate(rows):
            if definition.fault(instance, decoding, row):
                return Decoded(makespans, None, i)
            schedule, _ = definition.decode(instance, decoding, row)
            makespans[i], times[i] = schedule.makespan, schedule.start
        return Decoded(makespans, times if starts else None, len(rows))

    def _run(self, job: Job, generations: int, seconds: float, deadline: float) -> None:
        def run(stage: str) -> None:
            _cpu.run_stage(job.state.address, CONSTANTS[stage], self.path)

        run("BREED")
        _decode_brood(job) if job.algorithm == "memetic" else _decode_offspring(job)
        run("ASSESS")
        run("SELECT")


def _decode_offspring(job: Job) -> None:
    instance, read, values = job.loaded.instance, job.state.read, job.state.block.values
    decoding = replace(job.decoding, improve=read("offspring.improve").item())
    # The two populations exchange roles in every generation.
    genes = read("parents" if job.generations % 2 else "offspring.rows")
    genes = genes.view(np.float32).reshape(job.children, -1)
    starts = read("offspring.starts").reshape(job.children, -1)
    for i in range(values["elite"] if job.generations else 0, read("search.children").item()):
        schedule, read("offspring.passes")[i] = definition.decode(instance, decoding, genes[i])
        read("offspring.makespans")[i], starts[i] = schedule.makespan, schedule.start


def _decode_brood(job: Job) -> None:
    instance, read = job.loaded.instance, job.state.read
    n = len(instance)
    orders, finishes = read("orders").reshape(-1, 2, n), read("finishes").reshape(-1, 2, n)
    genes = read("genes").view(np.float32).reshape(-1, 2 * n)
    for i, child in enumerate(read("brood")[: read("search.children").item()]):
        order = orders[child["record"], child["direction"]]
        if child["has_genes"]:
            schedule = definition.priority_pass(instance, job.decoding, genes[i])
        else:
            schedule = definition.list_pass(instance, order, bool(child["direction"]))
        order[:], finishes[i, child["direction"]] = schedule.order, schedule.finish
        child["latest"] = schedule.makespan
