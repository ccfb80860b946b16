"""Some tasks for a Dask worker, what the worker does with them, and its reply."""

from __future__ import annotations

import pickle
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import NamedTuple
from uuid import uuid4

import distributed

from ..backends import open_backend
from ..boundaries import Foreign
from ..errors import BackendError
from ..results.writing import Outcome
from .engine import Finished
from .local import run_here
from .plan import Task
from .transport import pickled

# All sweeps share one topic, because a scheduler keeps each topic's last events for good.
TOPIC = "gpu-rcpsp"


class Reply(NamedTuple):
    """What a worker made of an assignment. After a `fault`, some runs are missing."""

    worker: str
    finished: list[Finished]
    warnings: list[str]
    fault: str | None = None


@dataclass(frozen=True)
class Assignment:
    """Some tasks for one thread of a worker. As a callable it is opaque to Dask's graph code.

    It returns all its runs, and sends those that end early ahead as events, so that the driver
    can store them. Events may be lost or repeated.
    """

    name: str
    packed_tasks: bytes
    backend: str
    threads: int | None

    @classmethod
    def of(cls, tasks: Sequence[Task], backend: str, threads: int | None) -> Assignment:
        """The tasks are packed here, since Dask would obscure the error if one cannot travel."""
        return cls(f"runs-{uuid4()}", pickled(list(tasks)), backend, threads)

    def __call__(self) -> Reply:
        worker = distributed.get_worker()
        tasks: list[Task] = pickle.loads(self.packed_tasks)
        reply = Reply(worker.address, [], [])

        def is_cancelled() -> bool:
            """Dask cannot stop a thread, but marks its task once no client wants it."""
            own = worker.state.tasks.get(self.name)
            return own is None or own.state == "cancelled"

        try:
            backend = open_backend(self.backend, self.threads or 1, reply.warnings.append)
            with closing(run_here(iter(tasks), backend, is_cancelled, is_large=True)) as engine:
                for finished in engine:
                    if is_cancelled():
                        break
                    reply.finished.extend(finished)
                    if len(reply.finished) < len(tasks):
                        self._send_ahead(worker, finished)
        except BackendError as cause:
            return reply._replace(fault=str(cause))
        return reply

    def _send_ahead(self, worker: Foreign, finished: list[Finished]) -> None:
        runs = [[list(key), list(run)] for key, run in finished if isinstance(run, Outcome)]
        if runs:
            worker.log_event(TOPIC, [self.name, runs])
