"""A user's own function as the algorithm."""

import copy
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from gpu_rcpsp import (
    Evaluator,
    InputError,
    Interrupted,
    read,
    read_results,
    run_sweep,
    solve,
    violations,
)
from gpu_rcpsp.search.settings import Settings
from helpers import COMMAND, ROOT, tight, trace


def sample(evaluator, seed, size=7):
    rng = np.random.default_rng(seed)
    while True:
        try:
            evaluator.evaluate(rng.random((size, evaluator.width), np.float32))
        except Exception:
            continue


def fails_on_seed_2(evaluator, seed):
    evaluator.evaluate(np.zeros((1, evaluator.width)))
    return 1 / (seed - 2)


def idle(evaluator, seed):
    return 1


def test_we_count_and_keep_the_best(backend):
    instance = tight(12)
    instance.__dict__["lower_bound"] = 1
    result = solve(instance, sample, seed=4, schedules=25, backend=backend, decoder="serial")
    rows = np.random.default_rng(4).random((28, 12), np.float32)[:25]
    batch = Evaluator(instance, "serial", backend="cpu").evaluate(rows, starts=True)
    assert (result.schedules, result.stop, result.generations) == (25, "schedules", 3)
    assert result.starts.tolist() == batch.starts[batch.makespans.argmin()].tolist()
    assert all(s.makespan == batch.makespans[: s.schedules].min() for s in result.history)


def test_passes_of_improvement_count(compiled):
    result = solve(tight(), sample, schedules=100, backend=compiled, improve=1)
    assert result.schedules == 99
    assert trace(result) == trace(solve(tight(), sample, schedules=100, backend="cpu", improve=1))


def test_rows_may_stay_on_the_device(cupy):
    def on_device(evaluator, seed):
        rows = np.random.default_rng(seed).random((7, evaluator.width), np.float32)
        assert isinstance(evaluator.evaluate(cupy.asarray(rows)).makespans, cupy.ndarray)

    result = solve(tight(), on_device, backend="cuda")
    assert (result.stop, result.makespan) == (
        "returned",
        solve(tight(), sample, schedules=7).makespan,
    )


def test_a_time_limit_ends_it():
    assert solve(tight(), sample, time_limit=0.01).stop == "time"


@pytest.mark.parametrize("algorithm", [sample, "memetic", "ga-rkv"])
def test_callback_and_ctrl_c_end_every_algorithm_alike(algorithm):
    def interrupt(progress):
        if progress.generation == 2:
            raise KeyboardInterrupt

    called_off = solve(tight(), algorithm, backend="cpu", callback=lambda at: at.generation == 2)
    with pytest.raises(Interrupted) as caught:
        solve(tight(), algorithm, backend="cpu", callback=interrupt)
    assert (called_off.stop, called_off.generations) == ("callback", 2)
    assert caught.value.result.stop == "interrupt"
    assert caught.value.result.history == called_off.history


def test_solve_raises_what_the_function_did():
    def fails(evaluator, seed):
        raise KeyError("own") from OSError("deeper")

    with pytest.raises(KeyError, match="own") as caught:
        solve(tight(), fails, backend="cpu")
    assert isinstance(caught.value.__cause__, OSError)


def test_no_copy_of_the_evaluator_escapes_the_budget():
    def copying(evaluator, seed):
        with pytest.raises(TypeError, match="budget"):
            pickle.dumps(evaluator)
        sample(copy.deepcopy(copy.copy(evaluator)), seed)

    assert solve(tight(), copying, schedules=20, backend="cpu").schedules == 20


def test_it_sweeps_beside_ours_and_resumes(folder, tmp_path):
    grid = {"algorithm": [sample, "memetic"], "size": [5, 9], "schedules": 40, "seeds": [1, 2]}
    assert run_sweep(folder, tmp_path / "runs.db", **grid).completed == 36
    by_name = grid | {"algorithm": f"{__name__}:sample"}
    assert run_sweep(folder, tmp_path / "runs.db", **by_name).resumed == 24
    for run in read_results(tmp_path / "runs.db"):
        assert not violations(read(run["path"]), list(run["starts"].values()))
        assert run["history"][-1][1:] == (run["schedules"], run["makespan"])
        assert ("size" in run["settings"]) == (run["algorithm"] != "memetic")


def test_an_exception_fails_its_run_alone(folder, cli):
    arguments = "sweep", folder / "g20_1.sm", "--out", "runs.db", "--seeds", "1-3", "--algorithm"
    said = cli(*arguments, f"{__name__}:fails_on_seed_2", code=1).stderr
    assert (
        "seed 2" in said
        and "\n        return 1 / (seed - 2)" in said
        and "user_function/" not in said
    )
    assert [run["seed"] for run in read_results("runs.db")] == [1, 3]
    assert "evaluated no schedule" in cli(*arguments, f"{__name__}:idle", code=1).stderr


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"algorithm": "nowhere:search"}, "No module named 'nowhere'"),
        ({"algorithm": "mine.py:search"}, "as `import` does"),
        ({"algorithm": "os:sep"}, "is no function"),
        ({"algorithm": lambda evaluator, seed: None}, "has none"),
        ({"algorithm": sample, "sise": 3}, "unexpected keyword argument 'sise'"),
        ({"algorithm": sample, "size": object()}, "JSON values"),
        ({"algorithm": sample, "decoder": "best"}, "decoder must be one of"),
    ],
)
def test_mistakes_are_named_before_anything_runs(folder, tmp_path, settings, cause):
    with pytest.raises(InputError, match=cause):
        run_sweep(folder, tmp_path / "runs.db", **settings)
    assert not (tmp_path / "runs.db").exists()


def test_neither_a_results_file_nor_a_scheduler_imports_it(folder, cli):
    Path("mine_once.py").write_text(
        "open('imports', 'a').write('.')\n"
        "def search(evaluator, seed): evaluator.evaluate([[0] * evaluator.width])\n"
    )
    cli("sweep", folder, "--out", "runs.db", "--algorithm", "mine_once:search")
    packed = pickle.dumps(Settings.of("mine_once:search"))
    del sys.modules["mine_once"]
    assert callable(pickle.loads(packed).algorithm.load())
    assert len(read_results("runs.db")) == 6
    for command in ["export", "runs.db"], ["report", "runs.db", "--html", "page.html"]:
        assert "mine_once:search" in subprocess.check_output([*COMMAND, *command], text=True)
    assert Path("imports").read_text() == "."


@pytest.mark.parametrize("example", ["numpy_search", "pymoo_brkga"])
def test_the_examples_improve_on_their_first_population(example, cli):
    shutil.copy(ROOT / "examples" / f"{example}.py", ".")
    options = "--algorithm", f"{example}:search", "--option", "size=20", "--schedules", 600
    for out in "one.db", "two.db":
        cli("sweep", ROOT / "examples/generated120.sm", "--out", out, *options)
    (run,) = read_results("one.db")
    assert run["schedules"] == 600 and run["history"][-2].generation > 0
    cli("report", "one.db", "--compare", "two.db")
