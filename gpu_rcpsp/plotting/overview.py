import os
from datetime import date

import numpy as np
from matplotlib.figure import Figure

from ..model.lower_bounds import total_work
from ..search.result import Result
from . import style
from .convergence import plot_convergence
from .gantt import height_for, plot_gantt
from .resources import plot_resources
from .risk import save_risk_plot
from .saving import save

_MOST_RESOURCES = 12


def save_plot(
    result: Result, path: str | os.PathLike[str], *, by: float | date | None = None
) -> None:
    """Writes three plots as one PNG, SVG or PDF, whose height follows the instance's size.

    For a result with a risk they are the plots of that, and `by` marks a time or a date.
    """
    if result.risk:
        save_risk_plot(result.risk, path, by=by)
        return
    instance = result.instance.with_modes(result.modes)
    load = total_work(instance.parts.flat) / np.maximum(instance.capacities, 1)
    busiest = sorted(np.argsort(-load, kind="stable")[:_MOST_RESOURCES].tolist())
    heights = [
        height_for(len(instance)),
        *([0.55 * len(busiest)] if busiest else []),
        1.4,
    ]
    figure = Figure(figsize=(10, sum(heights) + 2), layout="constrained")
    panels = figure.subplots(len(heights), height_ratios=heights)
    title = f"{style.label(instance.name or 'schedule')}: makespan {result.makespan:,}"
    if result.optimal:
        title += " (optimal)"
    gantt = plot_gantt(result.instance, result.starts, panels[0], modes=result.modes)
    gantt.set_title(title, loc="left", **style.literal(title))
    if busiest:
        some = f" (the busiest {len(busiest)} of {len(load)})" if len(busiest) < len(load) else ""
        use = plot_resources(instance, result.starts, panels[1], busiest)
        use.set_xlim(gantt.get_xlim())  # which a deadline may have stretched
        use.set_title(f"resource use{some}", loc="left")
    plot_convergence(result, panels[-1]).set_title("convergence", loc="left")
    save(figure, path)
