"""An adversary alone, which learns a best response to a fixed policy.

Once the policy is fixed, the duel is an ordinary environment for the adversary, whose reward is
the final ratio. So it learns as in `sampled.py`. What it forces is a measured lower estimate of
the policy's worst case at this length, and no proof.
"""

from dataclasses import replace

from ...policies.seats import AdversarySeat
from ..learner import Learner
from ..network import Architecture, Network, NetworkAdversary
from ..session import Session
from .payoffs import mean_payoff, with_finite_payoffs
from .sampled import learn_to_the_end

FINAL_DUELS = 500


def train(session: Session) -> None:
    policy, settings, checkpoint = session.opponent, session.settings, session.checkpoint
    assert policy is not None
    game = with_finite_payoffs(policy.game)
    seat = AdversarySeat(game, settings.environments, [policy], [1], settings.adaptive)
    architecture = Architecture.for_adversary(settings.hidden, settings.bins)
    weights = architecture.initial_adversary(game, session.seed(0))
    initial = Network(architecture, weights, length=game.length)
    learner = Learner(seat, initial, settings, session.seed(0))
    # It is paid only at the end. Expecting nothing, it would learn first to end at once.
    learner.set_initial_value(-1 if game.maximise else 1)

    def keep(network: Network) -> None:
        checkpoint.adversaries, checkpoint.adversary_weights = [network], [1]

    learn_to_the_end(session, learner, keep)

    def forced_ratio(network: Network) -> float:
        adversary = NetworkAdversary(game, network, settings.adaptive)
        return mean_payoff(game, policy, adversary, FINAL_DUELS, session.seed(1))

    # A fixed policy has a deterministic best response, so try the network's likeliest moves too.
    networks = [learner.network(), replace(learner.network(), greedy=True)]
    ratios = [forced_ratio(network) for network in networks]
    worst = min(ratios) if game.maximise else max(ratios)
    keep(networks[ratios.index(worst)])
    checkpoint.payoffs = [[worst]]
