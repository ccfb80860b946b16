"""The clock by which runs are timed and limited. It stands still while a kernel is compiled."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class _Stops(threading.local):
    """A run waits only for the compilations of the thread that drives it."""

    seconds = 0.0


_stops = _Stops()


def now() -> float:
    return time.perf_counter() - _stops.seconds


@contextmanager
def stopped() -> Iterator[None]:
    """Stops the calling thread's clock. It may be nested."""
    begin = now()
    try:
        yield
    finally:
        _stops.seconds = time.perf_counter() - begin
