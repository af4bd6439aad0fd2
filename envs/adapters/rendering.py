"""Turns an episode's history into text or a picture, and what the problems' pictures share."""

from typing import TYPE_CHECKING

import numpy as np

from ...errors import one_of
from ..core.game import Game, Info

if TYPE_CHECKING:
    from matplotlib.axes import Axes

RENDER_MODES = ["ansi", "rgb_array"]
Frame = str | np.ndarray | None  # Text, a picture, or nothing without a render mode.
SHOWN_STEPS = 32
INK, FAINT, ACCENT = "#1f2933", "#d9dee4", "#b3401e"


def checked_mode(mode: str | None) -> str | None:
    return None if mode is None else one_of("render_mode", mode, RENDER_MODES)


def render(game: Game, history: list[Info], mode: str | None) -> Frame:
    if mode is None:
        return None
    now = history[-1]
    is_bound = now["opt"] > 0 and not now.get("opt_proved", True)
    at_least, at_most = (">= ", "<= ") if is_bound else ("", "")
    totals = f"ALG {now['alg']:g}, OPT {at_least}{now['opt']:g}, ratio {at_most}{now['ratio']:.3f}"
    if mode == "ansi":
        return f"{game.text(history)}\n{totals}\n"

    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.2, 3.2), dpi=100, layout="constrained")
    axes = figure.subplots()
    game.draw(axes, history)
    axes.set_title(f"{game.name}: {totals}", loc="left", fontsize=11)
    axes.spines[["top", "right"]].set_visible(False)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.array(canvas.buffer_rgba())[..., :3].copy()


def recent_steps(history: list[Info]) -> list[tuple[int, Info, Info]]:
    """The last served requests: each one's number, its info, and the info after serving it."""
    first = max(0, len(history) - 1 - SHOWN_STEPS)
    return [(t + 1, history[t], history[t + 1]) for t in range(first, len(history) - 1)]


def fitting_size(axes: "Axes", columns: int, largest: int) -> float:
    """A font size at which numbers up to `largest` fit side by side, however wide the figure."""
    points = axes.bbox.width / axes.figure.dpi * 72
    return min(8.0, 1.25 * points / columns / len(str(largest)))
