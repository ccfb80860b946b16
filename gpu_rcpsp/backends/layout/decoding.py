"""How a population's rows become schedules, and what comes of them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from math import prod
from typing import NamedTuple

import numpy as np

from ...boundaries import EitherArray
from ...errors import InputError
from ...model.instance import Instance
from ...model.limits import check_one_of, whole_number
from .header import constant
from .tables import Tables

GENE_DECODERS = ("parameterized", "parameterized-precedence", "serial", "parallel")
DECODERS = (*GENE_DECODERS, "list", "ordered")
# As many rounds as any makespan can fall, so improvement ends only when it gains nothing.
UNTIL_NO_GAIN = 10**9
# The longest delay, in longest durations, as Magalhães-Mendes sets it.
DELAY_FACTOR = 1.5
ITEM_BYTES = 4  # of a gene
# These decide at each moment what to start, without knowing the durations that are still to come.
POLICIES = "parallel", "ordered"


class Spread(NamedTuple):
    """On how many scenarios each row is decoded, if any, and in how many bundles."""

    scenarios: int = 0
    bundles: int = 1


PLANNED = Spread()


class Form(NamedTuple):
    """Of an array."""

    shape: tuple[int, ...]
    dtype: type[np.int32 | np.float64] = np.int32

    @property
    def nbytes(self) -> int:
        return prod(self.shape) * np.dtype(self.dtype).itemsize


class Outputs(NamedTuple):
    """An array with a row for each of a population's, or None if it is not wanted.

    On their way to a kernel they are the arrays' forms, their addresses, or room for them.
    """

    makespans: EitherArray
    starts: EitherArray = None
    passes: EitherArray = None  # with improvement
    modes: EitherArray = None  # with modes
    excess: EitherArray = None  # over each budget
    repaired: EitherArray = None  # the placements that repairs have added to the passes

    def each(self, change: Callable[[EitherArray], object]) -> Outputs:
        return Outputs(*[None if array is None else change(array) for array in self])

    def wanted(self) -> list[EitherArray]:
        return [array for array in self if array is not None]


class Evaluation(NamedTuple):
    """A population to decode. kernels/common/layout.h describes the members."""

    tables: int | Tables
    rows: EitherArray
    makespans: EitherArray
    starts: EitherArray
    passes: EitherArray
    repaired: EitherArray
    modes: EitherArray
    excess: EitherArray
    first_scenario: EitherArray
    scenarios: int
    bundles: int
    count: int  # type: ignore[assignment]
    width: int
    item_bytes: int
    scheme: int
    improve: int
    delay_scale: np.float32
    first_invalid: int


@dataclass(frozen=True)
class Decoding:
    """A decoder, and the most rounds of improvement that follow it."""

    decoder: str
    improve: int = 0
    delay_factor: float = DELAY_FACTOR

    def __post_init__(self) -> None:
        check_one_of("decoder", self.decoder, DECODERS)
        whole_number("improve", self.improve, 0, 2**31 - 1)

    @property
    def has_genes(self) -> bool:
        """Or else a row is a list of activities."""
        return self.decoder in GENE_DECODERS

    @property
    def dtype(self) -> type[np.int32 | np.float32]:
        return np.float32 if self.has_genes else np.int32

    @property
    def has_delays(self) -> bool:
        return self.decoder.startswith("parameterized")

    def check_serves(self, instance: Instance) -> None:
        if self.has_delays:
            refuse_timed(f"the {self.decoder} decoder", "list, serial or parallel", instance)

    def check_is_policy(self) -> None:
        if self.decoder not in POLICIES:
            raise InputError(
                f"the {self.decoder} decoder needs to know the durations beforehand, and so cannot "
                f"run on scenarios: use {' or '.join(POLICIES)}"
            )
        if self.improve:
            raise InputError(
                "improvement needs to know the durations beforehand, and so cannot run on scenarios"
            )

    def width(self, instance: Instance) -> int:
        """A row has a list or priorities, then perhaps delays, then perhaps modes."""
        sections = 2 if self.has_delays else 1
        if instance.has_modes:
            sections += 1
        return sections * len(instance)

    def delay_scale(self, instance: Instance) -> np.float32:
        return np.float32(self.delay_factor) * np.float32(instance.parts.modes.durations.max())

    def output_forms(
        self, instance: Instance, count: int, starts: bool, spread: Spread = PLANNED
    ) -> Outputs:
        n = len(instance)
        makespans = Form((count,))
        if spread.scenarios:
            makespans = Form((count, spread.scenarios), np.float64)
        has_repairs = instance.parts.needs_repairs and not spread.scenarios
        return Outputs(
            makespans=makespans,
            starts=Form((*makespans.shape, n), makespans.dtype) if starts else None,
            passes=Form((count,)) if self.improve else None,
            modes=Form((count, n)) if instance.has_modes else None,
            excess=Form((count, len(instance.budget_names))) if instance.has_modes else None,
            repaired=Form((count,)) if has_repairs else None,
        )

    def evaluation(
        self,
        instance: Instance,
        tables: int | Tables,
        count: int,
        rows: EitherArray,
        outputs: Outputs,
        item_bytes: int = ITEM_BYTES,
        spread: Spread = PLANNED,
    ) -> Evaluation:
        return Evaluation(
            tables=tables,
            rows=rows,
            makespans=outputs.makespans,
            starts=outputs.starts,
            passes=outputs.passes,
            repaired=outputs.repaired,
            modes=outputs.modes,
            excess=outputs.excess,
            first_scenario=None,
            scenarios=spread.scenarios,
            bundles=spread.bundles,
            count=count,
            width=self.width(instance),
            item_bytes=item_bytes,
            scheme=constant(self.decoder),
            improve=self.improve,
            delay_scale=self.delay_scale(instance),
            first_invalid=count,
        )


def refuse_timed(what: str, instead: str, instance: Instance) -> None:
    parts = instance.parts
    if parts.is_timed:
        features = {
            "deadlines": parts.activities.has_deadlines,
            "maximal lags": len(parts.network.max_lags) > 0,
            "lags and link types": parts.network.has_lags,
            "release times": parts.activities.latest_release > 0,
            "changing capacity": parts.resources.change_over_time,
        }
        found = " or ".join(feature for feature, present in features.items() if present)
        raise InputError(f"{what} does not support {found}: use {instead}")
