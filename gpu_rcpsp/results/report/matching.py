"""Which published bounds belong to which stored instances. A name alone may not tell."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import takewhile
from typing import NamedTuple

from ...formats.known_bounds import TWO_KINDS, Bound
from ..reading import Reader, StoredInstance

_MOST_NAMED = 3  # instances in a warning
# Points for a set's name, where it is found. A folder is better evidence than a file's name.
_IN_A_FOLDER = 2
_IN_THE_NAME = 1


class _Fit(NamedTuple):
    """The evidence that a row means an instance. The greater fits better."""

    same_content: bool
    shared_folders: int = 0
    nearness: int = 0  # of those folders to the instance
    same_critical_path: bool = False


class Known(NamedTuple):
    lower: int | None = None
    upper: int | None = None
    number: int | None = None


_UNKNOWN = Known()


class Matches:
    """`known` has the tightest bounds by instance id. `warnings` say who was refused one."""

    def __init__(self, store: Reader, bounds: Sequence[Bound]) -> None:
        self.known: dict[int, Known] = {}
        self.warnings: list[str] = []
        self._refused: dict[tuple[str, str], list[StoredInstance]] = defaultdict(list)
        if bounds:
            self._match(store, bounds)

    def of(self, instance: StoredInstance) -> Known:
        return self.known.get(instance.id, _UNKNOWN)

    def _match(self, store: Reader, bounds: Sequence[Bound]) -> None:
        namesakes: dict[str, list[StoredInstance]] = defaultdict(list)
        for instance in store.instances():
            namesakes[_key(instance.name)].append(instance)
        rows: dict[tuple[str, str], list[Bound]] = defaultdict(list)
        for bound in bounds:
            name = _key(bound.name)
            if name in namesakes:
                rows[bound.source, name].append(bound)

        named = {instance.id for _, name in rows for instance in namesakes[name]}
        with_modes = {number for number in named if "modes" in store.content(number)}
        for (_, name), own in rows.items():
            self._share(list(dict.fromkeys(own)), namesakes[name], with_modes)
        for source, cause in self._refused:
            self._warn(source, cause)
        if namesakes and not rows:
            self.warnings.append("the bounds name none of these instances")

    def _share(
        self, rows: list[Bound], instances: list[StoredInstance], with_modes: set[int]
    ) -> None:
        """Takes one file's rows for a name, and the instances of that name."""
        fits = {own: [_fit(row, own, own.id in with_modes) for row in rows] for own in instances}
        for instance in instances:
            found = _bounds_for(instance, rows, fits)
            if isinstance(found, str):
                self._refused[rows[0].source, found].append(instance)
            else:
                self.known[instance.id] = _tightest([found, self.of(instance)])

    def _warn(self, source: str, cause: str) -> None:
        left = [own for own in self._refused[source, cause] if own.id not in self.known]
        named = ", ".join(own.path for own in left[:_MOST_NAMED])
        if len(left) > _MOST_NAMED:
            named += f" and {len(left) - _MOST_NAMED:,} more"
        if left:
            self.warnings.append(f"{source}: no bound for {named}: the row {cause}")


def _bounds_for(
    instance: StoredInstance, rows: list[Bound], fits: dict[StoredInstance, list[_Fit | str]]
) -> Known | str:
    """Or why it gets none. A row and an instance belong together if each fits the other best."""
    own = fits[instance]
    best = max((fit for fit in own if isinstance(fit, _Fit)), default=None)
    if best is None:
        return str(own[0])
    chosen = [k for k, fit in enumerate(own) if fit == best]
    others = [
        theirs for other, theirs in fits.items() if other.content_hash != instance.content_hash
    ]
    rivals = [theirs[k] for theirs in others for k in chosen]
    if any(isinstance(fit, _Fit) and fit >= best for fit in rivals):
        return "is ambiguous, as the name is also another instance's"

    known = _tightest(rows[k] for k in chosen)
    meant = {rows[k].content_hash or rows[k].place for k in chosen}
    contradict = len(chosen) > 1 and known.lower and known.upper and known.lower > known.upper
    if len(meant) > 1 or contradict:
        return "is ambiguous, as the name has rows that disagree"
    return known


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


def _fit(row: Bound, instance: StoredInstance, has_modes: bool) -> _Fit | str:
    """Or why the row means another instance."""
    if row.content_hash:
        is_same = row.content_hash == instance.content_hash
        return _Fit(same_content=True) if is_same else "is for other contents"
    if row.has_modes not in (None, has_modes):
        return f"is for a {'multi' if row.has_modes else 'single'}-mode instance"
    if has_modes and not row.has_modes and TWO_KINDS.fullmatch(_key(row.name)):
        return "may be for the single-mode instance: end its name in .mm if it is not"
    if row.critical_path not in (None, instance.critical_path):
        return "has another critical path"
    shared, distance = _common_folders(row.place, instance)
    if row.place and not shared and not row.critical_path:
        return f"is for the set {row.place!r}, and no folder is named so"
    if row.upper and row.upper < instance.critical_path:
        return "has a makespan below the critical path"
    return _Fit(False, shared, -distance, bool(row.critical_path))


def _common_folders(place: str, instance: StoredInstance) -> tuple[int, int]:
    """Points for the folders of `place` that lie above the instance, and how far the last does."""
    theirs = _folder_words(place)
    ours = _folder_words(instance.folder)
    if not theirs:
        return 0, 0
    if theirs[0] in ours:
        distance = ours.index(theirs[0])
        shared = list(takewhile(lambda pair: pair[0] == pair[1], zip(theirs, ours[distance:])))
        return _IN_A_FOLDER * len(shared), distance
    # A name such as j1201_1 or RG300_7 holds its set's.
    holds_set = re.match(rf"{re.escape(theirs[0])}(\d+_|_)\d", instance.name.casefold())
    points = _IN_THE_NAME if holds_set else 0
    return points, 0


def _folder_words(path: str) -> list[str]:
    """From the innermost folder outwards, without suffixes and punctuation."""
    stems = [re.sub(r"\.(sm|mm|zip|tgz|tar|gz)\b", "", part) for part in path.casefold().split("/")]
    words = [re.sub(r"[\W_]", "", stem) for stem in reversed(stems)]
    return list(filter(None, words))
