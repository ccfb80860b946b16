"""The scouts of the memetic search, and their beams."""

import numpy as np
import pytest

from gpu_rcpsp import InputError, Instance, generate, solve
from gpu_rcpsp.backends import open_backend
from gpu_rcpsp.backends.layout import beams
from gpu_rcpsp.backends.layout.header import NO_BEAM
from gpu_rcpsp.search.budget import Budget
from gpu_rcpsp.search.built_in.search import launch
from gpu_rcpsp.search.memetic import Memetic, scouting, sizes
from gpu_rcpsp.search.planner import Planner
from gpu_rcpsp.search.run import Run
from gpu_rcpsp.search.settings import Settings
from helpers import modal_instance, random_instance, tight, timed_instance, trace

SHAPES = {
    "small": tight(20),
    "milestones": random_instance(24, milestones=0.3, arcs=1),
    "dense": random_instance(24, arcs=9, resources=4),
    "long durations": random_instance(16, longest=40, arcs=1),
    "two parts": random_instance(135, longest=2, capacity=30, resources=2),
}


def unbounded(instance):
    """So that the search goes on."""
    instance.__dict__["lower_bound"] = 0
    return instance


def start(instance, schedules, backend="cpu", **options):
    settings = Settings.of(schedules=schedules, look_ahead="off", **options)
    opened = open_backend(backend, threads=1)
    return opened, Run(Planner(opened), instance, settings, seed=1)


def scouting_generations(instance, schedules, backend="cpu"):
    """Yields the search's memory after each generation in which scouts were at work."""
    opened, run = start(instance, schedules, backend)
    state = run.search.job.state
    while state.read("scouting.size").item():
        launch(opened, [run.search], generations=1)()
        if run.search.job.progress.generations > state.read("founding").item():
            yield state


def has_scouts(instance, schedules=5000, **options):
    _, run = start(instance, schedules, **options)
    return run.search.job.stages.scouts is not None


def tune(monkeypatch, **numbers):
    for module in scouting, sizes:
        monkeypatch.setattr(module, "SCOUTS", module.SCOUTS._replace(**numbers))


def lists_made(instance, schedules):
    """How many lists the first scout's beams have made. Each must follow the precedences."""
    n, made = len(instance), 0
    for state in scouting_generations(unbounded(instance), schedules):
        scout, child = state.read("scouting.scouts")[0], state.read("children")[0]
        if child["passes"] == 1:
            order = state.read("orders").reshape(-1, 2, n)[child["record"], scout["direction"]]
            assert sorted(order) == list(range(n))
            before, after = np.argsort(order)[instance.precedences.T]
            assert (after < before if scout["direction"] else before < after).all()
            made += 1
    return made


@pytest.mark.parametrize("shape", SHAPES)
def test_scouts_are_the_same_everywhere(backend, shape, monkeypatch):
    def history(name):
        arrays = "scouting.scouts", "scouting.prices", "children"
        states = scouting_generations(unbounded(SHAPES[shape]), 600, name)
        return [[state.read(array).tolist() for array in arrays] for state in states]

    tune(monkeypatch, least_beams=1, growth=2, last_over_first=3)
    own = history(backend)
    monkeypatch.delenv("GPU_RCPSP_SIMD", raising=False)
    assert len(own) > 10 and own == history("cpu")


def test_crews_of_several_warps_change_nothing(gpu, monkeypatch):
    tune(monkeypatch, children_each=4, growth=1, last_over_first=1)
    threads = []
    gpu.observe = lambda launch: threads.append(launch.threads * ("scouts" in launch.kernel.name))
    runs = [solve(tight(20), schedules=3000, backend=side) for side in ("cuda", "cpu")]
    assert trace(runs[0]) == trace(runs[1]) and max(threads) > 64


def test_a_long_trail_is_read_alike_on_a_gpu(gpu, monkeypatch):
    """Its entries then need more than 16 bits."""

    def first_beam(backend):
        for state in scouting_generations(tight(120), 12_000, backend):
            beam = state.read("scouting.scouts")["beam"][0]
            if beam["time"] == NO_BEAM:
                return int(beam["trail_size"]), state.read("children")[0].tolist()

    tune(monkeypatch, growth=1, last_over_first=2)
    gpu.checked = False
    trail_size, child = first_beam("cuda")
    assert trail_size > 2**16 and (trail_size, child) == first_beam("cpu")


def test_a_batch_mixes_both_kinds_of_beam_with_runs_that_have_none(gpu):
    def makespans(backend):
        instances = [SHAPES["small"], SHAPES["dense"], tight(20, resources=5)]
        opened = open_backend(backend)
        runs = [Run(Planner(opened), one, Settings.of(schedules=600), 1) for one in instances]
        while going := [run.search for run in runs if not run.stop]:
            launch(opened, going)()
            for search in going:
                search.after_slice()
        return [trace(run.result()) for run in runs]

    assert makespans("cuda") == makespans("cpu")


def test_threads_share_several_scouts(monkeypatch):
    tune(monkeypatch, children_each=16)
    runs = [solve(tight(100), schedules=20_000, backend="cpu", threads=count) for count in (1, 3)]
    assert start(tight(100), 20_000)[1].search.job.stages.scouts.scouts == 4
    assert trace(runs[0]) == trace(runs[1])


@pytest.mark.parametrize("seed", range(12))
def test_every_beam_makes_a_list_that_follows_the_precedences(seed):
    rng = np.random.default_rng(seed)
    instance = random_instance(
        int(rng.choice([2, 9, 40, 128, 129, 260])),
        seed,
        resources=int(rng.integers(5)),
        capacity=int(rng.choice([1, 12, 255])),
        longest=int(rng.choice([1, 15, 16, 30])),
        arcs=rng.choice([0, 1, 6]),
        milestones=rng.choice([0, 0.5]),
    )
    assert lists_made(instance, 4000) > 3


@pytest.mark.parametrize("limit", [{"trail_length": 50}, {"most_extensions": 64}], ids=str)
def test_a_beam_that_runs_out_of_room_still_makes_a_list(limit, monkeypatch):
    sized = beams.Beams.sized
    monkeypatch.setattr(beams.Beams, "sized", lambda *given: sized(*given)._replace(**limit))
    tune(monkeypatch, most_cost=20_000)
    assert lists_made(tight(40), 20_000) > 3


def test_every_placement_of_a_beam_is_counted():
    instance, placements = tight(20), 0
    for state in scouting_generations(instance, 3000):
        scout = state.read("scouting.scouts")[0]
        passes = 1 if scout["beam"]["time"] == NO_BEAM else 0
        placements += scout["placements"] + passes * len(instance)
    founders = state.read("founding").item() * state.read("most_children").item()
    counted = state.read("search.progress")["schedules"].item()
    assert counted == founders + placements // len(instance)
    assert 0.6 * 3000 < counted < 0.7 * 3000


def test_scouting_beats_breeding_where_resources_are_scarce():
    instances = [generate(90, resource_factor=1, resource_strength=0.1, seed=s) for s in range(5)]
    for instance in instances:
        scouted = solve(instance, schedules=5000, backend="cpu")
        bred = solve(instance, schedules=20_000, backend="cpu", beams="off")
        assert scouted.makespan < bred.makespan


def test_a_search_with_scouts_looks_ahead_only_if_told_to():
    def scores(look_ahead):
        backend = open_backend("cpu")
        run = Run(Planner(backend), tight(), Settings.of(schedules=2000, look_ahead=look_ahead), 1)
        run.complete()
        return run.search.job.state.read("scores").tolist()

    assert scores("auto") == scores("off") != scores("on")


def test_only_projects_that_suit_them_have_scouts():
    assert has_scouts(tight())
    assert not has_scouts(tight(), beams="off")
    assert not has_scouts(tight(), schedules=100)
    assert not has_scouts(tight(resources=5))
    assert not has_scouts(tight(max_duration=500))
    assert not has_scouts(Instance([1] * 9, [[100 + j] for j in range(9)], [256]))
    assert not has_scouts(timed_instance(30, 1))
    assert not has_scouts(modal_instance(30, 1, strength=0.9))
    with pytest.raises(InputError, match=r"beams .*auto"):
        solve(tight(), beams="yes")


@pytest.mark.parametrize("n", [120, 2000])
def test_the_largest_budget_keeps_the_scouts_within_their_memory(n):
    backend, instance = open_backend("cpu"), random_instance(n, longest=2, capacity=200)
    plan = Planner(backend).plan(Memetic(), instance, Budget(10**12), None)
    assert 2**26 < plan.state.span("scouting.memory").nbytes <= 2**28


def test_a_time_limit_leaves_room_for_breeding():
    backend = open_backend("cpu", threads=1)
    run = Run(Planner(backend), tight(60), Settings.of(time_limit=0.3), 1)
    state = run.search.job.state
    assert state.read("scouting.size").item() > 0
    state.write("search.time_share", state.read("scouting.share").item())
    backend.launch([run.search.job], 1, 1.0)()
    assert state.read("scouting.size").item() == 0
