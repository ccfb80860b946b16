"""Searching for a short schedule."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..backends import open_backend
from ..backends.auto import AutoBackend
from ..backends.base import Backend
from ..backends.host import cores
from ..boundaries import Given
from ..errors import Infeasible, InputError, UnfitDevice
from ..model.instance import Instance
from ..model.limits import check_seed
from .budget import check_seconds
from .control import Control, Watch
from .initial import Initial, check_initial
from .planner import Planner
from .result import Interrupted, Progress, Result
from .run import Run
from .settings import ALGORITHMS, Settings
from .user_function.failure import FunctionFailed
from .verdicts import refuse_infeasible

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
    initial: Given = None,
    initial_modes: Given = None,
    callback: Callable[[Progress], object] | None = None,
    prove: float | None = None,
    **options: Given,
) -> Result:
    """Searches until the budget is spent or the lower bound is reached.

    Without a time limit the result is the same on every backend and thread count.

    `algorithm` is one of ours, a function of an evaluator and a seed, or such a function's name as
    `module:function`. `options` are the algorithm's. `initial` is a feasible schedule to start
    from, as start times in order or some of them by id, and `initial_modes` its modes likewise.
    `callback` is called after each generation, and ends the search by returning True. `prove`
    gives CP-SAT so many seconds with the result, or to decide whether there is one.

    With the option `distribution`, durations are uncertain. It then searches for the policy with
    the least `objective`, which is "mean" or a quantile such as "p80", and the result's `risk`
    comes from so many fresh `scenarios`.

    If it has no feasible schedule to return, it raises `Infeasible`.
    """
    settings = Settings.of(algorithm, schedules, time_limit, **options)
    seed = check_seed(seed)
    if prove is not None:
        from . import proof

        check_seconds("prove", prove)
        if settings.uncertainty:
            raise InputError("CP-SAT proves schedules, and not policies: leave out prove")
        proof.cp_model()  # A missing extra is named before the search, and not after it.
    hardware = open_backend(backend, threads)
    start = _checked_initial(instance, settings, initial, initial_modes)
    watch = _as_watch(callback) if callback else None

    def result_on(chosen: Backend) -> Result:
        run = Run(Planner(chosen), instance, settings, seed, initial=start, watch=watch)
        if prove is None:
            return _result_of(run)
        return _proved_result_of(run, instance, prove, threads or cores())

    if not isinstance(hardware, AutoBackend) or not hardware.is_worth_a_gpu(
        settings.workload(instance), settings.binding_time_limit(instance)
    ):
        return result_on(hardware)
    try:
        return result_on(hardware.gpu_or_self())
    except UnfitDevice as cause:
        return result_on(hardware.instead_of_gpu(cause))


def _proved_result_of(run: Run, instance: Instance, seconds: float, workers: int) -> Result:
    from . import proof

    try:
        result = _result_of(run)
    except Infeasible:
        settled = proof.settle(run, instance, seconds, workers) if run.stop else None
        if settled:
            return settled
        raise
    try:
        return proof.prove(result, seconds, workers)
    except KeyboardInterrupt:
        raise Interrupted(replace(result, stop="interrupt")) from None


def _checked_initial(
    instance: Instance, settings: Settings, starts: Given, modes: Given
) -> Initial | None:
    if starts is None:
        if modes is not None:
            raise InputError("initial_modes needs the start times in initial")
        return None
    if not settings.algorithm.takes_initial:
        takers = " or ".join(name for name, kind in ALGORITHMS.items() if kind.takes_initial)
        raise InputError(
            f"an initial schedule needs the {takers} algorithm, not {settings.algorithm.name}"
        )
    if isinstance(starts, Initial):  # The command line has checked it, to name the file at fault.
        return starts
    gives_up = Control(settings.budget.time_limit).must_begin
    try:
        return check_initial(instance, starts, modes, gives_up)
    except InputError:
        refuse_infeasible(instance, gives_up)  # That is the deeper cause, if it holds.
        raise


def _as_watch(callback: Callable[[Progress], object]) -> Watch:
    """Only True ends a search, so that a callback may happen to return a count or a text."""

    def watch(progress: Progress) -> bool:
        answer = callback(progress)
        return isinstance(answer, bool | np.bool_) and bool(answer)

    return watch


def _result_of(run: Run) -> Result:
    try:
        run.complete()
    except KeyboardInterrupt:
        if not run.interrupt():
            raise
        raise Interrupted(run.result()) from None
    except FunctionFailed as failure:
        raised = failure.raised
    else:
        return run.result()
    raise raised  # Out here it keeps its own cause, and gains none.
