"""What `certify` returns."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from ..display import text
from ..display.figure import RatioFigure, label_of
from ..display.layout import Layout
from ..display.result import Result, attributes, interval_columns, row_of
from ..jsonable import finite, to_jsonable
from ..policies.policy import Policy, Theorem
from .evaluation.results import theorem_dict
from .finding import Finding, Witness
from .rounding import outwards


@dataclass
class Verdict(Result):
    """What `certify` returns: `lower` <= the competitive ratio <= `upper`, where None is no bound.

    For a cost, the witness gives `lower` and the proof `upper`. When maximising, it is the reverse.
    docs/referee.md explains each `label`.

    Attributes:
        problem: The problem's name.
        parameters: Those that decide the worst case, defaults filled in.
        policy: The policy's name.
        adversary: "oblivious" or "adaptive".
        mode: How the policy was taken: "sampled", "greedy", or "deterministic" by nature.
        maximise: Whether a higher ratio is better.
        theorem: What is known of a baseline. No figure here is read from it.
        viewing: The other parameters that shaped the policy, or what it saw.
        cautions: What a reader of the figures should know.
        timed_out: Whether the clock, and not the budget, ended the work. If not, the same call
            gives the same verdict on any machine.
    """

    problem: str
    parameters: dict[str, Any]
    policy: str
    adversary: str
    mode: str
    maximise: bool
    theorem: Theorem | None
    finding: Finding = field(repr=False)
    viewing: dict[str, Any] = field(default_factory=dict)
    cautions: Sequence[str] = ()
    timed_out: bool = False

    @classmethod
    def of(
        cls, policy: Policy, adversary: str, greedy: bool, finding: Finding, timed_out: bool = False
    ) -> "Verdict":
        game, given = policy.game, policy.game.spec.arguments
        deterministic = finding.deterministic or not (policy.randomised or policy.users_code)
        viewing = {name: given[name] for name in game.viewing if name in given}
        if game.spec.skip_hits:  # A recurrent model then sees fewer steps.
            viewing["skip_hits"] = True
        if game.spec.guarantee is not None:
            viewing["guarantee"] = game.spec.guarantee
        if game.spec.relative_to is not None:
            viewing["relative_to"] = to_jsonable(game.spec.relative_to)
        if greedy:
            mode, theorem = "greedy", None
        else:
            mode = "deterministic" if deterministic else "sampled"
            theorem = policy.theorem_against(adversary == "adaptive" and not deterministic)
        return cls(
            problem=game.name,
            parameters=game.identity(),
            policy=policy.name,
            adversary=adversary,
            mode=mode,
            maximise=game.maximise,
            theorem=theorem,
            finding=finding,
            viewing=viewing,
            cautions=(*policy.cautions, *finding.cautions),
            timed_out=timed_out,
        )

    @property
    def figure(self) -> RatioFigure:
        """The ratio with its label, constant and cautions. Print this, rather than the bounds."""
        return RatioFigure.of_worst_case(self.as_dict())

    @property
    def lower(self) -> float | None:
        finding = self.finding
        return self._bound(finding.proved_ratio if self.maximise else finding.witness_ratio, -1)

    @property
    def upper(self) -> float | None:
        finding = self.finding
        return self._bound(finding.witness_ratio if self.maximise else finding.proved_ratio, 1)

    def _bound(self, ratio: float | Fraction | None, direction: int) -> float | None:
        """An exact ratio is the nearest float on both sides, so that the two are equal."""
        if ratio is None:
            return None
        return (
            outwards(ratio, direction)
            if isinstance(ratio, Fraction) and not self.exact
            else float(ratio)
        )

    @property
    def unbounded(self) -> bool:
        return self.finding.witness_ratio == math.inf

    @property
    def exact(self) -> bool:
        return self.finding.witness_ratio == self.finding.proved_ratio

    @property
    def witness(self) -> Witness:
        return self.finding.witness

    @property
    def horizon(self) -> int | None:
        return self.finding.horizon

    @property
    def constant(self) -> float | None:
        """The additive constant that goes with the proved bound."""
        return None if self.finding.proved_ratio is None else self.finding.constant

    @property
    def bound(self) -> float | None:
        return finite(self.theorem and self.theorem.ratio)

    @property
    def fraction(self) -> Fraction | None:
        value = self.finding.witness_ratio
        simple = self.exact and isinstance(value, int | Fraction) and value.denominator <= 10**6
        return Fraction(value) if simple else None

    @property
    def consistency(self) -> float | None:
        """In a stopping game with predictions, the exact ratio when they are true."""
        return None if self.finding.consistency is None else float(self.finding.consistency)

    @property
    def robustness(self) -> float | None:
        """In a stopping game with predictions, the exact ratio when they may be anything."""
        known = "predictions" in self.witness.parameters and (self.exact or self.unbounded)
        return self.lower if known else None

    @property
    def label(self) -> str:
        return label_of(self.lower, self.upper, exact=self.exact, sampled=self.ci95 is not None)

    @property
    def ci95(self) -> tuple[float, float] | None:
        """The 95 % interval of the ratio on the witness, if that was sampled."""
        return self.finding.measured

    @property
    def method(self) -> str:
        return self.finding.method

    @property
    def note(self) -> str | None:
        """Such as why nothing was proved."""
        return self.finding.note

    @property
    def rows(self) -> list[dict[str, Any]]:
        columns = {
            **attributes(self, "policy", "mode", "adversary", "horizon", "lower", "upper", "label"),
            **interval_columns(self.ci95),
            **attributes(self, "consistency", "robustness"),
            **attributes(self, "constant", "bound", "maximise", "method", "note", "timed_out"),
            "cautions": " ".join(self.cautions),
            "theorem_constant": finite(self.theorem and self.theorem.constant),
        }
        return [row_of(self.problem, self.parameters | self.viewing, columns)]

    def _layout(self) -> Layout:
        return text.verdict(self.as_dict())

    def as_dict(self) -> dict[str, Any]:
        names = ["problem", "parameters", "policy", "adversary", "horizon", "label", "exact"]
        return {
            **{
                name: getattr(self, name)
                for name in [*names, "unbounded", "constant", "bound", "maximise"]
            },
            "lower": finite(self.lower),
            "upper": finite(self.upper),
            "consistency": finite(self.consistency),
            "robustness": finite(self.robustness),
            "fraction": None if self.fraction is None else str(self.fraction),
            "ci95": self.finding.measured and list(self.finding.measured),
            "witness": vars(self.witness),
            "mode": self.mode,
            "cautions": list(self.cautions),
            "timed_out": self.timed_out,
            "method": self.finding.method,
            "note": self.finding.note,
            "theorem": theorem_dict(self.theorem),
        }
