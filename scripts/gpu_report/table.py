"""The report as one file, and the table with which it ends."""

import json
from pathlib import Path
from typing import NamedTuple

_HEADER = "work", "GPU, kernels alone", "GPU", "CPU", "GPU over CPU", "agree"


class Row(NamedTuple):
    """Schedules a second, or None where they were not measured."""

    work: str
    in_kernels: float | None
    gpu: float | None
    cpu: float | None
    agree: bool | None

    def cells(self) -> list[str]:
        rates = [f"{rate / 1e6:.3g}" if rate else "-" for rate in self[1:4]]
        ratio = f"{self.gpu / self.cpu:.3g}" if self.gpu and self.cpu else "-"
        return [self.work, *rates, ratio, {True: "yes", False: "NO", None: "-"}[self.agree]]


def write_report(folder: Path, parts: list[str], part: str, heading: str, rows: list[Row]) -> None:
    """Joins the parts that the folder has. These rows replace the part's earlier ones.

    `heading` says what was measured on what. Rows under another heading get a table of their own.
    """
    figures = folder / "figures.json"
    known = json.loads(figures.read_text()) if figures.exists() else {}
    known[part] = heading, rows
    figures.write_text(json.dumps(known))

    logs = {name: folder / f"{name}.txt" for name in parts}
    texts = {name: log.read_text(encoding="utf-8") for name, log in logs.items() if log.exists()}
    lines = [*texts.values(), "# Summary", ""]
    for name in parts:
        has_failed = "\nFAILED: " in texts.get(name, "")
        verdict = "not run" if name not in texts else "FAILED" if has_failed else "passed"
        lines.append(f"{name}: {verdict}")
    tables: dict[str, list[list[str]]] = {}
    for own_heading, own_rows in (known[name] for name in parts if name in known):
        for row in own_rows:
            tables.setdefault(own_heading, []).append(Row(*row).cells())
    for own_heading, cells in tables.items():
        lines += ["", own_heading, "", _line(list(_HEADER)), "|---" * len(_HEADER) + "|"]
        lines += map(_line, cells)
    (folder / "report.txt").write_text("\n".join(lines) + "\n", encoding="utf-8")


def _line(cells: list[str]) -> str:
    return f"| {' | '.join(cells)} |"
