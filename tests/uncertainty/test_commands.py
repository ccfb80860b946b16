"""Uncertain durations on the command line, in sweeps, and in a user's own algorithm."""

import csv
import io
import json
import shutil
import statistics
from pathlib import Path

import numpy as np
import pytest

from gpu_rcpsp import InputError, read_results, run_sweep, solve
from gpu_rcpsp.sweep import batches
from helpers import HOSTILE, HOUSE, ROOT, modal_instance, stored_runs, tight

ESTIMATED = ROOT / "examples" / "house_estimates.csv"
QUICK = "--distribution", "pert", "--scenarios", 200


def test_solve_reports_the_risk_with_dates(cli):
    arguments = ESTIMATED, *QUICK, "--schedules", 999, "--start-date", "2027-03-01"
    said = json.loads(cli("solve", *arguments, "--by", "30 April 2027", "--json").stdout)
    risk = said["risk"]
    assert list(risk["quantiles"]) == list(risk["dates"]) == ["10", "50", "80", "90"]
    assert sorted(risk["order"]) == sorted(risk["criticality"]) == sorted(said["starts"])
    assert (risk["scenarios"], risk["by"]) == (200, "2027-04-30")
    assert said["finish_date"] == str(np.busday_offset("2027-03-01", said["makespan"] - 1))
    for by, shown in ("45", "45"), ("9 weeks", "45"), ("2027-05-02", "2027-05-02"):
        printed = cli("solve", *arguments, "--by", by).stdout
        assert f"chance of finishing by {shown}: {risk['chance']:.1%}" in printed
    assert f"mean {risk['mean']:.2f}, standard error {risk['standard_error']:.2f}" in printed
    assert f"P80: {risk['quantiles']['80']:.2f}, on {risk['dates']['80']}" in printed


@pytest.mark.parametrize("name", ["plan.json", "plan.csv"])
@pytest.mark.parametrize(
    "how", [("--schedules", 999), ("--algorithm", "rule", "--decoder", "ordered")]
)
def test_check_repeats_the_figures_of_a_saved_policy(cli, name, how):
    solved = json.loads(cli("solve", ESTIMATED, *QUICK, *how, "--out", name, "--json").stdout)
    checked = json.loads(cli("check", ESTIMATED, name, *QUICK, "--json").stdout)
    assert checked["feasible"] and checked["risk"] == solved["risk"]


def test_check_takes_the_order_of_the_starts(cli, table):
    path = table("id,duration,crew / capacity,,1 / a,1,1 / b,2,1 / c,3,1")
    stale = {"starts": {"a": 7, "b": 0, "c": 3}, "risk": {"order": ["a", "b", "c"]}}
    Path("plan.json").write_text(json.dumps(stale))
    arguments = "check", path, "plan.json", "--distribution", "u1"
    assert json.loads(cli(*arguments, "--json").stdout)["risk"]["order"] == ["b", "c", "a"]
    assert (
        "makespan 8\nplan.json: its order, as parallel follows it, takes 6"
        in cli(*arguments).stdout
    )
    Path("plan.json").write_text("[0, 0, 0]")
    assert "scenarios" not in cli(*arguments, code=1).stdout


def test_plots_keep_users_text(cli, table):
    rows = " / ".join(f"{j},{name},{j}" for j, name in enumerate(HOSTILE))
    path = table(f"id,name,duration / {rows}")
    cli(
        "solve", path, "--distribution", "U2", "--schedules", 9, "--plot", "a.svg", "--out", "a.csv"
    )
    cli(
        "check",
        path,
        "a.csv",
        "--distribution",
        "B1",
        "--scenarios",
        1,
        "--by",
        3,
        "--plot",
        "b.svg",
    )
    for name in "a.svg", "b.svg":
        drawn = Path(name).read_text()
        assert all(words in drawn for words in ("P80", "most critical", "P10 start to P90", "$x^$"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--distribution", "pert"), "house.csv: the pert distribution needs three-point"),
        (("--by", 9), "--by needs --distribution"),
        (("--scenarios", 9), "distribution"),
        (
            ("--distribution", "U1", "--by", "2027-01-01"),
            "--by: '2027-01-01' is a date: give --start",
        ),
        (("--distribution", "U1", "--by", "soon"), "--by: the time 'soon'"),
        (("--distribution", "U1", "--by", "-1"), "--by: a time to finish by must be"),
        (
            ("--distribution", "U1", "--by", "3 weeks"),
            "has a unit, but the project's times have none",
        ),
    ],
)
def test_faulty_options_are_named(cli, arguments, message):
    cli("solve", HOUSE, "--schedules", 1, "--out", "plan.json")
    for command in ("solve", HOUSE), ("check", HOUSE, "plan.json"):
        assert message in cli(*command, *arguments, code=2).stderr


def test_a_sweep_compares_mean_makespans(cli, folder):
    grid = "--algorithm", "memetic,rule", "--distribution", "U1,EXP", "--scenarios", 50
    sweep = "sweep", folder, *grid, "--schedules", 900, "--backend", "cpu", "--out", "runs.db"
    cli(*sweep)
    assert "24 already stored" in cli(*sweep).stderr
    runs = read_results("runs.db")
    summary = csv.DictReader(io.StringIO(cli("report", "runs.db", "--format", "csv").stdout))
    for row, key in zip(
        summary, [(d, a) for d in ("EXP", "U1") for a in ("memetic", "rule")], strict=True
    ):
        own = [run for run in runs if (run["settings"]["distribution"], run["algorithm"]) == key]
        gaps = [100 * (run["risk"]["mean"] / run["critical_path"] - 1) for run in own]
        assert row["D_LB %"] == f"{statistics.fmean(gaps):.2f}"
        assert row["mean makespan"] == f"{statistics.fmean(run['risk']['mean'] for run in own):.2f}"

    pairs = cli("report", "runs.db", "--table", "paired", "--html", "page.html").stdout
    assert [line.count("=EXP") for line in pairs.splitlines()[2:]] == [2, 0]
    exported = csv.DictReader(io.StringIO(cli("export", "runs.db", "--format", "csv").stdout))
    assert [float(row["mean"]) for row in exported] == [run["risk"]["mean"] for run in runs]
    assert "24 runs are identical" in cli("report", "runs.db", "--compare", "runs.db").stdout


def test_a_gpu_sweep_equals_the_cpus(gpu, tmp_path):
    files = [ESTIMATED, ROOT / "examples" / "roof.csv"]
    settings = {"distribution": [None, "U2"], "scenarios": 4, "schedules": 260, "seeds": [1, 2]}
    with pytest.warns(UserWarning):
        for backend in "cuda", "cpu":
            assert run_sweep(files, tmp_path / backend, backend=backend, **settings).completed == 8
    assert stored_runs(tmp_path / "cuda") == stored_runs(tmp_path / "cpu")


@pytest.mark.parametrize("algorithms", [["rule"], ["memetic", "rule"]])
def test_rules_do_not_break_up_a_gpus_batch(gpu, folder, tmp_path, monkeypatch, algorithms):
    monkeypatch.setattr(batches, "_SERVING_SECONDS", 3600)  # The stand-in compiles slowly.
    for backend in "cuda", "cpu":
        tally = run_sweep(
            folder, tmp_path / backend, backend=backend, algorithm=algorithms, schedules=8
        )
        assert tally.completed == 6 * len(algorithms)
    assert stored_runs(tmp_path / "cuda") == stored_runs(tmp_path / "cpu")
    selections = [launch.grid[1] for launch in gpu.launches if launch.name == "memetic_select"]
    assert (max(selections, default=0) > 1) == ("memetic" in algorithms)


def test_helper_threads_start_and_assess_policies_on_the_sweeps_device(cupy, folder, tmp_path):
    settings = {"distribution": "U2", "scenarios": 40, "schedules": 64, "threads": 4}
    settings |= {"algorithm": ["memetic", "ga-rkv", "rule"], "population": 4}
    last = cupy.cuda.runtime.getDeviceCount() - 1
    with cupy.cuda.Device(last), cupy.cuda.Stream():
        assert run_sweep(folder, tmp_path / "cuda", backend="cuda", **settings).completed == 18
    run_sweep(folder, tmp_path / "cpu", backend="cpu", **settings)
    assert stored_runs(tmp_path / "cuda") == stored_runs(tmp_path / "cpu")


def test_a_file_without_estimates_is_named_and_the_others_are_solved(cli):
    for file in HOUSE, ESTIMATED:
        shutil.copy(file, ".")
    said = cli("sweep", ".", *QUICK, "--algorithm", "rule", "--out", "runs.db", code=1).stderr
    assert "house.csv, seed 1: the pert distribution needs" in said
    assert [run["instance"] for run in read_results("runs.db")] == ["house_estimates"]
    cli("report", "runs.db", "--html", "page.html")
    assert "house_estimates" in Path("page.html").read_text()


@pytest.mark.parametrize("objective", ["mean", "p90"])
def test_a_users_algorithm_sees_each_rows_objective(objective):
    seen = []

    def search(evaluator, seed):
        while True:
            rows = np.random.default_rng(len(seen)).random((5, evaluator.width))
            batch = evaluator.evaluate(rows)
            seen.extend(zip(batch.makespans, batch.by_scenario, rows))

    settings = {"distribution": "EXP", "objective": objective, "search_scenarios": 10}
    result = solve(tight(), search, schedules=205, backend="cpu", **settings)
    score, by_scenario, row = min(seen, key=lambda entry: entry[0])
    assert score == (by_scenario.mean() if objective == "mean" else sorted(by_scenario)[8])
    assert (len(seen), result.schedules, result.stop) == (20, 200, "schedules")
    assert result.risk.order.tolist() == np.argsort(-row).tolist()
    with pytest.raises(InputError, match="evaluated no schedule within the budget"):
        solve(tight(), search, schedules=9, backend="cpu", **settings)


def test_a_users_algorithm_may_use_lists_modes_and_the_device(cupy):
    instance = modal_instance(8, 2, budgets=0)

    def search(evaluator, seed):
        row = [*instance.parts.flat.order, *solve(instance, "rule", backend="cpu").modes]
        assert evaluator.evaluate(cupy.asarray(np.array([row]))).makespans.get().shape == (1,)

    result = solve(
        instance, search, distribution="U1", decoder="ordered", scenarios=3, backend="cuda"
    )
    assert (result.risk.decoder, result.schedules) == ("ordered", 32)
    with pytest.raises(InputError, match="cannot run on scenarios"):
        solve(instance, search, distribution="U1", decoder="list", backend="cpu")


def test_a_functions_own_options_of_these_names_stay_its_own(tmp_path):
    given = []

    def search(evaluator, seed, distribution, objective, scenarios):
        given.append((distribution, objective, scenarios))
        evaluator.evaluate(np.zeros((1, evaluator.width)))

    options = {"distribution": "triangular", "objective": "cost", "scenarios": -1, "backend": "cpu"}
    assert solve(tight(), search, **options).risk is None
    run_sweep(HOUSE, tmp_path / "runs.db", algorithm=search, **options)
    assert given == [("triangular", "cost", -1)] * 2
