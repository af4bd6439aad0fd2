"""In stopping games, what the players learned beside the game's solution."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...envs.adapters.rendering import ACCENT, FAINT
from ..studies import SeedRun, Study
from .style import EXACT, GREY, Panel, add_legend, new_figure

NEGLIGIBLE = 1e-4
MAX_MARKED_STEPS = 40


def stopping_probabilities(study: Study) -> Panel | None:
    found = (seed.results.get("stopping") for seed in study.seeds if seed.results)
    if not (learned := [probs for probs in found if probs]):
        return None
    optimal = (study.solution or {}).get("algorithm")
    step, stop = _names(study)
    figure = _learned_and_optimal(learned, optimal, step, f"chance to {stop}", "learned policy")
    caption = f"When the policy chooses to {stop} on a long enough instance, by {step} from 1."
    caption += " It is worked out from the policy, not sampled."
    if study.guarantee:
        caption += " The optimal policy is one with the best average that keeps the guarantee."
    if len(learned) > 1:
        caption += " Each seed has its own line."
    return Panel("policy", "What the policy learned", caption, figure)


def adversary_lengths(study: Study) -> Panel | None:
    optimal = (study.solution or {}).get("adversary")
    if not optimal or np.count_nonzero(optimal) < 2:
        return None
    found = (_lengths(seed, len(optimal)) for seed in study.finished)
    if not (learned := [probs for probs in found if probs]):
        return None
    label = f"length of the instance, in {_names(study)[0]}s"
    figure = _learned_and_optimal(learned, optimal, label, "chance", "self-play's adversary")
    caption = (
        "How long the adversary lets an instance last; the last length includes any longer ones. "
        "Near the solution many lengths pay almost alike, so the two mixtures need not agree."
    )
    if study.run.settings.method_record.proves_both:
        caption += " Each length counts with its chance times its OPT, as in the optimal mixture."
    return Panel("lengths", "What the adversary learned", caption, figure)


def _names(study: Study) -> tuple[str, str]:
    return getattr(study.problem, "step_name", "step"), getattr(study.problem, "stop_name", "stop")


def _lengths(seed: SeedRun, longest: int) -> list[float] | None:
    """The probability of each length. None for a network whose lengths would need sampling."""
    checkpoint, probs = seed.run.checkpoint, np.zeros(longest)
    if named := (seed.results or {}).get("lengths"):
        np.add.at(probs, np.minimum(np.arange(len(named)), longest - 1), named)
        return probs.tolist()
    for player, weight in zip(checkpoint.adversaries, checkpoint.adversary_weights, strict=True):
        if not isinstance(player, list):
            return None
        for sequence in player:
            probs[min(sequence["length"] or longest, longest) - 1] += weight * sequence["weight"]
    return (probs / probs.sum()).tolist() if probs.any() else None


def _learned_and_optimal(
    learned: list[list[float]], optimal: list[float] | None, x: str, y: str, name: str
) -> Figure:
    figure, axes = new_figure(2.5)
    likely = (np.flatnonzero(np.array(each) > NEGLIGIBLE) for each in [*learned, optimal or []])
    last = max(int(steps.max(initial=0)) for steps in likely) + 2
    legend: dict[str, Artist] = {}
    marker_size = 3.5 if last <= MAX_MARKED_STEPS else 0.0
    style: dict[str, Any] = EXACT.style(ACCENT) | {"ms": marker_size, "lw": 0.9}
    for probs in learned:
        shown = probs[:last]
        (legend[name],) = axes.plot(range(1, len(shown) + 1), shown, clip_on=False, **style)
    if optimal:
        edges = np.arange(len(optimal) + 1) + 0.5
        legend["optimal, by theory"] = axes.stairs(
            optimal, edges, fill=True, fc=FAINT, ec=GREY, lw=0.6
        )
    axes.set(xlabel=x, ylabel=y, ylim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    add_legend(figure, legend)
    return figure
