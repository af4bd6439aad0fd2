"""In task systems, what the players learned: one sequence, and who holds what along it."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import QuadMesh
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...display.formatting import Data
from ...envs.adapters.rendering import ACCENT, INK
from ..studies import Study
from .style import WIDTH, Panel, short

SHADES = LinearSegmentedColormap.from_list("shares", ["#f6f7f9", "#5d6b79"])
ROW_HEIGHT = 0.16


def learned_play(study: Study) -> Panel | None:
    seed = next((seed for seed in study.finished if (seed.results or {}).get("play")), None)
    if seed is None or seed.results is None:
        return None
    play = seed.results["play"]
    requests, rows = play["requests"], len(play["rows"])
    kinds = sorted(set(requests))
    heights = [len(kinds), rows, rows]
    figure = Figure((WIDTH, 1.9 + ROW_HEIGHT * sum(heights)), layout="constrained")
    FigureCanvasAgg(figure)
    above, learned, rival = figure.subplots(3, sharex=True, height_ratios=heights)

    times = range(1, len(requests) + 1)
    above.plot(times, [kinds.index(each) for each in requests], "o", color=ACCENT, ms=4)
    above.grid(axis="y")
    _label_rows(above, [str(kind) for kind in kinds], "the learned adversary's requests")
    _draw_shares(learned, play, "trained_shares", "the learned policy")
    mesh = _draw_shares(rival, play, "rival_shares", short(play["rival"], 30))
    rival.set_xlabel("request")
    rival.xaxis.set_major_locator(MaxNLocator(7, integer=True))
    label = "chance that it is covered" if play["rows_are_requests"] else "chance of being there"
    bar = figure.colorbar(mesh, ax=rival, location="bottom", label=label, aspect=40, fraction=0.2)
    if bar.solids:
        bar.solids.set(rasterized=False, edgecolor="face")

    subject, repeats = "of each configuration", ""
    if play["rows_are_requests"]:
        subject, repeats = "that each page or point is covered", ", less its immediate repeats"
    caption = (
        f"One sequence of the learned adversary{study.which(seed)}{repeats}. Below it is the "
        f"chance {subject} after each request, measured on {play['copies']:,} copies of the "
        f"learned policy, and of {_rival(play)}. Several policies may be optimal, so the two need "
        "not agree."
    )
    return Panel("play", "What the two seats learned", caption, figure)


def _rival(play: Data) -> str:
    if play["rival"] == "solved":
        return "the algorithm that solve finds, since no textbook rule is proved to be as good"
    return f"{play['rival']}, the textbook rule with the best proved ratio"


def _draw_shares(axes: Axes, play: Data, key: str, title: str) -> QuadMesh:
    shares = np.array(play[key], float).T
    edges = np.arange(shares.shape[1] + 1) + 0.5, np.arange(shares.shape[0] + 1) - 0.5
    _label_rows(axes, play["rows"], title)
    return axes.pcolormesh(*edges, shares, cmap=SHADES, vmin=0, vmax=1, ec="white", lw=0.4)


def _label_rows(axes: Axes, labels: list[str], title: str) -> None:
    axes.set_yticks(range(len(labels)), [short(label, 12) for label in labels], size=7.5)
    axes.set_ylim(len(labels) - 0.5, -0.5)
    axes.set_title(title, loc="left", size=8.5, color=INK)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
