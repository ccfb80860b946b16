"""A backend that decodes by the NumPy definition. Its searches breed with the CPU's operators."""

from __future__ import annotations

from functools import cached_property, partial

import numpy as np

from .._cpu import run_stage
from . import definition
from .base import Decoded, Job, Population
from .cpu import CpuBackend
from .layout import Decoding
from .layout.block import as_it_stands
from .layout.header import constant
from .layout.search_state import Stop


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

    def _run(self, job: Job, run: int, generations: int, seconds: float, threads: int) -> bool:
        def take(stage: str) -> None:
            run_stage(job.running[run], constant(stage), self.path)

        read = partial(job.state.read, copy=run)
        take("BREED")
        job.stages.decode_by_definition(job, as_it_stands(job.state.block.record, read))
        take("ASSESS")
        take("SELECT")
        return bool(read("search.progress.stop").item() != Stop.RUNNING)
