"""Problems with one decision, when to stop, where an instance is known by its length."""

from fractions import Fraction
from typing import ClassVar, Protocol, Self, runtime_checkable

import numpy as np
from gymnasium import spaces

from ...errors import CannotProve
from .costs import Exact
from .game import Game, Info

CONTINUE, STOP = 0, 1
MAX_LISTED_LENGTHS = 50_000


@runtime_checkable
class KnownLengths(Protocol):
    """A request generator whose lengths need not be sampled."""

    def length_weights(self) -> tuple[np.ndarray, np.ndarray]:
        """The lengths, and weights in proportion to their probabilities."""
        ...


def lengths_up_to(longest: int) -> np.ndarray:
    if longest > MAX_LISTED_LENGTHS:
        raise CannotProve(f"the requests have over {MAX_LISTED_LENGTHS:,} different lengths")
    return np.arange(1, longest + 1)


class StoppingGame(Game):
    """What the referee needs to work out a policy's exact expectation on every instance.

    Steps count from 0. At each step chance picks one of `symbols`, whatever the length.
    """

    action_space = spaces.Discrete(2)
    alphabet = 1  # An adversary can only go on, or end the instance.
    step_name: ClassVar[str]
    stop_name: ClassVar[str]

    lengths: range  # The lengths that an adversary may choose.
    # Whether longer instances exist too. From the last of `lengths` on the optimum is constant,
    # stopping has a value that does not depend on the length, and no policy's cost falls.
    endless: bool = False
    # The predicted lengths that a policy can tell apart. The last stands for all longer ones.
    predicted_lengths: range = range(0)
    # If set, the observation ends with the logarithm of the game's time scale, divided by this.
    log_scale: float | None = None

    def played_lengths(self) -> np.ndarray:
        """How long each of `lengths` lasts in a duel, where the endless one is the longest."""
        played = np.minimum(self.lengths, self.length)
        if self.endless:
            played[-1] = self.length
        return played

    def predicting(self, length: int) -> Self:
        """The same game, in which every instance comes with this one of `predicted_lengths`."""
        raise NotImplementedError

    def symbol_probs(self, step: int) -> tuple[Exact, ...]:
        """The probability of each symbol at this step."""
        return (1,)

    def symbol_of(self, info: Info) -> int:
        """Which of the symbols is on show."""
        return 0

    def stop_value(self, step: int, symbol: int) -> Exact:
        """ALG for stopping at this step, before scaling by `stop_scale`."""
        raise NotImplementedError

    def stop_scale(self, length: int) -> Exact:
        return Fraction(1)

    def end_value(self, length: int) -> Exact:
        """ALG for never stopping."""
        raise NotImplementedError

    def optimum_of(self, length: int) -> Exact:
        raise NotImplementedError

    def request_like(self, info: Info, time: int) -> float:
        return 0

    def instance(self, length: int) -> list[int]:
        """Requests that replay the instance of this length."""
        return [0] * length


def has_predictions(game: Game) -> bool:
    return isinstance(game, StoppingGame) and bool(game.predicted_lengths)


def as_stopping(game: Game) -> StoppingGame:
    """The same game, for a caller that knows its family."""
    assert isinstance(game, StoppingGame)
    return game
