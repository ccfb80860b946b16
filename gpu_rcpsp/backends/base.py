"""What the evaluator and the searches ask of a backend."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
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
    from .layout.block import Block, Record
    from .layout.decoding import Decoding, Evaluation, Outputs
    from .layout.tables import Tables

THREAD_WIDTH = 32  # the individuals that a thread of the CPU decodes side by side
ALWAYS = 2**62  # generations


class Resident(ABC):
    """A block in a backend's memory, for as long as this object lives."""

    block: Block
    address: int

    @abstractmethod
    def download(self, span: slice) -> NDArray[np.uint8]:
        """These bytes on the host. If they are there anyway, they are a view."""

    @abstractmethod
    def upload(self, span: slice, contents: NDArray[np.uint8]) -> None: ...

    def read(self, path: str, copy: int = 0) -> np.ndarray:
        """A member or an array of the block."""
        span = self.block.span(path)
        return self.download(span.of_copy(copy)).view(span.dtype)

    def read_all(self, *paths: str) -> list[np.ndarray]:
        """For each path, a table with a row for each copy. It takes one transfer."""
        copies = self.block.copies
        spans = list(map(self.block.span, paths))
        memory = self.download(slice(max(span.of_copy(copies - 1).stop for span in spans)))
        return [span.table_in(memory, copies) for span in spans]

    def write(self, path: str, value: int, copy: int = 0) -> None:
        span = self.block.span(path)
        self.upload(span.of_copy(copy), np.array([value], span.dtype).view(np.uint8))


class Loaded(NamedTuple):
    instance: Instance
    tables: Resident
    ticks: Ticks | None = None  # the scenarios in its tables

    @property
    def record(self) -> Tables:
        """Its tables, as the host made them."""
        return cast("Tables", self.tables.block.record)

    def spread(self) -> Spread:
        if self.ticks is None:
            return PLANNED
        tables = self.record
        assert tables.scenarios
        count = self.ticks.scenarios_per_row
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
    # The stage DECODE on a state as it stands, for the reference backend.
    decode_by_definition: Callable[[Job, Record], None]
    # Plans a short search of a small instance that launches the same kernels, to check a GPU by.
    trial: Callable[[Loaded], Plan]
    outcome: tuple[str, ...]  # the members by which that search is compared with the CPU's
    looking_ahead: int = 0  # so many first generations may have passes that look ahead
    sides: int = 1  # how often a child is decoded
    scouts: ScoutStage | None = None


class Plan(NamedTuple):
    """A run's first state, but for its seed."""

    loaded: Loaded
    state: Block
    progress: SearchProgress
    stages: Stages
    paced_by_time: bool = False


class Job:
    """Runs of one plan in a backend's memory, and what the host knows of them.

    The state has a copy for each seed, and the runs are numbered as those are.
    """

    def __init__(self, plan: Plan, seeds: Sequence[int], backend: Backend) -> None:
        self.loaded = plan.loaded
        self.stages = plan.stages
        self.state = backend.place(plan.state.repeated("search.seed", seeds))
        step = plan.state.image_bytes
        # The addresses of the runs that the kernels have not ended, and the numbers of the others.
        self.running = {run: self.state.address + run * step for run in range(len(seeds))}
        self.ended: list[int] = []
        self.seconds = [0.0] * len(seeds)  # for which the backend has worked on each
        self.progress = plan.progress  # of the first run in the last slice
        self.is_done_scouting = False  # as far as a GPU's host has heard
        self.time_share = 0  # of WHOLE_SHARE
        self.deadline = math.inf  # by `clock.now`

    def end(self, run: int) -> None:
        self.ended.append(run)
        del self.running[run]

    def fetch_progress(self, run: int = 0) -> None:
        self.progress = SearchProgress(*self.state.read("search.progress", run).item())

    def cut_generation(self, most_children: int) -> None:
        for run in self.running:
            planned = self.state.read("search.child_count", run).item()
            self.state.write("search.child_count", min(most_children, planned), run)

    def found(self, runs: Sequence[int] = (0,)) -> Found:
        """What these runs have found so far. It takes one transfer."""
        names = ["progress", "history_size", "history", "best_starts"]
        if self.loaded.instance.has_modes:
            names.append("best_modes")
        tables = self.state.read_all(*(f"search.{name}" for name in names))
        rows = np.array(runs)
        progress, sizes, history, starts, *modes = tables
        sizes = sizes[rows, 0]
        return Found(
            progress=progress[rows, 0],
            improvements=history[:, : sizes.max()][rows],
            improvement_counts=sizes,
            starts=starts[rows],
            modes=modes[0][rows] if modes else None,
        )


class Found(NamedTuple):
    """The best schedules of some runs, with a row for each."""

    progress: np.ndarray  # of `SearchProgress`
    improvements: np.ndarray  # the same, for each generation that improved the makespan
    improvement_counts: NDArray[np.int32]  # beyond which those rows are void
    starts: NDArray[np.int32]
    modes: NDArray[np.int32] | None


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
        """Sets out to take each run on by 1 to `generations` generations, in about `seconds`.

        The function returned must be called: it waits for the work and updates the jobs. A
        backend may cut a generation short at a job's deadline, which ends that search.
        """
