"""A table, and its spellings in Markdown, LaTeX and CSV. Users' text stays text in each."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ...formats.escapes import printable
from ...formats.table.cells import as_text

_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    "±": r"$\pm$",
    **{c: f"\\{c}" for c in "&%$#_{}"},
    # After the end of a row, the first two would be read as its arguments.
    **{c: f"{{{c}}}" for c in "[*]"},
}


class Table(NamedTuple):
    """The first `left` columns are text, and the others figures, or "-" for none."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    left: int


def markdown(table: Table) -> str:
    def line(cells: Sequence[str]) -> str:
        # An underscore within a word is no emphasis.
        special = r"[\\`*\[\]<>|&~$!@]|(?<![^\W_])_|_(?![^\W_])|:(?=//|\w+:)|(?<=www)\."
        escaped = (re.sub(special, r"\\\g<0>", printable(cell)) for cell in cells)
        return f"| {' | '.join(escaped)} |"

    rule = "|" + ":---|" * table.left + "---:|" * (len(table.header) - table.left)
    return "\n".join([line(table.header), rule, *map(line, table.rows)])


def latex(table: Table) -> str:
    """A `tabular` that needs no package."""

    def line(cells: Sequence[str]) -> str:
        words = [_latex_text(cell) for cell in cells[: table.left]]
        figures = [re.sub(r"(?<![\w}])-(?=\d)", "$-$", _latex_text(c)) for c in cells[table.left :]]
        return " & ".join(words + figures) + r" \\"

    columns = "l" * table.left + "r" * (len(table.header) - table.left)
    body = [r"\hline", line(table.header), r"\hline", *map(line, table.rows), r"\hline"]
    return "\n".join(
        [f"% {table.caption}", rf"\begin{{tabular}}{{{columns}}}", *body, r"\end{tabular}"]
    )


def _latex_text(text: str) -> str:
    spelled = "".join(_LATEX.get(c, c) for c in unicodedata.normalize("NFC", printable(text)))
    return re.sub(r"([-',])(?=\1)", r"\1{}", spelled)  # no ligatures


def comma_separated(table: Table) -> str:
    """Figures are plain numbers, and a missing one is empty."""

    def figure(cell: str) -> str:
        # A spreadsheet would take 3/6 for a date.
        return "" if cell == "-" else re.sub(r"[,±]", "", cell).replace("/", " of ")

    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(as_text, table.header))
    for row in table.rows:
        writer.writerow([*map(as_text, row[: table.left]), *map(figure, row[table.left :])])
    return text.getvalue().removesuffix("\n")


SPELLINGS: dict[str, Callable[[Table], str]] = {
    "markdown": markdown,
    "latex": latex,
    "csv": comma_separated,
}
