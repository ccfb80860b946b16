"""A user's own function as an algorithm: its name, its options, and its way to other machines."""

from __future__ import annotations

import inspect
import json
import os
import pickle
import sys
import sysconfig
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial, reduce
from importlib import import_module
from typing import Any

import numpy as np

from ..backends.layout import Decoding
from ..errors import InputError
from ..model.limits import whole_number

Function = Callable[..., object]
# These options say how the function's evaluator decodes.
DECODING = {"decoder": "parameterized", "improve": 0}


def names_function(algorithm: object) -> bool:
    return callable(algorithm) or (isinstance(algorithm, str) and ":" in algorithm)


def takes(algorithm: str | Function, option: str) -> bool:
    return option in DECODING or _binds(_function_of(algorithm), option)


@dataclass(frozen=True)
class Optimiser:
    """`function(evaluator, seed, **options)`. Its `version` attribute is part of its identity."""

    name: str
    version: int
    options: str  # as JSON
    load: Callable[[], Function] = field(compare=False)

    @classmethod
    def of(cls, algorithm: str | Function, options: dict[str, Any]) -> Optimiser:
        function = _function_of(algorithm)
        name = algorithm if isinstance(algorithm, str) else _name_of(function)
        try:
            text = json.dumps(options, sort_keys=True, allow_nan=False, default=np.generic.item)
        except (TypeError, ValueError):
            raise InputError(
                f"the options of {name} must be numbers, text or other JSON values, not {options}"
            ) from None
        options = json.loads(text)
        own = {key: value for key, value in options.items() if key not in DECODING}
        try:
            inspect.signature(function).bind("evaluator", "seed", **own)
        except TypeError as cause:
            raise InputError(
                f"{name} cannot be called with an evaluator, a seed and its options: {cause}"
            ) from None
        Decoding(**{key: options.get(key, default) for key, default in DECODING.items()})
        stored = {k: v for k, v in options.items() if k not in DECODING or v != DECODING[k]}
        version = whole_number(f"{name}.version", getattr(function, "version", 1), 0, 2**63 - 1)
        return cls(name, version, json.dumps(stored), lambda: function)

    @property
    def decoding(self) -> Decoding:
        options = DECODING | json.loads(self.options)
        return Decoding(**{key: options[key] for key in DECODING})

    def call(self, evaluator: object, seed: int) -> None:
        function, options = self.load(), json.loads(self.options)
        declared = inspect.signature(function).parameters
        own = {k: v for k, v in options.items() if k not in DECODING or k in declared}
        function(evaluator, seed, **own)

    def __reduce__(self) -> tuple[Any, ...]:
        """The function is unpacked only when it is called, so a scheduler never needs it."""
        load = self.load
        if not isinstance(load, partial):
            load = partial(pickle.loads, _packed(load(), self.name))
        return Optimiser, (self.name, self.version, self.options, load)


def _binds(function: Function, option: str) -> bool:
    try:
        inspect.signature(function).bind_partial("evaluator", "seed", **{option: None})
    except TypeError:
        return False
    return True


def _name_of(function: Function) -> str:
    name = getattr(function, "__qualname__", "<lambda>")
    if name.endswith("<lambda>"):
        raise InputError(f"runs are stored by their function's name, and {function!r} has none")
    return f"{function.__module__}:{name}"


def _function_of(algorithm: str | Function) -> Function:
    if not isinstance(algorithm, str):
        return algorithm
    module, _, name = algorithm.partition(":")
    if module.endswith(".py") or os.sep in module:
        raise InputError(f"{algorithm}: name the module as `import` does, such as my_module:search")
    # Unlike `python -m`, an installed command does not look in the current folder.
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    try:
        function: Any = reduce(getattr, name.split("."), import_module(module))
    except (Exception, SystemExit) as cause:  # whatever the module's own code raises
        raise InputError(f"{algorithm} cannot be loaded: {type(cause).__name__}: {cause}") from None
    if not callable(function):
        raise InputError(f"{algorithm} is no function")
    return function  # type: ignore[no-any-return]


def _packed(function: Function, name: str) -> bytes:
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
