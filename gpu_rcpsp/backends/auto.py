"""The backend `auto`: the CPU, which hands work to a GPU where that would end sooner.

The estimates need only be right within a factor of two or so, since near the point at which they
tip, both take about as long.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar, NamedTuple

from ..errors import BackendError
from .cpu import CpuBackend
from .cuda import probe

if TYPE_CHECKING:
    from collections.abc import Callable

    from .base import Backend

# To import CuPy, make a context and load the kernels. The first time ever it takes twice as long.
START_SECONDS = 1.0
# A time limit beside which that start matters little.
LONG_LIMIT_SECONDS = 5.0
_USUAL_ACTIVITIES = 120
_USUAL_PASS_SECONDS = 0.8e-6  # of a list pass on one core
_CORES_OF_A_GPU = 80  # that decode as many rows as a full A100
_LATENCY_FACTOR = 100  # A GPU takes so many times as long as a core for a pass by itself.
_CALL_SECONDS = 3e-4  # for a GPU's launches, copies and waits
_BYTES_PER_SECOND = 8e9  # of a population on its way from the host


def pass_seconds(n: int) -> float:
    """About how long a core takes for a list pass. Profiles grow too in a large project."""
    size = n / _USUAL_ACTIVITIES
    return float(_USUAL_PASS_SECONDS * max(size, size**1.5))


class Workload(NamedTuple):
    """The seconds that some work would take one core, and its longest chain of passes."""

    seconds: float = 0
    chain_seconds: float = 0

    def beside(self, other: Workload) -> Workload:
        return Workload(self.seconds + other.seconds, max(self.chain_seconds, other.chain_seconds))


class AutoBackend(CpuBackend):
    # The seconds that a GPU would have saved this process's evaluators so far.
    _forgone: ClassVar[float] = 0

    def __init__(self, threads: int | None, warn: Callable[[str], None]) -> None:
        super().__init__(threads)
        self._warn = warn
        self._gpu: Backend | None = None
        self._has_none = False

    @property
    def may_have_gpu(self) -> bool:
        return not self._has_none and probe.may_have_gpu()

    def gpu_or_self(self) -> Backend:
        """The GPU, if there is one that works."""
        if not self.may_have_gpu:
            return self
        try:
            return self.gpu()
        except probe.NoGpu:
            self._has_none = True
            return self
        except BackendError as cause:
            return self.instead_of_gpu(cause)

    def gpu(self) -> Backend:
        self._gpu = self._gpu or probe.open_cuda(self.threads)
        return self._gpu

    def instead_of_gpu(self, cause: BackendError) -> AutoBackend:
        """Gives the GPU up for good, with a warning."""
        self._has_none = True
        self._warn(f"a GPU is present, but the CPU is used: {cause}")
        return self

    def is_worth_a_gpu(self, searches: Workload, time_limit: float) -> bool:
        """`time_limit` is the longest that one of them is expected to use up, or 0."""
        return time_limit >= LONG_LIMIT_SECONDS or self._saving(searches) >= 2 * START_SECONDS

    def for_populations(self, work: Workload, nbytes: int) -> Backend:
        """The backend for one call with rows on the host.

        No single call need pay for a GPU's start. It is made once the calls together would have.
        """
        saving = self._saving(work) - _CALL_SECONDS - nbytes / _BYTES_PER_SECOND
        if saving <= 0:
            return self
        AutoBackend._forgone += saving
        is_paid_for = probe.has_started_cuda() or self._forgone >= START_SECONDS
        return self.gpu_or_self() if is_paid_for else self

    def _saving(self, work: Workload) -> float:
        on_gpu = max(work.seconds / _CORES_OF_A_GPU, work.chain_seconds * _LATENCY_FACTOR)
        return work.seconds / self.threads - on_gpu
