"""The host's time for an instance of a sweep, and for a further seed. Run it on an idle machine.

The runs are made on one CPU thread. The host's time is what a GPU would leave of that: all but the
search kernels' own. Storing the runs is included, and the report that the command prints is not.

Usage: python scripts/bench_sweep_host.py J120_FOLDER [SCHEDULES]
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path

from gpu_rcpsp import run_sweep
from gpu_rcpsp.backends import cpu

ROUNDS = 5
SEEDS = 10


def host_seconds_per_instance(folder: str, seeds: int, schedules: int) -> float:
    advance = cpu.advance
    in_kernels = 0.0

    def timed_advance(*arguments: object) -> bool:
        nonlocal in_kernels
        begin = time.thread_time()
        has_ended = advance(*arguments)
        in_kernels += time.thread_time() - begin
        return has_ended

    cpu.advance = timed_advance
    settings = {"seeds": range(seeds), "schedules": schedules, "backend": "cpu", "threads": 1}
    with tempfile.TemporaryDirectory() as scratch:
        begin = time.process_time()
        tally = run_sweep(folder, Path(scratch, "runs.db"), **settings)
        seconds = time.process_time() - begin - in_kernels
    cpu.advance = advance
    return seconds / tally.instances


def main() -> None:
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    folder = sys.argv[1]
    schedules = int(sys.argv[2]) if sys.argv[2:] else 8
    rounds = [
        [host_seconds_per_instance(folder, seeds, schedules) for seeds in (1, SEEDS)]
        for _ in range(ROUNDS)
    ]
    first = statistics.median(one for one, _ in rounds)
    further = statistics.median((many - one) / (SEEDS - 1) for one, many in rounds)
    print(f"an instance with one seed: {1000 * first:.3f} ms")
    print(f"a further seed: {1000 * further:.3f} ms, which is {further / first:.3f} of that")


if __name__ == "__main__":
    main()
