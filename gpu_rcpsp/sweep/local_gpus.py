"""A Dask worker for each local GPU. All sockets are on the loopback address."""

from __future__ import annotations

import logging
import os
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

import distributed

from ..backends.cuda.probe import find_gpus
from ..boundaries import Foreign, Given
from ..errors import BackendError, InputError

_HOST = "127.0.0.1"
_STOP_SECONDS = 10  # for a worker to end by itself, before it is killed
_POLL_SECONDS = 0.05  # between two looks at whether the workers have joined


def visible(devices: str | Sequence[int]) -> list[str]:
    """The chosen GPUs, by the names that CUDA_VISIBLE_DEVICES gives them. None is touched."""
    _, count = find_gpus()
    chosen: list[Given] = list(range(count) if devices == "all" else dict.fromkeys(devices))
    for device in chosen or [None]:
        if device not in range(count):
            raise InputError(
                f"there is no GPU {device!r}: give 'all', or numbers from 0 to {count - 1}"
            )
    names = os.environ.get("CUDA_VISIBLE_DEVICES", ",".join(map(str, range(count)))).split(",")
    return [names[int(device)].strip() for device in chosen]


@contextmanager
def cluster(devices: Sequence[str]) -> Iterator[Foreign]:
    """Yields a client once all the workers have joined."""
    options = {"host": _HOST, "port": 0, "dashboard": False, "dashboard_address": f"{_HOST}:0"}
    scheduler = {"cls": distributed.Scheduler, "options": options}
    with (
        distributed.SpecCluster({}, scheduler, silence_logs=logging.ERROR) as own,
        distributed.Client(own, set_as_default=False) as client,
        ExitStack() as stack,
    ):
        workers = {
            name: stack.enter_context(_worker(own.scheduler_address, name)) for name in devices
        }
        while len(client.nthreads()) < len(workers):
            for name, process in workers.items():
                code = process.poll()
                if code is not None:
                    raise BackendError(f"the worker for GPU {name} ended with code {code}")
            time.sleep(_POLL_SECONDS)
        yield client


@contextmanager
def _worker(address: str, device: str) -> Iterator[subprocess.Popen[bytes]]:
    """A program of its own, which sees one GPU from its start and never runs the user's script."""
    options = f"--host {_HOST} --dashboard-address {_HOST}:0 --no-dashboard --nthreads 1"
    options += " --memory-limit 0 --death-timeout 60"
    command = [sys.executable, "-m", "distributed.cli.dask_worker", address, *options.split()]
    environment = os.environ | {
        "CUDA_VISIBLE_DEVICES": device,
        "DASK_LOGGING__DISTRIBUTED": "error",
        "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
    }
    # In a session of its own, it leaves Ctrl-C to the driver.
    process = subprocess.Popen(
        [*command, "--name", f"gpu{device}"], env=environment, start_new_session=True
    )
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
