import json
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np

from gpu_rcpsp import Evaluator, Instance, generate, read, solve
from gpu_rcpsp.backends.comparison import random_rows
from gpu_rcpsp.backends.layout import Decoding
from gpu_rcpsp.model.arguments import content_arguments
from gpu_rcpsp.results.export import records
from gpu_rcpsp.results.reading import Reader

ROOT = Path(__file__).parents[1]
HOUSE = ROOT / "examples" / "house.csv"
GENERATED = ROOT / "examples" / "generated120.sm"
CASES = ROOT / "tests" / "cases"
COMMAND = sys.executable, "-m", "gpu_rcpsp"
HOSTILE = "<script>alert(1)</script>", "=1+1", "$x^$", "[red]"


def random_instance(
    n, seed=0, resources=3, capacity=12, longest=10, arcs=2.0, milestones=0.1, demand=10**9
):
    """An instance with milestones, unused resources and a numbering that is not topological."""
    rng = np.random.default_rng(seed)
    durations = rng.integers(1, longest + 1, n) * (rng.random(n) >= milestones)
    capacities = rng.integers((capacity + 1) // 2, capacity + 1, resources)
    demands = rng.integers(0, capacities * 2 // 3 + 2, (n, resources)).clip(
        max=capacities.clip(max=demand)
    )
    demands *= rng.random((n, resources)) < 0.7
    pairs = np.sort(rng.integers(0, n, (int(arcs * n), 2)), axis=1)
    return Instance(
        durations, demands, capacities, rng.permutation(n)[pairs[pairs[:, 0] < pairs[:, 1]]]
    )


def timed_instance(n, seed, negative=True, **shape):
    """An instance with links of every type, release times, and capacities that change."""
    plain, rng = random_instance(n, seed, **{"arcs": 1.0} | shape), np.random.default_rng(seed)
    links = [(a, b, int(rng.integers(4)), int(rng.integers(-3, 5))) for a, b in plain.precedences]
    if not negative:
        links = [
            (a, b, kind, max(lag, 0) + plain.durations[b] * (kind > 1)) for a, b, kind, lag in links
        ]
    times = np.sort(rng.choice(np.arange(1, 4 * n + 9), 4, replace=False))
    levels = rng.integers(0, plain.capacities + 3, (5, len(plain.capacities)))
    levels[-1] = plain.capacities
    return Instance(
        plain.durations,
        plain.demands,
        levels[0],
        links=links,
        releases=rng.integers(0, 2 * n, n) * (rng.random(n) < 0.3),
        capacity_changes=np.column_stack([times, levels[1:]]),
    )


def modal_instance(n, seed, modes=3, budgets=2, strength=0.4, timed=False, **shape):
    """Up to so many modes each, of which some can never run. The budgets may be infeasible."""
    rng = np.random.default_rng(seed)
    base = (timed_instance if timed else random_instance)(n, seed, **shape)
    others = [random_instance(n, seed + 1000 * m, **shape) for m in range(1, modes)]
    counts, activities = rng.integers(1, modes + 1, n), []
    for j, count in enumerate(counts):
        rows = [
            (own.durations[j], own.demands[j], rng.integers(0, 9, budgets))
            for own in (base, *others)
        ]
        activities.append([rows[m] for m in rng.permutation(count)])
    uses = [np.array([mode[2] for mode in own]) for own in activities]
    least, most = (sum(pick(own, axis=0) for own in uses) for pick in (np.min, np.max))
    return Instance.from_modes(
        activities,
        base.capacities,
        np.round(least + strength * (most - least)),
        links=base.links,
        releases=base.releases,
        capacity_changes=base.capacity_changes,
    )


def with_latest_times(base, seed, max_lags=0.5, deadlines=0.2, least_slack=-1):
    """Adds so many for each activity, about as one schedule has them. It may become infeasible."""
    rng, n = np.random.default_rng(seed), len(base)
    rows = rows_for(base, "list", 1, seed)
    batch = Evaluator(base, "list", 1, "cpu").evaluate(rows, starts=True)
    starts = batch.starts[0]
    finishes = starts + base.with_modes(batch.modes[0] if base.has_modes else None).durations
    lags = []
    for a, b, kind in rng.integers(0, (n, n, 4), (int(max_lags * n), 3)):
        apart = (starts, finishes)[kind // 2][b] - (finishes, starts)[kind % 2][a]
        lags += [(a, b, kind, apart + rng.integers(least_slack, 4))] if a != b else []
    due = (finishes + rng.integers(least_slack, 6, n)).clip(min=0)
    due = np.where(rng.random(n) < deadlines, due, np.inf)
    return Instance(**content_arguments(base.parts, "") | {"max_lags": lags, "deadlines": due})


def is_feasible(instance, starts, modes=None):
    """By the definitions, counting every time unit. It leaves out the budgets."""
    instance = instance.with_modes(modes)
    starts = np.array(starts)
    finishes = starts + instance.durations
    events = {"S": starts, "F": finishes}

    def beyond_its_lag(a, b, kind, lag):
        first, second = ("FS", "SS", "FF", "SF")[kind]
        return events[second][b] - events[first][a] - lag

    for t in range(finishes.max()):
        changed = [row[1:] for row in instance.capacity_changes if row[0] <= t]
        use = ((starts <= t) & (t < finishes)) @ instance.demands
        if (use > [instance.capacities, *changed][-1]).any():
            return False
    return (
        all(beyond_its_lag(*link) >= 0 for link in instance.links)
        and all(beyond_its_lag(*link) <= 0 for link in instance.max_lags)
        and bool((starts >= instance.releases).all() and (finishes <= instance.deadlines).all())
    )


def tight(n=30, seed=1, **parameters):
    """An instance on which a search does not reach the lower bound."""
    return generate(n, resource_factor=1, resource_strength=0.25, seed=seed, **parameters)


def rows_for(instance, decoder, count, seed=0):
    return random_rows(instance, Decoding(decoder), count, seed)


def decode(instance, decoder, rows, backend, improve=0, **options):
    batch = Evaluator(instance, decoder, improve, backend, **options).evaluate(rows, starts=True)
    return batch.makespans.tolist(), batch.starts.tolist()


def outcome(path, **options):
    """The optimal makespan, and all that was said."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = solve(read(path, **options), schedules=500, backend="cpu")
    assert len(caught) <= 1
    return result.makespan, "".join(str(warning.message) for warning in caught)


def trace(result):
    """All of a result that must not depend on where it was computed."""
    modes = None if result.modes is None else result.modes.tolist()
    return (
        modes,
        result.makespan,
        result.starts.tolist(),
        result.schedules,
        result.history,
        result.stop,
    )


def stored_runs(path):
    """A results file's runs, without what depends on where they ran."""
    with Reader(path) as store:
        runs = [
            {k: v for k, v in run.items() if k not in ("seconds", "backend", "device")}
            for run in records(store)
        ]
    return sorted(runs, key=lambda run: json.dumps(run, sort_keys=True))


def start(*arguments, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*COMMAND, *map(str, arguments)], **pipes, **options)


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)


def count_runs(path):
    with Reader(path) as store:
        return sum(1 for _ in store.runs())


def same_instance(a, b):
    tables = "durations", "demands", "capacities", "precedences"
    return a.ids == b.ids and all(
        np.array_equal(getattr(a, name), getattr(b, name)) for name in tables
    )
