"""A ratio together with its meaning, and the one place where that is put into words.

Results are stored and printed as JSON, whose keys are fixed. So each kind of result has one reader
here, which serves a result of this process and one that an earlier release saved alike. Outputs
take no figure from the JSON themselves.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple, Self

from . import formatting
from .formatting import DIGITS, Data

EXACT, INTERVAL, UNBOUNDED, MEASURED = "exact", "interval", "unbounded", "measured"
LOWER_BOUND, UPPER_BOUND = "lower bound", "upper bound"
OBLIVIOUS, ADAPTIVE = "oblivious", "adaptive"
MAX_FRACTION_LENGTH = 9


class Subject(NamedTuple):
    """What a ratio is about.

    Attributes:
        policy: The policy's name, or None for the best of all algorithms.
        adversary: "oblivious" or "adaptive" for a worst case, and None for given requests.
        horizon: If set, a worst case covers only sequences of up to so many requests.
    """

    policy: str | None
    adversary: str | None = None
    horizon: int | None = None

    @property
    def lengths(self) -> str:
        return f"up to {self.horizon:,} requests only" if self.horizon else "any length"

    @property
    def scope(self) -> str:
        """The adversary and the sequences of a worst case."""
        kind = "adaptive offline" if self.adversary == ADAPTIVE else self.adversary
        return f"an {kind} adversary, on sequences of {self.lengths}"


def label_of(lower: float | None, upper: float | None, *, exact: bool, sampled: bool) -> str:
    """The kind of a worst case with these bounds. An infinite `lower` means that there is none."""
    if lower == math.inf:
        return UNBOUNDED
    if exact:
        return EXACT
    if lower is not None and upper is not None:
        return INTERVAL
    side = UPPER_BOUND if lower is None else LOWER_BOUND
    return f"{MEASURED} {side}" if sampled else side


def measured_label(*, sampled: bool, opt_proved: bool) -> str:
    """The kind of a ratio on given requests. A lower bound on OPT gives an upper bound on it."""
    if opt_proved:
        return MEASURED if sampled else EXACT
    return f"{MEASURED} {UPPER_BOUND}" if sampled else UPPER_BOUND


@dataclass(frozen=True)
class RatioFigure:
    """A ratio with all that a reader needs beside it. `str` gives it whole, rounded outwards.

    Attributes:
        label: "exact", "measured", "interval", "unbounded", "lower bound" or "upper bound". A
            bound that rests on a sample is a "measured lower bound" or "measured upper bound".
        lower: The lower bound, or None. An exact or a measured ratio is both `lower` and `upper`.
        upper: The upper bound, or None.
        subject: The policy, the adversary and the horizon.
        maximise: Whether a higher ratio is better.
        ci95: The 95 % interval, if anything was sampled.
        fraction: An exact ratio as a fraction, if that is known.
        constant: The additive constant that goes with `proved`, or None if none is known.
        order: For a theorem, the order of growth that stands in for the ratio.
        cautions: What else a reader should know.
    """

    label: str
    lower: float | None
    upper: float | None
    subject: Subject
    maximise: bool = False
    ci95: Sequence[float] | None = None
    fraction: str | None = None
    constant: float | None = None
    order: str | None = None
    cautions: tuple[str, ...] = ()

    @classmethod
    def of_worst_case(cls, result: Data) -> Self:
        """From the JSON of a verdict or a solution. Older ones lack some keys."""
        lower = math.inf if result.get("unbounded") else result["lower"]
        sampled = result.get("ci95") is not None
        return cls(
            label_of(lower, result["upper"], exact=result["exact"], sampled=sampled),
            lower,
            result["upper"],
            _worst_case_subject(result),
            maximise=result.get("maximise", lower is not None and lower < 1),
            ci95=result.get("ci95"),
            fraction=result.get("fraction"),
            constant=result.get("constant"),
            cautions=tuple(result.get("cautions", ())),
        )

    @classmethod
    def of_check(cls, check: Data) -> Self:
        """From the JSON of a check that holds."""
        return cls.of_worst_case(check | check["scope"] | {"exact": check["label"] == EXACT})

    @classmethod
    def of_score(cls, score: Data, evaluation: Data | None = None) -> Self:
        """From the JSON of a score. An older one leaves some keys to its evaluation."""
        evaluation = evaluation or {}
        ratio = math.inf if score["ratio"] is None else score["ratio"]
        sampled = score["label"].startswith(MEASURED)
        opt_proved = evaluation.get("opt_proved", UPPER_BOUND not in score["label"])
        return cls(
            measured_label(sampled=sampled, opt_proved=opt_proved),
            ratio if opt_proved else None,
            ratio,
            Subject(score["policy"]),
            maximise=evaluation.get("maximise", score.get("maximise", False)),
            ci95=score["ci95"] if sampled else None,
            cautions=tuple(score.get("cautions", ())),
        )

    @classmethod
    def of_theorem(cls, theorem: Data, policy: str, maximise: bool) -> Self:
        """From the JSON of a theorem, which bounds the ratio on the side of a guarantee."""
        subject = Subject(policy, theorem["adversary"])
        if theorem["unbounded"]:
            return cls(UNBOUNDED, math.inf, None, subject, maximise)
        figure = cls.proved_bound(theorem["ratio"], subject, maximise)
        return replace(figure, constant=theorem["constant"], order=theorem["order"])

    @classmethod
    def proved_bound(cls, ratio: float | None, subject: Subject, maximise: bool) -> Self:
        """A ratio than which no sequence is worse."""
        if maximise:
            return cls(LOWER_BOUND, ratio, None, subject, maximise)
        return cls(UPPER_BOUND, None, ratio, subject, maximise)

    @property
    def proved(self) -> float | None:
        """Of a worst case, the side that is a guarantee."""
        return self.lower if self.maximise else self.upper

    @property
    def forced(self) -> float | None:
        """Of a worst case, the side that a witness shows."""
        return self.upper if self.maximise else self.lower

    @property
    def value(self) -> float:
        """The one number that stands for the figure: of two bounds, the guarantee."""
        known = (self.proved, self.forced, math.inf)
        return next(each for each in known if each is not None)

    @property
    def is_exact(self) -> bool:
        return self.label == EXACT

    @property
    def is_unbounded(self) -> bool:
        return self.label == UNBOUNDED

    @property
    def is_sampled(self) -> bool:
        return self.label.startswith(MEASURED)

    def one_side(self) -> Self:
        """The figure as a single number: of an interval, only the guarantee."""
        return self._only(upper=not self.maximise)

    def witnessed_side(self) -> Self:
        """The figure as a single number: of an interval, only what the witness shows."""
        return self._only(upper=self.maximise)

    def _only(self, upper: bool) -> Self:
        if self.label != INTERVAL:
            return self
        if upper:
            return replace(self, label=UPPER_BOUND, lower=None)
        return replace(self, label=LOWER_BOUND, upper=None)

    def number(self, digits: int = DIGITS) -> str:
        """The ratio alone, rounded outwards, for a place that gives the label beside it."""
        if self.is_unbounded:
            return UNBOUNDED
        if self.order:
            return self.order
        if self.is_exact and self.subject.adversary:
            value = float(Fraction(self.fraction)) if self.fraction else self.value
            return formatting.exactly(value, digits)
        if self.label in (EXACT, MEASURED):
            return f"{self.value:.{digits}f}"
        if self.lower is None:
            return "-" if self.upper is None else f"<= {formatting.up(self.upper)}"
        if self.upper is None:
            return f">= {formatting.down(self.lower)}"
        return f"{formatting.down(self.lower)} to {formatting.up(self.upper)}"

    def forced_number(self) -> str:
        """The side that a witness shows, rounded outwards even if the figure is exact."""
        rounded = formatting.up if self.maximise else formatting.down
        return rounded(self.witnessed_side().value)

    def in_words(self) -> str:
        return self.number().replace("<=", "at most").replace(">=", "at least")

    def labelled(self, digits: int = DIGITS) -> str:
        """The ratio with its label, and with its fraction if that says more."""
        if self.is_unbounded:
            return UNBOUNDED
        fraction = f" = {self.fraction}" if self.fraction and "/" in self.fraction else ""
        label = "lower and upper bound" if self.label == INTERVAL else self.label
        return f"{self.number(digits)}{fraction} ({label})"

    def brief(self, digits: int = DIGITS) -> str:
        """As `labelled`, without a fraction that is too long to mean anything to a reader."""
        is_readable = len(self.fraction or "") <= MAX_FRACTION_LENGTH
        return (self if is_readable else replace(self, fraction=None)).labelled(digits)

    def interval(self) -> str:
        """For a column of 95 % intervals, which says so where nothing was sampled."""
        if self.ci95:
            low, high = self.ci95
            return formatting.span(low, high)
        return "-" if self.label == MEASURED else self.label

    def as_theorem(self) -> str:
        """A quoted bound with its constant. A theorem that states none is not taken to have 0."""
        if self.constant is None and self.proved is not None and not self.order:
            return f"{self.number()}, constant not stated"
        return ", ".join([self.number(), *self._constant()])

    def qualified(self) -> str:
        """All but the cautions. A worst case is oblivious and for any length unless it says so."""
        parts = [self.brief(), *self._constant()]
        if self.ci95:
            parts.append(f"95 % interval {self.interval()}")
        if self.subject.adversary == ADAPTIVE:
            parts.append("adaptive adversary")
        if self.subject.horizon:
            parts.append(self.subject.lengths)
        return ", ".join(parts)

    def __str__(self) -> str:
        cautions = f". {' '.join(self.cautions)}" if self.cautions else ""
        return formatting.printable(self.qualified() + cautions)

    def _constant(self) -> list[str]:
        return [f"constant {formatting.up(self.constant)}"] if self.constant else []


def _worst_case_subject(result: Data) -> Subject:
    # In a solution, "adversary" is the optimal mixture of lengths.
    adversary = ADAPTIVE if result.get("adversary") == ADAPTIVE else OBLIVIOUS
    return Subject(result.get("policy"), adversary, result.get("horizon"))


class Entry(NamedTuple):
    """All the figures of one policy in a comparison.

    Attributes:
        score: The JSON of its score, for the totals.
        measured: Its ratio on the evaluation's requests.
        theorem: What is quoted of it, if anything.
        certified: Its worst case, if the referee found one.
    """

    score: Data
    measured: RatioFigure
    theorem: RatioFigure | None
    certified: RatioFigure | None

    @property
    def policy(self) -> str:
        return self.score["policy"]

    @property
    def name(self) -> str:
        return f"{self.policy} (reference)" if self.score["reference"] else self.policy

    @property
    def cautions(self) -> list[str]:
        worst_case = self.certified.cautions if self.certified else ()
        return list(dict.fromkeys([*self.measured.cautions, *worst_case]))

    @property
    def optimum(self) -> str:
        opt = self.score["opt"]
        is_bound = self.measured.lower is None
        return f">= {formatting.down(opt, 1)}" if is_bound else formatting.number(opt, 1)

    def instance_ratio(self, key: str) -> str:
        """The "mean_ratio" or the "worst" of the instances' own ratios."""
        ratio = self.score[key]
        if ratio is not None and self.measured.lower is None:
            return f"<= {formatting.up(ratio, 3)}"
        return formatting.number(ratio, 3)


def entry_of(score: Data, evaluation: Data | None = None, verdict: Data | None = None) -> Entry:
    measured = RatioFigure.of_score(score, evaluation)
    stated = score["theorem"]
    theorem = RatioFigure.of_theorem(stated, score["policy"], measured.maximise) if stated else None
    return Entry(score, measured, theorem, RatioFigure.of_worst_case(verdict) if verdict else None)


def entries_of(evaluation: Data, verdicts: Sequence[Data] = ()) -> list[Entry]:
    """An entry for each policy of an evaluation, with its verdict if a run gave it one."""
    by_policy = {verdict["policy"]: verdict for verdict in verdicts}
    scores = evaluation["results"]
    return [entry_of(score, evaluation, by_policy.get(score["policy"])) for score in scores]
