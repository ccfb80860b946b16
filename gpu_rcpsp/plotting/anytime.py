"""A sweep's anytime curves as a figure."""

import os
from collections.abc import Sequence

from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from ..formats.escapes import printable
from . import style
from .saving import save


def save_anytime(
    curves: Sequence[tuple[str, list[int], list[float]]], path: str | os.PathLike[str]
) -> None:
    """Each curve is a label, numbers of schedules, and the mean deviation at each."""
    figure = Figure(figsize=(7, 4 + 0.2 * len(curves)), layout="constrained")
    ax = style.axes(figure.subplots())
    lines = []
    for i, (_, schedules, deviations) in enumerate(curves):
        dashes = ("-", "--", ":", "-.")[i // 10 % 4]
        lines += ax.plot(schedules, deviations, dashes, marker="o", markevery=[-1], markersize=4)
    ax.set(xscale="log", xlabel="schedules", ylabel="mean deviation from the critical path, %")
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    ax.xaxis.set_minor_formatter(NullFormatter())
    ax.grid(color=style.GRID, linewidth=0.5)
    legend = figure.legend(lines, ["-"] * len(lines), loc="outside lower left", frameon=False)
    for text, (label, *_) in zip(legend.get_texts(), curves):
        text.set(text=printable(label), **style.literal(label))
    save(figure, path)
