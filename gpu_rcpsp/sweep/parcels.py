"""Tasks on their way to Dask workers, and outcomes on their way back."""

from __future__ import annotations

import pickle
import warnings
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, field
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple
from uuid import uuid4

import distributed

from ..backends import open_backend
from ..errors import BackendError
from ..results.writing import Outcome, RunKey
from .engine import Finished, failure
from .local import run_here
from .plan import Task
from .roster import Roster

# All sweeps share one topic, because a scheduler keeps each topic's last events for good.
_TOPIC = "gpu-rcpsp"
_MOST_LOSSES = 3  # as many deaths as Dask itself allows a task
_FETCH_SECONDS = 30


class Receipt(NamedTuple):
    """What a worker made of a parcel. After a `fault`, some runs are missing."""

    worker: str
    finished: list[Finished]
    notes: list[str]
    fault: str | None = None


@dataclass(frozen=True)
class Parcel:
    """Some tasks for one thread of a worker. As a callable it is opaque to Dask's graph code.

    It returns all its runs, and sends those that end early ahead as events, so that the driver
    can store them. Events may be lost or repeated.
    """

    tasks: list[Task]
    backend: str
    threads: int | None
    name: str = field(default_factory=lambda: f"runs-{uuid4()}")
    losses: int = 0  # how often all the workers that it could go to have gone

    def __call__(self) -> Receipt:
        worker = distributed.get_worker()
        receipt = Receipt(worker.address, [], [])

        def is_cancelled() -> bool:
            """Dask cannot stop a thread, but marks its task once no client wants it."""
            own = worker.state.tasks.get(self.name)
            return own is None or own.state == "cancelled"

        try:
            backend = open_backend(self.backend, self.threads or 1, receipt.notes.append)
            with closing(run_here(iter(self.tasks), backend, is_cancelled)) as engine:
                for some in engine:
                    if is_cancelled():
                        break
                    receipt.finished.extend(some)
                    early = [[list(k), list(run)] for k, run in some if isinstance(run, Outcome)]
                    if early and len(receipt.finished) < len(self.tasks):
                        worker.log_event(_TOPIC, [self.name, early])
        except BackendError as cause:
            return receipt._replace(fault=str(cause))
        return receipt


class _Sent(NamedTuple):
    parcel: Parcel
    future: Any
    workers: frozenset[str]
    unheard: dict[RunKey, Task]


class Post:
    """The driver's end. It hands over each run once. What is left undone is `unsent` again."""

    def __init__(self, client: Any, roster: Roster) -> None:
        self._client, self._roster = client, roster
        self.pending: dict[str, _Sent] = {}
        self.unsent: list[Parcel] = []
        self._noted: set[str] = set()
        # A parcel's name with some early runs, or with None once it is done.
        self._news: SimpleQueue[tuple[str, Any]] = SimpleQueue()
        client.subscribe_topic(_TOPIC, lambda event: self._news.put(event[1]))

    def send(self, parcel: Parcel) -> None:
        workers = list(self._roster.fit)
        pickle.dumps({task.settings for task in parcel.tasks})  # Dask would obscure its error.
        future = self._client.submit(parcel, key=parcel.name, pure=False, workers=workers)
        unheard = {task.key: task for task in parcel.tasks}
        self.pending[parcel.name] = _Sent(parcel, future, frozenset(workers), unheard)
        future.add_done_callback(lambda done: self._news.put((done.key, None)))

    def recall_stranded(self) -> Iterator[Finished]:
        """Takes back the parcels that no fit worker may run. Yields those that keep killing."""
        for name, sent in list(self.pending.items()):
            if sent.workers.isdisjoint(self._roster.fit) and not sent.future.done():
                self.pending.pop(name).future.cancel()
                losses = sent.parcel.losses + (not sent.workers <= self._roster.dismissed)
                if losses > _MOST_LOSSES:
                    yield from _killed(sent)
                else:
                    self._take_back(sent, losses)

    def receive(self, seconds: float) -> Iterator[Finished]:
        """All that has come in, so that one commit can store it. It waits if nothing has."""
        for _ in range(max(self._news.qsize(), 1)):
            try:
                name, early = self._news.get(timeout=seconds)
            except Empty:
                return
            if not (sent := self.pending.get(name)):  # another sweep's, or news that comes late
                continue
            if early:
                finished = [Finished(RunKey(*key), Outcome(*run)) for key, run in early]
            else:
                finished = self._open(self.pending.pop(name))
            yield from (run for run in finished if sent.unheard.pop(run.key, None))
            if not early:
                self._take_back(sent, sent.parcel.losses)

    def _open(self, sent: _Sent) -> list[Finished]:
        try:
            receipt: Receipt = sent.future.result(_FETCH_SECONDS)
        except distributed.KilledWorker:
            return _killed(sent)
        except distributed.TimeoutError:  # Its worker has died since, and taken the result along.
            sent.future.cancel()
            return []
        except Exception as cause:  # whatever a worker raised, or the loss of the scheduler
            raise BackendError(f"the cluster failed: {type(cause).__name__}: {cause}") from None
        for note in {
            f"{self._roster.name(receipt.worker)}: {n}" for n in receipt.notes
        } - self._noted:
            self._noted.add(note)
            warnings.warn(note, RuntimeWarning, stacklevel=1)
        if receipt.fault:
            self._roster.dismiss(receipt.worker, f"failed: {receipt.fault}")
        return receipt.finished

    def _take_back(self, sent: _Sent, losses: int) -> None:
        if tasks := list(sent.unheard.values()):
            self.unsent.append(
                Parcel(tasks, sent.parcel.backend, sent.parcel.threads, losses=losses)
            )

    def close(self) -> None:
        """Stops the workers' work on this sweep."""
        if self._client.status == "running":
            with suppress(OSError):
                self._client.cancel([sent.future for sent in self.pending.values()])


def _killed(sent: _Sent) -> list[Finished]:
    return [
        failure(task, "several workers died while running it") for task in sent.unheard.values()
    ]
