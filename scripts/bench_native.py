"""Times the reading of a planning tool's large file, as a multiple of Java's start-up.

Each figure is the median of some fresh processes. The start-up is timed in two ways: `plain` is how
MPXJ's own instructions start Java, and `ours` has NumPy loaded already and our quicker options.
"""

import argparse
import random
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

from gpu_rcpsp import read
from gpu_rcpsp.formats.native.mpxj import java

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import tool_files

TASKS_PER_SUMMARY = 25
PEOPLE = 60
REACH = 40  # rows back to a predecessor
PLAIN_START = """
import time
begin = time.perf_counter()
import jpype, mpxj
jpype.startJVM()
print(time.perf_counter() - begin)"""
WRITERS = {
    "MSPDI": "mspdi.MSPDIWriter",
    "XER": "primavera.PrimaveraXERFileWriter",
    "PMXML": "primavera.PrimaveraPMFileWriter",
}


def project(size: int) -> str:
    """With summaries, all types of link, elapsed lags, holidays, and people's days off."""
    rng = random.Random(1)
    tasks = []
    work: list[int] = []
    while len(work) < size:
        if len(work) % TASKS_PER_SUMMARY == 0:
            tasks.append(tool_files.task(f"Phase {len(tasks)}"))
        before = rng.sample(work[-REACH:], min(len(work), rng.randint(1, 2)))
        kinds = [("FS", 0, "d")] * 6 + [("SS", 1, "d"), ("FF", 2, "d"), ("FS", 3, "ed")]
        links = [tool_files.link(row, *rng.choice(kinds)) for row in before]
        needs = rng.sample(range(1, PEOPLE + 1), rng.randint(1, 2))
        tasks.append(tool_files.task(f"Task {len(tasks)}", rng.randint(1, 9), links, needs, 2))
        work.append(len(tasks))
    calendars = [tool_files.calendar(1, off=rng.sample(range(2, 3000), 80))]
    people = []
    for uid in range(2, PEOPLE + 2):
        off = [(day, day + 9) for day in range(rng.randrange(2, 365), 1000, 365)]
        calendars.append(tool_files.calendar(uid, base=1, off=off))
        people.append(tool_files.resource(f"Person {uid}", CalendarUID=uid))
    return tool_files.mspdi(*tasks, resources=people, calendars=calendars)


def write_files(size: int, folder: Path) -> list[Path]:
    """By MPXJ, with dates and all the other fields that a tool would store."""
    java.start("this benchmark")
    draft = folder / "draft.xml"
    draft.write_text(project(size))
    dated = folder / "dated.xml"
    command = [sys.executable, "-m", "gpu_rcpsp", "solve", draft, "--ignore-resources"]
    subprocess.run([*command, "--out", dated], check=True, capture_output=True)
    for name, writer in WRITERS.items():
        java.library(writer)().write(tool_files.opened(dated), str(folder / name))
    return [folder / name for name in WRITERS]


def time_one(path: str) -> None:
    warnings.simplefilter("ignore")
    begin = time.perf_counter()
    java.start("this benchmark")
    started = time.perf_counter()
    activities = len(read(path))
    print(activities, started - begin, time.perf_counter() - started)


def measure(path: Path) -> list[float]:
    printed = subprocess.check_output([sys.executable, __file__, "--one", path])
    printed += subprocess.check_output([sys.executable, "-c", PLAIN_START])
    return list(map(float, printed.split()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tasks", type=int, default=5000)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--one", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.one:
        time_one(options.one)
        return
    print("format  activities    MB  reading  plain start-up  ratio  our start-up  ratio")
    with tempfile.TemporaryDirectory() as folder:
        for path in write_files(options.tasks, Path(folder)):
            runs = [measure(path) for _ in range(options.repeats)]
            count, ours, reading, plain = map(statistics.median, zip(*runs))
            megabytes = path.stat().st_size / 2**20
            print(
                f"{path.name:6}  {count:10,.0f}  {megabytes:4.1f}  {reading:5.2f} s  "
                f"{plain:12.2f} s  {reading / plain:5.1f}  {ours:10.2f} s  {reading / ours:5.1f}"
            )


if __name__ == "__main__":
    main()
