"""What a closure or a method carries beside its name. Another state is another setting."""

from __future__ import annotations

import copyreg
import hashlib
import inspect
import sys
from collections.abc import Iterator
from functools import reduce
from types import BuiltinFunctionType, CodeType, FunctionType, MethodType, ModuleType

from ...boundaries import Function
from ...errors import InputError

_DIGEST_LETTERS = 12
_PICKLE_PROTOCOL = 4  # in which an object describes itself
_ATOMS = type(None), type(Ellipsis), bool, int, float, complex, str, bytes


def state_of(function: Function, name: str) -> str:
    """A digest that is the same in every process, or nothing if the name says it all."""
    if _is_named(function) or not _carries_state(function):
        return ""
    try:
        return _digest(function, ())[:_DIGEST_LETTERS]
    except Exception as cause:  # whatever an object's own pickling raises
        raise InputError(
            f"{name} carries something by which its runs cannot be told from another one's "
            f"({cause}): use a function of a module, and give it options"
        ) from None


def _is_named(thing: object) -> bool:
    """Whether importing its name gives this very thing."""
    module = sys.modules.get(getattr(thing, "__module__", None) or "")
    path = getattr(thing, "__qualname__", "").split(".")
    return reduce(lambda owner, name: getattr(owner, name, None), path, module) is thing


def _carries_state(function: Function) -> bool:
    if isinstance(function, FunctionType):
        return bool(function.__closure__ or function.__defaults__ or function.__kwdefaults__)
    return True


def _digest(thing: object, above: tuple[int, ...]) -> str:
    """`above` are the ids of the things that hold this one, by which a cycle is told."""
    if id(thing) in above:
        return f"cycle {above.index(id(thing))}"
    if type(thing) in _ATOMS:
        return hashlib.sha256(repr(thing).encode()).hexdigest()
    digests = [_digest(part, (*above, id(thing))) for part in _parts(thing)]
    if isinstance(thing, set | frozenset):  # Their order differs from process to process.
        digests.sort()
    return hashlib.sha256(repr([type(thing).__qualname__, digests]).encode()).hexdigest()


def _parts(thing: object) -> list[object]:
    if isinstance(thing, list | tuple | set | frozenset):
        return [*thing, *getattr(thing, "__dict__", {}).items()]
    if type(thing) is dict:
        return list(thing.items())
    if isinstance(thing, ModuleType):
        return [thing.__name__]
    if isinstance(thing, type | FunctionType | BuiltinFunctionType) and _is_named(thing):
        return [thing.__module__, thing.__qualname__, getattr(thing, "version", None)]
    if isinstance(thing, type):
        own = [item for item in vars(thing).items() if not inspect.isdatadescriptor(item[1])]
        return [thing.__qualname__, thing.__bases__, own]
    if isinstance(thing, FunctionType):
        captured = [cell.cell_contents for cell in thing.__closure__ or ()]
        return [thing.__code__, captured, thing.__defaults__, thing.__kwdefaults__, vars(thing)]
    if isinstance(thing, CodeType):
        return [thing.co_code, thing.co_consts, thing.co_names]
    if isinstance(thing, MethodType):
        return [thing.__func__, thing.__self__]
    if isinstance(thing, staticmethod | classmethod):
        return [thing.__func__]
    return _as_pickled(thing)


def _as_pickled(thing: object) -> list[object]:
    """How to make it again: a function, its arguments, and perhaps a state and items."""
    if _is_named(thing):
        return [thing.__module__, getattr(thing, "__qualname__", "")]
    registered = copyreg.dispatch_table.get(type(thing))
    recipe = registered(thing) if registered else thing.__reduce_ex__(_PICKLE_PROTOCOL)
    return [list(part) if isinstance(part, Iterator) else part for part in recipe]
