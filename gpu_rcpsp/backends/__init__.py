"""Choosing where schedules are computed. Every backend gives the same results."""

import warnings
from collections.abc import Callable

from ..model.limits import check_one_of, whole_number
from .auto import AutoBackend
from .base import Backend
from .cpu import CpuBackend
from .cuda.probe import open_cuda

BACKENDS = ("auto", "cuda", "cpu", "reference")
MAX_THREADS = 1024


def check_choice(name: str, threads: int | None) -> None:
    check_one_of("backend", name, BACKENDS)
    if threads is not None:
        whole_number("threads", threads, 1, MAX_THREADS)


def _warn(message: str) -> None:
    warnings.warn(message, RuntimeWarning, stacklevel=1)


def open_backend(
    name: str = "auto", threads: int | None = None, warn: Callable[[str], None] = _warn
) -> Backend:
    """For `auto` it is an `AutoBackend`, which touches no GPU until it is asked to."""
    check_choice(name, threads)
    if name == "reference":
        from .reference import ReferenceBackend

        return ReferenceBackend(1)
    if name == "cuda":
        return open_cuda(threads)
    return AutoBackend(threads, warn) if name == "auto" else CpuBackend(threads)
