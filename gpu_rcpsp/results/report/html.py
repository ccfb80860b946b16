"""One self-contained page for a sweep. Users' text reaches it only as JSON data."""

import json
import re
from collections.abc import Mapping
from importlib.resources import files
from itertools import groupby
from pathlib import Path
from typing import Any

from ...formats.known_bounds import Known, key
from ..reading import Reader
from .summary import HEADER, Summary


def page(store: Reader, bounds: Mapping[str, Known]) -> str:
    # One reading of the runs, since a sweep may be adding more.
    runs = list(store.runs())
    summary = Summary(runs, bounds)
    settings = {number: group.setting for (_, number), group in summary.groups.items()}
    instances: list[dict[str, Any]] = []
    table = []
    for instance_id, group in groupby(runs, lambda run: run["instance_id"]):
        own, instance = list(group), store.instance(instance_id)
        best = min(own, key=lambda run: run["makespan"])
        for run in own:
            figures = [
                run[name]
                for name in ("settings_id", "seed", "makespan", "schedules", "seconds", "backend")
            ]
            table.append([len(instances), *figures])
        instances.append(
            {
                "name": instance.name,
                "set": summary.sets[best["folder"]],
                "criticalPath": instance.critical_path,
                "lowerBound": best["lower_bound"],
                "bestKnown": bounds.get(key(instance.name), Known()).upper,
                "makespan": best["makespan"],
                "setting": best["settings_id"],
                "seed": str(best["seed"]),
                "ids": instance.ids,
                "names": instance.names if any(instance.names) else None,
                "durations": instance.durations.tolist(),
                "starts": json.loads(best["starts"]),
            }
        )
    data = {
        "title": Path(store.path).name,
        "header": HEADER,
        "summary": summary.rows(),
        "records": summary.records,
        "errors": summary.errors,
        "settings": settings,
        "instances": instances,
        # A seed may exceed the whole numbers that JavaScript holds exactly.
        "runs": [[*row[:2], str(row[2]), *row[3:]] for row in table],
    }
    assets = files(__package__)
    parts = {
        "STYLE": assets.joinpath("page.css").read_text("utf-8"),
        "SCRIPT": assets.joinpath("page.js").read_text("utf-8"),
        "DATA": json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
    }
    return re.sub(
        r"@(STYLE|SCRIPT|DATA)@",
        lambda slot: parts[slot[1]],
        assets.joinpath("page.html").read_text("utf-8"),
    )
