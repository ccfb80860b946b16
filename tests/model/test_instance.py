import csv
import itertools
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpu_rcpsp import (
    Evaluator,
    InputError,
    Instance,
    InstanceError,
    generate,
    read,
    solve,
    violations,
)
from gpu_rcpsp.model import lower_bounds
from gpu_rcpsp.model.feasibility import resource_use
from gpu_rcpsp.model.lower_bounds.ramps import ramp_bound
from helpers import modal_instance, random_instance

PAIR = {"durations": [3, 4], "demands": [[2], [1]], "capacities": [2], "precedences": [(0, 1)]}


def work_bound(instance):
    work = lower_bounds.total_work(instance.parts.flat)
    return lower_bounds.work_bound(instance.parts.resources, work)


def test_tables_are_read_only_even_after_pickling():
    instance = pickle.loads(pickle.dumps(Instance(**PAIR)))
    assert instance.critical_path == 7
    with pytest.raises(ValueError, match="read-only"):
        instance.durations[0] = 1
    with pytest.raises(AttributeError):
        instance.critical_path = 1


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"precedences": [(0, 1), (1, 0)], "ids": "ab"}, "cycle: a -> b -> a"),
        ({"precedences": [(1, 1)]}, "cycle: 1 -> 1"),
        ({"precedences": [(0, 2)]}, "unknown successor 2"),
        ({"precedences": [(-1, 0)]}, "unknown predecessor -1"),
        (
            {"demands": [[3], [1]]},
            "activity 0 has a demand of 3 for resource R1, above its capacity",
        ),
        ({"demands": [[-1], [1]]}, "negative demand"),
        ({"demands": [[1, 1], [1]]}, "rectangular"),
        ({"demands": [1, 1]}, "shape"),
        ({"durations": [1.5, 1]}, r"durations\[0\] is 1.5"),
        ({"durations": [1, float("nan")]}, r"durations\[1\] is nan"),
        ({"durations": [10**30, 1]}, "not a whole number in range"),
        ({"durations": ["3", "4"]}, "whole numbers"),
        ({"durations": [-1, 1]}, "negative duration"),
        ({"durations": [10**8, 1]}, "total duration"),
        ({"durations": [1] * 10_001}, "limit of 10,000"),
        ({"durations": []}, "no activities"),
        ({"capacities": [10**9 + 1]}, "limit"),
        ({"capacities": [1] * 257}, "limit of 256"),
        ({"ids": "aa"}, "repeated"),
    ],
)
def test_faults_are_named(change, cause):
    with pytest.raises(InstanceError, match=cause):
        Instance(**PAIR | change)


def test_a_cycle_is_named_without_the_activities_behind_it():
    with pytest.raises(InstanceError, match=r"cycle: 3 -> 1 -> 2 -> 3$"):
        Instance([1] * 4, precedences=[(3, 0), (1, 2), (2, 3), (3, 1)])


def test_the_hash_follows_the_content_alone():
    arcs = [(0, 1), (0, 2)]
    plain = Instance([1, 2, 3], precedences=arcs).content_hash
    assert Instance([1, 2, 3], precedences=arcs[::-1] * 2, name="other").content_hash == plain
    assert Instance([1, 2, 4], precedences=arcs).content_hash != plain


def test_the_check_names_arcs_resources_and_times():
    instance = Instance(**PAIR)
    assert violations(instance, [0, 3]) == []
    assert violations(instance, [0, 2]) == [
        "arc 0 -> 1 is broken: 1 starts at 2, before 0 finishes at 3",
        "resource R1 is overloaded at time 2: 3 in use, capacity 2",
    ]
    assert violations(instance, [-1, 3]) == ["activity 0 starts at -1, before 0"]
    for wrong in [0], [0, 3.5], [0, np.nan]:
        with pytest.raises(InputError):
            violations(instance, wrong)


@given(st.integers(0, 10**6))
def test_the_check_agrees_with_counting_every_time_unit(seed):
    instance = random_instance(5, seed, arcs=0)
    starts = np.random.default_rng(seed).integers(0, 14, 5)
    running = [(starts <= t) & (t < starts + instance.durations) for t in range(30)]
    overloaded = (np.array(running) @ instance.demands > instance.capacities).any()
    assert bool(violations(instance, starts)) == overloaded


@given(st.integers(0, 10**6), st.integers(1, 3))
def test_the_lower_bound_never_exceeds_the_optimum(seed, resources):
    instance = random_instance(7, seed, resources, arcs=0.6)
    orders = np.array(list(itertools.permutations(range(7))))
    before, after = instance.precedences.T
    feasible = orders[(orders.argsort()[:, before] < orders.argsort()[:, after]).all(axis=1)]
    optimum = Evaluator(instance, "list", backend="cpu").evaluate(feasible).makespans.min()
    assert max(instance.critical_path, work_bound(instance)) <= instance.lower_bound <= optimum
    assert ramp_bound(instance.parts.flat, instance.capacities, optimum) <= optimum


def test_a_large_project_is_bounded_by_its_idle_start_and_end():
    """Only the first can run for 7 units of time, and only the last for 9."""
    many = range(1, 501)
    arcs = [(0, j) for j in many] + [(j, 501) for j in many]
    instance = Instance([7, *[2] * 500, 9], [[1]] * 502, [10], arcs)
    assert (work_bound(instance), instance.lower_bound) == (102, 7 + 100 + 9)


@given(st.integers(0, 10**6), st.booleans())
def test_ramps_bound_a_project_with_modes_and_times(seed, timed):
    instance = modal_instance(9, seed, budgets=0, timed=timed, demand=5)
    found = solve(instance, schedules=300, backend="cpu").makespan
    relaxed = lower_bounds.relaxation(instance.parts)
    assert ramp_bound(relaxed, instance.parts.resources.peaks, found) <= found


def test_propagation_sees_activities_that_cannot_overlap():
    instance = Instance([4, 4, 4], [[3]] * 3, [5])
    assert (instance.critical_path, work_bound(instance), instance.lower_bound) == (4, 8, 12)


@pytest.mark.parametrize("n", [63, 64, 65, 130])
def test_a_clique_may_have_many_activities(n):
    """All clash but the first, which needs nothing and comes before them."""
    instance = Instance([2] * n, [[0]] + [[3]] * (n - 1), [5], [(0, j) for j in range(1, n)])
    assert instance.lower_bound == 2 * n


@pytest.mark.parametrize("n", [63, 64, 65, 130])
def test_a_precedence_keeps_two_members_of_a_clique_apart(n):
    """All clash but the last two, of which one follows the other."""
    instance = Instance([2] * n, [[4]] * (n - 2) + [[2]] * 2, [5], [(n - 2, n - 1)])
    assert instance.lower_bound == 2 * n


def test_the_lower_bounds_of_j120_are_those_of_the_releases(data):
    """They set the handicap of looking ahead, so other bounds would give other schedules."""
    assert sum(read(path).lower_bound for path in (data / "j120").glob("*.sm")) == 69_488


def test_no_lower_bound_exceeds_a_best_known_makespan(data):
    with open(data / "bounds" / "best-known.csv") as table:
        rows = list(csv.DictReader(table))
    met = 0
    for row in rows:
        suffix = ".sm" if row["set"].startswith("j") else ".rcp"
        instance = read(data / row["set"] / (row["instance"] + suffix))
        assert instance.lower_bound <= int(row["upper_bound"]), instance
        assert row["critical_path"] in ("", str(instance.critical_path)), instance
        met += instance.lower_bound == int(row["upper_bound"])
    assert met > len(rows) / 2


@pytest.mark.parametrize(("complexity", "factor"), [(1.5, 0.25), (1.8, 0.5), (2.1, 1)])
def test_generated_instances_have_their_parameters(complexity, factor):
    parameters = {"network_complexity": complexity, "resource_factor": factor, "seed": 5}
    tightest, loosest = (generate(60, resource_strength=s, **parameters) for s in (0, 1))
    before, after = tightest.precedences.T
    ends = 2 * 60 - len(set(before)) - len(set(after))
    assert len(before) + ends == round(complexity * 62)
    assert (tightest.demands > 0).mean() == factor
    assert (tightest.capacities == tightest.demands.max(axis=0)).all()
    assert (loosest.capacities == resource_use(loosest, loosest.heads)[1].max(axis=0)).all()
    arcs = np.zeros((60, 60))
    arcs[before, after] = 1
    longer_paths = sum(np.linalg.matrix_power(arcs, steps) for steps in range(2, 60))
    assert not (arcs * longer_paths).any()


def test_generation_follows_the_seed_and_handles_tiny_sizes():
    assert (
        generate(30).content_hash == generate(30).content_hash != generate(30, seed=2).content_hash
    )
    assert [len(generate(n, resources=n - 1)) for n in range(1, 6)] == [1, 2, 3, 4, 5]
