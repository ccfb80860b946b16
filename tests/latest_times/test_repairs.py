"""Decoders and searches on projects with deadlines, maximal lags and negative gaps."""

import itertools

import numpy as np
import pytest

from gpu_rcpsp import (
    Evaluator,
    Infeasible,
    InputError,
    Instance,
    _cpu,
    generate,
    read,
    solve,
    violations,
)
from gpu_rcpsp.search.proof import Model, NoSchedule
from helpers import (
    CASES,
    GENERATED,
    decode,
    is_feasible,
    modal_instance,
    random_instance,
    rows_for,
    timed_instance,
    trace,
    with_latest_times,
)

# The second must start within 1 of the first's end, and the crane is busy from 2 to 7 if the
# third comes first.
POUR = Instance(
    [2, 3, 5],
    [[0], [1], [1]],
    [1],
    [(0, 1)],
    max_lags=[(0, 1, "FS", 1)],
    releases=[0, 0, 2],
    ids=["mix", "pour", "lift"],
)


def mixed(n, seed, **shape):
    """In turn plain, timed, with modes, and with both."""
    if seed % 4 < 2:
        base = (random_instance, timed_instance)[seed % 2](n, seed, **shape)
    else:
        base = modal_instance(n, seed, timed=seed % 2, strength=0.7, **shape)
    return with_latest_times(base, seed, max_lags=(0.5, 0.2, 0)[seed % 3])


def free_lists(instance, count, seed):
    """Rows whose lists follow only the links that force an order."""
    arcs = instance.links[instance.parts.forces_order(), :2]
    rows = rows_for(instance, "list", count, seed)
    rows[:, : len(instance)] = rows_for(
        Instance(instance.durations, precedences=arcs), "list", count, seed
    )
    return rows


def optimum_of(instance):
    try:
        return Model(instance, 0, instance.parts.longest_schedule).solve(60, 1).makespan
    except NoSchedule:
        return None


def test_a_repair_holds_the_earlier_activity_back(backend):
    assert decode(POUR, "list", [[0, 1, 2], [0, 2, 1]], backend) == (
        [10, 10],
        [[0, 2, 5], [4, 7, 2]],
    )


def test_a_row_that_is_no_schedule_tells_how_far_off_it_is(backend):
    instance = Instance([2, 3, 4], [[1]] * 3, [1], deadlines=[2, 5, None])
    rows = [[0, 1, 2], [1, 0, 2], [2, 1, 0]]
    batch = Evaluator(instance, "list", backend=backend).evaluate(rows, starts=True)
    assert batch.infeasibility.tolist() == [0, 3, 2 + 7]
    assert batch.makespans[0] == 9 < batch.makespans[1] < batch.makespans[2]
    assert batch.starts[1].tolist() == [3, 0, 5]


def test_a_list_need_follow_only_the_positive_gaps(backend):
    instance = Instance([2] * 4, links=[(0, 1, "SS", -1), (1, 2, "SS", 0), (2, 3, "SS", 1)])
    assert decode(instance, "list", [[2, 3, 1, 0]], backend) == ([3], [[0, 0, 0, 1]])
    for row, cause in (
        ([3, 2, 1, 0], "3 comes before its predecessor 2"),
        ([2, 3, 1, 1], "repeated"),
    ):
        with pytest.raises(InputError, match=cause):
            decode(instance, "list", [row], backend)


@pytest.mark.parametrize(
    "shape", [{"n": 8}, {"n": 34, "arcs": 3, "capacity": 10**6, "longest": 99}]
)
def test_decoders_follow_the_definition(compiled, shape):
    for seed in range(4):
        instance = mixed(seed=seed, **shape)
        for decoder, improve in ("list", 0), ("list", 2), ("ordered", 1), ("parallel", 0):
            rows = (
                free_lists(instance, 2, seed)
                if decoder == "list"
                else rows_for(instance, decoder, 2)
            )
            expected = decode(instance, decoder, rows, "reference", improve)
            assert decode(instance, decoder, rows, compiled, improve) == expected


def test_a_row_is_marked_exactly_if_it_is_no_schedule():
    marked = []
    for seed in range(40):
        instance = mixed(7, seed)
        batch = Evaluator(instance, "list", seed % 2, "cpu").evaluate(
            free_lists(instance, 12, seed), starts=True
        )
        for i, starts in enumerate(batch.starts if instance.parts.needs_repairs else []):
            modes = batch.modes[i] if instance.has_modes else None
            project = instance.with_modes(modes)
            marked.append(bool(batch.infeasibility[i]))
            assert marked[-1] != is_feasible(project, starts)
            assert marked[-1] == bool(violations(project, starts))
            assert marked[-1] or batch.makespans[i] == (starts + project.durations).max()
    assert 0.2 < np.mean(marked) < 0.8


def lagged(base, seed, kinds=4, least=-3):
    """A lag on every link, and some release times."""
    rng = np.random.default_rng(seed)
    links = [
        (a, b, rng.integers(kinds), rng.integers(least, 40 if seed else 4))
        for a, b in base.precedences
    ]
    releases = rng.integers(0, 300, len(base)) * (rng.random(len(base)) < 0.1)
    return Instance.from_modes(
        base.modes, base.capacities, base.budgets, links=links, releases=releases
    )


@pytest.mark.parametrize("path", _cpu.vector_paths())
def test_lanes_give_what_single_passes_do(path, monkeypatch):
    monkeypatch.setenv("GPU_RCPSP_SIMD", path)
    projects = [
        lagged(read(GENERATED), 0),
        lagged(read(GENERATED), 1, kinds=2, least=0),
        lagged(random_instance(40, 2, arcs=6), 2),
        lagged(random_instance(30, 3, longest=40), 3),
        lagged(modal_instance(25, 4, arcs=4), 4, kinds=1),
    ]
    projects += [with_latest_times(own, 5, 0.05, least_slack=3) for own in projects]
    for instance, (count, improve) in itertools.product(projects, [(40, 0), (37, 2), (6, 1)]):
        rows = np.vstack([rows_for(instance, "list", count), free_lists(instance, 3, 1)])
        alone = [decode(instance, "list", [row], "cpu", improve) for row in rows]
        makespans, starts = decode(instance, "list", rows, "cpu", improve, threads=1)
        assert makespans == [own[0][0] for own in alone]
        assert starts == [own[1][0] for own in alone]
        batch = Evaluator(instance, "list", improve, "cpu").evaluate(rows)
        assert batch.makespans.tolist() == makespans


def outcome_of(instance, **options):
    try:
        return trace(solve(instance, **options))
    except Infeasible as cause:
        return str(cause)


@pytest.mark.parametrize("seed", [0, 1, 3, 6])
def test_a_search_is_the_same_everywhere(backend, seed):
    instance = mixed(11, seed)
    instance.__dict__["lower_bound"] = 0
    runs = [outcome_of(instance, schedules=250, backend=name) for name in (backend, "cpu")]
    assert runs[0] == runs[1]


def test_the_search_finds_the_optimum_and_says_infeasible_only_if_it_is():
    verdicts = []
    for seed in range(60):
        instance = mixed(7, seed)
        optimum = optimum_of(instance)
        try:
            result = solve(instance, schedules=8000, backend="cpu")
        except Infeasible as cause:
            assert optimum is None
            verdicts.append(cause.stop)
        else:
            assert is_feasible(instance, result.starts, result.modes)
            assert instance.critical_path <= instance.lower_bound <= optimum == result.makespan
            verdicts.append("solved")
    assert verdicts.count("solved") > 30 and "infeasible" in verdicts


def test_a_large_project_with_tight_maximal_lags_gets_a_schedule():
    plain = generate(1000)
    starts = solve(plain, schedules=100, backend="cpu").starts
    max_lags = [(a, b, "SS", starts[b] - starts[a] + 5) for a, b in plain.precedences[::3]]
    instance = Instance(
        plain.durations, plain.demands, plain.capacities, plain.precedences, max_lags=max_lags
    )
    assert is_feasible(instance, solve(instance, schedules=6000, backend="cpu").starts)


def test_a_negative_gap_does_not_hide_the_optimum():
    assert solve(read(CASES / "audit" / "negative_gap.csv"), backend="cpu").makespan == 12


def test_repairs_count_towards_the_budget_of_a_function():
    left = []

    def function(evaluator, seed):
        for _ in range(3):  # Each takes 3 placements, and 3 more for its repair.
            evaluator.evaluate([[0, 2, 1]])
            left.append(evaluator.remaining)

    instance = Instance(**POUR.__getstate__()["arguments"])
    instance.__dict__["lower_bound"] = 0
    result = solve(instance, function, schedules=100, decoder="list", backend="cpu")
    assert left == [98, 96, 94] and result.schedules == 6


def test_repairs_count_towards_the_budget_of_the_search():
    instance = with_latest_times(random_instance(30, 1), 1, deadlines=0, least_slack=3)
    instance.__dict__["lower_bound"] = 0
    for schedules in 977, 3000:
        result = solve(instance, schedules=schedules, backend="cpu")
        assert result.schedules == schedules
        children = 8  # in each generation of such a budget
        assert children * (result.generations + 1) < 0.8 * schedules


@pytest.mark.parametrize(
    "name", ["j10/PSP3.SCH", "j30/PSP4.SCH", "ubo50/psp4.sch", "ubo100/psp4.sch"]
)
def test_the_public_sets(data, listed, name):
    path = data / "maximal-lags" / name
    columns = "critical_path", "lower_bound", "upper_bound"
    critical_path, lower, upper = (int(listed(path)[column]) for column in columns)
    instance = read(path)
    result = solve(instance, schedules=50_000, backend="cpu")
    assert instance.critical_path == critical_path and is_feasible(instance, result.starts)
    assert instance.lower_bound <= result.makespan and lower <= result.makespan <= 1.02 * upper
