"""A user's own project: one row per activity. Every column is used, or named as ignored."""

from ...errors import InputError, InstanceError
from ...model.arguments import Arguments
from ...model.limits import MAX_CAPACITY_CHANGES
from . import headings, outline
from .cells import NOTHING
from .grid import Grid, find, listing
from .network import Network
from .options import ReadOptions
from .resources import find_resources, tabulate
from .sheet import SEPARATORS, Row, Sheet, Source, at, records
from .times import Scale, Span, read_date, read_span, unit_named

_NEEDED = "a table needs the columns id (or name), duration and predecessors"
_DATE_SERIALS = range(36_526, 73_051)  # the years 2000 to 2099
_SETTLE = "--column HEADING=ROLE says what a column is"


def recognises(head: Source, options: ReadOptions) -> bool:
    """A table of results may have names and durations too, but it has no links."""
    if (sheet := find(head, options)) is None:
        return False
    results = [title for title in sheet.header if title.casefold() in ("start", "makespan")]
    is_settled = all(headings.is_settled(title, options.columns or {}) for title in results)
    return _has_links(sheet) or is_settled


def _has_links(sheet: Sheet) -> bool:
    return any(role in sheet.columns for role in headings.LINKS)


def what_is_lacking(head: Source, options: ReadOptions) -> str | None:
    """For what has columns but is not recognised: the headings found and those needed."""
    if sheet := find(head, options):
        header, cause = sheet.header, "it has start times but no links, as a schedule does"
    else:
        firsts = []
        for separator in SEPARATORS if isinstance(head, str) else [""]:
            try:
                rows = [cells for _, (_, cells) in zip(range(9), records(head, separator, False))]
            except InputError:
                continue
            firsts.append(
                max(rows, key=lambda cells: sum(map(bool, cells)), default=[])
                if not rows or sum(map(bool, rows[0])) < 2
                else rows[0]
            )
        header, cause = max(firsts, key=len, default=[]), "no row has known headings"
    if len(header) < 2 or not "".join(header[:50]).isprintable():
        return None
    return f"{cause}: found {listing(header)}, but {_NEEDED}; {_SETTLE}"


def parse(source: Source, options: ReadOptions, notes: list[str]) -> Arguments:
    """The arguments of an `Instance`."""
    sheet = find(source, options)
    if sheet is None or "duration" not in sheet.columns:
        found = f"found {listing(sheet.header)}, but " if sheet else ""
        raise InstanceError(f"the header has no 'duration' column: {found}{_NEEDED}; {_SETTLE}")
    grid = Grid(sheet, options, notes)
    if not grid.rows:
        raise InstanceError("there are no activities")
    spans, faults = _durations(grid)
    network = Network(grid, spans)
    resources = find_resources(grid, network.are_ids)
    demanding = {i for resource in resources for i, amount in resource.demands.items() if amount}
    busy = {j for j, own in enumerate(grid.modes) if demanding.intersection(own)}
    members = outline.find_summaries(grid, network.ids, busy)
    rows = [j for j in range(len(grid.rows)) if j not in members]
    modes = [i for j in rows for i in grid.modes[j]]
    for i in modes:
        if i in faults:
            raise faults[i]

    written = network.links()
    releases, changes = _releases(grid, grid.rows), _releases(grid, grid.capacity_rows)
    every = [*(spans[i] for i in modes), *(link.lag for link in written), *releases, *changes]
    scale = Scale(every, options.minutes, notes)

    def scaled(span: Span, row: int, what: str) -> int:
        try:
            return scale(span, what)
        except InputError as cause:
            raise InstanceError(f"row {row}: {cause}") from None

    durations = [scaled(spans[i], grid.mode_rows[i][0], "the duration") for i in modes]
    earliest = [scaled(span, row, "the release") for span, (row, _) in zip(releases, grid.rows)]
    for j, own in members.items():
        for i in own:
            earliest[i] = max(earliest[i], earliest[j])
    times = [scaled(span, row, "the time") for span, (row, _) in zip(changes, grid.capacity_rows)]
    _check_distinct(times, grid.capacity_rows)
    links = [(a, b, kind or 0, scaled(lag, row, "the lag")) for a, b, kind, lag, row, _ in written]
    index, names = {j: i for i, j in enumerate(rows)}, grid.column(grid.one("name"))
    links = [
        (index[a], index[b], kind, lag)
        for a, b, kind, lag in outline.expand(grid, links, members, network.ids)
    ]

    amounts = tabulate(grid, resources, times, rows, [bool(d) for d in durations], network.ids)
    _name_the_ignored(grid)
    return amounts | {
        "durations": durations,
        "precedences": [link[:2] for link in links if not any(link[2:])],
        "links": [link for link in links if any(link[2:])],
        "releases": [earliest[j] for j in rows],
        "ids": [network.ids[j] for j in rows],
        "names": [names[j] for j in rows],
        "unit": scale.unit,
    }


def _durations(grid: Grid) -> tuple[list[Span], dict[int, InstanceError]]:
    """Of each mode. With the rows that have none, which only a summary may be."""
    k, spans, faults = grid.one("duration") or 0, [], {}
    default, minutes = grid.unit_of(k), grid.options.minutes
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
            span, faults[j] = Span(0), cause
        spans.append(span)
    return spans, faults


def _releases(grid: Grid, rows: list[Row]) -> list[Span]:
    if (k := grid.one("release")) is None:
        return [Span(0)] * len(rows)
    spans, unit, minutes = [], grid.unit_of(k), grid.options.minutes
    calendar = grid.options.calendar("days")
    for row, cells in rows:
        with at(row):
            if cells[k].casefold() in NOTHING:
                spans.append(Span(0))
            elif (day := read_date(cells[k])) is None:
                spans.append(read_span(cells[k], "the release", minutes, unit))
                if calendar and spans[-1].amount in _DATE_SERIALS:
                    grid.notes.append(
                        "took a release that looks like a spreadsheet's date number for a time"
                    )
            elif calendar:
                spans.append(Span(calendar.days_until(day), "days"))
            else:
                raise InputError(f"the release {cells[k]!r} is a date: give --start-date")
            if spans[-1].amount < 0:
                raise InputError(f"the release {cells[k]!r} is negative")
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
