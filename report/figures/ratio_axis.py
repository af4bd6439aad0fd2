"""Draws policies as rows against one axis of ratios."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from ...display import formatting
from ...display.figure import RatioFigure
from ...display.formatting import Data
from ...envs.adapters.rendering import ACCENT, FAINT, INK
from .style import GREY, Shape, add_legend, mark_game_value, new_figure, short

ROW_HEIGHT = 0.2
# A cost ratio above this many times the learned policy's and the game's value goes in the margin.
OFF_SCALE_FACTOR = 2.5


@dataclass
class Mark:
    shape: Shape
    ratio: float  # Infinite if unbounded.
    span: Sequence[float] | None = None
    shift: float = 0  # From the row's middle, so that seeds do not hide each other.


@dataclass
class Row:
    name: str
    marks: list[Mark]
    text: str
    learned: bool = False


def ratio_axis(rows: list[Row], label: str, maximise: bool, solution: Data | None = None) -> Figure:
    has_several_seeds = any(mark.shift for row in rows for mark in row.marks)
    row_height = 1.4 * ROW_HEIGHT if has_several_seeds else ROW_HEIGHT
    figure, axes = new_figure(0.9 + row_height * len(rows))
    low, high = _scale(rows, maximise, solution)
    room = (high - low) or 0.1
    # What does not fit goes in a margin beyond the scale, at the bad end.
    margin = low - 0.2 * room if maximise else high + 0.2 * room
    limits = [low - 0.07 * room, high + 0.07 * room]
    ticks = [
        x
        for x in MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]).tick_values(*limits)
        if limits[0] <= x <= limits[1]
    ]
    legend: dict[str, Artist] = {}
    for y, row in enumerate(rows):
        colour, weight = (ACCENT, "bold") if row.learned else (INK, "normal")
        for mark in row.marks:
            inside = low <= mark.ratio <= high
            if inside and mark.span:
                axes.plot(mark.span, [y + mark.shift] * 2, color=colour, lw=0.9)
            x = mark.ratio if inside else margin
            axes.plot(x, y + mark.shift, ls="", zorder=3, **mark.shape.style(colour))
            legend[mark.shape.label] = Line2D(
                [], [], ls="", **mark.shape.style() | mark.shape.centred()
            )
        for x, side, text in ((-0.02, "right", short(row.name)), (1.02, "left", row.text)):
            place = {"transform": axes.get_yaxis_transform(), "ha": side, "va": "center"}
            axes.text(x, y, text, color=colour, weight=weight, size=8.5, **place)
    if any(not low <= mark.ratio <= high for row in rows for mark in row.marks):
        edges = (margin - 0.09 * room, margin + 0.09 * room)
        axes.axvspan(*edges, color=FAINT, alpha=0.6, lw=0, zorder=0)
        axes.text(margin, -0.7, "off scale", ha="center", va="bottom", size=7.5, color=GREY)
        limits = [min(limits[0], edges[0]), max(limits[1], edges[1])]
    if solution:
        legend |= _value_lines(axes, solution)
    axes.hlines(range(len(rows)), limits[0], limits[1], color=FAINT, lw=0.5, zorder=0)
    axes.set(xticks=ticks, yticks=[], xlim=limits, ylim=(len(rows) - 0.4, -0.6))
    axes.set_xlabel(f"{label}\n({'higher' if maximise else 'lower'} is better)")
    axes.spines["left"].set_visible(False)
    add_legend(figure, legend)
    return figure


def _scale(rows: list[Row], maximise: bool, solution: Data | None) -> tuple[float, float]:
    def ends(chosen: list[Row]) -> list[float]:
        every = (x for row in chosen for m in row.marks for x in (m.ratio, *(m.span or ())))
        return [x for x in every if math.isfinite(x)]

    values = [solution[key] for key in ("lower", "upper", "deterministic")] if solution else []
    values = [value for value in values if value is not None and math.isfinite(value)]
    central = ends([row for row in rows if row.learned]) + values
    limit = OFF_SCALE_FACTOR * max(central) if central and not maximise else math.inf
    shown = [x for x in ends(rows) + values if x <= limit] or [1.0]
    # No cost beats the optimum, so a scale of costs starts there.
    return min(shown if maximise else [1.0, *shown]), max(shown)


def _value_lines(axes: Axes, solution: Data) -> dict[str, Artist]:
    lower, upper, deterministic = (solution[key] for key in ("lower", "upper", "deterministic"))
    legend = mark_game_value(axes.axvline, axes.axvspan, RatioFigure.of_worst_case(solution))
    if deterministic is not None and not lower - 1e-9 <= deterministic <= upper + 1e-9:
        line = axes.axvline(deterministic, color=GREY, lw=1, ls=":", zorder=1)
        legend[f"best deterministic, {formatting.exactly(deterministic)}"] = line
    return legend
