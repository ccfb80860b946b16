"""The rules, the search for a policy, and its risk."""

import itertools
import math
import pickle
from datetime import date
from fractions import Fraction

import numpy as np
import pytest

from gpu_rcpsp import (
    Calendar,
    Evaluator,
    Infeasible,
    InputError,
    Instance,
    Interrupted,
    read,
    sample_durations,
    solve,
)
from gpu_rcpsp.backends import open_backend
from gpu_rcpsp.backends.cuda import launches
from gpu_rcpsp.backends.policy import Policy
from gpu_rcpsp.model.uncertainty.setting import Uncertainty
from gpu_rcpsp.model.uncertainty.ticks import Ticks
from gpu_rcpsp.search.planner import Planner
from gpu_rcpsp.search.policies.assessment import assess, critical_counts
from gpu_rcpsp.search.run import Run
from gpu_rcpsp.search.settings import Settings
from helpers import GENERATED, decode, modal_instance, random_instance, tight, timed_instance, trace

# The mean deviations on J120 that an independent decoder gives, for serial and parallel.
RULES = {
    "LFT": (48.11, 43.86),
    "LST": (46.74, 44.04),
    "MTS": (50.32, 46.03),
    "GRPW": (65.28, 57.87),
    "SPT": (77.94, 60.33),
}


def deviation(instance, makespan):
    return 100 * (makespan / instance.critical_path - 1)


def full_trace(result):
    return trace(result), result.risk.as_dict()


def test_the_rules_on_j120(data):
    instances = [read(file) for file in (data / "j120").glob("*.sm")]
    for rule, expected in RULES.items():
        for decoder, mean in zip(("serial", "parallel"), expected):
            runs = [
                solve(one, "rule", rule=rule, decoder=decoder, backend="cpu") for one in instances
            ]
            assert (
                round(np.mean([deviation(run.instance, run.makespan) for run in runs]), 2) == mean
            )


@pytest.mark.parametrize(("distribution", "mean"), [("U1", 48.03), ("EXP", 70.86)])
def test_lft_under_uncertainty_on_j120(data, distribution, mean):
    settings = {"distribution": distribution, "scenarios": 200, "backend": "cpu"}
    runs = [
        solve(read(file), "rule", seed, **settings)
        for seed, file in enumerate(sorted((data / "j120").glob("*.sm")))
    ]
    assert abs(np.mean([deviation(run.instance, run.risk.mean) for run in runs]) - mean) < 0.2


@pytest.mark.parametrize(
    ("rule", "first"), [("LFT", 0), ("LST", 1), ("MTS", 2), ("GRPW", 3), ("SPT", 4)]
)
def test_each_rule_takes_its_own_activity_first(backend, rule, first):
    durations = [2, 20, 2, 3, 1, 14, 2, 2, 2, 9, 9]
    arcs = [(0, 5), (2, 6), (6, 7), (7, 8), (3, 9), (3, 10)]
    result = solve(Instance(durations, [[1]] * 11, [1], arcs), "rule", rule=rule, backend=backend)
    assert (result.starts[first], result.schedules) == (0, 1)


@pytest.mark.parametrize("decoder", ["parallel", "serial", "ordered"])
def test_rules_serve_times_and_modes(decoder):
    for instance in timed_instance(15, 1), modal_instance(12, 2, strength=0.6, timed=True):
        assert solve(instance, "rule", decoder=decoder, backend="cpu").schedules == 1


@pytest.mark.parametrize(
    ("instance", "settings"),
    [
        (tight(14), {"schedules": 700}),
        (random_instance(9, resources=6), {"schedules": 500, "objective": "p80"}),
        (timed_instance(7, 1), {"schedules": 170}),
        (modal_instance(8, 2, strength=0.6), {"schedules": 300}),
    ],
)
def test_a_search_is_the_same_everywhere(backend, instance, settings):
    runs = [
        solve(instance, distribution="U2", scenarios=3, backend=name, threads=threads, **settings)
        for name, threads in ((backend, 2), ("cpu", 1))
    ]
    assert full_trace(runs[0]) == full_trace(runs[1])


def test_threads_change_nothing():
    settings = {"distribution": "EXP", "schedules": 3000, "scenarios": 200, "backend": "cpu"}
    runs = [solve(read(GENERATED), threads=threads, **settings) for threads in (1, 3)]
    assert full_trace(runs[0]) == full_trace(runs[1])


@pytest.mark.parametrize("algorithm", ["memetic", "ga-rkv"])
@pytest.mark.parametrize("budget", [1, 31, 64, 200, 1000])
def test_the_budget_is_kept_and_nearly_spent(algorithm, budget):
    result = solve(tight(), algorithm, schedules=budget, distribution="U1", backend="cpu")
    assert budget - 16 < result.schedules <= budget and result.stop == "schedules"


def test_the_schedule_is_the_policys_on_the_planned_durations():
    instance = tight()
    result = solve(instance, distribution="EXP", schedules=2000, backend="cpu")
    genes = 1 - result.risk.order.argsort() / len(instance)
    assert decode(instance, "parallel", [genes], "cpu") == (
        [result.makespan],
        [result.starts.tolist()],
    )
    assert full_trace(pickle.loads(pickle.dumps(result))) == full_trace(result)


@pytest.mark.parametrize("objective", ["mean", "p80"])
def test_the_search_beats_lft(objective):
    instance = tight(60)
    settings = {"distribution": "U1", "backend": "cpu"}
    rule = solve(instance, "rule", **settings).risk
    found = solve(instance, schedules=20_000, objective=objective, **settings).risk
    assert found.mean < 0.98 * rule.mean and found.quantile(0.8) < 0.98 * rule.quantile(0.8)


@pytest.mark.parametrize("objective", ["mean", "p10", "p90"])
def test_small_projects_get_about_the_best_of_all_orders(objective):
    genes = np.array(list(itertools.permutations(range(6)))) / 6
    for seed in range(8):
        instance = random_instance(6, seed, resources=2, arcs=0.5, milestones=0)
        scenarios = sample_durations(instance, 1000, "EXP")
        evaluator = Evaluator(instance, "parallel", backend="cpu", scenarios=scenarios)
        risk = solve(
            instance, distribution="EXP", objective=objective, schedules=100_000, backend="cpu"
        ).risk
        rows = np.vstack([genes, Policy(risk.order).row])
        *every, found = Uncertainty("EXP", objective).scores(evaluator.evaluate(rows).makespans)
        assert found < 1.02 * min(every)


def test_the_objective_decides_between_a_safe_and_a_bold_order():
    """One crew does a and b. The first has a certain follower, and the second a wild one."""
    estimates = [[4, 4, 4], [4, 4, 4], [14, 14, 14], [0, 1, 30]]
    instance = Instance(
        [4, 4, 14, 1], [[1], [1], [0], [0]], [1], [(0, 2), (1, 3)], estimates=estimates
    )
    firsts = [
        solve(instance, distribution="triangular", objective=goal, backend="cpu").starts.argmin()
        for goal in ("mean", "p90")
    ]
    assert firsts == [0, 1]


def test_modes_are_chosen_by_their_mean_durations():
    activities = [[(2, (), [1]), (3, (), [1])], [(4, (), [5]), (6, (), [1])]]
    estimates = [[1, 2, 30], [3, 3, 3], [4, 4, 4], [6, 6, 6]]
    instance = Instance.from_modes(activities, (), [5], [(0, 1)], estimates=estimates)
    result = solve(instance, distribution="pert", schedules=500, backend="cpu")
    assert (result.modes.tolist(), result.risk.mean) == ([2, 2], 9)


def test_the_state_stays_on_the_device(gpu):
    backend, counts = open_backend("cuda"), []
    settings = Settings.of(schedules=10**4, distribution="U1")
    jobs = [Run(Planner(backend), tight(8), settings, seed).search.job for seed in (1, 2)]
    for generations in 1, 1, 2, 4:
        gpu.counts.clear()
        backend.launch(jobs, generations, 1e6)()
        counts.append(dict(gpu.counts))
    short, long = counts[-2:]
    assert long.pop("launch") - short.pop("launch") == 2 * 2
    assert long == short and short["download"] == short["upload"] == 1


def test_a_cut_generation_counts_its_whole_pairs(gpu, monkeypatch):
    monkeypatch.setattr(launches, "LAUNCH_INSTRUCTIONS", 1)
    backend = open_backend("cuda")
    settings = Settings.of(schedules=10**4, distribution="U1")
    job = Run(Planner(backend), timed_instance(5, 1), settings, 1).search.job
    backend.launch([job], 1, 1e6)()
    job.deadline = 0
    backend.launch([job], 1, 1e6)()
    assert job.progress.schedules == 0 and job.progress.generations == 2


def test_time_a_callback_and_ctrl_c_end_a_search():
    settings = {"distribution": "U2", "scenarios": 9, "backend": "cpu"}
    for instance in tight(), modal_instance(12, 2, strength=0.6):
        assert solve(instance, time_limit=0.05, **settings).stop == "time"
        assert solve(instance, callback=lambda step: True, **settings).stop == "callback"

    def interrupt(step):
        raise KeyboardInterrupt

    with pytest.raises(Interrupted) as caught:
        solve(tight(), callback=interrupt, **settings)
    assert caught.value.result.risk.scenarios == 9


def test_an_initial_schedule_gives_the_first_order():
    instance = Instance([1, 2, 3], [[1]] * 3, [1])
    result = solve(instance, distribution="U1", initial=[2, 0, 3], schedules=1, backend="cpu")
    assert result.risk.order.tolist() == [1, 0, 2]


def test_the_figures_of_a_known_distribution():
    calendar = Calendar(date(2027, 3, 1), 5, Fraction(1, 8))  # in hours, from a Monday
    risk = solve(Instance([40], calendar=calendar), "rule", distribution="U2", backend="cpu").risk
    assert risk.mean == pytest.approx(40, abs=0.01)
    assert risk.standard_error == pytest.approx(80 / math.sqrt(12 * 2000), rel=0.01)
    assert risk.quantile(0.8) == pytest.approx(64, abs=0.05)
    assert risk.chance(by=risk.quantile(0.8)) == 0.8
    assert [risk.chance(date(2027, 3, day)) for day in (1, 5, 7, 8)] == [0.1, 0.5, 0.5, 0.6]
    assert risk.as_dict()["dates"]["80"] == "2027-03-10"
    assert risk.finishes[:, 0] == pytest.approx([8, 40, 72], abs=0.05)


def test_criticality_is_the_share_of_scenarios():
    risk = solve(Instance([10, 5]), "rule", distribution="EXP", backend="cpu").risk
    assert risk.criticality == pytest.approx([2 / 3, 1 / 3], abs=0.03)


@pytest.mark.parametrize(
    ("project", "decoder", "critical"),
    [
        # 1 waits for 0's resource. 2 ends at the same time, but holds another, and 3 is early.
        (
            Instance([2, 5, 2, 1], [[1, 0], [1, 0], [0, 1], [0, 0]], [1, 1]),
            "parallel",
            [1, 1, 0, 0],
        ),
        # 2 waits for its link, and not for 1, whose resource it takes over.
        (Instance([2, 2, 3], [[0], [1], [1]], [1], [(0, 2)]), "parallel", [1, 0, 1]),
        (Instance([3, 3, 1], precedences=[(0, 2), (1, 2)]), "parallel", [1, 1, 1]),
        (Instance([9, 8], links=[(0, 1, "SS", 2)]), "parallel", [1, 1]),
        (Instance([4, 2], links=[(0, 1, "FF", 1)]), "parallel", [1, 1]),
        (Instance([4, 2], precedences=[(0, 1)], releases=[0, 5]), "parallel", [0, 1]),
        (Instance([2, 1, 5], [[1], [1], [0]], [1]), "ordered", [1, 1, 1]),
    ],
)
def test_a_critical_chain_goes_through_links_and_resources(project, decoder, critical):
    policy = Policy(np.arange(len(project)), decoder)
    starts = policy.on_planned_durations(project, open_backend("cpu")).starts
    times = np.array([starts], float), Ticks.of(project, [project.durations])
    assert critical_counts(project, policy, *times).tolist() == critical


def test_one_chain_fills_the_whole_makespan():
    """Real durations do not tie, so the critical activities follow each other without a gap."""
    instance, backend = tight(), open_backend("cpu")
    policy = Policy(np.arange(len(instance)))
    for seed in range(5):
        risk = assess(instance, policy, Uncertainty("U1", scenarios=1), seed, backend)
        assert (risk.finishes[0] - risk.starts[0]) @ risk.criticality == risk.mean


def test_scenarios_that_do_not_fit_are_no_result():
    instance = Instance([4], [[1]], [1], capacity_changes=[(6, 0)])
    with pytest.raises(Infeasible, match="in 500 of 2,000 scenarios the work does not fit"):
        solve(instance, "rule", distribution="U2", backend="cpu")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"distribution": "pert"}, "needs three-point estimates"),
        ({"distribution": "normal"}, "distribution must be one of"),
        ({"objective": "p80"}, "objective is for uncertain durations"),
        ({"distribution": "U1", "objective": "p100"}, "mean, or a quantile from p1 to p99"),
        ({"distribution": "U1", "scenarios": 0}, "scenarios must be a whole number"),
        ({"distribution": "U1", "prove": 1}, "not policies"),
        ({"distribution": "U1", "algorithm": "rule", "decoder": "serial"}, "parallel or ordered"),
        ({"algorithm": "rule", "rule": "FIFO"}, "rule must be one of LFT, LST, MTS, GRPW, SPT"),
    ],
)
def test_faulty_settings_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        solve(tight(), backend="cpu", **settings)


def test_faulty_questions_are_named():
    risk = solve(tight(), "rule", distribution="U1", scenarios=1, backend="cpu").risk
    assert risk.standard_error is None
    with pytest.raises(InputError, match="from 0 to 1, not 80"):
        risk.quantile(80)
    with pytest.raises(InputError, match="is a date, but the project has none"):
        risk.chance(date(2027, 1, 1))
    with pytest.raises(InputError, match="a date or a number"):
        risk.chance(math.nan)
