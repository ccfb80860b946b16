"""The first state of the evolution strategy. Its operators are in kernels/common/policies."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...backends.base import Job, Plan, Stages
from ...backends.layout.block import ABSENT, Block, Record, room
from ...backends.layout.decoding import Decoding, Evaluation, Outputs
from ...backends.layout.header import SHEET, WHOLE_SHARE, constant
from ...backends.layout.search_state import SearchProgress, SearchState
from ...model.rounding import round_up
from ..budget import MAX_SCHEDULES, Schedules
from . import founding
from .tuning import EVOLUTION, Ramp

if TYPE_CHECKING:
    from ...backends.base import Loaded
    from .founding import Founder

_PAIR = 2  # trials
# A priority from 0 to 1 takes the middle part of a gene's range, and has room to move beyond.
_GENE_SCALE = 1 / 8
_TRIAL_PAIRS = 2  # in a generation of the search by which a GPU is checked
_TRIAL_GENERATIONS = 2
_DECODING = Decoding("parallel")


class EvolutionState(NamedTuple):
    """kernels/common/layout.h describes the members."""

    search: SearchState
    trials: Evaluation
    priorities: np.ndarray
    leads: np.ndarray
    keys: np.ndarray
    ticks_per_unit: float
    shake: Ramp
    stride: Ramp
    adaptation: float
    samples: int
    band_from: int
    band_to: int
    # What the kernels keep track of:
    last_shake: float = 0
    usual_lead: float = 0


class Sizes(NamedTuple):
    scenarios: int  # for a pair of trials
    pairs: int  # in a generation
    all_pairs: int  # that the budget is expected to allow
    samples: int  # of scenarios, which the pairs take round and round

    @classmethod
    def of(cls, n: int, schedules: int) -> Sizes:
        affordable = schedules // (_PAIR * EVOLUTION.enough_pairs)
        fewest, *others = EVOLUTION.scenarios
        scenarios = max((own for own in others if own <= affordable), default=fewest)
        all_pairs = max(schedules // (_PAIR * scenarios), 1)
        pairs = max(all_pairs // EVOLUTION.generations, EVOLUTION.least_pairs)

        drawn = min(schedules // (_PAIR * EVOLUTION.reuse), EVOLUTION.most_durations // n)
        drawn = round_up(max(drawn, founding.SCENARIOS), SHEET)
        return cls(scenarios, min(pairs, EVOLUTION.most_pairs), all_pairs, drawn // scenarios)


def plan_evolution(
    loaded: Loaded, founder: Founder, sizes: Sizes, schedules: Schedules, quantile: float | None
) -> Plan:
    """`loaded` has the samples of scenarios that `sizes` ask for."""
    assert loaded.ticks
    n = len(loaded.instance)
    trials = _trials(loaded, sizes)
    first_shake = max(EVOLUTION.shake.first, EVOLUTION.least_gaps_shaken / n) * _GENE_SCALE
    haste = math.sqrt(math.sqrt(EVOLUTION.usual_pairs / sizes.all_pairs))
    band_from, band_to = _band(quantile)
    state = EvolutionState(
        search=_search_state(loaded, MAX_SCHEDULES if schedules.most is None else schedules.most),
        trials=trials,
        priorities=0.5 + (founder.priorities - 0.5) * _GENE_SCALE,
        leads=room(sizes.pairs),
        keys=room((trials.count, sizes.scenarios)),
        ticks_per_unit=loaded.ticks.per_unit,
        shake=Ramp(first_shake, first_shake * EVOLUTION.shake.last / EVOLUTION.shake.first),
        stride=Ramp(*(own * first_shake * haste for own in EVOLUTION.stride)),
        adaptation=EVOLUTION.adaptation,
        samples=sizes.samples,
        band_from=band_from,
        band_to=band_to,
    )
    stages = Stages(
        kernels="evolution",
        children=trials.count * trials.bundles,
        members=1,
        decoding=_DECODING,
        decode_by_definition=_decode_by_definition,
        trial=partial(_trial, quantile),
        outcome=("search.progress", "priorities"),
    )
    return Plan(loaded, Block(state), state.search.progress, stages, schedules.paced_by_time)


def _trial(quantile: float | None, loaded: Loaded) -> Plan:
    assert loaded.ticks
    scenarios = loaded.ticks.scenarios_per_row
    sizes = Sizes(scenarios, _TRIAL_PAIRS, _TRIAL_PAIRS * _TRIAL_GENERATIONS, samples=1)
    schedules = _PAIR * scenarios * sizes.all_pairs
    founder = founding.Founder(np.full(len(loaded.instance), 0.5))
    return plan_evolution(loaded, founder, sizes, Schedules(schedules, schedules), quantile)


def _search_state(loaded: Loaded, schedules: int) -> SearchState:
    """It has no best schedule, and no bound ends it."""
    return SearchState(
        progress=SearchProgress(makespan=loaded.instance.critical_path),
        tables=loaded.tables.address,
        best_starts=ABSENT,
        best_modes=ABSENT,
        history=ABSENT,
        schedule_limit=schedules,
        generation_limit=MAX_SCHEDULES,
        algorithm=constant("EVOLUTION"),
        lower_bound=constant("INVALID"),
        child_count=0,
        time_worth=0,
    )


def _trials(loaded: Loaded, sizes: Sizes) -> Evaluation:
    count = _PAIR * sizes.pairs
    instance = loaded.instance
    rows = room((count, len(instance)))
    makespans = room((count, 2 * sizes.scenarios))  # A double takes two of its items.
    spread = loaded.spread()
    address = loaded.tables.address
    trials = _DECODING.evaluation(instance, address, count, rows, Outputs(makespans), spread=spread)
    return trials._replace(first_scenario=room(count))


def _band(quantile: float | None) -> tuple[int, int]:
    """From which share of the sorted makespans to which they count."""
    if quantile is None:
        return 0, WHOLE_SHARE
    reach = min(EVOLUTION.band, quantile, 1 - quantile)
    return round((quantile - reach) * WHOLE_SHARE), round((quantile + reach) * WHOLE_SHARE)


def _decode_by_definition(job: Job, state: Record) -> None:
    from ...backends.definition import simulate

    assert isinstance(state, EvolutionState) and job.loaded.ticks
    trials = state.trials
    ticks = job.loaded.ticks
    for i in range(state.search.child_count // trials.bundles):
        first = trials.first_scenario[i]
        own = ticks._replace(durations=ticks.durations[first : first + trials.scenarios])
        passes = simulate(own, _DECODING, trials.rows[i].view(np.float32))
        costs = [one.makespan + ticks.lateness_weight * one.lateness for one in passes]
        trials.makespans[i].view(np.float64)[:] = np.divide(costs, ticks.per_unit)
