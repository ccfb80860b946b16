"""How large a memetic search is, from its instance, its budget and the hardware."""

from math import isqrt
from typing import NamedTuple

from ...backends.base import THREAD_WIDTH
from ...backends.layout.header import SIZE_STEP
from ...backends.layout.timing import most_repairs
from ...model.instance import Instance
from ...model.rounding import round_up
from ..budget import USUAL_ACTIVITIES, Schedules
from .tuning import GENERATIONS, MODES, POPULATION, SCOUTS


class Sizes(NamedTuple):
    first_members: int
    last_members: int
    children: int  # in a generation
    spacing: int  # for each landmark
    scouts: int


def sizes_for(instance: Instance, schedules: Schedules, width: int, has_scouts: bool) -> Sizes:
    """Only a run that is paced by time depends on the hardware. Any other must be repeatable."""
    n = len(instance)
    scouted = scouted_part(schedules) if has_scouts else 0
    budget = (schedules.expected - scouted) * USUAL_ACTIVITIES // max(n, USUAL_ACTIVITIES)
    most_of_each = POPULATION.most_cells // n // 2
    members = _in_steps(min(_members(budget), most_of_each))
    if instance.has_modes:
        divided = _in_steps(members // MODES.population_divisor)
        members = max(min(members, MODES.least_divided_members), divided)
    to_fill = width if schedules.paced_by_time else 1
    children = min(_children(instance, schedules.expected, to_fill), most_of_each)
    return Sizes(
        first_members=members,
        last_members=max(SIZE_STEP, _in_steps(members // POPULATION.shrinkage)),
        children=children,
        spacing=_spacing(budget),
        scouts=_scouts(scouted * n, children, to_fill) if has_scouts else 0,
    )


def scouted_part(schedules: Schedules) -> int:
    """The schedules that all scouts together are expected to make."""
    return schedules.expected * SCOUTS.percent // 100


def _members(budget: int) -> int:
    members = int(isqrt(budget) * POPULATION.members_per_root) - POPULATION.fewer_members
    return min(max(members, POPULATION.least_members), POPULATION.most_members)


def _spacing(budget: int) -> int:
    doublings = budget.bit_length() - POPULATION.spacing_grows_from.bit_length()
    return min(POPULATION.least_spacing + max(doublings, 0), POPULATION.most_spacing)


def _children(instance: Instance, schedules: int, width: int) -> int:
    useful = max(GENERATIONS.useful_children, width)
    for_hardware = min(useful, schedules // GENERATIONS.least_generations)
    for_budget = min(GENERATIONS.most_children, schedules // GENERATIONS.ample_generations)
    children = max(for_hardware, for_budget)
    if len(instance.max_lags):
        costliest_pass = most_repairs(instance.parts) // len(instance)  # in schedules
        affordable = schedules // (costliest_pass * GENERATIONS.least_repairing_generations)
        children = min(children, affordable)
    children = max(children, GENERATIONS.least_children)
    # Whole batches of lanes, or a power of two within one.
    if children > GENERATIONS.useful_children // 2:
        return round_up(children, GENERATIONS.useful_children)
    return 1 << (children.bit_length() - 1)


def _scouts(placements: int, children: int, width: int) -> int:
    for_children = min(children // SCOUTS.children_each, SCOUTS.useful)
    for_widest_beams = placements // (SCOUTS.most_cost * SCOUTS.costliest_beams_each)
    for_hardware = min(width, children) // THREAD_WIDTH  # A scout keeps one thread busy.
    return min(max(for_children, for_widest_beams, for_hardware, 1), SCOUTS.most)


def _in_steps(members: int) -> int:
    return members // SIZE_STEP * SIZE_STEP
