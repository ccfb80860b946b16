"""Pictures of a result. Each function draws on a matplotlib Axes, or makes one, and returns it."""

from .convergence import plot_convergence
from .gantt import plot_gantt
from .overview import save_plot
from .resources import plot_resources

__all__ = ["plot_convergence", "plot_gantt", "plot_resources", "save_plot"]
