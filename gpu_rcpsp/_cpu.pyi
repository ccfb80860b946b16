"""The compiled CPU kernels. Addresses are those of structs in kernels/common/layout.h."""

import numpy as np
from numpy.typing import NDArray

def vector_paths() -> list[str]: ...
def evaluate(task: int, path: str, threads: int, /) -> None: ...
def advance(
    search: int, generations: int, slice: float, deadline: float, path: str, threads: int, /
) -> bool: ...
def run_stage(search: int, stage: int, path: str, /) -> None: ...
def count_critical(
    first_link: NDArray[np.int64],
    links: NDArray[np.int64],
    releases: NDArray[np.int64],
    needs: NDArray[np.bool_],
    previous: NDArray[np.int64],
    starts: NDArray[np.float64],
    ticks: NDArray[np.int32],
    tick: float,
    counts: NDArray[np.int64],
    /,
) -> None: ...
def copy_into(rows: NDArray[np.generic], target: NDArray[np.generic], /) -> None: ...
def narrow(rows: NDArray[np.generic], kind: str, target: NDArray[np.generic], /) -> None: ...
def scan_precedences(text: str, jobs: int, arcs: NDArray[np.int64], /) -> int: ...
def scan_requests(text: str, rows: NDArray[np.int64], /) -> bool: ...
def json_list(table: NDArray[np.int32], /) -> str: ...
def walk_network(
    durations: NDArray[np.int64],
    arcs: NDArray[np.int64],
    gaps: NDArray[np.int64],
    results: NDArray[np.int64],
    /,
) -> int: ...
def number_structures(arcs: NDArray[np.int64], order: NDArray[np.int64], /) -> list[int]: ...
def lengthen_paths(arcs: NDArray[np.int64], times: NDArray[np.int64], /) -> list[int]: ...
def link_activities(
    instance: object,
    activities: NDArray[np.void],
    first_link: NDArray[np.int32],
    links: NDArray[np.uint16],
    /,
) -> None: ...
def raise_bound(
    bound: int,
    most: int,
    instance: object,
    arcs: NDArray[np.int32],
    gaps: NDArray[np.int32],
    latest_finishes: NDArray[np.int32],
    most_rounds: int,
    /,
) -> int: ...
