"""What is said of deadlines and maximal lags, by `solve`, `check`, sweeps and plots."""

import json
from functools import partial

import numpy as np
import pytest
from matplotlib.figure import Figure

from gpu_rcpsp import (
    Evaluator,
    Infeasible,
    InputError,
    Instance,
    read,
    read_results,
    solve,
    violations,
)
from gpu_rcpsp.model.latest_times import LatestTimes
from gpu_rcpsp.model.lower_bounds import leaves_no_schedule
from gpu_rcpsp.plotting import plot_gantt
from gpu_rcpsp.search.proof import Model
from helpers import random_instance, rows_for, trace, with_latest_times

HEAD = "id,duration,predecessors,deadline,crew / capacity,,,,1"
# Any two of the first three can overlap, but the lags make all three do so. No bound sees that.
CLASH = (
    "id,duration,predecessors,deadline,crew / capacity,,,,2 / A,3,,,1 / E,5,ASS+0..0,,1"
    " / B,4,ASS+0..2,,1 / C,1,B+0..5,30,0 / D,60,,,0"
)
# The short one is due, and the long one comes first by any rule.
DUE = {"durations": [6, 2, 3], "demands": [[1], [1], [0]], "capacities": [1], "ids": "ABC"}
DUE |= {"precedences": [(0, 2)], "deadlines": [None, 3, None]}


def refusal(instance, **options):
    with pytest.raises(Infeasible) as caught:
        solve(instance, **{"schedules": 500, "backend": "cpu"} | options)
    return caught.value


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        (
            {"precedences": [(0, 1), (1, 2)], "max_lags": [(0, 2, "FS", 1)]},
            "the links and maximal lags form a cycle that is too long by 2: A -> B -> C -> A",
        ),
        (
            {"precedences": [(0, 1)], "deadlines": [None, 4, 9]},
            "activity B cannot finish before 5, but its deadline is 4",
        ),
        (
            {"deadlines": [4, 20, 5]},
            "with these resources, no schedule keeps the deadline of A (4) "
            "and the deadline of C (5)",
        ),
        (
            {"links": [(0, 1, "SS", 0)], "max_lags": [(0, 1, "SS", 1), (0, 2, "FS", 50)]},
            "with these resources, no schedule keeps the maximal lag A -> B (SS+1)",
        ),
        (
            {"durations": [2 * 10**6, 3 * 10**6, 4], "deadlines": [4 * 10**6, 4 * 10**6, None]},
            "with these resources, no schedule keeps the deadline of A (4000000) "
            "and the deadline of B (4000000)",
        ),
        (
            {"demands": [[1], [2], [1]], "max_lags": [(0, 1, "FS", 9)]},
            "activity B has a demand of 2 for resource R1, above its capacity of 1",
        ),
    ],
)
def test_infeasible_names_what_is_at_fault(keywords, cause):
    project = {"durations": [2, 3, 4], "demands": [[1]] * 3, "capacities": [1], "ids": "ABC"}
    error = refusal(Instance(**project | keywords))
    assert (error.stop, str(error)) == ("infeasible", f"infeasible: {cause}")


def test_a_large_project_is_proved_infeasible_by_one_of_its_cycles():
    n = 600
    links = [(j, j + 1, "SS", 0) for j in range(0, n, 2)]
    max_lags = [(j, j + 1, "SS", 2 if j == 400 else 3) for j in range(0, n, 2)]
    error = refusal(Instance([3] * n, [[1]] * n, [1], links=links, max_lags=max_lags))
    assert str(error).endswith("no schedule keeps the maximal lag 400 -> 401 (SS+2)")


def test_what_is_blamed_leaves_no_schedule_by_itself():
    blamed = 0
    for seed in range(40):
        instance = with_latest_times(random_instance(9, seed), seed, 1, least_slack=-2)
        parts = instance.parts
        if instance.lower_bound > parts.horizon:
            culprits = LatestTimes.of(parts).at_fault(partial(leaves_no_schedule, parts))
            assert Model(instance, 0, parts.horizon, culprits).is_refuted_within(60, 1)
            blamed += 1
    assert blamed > 10


def test_the_public_sets_are_infeasible_where_they_are_listed_so(data, listed):
    files = sorted(data.glob("maximal-lags/*/*"))
    assert files
    for path in files:
        row = listed(path)
        instance = read(path)
        if row["infeasible"] == "1":
            assert refusal(instance).stop == "infeasible"
        else:
            assert instance.lower_bound <= int(row["upper_bound"])


def test_a_cycle_must_be_too_long_in_every_mode():
    def project(most):
        modes = [[(2, [])], [(9, []), (3, [])], [(1, [])]]
        lags = [(0, 2, "FS", most), (1, 2, "SS", 50)]
        return Instance.from_modes(modes, precedences=[(0, 1), (1, 2)], max_lags=lags)

    assert solve(project(3), backend="cpu").modes.tolist() == [1, 2, 1]
    assert "too long by 1: 0 -> 1 -> 2 -> 0" in str(refusal(project(2)))


def test_none_found_says_what_the_best_attempt_broke(cli, table):
    broken = "the maximal lag A -> B (SS+2) is exceeded by 1: B starts at"
    said = cli("solve", table(CLASH), "--schedules", 900, code=1).stdout
    assert "none found" in said and broken in said and "infeasible" not in said
    record = json.loads(cli("solve", table(CLASH), "--schedules", 900, "--json", code=1).stdout)
    assert record["stop"] == "none found" and record["makespan"] is None
    assert [line[: len(broken)] for line in record["broken"]] == [broken]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (
            "A,4,,,1 / B,3,A,2027-03-08,1",
            "B cannot finish before 7 on 2027-03-09, but its deadline is 6 on 2027-03-08",
        ),
        (
            "A,4,,2027-03-04,1 / B,3,,2027-03-07,1",
            "the deadline of A (4 on 2027-03-04) and the deadline of B (5 on 2027-03-05)",
        ),
        (
            "A,6,,,1 / B,2,,2027-03-03,1 / C,3,A,,0",
            "by 5: it finishes at 8 on 2027-03-10, and is due at 3 on 2027-03-03",
        ),
    ],
)
def test_a_project_with_dates_gets_its_verdict_with_dates(cli, table, rows, cause):
    options = "--start-date", "2027-03-01", "--algorithm", "rule"
    assert cli("solve", table(f"{HEAD} / {rows}"), *options, code=1).stdout.endswith(f"{cause}\n")


@pytest.mark.parametrize("start", [10**7, 2**52])
def test_a_finish_beyond_the_calendar_is_told_without_its_day(table, start):
    instance = read(table(f"{HEAD} / A,2,,2027-03-03,1"), start_date="2027-03-01")
    (fault,) = violations(instance, [start])
    assert fault.endswith(f"it finishes at {start + 2}, and is due at 3 on 2027-03-03")


def test_a_rule_and_a_function_say_so_too():
    missed = ("activity B misses its deadline by 5: it finishes at 8, and is due at 3",)

    def function(evaluator, seed):
        assert evaluator.evaluate([[0, 1, 2], [0, 2, 1]]).infeasibility.tolist() == [5, 5]

    for options in {"algorithm": "rule"}, {"algorithm": function, "decoder": "list"}:
        error = refusal(Instance(**DUE), **options)
        assert (error.stop, error.broken) == ("none found", missed)
    with pytest.raises(InputError, match="ga-rkv algorithm does not support deadlines"):
        solve(Instance(**DUE), "ga-rkv", backend="cpu")


def test_cp_sat_settles_what_the_search_left_open(cli, table):
    said = cli("solve", table(CLASH), "--schedules", 90, "--prove", 60, code=1).stdout
    assert said.endswith("keeps the maximal lag A -> E (SS) and the maximal lag A -> B (SS+2)\n")
    result = solve(Instance(**DUE), "rule", prove=60, backend="cpu")
    assert result.proof.outcome == "found the schedule and proved it optimal"
    assert result.makespan == 11 and result.optimal and result.history[-1].makespan == 11


def test_check_and_initial_hold_a_schedule_to_them(cli, table, tmp_path):
    path = table(f"{HEAD} / A,4,,,1 / B,3,AFS+1..3,12,1")
    (tmp_path / "late.json").write_text('{"A": 0, "B": 10}')
    said = cli("check", path, "late.json", code=1).stdout
    assert "misses its deadline by 1" in said and "(FS+3) is exceeded by 3" in said
    assert "misses its deadline" in cli("solve", path, "--initial", "late.json", code=2).stderr
    (tmp_path / "good.json").write_text('{"A": 2, "B": 9}')
    assert "makespan 8" in cli("solve", path, "--initial", "good.json").stdout


def test_a_search_is_no_worse_than_its_initial_schedule():
    for seed in range(8):
        instance = with_latest_times(random_instance(25, seed), seed, least_slack=0)
        first = solve(instance, schedules=20_000, backend="cpu")
        for schedules in 1, 200:
            again = solve(instance, schedules=schedules, initial=first.starts, backend="cpu")
            assert again.makespan <= first.makespan
        some = dict(list(first.as_dict()["starts"].items())[::2])
        assert not violations(instance, solve(instance, initial=some, backend="cpu").starts)


def test_a_schedule_longer_than_any_pass_still_beats_an_attempt():
    instance = Instance([1, 1], [[1], [1]], [1], max_lags=[(0, 1, "SS", -1)], releases=[0, 2])
    assert solve(instance, schedules=1, initial=[501, 500], backend="cpu").makespan <= 502


def test_a_sweep_stores_both_verdicts_and_takes_bounds(cli, table, tmp_path):
    (tmp_path / "set").mkdir()
    texts = {"clash": CLASH, "late": f"{HEAD} / A,4,,3,1", "fine": f"{HEAD} / A,4,,5,1"}
    for name, text in texts.items():
        table(text).rename(tmp_path / "set" / f"{name}.csv")
    (tmp_path / "bounds.csv").write_text("instance,upper_bound,infeasible\nfine,4,0\nlate,,1\n")
    done = cli("sweep", "set", "--schedules", 90, "--out", "runs.db", "--bounds", "bounds.csv")
    stops = {run["instance"]: run["stop"] for run in read_results(tmp_path / "runs.db")}
    assert stops == {"clash": "none found", "late": "infeasible", "fine": "bound"}
    assert "no bound" not in done.stderr and "1/1" in done.stdout


def test_the_gantt_chart_marks_deadlines():
    instance = Instance([2, 3, 1], deadlines=[9, None, 10**6])
    ax = plot_gantt(instance, [1, 0, 2], Figure().subplots())
    (marks,) = [line for line in ax.lines if line.get_label() == "deadline"]
    assert marks.get_xydata().tolist() == [[9, 1], [10**6, 2]]
    assert 9 < ax.get_xlim()[1] < 10


def test_uncertain_durations_refuse_maximal_lags():
    instance = Instance([2, 3], max_lags=[(0, 1, "FS", 1)])
    with pytest.raises(InputError, match=r"maximal lags are not supported .* 0 -> 1 \(FS\+1\)"):
        solve(instance, distribution="U1", backend="cpu")
    with pytest.raises(InputError, match="maximal lags are not supported"):
        Evaluator(instance, "parallel", backend="cpu", scenarios=[[2, 3]])


def test_each_deadline_gets_its_chance(cli, table):
    path = table("id,duration,predecessors,deadline / A,4,,2 / B,4,,6 / C,4,,8 / D,1,,")
    options = "--distribution", "U2", "--schedules", 500
    record = json.loads(cli("solve", path, *options, "--json", "--out", "plan.json").stdout)
    chances = pytest.approx({"A": 0.25, "B": 0.75, "C": 1}, abs=0.001)
    assert record["risk"]["deadlines"] == chances and record["lower_bound"] == 4
    said = cli("solve", path, *options, "--plot", "risk.png").stdout
    assert "chance that B meets its deadline, 6: 75.0%" in said
    assert "A misses its deadline by 2" in said and "verified feasible" not in said
    checked = json.loads(cli("check", path, "plan.json", *options[:2], "--json", code=1).stdout)
    assert checked["risk"]["deadlines"] == chances and not checked["feasible"]


def test_a_policy_heeds_the_deadlines():
    result = solve(Instance(**DUE), distribution="U1", schedules=20_000, backend="cpu")
    assert result.starts.tolist() == [2, 0, 8] and result.risk.deadlines["B"] > 0.8


def test_a_policy_waits_for_an_activity_that_is_due():
    instance = Instance(**DUE, releases=[0, 1, 0])
    result = solve(instance, distribution="U1", schedules=2000, backend="cpu")
    assert result.risk.decoder == "ordered" and not violations(instance, result.starts)


def test_a_search_for_a_policy_is_the_same_everywhere(backend):
    instance = with_latest_times(random_instance(8, 2), 2, max_lags=0, deadlines=0.6)
    options = {"distribution": "U2", "schedules": 400, "scenarios": 4}
    ours, theirs = (solve(instance, **options, backend=name) for name in (backend, "cpu"))
    assert trace(ours) == trace(theirs) and ours.risk.as_dict() == theirs.risk.as_dict()


def test_deadlines_leave_an_evaluators_scenarios_as_they_are():
    due = Instance(**DUE)
    free = Instance(**DUE | {"deadlines": None})
    rows, scenarios = rows_for(due, "parallel", 5), [[6, 2.5, 3], [1, 7, 2]]
    batches = [
        Evaluator(own, "parallel", backend="cpu", scenarios=scenarios).evaluate(rows)
        for own in (due, free)
    ]
    assert np.array_equal(batches[0].makespans, batches[1].makespans)
