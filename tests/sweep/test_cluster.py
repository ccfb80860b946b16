"""Sweeps on a real Dask scheduler with worker processes, all on 127.0.0.1."""

import os
import pickle
import shutil
import signal
import socket
import subprocess
import sys
import threading
from itertools import islice

import pytest
from distributed import LocalCluster

from gpu_rcpsp import InputError, run_sweep
from gpu_rcpsp.sweep import cluster, parcels
from helpers import stored_runs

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


@pytest.mark.parametrize("parcel", [1, 5])
def test_a_sweep_survives_the_death_of_a_worker(folder, tmp_path, monkeypatch, parcel):
    monkeypatch.setattr(cluster, "_FIRST_PARCEL", parcel)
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


def test_a_run_is_stored_before_its_parcel_is_done(folder, tmp_path, monkeypatch):
    heard, in_time, run_here = threading.Event(), [], parcels.run_here

    def stalling(tasks, backend):
        yield from run_here(islice(tasks, 1), backend)
        in_time.append(heard.wait(60))
        yield from run_here(tasks, backend)

    monkeypatch.setattr(parcels, "run_here", stalling)
    monkeypatch.setattr(cluster, "_FIRST_PARCEL", 6)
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
    """The workers have no stand-in GPU, so their parcels go to the CPU."""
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


def test_a_parcel_needs_no_files(folder, tmp_path, monkeypatch):
    def pack(tasks, address, backend, threads):
        packed = [pickle.dumps(parcels.Parcel("runs", [task], backend, threads)) for task in tasks]
        shutil.rmtree(folder)
        yield from (pickle.loads(parcel)() for parcel in packed)

    monkeypatch.setattr(cluster, "on_scheduler", pack)
    assert run_sweep(folder, tmp_path / "runs.db", scheduler="unused", schedules=50).completed == 6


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
