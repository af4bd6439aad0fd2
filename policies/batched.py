"""One policy playing many episodes at once, each with coin flips of its own."""

import random
import warnings

import numpy as np

from ..envs.core.batch import Batch, checked_actions
from ..envs.core.rules import FREE, never_unfinished
from ..envs.core.streams import Streams, derive
from .lottery import RESOLUTION, drawn, quantise
from .policy import MemorylessPolicy, Policy, Rule, checked_weights
from .state.purity import Surroundings

WATCHED_STEPS = 64


class BatchedPolicy:
    """Gives each row of the batch a clone of the policy."""

    follows_each_row = True  # Whether every request in every row takes a call in Python.

    def __init__(self, policy: Policy, size: int) -> None:
        self.policy = policy
        self._players: dict[int, Policy] = {}

    def reset(self, rows: np.ndarray, seeds: np.ndarray) -> None:
        for row, seed in zip(rows.tolist(), seeds.tolist(), strict=True):
            self._players[row] = self.policy.clone()
            self._players[row].reset(seed >> 32)  # Many libraries take only 32-bit seeds.

    def actions(self, batch: Batch, rows: np.ndarray) -> np.ndarray:
        """An action for the request on show in each of these rows."""
        shown = zip(rows.tolist(), batch.episode.observation[rows], strict=True)
        actions = [self._players[row].respond(obs, batch.info(row)) for row, obs in shown]
        return checked_actions(batch.game.action_space, actions, len(rows))


class BatchedUsersCode(BatchedPolicy):
    """A seat cannot play one episode at a time, so it warns if their states may get mixed up."""

    def __init__(self, policy: Policy, size: int) -> None:
        super().__init__(policy, size)
        self._steps_to_watch = WATCHED_STEPS

    def actions(self, batch: Batch, rows: np.ndarray) -> np.ndarray:
        if not self._steps_to_watch:
            return super().actions(batch, rows)
        before = Surroundings(self.policy.users_code)
        actions = super().actions(batch, rows)
        self._steps_to_watch -= 1
        if before.data_changed():
            self._steps_to_watch = 0
            warnings.warn(
                f"{self.policy.name} keeps state that its episodes share, and here several are "
                "played side by side. Keep it in an object with act(), or use one environment.",
                stacklevel=2,
            )
        return actions


class BatchedRule(BatchedPolicy):
    """Asks a rule for all its choices together, which is what makes networks quick."""

    policy: Rule

    def __init__(self, policy: Rule, size: int) -> None:
        super().__init__(policy, size)
        self._rngs = [random.Random(0)] * size
        self._memories: list[object] = [None] * size
        self.follows_each_row = type(policy).remember is not Rule.remember

    def reset(self, rows: np.ndarray, seeds: np.ndarray) -> None:
        for row, seed in zip(rows.tolist(), seeds.tolist(), strict=True):
            if self.policy.randomised:
                self._rngs[row] = random.Random(seed)
            self._memories[row] = drawn(self.policy.first_memory(), self._rngs[row])

    def actions(self, batch: Batch, rows: np.ndarray) -> np.ndarray:
        if self.follows_each_row:
            return self._asked(batch, rows)
        # Nothing changes this rule's memory, so it need not see the requests that leave no choice.
        actions = batch.episode.forced[rows].astype(batch.action_type)
        free = actions == FREE
        actions[free] = self._asked(batch, rows[free])
        return actions

    def _asked(self, batch: Batch, rows: np.ndarray) -> np.ndarray:
        rule, memories, rng, numbers = self.policy, self._memories, self._rngs, rows.tolist()
        observations, infos = batch.episode.observation[rows], [batch.info(row) for row in numbers]
        actions = [info["forced"] for info in infos]
        if free := [j for j, action in enumerate(actions) if action == FREE]:
            asked = (
                [memories[numbers[j]] for j in free],
                observations[free],
                [infos[j] for j in free],
            )
            for j, choice in zip(free, rule.choose_all(*asked), strict=True):
                actions[j] = drawn(choice, rng[numbers[j]])
        checked = checked_actions(batch.game.action_space, actions, len(rows))
        later = rule.remember_all([memories[row] for row in numbers], actions, observations, infos)
        for row, memory in zip(numbers, later, strict=True):
            memories[row] = drawn(memory, rng[row])
        return checked


class BatchedMemorylessPolicy(BatchedPolicy):
    """With no memory to keep, nothing needs a loop in Python."""

    policy: MemorylessPolicy
    follows_each_row = False

    def __init__(self, policy: MemorylessPolicy, size: int) -> None:
        super().__init__(policy, size)
        self._seeds = np.zeros(size, np.uint64)
        self._draws = np.zeros(size, np.int64)  # Counted only where a request may take several.

    def reset(self, rows: np.ndarray, seeds: np.ndarray) -> None:
        self._seeds[rows], self._draws[rows] = seeds, 0

    def actions(self, batch: Batch, rows: np.ndarray) -> np.ndarray:
        actions = batch.episode.forced[rows]
        free = rows[actions == FREE]
        if len(free):
            weights = self.policy.probabilities(batch.episode.observation[free])
            keys = derive(self._seeds[free], self._draw_numbers(batch, free))
            actions[actions == FREE] = sample(weights, keys)
        return checked_actions(batch.game.action_space, actions, len(rows))

    def _draw_numbers(self, batch: Batch, rows: np.ndarray) -> np.ndarray:
        """A number for each row's draw that no other draw of its episode has."""
        if batch.game.rules.unfinished is never_unfinished:
            return batch.episode.served[rows]  # A compiled replay numbers its draws alike.
        self._draws[rows] += 1
        return self._draws[rows]


def sample(weights: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """An index from each row of weights, decided by that row's key."""
    counts = quantise(checked_weights(weights, "A player's probabilities"))
    return (counts.cumsum(axis=1) <= Streams(keys).uniform() * RESOLUTION).sum(axis=1)


def batched(policy: Policy, size: int) -> BatchedPolicy:
    if policy.users_code and size > 1:
        if memoryless := policy.memoryless():
            return BatchedMemorylessPolicy(memoryless, size)
        return BatchedUsersCode(policy, size)
    if isinstance(policy, MemorylessPolicy):
        return BatchedMemorylessPolicy(policy, size)
    return BatchedRule(policy, size) if isinstance(policy, Rule) else BatchedPolicy(policy, size)
