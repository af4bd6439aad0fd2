"""A duel's payoff as a learner needs it: finite, even where OPT stays 0 for a whole episode."""

import copy

from ...envs.core.duel import payoff_ratios
from ...envs.core.game import Game
from ...policies.adversary import Adversary
from ...policies.policy import Policy
from ...referee.evaluation.playing import duels, ratio_of
from ...referee.model.units import cost_scale_of


def with_finite_payoffs(game: Game) -> Game:
    """The same game, in whose duels an optimum of 0 counts as one unit of cost."""
    finite = copy.copy(game)
    finite.least_optimum = game.least_optimum or float(cost_scale_of(game).unit)
    return finite


def mean_payoff(
    game: Game, policy: Policy, adversary: Adversary, episodes: int, seed: int
) -> float:
    alg, opt = duels(policy, adversary, episodes, seed)
    return float(payoff_ratios(game, alg, ratio_of(alg, opt)).mean())
