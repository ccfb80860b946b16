"""The driver's end of a cluster: it sends assignments, and takes in what comes of them."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import NamedTuple

import distributed

from ..boundaries import Foreign, Json
from ..errors import BackendError
from ..results.writing import Outcome, RunKey
from .assignment import TOPIC, Assignment, Reply
from .engine import Finished, failure
from .plan import Task
from .workers import Workers

_MOST_LOSSES = 3  # as many deaths as Dask itself allows a task
_FETCH_SECONDS = 30  # for a reply that is ready, after which its worker counts as gone


class Unsent(NamedTuple):
    """The tasks of an assignment to come."""

    tasks: list[Task]
    losses: int = 0  # how often all the workers that they could go to have gone


class _Sent(NamedTuple):
    future: Foreign
    workers: frozenset[str]  # that may take it
    unheard: dict[RunKey, Task]
    losses: int


class Dispatcher:
    """It hands over each finished run once. What is left undone is `unsent` again."""

    def __init__(
        self, client: Foreign, workers: Workers, backend: str, threads: int | None
    ) -> None:
        self.pending: dict[str, _Sent] = {}
        self.unsent: list[Unsent] = []
        self._client = client
        self._workers = workers
        self._backend = backend
        self._threads = threads
        self._warned: set[str] = set()
        # An assignment's name with some early runs, or with None once it is done.
        self._news: SimpleQueue[tuple[str, Json]] = SimpleQueue()
        client.subscribe_topic(TOPIC, lambda event: self._news.put(event[1]))

    def send_next(self) -> None:
        tasks, losses = self.unsent.pop(0)
        assignment = Assignment.of(tasks, self._backend, self._threads)
        fit = list(self._workers.fit)
        future = self._client.submit(assignment, key=assignment.name, pure=False, workers=fit)
        unheard = {task.key: task for task in tasks}
        self.pending[assignment.name] = _Sent(future, frozenset(fit), unheard, losses)
        future.add_done_callback(lambda done: self._news.put((done.key, None)))

    def recall_stranded(self) -> Iterator[Finished]:
        """Takes back the assignments that no fit worker may run. Yields those that keep killing."""
        for name, sent in list(self.pending.items()):
            if sent.future.done() or not sent.workers.isdisjoint(self._workers.fit):
                continue
            self.pending.pop(name).future.cancel()
            have_died = not sent.workers <= self._workers.dismissed
            losses = sent.losses + 1 if have_died else sent.losses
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
            sent = self.pending.get(name)
            if not sent:  # another sweep's, or news that comes late
                continue
            if early:
                finished = [Finished(RunKey(*key), Outcome(*run)) for key, run in early]
            else:
                finished = self._fetch(self.pending.pop(name))
            yield from (run for run in finished if sent.unheard.pop(run.key, None))
            if not early:
                self._take_back(sent, sent.losses)

    def close(self) -> None:
        """Stops the workers' work on this sweep."""
        if self._client.status == "running":
            with suppress(OSError):
                self._client.cancel([sent.future for sent in self.pending.values()])

    def _fetch(self, sent: _Sent) -> list[Finished]:
        try:
            reply: Reply = sent.future.result(_FETCH_SECONDS)
        except distributed.KilledWorker:
            return _killed(sent)
        except distributed.TimeoutError:  # Its worker has died since, and taken the reply along.
            sent.future.cancel()
            return []
        except Exception as cause:  # whatever a worker raised, or the loss of the scheduler
            raise BackendError(f"the cluster failed: {type(cause).__name__}: {cause}") from None
        for warning in reply.warnings:
            self._warn_once(f"{self._workers.name(reply.worker)}: {warning}")
        if reply.fault:
            self._workers.dismiss(reply.worker, f"failed: {reply.fault}")
        return reply.finished

    def _warn_once(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            warnings.warn(message, RuntimeWarning, stacklevel=1)

    def _take_back(self, sent: _Sent, losses: int) -> None:
        if sent.unheard:
            self.unsent.append(Unsent(list(sent.unheard.values()), losses))


def _killed(sent: _Sent) -> list[Finished]:
    cause = "several workers died while running it"
    return [failure(task, cause) for task in sent.unheard.values()]
