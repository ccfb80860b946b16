import itertools
import signal

import numpy as np
import pytest

from gpu_rcpsp import (
    BackendError,
    InputError,
    Instance,
    Interrupted,
    _cpu,
    read,
    solve,
    violations,
)
from gpu_rcpsp.backends import definition, open_backend
from gpu_rcpsp.model import feasibility
from gpu_rcpsp.search.built_in.search import launch
from gpu_rcpsp.search.planner import Planner
from gpu_rcpsp.search.run import Run
from gpu_rcpsp.search.settings import Settings
from helpers import GENERATED, modal_instance, random_instance, tight, trace

ALGORITHMS = "memetic", "ga-rkv"
CASES = {
    "ga-rkv": (
        tight(18),
        {
            "algorithm": "ga-rkv",
            "population": 37,
            "generations": 3,
            "mutation": 0.05,
            "rewrite": True,
        },
    ),
    "ga-rkv cut short": (
        tight(18, max_duration=500),
        {
            "algorithm": "ga-rkv",
            "population": 10,
            "schedules": 140,
            "decoder": "parallel",
            "elite": 0.3,
            "crossover": 0.5,
            "weighting": "inverse",
        },
    ),
    "memetic": (tight(18), {"schedules": 700, "look_ahead": "on"}),
    "memetic without looking ahead": (
        tight(18),
        {"schedules": 300, "beams": "off", "look_ahead": "off"},
    ),
    "memetic in minutes": (
        random_instance(70, longest=5000, capacity=10**6, resources=5),
        {"schedules": 60},
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_a_run_is_the_same_everywhere(backend, case, monkeypatch):
    instance, settings = CASES[case]
    result = solve(instance, seed=7, backend=backend, **settings)
    monkeypatch.delenv("GPU_RCPSP_SIMD", raising=False)
    assert result.backend == backend and result.generations > 1
    assert trace(result) == trace(solve(instance, seed=7, backend="cpu", threads=1, **settings))


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_threads_and_vector_paths_change_nothing(algorithm, monkeypatch):
    from conftest import PATHS

    traces = []
    for path, threads in itertools.product(PATHS, [1, 2, 5]):
        monkeypatch.setenv("GPU_RCPSP_SIMD", path)
        traces.append(trace(solve(tight(60), algorithm, 3, 20_000, backend="cpu", threads=threads)))
    assert all(other == traces[0] for other in traces)
    assert trace(solve(tight(60), algorithm, 4, 20_000, backend="cpu")) != traces[0]


def test_auto_looks_ahead_up_to_ten_thousand_schedules():
    def run(schedules, look_ahead):
        options = {"look_ahead": look_ahead, "beams": "off"}
        return trace(solve(tight(60), schedules=schedules, backend="cpu", **options))

    assert run(10_000, "auto") == run(10_000, "on") != run(10_000, "off")
    assert run(10_001, "auto") == run(10_001, "off") != run(10_001, "on")


def test_looking_ahead_is_refused_where_it_cannot_be_done():
    with pytest.raises(InputError, match=r"look_ahead .*auto.*"):
        solve(tight(), look_ahead="yes")
    with pytest.raises(InputError, match="looking ahead does not support release times"):
        solve(Instance([1, 2], releases=[0, 3]), look_ahead="on", backend="cpu")


@pytest.mark.parametrize(
    "instance",
    [
        random_instance(30, longest=40, arcs=1),
        random_instance(40, arcs=9, capacity=255, resources=4),
        random_instance(130, arcs=0.3),
        modal_instance(30, 1, strength=0.9),
    ],
    ids=["long", "dense", "wide", "modes"],
)
def test_lanes_look_ahead_as_single_passes_do(instance, gpu, monkeypatch):
    """Founders fill all the lanes, and later generations only some."""
    from conftest import PATHS

    settings = Settings.of(schedules=10_000, look_ahead="on", beams="off")

    def state(name):
        backend = open_backend(name, threads=1)
        run = Run(Planner(backend), instance, settings, 1)
        for _ in range(12):
            launch(backend, [run.search], generations=1)()
        return run.search.job.state.read("children").tolist(), run.search.job.state.read(
            "scores"
        ).tolist()

    instance.__dict__["lower_bound"] = instance.critical_path  # so that the search goes on
    gpu.checked = False
    one_by_one = state("cuda")
    for path in PATHS:
        monkeypatch.setenv("GPU_RCPSP_SIMD", path)
        assert state("cpu") == one_by_one


@pytest.mark.parametrize(
    ("instance", "schedules"),
    [
        *((random_instance(50, longest=longest), 6000) for longest in (1, 10, 11, 16, 17)),
        (random_instance(60, arcs=9, capacity=255, resources=4), 300),
        (random_instance(256, arcs=0, capacity=4, longest=16), 100),
        (random_instance(257, arcs=0.3), 100),
        (modal_instance(30, 1, strength=0.9), 6000),
    ],
    ids=["1", "10", "11", "16", "17", "dense", "all candidates", "too many", "modes"],
)
def test_few_children_look_ahead_alike_on_every_path(instance, schedules, monkeypatch):
    """AVX-512 has a pass of its own for them, with limits on the durations and the activities."""
    from conftest import PATHS

    def traced(path):
        monkeypatch.setenv("GPU_RCPSP_SIMD", path)
        return trace(solve(instance, schedules=schedules, backend="cpu", threads=1, beams="off"))

    if len(PATHS) == 1:
        pytest.skip("this processor has only one vector path")
    instance.__dict__["lower_bound"] = instance.critical_path  # so that the search goes on
    portable = traced("portable")
    assert [traced(path) for path in PATHS] == [portable] * len(PATHS)


def test_a_large_population_is_the_same_on_cuda(cupy):
    """More members and children than a warp has lanes."""
    histories = []
    for name in "cuda", "cpu":
        backend = open_backend(name)
        run = Run(Planner(backend), tight(18), Settings.of(schedules=12_000, beams="off"), seed=1)
        for _ in range(40):
            launch(backend, [run.search], generations=1)()
        histories.append(
            [
                run.search.job.state.read(array).tolist()
                for array in ("size", "makespans", "signatures")
            ]
        )
    assert histories[0] == histories[1] and 32 < histories[0][0][0] < len(histories[0][1])


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_budget_is_never_exceeded(algorithm):
    for budget in *range(1, 12), 149, 150, 151, 449, 450, 1000, 4321:
        result = solve(tight(), algorithm, schedules=budget, backend="cpu")
        assert result.stop == "schedules"
        assert (
            (budget if algorithm == "memetic" else min(budget, max(1, budget // 3)))
            <= result.schedules
            <= budget
        )


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_pass_is_counted(algorithm, monkeypatch):
    passes, begin = [], definition.Pass.__init__
    monkeypatch.setattr(definition.Pass, "__init__", lambda *given: passes.append(begin(*given)))
    options = {"beams": "off"} if algorithm == "memetic" else {}
    result = solve(tight(16), algorithm, schedules=400, backend="reference", **options)
    assert result.schedules == len(passes)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_optimal_means_that_the_bound_was_met(algorithm):
    easy = solve(Instance([3, 4], [[2], [1]], [2]), algorithm, backend="cpu")
    assert (easy.makespan, easy.optimal, easy.stop, easy.generations) == (7, True, "bound", 0)
    hard = solve(tight(), algorithm, schedules=500, backend="cpu")
    assert not hard.optimal and "optimal" not in str(hard)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_odd_instances(algorithm):
    for seed, n, longest in itertools.product(range(6), [1, 2, 3, 5, 9], [1, 10, 10**6]):
        instance = random_instance(
            n, seed, resources=seed % 3, longest=longest, milestones=seed / 5
        )
        instance.__dict__["lower_bound"] = -1  # so that the search goes on
        result = solve(instance, algorithm, schedules=300, backend="cpu")
        assert not violations(instance, result.starts)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("limit", [1e-9, 0.05])
def test_a_time_limit_ends_the_run(algorithm, limit):
    options = {"generations": 10**9} if algorithm == "ga-rkv" else {}
    result = solve(tight(60), algorithm, time_limit=limit, backend="cpu", **options)
    assert result.stop == "time" and result.seconds >= limit


def test_a_distant_time_limit_changes_nothing():
    limited, free = (
        solve(tight(), schedules=3000, time_limit=limit, backend="cpu") for limit in (600, None)
    )
    assert trace(limited) == trace(free)


def test_callback_and_history_follow_the_generations():
    seen = []
    result = solve(tight(), "ga-rkv", generations=12, callback=seen.append, backend="cpu")
    assert [step.generation for step in seen] == list(range(13)) and result.stop == "generations"
    gains = [now for before, now in itertools.pairwise(seen) if now.makespan < before.makespan]
    assert result.history == tuple(dict.fromkeys([seen[0], *gains, seen[-1]]))
    assert trace(result) == trace(solve(tight(), "ga-rkv", generations=12, backend="cpu"))
    stopped = solve(tight(), callback=lambda step: np.int64(step.generation) == 4, backend="cpu")
    assert (stopped.stop, stopped.generations) == ("callback", 4)


def test_an_interrupt_carries_the_best_schedule():
    def interrupt(step):
        raise KeyboardInterrupt

    with pytest.raises(Interrupted) as caught:
        solve(tight(), callback=interrupt, backend="cpu")
    assert caught.value.result.stop == "interrupt" and not violations(
        tight(), caught.value.result.starts
    )


def test_ctrl_c_cuts_a_long_generation_short(monkeypatch):
    advance_kernels = _cpu.advance

    def interrupted(*arguments):
        # This timer counts the process's own work, so a busy machine cannot make it early.
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.2)
        advance_kernels(*arguments)

    monkeypatch.setattr("gpu_rcpsp.backends.cpu.advance", interrupted)
    previous = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    instance = random_instance(300, longest=10_000, resources=200, capacity=10**9)
    try:
        with pytest.raises(Interrupted) as caught:
            solve(instance, "ga-rkv", population=20_000, improve=0, backend="cpu", threads=2)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)
    assert 0 < caught.value.result.schedules < 20_000


def generations_of(count, **options):
    """Each generation's genes and makespans."""
    backend, seen = open_backend("cpu"), []
    run = Run(Planner(backend), tight(), Settings.of("ga-rkv", **options), seed=1)
    for generation in range(count):
        launch(backend, [run.search], generations=1)()
        genes = run.search.job.state.read("parents" if generation % 2 else "offspring.rows").view(
            np.float32
        )
        seen.append(
            (genes.reshape(-1, 60).copy(), run.search.job.state.read("offspring.makespans").copy())
        )
    return seen


def test_ga_rkv_copies_the_elite_and_crosses_at_one_point():
    (parents, makespans), (children, _) = generations_of(2, mutation=0)
    assert parents.shape == (5 * 30, 60) and 0.48 < parents.mean() < 0.52
    assert (children[:2] == parents[np.argsort(makespans, kind="stable")[:2]]).all()
    chosen = []
    for daughter, son in children[2:].reshape(-1, 2, 60):
        mother, father = (np.flatnonzero(parents[:, 0] == child[0])[0] for child in (daughter, son))
        swapped = [
            np.r_[parents[[mother, father], :cut].T, parents[[father, mother], cut:].T].T
            for cut in range(1, 60)
        ]
        assert any((pair == [daughter, son]).all() for pair in swapped)
        chosen += [mother, father]
    assert makespans[chosen].mean() < makespans.mean()


def test_ga_rkv_mutates_at_its_rate():
    (parents, _), (children, _) = generations_of(2, mutation=0.1, elite=0)
    assert 0.09 < 1 - np.isin(children, parents).mean() < 0.11


def test_random_numbers_are_philox():
    """The known answer of Philox4x32-10 for a zero key and counter, from Random123."""
    from gpu_rcpsp.backends.cuda.source import options, source
    from stand_in_gpu.cupy_module import StandIn

    text = (
        source([]) + "KERNEL draw(rcpsp::cuda::Draws* out) { *out = rcpsp::cuda::philox(0, {}); }"
    )
    gpu = StandIn()
    out = gpu.empty(4, np.int32)
    gpu.RawModule(code=text, options=options()).get_function("draw")((1,), (32,), (out,))
    assert out.get().view(np.uint32).tolist() == [0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8]


def test_an_initial_schedule_is_never_worsened(backend):
    instance = tight(20)
    good = solve(instance, schedules=20_000, backend="cpu")
    for budget, initial in (
        (1, good.starts),
        (40, good.as_dict()["starts"]),
        (1, good.starts + np.int64(2**40)),
    ):
        assert (
            solve(instance, schedules=budget, initial=initial, backend=backend).makespan
            <= good.makespan
        )
    assert solve(instance, schedules=1, backend="cpu").makespan > good.makespan


def test_an_optimal_initial_schedule_costs_nothing():
    result = solve(Instance([3, 4], [[2], [1]], [2]), initial=[4, 0], backend="cpu")
    assert (result.starts.tolist(), result.schedules, result.stop) == ([4, 0], 0, "bound")


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"algorithm": "tabu"}, "algorithm must be"),
        ({"seed": -1}, "seed"),
        ({"schedules": 0}, "schedules"),
        ({"schedules": 10**30}, "schedules"),
        ({"time_limit": float("nan")}, "time_limit"),
        ({"mutation": 0.1}, "not an option of the memetic"),
        ({"algorithm": "ga-rkv", "mutation": 2}, "mutation"),
        ({"algorithm": "ga-rkv", "decoder": "list"}, "decoder"),
        ({"algorithm": "ga-rkv", "population": 2**28}, "GiB of memory"),
        ({"initial": [0] * 120}, "initial schedule is infeasible"),
        ({"initial": {"two": 0}}, "unknown activity 'two'"),
        ({"algorithm": "ga-rkv", "initial": [0] * 120}, "needs the memetic"),
    ],
)
def test_wrong_settings_are_named(settings, cause):
    with pytest.raises(InputError, match=cause):
        solve(read(GENERATED), backend="cpu", **settings)


def test_a_result_has_passed_the_check(monkeypatch):
    monkeypatch.setattr(feasibility, "verify", lambda *_: (0, ["arc 1 -> 2 is broken"]))
    with pytest.raises(BackendError, match="faulty schedule: arc 1 -> 2"):
        solve(tight(), schedules=10, backend="cpu")


def test_memetic_beats_ga_rkv_at_an_equal_budget():
    instances = [tight(90, seed) for seed in range(4)]
    memetic, ga_rkv = (
        sum(solve(i, name, schedules=20_000, backend="cpu").makespan for i in instances)
        for name in ALGORITHMS
    )
    assert memetic < 0.98 * ga_rkv


@pytest.mark.parametrize("schedules", [1, 2, 7, 133])
def test_the_strong_preset_is_the_same_everywhere(backend, schedules):
    instance, options = tight(14, seed=3), {"preset": "strong", "population": 6, "explore": 6}
    instance.__dict__["lower_bound"] = 0
    ours, theirs = (
        solve(instance, "ga-rkv", 1, schedules, backend=b, **options) for b in (backend, "cpu")
    )
    assert trace(ours) == trace(theirs) and schedules // 2 < ours.schedules <= schedules


def test_both_directions_decode_each_row_twice():
    options = {"generations": 0, "improve": 0, "backend": "cpu"}
    pairs = [
        [solve(tight(40, seed), "ga-rkv", directions=way, **options) for way in ("forward", "both")]
        for seed in range(6)
    ]
    assert all(both.schedules == 2 * one.schedules for one, both in pairs)
    gains = [one.makespan - both.makespan for one, both in pairs]
    assert min(gains) == 0 < max(gains)


def test_a_preset_gives_defaults_that_options_override():
    assert Settings.of("ga-rkv", preset="paper").as_dict() == Settings.of("ga-rkv").as_dict()
    mixed = Settings.of("ga-rkv", preset="strong", directions="forward")
    assert (mixed.algorithm.directions, mixed.algorithm.crossing) == ("forward", "uniform")
    assert Settings.of(**mixed.as_dict()) == mixed
