"""Self-play from sampled episodes, in games too large to enumerate.

One Stable-Baselines3 learner plays long episodes, on cycles that an adversary keeps breeding from
those with the worst ratios (`pool.py`). So it descends on a softened worst case, as in
`best_response/`, but both the ratios and the gradient are estimated from the episodes.

After n decisions on a cycle, a step's reward is n * (its share of OPT - its share of ALG), which
is about -n times the change in log(ALG / OPT). That averages zero on every cycle and at any scale
of costs, so the learner's critic need not guess which cycle is being played.

The policy and the pool chase each other, so the latest policy always has a weak spot that the pool
has yet to find. The result is instead the mean of the weights over the end of the run.
"""

from dataclasses import replace

import numpy as np

from ....envs.adapters.episodes import Episodes
from ....envs.core.game import Game
from ....envs.core.requests import RequestBatch
from ....envs.core.rules import ALG, OPT
from ....envs.core.task_system import PlayedSystem
from ....referee.witness.candidates import Candidate
from ...learner import Learner
from ...network import Architecture, Network
from ...session import Session
from ...settings import Settings
from ..sampled import learn_to_the_end
from .pool import NO_RECORD, CyclePool

# An episode ends after so many decisions, unless the game's length ends it first. So a cycle's
# weight in the gradient does not depend on how many of its requests are hits.
DECISIONS = 128
AVERAGED_SHARE = 1 / 3  # Of the run.


def obstacle(game: Game, settings: Settings) -> str | None:
    if game.maximise or not isinstance(game.task_system, PlayedSystem):
        return "it is only for task systems in which the aim is a low cost"
    if settings.adaptive:
        return "its adversary is oblivious"
    if game.spec.parameters.get("predictions") is not None:
        return "its adversary does not choose the predictions"
    return None


def train(session: Session) -> None:
    game, settings, checkpoint = session.game, session.settings, session.checkpoint
    pool = CyclePool(game, session.seed(1))
    if checkpoint.state:
        pool.restore(checkpoint.state)
    architecture = Architecture.for_algorithm(game, settings.hidden, settings.bins)
    initial = Network(architecture, architecture.initial_algorithm(game, session.seed(0)))
    episodes = PoolEpisodes(game, settings.environments, pool)
    learner = Learner(episodes, initial, settings, session.seed(0))

    averaged = int(checkpoint.state.get("mean.updates", np.zeros(1)).item())
    mean = checkpoint.algorithms[0] if averaged else initial

    def add_to_the_mean() -> None:
        nonlocal averaged, mean
        averaged = averaged + 1 if learner.steps > (1 - AVERAGED_SHARE) * settings.steps else 0
        latest = learner.network()
        if averaged > 1:
            moved = {n: w + (latest.weights[n] - w) / averaged for n, w in mean.weights.items()}
            latest = replace(latest, weights=moved)
        mean = latest

    def keep(latest: Network) -> None:
        checkpoint.state |= pool.state() | {"mean.updates": np.array([averaged])}
        checkpoint.algorithms, checkpoint.algorithm_weights = [mean if averaged else latest], [1]
        checkpoint.adversaries, checkpoint.adversary_weights = [pool.sequences()], [1.0]

    learn_to_the_end(session, learner, keep, after_update=add_to_the_mean)


class PoolEpisodes(Episodes):
    """Each episode repeats a cycle from the pool, and tells the pool how it went."""

    def __init__(self, game: Game, rows: int, pool: CyclePool) -> None:
        super().__init__(game, rows)
        self._pool = pool
        self._cycles: dict[int, Candidate] = {}  # By row.
        # By row, as in the pool's records: for the cycle's earlier episodes, and for this one.
        self._earlier, self._played = np.zeros((2, self.count, len(NO_RECORD)))
        self._rewards = np.zeros(self.count)

    def restart(self, rows: np.ndarray, given: RequestBatch | None = None) -> None:
        cycles = [self._pool.draw() for _ in rows]
        self._cycles.update(zip(rows.tolist(), cycles, strict=True))
        self._earlier[rows] = [self._pool.records.get(cycle, NO_RECORD) for cycle in cycles]
        self._played[rows] = 0
        super().restart(rows, RequestBatch.of([cycle.requests(self.game) for cycle in cycles]))

    def step(self, actions: np.ndarray) -> None:
        episode, decisions = self.batch.episode, self._played[:, -1] + 1
        last = decisions == DECISIONS
        episode.length[last] = episode.served[last] + 1
        super().step(actions)

        played = np.column_stack([episode.totals[:, [ALG, OPT]], decisions])
        totals = self._earlier + played
        alg_share, opt_share, one_in_n = ((played - self._played) / np.where(totals, totals, 1)).T
        self._played, self._rewards = played, (opt_share - alg_share) / one_in_n
        for row in np.flatnonzero(self.done).tolist():
            self._pool.add_episode(self._cycles[row], *played[row].tolist())

    @property
    def rewards(self) -> np.ndarray:
        return self._rewards
