"""Pickles are stored data. New ones name no internal module, and those of every release load."""

import sys
from types import ModuleType
from typing import TypeVar

# The form of the states that `Instance` and `Evaluator` write. Forms 1 and 2 carry no number.
FORMAT = 3

_Class = TypeVar("_Class", bound=type)


def public(cls: _Class) -> _Class:
    """Makes pickles name the class as `gpu_rcpsp.Name`, wherever its module lies."""
    cls.__module__ = "gpu_rcpsp"
    return cls


def check_format(number: int) -> None:
    if number > FORMAT:
        from pickle import UnpicklingError

        raise UnpicklingError(f"a newer gpu-rcpsp made this pickle (format {number}): upgrade")


class Retired:
    """Stands in for an internal class that an old pickle names, and keeps its attributes."""

    def __new__(cls, *fields: object) -> "Retired":
        """A named tuple was pickled with its fields, and none of those is needed any more."""
        return super().__new__(cls)


def stand_in_for(module_name: str, **classes: type) -> None:
    """Lets old pickles find these classes in a module that no longer exists."""
    module = ModuleType(f"gpu_rcpsp.{module_name}")
    vars(module).update(classes)
    sys.modules[module.__name__] = module
