"""Compares a kernel with the CPU before its first use, against silently wrong results.

The comparison is on a small instance that takes the same variant of the kernel, so nothing is
compiled for it that is not about to run anyway.
"""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from ...errors import BackendError, UnfitDevice
from ...model.instance import Instance
from ...model.uncertainty.ticks import Ticks
from .. import clock
from ..base import ALWAYS, Backend, Job, Loaded, Plan
from ..comparison import compare_decodings
from ..cpu import CpuBackend
from ..layout.decoding import Decoding
from ..layout.header import LONGEST_SLOTTED
from .backend import CudaBackend
from .device import Device, Kernel
from .source import Variant

if TYPE_CHECKING:
    from .searches import Batch

_ACTIVITIES = 16
_ROWS = 3
_SCENARIOS = 16  # as many as a search's trial takes at the default budget
_ANY_GENERATIONS = 2**30
_LONG_SECONDS = 3600


class SelfChecks:
    """The `Checks` of a backend that users get. A device remembers what has passed."""

    def evaluation(self, device: Device, kernel: Kernel, decoding: Decoding) -> None:
        trial = Decoding(decoding.decoder, min(decoding.improve, 1))
        if (kernel, trial) in device.checked:
            return
        assert kernel.variant
        with _on_trial(device, [kernel]):
            if (kernel, trial) in device.checked:  # by another thread, while this one waited
                return
            backend = _TrialBackend(device, kernel.variant)
            instance, ticks = trial_instance(kernel.variant, is_dense=True)
            compare_decodings(backend, CpuBackend(1), instance, ticks, [trial], _ROWS)
            device.checked.add((kernel, trial))

    def search(self, device: Device, batch: Batch) -> None:
        kernels = batch.kernels
        if device.checked.issuperset(kernels):
            return
        variants = {kernel.variant for kernel in kernels if kernel.variant}
        # Searches launch the same kernels if they agree in looking ahead and in their beams.
        trials = {
            (stages.looking_ahead == ALWAYS, stages.scouts and stages.scouts.is_small): stages.trial
            for stages in (job.stages for job in batch.jobs)
        }
        with _on_trial(device, kernels):
            for ((_, has_small_beams), trial), variant in product(trials.items(), variants):
                _compare_search(device, trial, variant, is_dense=not has_small_beams)
        assert device.checked.issuperset(kernels), "a trial has left out a kernel"


@contextmanager
def _on_trial(device: Device, kernels: list[Kernel]) -> Iterator[None]:
    """Compiles the kernels. Any failure of the device from then on makes it unfit for good."""
    try:
        with clock.stopped(), device.checking, device.errors():
            device.compile(kernels)
            yield
    except BackendError as cause:
        device.fault = str(cause)
        raise UnfitDevice(device.fault) from cause


class NoChecks:
    """The `Checks` of a trial. They only note the kernels that its searches launch."""

    def __init__(self) -> None:
        self.kernels: set[Kernel] = set()

    def evaluation(self, device: Device, kernel: Kernel, decoding: Decoding) -> None:
        return

    def search(self, device: Device, batch: Batch) -> None:
        self.kernels.update(batch.kernels)


class _TrialBackend(CudaBackend):
    def __init__(self, device: Device, variant: Variant) -> None:
        self.notes = NoChecks()
        self.allows_shared = variant.in_shared
        super().__init__(device.cupy, lambda: device, self.notes)


def _compare_search(
    device: Device, trial: Callable[[Loaded], Plan], variant: Variant, is_dense: bool
) -> None:
    backend = _TrialBackend(device, variant)
    instance, ticks = trial_instance(variant, is_dense)
    vars(instance)["lower_bound"] = 0  # so that the search takes all its generations

    def search_on(side: Backend) -> tuple[Job, list[object]]:
        job = Job(trial(side.load(instance, ticks)), [1], side)
        while job.running:
            side.launch([job], _ANY_GENERATIONS, _LONG_SECONDS)()
        return job, [job.state.read(path).tolist() for path in job.stages.outcome]

    job, ours = search_on(backend)
    _, theirs = search_on(CpuBackend(1))
    if ours != theirs:
        raise BackendError(
            f"cuda on {device.name} disagrees with the cpu backend on the {job.stages.kernels} "
            "search"
        )
    device.checked.update(backend.notes.kernels)


def trial_instance(variant: Variant, is_dense: bool) -> tuple[Instance, Ticks | None]:
    """A small instance that takes this variant, with scenarios if the variant is a policy's.

    In a dense one, an activity has more predecessors than a record holds or a small beam counts.
    """
    profile = variant.profile
    n = _ACTIVITIES
    modes = 2 if variant.has_modes else 1
    capacity = 200 if profile == "slots" else 12  # Four of the first do not fit one word.
    durations = 1 + _scattered((n * modes,), 3)
    if profile == "breakpoints":
        durations[:modes] = LONGEST_SLOTTED + 1
    arcs = [(j // 2, j) for j in range(n // 4, n)]
    if profile == "events" or (is_dense and profile != "small-events"):
        arcs += [(j, n - 1) for j in range(4)]
    instance = Instance(
        durations,
        _scattered((n * modes, 4), capacity // 2),
        [capacity] * 4,
        arcs,
        links=[(0, 1, "SS", 1)] if variant.is_timed else (),
        max_lags=[(n // 2, n // 2 + 1, "SS", 1)] if profile == "timed" else (),
        modes=[modes] * n,
    )
    if not variant.is_policy:
        return instance, None
    scenarios = durations * (50 + _scattered((_SCENARIOS, len(durations)), 150)) / 100
    return instance, Ticks.of(instance, scenarios)


def _scattered(shape: tuple[int, ...], bound: int) -> np.ndarray:
    """Random numbers below the bound. Importing NumPy's generators takes longer than a trial."""
    draw = random.Random(1).random
    return np.reshape([int(bound * draw()) for _ in range(math.prod(shape))], shape)
