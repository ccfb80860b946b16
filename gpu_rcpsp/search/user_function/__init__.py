"""A user's own function as an algorithm."""

from __future__ import annotations

import inspect
import json
import pickle
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from ...backends.layout import Decoding
from ...errors import InputError
from ...model.limits import MAX_SCENARIOS, whole_number
from .loading import function_of, name_of, packed
from .state import state_of

if TYPE_CHECKING:
    from ...boundaries import Function, Given, JsonObject
    from ...model.instance import Instance
    from ..algorithm import Search, Start
    from ..budget import Budget

# These options say how the function's evaluator decodes, and these are their defaults.
_DECODING: JsonObject = {"decoder": "parameterized", "improve": 0}
# The same under uncertain durations, where each row is also decoded on so many scenarios.
_SIMULATING: JsonObject = {"decoder": "parallel", "improve": 0, "search_scenarios": 32}
_STATE = "@state"  # its key among a run's settings, which no option can have


def names_function(algorithm: object) -> bool:
    return callable(algorithm) or (isinstance(algorithm, str) and ":" in algorithm)


def takes(algorithm: str | Function, option: str) -> bool:
    if option in _SIMULATING:
        return True
    signature = inspect.signature(function_of(algorithm))
    try:
        signature.bind_partial("evaluator", "seed", **{option: None})
    except TypeError:
        return False
    return True


def declares(algorithm: str | Function, option: str) -> bool:
    return option in inspect.signature(function_of(algorithm)).parameters


@dataclass(frozen=True)
class UserFunction:
    """An `Algorithm` that calls `function(evaluator, seed, **options)`.

    The function's `version` attribute is part of its identity.
    """

    takes_initial: ClassVar[bool] = False
    # A function may keep global state, such as NumPy's random numbers, and must be repeatable.
    runs_side_by_side: ClassVar[bool] = False

    name: str
    version: int
    options_text: str  # JSON, which unlike a dict can be hashed
    load: Callable[[], Function] = field(compare=False)
    state: str = ""
    is_uncertain: bool = False

    @classmethod
    def of(
        cls, algorithm: str | Function, given: Mapping[str, Given], is_uncertain: bool = False
    ) -> UserFunction:
        function = function_of(algorithm)
        name = algorithm if isinstance(algorithm, str) else name_of(function)
        options = _as_json_values(name, given)
        defaults = _SIMULATING if is_uncertain else _DECODING
        _check_call(name, function, {key: options[key] for key in options.keys() - defaults.keys()})
        _decoding_of(defaults | options)  # A mistake in those is named before anything runs.
        stated = {
            key: value
            for key, value in options.items()
            if key not in defaults or value != defaults[key]
        }
        version = whole_number(f"{name}.version", getattr(function, "version", 1), 0, 2**63 - 1)
        return cls(name, version, json.dumps(stated), lambda: function, is_uncertain=is_uncertain)

    def for_storing(self) -> UserFunction:
        """With the state of a closure or an object, as it is now, in its identity."""
        return replace(self, state=state_of(self.load(), self.name))

    @property
    def stated_options(self) -> JsonObject:
        return self._options | ({_STATE: self.state} if self.state else {})

    @property
    def _options(self) -> JsonObject:
        return dict(json.loads(self.options_text))

    @property
    def _defaults(self) -> JsonObject:
        return _SIMULATING if self.is_uncertain else _DECODING

    def takes_many_seeds(self, instance: Instance) -> bool:
        return False

    def expected_schedules(self, instance: Instance, budget: Budget) -> int:
        """None that could decide for a GPU. Its evaluator decides, by the size of each call."""
        return 0

    def check_takes_scenarios(self) -> None:
        chosen = self._defaults | self._options
        _decoding_of(chosen).check_is_policy()
        whole_number("search_scenarios", chosen["search_scenarios"], 1, MAX_SCENARIOS)

    def start(self, start: Start) -> Search:
        from .search import FunctionSearch

        chosen = self._defaults | self._options
        scenarios = chosen["search_scenarios"] if self.is_uncertain else 0
        return FunctionSearch(self.name, self._call, _decoding_of(chosen), scenarios, start)

    def _call(self, evaluator: object, seed: int) -> None:
        function = self.load()
        declared = inspect.signature(function).parameters
        options = self._options.items()
        own = {key: value for key, value in options if key not in self._defaults or key in declared}
        function(evaluator, seed, **own)

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        """The function is unpacked only when it is called, so a scheduler never needs it."""
        load = self.load
        if not isinstance(load, partial):
            load = partial(pickle.loads, packed(load(), self.name))
        identity = self.name, self.version, self.options_text
        return UserFunction, (*identity, load, self.state, self.is_uncertain)


def _as_json_values(name: str, options: Mapping[str, Given]) -> JsonObject:
    """A function gets its options as a results file holds them."""
    try:
        text = json.dumps(options, sort_keys=True, allow_nan=False, default=np.generic.item)
    except (TypeError, ValueError):
        raise InputError(
            f"the options of {name} must be numbers, text or other JSON values, not {options}"
        ) from None
    return dict(json.loads(text))


def _check_call(name: str, function: Function, own: JsonObject) -> None:
    try:
        inspect.signature(function).bind("evaluator", "seed", **own)
    except TypeError as cause:
        raise InputError(
            f"{name} cannot be called with an evaluator, a seed and its options: {cause}"
        ) from None


def _decoding_of(chosen: JsonObject) -> Decoding:
    return Decoding(chosen["decoder"], chosen["improve"])
