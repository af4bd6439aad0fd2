"""What all the figures share: their size, their font, and a shape for each kind of number."""

import contextlib
import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from ...display.figure import RatioFigure
from ...display.formatting import printable
from ...envs.adapters.rendering import FAINT, INK

# One column of a paper, which is also about the width of a phone's screen.
WIDTH, HEIGHT = 4.0, 2.7
GREY = "#66717d"
LEGEND_LINE = 0.17

SETTINGS: dict[str, Any] = {
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "text.parse_math": False,  # A name may hold dollar signs.
    "text.color": INK,
    "axes.edgecolor": GREY,
    "axes.labelcolor": INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": FAINT,
    "grid.linewidth": 0.5,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "lines.linewidth": 1.2,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "legend.columnspacing": 1.0,
    "legend.handlelength": 1.6,
    "legend.handletextpad": 0.5,
    "legend.labelspacing": 0.4,
    "savefig.dpi": 250,
    "pdf.fonttype": 42,  # Publishers refuse the default, Type 3.
    "svg.hashsalt": "ratiogym",
}


@dataclass(frozen=True)
class Shape:
    """How one kind of number is marked, and what the legend calls it."""

    label: str
    marker: str | Path
    filled: bool
    size: float = 5
    symbol: str | None = None  # For the legend, if the marker sits beside its point.

    def style(self, colour: str = INK) -> dict[str, Any]:
        face = colour if self.filled else "none"
        return {"marker": self.marker, "ms": self.size, "color": colour, "mfc": face, "mew": 0.9}

    def centred(self) -> dict[str, Any]:
        """What to change in `style` for the legend."""
        return {"marker": self.symbol, "ms": 6} if self.symbol else {}


EXACT = Shape("exact worst case", "D", True, 4.5)
THEOREM = Shape("theorem", "s", False, 9)
MEASURED = Shape("measured, 95 % interval", "o", False)
EXACT_ON_REQUESTS = Shape("exact on these requests", "o", True)
BOUNDED_ON_REQUESTS = Shape("upper bound on these requests", "<", True)
UNBOUNDED = Shape("unbounded", "X", True, 6)


def bound_shape(proved: bool, maximise: bool, vertical: bool = False) -> Shape:
    """A triangle with its tip on the bound, pointing to where the true ratio lies."""
    upper = proved != maximise
    back = 1 if upper else -1
    corners = [(0, 0), (back, 0.55), (back, -0.55), (0, 0)]
    outline = Path([corner[::-1] if vertical else corner for corner in corners], closed=True)
    side = "upper bound" if upper else "lower bound"
    label = f"proved {side}" if proved else f"{side} (witness)"
    upper_symbol, lower_symbol = ("v", "^") if vertical else ("<", ">")
    return Shape(label, outline, proved, 12, upper_symbol if upper else lower_symbol)


@dataclass
class Panel:
    """A figure with what the page says about it. Without a figure, the caption says why."""

    kind: str  # The end of its file's name.
    title: str
    caption: str
    figure: Figure | None


@contextlib.contextmanager
def styled(**changes: Any) -> Iterator[None]:
    """Needed both to build a figure and to draw it. The user's own settings are left alone."""
    with matplotlib.style.context(["default", SETTINGS | changes]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def blank_figure(height: float, width: float) -> Figure:
    figure = Figure((width, height), layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def new_figure(height: float = HEIGHT, width: float = WIDTH) -> tuple[Figure, Axes]:
    figure = blank_figure(height, width)
    return figure, figure.subplots()


def add_legend(figure: Figure, entries: dict[str, Artist]) -> None:
    """Below the axes, in room of its own, where it can cover nothing."""
    columns = 2 if max(map(len, entries)) <= 29 else 1
    figure.set_figheight(figure.get_figheight() + LEGEND_LINE * math.ceil(len(entries) / columns))
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns)


def mark_game_value(
    line: Callable[..., Artist], band: Callable[..., Artist], value: RatioFigure
) -> dict[str, Artist]:
    """Draw the game's value as a line, or bounds on it as a band. Returns the legend's entry."""
    if value.is_exact:
        return {f"game's value, {value.number()}": line(value.lower, color=GREY, lw=1, zorder=1)}
    hatched = band(value.lower, value.upper, fc="none", ec=GREY, hatch="////", lw=0.5, zorder=1)
    return {"bounds on the game's value": hatched}


def plain_log_ticks(axis: Axis, steps: tuple[float, ...]) -> None:
    axis.set_major_locator(LogLocator(subs=steps))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_locator(NullLocator())


def short(name: str, limit: int = 20) -> str:
    """The middle goes, since names often differ only at their ends."""
    name, kept = printable(name), limit // 2
    return name if len(name) <= limit else f"{name[: kept - 1]}…{name[-kept:]}"
