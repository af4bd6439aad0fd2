"""What `evaluate` returns."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...display import comparison_text
from ...display.figure import RatioFigure
from ...display.layout import Layout
from ...display.result import Result, attributes, interval_columns, row_of
from ...errors import one_of
from ...jsonable import finite
from ...policies.policy import Theorem


class RelativeGuarantee(NamedTuple):
    """On any stretch of one instance, ALG <= ratio * the cost of the reference + constant.

    If the reference may flip coins, that holds in expectation, and `adversary` is "oblivious".
    """

    reference: str
    ratio: float
    constant: float
    adversary: str


@dataclass
class Score(Result):
    """One policy's measured result. `alg` and `opt` are sums over instances, means over coins.

    Attributes:
        policy: The policy's name.
        ratio: `alg / opt`.
        ci95: Its 95 % interval, or None from a single sample.
        worst: The worst ratio of one instance. Where each was played only once, a randomised
            policy's includes its luck, and may pass `bound`, which is about expectations.
        mean_ratio: The mean of the instances' ratios, which the `ratio` reward pays.
        theorem: What has been proved of a baseline or a shield. `bound` is its ratio, and
            `constant` its additive constant for one instance.
        label: "measured", or "exact" where nothing was sampled. Where OPT is only a lower bound,
            "measured upper bound" or "upper bound".
        reference: Whether it is no online policy, but a fractional or offline solution.
        fallback_share: For a shield, the share of the requests that its fallback served.
        total_constant: The theorem's constants added up over the instances, as `alg` and `opt`
            are. None after a warm-up, since no theorem covers those totals.
        cautions: What a reader of this policy's figures should know.
        maximise: Whether a higher ratio is better.
        counts: What else the problem adds up as it does `alg`. A cache in bytes has `misses`,
            `missed_bytes` and `requested_bytes`. Each is also an attribute, and a key of the JSON.
        relative_guarantee: For a shield with `relative_to`: its `reference`, `ratio`, `constant`
            for one instance, and `adversary`. Other scores have no such key in their JSON.
    """

    policy: str
    alg: float
    opt: float
    ratio: float
    ci95: tuple[float, float] | None
    worst: float
    mean_ratio: float
    theorem: Theorem | None
    label: str
    reference: bool = False
    fallback_share: float | None = None
    total_constant: float | None = None
    cautions: Sequence[str] = ()
    maximise: bool = False
    counts: Mapping[str, float] = field(default_factory=dict)
    relative_guarantee: RelativeGuarantee | None = None

    def __getattr__(self, name: str) -> float:
        try:
            return vars(self)["counts"][name]
        except KeyError:
            raise AttributeError(f"This score has no attribute {name!r}.") from None

    @property
    def figure(self) -> RatioFigure:
        """The ratio with its label, interval and cautions. Print this, rather than `ratio`."""
        return RatioFigure.of_score(self.as_dict())

    @property
    def bound(self) -> float | None:
        return finite(self.theorem and self.theorem.ratio)

    @property
    def constant(self) -> float | None:
        return finite(self.theorem and self.theorem.constant)

    @property
    def rows(self) -> list[dict[str, Any]]:
        row = attributes(self, "policy", "ratio") | interval_columns(self.ci95)
        row |= attributes(self, "label", "alg", "opt", "mean_ratio", "worst")
        row |= attributes(self, "bound", "constant", "reference", "fallback_share")
        row |= {"total_constant": self.total_constant, "cautions": " ".join(self.cautions)}
        return [{**row, **self.counts}]

    def _layout(self) -> Layout:
        return comparison_text.one_score(self.as_dict())

    def as_dict(self) -> dict[str, Any]:
        ratios = {name: finite(getattr(self, name)) for name in ("ratio", "worst", "mean_ratio")}
        interval = self.ci95 and list(self.ci95)
        proved = {
            "bound": self.bound,
            "constant": self.constant,
            "theorem": theorem_dict(self.theorem),
        }
        own = dict(vars(self))
        del own["counts"], own["relative_guarantee"]
        if self.relative_guarantee:
            own["relative_guarantee"] = self.relative_guarantee._asdict()
        cautions = list(self.cautions)
        return {**own, **self.counts, **ratios, "ci95": interval, **proved, "cautions": cautions}


@dataclass
class Evaluation(Result):
    """What `evaluate` returns. Iterate over it, or index it by a policy's name, for the scores.

    Attributes:
        adversary: Who made the requests: a generator, a trace or an adversary.
        instances: How many instances each policy played.
        requests: How many requests those had after the warm-up, unless an adversary made them.
        opt_proved: If False, each `opt` is a lower bound and each ratio an upper bound.
        notes: What was read from files, and what a reader of the figures should know.
        results: A `Score` for each policy.
        warmup: How many requests of each instance were played and not counted; the fewest, if the
            instances differ.
    """

    problem: str
    parameters: dict[str, Any]
    adversary: str
    instances: int
    requests: int | None
    seed: int
    maximise: bool
    opt_proved: bool
    notes: list[str]
    results: list[Score]
    warmup: int = 0

    def __getitem__(self, policy: str) -> Score:
        scores = {score.policy: score for score in self.results}
        return scores[one_of("policy", policy, scores)]

    def __iter__(self) -> Iterator[Score]:
        return iter(self.results)

    @property
    def rows(self) -> list[dict[str, Any]]:
        shared = attributes(
            self, "adversary", "instances", "warmup", "seed", "maximise", "opt_proved"
        )
        shared["notes"] = " ".join(self.notes)
        return [row_of(self.problem, self.parameters, each.rows[0] | shared) for each in self]

    def _layout(self) -> Layout:
        return comparison_text.evaluation(self.as_dict())

    def as_dict(self) -> dict[str, Any]:
        return {**vars(self), "results": [score.as_dict() for score in self.results]}


def theorem_dict(theorem: Theorem | None) -> dict[str, Any] | None:
    if theorem is None:
        return None
    terms = {name: finite(getattr(theorem, name)) for name in ("ratio", "constant")}
    return {**vars(theorem), **terms, "unbounded": bool(theorem.ratio == math.inf)}
