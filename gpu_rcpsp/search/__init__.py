"""Searching for a short schedule."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..backends import open_backend
from ..backends.base import Backend
from ..backends.host import cores
from ..errors import InputError
from ..model.instance import Instance
from .budget import check_seconds
from .initial import Initial, check_initial
from .modes import refuse_infeasible
from .result import Interrupted, Progress, Result
from .run import Planner, Run, advance
from .settings import ALGORITHMS, Settings, check_seed

__all__ = ["Interrupted", "solve"]


def solve(
    instance: Instance,
    algorithm: str | Callable[..., object] = "memetic",
    seed: int = 1,
    schedules: int | None = None,
    time_limit: float | None = None,
    backend: str = "auto",
    threads: int | None = None,
    *,
    initial: Any = None,
    initial_modes: Any = None,
    callback: Callable[[Progress], object] | None = None,
    prove: float | None = None,
    **options: Any,
) -> Result:
    """Searches until the budget is spent or the lower bound is reached.

    Without a time limit the result is the same on every backend and thread count. `initial` is
    a feasible schedule to start from, as start times in order, or some of them by id, and
    `initial_modes` its modes likewise. `callback`
    is called after each generation, and ends the search by returning True. `prove` gives CP-SAT so
    many seconds with the result. `options` are those of the algorithm, which may be a function
    of an evaluator and a seed, or its name as `module:function`. If no schedule keeps the budgets,
    it raises `Infeasible`.
    """
    settings, seed = Settings.of(algorithm, schedules, time_limit, **options), check_seed(seed)
    if prove is not None:
        from . import proof

        check_seconds("prove", prove)
        proof.cp_model()
    if initial is None and initial_modes is not None:
        raise InputError("initial_modes needs the start times in initial")
    engine = open_backend(backend, threads)

    def watch(progress: Progress) -> bool:
        verdict = callback and callback(progress)
        return isinstance(verdict, bool | np.bool_) and bool(verdict)

    if initial is not None and (settings.is_users or not settings.built_in.takes_initial):
        takers = " or ".join(name for name, kind in ALGORITHMS.items() if kind.takes_initial)
        raise InputError(
            f"an initial schedule needs the {takers} algorithm, not {settings.algorithm.name}"
        )
    if not settings.is_users:
        refuse_infeasible(instance)
        start = None if initial is None else check_initial(instance, initial, initial_modes)
        result = _search(engine, instance, settings, seed, start, watch if callback else None)
    else:
        from .metered import run_optimiser

        result = run_optimiser(engine, instance, settings, seed, watch)
    if prove is None:
        return result
    try:
        return proof.prove(result, prove, threads or cores())
    except KeyboardInterrupt:
        raise Interrupted(replace(result, stop="interrupt")) from None


def _search(
    backend: Backend,
    instance: Instance,
    settings: Settings,
    seed: int,
    initial: Initial | None,
    watch: Callable[[Progress], bool] | None,
) -> Result:
    run = Run(Planner(backend), instance, settings, seed, initial)
    try:
        while not run.stop:
            if watch is None:
                advance(backend, [run])
                continue
            advance(backend, [run], generations=1)
            if watch(run.progress) and not run.stop:
                run.stop = "callback"
    except KeyboardInterrupt:
        if not run.interrupt():
            raise
        raise Interrupted(run.result()) from None
    return run.result()
