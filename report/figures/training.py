"""How training went: the ratio over time, and self-play's table of payoffs."""

import math
from dataclasses import replace

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, MaxNLocator

from ...display.formatting import Data
from ...envs.adapters.rendering import ACCENT, INK
from ..studies import Study
from .style import (
    GREY,
    UNBOUNDED,
    Panel,
    Shape,
    add_legend,
    bound_shape,
    mark_game_value,
    new_figure,
    plain_log_ticks,
)

MAX_NUMBERED = 9  # With more rows or columns, the payoffs no longer fit in their cells.
MAX_MARKERS = 16
SHADES = LinearSegmentedColormap.from_list("payoffs", ["#eef1f4", "#8794a1"])


def over_training(study: Study) -> Panel | None:
    histories = [seed.run.checkpoint.metrics for seed in study.seeds]
    series = _series(study)
    logged = {name for history in histories for entry in history for name in entry} & set(series)
    if not logged:
        return None
    figure, axes = new_figure(2.5)
    legend: dict[str, Artist] = {}
    for name, (shape, colour, dash) in series.items():
        for history in histories:
            points = [(entry["steps"], entry.get(name)) for entry in history]
            if any(ratio is not None for _, ratio in points):
                steps, ratios = np.array(points, float).T  # A gap where there is no figure.
                style = {"ls": dash, "lw": 0.9, **shape.style(colour)}
                every = math.ceil(len(steps) / MAX_MARKERS)
                axes.plot(steps, ratios, markevery=every, **style)
                legend[shape.label] = Line2D([], [], **style | shape.centred())
    _fit_scale(axes)
    legend |= _unbounded_rounds(axes, histories)
    if study.value:
        legend |= mark_game_value(axes.axhline, axes.axhspan, study.value)
    axes.set(xlabel="training steps", ylabel="ratio", xlim=(0, None))
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes.grid(axis="y")
    if legend:
        add_legend(figure, legend)
    title = "Worst case over training" if "witness" in logged else "Ratio over training"
    if "forced" in logged:
        title = "Both bounds over training"
    return Panel("training", title, _training_caption(study, logged), figure)


def _series(study: Study) -> dict[str, tuple[Shape, str, str]]:
    """By key of the history. What an adversary gets from this one policy is not drawn.

    That always meets the policy's own curve in the end, however weak the adversary is, and so it
    would look like an equilibrium.
    """
    forced = bound_shape(True, not study.maximise, vertical=True)
    if study.run.settings.method_record.proves_both and _has_logged(study, "forced"):
        proved = bound_shape(True, study.maximise, vertical=True)
        return {
            "proved": (replace(proved, label=f"policy's {proved.label}"), ACCENT, "-"),
            "forced": (replace(forced, label=f"adversary's {forced.label}"), INK, "-"),
        }
    return {
        "proved": (bound_shape(True, study.maximise, vertical=True), ACCENT, "-"),
        "witness": (bound_shape(False, study.maximise, vertical=True), INK, ""),
        "measured": (Shape("measured mean", "o", False, 4), ACCENT, "-"),
        "average": (Shape("average, computed", "+", True, 6), GREY, "--"),
    }


def _has_logged(study: Study, name: str) -> bool:
    return any(name in entry for seed in study.seeds for entry in seed.run.checkpoint.metrics)


def _fit_scale(axes: Axes) -> None:
    """Use a log scale where a few large ratios, as in early rounds, would flatten the rest."""
    low, high = axes.dataLim.intervaly
    if low >= 1 and high > 4 * low:
        axes.set_yscale("log")
        plain_log_ticks(axes.yaxis, (1, 1.5, 2, 3, 5) if high < 50 * low else (1,))
    axes.margins(y=0.1)


def _unbounded_rounds(axes: Axes, histories: list[list[Data]]) -> dict[str, Artist]:
    # JSON has no infinity, so an unbounded witness is logged as null.
    steps = [e["steps"] for history in histories for e in history if e.get("witness", 0) is None]
    if not steps:
        return {}
    style = {"ls": "", **UNBOUNDED.style()}
    axes.plot(steps, [1] * len(steps), transform=axes.get_xaxis_transform(), clip_on=False, **style)
    return {UNBOUNDED.label: Line2D([], [], **style)}


def _training_caption(study: Study, logged: set[str]) -> str:
    sentences = []
    if "witness" in logged:
        sentences.append(
            "After each round the referee bounds the policy's ratio against an oblivious adversary."
        )
    if "forced" in logged:
        sentences.append(
            "After each round the referee proves a bound on the policy's ratio, and one that the "
            "adversary forces on every algorithm. The game's value lies between the two."
        )
    elif _has_logged(study, "adversary"):
        sentences.append(
            "This method's adversary is made to test these policies, and may force far less on the "
            "best algorithm, so it is not drawn."
        )
    if "average" in logged:
        sentences.append(
            "The dashed line is its total ALG over total OPT on the training requests."
        )
    if "measured" in logged and study.run.settings.method_record.attacks:
        sentences.append(
            "The ratio that the attacker got in recent training, exploration included."
        )
    elif "measured" in logged:
        sentences.append("The mean ratio of recent training episodes, exploration included.")
        if study.solution:
            sentences.append("The game's value is a worst case, so a mean may beat it.")
    if len(study.seeds) > 1:
        sentences.append(f"Each of the {len(study.seeds)} seeds has its own line.")
    return " ".join(sentences)


def payoff_table(study: Study) -> Panel | None:
    seed = next((seed for seed in study.seeds if len(seed.run.checkpoint.payoffs) > 1), None)
    if seed is None:
        return None
    checkpoint = seed.run.checkpoint
    payoffs = np.array(checkpoint.payoffs, float)
    rows, columns = payoffs.shape
    figure, axes = new_figure(min(3.0, 1.0 + 0.24 * rows))
    shades = SHADES.reversed() if study.maximise else SHADES
    edges = [np.arange(count + 1) + 0.5 for count in (columns, rows)]
    mesh = axes.pcolormesh(*edges, payoffs, cmap=shades, ec="white", lw=0.5)
    if max(rows, columns) <= MAX_NUMBERED:
        for (row, column), ratio in np.ndenumerate(payoffs):
            text = f"{ratio:.3f}" if ratio < 10 else f"{ratio:.3g}"
            axes.text(column + 1, row + 1, text, ha="center", va="center", size=7.5, color="black")
    elif solids := figure.colorbar(mesh, label="ratio").solids:
        solids.set(rasterized=False, edgecolor="face")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(MAX_NUMBERED + 1, integer=True))
    axes.set(xlabel="adversary", ylabel="policy", ylim=(rows + 0.5, 0.5))
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    how = "Computed" if study.run.settings.method_record.enumerates else "Measured mean"
    caption = (
        f"{how} ratio of each policy against each adversary, in the order they were learned"
        f"{study.which(seed)}. Darker is worse for the policy. "
        f"The run's result is {_mixture(checkpoint.algorithm_weights)}. The table says nothing "
        "about players outside it."
    )
    return Panel("payoffs", "Payoff table", caption, figure)


def _mixture(weights: list[int]) -> str:
    used = {j + 1: weight / sum(weights) for j, weight in enumerate(weights) if weight}
    if len(used) == 1:
        return f"policy {next(iter(used))}"
    return "a mixture of policies " + ", ".join(f"{j} ({share:.0%})" for j, share in used.items())
