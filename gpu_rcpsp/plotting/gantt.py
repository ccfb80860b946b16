import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from numpy.typing import ArrayLike

from ..model.feasibility import start_times
from ..model.instance import Instance
from ..model.parts.activities import NO_DEADLINE
from ..model.rounding import divide_up
from . import style

_MOST_LABELS = 150
_MOST_STRETCH = 3  # of the time axis, for a deadline that lies beyond the schedule


def plot_gantt(
    instance: Instance, starts: ArrayLike, ax: Axes | None = None, *, modes: ArrayLike | None = None
) -> Axes:
    """A row per activity in order of start. A diamond is a milestone.

    An arrow to the right is a release time, and one to the left a deadline.
    """
    instance = instance.with_modes(modes)
    ax = style.axes(ax)
    begin = start_times(instance, starts)
    end = begin + instance.durations
    order = np.lexsort((end, begin))
    draw_bars(ax, begin[order], end[order], style.BAR)
    labels = activity_labels(instance, order)
    if modes is not None:
        labels = [f"{label} (mode {m})" for label, m in zip(labels, np.asarray(modes)[order])]
    label_rows(ax, labels)
    ax.grid(color=style.GRID, linewidth=0.5)
    ax.set_xlim(0, max(end.max(), 1) * 1.01)
    _draw_arrows(ax, instance.releases[order], instance.releases[order] > 0, ">")
    mark_deadlines(ax, instance, order)
    if instance.parts.activities.has_deadlines:
        style.legend_above(ax)
    style.time_axis(ax, instance)
    return ax


def mark_deadlines(ax: Axes, instance: Instance, order: np.ndarray) -> None:
    """The time axis grows to show them, but for one so late that it would squeeze the bars."""
    deadlines = instance.deadlines[order]
    is_due = deadlines < NO_DEADLINE
    _, end = ax.get_xlim()
    latest = deadlines.max(initial=0, where=is_due & (deadlines <= _MOST_STRETCH * end))
    _draw_arrows(ax, deadlines, is_due, "<", "deadline")
    ax.set_xlim(0, max(end, latest * 1.01))


def _draw_arrows(
    ax: Axes, times: np.ndarray, is_shown: np.ndarray, arrow: str, label: str | None = None
) -> None:
    if is_shown.any():
        rows = np.flatnonzero(is_shown)
        ax.plot(times[rows], rows, arrow, color=style.ACCENT, markersize=5, label=label)


def height_for(activities: int) -> float:
    """Of a chart, in inches."""
    rows = min(activities, _MOST_LABELS)
    return 0.3 + min(0.24 * rows, 3 + 0.085 * rows)


def draw_bars(
    ax: Axes, left: np.ndarray, right: np.ndarray, colour: str, marks_milestones: bool = True
) -> None:
    rows = np.arange(len(left))
    corners = [[left, rows - 0.36], [right, rows - 0.36], [right, rows + 0.36], [left, rows + 0.36]]
    bars = np.array(corners).transpose(2, 0, 1)[right > left]
    ax.add_collection(PolyCollection(list(bars), color=colour, linewidth=0.3))
    if marks_milestones:
        ax.plot(
            left[right == left],
            rows[right == left],
            "D",
            color=style.ACCENT,
            markersize=5,
            clip_on=False,
            in_layout=False,
        )


def activity_labels(instance: Instance, activities: np.ndarray) -> list[str]:
    names = [(instance.ids[j], instance.names[j]) for j in activities]
    return [style.label("  ".join(dict.fromkeys(filter(None, pair)))) for pair in names]


def label_rows(ax: Axes, labels: list[str]) -> None:
    """From the top down. Of very many rows, only some are labelled."""
    step = divide_up(len(labels), _MOST_LABELS)
    shown = labels[::step]
    points = ax.get_position().height * ax.figure.bbox.height * 72 / ax.figure.dpi / len(shown)
    size = min(10, max(3, points))
    ax.set_yticks(range(0, len(labels), step), shown, fontsize=size, **style.literal(*shown))
    ax.tick_params(axis="y", length=0)
    ax.set_ylim(len(labels) - 0.4, -0.6)
