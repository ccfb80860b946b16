"""Runs the commands of one part of the report, each within a time limit, and logs them."""

import os
import signal
import subprocess
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]
PART_SECONDS = 530  # A cluster's shortest queue often allows ten minutes.
_MOST_LINES = 80  # of one command's output


class Outcome(NamedTuple):
    code: int | None  # None if it was stopped at its time limit
    output: str
    seconds: float

    @property
    def has_passed(self) -> bool:
        return self.code == 0


class Part:
    def __init__(self, name: str, folder: Path, scratch: Path) -> None:
        self.scratch = scratch  # in which the commands run
        self.environment = os.environ | {"PYTHONUNBUFFERED": "1"}
        self.has_failed = False
        self._deadline = time.monotonic() + PART_SECONDS
        self._log = folder / f"{name}.txt"
        self._log.write_text("")
        self.say(f"# {name}")

    def say(self, text: str) -> None:
        print(text, flush=True)
        with self._log.open("a", encoding="utf-8") as log:
            print(text, file=log)

    def fail(self, text: str) -> None:
        self.has_failed = True
        self.say(f"FAILED: {text}")

    def add_to_path(self, folder: Path) -> None:
        """Lets the commands import from this folder before any other."""
        folders = [str(folder), *filter(None, [self.environment.get("PYTHONPATH")])]
        self.environment["PYTHONPATH"] = os.pathsep.join(folders)

    def step(
        self, title: str, seconds: float, *command: object, is_quiet: bool = False, **variables: str
    ) -> Outcome:
        """Runs a command for at most so long. A quiet one's output is logged only if it fails."""
        self.say(f"\n== {title}")
        limit = min(seconds, self._deadline - time.monotonic())
        if limit <= 0:
            self.fail(f"{title}: the part has no time left")
            return Outcome(None, "", 0)
        code, output, errors, took = self._run(list(map(str, command)), limit, variables)
        shown = errors if is_quiet and code == 0 else errors + output
        self.say("\n".join([*shown.splitlines()[-_MOST_LINES:], f"({took:.2f} s)"]))
        if code is None:
            self.fail(f"{title}: stopped after {limit:.0f} s")
        elif code:
            self.fail(f"{title}: exit code {code}")
        return Outcome(code, output, took)

    def _run(
        self, command: list[str], limit: float, variables: dict[str, str]
    ) -> tuple[int | None, str, str, float]:
        begin = time.perf_counter()
        with subprocess.Popen(
            command,
            cwd=self.scratch,
            env=self.environment | variables,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            errors="replace",
            start_new_session=True,
        ) as process:
            try:
                output, errors = process.communicate(timeout=limit)
                return process.returncode, output, errors, time.perf_counter() - begin
            except subprocess.TimeoutExpired:
                pass
            finally:  # Its children go with it, also on Ctrl-C.
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
            return None, *process.communicate(), time.perf_counter() - begin
