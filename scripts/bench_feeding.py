"""How fast the host feeds NumPy rows to a GPU whose kernels and transfers cost nothing.

Usage: python scripts/bench_feeding.py J120_FILE
"""

import sys
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from support.free_gpu import FreeGpu

from gpu_rcpsp import Evaluator, Instance, read
from gpu_rcpsp.backends.benchmark import fastest

ROWS = 200_000  # which is 24 MB as uint8 lists, and 384 MB as float64 genes
ROUNDS = 15  # of feeding and copying in turn, so that both meet the same load on the machine
LIST_TYPES = "uint8", "int16", "int32", "int64", "float32", "float64"


def populations(instance: Instance) -> Iterator[tuple[str, str, Any]]:
    """With a name and a decoder each. No kernel checks that the lists keep the precedences."""
    n = len(instance)
    genes = np.random.default_rng(1).random((ROWS, 2 * n))
    for dtype in "float16", "float32", "float64":
        yield f"{dtype} genes", "parameterized", genes.astype(dtype)
    yield "float64 genes, by columns", "parameterized", np.asfortranarray(genes)
    for dtype in LIST_TYPES:
        yield f"{dtype} lists", "list", np.tile(np.arange(n, dtype=dtype), (ROWS, 1))


def measure(path: str) -> Iterator[tuple[str, float, float]]:
    """Rows per second through an evaluator, and through one copy into memory that is mapped."""
    FreeGpu().install()
    instance = read(path)
    for name, decoder, rows in populations(instance):
        evaluator, copy = Evaluator(instance, decoder, backend="cuda"), rows.copy(order="C")
        calls = partial(evaluator.evaluate, rows), partial(np.copyto, copy, rows)
        seconds = [[fastest(call, repeats=1) for call in calls] for _ in range(ROUNDS)]
        fed, copied = np.median(seconds, axis=0)
        yield name, ROWS / fed, ROWS / copied


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    for name, fed, copied in measure(sys.argv[1]):
        print(f"{name:26}{fed / 1e6:6.1f} million rows/s, {fed / copied:4.2f} of a copy's")


if __name__ == "__main__":
    main()
