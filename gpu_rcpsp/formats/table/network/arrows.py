"""A network with its activities on the arrows: each leads from one event to another."""

import re
from graphlib import CycleError, TopologicalSorter

from ....model.limits import check_arcs
from ...account import column_option
from ..grid import Grid
from ..ids import plain_ids

_EVENT = r"(\d{1,9}|[^\W\d])"
_PAIR = re.compile(rf"\(?{_EVENT} ?(?:[-–—→,]|->|to) ?{_EVENT}\)?")


def links_by_events(grid: Grid, ids: list[str]) -> list[tuple[int, int]]:
    """Pairs of rows, if two columns or else the ids give events that form a network."""
    columns = grid.about("from")[:1] + grid.about("to")[:1]
    if len(columns) == 2:
        events = list(zip(*(plain_ids(grid.column(k)) for k in columns)))
        links = _links(events) if all(map(all, events)) else []
        for column in columns if links else ():
            grid.use(column)
        return links

    k = grid.one("id") if grid.having("id") else grid.one("name")
    pairs = [_PAIR.fullmatch(label) for label in ids]
    if k is None or grid.settled[k] or not all(pairs):
        return []
    links = _links([(pair[1], pair[2]) for pair in pairs if pair])
    if links:
        grid.doubts.append(
            f"took ids such as {ids[0]!r} for the events at an arrow's ends, which give the links: "
            f"if they are not, give {column_option(grid.header[k], 'id')}"
        )
    return links


def _links(events: list[tuple[str, ...]]) -> list[tuple[int, int]]:
    network: TopologicalSorter[str] = TopologicalSorter()
    ending_at: dict[str, list[int]] = {}
    for j, (tail, head) in enumerate(events):
        network.add(head, tail)
        ending_at.setdefault(head, []).append(j)
    try:
        network.prepare()
    except CycleError:
        return []
    check_arcs(sum(len(ending_at.get(tail, [])) for tail, _ in events))
    return [(i, j) for j, (tail, _) in enumerate(events) for i in ending_at.get(tail, [])]
