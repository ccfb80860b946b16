"""The evaluator on scenarios, against the deterministic decoders and the definition."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpu_rcpsp import Evaluator, InputError, Instance, sample_durations
from gpu_rcpsp.backends import population_decoder
from gpu_rcpsp.backends.cuda import populations
from gpu_rcpsp.backends.layout.decoding import POLICIES
from gpu_rcpsp.backends.layout.scenario_tables import (
    BY_EVENTS,
    BY_PROFILE,
    BY_SMALL_EVENTS,
    tables_with,
)
from gpu_rcpsp.model.uncertainty.ticks import Ticks
from helpers import decode, modal_instance, random_instance, rows_for, tight, timed_instance

PLAIN = random_instance(12)
# Each with the method that must serve it.
PROJECTS = {
    "one activity": (lambda: random_instance(1), BY_SMALL_EVENTS),
    "no resources": (lambda: random_instance(9, resources=0, arcs=0.5), BY_SMALL_EVENTS),
    "only milestones": (lambda: random_instance(5, milestones=1, arcs=1), BY_SMALL_EVENTS),
    "tight": (lambda: tight(20), BY_SMALL_EVENTS),
    "127": (lambda: tight(127), BY_SMALL_EVENTS),
    "128": (lambda: tight(128), BY_EVENTS),
    "dense": (lambda: random_instance(30, arcs=8), BY_EVENTS),
    "nine resources": (lambda: random_instance(20, resources=9), BY_EVENTS),
    "minutes": (lambda: random_instance(14, longest=10**5, arcs=0.5), BY_SMALL_EVENTS),
    "modes": (lambda: modal_instance(12, 1, arcs=0.5), BY_SMALL_EVENTS),
    "wide capacities": (lambda: random_instance(14, capacity=10**9), BY_PROFILE),
    "timed": (lambda: timed_instance(14, 2), BY_PROFILE),
    "timed modes": (lambda: modal_instance(10, 3, timed=True), BY_PROFILE),
}


def simulate(instance, decoder, rows, scenarios, backend, **options):
    return decode(instance, decoder, rows, backend, scenarios=scenarios, **options)


def with_durations(instance, durations):
    return Instance(
        durations,
        instance.demands,
        instance.capacities,
        links=instance.links,
        releases=instance.releases,
        capacity_changes=instance.capacity_changes,
    )


@pytest.mark.parametrize("project", PROJECTS)
def test_real_durations_follow_the_definition(compiled, project):
    make, method = PROJECTS[project]
    instance = make()
    scenarios = sample_durations(instance, 3 if method == BY_PROFILE else 35, "EXP")
    assert tables_with(instance, Ticks.of(instance, scenarios)).scenarios.method == method
    for decoder in POLICIES:
        rows = rows_for(instance, decoder, 2)
        makespans, starts = simulate(instance, decoder, rows, scenarios, compiled)
        assert (makespans, starts) == simulate(instance, decoder, rows, scenarios, "cpu", threads=2)
        defined = simulate(instance, decoder, rows[1:], scenarios[-1:], "reference")
        assert ([makespans[1][-1:]], [starts[1][-1:]]) == defined


@given(
    st.integers(0, 10**6), st.integers(1, 16), st.sampled_from([random_instance, timed_instance]),
    st.sampled_from(POLICIES), st.sampled_from([0, 1]),
)  # fmt: skip
def test_whole_durations_give_the_decoders_result(compiled, seed, n, make, decoder, shortest):
    """They tie often. With a duration of 0, an activity holds no resource in that scenario."""
    instance = make(n, seed, longest=3)
    scenarios = np.random.default_rng(seed).integers(shortest, 4, (3, n))
    rows = rows_for(instance, decoder, 1, seed)
    (makespans,), (starts,) = simulate(instance, decoder, rows, scenarios, compiled)
    for s, durations in enumerate(scenarios):
        expected = decode(with_durations(instance, durations), decoder, rows, "cpu")
        assert ([makespans[s]], [starts[s]]) == expected


@pytest.mark.parametrize("n", [300, 700])
def test_large_projects(compiled, n):
    instance = random_instance(n, resources=5)
    scenarios = np.random.default_rng(1).integers(1, 9, (1, n))
    rows = rows_for(instance, "parallel", 1)
    makespans, starts = simulate(instance, "parallel", rows, scenarios, compiled)
    assert (makespans[0], starts[0]) == decode(
        with_durations(instance, scenarios[0]), "parallel", rows, "cpu"
    )


def test_chains_hold_only_activities_that_follow_each_other():
    instance = random_instance(40)
    chain = instance.parts.network.chains(instance.parts.flat.order)
    follows = np.eye(40, dtype=int)
    follows[tuple(instance.precedences.T)] = 1
    for _ in range(6):
        follows = (follows @ follows).clip(max=1)
    assert (follows | follows.T)[chain[:, None] == chain].all() and chain.max() < 20


def test_a_duration_is_rounded_to_at_least_a_tick(backend):
    evaluator = Evaluator(
        Instance([1]), "parallel", backend=backend, scenarios=[[1e-30], [0], [0.1]]
    )
    rounded = [2**-20, 0, round(0.1 * 2**20) / 2**20]
    assert evaluator.evaluate([[0.5]]).makespans.tolist() == [rounded]
    assert evaluator.scenarios[:, 0].tolist() == rounded


def test_the_longest_durations_are_exact(compiled):
    instance = Instance([1, 1], [[1], [1]], [1])
    scenarios = [[49_999_999, 50_000_000.0]]
    assert simulate(instance, "ordered", [[0, 1]], scenarios, compiled)[0] == [[99_999_999]]


def test_a_column_for_each_activity_stretches_all_its_modes():
    instance = Instance.from_modes([[(2,), (6,)], [(0,), (4,)]])
    evaluator = Evaluator(instance, "ordered", backend="cpu", scenarios=[[3, 1]])
    assert evaluator.scenarios.tolist() == [[3, 9, 1, 5]]
    batch = evaluator.evaluate([[0, 1, 2, 1], [0, 1, 1, 2]])
    assert (batch.makespans.tolist(), batch.modes.tolist()) == ([[9], [5]], [[2, 1], [1, 2]])


def test_a_scenario_without_room_is_marked(compiled):
    instance = Instance([3], [[1]], [1], capacity_changes=[(4, 0)])
    batch = Evaluator(instance, "parallel", backend=compiled, scenarios=[[4], [4.5]]).evaluate(
        [[1]]
    )
    assert batch.makespans[0, 0] == 4 and (batch.infeasibility > 0).tolist() == [[False, True]]


def test_device_arrays_go_in_and_out(cupy):
    rows, scenarios = rows_for(PLAIN, "parallel", 3), sample_durations(PLAIN, 40, "U1")
    evaluator = Evaluator(PLAIN, "parallel", backend="cuda", scenarios=cupy.asarray(scenarios))
    batch = evaluator.evaluate(cupy.asarray(rows), starts=True)
    assert isinstance(batch.makespans, cupy.ndarray)
    assert (batch.makespans.get().tolist(), batch.starts.get().tolist()) == simulate(
        PLAIN, "parallel", rows, scenarios, "cpu"
    )


def test_a_list_of_instances_goes_through_the_device_in_pieces(gpu, monkeypatch):
    monkeypatch.setattr(populations, "PIECE_BYTES", 500)
    instances = [PLAIN, timed_instance(6, 1), tight(9)]
    scenarios = [sample_durations(own, count, "U2") for own, count in zip(instances, (33, 2, 5))]
    rows = [rows_for(own, "ordered", 4) for own in instances]
    batches = Evaluator(instances, "ordered", backend="cuda", scenarios=scenarios).evaluate(rows)
    for batch, *case in zip(batches, instances, ["ordered"] * 3, rows, scenarios):
        assert batch.makespans.tolist() == simulate(*case, "cpu")[0]


def test_what_exceeds_the_memory_is_refused(gpu, monkeypatch):
    monkeypatch.setattr(population_decoder, "host_memory", lambda: 2**29)
    scenarios, rows = np.ones((10_000, 12)), np.zeros((10_000, 12), np.float32)
    for backend, population in ("cpu", rows), ("cuda", rows), ("cuda", gpu.asarray(rows)):
        with pytest.raises(InputError, match=r"10,000 rows on 10,000 scenarios needs 0.75 GiB"):
            Evaluator(PLAIN, "parallel", backend=backend, scenarios=scenarios).evaluate(population)


def test_an_evaluator_is_pickled_with_its_scenarios():
    rows = rows_for(PLAIN, "parallel", 2)
    first = Evaluator(PLAIN, "parallel", backend="cpu", scenarios=sample_durations(PLAIN, 5, "B1"))
    second = pickle.loads(pickle.dumps(first))
    assert second.evaluate(rows).makespans.tolist() == first.evaluate(rows).makespans.tolist()
    assert second.evaluate([]).makespans.shape == (0, 5)


@pytest.mark.parametrize("lag", [0, 1])
@pytest.mark.parametrize(
    ("decoder", "valid", "row", "cause"),
    [
        ("ordered", [0, 1, 2], [1, 0, 2], "activity 1 comes before its predecessor 0"),
        ("ordered", [0, 1, 2], [0, 1, 1], "activity 1 is repeated"),
        ("ordered", [0, 1, 2], [0, 1, 3], "entry 2 is 3"),
        ("parallel", [0, 0, 0], [0, 2, 0], "gene 1 is 2"),
    ],
)
def test_a_faulty_row_is_named(compiled, lag, decoder, valid, row, cause):
    instance = Instance([1, 1, 1], links=[(0, 1, "FS", lag)])
    with pytest.raises(InputError, match=f"row 1: {cause}"):
        simulate(instance, decoder, [valid, row, valid], np.ones((2, 3)), compiled)


@pytest.mark.parametrize(
    ("scenarios", "message"),
    [
        ([[1, 2], [1, -0.5]], "scenario 1: the duration of activity b is negative: -0.5"),
        ([[np.nan, 2]], "scenario 0: the duration of activity a is missing or NaN"),
        ([[1, None]], "activity b is missing or NaN"),
        (np.ma.masked_equal([[1, 2]], 2), "activity b is missing or NaN"),
        ([[1, np.inf]], "activity b is inf, above the limit"),
        ([[1, 2], [1]], "scenario 1 has 1 durations, but scenario 0 has 2"),
        ([1, 2], r"the shape \(scenarios, 2\), not \(2,\)"),
        (np.ones((2, 3)), r"the shape \(scenarios, 2\), not \(2, 3\)"),
        (np.ones((0, 2)), r"not \(0, 2\)"),
        ([["1", "2"]], "must hold real numbers"),
        ([[1j, 2]], "must hold real numbers"),
        ([[9e7, 0], [9e7, 9e7]], "longest durations, the total duration 180,000,000 exceeds"),
    ],
)
def test_faulty_scenarios_are_named(scenarios, message):
    with pytest.raises(InputError, match=message):
        Evaluator(Instance([1, 0], ids="ab"), "parallel", backend="cpu", scenarios=scenarios)


def test_what_is_no_policy_is_refused():
    with pytest.raises(InputError, match=r"serial decoder needs to know .* parallel or ordered"):
        Evaluator(PLAIN, "serial", backend="cpu", scenarios=np.ones((1, 12)))
    with pytest.raises(InputError, match="improvement needs to know"):
        Evaluator(PLAIN, "parallel", 1, backend="cpu", scenarios=np.ones((1, 12)))
    with pytest.raises(InputError, match="activity 0 has a demand of 2 for resource R1"):
        Evaluator(Instance([0], [[2]], [1]), "parallel", backend="cpu", scenarios=[[1]])
