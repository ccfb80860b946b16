"""The arguments of an `Instance`, from the state in a pickle of any release."""

from ..boundaries import PickledState
from ..pickles import check_format
from .arguments import Arguments


def unpickled_arguments(state: PickledState) -> Arguments:
    """What follows from them, such as the lower bound, is worked out again by this release."""
    if "format" not in state:
        return _from_attributes(state)
    check_format(state["format"])
    arguments: Arguments = state["arguments"]
    return arguments


def _from_attributes(state: PickledState) -> Arguments:
    """Formats 1 and 2 hold the attributes as they were. Format 1 has no times and no modes."""
    arguments = Arguments(
        durations=state["durations"],
        demands=state["demands"],
        capacities=state["capacities"],
        precedences=state["precedences"],
        ids=state["ids"],
        names=state["names"],
        resources=state["resources"],
        dummies=state["dummies"],
        name=state["name"],
        path=state["path"],
    )
    if "releases" not in state:
        return arguments

    arguments["releases"] = state["releases"]
    arguments["capacity_changes"] = state["capacity_changes"]
    arguments["unit"] = state["unit"]
    arguments["calendar"] = state["calendar"]
    # These are all the links, or none if each runs from a finish to a start without a lag.
    links = state["_typed_links"]
    if len(links):
        arguments["precedences"] = ()
        arguments["links"] = links

    modes = state["_modes"]
    if modes is not None:
        arguments["modes"] = modes.counts
        arguments["durations"] = modes.durations
        arguments["demands"] = modes.demands
        arguments["uses"] = modes.uses
        arguments["budgets"] = modes.budgets
        arguments["budget_names"] = modes.budget_names
    return arguments
