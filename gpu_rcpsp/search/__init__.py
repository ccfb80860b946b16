"""Searching for a short schedule."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..backends import open_backend
from ..backends.cpu import cores
from ..model.instance import Instance
from .budget import check_seconds
from .result import Progress, Result
from .run import Planner, Run, advance
from .settings import Settings, check_seed


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during `solve`. It carries the best schedule so far."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result


def solve(
    instance: Instance,
    algorithm: str = "memetic",
    seed: int = 1,
    schedules: int | None = None,
    time_limit: float | None = None,
    backend: str = "auto",
    threads: int | None = None,
    *,
    initial: Any = None,
    callback: Callable[[Progress], object] | None = None,
    prove: float | None = None,
    **options: Any,
) -> Result:
    """Searches until the budget is spent or the lower bound is reached.

    Without a time limit the result is the same on every backend and thread count. `initial` is
    a feasible schedule to start from, as start times in order, or some of them by id. `callback`
    is called after each generation, and ends the search by returning True. `prove` gives CP-SAT so
    many seconds with the result. `options` are those of the algorithm.
    """
    settings, seed = Settings.of(algorithm, schedules, time_limit, **options), check_seed(seed)
    if prove is not None:
        from . import proof

        check_seconds("prove", prove)
        proof.cp_model()
    engine = open_backend(backend, threads)
    run = Run(Planner(engine), instance, settings, seed, initial)
    try:
        while not run.stop:
            if callback is None:
                advance(engine, [run])
                continue
            advance(engine, [run], generations=1)
            verdict = callback(run.progress)
            if isinstance(verdict, bool | np.bool_) and verdict and not run.stop:
                run.stop = "callback"
    except KeyboardInterrupt:
        if not run.interrupt():
            raise
        raise Interrupted(run.result()) from None
    if prove is None:
        return run.result()
    try:
        return proof.prove(run.result(), prove, threads or cores())
    except KeyboardInterrupt:
        run.interrupt()
        raise Interrupted(run.result()) from None
