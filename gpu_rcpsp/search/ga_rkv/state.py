"""GA-RKV's state in a backend's memory, and its decoding by the NumPy definition."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...backends.base import Job
from ...backends.layout.block import Record
from ...backends.layout.decoding import Decoding, Evaluation, Outputs
from ...backends.layout.search_state import SearchState
from ...model.instance import Instance, equivalent


class GaRkvState(NamedTuple):
    """kernels/common/layout.h describes the members."""

    search: SearchState
    size: int
    ranking: np.ndarray
    wheel: np.ndarray
    parent_makespans: np.ndarray
    parents: np.ndarray
    # Decoding:
    offspring: Evaluation
    mirrored: Evaluation | None
    sides: int
    improve: int
    rewrite_scale: float
    # Selection:
    elite: int
    weighting: int
    tournament: int
    explore: int
    exploring_tournament: int
    crowding: bool
    # Breeding:
    crossover: int
    uniform: bool
    mutation: int
    polar: int
    polar_stretch: float
    founder_repair_steps: int
    child_repair_steps: int


def reversed_network(instance: Instance) -> Instance:
    return equivalent(instance, instance.parts.reversed())


def decode_by_definition(job: Job, state: Record) -> None:
    """Decodes the generation's rows, but for the elite, which keeps its makespans."""
    assert isinstance(state, GaRkvState)
    instance = job.loaded.instance
    generation = state.search.progress.generations
    decoding = replace(job.stages.decoding, improve=state.offspring.improve)
    children = range(state.elite if generation else 0, state.search.child_count)

    # The kernels exchange the pointers to the two populations after every generation.
    rows = state.parents if generation % 2 else state.offspring.rows
    _decode_side(instance, decoding, state.offspring._replace(rows=rows), children)
    if state.mirrored and state.sides > 1:
        _decode_side(reversed_network(instance), decoding, state.mirrored, children)


def _decode_side(instance: Instance, decoding: Decoding, side: Evaluation, children: range) -> None:
    from ...backends import definition

    outputs = Outputs(side.makespans, side.starts, side.passes, side.modes, side.excess)
    for i in children:
        definition.decode_into(outputs, i, instance, decoding, side.rows[i].view(np.float32))
