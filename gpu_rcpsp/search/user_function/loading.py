"""Finding a user's function by its name, and packing it for another machine."""

import inspect
import os
import pickle
import sys
import sysconfig
from contextlib import suppress
from functools import reduce
from importlib import import_module

from ...boundaries import Function
from ...errors import InputError


def name_of(function: Function) -> str:
    name = getattr(function, "__qualname__", "<lambda>")
    if name.endswith("<lambda>"):
        raise InputError(f"runs are stored by their function's name, and {function!r} has none")
    return f"{function.__module__}:{name}"


def function_of(algorithm: str | Function) -> Function:
    if not isinstance(algorithm, str):
        return algorithm
    module, _, name = algorithm.partition(":")
    if module.endswith(".py") or os.sep in module:
        raise InputError(f"{algorithm}: name the module as `import` does, such as my_module:search")
    # Unlike `python -m`, an installed command does not look in the current folder.
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    try:
        function: object = reduce(getattr, name.split("."), import_module(module))
    except (Exception, SystemExit) as cause:  # whatever the module's own code raises
        raise InputError(f"{algorithm} cannot be loaded: {type(cause).__name__}: {cause}") from None
    if not callable(function):
        raise InputError(f"{algorithm} is no function")
    return function


def packed(function: Function, name: str) -> bytes:
    """With its code, unless that is installed, or its module holds things that cannot travel."""
    import cloudpickle

    module = inspect.getmodule(function)
    file = getattr(module, "__file__", None) or ""
    is_installed = file.startswith((sysconfig.get_path("purelib"), sysconfig.get_path("platlib")))
    if (
        module
        and not is_installed
        and module.__name__ not in cloudpickle.list_registry_pickle_by_value()
    ):
        cloudpickle.register_pickle_by_value(module)
        try:
            with suppress(TypeError, pickle.PicklingError):
                return bytes(cloudpickle.dumps(function))
        finally:
            cloudpickle.unregister_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(function))
    except (TypeError, pickle.PicklingError) as cause:
        raise InputError(f"{name} cannot be sent to a worker: {cause}") from None
