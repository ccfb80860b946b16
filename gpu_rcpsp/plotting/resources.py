from collections.abc import Sequence

from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from ..model.feasibility import resource_use
from ..model.instance import Instance
from . import style


def plot_resources(
    instance: Instance,
    starts: ArrayLike,
    ax: Axes | None = None,
    resources: Sequence[int] | None = None,
) -> Axes:
    """A band per resource, filled by its use, under a dashed line at its capacity."""
    ax = style.axes(ax)
    chosen = list(range(len(instance.capacities)) if resources is None else resources)
    times, use = resource_use(instance, starts)
    for band, k in enumerate(chosen):
        level = 0.8 * use[:, k] / max(instance.capacities[k], 1)
        ax.fill_between(times, -band, level - band, step="post", color=style.BAR, linewidth=0)
        ax.axhline(0.8 - band, color=style.ACCENT, linestyle="--", linewidth=0.9)
    labels = [
        f"{style.label(instance.resources[k])}\ncapacity {instance.capacities[k]:,}" for k in chosen
    ]
    ax.set_yticks(
        [0.4 - band for band in range(len(chosen))], labels, fontsize=9, **style.literal(*labels)
    )
    ax.tick_params(axis="y", length=0)
    ax.grid(axis="x", color=style.GRID, linewidth=0.5)
    ax.set(xlim=(0, max(times[-1], 1) * 1.01), ylim=(1 - max(len(chosen), 1), 0.9), xlabel="time")
    return ax
