"""Every backend against the definition, published vectors and the paper."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpu_rcpsp import Instance, _cpu, read, violations
from gpu_rcpsp.backends import definition
from gpu_rcpsp.backends.layout.decoding import DECODERS, GENE_DECODERS
from helpers import decode, random_instance, rows_for

# Each reaches another profile, packing or vector path.
SHAPES = {
    "one activity": {"n": 1},
    "no resources": {"n": 20, "resources": 0},
    "only milestones": {"n": 9, "milestones": 1},
    "31": {"n": 31},
    "32 dense": {"n": 32, "arcs": 8},
    "33 without arcs": {"n": 33, "arcs": 0, "resources": 4},
    "63 unit capacities": {"n": 63, "capacity": 1, "longest": 12},
    "64 whole bytes": {"n": 64, "capacity": 255, "resources": 4},
    "65 wide capacities": {"n": 65, "capacity": 10**9, "longest": 16},
    "small demands, capacity 600": {"n": 80, "capacity": 600, "demand": 255, "arcs": 0.5},
    "small demands, capacity 2000": {"n": 80, "capacity": 2000, "demand": 255, "arcs": 0},
    "demands to 15, capacity 60": {"n": 70, "capacity": 60, "demand": 15, "arcs": 0.5},
    "demands to 15, capacity 255": {"n": 90, "capacity": 255, "demand": 15, "arcs": 0},
    "demands to 16": {"n": 50, "capacity": 120, "demand": 16, "resources": 4, "arcs": 0.2},
    "many resources": {"n": 20, "resources": 40, "capacity": 300},
    "durations to 17": {"n": 40, "longest": 17},
    "durations to 63": {"n": 40, "longest": 63},
    "durations over 64": {"n": 70, "longest": 200, "capacity": 70_000},
    "minutes, many at once": {"n": 90, "longest": 10**6, "resources": 0, "arcs": 0.2},
    "127, short and sparse": {"n": 127, "longest": 12, "arcs": 0.6, "resources": 4},
    "128, durations to 15": {"n": 128, "longest": 15, "arcs": 1.5},
    "255": {"n": 255},
    "257": {"n": 257, "longest": 40, "arcs": 3},
}
DEFINED = {}


def check(instance, decoder, backend, improve, seed, defined):
    """Compares `defined` rows with the definition, and a full set of lanes with single passes."""
    rows = rows_for(instance, decoder, 45, seed)[: 2 if backend == "cuda" else None]
    if decoder in GENE_DECODERS:
        rows[::2] = np.round(rows[::2] * 3) / 3  # ties, and both ends of the range
    makespans, starts = decode(instance, decoder, rows, backend, improve)
    if defined:
        key = instance.content_hash, decoder, improve, rows[:defined].tobytes()
        if key not in DEFINED:
            DEFINED[key] = decode(instance, decoder, rows[:defined], "reference", improve)
        assert (makespans[:defined], starts[:defined]) == DEFINED[key]
    for i in range(0, len(rows), 1 + len(rows) // 4):
        assert ([makespans[i]], [starts[i]]) == decode(
            instance, decoder, rows[i : i + 1], "cpu", improve
        )
        assert not violations(instance, starts[i])


@pytest.mark.parametrize("shape", SHAPES)
def test_shapes(compiled, shape):
    instance = random_instance(seed=3, **SHAPES[shape])
    for number, decoder in enumerate(DECODERS):
        # Large instances take the definition seconds, so it follows only list passes there.
        check(
            instance, decoder, compiled, number % 2 * 2, 0, len(instance) < 100 or decoder == "list"
        )
    check(instance, "parameterized", compiled, 10, 1, 0)


@given(
    st.integers(0, 10**6), st.integers(1, 24), st.integers(0, 6),
    st.sampled_from([1, 9, 31, 63, 127, 256, 10**6]), st.sampled_from([1, 5, 12, 16, 70]),
    st.sampled_from(DECODERS), st.integers(0, 3),
)  # fmt: skip
def test_random_instances(compiled, seed, n, resources, capacity, longest, decoder, improve):
    check(
        random_instance(n, seed, resources, capacity, longest), decoder, compiled, improve, seed, 2
    )


@pytest.mark.parametrize(
    "shape",
    [
        {"longest": 12, "demand": 15, "capacity": 40, "resources": 4},
        {"longest": 16, "demand": 15, "capacity": 255, "arcs": 0},
        {"longest": 5, "demand": 16, "capacity": 60, "arcs": 4},
        {"longest": 1, "capacity": 3, "arcs": 4, "milestones": 0.4},
        {"resources": 0},
    ],
)
def test_wide_networks_are_the_same_on_every_path(shape, monkeypatch):
    """Past 640 activities, AVX-512 gives its lanes to one individual's candidates."""
    instance = random_instance(704, **shape)
    for decoder in "parameterized", "parallel":
        rows = rows_for(instance, decoder, 6)
        rows[::2] = np.round(rows[::2] * 3) / 3
        decoded = []
        for path in _cpu.vector_paths():
            monkeypatch.setenv("GPU_RCPSP_SIMD", path)
            decoded.append(decode(instance, decoder, rows, "cpu"))
        assert all(other == decoded[0] for other in decoded)
        assert not violations(instance, decoded[0][1][0])


@pytest.mark.parametrize(("n", "sources"), [(31, 31), (32, 32), (40, 40), (45, 3), (70, 3)])
def test_about_as_many_candidates_as_a_warp_has_lanes(cupy, n, sources):
    """Each activity after the sources follows one other, in a tree that forks in three. A chain
    beside them makes the critical path long, so that the network does not look wide."""
    rng, chain = np.random.default_rng(1), 6
    arcs = [(j // 3 - 1, j) for j in range(sources, n)] + [
        (n + j, n + j + 1) for j in range(chain - 1)
    ]
    count = n + chain
    instance = Instance(rng.integers(6, 11, count), rng.integers(0, 5, (count, 2)), [9, 9], arcs)
    for decoder in "parameterized", "parallel":
        rows = rows_for(instance, decoder, 3)
        assert decode(instance, decoder, rows, "cuda") == decode(instance, decoder, rows, "cpu")


@pytest.mark.parametrize("longest", [10, 5000])
def test_workspaces_beyond_shared_memory(cupy, longest):
    launches = getattr(cupy, "launches", [])  # Only the stand-in notes them.
    launches.clear()
    instance = random_instance(150, resources=100, capacity=10**9, longest=longest)
    for decoder in "list", "parameterized-precedence":
        rows = rows_for(instance, decoder, 2)
        assert decode(instance, decoder, rows, "cuda", 1) == decode(
            instance, decoder, rows, "cpu", 1
        )
    assert all(launch.shared == 0 for launch in launches)


@pytest.mark.parametrize("longest", [10, 10_000])
def test_the_largest_size(longest):
    instance = random_instance(10_000, longest=longest, capacity=200)
    for decoder in "list", "parallel":
        (makespan,), (starts,) = decode(instance, decoder, rows_for(instance, decoder, 1), "cpu", 1)
        assert not violations(instance, starts)
        assert makespan == (starts + instance.durations).max()


def test_published_vectors(backend, data):
    lines = (data.parent / "vectors.jsonl").read_text().splitlines()
    assert lines
    for case in map(json.loads, lines):
        instance, copies = read(data / case["file"]), 32 if backend == "cpu" else 1
        for improve, starts in case["starts"].items():
            decoded = decode(
                instance, case["decoder"], [case["row"]] * copies, backend, int(improve)
            )
            assert decoded[1] == [starts] * copies, (case["file"], case["decoder"], improve)


def test_the_papers_tables(backend):
    durations, arcs = (
        [3, 4, 6, 2, 1, 4],
        np.array([(1, 3), (2, 3), (2, 4), (3, 5), (4, 5), (4, 6)]) - 1,
    )
    instance = Instance(durations, [[1]] * 6, [1], arcs)
    genes = np.float32([0.12, 0.54, 0.76, 0.23, 0.54, 0.44, 0.12, 0.87, 0.34, 0.27, 0.92, 0.55])
    assert instance.critical_path == 11
    assert instance.tails.tolist() == [10, 11, 7, 6, 1, 4]
    priorities = definition.priorities(instance, genes) / (2 * 11)
    assert priorities == pytest.approx([0.51, 0.77, 0.56, 0.34, 0.07, 0.26], abs=0.005)
    # On one machine the activities follow Table 3's priorities: 2, 1, 3, 4, 6, 5.
    assert decode(instance, "parameterized", [genes], backend) == ([20], [[4, 0, 7, 13, 19, 15]])


def test_ordered_lets_no_activity_overtake(backend):
    instance = Instance([3, 2, 1], [[1], [1], [0]], [1])
    assert decode(instance, "list", [[0, 1, 2]], backend) == ([5], [[0, 3, 0]])
    assert decode(instance, "ordered", [[0, 1, 2]], backend) == ([5], [[0, 3, 3]])


def test_tiny_genes_are_told_apart_and_zeros_are_not(backend):
    instance = Instance([1] * 4, [[1]] * 4, [1])
    rows = np.float32([[0.0, -0.0, 1e-45, 3e-45]] * 32)
    for decoder in "serial", "parallel":
        assert decode(instance, decoder, rows, backend)[1] == [[2, 3, 1, 0]] * 32
