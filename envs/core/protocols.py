"""What a game may offer to one kind of client. It has a protocol by defining its members."""

from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Protocol, Self, TypeVar, runtime_checkable

import numpy as np

from .costs import CostScale
from .game import Game, Info
from .requests import RequestBatch
from .rules import ObservationLayout, State

SomeGame = TypeVar("SomeGame", bound=Game)

# For the file readers and `evaluate`.


@runtime_checkable
class ReadsTraces(Protocol):
    @classmethod
    def read(
        cls, paths: Sequence[Path], column: Any, format: str | None, given: dict[str, Any]
    ) -> tuple[dict[str, Any], list[str]]:
        """The constructor's arguments for playing these files, and what was read from each.

        Hand each path as it is to a reader of `ratiogym.traces`. Options such as `delimiter` and
        `where` travel with it.
        """
        ...


def notes_of(game: Game) -> list[str]:
    """What was read from files: by the game's constructor, into its `notes`, and as traces."""
    return [*game.notes, *game.spec.notes]


@runtime_checkable
class Resizable(Protocol):
    def resized(self, k: int) -> Self:
        """The same requests, for a smaller value of the game's `size_parameter`."""
        ...


@runtime_checkable
class SolvesOffline(Protocol):
    def optimum(self, instances: RequestBatch) -> tuple[np.ndarray, bool] | None:
        """Each instance's optimum and whether all are proved, or None if playing is as quick."""
        ...


class Optima(NamedTuple):
    values: np.ndarray  # For each instance.
    proved: bool  # If not, some are only lower bounds.
    notes: Sequence[str] = ()  # Such as how they were bounded.
    wholes: np.ndarray | None = None  # With the warm-up included, if those were found on the way.


@runtime_checkable
class SolvesAfterWarmup(Protocol):
    """For a game whose OPT may be a lower bound, since the difference of two bounds is none."""

    def optimum_after(self, instances: RequestBatch, warmup: int) -> Optima:
        """What the requests after the first `warmup` add to each instance's optimum."""
        ...


# For `observation_fields`.


class NamesFields(Protocol):
    @classmethod
    def observation_layout(cls, **viewing: Any) -> ObservationLayout:
        """The names of the observation's entries, given the game's `viewing` parameters."""
        ...


# For the duel.


@runtime_checkable
class Watchable(Protocol):
    def exposed(self, state: State) -> np.ndarray:
        """What an adaptive adversary sees: by episode and request, how well that is covered."""
        ...


@runtime_checkable
class ShowsOptimum(Protocol):
    def outlook(self, state: State) -> np.ndarray:
        """By episode and request, features from 0 to 1 of how well the optimum is placed for it.

        They depend on the requests alone, so an oblivious adversary may see them.
        """
        ...


@runtime_checkable
class DrawsRequests(Protocol):
    def request_of(self, moves: np.ndarray, chance: np.ndarray) -> np.ndarray:
        """The requests that an adversary's moves stand for. `chance` is uniform on [0, 1)."""
        ...


def requests_of(game: Game, moves: np.ndarray, chance: np.ndarray) -> np.ndarray:
    """Unless chance has a say, an adversary's move is the request itself."""
    if isinstance(game, DrawsRequests):
        return game.request_of(moves, chance)
    return moves.astype(game.request_type)


# For the referee.


@runtime_checkable
class ServesInSteps(Protocol):
    """A game whose requests may be `unfinished` after an action. The referee takes its table."""

    def whole_moves(self) -> Game:
        """The same instance as a `TableGame`. Raises `CannotProve` if that would be too large."""
        ...

    def configuration_of(self, info: Info) -> Hashable:
        """The algorithm's configuration, as the table's task system writes it."""
        ...

    def step_towards(self, info: Info, configuration: Hashable) -> tuple[int, bool]:
        """The next action of the move to a configuration, and whether it is that move's last."""
        ...


@runtime_checkable
class Renamable(Protocol):
    symmetric: bool  # Whether renaming the requests changes nothing but their names.

    def rename(self, state: State, names: np.ndarray) -> None:
        """Call request r of each row `names[row, r]` from now on."""
        ...


def is_symmetric(game: Game) -> bool:
    return isinstance(game, Renamable) and game.symmetric


@runtime_checkable
class HasCostScale(Protocol):
    cost_scale: CostScale  # Without it, the referee works one out from the offline moves.


@runtime_checkable
class HasConfigurations(Protocol):
    def configurations(self, state: State) -> np.ndarray:
        """For each row, the entries of the algorithm's configuration, in any order."""
        ...


@runtime_checkable
class HasInterchangeableSlots(Protocol):
    """A game that does not care which slot holds which page. Each slot has an observation row."""

    def sort_slots(self, state: State) -> np.ndarray:
        """Put each row's pages in order of their names. Returns where each slot's page went."""
        ...


@runtime_checkable
class HasSlots(Protocol):
    def slots(self, info: Info) -> list[int] | None:
        """The algorithm's configuration, if action j puts the request in the place of entry j.

        That is a promise that the algorithm moves just as an offline solution does. Without it,
        `solve` compares the two, which needs a game with few states.
        """
        ...


def without_candidates(game: SomeGame) -> SomeGame:
    """The same game with an action for each slot, as baselines and solvers play it."""
    return game.replace(candidates=None) if "candidates" in game.visible else game


@runtime_checkable
class RandomOrder(Protocol):
    """Chance orders the requests, and an adversary chooses only how many there are."""

    @property
    def symbols(self) -> np.ndarray:
        """Requests that between them reach everything that a policy can be shown."""
        ...

    def replay_parameters(self) -> dict[str, Any]:
        """Parameters that a witness needs beside its requests."""
        ...


def symbols_of(game: Game) -> np.ndarray:
    """The requests that the referee must try at each step."""
    if isinstance(game, RandomOrder):
        return game.symbols
    return np.arange(game.alphabet, dtype=game.request_type)


def replay_parameters(game: Game) -> dict[str, Any]:
    return game.replay_parameters() if isinstance(game, RandomOrder) else {}
