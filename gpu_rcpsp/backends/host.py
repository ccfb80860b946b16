"""The memory and the cores that this process may use, within its container or batch job."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

_PROC = Path("/proc/self")


@cache
def host_memory() -> int:
    """In bytes."""
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    for group in _control_groups("memory"):
        limits += _numbers(group / "memory.max") + _numbers(group / "memory.limit_in_bytes")
    return min(limits)


def cores() -> int:
    own = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([own, *_cpu_quotas()])


@cache
def _cpu_quotas() -> list[int]:
    pairs = [
        _numbers(group / "cpu.max")
        or _numbers(group / "cpu.cfs_quota_us") + _numbers(group / "cpu.cfs_period_us")
        for group in _control_groups("cpu")
    ]
    return [max(1, round(pair[0] / pair[1])) for pair in pairs if len(pair) == 2 and min(pair) > 0]


def _numbers(file: Path) -> list[int]:
    """None if the file is missing, or says "max"."""
    with suppress(OSError, ValueError):
        return [int(word) for word in file.read_text().split()]
    return []


def _control_groups(controller: str) -> Iterator[Path]:
    """This process's cgroups of either version, and those above them, whose limits bind it too."""
    try:
        groups = re.findall(
            r"^\d+:([^:]*):(.*)", os.fsdecode((_PROC / "cgroup").read_bytes()), re.M
        )
        mounts = os.fsdecode((_PROC / "mountinfo").read_bytes())
    except OSError:
        return
    mounted = r"^(?:\S+ ){3}(\S+) (\S+) .* - cgroup(2?) \S+ (\S+)"
    for root, folder, unified, options in re.findall(mounted, mounts, re.MULTILINE):
        for controllers, path in groups:
            serves = controller in options.split(",") and controller in controllers.split(",")
            is_ours = not controllers if unified else serves
            if is_ours:
                # A container sees only the part of the tree from `root` down.
                own = Path(path).relative_to(root) if Path(path).is_relative_to(root) else Path()
                yield from (folder / group for group in (own, *own.parents))
