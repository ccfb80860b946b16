"""Running tasks on Dask workers. Instances travel with their tasks, and outcomes come back."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import islice
from typing import Any

from ..errors import BackendError, InputError, missing_extra
from .engine import Engine, Finished
from .plan import Task

try:
    import distributed
except ImportError:
    raise missing_extra("Sweeping on several GPUs or machines", "cluster") from None

from . import local_gpus
from .parcels import Parcel, Post
from .roster import Roster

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
    roster = Roster(client)
    # Parcels start small, to spread a small sweep over all workers, and grow on GPUs.
    size, updated = _FIRST_PARCEL, -math.inf
    with closing(Post(client, roster)) as post:
        while True:
            if not post.unsent and (own := list(islice(tasks, size))):
                post.unsent.append(Parcel(own, backend, threads))
            if not post.pending and not post.unsent:
                return
            finished: list[Finished] = []
            try:
                if time.monotonic() > updated + _POLL_SECONDS or not roster.fit:
                    roster.update()
                    updated = time.monotonic()
                    finished += post.recall_stranded()
                if post.unsent and len(post.pending) < 2 * sum(roster.fit.values()):
                    post.send(post.unsent.pop(0))
                else:
                    before = len(post.pending)
                    for run in post.receive(_POLL_SECONDS):
                        finished.append(run)
                    if any(getattr(run.outcome, "backend", None) == "cuda" for run in finished):
                        size = min(size * 2 ** (before - len(post.pending)), _RUNS_PER_GPU_PARCEL)
            except (BackendError, KeyboardInterrupt):
                yield finished
                raise
            yield finished
