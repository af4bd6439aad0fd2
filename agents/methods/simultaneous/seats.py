"""One algorithm, and its opponents in each game of a family."""

from collections.abc import Callable, Sequence

from ....envs.core.game import Game
from ....envs.core.stopping import StoppingGame
from ...modules import Arrays
from ...network import Architecture, Network
from ...settings import Settings
from ..resumable import family_state, joined, restore_family, restore_parts
from .over_lengths import MagneticTrainee, SeatsOverLengths
from .over_requests import SeatsOverRequests
from .trainee import Trainee

SEEDS_PER_GAME = 4


class Seats:
    """The games take turns to update the algorithm.

    Args:
        seed: Gives a seed for each number.
        walks: Whether, in a task system, the last game also trains an adversary that can be proved.

    Attributes:
        own: The seats of the last game.
    """

    def __init__(
        self, games: Sequence[Game], settings: Settings, seed: Callable[[int], int], walks: bool
    ) -> None:
        shape = Architecture.for_algorithm(games[-1], settings.hidden, settings.bins)
        initial = Network(shape, shape.initial_algorithm(games[-1], seed(1)))
        is_stopping = isinstance(games[-1], StoppingGame)
        self.algorithm = (MagneticTrainee if is_stopping else Trainee)(
            initial, settings.learning_rate
        )

        def seats_in(number: int) -> SeatsOverLengths | SeatsOverRequests:
            later = len(games) - 1 - number

            def own_seed(purpose: int) -> int:
                return seed(SEEDS_PER_GAME * later + purpose)

            shared = games[number], settings, self.algorithm, own_seed
            if is_stopping:
                return SeatsOverLengths(*shared)
            return SeatsOverRequests(*shared, walks=walks and not later)

        self._by_game = [seats_in(number) for number in range(len(games))]
        self.own = self._by_game[-1]

    def update(self, number: int, progress: float) -> None:
        """Make the update with this number. `progress` is the share of the run that is done."""
        self._by_game[-1 - number % len(self._by_game)].update(progress)

    @property
    def served(self) -> int:
        """The requests that all copies of the algorithm have served since these were made."""
        return sum(seats.served for seats in self._by_game)

    @property
    def most_served_in_update(self) -> int:
        return max(seats.most_served_in_update for seats in self._by_game)

    def state(self) -> Arrays:
        return joined({"algorithm": self.algorithm}) | family_state(self._by_game)

    def restore(self, state: Arrays) -> None:
        restore_parts({"algorithm": self.algorithm}, state)
        restore_family(self._by_game, state)
