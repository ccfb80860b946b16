"""Running tasks on Dask workers. Instances travel with their tasks, and outcomes come back."""

from __future__ import annotations

import logging
import os
import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any
from uuid import uuid4

from .. import __version__
from ..backends import open_backend
from ..backends.cuda_probe import open_cuda
from ..errors import BackendError, InputError, missing_extra
from .engine import Engine, Finished, failure
from .local import run_here
from .plan import Task

try:
    import distributed
except ImportError:
    raise missing_extra("Sweeping on several GPUs or machines", "cluster") from None

_CONNECT_SECONDS = 15
_POLL_SECONDS = 1
# A GPU worker needs many runs at once to be full. A kill loses the parcels under way.
_RUNS_PER_GPU_PARCEL = 256


@dataclass(frozen=True)
class Parcel:
    """Some tasks for one thread of a worker. As a callable it is opaque to Dask's graph code."""

    tasks: list[Task]
    backend: str
    threads: int | None
    version: str = __version__

    def __call__(self) -> list[Finished]:
        if self.version != __version__:
            raise BackendError(
                f"a worker has gpu-rcpsp {__version__}, and the driver {self.version}"
            )
        engine = run_here(iter(self.tasks), open_backend(self.backend, self.threads or 1))
        return [finished for some in engine for finished in some]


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
    pending: dict[Any, list[Task]] = {}
    done: SimpleQueue[Any] = SimpleQueue()
    # Parcels start small, to spread a small sweep over all workers, and grow on GPUs.
    size, slots, counted = 1, 1, 0.0
    while True:
        if time.monotonic() > counted + _POLL_SECONDS:
            slots, counted = _count_slots(client, slots), time.monotonic()
        while len(pending) < 2 * max(slots, 1) and (parcel := list(islice(tasks, size))):
            future = client.submit(
                Parcel(parcel, backend, threads), key=f"runs-{uuid4()}", pure=False
            )
            pending[future] = parcel
            future.add_done_callback(done.put)
        if not pending:
            return
        with suppress(Empty):
            future = done.get(timeout=_POLL_SECONDS)
            finished = _outcomes(future, pending.pop(future))
            if any(getattr(run.outcome, "backend", None) == "cuda" for run in finished):
                size = min(2 * size, _RUNS_PER_GPU_PARCEL)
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


def _outcomes(future: Any, parcel: list[Task]) -> list[Finished]:
    try:
        return list(future.result())
    except distributed.KilledWorker:
        return [failure(task, "several workers died while running it") for task in parcel]
    except Exception as cause:  # whatever a worker raised, or the loss of the scheduler
        raise BackendError(f"the cluster failed: {type(cause).__name__}: {cause}") from None
