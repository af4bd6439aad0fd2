"""The miss-ratio curve, and saving any figure as a file."""

import io
import itertools
import math
import os
from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from ...display.curves import Curve
from ...display.formatting import Data
from ...envs.adapters.rendering import INK
from ...errors import InputError
from ..destination import write_file
from .style import new_figure, short, styled

# No dates, so that the same figure is the same file.
FORMATS = {
    "svg": dict.fromkeys(["Date", "Creator", "Format", "Type"]),
    "png": {},
    "pdf": {"CreationDate": None},
}
# The three lengths share no factor, so lines of one colour differ in marker and dashes.
COLOURS = ("#b3401e", "#0072b2", "#00805e", "#b07800", "#a8508a", "#3d95c9", "#66717d")
MARKERS = "osv^DPX<>ph*d"
DASHES = ("-", "--", "-.", ":")
MAX_TICKS = 9


def miss_ratio_curve(curve: Sequence[Data]) -> Figure:
    """Cost per request by size, from evaluations as JSON data, one for each size."""
    if not curve or not all(each["requests"] for each in curve):
        raise InputError("A curve needs at least one evaluation, each with some requests.")
    drawn, first = Curve.of(curve), curve[0]
    sizes = [size for size, _ in drawn.sizes]
    styles = zip(*map(itertools.cycle, (COLOURS, MARKERS, DASHES)), strict=False)
    with styled():
        figure, axes = new_figure(max(3.4, 0.9 + 0.17 * len(drawn.policies)), 5.6)
        lines = []
        for (name, costs), (colour, marker, dash) in zip(drawn.policies, styles, strict=False):
            style = {"color": colour, "marker": marker, "ls": dash, "ms": 4, "mfc": "none", "lw": 1}
            lines.append((sum(costs), name, axes.plot(sizes, costs, **style)))
        line = axes.plot(sizes, drawn.optimum, color=INK, lw=2, marker="o", ms=3)
        lines.append((sum(drawn.optimum), drawn.optimum_name, line))
        lines.sort(key=lambda entry: -entry[0])  # The legend follows the lines from the top down.
        # The space keeps Matplotlib from hiding a name that begins with an underscore.
        names = [f" {short(name, 24)}" for _, name, _ in lines]
        handles = [line for *_, (line,) in lines]
        figure.legend(handles, names, loc="outside right center", handlelength=2.8)
        if sizes[-1] >= 8 * sizes[0]:
            axes.set_xscale("log")
            axes.xaxis.set_minor_locator(NullLocator())
        ticks = drawn.sizes[:: math.ceil(len(sizes) / MAX_TICKS)]
        axes.set_xticks([size for size, _ in ticks], [label for _, label in ticks])
        if drawn.in_bytes:
            axes.tick_params("x", labelrotation=30 if len(ticks) > 4 else 0)
            axes.set(xlabel="capacity", ylabel=drawn.measure, ylim=(0, None))
        else:
            axes.set(xlabel="size k", ylabel="cost per request (miss ratio)", ylim=(0, None))
        sample = f"{first['requests']:,} requests ({short(first['adversary'])})"
        axes.set_title(f"{short(first['problem'])}, measured on {sample}", loc="left", size=9)
        axes.grid()
    return figure


def encoded(figure: Figure, format: str, **settings: object) -> bytes:
    """The figure as a file's content. `settings` are Matplotlib's."""
    content = io.BytesIO()
    with styled(**settings):
        figure.savefig(content, format=format, metadata=FORMATS[format])
    return content.getvalue()


def save(figure: Figure, path: str | os.PathLike) -> None:
    path = Path(path)
    format = path.suffix[1:].lower()
    if format not in FORMATS:
        raise InputError(f"Cannot draw {path}: its name must end in .svg, .png or .pdf.")
    write_file(path, encoded(figure, format))
