"""The host's time for a sweep, as a share of another installation's. Run it on an idle machine.

The runs make 8 schedules each, on one CPU thread. "host" is the time that a GPU would leave to the
host: all of the command but Python's start with its imports, and the search kernels' own time.

Usage: python scripts/bench_sweep_host.py J120_FOLDER OTHER_BIN/python
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from typing import NamedTuple

ROUNDS = 31  # On a shared machine, medians of nine rounds still differ by a tenth.

# Runs the command in either installation, and prints the host's seconds last. The kernels are timed
# by their thread's CPU time, so that waiting for the GIL counts as the host's.
TIMED_COMMAND = """
import sys, time
import gpu_rcpsp.cli.sweep
from gpu_rcpsp.backends import cpu
from gpu_rcpsp.cli import main

advance, in_kernels = cpu.advance, 0.0

def timed_advance(*arguments):
    global in_kernels
    begin = time.thread_time()
    advance(*arguments)
    in_kernels += time.thread_time() - begin

cpu.advance = timed_advance
begin = time.perf_counter()
main(sys.argv[1:], standalone_mode=False)
assert in_kernels > 0
print(time.perf_counter() - begin - in_kernels)
"""


class Seconds(NamedTuple):
    host: float
    command: float


def measure(python: str, folder: str, seeds: str, cache: str) -> Seconds:
    # Both keep their bytecode, as an ordinary installation does.
    environment = os.environ | {"PYTHONPYCACHEPREFIX": cache, "PYTHONDONTWRITEBYTECODE": ""}
    options = f"--schedules 8 --threads 1 --backend cpu --seeds {seeds} --out runs.db".split()
    arguments = [python, "-c", TIMED_COMMAND, "sweep", folder, *options]
    with tempfile.TemporaryDirectory() as scratch:
        begin = time.perf_counter()
        done = subprocess.run(
            arguments, check=True, capture_output=True, env=environment, cwd=scratch
        )
        return Seconds(float(done.stdout.split()[-1]), time.perf_counter() - begin)


def main() -> None:
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    folder, other = map(os.path.abspath, sys.argv[1:])
    pythons = sys.executable, other
    with tempfile.TemporaryDirectory() as cache:
        for python in pythons:
            measure(python, folder, "1", cache)  # This fills the cache.
        for seeds in "1", "1-10":
            rounds = [
                [measure(own, folder, seeds, cache) for own in pythons] for _ in range(ROUNDS)
            ]
            for part in Seconds._fields:
                pairs = [[getattr(one, part) for one in pair] for pair in rounds]
                ours, theirs = map(statistics.median, zip(*pairs))
                ratio = statistics.median(own / others for own, others in pairs)
                print(f"seeds {seeds}, {part}: {ours:.2f} s against {theirs:.2f} s, {ratio:.3f}")


if __name__ == "__main__":
    main()
