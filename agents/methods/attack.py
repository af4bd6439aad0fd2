"""An attacker alone, which learns the worst requests for a fixed policy on long episodes.

The attacker watches copies of the policy (`copies.py`), which makes its problem fully observed and
pays it at every step. Stable-Baselines3 then learns as in `sampled.py`. The attacker is oblivious,
so its play is just a distribution of sequences, and the run keeps a sample of those. What they
force is a measured lower estimate of the policy's worst case, and no proof.
"""

import numpy as np
from gymnasium import spaces

from ...envs.adapters.episodes import Episodes
from ...envs.core.requests import RequestBatch
from ...policies.batched import batched
from ...policies.policy import Policy
from ..copies import Copies
from ..learner import Learner
from ..network import Network
from ..session import Session
from .payoffs import with_finite_payoffs
from .sampled import learn_to_the_end
from .schedule import geometric

TRAINING_LENGTH = 512  # Longer episodes teach nothing more, and the optimum of some is slow.
PATIENCE = 12  # For each kind of request: see `Copies`.
WATCHED_SHARE = 0.5  # Of the copies.
SLOW_SHARE = 0.25  # Of the copies, for a policy whose memory is followed in Python.
LAST_ENTROPY = 0.1  # The option `ent_coef` falls to this share of its first value.


def train(session: Session) -> None:
    policy, settings, checkpoint = session.opponent, session.settings, session.checkpoint
    assert policy is not None
    rng = np.random.default_rng(session.seed(1))
    episodes = AttackEpisodes(policy, settings.environments, settings.copies, rng)
    copies = episodes.copies
    initial = copies.random_attacker(settings.hidden, settings.bins, session.seed(0))
    learner = Learner(episodes, initial, settings, session.seed(0))

    def lower_the_entropy() -> None:
        if "ent_coef" in settings.options:
            share = geometric((1, LAST_ENTROPY), learner.steps / settings.steps)
            weight = share * settings.options["ent_coef"]
            learner.model.ent_coef = weight  # pyright: ignore[reportAttributeAccessIssue]

    def keep(network: Network) -> None:
        checkpoint.adversaries, checkpoint.adversary_weights = [copies.sequences(), network], [1, 0]

    learn_to_the_end(session, learner, keep, after_update=lower_the_entropy)
    network = learner.network()
    copies.record(network, policy.game.length, rng)
    keep(network)
    checkpoint.payoffs = [[copies.take_ratio() or 1.0]]


def _copies_of(policy: Policy, most: int) -> int:
    if not policy.randomised:
        return 1
    return max(2, int(SLOW_SHARE * most)) if batched(policy, most).follows_each_row else most


class AttackEpisodes(Episodes):
    """The attacker's seat. All its episodes begin and end together."""

    def __init__(self, policy: Policy, rows: int, copies: int, rng: np.random.Generator) -> None:
        game = with_finite_payoffs(policy.game)
        super().__init__(game, rows)
        each = _copies_of(policy, copies)
        watched = max(1, round(WATCHED_SHARE * each))
        self.copies = Copies(
            game,
            batched(policy, rows * each),
            observes=policy.observes,
            episodes=rows,
            watched=watched,
            scored=each - watched,
            patience=PATIENCE * game.alphabet,
        )
        self._rng, self._length = rng, min(game.length, TRAINING_LENGTH)
        self._rewards = np.zeros(rows)
        self.copies.restart(rng, self._length)
        self.observation_space = spaces.Box(0.0, 1.0, self.observations.shape[1:], np.float32)
        self.action_space = spaces.Discrete(game.alphabet)

    def restart(self, rows: np.ndarray, given: RequestBatch | None = None) -> None:
        self.copies.restart(self._rng, self._length)

    def step(self, actions: np.ndarray) -> None:
        self._rewards = self.copies.play(actions).rewards

    @property
    def observations(self) -> np.ndarray:
        return self.copies.view().reshape(self.count, -1)

    @property
    def rewards(self) -> np.ndarray:
        return self._rewards

    @property
    def done(self) -> np.ndarray:
        return np.full(self.count, self.copies.played == self._length)

    def totals(self) -> dict[str, np.ndarray]:
        alg, opt = self.copies.episode_totals()
        ratios = np.maximum(1, alg / np.maximum(opt, self.game.least_optimum))
        return {"alg": alg, "opt": opt, "ratio": ratios}
