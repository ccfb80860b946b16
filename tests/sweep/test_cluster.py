"""Sweeps on a real Dask scheduler with worker processes, all on 127.0.0.1."""

import os
import signal
import socket
import subprocess
import sys
import threading
import warnings
from contextlib import ExitStack
from itertools import islice, repeat
from pathlib import Path

import pytest
from distributed import Client, LocalCluster, get_worker

from gpu_rcpsp import BackendError, InputError, run_sweep
from gpu_rcpsp.backends.cuda import probe
from gpu_rcpsp.search.settings import Settings
from gpu_rcpsp.sweep import assignment, cluster, local_gpus
from gpu_rcpsp.sweep.plan import Task
from helpers import stored_runs, tight, wait_for

SETTINGS = {"seeds": range(1, 7), "schedules": 10_000, "backend": "cpu"}


def workers(count, processes=True):
    loopback = {"dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    return LocalCluster(
        n_workers=count,
        threads_per_worker=1,
        processes=processes,
        protocol="tcp://",
        host="127.0.0.1",
        **loopback,
    )


@pytest.mark.parametrize("first_runs", [1, 5])
def test_a_sweep_survives_the_death_of_a_worker(folder, tmp_path, monkeypatch, first_runs):
    monkeypatch.setattr(cluster, "_FIRST_RUNS", first_runs)
    run_sweep(folder, tmp_path / "local.db", **SETTINGS)
    with workers(2) as dask:
        victims = [next(iter(dask.workers.values())).pid]

        def kill_midway(tally):
            if tally.completed >= 8 and victims:
                os.kill(victims.pop(), signal.SIGKILL)

        tally = run_sweep(
            folder,
            tmp_path / "dask.db",
            scheduler=dask.scheduler_address,
            progress=kill_midway,
            **SETTINGS,
        )
        dask.wait_for_workers(2, timeout=90)  # so that closing does not meet the restart
    assert not victims and (tally.completed, tally.errors) == (36, [])
    assert stored_runs(tmp_path / "dask.db") == stored_runs(tmp_path / "local.db")


def test_a_run_is_stored_before_its_assignment_is_done(folder, tmp_path, monkeypatch):
    heard, in_time, run_here = threading.Event(), [], assignment.run_here

    def stalling(tasks, backend, _, is_large):
        yield from run_here(islice(tasks, 1), backend)
        in_time.append(heard.wait(60))
        yield from run_here(tasks, backend)

    monkeypatch.setattr(assignment, "run_here", stalling)
    monkeypatch.setattr(cluster, "_FIRST_RUNS", 6)
    with workers(1, processes=False) as dask:
        tally = run_sweep(
            folder,
            tmp_path / "dask.db",
            scheduler=dask.scheduler_address,
            progress=lambda tally: tally.completed and heard.set(),
            schedules=50,
        )
    run_sweep(folder, tmp_path / "local.db", schedules=50)
    assert in_time == [True] and tally.completed == 6
    assert stored_runs(tmp_path / "dask.db") == stored_runs(tmp_path / "local.db")


def test_each_device_gets_a_worker(gpu, folder, tmp_path, monkeypatch):
    """The workers have no stand-in GPU, so their assignments go to the CPU."""
    seen, on_client = [], cluster._on_client

    def on_cpu(tasks, client, backend, threads):
        seen.append((backend, client.run(os.getenv, "CUDA_VISIBLE_DEVICES")))
        return on_client(tasks, client, "cpu", threads)

    monkeypatch.setattr(cluster, "_on_client", on_cpu)
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "5,3")
    assert run_sweep(folder, tmp_path / "runs.db", devices="all", schedules=50).completed == 6
    ((backend, devices),) = seen
    assert not gpu.calls  # The driver touches no GPU.
    assert backend == "cuda" and sorted(devices.values()) == ["3", "5"]
    assert all(address.startswith("tcp://127.0.0.1:") for address in devices)
    with pytest.raises(InputError, match="no GPU 2"):
        run_sweep(folder, tmp_path / "runs.db", devices=[2])


def test_a_worker_needs_neither_the_files_nor_the_users_module(folder, cli):
    Path("mine_far.py").write_text(
        "import os\n"
        "def half(width): return [[0.5] * width]\n"
        "def search(evaluator, seed):\n"
        "    assert seed == 1 and not os.path.exists('set')\n"
        "    evaluator.evaluate(half(evaluator.width))\n"
    )
    with workers(1) as dask, Client(dask, set_as_default=False) as client:
        client.run(os.chdir, "/")
        client.run(exec, "import sys; sys.modules['mine_far'] = None")
        options = {"scheduler": dask.scheduler_address, "seeds": [1, 2]}
        tally = run_sweep("set", "runs.db", algorithm="mine_far:search", **options)
    assert (tally.completed, tally.failed) == (6, 6) and "AssertionError" in tally.errors[0]


@pytest.fixture
def threaded():
    """Two workers in this process, named 0 and 1, which tests can reach into."""
    with workers(2, processes=False) as dask:
        yield dask


def test_a_failing_gpu_is_named_and_relieved(threaded, folder, tmp_path, monkeypatch):
    run_here, broken, given = assignment.run_here, {0}, []

    def failing(tasks, backend, is_cancelled, is_large):
        if get_worker().name in broken:
            given.append(get_worker().name)
            yield from run_here(islice(tasks, 1), backend)
            raise BackendError("GPU 0 failed: ECC error")
        yield from run_here(tasks, backend)

    monkeypatch.setattr(assignment, "run_here", failing)
    monkeypatch.setattr(cluster, "_FIRST_RUNS", 2)
    options = SETTINGS | {"schedules": 50}
    with pytest.warns(UserWarning, match=r"worker 0 \(tcp://127.0.0.1:\d+\) failed: GPU 0 failed"):
        tally = run_sweep(
            folder, tmp_path / "a.db", scheduler=threaded.scheduler_address, **options
        )
    run_sweep(folder, tmp_path / "local.db", **options)
    assert (tally.completed, tally.errors) == (36, []) and len(given) <= 8
    assert stored_runs(tmp_path / "a.db") == stored_runs(tmp_path / "local.db")
    broken.add(1)
    with pytest.warns(UserWarning), pytest.raises(BackendError, match="no worker is left"):
        run_sweep(folder, tmp_path / "b.db", scheduler=threaded.scheduler_address, **options)
    assert stored_runs(tmp_path / "b.db")


def test_a_workers_fall_back_to_the_cpu_is_told_once(threaded, folder, tmp_path, monkeypatch):
    def broken(threads):
        raise BackendError("no kernel image")

    monkeypatch.setattr(probe, "may_have_gpu", lambda: True)
    monkeypatch.setattr(probe, "open_cuda", broken)
    with pytest.warns(RuntimeWarning, match="worker .* the CPU is used: no kernel image") as told:
        run_sweep(folder, tmp_path / "runs.db", scheduler=threaded.scheduler_address, schedules=9)
    assert len([one for one in told if "kernel image" in str(one.message)]) <= 2


def endless(evaluator, seed):
    while True:
        evaluator.evaluate([[0] * evaluator.width])


@pytest.mark.parametrize("algorithm", ["memetic", endless])
def test_ctrl_c_stops_the_workers(threaded, folder, tmp_path, algorithm):
    def busy():
        return any(worker.state.executing for worker in threaded.workers.values())

    def interrupt(tally):
        if busy():
            raise KeyboardInterrupt

    options = {"scheduler": threaded.scheduler_address, "algorithm": algorithm, "time_limit": 600}
    with pytest.raises(KeyboardInterrupt):
        run_sweep(folder / "g14_3.sm", tmp_path / "runs.db", progress=interrupt, **options)
    wait_for(lambda: not busy())


def test_every_worker_is_checked_as_it_joins(folder, tmp_path, monkeypatch):
    with workers(0) as dask, ExitStack() as stack, warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")

        def join(name, *paths):
            with monkeypatch.context() as patch:
                patch.setattr(sys, "path", [*paths, *sys.path])
                stack.enter_context(local_gpus._worker(dask.scheduler_address, name))

        (tmp_path / "sitecustomize.py").write_text(
            "import sys, types\n"
            "sys.modules['gpu_rcpsp'] = types.SimpleNamespace(__version__='0.0.7')"
        )
        late = ["7"]
        with pytest.raises(
            BackendError, match=r"no worker is left: worker gpu7 .* has gpu-rcpsp 0.0.7"
        ):
            run_sweep(
                folder,
                tmp_path / "runs.db",
                scheduler=dask.scheduler_address,
                progress=lambda _: late and join(late.pop(), str(tmp_path)),
            )
        join("8")
        dask.wait_for_workers(2, timeout=90)
        options = {"scheduler": dask.scheduler_address, "schedules": 9}
        assert run_sweep(folder, tmp_path / "runs.db", **options).completed == 6
    assert any("no workers" in str(one.message) for one in told)


def test_a_scheduler_without_the_package_is_refused(threaded, folder, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "gpu_rcpsp", None)
    with pytest.raises(BackendError, match=r"scheduler at .* lacks gpu-rcpsp"):
        run_sweep(folder, tmp_path / "runs.db", scheduler=threaded.scheduler_address)


def test_an_absent_scheduler_is_a_clear_error(folder, cli, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        said = cli("sweep", folder, "--out", "runs.db", "--scheduler", address, code=2).stderr
    assert f"cannot reach a Dask scheduler at {address}" in said


def test_workers_never_import_the_users_script(folder, tmp_path):
    script = tmp_path / "unguarded.py"
    script.write_text(
        "import os\nfrom gpu_rcpsp.sweep import local_gpus\nprint('imported', flush=True)\n"
        "with local_gpus.cluster(['7']) as client:\n"
        "    print(*client.run(os.getenv, 'CUDA_VISIBLE_DEVICES').values())\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=120)
    assert done.stdout.split() == ["imported", "7"] and "INFO" not in done.stderr, done.stderr


def test_a_module_that_the_workers_lack_is_reported_once(folder, cli):
    Path("only_here.py").write_text("")
    Path("mine_needy.py").write_text(
        "import only_here\ndef search(evaluator, seed): print(only_here.__name__)\n"
    )
    with workers(2) as dask, Client(dask, set_as_default=False) as client:
        client.run(os.chdir, "/")
        options = "--scheduler", dask.scheduler_address, "--schedules", 9, "--seeds", "1,2"
        both = "--algorithm", "mine_needy:search,memetic"
        said = cli("sweep", folder, "--out", "runs.db", *options, *both, code=1).stderr
    assert said.count("only_here") == 1 and "Traceback" not in said and "12 runs done" in said


@pytest.mark.parametrize(("schedules", "runs"), [(5000, 8192), (50_000, 2000), (500_000, 256)])
def test_a_gpus_assignment_has_more_runs_if_they_are_short(schedules, runs):
    tasks = repeat(Task(None, tight(120), Settings.of(schedules=schedules)))
    assert len(list(cluster._next_tasks(tasks, 8192))) == pytest.approx(runs, abs=1)
