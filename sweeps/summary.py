"""Means and 95 % intervals over seeds."""

import json
import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Sequence

from ..display.figure import UNBOUNDED
from .jobs import Data
from .result_rows import FAILED

CASE = ("command", "problem", "arguments")


def summarise(rows: Sequence[Data]) -> list[Data]:
    """A row for each case and policy, from the rows that differ only in their seeds."""
    groups: dict[tuple[str, str | None], list[Data]] = defaultdict(list)
    for row in rows:
        groups[json.dumps([row[name] for name in CASE], sort_keys=True), row["policy"]].append(row)
    # A job that names no policy runs them all, so its failure costs each of them a seed.
    missing = Counter({case: len(group) for (case, policy), group in groups.items() if not policy})
    named = {case for case, policy in groups if policy}
    return [
        _over_seeds(group, missing[case] if policy else 0)
        for (case, policy), group in groups.items()
        if policy or case not in named
    ]


def _over_seeds(group: Sequence[Data], missing: int) -> Data:
    # Grids that overlap give some seeds twice, which must not narrow the interval.
    rows = list({row["seed"]: row for row in group if row["label"] != FAILED}.values())
    ratios = [row["ratio"] for row in rows]
    mean = low = high = None
    if ratios and None not in ratios:
        mean = statistics.mean(ratios)
        if len(ratios) > 1:
            half = _half_width(ratios)
            low, high = max(0.0, mean - half), mean + half
    lowers, uppers = ([row[f"certified_{side}"] for row in rows] for side in ("lower", "upper"))
    return {
        **{name: group[0][name] for name in (*CASE, "policy")},
        "seeds": len(rows),
        "failed": missing + sum(row["label"] == FAILED for row in group),
        "ratio": mean,
        "label": _label(rows),
        "ci95_low": low,
        "ci95_high": high,
        "certified_lower": _common_lower_bound(lowers),
        "certified_upper": None if None in uppers else max(uppers, default=None),
        "certified_for": " or ".join(sorted({row["certified_for"] or "" for row in rows} - {""}))
        or None,
        "certified_constant": _greatest(rows, "certified_constant"),
        "worst_case_adversary": next(iter(_known(rows, "worst_case_adversary")), None),
        "worst_case_horizon": _greatest(rows, "worst_case_horizon"),
        "cautions": " ".join(sorted(set(_known(rows, "cautions")))) or None,
    }


def _known(rows: Sequence[Data], column: str) -> list:
    return [row[column] for row in rows if row[column] is not None]


def _greatest(rows: Sequence[Data], column: str) -> float | None:
    return max(_known(rows, column), default=None)


def _half_width(ratios: Sequence[float]) -> float:
    """Half the width of Student's 95 % interval for the mean."""
    from scipy.special import stdtrit  # Slow to import, and a sweep with one seed does not need it.

    quantile = float(stdtrit(len(ratios) - 1, 0.975))
    return quantile * statistics.stdev(ratios) / math.sqrt(len(ratios))


def _common_lower_bound(lowers: Sequence[float | str | None]) -> float | str | None:
    """The lower bound that holds for every seed."""
    if not lowers or None in lowers:
        return None
    return min((each for each in lowers if isinstance(each, int | float)), default=UNBOUNDED)


def _label(rows: Sequence[Data]) -> str:
    if not rows:
        return FAILED
    labels = {row["label"] for row in rows}
    if labels == {"exact"}:  # If exact ratios differ by seed, their mean is only an estimate.
        return "exact" if len({row["ratio"] for row in rows}) == 1 else "measured"
    if UNBOUNDED in labels:
        return UNBOUNDED
    labels.discard("exact")
    return labels.pop() if len(labels) == 1 else "mixed"
