"""Which published bounds belong to which stored instances. A name alone may not tell."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import takewhile
from typing import Any, NamedTuple

from ...formats.known_bounds import Bound
from ..reading import Reader

# PSPLIB has a single-mode and a multi-mode instance of each of these names.
_TWO_KINDS = re.compile(r"j30\d+_\d+")
_MOST_NAMED = 3

Stored = dict[str, Any]
# The evidence that a row means an instance: its hash, its folders, its critical path.
Fit = tuple[bool, int, int, bool]


class Known(NamedTuple):
    lower: int | None = None
    upper: int | None = None
    number: int | None = None


_UNKNOWN = Known()


class Matches:
    """`known` has the tightest bounds by instance id. `warnings` say who was refused one."""

    def __init__(self, store: Reader, bounds: Sequence[Bound]) -> None:
        self.known: dict[int, Known] = {}
        self._refused: dict[tuple[str, str], list[Stored]] = defaultdict(list)
        namesakes: dict[str, list[Stored]] = defaultdict(list)
        for instance in store.instances() if bounds else ():
            namesakes[_key(instance["name"])].append(instance)
        rows: dict[tuple[str, str], list[Bound]] = defaultdict(list)
        for bound in bounds:
            if (name := _key(bound.name)) in namesakes:
                rows[bound.source, name].append(bound)
        for name in {name for _, name in rows}:
            for instance in namesakes[name]:
                instance["has_modes"] = "modes" in store.content(instance["instance_id"])
        for (_, name), own in rows.items():
            self._share(list(dict.fromkeys(own)), namesakes[name])
        self.warnings = [line for key in self._refused if (line := self._warning(*key))]
        if bounds and namesakes and not rows:
            self.warnings.append("the bounds name none of these instances")

    def of(self, run: Stored) -> Known:
        return self.known.get(run["instance_id"], _UNKNOWN)

    def _share(self, rows: list[Bound], instances: list[Stored]) -> None:
        """A row and an instance belong together if each fits the other best, and alone."""
        fits = [[_fit(row, instance) for row in rows] for instance in instances]
        for instance, own in zip(instances, fits):
            best = max((fit for fit in own if not isinstance(fit, str)), default=None)
            chosen = [k for k, fit in enumerate(own) if fit == best]
            rivals = any(
                not isinstance(fit := theirs[k], str) and best and fit >= best
                for other, theirs in zip(instances, fits)
                if other["content_hash"] != instance["content_hash"]
                for k in chosen
            )
            meant = {rows[k].content_hash or rows[k].place for k in chosen}
            known = _tightest(rows[k] for k in chosen)
            if best is None:
                cause = str(own[0])
            elif rivals:
                cause = "is ambiguous, as the name is also another instance's"
            elif len(meant) > 1 or (
                len(chosen) > 1 and (known.lower or 0) > (known.upper or 2**63)
            ):
                cause = "is ambiguous, as the name has rows that disagree"
            else:
                self.known[instance["instance_id"]] = _tightest([known, self.of(instance)])
                continue
            self._refused[rows[0].source, cause].append(instance)

    def _warning(self, source: str, cause: str) -> str | None:
        left = [one for one in self._refused[source, cause] if one["instance_id"] not in self.known]
        named = ", ".join(one["path"] for one in left[:_MOST_NAMED])
        more = f" and {len(left) - _MOST_NAMED:,} more" * (len(left) > _MOST_NAMED)
        return f"{source}: no bound for {named}{more}: the row {cause}" if left else None


def _key(name: str) -> str:
    """j120_1_1 is j1201_1."""
    return re.sub(r"^([a-z]+\d+)_(?=\d+_\d+$)", r"\1", name.casefold())


def _tightest(bounds: Iterable[Bound | Known]) -> Known:
    lowers, uppers, numbers = zip(*((b.lower, b.upper, b.number) for b in (Known(), *bounds)))
    return Known(
        max(filter(None, lowers), default=None),
        min(filter(None, uppers), default=None),
        next(filter(None, numbers), None),
    )


def _fit(row: Bound, instance: Stored) -> Fit | str:
    """Or why the row means another instance."""
    if row.content_hash:
        is_same = row.content_hash == instance["content_hash"]
        return (True, 0, 0, True) if is_same else "is for other contents"
    if row.has_modes not in (None, instance["has_modes"]):
        return f"is for a {'multi' if row.has_modes else 'single'}-mode instance"
    if instance["has_modes"] and not row.has_modes and _TWO_KINDS.fullmatch(_key(row.name)):
        return "may be for the single-mode instance: end its name in .mm if it is not"
    if row.critical_path not in (None, instance["critical_path"]):
        return "has another critical path"
    shared, distance = _common_folders(row.place, instance)
    if row.place and not shared and not row.critical_path:
        return f"is for the set {row.place!r}, and no folder is named so"
    if row.upper and row.upper < instance["critical_path"]:
        return "has a makespan below the critical path"
    return False, shared, -distance, bool(row.critical_path)


def _common_folders(place: str, instance: Stored) -> tuple[int, int]:
    """How many folders of `place` lie above the instance, and how far above the last does."""

    def words(path: str) -> list[str]:
        stems = (
            re.sub(r"\.(sm|mm|zip|tgz|tar|gz)\b", "", part) for part in path.casefold().split("/")
        )
        return [word for stem in reversed(list(stems)) if (word := re.sub(r"[\W_]", "", stem))]

    theirs, ours = words(place), words(instance["folder"])
    if theirs and theirs[0] in ours:
        distance = ours.index(theirs[0])
        return 2 * sum(takewhile(bool, map(str.__eq__, theirs, ours[distance:]))), distance
    # A name such as j1201_1 or RG300_7 holds its set's.
    name = instance["name"].casefold()
    return int(bool(theirs and re.match(rf"{re.escape(theirs[0])}(\d+_|_)\d", name))), 0
