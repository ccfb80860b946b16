"""A run's clock, and the one place that decides whether the run goes on."""

import math
from collections.abc import Callable

from ..backends import clock
from .result import Progress

# It follows every generation, and ends the run by returning True.
Watch = Callable[[Progress], bool]

# Of a time limit, the most that fitting the budgets may take. The search may fit them too.
_PREPARING_SHARE = 0.5


def never() -> bool:
    return False


class Control:
    """`stop` is None while the run goes on, and then the first reason that ended it."""

    def __init__(
        self,
        time_limit: float | None,
        watch: Watch | None = None,
        is_cancelled: Callable[[], bool] = never,
    ) -> None:
        self.stop: str | None = None
        self.time_limit = time_limit or math.inf
        self.is_watched = watch is not None
        self._watch = watch
        self._is_cancelled = is_cancelled
        self._begin = clock.now()
        self._paused_at: float | None = None

    def review(self, progress: Progress, reason: str | None) -> None:
        """Follows each step of a search. `reason` is the search's own, if it can go no further."""
        if reason:
            self.end(reason)
        self.check()
        if self._watch and progress.schedules and self._watch(progress):
            self.end("callback")

    def check(self) -> None:
        """What may end a run even within a step."""
        if self.time_limit < math.inf and self.seconds() >= self.time_limit:
            self.end("time")
        if self._is_cancelled():
            self.end("cancelled")

    def must_begin(self) -> bool:
        """Whether the work that prepares a search has to give up."""
        return self.seconds() >= _PREPARING_SHARE * self.time_limit or self._is_cancelled()

    def end(self, reason: str) -> None:
        self.stop = self.stop or reason

    @property
    def deadline(self) -> float:
        """By `clock.now`."""
        return self._begin + self.time_limit

    def seconds(self) -> float:
        return (self._paused_at or clock.now()) - self._begin

    def pause(self) -> None:
        """Stops the clock while the run waits, as for others in its batch."""
        self._paused_at = self._paused_at or clock.now()

    def resume(self) -> None:
        self._begin = clock.now() - self.seconds()
        self._paused_at = None
