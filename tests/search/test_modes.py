"""Multi-mode projects, from the decoders to the commands."""

import csv
import itertools
import json
import pickle
from pathlib import Path

import numpy as np
import pytest

from gpu_rcpsp import (
    Evaluator,
    Infeasible,
    InputError,
    Instance,
    Mode,
    generate,
    read,
    read_results,
    run_sweep,
    solve,
    violations,
)
from gpu_rcpsp.backends.layout import DECODERS
from gpu_rcpsp.formats import psplib
from gpu_rcpsp.model.instance import equivalent
from gpu_rcpsp.model.parts import budgets
from gpu_rcpsp.search.control import never
from gpu_rcpsp.search.proof import Model
from helpers import CASES, modal_instance, rows_for, trace

# The quick mode of the first activity can never run, and the budget allows one quick mode more.
SMALL = Instance.from_modes(
    [
        [Mode(1, [9], [0]), Mode(2, [2], [5]), Mode(5, [1], [1])],
        [Mode(1, [2], [5]), Mode(3, [1], [1])],
    ],
    capacities=[2],
    budgets=[6],
    precedences=[(0, 1)],
    budget_names=["cash"],
)
CLASH = Instance.from_modes([[Mode(1, [], [2, 0]), Mode(1, [], [0, 2])]] * 3, budgets=[3, 3])
SHAPES = {
    "sparse": {"n": 20},
    "dense": {"n": 30, "arcs": 9, "modes": 9, "budgets": 4},
    "long": {"n": 14, "longest": 900, "resources": 7, "budgets": 0},
    "timed": {"n": 12, "timed": True},
}


def outputs(instance, decoder, rows, backend):
    batch = Evaluator(instance, decoder, 1, backend).evaluate(rows, starts=True)
    return [own.tolist() for own in (batch.makespans, batch.starts, batch.modes, batch.excess)]


def test_a_batch_has_the_modes_and_the_excess(backend):
    expected = [[3, 5], [[0, 2], [0, 2]], [[2, 1], [2, 2]], [[4], [0]]]
    assert outputs(SMALL, "list", [[0, 1, 2, 1], [0, 1, 2, 2]], backend) == expected
    assert outputs(SMALL, "serial", [[0, 0, 0.49, 0], [0, 0, 0, 1]], backend) == expected
    for mode, cause in (1, "can never run"), (0, "no mode 0"), (4, "no mode 4"), (65538, "no mode"):
        with pytest.raises(InputError, match=f"row 1: .*{cause}"):
            outputs(SMALL, "list", [[0, 1, 2, 1], [0, 1, mode, 1]], backend)
    with pytest.raises(InputError, match="row 0: gene 3 is"):
        outputs(SMALL, "serial", [[0, 0, 0, 1.5]], backend)


@pytest.mark.parametrize("shape", ["sparse", "dense", "long", "timed"])
def test_every_decoder_follows_the_definition(compiled, shape):
    instance = modal_instance(seed=1, **SHAPES[shape])
    decoders = ["list", "serial"] if shape == "timed" else DECODERS
    for decoder in (
        ["list", "parameterized"] if compiled == "cuda" and shape == "dense" else decoders
    ):
        rows = rows_for(instance, decoder, 40)
        ours = outputs(instance, decoder, rows[: 3 if compiled == "cuda" else None], compiled)
        assert [own[:3] for own in ours] == outputs(instance, decoder, rows[:3], "reference")
        alone = [outputs(instance, decoder, row[None], "cpu") for row in rows[: len(ours[0])]]
        assert ours == [[one[k][0] for one in alone] for k in range(4)]


@pytest.mark.parametrize(
    ("shape", "options"),
    [
        ("sparse", {}),
        ("timed", {}),
        ("sparse", {"algorithm": "ga-rkv", "population": 6, "preset": "strong", "explore": 12}),
    ],
)
def test_a_run_is_the_same_everywhere(backend, shape, options):
    instance = modal_instance(seed=2, **SHAPES[shape] | {"n": 12})
    instance.__dict__["lower_bound"] = 0
    ours, theirs = (solve(instance, schedules=150, backend=b, **options) for b in (backend, "cpu"))
    assert trace(ours) == trace(theirs) and not violations(instance, ours.starts, ours.modes)


@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_against_cp_sat(seed, timed):
    instance = modal_instance(7, seed, budgets=seed % 4, strength=0.7, timed=timed)
    _, _, optimum, bound = Model(instance, 0, instance.parts.horizon).solve(60, 1)
    assert instance.critical_path <= instance.lower_bound <= optimum == bound
    reduced = equivalent(instance, instance.parts.reduced())
    assert Model(reduced, 0, instance.parts.horizon).solve(60, 1).makespan == optimum
    found = solve(instance, schedules=20_000, backend="cpu").makespan
    assert found >= optimum if timed else found == optimum
    if not timed:
        assert solve(instance, "ga-rkv", generations=5, backend="cpu").makespan >= optimum
    assert solve(instance, schedules=1, prove=60, backend="cpu").makespan == optimum


@pytest.mark.filterwarnings("ignore:.*NO links")
def test_a_schedule_with_modes_is_proved():
    result = solve(read(CASES / "audit/prove_modes.csv"), schedules=100, prove=60, backend="cpu")
    assert (result.makespan, result.optimal) == (6, True)


def test_the_critical_path_bounds_every_choice_of_modes():
    assert read(CASES / "audit/critical_path_above_optimum.csv").critical_path == 10
    for seed in range(30):
        instance = modal_instance(5, seed, timed=True, arcs=3, resources=0)
        choices = itertools.product(*(range(1, len(own) + 1) for own in instance.modes))
        least = min(instance.with_modes(modes).critical_path for modes in choices)
        assert instance.critical_path <= least


@pytest.mark.parametrize("method", ["_by_prices", "_by_table", "_by_branching"])
def test_each_verdict_on_the_budgets_is_right(method):
    decided = set()
    for seed in range(40):
        table = modal_instance(5, seed, budgets=2 + seed % 2, strength=0.35).parts.modes
        choices = itertools.product(*table.slots().T)
        fits = any(not table.excess(np.array(rows)).any() for rows in choices)
        rows, at_fault = getattr(budgets, method)(table, np.arange(len(table.budgets)), never)
        assert not at_fault if fits else rows is None
        assert rows is None or not table.excess(rows).any()
        decided |= {fits} if rows is not None or at_fault else set()
    assert decided == {False, True}


@pytest.mark.parametrize("algorithm", ["memetic", "ga-rkv"])
def test_one_schedule_is_enough_to_keep_tight_budgets(algorithm):
    instance = generate(60, modes=9, budgets=4, budget_strength=0.02)
    result = solve(instance, algorithm, schedules=1, backend="cpu")
    assert not violations(instance, result.starts, result.modes)


@pytest.mark.parametrize("algorithm", ["memetic", "ga-rkv"])
def test_infeasible_is_told_from_none_found(algorithm, monkeypatch):
    with pytest.raises(Infeasible, match=r"budgets N1 \(3\) and N2 \(3\) together") as verdict:
        solve(CLASH, algorithm, backend="cpu")
    assert pickle.loads(pickle.dumps(verdict.value)).budgets == ("N1", "N2")
    monkeypatch.setattr(CLASH.parts.fitter, "known", budgets.BudgetFit())
    with pytest.raises(Infeasible, match="none found"):
        solve(CLASH, algorithm, schedules=300, backend="cpu")


def test_violations_cover_modes_and_budgets():
    assert violations(SMALL, [0, 2], [2, 2]) == []
    assert violations(SMALL, [0, 2], [2, 1]) == ["the budget cash is exceeded: 10 used, of 6"]
    assert "arc 0 -> 1 is broken" in violations(SMALL, [0, 2], [3, 1])[0]
    assert "cannot run in mode 1" in violations(SMALL, [0, 2], [1, 1])[0]
    with pytest.raises(InputError, match="needs one for each"):
        violations(SMALL, [0, 2])


def test_an_initial_schedule_keeps_its_modes():
    result = solve(SMALL, schedules=1, initial=[0, 5], initial_modes=[3, 1], backend="cpu")
    assert (result.makespan, result.modes.tolist()) == (6, [3, 1])
    some = solve(SMALL, schedules=1, initial={0: 0}, initial_modes={0: 2}, backend="cpu")
    assert some.modes.tolist() == [2, 2]
    with pytest.raises(InputError, match="budget cash"):
        solve(SMALL, initial=[0, 2], initial_modes=[2, 1])


def overspend(evaluator, seed):
    evaluator.evaluate([[0, 1, 2, 1], [0, 1, 3, 1]][:seed])


def test_a_users_rows_count_only_within_the_budgets():
    assert solve(SMALL, overspend, 2, decoder="list").modes.tolist() == [3, 1]
    with pytest.raises(Infeasible, match="none found"):
        solve(SMALL, overspend, 1, decoder="list")


def test_the_commands(cli):
    cli("generate", "--activities", 12, "--modes", 3, "--budgets", 2, "--out", "set")
    file = "set/g12_1.mm"
    said = json.loads(cli("solve", file, "--schedules", 99, "--json", "--plot", "a.svg").stdout)
    assert list(said["modes"]) == list(said["starts"]) and "(mode " in Path("a.svg").read_text()
    for out in "plan.json", "plan.csv":
        assert "budgets: N1" in cli("solve", file, "--schedules", 99, "--out", out).stdout
        assert f"feasible, makespan {said['makespan']}" in cli("check", file, out).stdout
        again = cli("solve", file, "--schedules", 1, "--initial", out, "--json").stdout
        assert json.loads(again)["modes"] == said["modes"]
    Path("dear.json").write_text(json.dumps({"starts": said["starts"], "modes": [1] * 12}))
    assert "budget N1 is exceeded" in cli("check", file, "dear.json", code=1).stdout
    Path("bare.json").write_text(json.dumps(said["starts"]))
    assert "the mode is missing" in cli("check", file, "bare.json", code=2).stderr
    cli("bench", file, "--population", 40, "--repeats", 1)

    Path("set/clash.mm").write_text(psplib.write(CLASH))
    assert "infeasible: no choice" in cli("solve", "set/clash.mm", code=1).stdout
    swept = cli("sweep", "set", "--out", "runs.db", "--schedules", 99)
    assert "1 of them infeasible" in swept.stderr
    assert run_sweep("set", "runs.db", schedules=99).resumed == 2
    none, run = read_results("runs.db")
    assert (none["makespan"], none["stop"], none["optimal"]) == (None, "infeasible", False)
    assert (run["modes"], run["starts"]) == (said["modes"], said["starts"])
    (row,) = csv.DictReader(
        cli("report", "runs.db", "--format", "csv", "--html", "a.html").stdout.splitlines()
    )
    assert (row["instances"], row["infeasible"]) == ("1", "1")
    assert row["D_LB %"] == f"{100 * (said['makespan'] / said['critical_path'] - 1):.2f}"
    assert cli("export", "runs.db", "--format", "csv").stdout.split("\n")[0].endswith(",modes")


def test_the_public_sets(data):
    with open(data / "bounds/multimode.csv") as table:
        known = {(row["set"], row["instance"]): row for row in csv.DictReader(table)}
    for file in sorted(data.glob("multimode/*/*.mm"))[::9]:
        instance, row = read(file), known[file.parent.name, file.stem]
        assert instance.critical_path == int(row["critical_path"])
        assert (instance.parts.fitter.fit(never).rows is None) == (row["infeasible"] == "1")
        if row["upper_bound"]:
            assert instance.lower_bound <= int(row["upper_bound"])
            assert solve(instance, schedules=50, backend="cpu").makespan >= int(row["lower_bound"])


def test_namesakes_of_the_two_kinds_keep_their_own_bounds(data, cli):
    files = data / "j30/j3010_1.sm", data / "multimode/j30/j3010_1.mm"
    cli("sweep", *files, "--out", "runs.db", "--schedules", 5000)
    Path("plain.csv").write_text("instance,ub\nj3010_1,42")
    for table, expected in [
        (data / "bounds/best-known.csv", ["0.00", ""]),
        (data / "bounds/multimode.csv", ["", "0.00"]),
        ("plain.csv", ["0.00", ""]),
    ]:
        lines = cli("report", "runs.db", "--format", "csv", "--bounds", table).stdout.splitlines()
        assert [row["D_OPT %"] for row in csv.DictReader(lines)] == expected
