"""The compiled CPU kernels. Addresses are those of structs in kernels/common/layout.h."""

import numpy as np
from numpy.typing import NDArray

def vector_paths() -> list[str]: ...
def evaluate(task: int, path: str, threads: int, /) -> None: ...
def advance(
    search: int, generations: int, slice: float, deadline: float, path: str, threads: int, /
) -> None: ...
def run_stage(search: int, stage: int, path: str, /) -> None: ...
def check_schedule(
    instance: object, starts: NDArray[np.int64], /
) -> tuple[int, list[int], list[int], list[list[int]]]: ...
def json_list(table: NDArray[np.int32], /) -> str: ...
def walk_network(
    durations: NDArray[np.int64],
    arcs: NDArray[np.int64],
    gaps: NDArray[np.int64],
    results: NDArray[np.int64],
    /,
) -> int: ...
def link_activities(
    instance: object,
    activities: NDArray[np.void],
    first_link: NDArray[np.int32],
    links: NDArray[np.uint16],
    /,
) -> None: ...
def raise_bound(
    bound: int, instance: object, arcs: NDArray[np.int32], gaps: NDArray[np.int32], /
) -> int: ...
