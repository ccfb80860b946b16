"""What is said of an instance that has no schedule, or for which none was found."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..errors import Infeasible
from ..model.lower_bounds import relaxation
from ..model.parts.budgets import GivesUp, explanation
from ..model.parts.checks import indices

if TYPE_CHECKING:
    from ..model.instance import Instance


def refuse_infeasible(instance: Instance, gives_up: GivesUp) -> None:
    """Raises only what it can prove. `gives_up` ends the work on the budgets."""
    if instance.parts.may_strand:
        _refuse_if_room_ends_early(instance)
    at_fault = instance.parts.fitter.fit(gives_up).at_fault if instance.has_modes else ()
    if at_fault:
        names = tuple(instance.budget_names[k] for k in at_fault)
        raise Infeasible(f"infeasible: {explanation(instance.parts.modes, at_fault)}", names)


def _refuse_if_room_ends_early(instance: Instance) -> None:
    parts = instance.parts
    relaxed = relaxation(parts)
    earliest = relaxed.heads + relaxed.durations
    latest = parts.latest_finishes()
    for j in indices(earliest > latest):
        raise Infeasible(
            f"infeasible: activity {instance.ids[j]} cannot finish before {earliest[j]}, but from "
            f"{latest[j]} on the capacity of {_fallen(instance)} is too low for it",
            proved=True,
        )
    if instance.lower_bound > min(parts.horizon, latest.max()):
        raise Infeasible(
            f"infeasible: the work does not fit before the capacity of {_fallen(instance)} falls",
            proved=True,
        )


def none_found(instance: Instance) -> Infeasible:
    needs = []
    if instance.budget_names:
        needs.append(f"keeps the budgets {' and '.join(instance.budget_names)}")
    if instance.parts.may_strand:
        needs.append(f"fits before the capacity of {_fallen(instance)} falls")
    return Infeasible(
        f"none found: no schedule that was made {' and '.join(needs)}, but one may exist"
    )


def _fallen(instance: Instance) -> str:
    """The resources whose last capacity is below some demand."""
    modes = instance.parts.modes
    last = instance.parts.resources.capacities[-1]
    is_too_low = (modes.held[modes.usable] > last).any(axis=0)
    return " or ".join(instance.resources[k] for k in indices(is_too_low))
