"""The sizes that the kernels' integer widths allow, checked before anything is allocated."""

from collections.abc import Collection
from numbers import Integral, Real

from ..errors import InputError, InstanceError

MAX_ACTIVITIES = 10_000
MAX_RESOURCES = 256
MAX_TOTAL_DURATION = 10**8
MAX_CAPACITY = 10**9
MAX_ARCS = 10**6
MAX_CAPACITY_CHANGES = 10_000
MAX_MODES = 100
MAX_MODE_CELLS = 100_000  # the activities times the most modes of one
MAX_BUDGETS = 32
MAX_OTHER_ROWS = 10_000  # of a table: its summaries, and the rows that are left out
MAX_COLUMNS = 2000
MAX_CELL_LENGTH = 32_767  # as in Excel
MAX_CELLS = 5 * 10**6
MAX_FILE_BYTES = 64 * 2**20
MAX_SEED = 2**63 - 1
MAX_SCENARIOS = 10**6  # that are drawn
MAX_SCENARIO_CELLS = 5 * 10**7  # those times the durations of one: some 3 GB while they are drawn


def check_activities(count: int, dummies: int = 0) -> None:
    """A header's count may include up to `dummies` dummy jobs."""
    if count > MAX_ACTIVITIES + dummies:
        limit = f"{MAX_ACTIVITIES:,} and {dummies} dummy jobs" if dummies else f"{MAX_ACTIVITIES:,}"
        raise InstanceError(f"{count:,} activities exceed the limit of {limit}")


def check_resources(count: int) -> None:
    if count > MAX_RESOURCES:
        raise InstanceError(f"{count:,} resources exceed the limit of {MAX_RESOURCES}")


def check_modes(activities: int, modes: int, budgets: int) -> None:
    if modes > MAX_MODES:
        raise InstanceError(f"{modes:,} modes of one activity exceed the limit of {MAX_MODES}")
    if activities * modes > MAX_MODE_CELLS:
        raise InstanceError(
            f"{activities:,} activities of up to {modes:,} modes exceed the limit on modes, which "
            f"is {MAX_MODE_CELLS:,} for the two multiplied"
        )
    check_budgets(budgets)


def check_budgets(count: int) -> None:
    if count > MAX_BUDGETS:
        raise InstanceError(f"{count:,} non-renewable resources exceed the limit of {MAX_BUDGETS}")


def check_arcs(count: int, dummies: int = 0) -> None:
    """A file's count may include the links of up to `dummies` dummy jobs."""
    if count > MAX_ARCS + dummies * (MAX_ACTIVITIES + 1):
        raise InstanceError(f"the links exceed the limit of {MAX_ARCS:,}")


def whole_number(name: str, value: object, least: int, most: int) -> int:
    """A setting as a plain int within its range."""
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        raise InputError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}")
    return int(value)


def check_seed(seed: object) -> int:
    return whole_number("seed", seed, 0, MAX_SEED)


def real_number(name: str, value: object, least: int, most: int) -> float:
    """A setting as a plain float within its range."""
    if not isinstance(value, Real) or not least <= float(value) <= most:
        raise InputError(f"{name} must be a number from {least} to {most}, not {value!r}")
    return float(value)


def check_one_of(name: str, value: object, choices: Collection[str]) -> None:
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def check_memory(what: str, needed: int, available: int) -> None:
    if needed > available:
        raise InputError(
            f"{what} needs {needed / 2**30:,.2f} GiB of memory, "
            f"but only {available / 2**30:,.2f} GiB can be used"
        )
