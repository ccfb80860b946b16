"""Tasks on their way to Dask workers, and outcomes on their way back."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import Any

import distributed

from .._version import __version__
from ..backends import open_backend
from ..errors import BackendError
from ..results.writing import Outcome, RunKey
from .engine import Finished, failure
from .local import run_here
from .plan import Task

# All sweeps share one topic, because a scheduler keeps each topic's last events for good.
_TOPIC = "gpu-rcpsp"


@dataclass(frozen=True)
class Parcel:
    """Some tasks for one thread of a worker. As a callable it is opaque to Dask's graph code.

    It returns all its runs, and sends those that end early ahead as events, so that the driver
    can store them. Events may be lost or repeated.
    """

    name: str
    tasks: list[Task]
    backend: str
    threads: int | None
    version: str = __version__

    def __call__(self) -> list[Finished]:
        if self.version != __version__:
            raise BackendError(
                f"a worker has gpu-rcpsp {__version__}, and the driver {self.version}"
            )
        finished: list[Finished] = []
        for some in run_here(iter(self.tasks), open_backend(self.backend, self.threads or 1)):
            finished += some
            early = [[list(key), list(run)] for key, run in some if isinstance(run, Outcome)]
            if early and len(finished) < len(self.tasks):
                distributed.get_worker().log_event(_TOPIC, [self.name, early])
        return finished


class Post:
    """The driver's end. It hands over each run once."""

    def __init__(self, client: Any) -> None:
        self._client = client
        # Per parcel, its future and the tasks that the driver has not heard of.
        self.pending: dict[str, tuple[Any, dict[RunKey, Task]]] = {}
        # A parcel's name with some early runs, or with None once it is done.
        self._news: SimpleQueue[tuple[str, Any]] = SimpleQueue()
        client.subscribe_topic(_TOPIC, lambda event: self._news.put(event[1]))

    def send(self, parcel: Parcel) -> None:
        future = self._client.submit(parcel, key=parcel.name, pure=False)
        self.pending[parcel.name] = future, {task.key: task for task in parcel.tasks}
        future.add_done_callback(lambda done: self._news.put((done.key, None)))

    def receive(self, seconds: float) -> Iterator[Finished]:
        """All that has come in, so that one commit can store it. It waits if nothing has."""
        for _ in range(max(self._news.qsize(), 1)):
            try:
                name, early = self._news.get(timeout=seconds)
            except Empty:
                return
            if name not in self.pending:  # another sweep's parcel, or an event after the result
                continue
            future, unheard = self.pending[name]
            if early:
                finished = [Finished(RunKey(*key), Outcome(*run)) for key, run in early]
            else:
                del self.pending[name]
                finished = _outcomes(future, list(unheard.values()))
            yield from (run for run in finished if unheard.pop(run.key, None))


def _outcomes(future: Any, parcel: list[Task]) -> list[Finished]:
    try:
        return list(future.result())
    except distributed.KilledWorker:
        return [failure(task, "several workers died while running it") for task in parcel]
    except Exception as cause:  # whatever a worker raised, or the loss of the scheduler
        raise BackendError(f"the cluster failed: {type(cause).__name__}: {cause}") from None
