"""The figures of a suite's report. A learner has the same colour and dashes in all of them."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, MaxNLocator

from ...display.bench_text import OVER_BUDGET
from ...display.formatting import Data
from ...suites import aggregate
from ...suites.anchors import anchors_of
from ...suites.task import Task
from ..figures.charts import COLOURS, DASHES
from ..figures.style import (
    GREY,
    HEIGHT,
    LEGEND_LINE,
    WIDTH,
    Panel,
    add_legend,
    blank_figure,
    new_figure,
    short,
)
from .comparison import Comparison, Entry
from .tables import TEXTBOOK

COLUMNS, GRID_WIDTH, GRID_ROW = 4, 8.4, 1.75
LOWEST_SHOWN = -0.5  # A policy can be far worse than the floor, and would squeeze the others.
TEXTBOOK_STYLE: dict[str, Any] = {"color": GREY, "ls": ":", "lw": 1.2}


def _style(comparison: Comparison, entry: Entry) -> dict[str, Any]:
    place = [each.name for each in comparison.entries].index(entry.name)
    return {"color": COLOURS[place % len(COLOURS)], "ls": DASHES[place % (len(DASHES) - 1)]}


def _label(entry: Entry) -> str:
    """The space keeps Matplotlib from hiding a name that begins with an underscore."""
    return f" {short(entry.name, 26)}{OVER_BUDGET if entry.is_over_budget else ''}"


def aggregates(comparison: Comparison) -> Panel | None:
    if not (entries := comparison.aggregated):
        return None
    figure, axes = new_figure(1.0 + 0.3 * (len(entries) + 1))

    def mark(place: int, mean: float, worst: float, colour: str) -> None:
        axes.plot(mean, place, "o", color=colour, ms=4.5)
        axes.plot(worst, place, "x", color=colour, ms=5)

    for place, entry in enumerate(entries):
        bench, colour = entry.bench, _style(comparison, entry)["color"]
        assert bench.iqm is not None and bench.worst_task
        if bench.ci95:
            axes.plot(
                bench.ci95, [place, place], color=colour, lw=7, alpha=0.35, solid_capstyle="butt"
            )
        mark(place, bench.iqm, bench.worst_task["score"], colour)
    mark(len(entries), comparison.textbook_iqm, min(comparison.textbook_scores.values()), GREY)
    for end in (0, 1):
        axes.axvline(end, color=GREY, lw=0.8, zorder=1)
    axes.set_yticks(range(len(entries) + 1), [*map(_label, entries), TEXTBOOK])
    axes.set(xlabel="score", ylim=(len(entries) + 0.5, -0.5))
    axes.grid(axis="x")
    legend: dict[str, Artist] = {
        "interquartile mean": Line2D([], [], ls="", marker="o", color=GREY, ms=4.5),
        "worst task": Line2D([], [], ls="", marker="x", color=GREY, ms=5),
    }
    add_legend(figure, legend)
    caption = (
        "The mean of the middle half of all runs. A band is its 95 % interval, which needs two "
        "seeds. That mean hides a learner's worst quarter, so its worst task is marked too."
    )
    return Panel("aggregate", "Interquartile mean", caption, figure)


def profiles(comparison: Comparison) -> Panel | None:
    if not (entries := comparison.aggregated):
        return None
    by_entry = [list(entry.bench.scores.values()) for entry in entries]
    lowest = max(LOWEST_SHOWN, min(0, *(min(map(min, scores)) for scores in by_entry)))
    thresholds = np.linspace(lowest - 0.02, 1.05, 300)
    figure, axes = new_figure(2.4)
    legend: dict[str, Artist] = {}
    for entry, scores in zip(entries, by_entry, strict=True):
        style = _style(comparison, entry)
        (legend[_label(entry)],) = axes.plot(
            thresholds, aggregate.profile(scores, thresholds), **style
        )
        if (band := aggregate.profile_band(scores, thresholds)) is not None:
            axes.fill_between(thresholds, *band, color=style["color"], alpha=0.15, lw=0)
    shares = aggregate.profile([list(comparison.textbook_scores.values())], thresholds)
    (legend[f" {TEXTBOOK}"],) = axes.plot(thresholds, shares, **TEXTBOOK_STYLE)
    axes.set(xlabel="score", ylabel="share of runs above it", ylim=(-0.02, 1.02))
    axes.margins(x=0)
    axes.grid()
    add_legend(figure, legend)
    caption = "Further up and to the right is better. A band holds the pointwise 95 % intervals."
    return Panel("profile", "Performance profiles", caption, figure)


def score_curves(comparison: Comparison) -> Panel | None:
    def points(run: Data) -> list[list[float]]:
        return [*run["checkpoints"], [run["steps_used"], run["score"]]] if run["steps_used"] else []

    def finish(axes: Axes, task: Task) -> dict[str, Artist]:
        axes.axhline(1, color=GREY, lw=0.8, zorder=1)
        line = axes.axhline(comparison.textbook_scores[task.name], **TEXTBOOK_STYLE)
        low, high = axes.get_ylim()
        axes.set_ylim(max(LOWEST_SHOWN, min(-0.05, low)), max(1.05, high))
        return {f" {TEXTBOOK}": line}

    has_curves = any(run["checkpoints"] for each in comparison.entries for run in each.bench.runs)
    if not has_curves or not (figure := _curves(comparison, points, finish, "score", marker=".")):
        return None
    caption = (
        "A line for each seed. Its points are the policies that the learner gave to "
        "task.checkpoint, and last its result. A checkpoint's proof has a smaller budget."
    )
    return Panel("scores", "Score over training", caption, figure)


def training_curves(comparison: Comparison) -> Panel | None:
    def finish(axes: Axes, task: Task) -> dict[str, Artist]:
        if task.proved or task.training != task.testing:
            return {}
        (anchors,) = anchors_of(task)
        return {" best online policy": axes.axhline(anchors.best, color=GREY, lw=0.8, zorder=1)}

    if (figure := _curves(comparison, lambda run: run["training"], finish, "ALG / OPT")) is None:
        return None
    caption = (
        "Measured on each learner's own episodes as they ended, exploration included, with a line "
        "for each seed. Lower is better, except for the secretary. In a proved task the learner "
        "chose those episodes itself, so they say nothing of its worst case."
    )
    return Panel("training", "Ratio on training episodes", caption, figure)


def _curves(
    comparison: Comparison,
    points: Callable[[Data], list[list[float]]],
    finish: Callable[[Axes, Task], dict[str, Artist]],
    ylabel: str,
    marker: str = "",
) -> Figure | None:
    """A plot for each task in which some run has `points`. `finish` adds lines to read it by."""
    tasks = [
        task
        for task in comparison.tasks
        if any(points(run) for entry in comparison.entries for run in entry.runs_on(task))
    ]
    if not tasks:
        return None
    rows, columns = math.ceil(len(tasks) / COLUMNS), min(len(tasks), COLUMNS)
    is_wide = columns > 1
    if is_wide:
        figure = blank_figure(GRID_ROW * rows + 2 * LEGEND_LINE, GRID_WIDTH)
    else:
        figure = blank_figure(HEIGHT + 3 * LEGEND_LINE, WIDTH)
    legend: dict[str, Artist] = {}
    guides: dict[str, Artist] = {}
    for place, task in enumerate(tasks):
        axes = figure.add_subplot(rows, columns, place + 1)
        for entry in reversed(comparison.entries):  # The user's own are drawn on top.
            style = _style(comparison, entry) | {"lw": 0.9, "marker": marker, "ms": 4}
            for curve in filter(None, map(points, entry.runs_on(task))):
                (legend[_label(entry)],) = axes.plot(*np.array(curve, float).T, **style)
        guides |= finish(axes, task)
        axes.set_title(task.name, loc="left", size=9)
        axes.set(xlabel="steps", ylabel="" if place % columns else ylabel)
        axes.set_xlim(0, 1.05 * max(task.steps, axes.dataLim.xmax))
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.xaxis.set_major_locator(MaxNLocator(3, integer=True))
        axes.grid(axis="y")
    labels = [label for label in map(_label, comparison.entries) if label in legend]
    handles = {label: legend[label] for label in labels} | guides
    figure.legend(
        handles.values(),
        handles,
        loc="outside lower center",
        ncols=COLUMNS if is_wide else 2,
        handlelength=2.6,
    )
    return figure
