"""A family of games, on all of which one policy learns: what `train --vary` asks for.

The family has a game for each combination of the varied parameters' values. The last is the run's
own game: its parameters are the run's, and the learning curve and the adversary are for it.
"""

import itertools
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ..display import formatting
from ..envs.core.game import Game
from ..envs.core.requests import is_sequence
from ..envs.core.task_system import CoveringSystem
from ..envs.registry import check_names, default_parameters, game_class, make_game
from ..errors import InputError, shown
from .network import Architecture
from .resuming import stored_parameters

MAX_GAMES = 64

Vary = dict[str, list[Any]]  # The values of each varied parameter, as JSON data.


def checked_vary(problem: str, vary: object, parameters: Mapping[str, object]) -> Vary:
    """The user's `vary` as a run stores it. `parameters` are those that do not vary."""
    if vary is None:
        return {}
    if not isinstance(vary, Mapping):
        raise InputError(f'vary must be like {{"k": [2, 3, 4]}}, not {shown(vary)}.')
    kind = game_class(problem)
    check_names(kind, dict.fromkeys(map(str, vary)))
    lists = {}
    for name, values in vary.items():
        if name in parameters:
            raise InputError(f"{name} is given twice: as a parameter, and in vary.")
        if name in kind.viewing or name not in default_parameters(kind):
            raise InputError(f"{name} cannot vary, since it must be the same in all the games.")
        if not is_sequence(values) or not len(values[:1]):
            raise InputError(f"vary needs a list of values for {name}, not {shown(values)}.")
        lists[name] = list(values[: MAX_GAMES + 1])
        if any(map(callable, lists[name])):
            raise InputError(f"A run stores the values of {name}, so none can be a function.")
    if math.prod(map(len, lists.values())) > MAX_GAMES:
        raise InputError(f"vary describes more games than the limit of {MAX_GAMES}.")
    return stored_parameters(kind.name, lists)


def own_game(problem: str, parameters: Mapping[str, object], vary: Vary) -> Game:
    """The last game of the family, or without `vary` the only one."""
    if not vary:
        return make_game(problem, **parameters)
    for values in reversed(_combinations(vary)):
        game = make_game(problem, **parameters, **values)
        if _has_choices(game):
            return game
    raise InputError("In none of these games does the algorithm ever have a choice.")


def family_of(game: Game, vary: Vary) -> list[Game]:
    """The games that differ from this one only in the varied parameters, and offer a choice."""
    if not vary:
        return [game]
    return [each for each in _all_games(game, vary) if _has_choices(each)]


def notes_on_family(game: Game, vary: Vary) -> list[str]:
    """Sentences for the run's results, on what it was trained on."""
    if not vary:
        return []
    notes = [f"One policy learned on all of {formatting.words(vary)}."]
    if left_out := [each for each in _all_games(game, vary) if not _has_choices(each)]:
        names = "; ".join(name_in_family(each, vary) for each in left_out)
        notes.append(f"Left out, since the algorithm never has a choice: {names}.")
    return notes


def varied_in(game: Game, vary: Vary) -> dict[str, object]:
    """The game's own value of each varied parameter."""
    return {name: game.spec.parameters[name] for name in vary}


def name_in_family(game: Game, vary: Vary) -> str:
    return formatting.words(varied_in(game, vary))


def refuse_mismatched(games: Sequence[Game], vary: Vary) -> None:
    """Refuse a family whose games need networks of different shapes."""
    shapes = [Architecture.for_algorithm(game, hidden=1, bins=0) for game in games]
    for game, shape in zip(games, shapes, strict=True):
        if shape != shapes[-1]:
            raise InputError(
                f"No one network fits both {name_in_family(game, vary)} and "
                f"{name_in_family(games[-1], vary)}: their observations or actions differ in size."
            )


def _combinations(vary: Vary) -> list[dict[str, object]]:
    """A combination that is listed twice counts once."""
    listed = (dict(zip(vary, each, strict=True)) for each in itertools.product(*vary.values()))
    return list({json.dumps(each, sort_keys=True): each for each in listed}.values())


def _all_games(game: Game, vary: Vary) -> list[Game]:
    spec = game.spec
    return [
        game.build(
            replace(
                spec,
                parameters={**spec.parameters, **values},
                arguments={**spec.arguments, **values},
            )
        )
        for values in _combinations(vary)
    ]


def _has_choices(game: Game) -> bool:
    """With a slot for every kind of request, nothing is ever given up."""
    system = game.task_system
    return not isinstance(system, CoveringSystem) or system.size < game.alphabet
