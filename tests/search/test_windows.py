"""Searching a large project one time window at a time."""

import numpy as np
import pytest

from gpu_rcpsp import Instance, Interrupted, generate, read_results, run_sweep, solve, violations
from gpu_rcpsp.backends import open_backend
from gpu_rcpsp.formats import psplib
from gpu_rcpsp.search.planner import Planner
from gpu_rcpsp.search.run import Run
from gpu_rcpsp.search.settings import Settings
from gpu_rcpsp.search.windows import ladder, rounds, search, window
from gpu_rcpsp.search.windows.round import Passes, Round
from gpu_rcpsp.search.windows.tuning import WINDOWS, Rung
from helpers import modal_instance, random_instance, tight, timed_instance, trace


def in_series(copies, n=60):
    """Tight projects, each of which starts when the one before is complete."""
    parts = [tight(n, seed) for seed in range(copies)]
    arcs = [part.precedences + n * k for k, part in enumerate(parts)]
    for k in range(1, copies):
        ends = np.setdiff1d(range(n), parts[k - 1].precedences[:, 0]) + n * (k - 1)
        firsts = np.setdiff1d(range(n), parts[k].precedences[:, 1]) + n * k
        arcs.append([(end, first) for end in ends for first in firsts])
    return Instance(
        np.concatenate([part.durations for part in parts]),
        np.concatenate([part.demands for part in parts]),
        np.max([part.capacities for part in parts], axis=0),
        np.vstack(arcs),
    )


LONG = in_series(12)
SHORT = in_series(3, n=14)


@pytest.fixture
def small_windows(monkeypatch):
    """So that a project of a few dozen activities has them."""
    rungs = Rung(24, 40), Rung(14, 40)
    numbers = {"least_project": 30, "least_layers": 1, "least_effort": 20}
    numbers |= {"least_budget": 100, "least_budget_with_beams": 100}
    for module in ladder, rounds, search:
        monkeypatch.setattr(module, "WINDOWS", WINDOWS._replace(rungs=rungs, **numbers))


def has_windows(instance, **settings):
    run = Run(Planner(open_backend("cpu")), instance, Settings.of(**settings), 1)
    return isinstance(run.search, search.WindowSearch)


def awkward(seed):
    """A project with milestones and perhaps a very long activity, and a poor schedule for it."""
    rng = np.random.default_rng(seed)
    shape = {"longest": int(rng.choice([1, 9, 400])), "milestones": rng.choice([0, 0.4])}
    plain = random_instance(70, seed, arcs=rng.choice([0.5, 3]), demand=4, **shape)
    durations = plain.durations.copy()
    durations[0] *= rng.choice([1, 1000])
    project = Instance(durations, plain.demands, plain.capacities, plain.precedences)
    passes = Passes(project)
    return passes, passes.schedule_of(solve(project, "rule", rule="SPT", backend="cpu").starts)


def windows_of_awkward_projects():
    for seed in range(25):
        passes, schedule = awkward(seed)
        for own in window.cut(passes.project, schedule, size=25, offset=seed):
            yield passes, schedule, own


def test_a_window_begins_with_a_feasible_schedule():
    count = 0
    for _, _, own in windows_of_awkward_projects():
        assert not violations(own.project, own.initial.starts)
        assert sorted(own.order_by(own.initial.starts)) == sorted(own.members)
        count += 1
    assert count > 50


def test_a_schedule_as_short_as_the_spine_saves_as_much_in_the_whole_project():
    saved = 0
    for passes, schedule, own in windows_of_awkward_projects():
        found = solve(own.project, schedules=300, initial=own.initial.starts, backend="cpu")
        order = schedule.order.copy()
        order[own.places] = own.order_by(found.starts)
        makespan = passes.makespan_of(order)  # It refuses a list that breaks a precedence.
        stretch = window._Stretch.at(passes.project, schedule, slice(*own.places.indices(70)[:2]))
        saving = 1 + stretch.length // WINDOWS.aim_divisor
        reach = max([0, *stretch.arrivals, *(stretch.length - stretch.departures)])
        if found.makespan == stretch.length - saving and 2 * reach <= found.makespan:
            assert makespan <= schedule.makespan - saving
            saved += 1
    assert saved > 10


def test_a_schedule_that_cannot_be_cut_is_one_window():
    project = Instance([5] * 40, [[1]] * 40, [40])
    schedule = Passes(project).schedule_of(np.zeros(40, int))
    (own,) = window.cut(project, schedule, size=1, offset=0)
    assert own.project is project


def test_windows_are_the_same_everywhere(backend, small_windows, monkeypatch):
    own = solve(SHORT, schedules=200, backend=backend)
    monkeypatch.delenv("GPU_RCPSP_SIMD", raising=False)
    assert has_windows(SHORT, schedules=200) and own.schedules > 150
    assert trace(own) == trace(solve(SHORT, schedules=200, backend="cpu", threads=1))


def test_threads_share_the_windows_and_change_nothing():
    runs = [
        solve(LONG, schedules=6000, beams="off", backend="cpu", threads=count) for count in (1, 3)
    ]
    assert trace(runs[0]) == trace(runs[1])


def test_a_sweep_on_a_gpu_takes_windows_into_its_batch(gpu, small_windows, tmp_path):
    for name, project in ("windows", SHORT), ("whole", tight(16)):
        (tmp_path / f"{name}.sm").write_text(psplib.write(project))

    def outcomes(backend):
        out = tmp_path / f"{backend}.db"
        run_sweep(list(tmp_path.glob("*.sm")), out, schedules=150, backend=backend)
        return [(run["starts"], run["schedules"]) for run in read_results(out)]

    assert outcomes("cuda") == outcomes("cpu")


@pytest.mark.parametrize("beams", ["auto", "off"])
def test_windows_shorten_a_long_project(beams):
    with_them, without = (
        solve(LONG, schedules=80_000, backend="cpu", beams=beams, windows=windows)
        for windows in ("auto", "off")
    )
    assert with_them.makespan < without.makespan


@pytest.mark.parametrize("schedules", [500, 777, 3000, 9000])
def test_the_budget_is_kept_and_nearly_spent(schedules):
    result = solve(LONG, schedules=schedules, beams="off", backend="cpu")
    assert result.stop == "schedules"
    assert schedules - 2 * WINDOWS.least_effort < result.schedules <= schedules


def test_a_round_is_a_generation_for_callbacks_and_the_history():
    seen = []
    settings = {"schedules": 9000, "beams": "off", "backend": "cpu", "threads": 1}
    result = solve(LONG, callback=seen.append, **settings)
    assert [step.generation for step in seen] == list(range(len(seen)))
    assert set(result.history) <= set(seen) and result.history[-1] == seen[-1]
    in_rounds = [step for step in seen if step.schedules > 900]
    first = in_rounds[0]
    ended = solve(LONG, callback=first.__eq__, **settings)
    assert len(in_rounds) > 1 and (ended.stop, ended.history[-1]) == ("callback", first)


def test_a_time_limit_reaches_the_windows(monkeypatch):
    concluded = []
    conclude = Round.conclude
    monkeypatch.setattr(Round, "conclude", lambda own: concluded.append(own) or conclude(own))
    assert solve(LONG, time_limit=0.5, beams="off", backend="cpu").stop == "time" and concluded


def test_ctrl_c_keeps_what_the_round_has_gained(monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    first_search = solve(LONG, schedules=900, beams="off", windows="off", backend="cpu")
    monkeypatch.setattr(Round, "join_ended", interrupt)
    with pytest.raises(Interrupted) as raised:
        solve(LONG, schedules=9000, beams="off", backend="cpu", threads=2)
    assert raised.value.result.makespan < first_search.makespan


def test_only_projects_that_suit_them_have_windows():
    assert has_windows(LONG, schedules=40_000)
    assert not has_windows(LONG, schedules=40_000, windows="off")
    assert not has_windows(LONG, schedules=39_999)
    assert has_windows(LONG, schedules=500, beams="off")
    assert not has_windows(LONG, schedules=499, beams="off")
    assert not has_windows(tight(400))
    assert not has_windows(Instance([5] * 600, [[1]] * 600, [300]))
    assert not has_windows(timed_instance(600, 1, negative=False))
    assert not has_windows(modal_instance(600, 1, strength=0.9))


def test_the_ladder_tries_each_size_and_then_follows_the_gains():
    def sizes(gains):
        own, chosen = ladder.Ladder(LONG, first_schedules=50_000), []
        for _ in range(8):
            chosen.append(own.choose().activities)
            own.learn(gains.get(chosen[-1], 0))
        return chosen

    assert sizes({400: 20}) == [400, 100, *[400] * 6]
    assert sizes({100: 20}) == [400, *[100] * 7]
    assert set(sizes({})) == {100, 400}


def test_a_large_loose_project_ends_at_once_at_its_bound():
    result = solve(generate(3000), backend="cpu")
    assert result.stop == "bound" and result.makespan > result.instance.critical_path
