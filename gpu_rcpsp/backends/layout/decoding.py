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
ITEM_BYTES = 4  # of a gene, and of every number that comes out


class Outputs(NamedTuple):
    """An int32 array with a row for each of a population's, or None if it is not wanted.

    On their way to a kernel they are the arrays' addresses, or room for them.
    """

    makespans: EitherArray
    starts: EitherArray = None
    passes: EitherArray = None  # with improvement
    modes: EitherArray = None  # with modes
    excess: EitherArray = None  # over each budget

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
    modes: EitherArray
    excess: EitherArray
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

    def width(self, instance: Instance) -> int:
        """A row has a list or priorities, then perhaps delays, then perhaps modes."""
        sections = 2 if self.has_delays else 1
        if instance.has_modes:
            sections += 1
        return sections * len(instance)

    def delay_scale(self, instance: Instance) -> np.float32:
        return np.float32(self.delay_factor) * np.float32(instance.parts.modes.durations.max())

    def output_shapes(self, instance: Instance, count: int, starts: bool) -> Outputs:
        by_activity = count, len(instance)
        return Outputs(
            makespans=(count,),
            starts=by_activity if starts else None,
            passes=(count,) if self.improve else None,
            modes=by_activity if instance.has_modes else None,
            excess=(count, len(instance.budget_names)) if instance.has_modes else None,
        )

    def output_bytes(self, instance: Instance, count: int, starts: bool) -> int:
        shapes = self.output_shapes(instance, count, starts).wanted()
        return ITEM_BYTES * sum(map(prod, shapes))

    def evaluation(
        self,
        instance: Instance,
        tables: int | Tables,
        count: int,
        rows: EitherArray,
        outputs: Outputs,
        item_bytes: int = ITEM_BYTES,
    ) -> Evaluation:
        return Evaluation(
            tables=tables,
            rows=rows,
            makespans=outputs.makespans,
            starts=outputs.starts,
            passes=outputs.passes,
            modes=outputs.modes,
            excess=outputs.excess,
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
            "lags and link types": parts.network.has_lags,
            "release times": parts.activities.latest_release > 0,
            "changing capacity": parts.resources.change_over_time,
        }
        found = " or ".join(feature for feature, present in features.items() if present)
        raise InputError(f"{what} does not support {found}: use {instead}")
