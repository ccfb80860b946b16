"""Schedule files: ours to write, and ours or another solver's to read."""

import csv
import io
import json
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import NamedTuple

from ..boundaries import Json, JsonObject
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
    "rank": ("policyrank",),
    "version": ("formatversion",),
}

Days = Sequence[tuple[date, date]]  # each activity's first and last, if the project has dates


class Entry(NamedTuple):
    """What a file says of an activity, still unchecked."""

    place: str  # in the file
    label: object
    start: object
    finish: object = None
    mode: object = None
    rank: object = None


@dataclass
class ScheduleFile:
    """Start times, and what else the file claims."""

    starts: dict[str, int]  # by id, for some or all
    finishes: dict[int, int] = field(default_factory=dict)
    makespan: int | None = None
    modes: dict[str, int] = field(default_factory=dict)
    # Of the policy that made it, if one did: the places in its order, and what may follow that.
    places: dict[str, int] = field(default_factory=dict)
    decoders: Sequence[str] = ("parallel", "ordered")

    def ranks(self, instance: Instance) -> list[int] | None:
        """None unless every activity has its place."""
        is_complete = all(label in self.places for label in instance.ids)
        return [self.places[label] for label in instance.ids] if is_complete else None

    def all_starts(self, instance: Instance) -> list[int]:
        missing = [label for label in instance.ids if label not in self.starts]
        if missing:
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
    path: str | os.PathLike[str], instance: Instance, record: JsonObject, days: Days
) -> None:
    """Writes a result's record as CSV if the name says so, else as JSON."""
    is_csv = Path(path).suffix.lower() == ".csv"
    write_text(path, _as_csv(instance, record, days) if is_csv else _as_json(record))


def _as_json(record: JsonObject) -> str:
    versioned = {"format_version": FORMAT_VERSION, **record}
    return json.dumps(versioned, indent=1, ensure_ascii=False) + "\n"


def _as_csv(instance: Instance, record: JsonObject, days: Days) -> str:
    modes = list(record["modes"].values()) if "modes" in record else None
    starts = [record["starts"][label] for label in instance.ids]
    durations = instance.with_modes(modes).durations.tolist()
    finishes = [start + duration for start, duration in zip(starts, durations)]
    columns: dict[str, Iterable[object]] = {
        "id": map(as_text, instance.ids),
        "name": map(as_text, instance.names),
        "start": starts,
        "finish": finishes,
    }
    if days:
        columns["start_date"] = [first for first, _ in days]
        columns["finish_date"] = [last for _, last in days]
    if modes:
        columns["mode"] = modes
    if "risk" in record:
        places = _places_in(record["risk"]["order"])
        columns["policy_rank"] = [places[label] for label in instance.ids]
        columns["criticality"] = record["risk"]["criticality"].values()
    columns["format_version"] = [FORMAT_VERSION] * len(instance)

    stream = io.StringIO()
    csv.writer(stream).writerows([columns, *zip(*columns.values())])
    text = stream.getvalue()
    return text if text.isascii() else "\ufeff" + text  # Excel reads UTF-8 only when it is marked.


def _places_in(order: list[Json]) -> dict[str, int]:
    return {str(label): place for place, label in enumerate(order, 1)}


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


def _distinct_keys(pairs: list[tuple[str, Json]]) -> JsonObject:
    found: JsonObject = {}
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
    fields = _folded(data)
    keys = [key for key in ("starts", "schedule") if isinstance(fields.get(key), dict | list)]
    if not keys:  # The file is nothing but the starts.
        return _collect(_json_entries(data, instance), instance)

    _check_version(fields.get("format_version", FORMAT_VERSION))
    schedule = _collect(_json_entries(fields[keys[0]], instance), instance)
    if isinstance(fields.get("modes"), dict | list):
        listed = _json_entries(fields["modes"], instance, "modes")
        entries = (Entry(own.place, own.label, start=0, mode=own.start) for own in listed)
        schedule.modes |= _collect(entries, instance).modes
    if fields.get("makespan") is not None:
        schedule.makespan = whole(str(fields["makespan"]), "the makespan", _NEARLY_WHOLE)
    risk = _folded(fields.get("risk"))
    if isinstance(risk.get("order"), list):
        schedule.places = _places_in(risk["order"])
        if risk.get("decoder") in schedule.decoders:
            schedule.decoders = [risk["decoder"]]
    return schedule


def _folded(data: object) -> JsonObject:
    return {key.casefold(): value for key, value in data.items()} if isinstance(data, dict) else {}


def _json_entries(
    data: JsonObject | list[Json], instance: Instance, what: str = "start times"
) -> Iterable[Entry]:
    if isinstance(data, dict):
        return [Entry(f"id {label!r}", label, start) for label, start in data.items()]
    if all(isinstance(item, dict) for item in data):
        return [
            Entry(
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
    return [Entry(f"id {label!r}", label, start) for label, start in zip(instance.ids, data)]


def _table_entries(text: str) -> Iterable[Entry]:
    sheet = find_sheet(text, _ROLES, lambda roles: {"id", "start"} <= roles, SEPARATORS + ALIGNED)
    if sheet is None:
        for number, line in enumerate(text.split("\n"), 1):
            pair = re.findall(r"[^\s,;]+", line)
            if len(pair) == 2:
                yield Entry(f"row {number}", pair[0], pair[1])
            elif pair:
                raise InputError(f"row {number}: expected JSON, or the columns id and start")
        return
    for number, cells in sheet.rows():
        row = {role: cells[k] for role, k in sheet.columns.items()}
        _check_version(row.get("version") or FORMAT_VERSION)
        yield Entry(
            f"row {number}",
            row["id"],
            row["start"],
            row.get("finish") or None,
            row.get("mode") or None,
            row.get("rank") or None,
        )


def _collect(entries: Iterable[Entry], instance: Instance) -> ScheduleFile:
    links = Ids([*instance.ids, *instance.dummies])
    guarded = {as_text(label): j for j, label in enumerate(instance.ids)}
    starts: dict[int, int] = {}
    finishes: dict[int, int] = {}
    modes: dict[str, int] = {}
    places: dict[str, int] = {}
    for place, label, start, finish, mode, rank in entries:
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
        if rank is not None and j < len(instance):
            places[instance.ids[j]] = whole(str(rank), f"{place}: the policy's rank")
    return ScheduleFile(
        {label: starts[j] for j, label in enumerate(instance.ids) if j in starts},
        finishes,
        None,
        modes,
        places,
    )
