"""A user's own function as the algorithm."""

import copy
import multiprocessing
import os
import pickle
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from multiprocessing.pool import ThreadPool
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
from helpers import COMMAND, HOUSE, ROOT, tight, trace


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


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, ThreadPool])
def test_threads_keep_to_the_budget(pool):
    def threaded(evaluator, seed):
        def work(k):
            rows = np.random.default_rng(k).random((200, evaluator.width))
            while True:
                scored.append(len(evaluator.evaluate(rows).makespans))

        with pool(4) as threads:
            list(threads.map(work, range(4)))

    for _ in range(8):
        scored = []
        result = solve(tight(60), threaded, schedules=1000, backend="cpu", threads=1)
        assert result.schedules == sum(scored) == 1000


def test_no_call_counts_after_the_run_or_in_another_process():
    def forking(evaluator, seed):
        def in_child():
            with pytest.raises(InputError, match="another process"):
                evaluator.evaluate(rows)

        kept.append(evaluator)
        evaluator.evaluate(rows)
        child = multiprocessing.get_context("fork").Process(target=in_child)
        child.start()
        child.join()
        assert child.exitcode == 0

    kept, rows = [], np.zeros((1, 60))
    assert solve(tight(), forking, backend="cpu").schedules == 1
    with pytest.raises(SystemExit):
        kept[0].evaluate(rows)


class Sampler:
    def __init__(self, size):
        self.size, self.names, self.itself = size, {"a", "b", "c"}, self

    def run(self, evaluator, seed):
        sample(evaluator, seed, 3)


def closure(captured):
    def search(evaluator, seed):
        sample(evaluator, seed, 1 + (captured is None))

    return search


def with_default(size):
    def search(evaluator, seed, size=size):
        sample(evaluator, seed, size)

    return search


@pytest.mark.parametrize(
    "make",
    [
        lambda k: Sampler(k).run,
        closure,
        with_default,
        lambda k: closure(np.arange(5000) == 2500 + k),
        lambda k: closure(np.random.default_rng(k)),
        lambda k: closure([lambda x: x + 1, lambda x: x * 1][k - 1]),
        lambda k: closure([np.sin, np.cos][k - 1]),
        lambda k: closure(tight(9, k)),
    ],
)
def test_another_closure_or_object_is_another_setting(make, tmp_path):
    def sweep(*numbers):
        functions = list(map(make, numbers))
        tally = run_sweep(HOUSE, tmp_path / "runs.db", algorithm=functions, schedules=9)
        return tally.completed, tally.resumed

    assert [sweep(1), sweep(2), sweep(1, 2)] == [(1, 0), (1, 0), (0, 2)]


def test_a_state_is_the_same_in_every_process_or_refused(tmp_path):
    program = (
        f"from {__name__} import *\n"
        "print(run_sweep(HOUSE, 'runs.db', algorithm=Sampler(1).run, schedules=9).resumed)"
    )
    for resumed in "01":
        own = {"PYTHONHASHSEED": resumed, "PYTHONPATH": os.pathsep.join(sys.path)}
        said = subprocess.check_output(
            [sys.executable, "-c", program], cwd=tmp_path, env=os.environ | own, text=True
        )
        assert said.strip() == resumed
    locked = closure(threading.Lock())
    assert solve(tight(), locked, schedules=9).schedules == 9
    with pytest.raises(InputError, match="cannot be told from another"):
        run_sweep(HOUSE, tmp_path / "runs.db", algorithm=locked)


def in_order(evaluator, seed):
    evaluator.evaluate([evaluator.instance.heads.argsort(kind="stable")])


def test_the_command_line_gives_it_the_list_decoder(cli):
    options = HOUSE, "--decoder", "list", "--algorithm"
    assert "1 schedule in" in cli("solve", *options, f"{__name__}:in_order").stdout
    cli("sweep", *options, f"{__name__}:in_order", "--out", "runs.db")
    assert "decoder must be one of" in cli("solve", *options, "ga-rkv", code=2).stderr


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
