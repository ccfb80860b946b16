"""What is said of an instance that has no schedule, or for which none was found."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..errors import Infeasible
from ..model.feasibility import broken_times
from ..model.latest_times import LatestTimes, finish_in_words
from ..model.lower_bounds import leaves_no_schedule, lower_bound, relaxation
from ..model.parts.budgets import GivesUp, explanation
from ..model.parts.checks import indices

if TYPE_CHECKING:
    from ..model.instance import Instance
    from .algorithm import Best

_MOST_NAMED = 10  # constraints in one message


def refuse_infeasible(instance: Instance, gives_up: GivesUp, heeds_deadlines: bool = True) -> None:
    """Raises only what it can prove. `gives_up` ends the work on the budgets and on the causes."""
    parts = instance.parts
    parts.modes.refuse_obstacle()
    heeds_latest_times = parts.has_latest_times and heeds_deadlines
    if heeds_latest_times:
        _refuse_by_paths(instance)
    if parts.may_strand:
        _refuse_if_room_ends_early(instance)
    at_fault = parts.fitter.fit(gives_up).at_fault if instance.has_modes else ()
    if at_fault:
        names = tuple(instance.budget_names[k] for k in at_fault)
        raise Infeasible(f"infeasible: {explanation(parts.modes, at_fault)}", names)
    if heeds_latest_times and instance.lower_bound > parts.horizon:
        reduced = parts.reduced()
        culprits = LatestTimes.of(parts).at_fault(
            lambda some: not gives_up() and leaves_no_schedule(reduced, some)
        )
        raise proved_infeasible(instance, culprits)


def _refuse_by_paths(instance: Instance) -> None:
    """For what the links alone do not allow, in any modes that can run."""
    parts = instance.parts
    ids = instance.ids
    durations = parts.modes.durations
    shortest = parts.modes.least(durations)
    paths = parts.event_paths(parts.flat.order, shortest, parts.modes.most(durations))
    if paths.cycle:
        activities, length = paths.cycle
        cycle = " -> ".join(ids[j] for j in [*activities, activities[0]])
        raise Infeasible(
            f"infeasible: the links and maximal lags form a cycle that is too long by {length}: "
            f"{cycle}",
            proved=True,
        )
    deadlines = parts.activities.deadlines
    calendar = instance.calendar
    late = [
        f"activity {ids[j]} cannot finish before {finish_in_words(paths.finishes[j], calendar)}, "
        f"but its deadline is {finish_in_words(deadlines[j], calendar)}"
        for j in indices(paths.finishes > deadlines)
    ]
    if late:
        raise Infeasible(f"infeasible: {_listed(late, '; ')}", proved=True)


def _refuse_if_room_ends_early(instance: Instance) -> None:
    parts = instance.parts
    relaxed = relaxation(parts)
    earliest = relaxed.heads + relaxed.durations
    latest = parts.closing_times()
    for j in indices(earliest > latest):
        raise Infeasible(
            f"infeasible: activity {instance.ids[j]} cannot finish before {earliest[j]}, but from "
            f"{latest[j]} on the capacity of {_fallen(instance)} is too low for it",
            proved=True,
        )
    bound = instance.lower_bound
    if parts.has_latest_times:  # They may be to blame instead.
        bound = lower_bound(parts, heeds_latest_times=False)
    if bound > min(parts.horizon, latest.max()):
        raise Infeasible(
            f"infeasible: the work does not fit before the capacity of {_fallen(instance)} falls",
            proved=True,
        )


def proved_infeasible(instance: Instance, culprits: LatestTimes) -> Infeasible:
    """For a proof that rests on the resources, and on these latest times if there are any."""
    latest_times = culprits.in_words(instance.ids, instance.calendar)
    needs = _needs(instance, _listed(latest_times, " and "))
    return Infeasible(f"infeasible: with these resources, no schedule {needs}", proved=True)


def none_found(instance: Instance, closest: Best | None = None) -> Infeasible:
    """`closest` is the attempt that came nearest to a schedule."""
    kinds = {
        "deadlines": instance.parts.activities.has_deadlines,
        "lags": len(instance.max_lags) > 0,
    }
    stated = " and ".join(f"all {kind}" for kind, is_stated in kinds.items() if is_stated)
    needs = _needs(instance, stated) or "keeps all lags"
    message = f"none found: no schedule that was made {needs}, but one may exist"
    broken = broken_times(instance.with_modes(closest.modes), closest.starts) if closest else []
    if broken:
        message += f". In the best attempt, {_listed(broken, '; ')}"
    return Infeasible(message, broken=tuple(broken))


def _needs(instance: Instance, latest_times: str) -> str:
    needs = [f"keeps {latest_times}"] if latest_times else []
    if instance.budget_names:
        needs.append(f"keeps the budgets {' and '.join(instance.budget_names)}")
    if instance.parts.may_strand:
        needs.append(f"fits before the capacity of {_fallen(instance)} falls")
    return " and ".join(needs)


def _listed(constraints: list[str], separator: str) -> str:
    more = len(constraints) - _MOST_NAMED
    return separator.join(constraints[:_MOST_NAMED] + ([f"{more:,} more"] if more > 0 else []))


def _fallen(instance: Instance) -> str:
    """The resources whose last capacity is below some demand."""
    modes = instance.parts.modes
    last = instance.parts.resources.capacities[-1]
    is_too_low = (modes.held[modes.usable] > last).any(axis=0)
    return " or ".join(instance.resources[k] for k in indices(is_too_low))
