"""The default search.

Its operators are in kernels/common/searches, and its numbers in tuning.py.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar, NamedTuple

import numpy as np

from ...backends.base import ALWAYS, Loaded, Plan, Stages
from ...backends.layout.block import ABSENT, Block, room
from ...backends.layout.decoding import Decoding, refuse_timed
from ...backends.layout.header import DTYPES, LANDMARKS, NO_LOOK_AHEAD, NO_MAKESPAN, RATE_UNIT
from ...backends.layout.search_state import SearchState
from ...backends.layout.timing import most_repairs
from ...model.instance import Instance
from ...model.parts.cycles import cycle_structures
from ...model.rounding import divide_up
from ..algorithm import Start
from ..budget import MAX_SCHEDULES, Budget, Schedules, schedules_for
from ..built_in import TRIAL_BUDGET, TRIAL_OUTCOME, BuiltIn
from ..built_in.options import option
from ..built_in.search import KernelSearch
from ..initial import Initial, as_list
from ..windows.ladder import rungs_for
from ..windows.search import WindowSearch, suits_windows
from .guidance import guidance_for
from .scouting import can_scout, scouting_for, stage_of
from .sizes import Sizes, sizes_for
from .state import NO_CLAIM, MemeticState, decode_by_definition
from .tuning import BREEDING, FOUNDERS, LOOK_AHEAD, MODES, SMALL_BUDGET_BREEDING, Breeding

_SIGNATURE_WORDS = LANDMARKS // 8  # of 64 bits, with a byte for each landmark
_MOST_RATE = 2**30  # so that a handicap rate fits the kernels' 32 bits


class _Manner(NamedTuple):
    """How a run makes its children."""

    breeding: Breeding
    looks_ahead: bool  # Founders do in any case.
    by_ready: bool  # whether looking ahead goes by ready times, and not by earliest starts


@dataclass(frozen=True)
class Memetic(BuiltIn):
    """Its other parameters follow from the instance and the budget."""

    name: ClassVar[str] = "memetic"
    version: ClassVar[int] = 5
    takes_initial: ClassVar[bool] = True
    founds_policies: ClassVar[bool] = False

    look_ahead: str = option(
        "auto",
        ("auto", "on", "off"),
        "slower first passes that help small budgets; "
        f"auto, up to {LOOK_AHEAD.small_budget} schedules if there are no beams.",
    )
    beams: str = option(
        "auto",
        ("auto", "off"),
        "beam searches that begin a run; auto, wherever they suit the project.",
    )
    windows: str = option(
        "auto",
        ("auto", "off"),
        "searching a large project one time window at a time; auto, wherever that suits it.",
    )

    def takes_many_seeds(self, instance: Instance) -> bool:
        return self.windows == "off" or not rungs_for(instance)

    def start(self, start: Start) -> KernelSearch:
        whole = start.planner.plan(self, start.instance, start.budget, start.initial)
        has_scouts = whole.stages.scouts is not None
        schedules = schedules_for(len(start.instance), start.budget, start.planner.backend.width)
        if self.windows == "off" or not suits_windows(start.instance, schedules, has_scouts):
            return KernelSearch(whole, start)
        # A window's budget is small, but looking ahead pays only where schedules count, not time.
        for_windows = replace(self, look_ahead="off") if self.look_ahead == "auto" else self
        return WindowSearch(self, for_windows, start, schedules, has_scouts)

    def plan(self, loaded: Loaded, budget: Budget, width: int, initial: Initial | None) -> Plan:
        instance = loaded.instance
        schedules = schedules_for(len(instance), budget, width)
        tables = loaded.record
        has_scouts = self.beams == "auto" and can_scout(tables, schedules)
        sizes = sizes_for(instance, schedules, width, has_scouts)
        manner = self._manner(instance, schedules, has_scouts)

        child_count = min(sizes.children, schedules.most or MAX_SCHEDULES)
        search = self.first_search_state(
            loaded, child_count, schedules.most, initial=initial, excess_price=MODES.excess_price
        )
        state = _first_state(search, instance, sizes, manner, initial)
        if instance.parts.is_timed:
            state = _with_times(state, instance)
        if instance.has_modes:
            state = _with_modes(state, len(instance))
        if has_scouts:
            scouting = scouting_for(instance, tables, schedules, sizes, state.weights)
            state = state._replace(scouting=scouting)

        stages = Stages(
            kernels="memetic",
            children=sizes.children,
            members=sizes.first_members,
            decoding=Decoding("list"),
            decode_by_definition=decode_by_definition,
            trial=partial(_trial, manner.looks_ahead, has_scouts),
            outcome=TRIAL_OUTCOME,
            looking_ahead=ALWAYS if manner.looks_ahead else state.founding,
            scouts=stage_of(state.scouting),
        )
        return Plan(loaded, Block(state), search.progress, stages, schedules.paced_by_time)

    def _manner(self, instance: Instance, schedules: Schedules, has_scouts: bool) -> _Manner:
        n = len(instance)
        is_forced = self.look_ahead == "on"
        if is_forced:
            refuse_timed("looking ahead", "--look-ahead auto or off", instance)
        side_by_side = int(instance.durations.sum()) // max(instance.critical_path, 1)
        is_too_large = n * side_by_side > LOOK_AHEAD.most_tests and not is_forced
        by_ready = instance.parts.is_timed or is_too_large
        is_small_budget = (
            schedules.expected <= LOOK_AHEAD.small_budget
            and schedules.expected * n**2 <= LOOK_AHEAD.most_work
            and not by_ready
            and not schedules.paced_by_time
        )
        gains_by_looking = is_small_budget and not has_scouts  # Beams leave it little to find.
        return _Manner(
            breeding=SMALL_BUDGET_BREEDING if is_small_budget else BREEDING,
            looks_ahead=gains_by_looking if self.look_ahead == "auto" else is_forced,
            by_ready=by_ready,
        )


def _trial(looks_ahead: bool, has_scouts: bool, loaded: Loaded) -> Plan:
    algorithm = Memetic("on" if looks_ahead else "off", "auto" if has_scouts else "off")
    return algorithm.plan(loaded, TRIAL_BUDGET, 1, None)


def _first_state(
    search: SearchState, instance: Instance, sizes: Sizes, manner: _Manner, initial: Initial | None
) -> MemeticState:
    """An empty population. Its members have the first records, and the children the others."""
    n = len(instance)
    members = sizes.first_members
    children = np.zeros(sizes.children, DTYPES["Child"])
    children["record"] = members + np.arange(sizes.children)
    unfilled = np.full(members, NO_MAKESPAN, np.int32)

    # A founder turns round once. With times it turns back too, since only a forward pass counts.
    founder_passes = 3 if instance.parts.is_timed else 2
    founder_rounds = divide_up(members, sizes.children)
    guidance = guidance_for(instance, search.time_worth)
    breeding = manner.breeding
    return MemeticState(
        search=search,
        first_size=members,
        last_size=sizes.last_members,
        size=members,
        first_spacing=min(n, LANDMARKS) * sizes.spacing,
        records=np.arange(members),
        makespans=unfilled,
        scores=unfilled,
        claims=np.full(members, NO_CLAIM, np.uint64),
        orders=room((members + sizes.children, 2, n)),
        signatures=room((_SIGNATURE_WORDS, members)),
        most_children=sizes.children,
        children=children,
        finishes=room((sizes.children, 2, n)),
        child_signatures=room((sizes.children, _SIGNATURE_WORDS)),
        founding=founder_passes * founder_rounds,
        founder_passes=founder_passes,
        initial=ABSENT if initial is None else np.array(as_list(instance, initial.starts)),
        tails=guidance.tails,
        weights=guidance.weights,
        handicap_rate=_handicap_rate(instance) if manner.looks_ahead else NO_LOOK_AHEAD,
        by_ready=manner.by_ready,
        tolerance=int(breeding.tolerance * int(instance.durations.sum())) // n,
        choosy_mothers=breeding.choosy_mothers,
        shortest_window=n * breeding.shortest_window_percent // 100,
        window_spread=n * breeding.window_spread_percent // 100,
        most_shifts=breeding.most_shifts,
        landmarks=guidance.landmarks,
        slack_worth=guidance.slack_worth,
    )


def _with_times(state: MemeticState, instance: Instance) -> MemeticState:
    """The first generation stays within the budget by the rule of `memetic::plan_generation`."""
    spare_passes = state.search.schedule_limit // state.search.child_count - 1
    by_urgency = (-instance.tails).argsort(kind="stable")
    return state._replace(
        ends=room(state.most_children),
        repaired=room(state.most_children),
        structures=cycle_structures(instance.parts.network.all_links, by_urgency),
        ungathered_period=FOUNDERS.ungathered_period,
        backward_order=instance.parts.flat.order[::-1],
        allowed_repairs=min(most_repairs(instance.parts), spare_passes * len(instance)),
    )


def _with_modes(state: MemeticState, n: int) -> MemeticState:
    records = state.first_size + state.most_children
    return state._replace(
        modes=room((records, n)),
        slacks=room((records, n)),
        claimed_modes=room((state.most_children, n)),
        founder_mode_steps=min(n, MODES.most_founder_steps),
        founder_excess_weight=MODES.founder_excess_weight,
        founder_repair_steps=n * MODES.founder_repair_steps,
        most_random_changes=MODES.most_random_changes,
        most_improving_changes=MODES.most_improving_changes,
        stern_excess_weight=MODES.stern_excess_weight,
    )


def _handicap_rate(instance: Instance) -> int:
    """The handicap for one position in a list, where RATE_UNIT is a unit of time."""
    last_handicap = round(LOOK_AHEAD.last_handicap * RATE_UNIT) * max(instance.lower_bound, 0)
    return min(last_handicap // len(instance), _MOST_RATE)
