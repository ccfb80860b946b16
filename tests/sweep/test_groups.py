"""The seeds of one instance and setting, which a sweep takes as arrays."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpu_rcpsp import Evaluator, Infeasible, read, read_results, run_sweep, solve, violations
from gpu_rcpsp.backends import cpu, open_backend
from gpu_rcpsp.backends.base import Job
from gpu_rcpsp.formats import psplib
from gpu_rcpsp.model.feasibility import check_all
from gpu_rcpsp.results.schema import unpacked_history
from gpu_rcpsp.results.writing import Outcome, RunKey
from gpu_rcpsp.search.planner import Planner
from gpu_rcpsp.search.settings import Settings
from gpu_rcpsp.sweep import engine
from gpu_rcpsp.sweep.local import run_here
from gpu_rcpsp.sweep.plan import Task
from helpers import (
    count_runs,
    is_feasible,
    modal_instance,
    random_instance,
    rows_for,
    stored_runs,
    tight,
    timed_instance,
    with_latest_times,
)

KINDS = {
    "plain": tight(14),
    "no resources": random_instance(9, resources=0),
    "modes": modal_instance(10, 2, strength=0.5),
    "timed": timed_instance(10, 1),
    "latest times": with_latest_times(tight(10), 1, least_slack=0),
}


def tasks_of(instance, seeds, **settings):
    return [Task(RunKey(1, 1, seed), instance, Settings.of(**settings)) for seed in seeds]


def alone(instance, seed, **settings):
    try:
        return Outcome.of(solve(instance, seed=seed, backend="cpu", **settings))
    except Infeasible as cause:
        return Outcome.without_schedule(cause.stop)


def comparable(outcome):
    return outcome._replace(seconds=0, backend="", device="")


@pytest.mark.parametrize("kind", KINDS)
def test_each_run_of_a_group_equals_its_solve(backend, kind):
    seeds, schedules = [3, 2**63 - 1, 0], 40
    tasks = tasks_of(KINDS[kind], seeds, schedules=schedules)
    finished = [run for some in run_here(iter(tasks), open_backend(backend, 1)) for run in some]
    assert {key.seed: comparable(outcome) for key, outcome in finished} == {
        seed: comparable(alone(KINDS[kind], seed, schedules=schedules)) for seed in seeds
    }


def test_a_group_has_runs_with_a_schedule_and_runs_without():
    instance, seeds = with_latest_times(tight(20), 0, 1, 0.5, least_slack=0), range(30)
    tasks = tasks_of(instance, seeds, schedules=8)
    outcomes = dict(run for some in run_here(iter(tasks), open_backend("cpu")) for run in some)
    expected = [comparable(alone(instance, seed, schedules=8)) for seed in seeds]
    assert [comparable(outcomes[task.key]) for task in tasks] == expected
    assert 0 < [outcome.stop for outcome in expected].count("none found") < 30


def test_long_histories_are_stored_as_solve_gives_them(tmp_path):
    (tmp_path / "a.sm").write_text(psplib.write(tight(60)))
    run_sweep(tmp_path / "a.sm", tmp_path / "runs.db", seeds=range(5), schedules=9000, threads=1)
    for run in read_results(tmp_path / "runs.db"):
        history = solve(read(run["path"]), seed=run["seed"], schedules=9000).history
        assert len(history) > 3 and list(map(tuple, run["history"])) == list(history)
        assert run["seconds"] > 0


def test_a_further_seed_costs_no_copy_wait_or_allocation(gpu, tmp_path):
    (tmp_path / "a.sm").write_text(psplib.write(tight(12)))
    allocate, calls = gpu.empty, []
    gpu.empty = lambda *form: (gpu.note("allocation"), allocate(*form))[1]
    for count in 1, 20:
        gpu.counts.clear()
        out = tmp_path / f"{count}.db"
        run_sweep(tmp_path / "a.sm", out, seeds=range(count), schedules=8, backend="cuda")
        calls.append([gpu.counts[kind] for kind in ("upload", "download", "wait", "allocation")])
    assert calls[0] == calls[1] and count_runs(out) == 20


def test_a_run_that_ends_early_is_stored_before_its_group_ends(gpu, monkeypatch):
    monkeypatch.setattr("gpu_rcpsp.sweep.batches._GATHERING_SECONDS", 0)
    instance, backend = tight(16), open_backend("cuda")
    backend.slice_seconds = 0
    firsts = [solve(instance, seed=seed, schedules=8).makespan for seed in range(8)]
    vars(instance)["lower_bound"] = min(firsts)
    tasks = tasks_of(instance, range(8), schedules=40)
    deliveries = [some for some in run_here(iter(tasks), backend) if some]
    assert len(deliveries) > 1 and sorted(k.seed for d in deliveries for k, _ in d) == [*range(8)]


def test_a_faulty_schedule_fails_alone(monkeypatch):
    found = Job.found

    def spoilt(job, runs):
        own = found(job, runs)
        own.starts[1] = 0
        return own

    monkeypatch.setattr(Job, "found", spoilt)
    started = engine.Started(tasks_of(tight(), range(3), schedules=8), Planner(cpu.CpuBackend(1)))
    started.run.complete()
    first, second, third = (outcome for _, outcome in started.conclude())
    assert "seed 1: the cpu backend made a faulty schedule: arc" in second
    assert unpacked_history(first.history) and unpacked_history(third.history)


def test_ctrl_c_keeps_the_runs_of_a_group_that_have_ended(folder, tmp_path, monkeypatch):
    calls, advance = [], cpu.advance

    def interrupt_the_fifth(*arguments):
        calls.append(arguments)
        if len(calls) == 5:
            raise KeyboardInterrupt
        return advance(*arguments)

    monkeypatch.setattr(cpu, "advance", interrupt_the_fifth)
    with pytest.raises(KeyboardInterrupt):
        run_sweep(folder, tmp_path / "runs.db", seeds=range(9), threads=1, schedules=50)
    assert count_runs(tmp_path / "runs.db") == 4


@pytest.mark.parametrize("backend", ["cpu", "cuda"])
def test_a_group_that_does_not_fit_is_halved(gpu, folder, tmp_path, monkeypatch, backend):
    settings = {"seeds": range(7), "schedules": 8, "threads": 1}
    run_sweep(folder / "g20_1.sm", tmp_path / "ample.db", backend="cpu", **settings)
    gpu.memory = 400_000
    monkeypatch.setattr(cpu, "host_memory", lambda: 400_000)
    tally = run_sweep(folder / "g20_1.sm", tmp_path / "scarce.db", backend=backend, **settings)
    assert tally.completed == 7
    assert stored_runs(tmp_path / "scarce.db") == stored_runs(tmp_path / "ample.db")


@pytest.mark.parametrize(
    ("settings", "share_clocks", "sizes"),
    [
        ({"schedules": 5000}, False, [30]),
        ({"schedules": 20_000}, False, [12, 12, 6]),
        ({"schedules": 5000, "time_limit": 9}, True, [30]),
        ({"schedules": 5000, "time_limit": 9}, False, [1] * 30),
        ({"time_limit": 0.001}, True, [1] * 30),
        ({"schedules": 5000, "distribution": "U1"}, True, [1] * 30),
    ],
)
def test_groups_are_sized_by_their_work(settings, share_clocks, sizes):
    tasks = iter(tasks_of(tight(30), range(30), **settings))
    assert list(map(len, engine.groups_of(tasks, 0.05, share_clocks))) == sizes


@given(st.integers(1, 9), st.integers(0, 10**6), st.booleans(), st.booleans())
def test_schedules_are_checked_together_as_by_the_definitions(n, seed, has_modes, is_timed):
    rng = np.random.default_rng(seed)
    instance = (timed_instance if is_timed else random_instance)(n, seed)
    if has_modes:
        instance = modal_instance(n, seed, strength=0.7, timed=is_timed)
    rows = rows_for(instance, "list", 20, seed)
    batch = Evaluator(instance, "list", backend="cpu").evaluate(rows, starts=True)
    starts = batch.starts + rng.integers(-2, 3, (20, n)) * (rng.random((20, n)) < 0.5 / n)
    if is_timed:
        instance = with_latest_times(instance, seed, least_slack=1)
    makespans, verdicts = check_all(instance, starts, batch.modes)
    for row, (makespan, verdict) in enumerate(zip(makespans, verdicts)):
        modes = batch.modes[row] if has_modes else None
        overspends = has_modes and batch.excess[row].any()
        assert verdict == (is_feasible(instance, starts[row], modes) and not overspends)
        assert verdict == (not violations(instance, starts[row], modes))
        assert makespan == (starts[row] + instance.with_modes(modes).durations).max()


def test_a_mode_that_does_not_exist_is_infeasible():
    instance = KINDS["modes"]
    result = solve(instance, schedules=200)
    modes = np.tile(result.modes, (3, 1))
    modes[1:, 0] = 0, 99
    assert check_all(instance, np.tile(result.starts, (3, 1)), modes)[1].tolist() == [1, 0, 0]
