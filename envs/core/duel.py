"""A batch of games between an adversary, who makes the requests, and an algorithm.

The adversary's moves are the requests 0..alphabet-1, and one more that ends the sequence. An
algorithm that stops early (buys, hires) is asked nothing more. The adversary is not told, and
plays on.
"""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces

from ...errors import InputError, one_of
from .batch import Batch, refuse_foresight
from .driver import ALG_OVER_OPT
from .game import Game
from .protocols import Watchable, requests_of
from .rules import ALG, ObservationLayout
from .streams import Streams, derive

MAX_LENGTH, MAX_ALPHABET = 100_000, 1000
ADVERSARIES = ("oblivious", "adaptive")
LAGS = 4
# The adversary's observation has a row of these for each move, and then the share of the longest
# sequence that has been played. EXPOSED, the algorithm's state, is 0 unless it is adaptive.
IS_END, NUMBER, SEEN, RECENCY, EXPOSED, LAG = range(6)
FEATURES = LAG + LAGS
LAYOUT = ObservationLayout(
    ("is_end", "number", "seen", "recency", "exposed", *(f"lag_{j + 1}" for j in range(LAGS))),
    ("played",),
)


def is_adaptive(adversary: str) -> bool:
    return one_of("adversary", adversary, ADVERSARIES) == "adaptive"


def refuse_given_requests(parameters: Mapping[str, Any]) -> None:
    if parameters.get("trace") or parameters.get("requests") is not None:
        raise InputError("An adversary makes the requests, so give no trace or requests with it.")


def adversary_spaces(game: Game) -> tuple[spaces.Box, spaces.Discrete]:
    moves = game.alphabet + 1
    return spaces.Box(0.0, 1.0, (moves * FEATURES + 1,), np.float32), spaces.Discrete(moves)


def check_size(game: Game) -> None:
    if game.obstacle_to_duels:
        raise InputError(game.obstacle_to_duels)
    if game.length > MAX_LENGTH or game.alphabet > MAX_ALPHABET:
        raise InputError(
            f"A duel has at most {MAX_LENGTH:,} requests of {MAX_ALPHABET:,} kinds, "
            f"not {game.length:,} of {game.alphabet:,}."
        )


def check_payment(game: Game) -> None:
    if game.spec.skip_hits or game.spec.reward != "ratio":
        raise InputError(
            "A duel pays the ratio and stops at every request, so leave out reward and skip_hits."
        )


def payoff_ratios(game: Game, alg: np.ndarray, ratios: np.ndarray) -> np.ndarray:
    """The ratios, in which an optimum of 0 counts as the game's `least_optimum`, if it has one."""
    if not game.least_optimum:
        return ratios
    return np.where(np.isinf(ratios), np.maximum(1, alg / game.least_optimum), ratios)


class Duel:
    def __init__(self, game: Game, rows: int, adaptive: bool) -> None:
        check_size(game)
        refuse_foresight(game)
        if adaptive and not isinstance(game, Watchable):
            warnings.warn(
                f"{game.name} shows an adaptive adversary nothing of the algorithm, so this duel "
                "is oblivious. Give the problem the method exposed(state).",
                stacklevel=2,
            )
        self.game, self.adaptive, self.end = game, adaptive, game.alphabet
        self.batch = Batch(game, rows)
        self.batch.reserve(game.length)
        self.made = self.batch.episode.length
        self.over = np.ones(rows, bool)
        self._keys = np.zeros(rows, np.uint64)
        self._last_made = np.zeros((rows, game.alphabet), np.int64)
        self._recent = np.zeros((rows, LAGS), np.int64)

    def start(self, rows: np.ndarray, keys: np.ndarray) -> None:
        self.batch.start(rows)
        self.made[rows], self.over[rows], self._keys[rows] = 0, False, keys
        self._last_made[rows], self._recent[rows] = -np.arange(self.end), -1

    def request(self, rows: np.ndarray, moves: np.ndarray) -> np.ndarray:
        """Make the adversary's moves. Returns the rows in which the algorithm must now act.

        Ending an instance that is still too short counts as request 0.
        """
        ending = (moves == self.end) & (self.made[rows] >= self.game.shortest)
        self._finish(rows[ending])
        rows, moves = rows[~ending], moves[~ending] % self.end
        time = self.made[rows]
        requests = requests_of(
            self.game, moves, Streams(derive(self._keys[rows], time)).uniform()[:, 0]
        )
        self.batch.episode.requests[rows, time] = requests
        self.made[rows] = self._last_made[rows, moves] = time + 1
        self._recent[rows] = np.column_stack([moves, self._recent[rows, :-1]])
        stopped = self.batch.episode.done[rows]
        self._finish(rows[stopped & (time + 1 == self.game.length)])
        self.batch.show(rows[~stopped], requests[~stopped])
        return rows[~stopped]

    def serve(self, rows: np.ndarray, actions: np.ndarray) -> None:
        self.batch.serve(rows, actions)
        self._finish(rows[self.made[rows] == self.game.length])

    def _finish(self, rows: np.ndarray) -> None:
        self.batch.settle(rows)
        self.over[rows] = True

    @property
    def score(self) -> np.ndarray:
        """The algorithm's score so far: the ratio, or minus that where it is a cost."""
        totals = self.batch.episode.totals
        ratios = payoff_ratios(self.game, totals[:, ALG], totals[:, ALG_OVER_OPT])
        return ratios if self.game.maximise else -ratios

    @property
    def payoff(self) -> np.ndarray:
        """The algorithm's payoff in the rows that are over. The adversary's is its negative."""
        return np.where(self.over, self.score, 0.0)

    def adversary_view(self, rows: np.ndarray) -> np.ndarray:
        played = self.made[rows] / self.game.length
        views = oblivious_views(self._last_made[rows], self._recent[rows], played)
        if self.adaptive and isinstance(self.game, Watchable):
            exposed = self.game.exposed(self.batch.state)[rows]
            views[:, EXPOSED : self.end * FEATURES : FEATURES] = exposed
        return views


def oblivious_views(last_made: np.ndarray, recent: np.ndarray, played: np.ndarray) -> np.ndarray:
    """What an oblivious adversary observes, a row for each episode.

    Args:
        last_made: When each request was last made, from 1. If never, minus its number.
        recent: The last `LAGS` requests, the latest first. Before the first request there is -1.
        played: The share of the longest sequence that has been played.
    """
    count, end = last_made.shape
    view = np.zeros((count, end + 1, FEATURES), np.float32)
    requests, unit = view[:, :-1], 1 / max(1, end - 1)
    view[:, -1, IS_END] = 1
    requests[..., NUMBER] = np.arange(end) * unit
    requests[..., SEEN] = last_made > 0
    requests[..., RECENCY] = (-last_made).argsort().argsort() * unit
    requests[..., LAG:] = recent[:, None] == np.arange(end)[:, None]
    return np.hstack(
        [view.reshape(count, (end + 1) * FEATURES), played[:, None].astype(np.float32)]
    )
