"""A backend that decodes by the NumPy definition. Its searches breed with the CPU's operators."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from .._cpu import run_stage
from . import definition
from .base import Decoded, Job, Loaded, blank_outputs
from .cpu import CpuBackend
from .layout import Decoding
from .structs import CONSTANTS


class ReferenceBackend(CpuBackend):
    name = "reference"

    @cached_property
    def device(self) -> str:
        return f"NumPy {np.__version__}"

    def _decode(self, loaded: Loaded, decoding: Decoding, rows: Any, starts: bool) -> Decoded:
        arrays = blank_outputs(loaded, decoding, len(rows), starts)
        for i, row in enumerate(rows):
            if definition.fault(loaded.instance, decoding, row):
                return Decoded(arrays, i)
            outputs = definition.outputs(loaded.instance, decoding, row)
            for name, array in arrays.items():
                array[i] = outputs[name]
        return Decoded(arrays, len(rows))

    def _run(self, job: Job, generations: int, seconds: float, deadline: float) -> None:
        def run(stage: str) -> None:
            run_stage(job.state.address, CONSTANTS[stage], self.path)

        run("BREED")
        job.stages.define(job)
        run("ASSESS")
        run("SELECT")
