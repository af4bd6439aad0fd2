"""Self-play in which both seats learn at once, from random weights and sampled episodes.

The algorithm descends on its ratio against an adversary that keeps up with it, and the adversary
ascends on the ratio that it forces on an algorithm that keeps up with it. With enough entropy,
plain policy gradients find such equilibria better than populations do (Rudolph and others,
arXiv:2502.08938). `over_requests.py` has the seats of a task system, and `over_lengths.py` those of
a stopping game.

After each round the referee proves a bound for each seat. No learner is told of it. The game's
value lies between the two, so their gap says how far the run is from an equilibrium.
"""

import math
from dataclasses import replace
from fractions import Fraction

from ....envs.core.duel import check_size
from ....envs.core.game import Game
from ....envs.core.stopping import StoppingGame
from ....errors import CannotProve
from ....referee.budget import Budget
from ....referee.finding import Finding
from ....referee.solve.replies import best_reply
from ...copies import obstacle_to_copies
from ...network import Network, NetworkPolicy
from ...players import run_adversary
from ...session import QUICK_MEGABYTES, Session, quick_finding, worst_case
from ...settings import Settings
from .seats import Seats

REPLY_SECONDS = 5.0  # The referee's budget for the adversary, after a round.


def obstacle(game: Game, settings: Settings) -> str | None:
    if isinstance(game, StoppingGame) and game.predicted_lengths:
        return "its adversary does not choose the predictions"
    check_size(game)
    return None if isinstance(game, StoppingGame) else obstacle_to_copies(game)


def train(session: Session) -> None:
    settings, checkpoint = session.settings, session.checkpoint
    seats = Seats(session.games, settings, session.seed, walks=True)
    own = seats.own
    if checkpoint.state:
        seats.restore(checkpoint.state)
    updates = math.ceil(settings.steps / own.steps_per_update)
    round_ends = {math.ceil(updates * (j + 1) / settings.rounds) for j in range(settings.rounds)}

    def record(final: bool = False) -> None:
        checkpoint.state = seats.state()
        checkpoint.algorithms = [replace(seats.algorithm.network(), threshold=own.thresholds[0])]
        checkpoint.algorithm_weights = [1]
        checkpoint.adversaries = own.adversaries(final)
        checkpoint.adversary_weights = [1.0, 0.0][: len(checkpoint.adversaries)]

    for update in range(min(checkpoint.steps // own.steps_per_update, updates - 1), updates):
        session.tick(update * own.steps_per_update, record)
        seats.update(update, update / updates)
        if update + 1 in round_ends:
            steps, final = (update + 1) * own.steps_per_update, update + 1 == updates
            measured, bounds = own.take_ratio(), {}
            record(final)
            if own.is_provable:
                thresholds = own.thresholds if final else own.thresholds[:1]
                bounds = _judge_algorithm(session, thresholds) | {"forced": _forced(session)}
            session.log(steps, measured=measured, **bounds)
            session.save(steps)


def _judge_algorithm(
    session: Session, thresholds: tuple[float, ...]
) -> dict[str, float | Fraction | None]:
    """The algorithm's bounds. It keeps whichever of the thresholds is proved to do best.

    A proof must follow every slip of a softmax, so dropping rare actions mostly tightens it. But in
    some games a rare action is needed.
    """
    game, checkpoint = session.game, session.checkpoint

    def badness(judged: tuple[Network, Finding | None]) -> tuple[float, float]:
        finding = judged[1]
        proved = finding.proved_ratio if finding else None
        return float(proved or math.inf), float(finding.witness_ratio) if finding else math.inf

    networks = [replace(checkpoint.networks[0], threshold=each) for each in thresholds]
    judged = [(network, quick_finding(NetworkPolicy(game, network))) for network in networks]
    checkpoint.algorithms[0], finding = min(judged, key=badness)
    return worst_case(finding)


def _forced(session: Session) -> float | None:
    """What the adversary is proved to force on every algorithm."""
    adversary = run_adversary(session.run, session.game)
    try:
        reply = best_reply(session.game, adversary, None, Budget(REPLY_SECONDS, QUICK_MEGABYTES))
    except CannotProve:
        return None
    return reply.figure.forced
