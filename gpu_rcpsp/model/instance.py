"""The validated, immutable project."""

from __future__ import annotations

import hashlib
import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InstanceError
from . import network, psplib_objects
from .limits import MAX_CAPACITY, MAX_TOTAL_DURATION, check_size
from .lower_bounds import lower_bound

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Instance:
    """A single-mode project with renewable resources and finish-to-start precedences.

    Activities are numbered from 0, and `precedences` are (before, after) pairs of those numbers.
    `ids`, `names` and `resources` label activities and resources in output and in errors.
    `dummies` are the ids of a file's source and sink, which are not activities.
    """

    durations: NDArray[np.int32]
    demands: NDArray[np.int32]
    capacities: NDArray[np.int32]
    precedences: NDArray[np.int32]
    heads: NDArray[np.int32]
    tails: NDArray[np.int32]
    critical_path: int
    ids: tuple[str, ...]
    names: tuple[str, ...]
    resources: tuple[str, ...]
    dummies: tuple[str, ...]
    name: str
    path: str
    _order: NDArray[np.int32]  # every activity after its predecessors

    def __init__(
        self,
        durations: ArrayLike,
        demands: ArrayLike = (),
        capacities: ArrayLike = (),
        precedences: ArrayLike = (),
        *,
        ids: Sequence[object] | None = None,
        names: Sequence[str] | None = None,
        resources: Sequence[str] | None = None,
        dummies: Sequence[str] = (),
        name: str = "",
        path: str = "",
    ) -> None:
        durations = _integers("durations", durations, (-1,))
        capacities = _integers("capacities", capacities, (-1,))
        n, count = len(durations), len(capacities)
        check_size(n, count)
        if not n:
            raise InstanceError("there are no activities")
        demands = _integers("demands", demands, (n, count))
        arcs = _integers("precedences", precedences, (-1, 2))
        labels = _labels("ids", ids, range(n))
        kinds = _labels("resources", resources, [f"R{k + 1}" for k in range(count)])
        _check_amounts(durations, demands, capacities, labels, kinds)
        arcs = _distinct_arcs(arcs, labels)

        order, heads, tails = network.walk(durations, arcs, labels)
        self.__setstate__(
            {
                "durations": durations,
                "demands": demands,
                "capacities": capacities,
                "precedences": arcs,
                "_order": order,
                "heads": heads,
                "tails": tails,
                "critical_path": int(tails.max()),
                "ids": labels,
                "names": ("",) * n if names is None else _labels("names", names, labels, False),
                "resources": kinds,
                "dummies": tuple(dummies),
                "name": name,
                "path": path,
            }
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        for field, value in state.items():
            if isinstance(value, np.ndarray):
                # An array over bytes cannot be made writable again.
                frozen = value.astype(np.int32).tobytes()
                value = np.frombuffer(frozen, np.int32).reshape(value.shape)
            vars(self)[field] = value

    @classmethod
    def from_psplib(cls, project: Any) -> Instance:
        """Converts a `ProjectInstance` of the `psplib` package."""
        return cls(**psplib_objects.convert(project))

    @property
    def lower_bound(self) -> int:
        """A makespan that no schedule can beat."""
        # Before Python 3.12, `cached_property` would make the threads of a sweep take turns.
        known: dict[str, int] = vars(self)
        if "lower_bound" not in known:
            known["lower_bound"] = lower_bound(self)
        return known["lower_bound"]

    @cached_property
    def content_hash(self) -> str:
        """SHA-256 of the numbers and labels, whatever the file's name, format or encoding."""
        digest = hashlib.sha256(json.dumps([self.ids, self.names, self.resources]).encode())
        for table in self.durations, self.demands, self.capacities, self.precedences:
            digest.update(table.astype("<i4").tobytes())
        return digest.hexdigest()

    def __len__(self) -> int:
        return len(self.durations)

    def __repr__(self) -> str:
        return f"<Instance {self.name!r}: {len(self)} activities, {len(self.capacities)} resources>"


def _integers(what: str, values: ArrayLike, shape: tuple[int, ...]) -> NDArray[np.int64]:
    """`values` as whole numbers of the given shape, in which -1 stands for any length."""
    try:
        array = np.asarray(values)
        if array.dtype == object:
            array = array.astype(np.float64)
    except (ValueError, TypeError, OverflowError):
        raise InstanceError(f"{what} must be a rectangular table of whole numbers") from None
    empty = tuple(max(size, 0) for size in shape)
    if not array.size and 0 in empty:
        return np.zeros(empty, np.int64)
    if array.ndim != len(shape) or any(a not in (-1, b) for a, b in zip(shape, array.shape)):
        expected = str(shape).replace("-1", "any")
        raise InstanceError(f"{what} must have the shape {expected}, not {array.shape}")
    if array.dtype.kind not in "iuf":
        raise InstanceError(f"{what} must be whole numbers, not {array.dtype.name}")
    if array.dtype.kind == "i" and not np.count_nonzero(array.astype(np.int64) >> 48):
        return array.astype(np.int64)
    array = array.astype(np.float64)
    wrong = (array != np.floor(array)) | (np.abs(array) > 2**48)
    if wrong.any():
        place = np.argwhere(wrong)[0].tolist()
        raise InstanceError(f"{what}{place} is {array[wrong][0]}, not a whole number in range")
    return array.astype(np.int64)


def _labels(
    what: str, given: Sequence[object] | None, default: Sequence[object], distinct: bool = True
) -> tuple[str, ...]:
    labels = tuple(map(str, default if given is None else given))
    if len(labels) != len(default):
        raise InstanceError(f"there are {len(labels)} {what} where {len(default)} are needed")
    if distinct and len(set(labels)) < len(labels):
        raise InstanceError(f"{Counter(labels).most_common(1)[0][0]!r} is repeated in {what}")
    return labels


def _places(wrong: NDArray[np.bool_]) -> list[Any]:
    """The indices of the true entries, quickly if there are none."""
    if not np.count_nonzero(wrong):
        return []
    return list((np.flatnonzero(wrong) if wrong.ndim == 1 else np.argwhere(wrong)).tolist())


def _check_amounts(
    durations: NDArray[np.int64],
    demands: NDArray[np.int64],
    capacities: NDArray[np.int64],
    ids: Sequence[str],
    resources: Sequence[str],
) -> None:
    for j in _places(durations < 0):
        raise InstanceError(f"activity {ids[j]} has the negative duration {durations[j]}")
    if (total := int(durations.sum())) > MAX_TOTAL_DURATION:
        raise InstanceError(
            f"the total duration {total:,} exceeds the limit of {MAX_TOTAL_DURATION:,}"
        )
    for k in _places((capacities < 0) | (capacities > MAX_CAPACITY)):
        raise InstanceError(
            f"resource {resources[k]} has the capacity {capacities[k]:,}, "
            f"outside the limit of 0 to {MAX_CAPACITY:,}"
        )
    for j, k in _places(demands < 0):
        raise InstanceError(f"activity {ids[j]} has a negative demand for resource {resources[k]}")
    # A milestone holds no resource, so its demand need only be a storable number.
    for j, k in _places(demands > np.where(durations[:, None] > 0, capacities, MAX_CAPACITY)):
        raise InstanceError(
            f"activity {ids[j]} has a demand of {demands[j, k]} for resource {resources[k]}, "
            f"above its capacity of {capacities[k]}"
        )


def _distinct_arcs(arcs: NDArray[np.int64], ids: Sequence[str]) -> NDArray[np.int64]:
    """The arcs sorted and without repeats, so that equal networks have equal tables."""
    n = len(ids)
    for row, side in _places((arcs < 0) | (arcs >= n)):
        raise InstanceError(
            f"precedence {tuple(arcs[row].tolist())} names the unknown "
            f"{('predecessor', 'successor')[side]} {arcs[row, side]}: activities are 0 to {n - 1}"
        )
    codes = np.sort(arcs[:, 0] * n + arcs[:, 1])
    if np.count_nonzero(codes[1:] == codes[:-1]):
        codes = np.unique(codes)
    return np.array(np.divmod(codes, n)).T.copy()
