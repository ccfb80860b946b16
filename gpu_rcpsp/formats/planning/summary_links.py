"""A summary is no work, so its links pass to its members."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple, Protocol

from ...errors import InstanceError
from ...model.limits import check_arcs
from ...model.parts.links import FROM_START, TO_FINISH
from ...model.working_time import WorkingTime

_MOST_CHOOSING_ROUNDS = 20  # Each settles one more in a chain of links between summaries' ends.


class Link(NamedTuple):
    before: int
    after: int
    kind: int  # its place in TYPES
    lag: int
    is_maximal: bool = False  # It stands for a maximal lag in the opposite direction.
    clock: WorkingTime | None = None  # in whose minutes the lag counts, unless it is the project's

    @property
    def is_plain(self) -> bool:
        """Whether it runs from a finish to a start, without a lag."""
        return not self.kind and not self.lag and not self.is_maximal


class End(NamedTuple):
    """The start or the finish of a summary."""

    summary: int
    is_finish: bool


class Network(Protocol):
    """Rows of work, with the earliest times that their links give."""

    def take_links(self, links: list[Link]) -> None: ...
    def start_of(self, j: int) -> int: ...
    def finish_of(self, j: int) -> int: ...


class Expansion:
    """A link to a summary's start, or from its finish, holds for all its members.

    One from its start holds for the member that starts first, and one to its finish for the member
    that finishes last. Where the links do not tell which that is, the end is open.
    """

    def __init__(
        self,
        ids: Sequence[str],
        links: list[Link],
        members: Mapping[int, list[int]],
        place_of: Callable[[int], str],
    ) -> None:
        """`place_of` tells where in the file a row is."""
        self._place_of = place_of
        self._ids = ids
        self._links = links
        self._members = members
        ends = {End(link.before, False) for link in links if link.kind & FROM_START}
        ends |= {End(link.after, True) for link in links if link.kind & TO_FINISH}
        self._outermost = {end: self._candidates(end) for end in ends if end.summary in members}
        self._open = {end: rows for end, rows in sorted(self._outermost.items()) if len(rows) > 1}
        self.chosen: dict[End, int] = {}  # the member that stands for each open end

    def settle(self, network: Network) -> None:
        """Gives it the links between its rows.

        An open end goes to the member that can start first, or must finish last, until that stays
        the same.
        """
        network.take_links(list(self._expanded()))
        for _ in range(_MOST_CHOOSING_ROUNDS):
            chosen = {
                end: max(rows, key=network.finish_of)
                if end.is_finish
                else min(rows, key=network.start_of)
                for end, rows in self._open.items()
            }
            if chosen == self.chosen:
                return
            self.chosen = chosen
            network.take_links(list(self._expanded()))

    def choices(self, has_demands: bool) -> Iterator[tuple[str, bool]]:
        """Each open end's member in words, and whether that choice may cost time."""
        for end, member in self.chosen.items():
            which = "to the finish" if end.is_finish else "from the start"
            place = "last" if end.is_finish else "first"
            message = (
                f"the link {which} of the summary {self._ids[end.summary]!r} is put on "
                f"{self._ids[member]!r}, which is its {place} member by the links alone"
            )
            if end.is_finish or has_demands:
                yield f"{message}: a shorter schedule may have another one {place}", True
            else:
                yield message, False

    def _expanded(self) -> Iterator[Link]:
        """Those at an open end that has no member chosen are left out."""

        def stand_ins(end: End, is_for_one: bool) -> list[int]:
            if end.summary not in self._members:
                return [end.summary]
            if not self._members[end.summary]:
                raise self._error(end.summary, "has links but no members", end.summary)
            if not is_for_one:
                return self._members[end.summary]
            if end in self._open:
                return [self.chosen[end]] if end in self.chosen else []
            return self._outermost[end]

        count = 0
        for link in self._links:
            before, after, kind, *_ = link
            if before not in self._members and after not in self._members:
                count += 1
                yield link
                continue
            firsts = stand_ins(End(before, False), bool(kind & FROM_START))
            seconds = stand_ins(End(after, True), bool(kind & TO_FINISH))
            self._check_not_own(link, firsts, seconds)
            count += len(firsts) * len(seconds)
            check_arcs(count)
            yield from (link._replace(before=a, after=b) for a in firsts for b in seconds)

    def _candidates(self, end: End) -> list[int]:
        """The members that no link within the summary keeps from being the first, or the last."""
        members = self._members[end.summary]
        own = set(members)

        def is_within(j: int) -> bool:
            return j != end.summary and own.issuperset(self._members.get(j, [j]))

        covered: set[int] = set()
        for before, after, kind, lag, *_ in self._links:
            keeps_order = lag >= 0 and not kind & (FROM_START if end.is_finish else TO_FINISH)
            if keeps_order and is_within(before) and is_within(after):
                inner = before if end.is_finish else after
                covered.update(self._members.get(inner, [inner]))
        return [j for j in members if j not in covered] or members

    def _check_not_own(self, link: Link, firsts: list[int], seconds: list[int]) -> None:
        if not set(firsts).isdisjoint(seconds):
            summary, row = sorted(link[:2], key=lambda j: -len(self._members.get(j, ())))
            cause = f"is linked with its own member {self._ids[row]!r}, which would wait for itself"
            raise self._error(summary, cause, row)

    def _error(self, summary: int, cause: str, row: int) -> InstanceError:
        return InstanceError(
            f"{self._place_of(row)}: the summary row {self._ids[summary]!r} {cause}"
        )
