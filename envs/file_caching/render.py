"""The cache's bytes over time."""

import itertools
from typing import TYPE_CHECKING

from ..adapters.rendering import ACCENT, FAINT, INK, SHOWN_STEPS, fitting_size
from ..core.game import Info
from ..core.task_system import EMPTY

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SHOWN_OBJECTS = 40  # The most recently used. The rest are drawn as one block.
LABELLED_SHARE = 0.06  # Of the capacity. A smaller object has no room for its number.


def _contents(info: Info) -> list[tuple[int, int]]:
    pairs = zip(info["cache"], info["sizes"], strict=True)
    return [(item, size) for item, size in pairs if item != EMPTY]


def text(history: list[Info]) -> str:
    now = history[-1]
    contents = " ".join(f"{item}:{size}" for item, size in _contents(now))
    cache = f"cache [{contents}], {now['free']} free"
    if now.get("over"):
        return cache
    return f"{cache}, request {now['request']}:{now['size']} ({'hit' if now['hit'] else 'miss'})"


def draw(axes: "Axes", history: list[Info], capacity: int) -> None:
    """A column for each served request, with the most recently used object at the bottom."""
    steps = itertools.pairwise(history)
    served = [(shown, after) for shown, after in steps if not after["evicting"]]
    first = max(0, len(served) - SHOWN_STEPS) + 1
    served = served[-SHOWN_STEPS:]
    columns = max(len(served), SHOWN_STEPS // 2)
    font = fitting_size(axes, columns, max((shown["request"] for shown, _ in served), default=0))
    for t, (shown, after) in enumerate(served, first):
        colour = INK if shown["hit"] else ACCENT
        axes.text(t, 1.02 * capacity, shown["request"], ha="center", size=font, color=colour)
        bottom = 0
        for item, size in _contents(after)[:SHOWN_OBJECTS]:
            is_new = item == shown["request"] and not shown["hit"]
            axes.bar(t, size, 0.92, bottom, color=ACCENT if is_new else FAINT, ec="white", lw=0.6)
            if size >= LABELLED_SHARE * capacity:
                ink = "white" if is_new else INK
                axes.text(
                    t, bottom + size / 2, str(item), ha="center", va="center", size=font, c=ink
                )
            bottom += size
        axes.bar(t, capacity - after["free"] - bottom, 0.92, bottom, color=FAINT, lw=0)
    axes.axhline(capacity, color=INK, lw=0.6)
    axes.set_xlim(first - 0.6, first + columns - 0.4)
    axes.set_ylim(0, 1.1 * capacity)
    axes.xaxis.get_major_locator().set_params(integer=True)  # pyright: ignore[reportCallIssue]
    axes.set(xlabel="request (red: a miss, and the object if it was stored)", ylabel="bytes")
