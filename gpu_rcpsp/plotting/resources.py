from collections.abc import Sequence

import numpy as np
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
    *,
    modes: ArrayLike | None = None,
) -> Axes:
    """A band per resource, filled by its use, under a dashed line at its capacity."""
    ax = style.axes(ax)
    instance = instance.with_modes(modes)
    chosen = list(range(len(instance.capacities)) if resources is None else resources)
    times, use = resource_use(instance, starts)
    capacities = np.vstack([instance.capacities, instance.capacity_changes[:, 1:]])
    changes = [0, *instance.capacity_changes[:, 0]]
    changes.append(max(times[-1], changes[-1], 1) * 1.01)
    for band, k in enumerate(chosen):
        scale = 0.8 / max(capacities[:, k].max(), 1)
        level = scale * use[:, k]
        limit = scale * capacities[:, k] - band
        ax.fill_between(times, -band, level - band, step="post", color=style.BAR, linewidth=0)
        ax.step(
            changes,
            [*limit, limit[-1]],
            where="post",
            color=style.ACCENT,
            linestyle="--",
            linewidth=0.9,
        )
    labels = [_label(instance.resources[k], capacities[:, k].tolist()) for k in chosen]
    ax.set_yticks(
        [0.4 - band for band in range(len(chosen))], labels, fontsize=9, **style.literal(*labels)
    )
    ax.tick_params(axis="y", length=0)
    ax.grid(axis="x", color=style.GRID, linewidth=0.5)
    ax.set(xlim=(0, max(times[-1], 1) * 1.01), ylim=(1 - max(len(chosen), 1), 0.9))
    style.time_axis(ax, instance)
    return ax


def _label(name: str, capacities: list[int]) -> str:
    extremes = sorted({min(capacities), max(capacities)})
    return f"{style.label(name)}\ncapacity " + " to ".join(f"{value:,}" for value in extremes)
