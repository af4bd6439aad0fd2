"""The algorithm's seat in a task system: a policy gradient from copies on the same requests.

Copies that stand in the same place have the same future, so each is the others' baseline, and no
critic is needed. For the same reason a copy's cost to go is replaced by the mean of all that share
its place. A copy that stands alone, as most do in a large game, is compared with its episode's
mean.

The reward for entropy counts each observation that has been met once, however often. Counted by
visits, it would favour policies that spread over many places, which can be a local optimum.
Counted once each, it keeps rare places open to change, and hardly blurs play in common ones.
"""

from collections import deque
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from ....envs.core.batch import Batch
from ....envs.core.game import Game
from ....envs.core.protocols import HasConfigurations
from ....envs.core.rules import FREE
from ....envs.core.task_system import CoveringSystem
from .sampling import beyond_the_others, distinct, drawn, in_proportion
from .trainee import Trainee

LOOKAHEAD = 32  # A decision is learned from once so many more requests have been played.
MAX_KNOWN = 1000  # Observations for the entropy. Of more than these, a sample is kept.
KEYS = 2**40


class Decisions(NamedTuple):
    """What the scored copies did on one request."""

    places: np.ndarray  # By copy, the number of its place. No two episodes share a number.
    copies: np.ndarray  # Those that had a choice.
    observations: np.ndarray  # The different ones.
    shown: np.ndarray  # For each of `copies`, its row of `observations`.
    actions: np.ndarray


class Defender:
    """Plays all the copies, and learns from the scored ones, whose coins no attacker has seen."""

    def __init__(
        self, game: Game, trainee: Trainee, watched: int, each: int, rng: np.random.Generator
    ) -> None:
        assert isinstance(game, HasConfigurations)
        self._configurations, self._trainee, self._rng = game.configurations, trainee, rng
        is_covering = isinstance(game.task_system, CoveringSystem)
        self._has_slots = is_covering and "candidates" not in game.visible
        self._watched, self._each = watched, each
        self._actions = trainee.scores(np.zeros((1, game.observation_size), np.float32)).shape[1]
        # Random sums tell places apart. A clash would only blur one gradient.
        self._entry_keys = rng.integers(KEYS, size=max(game.alphabet, game.observation_size) + 1)
        self._known = np.zeros((0, game.observation_size), np.float32)
        self._latest: Decisions | None = None
        self._history: deque[tuple[Decisions, np.ndarray]] = deque()  # With each copy's cost.

    def reset(self, rows: np.ndarray, seeds: np.ndarray) -> None:
        self._history.clear()

    def actions(self, batch: Batch, rows: np.ndarray) -> np.ndarray:
        configurations = self._configurations(batch.state)
        episode, copy = np.divmod(rows, self._each)
        is_scored = copy >= self._watched
        keys = self._entry_keys[configurations].sum(axis=1) % KEYS
        places = (2 * episode + is_scored) * KEYS + keys
        actions = batch.episode.forced.copy()
        free = np.flatnonzero(actions == FREE)
        observations, shown = distinct(batch.episode.observation[free])
        if len(free):
            probs = softmax(self._trainee.scores(observations), axis=1)[shown]
            actions[free] = self._drawn(probs, configurations[free], places[free])
        kept = is_scored[free]
        self._latest = Decisions(
            places=np.unique(places[is_scored], return_inverse=True)[1],
            copies=(np.cumsum(is_scored) - 1)[free[kept]],
            observations=observations,
            shown=shown[kept],
            actions=actions[free[kept]],
        )
        return actions

    def _drawn(
        self, probs: np.ndarray, configurations: np.ndarray, places: np.ndarray
    ) -> np.ndarray:
        uniform = in_proportion(places, self._rng)
        if not self._has_slots or configurations.shape != probs.shape:
            return drawn(probs, uniform)
        # Copies in one place may hold the same entries in different slots.
        slots = configurations.argsort(axis=1)
        return slots[np.arange(len(slots)), drawn(np.take_along_axis(probs, slots, 1), uniform)]

    def note(self, costs: np.ndarray) -> None:
        """Be told what the latest actions cost each scored copy, by episode."""
        assert self._latest is not None
        self._history.append((self._latest, costs))

    def learn(self, entropy: float, progress: float) -> None:
        """Take one step, on all decisions whose future has been seen."""
        ready = len(self._history) - LOOKAHEAD
        if ready <= 0:
            return
        losses = self._losses(ready)
        decisions = [self._history.popleft()[0] for _ in range(ready)]
        firsts = np.cumsum([0, *(len(each.observations) for each in decisions)])
        rows = np.concatenate(
            [d.shown + first for d, first in zip(decisions, firsts, strict=False)]
        )
        if not len(rows):
            return
        used, rows = np.unique(rows, return_inverse=True)
        observations, which = distinct(np.vstack([d.observations for d in decisions])[used])
        actions = np.concatenate([each.actions for each in decisions])
        gains = np.zeros((len(observations), self._actions))
        np.add.at(gains, (which[rows], actions), -np.concatenate(losses))
        known, _ = distinct(np.vstack([self._known, observations]))
        self._known = known[self._rng.permutation(len(known))[:MAX_KNOWN]]
        visits = np.bincount(which[rows])
        self._trainee.follow(observations, gains, visits, entropy, progress, self._known)

    def _losses(self, ready: int) -> list[np.ndarray]:
        """For the decisions of the first `ready` requests, what each cost beyond its baseline."""
        losses, to_go = [], 0.0
        for time in reversed(range(len(self._history))):
            (places, copies, *_), costs = self._history[time]
            own = costs.ravel() + to_go
            to_go, excess = beyond_the_others(own, places)
            if time < ready:
                by_episode = own.reshape(costs.shape)
                over_the_mean = (by_episode - by_episode.mean(axis=1, keepdims=True)).ravel()
                losses.append(np.where(np.isnan(excess), over_the_mean, excess)[copies])
        return losses[::-1]
