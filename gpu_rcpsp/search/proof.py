"""Hands a schedule to OR-Tools CP-SAT, to prove it optimal, improve it or raise the bound.

Where the search has found no schedule, CP-SAT may find one, or prove that there is none.
"""

from __future__ import annotations

import time
from dataclasses import replace
from math import ceil
from operator import mul
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..errors import BackendError, missing_extra
from ..model.feasibility import verify
from ..model.latest_times import LatestTimes
from ..model.parts.links import FROM_START, TO_FINISH, turned_round
from .algorithm import Best
from .result import Progress, Proof, Result
from .verdicts import proved_infeasible

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from ..boundaries import Foreign
    from ..model.instance import Instance
    from .run import Run

_ROUNDING = 1e-6  # CP-SAT gives a whole bound as a float, which may lie just above it.


def cp_model() -> Foreign:
    try:
        from ortools.sat.python import cp_model
    except ImportError:
        raise missing_extra("Proving a schedule", "prove") from None
    return cp_model


class NoSchedule(BackendError):
    """CP-SAT has proved that there is none. It is an error only if one is known."""


class Solved(NamedTuple):
    """CP-SAT's best schedule, which has been verified, and its lower bound."""

    starts: NDArray[np.int32]
    modes: NDArray[np.int32] | None
    makespan: int
    lower_bound: int


class Model:
    """Intervals, gaps and a cumulative constraint per resource, for makespans within a range."""

    def __init__(
        self, instance: Instance, least: int, most: int, latest: LatestTimes | None = None
    ) -> None:
        """`latest` takes the place of the project's own deadlines and maximal lags."""
        self._instance = instance
        self._table = instance.parts.modes
        self._model = cp_model().CpModel()
        releases = instance.releases.tolist()
        self._starts = [self._model.new_int_var(release, most, "") for release in releases]
        self._end = self._model.new_int_var(least, most, "")
        self._finishes: list[Foreign] = []
        # For each usable mode: its row, its interval, and whether it is taken.
        self._rows = np.flatnonzero(self._table.usable)
        self._intervals: list[Foreign] = []
        self._taken: list[Foreign] = []

        by_activity = np.split(self._rows, self._rows.searchsorted(self._table.first[1:]))
        for start, rows in zip(self._starts, by_activity):
            self._add_activity(start, self._table.durations[rows].tolist())
        deadlines, max_lags = latest or LatestTimes.of(instance.parts)
        self._add_links(np.vstack([instance.links, turned_round(max_lags)]))
        for finish, deadline in zip(self._finishes, deadlines.tolist()):
            if deadline < most:
                self._model.add(finish <= deadline)
        self._add_budgets()
        self._add_resources(most)
        self._model.minimize(self._end)

    def hint(self, result: Result) -> None:
        for variable, start in zip(self._starts, result.starts.tolist()):
            self._model.add_hint(variable, start)
        self._model.add_hint(self._end, result.makespan)
        if result.modes is None:
            return
        chosen = set((self._table.first + result.modes - 1).tolist())
        for row, taken in zip(self._rows.tolist(), self._taken):
            if not isinstance(taken, int):
                self._model.add_hint(taken, int(row in chosen))

    def solve(self, seconds: float, cores: int) -> Solved | None:
        """None if it finds no schedule in time."""
        solver, status = self._run(seconds, cores)
        if status == "UNKNOWN":
            return None
        if status == "INFEASIBLE":
            raise NoSchedule("CP-SAT calls the project infeasible")
        if status not in ("OPTIMAL", "FEASIBLE"):
            raise BackendError(f"CP-SAT calls the project {status.lower()}")
        starts = np.array([solver.value(start) for start in self._starts], np.int32)
        rows = self._rows[[bool(solver.value(taken)) for taken in self._taken]]
        modes = self._table.numbers[rows].astype(np.int32) if self._instance.has_modes else None
        makespan, faults = verify(self._instance, starts, modes)
        if faults:
            raise BackendError(f"CP-SAT made a faulty schedule: {faults[0]}")
        return Solved(starts, modes, makespan, ceil(solver.best_objective_bound - _ROUNDING))

    def is_refuted_within(self, seconds: float, cores: int) -> bool:
        _, status = self._run(seconds, cores, stops_at_first=True)
        return status == "INFEASIBLE"

    def _run(self, seconds: float, cores: int, stops_at_first: bool = False) -> tuple[Foreign, str]:
        solver = cp_model().CpSolver()
        solver.parameters.max_time_in_seconds = seconds
        solver.parameters.num_workers = cores
        solver.parameters.stop_after_first_solution = stops_at_first
        return solver, solver.status_name(solver.solve(self._model))

    def _add_activity(self, start: Foreign, durations: list[int]) -> None:
        model = self._model
        if len(durations) == 1:
            taken = [1]
            self._intervals.append(model.new_fixed_size_interval_var(start, durations[0], ""))
        else:
            taken = [model.new_bool_var("") for _ in durations]
            model.add_exactly_one(taken)
            self._intervals += [
                model.new_optional_fixed_size_interval_var(start, duration, is_taken, "")
                for duration, is_taken in zip(durations, taken)
            ]
        finish = start + sum(map(mul, durations, taken))
        model.add(self._end >= finish)
        self._taken += taken
        self._finishes.append(finish)

    def _add_links(self, links: NDArray[np.int64]) -> None:
        for before, after, kind, lag in links.tolist():
            earlier = self._starts[before] if kind & FROM_START else self._finishes[before]
            later = self._finishes[after] if kind & TO_FINISH else self._starts[after]
            self._model.add(later >= earlier + lag)

    def _add_budgets(self) -> None:
        by_budget = self._table.uses[self._rows].T.tolist()
        for uses, budget in zip(by_budget, self._table.budgets.tolist()):
            self._model.add(sum(map(mul, uses, self._taken)) <= budget)

    def _add_resources(self, most: int) -> None:
        """A capacity below its peak is an activity that cannot move."""
        resources = self._instance.parts.resources
        times = resources.times.tolist()
        ends = [*times[1:], max(most, times[-1])]
        steps = [
            self._model.new_fixed_size_interval_var(begin, end - begin, "")
            for begin, end in zip(times, ends)
        ]
        for demands, capacities in zip(self._table.held[self._rows].T, resources.capacities.T):
            peak = int(capacities.max())
            amounts = np.append(demands, peak - capacities).tolist()
            self._model.add_cumulative(self._intervals + steps, amounts, peak)


def prove(result: Result, seconds: float, cores: int) -> Result:
    least = result.instance.lower_bound
    if result.makespan == least:
        return result
    begin = time.perf_counter()
    model = Model(result.instance, least, result.makespan)
    model.hint(result)
    solved = model.solve(seconds, cores)

    final = (
        _with_schedule(result, solved) if solved and solved.makespan < result.makespan else result
    )
    bound = _bound_after(result, solved)
    outcome = _outcome(result, final.makespan, bound)
    return replace(final, proof=Proof(outcome, bound, round(time.perf_counter() - begin, 6)))


def settle(run: Run, instance: Instance, seconds: float, cores: int) -> Result | None:
    """For a run without a schedule. It raises `Infeasible` if it can prove that."""
    begin = time.perf_counter()
    least = instance.lower_bound
    horizon = instance.parts.horizon

    def leave_no_schedule(some: LatestTimes) -> bool:
        left = seconds - (time.perf_counter() - begin)
        return left > 0 and Model(instance, 0, horizon, some).is_refuted_within(left, cores)

    try:
        solved = Model(instance, least, horizon).solve(seconds, cores)
    except NoSchedule:
        culprits = LatestTimes.of(instance.parts).at_fault(leave_no_schedule)
        raise proved_infeasible(instance, culprits) from None
    if not solved:
        return None
    result = run.result_with(Best(solved.starts, solved.modes, []), solved.makespan)
    bound = _bound_after(result, solved)
    outcome = "found the schedule" + (" and proved it optimal" if bound == solved.makespan else "")
    return replace(result, proof=Proof(outcome, bound, round(time.perf_counter() - begin, 6)))


def _bound_after(result: Result, solved: Solved | None) -> int:
    """What is proved of an approximation need not hold for the project."""
    if not solved or result.instance.approximations:
        return result.lower_bound
    return max(result.lower_bound, solved.lower_bound)


def _with_schedule(result: Result, solved: Solved) -> Result:
    last = Progress(result.generations, result.schedules, solved.makespan)
    return replace(
        result,
        makespan=solved.makespan,
        starts=solved.starts,
        modes=solved.modes,
        history=(*result.history, last),
    )


def _outcome(before: Result, makespan: int, bound: int) -> str:
    deeds = []
    if makespan < before.makespan:
        deeds.append(f"improved the makespan from {before.makespan} to {makespan}")
    if bound == makespan:
        deeds.append("proved it optimal")
    elif bound > before.lower_bound:
        deeds.append(f"raised the lower bound from {before.lower_bound} to {bound}")
    return " and ".join(deeds) or "found neither a better schedule nor a higher bound"
