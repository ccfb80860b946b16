"""A population in, makespans and start times out."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from .backends import open_backend
from .backends.layout.decoding import Decoding, Outputs
from .backends.population_decoder import PopulationDecoder
from .errors import InputError
from .model.instance import Instance
from .pickles import FORMAT, check_format, public

if TYPE_CHECKING:
    from .boundaries import EitherArray, Given, PickledState
    from .model.uncertainty.ticks import Ticks


@public
@dataclass(frozen=True, eq=False)
class Batch:
    """int32 arrays: NumPy's for a host population, CuPy's for a device one.

    With modes, `modes` has each row's mode numbers, and `excess` by how much it overspends each
    budget. A row is decoded whatever its excess.

    A row may be no schedule: it may miss a deadline, break a lag that repairs could not mend, or
    find no room before a capacity falls for good. For a project in which that can happen,
    `infeasibility` is 0 for the rows that are schedules, and else tells how far off one is. Such a
    row's makespan is greater than that of any schedule, and grows with its infeasibility.

    With scenarios, `makespans`, `starts` and `infeasibility` are float64, and have an axis for the
    scenarios after that for the rows. Only the evaluator that a user's own algorithm is given
    differs: its `makespans` are each row's objective, such as its mean, and `by_scenario` has all.
    """

    makespans: EitherArray
    starts: EitherArray = None
    modes: EitherArray = None
    excess: EitherArray = None
    infeasibility: EitherArray = None
    by_scenario: EitherArray = None


def batch_of(instance: Instance, ticks: Ticks | None, outputs: Outputs) -> Batch:
    parts = (ticks.envelope if ticks else instance).parts
    infeasibility = None
    if parts.may_strand or (parts.needs_repairs and not ticks):
        infeasibility = (outputs.makespans - parts.longest_schedule).clip(0, None)
    return Batch(outputs.makespans, outputs.starts, outputs.modes, outputs.excess, infeasibility)


@public
class Evaluator:
    """Decodes whole populations of one instance, or a population each of a list of instances.

    A row is 2n genes in [0, 1] for `parameterized` and `parameterized-precedence`, n genes for
    `serial` and `parallel`, and a precedence-feasible order of the activities for `list` and
    `ordered`. With deadlines, maximal lags or negative gaps, a `list` need follow only the
    precedences with a positive gap, and is repaired. `improve` is the most rounds of
    forward-backward improvement to follow. With modes, n more entries follow: mode numbers from 1
    after a list, and else genes, whose range is shared equally among an activity's modes that can
    run.

    `scenarios` has a row of real durations for each scenario, or is a list of such arrays for a
    list of instances. Every row is then decoded on every scenario, by `parallel` or `ordered`.
    """

    def __init__(
        self,
        instance: Instance | Iterable[Instance],
        decoder: str = "parameterized",
        improve: int = 0,
        backend: str = "auto",
        threads: int | None = None,
        *,
        scenarios: Given = None,
    ) -> None:
        instances = _as_tuple(instance)
        is_single = len(instances) == 1 and instances[0] is instance
        decoding = Decoding(decoder, improve)
        if scenarios is not None:
            scenarios = (
                [scenarios]
                if is_single
                else _one_each(instances, scenarios, "an array of scenarios")
            )
        self._decoder = PopulationDecoder(
            instances, is_single, decoding, open_backend(backend, threads), scenarios
        )
        # A copy chooses its hardware anew, since it may be on another machine.
        self._hardware = backend, threads

    @property
    def instances(self) -> tuple[Instance, ...]:
        return self._decoder.instances

    @property
    def instance(self) -> Instance:
        if not self._decoder.is_single:
            raise AttributeError("an evaluator of a list has `instances` and `widths`")
        return self.instances[0]

    @property
    def scenarios(self) -> Given:
        """The durations as they were rounded, in a list for a list of instances, or None."""
        tables = [ticks.real for ticks in self._decoder.ticks if ticks]
        if not tables:
            return None
        return tables[0] if self._decoder.is_single else tables

    @property
    def backend(self) -> str:
        """The backend that took the last call. It is never `auto`, which begins on the CPU."""
        return self._decoder.backend.name

    @property
    def widths(self) -> tuple[int, ...]:
        return tuple(map(self._decoder.decoding.width, self.instances))

    @property
    def width(self) -> int:
        """The length of a row."""
        return self._decoder.decoding.width(self.instance)

    def evaluate(self, population: Given, starts: bool = False) -> Given:
        """A `Batch` of the decoded rows, or for a list of instances a list of those.

        The first row that cannot be decoded raises an `InputError`.
        """
        if self._decoder.is_single:
            (outputs,) = self._decoder.decode([population], bool(starts))
            return batch_of(self.instance, self._decoder.ticks[0], outputs)
        populations = _one_each(self.instances, population, "a population")
        decoded = self._decoder.decode(populations, bool(starts))
        return list(map(batch_of, self.instances, self._decoder.ticks, decoded))

    def __getstate__(self) -> PickledState:
        """Its arguments, and the attributes that a subclass or a user has added."""
        instance = self.instance if self._decoder.is_single else self.instances
        decoding = self._decoder.decoding
        added = vars(self).copy()
        del added["_decoder"], added["_hardware"]
        arguments = instance, decoding.decoder, decoding.improve, *self._hardware
        return {
            "format": FORMAT,
            "arguments": arguments,
            "scenarios": self.scenarios,
            "added": added,
        }

    def __setstate__(self, state: PickledState) -> None:
        if "_loaded" in state:
            state = _from_first_format(state)
        check_format(state["format"])
        Evaluator.__init__(self, *state["arguments"], scenarios=state.get("scenarios"))
        vars(self).update(state["added"])


def _as_tuple(instance: Given) -> tuple[Instance, ...]:
    is_list = isinstance(instance, Iterable) and not isinstance(instance, str)
    return tuple(instance) if is_list else (instance,)


def _one_each(instances: tuple[Instance, ...], given: Given, what: str) -> list[Given]:
    items = list(given) if isinstance(given, Iterable) else [given]
    if len(items) != len(instances):
        raise InputError(f"{len(instances)} instances need {what} each, not {len(items)}")
    return items


def _from_first_format(attributes: PickledState) -> PickledState:
    """Format 1 holds the attributes as they were, with tables at an address that is long gone."""
    added = attributes.copy()
    instance = added.pop("_loaded").instance
    decoding = added.pop("_decoding")
    backend = added.pop("_backend")
    arguments = instance, decoding.decoder, decoding.improve, backend.name, backend.threads
    return {"format": FORMAT, "arguments": arguments, "added": added}
