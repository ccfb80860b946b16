"""A user's own project: one row per activity, one column per resource."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from ...errors import InputError, InstanceError
from ...model.instance import Instance
from ...model.limits import check_size
from .links import Links, plain_ids
from .sheet import Sheet, find_sheet, whole

_ROLES = {
    "id": ("id", "activityid", "taskid", "jobid", "no", "nr", "#", "code", "activity", "task"),
    "name": ("name", "activityname", "taskname", "activity", "task", "description"),
    "duration": ("duration", "durations", "dur"),
    "predecessor": ("predecessors", "predecessor", "preds", "pred", "dependson", "dependencies"),
    "successor": ("successors", "successor"),
}
_CAPACITY = re.compile(r"(capacity|capacities|availability|available):?", re.IGNORECASE)
_TOTAL = re.compile(r"(grand )?totals?:?", re.IGNORECASE)
_NUMERIC = re.compile(r"[-+.,\s]*\d[\d.,\s'eE+]*")

Row = tuple[int, list[str]]


def _find(text: str) -> Sheet | None:
    def enough(roles: set[str]) -> bool:
        described = len(roles & {"id", "name", "predecessor", "successor"})
        # Without durations it is still a project, and deserves an error that says so.
        return described > 0 if "duration" in roles else described > 1 and "predecessor" in roles

    return find_sheet(text, _ROLES, enough)


def recognises(head: str) -> bool:
    """A table of results may have names and durations too, but it has no links."""
    if (sheet := _find(head)) is None:
        return False
    has_results = {"makespan", "start"} & set(map(str.casefold, sheet.header))
    return _has_links(sheet) or not has_results


def _has_links(sheet: Sheet) -> bool:
    return "predecessor" in sheet.columns or "successor" in sheet.columns


def parse(text: str, name: str, path: str, capacities: Mapping[str, int], strict: bool) -> Instance:
    sheet = _find(text)
    if sheet is None or "duration" not in sheet.columns:
        raise InstanceError("the header has no 'duration' column")
    columns = sheet.columns
    id_column = columns.get("id", columns.get("name"))
    if id_column is None:
        raise InstanceError(f"row {sheet.header_row}: the header has no 'id' column")
    rows, capacity_row = _split_rows(sheet)
    limits = _capacities(sheet, rows, capacity_row, capacities)
    resources = [sheet.header[k] for k in limits]
    for resource in capacities if strict else ():
        if resource.strip().casefold() not in map(str.casefold, resources):
            raise InstanceError(
                f"a capacity is given for {resource!r}, which is not a resource column"
            )
    ids = plain_ids([cells[id_column] for _, cells in rows])
    links = Links(ids, any("," in cells[columns["duration"]] for _, cells in rows))

    first_row: dict[str, int] = {}
    for label, (number, _) in zip(ids, rows):
        with _at(number):
            if not label:
                raise InputError("the id is empty")
            if _TOTAL.fullmatch(label):
                raise InputError("a row of totals is not an activity: remove it, or rename its id")
            if first_row.setdefault(label, number) != number:
                raise InputError(f"the id {label!r} is repeated from row {first_row[label]}")

    durations, demands, arcs = [], [], []
    for j, (number, cells) in enumerate(rows):
        with _at(number):
            durations.append(_amount(cells[columns["duration"]], "the duration"))
            demands.append([_demand(cells[k], sheet.header[k]) for k in limits])
            for demand, (k, capacity) in zip(demands[-1], limits.items()):
                if durations[-1] and demand > capacity:
                    raise InputError(
                        f"activity {ids[j]} has a demand of {demand} for resource "
                        f"{sheet.header[k]}, above its capacity of {capacity}"
                    )
            if "predecessor" in columns:
                arcs += [
                    (i, j) for i in links.resolve(cells[columns["predecessor"]], "predecessor")
                ]
            if "successor" in columns:
                arcs += [(j, i) for i in links.resolve(cells[columns["successor"]], "successor")]
    return Instance(
        durations,
        demands,
        list(limits.values()),
        arcs,
        ids=ids,
        names=[cells[columns["name"]] for _, cells in rows] if "name" in columns else None,
        resources=resources,
        name=name,
        path=path,
    )


@contextmanager
def _at(row: int) -> Iterator[None]:
    try:
        yield
    except InputError as cause:
        raise InstanceError(f"row {row}: {cause}") from None


def _amount(cell: str, what: str) -> int:
    if (value := whole(cell, what)) < 0:
        raise InputError(f"{what} {cell!r} is negative")
    return value


def _demand(cell: str, resource: str) -> int:
    return 0 if cell in ("", "-") else _amount(cell, f"the demand for {resource}")


def _gives_capacities(sheet: Sheet, cells: list[str]) -> bool:
    own = {role: cells[k] for role, k in sheet.columns.items()}
    if not any(map(_CAPACITY.fullmatch, own.values())) or re.search("[1-9]", own["duration"]):
        return False
    if not own["duration"]:
        return True
    # A milestone may well be called "Available". It has links, or else uses no resource.
    links = own.get("predecessor", "") + own.get("successor", "")
    amounts = (cell for k, cell in enumerate(cells) if k not in sheet.columns.values())
    return not links.strip("-0.,") and any(re.search("[1-9]", cell) for cell in amounts)


def _split_rows(sheet: Sheet) -> tuple[list[Row], Row | None]:
    """The activities' rows, and the row of capacities if there is one."""
    rows: list[Row] = []
    capacity_row = None
    for number, cells in sheet.rows():
        if _gives_capacities(sheet, cells):
            if capacity_row:
                raise InstanceError(f"row {number}: row {capacity_row[0]} gave the capacities")
            capacity_row = number, cells
        else:
            rows.append((number, cells))
            check_size(len(rows), 0)
    return rows, capacity_row


def _capacities(
    sheet: Sheet, rows: list[Row], capacity_row: Row | None, given: Mapping[str, int]
) -> dict[int, int]:
    """The capacity of each resource column. Columns of notes are passed over."""
    given = {resource.strip().casefold(): capacity for resource, capacity in given.items()}
    limits, seen = {}, {sheet.header[k].casefold() for k in sheet.columns.values()}
    for k, heading in enumerate(sheet.header):
        if k in sheet.columns.values():
            continue
        filled = [cells[k] for _, cells in rows if cells[k]]
        is_numeric = 2 * sum(bool(_NUMERIC.fullmatch(cell)) for cell in filled) > len(filled)
        place = f"row {sheet.header_row}, column {k + 1}"
        if heading and heading.casefold() in seen:
            raise InstanceError(f"{place}: the heading {heading!r} is repeated")
        seen.add(heading.casefold())
        if filled and not heading:
            raise InstanceError(f"{place}: the column holds {filled[0][:40]!r} but has no heading")
        if heading.casefold() in given:
            limits[k] = given[heading.casefold()]
        elif (
            capacity_row
            and capacity_row[1][k]
            and (is_numeric or _NUMERIC.fullmatch(capacity_row[1][k]))
        ):
            with _at(capacity_row[0]):
                limits[k] = _amount(capacity_row[1][k], f"the capacity of {heading}")
        elif is_numeric:
            raise InstanceError(
                f"{place}: the resource {heading!r} has no capacity: add a row with the id "
                f"'capacity', give --capacity '{heading}=N', or remove the column"
            )
        elif filled and not _has_links(sheet):
            raise InstanceError(
                f"{place}: there is no 'predecessors' column; rename {heading!r} if it is that"
            )
        check_size(0, len(limits))
    return limits
