import csv
import io
import re
import shutil
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from gpu_rcpsp import read, read_results, run_sweep
from gpu_rcpsp.model.indicators import Indicators
from gpu_rcpsp.results.reading import Reader
from gpu_rcpsp.results.report import anytime, paired, tables
from gpu_rcpsp.results.report.matching import Matches
from gpu_rcpsp.results.report.summary import Summary


@pytest.fixture
def swept(folder, tmp_path):
    grid = {"algorithm": ["memetic", "ga-rkv"], "schedules": [1000, 9], "improve": 0}
    run_sweep(folder, tmp_path / "runs.db", seeds=[1, 2], backend="cpu", **grid)
    return tmp_path / "runs.db"


def table(cli, *arguments):
    return list(csv.DictReader(io.StringIO(cli("report", *arguments, "--format", "csv").stdout)))


def deviations(path, algorithm, schedules):
    """By instance, averaged over the seeds."""
    found = defaultdict(list)
    for run in read_results(path):
        if (run["algorithm"], run["settings"]["schedules"]) == (algorithm, schedules):
            found[run["instance"]].append(100 * (run["makespan"] / run["critical_path"] - 1))
    return np.mean(list(found.values()), axis=1)


def test_a_row_per_algorithm_and_a_column_per_budget(swept, folder, cli):
    ga, memetic = table(cli, swept, "--table", "budgets")
    assert list(ga) == ["set", "algorithm", "9", "1,000"] and ga["algorithm"] == "ga-rkv improve=0"
    assert memetic["9"] == f"{deviations(swept, 'memetic', 9).mean():.2f}"
    run_sweep(folder / "g8_0.sm", swept, schedules=70)
    assert table(cli, swept, "--table", "budgets")[1]["70"] == "0.00 (1 of 6)"


def test_a_paired_comparison_has_the_instance_as_its_unit(swept, cli):
    (row,) = table(cli, swept, "--pair", "memetic schedules=1000", "ga-rkv schedules=9")
    gaps = deviations(swept, "memetic", 1000) - deviations(swept, "ga-rkv", 9)
    interval = stats.ttest_1samp(gaps, 0).confidence_interval()
    counts = [int(row[name]) for name in ("A wins", "ties", "A loses")]
    assert counts == [sum(gaps < 0), sum(gaps == 0), sum(gaps > 0)] and counts[0] > 0
    figures = [float(row[name]) for name in ("mean A - B", "95% from", "95% to", "p")]
    p = stats.wilcoxon(gaps[gaps != 0]).pvalue
    assert figures == pytest.approx([gaps.mean(), *interval, p], abs=1e-3)
    assert len(table(cli, swept, "--table", "paired")) == 2
    assert "names several" in cli("report", swept, "--pair", "memetic", "ga-rkv", code=2).stderr
    assert paired.holm([0.04, 0.01, 0.03, 0.9]) == pytest.approx([0.09, 0.04, 0.09, 0.9])


def test_anytime_curves_are_the_means_of_the_histories(swept, cli):
    with Reader(swept) as store:
        curve = anytime.curves(store.runs(), Summary(store.runs(), Matches(store, ())))[-1]
    settings = {"algorithm": "memetic", "schedules": 1000, "time_limit": None}
    runs = [run for run in read_results(swept) if run["settings"] == settings]
    for made, mean in zip(curve.schedules, curve.deviations):
        best = [min(s.makespan for s in run["history"] if s.schedules <= made) for run in runs]
        paths = np.array([run["critical_path"] for run in runs])
        assert mean == pytest.approx(np.mean(100 * (best / paths - 1)), abs=1e-3)
    assert curve.schedules[-1] == 1000 and curve.deviations[0] > curve.deviations[-1]
    cli("report", swept, "--anytime", "curves.svg")
    assert "memetic schedules=1000" in Path("curves.svg").read_text()


def test_the_breakdown_covers_each_instance_once_per_parameter(swept, cli):
    rows, counts = table(cli, swept, "--table", "breakdown"), Counter()
    for row in rows:
        counts[row["parameter"]] += int(row["instances"])
    assert list(counts.values()) == [6, 6, 6]
    (full,) = (row for row in rows if row["parameter"] == "resource factor")
    assert full["memetic schedules=9"] == f"{deviations(swept, 'memetic', 9).mean():.2f}"


def test_indicators_are_psplibs_parameters(data):
    for name, nominal in (
        ("1_1", (1.5, 0.25, 0.1)),
        ("33_2", (1.8, 0.75, 0.3)),
        ("60_3", (2.1, 1, 0.5)),
    ):
        assert Indicators.of(read(data / f"j120/j120{name}.sm")) == pytest.approx(nominal, abs=0.02)


def test_names_stay_text():
    name = "=a|b_c *d* <e> $f% \\g{h}--[i]\n"
    made = tables.Table("", ["name", "n"], [[name, "-1,234.5"]], 1)
    assert tables.markdown(made).split("\n")[2] == (
        r"| =a\|b_c \*d\* \<e\> \$f% \\g{h}--\[i\]\\n | -1,234.5 |"
    )
    assert tables.latex(made).split("\n")[5] == (
        r"=a\textbar{}b\_c {*}d{*} \textless{}e\textgreater{} \$f\% \textbackslash{}g\{h\}-{}-"
        r"{[}i{]}\textbackslash{}n & $-$1,234.5 \\"
    )
    assert list(csv.reader(io.StringIO(tables.comma_separated(made))))[1] == ["'" + name, "-1234.5"]


def test_everything_comes_in_natural_order(folder, cli):
    names = ["j1202_1", "j1202_10", "j12010_1"]
    for place in "set10", "set2":
        Path(place).mkdir()
        for name in reversed(names):
            cli("sweep", shutil.copy(folder / "g8_0.sm", f"{place}/{name}.sm"), "--out", "runs.db")
    assert [run["instance"] for run in read_results("runs.db")] == names * 2
    assert re.findall(r"set\d+", cli("report", "runs.db").stdout) == ["set2", "set10"]
