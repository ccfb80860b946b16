"""Every stored run as dicts, JSON lines or CSV."""

import csv
import json
import os
from collections.abc import Iterator
from itertools import groupby
from typing import IO

from ..boundaries import JsonObject
from ..formats.table.cells import as_text
from .reading import Reader, StoredRun
from .schema import unpacked_history

FIELDS = (
    "instance", "path", "algorithm", "settings", "seed", "backend", "device", "makespan",
    "critical_path", "lower_bound", "optimal", "schedules", "generations", "stop", "seconds",
    "content_hash", "algorithm_version", "package_version", "starts",
)  # fmt: skip


def read_results(path: str | os.PathLike[str]) -> list[JsonObject]:
    """A sweep's runs, with the keys of `export --format jsonl`, and `history`.

    A history lists (generation, schedules, makespan) for each improvement, and for the end.
    """
    with Reader(path) as store:
        return list(records(store, histories=True))


def records(store: Reader, histories: bool = False) -> Iterator[JsonObject]:
    """The objects of `solve --json`, with the versions and the instance's hash."""
    for instance, runs in groupby(store.runs(), lambda run: run.instance):
        ids = store.content(instance.id)["ids"]
        for run in runs:
            record = _record(run, ids)
            modes = run.mode_numbers()
            if modes is not None:
                record["modes"] = dict(zip(ids, modes))
            if run.risk:
                record["risk"] = json.loads(run.risk)
            if histories:
                record["history"] = unpacked_history(run.history)
            yield record


def _record(run: StoredRun, ids: list[str]) -> JsonObject:
    """It has the keys of `FIELDS`, in their order."""
    settings = json.loads(run.settings)
    return {
        "instance": run.instance.name,
        "path": run.instance.path,
        "algorithm": settings["algorithm"],
        "settings": settings,
        "seed": run.seed,
        "backend": run.backend,
        "device": run.device,
        "makespan": run.makespan,
        "critical_path": run.instance.critical_path,
        "lower_bound": run.lower_bound,
        "optimal": run.makespan is not None and run.makespan == run.lower_bound,
        "schedules": run.schedules,
        "generations": run.generations,
        "stop": run.stop,
        "seconds": round(run.seconds, 6),
        "content_hash": run.instance.content_hash,
        "algorithm_version": run.algorithm_version,
        "package_version": run.package_version,
        "starts": dict(zip(ids, run.start_times())),
    }


def write_jsonl(store: Reader, stream: IO[str]) -> None:
    for record in records(store):
        stream.write(json.dumps(record) + "\n")


def write_csv(store: Reader, stream: IO[str]) -> None:
    writer = csv.writer(stream, lineterminator="\n")
    fields = list(FIELDS)
    if store.has_any("modes"):
        fields.append("modes")
    if store.has_any("risk"):
        fields += "mean", "risk"
    writer.writerow(fields)
    for record in records(store):
        record["mean"] = record.get("risk", {}).get("mean")
        cells = map(record.get, fields)
        writer.writerow(
            json.dumps(cell) if isinstance(cell, dict) else as_text(cell) for cell in cells
        )
