"""What the evaluator and the searches ask of a backend."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, Protocol, cast

import numpy as np

from ..model.rounding import divide_up
from .layout.decoding import PLANNED, Spread
from .layout.search_state import SearchProgress

if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from numpy.typing import NDArray

    from ..boundaries import CuPy, EitherArray
    from ..model.instance import Instance
    from ..model.uncertainty.ticks import Ticks
    from .layout.block import Block
    from .layout.decoding import Decoding, Evaluation, Outputs
    from .layout.tables import Tables

THREAD_WIDTH = 32  # the individuals that a thread of the CPU decodes side by side


class Resident(Protocol):
    """A block in a backend's memory, for as long as this object lives."""

    block: Block
    address: int

    def read(self, path: str) -> np.ndarray:
        """A member or an array of the block, on the host."""

    def write(self, path: str, value: int) -> None: ...


class Loaded(NamedTuple):
    instance: Instance
    tables: Resident
    ticks: Ticks | None = None  # the scenarios in its tables

    @property
    def record(self) -> Tables:
        """Its tables, as the host made them."""
        return cast("Tables", self.tables.block.record)

    def spread(self, scenarios: int | None = None) -> Spread:
        """Of a row that takes so many of its scenarios, or else all."""
        if self.ticks is None:
            return PLANNED
        tables = self.record
        assert tables.scenarios
        count = scenarios or len(self.ticks.durations)
        return Spread(count, divide_up(count, tables.scenarios.bundle_size))


class Population(NamedTuple):
    """Some rows of a decoding's width.

    On the host they may be any real numbers in any layout. On a device they are as kernels read
    them.
    """

    loaded: Loaded
    rows: EitherArray

    def output_forms(self, decoding: Decoding, starts: bool) -> Outputs:
        loaded = self.loaded
        return decoding.output_forms(loaded.instance, len(self.rows), starts, loaded.spread())

    def output_bytes(self, decoding: Decoding, starts: bool) -> int:
        return sum(form.nbytes for form in self.output_forms(decoding, starts).wanted())

    def blank_outputs(self, decoding: Decoding, starts: bool, library: CuPy = np) -> Outputs:
        """`library` is NumPy or CuPy."""
        return self.output_forms(decoding, starts).each(lambda form: library.empty(*form))

    def evaluation(self, decoding: Decoding, address: int, outputs: Outputs) -> Evaluation:
        """Given the addresses of the rows, which are as kernels read them, and of the outputs."""
        instance, tables, _ = self.loaded
        item_bytes = self.rows.itemsize
        spread = self.loaded.spread()
        return decoding.evaluation(
            instance, tables.address, len(self.rows), address, outputs, item_bytes, spread
        )


class Decoded(NamedTuple):
    """The outputs lie where the population did. From the row `first_invalid` on, they are void."""

    outputs: Outputs
    first_invalid: int


class ScoutStage(NamedTuple):
    """The children whose lists beams make at first. On a GPU that is a kernel of its own."""

    scouts: int
    most_width: int
    is_small: bool


class Stages(NamedTuple):
    """What a backend must know of an algorithm's generations."""

    kernels: str  # on a GPU, the prefix of `_children`, `_select` and perhaps `_look_ahead`
    children: int  # the most in a generation
    members: int  # the most in its population
    decoding: Decoding  # of its genes
    decode_by_definition: Callable[[Job], None]  # the stage DECODE, for the reference backend
    looking_ahead: int = 0  # so many first generations may have passes that look ahead
    sides: int = 1  # how often a child is decoded
    scouts: ScoutStage | None = None


@dataclass
class Job:
    """A search in a backend's memory, and what the host knows of it."""

    loaded: Loaded
    state: Resident
    stages: Stages
    progress: SearchProgress
    is_done_scouting: bool = False  # as far as a GPU's host has heard
    time_share: int = 0  # of WHOLE_SHARE
    deadline: float = math.inf  # by `clock.now`

    def fetch_progress(self) -> None:
        self.progress = SearchProgress(*self.state.read("search.progress").item())

    def send_time_share(self) -> None:
        if self.time_share:  # It stays 0 in a search that time does not pace.
            self.state.write("search.time_share", self.time_share)

    def cut_generation(self, most_children: int) -> None:
        planned = self.state.read("search.child_count").item()
        self.state.write("search.child_count", min(most_children, planned))

    def best_starts(self) -> NDArray[np.int32]:
        return self.state.read("search.best_starts").copy()

    def best_modes(self) -> NDArray[np.int32]:
        return self.state.read("search.best_modes").copy()

    def improvements(self) -> list[tuple[int, int, int, int]]:
        """The fields of a `SearchProgress` for each generation that improved the makespan."""
        count = self.state.read("search.history_size").item()
        return list(self.state.read("search.history")[:count].tolist())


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

    def load(self, instance: Instance, ticks: Ticks | None = None) -> Loaded: ...

    def evaluate(
        self, populations: Sequence[Population], decoding: Decoding, starts: bool
    ) -> list[Decoded]: ...

    def launch(self, jobs: Sequence[Job], generations: int, seconds: float) -> Callable[[], None]:
        """Sets out to take each job on by 1 to `generations` generations, in about `seconds`.

        The function returned must be called: it waits for the work and updates the jobs. A
        backend may cut a generation short at a job's deadline, which ends that search.
        """
