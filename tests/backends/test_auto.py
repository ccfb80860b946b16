"""Which hardware `auto` takes for which work, and in which process."""

import multiprocessing
import subprocess
import sys
import warnings

import numpy as np
import pytest

from gpu_rcpsp import BackendError, Evaluator, Instance, read, run_sweep, solve
from gpu_rcpsp.backends import auto, open_backend
from gpu_rcpsp.backends.cuda import probe
from gpu_rcpsp.search.settings import Settings
from gpu_rcpsp.sweep import local
from gpu_rcpsp.sweep.plan import RunKey, Task
from helpers import CASES, GENERATED, HOUSE, decode, random_instance, rows_for

INSTANCE = random_instance(20)
J120 = read(GENERATED)
PAIR = CASES / "pair.csv"

SMALL_WORK = f"""
import sys, tempfile
import numpy as np
import gpu_rcpsp as g
from gpu_rcpsp.backends.cuda import probe

probe.driver_present = lambda: True
instance = g.read({str(GENERATED)!r})
assert g.solve(instance, schedules=5000).backend == "cpu"
assert g.solve(instance, time_limit=0.01).backend == "cpu"
g.Evaluator(instance).evaluate(np.zeros((1000, 240)))
with tempfile.TemporaryDirectory() as folder:
    g.run_sweep(instance.path, folder + "/runs.db", seeds=range(9), schedules=1000)
assert "cupy" not in sys.modules
"""


def test_small_work_does_not_import_cupy():
    subprocess.run([sys.executable, "-W", "error", "-c", SMALL_WORK], check=True)


@pytest.mark.parametrize(
    ("threads", "settings", "takes_gpu"),
    [
        (1, {}, False),
        (16, {"distribution": "U2"}, False),
        (16, {"algorithm": "ga-rkv"}, False),
        (16, {"schedules": 10**7}, False),
        (2, {"schedules": 10**7}, True),
        (16, {"schedules": 10**9}, True),
        (16, {"time_limit": 1}, False),
        (16, {"time_limit": 60}, True),
        (16, {"time_limit": 60, "schedules": 5000}, False),
        (16, {"time_limit": 60, "algorithm": "rule"}, False),
    ],
)
def test_a_solve_takes_the_gpu_if_it_is_long(gpu, threads, settings, takes_gpu):
    gpu.before = lambda _: pytest.fail("the search is too long for the stand-in")
    if takes_gpu:
        with pytest.raises(pytest.fail.Exception):
            solve(J120, threads=threads, **settings)
    else:
        assert solve(J120, threads=threads, callback=lambda _: True, **settings).backend == "cpu"


@pytest.mark.parametrize(
    ("threads", "instances", "seeds", "schedules", "takes_gpu"),
    [
        (16, 600, 1, 5000, False),
        (2, 600, 10, 5000, True),
        (16, 600, 10, 50_000, True),
        (16, 600, 1, 500_000, True),
        (16, 5, 1, 500_000, False),
        (16, 10**9, 1, 1000, False),
        (16, 1, 10**9, 10, False),
    ],
)
def test_a_sweep_takes_the_gpu_if_it_is_large(threads, instances, seeds, schedules, takes_gpu):
    settings = Settings.of(schedules=schedules)
    keys = (RunKey(number, 1, seed) for number in range(instances) for seed in range(seeds))
    tasks = (Task(key, J120, settings) for key in keys)
    taken, is_large = local._look_ahead(tasks, open_backend("auto", threads))
    assert is_large == takes_gpu and len(taken) <= 20_000


def test_the_commands_say_what_they_took(gpu, cli, folder, monkeypatch):
    sweep = "sweep", folder, "--schedules", 8, "--out"
    assert " s on cpu, " in cli(*sweep, "small.db").stderr
    assert "backend: cpu (" in cli("solve", HOUSE, "--schedules", 8).stderr
    assert "backend: cuda (modelled A100, sm_80)" in cli("solve", PAIR, "--time-limit", 5).stderr
    monkeypatch.setattr(auto, "START_SECONDS", -1)
    assert " s on cuda, " in cli(*sweep, "large.db").stderr


def test_an_evaluator_chooses_for_each_call(gpu):
    evaluator, rows = Evaluator(INSTANCE, "serial", threads=1), rows_for(INSTANCE, "serial", 1500)
    gpu.checked = False
    on_device = gpu.asarray(rows[:9])
    # The first large one is not worth the GPU's start, which the rows on the device then make.
    calls = (
        (rows, "cpu"),
        (on_device, "cuda"),
        (rows[:9], "cpu"),
        (rows, "cuda"),
        (on_device, "cuda"),
    )
    for population, backend in calls:
        makespans = evaluator.evaluate(population).makespans
        assert evaluator.backend == backend and isinstance(makespans, type(population))
    assert makespans.get().tolist() == decode(INSTANCE, "serial", rows[:9], "cpu")[0]


def test_a_gpu_is_started_once_the_calls_together_would_have_paid_for_it(monkeypatch):
    monkeypatch.setattr(probe, "_process", probe._Process())
    monkeypatch.setattr(auto.AutoBackend, "_forgone", 0)
    monkeypatch.setattr(auto.AutoBackend, "gpu_or_self", lambda _: "the GPU")
    backend, work = open_backend("auto", 1), auto.Workload(0.3, 1e-6)
    assert [backend.for_populations(work, 0) for _ in range(4)] == [backend] * 3 + ["the GPU"]
    assert backend.for_populations(auto.Workload(1e-4, 1e-6), 0) is backend


def test_a_users_function_may_give_device_rows(gpu):
    def search(evaluator, seed):
        evaluator.evaluate(gpu.asarray(np.zeros((2, evaluator.width), np.float32)))

    assert solve(INSTANCE, search).backend == "cuda"


def test_a_gpu_without_cupy_names_the_extra(monkeypatch):
    monkeypatch.setattr(probe, "_process", probe._Process())
    monkeypatch.setitem(sys.modules, "cupy", None)
    with pytest.warns(RuntimeWarning, match=r"PyTorch.*\[cuda12\].*\[cuda13\].*installed already"):
        assert solve(read(HOUSE), time_limit=60, callback=lambda _: True).backend == "cpu"


@pytest.mark.filterwarnings("error")
def test_without_a_gpu_auto_is_quiet_and_cuda_an_error(monkeypatch):
    monkeypatch.setattr(probe, "driver_present", lambda: False)
    monkeypatch.delitem(sys.modules, "cupy", raising=False)
    assert solve(INSTANCE, time_limit=60, callback=lambda _: True).backend == "cpu"
    with pytest.raises(BackendError, match="no NVIDIA driver"):
        Evaluator(INSTANCE, backend="cuda")


def in_a_fork(function):
    """What it returns or raises there."""
    context = multiprocessing.get_context("fork")
    queue = context.SimpleQueue()

    def answer():
        warnings.simplefilter("error")
        try:
            queue.put(function())
        except BaseException as cause:
            queue.put(repr(cause))

    process = context.Process(target=answer)
    process.start()
    answered = queue.get()
    process.join()
    return answered


def test_a_fork_goes_on_on_the_cpu(cupy, monkeypatch, tmp_path):
    monkeypatch.setattr(auto.AutoBackend, "_saving", lambda *_: 100)
    rows = rows_for(INSTANCE, "list", 4)
    evaluator, insisting = (Evaluator(INSTANCE, "list", backend=name) for name in ("auto", "cuda"))
    expected = evaluator.evaluate(rows).makespans.tolist()

    def work():
        makespans = evaluator.evaluate(rows).makespans.tolist()
        (swept,) = run_sweep(HOUSE, tmp_path / "runs.db", schedules=8).backends
        return makespans, evaluator.backend, solve(INSTANCE, schedules=8).backend, swept

    assert in_a_fork(work) == (expected, "cpu", "cpu", "cpu")
    assert "start method 'spawn'" in in_a_fork(lambda: insisting.evaluate(rows))
    assert evaluator.evaluate(rows).makespans.tolist() == expected and evaluator.backend == "cuda"


@pytest.mark.parametrize("call", ["getDeviceCount", "getDevice"])
def test_a_fork_is_quiet_if_another_library_has_started_cuda(gpu, call):
    def refuse():
        error = RuntimeError("cudaErrorInitializationError: initialization error")
        error.status = 3
        raise error

    setattr(gpu.cuda.runtime, call, refuse)
    assert in_a_fork(lambda: solve(Instance([1]), time_limit=60).backend) == "cpu"
