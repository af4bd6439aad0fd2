"""Both bounds on a stopping game's value, in exact arithmetic.

Any rule's worst ratio is one bound. The best mean ratio against any mixture of lengths is the
other. In a long game, a sum whose fraction grows too long is rounded so as to weaken its bound.
"""

import functools
import math
from collections.abc import Callable, Sequence
from fractions import Fraction

import numpy as np

from ....envs.core.costs import Exact
from ....envs.core.stopping import StoppingGame

MAX_EXACT_STEPS = 2000
ROUNDED_BITS = 128  # In a longer game, a sum with twice as many bits is cut back to these.

Rule = list[list[Exact]]  # The probability of stopping, on reaching each step and symbol.


def lengths_within(game: StoppingGame, horizon: int | None) -> range:
    if horizon is None:
        return game.lengths
    return range(game.lengths.start, 1 + (horizon if game.endless else min(horizon, game.length)))


class Payoffs:
    """On the i-th length, stopping has the ratio `stop[step][symbol] * scale[i]`.

    Never stopping has the ratio `end[i]`. `stop` is near 1 in any unit of cost, since the linear
    solver's tolerances are absolute. With a `horizon`, the lengths end there.
    """

    def __init__(self, game: StoppingGame, horizon: int | None = None) -> None:
        self.game, self.horizon = game, horizon
        self.endless = game.endless and horizon is None
        self.lengths = lengths = lengths_within(game, horizon)
        steps = range(lengths[-1])
        self.is_small = len(steps) <= MAX_EXACT_STEPS
        optimum = [Fraction(game.optimum_of(length)) for length in lengths]
        self.probs = [[Fraction(prob) for prob in game.symbol_probs(step)] for step in steps]
        self.stop = [
            [Fraction(game.stop_value(step, symbol)) / optimum[-1] for symbol in range(len(row))]
            for step, row in enumerate(self.probs)
        ]
        pairs = list(zip(lengths, optimum, strict=True))
        self.scale = [Fraction(game.stop_scale(n)) * optimum[-1] / opt for n, opt in pairs]
        self.end = [Fraction(game.end_value(n)) / opt for n, opt in pairs]

    def rule_for(self, stops: Sequence[Sequence[Fraction]]) -> Rule:
        """The rule that comes nearest to these overall probabilities, by step and symbol."""
        alive, rule = Fraction(1), []
        for wanted, probs in zip(stops, self.probs, strict=True):
            reaching = [alive * prob for prob in probs]
            taken = [min(max(x, 0), most) for x, most in zip(wanted, reaching, strict=True)]
            rule.append([x / most if most else 1 for x, most in zip(taken, reaching, strict=True)])
            alive -= sum(taken)
        if self.endless:
            rule[-1] = [1] * len(rule[-1])
        return rule

    def worst_ratio(self, rule: Rule) -> Fraction:
        game, alive, earned, ratios = self.game, Fraction(1), Fraction(0), []
        for step, hazards in enumerate(rule):
            pairs = zip(self.probs[step], hazards, strict=True)
            taken = [alive * prob * hazard if hazard else 0 for prob, hazard in pairs]
            earned += sum(x * value for x, value in zip(taken, self.stop[step], strict=True) if x)
            earned = self._shortened(earned, math.floor if game.maximise else math.ceil)
            alive -= sum(taken)
            if (i := step + 1 - self.lengths.start) >= 0:
                ratios.append(earned * self.scale[i] + alive * self.end[i])
        return min(ratios) if game.maximise else max(ratios)

    def best_response(self, weights: Sequence[Fraction]) -> tuple[Fraction, Rule]:
        """The best mean ratio against lengths with these weights, and a rule that has it."""
        game, value, lasting, rule = self.game, Fraction(0), Fraction(0), []
        for step in reversed(range(len(self.probs))):
            if (i := step + 1 - self.lengths.start) >= 0:
                value += weights[i] * self.end[i]
                lasting += weights[i] * self.scale[i]
            stopping = [lasting * each for each in self.stop[step]]
            if self.endless and not rule:  # The last length stands for the endless one.
                stops = [True] * len(stopping)
            else:
                stops = [each > value if game.maximise else each < value for each in stopping]
            choices = zip(self.probs[step], stopping, stops, strict=True)
            value += sum(prob * (each - value) for prob, each, stop in choices if stop)
            value = self._shortened(value, math.ceil if game.maximise else math.floor)
            rule.append([int(stop) for stop in stops])
        return value / sum(weights), rule[::-1]

    def _shortened(self, total: Fraction, rounded: Callable[[Fraction], int]) -> Fraction:
        if self.is_small or total.denominator.bit_length() <= 2 * ROUNDED_BITS:
            return total
        return Fraction(rounded(total * 2**ROUNDED_BITS), 2**ROUNDED_BITS)

    @functools.cached_property
    def _floats(self) -> list[np.ndarray]:
        return [np.array(each, float) for each in (self.probs, self.stop, self.scale, self.end)]

    def stopping_probs(self, rule: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """In floats: the probability of stopping by step and symbol, and of passing each step."""
        probs = self._floats[0]
        alive = np.cumprod(1 - (probs * rule).sum(axis=1)).clip(0)
        return np.append(1, alive[:-1])[:, None] * probs * rule, alive

    def worst_ratio_in_floats(self, rule: np.ndarray) -> float:
        (stops, alive), (_, stop, scale, end) = self.stopping_probs(rule), self._floats
        first = self.lengths.start - 1
        ratios = np.cumsum((stops * stop).sum(axis=1))[first:] * scale + alive[first:] * end
        return float(ratios.min() if self.game.maximise else ratios.max())
