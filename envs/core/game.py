"""What a problem must say about itself. Everything else is written once, against this."""

import dataclasses
import functools
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from gymnasium import spaces

from ...spelling import accept_spellings
from .costs import Exact
from .generators import (
    Called,
    Distribution,
    Recorded,
    RequestGenerator,
    named_distribution,
    numbers_needed,
    takes_game,
    uniform,
    wants_generator,
)
from .requests import RequestBatch, indices
from .rules import Rules, State
from .spec import GameSpec
from .task_system import Configuration, Info, NumberedSystem

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@accept_spellings(maximize="maximise", checked="validate_requests")
class Game:
    """An online problem with its parameters chosen. The constructor's keywords are those.

    A problem sets the attributes of the first group below, and defines `new_state`. All the rest
    is optional. `protocols.py` has what only the referee, the duel or the file readers ask for.
    """

    name: ClassVar[str]
    rules: Rules
    constants: Any  # The rules get this as their first argument.
    source: RequestGenerator
    action_space: spaces.Space
    observation_size: int
    length: int  # The most requests that an adversary may make in one episode.
    alphabet: int  # An adversary chooses each request among this many.

    maximise: ClassVar[bool] = False
    sources: ClassVar[dict[str, Distribution]] = {"uniform": uniform}
    request_type: ClassVar[type] = np.int32
    visible: tuple[str, ...] = ()  # Fields of the state that `info` shows.
    viewing: ClassVar[tuple[str, ...]] = ()  # Parameters that shape only what a policy sees.
    observations: tuple[str, ...] = ()  # The values of a parameter `observation`, plainest first.
    counters: tuple[str, ...] = ()  # Fields of the state that add up as ALG does, for the results.
    size_parameter: ClassVar[str] = "k"  # The one that a curve over sizes varies.
    shortest: int = 1  # The fewest requests in an episode.
    # Set where every instance is at most this long, so that no additive constant is allowed.
    horizon: int | None = None
    # (rows, features): the observation opens with a row of features for each action.
    action_features: tuple[int, int] | None = None
    # Names what needs `foresee`, as the subject of a sentence. Such a game cannot be duelled.
    foresight: str | None = None
    unprovable: str | None = None  # Completes "No proof, because ...", if there can be none.
    # In a duel's payoff, an optimum of 0 counts as this. With 0, the payoff may be infinite.
    least_optimum: float = 0.0
    finite: bool = True  # Whether the observation takes finitely many values, as proofs need.
    notes: Sequence[str] = ()  # What the constructor read from files, for the results to show.
    # The parameters without which an adversary would have nothing to decide.
    duel_defaults: ClassVar[Mapping[str, Any]] = {}
    # The parameters that are costs, which a certificate writes as exact fractions.
    cost_parameters: ClassVar[tuple[str, ...]] = ()
    # The parameters that may name a file, each with the names that it takes in place of one.
    file_parameters: ClassVar[Mapping[str, Collection[str]]] = {}
    # Whether `optimum` is compiled and lets other threads run, so that it can use a second core.
    optimum_is_parallel: ClassVar[bool] = False
    spec: GameSpec = GameSpec()
    obstacle_to_duels: str | None = None  # A sentence, if no adversary can play this game.

    @classmethod
    def build(cls, spec: GameSpec) -> Self:
        """The game that `spec` describes. The constructor can already read it."""
        game = cls.__new__(cls)
        game.spec = spec
        game.__init__(**spec.arguments)
        return game

    def replace(self, **arguments: Any) -> Self:
        """The same game with some of the constructor's arguments changed. No file is read again."""
        given = self.spec.arguments
        if all(given.get(name) is value for name, value in arguments.items()):
            return self
        return self.build(dataclasses.replace(self.spec, arguments={**given, **arguments}))

    def new_state(self, rows: int, capacity: int) -> State:
        """Blank state for `rows` episodes of up to `capacity` requests."""
        raise NotImplementedError

    def foresee(self, state: State, rows: np.ndarray, instances: RequestBatch) -> None:
        """With `foresight`: note in the state what it needs of the instances about to begin."""

    def identity(self) -> dict[str, Any]:
        """The parameters that decide the worst case, defaults filled in, as JSON data."""
        return {name: value for name, value in self.spec.arguments.items() if name != "requests"}

    def source_for(self, requests: Any) -> RequestGenerator:
        """What `requests=` asks for: one of `sources` by name, a list, or a function."""
        if isinstance(requests, Recorded):
            if requests.instances.requests.dtype.kind == "i":
                requests.check_within(self.alphabet)
            return requests
        if callable(requests):
            return Called(requests, self.validate_requests, wants_generator(requests))
        if not isinstance(requests, str | Mapping):
            return Recorded(RequestBatch.of([self.validate_requests(requests)]))
        distribution, options = named_distribution(requests, self.sources)
        if takes_game(distribution):
            return distribution(self, **options)
        numbers = self.generator_numbers()
        needed = {name: numbers[name] for name in numbers_needed(distribution)}
        return distribution(**options, **needed)

    def generator_numbers(self) -> dict[str, Any]:
        """What the distributions in `sources` may ask for, as keyword-only parameters."""
        return {"alphabet": self.alphabet, "length": self.length}

    @property
    def observation_space(self) -> spaces.Box:
        return spaces.Box(0.0, 1.0, (self.observation_size,), np.float32)

    def validate_requests(self, requests: Any) -> np.ndarray:
        """A user's sequence as an array, or an error that names the request at fault."""
        return indices(requests, self.alphabet, "request")

    def field(self, state: State, name: str) -> np.ndarray:
        """One of the `visible` arrays, or of the `counters`."""
        return getattr(state, name)

    def request_like(self, info: Info, time: int) -> float:
        """A request that shows this info at this step of a copy of the episode."""
        return info["request"]

    def optimum_work(self, lengths: np.ndarray) -> float | None:
        """The microseconds that the optima of so long instances take, if that is unusual."""
        return None

    # For proofs about sequences of any length.

    @functools.cached_property
    def task_system(self) -> NumberedSystem | None:
        """The problem as the referee knows it. By default, the three `offline` methods say it."""
        return None if self.offline_start() is None else OfflineMoves(self)

    def normalise(self, state: State) -> None:
        """Between requests, rewrite the state so that rows with the same future are equal."""

    def offline_start(self) -> Configuration | None:
        """Where an offline solution starts, or None if the referee cannot follow one."""
        return None

    def offline_moves(self, at: Configuration, request: int) -> list[tuple[Exact, Configuration]]:
        """Each way for an offline solution to serve a request, with its cost."""
        raise NotImplementedError

    def offline_distance(self, at: Configuration, to: Configuration) -> Exact | None:
        """The cost of moving between configurations, or None if they cannot change at will."""
        return None

    # For people. `history` holds each step's info, with its "action" once that is taken. The
    # last has "over" set if the episode has ended.

    def text(self, history: list[Info]) -> str:
        return ", ".join(f"{name} {history[-1][name]}" for name in self.visible)

    def draw(self, axes: "Axes", history: list[Info]) -> None:
        for total in ("alg", "opt"):
            axes.plot([info[total] for info in history], label=total.upper())
        axes.set_xlabel("request")
        axes.legend()


class OfflineMoves(NumberedSystem):
    """The task system that a game's three `offline` methods describe."""

    def __init__(self, game: Game) -> None:
        start = game.offline_start()
        assert start is not None
        self.game, self.name, self.alphabet, self.start = game, game.name, game.alphabet, start

    def moves(self, at: Configuration, request: int) -> list[tuple[Exact, Configuration]]:
        return self.game.offline_moves(at, request)

    def distance(self, at: Configuration, to: Configuration) -> Exact | None:
        return self.game.offline_distance(at, to)
