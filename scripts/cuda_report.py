"""What can be known of the CUDA kernels without a device. These are counts, and not speeds.

Usage: python scripts/cuda_report.py [INSTANCE...]   (default: examples/generated120.sm)
"""

import random
import sys
from pathlib import Path

import numpy as np

from gpu_rcpsp import Instance, layout, read
from gpu_rcpsp.backends.cuda_launch import Needs
from gpu_rcpsp.backends.cuda_source import ARCHITECTURES, VARIANTS, compile_for
from gpu_rcpsp.terminal import print_table

TESTS = Path(__file__).resolve().parents[1] / "tests"
EMULATED_INSTANCES = 12


def compiled() -> None:
    rows = []
    for variant in VARIANTS:
        reports = [compile_for(architecture, variant) for architecture in ARCHITECTURES]
        for name in sorted(reports[0]):
            rows.append([name, variant, *("{}/{}".format(*report[name]) for report in reports)])
    print("Registers / bytes of local memory, spills included")
    print_table(["kernel", "variant", *ARCHITECTURES], rows, left=2)


def emulated(instances: list[Instance]) -> None:
    sys.path.insert(0, str(TESTS))
    from cuda_counts import per_schedule, per_stretch
    from emulator.cupy_stand_in import StandIn
    from helpers import tight

    gpu = sys.modules["cupy"] = StandIn()
    needs = [Needs(layout.tables(instance)) for instance in instances]
    # At random, since even steps through PSPLIB would meet one resource strength only.
    some = random.Random(1).sample(instances, min(len(instances), EMULATED_INSTANCES))
    rows = []
    for decoder in layout.DECODERS:
        counts = [per_schedule(gpu, instance, decoder) for instance in some]
        means = [
            np.mean([one[name] for one in counts])
            for name in ("barriers", "collectives", "coalescing")
        ]
        shared = max(need.workspace(priorities=decoder != "list") for need in needs)
        rows.append([decoder, shared, f"{means[0]:.0f}", f"{means[1]:.0f}", f"{means[2]:.0%}"])
    print(f"\nPer schedule on sm_80: the most of {len(instances)} instances, means of {len(some)}")
    print_table(
        ["decoder", "shared bytes", "barriers", "collectives", "population sectors used"], rows
    )

    names = "launches", "synchronisations", "bytes_up", "bytes_down"
    rows = []
    for algorithm in "memetic", "ga-rkv":
        one, two = (
            per_stretch(gpu, tight(16), algorithm, generations, runs=1) for generations in (1, 2)
        )
        rows.append([algorithm, "generation", *(two[name] - one[name] for name in names)])
        rows.append(
            [algorithm, "read of the progress", *(2 * one[name] - two[name] for name in names)]
        )
    print("\nHost work for a search")
    print_table(["algorithm", "per", *names], rows, left=2)


if __name__ == "__main__":
    files = sys.argv[1:] or [str(TESTS.parent / "examples" / "generated120.sm")]
    instances = [read(file) for file in files]
    compiled()
    emulated(instances)
