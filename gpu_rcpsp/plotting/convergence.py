from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullFormatter, StrMethodFormatter

from ..search.result import Result
from . import style


def plot_convergence(result: Result, ax: Axes | None = None) -> Axes:
    """The best makespan against the schedules made, above the lower bound."""
    ax = style.axes(ax)
    made = [max(step.schedules, 1) for step in result.history]
    makespans = [step.makespan for step in result.history]
    ax.step(made, makespans, "o-", where="post", color=style.BAR, markersize=3, label="best so far")
    if not result.instance.approximations:
        bound = result.lower_bound
        ax.axhline(bound, color=style.ACCENT, linestyle="--", linewidth=0.9, label="lower bound")
    ax.set(
        xscale="log",
        xlabel="schedules",
        ylabel="makespan",
        xlim=(min(made[0], max(made[-1] / 10, 1)) / 1.2, max(made[-1], 10) * 1.2),
    )
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    ax.xaxis.set_minor_formatter(NullFormatter())
    ax.yaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
    ax.grid(color=style.GRID, linewidth=0.5)
    style.legend_above(ax)
    return ax
