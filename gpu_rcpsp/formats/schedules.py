"""Schedule files: ours to write, and ours or another solver's to read."""

import csv
import io
import json
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..model.instance import Instance
from .output import write_text
from .table.cells import as_text, whole
from .table.ids import Ids
from .table.sheet import ALIGNED, SEPARATORS, find_sheet
from .text import blame, read_text

FORMAT_VERSION = 1
_NEARLY_WHOLE = 1e-4  # MIP solvers call a value whole within 1e-5 or less
_ROLES = {
    "id": ("id", "activityid", "taskid", "jobid", "job", "jobnr", "activity", "task"),
    "start": ("start", "starttime", "starts", "begin"),
    "finish": ("finish", "finishtime", "end", "endtime"),
    "mode": ("mode", "modenr", "modeno", "modenumber"),
    "version": ("formatversion",),
}

# Where an entry stands in the file, its id, its start, and its finish and mode if it states them.
Entry = tuple[str, object, object, object, object]


@dataclass
class ScheduleFile:
    """Start times, and what else the file claims."""

    starts: dict[str, int]  # by id, for some or all
    finishes: dict[int, int] = field(default_factory=dict)
    makespan: int | None = None
    modes: dict[str, int] = field(default_factory=dict)

    def all_starts(self, instance: Instance) -> list[int]:
        if missing := [label for label in instance.ids if label not in self.starts]:
            more = f" and {len(missing) - 5} more" if len(missing) > 5 else ""
            raise InputError(f"the start is missing for activity {', '.join(missing[:5])}{more}")
        return list(self.starts.values())

    def all_modes(self, instance: Instance) -> list[int]:
        """An activity that has only one need not say so."""
        for label, own in zip(instance.ids, instance.modes):
            if len(own) > 1 and label not in self.modes:
                raise InputError(f"the mode is missing for activity {label}")
        return [self.modes.get(label, 1) for label in instance.ids]


def write_schedule(
    path: str | os.PathLike[str], instance: Instance, record: Mapping[str, Any]
) -> None:
    """Writes a result's record as CSV if the name says so, else as JSON."""
    if Path(path).suffix.lower() != ".csv":
        versioned = {"format_version": FORMAT_VERSION, **record}
        write_text(path, json.dumps(versioned, indent=1, ensure_ascii=False) + "\n")
        return
    text = io.StringIO()
    writer = csv.writer(text)
    calendar = instance.calendar
    dated = ["start_date", "finish_date"] * bool(calendar)
    modes = record.get("modes")
    durations = instance.with_modes(modes and list(modes.values())).durations.tolist()
    header = ["id", "name", "start", "finish", *dated, *["mode"] * bool(modes), "format_version"]
    writer.writerow(header)
    for label, name, duration in zip(instance.ids, instance.names, durations):
        start = record["starts"][label]
        times = start, start + duration
        dates = calendar.dates(*times) if calendar else ()
        mode = [modes[label]] if modes else []
        writer.writerow([as_text(label), as_text(name), *times, *dates, *mode, FORMAT_VERSION])
    # Excel reads UTF-8 only when it is marked.
    write_text(path, "\ufeff" * (not text.getvalue().isascii()) + text.getvalue())


def read_schedule(
    path: str | os.PathLike[str], instance: Instance, encoding: str | None = None
) -> ScheduleFile:
    with blame(path):
        text = read_text(path, encoding)
        if text.lstrip().startswith(("{", "[")):
            return _from_json(text, instance)
        return _collect(_table_entries(text), instance)


def _check_version(version: object) -> None:
    if whole(str(version), "the format version") > FORMAT_VERSION:
        raise InputError(f"schedule format {version} is newer than this release reads: upgrade")


def _distinct_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise InputError(f"the key {key!r} is repeated")
        found[key] = value
    return found


def _from_json(text: str, instance: Instance) -> ScheduleFile:
    try:
        data = json.loads(text, object_pairs_hook=_distinct_keys)
    except (ValueError, RecursionError) as cause:
        raise InputError(f"invalid JSON: {cause}") from None
    claimed, whole_file = None, data
    fields = _folded(data)
    for key in "starts", "schedule":
        if isinstance(fields.get(key), dict | list):
            _check_version(fields.get("format_version", FORMAT_VERSION))
            data, claimed = fields[key], fields.get("makespan")
            break
    schedule = _collect(_json_entries(data, instance), instance)
    if data is not whole_file and isinstance(modes := fields.get("modes"), dict | list):
        entries = _json_entries(modes, instance, "modes")
        schedule.modes |= _collect(
            ((p, label, 0, None, m) for p, label, m, *_ in entries), instance
        ).modes
    schedule.makespan = (
        None if claimed is None else whole(str(claimed), "the makespan", _NEARLY_WHOLE)
    )
    return schedule


def _folded(data: object) -> dict[str, Any]:
    return {key.casefold(): value for key, value in data.items()} if isinstance(data, dict) else {}


def _json_entries(
    data: dict[str, Any] | list[Any], instance: Instance, what: str = "start times"
) -> Iterable[Entry]:
    if isinstance(data, dict):
        return [(f"id {label!r}", label, start, None, None) for label, start in data.items()]
    if all(isinstance(item, dict) for item in data):
        return [
            (
                f"entry {i}",
                item.get("id"),
                item.get("start"),
                item.get("finish", item.get("end")),
                item.get("mode"),
            )
            for i, item in enumerate(map(_folded, data), 1)
        ]
    if len(instance.dummies) == 2 and len(data) == len(instance) + 2:
        data = data[1:-1]
    if len(data) != len(instance):
        raise InputError(f"there are {len(data)} {what} for {len(instance)} activities")
    return [(f"id {label!r}", label, start, None, None) for label, start in zip(instance.ids, data)]


def _table_entries(text: str) -> Iterable[Entry]:
    sheet = find_sheet(text, _ROLES, lambda roles: {"id", "start"} <= roles, SEPARATORS + ALIGNED)
    if sheet is None:
        for number, line in enumerate(text.split("\n"), 1):
            if len(pair := re.findall(r"[^\s,;]+", line)) == 2:
                yield f"row {number}", pair[0], pair[1], None, None
            elif pair:
                raise InputError(f"row {number}: expected JSON, or the columns id and start")
        return
    for number, cells in sheet.rows():
        row = {role: cells[k] for role, k in sheet.columns.items()}
        _check_version(row.get("version") or FORMAT_VERSION)
        yield (
            f"row {number}",
            row["id"],
            row["start"],
            row.get("finish") or None,
            row.get("mode") or None,
        )


def _collect(entries: Iterable[Entry], instance: Instance) -> ScheduleFile:
    links = Ids([*instance.ids, *instance.dummies])
    guarded = {as_text(label): j for j, label in enumerate(instance.ids)}
    starts: dict[int, int] = {}
    finishes: dict[int, int] = {}
    modes: dict[str, int] = {}
    for place, label, start, finish, mode in entries:
        in_table = place.startswith("row") and label in guarded
        j = guarded[label] if in_table else links.find(str(label))
        if j is None:
            raise InputError(f"{place}: the instance has no activity {label!r}")
        if j in starts:
            raise InputError(f"{place}: activity {label} is repeated")
        starts[j] = whole(str(start), f"{place}: the start", _NEARLY_WHOLE)
        if finish is not None and j < len(instance):
            finishes[j] = whole(str(finish), f"{place}: the finish", _NEARLY_WHOLE)
        if mode is not None and j < len(instance) and instance.has_modes:
            modes[instance.ids[j]] = whole(str(mode), f"{place}: the mode", _NEARLY_WHOLE)
    return ScheduleFile(
        {label: starts[j] for j, label in enumerate(instance.ids) if j in starts},
        finishes,
        None,
        modes,
    )
