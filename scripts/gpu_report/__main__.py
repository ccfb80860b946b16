"""Checks and measures an NVIDIA card, and writes report.txt into FOLDER.

It downloads nothing, and uses the CuPy and the build tools that are there. Each part ends within
nine minutes. Parts may be run one at a time: the report has all that FOLDER has seen, and ends with
a table of the GPU beside the CPU. Exits with 1 if a step fails, and with 2 if none can be run.
"""

import argparse
import os
import sys
import tempfile
from pathlib import Path

# Python looks for modules in this folder, but the package lies above.
sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from gpu_report import table
from gpu_report.building import build
from gpu_report.parts import FULL, PARTS, SMALL, Bench
from gpu_report.steps import Part


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("scripts/report_gpu", description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}")
    parser.add_argument(
        "--j120",
        type=Path,
        metavar="PATH",
        help="J120's folder or archive. Without it, and without $RCPSP_DATA/j120, instances with "
        "J120's parameters are generated",
    )
    parser.add_argument("--small", action="store_true", help="try every step at a small size")
    parser.add_argument("--emulated", action="store_true", help="the same, on the tests' emulator")
    parser.add_argument("--installed", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_intermixed_args()
    for name in set(options.parts) - set(PARTS):
        parser.error(f"there is no part {name!r}: the parts are {', '.join(PARTS)}")
    if options.j120 and not options.j120.exists():
        parser.error(f"{options.j120}: no such file or folder")
    if not options.j120 and os.environ.get("RCPSP_DATA"):
        public = Path(os.environ["RCPSP_DATA"], "j120")
        options.j120 = public if public.exists() else None
    try:
        options.folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=options.folder).close()
    except OSError as cause:
        parser.error(f"{options.folder}: {cause.strerror}")
    return options


def main() -> int:
    options = parse_arguments()
    sizes = SMALL if options.small or options.emulated else FULL
    j120 = options.j120 and options.j120.resolve()
    status = 0
    for name in options.parts or PARTS:
        with tempfile.TemporaryDirectory() as scratch:
            part = Part(name, options.folder, Path(scratch))
            bench = Bench(part, sizes, options.emulated, j120)
            can_run = (options.installed or build(part)) and bench.find_card()
            if can_run:
                PARTS[name](bench)
        table.write_report(options.folder, list(PARTS), name, bench.heading, bench.rows)
        status = max(status, int(part.has_failed)) if can_run else 2
        if not can_run:
            break
    print(f"The report is in {options.folder / 'report.txt'}.", file=sys.stderr)
    return status


if __name__ == "__main__":
    sys.exit(main())
