"""Magalhães-Mendes's random-key genetic algorithm.

Its operators are in kernels/common/searches, and its options and numbers in tuning.py.
"""

from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

from ...backends.base import Loaded, Plan, Stages
from ...backends.layout.block import Block, room
from ...backends.layout.decoding import UNTIL_NO_GAIN, Decoding, Evaluation, Form, refuse_timed
from ...backends.layout.header import constant
from ...backends.layout.tables import Tables, build_tables
from ...model.instance import Instance
from ..budget import MAX_SCHEDULES, Budget
from ..built_in import TRIAL_BUDGET, TRIAL_OUTCOME
from ..initial import Initial
from .state import GaRkvState, decode_by_definition, reversed_network
from .tuning import TUNING, Parameters

_CERTAIN = 2**32  # The kernels compare chances with 32 random bits.
_USUAL_ROUNDS = 2  # of improvement, until it gains nothing
_TRIAL_POPULATION = 8
_TRIAL_GENERATIONS = 3


class _FirstGeneration(NamedTuple):
    sides: int
    children: int
    decoding: Decoding


@dataclass(frozen=True)
class GaRkv(Parameters):
    name: ClassVar[str] = "ga-rkv"
    version: ClassVar[int] = 1

    def plan(self, loaded: Loaded, budget: Budget, width: int, initial: Initial | None) -> Plan:
        refuse_timed("the ga-rkv algorithm", "memetic", loaded.instance)
        size = self._size(loaded.instance)
        first = self._first_generation(size, budget.schedules or MAX_SCHEDULES)
        state = self._first_state(loaded, budget, size, first)
        stages = Stages(
            kernels="ga_rkv",
            children=size,
            members=size,
            decoding=first.decoding,
            decode_by_definition=decode_by_definition,
            trial=self._trial,
            outcome=TRIAL_OUTCOME,
            sides=first.sides,
        )
        return Plan(loaded, Block(state), state.search.progress, stages)

    def expected_schedules(self, instance: Instance, budget: Budget) -> int:
        passes = 1 + 2 * min(self._most_rounds, _USUAL_ROUNDS)
        in_all = self._size(instance) * (self.generations + 1) * passes
        return min(in_all, budget.schedules or in_all)

    def _size(self, instance: Instance) -> int:
        return self.population or TUNING.individuals_per_activity * len(instance)

    def _trial(self, loaded: Loaded) -> Plan:
        small = replace(self, population=_TRIAL_POPULATION, generations=_TRIAL_GENERATIONS)
        return small.plan(loaded, TRIAL_BUDGET, 1, None)

    @property
    def _most_rounds(self) -> int:
        return UNTIL_NO_GAIN if self.improve is None else self.improve

    def _first_generation(self, size: int, schedules: int) -> _FirstGeneration:
        """It keeps within the budget by the rule of `ga_rkv::plan`, which sizes the later ones."""
        sides = 2 if self.directions == "both" and schedules >= 2 else 1
        for_each_side = schedules // sides
        passes_with_one_round = 3 if self._most_rounds else 1
        children = min(size, max(for_each_side // passes_with_one_round, 1))
        affordable_rounds = (for_each_side // children - 1) // 2
        rounds = min(self._most_rounds, affordable_rounds)
        return _FirstGeneration(sides, children, Decoding(self.decoder, rounds, self.delay_factor))

    def _first_state(
        self, loaded: Loaded, budget: Budget, size: int, first: _FirstGeneration
    ) -> GaRkvState:
        instance = loaded.instance
        n = len(instance)
        genes = first.decoding.width(instance)
        mutation = self.mutation if self.redrawn is None else min(self.redrawn / genes, 1)
        mirrored = None
        if first.sides > 1:
            reversed_tables = build_tables(reversed_network(instance))
            mirrored = _side(instance, reversed_tables, first.decoding, size)
        return GaRkvState(
            search=self.first_search_state(
                loaded, first.children, budget.schedules, self.generations
            ),
            size=size,
            ranking=room(size),
            wheel=room(size),
            parent_makespans=room(size),
            parents=room((size, genes)),
            offspring=_side(instance, loaded.tables.address, first.decoding, size),
            mirrored=mirrored,
            sides=first.sides,
            improve=self._most_rounds,
            rewrite_scale=TUNING.rewrite_scale * instance.critical_path if self.rewrite else 0,
            elite=self._elite_count(size),
            weighting=constant(self.weighting),
            tournament=self.tournament,
            explore=self.explore // size,
            exploring_tournament=min(self.tournament, TUNING.exploring_tournament),
            crowding=self.replacement == "parent",
            crossover=round(self.crossover * _CERTAIN),
            uniform=self.crossing == "uniform",
            mutation=round(mutation * _CERTAIN),
            polar=n if self.keys == "polar" else 0,
            polar_stretch=TUNING.polar_stretch,
            founder_repair_steps=n * TUNING.founder_repair_steps,
            child_repair_steps=TUNING.child_repair_steps + n // TUNING.activities_per_repair_step,
        )

    def _elite_count(self, size: int) -> int:
        """Any share above 0 keeps an individual, and none keeps all."""
        if self.replacement == "parent" or not self.elite:
            return 0
        return min(max(round(self.elite * size), 1), size - 1)


def _side(instance: Instance, tables: int | Tables, decoding: Decoding, size: int) -> Evaluation:
    """Room for a generation's rows and for all that comes of them, in one direction."""
    forms = decoding.output_forms(instance, size, starts=True)._replace(passes=Form((size,)))
    rows = room((size, decoding.width(instance)))
    return decoding.evaluation(
        instance, tables, size, rows, forms.each(lambda form: room(form.shape))
    )
