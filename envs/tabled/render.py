"""The algorithm's configuration over time, with the requests above it."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING

from ...display.formatting import brief, printable
from ..adapters.rendering import ACCENT, INK, SHOWN_STEPS, fitting_size, recent_steps
from ..core.game import Info

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_TICKS, MAX_LABEL = 12, 18


def text(labels: Sequence[Hashable], history: list[Info]) -> str:
    now = history[-1]
    where = f"in {printable(labels[now['configuration']])}"
    return where if now.get("over") else f"{where}, request {now['request']}"


def draw(labels: Sequence[Hashable], alphabet: int, axes: "Axes", history: list[Info]) -> None:
    shown = history[-SHOWN_STEPS - 1 :]
    first = len(history) - len(shown)
    # With many configurations, only those that were visited get a row.
    visited = {info["configuration"] for info in shown}
    rows = list(range(len(labels))) if len(labels) <= MAX_TICKS else sorted(visited)
    path = [rows.index(info["configuration"]) for info in shown]
    axes.plot(range(first, len(history)), path, ".-", color=INK, lw=1.3, drawstyle="steps-post")

    requests = [(t, info["request"]) for t, info, _ in recent_steps(history)]
    if not history[-1].get("over"):
        requests.append((len(history), history[-1]["request"]))
    columns, top = max(len(shown), SHOWN_STEPS // 2), len(rows) - 1 + max(0.5, len(rows) / 10)
    size = fitting_size(axes, columns, alphabet)
    for step, request in requests:
        axes.text(step, top, str(request), color=ACCENT, fontsize=size, ha="center", va="center")

    ticks = range(0, len(rows), -(-len(rows) // MAX_TICKS))
    names = [brief(printable(labels[rows[tick]]), MAX_LABEL) for tick in ticks]
    axes.set_yticks([*ticks, top], [*names, "request"], fontsize=8, parse_math=False)
    axes.get_yticklabels()[-1].set_color(ACCENT)
    axes.set(xlim=(first - 0.5, first + columns + 0.5), ylim=(-0.3, top + 0.3), xlabel="step")
    axes.xaxis.get_major_locator().set_params(integer=True)  # pyright: ignore[reportCallIssue]
