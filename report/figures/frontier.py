"""Average against worst case, for runs that were trained under a guarantee."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox

from ...display.figure import Entry
from ...envs.adapters.rendering import ACCENT, FAINT, INK
from .. import sentences
from ..studies import TRAINED, SeedRun, Study
from .style import (
    EXACT,
    GREY,
    THEOREM,
    UNBOUNDED,
    Panel,
    Shape,
    add_legend,
    bound_shape,
    new_figure,
    plain_log_ticks,
    short,
)

UNKNOWN = Shape("no bound known", "+", True, 6)
QUOTED = Shape(THEOREM.label, THEOREM.marker, False, 6)
# With a frontier, a worst case beyond this many times the greatest guarantee goes in the margin.
OFF_SCALE_FACTOR = 2
# A baseline is left out if it is worse in both ways, and this many times further from OPT.
LEFT_OUT_FACTOR = 3
LOG_SPAN = 8  # Worst cases that differ by more than this factor get a logarithmic axis.
# Where a name may go, in points from its mark: the nearest places first.
OFFSETS = sorted(itertools.product((7, -7, 45, -45), range(-48, 49, 8)), key=np.linalg.norm)


@dataclass
class Point:
    name: str
    worst: float  # Infinite if it is unbounded or unknown.
    average: float
    shape: Shape
    interval: Sequence[float] | None = None
    learned: bool = False


def average_against_worst_case(family: Sequence[Study]) -> Panel | None:
    """`family` has studies that differ only in their guarantee."""
    runs = [(study, seed) for study in family for seed in study.finished]
    points, maximise = _points(runs, len(family) > 1), family[0].maximise
    if not any(point.learned for point in points):
        return None
    left_out = [] if maximise else _far_worse(points)
    points = [point for point in points if point not in left_out]
    curve = sorted({tuple(pair) for _, seed in runs for pair in seed.frontier.get("curve", ())})
    guarantees = [study.guarantee for study, _ in runs if study.guarantee]
    figure, axes = new_figure(3.3)
    legend: dict[str, Artist] = {}
    limit = OFF_SCALE_FACTOR * max(guarantees) if curve and not maximise else math.inf
    shown = [each.worst for each in points if math.isfinite(each.worst) and each.worst <= limit]
    margin = _scale(axes, [*shown, *guarantees, *(ratio for ratio, _ in curve)])
    if curve:
        (legend["frontier"],) = axes.plot(*zip(*curve, strict=True), color=GREY, lw=1.2, zorder=1)
    for guarantee in guarantees:
        legend["guarantee asked for"] = axes.axvline(guarantee, color=GREY, lw=0.6, ls=":")
    if any(point.worst not in shown for point in points):
        axes.axvspan(margin[0], margin[2], color=FAINT, alpha=0.6, lw=0, zorder=0)
        place = {"transform": axes.get_xaxis_transform(), "ha": "center", "va": "bottom"}
        axes.text(margin[1], 1, "off scale", size=7.5, color=GREY, **place)
        axes.set_xlim(right=margin[2])
    for point in points:
        colour = ACCENT if point.learned else INK
        if point.worst not in shown:
            point.worst = margin[1]
        if point.interval:
            axes.plot([point.worst] * 2, point.interval, color=colour, lw=0.9)
        layer = 4 if point.learned else 3
        axes.plot(point.worst, point.average, ls="", zorder=layer, **point.shape.style(colour))
        style = point.shape.style() | point.shape.centred()
        legend[point.shape.label] = Line2D([], [], ls="", **style)
    better = "higher" if maximise else "lower"
    axes.set_xlabel(f"competitive ratio ({better} is better)")
    axes.set_ylabel("total ALG over total OPT")
    axes.margins(y=0.08)
    add_legend(figure, legend)
    _name_points(axes, points, curve)
    caption = _caption(runs, bool(curve))
    if left_out:
        named = ", ".join(f"{point.name} ({point.average:.3f})" for point in left_out)
        caption += f" Left out, with far worse averages: {named}."
    return Panel("frontier", "Average against worst case", caption, figure)


def _far_worse(points: list[Point]) -> list[Point]:
    """They would squeeze all the others into a corner."""
    worst = max(point.worst for point in points if point.learned)
    average = max(point.average for point in points if point.learned)
    limit = max(2, 1 + LEFT_OUT_FACTOR * (average - 1))
    return [point for point in points if point.worst > worst and point.average > limit]


def _points(runs: list[tuple[Study, SeedRun]], several_guarantees: bool) -> list[Point]:
    """A point for each learned policy, and one for each baseline with each of its worst cases."""
    points: dict[object, Point] = {}
    for study, seed in runs:
        for entry in seed.entries:
            name, measured = entry.policy, entry.measured
            if entry.score["reference"] or measured.value == math.inf:
                continue
            worst, shape = _worst_case(entry, study.maximise)
            point = Point(name, worst, measured.value, shape, measured.ci95, name == TRAINED)
            if name in seed.frontier.get("averages", ()):
                point.average, point.interval = seed.frontier["averages"][name], None
            if point.learned and several_guarantees:
                point.name = f"{TRAINED}, {study.guarantee:g}"
            if point.learned and seed.frontier.get("kept") is False:
                point.name += ", NOT KEPT"
            points.setdefault(seed.run.folder if point.learned else (name, worst), point)
    return list(points.values())


def _worst_case(entry: Entry, maximise: bool) -> tuple[float, Shape]:
    """Only what has been proved: a witness alone would make a policy look better than it is."""
    certified, theorem = entry.certified, entry.theorem
    if certified and (certified.is_unbounded or certified.is_exact):
        return certified.value, EXACT if certified.is_exact else UNBOUNDED
    bounds = []
    if certified and certified.proved:
        bounds.append((certified.proved, bound_shape(True, maximise)))
    if theorem and theorem.proved is not None and not theorem.is_unbounded:
        bounds.append((theorem.proved, QUOTED))
    if bounds:
        return (max if maximise else min)(bounds, key=lambda bound: bound[0])
    return math.inf, UNBOUNDED if theorem and theorem.is_unbounded else UNKNOWN


def _scale(axes: Axes, ratios: list[float]) -> list[float]:
    """Fit the axis to these ratios. Returns the start, middle and end of a margin beyond them."""
    low, high = min(ratios), max(ratios)
    shares = (-0.08, 1.06, 1.1, 1.18, 1.26)
    if low >= 1 and high > LOG_SPAN * low:
        axes.set_xscale("log")
        plain_log_ticks(axes.xaxis, (1, 2, 5))
        left, right, *margin = (low * (high / low) ** share for share in shares)
    else:
        axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]))
        left, right, *margin = (low + ((high - low) or 0.1) * share for share in shares)
    axes.set_xlim(left, right)
    axes.set_xticks([tick for tick in axes.get_xticks() if left <= tick <= right])
    return margin


def _name_points(axes: Axes, points: list[Point], curve: list[tuple[float, ...]]) -> None:
    """Each name goes to the nearest place where it covers least. Seeds share one name."""
    axes.figure.canvas.draw()  # Places on the page are known only after the layout.
    centres = axes.transData.transform([(point.worst, point.average) for point in points])
    taken = [Bbox([centre - 3, centre + 3]) for centre in centres]
    taken += [Bbox([each - 1, each + 1]) for each in map(axes.transData.transform, curve)]
    named = set()
    for point in sorted(points, key=lambda point: not point.learned):
        if point.learned and point.name in named:
            continue
        named.add(point.name)
        label = axes.annotate(
            short(point.name, 24),
            (point.worst, point.average),
            OFFSETS[0],
            textcoords="offset points",
            color=ACCENT if point.learned else INK,
            size=7,
            va="center",
            in_layout=False,
        )
        boxes = {}
        for offset in OFFSETS:
            label.set(position=offset, ha="left" if offset[0] > 0 else "right")
            boxes[offset] = label.get_window_extent()
            if not any(_clashes(boxes[offset], taken, axes.bbox)):
                break
        best = min(boxes, key=lambda offset: _clashes(boxes[offset], taken, axes.bbox))
        label.set(position=best, ha="left" if best[0] > 0 else "right")
        taken.append(boxes[best])
        if best not in OFFSETS[:2]:
            line = {"arrowstyle": "-", "lw": 0.4, "color": GREY, "shrinkA": 0, "shrinkB": 2}
            axes.annotate("", label.xy, best, textcoords="offset points", arrowprops=line)


def _clashes(box: Bbox, taken: list[Bbox], frame: Bbox) -> tuple[bool, int]:
    inside = frame.contains(*box.min) and frame.contains(*box.max)
    return not inside, box.count_overlaps(taken)


def _caption(runs: list[tuple[Study, SeedRun]], has_frontier: bool) -> str:
    study, first = runs[0]
    parts = ["Worst cases are against an oblivious adversary."]
    if has_frontier:
        basis = "the exact distribution of the requests"
        if first.frontier["samples"]:
            basis = f"a sample of {first.frontier['samples']:,} instances"
        elif study.run.parameters.get("trace"):
            basis = "the part of the trace on which the run is measured"
        parts.append(
            f"Averages are worked out on {basis}; one with a bar is measured, with its 95 % "
            "interval. The frontier joins points that no policy can beat in both."
        )
    else:
        parts.append(f"Averages are measured {sentences.sample(study)}, with 95 % intervals.")
    if not first.frontier:
        parts.append("A worst case may allow an additive constant.")
    if len(runs) > 1:
        parts.append("Each learned policy has a mark; the baselines are those of the first seed.")
    return " ".join(parts)
