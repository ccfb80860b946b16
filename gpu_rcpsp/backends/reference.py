"""A backend that decodes by the NumPy definition. Its searches breed with the CPU's operators."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from .._cpu import run_stage
from . import definition
from .base import Decoded, Job, Loaded
from .cpu import CpuBackend
from .layout import Decoding
from .structs import CONSTANTS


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
            run_stage(job.state.address, CONSTANTS[stage], self.path)

        run("BREED")
        job.stages.define(job)
        run("ASSESS")
        run("SELECT")
