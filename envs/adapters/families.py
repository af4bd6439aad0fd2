"""Episodes of several games of one problem. Each episode draws its game."""

from collections.abc import Sequence

import numpy as np

from ...errors import InputError
from ..core.batch import Batch
from ..core.driver import REWARD
from ..core.game import Game, Info
from ..core.requests import RequestBatch
from ..core.streams import Streams, derive
from .episodes import Episodes

GAME_STREAM, REQUEST_STREAM = range(2)


def episodes_of_games(games: Sequence[Game], rows: int) -> Episodes:
    """Episodes of one game, or of several with the same spaces."""
    return FamilyEpisodes(games, rows) if len(games) > 1 else Episodes(games[0], rows)


class FamilyEpisodes(Episodes):
    """`Episodes` whose games are all equally likely. `info["game"]` says which one is played.

    Each game has a batch with all the rows, of which those that play another game are done.
    The games have the same spaces, unless a subclass fits them into larger ones.
    """

    def __init__(self, games: Sequence[Game], rows: int) -> None:
        super().__init__(games[-1], rows)
        self.batches = [Episodes(game, rows).batch for game in games]
        self.playing = np.zeros(self.count, np.int64)  # For each row, the number of its game.
        self._in_use = [(self.batches[0], self.batch.rows)]  # Batches, each with its own rows.

    def restart(self, rows: np.ndarray, given: RequestBatch | None = None) -> None:
        if given is not None:
            raise InputError("Each episode draws its game, so it takes no given requests.")
        keys = self.instances.next_keys(rows)
        drawn = Streams(derive(keys, GAME_STREAM)).integers(len(self.batches))[:, 0]
        self.playing[rows] = drawn
        self._in_use = []
        for number, batch in enumerate(self.batches):
            batch.episode.done[rows] = True
            if len(starting := rows[drawn == number]):
                streams = Streams(derive(keys[drawn == number], REQUEST_STREAM))
                batch.load(starting, batch.game.source(streams))
                batch.begin(starting)
            if len(own := np.flatnonzero(self.playing == number)):
                self._in_use.append((batch, own))

    def step(self, actions: np.ndarray) -> None:
        for batch, _ in self._in_use:
            batch.step(self.actions_in(batch, actions))

    def actions_in(self, batch: Batch, actions: np.ndarray) -> np.ndarray:
        """The actions as one game's batch takes them."""
        return actions

    def observations_of(self, batch: Batch) -> np.ndarray:
        """The observations of one game's batch, as they are shown."""
        return batch.episode.observation

    @property
    def observations(self) -> np.ndarray:
        return self._joined([self.observations_of(batch) for batch, _ in self._in_use])

    @property
    def rewards(self) -> np.ndarray:
        return self._joined([batch.episode.totals[:, REWARD] for batch, _ in self._in_use])

    @property
    def done(self) -> np.ndarray:
        return self._joined([batch.episode.done for batch, _ in self._in_use])

    def info(self, row: int) -> Info:
        return self.batch_of(row).info(row) | {"game": self.playing.item(row)}

    def infos(self) -> dict[str, np.ndarray]:
        infos = [batch.infos() for batch, _ in self._in_use]
        return self._joined_by_name(infos) | {"game": self.playing.copy()}

    def totals(self) -> dict[str, np.ndarray]:
        return self._joined_by_name([batch.totals() for batch, _ in self._in_use])

    def action_masks(self) -> np.ndarray:
        return self._joined([batch.action_masks() for batch, _ in self._in_use])

    def batch_of(self, row: int) -> Batch:
        return self.batches[self.playing[row]]

    def _joined(self, arrays: Sequence[np.ndarray]) -> np.ndarray:
        """From an array for each batch in use, each row's entry in that of its own game."""
        joined = np.empty_like(arrays[0])
        for array, (_, rows) in zip(arrays, self._in_use, strict=True):
            joined[rows] = array[rows]
        return joined

    def _joined_by_name(self, infos: Sequence[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
        return {name: self._joined([each[name] for each in infos]) for name in infos[0]}
