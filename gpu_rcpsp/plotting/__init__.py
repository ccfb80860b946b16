"""Pictures of a result. Each function draws on a matplotlib Axes, or makes one, and returns it."""

from .convergence import plot_convergence
from .gantt import plot_gantt
from .overview import save_plot
from .resources import plot_resources
from .risk import plot_criticality, plot_distribution, plot_ranges

__all__ = [
    "plot_convergence",
    "plot_criticality",
    "plot_distribution",
    "plot_gantt",
    "plot_ranges",
    "plot_resources",
    "save_plot",
]
