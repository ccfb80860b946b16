"""What a user may ask to leave out of a project, whatever its format."""

from ..model.arguments import Arguments
from ..model.instance import Instance
from ..model.parts.activities import NO_DEADLINE
from ..model.parts.checks import indices
from .account import Account, listing
from .table.options import ReadOptions


def relaxed(arguments: Arguments, options: ReadOptions, account: Account) -> Arguments:
    if options.ignore_deadlines:
        arguments = arguments.copy()
        arguments.pop("deadlines", None)
    if options.ignore_resources:
        arguments = arguments | Arguments(demands=(), capacities=(), capacity_changes=())
        arguments |= Arguments(resources=(), uses=(), budgets=(), budget_names=())
        arguments |= _deadlines_within_reach(arguments, account)
    return arguments


def _deadlines_within_reach(arguments: Arguments, account: Account) -> Arguments:
    """The critical-path schedule is given even where it is late."""
    if "deadlines" not in arguments:
        return Arguments()
    project = Instance(**arguments)
    deadlines = project.deadlines
    late = indices(project.heads + project.durations > deadlines)
    if late:
        named = listing([project.ids[j] for j in late])
        account.doubts.append(f"the deadlines of {named} are MISSED by the links alone")
    deadlines[late] = NO_DEADLINE
    return Arguments(deadlines=deadlines)
