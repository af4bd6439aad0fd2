"""What the algorithms with predictions share."""

from collections.abc import Container

import numpy as np

from ....envs.core.game import Info
from ....envs.paging.compaction import compacted
from ....envs.paging.game import Paging
from ....errors import InputError
from ..eviction import Eviction, Slots


class PredictiveRule(Eviction):
    """Its theorem's ratio is its robustness, which holds whatever the predictions are."""

    def __init__(self, game: Paging) -> None:
        super().__init__(game)
        if game.predictor is None:
            raise InputError(f"{self.name} needs predictions, such as predictions=popu.")

    def first_order(self) -> Slots:
        """The slots, the least recently used first."""
        return tuple(range(self.k))

    def missed(self, requests: np.ndarray, seed: int) -> np.ndarray | None:
        game, lead = self.game, self.k if self.game.warm else 0
        assert game.predictor
        requests = game.validate_requests(requests)
        renamed, pages = compacted(requests, game.pages, self.k)
        # Predictions that read the future may depend on the pages' names.
        predictions = game.predictor.predictions(
            requests if game.foresight else renamed, pages, lead
        )
        if predictions is None:
            return None
        requests = np.concatenate([np.arange(lead, dtype=np.int32), renamed])
        return self.replay_with(requests, predictions, pages, int(seed) % (2**32 - 1))[lead:]

    def replay_with(
        self, requests: np.ndarray, predictions: np.ndarray, pages: int, seed: int
    ) -> np.ndarray:
        """Whether each request is a miss, from an empty cache."""
        raise NotImplementedError


def furthest(slots: Container[int], order: Slots, info: Info) -> int:
    """Of these slots, that with the latest prediction. Ties go to the least recently used."""
    return max((slot for slot in order if slot in slots), key=info["predictions"].__getitem__)
