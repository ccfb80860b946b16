"""Every stored run as dicts, JSON lines or CSV."""

import csv
import json
import os
from collections.abc import Iterator
from itertools import groupby
from typing import IO, Any

from ..formats.table.cells import as_text
from .reading import Reader
from .schema import unpacked_history

FIELDS = (
    "instance", "path", "algorithm", "settings", "seed", "backend", "device", "makespan",
    "critical_path", "lower_bound", "optimal", "schedules", "generations", "stop", "seconds",
    "content_hash", "algorithm_version", "package_version", "starts",
)  # fmt: skip


def read_results(path: str | os.PathLike[str]) -> list[dict[str, Any]]:
    """A sweep's runs, with the keys of `export --format jsonl`, and `history`.

    A history lists (generation, schedules, makespan) for each improvement, and for the end.
    """
    with Reader(path) as store:
        return list(records(store, histories=True))


def records(store: Reader, histories: bool = False) -> Iterator[dict[str, Any]]:
    """The objects of `solve --json`, with the versions and the instance's hash."""
    for instance_id, runs in groupby(store.runs(), lambda run: run["instance_id"]):
        ids = store.content(instance_id)["ids"]
        for run in runs:
            settings = json.loads(run["settings"])
            record = run | {
                "instance": run["name"],
                "algorithm": settings["algorithm"],
                "settings": settings,
                "optimal": run["makespan"] is not None and run["makespan"] == run["lower_bound"],
                "seconds": round(run["seconds"], 6),
                "starts": dict(zip(ids, json.loads(run["starts"]))),
            }
            modes = {"modes": dict(zip(ids, json.loads(run["modes"])))} if run["modes"] else {}
            history = {"history": unpacked_history(run["history"])} if histories else {}
            yield {name: record[name] for name in FIELDS} | modes | history


def write_jsonl(store: Reader, stream: IO[str]) -> None:
    for record in records(store):
        stream.write(json.dumps(record) + "\n")


def write_csv(store: Reader, stream: IO[str]) -> None:
    writer = csv.writer(stream, lineterminator="\n")
    fields = FIELDS + ("modes",) * any(run["modes"] for run in store.runs())
    writer.writerow(fields)
    for record in records(store):
        cells = map(record.get, fields)
        writer.writerow(
            json.dumps(cell) if isinstance(cell, dict) else as_text(cell) for cell in cells
        )
