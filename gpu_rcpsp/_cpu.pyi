"""The compiled CPU kernels. Addresses are those of structs in kernels/common/layout.h."""

import numpy as np
from numpy.typing import NDArray

def vector_paths() -> list[str]: ...
def evaluate(task: int, path: str, threads: int, /) -> None: ...
def advance(
    search: int, generations: int, slice: float, deadline: float, path: str, threads: int, /
) -> None: ...
def run_stage(search: int, stage: int, path: str, /) -> None: ...
def raise_bound(
    bound: int,
    durations: NDArray[np.int32],
    demands: NDArray[np.int32],
    capacities: NDArray[np.int32],
    arcs: NDArray[np.int32],
    /,
) -> int: ...
