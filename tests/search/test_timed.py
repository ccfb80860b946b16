"""Lags, release times and changing capacity, from the decoders to the search."""

import itertools
import json

import numpy as np
import pytest

from gpu_rcpsp import Evaluator, InputError, Instance, InstanceError, read, solve, violations
from gpu_rcpsp.search.initial import check_initial
from gpu_rcpsp.search.proof import Model
from helpers import HOUSE, decode, is_feasible, rows_for, tight, timed_instance, trace


@pytest.mark.parametrize("shape", [{"n": 9}, {"n": 40, "arcs": 3}, {"n": 35, "capacity": 10**6}])
def test_decoders_follow_the_definition(compiled, shape):
    for seed, decoder in itertools.product(range(2), ["list", "ordered", "serial", "parallel"]):
        instance = timed_instance(seed=seed, **shape)
        rows = rows_for(instance, decoder, 3, seed)
        plain, improved = (decode(instance, decoder, rows, compiled, rounds) for rounds in (0, 3))
        assert plain == decode(instance, decoder, rows, "reference")
        assert improved == decode(instance, decoder, rows, "reference", 3)
        assert all(is_feasible(instance, starts) for starts in plain[1] + improved[1])


def test_improvement_never_loses_and_the_check_agrees():
    for seed in range(40):
        instance = timed_instance(12, seed)
        rows = rows_for(instance, "list", 20, seed)
        (plain, _), (improved, starts) = (decode(instance, "list", rows, "cpu", k) for k in (0, 5))
        assert (np.array(improved) <= plain).all() and is_feasible(instance, starts[0])
        moved = np.array(starts[0]) - np.eye(12, dtype=int)[seed % 12]
        assert bool(violations(instance, moved)) != is_feasible(instance, moved)


def test_a_search_is_the_same_everywhere(backend):
    instance = timed_instance(14, 3)
    instance.__dict__["lower_bound"] = 0
    runs = [solve(instance, schedules=300, backend=name) for name in (backend, "cpu")]
    assert trace(runs[0]) == trace(runs[1])


def test_a_faulty_list_is_named(compiled):
    instance = Instance([2, 2], links=[(0, 1, "ss", 1)])
    for row in [1, 0], [0, 0]:
        with pytest.raises(InputError, match="row 0"):
            decode(instance, "list", [row], compiled)


@pytest.mark.parametrize("negative", [False, True])
def test_against_cp_sat(negative):
    for seed in range(25):
        instance = timed_instance(8, seed, negative)
        starts, _, optimum, bound = Model(instance, 0, instance.parts.horizon).solve(60, 1)
        result = solve(instance, schedules=3000, backend="cpu")
        assert is_feasible(instance, starts) and is_feasible(instance, result.starts)
        assert instance.lower_bound <= bound == optimum == result.makespan


def test_others_refuse_by_name():
    instance = Instance([1, 1], releases=[0, 4])
    with pytest.raises(InputError, match="parameterized decoder does not support release times"):
        Evaluator(instance, "parameterized", backend="cpu")
    with pytest.raises(InputError, match="ga-rkv algorithm does not support release times"):
        solve(instance, "ga-rkv", backend="cpu")
    with pytest.raises(InstanceError, match="its highest capacity of 2"):
        Instance([1], [[3]], [2], capacity_changes=[(5, 1)])


def test_constraints_that_say_nothing_keep_the_hash():
    plain = Instance([1, 2], [[1], [1]], [2], [(0, 1)])
    same = Instance(
        [1, 2], [[1], [1]], [2], links=[(0, 1, "FS", 0)], releases=[0, 0], capacity_changes=[(3, 2)]
    )
    assert plain.content_hash == same.content_hash
    assert (
        plain.content_hash
        != Instance([1, 2], [[1], [1]], [2], links=[(0, 1, "FS", 1)]).content_hash
    )


def test_the_check_names_links_releases_and_capacities():
    instance = Instance(
        [4, 3], [[1], [1]], [2], links=[(0, 1, "SS", 2)], releases=[1, 0], capacity_changes=[(2, 1)]
    )
    assert violations(instance, [0, 1]) == [
        "activity 0 starts at 0, before its release at 1",
        "arc 0 -> 1 is broken: 1 starts at 1, but the link SS+2 allows 2 at the earliest",
        "resource R1 is overloaded at time 2: 2 in use, capacity 1",
    ]


def test_a_partial_schedule_is_completed():
    instance = Instance([2, 3, 4], [[1]] * 3, [1], [(0, 1)], ids="abc")
    assert check_initial(instance, {"b": 5}).starts.tolist() == [0, 5, 8]
    assert check_initial(instance, {"b": 1}).starts.tolist() == [0, 2, 5]
    with pytest.raises(InputError, match="overloaded"):
        check_initial(instance, {"b": 5, "c": 4})
    for seed in range(10):
        instance = timed_instance(10, seed)
        starts = solve(instance, schedules=9, backend="cpu").as_dict()["starts"]
        some = dict(list(starts.items())[::2])
        assert is_feasible(
            instance, solve(instance, schedules=1, initial=some, backend="cpu").starts
        )


def test_cp_sat_says_what_it_did(cli):
    instance = tight(14, seed=3)
    instance.__dict__["lower_bound"] = 1
    best = solve(instance, schedules=5000, prove=60, backend="cpu")
    assert best.optimal and best.proof.outcome == "proved it optimal"
    first = solve(instance, schedules=1, prove=60, backend="cpu")
    assert first.makespan == best.makespan and "improved the makespan" in str(first)
    said = json.loads(cli("solve", HOUSE, "--schedules", 1, "--prove", 60, "--json").stdout)
    assert said["optimal"] and not violations(read(HOUSE), list(said["starts"].values()))
