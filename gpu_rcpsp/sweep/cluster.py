"""Running tasks on Dask workers. Instances travel with their tasks, and outcomes come back."""

from __future__ import annotations

import logging
import os
import time
import warnings
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any
from uuid import uuid4

from ..backends.cuda.probe import open_cuda
from ..errors import BackendError, InputError, missing_extra
from .engine import Engine, Finished
from .plan import Task

try:
    import distributed
except ImportError:
    raise missing_extra("Sweeping on several GPUs or machines", "cluster") from None

from .parcels import Parcel, Post

_CONNECT_SECONDS = 15
_POLL_SECONDS = 1
# A GPU worker needs many runs at once to be full.
_FIRST_PARCEL, _RUNS_PER_GPU_PARCEL = 1, 256


def on_scheduler(tasks: Iterator[Task], address: str, backend: str, threads: int | None) -> Engine:
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as cause:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {cause}") from None
    with client:
        yield from _on_client(tasks, client, backend, threads)


def on_devices(tasks: Iterator[Task], devices: Sequence[str]) -> Engine:
    """Starts a worker process for each local GPU. All sockets are on the loopback address."""
    workers = {
        f"gpu{device}": {
            "cls": distributed.Nanny,
            "options": {
                "host": "127.0.0.1",
                "dashboard_address": "127.0.0.1:0",
                "nthreads": 1,
                "memory_limit": 0,
                "env": {"CUDA_VISIBLE_DEVICES": device},
            },
        }
        for device in devices
    }
    options = {
        "host": "127.0.0.1",
        "port": 0,
        "dashboard": False,
        "dashboard_address": "127.0.0.1:0",
    }
    scheduler = {"cls": distributed.Scheduler, "options": options}
    with (
        distributed.SpecCluster(workers, scheduler, silence_logs=logging.ERROR) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield from _on_client(tasks, client, "cuda", None)


def visible_devices(devices: str | Sequence[int]) -> list[str]:
    """The chosen GPUs, by the names that CUDA_VISIBLE_DEVICES gives them."""
    count = open_cuda().cupy.cuda.runtime.getDeviceCount()
    chosen: list[Any] = list(range(count) if devices == "all" else dict.fromkeys(devices))
    for device in chosen or [None]:
        if device not in range(count):
            raise InputError(
                f"there is no GPU {device!r}: give 'all', or numbers from 0 to {count - 1}"
            )
    names = os.environ.get("CUDA_VISIBLE_DEVICES", ",".join(map(str, range(count)))).split(",")
    return [names[int(device)].strip() for device in chosen]


def _on_client(tasks: Iterator[Task], client: Any, backend: str, threads: int | None) -> Engine:
    post = Post(client)
    # Parcels start small, to spread a small sweep over all workers, and grow on GPUs.
    size, slots, counted = _FIRST_PARCEL, 1, 0.0
    while True:
        if time.monotonic() > counted + _POLL_SECONDS:
            slots, counted = _count_slots(client, slots), time.monotonic()
        while len(post.pending) < 2 * max(slots, 1) and (parcel := list(islice(tasks, size))):
            post.send(Parcel(f"runs-{uuid4()}", parcel, backend, threads))
        if not post.pending:
            return
        finished: list[Finished] = []
        before = len(post.pending)
        try:
            for run in post.receive(_POLL_SECONDS):
                finished.append(run)
        except (BackendError, KeyboardInterrupt):
            yield finished
            raise
        if any(getattr(run.outcome, "backend", None) == "cuda" for run in finished):
            size = min(size * 2 ** (before - len(post.pending)), _RUNS_PER_GPU_PARCEL)
        yield finished


def _count_slots(client: Any, before: int) -> int:
    if client.status != "running":
        raise BackendError("the connection to the Dask scheduler was lost; finished runs are kept")
    try:
        slots: int = sum(client.nthreads().values())
    except OSError as cause:
        raise BackendError(
            f"the Dask scheduler was lost ({cause}); finished runs are kept"
        ) from None
    if before and not slots:
        warnings.warn("the cluster has no workers: waiting for one", stacklevel=1)
    return slots
