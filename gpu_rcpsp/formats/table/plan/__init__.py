"""A table's rows of work and their links, with all times as whole numbers of one unit."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

from ....errors import InputError, InstanceError
from ....model.arguments import Arguments
from ....model.calendar import Calendar
from ....model.instance import Instance
from ....model.limits import check_activities, check_modes
from ....model.parts.links import TO_FINISH, TURNED_ROUND, link_table, turned_round
from ....model.working_time import ALWAYS
from ...planning.projection import Projection
from ...planning.summary_links import Expansion, Link
from ...text import blame
from ..columns.axis import Axis
from ..columns.durations import Durations
from ..grid import Grid
from ..network import WrittenLink
from ..values.spans import Scale, Span
from .elapsed import on_timeline


class Written(NamedTuple):
    """A table's times and links as it gives them, by index in `Grid.rows` unless said otherwise."""

    grid: Grid
    ids: list[str]
    durations: Durations
    links: list[WrittenLink]
    releases: list[tuple[int, Span]]
    capacity_times: list[Span]  # of `Grid.capacity_rows`
    left_out: set[int]
    axis: Axis
    delayed: frozenset[int] = frozenset()  # the activities that resources may hold up


class Plan:
    """What the table comes to if the rows in `below` are its summaries.

    Several plans may be tried for a table, so each keeps its own `notes`.
    """

    def __init__(self, written: Written, below: Mapping[int, list[int]]) -> None:
        grid = written.grid
        self.grid = grid
        self.written = written
        self.notes: list[str] = []
        self._below = below
        self.left_out = _with_their_kin(written.left_out, below)
        self.work = [j for j in range(len(grid.rows)) if j not in below and j not in self.left_out]
        if not self.work:
            raise InstanceError("there are no activities: every row is a summary or left out")
        check_activities(len(self.work))
        check_modes(len(self.work), max(len(grid.modes[j]) for j in self.work), 0)
        self.number = {j: i for i, j in enumerate(self.work)}  # as an activity
        self.summaries = {
            j: [i for i in rows if i in self.number]
            for j, rows in below.items()
            if j not in self.left_out
        }

        spans = self._durations_of_work()
        links = [link for link in written.links if self.left_out.isdisjoint(link[:2])]
        releases = [(j, span) for j, span in written.releases if j not in self.left_out]
        all_spans = [*spans.values(), *written.capacity_times]
        all_spans += [span for link in links for span in link.lag.spans]
        all_spans += [span for _, span in releases]
        self.scale = Scale(all_spans, grid.options.minutes, self.notes)
        # By index in `Grid.mode_rows`.
        self.durations = {
            i: self._whole(span, f"row {grid.mode_rows[i][0]}", "the duration")
            for i, span in spans.items()
        }
        self._calendar = self._calendar_if_elapsed(links)
        self.projection: Projection | None = None
        self._given_releases = self._releases_of_work(releases)
        self.capacity_times = self._capacity_times()
        in_units = [own for link in links for own in self._links_for(link)]
        self.expansion = Expansion(written.ids, in_units, self.summaries, self._place_of)
        self.expansion.settle(self)

    def take_links(self, links: list[Link]) -> None:
        """It keeps them by the numbers of their activities."""
        number = self.number
        self.links = [
            link._replace(before=number[link.before], after=number[link.after]) for link in links
        ]
        self.releases = [self._given_releases[j] for j in self.work]
        if self._calendar:
            self._convert_elapsed_time(self._calendar)
        vars(self).pop("without_resources", None)

    def with_releases(self, more: Mapping[int, Span]) -> Plan:
        releases = [*self.written.releases, *more.items()]
        return Plan(self.written._replace(releases=releases), self._below)

    def with_delayed(self, activities: Iterable[int]) -> Plan:
        return Plan(self.written._replace(delayed=frozenset(activities)), self._below)

    def arguments(self) -> Arguments:
        """Those of an `Instance`, but for its resources."""
        grid = self.grid
        links = self.links
        names = grid.column(grid.one("name"))
        return Arguments(
            modes=[len(grid.modes[j]) for j in self.work],
            durations=list(self.durations.values()),
            precedences=[(link.before, link.after) for link in links if link.is_plain],
            links=[link[:4] for link in links if not link.is_plain and not link.is_maximal],
            max_lags=turned_round(link_table(link[:4] for link in links if link.is_maximal)),
            releases=self.releases,
            ids=[self.written.ids[j] for j in self.work],
            names=[names[j] for j in self.work],
            unit=self.scale.unit,
        )

    def estimates(self) -> Arguments:
        """They may be fractions of the unit. One without a unit is in its row's."""
        estimates = self.written.durations.estimates
        if not estimates:
            return Arguments()

        def in_units(i: int) -> list[float]:
            estimate = estimates[i]
            if estimate.likely.is_elapsed:
                return [self.durations[i] for _ in estimate]
            spans = (Span(span.amount, span.unit or estimate.likely.unit) for span in estimate)
            return [float(self.scale.exact(span)) for span in spans]

        return Arguments(estimates=list(map(in_units, self.durations)))

    @cached_property
    def without_resources(self) -> Instance:
        return Instance(**self.arguments())

    @cached_property
    def has_exact_times(self) -> bool:
        """Whether no schedule beats `start_of`. A longer mode may, if a link holds its finish."""
        has_modes = len(self.durations) > len(self.work)
        return not has_modes or not any(link.kind & TO_FINISH for link in self.links)

    def start_of(self, j: int) -> int:
        """A row's earliest start, in the shortest modes and without regard to resources."""
        heads = self.without_resources.heads
        return min((int(heads[self.number[i]]) for i in self.summaries.get(j, [j])), default=0)

    def finish_of(self, j: int) -> int:
        project = self.without_resources
        activities = [self.number[i] for i in self.summaries.get(j, [j])]
        return max((int(project.heads[i] + project.durations[i]) for i in activities), default=0)

    def _place_of(self, j: int) -> str:
        return f"row {self.grid.rows[j][0]}"

    def _durations_of_work(self) -> dict[int, Span]:
        grid = self.grid
        modes = [i for j in self.work for i in grid.modes[j]]
        grid.sorted.refuse_lost_cells(
            grid.having("duration"), {grid.mode_rows[i][0] for i in modes}
        )
        spans, faults, _ = self.written.durations
        for i in modes:
            if i in faults:
                raise faults[i]
        return {i: spans[i] for i in modes}

    def _calendar_if_elapsed(self, links: list[WrittenLink]) -> Calendar | None:
        grid = self.grid
        spans = self.written.durations.spans
        rows = [j for j in self.work if any(spans[i].is_elapsed for i in grid.modes[j])]
        for j in rows:
            if len(grid.modes[j]) > 1:
                raise InstanceError(f"{self._place_of(j)}: modes must be in working time")
        places = [self._place_of(j) for j in rows]
        places += [link.place for link in links if link.lag.least.is_elapsed]
        if not places:
            return None
        with blame(places[0], InstanceError):
            return self.written.axis.calendar_for_elapsed_time(self.scale.unit)

    def _convert_elapsed_time(self, calendar: Calendar) -> None:
        spans = self.written.durations.spans
        modes = [self.grid.modes[j] for j in self.work]
        durations = [
            spans[own[0]] if spans[own[0]].is_elapsed else min(self.durations[i] for i in own)
            for own in modes
        ]
        ids = [self.written.ids[j] for j in self.work]
        minimal = [link for link in self.links if not link.is_maximal]
        projection = on_timeline(
            calendar, ids, durations, self.releases, minimal, self.written.delayed
        )
        for own, duration in zip(modes, projection.durations):
            if spans[own[0]].is_elapsed:
                self.durations[own[0]] = duration
        self.links = projection.links + [link for link in self.links if link.is_maximal]
        self.projection = projection

    def _whole(self, span: Span, place: str, what: str) -> int:
        try:
            return self.scale(span, what)
        except InputError as cause:
            raise InstanceError(f"{place}: {cause}") from None

    def _links_for(self, link: WrittenLink) -> Iterator[Link]:
        """A maximal lag is a second link, in the opposite direction."""
        kind = link.kind or 0
        span, longest = link.lag
        if span.is_elapsed and not longest:
            yield Link(link.before, link.after, kind, span.elapsed_minutes, clock=ALWAYS)
            return
        if any(own.is_elapsed for own in link.lag.spans):
            raise InstanceError(f"{link.place}: a range of lags must be in working time")
        least = self._whole(span, link.place, "the lag") if span.amount else 0
        yield Link(link.before, link.after, kind, least)
        if longest:
            most = self._whole(longest, link.place, "the lag")
            if most < least:
                raise InstanceError(f"{link.place}: the range of lags {least}..{most} is empty")
            yield Link(link.after, link.before, int(TURNED_ROUND[kind]), -most, is_maximal=True)

    def _releases_of_work(self, releases: Iterable[tuple[int, Span]]) -> dict[int, int]:
        """No row may start before a summary that it belongs to."""
        earliest = dict.fromkeys(self.work, 0)
        for j, span in releases:
            time = self._whole(span, self._place_of(j), "the release")
            for i in self.summaries.get(j, [j]) if time else ():
                earliest[i] = max(earliest[i], time)
        return earliest

    def _capacity_times(self) -> list[int]:
        first_row: dict[int, int] = {}
        for span, (row, _) in zip(self.written.capacity_times, self.grid.capacity_rows):
            time = self._whole(span, f"row {row}", "the time")
            if first_row.setdefault(time, row) != row:
                raise InstanceError(
                    f"row {row}: row {first_row[time]} gave the capacities from time {time}; "
                    "a change needs its own time in a 'release' column"
                )
        return list(first_row)


def _with_their_kin(left_out: set[int], below: Mapping[int, list[int]]) -> set[int]:
    """A summary's members go with it, and it goes with the last of them."""
    rows = left_out.union(*(below[j] for j in left_out if j in below))
    for j, under in below.items() if rows else ():
        members = [i for i in under if i not in below]
        if members and rows.issuperset(members):
            rows.add(j)
    return rows
