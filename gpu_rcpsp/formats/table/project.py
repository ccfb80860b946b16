"""A user's own project: one row per activity. Every column is used, or named as ignored."""

from collections.abc import Iterable
from itertools import islice
from typing import NamedTuple

from ...errors import InputError, InstanceError
from ...model.arguments import Arguments
from ...model.limits import MAX_CAPACITY_CHANGES
from . import headings, outline
from .cells import NOTHING, count_filled
from .grid import Grid, find, listing
from .network import Network, WrittenLink
from .options import ReadOptions
from .outline import Link
from .resources.amounts import ModeRow, tabulate
from .resources.columns import Resource, find_resources
from .sheet import SEPARATORS, Row, Sheet, Source, at, records
from .times import Scale, Span, read_date, read_span, unit_named

_NEEDED = "a table needs the columns id (or name), duration and predecessors"
_DATE_SERIALS = range(36_526, 73_051)  # the years 2000 to 2099
_FIRST_ROWS = 9  # among which a header is looked for, to show it in an error
_SETTLE = "--column HEADING=ROLE says what a column is"


def recognises(head: Source, options: ReadOptions) -> bool:
    """A table of results may have names and durations too, but it has no links."""
    sheet = find(head, options)
    if sheet is None:
        return False
    results = [title for title in sheet.header if title.casefold() in ("start", "makespan")]
    is_settled = all(headings.is_settled(title, options.columns or {}) for title in results)
    return _has_links(sheet) or is_settled


def _has_links(sheet: Sheet) -> bool:
    return any(role in sheet.columns for role in headings.LINKS)


def what_is_lacking(head: Source, options: ReadOptions) -> str | None:
    """For what has columns but is not recognised: the headings found and those needed."""
    sheet = find(head, options)
    if sheet:
        header = sheet.header
        cause = "it has start times but no links, as a schedule does"
    else:
        separators = SEPARATORS if isinstance(head, str) else [""]
        header = max((_likely_header(head, separator) for separator in separators), key=len)
        cause = "no row has known headings"
    if len(header) < 2 or not "".join(header[:50]).isprintable():
        return None
    return f"{cause}: found {listing(header)}, but {_NEEDED}; {_SETTLE}"


def _likely_header(head: Source, separator: str) -> list[str]:
    """The first row if it has several headings, and else the fullest of the first few."""
    try:
        rows = [cells for _, cells in islice(records(head, separator, False), _FIRST_ROWS)]
    except InputError:
        return []
    if rows and count_filled(rows[0]) >= 2:
        return rows[0]
    return max(rows, key=count_filled, default=[])


def parse(source: Source, options: ReadOptions, notes: list[str]) -> Arguments:
    grid = _grid_of(source, options, notes)
    durations, faults = _durations(grid)
    network = Network(grid, durations)
    resources = find_resources(grid, network.are_ids)
    summaries = outline.find_summaries(grid, network.ids, _rows_with_demands(grid, resources))
    work = [j for j in range(len(grid.rows)) if j not in summaries]
    work_modes = [(j, i) for j in work for i in grid.modes[j]]
    for _, i in work_modes:
        if i in faults:
            raise faults[i]

    times = _in_one_unit(grid, {i: durations[i] for _, i in work_modes}, network.links())
    links = _between_activities(outline.expand(grid, times.links, summaries, network.ids), work)
    releases = outline.pass_on_releases(times.releases, summaries)
    modes = [ModeRow(j, i, network.ids[j], times.durations[i]) for j, i in work_modes]
    amounts = tabulate(grid, resources, times.capacity_times, modes)
    names = grid.column(grid.one("name"))
    _name_the_ignored(grid)
    return amounts | Arguments(
        modes=[len(grid.modes[j]) for j in work],
        durations=[mode.duration for mode in modes],
        precedences=[(link.before, link.after) for link in links if link.is_plain],
        links=[link for link in links if not link.is_plain],
        releases=[releases[j] for j in work],
        ids=[network.ids[j] for j in work],
        names=[names[j] for j in work],
        unit=times.unit,
    )


def _grid_of(source: Source, options: ReadOptions, notes: list[str]) -> Grid:
    sheet = find(source, options)
    if sheet is None or "duration" not in sheet.columns:
        found = f"found {listing(sheet.header)}, but " if sheet else ""
        raise InstanceError(f"the header has no 'duration' column: {found}{_NEEDED}; {_SETTLE}")
    grid = Grid(sheet, options, notes)
    if not grid.rows:
        raise InstanceError("there are no activities")
    return grid


def _rows_with_demands(grid: Grid, resources: list[Resource]) -> set[int]:
    demanding = {i for resource in resources for i, amount in resource.demands.items() if amount}
    return {j for j, own in enumerate(grid.modes) if demanding.intersection(own)}


def _between_activities(links: Iterable[Link], work: list[int]) -> list[Link]:
    """Activities are numbered without the summary rows."""
    number = {j: i for i, j in enumerate(work)}
    return [Link(number[before], number[after], kind, lag) for before, after, kind, lag in links]


class _Times(NamedTuple):
    """All of a table's times, as whole numbers of one unit."""

    unit: str
    durations: dict[int, int]  # by index in `Grid.mode_rows`
    releases: list[int]  # of `Grid.rows`
    capacity_times: list[int]  # of `Grid.capacity_rows`
    links: list[Link]


def _in_one_unit(grid: Grid, durations: dict[int, Span], links: list[WrittenLink]) -> _Times:
    releases = _releases(grid, grid.rows)
    changes = _releases(grid, grid.capacity_rows)
    spans = [*durations.values(), *(link.lag for link in links), *releases, *changes]
    scale = Scale(spans, grid.options.minutes, grid.notes)

    def scaled(span: Span, row: int, what: str) -> int:
        try:
            return scale(span, what)
        except InputError as cause:
            raise InstanceError(f"row {row}: {cause}") from None

    lengths = {
        i: scaled(span, grid.mode_rows[i][0], "the duration") for i, span in durations.items()
    }
    earliest = [scaled(span, row, "the release") for span, (row, _) in zip(releases, grid.rows)]
    times = [scaled(span, row, "the time") for span, (row, _) in zip(changes, grid.capacity_rows)]
    _check_distinct(times, grid.capacity_rows)
    lagged = [
        Link(link.before, link.after, link.kind or 0, scaled(link.lag, link.row, "the lag"))
        for link in links
    ]
    return _Times(scale.unit, lengths, earliest, times, lagged)


def _durations(grid: Grid) -> tuple[list[Span], dict[int, InstanceError]]:
    """Of each mode. With the rows that have none, which only a summary may be."""
    k = grid.one("duration") or 0
    spans = []
    faults = {}
    default = grid.unit_of(k)
    minutes = grid.options.minutes
    units = grid.one("unit")
    for j, (row, cells) in enumerate(grid.mode_rows):
        word = "" if units is None else cells[units]
        try:
            with at(row):
                unit = default if word.casefold() in NOTHING else unit_named(word)
                if unit is None:
                    raise InputError(f"the unit {word[:40]!r} is none of {', '.join(minutes)}")
                span = read_span(cells[k], "the duration", minutes, unit)
                if span.amount < 0:
                    raise InputError(f"the duration {cells[k]!r} is negative")
        except InstanceError as cause:
            span = Span(0)
            faults[j] = cause
        spans.append(span)
    return spans, faults


def _releases(grid: Grid, rows: list[Row]) -> list[Span]:
    k = grid.one("release")
    if k is None:
        return [Span(0)] * len(rows)
    unit = grid.unit_of(k)
    minutes = grid.options.minutes
    calendar = grid.options.calendar("days")

    def release(cell: str) -> Span:
        if cell.casefold() in NOTHING:
            return Span(0)
        day = read_date(cell)
        if day is not None:
            if not calendar:
                raise InputError(f"the release {cell!r} is a date: give --start-date")
            return Span(calendar.days_until(day), "days")
        span = read_span(cell, "the release", minutes, unit)
        if calendar and span.amount in _DATE_SERIALS:
            grid.notes.append(
                "took a release that looks like a spreadsheet's date number for a time"
            )
        if span.amount < 0:
            raise InputError(f"the release {cell!r} is negative")
        return span

    spans = []
    for row, cells in rows:
        with at(row):
            spans.append(release(cells[k]))
    return spans


def _check_distinct(times: list[int], rows: list[Row]) -> None:
    if len(times) > MAX_CAPACITY_CHANGES:
        raise InstanceError(f"the rows of capacities exceed the limit of {MAX_CAPACITY_CHANGES:,}")
    first: dict[int, int] = {}
    for time, (row, _) in zip(times, rows):
        if first.setdefault(time, row) != row:
            raise InstanceError(
                f"row {row}: row {first[time]} gave the capacities from time {time}; "
                "a change needs its own time in a 'release' column"
            )


def _name_the_ignored(grid: Grid) -> None:
    ignored = [grid.header[k] for k in grid.having("", "ignore") if not grid.settled[k]]
    if any(ignored):
        grid.notes.append(f"ignored the columns {listing(ignored, 60)} (see --column)")
    if not grid.having(*headings.LINKS) and any(map(headings.holds_results, ignored)):
        grid.notes.append("there is no 'predecessors' column, so no activity waits for another")
