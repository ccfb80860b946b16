"""A schedule to start a search from, which may cover only some of the activities."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..backends.layout.header import NO_MAKESPAN
from ..errors import InputError
from ..evaluator import Evaluator
from ..model import feasibility
from ..model.arguments import single_mode_arguments
from ..model.instance import Instance
from ..model.parts.activities import NO_DEADLINE
from ..model.parts.budgets import BudgetFitter, GivesUp, explanation
from .control import never

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from ..boundaries import Given

_AFTER_ALL = 2**62  # later than any start that a user can give


class Initial(NamedTuple):
    """A feasible schedule, or an attempt to complete one, whose makespan is NO_MAKESPAN."""

    starts: NDArray[np.int64]
    modes: NDArray[np.int64] | None
    makespan: int

    @property
    def is_feasible(self) -> bool:
        return self.makespan != NO_MAKESPAN


def check_initial(
    instance: Instance, starts: Given, modes: Given = None, gives_up: GivesUp = never
) -> Initial:
    """Each of `starts` and `modes` is in order, or by id. By id, some may be left out."""
    if instance.has_modes:
        modes = _all_modes(instance, starts, modes, gives_up)
    project = instance.with_modes(modes)
    times = _all_starts(project, starts)
    is_attempt = project.parts.needs_repairs and feasibility.broken_times(project, times)
    makespan = NO_MAKESPAN if is_attempt else feasibility.makespan(project, times)
    return Initial(times, modes if instance.has_modes else None, makespan)


def _all_modes(
    instance: Instance, starts: Given, given: Given, gives_up: GivesUp
) -> NDArray[np.int64]:
    """An activity without a start or a mode gets a mode that the budgets allow."""
    table = instance.parts.modes
    is_given = np.ones(len(instance), bool)
    if hasattr(given, "items"):
        by_id = {str(label): mode for label, mode in given.items()}
        for label in sorted(set(by_id) - {*instance.ids, *instance.dummies}):
            raise InputError(f"the initial schedule names the unknown activity {label!r}")
        started = set(map(str, starts)) if hasattr(starts, "items") else instance.ids
        for label, count in zip(instance.ids, table.counts):
            if count > 1 and label in started and label not in by_id:
                raise InputError(f"the initial schedule has no mode for activity {label}")
        is_given = np.array([label in by_id for label in instance.ids])
        given = [by_id.get(label, 1) for label in instance.ids]
    rows = table.rows_of(given, instance.ids)[is_given]
    for row in rows[~table.usable[rows]]:
        raise InputError(
            "the initial schedule is infeasible: activity "
            f"{instance.ids[table.owners[row]]} cannot "
            f"run in mode {table.numbers[row]}"
        )
    usable = table.usable & ~is_given[table.owners]
    usable[rows] = True
    left = replace(table, usable=usable)
    fit = BudgetFitter(left).fit(gives_up)
    if fit.rows is None:
        cause = explanation(left, fit.at_fault) if fit.at_fault else "no modes were found"
        raise InputError(f"the initial schedule is infeasible: with its modes, {cause}")
    return table.numbers[fit.rows]


def _all_starts(instance: Instance, initial: Given) -> NDArray[np.int64]:
    """Start times for all activities. `initial` has feasible ones in order, or some by id."""
    given = np.ones(len(instance), bool)
    if hasattr(initial, "items"):
        by_id = {str(label): start for label, start in initial.items()}
        given = np.array([label in by_id for label in instance.ids])
        # Where every activity has its start, a stray id cannot be a misspelt one.
        for label in [] if given.all() else sorted(set(by_id) - {*instance.ids, *instance.dummies}):
            raise InputError(f"the initial schedule names the unknown activity {label!r}")
        if not given.any():
            raise InputError("the initial schedule has no start for any activity")
        initial = [by_id.get(label, 0) for label in instance.ids]
    starts = feasibility.start_times(instance, initial)
    faults = feasibility.violations(_part(instance, given), starts[given])
    if faults:
        raise InputError(f"the initial schedule is infeasible: {faults[0]}")
    return starts if given.all() else _complete(instance, starts, given)


def as_list(instance: Instance, starts: NDArray[np.int64]) -> list[int]:
    """This list's pass starts nothing later than a feasible schedule, given enough repairs."""
    return sorted(instance.parts.flat.order.tolist(), key=starts.tolist().__getitem__)


def _arcs_in_order(instance: Instance) -> list[list[int]]:
    position = instance.parts.flat.order.argsort()
    by_first_end = position[instance.precedences[:, 0]].argsort()
    arcs: list[list[int]] = instance.precedences[by_first_end].tolist()
    return arcs


def _part(instance: Instance, kept: NDArray[np.bool_]) -> Instance:
    if kept.all():
        return instance
    numbers = kept.cumsum() - 1

    def among_kept(links: NDArray[np.int32]) -> NDArray[np.int32]:
        links = links[kept[links[:, :2]].all(axis=1)]
        links[:, :2] = numbers[links[:, :2]]
        return links

    return Instance(
        instance.durations[kept],
        instance.demands[kept],
        instance.capacities,
        links=among_kept(instance.links),
        max_lags=among_kept(instance.max_lags),
        deadlines=instance.deadlines[kept],
        releases=instance.releases[kept],
        capacity_changes=instance.capacity_changes,
        ids=[label for label, keeps in zip(instance.ids, kept) if keeps],
        resources=instance.resources,
    )


def _complete(
    instance: Instance, starts: NDArray[np.int64], given: NDArray[np.bool_]
) -> NDArray[np.int64]:
    """The given activities are placed first, and move only for predecessors that lack room."""
    activities = instance.parts.activities
    latest_starts = activities.deadlines - instance.durations
    by_tails = _AFTER_ALL - instance.tails.astype(np.int64)
    open_starts = np.where(activities.deadlines < NO_DEADLINE, latest_starts, by_tails)
    due = np.where(given, starts, open_starts).tolist()
    for before, after in reversed(_arcs_in_order(instance)):
        due[before] = min(due[before], due[after])
    arguments = single_mode_arguments(instance.parts, instance.unit)
    arguments["releases"] = np.maximum(instance.releases, starts)
    held = Instance(**arguments)
    order = sorted(instance.parts.flat.order.tolist(), key=due.__getitem__)
    batch = Evaluator(held, "list", backend="cpu").evaluate([order], starts=True)
    if feasibility.makespan(held, batch.starts[0]) > held.parts.longest_schedule:
        raise InputError(
            "the initial schedule could not be completed: no room was found for its other "
            "activities before a capacity falls"
        )
    return feasibility.start_times(instance, batch.starts[0])
