"""The best reply in a stopping game, where all that an adversary chooses is the length."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from fractions import Fraction

from ....envs.core.costs import Exact
from ....envs.core.generators import Recorded
from ....envs.core.protocols import RandomOrder
from ....envs.core.stopping import KnownLengths, StoppingGame
from ....errors import CannotProve
from ...budget import Budget
from ...certificate.document import Document, blank, has_rules_for, written
from ..stopping.bounds import ROUNDED_BITS, Payoffs
from ..stopping.matrix_game import MAX_STEPS, STEP_BYTES, STEP_WORK
from ..stopping.policy import HazardPolicy
from .listing import Nodes

Lengths = Mapping[int, Exact]  # The weight of each length.


def lengths_of_source(game: StoppingGame) -> Lengths:
    source = game.source
    if isinstance(source, KnownLengths):
        lengths, weights = source.length_weights()
        found: dict[int, Fraction] = defaultdict(Fraction)
        for length, weight in zip(lengths.tolist(), weights.tolist(), strict=True):
            found[length] += Fraction(weight)
        return found
    if isinstance(source, Recorded) and source.window is None and not isinstance(game, RandomOrder):
        return Counter(source.instances.lengths.tolist())
    raise CannotProve("the probabilities of its lengths and of their order are not known")


def lengths_of_walk(nodes: Nodes, longest: int, budget: Budget) -> Lengths:
    lengths: dict[int, Fraction] = defaultdict(Fraction)
    chances = {0: Fraction(1)}
    for time in range(longest):
        before, chances = chances, defaultdict(Fraction)
        for node, chance in before.items():
            total = sum(edge.weight for edge in nodes[node])
            work = STEP_WORK * (1 + chance.denominator.bit_length() / 1000)
            budget.spend("steps", time, microseconds=work)
            for weight, request, target in nodes[node]:
                if request is None:
                    lengths[time] += chance * weight / total
                else:
                    chances[target] += chance * weight / total
    lengths[longest] += sum(chances.values())
    return lengths


class StoppingReply:
    """The best reply to a mixture of lengths, of which those past the horizon are cut short.

    Attributes:
        forced: No algorithm's expected ALG over expected OPT is better.
        reached: That of `policy` is no worse.
    """

    def __init__(
        self, game: StoppingGame, given: Lengths, horizon: int | None, budget: Budget
    ) -> None:
        self._game, self._horizon = game, horizon
        self._lengths: dict[int, Exact] = defaultdict(int)
        for length, weight in given.items():
            if weight:
                self._lengths[min(length, horizon or length)] += weight
        longest = max(self._lengths)
        if longest > MAX_STEPS:
            raise CannotProve(f"a sequence has over {MAX_STEPS:,} steps")
        bits = max(weight.denominator.bit_length() for weight in self._lengths.values())
        budget.spend("steps", longest, STEP_BYTES, 2 * STEP_WORK * longest * (1 + bits / 1000))

        payoffs = Payoffs(game, longest)
        # The mean of the lengths' ratios under these weights is the ratio of the means.
        weights = [self._lengths.get(n, 0) * game.optimum_of(n) for n in payoffs.lengths]
        total = sum(weights)
        self.forced, rule = payoffs.best_response([Fraction(each, total) for each in weights])
        rounding = 0 if payoffs.is_small else Fraction(longest, 2**ROUNDED_BITS)
        self.reached = self.forced + (-rounding if game.maximise else rounding)
        self.policy = HazardPolicy(payoffs, rule, None)

    def document(self) -> Document | None:
        """A certificate with its evidence, if the verifier knows the game."""
        if not has_rules_for(self._game):
            return None
        lengths = range(1, max(self._lengths) + 1)
        weights = [written(self._lengths.get(length, 0)) for length in lengths]
        return blank(self._game, "game", "oblivious", self._horizon) | {"lengths": weights}
