"""The best that a policy can do while it keeps a guarantee: `solve --guarantee`."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from ...envs.core.game import Info
from ...envs.core.stopping import CONTINUE, STOP, StoppingGame
from ...errors import CannotProve, InputError
from ...policies.counting import Counting
from ...policies.lottery import Lottery
from ...policies.policy import Theorem
from ..budget import Budget
from .lengths import NO_PREDICTION, length_distribution
from .program import ENDLESS, GuaranteeProgram, Hazards

TOLERANCE = 1e-8  # The policy's figure and the dual bound must be this close to be called exact.
MAX_LISTED_STEPS = 200_000


class FrontierPolicy(Counting[StoppingGame]):
    """Stops with the probability that the solution has for this prediction, step and symbol."""

    name = "solved"

    def __init__(self, game: StoppingGame, rules: dict[int, Hazards], theorem: Theorem) -> None:
        super().__init__(game)
        self.rules, self._theorem = rules, theorem
        rows = (row for rule in rules.values() for row in rule.values())
        self.randomised = any(0 < hazard < 1 for row in rows for hazard in row)

    def theorem(self) -> Theorem:
        return self._theorem

    def choose(self, memory: int, obs: Any, info: Info) -> int | Lottery:
        hazards = self.rules[info.get("prediction", NO_PREDICTION)].get(memory)
        hazard = hazards[self.game.symbol_of(info)] if hazards else 0
        if hazard in (0, 1):
            return STOP if hazard else CONTINUE
        return Lottery([CONTINUE, STOP], [hazard.denominator - hazard.numerator, hazard.numerator])


@dataclass
class FrontierPoint:
    """The policy has the `average` or, with predictions, the `consistency`. None beats `bound`."""

    policy: FrontierPolicy
    bound: float
    average: float | None = None
    consistency: float | None = None
    samples: int | None = None  # If set, both figures are those of so many drawn instances.
    stops: list[float] | None = None  # The probability of stopping at each step.

    @property
    def label(self) -> str:
        if self.samples:
            return "sampled"
        reached = self.consistency if self.average is None else self.average
        assert reached is not None
        return "exact" if abs(reached - self.bound) <= TOLERANCE else "interval"

    def solution_fields(self) -> dict[str, Any]:
        """What a guarantee changes in a `Solution`."""
        frontier = {
            "guarantee": self.policy.game.spec.guarantee,
            "ratio": self.policy.theorem().ratio,
            "label": self.label,
            "bound": self.bound,
            "samples": self.samples,
        }
        figures = {"average": self.average, "consistency": self.consistency, "frontier": frontier}
        return {"policy": self.policy, "algorithm": self.stops, **figures}


def keeps(game: StoppingGame, ratio: float | Fraction | None) -> bool:
    """Whether this proved ratio is within the game's guarantee. None is no proof."""
    assert game.spec.guarantee is not None
    if ratio is None:
        return False
    guarantee = game.spec.guarantee
    return float(ratio) >= guarantee if game.maximise else float(ratio) <= guarantee


def refuse_impossible(game: StoppingGame, value: float) -> None:
    """`value` is the game's: the best ratio that any policy has."""
    if not keeps(game, value):
        raise InputError(
            f"No policy can keep a guarantee of {game.spec.guarantee} in this {game.name} game; "
            f"the best that is possible is {_on_the_safe_side(game, value)}."
        )


def _on_the_safe_side(game: StoppingGame, value: float) -> float:
    if game.maximise:
        return math.floor(value * 1e6) / 1e6
    return math.ceil(value * 1e6) / 1e6


def best_under_guarantee(game: StoppingGame, value: float, budget: Budget) -> FrontierPoint:
    """The best average or, with predictions, the best consistency. `value` is the game's."""
    refuse_impossible(game, value)
    assert game.spec.guarantee is not None
    find = _best_consistency if game.predicted_lengths else _best_average
    try:
        return find(game, game.spec.guarantee, budget)
    except CannotProve:
        if not math.isclose(game.spec.guarantee, value, rel_tol=TOLERANCE):
            raise
        raise InputError(
            f"A guarantee of {game.spec.guarantee} is the game's value, which leaves no room for "
            f"rounding; give {_on_the_safe_side(game, value)}, or no guarantee."
        ) from None


def _best_average(game: StoppingGame, guarantee: float, budget: Budget) -> FrontierPoint:
    distribution = length_distribution(game)
    weights = distribution.probs / distribution.mean_optimum(game)
    program = GuaranteeProgram(game, distribution.lengths, weights, budget)
    rule, ratio, bound = program.best_rule(guarantee)
    average, stops = program.play(rule)
    policy = FrontierPolicy(game, {NO_PREDICTION: rule}, Theorem(ratio, 0, "oblivious", "solve"))
    point = FrontierPoint(policy, bound, average=average, samples=distribution.samples)
    steps, stops = np.array(program.steps)[stops > 0], stops[stops > 0]
    if steps.max(initial=0) < MAX_LISTED_STEPS:
        point.stops = np.bincount(steps, stops, game.lengths[-1]).tolist()
    return point


def _best_consistency(game: StoppingGame, guarantee: float, budget: Budget) -> FrontierPoint:
    """For each prediction, the rule that does best if it is true. The worst of them counts."""
    rules, ratios, if_true, bounds = {}, [], [], []
    for prediction in game.predicted_lengths:
        length = ENDLESS if prediction == game.predicted_lengths[-1] else prediction
        weight = 1 / float(game.optimum_of(length))
        program = GuaranteeProgram(game, np.array([length]), np.array([weight]), budget)
        rules[prediction], ratio, bound = program.best_rule(guarantee)
        ratios.append(ratio)
        bounds.append(bound)
        if_true.append(program.play(rules[prediction])[0])
    theorem = Theorem(max(ratios), 0, "oblivious", "solve", consistency=max(if_true))
    return FrontierPoint(FrontierPolicy(game, rules, theorem), max(bounds), None, max(if_true))
