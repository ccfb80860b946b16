"""Sweeps on a real Dask scheduler with worker processes, all on 127.0.0.1."""

import os
import shutil
import signal
import socket

import pytest
from distributed import LocalCluster

from gpu_rcpsp import InputError, run_sweep
from gpu_rcpsp.sweep import cluster
from helpers import stored_runs

SETTINGS = {"seeds": range(1, 7), "schedules": 10_000, "backend": "cpu"}


def test_a_sweep_survives_the_death_of_a_worker(folder, tmp_path):
    run_sweep(folder, tmp_path / "local.db", **SETTINGS)
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **loopback) as dask:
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
    assert not victims and (tally.completed, tally.errors) == (36, [])
    assert stored_runs(tmp_path / "dask.db") == stored_runs(tmp_path / "local.db")


def test_each_device_gets_a_worker(gpu, folder, tmp_path, monkeypatch):
    """The workers have no emulator, so their parcels go to the CPU."""
    seen, on_client = [], cluster._on_client

    def on_cpu(tasks, client, backend, threads):
        seen.append((backend, client.run(os.getenv, "CUDA_VISIBLE_DEVICES")))
        return on_client(tasks, client, "cpu", threads)

    monkeypatch.setattr(cluster, "_on_client", on_cpu)
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "5,3")
    assert run_sweep(folder, tmp_path / "runs.db", devices="all", schedules=50).completed == 6
    ((backend, devices),) = seen
    assert backend == "cuda" and sorted(devices.values()) == ["3", "5"]
    assert all(address.startswith("tcp://127.0.0.1:") for address in devices)
    with pytest.raises(InputError, match="no GPU 2"):
        run_sweep(folder, tmp_path / "runs.db", devices=[2])


def test_a_parcel_needs_no_files(folder, tmp_path, monkeypatch):
    import pickle

    parcels = []

    def pack(tasks, address, backend, threads):
        parcels.append(pickle.dumps(cluster.Parcel(list(tasks), backend, threads)))
        shutil.rmtree(folder)
        yield pickle.loads(parcels[0])()

    monkeypatch.setattr(cluster, "on_scheduler", pack)
    assert run_sweep(folder, tmp_path / "runs.db", scheduler="unused", schedules=50).completed == 6


def test_an_absent_scheduler_is_a_clear_error(folder, cli, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        said = cli("sweep", folder, "--out", "runs.db", "--scheduler", address, code=2).stderr
    assert f"cannot reach a Dask scheduler at {address}" in said
