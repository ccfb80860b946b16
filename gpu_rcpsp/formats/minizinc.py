"""MiniZinc's `.dzn` data for its models of the RCPSP and of the RCPSP with maximal lags."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ..errors import InstanceError
from ..model.arguments import Arguments
from ..model.limits import check_activities, check_arcs, check_resources


class _Model(NamedTuple):
    """The names in a model's data."""

    title: str
    capacities: str
    durations: str
    links: tuple[str, ...]

    @property
    def names(self) -> tuple[str, ...]:
        return "n_res", self.capacities, "n_tasks", self.durations, "rr", *self.links


_PLAIN = _Model("RCPSP", "rc", "d", ("suc",))
_WITH_MAXIMAL_LAGS = _Model("RCPSP/max", "rcap", "dur", ("n_dc", "dcons"))
# Names by which the data of other models is told.
_OTHER_MODELS = {
    "the multi-mode RCPSP": {"modes", "n_opt", "rtype"},
    "the multi-skill problem": {"n_skills", "has_skills", "n_workers"},
}
_MOST_STATEMENTS = 99  # far more than the model has, so that a flood of semicolons costs nothing
_COMMENT = re.compile(r"%[^\n]*|/\*.*?(\*/|\Z)", re.DOTALL)


def recognises(head: str) -> bool:
    return bool(re.search(r"(?im)(^|;)[ \t]*(n_res|n_tasks|n_dc|rc|rr|suc|dcons)\s*=", head))


class _Value(NamedTuple):
    """The right side of an assignment, without a call of `array1d` or `array2d` around it."""

    name: str
    line: int
    text: str

    def numbers(self, count: int, has_signs: bool = False) -> list[int]:
        found = [number for span in self.spans(self.text, has_signs) for number in span]
        if len(found) != count:
            raise self.error(f"{self.name} has {len(found)} numbers, not {count}")
        return found

    def spans(self, text: str, has_signs: bool = False) -> Iterator[range]:
        """The numbers, and the ranges such as 3..5, in a part of the text."""
        for word in re.findall(r"[^\s,|[\]]+", text):
            span = re.fullmatch(r"(-?\d{1,14})(?:\.\.(\d{1,5}))?", word)
            if not span or (word.startswith("-") and not has_signs):
                raise self.error(f"{self.name} holds {word[:40]!r}, not a whole number")
            yield range(int(span[1]), int(span[2] or span[1]) + 1)

    def error(self, cause: str) -> InstanceError:
        return InstanceError(f"line {self.line}: {cause}")


def parse(text: str) -> Arguments:
    """Tasks are numbered from 1, and none is a dummy."""
    model, values = _assignments(text)
    (n,) = values["n_tasks"].numbers(1)
    (resources,) = values["n_res"].numbers(1)
    check_activities(n)
    check_resources(resources)
    if model is _PLAIN:
        network = Arguments(precedences=_arcs(values["suc"], n))
    else:
        network = Arguments(links=_links(values["n_dc"], values["dcons"], n))
    by_resource = values["rr"].numbers(n * resources)
    return network | Arguments(
        durations=values[model.durations].numbers(n),
        demands=[by_resource[j::n] for j in range(n)],
        capacities=values[model.capacities].numbers(resources),
        ids=range(1, n + 1),
    )


def _assignments(text: str) -> tuple[_Model, dict[str, _Value]]:
    text = _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), text)
    values = {}
    line = 1
    statements = text.split(";", _MOST_STATEMENTS)
    names = {own.partition("=")[0].strip().lower() for own in statements}
    _refuse_other_models(names)
    model = _PLAIN if names.isdisjoint(["rcap", *_WITH_MAXIMAL_LAGS.links]) else _WITH_MAXIMAL_LAGS
    for statement in statements:
        name, _, value = (part.strip() for part in statement.lower().partition("="))
        indent = statement[: len(statement) - len(statement.lstrip())]
        here = line + indent.count("\n")
        line += statement.count("\n")
        if not name:
            continue
        if name not in model.names or name in values:
            raise InstanceError(
                f"line {here}: {name[:40]!r} is repeated, or no part of MiniZinc's {model.title} "
                f"model, which has {', '.join(model.names)}; the data of other models is not read"
            )
        values[name] = _Value(name, here, re.sub(r"^array\dd\s*\([^[]*|\)$", "", value))
    for name in model.names:
        if name not in values:
            raise InstanceError(f"{name!r} is missing: the file is truncated or of another model")
    return model, values


def _refuse_other_models(names: set[str]) -> None:
    for model, own in _OTHER_MODELS.items():
        if names & own:
            raise InstanceError(
                f"this is MiniZinc data for {model}, which is not read: write it as a CSV table"
            )


def _links(count: _Value, constraints: _Value, n: int) -> list[tuple[int, int, str, int]]:
    """Each row says that one task's start plus a number is no later than another's."""
    (rows,) = count.numbers(1)
    check_arcs(rows)
    numbers = constraints.numbers(3 * rows, has_signs=True)
    firsts, gaps, seconds = numbers[::3], numbers[1::3], numbers[2::3]
    for task in firsts + seconds:
        if not 1 <= task <= n:
            raise constraints.error(f"dcons names the unknown task {task}")
    return [(first - 1, second - 1, "SS", gap) for first, gap, second in zip(firsts, gaps, seconds)]


def _arcs(successors: _Value, n: int) -> list[tuple[int, int]]:
    check_arcs(successors.text.count(",") - n)  # at a glance, and below more closely
    compact = re.sub(r"\s+\.\.\s*|\.\.\s+", "..", successors.text)
    sets = re.findall(r"\{[^{}]*}|[^\s,[\]]+", compact)
    if len(sets) != n or not successors.text.endswith("]"):
        raise successors.error(f"suc is truncated, or has {len(sets)} sets for {n} tasks")
    check_arcs(sum(own.count(",") + 1 for own in sets if own.strip("{} \n\t")))
    arcs = []
    for j, own in enumerate(sets):
        for span in successors.spans(own.strip("{}")):
            for after in span:
                if not 1 <= after <= n:
                    raise successors.error(f"task {j + 1} has the unknown successor {after}")
                arcs.append((j, after - 1))
            check_arcs(len(arcs))
    return arcs
