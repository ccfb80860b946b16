"""Reads a sweep's files in their order, on several cores once that holds the sweep up."""

from __future__ import annotations

import io
import multiprocessing
import os
import pickle
import re
import signal
import threading
import time
import warnings
from collections import deque
from concurrent.futures import BrokenExecutor, Future
from contextlib import ExitStack
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from ..backends.host import cores
from ..errors import InstanceError
from ..formats import NotAnInstance, load
from ..formats.archives import ARCHIVE_ERRORS, Member
from ..formats.text import blame, printable_path
from ..results.writing import NewInstance
from .transport import pickled

if TYPE_CHECKING:
    from collections.abc import Iterator
    from concurrent.futures import Executor

    from ..formats.table.options import ReadOptions

# Prose may quote enough of a format to pass for a broken instance.
_PROSE = re.compile(r"(^|/)readme[^/]*$|\.(md|rst|html|log)$", re.IGNORECASE)
# Parsing holds the GIL, so only processes can share it. They are started once it has taken about as
# long as their start will, if that has been at least this share of the sweep's time.
_START_SECONDS = 0.3
_LEAST_SHARE = 0.15
_LEAST_IDLE_CORES = 0.7  # on average so far. With less, they would only slow the searches.
# A process gets files until they have so many bytes, which is some twenty of J120.
_PARCEL_BYTES = 2**18
_MOST_SENT_BYTES = 2**22  # A larger file is read here, and only its head if it is no instance.
_PARCELS_PER_PROCESS = 2  # One waits while the other is parsed.
_WATCH_SECONDS = 1


class Unusable(NamedTuple):
    """A file without an instance. It has no `error` if it was never meant as one."""

    error: str | None


File = NewInstance | Unusable


def read_all(members: Iterator[Member], options: ReadOptions, processes: int) -> Iterator[File]:
    """Yields what each member holds, in their order.

    Up to so many processes may help. This one goes on reading until they have started.
    """
    may_start = processes > 0 and not multiprocessing.current_process().daemon
    begin = time.perf_counter()
    cpu_begin = time.process_time()
    reading_seconds = 0.0
    pool = None
    with ExitStack() as stack:
        for member in members:
            before = time.perf_counter()
            file = _read(member, options)
            reading_seconds += time.perf_counter() - before
            yield file
            seconds = time.perf_counter() - begin
            is_slow = reading_seconds >= max(_START_SECONDS, _LEAST_SHARE * seconds)
            if may_start and is_slow and not pool and _has_idle_core(seconds, cpu_begin):
                pool = stack.enter_context(_pool_of(processes))
                first_answer = pool.submit(_parse, [], options)
            if pool and first_answer.done() and not first_answer.exception():
                yield from _in_pool(members, options, pool, processes)


def _has_idle_core(wall_seconds: float, cpu_begin: float) -> bool:
    """Whether this process has left most of a core idle since `process_time` was `cpu_begin`."""
    cpu_seconds = time.process_time() - cpu_begin
    return cpu_seconds <= (cores() - _LEAST_IDLE_CORES) * wall_seconds


def _read(member: Member, options: ReadOptions) -> File:
    try:
        with blame(member.path, InstanceError):
            try:
                with member.open() as stream:
                    instance = load(stream, member.path, options)
            except ARCHIVE_ERRORS as cause:
                raise InstanceError(
                    f"cannot be read: {getattr(cause, 'strerror', None) or cause}"
                ) from None
    except InstanceError as cause:
        is_other = isinstance(cause, NotAnInstance) or _PROSE.search(member.path)
        return Unusable(None if is_other else str(cause))
    return NewInstance(instance, printable_path(member.location))


def _pool_of(processes: int) -> Executor:
    """Unlike those of `multiprocessing`, loky's workers neither run the user's script nor fork."""
    from joblib.externals.loky import ProcessPoolExecutor

    pool: Executor = ProcessPoolExecutor(processes, initializer=_follow, initargs=(os.getpid(),))
    return pool


def _follow(parent: int) -> None:
    """Makes a worker leave Ctrl-C to its parent, and end if that is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_WATCH_SECONDS)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def _in_pool(
    members: Iterator[Member], options: ReadOptions, pool: Executor, processes: int
) -> Iterator[File]:
    """A parcel whose worker has died is read here."""
    sent: deque[tuple[list[Member], Future[bytes] | None]] = deque()

    def receive() -> list[File]:
        parcel, future = sent.popleft()
        if future is None or isinstance(future.exception(), BrokenExecutor):
            return [_read(member, options) for member in parcel]
        files, warned = pickle.loads(future.result())
        for warning in warned:
            warnings.warn(warning, stacklevel=1)
        return list(files)

    for parcel in _parcels(members):
        if isinstance(parcel, Member):  # It can be opened only until the next one is asked for.
            file = _read(parcel, options)
            while sent:
                yield from receive()
            yield file
            continue
        try:
            sent.append((parcel, pool.submit(_parse, parcel, options)))
        except BrokenExecutor:
            sent.append((parcel, None))
        if len(sent) > _PARCELS_PER_PROCESS * processes:
            yield from receive()
    while sent:
        yield from receive()


def _parcels(members: Iterator[Member]) -> Iterator[list[Member] | Member]:
    """Lists of members that hold their own bytes, and between them those that cannot be sent."""
    parcel: list[Member] = []
    size = 0
    for member in members:
        contents = _contents(member)
        if contents is not None:
            parcel.append(member._replace(open=partial(io.BytesIO, contents)))
            size += len(contents)
        if parcel and (contents is None or size >= _PARCEL_BYTES):
            yield parcel
            parcel = []
            size = 0
        if contents is None:
            yield member
    if parcel:
        yield parcel


def _contents(member: Member) -> bytes | None:
    """Its bytes, unless it is too large to send or cannot be read."""
    try:
        with member.open() as stream:
            contents = stream.read(_MOST_SENT_BYTES)
    except ARCHIVE_ERRORS:
        return None
    return contents if len(contents) < _MOST_SENT_BYTES else None


def _parse(members: list[Member], options: ReadOptions) -> bytes:
    """A worker's task. It returns the files with their hashes and bounds, and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        files = [_read(member, options) for member in members]
    for file in files:
        if isinstance(file, NewInstance):
            _ = file.instance.content_hash, file.instance.lower_bound
    return pickled((files, [warning.message for warning in caught]))
