"""The host's time for a sweep, as a share of another installation's. Run it on an idle machine.

Usage: python scripts/bench_sweep_host.py J120_FOLDER OTHER_BIN/gpu-rcpsp
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROUNDS = 3


def seconds(command: str, folder: str, seeds: str, cache: str) -> float:
    # Both keep their bytecode, as an ordinary installation does.
    environment = os.environ | {"PYTHONPYCACHEPREFIX": cache, "PYTHONDONTWRITEBYTECODE": ""}
    subprocess.run([command, "sweep", "--help"], check=True, capture_output=True, env=environment)
    with tempfile.TemporaryDirectory() as scratch:
        options = f"--schedules 8 --threads 1 --backend cpu --seeds {seeds} --out".split()
        begin = time.perf_counter()
        arguments = [command, "sweep", folder, *options, f"{scratch}/runs.db"]
        subprocess.run(arguments, check=True, capture_output=True, env=environment)
        return time.perf_counter() - begin


def main() -> None:
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    folder, commands = sys.argv[1], (str(Path(sys.executable).with_name("gpu-rcpsp")), sys.argv[2])
    with tempfile.TemporaryDirectory() as cache:
        for seeds in "1", "1-10":
            pairs = [
                [seconds(own, folder, seeds, cache) for own in commands] for _ in range(ROUNDS)
            ]
            ours, theirs = map(statistics.median, zip(*pairs))
            print(f"seeds {seeds}: {ours:.2f} s against {theirs:.2f} s, {ours / theirs:.3f}")


if __name__ == "__main__":
    main()
