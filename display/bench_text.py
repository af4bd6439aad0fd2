"""A learner's results on a suite, from the same data that `--json` prints."""

import re
from collections.abc import Sequence

from . import formatting
from .figure import LOWER_BOUND, MEASURED, RatioFigure, Subject
from .formatting import Data
from .layout import Layout, Table

FAILED, UNPROVED = "failed", "no proof"
OVER_BUDGET = "!"  # Marks a figure that rests on a run which went over its budget.
DIGITS = 3
NUMBER = re.compile(r"\d+([.,]\d+)*(e[-+]\d+)?")
SCALE = "A score of 0 is the floor, and 1 is the best that any online policy can do."


def score(value: float) -> str:
    """A score, rounded down, since some are lower bounds."""
    # The first rounding keeps the best policy's 1 from reading 0.999.
    return formatting.rounded_down(round(value, 9), DIGITS)


def interval(ci95: Sequence[float] | None) -> str:
    return formatting.span(round(ci95[0], 9), round(ci95[1], 9)) if ci95 else "-"


def with_interval(value: float, ci95: Sequence[float] | None) -> str:
    """An aggregate for a sentence, with its interval if it has one."""
    return f"{score(value)} (95 % interval {interval(ci95)})" if ci95 else score(value)


def ratio_figure(game: Data) -> RatioFigure:
    """The ratio in one tested game."""
    if game["label"] != MEASURED:
        return RatioFigure.of_worst_case(game)
    ratio, cautions = game["ratio"], tuple(game["cautions"])
    return RatioFigure(MEASURED, ratio, ratio, Subject(None), ci95=game["ci95"], cautions=cautions)


def label_of_score(proved: bool, ratios: Sequence[float | None]) -> str:
    """What kind of figure a score is, given the ratio in each tested game."""
    if not ratios:
        return FAILED
    if not proved:
        return MEASURED
    return UNPROVED if None in ratios else LOWER_BOUND


def seed_cell(row: Data) -> str:
    if row["error"] is not None:
        return FAILED
    return score(row["score"]) + (OVER_BUDGET if row["over_budget"] else "")


def kind_of(rows: Sequence[Data]) -> str:
    """What kind of figure one task's scores are."""
    return ", ".join(dict.fromkeys(row["label"] for row in rows))


def unproved(rows: Sequence[Data]) -> list[str]:
    """A sentence for each tested game in which nothing was proved, with what was found instead."""
    return [
        f"{_place(row, number)} scores 0. Its ratio: {ratio_figure(game).qualified()}."
        + (f" {game['note']}" if game["note"] else "")
        for row in rows
        for number, game in enumerate(row["games"])
        if game["ratio"] is None
    ]


def _place(row: Data, number: int) -> str:
    game = f", tested game {number}" if len(row["games"]) > 1 else ""
    return f"{row['task']}, seed {row['seed']}{game}"


def remarks(rows: Sequence[Data]) -> list[str]:
    """The runs that failed or went over their budget, and the policies' cautions."""
    lines = []
    for row in rows:
        place = f"{row['task']}, seed {row['seed']}"
        if row["error"] is not None:
            lines.append(f"{place} failed: {row['error']}")
        if row["over_budget"]:
            lines.append(
                f"{OVER_BUDGET} {place} went over its budget: {row['steps_used']:,} steps of "
                f"{row['budget']:,}."
            )
        for number, game in enumerate(row["games"]):
            if game.get("stands_alone") is False:
                lines.append(
                    f"{_place(row, number)}: the verifier cannot confirm all of this certificate "
                    "without the policy."
                )
    return lines + _cautions(rows)


def _cautions(rows: Sequence[Data]) -> list[str]:
    """The policies' cautions. Those of one task that differ only in a number share a line."""
    alike: dict[tuple[str, str], list[str]] = {}
    for row in rows:
        for number, game in enumerate(row["games"]):
            for caution in game["cautions"]:
                kind = (row["task"], NUMBER.sub("", caution))
                alike.setdefault(kind, []).append(f"{_place(row, number)}: {caution}")
    return [
        f"{first} The task has {len(others)} more like this." if others else first
        for first, *others in alike.values()
    ]


def summary(result: Data) -> Layout:
    rows, textbook = result["rows"], result["textbook"]
    cells = []
    for task, best in textbook["tasks"].items():
        own = [row for row in rows if row["task"] == task]
        steps = max(row["steps_used"] or 0 for row in own)
        cells.append(
            [
                task,
                " ".join(map(seed_cell, own)),
                kind_of(own),
                f"{steps:,} of {own[0]['budget']:,}",
                f"{score(best['score'])} {best['policy']}",
            ]
        )
    header = ["task", "score by seed", "kind", "most steps", "best textbook baseline"]
    lines = [
        f"{result['name']} on the suite {result['suite']}",
        SCALE,
        "",
        Table(header, cells),
        "",
    ]
    if result["iqm"] is not None:
        worst = result["worst_task"]
        lines += [
            f"Interquartile mean: {with_interval(result['iqm'], result['ci95'])}.",
            f"Worst task: {worst['task']}, with a mean of {score(worst['score'])}.",
        ]
    lines.append(f"The best textbook baseline of each task gives {score(textbook['iqm'])}.")
    lines += [*result["cautions"], *remarks(rows), *unproved(rows)]
    if result["folder"]:
        lines.append(f"Saved in {result['folder']}, with the report in its folder report.")
    return Layout(lines)
