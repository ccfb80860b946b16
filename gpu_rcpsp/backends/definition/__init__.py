"""The decoders and forward-backward improvement in plain NumPy: the readable definition."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...errors import InputError
from ...model.instance import Instance
from ..layout.decoding import Decoding, Outputs
from ..layout.header import RATE_UNIT
from .passes import Pass, Project
from .repairs import RepairingPass, Terms

if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator

    from numpy.typing import NDArray

    from ...model.uncertainty.ticks import Ticks


def list_pass(
    project: Project,
    order: Iterable[int],
    backward: bool = False,
    end: int = 0,
    terms: Terms | None = None,
) -> Pass:
    if project.most_repairs:
        repairing = RepairingPass(project, backward, end)
        repairing.run(list(map(int, order)), terms or Terms(project.most_repairs))
        return repairing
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
    """An activity that ends before a predecessor that it followed counts as ending with it."""
    finish = np.zeros_like(previous.finish)
    for j in previous.order:
        finish[j] = finish[previous.before[previous.after == j]].max(initial=previous.finish[j])
    order = sorted(previous.order, key=lambda j: finish[j])[::-1]
    return list_pass(previous.project, order, not previous.backward, previous.length)


def first_pass(project: Project, instance: Instance, decoding: Decoding, row: np.ndarray) -> Pass:
    if decoding.has_genes:
        return priority_pass(project, instance, decoding, row)
    if decoding.decoder == "ordered":
        return ordered_pass(project, row[: len(instance)])
    return list_pass(project, row[: len(instance)])


def decode(instance: Instance, decoding: Decoding, row: np.ndarray) -> tuple[Pass, list[Pass]]:
    """A valid row's schedule, and all the passes that it took."""
    project = Project.of(instance, chosen_modes(instance, decoding, row))
    passes = [first_pass(project, instance, decoding, row)]
    for _ in range(decoding.improve):
        before = passes[-1]
        backward = opposite_pass(before)
        schedule = opposite_pass(backward)
        passes += [backward, schedule]
        if schedule.makespan >= before.makespan:
            return (before if schedule.makespan > before.makespan else schedule), passes
    return passes[-1], passes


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
            outputs.passes[i] = len(passes)
        if outputs.repaired is not None:
            outputs.repaired[i] = sum(own.repaired for own in passes)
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
    arcs = instance.links[:, :2]
    if decoding.decoder == "list":
        arcs = arcs[instance.parts.forces_order()]
    before, after = arcs.T
    for a, b in arcs[position[before] > position[after]]:
        return (
            f"activity {b} comes before its predecessor {a}, so the list is not precedence-feasible"
        )
    return None
