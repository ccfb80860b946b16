"""Pictures of a policy's risk."""

import os
from datetime import date

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ..model.uncertainty.risk import REPORTED_PERCENTILES, Risk, most_critical, time_by
from . import style
from .gantt import activity_labels, draw_bars, height_for, label_rows, mark_deadlines
from .saving import save

_MOST_CRITICAL = 20  # activities that are shown
_MOST_BINS = 60
_PALE = "#b9cde3"
_DARK = "#22303c"
_TAG = {"boxstyle": "round,pad=0.15", "facecolor": "white", "linewidth": 0, "alpha": 0.85}


def plot_distribution(
    risk: Risk, ax: Axes | None = None, *, by: float | date | None = None
) -> Axes:
    """A histogram of the makespans, under the chance of having finished by each time."""
    ax = style.axes(ax)
    makespans = np.sort(risk.makespans)
    counts, edges = np.histogram(makespans, min(int(len(makespans) ** 0.5), _MOST_BINS))
    ax.stairs(0.9 * counts / counts.max(), edges, fill=True, color=_PALE)
    chances = np.linspace(0, 1, len(makespans) + 1)
    ax.step([makespans[0], *makespans], chances, where="post", color=_DARK, linewidth=1.4)

    for percentile in REPORTED_PERCENTILES:
        point = risk.quantile(percentile / 100), percentile / 100
        ax.plot(*point, "o", color=_DARK, markersize=4)
        words = f"P{percentile}  {_moment(risk, point[0])}"
        ax.annotate(words, point, (8, -6), textcoords="offset points", fontsize=9, bbox=_TAG)
    ax.axvline(risk.mean, color=style.BAR, linewidth=1, label=f"mean {risk.mean:,.1f}")
    if by is not None:
        words = f"{risk.chance(by):.0%} by {by}"
        time = time_by(risk.instance, by)
        ax.axvline(time, color=style.ACCENT, linestyle="--", linewidth=1, label=words)

    ax.set(ylim=(0, 1.03), ylabel="chance of having finished")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.grid(axis="y", color=style.GRID, linewidth=0.5)
    style.legend_above(ax)
    ax.xaxis.set_major_locator(MaxNLocator(steps=[1, 2, 5, 10]))
    style.time_axis(ax, risk.instance, of_finishes=True)
    return ax


def plot_criticality(risk: Risk, ax: Axes | None = None) -> Axes:
    """The activities that most often decide the makespan."""
    ax = style.axes(ax)
    shown = most_critical(risk, _MOST_CRITICAL)
    bars = ax.barh(range(len(shown)), risk.criticality[shown], 0.72, color=style.BAR)
    ax.bar_label(bars, fmt="{:.0%}", padding=3, fontsize=8)
    label_rows(ax, activity_labels(risk.instance, shown))
    ax.set(xlim=(0, 1.06), xticks=np.linspace(0, 1, 6), xlabel="share of the scenarios")
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.grid(axis="x", color=style.GRID, linewidth=0.5)
    return ax


def plot_ranges(risk: Risk, ax: Axes | None = None) -> Axes:
    """A Gantt chart of the median times, within the range from an early start to a late finish."""
    ax = style.axes(ax)
    order = np.lexsort((risk.finishes[1], risk.starts[1]))
    early_starts, starts, _ = risk.starts[:, order]
    _, finishes, late_finishes = risk.finishes[:, order]
    draw_bars(ax, early_starts, late_finishes, _PALE, marks_milestones=False)
    draw_bars(ax, starts, finishes, style.BAR)
    label_rows(ax, activity_labels(risk.instance, order))
    ax.grid(color=style.GRID, linewidth=0.5)
    ax.set_xlim(0, max(late_finishes.max(), 1) * 1.01)
    mark_deadlines(ax, risk.instance, order)
    keys = [
        Patch(color=style.BAR, label="P50 start to P50 finish"),
        Patch(color=_PALE, label="P10 start to P90 finish"),
    ]
    marks, _ = ax.get_legend_handles_labels()
    style.legend_above(ax, [*keys, *marks])
    style.time_axis(ax, risk.instance)
    return ax


def save_risk_plot(
    risk: Risk, path: str | os.PathLike[str], *, by: float | date | None = None
) -> None:
    """Writes all three plots as one PNG, SVG or PDF."""
    instance = risk.instance
    bars = len(most_critical(risk, _MOST_CRITICAL))
    heights = [2.8, 0.3 + 0.18 * bars, height_for(len(instance))]
    figure = Figure(figsize=(10, sum(heights) + 2.4), layout="constrained")
    panels = figure.subplots(len(heights), height_ratios=heights)
    name = style.label(instance.name or "schedule")
    title = f"{name}: {risk.distribution}, {risk.scenarios:,} scenarios"
    plot_distribution(risk, panels[0], by=by).set_title(title, loc="left", **style.literal(title))
    plot_criticality(risk, panels[1]).set_title("the most critical activities", loc="left")
    plot_ranges(risk, panels[2]).set_title("when activities run", loc="left")
    save(figure, path)


def _moment(risk: Risk, time: float) -> str:
    calendar = risk.instance.calendar
    return str(calendar.last_day(time)) if calendar else f"{time:,.1f}"
