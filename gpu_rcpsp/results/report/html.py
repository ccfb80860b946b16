"""One self-contained page for a sweep. Users' text reaches it only as JSON data."""

import json
import re
from collections.abc import Sequence
from importlib.resources import files
from itertools import groupby
from pathlib import Path
from typing import Any

from ..reading import Reader
from .anytime import curves
from .breakdown import breakdown
from .matching import Matches
from .paired import paired
from .summary import Summary


def page(store: Reader, matches: Matches, pairs: Sequence[tuple[str, str]] = ()) -> str:
    # One reading of the runs, since a sweep may be adding more.
    runs = list(store.runs())
    summary = Summary(runs, matches)
    settings = {number: group.setting.label for (_, number), group in summary.groups.items()}
    instances: list[dict[str, Any]] = []
    table = []
    solved = (run for run in runs if run["makespan"] is not None)
    for instance_id, group in groupby(solved, lambda run: run["instance_id"]):
        own, instance = list(group), store.instance(instance_id)
        best = min(own, key=lambda run: run["makespan"])
        instance = instance.with_modes(json.loads(best["modes"] or "null"))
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
                "criticalPath": best["critical_path"],
                "lowerBound": best["lower_bound"],
                "bestKnown": matches.of(best).upper,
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
        "tables": {
            "summary": summary.table()._asdict(),
            "budgets": summary.by_budget()._asdict(),
            "paired": paired(summary, pairs)._asdict(),
            "breakdown": breakdown(store, summary)._asdict(),
        },
        "curves": curves(runs, summary),
        "warnings": matches.warnings,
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
