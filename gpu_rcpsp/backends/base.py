"""What the evaluator and the searches ask of a backend."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np

if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from numpy.typing import NDArray

    from ..model.instance import Instance
    from .layout import Decoding
    from .structs import Block


class Resident(Protocol):
    """A block in a backend's memory, for as long as this object lives."""

    block: Block
    address: int

    def read(self, name: str) -> NDArray[Any]:
        """A field or array of the block, on the host."""

    def write(self, name: str, value: int) -> None: ...


class Loaded(NamedTuple):
    instance: Instance
    tables: Resident


class Population(NamedTuple):
    """Some rows of a decoding's width. On the host they may be any real numbers in any layout, and
    on a device they are as kernels read them."""

    loaded: Loaded
    rows: Any


class Decoded(NamedTuple):
    """The arrays that `Decoding.outputs` names, where the population was.

    From `first_invalid` on, if that is a row, they are void.
    """

    arrays: dict[str, Any]
    first_invalid: int

    @property
    def makespans(self) -> Any:
        return self.arrays["makespans"]


def blank_outputs(
    loaded: Loaded, decoding: Decoding, count: int, starts: bool, arrays: Any = np
) -> dict[str, Any]:
    shapes = decoding.outputs(loaded.instance, count, starts)
    return {name: arrays.empty(shape, np.int32) for name, shape in shapes.items()}


class Stages(NamedTuple):
    """What a backend must know of an algorithm's generations."""

    kernels: str  # on a GPU, the prefix of `_children`, `_select` and perhaps `_look_ahead`
    children: int  # the most in a generation
    members: int  # the most in its population
    decoding: Decoding  # of its genes
    define: Callable[[Job], None]  # the stage DECODE, by the NumPy definition
    looking_ahead: int = 0  # so many first generations may have passes that look ahead
    sides: int = 1  # how often a child is decoded


@dataclass
class Job:
    """A search in a backend's memory, and what the host knows of it."""

    loaded: Loaded
    state: Resident
    stages: Stages
    generations: int = 0
    schedules: int = 0
    makespan: int = 0
    stop: int = 0
    time_share: int = 0
    deadline: float = math.inf  # by `clock.now`

    def update(self, progress: Any) -> None:
        self.generations, self.schedules, self.makespan, self.stop = progress.item()


class Backend(Protocol):
    name: str
    # How long it works before the host looks again: for Ctrl-C, the clock, and finished runs.
    slice_seconds: float

    @property
    def device(self) -> str:
        """The hardware, for people to read."""

    @property
    def unit(self) -> int:
        """Which of several devices the calling thread works on. Each needs its own `load`."""

    @property
    def width(self) -> int:
        """How many individuals it takes to keep the hardware busy."""

    def free_memory(self) -> int: ...

    def place(self, block: Block) -> Resident: ...

    def load(self, instance: Instance) -> Loaded: ...

    def evaluate(
        self, populations: Sequence[Population], decoding: Decoding, starts: bool
    ) -> list[Decoded]: ...

    def launch(self, jobs: Sequence[Job], generations: int, seconds: float) -> Callable[[], None]:
        """Sets out to take each job on by 1 to `generations` generations, in about `seconds`.

        The function returned must be called: it waits for the work and updates the jobs. A
        backend may cut a generation short at a job's deadline, which ends that search.
        """
