"""A batch of duels, for a loop that trains both seats."""

from typing import NamedTuple

import numpy as np
from gymnasium import spaces

from ...errors import InputError, one_of, whole_number
from ..core.batch import checked_actions
from ..core.duel import Duel, adversary_spaces, check_payment, refuse_given_requests
from ..core.game import Game
from ..core.rules import FREE
from ..core.streams import derive
from .episodes import MAX_ENVS, row_seeds
from .single import checked_seed

ADVERSARY, ALGORITHM = "adversary", "algorithm"


class Served(NamedTuple):
    """How a turn ended, with an entry for each duel.

    Attributes:
        observations: The adversary's. Where a duel is `done`, that of the next one's start.
        payoffs: The algorithm's, which are 0 until `done`. The adversary's are their negatives.
        done: Whether the duel has ended. The next one has then begun.
        alg: ALG so far, or where `done`, in all.
        opt: OPT, alike.
    """

    observations: np.ndarray
    payoffs: np.ndarray
    done: np.ndarray
    alg: np.ndarray
    opt: np.ndarray


class BatchedDuels:
    """Duels side by side. Call `reset`, and then `request` and `serve` in turn.

    With a seed, row i plays what a single duel that is reset with that seed plus i would.
    """

    def __init__(self, game: Game, count: int, adaptive: bool) -> None:
        check_payment(game)
        refuse_given_requests(game.spec.parameters)
        self.game, self.adaptive = game, adaptive
        self.num_envs = whole_number("num_envs", count, 1, MAX_ENVS)
        self.unwrapped, self.possible_agents = self, [ADVERSARY, ALGORITHM]
        self._duel = Duel(game, self.num_envs, adaptive)
        self._adversary_observations, self._adversary_actions = adversary_spaces(game)
        self._rows = self._duel.batch.rows
        self._seeds, self._episodes = row_seeds(None, self.num_envs), np.zeros(self.num_envs, int)
        self._asked = self._rows[:0]
        self._turn: str | None = None

    def observation_space(self, agent: str) -> spaces.Box:
        """That of one duel."""
        is_adversary = one_of("agent", agent, self.possible_agents) == ADVERSARY
        return self._adversary_observations if is_adversary else self.game.observation_space

    def action_space(self, agent: str) -> spaces.Space:
        """That of one duel."""
        is_adversary = one_of("agent", agent, self.possible_agents) == ADVERSARY
        return self._adversary_actions if is_adversary else self.game.action_space

    def reset(self, seed: int | None = None) -> np.ndarray:
        """Begin a duel in every row. Returns the adversary's observations."""
        if (seed := checked_seed(seed)) is not None:
            self._seeds, self._episodes[:] = row_seeds(seed, self.num_envs), 0
        self._begin(self._rows)
        return self._duel.adversary_view(self._rows)

    def request(self, moves: object) -> tuple[np.ndarray, np.ndarray]:
        """Make the adversary's moves.

        Returns:
            The algorithm's observations, and for each whether the action will matter. It does not
            where the request leaves no choice, the algorithm has stopped, or the duel has ended.
        """
        self._require_turn(ADVERSARY)
        chosen = checked_actions(self.action_space(ADVERSARY), moves, self.num_envs)
        self._asked, self._turn = self._duel.request(self._rows, chosen), ALGORITHM
        episode = self._duel.batch.episode
        observations, has_choice = np.zeros_like(episode.observation), np.zeros(self.num_envs, bool)
        observations[self._asked] = episode.observation[self._asked]
        has_choice[self._asked] = episode.forced[self._asked] == FREE
        return observations, has_choice

    def serve(self, actions: object) -> Served:
        """Take the algorithm's actions, and begin a new duel wherever one has ended."""
        self._require_turn(ALGORITHM)
        chosen = checked_actions(self.action_space(ALGORITHM), actions, self.num_envs)
        duel = self._duel
        duel.serve(self._asked, chosen[self._asked])
        payoffs, done, totals = duel.payoff, duel.over.copy(), duel.batch.totals()
        self._begin(self._rows[done])
        return Served(duel.adversary_view(self._rows), payoffs, done, totals["alg"], totals["opt"])

    def _begin(self, rows: np.ndarray) -> None:
        self._duel.start(rows, derive(self._seeds[rows], self._episodes[rows]))
        self._episodes[rows] += 1
        self._turn = ADVERSARY

    def _require_turn(self, agent: str) -> None:
        if self._turn != agent:
            wanted = {None: "reset", ADVERSARY: "request", ALGORITHM: "serve"}[self._turn]
            raise InputError(f"It is not the {agent}'s turn; call {wanted}() first.")
