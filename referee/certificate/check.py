"""Checks a certificate, and reports no more than the check has shown."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from ...display import text
from ...display.figure import EXACT, RatioFigure, label_of
from ...display.layout import Layout
from ...display.result import Result, attributes, interval_columns, row_of
from ...errors import CannotProve, InputError, fault_in_users_code, shown
from ...policies.policy import Policy
from ...policies.wrappers.greedy import made_greedy
from ...policies.wrappers.whole_moves import in_whole_moves
from ..budget import Budget
from . import verify
from .confirmation import Confirmation
from .document import ROUNDING, Document, long_numbers, usable_parameters
from .verify import Rejected

CLAIMED = ("lower", "upper", "horizon", "constant")
SAMPLED_REASON = (
    "Not a proof: the figure is a sampled estimate. A fresh sample of the witness does not "
    "contradict it, and gives the interval."
)


@dataclass
class Check(Result):
    """What `check_certificate` returns. It is true if the certificate holds.

    Attributes:
        valid: Whether the certificate holds. For a sampled estimate, that means only that a fresh
            sample agrees; `label` then says "measured".
        reason: What was confirmed, or why the certificate is rejected.
        lower: The confirmed lower bound.
        upper: The confirmed upper bound.
        scope: What the bounds are about. docs/referee.md describes its keys.
        label: The kind of figure, as in a verdict.
        ci95: For a sampled estimate, the 95 % interval of the check's own sample.
        cautions: What a reader of the figures should know.
    """

    valid: bool
    reason: str
    lower: float | None = None
    upper: float | None = None
    scope: dict[str, Any] = field(default_factory=dict)
    label: str | None = None
    ci95: tuple[float, float] | None = None
    cautions: Sequence[str] = ()

    def __bool__(self) -> bool:
        return self.valid

    @property
    def figure(self) -> RatioFigure | None:
        """The confirmed ratio with its label, constant and cautions, if the certificate holds."""
        return RatioFigure.of_check(self.as_dict()) if self.scope else None

    @property
    def rows(self) -> list[dict[str, Any]]:
        scope = dict(self.scope)
        problem, parameters = scope.pop("problem", None), scope.pop("parameters", {})
        parameters = parameters | scope.pop("viewing", {})
        columns = attributes(self, "valid", "lower", "upper", "reason") | scope
        columns |= {"label": self.label, **interval_columns(self.ci95)}
        return [row_of(problem, parameters, columns | {"cautions": " ".join(self.cautions)})]

    def _layout(self) -> Layout:
        return text.check(self.as_dict())

    def as_dict(self) -> dict[str, Any]:
        return vars(self) | {"ci95": self.ci95 and list(self.ci95), "cautions": list(self.cautions)}


def check(document: Document, policy: Policy | None, budget: Budget) -> Check:
    try:
        _require_sense(document)
        return _by_verifier(document) if policy is None else _against(policy, document, budget)
    except verify.Unproved as reason:
        return Check(False, f"Not verified: {reason}. Name the policy to check it against.")
    except Rejected as reason:
        return Check(False, f"Rejected: {reason}.")
    except CannotProve as reason:
        return Check(False, f"Not confirmed, because {reason}.")
    except (
        LookupError,
        TypeError,
        ValueError,
        ArithmeticError,
        AttributeError,
        RecursionError,
        InputError,
    ) as error:
        if fault_in_users_code(error):
            raise
        return Check(False, f"Rejected: the certificate is malformed ({error!r:.120}).")


def _require_sense(document: Document) -> None:
    """Reject a claim whose own keys contradict each other."""
    lower, upper, horizon, constant = (document[key] for key in CLAIMED)
    if (document["label"] == "unbounded") != document["unbounded"] or (
        document["unbounded"] and (lower, upper) != (None, None)
    ):
        raise Rejected("it is unbounded in one place and not in another")
    if None not in (lower, upper) and float(Fraction(lower) - Fraction(upper)) > ROUNDING:
        raise Rejected("its bounds cross")
    if horizon is not None and (type(horizon) is not int or horizon < 1):
        raise Rejected("its horizon is no positive whole number")
    if constant is not None and Fraction(constant) < 0:
        raise Rejected("its constant is negative")


def _by_verifier(document: Document) -> Check:
    with long_numbers():
        reason = verify.verify(document).splitlines()[0]
    problem, parameters = verify.instance_of(document)
    about = {
        "problem": problem,
        "maximise": verify.PROBLEMS[problem].maximise,
        "subject": document["subject"],
        "parameters": usable_parameters(parameters, costs=parameters),
        "policy": None,
        "mode": None,
        "viewing": {},
    }
    outcome = _holding(document, reason, about)
    if problem != document["problem"]:
        name = shown(document["problem"])
        caution = f"The claim is about the table in the file. That this is {name} is unverified."
        outcome.cautions = [caution, *outcome.cautions]
    return outcome


def _against(policy: Policy, document: Document, budget: Budget) -> Check:
    greedy = document["mode"] == "greedy"
    judged = in_whole_moves(made_greedy(policy) if greedy else policy)
    confirmation = Confirmation(document, judged, budget)
    confirmed = confirmation.run()
    reason = SAMPLED_REASON if confirmation.ci95 else f"Confirmed: {confirmed}."
    mode = "sampled" if policy.randomised else "deterministic"
    parameters = policy.game.identity()
    stored = usable_parameters(document["parameters"], policy.game.cost_parameters)
    about = {
        "problem": document["problem"],
        "maximise": policy.game.maximise,
        "subject": "policy",
        "parameters": parameters,
        "policy": policy.name,
        "mode": "greedy" if greedy else mode,
        "viewing": {name: value for name, value in stored.items() if name not in parameters},
    }
    return _holding(document, reason, about, confirmation)


def _holding(
    document: Document,
    reason: str,
    about: dict[str, Any],
    confirmation: Confirmation | None = None,
) -> Check:
    """The outcome for a claim that holds. Its label is worked out, since the file's may be any."""
    lower, upper = document["lower"], document["upper"]
    ci95 = confirmation.ci95 if confirmation else None
    exact = not ci95 and (document["exact"] or document["label"] == EXACT)
    unbounded = document["unbounded"]
    label = label_of(math.inf if unbounded else lower, upper, exact=exact, sampled=bool(ci95))
    is_proved = (lower if about["maximise"] else upper) is not None
    scope = {
        **{name: document[name] for name in ("problem", "adversary", "horizon")},
        **about,
        "unbounded": unbounded,
        "fraction": document["fraction"] if exact else None,
        "constant": document["constant"] if is_proved else None,
    }
    cautions = list(dict.fromkeys(confirmation.cautions if confirmation else ()))
    # No check can find the file's other cautions false, so they are passed on.
    stated = [each for each in document.get("cautions", ()) if each not in cautions]
    cautions += [f"The file adds, unverified: {each}" for each in stated]
    return Check(True, reason, lower, upper, scope, label, ci95, cautions)
