"""An activity's modes, as rows that repeat its id, or that leave it out below the first."""

from collections import Counter

from ...errors import InstanceError
from .cells import NOTHING
from .headings import LINKS
from .sheet import Row

# These belong to the activity, and not to one of its modes.
_SHARED = (*LINKS, "type", "lag", "release", "deadline", "summary", "level", "wbs")


def fold(rows: list[Row], roles: list[str], header: list[str]) -> tuple[list[Row], list[list[Row]]]:
    """A row for each activity, and the rows of each one's modes."""
    k = roles.index("mode")
    label = roles.index("id" if "id" in roles else "name")
    groups: dict[str, list[Row]] = {}
    owner = ""
    for number, cells in rows:
        owner = cells[label] or owner
        if not owner:
            raise InstanceError(f"row {number}: the {roles[label]} is empty")
        groups.setdefault(owner, []).append((number, cells))
    for owner, own in groups.items():
        written = [cells[k] for _, cells in own]
        ((commonest, count),) = Counter(written).most_common(1)
        if count > 1:
            number = max(number for number, cells in own if cells[k] == commonest)
            raise InstanceError(f"row {number}: activity {owner} repeats the mode {commonest!r}")
        if all(map(str.isdecimal, written)):
            own.sort(key=lambda row: int(row[1][k][:9]))
            if [int(cells[k][:9]) for _, cells in own] != list(range(1, len(own) + 1)):
                raise InstanceError(
                    f"row {own[-1][0]}: the modes of activity {owner} must be numbered from 1, "
                    f"without gaps, and not {', '.join(written)}"
                )
    return [_merged(own, roles, header, label) for own in groups.values()], list(groups.values())


def _merged(own: list[Row], roles: list[str], header: list[str], label: int) -> Row:
    merged = list(own[0][1])
    for k, role in enumerate(roles):
        filled = [
            row for row in own if row[1][k].casefold() not in NOTHING or (k == label and row[1][k])
        ]
        if filled and (role in _SHARED or role in ("id", "name")):
            merged[k] = filled[0][1][k]
        for number, cells in filled if role in _SHARED else ():
            if cells[k] != merged[k]:
                raise InstanceError(
                    f"row {number}: {header[k]!r} differs from row {filled[0][0]}, but all the "
                    "modes of an activity share it"
                )
    return min(number for number, _ in own), merged
