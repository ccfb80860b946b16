"""A sweep's progress: a bar on a terminal, and a line now and then in a log."""

import sys
import time
from datetime import timedelta

from ..sweep.plan import Tally
from .terminal import say, say_error

_LOG_SECONDS = 10


class SweepProgress:
    def __init__(self) -> None:
        self._begin = time.monotonic()
        self._logged = self._begin
        self._errors_shown = 0
        self._bar = None
        if sys.stderr.isatty():
            from rich.console import Console
            from rich.progress import BarColumn, Progress, TextColumn

            columns = BarColumn(bar_width=24), TextColumn("{task.description}")
            console = Console(stderr=True, markup=False, highlight=False, emoji=False)
            self._bar = Progress(*columns, console=console, transient=True)
        self.tally = Tally()

    def __enter__(self) -> "SweepProgress":
        if self._bar:
            self._task = self._bar.add_task("reading", total=None)
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            self._bar.stop()

    def __call__(self, tally: Tally) -> None:
        self.tally = tally
        for error in tally.errors[self._errors_shown :]:
            say_error(error)
        self._errors_shown = len(tally.errors)
        done = tally.completed + tally.resumed + tally.failed
        now = time.monotonic()
        if not self._bar and now < self._logged + _LOG_SECONDS:
            return
        rate = tally.completed / max(now - self._begin, 1e-9)
        left = timedelta(seconds=round(min((tally.total - done) / rate, 1e9))) if rate else "?"
        line = f"{done:,}/{tally.total:,} runs, {rate:,.1f} runs/s, {left} left"
        if self._bar:
            self._bar.update(self._task, description=line, completed=done, total=tally.total)
        else:
            self._logged = now
            say(line)

    def closing_line(self) -> str:
        tally = self.tally
        unsolved = {"infeasible": tally.infeasible, "with none found": tally.none_found}
        among = "".join(f"{count:,} of them {word}, " for word, count in unsolved.items() if count)
        where = f" on {' and '.join(tally.backends)}" if tally.backends else ""
        return (
            f"{tally.completed:,} runs done in {time.monotonic() - self._begin:,.1f} s{where}, "
            f"{among}{tally.resumed:,} already stored; {tally.instances:,} instances, "
            f"{tally.skipped_files:,} other files skipped, {len(tally.errors):,} errors"
        )
