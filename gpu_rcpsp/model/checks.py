"""The tables of an instance, converted and checked."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InstanceError
from .limits import MAX_CAPACITY, MAX_CAPACITY_CHANGES, MAX_TOTAL_DURATION

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray


def integers(what: str, values: ArrayLike, shape: tuple[int, ...]) -> NDArray[np.int64]:
    """`values` as whole numbers of the given shape, whose first length may be -1 for any."""
    if isinstance(values, tuple | list) and not values and shape[0] == -1:
        return np.zeros((0, *shape[1:]), np.int64)
    try:
        array = np.asarray(values)
        if array.dtype == object:
            array = array.astype(np.float64)
    except (ValueError, TypeError, OverflowError):
        raise InstanceError(f"{what} must be a rectangular table of whole numbers") from None
    if not array.size and min(shape) <= 0:
        return np.zeros([max(size, 0) for size in shape], np.int64)
    if array.ndim != len(shape) or array.shape[1:] != shape[1:] or shape[0] not in (-1, len(array)):
        expected = str(shape).replace("-1", "any")
        raise InstanceError(f"{what} must have the shape {expected}, not {array.shape}")
    if array.dtype.kind not in "iuf":
        raise InstanceError(f"{what} must be whole numbers, not {array.dtype.name}")
    if array.dtype.kind == "i":
        whole = array.astype(np.int64)
        if not np.count_nonzero(whole >> 48):
            return whole
    array = array.astype(np.float64)
    wrong = (array != np.floor(array)) | (np.abs(array) > 2**48)
    if wrong.any():
        place = np.argwhere(wrong)[0].tolist()
        raise InstanceError(f"{what}{place} is {array[wrong][0]}, not a whole number in range")
    return array.astype(np.int64)


def labels_of(
    what: str, given: Sequence[object] | None, default: Sequence[object], distinct: bool = True
) -> tuple[str, ...]:
    labels = tuple(map(str, default if given is None else given))
    if len(labels) != len(default):
        raise InstanceError(f"there are {len(labels)} {what} where {len(default)} are needed")
    if distinct and len(set(labels)) < len(labels):
        raise InstanceError(f"{Counter(labels).most_common(1)[0][0]!r} is repeated in {what}")
    return labels


def places(wrong: NDArray[np.bool_]) -> list[Any]:
    """The indices of the true entries, quickly if there are none."""
    if not np.count_nonzero(wrong):
        return []
    return list((np.flatnonzero(wrong) if wrong.ndim == 1 else np.argwhere(wrong)).tolist())


def check_times(what: str, times: NDArray[np.int64], ids: Sequence[str]) -> None:
    for j in places(times < 0):
        raise InstanceError(f"activity {ids[j]} has the negative {what} {times[j]}")


def check_total(what: str, total: int) -> None:
    if total > MAX_TOTAL_DURATION:
        raise InstanceError(f"{what} {total:,} exceeds the limit of {MAX_TOTAL_DURATION:,}")


def capacity_steps(
    capacities: NDArray[np.int64], changes: ArrayLike, resources: Sequence[str]
) -> NDArray[np.int64]:
    """Rows of a time and the capacities from then on: the first at 0, and each a real change."""
    steps = np.concatenate([[0], capacities])[None]
    later = integers("capacity_changes", changes, (-1, steps.size))
    if len(later) > MAX_CAPACITY_CHANGES:
        raise InstanceError(
            f"{len(later):,} changes of capacity exceed the limit of {MAX_CAPACITY_CHANGES:,}"
        )
    if len(later):
        steps = np.vstack([steps, later[later[:, 0].argsort(kind="stable")]])
        for i in places(steps[1:, 0] <= steps[:-1, 0]):
            raise InstanceError(
                f"a change of capacity at time {steps[i + 1, 0]} is repeated, or not after 0"
            )
        steps = steps[np.append(True, (steps[1:, 1:] != steps[:-1, 1:]).any(axis=1))]
    for i, k in places((steps[:, 1:] < 0) | (steps[:, 1:] > MAX_CAPACITY)):
        raise InstanceError(
            f"resource {resources[k]} has the capacity {steps[i, 1 + k]:,}, "
            f"outside the limit of 0 to {MAX_CAPACITY:,}"
        )
    return steps


def lasting_capacity(capacity: object, changes: bool) -> str:
    """A schedule exists only if all can be done under the capacities that hold for ever."""
    return (
        f"its last capacity of {capacity}, which holds for ever"
        if changes
        else f"its capacity of {capacity}"
    )


def check_demands(
    durations: NDArray[np.int64],
    demands: NDArray[np.int64],
    steps: NDArray[np.int64],
    ids: Sequence[str],
    resources: Sequence[str],
) -> None:
    for j, k in places(demands < 0):
        raise InstanceError(f"activity {ids[j]} has a negative demand for resource {resources[k]}")
    # A milestone holds no resource, so its demand need only be a storable number.
    for j, k in places(demands > np.where(durations[:, None] > 0, steps[-1, 1:], MAX_CAPACITY)):
        raise InstanceError(
            f"activity {ids[j]} has a demand of {demands[j, k]} for resource {resources[k]}, "
            f"above {lasting_capacity(steps[-1, 1 + k], len(steps) > 1)}"
        )
