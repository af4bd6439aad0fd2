"""Self-play against the referee's smoothed best response, in games small enough to enumerate.

The competitive ratio is the policy's ratio on its worst sequence, so we descend on that: at each
update the adversary responds to the policy, and the policy takes a gradient step against the
response. This is exploitability descent (arXiv:1903.05614), with a softmax in place of the best
response; `softmax_adversary.py` says why. The softmax sharpens over the run. Since the game is
enumerated, the gradient is an exact expectation rather than an estimate from sampled episodes.

In a task system the policy's entropy is rewarded at first, or an action that looks bad early
on becomes too rare to have a gradient. Later it is charged for, which clears away moves that
neither help nor harm. Those multiply the beliefs that a proof must cover.

Nothing makes a network converge, so the referee judges it after each round. The run's result
is the policy with the best proved ratio, unless that proof is too loose to go by.

In a family of games each has its own adversary, and the loss is the mean of theirs.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import torch

from ....envs.core.game import Game
from ....envs.core.stopping import StoppingGame
from ....errors import CannotProve
from ....referee.finding import Finding
from ...learner import restore_training, training_state
from ...modules import Scorer
from ...network import Architecture, Network, NetworkPolicy
from ...session import Session, quick_finding, worst_case
from ...settings import Settings
from ..memory import refuse_oversized
from ..resumable import family_state, restore_family
from ..schedule import geometric
from .over_cycles import SoftmaxOverCycles
from .over_lengths import SoftmaxOverLengths
from .softmax_adversary import SoftmaxAdversary
from .watching import WatchingAdversary

STEPS_PER_UPDATE = 10_000  # About how many requests one update looks at.
ENTROPY_FALLS_UNTIL = 2 / 3  # Of the run.
TELLING = 1.02  # A proof tells a round's worth if it is within this factor of the last's witness.


def obstacle(game: Game, settings: Settings) -> str | None:
    try:
        softmax_adversary_for(game, seed=0)
    except CannotProve as reason:
        return str(reason)
    return None


class Opponent(NamedTuple):
    """The adversaries in one of the run's games."""

    game: Game
    adversary: SoftmaxAdversary
    watcher: WatchingAdversary | None

    @classmethod
    def of(cls, game: Game, settings: Settings, seed: int) -> "Opponent":
        adversary = softmax_adversary_for(game, seed)
        if any(settings.watching) and isinstance(adversary, SoftmaxOverCycles):
            return cls(game, adversary, WatchingAdversary(adversary.tables))
        return cls(game, adversary, None)

    def loss(
        self, scorer: Scorer, settings: Settings, share_done: float, sharpness: float
    ) -> torch.Tensor:
        probs = torch.softmax(scorer(torch.from_numpy(self.adversary.observations)).double(), dim=1)
        bonus = float(np.interp(share_done, (0, ENTROPY_FALLS_UNTIL), settings.entropy)) / sharpness
        entropy = torch.special.entr(probs.clamp(min=1e-12)).sum(dim=1).mean()
        loss = self.adversary.loss(probs, sharpness) - bonus * entropy
        if self.watcher:
            weight = float(np.interp(share_done, (0, 1), settings.watching))
            loss += weight * self.watcher.loss(probs)
        return loss

    def probs_of(self, algorithm: Network) -> np.ndarray:
        weights = algorithm.probabilities(self.adversary.observations)
        return weights / weights.sum(axis=1, keepdims=True)


def train(session: Session) -> None:
    game, settings, checkpoint = session.game, session.settings, session.checkpoint
    opponents = [Opponent.of(each, settings, session.seed(1)) for each in session.games]
    adversaries = [opponent.adversary for opponent in opponents]
    if session.is_new:
        refuse_oversized(game, settings, sum(len(each.observations) for each in adversaries))
    architecture = Architecture.for_algorithm(game, settings.hidden, settings.bins)
    scorer = Scorer(architecture, session.seed(0))
    if architecture.linear:
        scorer.load(architecture.initial_algorithm(game, session.seed(0)))
    optimiser = torch.optim.AdamW(
        scorer.parameters(), betas=(0.9, 0.99), weight_decay=settings.weight_decay
    )
    if checkpoint.state:
        restore_training(scorer, optimiser, checkpoint.state)
        restore_family(adversaries, checkpoint.state)
    updates = math.ceil(settings.steps / STEPS_PER_UPDATE)
    round_ends = {math.ceil(updates * (j + 1) / settings.rounds) for j in range(settings.rounds)}

    def record() -> None:
        checkpoint.state = training_state(scorer, optimiser) | family_state(adversaries)
        if not checkpoint.adversaries:  # No round has ended, but the run must be usable.
            checkpoint.algorithms = [Network(architecture, scorer.arrays())]
            checkpoint.algorithm_weights = [1]

    for update in range(checkpoint.steps // STEPS_PER_UPDATE, updates):
        session.tick(update * STEPS_PER_UPDATE, record)
        share_done = update / updates
        sharpness = geometric(settings.sharpness, share_done)
        optimiser.param_groups[0]["lr"] = rate = settings.learning_rate * (1 - share_done)
        optimiser.zero_grad()
        losses = [opponent.loss(scorer, settings, share_done, sharpness) for opponent in opponents]
        torch.stack(losses).mean().backward()
        norm = torch.nn.utils.clip_grad_norm_(scorer.parameters(), 1.0)
        optimiser.step()
        steps = (update + 1) * STEPS_PER_UPDATE
        scalars = {"gradient_norm": norm.item(), "sharpness": sharpness, "learning_rate": rate}
        session.chart(steps, {f"train/{name}": value for name, value in scalars.items()})
        if update + 1 in round_ends:
            _end_round(session, opponents, Network(architecture, scorer.arrays()), steps)
            session.save(steps, record)


def softmax_adversary_for(game: Game, seed: int) -> SoftmaxAdversary:
    """Raises `CannotProve` unless the game can be enumerated."""
    if isinstance(game, StoppingGame):
        return SoftmaxOverLengths(game)
    return SoftmaxOverCycles(game, seed)


def _end_round(
    session: Session, opponents: Sequence[Opponent], network: Network, steps: int
) -> None:
    """Keep both players, ask the referee, and choose the result from the rounds so far."""
    checkpoint, own = session.checkpoint, opponents[-1]

    def findings_of(algorithm: Network) -> list[Finding | None]:
        return [quick_finding(NetworkPolicy(each.game, algorithm)) for each in opponents]

    threshold = min(each.adversary.harmless_threshold(each.probs_of(network)) for each in opponents)
    judged = replace(network, threshold=threshold)
    findings = findings_of(judged)
    if threshold and any(each and each.witness_ratio == math.inf for each in findings):
        judged = network  # It needs a rare action, on a cycle that costs the optimum nothing.
        findings = findings_of(judged)

    rounds_before = len(checkpoint.adversaries)
    checkpoint.algorithms = [*checkpoint.algorithms[:rounds_before], judged]
    checkpoint.adversaries.append(own.adversary.sequences())
    mixtures = [each for each in checkpoint.adversaries if isinstance(each, list)]
    checkpoint.payoffs = [
        [own.adversary.payoff(probs, mixture) for mixture in mixtures]
        for probs in map(own.probs_of, checkpoint.networks)
    ]
    for opponent, finding in zip(opponents, findings, strict=True):
        if finding and finding.witness.cycle:
            opponent.adversary.add_witness(finding.witness)
    session.log(steps, adversary=checkpoint.payoffs[-1][-1], **worst_case(findings[-1]))

    best = len(checkpoint.metrics) - 1  # One game's figures must not choose for a whole family.
    if len(opponents) == 1:
        best = best_round(checkpoint.metrics, session.game.maximise)
    checkpoint.algorithm_weights = [int(j == best) for j in range(len(checkpoint.metrics))]
    checkpoint.adversary_weights = [float(weight) for weight in checkpoint.algorithm_weights]


def best_round(rounds: Sequence[Mapping[str, Any]], maximise: bool) -> int:
    """The latest round with the best proved ratio, or the last if that may well be far better."""
    sign = -1 if maximise else 1
    proved = [sign * each["proved"] if each.get("proved") else math.inf for each in rounds]
    best = max(j for j, loss in enumerate(proved) if loss == min(proved))
    witness = rounds[-1].get("witness")  # None if it is unbounded, or the referee found nothing.
    if witness is None or proved[best] < sign * witness * TELLING**sign:
        return best
    return len(rounds) - 1
