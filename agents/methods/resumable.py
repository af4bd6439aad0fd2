"""The state of a learner that has several parts, as one set of named arrays."""

from collections.abc import Mapping, Sequence
from typing import Protocol

from ..modules import Arrays


class Resumable(Protocol):
    def state(self) -> Arrays: ...

    def restore(self, state: Arrays) -> None: ...


def joined(parts: Mapping[str, Resumable]) -> Arrays:
    """The parts' states, each under its part's name."""
    return {f"{name}/{key}": x for name, part in parts.items() for key, x in part.state().items()}


def restore_parts(parts: Mapping[str, Resumable], state: Arrays) -> None:
    for name, part in parts.items():
        prefix = f"{name}/"
        part.restore({key[len(prefix) :]: x for key, x in state.items() if key.startswith(prefix)})


def family_state(by_game: Sequence[Resumable]) -> Arrays:
    """The state of a part for each game. The last is stored as in a run that has only one game."""
    return joined(_other_games(by_game)) | by_game[-1].state()


def restore_family(by_game: Sequence[Resumable], state: Arrays) -> None:
    restore_parts(_other_games(by_game), state)
    by_game[-1].restore(state)


def _other_games(by_game: Sequence[Resumable]) -> dict[str, Resumable]:
    return {f"game.{number}": part for number, part in enumerate(by_game[:-1])}
