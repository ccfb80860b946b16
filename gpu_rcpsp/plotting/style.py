"""What the plots share."""

from collections.abc import Sequence
from functools import cache

from matplotlib import font_manager, rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..boundaries import Foreign
from ..formats.escapes import printable
from ..model.instance import Instance

BAR = "#4878a8"
ACCENT = "#c8553d"
GRID = "#e3e6ea"
_LONGEST_LABEL = 44
_FALLBACKS = "Noto Sans", "Droid Sans", "WenQuanYi", "PingFang", "Hiragino Sans", "Arial Unicode"


def axes(ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_axisbelow(True)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    return ax


def time_axis(ax: Axes, instance: Instance, of_finishes: bool = False) -> None:
    """A time between two days is the start of the second, but as a finish the end of the first."""
    calendar = instance.calendar
    if calendar:
        day_of = calendar.last_day if of_finishes else calendar.day_of
        ax.xaxis.set_major_locator(MaxNLocator(7, integer=True, steps=[1, 5, 10]))
        ax.xaxis.set_major_formatter(lambda time, _: str(day_of(max(round(time), 0))))
    ax.set_xlabel("working days" if calendar else label(instance.unit) or "time", **literal())


def legend_above(ax: Axes, keys: Sequence[Artist] | None = None) -> None:
    """Over the top right corner, where it hides nothing. Without keys, of what has a label."""
    ax.legend(
        handles=keys, frameon=False, ncols=3, loc="lower right", bbox_to_anchor=(1, 1), borderpad=0
    )


def label(text: str) -> str:
    text = printable(text)
    return text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…"


def literal(*texts: str) -> dict[str, Foreign]:
    """Text properties under which users' words are neither mathematics nor missing glyphs."""
    plain: dict[str, Foreign] = {"parse_math": False, "usetex": False}
    if not all(text.isascii() for text in texts):
        plain["family"] = [*rcParams["font.family"], *_fallback_fonts()]
    return plain


@cache
def _fallback_fonts() -> list[str]:
    return sorted(name for name in font_manager.get_font_names() if name.startswith(_FALLBACKS))
