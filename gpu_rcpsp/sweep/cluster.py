"""Running tasks on Dask workers. Instances travel with their tasks, and outcomes come back."""

from __future__ import annotations

import time
import warnings
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any
from uuid import uuid4

from ..errors import BackendError, InputError, missing_extra
from .engine import Engine, Finished
from .plan import Task

try:
    import distributed
except ImportError:
    raise missing_extra("Sweeping on several GPUs or machines", "cluster") from None

from . import local_gpus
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
    with local_gpus.cluster(devices) as client:
        yield from _on_client(tasks, client, "cuda", None)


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
