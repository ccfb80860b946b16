"""The decoders and forward-backward improvement in plain NumPy: the readable definition."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..errors import InputError
from ..model.instance import Instance
from ..model.parts.links import gaps_of
from .layout.decoding import Decoding, Outputs
from .layout.header import RATE_UNIT

if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator

    from numpy.typing import NDArray

    from ..model.uncertainty.ticks import Ticks


class Project(NamedTuple):
    """An instance in one choice of modes, with the times that its passes see."""

    instance: Instance
    durations: NDArray[np.integer]
    links: NDArray[np.integer]
    releases: NDArray[np.integer]
    steps: NDArray[np.int64]  # of capacity

    @classmethod
    def of(cls, instance: Instance, modes: NDArray[np.int64] | None) -> Project:
        own = instance.with_modes(modes)
        return cls(own, own.durations, own.links, own.releases, instance.parts.steps_of_passes)

    def in_ticks(self, per_unit: int, durations: NDArray[np.int32]) -> Project:
        links = self.links * [1, 1, 1, per_unit]
        steps = np.column_stack([self.steps[:, 0] * per_unit, self.steps[:, 1:]])
        return Project(self.instance, durations, links, self.releases * per_unit, steps)


class Pass:
    """A schedule under construction.

    A backward one is on the reversed network, and its times are mirrored about `end`.
    """

    def __init__(self, project: Project, backward: bool = False, end: int = 0) -> None:
        instance = project.instance
        self.project = project
        self.instance = instance
        self.backward = backward
        arcs = project.links[:, 1::-1] if backward else project.links[:, :2]
        self.before, self.after = arcs.T
        self.gaps = gaps_of(project.links, project.durations, project.durations)
        self.order: list[int] = []
        self.start = np.zeros(len(instance), np.int64)
        self.finish = np.zeros(len(instance), np.int64)
        self.step_times = project.steps[:, 0]
        self.capacities = project.steps[:, 1:]
        if backward:
            self.gaps += project.durations[self.before] - project.durations[self.after]
            seen = self.step_times < end
            peaks = instance.parts.resources.peaks
            self.step_times = np.append(0, end - self.step_times[seen][::-1])
            self.capacities = np.vstack([self.capacities[seen][::-1], peaks])

    @property
    def makespan(self) -> int:
        """Mirrored, a release time is a stretch that must follow the activity."""
        ends = self.finish + self.project.releases if self.backward else self.finish
        return int(ends.max())

    def candidates(self) -> list[int]:
        waiting = np.ones(len(self.instance), bool)
        waiting[self.order] = False
        waiting[self.after[waiting[self.before]]] = False
        return [int(j) for j in np.flatnonzero(waiting)]

    def ready(self, j: int) -> int:
        arcs = self.after == j
        release = 0 if self.backward else self.project.releases[j]
        return int((self.start[self.before[arcs]] + self.gaps[arcs]).max(initial=release))

    def earliest(self, j: int, floor: int = 0) -> int:
        start = max(self.ready(j), floor)
        duration = int(self.project.durations[j])
        times = np.unique(np.concatenate([self.start, self.finish, self.step_times, [start]]))
        times = times[times >= start]
        capacities = self.capacities[np.searchsorted(self.step_times, times, "right") - 1]
        running = (self.start <= times[:, None]) & (times[:, None] < self.finish)
        use = running @ self.instance.demands.astype(np.int64) + self.instance.demands[j]
        for i in np.flatnonzero((use > capacities).any(axis=1)):
            if times[i] < start + duration:
                start = int(times[i + 1])
        return start

    def place(self, j: int, floor: int = 0) -> None:
        self.start[j] = self.earliest(j, floor)
        self.finish[j] = self.start[j] + self.project.durations[j]
        self.order.append(j)


def list_pass(project: Project, order: Iterable[int], backward: bool = False, end: int = 0) -> Pass:
    schedule = Pass(project, backward, end)
    for j in order:
        schedule.place(int(j))
    return schedule


def ordered_pass(project: Project, order: Iterable[int]) -> Pass:
    schedule = Pass(project)
    floor = 0
    for j in order:
        schedule.place(int(j), floor)
        floor = int(schedule.start[j])
    return schedule


def chosen_modes(
    instance: Instance, decoding: Decoding, row: np.ndarray
) -> NDArray[np.int64] | None:
    """The mode numbers at the end of a row. Genes choose among the modes that can run."""
    if not instance.has_modes:
        return None
    table = instance.parts.modes
    if not decoding.has_genes:
        return row[-len(instance) :].astype(np.int64)
    usable = np.split(table.usable, table.first[1:])
    choices = (np.flatnonzero(own) + 1 for own in usable)
    genes = row[-len(instance) :]
    return np.array(
        [own[min(int(x * np.float32(len(own))), len(own) - 1)] for own, x in zip(choices, genes)]
    )


def priorities(instance: Instance, genes: NDArray[np.float32]) -> NDArray[np.float32]:
    return instance.tails.astype(np.float32) * (np.float32(1) + genes[: len(instance)])


def priority_pass(
    project: Project, instance: Instance, decoding: Decoding, genes: NDArray[np.float32]
) -> Pass:
    """Tails and delays are those of `instance`, whatever the modes."""
    n = len(instance)
    schedule = Pass(project)
    if decoding.has_delays:
        priority = priorities(instance, genes)
        delays = np.floor(genes[n : 2 * n] * decoding.delay_scale(instance)).tolist()
    else:
        priority = genes
        delays = [np.inf if decoding.decoder == "serial" else 0] * n
    when = schedule.ready if decoding.decoder == "parameterized-precedence" else schedule.earliest
    t = 0
    for delay in delays:
        ranked = sorted(schedule.candidates(), key=lambda j: (-priority[j], j))
        while not any(when(j) <= t + delay for j in ranked):
            if instance.parts.is_timed:
                t = min(map(when, ranked))
            else:
                t = int(schedule.finish[schedule.finish > t].min())
        schedule.place(next(j for j in ranked if when(j) <= t + delay))
    return schedule


def look_ahead_pass(
    project: Project, order: Iterable[int], backward: bool, handicap_rate: int, by_ready: bool
) -> Pass:
    """The memetic search's look-ahead. With lags or release times it goes by position alone."""
    schedule = Pass(project, backward)
    position = {int(j): g for g, j in enumerate(order)}
    when = schedule.ready if by_ready else schedule.earliest

    def rank(j: int) -> tuple[int, int]:
        if project.instance.parts.is_timed:
            return 0, position[j]
        handicap = position[j] * handicap_rate // RATE_UNIT
        return when(j) + handicap, position[j]

    for _ in position:
        schedule.place(min(schedule.candidates(), key=rank))
    return schedule


def opposite_pass(previous: Pass) -> Pass:
    """An activity that finishes before a predecessor counts as finishing with it."""
    finish = previous.finish.copy()
    for j in previous.order:
        finish[j] = finish[previous.before[previous.after == j]].max(initial=finish[j])
    order = sorted(previous.order, key=lambda j: finish[j])[::-1]
    return list_pass(previous.project, order, not previous.backward, previous.makespan)


def first_pass(project: Project, instance: Instance, decoding: Decoding, row: np.ndarray) -> Pass:
    if decoding.has_genes:
        return priority_pass(project, instance, decoding, row)
    if decoding.decoder == "ordered":
        return ordered_pass(project, row[: len(instance)])
    return list_pass(project, row[: len(instance)])


def decode(instance: Instance, decoding: Decoding, row: np.ndarray) -> tuple[Pass, int]:
    """A valid row's schedule, and the passes that it took."""
    project = Project.of(instance, chosen_modes(instance, decoding, row))
    schedule = first_pass(project, instance, decoding, row)
    passes = 1
    for _ in range(decoding.improve):
        before = schedule
        schedule = opposite_pass(opposite_pass(schedule))
        passes += 2
        if schedule.makespan >= before.makespan:
            return (before if schedule.makespan > before.makespan else schedule), passes
    return schedule, passes


def simulate(ticks: Ticks, decoding: Decoding, row: np.ndarray) -> Iterator[Pass]:
    """A valid row's schedule in each scenario, in ticks."""
    instance = ticks.envelope
    modes = chosen_modes(instance, decoding, row)
    project = Project.of(instance, modes)
    columns = instance.parts.modes.first + (0 if modes is None else modes - 1)
    for durations in ticks.durations[:, columns]:
        yield first_pass(project.in_ticks(ticks.per_unit, durations), instance, decoding, row)


def decode_into(
    outputs: Outputs,
    i: int,
    instance: Instance,
    decoding: Decoding,
    row: np.ndarray,
    ticks: Ticks | None = None,
) -> None:
    """Decodes a valid row, and fills in row i of the outputs."""
    if ticks is None:
        schedule, passes = decode(instance, decoding, row)
        outputs.makespans[i] = schedule.makespan
        if outputs.starts is not None:
            outputs.starts[i] = schedule.start
        if outputs.passes is not None:
            outputs.passes[i] = passes
    else:
        schedules = list(simulate(ticks, decoding, row))
        outputs.makespans[i] = [own.makespan * ticks.length for own in schedules]
        if outputs.starts is not None:
            outputs.starts[i] = [own.start * ticks.length for own in schedules]
    modes = chosen_modes(instance, decoding, row)
    if modes is not None:
        table = instance.parts.modes
        outputs.modes[i] = modes
        outputs.excess[i] = table.excess(table.first + modes - 1)


def fault(instance: Instance, decoding: Decoding, row: np.ndarray) -> str | None:
    """Why a row cannot be decoded."""
    n = len(instance)
    if decoding.has_genes:
        for i in np.flatnonzero(~((row >= 0) & (row <= 1))):
            return f"gene {i} is {row[i]}, not in [0, 1]"
        return None
    if instance.has_modes:
        table = instance.parts.modes
        try:
            rows = table.rows_of(row[n:], [str(j) for j in range(n)])
        except InputError as cause:
            return str(cause)
        for j in np.flatnonzero(~table.usable[rows]):
            return f"mode {row[n + j]} of activity {j} exceeds a capacity, and can never run"
        row = row[:n]
    for i in np.flatnonzero(~np.isin(row, np.arange(n))):
        return f"entry {i} is {row[i]}, not an activity from 0 to {n - 1}"
    for j in np.flatnonzero(np.bincount(row.astype(int)) > 1):
        return f"activity {j} is repeated, so the list is no permutation"
    position = np.argsort(row)
    before, after = instance.precedences.T
    for a, b in instance.precedences[position[before] > position[after]]:
        return (
            f"activity {b} comes before its predecessor {a}, so the list is not precedence-feasible"
        )
    return None
