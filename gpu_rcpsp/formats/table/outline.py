"""Summary rows, which are no work: their links and release times pass to their members."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...errors import InstanceError
from ...model.limits import check_arcs
from ...model.parts.links import FROM_START, TO_FINISH
from .cells import LONGEST_PHRASE, YES, count_filled, whole
from .grid import Grid, listing
from .sheet import at

_DEEPEST = 100


class Link(NamedTuple):
    before: int
    after: int
    kind: int  # its place in TYPES
    lag: int

    @property
    def is_plain(self) -> bool:
        """Whether it runs from a finish to a start, without a lag."""
        return not self.kind and not self.lag


def find_summaries(grid: Grid, ids: Sequence[str], busy: set[int]) -> dict[int, list[int]]:
    """For each summary row, the rows of work under it at any depth. `busy` rows have demands."""
    flags = [cell.casefold() in {*YES, "1"} for cell in grid.column(grid.one("summary"))]
    level = grid.one("level")
    label = grid.one("id")
    below: dict[int, list[int]] = {}
    if level is not None and grid.filled(level):
        below = _by_level(grid, level)
    else:
        for k in grid.having("wbs"):
            below = below or _by_code(grid.column(k))
        if not below and label is not None and not grid.settled[label]:
            below = {j: own for j, own in _by_code(ids).items() if j not in busy or flags[j]}
    if not below and any(flags):
        flagged = [j for j, flag in enumerate(flags) if flag]
        for j, end in zip(flagged, [*flagged[1:], len(flags)]):
            if end == j + 1 < len(flags):
                raise InstanceError(
                    f"row {grid.rows[j][0]}: the summary row {ids[j]!r} is followed by another, so "
                    "its members are unknown: export the outline level or the WBS too"
                )
            below[j] = list(range(j + 1, end))
        grid.notes.append("took the rows up to the next summary row for a summary's members")
    below = {j: [] for j, flag in enumerate(flags) if flag} | below
    if below:
        grid.notes.append(
            f"summary rows, which are no work: {listing([ids[j] for j in sorted(below)])}"
        )
    unused = [ids[j] for j in sorted(busy & set(below))]
    if unused:
        grid.notes.append(f"the resources of the summary rows {listing(unused)} are NOT applied")
    return {j: [i for i in members if i not in below] for j, members in below.items()}


def _by_level(grid: Grid, k: int) -> dict[int, list[int]]:
    below: dict[int, list[int]] = {}
    above: list[tuple[int, int]] = []
    for j, (row, cells) in enumerate(grid.rows):
        with at(row):
            level = whole(cells[k], "the outline level")
            above = [entry for entry in above if entry[0] < level]
            if len(above) > _DEEPEST:
                raise InstanceError(f"the outline exceeds the limit of {_DEEPEST} levels")
        for _, parent in above:
            below.setdefault(parent, []).append(j)
        above.append((level, j))
    return below


def _by_code(codes: Sequence[str]) -> dict[int, list[int]]:
    bare = [
        re.sub(r"(\.0+)?\.?$", "", code) if len(code) < LONGEST_PHRASE else "" for code in codes
    ]
    index = {code: j for j, code in enumerate(bare) if code}
    below: dict[int, list[int]] = {}
    if len(index) < count_filled(bare):  # Primavera gives an activity its group's code.
        return below
    for j, code in enumerate(bare):
        parent = code.rpartition(".")[0]
        while parent:
            if parent in index:
                below.setdefault(index[parent], []).append(j)
            parent = parent.rpartition(".")[0]
    return below


def pass_on_releases(releases: list[int], members: dict[int, list[int]]) -> list[int]:
    """No row may start before a summary that it belongs to."""
    earliest = releases.copy()
    for summary, own in members.items():
        for j in own:
            earliest[j] = max(earliest[j], releases[summary])
    return earliest


def expand(
    grid: Grid, links: Sequence[Link], members: dict[int, list[int]], ids: Sequence[str]
) -> Iterator[Link]:
    """The links between rows of work that these come to.

    A summary starts with the earliest of its members, which no link can say. So a link from its
    start is put on each member that follows no other, and one to its finish on each last member.
    """

    def stand_ins(j: int, side: int, outermost: bool) -> list[int]:
        if j not in members:
            return [j]
        if not members[j]:
            raise InstanceError(
                f"row {grid.rows[j][0]}: the summary row {ids[j]!r} has links but no members"
            )
        if not outermost:
            return members[j]
        own = set(members[j])
        within = own | {i for i, theirs in members.items() if i != j and own.issuperset(theirs)}
        inner = {link[1 - side] for link in links if link[0] in within and link[1] in within}
        covered = {i for end in inner for i in members.get(end, [end])}
        found = [i for i in members[j] if i not in covered]
        if len(found) > 1:
            which = "from the start" if side == 0 else "to the finish"
            grid.notes.append(
                f"the link {which} of {ids[j]!r} is put on each of "
                f"{listing([ids[i] for i in found])}"
            )
        return found or members[j]

    count = 0
    for before, after, kind, lag in links:
        firsts = stand_ins(before, 0, bool(kind & FROM_START))
        seconds = stand_ins(after, 1, bool(kind & TO_FINISH))
        count += len(firsts) * len(seconds)
        check_arcs(count)
        yield from (Link(a, b, kind, lag) for a in firsts for b in seconds)
