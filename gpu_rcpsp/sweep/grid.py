"""From lists of values to every combination of settings."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import product

from ..boundaries import Given
from ..errors import InputError
from ..model.uncertainty.setting import NAMES
from ..search.settings import Settings, has_option, means_uncertainty
from ..search.user_function import UserFunction

_BUDGET = "schedules", "time_limit"


def expand_grid(grid: Mapping[str, Given]) -> list[Settings]:
    """An option goes to the algorithms that have it."""
    axes = {name: _values(name, given) for name, given in grid.items()}
    algorithms = axes.pop("algorithm", ["memetic"])
    takers = {name: _takers(name, algorithms) for name in axes}
    combinations = []
    for algorithm in algorithms:
        own = {name: values for name, values in axes.items() if algorithm in takers[name]}
        for options in _combinations(algorithm, own, axes):
            settings = Settings.of(algorithm, **options)
            if isinstance(settings.algorithm, UserFunction):
                settings = replace(settings, algorithm=settings.algorithm.for_storing())
            combinations.append(settings)
    _refuse_namesakes(combinations)
    return list(dict.fromkeys(combinations))


def _combinations(
    algorithm: Given, own: dict[str, list[Given]], axes: dict[str, list[Given]]
) -> Iterator[dict[str, Given]]:
    """The settings for uncertain durations go with the distributions, and not with a None there."""
    distributions = axes.get("distribution", [])
    uncertain = [value for value in distributions if means_uncertainty(algorithm, value)]
    grids = [own]
    if uncertain:
        shared = {name: axes[name] for name in NAMES if name in axes}
        grids = [own | shared | {"distribution": uncertain}]
    if uncertain and None in distributions:
        grids.append({name: values for name, values in own.items() if name not in NAMES})
    for grid in grids:
        for values in product(*grid.values()):
            yield dict(zip(grid, values))


def _values(name: str, given: Given) -> list[Given]:
    values = list(given) if isinstance(given, list | tuple | range) else [given]
    if not values:
        raise InputError(f"the grid has no value for {name}")
    return values


def _takers(name: str, algorithms: list[Given]) -> list[Given]:
    """An option that no algorithm has goes to all, which then refuse it by name."""
    if name in _BUDGET:
        return algorithms
    return [algorithm for algorithm in algorithms if has_option(algorithm, name)] or algorithms


def _refuse_namesakes(grid: Iterable[Settings]) -> None:
    """A results file knows a function by its name and its state alone."""
    algorithms = [settings.algorithm for settings in grid]
    stateless = [own for own in algorithms if isinstance(own, UserFunction) and not own.state]
    functions = {(own.name, own.load()) for own in stateless}
    for name, count in Counter(name for name, _ in functions).items():
        if count > 1:
            raise InputError(f"{count} functions are named {name}: tell them apart by an option")
