"""Running tasks on the CPU, where each thread takes whole runs."""

import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from itertools import chain, islice

from ..backends import open_backend
from ..backends.cpu import CpuBackend
from ..search.control import never
from ..search.planner import Planner
from .engine import RUN_ERRORS, Ended, Engine, Finished, Group, Started, groups_of, halves
from .plan import Task

# Runs that end within so long of each other are verified and stored together, which is far quicker
# than one by one between searches: the code for it stays in the processor's caches.
_GATHERING_SECONDS = 0.01
# A group takes about so long, which is short enough to share the last ones evenly among threads.
_GROUP_SECONDS = 0.05
# Groups that are handed over for each thread, so that none idles while the next files are read.
_GROUPS_PER_THREAD = 3


def on_threads(tasks: Iterator[Task], backend: CpuBackend) -> Engine:
    """With fewer groups than threads, each group gets several."""
    groups = _groups(tasks)
    first = list(islice(groups, backend.threads))
    at_once = max(len(first), 1)
    planner = Planner(open_backend(backend.name, backend.threads // at_once), at_once)
    if at_once == 1:  # Handing a short run to another thread would take longer than the run.
        yield from _in_turn(chain(first, groups), planner, never)
    else:
        yield from _in_pool(chain(first, groups), planner, at_once)


def in_turn(tasks: Iterator[Task], planner: Planner, is_cancelled: Callable[[], bool]) -> Engine:
    """One run after the other, on the calling thread."""
    return _in_turn(_groups(tasks), planner, is_cancelled)


def _groups(tasks: Iterator[Task]) -> Iterator[Group]:
    return groups_of(tasks, _GROUP_SECONDS, share_clocks=False)


def _in_turn(groups: Iterable[Group], planner: Planner, is_cancelled: Callable[[], bool]) -> Engine:
    ended = Ended()
    due = 0.0
    try:
        for group in groups:
            yield from _take_to_its_end(group, planner, is_cancelled, ended)
            if time.perf_counter() >= due:
                yield ended.conclude()
                due = time.perf_counter() + _GATHERING_SECONDS
    except (Exception, KeyboardInterrupt):
        yield ended.conclude()
        raise
    yield ended.conclude()


def _take_to_its_end(
    group: Group, planner: Planner, is_cancelled: Callable[[], bool], ended: Ended
) -> Engine:
    """Adds the runs to `ended`. If they take several steps, earlier runs need not wait for them."""
    started = None
    try:
        started = Started(group, planner, is_cancelled)
        while not started.run.stop:
            ended.add(started)
            started.run.search.advance()
            if not started.run.stop:
                yield ended.conclude()
        started.run.control.pause()
    except RUN_ERRORS as cause:
        if not started and isinstance(cause, MemoryError) and len(group) > 1:
            for half in halves(group):
                yield from _take_to_its_end(half, planner, is_cancelled, ended)
                yield ended.conclude()
        else:
            ended.add_failure(started.abandon() if started else group, cause)


def _in_pool(groups: Iterator[Group], planner: Planner, threads: int) -> Engine:
    cancelled = threading.Event()
    patience = planner.backend.slice_seconds
    pending: set[Future[list[Finished]]] = set()

    def collect(timeout: float) -> Engine:
        done = wait(pending, timeout, FIRST_COMPLETED).done
        yield [run for future in done for run in future.result()]
        pending.difference_update(done)

    with ThreadPoolExecutor(threads) as pool:
        try:
            for group in groups:
                pending.add(pool.submit(_whole_group, group, planner, cancelled.is_set))
                yield from collect(0)
                while len(pending) >= _GROUPS_PER_THREAD * threads:
                    yield from collect(patience)
            while pending:
                yield from collect(patience)
        except KeyboardInterrupt:
            yield from collect(0)
            raise
        finally:
            cancelled.set()
            pool.shutdown(cancel_futures=True)


def _whole_group(
    group: Group, planner: Planner, is_cancelled: Callable[[], bool]
) -> list[Finished]:
    return list(chain.from_iterable(_in_turn([group], planner, is_cancelled)))
