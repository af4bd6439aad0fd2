"""The two ends of a task's scale, and the textbook baselines on it.

They take minutes to work out, so `anchors.json` keeps them. `benchmarks/suites.py` writes it.
"""

import functools
import json
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..baselines import catalogue
from ..envs.core.game import Game, Info
from ..envs.core.protocols import without_candidates
from ..envs.core.stopping import STOP, StoppingGame
from ..policies.policy import MemorylessPolicy, Policy, Rule
from ..referee.budget import Budget
from ..referee.solve import judge_adversary, solve_game
from ..referee.solve.reply import Reply
from .task import Task

FILE = Path(__file__).with_name("anchors.json")
SOLVE_SECONDS, SOLVE_MEGABYTES = 600, 2000
# Each has the best ratio of any deterministic algorithm. The secretary has `StopAtOnce`.
BEST_DETERMINISTIC = {"ski-rental": "break-even", "paging": "lru", "k-server": "work-function"}


class Anchors(NamedTuple):
    """The ratios that a score is worked out from, in one tested game.

    Attributes:
        floor: The ratio that scores 0.
        best: The ratio that scores 1.
        baselines: Each textbook baseline's ratio, or None if no bound on that is proved.
    """

    floor: float
    best: float
    baselines: dict[str, float | None]

    def score(self, ratio: float | None, proved: bool) -> float:
        """A proved task's score is never below 0, and is 0 without a proof."""
        if ratio is None:
            return 0.0
        score = (self.floor - ratio) / (self.floor - self.best)
        return max(0.0, score) if proved else score


@functools.cache
def _stored() -> dict[str, list[Anchors]]:
    by_id = json.loads(FILE.read_bytes())
    return {env_id: [Anchors(**each) for each in games] for env_id, games in by_id.items()}


def anchors_of(task: Task) -> list[Anchors]:
    """Those of each game in `task.testing`."""
    return _stored()[task.env_id]


def baseline_scores(task: Task) -> dict[str, float]:
    """The score of each textbook baseline that can play all the tested games, the best first."""
    games = anchors_of(task)
    scores = {
        name: float(np.mean([each.score(each.baselines[name], task.proved) for each in games]))
        for name in games[0].baselines
        if all(name in each.baselines for each in games)
    }
    return dict(sorted(scores.items(), key=lambda pair: -pair[1]))


class UniformPlay(MemorylessPolicy):
    """Takes every action with the same probability."""

    def probabilities(self, observations: np.ndarray) -> np.ndarray:
        return np.ones((len(observations), self.game.action_space.n))  # pyright: ignore[reportAttributeAccessIssue]


class StopAtOnce(Rule):
    """If the number of candidates is hidden, any other deterministic rule may hire nobody."""

    def choose(self, memory: None, obs: np.ndarray | None, info: Info) -> int:
        return STOP


def floor_policy(task: Task, game: Game) -> Policy:
    """The policy that scores 0."""
    if not task.proved:
        return UniformPlay(game)
    name = BEST_DETERMINISTIC.get(task.problem)
    kind = catalogue.policy_classes(task.problem)[name] if name else StopAtOnce
    return kind(without_candidates(game))


def best_policy(task: Task, game: Game) -> Policy:
    """The policy that scores 1."""
    if task.proved:
        return solve_game(without_candidates(game), Budget(SOLVE_SECONDS, SOLVE_MEGABYTES)).policy
    policy = best_reply_to_source(game).policy
    assert policy  # In every task, the requests reveal the source's state.
    return policy


def best_reply_to_source(game: Game) -> Reply:
    """What `solve -a requests` gives, for episodes of the game's length."""
    horizon = None if isinstance(game, StoppingGame) else game.length
    return judge_adversary(game, None, horizon, Budget(SOLVE_SECONDS, SOLVE_MEGABYTES))
