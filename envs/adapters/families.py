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


class FamilyEpisodes(Episodes):
    """`Episodes` whose games are all equally likely. `info["game"]` says which one is played.

    Each game has a batch with all the rows, of which those that play another game are done.
    The games have the same spaces, unless a subclass fits them into larger ones.
    """

    def __init__(self, games: Sequence[Game], rows: int) -> None:
        super().__init__(games[-1], rows)
        self.batches = [Episodes(game, rows).batch for game in games]
        self.playing = np.zeros(self.count, np.int64)  # For each row, the number of its game.

    def restart(self, rows: np.ndarray, given: RequestBatch | None = None) -> None:
        if given is not None:
            raise InputError("Each episode draws its game, so it takes no given requests.")
        keys = self.instances.next_keys(rows)
        drawn = Streams(derive(keys, GAME_STREAM)).integers(len(self.batches))[:, 0]
        self.playing[rows] = drawn
        for number, batch in enumerate(self.batches):
            batch.episode.done[rows] = True
            if len(own := rows[drawn == number]):
                streams = Streams(derive(keys[drawn == number], REQUEST_STREAM))
                batch.load(own, batch.game.source(streams))
                batch.begin(own)

    def step(self, actions: np.ndarray) -> None:
        for batch in self.batches:
            batch.step(self.actions_in(batch, actions))

    def actions_in(self, batch: Batch, actions: np.ndarray) -> np.ndarray:
        """The actions as one game's batch takes them."""
        return actions

    def observations_of(self, batch: Batch) -> np.ndarray:
        """The observations of one game's batch, as they are shown."""
        return batch.episode.observation

    @property
    def observations(self) -> np.ndarray:
        return self._of_own_game([self.observations_of(batch) for batch in self.batches])

    @property
    def rewards(self) -> np.ndarray:
        return self._of_own_game([batch.episode.totals[:, REWARD] for batch in self.batches])

    @property
    def done(self) -> np.ndarray:
        return self._of_own_game([batch.episode.done for batch in self.batches])

    def info(self, row: int) -> Info:
        return self.batch_of(row).info(row) | {"game": self.playing.item(row)}

    def infos(self) -> dict[str, np.ndarray]:
        infos = [batch.infos() for batch in self.batches]
        return self._by_name(infos) | {"game": self.playing.copy()}

    def totals(self) -> dict[str, np.ndarray]:
        return self._by_name([batch.totals() for batch in self.batches])

    def action_masks(self) -> np.ndarray:
        return self._of_own_game([batch.action_masks() for batch in self.batches])

    def batch_of(self, row: int) -> Batch:
        return self.batches[self.playing[row]]

    def _of_own_game(self, by_game: Sequence[np.ndarray]) -> np.ndarray:
        """For each row, its entry in the array of the game that it plays."""
        return np.stack(by_game)[self.playing, self.batch.rows]

    def _by_name(self, by_game: Sequence[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
        return {name: self._of_own_game([each[name] for each in by_game]) for name in by_game[0]}
