"""Running many instances, seeds and settings into one results file."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import fields

from ..backends import check_choice, open_backend
from ..backends.host import cores
from ..boundaries import Given
from ..errors import InputError
from ..formats.table.options import ReadOptions
from ..model.limits import check_seed
from ..results.recorder import Recorder
from ..results.writing import Writer
from .engine import Engine, Finished
from .grid import expand_grid
from .local import run_here
from .plan import Sweep, Tally, Task

__all__ = ["Tally", "run_sweep"]

Path = str | os.PathLike[str]
_MOST_HELPERS = 4  # that parse files or work out bounds: more would only wait for the sweep


def run_sweep(
    paths: Path | Iterable[Path],
    out: Path,
    *,
    seeds: int | Iterable[int] = 1,
    backend: str = "auto",
    threads: int | None = None,
    scheduler: str | None = None,
    devices: str | Sequence[int] | None = None,
    capacities: Mapping[str, int] | None = None,
    encoding: str | None = None,
    progress: Callable[[Tally], object] | None = None,
    **settings: Given,
) -> Tally:
    """Solves every instance under `paths` for every seed and setting, and stores each run in `out`.

    `settings` are those of `solve`, where lists make a grid, and those of `read`. Runs that `out`
    holds already are not repeated. A broken file does not raise: it is named in the tally's
    `errors`.
    """
    paths = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    for path in paths:
        if not os.path.exists(path):
            raise InputError(f"{path}: no such file or folder")
    reading = ReadOptions(capacities, encoding, strict=False, **_take_read_options(settings))
    sweep = Sweep(paths, expand_grid(settings), _check_seeds(seeds), reading)
    start = _choose_engine(backend, threads, scheduler, devices)
    tally = Tally()
    helpers = min((threads or cores()) - 1, _MOST_HELPERS)

    def changed() -> None:
        if progress:
            progress(tally)

    with (
        Writer(out) as store,
        closing(Recorder(store)) as recorder,
        closing(sweep.tasks(recorder, tally, changed, helpers)) as tasks,
        closing(start(tasks)) as engine,
    ):
        _store_all(engine, recorder, tally, changed)
    if not tally.instances and not tally.errors:
        raise InputError(f"no instances were found in {', '.join(map(str, paths))}")
    return tally


def _take_read_options(settings: dict[str, Given]) -> dict[str, Given]:
    names = {field.name for field in fields(ReadOptions)} - {"strict"}
    return {name: settings.pop(name) for name in names & set(settings)}


def _store_all(
    engine: Engine, recorder: Recorder, tally: Tally, changed: Callable[[], None]
) -> None:
    """On Ctrl-C it still stores the runs that are in its own hands, and in the engine's."""
    in_hand: list[Finished] = []
    try:
        for in_hand in engine:
            _record(in_hand, recorder, tally)
            changed()
    except KeyboardInterrupt as interrupt:
        _record(in_hand, recorder, tally)
        with suppress(StopIteration):
            _record(engine.throw(interrupt), recorder, tally)
        raise


def _record(finished: list[Finished], recorder: Recorder, tally: Tally) -> None:
    """Empties the list into the store."""
    outcomes = {key: outcome for key, outcome in finished if not isinstance(outcome, str)}
    failures = [outcome for _, outcome in finished if isinstance(outcome, str)]
    recorder.add(outcomes)
    finished.clear()
    tally.completed += len(outcomes)
    stops = [outcome.stop for outcome in outcomes.values()]
    tally.infeasible += stops.count("infeasible")
    tally.none_found += stops.count("none found")
    backends = [outcome.backend for outcome in outcomes.values() if outcome.backend]
    tally.backends = tuple(dict.fromkeys([*tally.backends, *backends]))
    tally.failed += len(failures)
    if failures:
        known = set(tally.errors)
        tally.errors += [cause for cause in dict.fromkeys(failures) if cause not in known]


def _check_seeds(seeds: int | Iterable[int]) -> Sequence[int]:
    chosen: Sequence[int]
    if isinstance(seeds, range):
        chosen = seeds
        for seed in *seeds[:1], *seeds[-1:]:
            check_seed(seed)
    else:
        chosen = list(
            dict.fromkeys(map(check_seed, seeds if isinstance(seeds, Iterable) else [seeds]))
        )
    if not chosen:
        raise InputError("there are no seeds")
    return chosen


def _choose_engine(
    backend: str, threads: int | None, scheduler: str | None, devices: str | Sequence[int] | None
) -> Callable[[Iterator[Task]], Engine]:
    check_choice(backend, threads)
    if scheduler is None and devices is None:
        here = open_backend(backend, threads)
        return lambda tasks: run_here(tasks, here)
    if scheduler is not None and devices is not None:
        raise InputError("give a scheduler or devices, not both")
    if devices is not None and backend not in ("auto", "cuda"):
        raise InputError(f"devices are GPUs, which the {backend} backend does not use")

    from . import cluster

    if scheduler is not None:
        return lambda tasks: cluster.on_scheduler(tasks, scheduler, backend, threads)
    from . import local_gpus

    names = local_gpus.visible(devices or ())
    return lambda tasks: cluster.on_devices(tasks, names, threads)
