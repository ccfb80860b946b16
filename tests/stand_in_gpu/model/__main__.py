"""Runs gpu-rcpsp's CUDA kernels without a GPU, to check their results and to model their speed."""

import argparse
import json
import subprocess
import sys
from collections import defaultdict
from itertools import product
from pathlib import Path

import numpy as np

from gpu_rcpsp.backends.cuda import self_check

from .. import build
from ..cupy_module import StandIn
from . import sass
from .cards import CARDS, nearest_card
from .cost import Cost, summary
from .replay import replay
from .traces import trace_of

DECODERS = "list", "ordered", "serial", "parallel", "parameterized", "parameterized-precedence"


def random_rows(instance, decoder, width, count):
    """Random genes, or lists that take a random eligible activity at each step."""
    rng, n = np.random.default_rng(1), len(instance)
    if decoder not in ("list", "ordered"):
        return rng.random((count, width), dtype=np.float32)
    follows = np.zeros((n, n), np.int32)
    follows[tuple(instance.precedences.T)] = 1
    pending, rows = np.tile(follows.sum(axis=0), (count, 1)), np.empty((count, n), np.int32)
    for step in range(n):
        rows[:, step] = chosen = np.where(pending == 0, rng.random((count, n)), -1).argmax(axis=1)
        pending -= follows[chosen]
        pending[np.arange(count), chosen] = -1
    return np.hstack([rows, random_modes(instance, count)]) if instance.has_modes else rows


def random_modes(instance, count):
    from gpu_rcpsp.backends import comparison, layout

    return comparison.random_rows(instance, layout.Decoding("list"), count)[:, len(instance) :]


def awkward_instances():
    """Small instances for the paths that PSPLIB's do not take."""
    from gpu_rcpsp import Instance

    rng = np.random.default_rng(2)
    shapes = {  # activities, resources, longest duration, capacity, share of pairs in order
        "one activity": (1, 1, 9, 5, 0),
        "dense network": (45, 2, 16, 9, 0.3),
        "many resources": (33, 9, 12, 3000, 0.05),
        "long durations": (70, 5, 9000, 10**6, 0.05),
        "slots beyond shared memory": (100, 16, 16, 10**9, 0.05),
        "breakpoints beyond shared memory": (160, 64, 900, 10**9, 0.05),
    }
    for name, (n, resources, longest, capacity, density) in shapes.items():
        arcs = np.argwhere(np.triu(rng.random((n, n)) < density, 1))
        demands = rng.integers(0, capacity * 2 // 3, (n, resources))
        yield (
            name,
            Instance(rng.integers(n == 1, longest + 1, n), demands, [capacity] * resources, arcs),
        )


def parity(gpu, options):
    from gpu_rcpsp import Evaluator, Infeasible, InputError, read, sample_durations, solve

    def evaluated(backend, instance, decoder, improve, distribution=None):
        scenarios = sample_durations(instance, 3, distribution) if distribution else None
        evaluator = Evaluator(instance, decoder, improve, backend, scenarios=scenarios)
        rows = random_rows(instance, decoder, evaluator.width, options.rows)
        batch = evaluator.evaluate(rows, starts=True)
        return batch.makespans.tolist(), batch.starts.tolist()

    def solved(backend, instance, algorithm, distribution=None):
        risk = {"distribution": distribution, "scenarios": 3} if distribution else {}
        try:
            result = solve(instance, algorithm, 3, options.schedules, backend=backend, **risk)
        except Infeasible as verdict:
            return str(verdict)
        return result.starts.tolist(), result.schedules, result.stop, result.history

    cases = [(evaluated, *case) for case in product(DECODERS, (0, 1))]
    cases += [(evaluated, policy, 0, "U2") for policy in ("parallel", "ordered")]
    cases += [(solved, "memetic"), (solved, "ga-rkv"), (solved, "memetic", "U2")]
    instances = [(path.name, read(path)) for path in options.files]
    instances += [] if options.only_files else awkward_instances()
    failed, launched = False, []
    gpu.observe = lambda launch: launched.append(launch.kernel.module)
    for name, instance in instances:
        differing, refused = [], 0
        for run, *case in cases:
            try:
                expected = run("cpu", instance, *case)
            except InputError:
                # Not every decoder and search serves a timed project, but all serve a plain one.
                if not instance.parts.is_timed:
                    raise
                refused += 1
                continue
            if run("cuda", instance, *case) != expected:
                differing.append(case)
        equal = f"{len(cases) - refused} cases equal the CPU's, and {refused} do not apply"
        verdict = f"DIFFERS in {differing}" if differing else equal
        print(f"{gpu.card.architecture} {name}: {verdict}", flush=True)
        failed |= bool(differing)
    print(f"{len(launched):,} launches of {len(set(launched))} compiled variants", flush=True)
    return int(failed or not launched)


def speed(costs, schedules):
    """What these launches come to, if they make that many schedules."""
    seconds, kernels = sum(cost.seconds for cost in costs), defaultdict(list)
    for cost in costs:
        kernels[cost.name].append(cost)
    return {
        "schedules_per_second": round(schedules / seconds),
        "with_queueing": round(schedules / sum(cost.queued_seconds for cost in costs)),
        "kernels": {
            name: {
                "share_of_time": round(sum(cost.seconds for cost in group) / seconds, 3),
                "resident_blocks": group[0].resident,
                "microseconds_by_bound": {
                    bound: round(1e6 * np.mean([c.bounds[bound] / c.card.hertz for c in group]), 1)
                    for bound in group[0].bounds
                },
            }
            for name, group in kernels.items()
        },
    }


def evaluator_cost(gpu, instance, options):
    """One multiprocessor's share of a batch is executed, on a device that reports only one."""
    from gpu_rcpsp import Evaluator, sample_durations

    scenarios, passes = None, options.rows
    if options.distribution:
        scenarios = sample_durations(instance, options.scenarios, options.distribution)
        passes *= options.scenarios
    card, launches = gpu.card, []
    gpu.card = card._replace(multiprocessors=1)
    evaluator = Evaluator(instance, options.decoder, backend="cuda", scenarios=scenarios)
    gpu.observe = launches.append
    evaluator.evaluate(random_rows(instance, options.decoder, evaluator.width, options.rows))
    gpu.card, gpu.observe = card, lambda launch: None
    costs = [Cost(launch, card, card.multiprocessors) for launch in launches]
    counts = summary(costs, passes, options.hottest)
    counts["machine_per_activity"] = round(counts["machine"] / len(instance), 1)
    return speed(costs, passes * card.multiprocessors) | {"per_schedule": counts}


def cost(gpu, options):
    from gpu_rcpsp import read

    report = {path.name: evaluator_cost(gpu, read(path), options) for path in options.files}
    print(json.dumps(report))


def settings_of(options):
    given = {name: getattr(options, name) for name in ("algorithm", "schedules", "distribution")}
    return {name: value for name, value in given.items() if value}


def traces_of(gpu, options, is_alone):
    from gpu_rcpsp import read
    from gpu_rcpsp.search.settings import Settings

    settings = Settings.of(**settings_of(options))
    instances = map(read, options.files)
    return {own.content_hash: trace_of(gpu, own, settings, is_alone) for own in instances}


def solve(gpu, options):
    traces = traces_of(gpu, options, is_alone=True).values()
    seconds = sum(trace.seconds for trace in traces)
    rate = sum(trace.schedules for trace in traces) / seconds
    print(
        f"MODELLED {gpu.card.name}: {rate / 1e6:.2f} million schedules/s, "
        f"{seconds / len(traces):.3f} s a run"
    )


def sweep(gpu, options):
    traces = traces_of(gpu, options, is_alone=False)
    sizes = options.copies, options.seeds
    done = replay(gpu.card, traces, options.files, *sizes, settings_of(options))
    card, host = done.card_seconds, done.host_seconds
    print(
        f"MODELLED {gpu.card.name}: {done.schedules / card / 1e6:.1f} million schedules/s, "
        f"{card:.2f} s for {done.runs:,} runs. MEASURED host: {host:.2f} s of one core, "
        f"{1000 * host / done.runs:.3f} ms a run, {host / card:.2f} of the card's time, "
        f"which waits {done.gap_seconds / card:.2f} of it between slices"
    )
    for (kernel, bound), seconds in done.by_bound.most_common():
        if seconds > card / 100:
            print(f"  {seconds / card:4.0%} {kernel}, bound by {bound}")
    print("  calls:", ", ".join(f"{count:,} {kind}" for kind, count in done.calls.items()))


def print_counts(title, counts, details):
    print(
        f"  {title}: {counts.get('machine', 0):,} machine, {counts.get('ptx', 0):,} PTX "
        f"(+{counts.get('free_ptx', 0):,} free), {counts['active_lanes']} lanes active"
    )
    for group in ("ptx_classes", "traffic", "machine_pipes", "hot_functions") if details else ():
        print(f"    {group}:", ", ".join(f"{k} {v:,}" for k, v in counts[group].items()))
    for line, share in counts["hot_lines"].items() if details else ():
        print(f"    {share:6.1%}  {line[:100]}")


def print_costs(report):
    print(
        f"MODELLED UPPER BOUNDS, NOT MEASURED. Machine instructions from {report['machine_code']}."
    )
    print("Million schedules/s at the tightest bound, and in brackets with queueing.")
    for card, files in report["cards"].items():
        for name, row in files.items():
            rates = f"{row['schedules_per_second'] / 1e6:.1f} ({row['with_queueing'] / 1e6:.1f})"
            each = row["per_schedule"]["machine_per_activity"]
            print(f"{card:8}{name:16}{rates:>15}  {each} instructions/activity")
    card, files = next(iter(report["cards"].items()))
    for index, (name, figures) in enumerate(files.items()):
        print(f"\n{name} on {card}: share of time, and bounds in microseconds per launch")
        for kernel, row in figures["kernels"].items():
            bounds = sorted(row["microseconds_by_bound"].items(), key=lambda item: -item[1])
            listed = ", ".join(f"{bound} {time:,}" for bound, time in bounds if time)
            print(f"  {kernel:20}{row['share_of_time']:7.1%}  {listed}")
        print_counts("per schedule", figures["per_schedule"], not index)


def run(gpu, options):
    totals = defaultdict(lambda: np.zeros(3))

    def observe(launch):
        cost = Cost(launch, gpu.card)
        totals[cost.name] += 1, cost.pipes.total(), cost.seconds

    if options.counts:
        gpu.observe = observe
    from gpu_rcpsp.cli import main

    try:
        return main(options.arguments, "gpu-rcpsp")
    finally:
        for name, (launches, instructions, seconds) in totals.items():
            effort = f"{launches:,.0f} launches, {instructions:,.0f} warp instructions"
            print(f"{name}: {effort}, {1000 * seconds:.3f} ms modelled", file=sys.stderr)


def parser():
    top = argparse.ArgumentParser("scripts/model_gpu", description=__doc__)
    commands = top.add_subparsers(required=True)

    def command(function, cards):
        own = commands.add_parser(function.__name__)
        own.set_defaults(command=function)
        own.add_argument("--cards", default=cards, help=f"of {','.join(CARDS)} (default: {cards})")
        own.add_argument("--worker", help=argparse.SUPPRESS)
        return own

    own = command(parity, ",".join(CARDS))
    own.add_argument("files", nargs="*", type=Path)
    own.add_argument("--only-files", action="store_true", help="leave out the generated instances")
    own.add_argument("--rows", type=int, default=12)
    own.add_argument("--schedules", type=int, default=300)
    own = command(cost, "a100")
    own.add_argument("files", nargs="+", type=Path)
    own.add_argument("--decoder", default="list", choices=DECODERS)
    own.add_argument("--rows", type=int, default=2048, help="per multiprocessor")
    own.add_argument("--distribution", help="run policies on scenarios that are drawn from this")
    own.add_argument("--scenarios", type=int, default=64, help="for each of the Evaluator's rows")
    own.add_argument("--hottest", type=int, default=12, help="lines and functions to list")
    own.add_argument("--json", type=Path, help="also write all figures to this file")
    for function in solve, sweep:
        own = command(function, "a100")
        own.add_argument("files", nargs="+", type=Path)
        own.add_argument("--algorithm", default="memetic", choices=("memetic", "ga-rkv"))
        own.add_argument("--schedules", type=int, help="the budget, if not the default")
        own.add_argument("--distribution", help="search for policies under this one")
    own.add_argument("--copies", type=int, default=1, help="of each file, which the sweep has")
    own.add_argument("--seeds", type=int, default=10)
    own = command(run, "a100")
    own.add_argument("--counts", action="store_true", help="end with the totals of each kernel")
    own.add_argument("arguments", nargs="*")
    return top


def main():
    top = parser()
    options = top.parse_args()
    cards = list(map(nearest_card, options.cards.split(",")))
    if not set(cards) <= set(CARDS) or (options.command is run and len(cards) > 1):
        top.error(f"the cards are {', '.join(CARDS)}, and `run` takes one")
    if options.worker or options.command is run:
        card = CARDS[options.worker or cards[0]]
        gpu = StandIn(card, card.gigabytes << 30, devices=1, checked=options.command is parity)
        if options.command in (cost, solve, sweep):  # A replay could not pass them.
            self_check.SelfChecks = self_check.NoChecks
        return options.command(gpu.install(), options)

    # A process for each card, since the product may remember what it has learnt of a device.
    def work(card, **how):
        return subprocess.run(
            [sys.executable, "-m", __package__, *sys.argv[1:], "--worker", card],
            check=False,
            **how,
        )

    if options.command is not cost:
        return max(int(work(card).returncode != 0) for card in cards)
    source = "nvdisasm" if sass.nvdisasm() else "PTX alone, for want of nvdisasm"
    report = {"modelled": True, "machine_code": source, "nvrtc": build.nvrtc_version(), "cards": {}}
    for card in cards:
        if (worker := work(card, stdout=subprocess.PIPE)).returncode:
            return 1
        report["cards"][card] = json.loads(worker.stdout)
    if options.json:
        options.json.write_text(json.dumps(report, indent=1))
    return print_costs(report)


if __name__ == "__main__":
    sys.exit(main())
