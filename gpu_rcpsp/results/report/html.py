"""One self-contained page for a sweep. Users' text reaches it only as JSON data."""

import json
import re
from collections.abc import Sequence
from importlib.resources import files
from itertools import groupby
from pathlib import Path

from ...boundaries import Json, JsonObject
from ..reading import Reader, StoredRun
from .anytime import curves
from .breakdown import breakdown
from .matching import Matches
from .paired import paired
from .summary import Summary


def page(store: Reader, matches: Matches, pairs: Sequence[tuple[str, str]] = ()) -> str:
    # One reading of the runs, since a sweep may be adding more.
    runs = list(store.runs())
    summary = Summary(runs, matches)
    by_instance = _solved_by_instance(runs)
    data = {
        "title": Path(store.path).name,
        "tables": _tables(store, summary, pairs),
        "curves": curves(runs, summary),
        "warnings": matches.warnings,
        "records": summary.records,
        "errors": summary.errors,
        "settings": {number: group.setting.label for (_, number), group in summary.groups.items()},
        "instances": [_best_schedule(own, store, summary, matches) for own in by_instance],
        "runs": [_row(index, run) for index, own in enumerate(by_instance) for run in own],
    }
    return _filled_template(data)


def _solved_by_instance(runs: list[StoredRun]) -> list[list[StoredRun]]:
    solved = (run for run in runs if run.makespan is not None)
    return [list(own) for _, own in groupby(solved, lambda run: run.instance.id)]


def _tables(store: Reader, summary: Summary, pairs: Sequence[tuple[str, str]]) -> JsonObject:
    return {
        "summary": summary.table()._asdict(),
        "budgets": summary.by_budget()._asdict(),
        "paired": paired(summary, pairs)._asdict(),
        "breakdown": breakdown(store, summary)._asdict(),
    }


def _best_schedule(
    runs: list[StoredRun], store: Reader, summary: Summary, matches: Matches
) -> JsonObject:
    """What the page shows of an instance, whose runs these are."""
    best = min(runs, key=lambda run: run.makespan or 0)
    instance = store.instance(best.instance.id).with_modes(best.mode_numbers())
    return {
        "name": instance.name,
        "set": summary.sets[best.instance.folder],
        "criticalPath": best.instance.critical_path,
        "lowerBound": best.lower_bound,
        "bestKnown": matches.of(best.instance).upper,
        "makespan": best.makespan,
        "setting": best.settings_id,
        "seed": str(best.seed),
        "ids": instance.ids,
        "names": instance.names if any(instance.names) else None,
        "durations": instance.durations.tolist(),
        "starts": best.start_times(),
    }


def _row(instance_index: int, run: StoredRun) -> list[Json]:
    seed = str(run.seed)  # It may exceed the whole numbers that JavaScript holds exactly.
    return [
        instance_index,
        run.settings_id,
        seed,
        run.makespan,
        run.schedules,
        run.seconds,
        run.backend,
        run.mean,
    ]


def _filled_template(data: JsonObject) -> str:
    assets = files(__package__)
    parts = {
        "STYLE": assets.joinpath("page.css").read_text("utf-8"),
        "SCRIPT": assets.joinpath("page.js").read_text("utf-8"),
        # No text of a user's can then end the element that holds it.
        "DATA": json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
    }
    template = assets.joinpath("page.html").read_text("utf-8")
    return re.sub(r"@(STYLE|SCRIPT|DATA)@", lambda slot: parts[slot[1]], template)
