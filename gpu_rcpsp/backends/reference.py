"""A backend that decodes by the NumPy definition. Its searches breed with the CPU's operators."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from .._cpu import run_stage
from . import definition
from .base import Decoded, Job, Population
from .cpu import CpuBackend
from .layout import Decoding
from .layout.header import constant


class ReferenceBackend(CpuBackend):
    name = "reference"

    @cached_property
    def device(self) -> str:
        return f"NumPy {np.__version__}"

    def _decode(self, population: Population, decoding: Decoding, starts: bool) -> Decoded:
        loaded, rows = population
        outputs = population.blank_outputs(decoding, starts)
        for i, row in enumerate(rows):
            if definition.fault(loaded.instance, decoding, row):
                return Decoded(outputs, i)
            definition.decode_into(outputs, i, loaded.instance, decoding, row, loaded.ticks)
        return Decoded(outputs, len(rows))

    def _run(self, job: Job, generations: int, seconds: float, threads: int) -> None:
        def run(stage: str) -> None:
            run_stage(job.state.address, constant(stage), self.path)

        run("BREED")
        job.stages.decode_by_definition(job)
        run("ASSESS")
        run("SELECT")
