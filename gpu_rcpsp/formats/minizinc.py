"""MiniZinc's `.dzn` data for its RCPSP model."""

import re

from ..errors import InstanceError
from ..model.arguments import Arguments
from ..model.limits import check_activities, check_arcs, check_resources

_NEEDED = "n_res", "rc", "n_tasks", "d", "rr", "suc"
_COMMENT = re.compile(r"%[^\n]*|/\*.*?(\*/|\Z)", re.DOTALL)


def recognises(head: str) -> bool:
    return bool(re.search(r"(?im)(^|;)[ \t]*(n_res|n_tasks|rc|rr|suc)\s*=", head))


def parse(text: str) -> Arguments:
    """The arguments of an `Instance`. Tasks are numbered from 1, and none is a dummy."""
    text = _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), text)
    values, lines, line = {}, {}, 1
    for statement in text.split(";", 99):
        name, _, value = (part.strip() for part in statement.lower().partition("="))
        here = line + statement[: len(statement) - len(statement.lstrip())].count("\n")
        line += statement.count("\n")
        if name and (name not in _NEEDED or name in values):
            raise InstanceError(
                f"line {here}: {name[:40]!r} is repeated, or no part of MiniZinc's RCPSP model, "
                f"which has {', '.join(_NEEDED)}"
            )
        if name:
            values[name], lines[name] = re.sub(r"^array\dd\s*\([^[]*|\)$", "", value), here
    for name in _NEEDED:
        if name not in values:
            raise InstanceError(f"{name!r} is missing: the file is truncated or of another model")

    def numbers(name: str, count: int | None, part: str | None = None) -> list[int]:
        words = re.findall(r"[^\s,|[\]]+", values[name] if part is None else part)
        found: list[int] = []
        for word in words:
            span = re.fullmatch(r"(\d{1,14})(?:\.\.(\d{1,5}))?", word)
            if not span:
                raise InstanceError(
                    f"line {lines[name]}: {name} holds {word[:40]!r}, not a whole number"
                )
            found += range(int(span[1]), int(span[2] or span[1]) + 1)
            check_arcs(len(found) * (count is None))
        if count not in (None, len(found)):
            raise InstanceError(f"line {lines[name]}: {name} has {len(found)} numbers, not {count}")
        return found

    (n,), (resources,) = numbers("n_tasks", 1), numbers("n_res", 1)
    check_activities(n)
    check_resources(resources)
    check_arcs(values["suc"].count(",") - n)
    sets = re.findall(r"\{[^{}]*}|[^\s,[\]]+", re.sub(r"\s+\.\.\s*|\.\.\s+", "..", values["suc"]))
    if len(sets) != n or not values["suc"].endswith("]"):
        raise InstanceError(
            f"line {lines['suc']}: suc is truncated, or has {len(sets)} sets for {n} tasks"
        )
    arcs = []
    for j, own in enumerate(sets):
        for after in numbers("suc", None, own.strip("{}")):
            if not 1 <= after <= n:
                raise InstanceError(
                    f"line {lines['suc']}: task {j + 1} has the unknown successor {after}"
                )
            arcs.append((j, after - 1))
        check_arcs(len(arcs))
    demands = numbers("rr", n * resources)
    return {
        "durations": numbers("d", n),
        "demands": [demands[j::n] for j in range(n)],
        "capacities": numbers("rc", resources),
        "precedences": arcs,
        "ids": range(1, n + 1),
    }
