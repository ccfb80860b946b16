"""Budgets that are hard to fit, and many modes to reduce."""

import itertools
import subprocess
import tracemalloc
from contextlib import suppress

import numpy as np
import pytest

from gpu_rcpsp import Infeasible, Instance, solve
from gpu_rcpsp.model.parts import branching
from gpu_rcpsp.search.control import never
from helpers import modal_instance


def random_budgets(n, modes, budgets, strength):
    rng = np.random.default_rng(1)
    uses = rng.integers(0, 1000, (n, modes, budgets))
    least, most = uses.min(axis=1).sum(axis=0), uses.max(axis=1).sum(axis=0)
    return Instance(
        rng.integers(1, 10, n * modes),
        modes=[modes] * n,
        uses=uses.reshape(-1, budgets),
        budgets=np.floor(least + strength * (most - least)),
    )


@pytest.fixture
def processes(monkeypatch):
    """Those that are started for HiGHS."""
    started, start = [], subprocess.Popen

    def record(*arguments, **options):
        started.append(start(*arguments, **options))
        return started[-1]

    monkeypatch.setattr(subprocess, "Popen", record)
    return started


def test_giving_up_or_ctrl_c_ends_highs_and_settles_nothing(processes):
    fitter = random_budgets(60, 5, 32, 0.43).parts.fitter

    def interrupt():
        if processes:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fitter.fit(interrupt)
    for count in 2, 3:
        assert not fitter.fit(lambda count=count: len(processes) == count).is_decided
    assert [process.returncode for process in processes] == [-9] * 3


def test_a_time_limit_ends_highs_and_leaves_time_to_search(processes):
    steps = []
    with suppress(Infeasible):
        solve(random_budgets(60, 5, 32, 0.43), time_limit=0.6, backend="cpu", callback=steps.append)
    assert steps and [process.returncode for process in processes] == [-9]


def test_highs_answers_alike_in_its_own_process(processes, monkeypatch):
    uses = np.array([[2, 0], [0, 2]] * 3)
    problems = [branching.Knapsack(np.arange(6) // 2, uses, np.array([3, b])) for b in (3, 4)]
    here = [branching.decide(problem, never) for problem in problems]
    monkeypatch.setattr(branching, "_FEW_ENTRIES", 0)
    apart = [branching.decide(problem, never) for problem in problems]
    assert here[0] == apart[0] == (None, True) and len(processes) == 2
    assert here[1].chosen.tolist() == apart[1].chosen.tolist()


def test_reducing_takes_memory_in_step_with_the_modes():
    parts = random_budgets(1000, 100, 2, 0.4).parts
    tracemalloc.start()
    usable = parts.reduced().modes.usable
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert usable.sum() < 30_000 and peak < 500 * len(usable)


def test_no_mode_that_stays_is_dominated():
    for seed in range(20):
        table = modal_instance(6, seed, modes=8, resources=1, strength=0.6).parts.reduced().modes
        costs = np.column_stack([table.durations, table.held, table.uses])
        for a, b in itertools.permutations(np.flatnonzero(table.usable), 2):
            assert table.owners[a] != table.owners[b] or (costs[a] < costs[b]).any()
