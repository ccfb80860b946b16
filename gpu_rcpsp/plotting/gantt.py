import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from numpy.typing import ArrayLike

from ..model.feasibility import start_times
from ..model.instance import Instance
from ..model.rounding import divide_up
from . import style

MOST_LABELS = 150


def plot_gantt(
    instance: Instance, starts: ArrayLike, ax: Axes | None = None, *, modes: ArrayLike | None = None
) -> Axes:
    """A row per activity in order of start. A diamond is a milestone, and an arrow a release."""
    instance = instance.with_modes(modes)
    ax = style.axes(ax)
    begin = start_times(instance, starts)
    end = begin + instance.durations
    n = len(instance)
    order = np.lexsort((end, begin))
    left = begin[order]
    right = end[order]
    rows = np.arange(n)
    corners = [[left, rows - 0.36], [right, rows - 0.36], [right, rows + 0.36], [left, rows + 0.36]]
    bars = np.array(corners).transpose(2, 0, 1)[right > left]
    ax.add_collection(PolyCollection(list(bars), color=style.BAR, linewidth=0.3))
    ax.plot(
        left[right == left],
        rows[right == left],
        "D",
        color=style.ACCENT,
        markersize=5,
        clip_on=False,
        in_layout=False,
    )

    shown = rows[:: divide_up(n, MOST_LABELS)]
    names = [(instance.ids[j], instance.names[j]) for j in order[shown]]
    labels = [style.label("  ".join(dict.fromkeys(filter(None, pair)))) for pair in names]
    if modes is not None:
        labels = [
            f"{label} (mode {m})" for label, m in zip(labels, np.asarray(modes)[order[shown]])
        ]
    points = ax.get_position().height * ax.figure.bbox.height * 72 / ax.figure.dpi / len(shown)
    ax.set_yticks(shown, labels, fontsize=min(10, max(3, points)), **style.literal(*labels))
    ax.tick_params(axis="y", length=0)
    ax.grid(color=style.GRID, linewidth=0.5)
    ax.set(xlim=(0, max(end.max(), 1) * 1.01), ylim=(n - 0.4, -0.6))
    released = instance.releases[order] > 0
    if released.any():
        ax.plot(
            instance.releases[order][released],
            rows[released],
            ">",
            color=style.ACCENT,
            markersize=4,
        )
    style.time_axis(ax, instance)
    return ax
