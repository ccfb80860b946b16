"""Hands a schedule to OR-Tools CP-SAT, to prove it optimal, improve it or raise the bound."""

from __future__ import annotations

import time
from dataclasses import replace
from math import ceil
from operator import mul
from typing import Any

import numpy as np

from ..errors import BackendError, missing_extra
from ..model.feasibility import verify
from ..model.instance import Instance
from .result import Progress, Proof, Result


def cp_model() -> Any:
    try:
        from ortools.sat.python import cp_model
    except ImportError:
        raise missing_extra("Proving a schedule", "prove") from None
    return cp_model


class Model:
    """Intervals, gaps and a cumulative constraint per resource, for makespans within a range."""

    def __init__(self, instance: Instance, least: int, most: int) -> None:
        self.instance, self._model = instance, (model := cp_model().CpModel())
        table = instance.parts.modes
        self._starts = [model.new_int_var(first, most, "") for first in instance.releases.tolist()]
        self._end = model.new_int_var(least, most, "")
        # For each usable mode, whether it is taken. An activity's only one is.
        self._rows, self._table = np.flatnonzero(table.usable), table
        self._taken: list[Any] = []
        intervals, finishes = [], []
        for start, rows in zip(
            self._starts, np.split(self._rows, self._rows.searchsorted(table.first[1:]))
        ):
            durations = table.durations[rows].tolist()
            if len(rows) == 1:
                taken = [1]
                intervals.append(model.new_fixed_size_interval_var(start, durations[0], ""))
            else:
                model.add_exactly_one(taken := [model.new_bool_var("") for _ in rows])
                intervals += [
                    model.new_optional_fixed_size_interval_var(start, *own, "")
                    for own in zip(durations, taken)
                ]
            self._taken += taken
            finishes.append(start + sum(map(mul, durations, taken)))
            model.add(self._end >= finishes[-1])
        for before, after, kind, lag in instance.links.tolist():
            earlier = (self._starts if kind & 1 else finishes)[before]
            model.add((finishes if kind & 2 else self._starts)[after] >= earlier + lag)
        for uses, budget in zip(table.uses[self._rows].T.tolist(), table.budgets.tolist()):
            model.add(sum(map(mul, uses, self._taken)) <= budget)
        # A capacity below its peak is an activity that cannot move.
        times = [0, *instance.capacity_changes[:, 0].tolist()]
        ends = [*times[1:], max(most, times[-1])]
        steps = [model.new_fixed_size_interval_var(a, b - a, "") for a, b in zip(times, ends)]
        capacities = np.vstack([instance.capacities, instance.capacity_changes[:, 1:]])
        for demands, own in zip(table.held[self._rows].T, capacities.T):
            model.add_cumulative(
                intervals + steps, np.append(demands, own.max() - own).tolist(), int(own.max())
            )
        model.minimize(self._end)

    def hint(self, result: Result) -> None:
        for variable, value in zip(
            [*self._starts, self._end], [*result.starts.tolist(), result.makespan]
        ):
            self._model.add_hint(variable, value)
        chosen = set(
            () if result.modes is None else (self._table.first + result.modes - 1).tolist()
        )
        for row, taken in zip(self._rows.tolist(), self._taken):
            if not isinstance(taken, int):
                self._model.add_hint(taken, row in chosen)

    def solve(self, seconds: float, cores: int) -> tuple[Any, int, int]:
        """Verified start times or None, their makespan, and a lower bound. It sets `modes`."""
        solver = cp_model().CpSolver()
        solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, cores
        status = solver.status_name(solver.solve(self._model))
        if status == "UNKNOWN":
            return None, 0, 0
        if status not in ("OPTIMAL", "FEASIBLE"):
            raise BackendError(f"CP-SAT calls the project {status.lower()}")
        starts = np.array([solver.value(start) for start in self._starts], np.int32)
        rows = self._rows[[bool(solver.value(taken)) for taken in self._taken]]
        self.modes = self._table.numbers[rows].astype(np.int32) if self.instance.has_modes else None
        makespan, faults = verify(self.instance, starts, self.modes)
        if faults:
            raise BackendError(f"CP-SAT made a faulty schedule: {faults[0]}")
        return starts, makespan, ceil(solver.best_objective_bound - 1e-6)


def prove(result: Result, seconds: float, cores: int) -> Result:
    if result.optimal:
        return result
    begin, model = time.perf_counter(), Model(result.instance, result.lower_bound, result.makespan)
    model.hint(result)
    starts, makespan, bound = model.solve(seconds, cores)
    improved, raised = starts is not None and makespan < result.makespan, bound > result.lower_bound
    deeds = [f"improved the makespan from {result.makespan} to {makespan}"] * improved
    if raised and bound < makespan:
        deeds.append(f"raised the lower bound from {result.lower_bound} to {bound}")
    bound = max(bound, result.lower_bound)
    if improved:
        last = Progress(result.generations, result.schedules, makespan)
        result = replace(
            result,
            makespan=makespan,
            starts=starts,
            modes=model.modes,
            history=(*result.history, last),
        )
    deeds += ["proved it optimal"] * (bound == result.makespan)
    outcome = " and ".join(deeds) or "found neither a better schedule nor a higher bound"
    return replace(result, proof=Proof(outcome, bound, round(time.perf_counter() - begin, 6)))
