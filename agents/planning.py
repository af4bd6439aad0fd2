"""From `train`'s arguments to a method, its settings, and the games to train and to test in."""

import importlib.metadata
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium import spaces

from ..envs.core.duel import refuse_given_requests
from ..envs.core.game import Game
from ..envs.core.generators import Recorded
from ..envs.core.requests import RequestBatch
from ..envs.core.rules import WORK_FUNCTION
from ..envs.core.spec import REWARDS
from ..envs.core.stopping import StoppingGame
from ..envs.registry import default_parameters
from ..errors import InputError, boolean, one_of, whole_number
from ..referee.evaluation.scoring import is_fixed
from ..referee.evaluation.warmup import check_game, check_lengths
from ..shield import refuse_impossible_guarantee
from .copies import obstacle_to_copies
from .family import Vary, family_of, name_in_family
from .hazard.problems import NEEDS_A_CACHE, has_hazard_policy, is_worth_imitating
from .methods import ADVERSARY, ATTACK, METHODS, POPULATION, SAMPLED, TRACE, Method
from .resuming import input_digests, stored_parameters
from .run_folder import Checkpoint, Run
from .settings import ALGORITHMS, CONSTRAINED, HAZARD, WHOLE_TRAINING_PART, Settings, preset

IMITATION_BEFORE_RL = 0.67  # The share of the steps, if the user has asked for an RL algorithm.
SHORTEST_ATTACK = 200  # Requests in an episode.
LIBRARIES = ("ratiogym", "gymnasium", "stable-baselines3", "torch", "numpy", "numba", "scipy")


def choose_settings(
    game: Game,
    self_play: bool | str,
    opponent: str | None,
    algorithm: str | None,
    changes: dict[str, Any],
    vary: Vary,
) -> Settings:
    """The preset of the method that these arguments ask for, with the user's changes."""
    if self_play and opponent is not None:
        raise InputError("Self-play trains both seats, so it takes no policy to train against.")
    if self_play or opponent is not None:
        refuse_given_requests(game.spec.parameters)
    elif changes["adaptive"]:
        raise InputError("An adaptive adversary needs self-play, or a policy to train against.")
    if algorithm:
        one_of("algorithm", algorithm, (*ALGORITHMS, HAZARD))
    if isinstance(game, StoppingGame) and game.spec.guarantee is not None and opponent is None:
        if self_play or algorithm:
            raise InputError(
                "A guarantee has its own learner here: give no self-play or algorithm."
            )
        algorithm = CONSTRAINED
    if algorithm == "dqn" and not isinstance(game.action_space, spaces.Discrete):
        raise InputError(f"dqn needs discrete actions, which {game.name} does not have.")

    if opponent is None:
        for member in family_of(game, vary):
            refuse_impossible_guarantee(member)

    if algorithm == HAZARD and self_play:
        raise InputError(NEEDS_A_CACHE)
    if opponent is not None:
        method = ATTACK if _can_be_attacked(game, changes["adaptive"]) else ADVERSARY
    elif self_play:
        method = _self_play_method(game, self_play, algorithm, changes, vary)
    elif game.spec.parameters.get("trace") and isinstance(game.source, Recorded):
        method = TRACE
    else:
        method = SAMPLED
    if "holdout" in changes and not method.holds_out:
        raise InputError("holdout is a share of a trace, but no trace was given.")
    if vary and (not method.varies or algorithm == CONSTRAINED):
        raise InputError(
            "vary works on a request source and in self-play; it takes no trace, no policy to "
            "train against and, in a stopping problem, no guarantee."
        )
    if _learns_hazards(game, method, algorithm, changes):
        imitation = float(not algorithm and is_worth_imitating(game))
        algorithm, changes = HAZARD, {"imitation": imitation, **changes}
    settings = _preset_for(game, method, algorithm or "ppo", changes, vary)
    if algorithm and settings.imitation == 1 and "imitation" not in changes:
        settings = replace(settings, imitation=IMITATION_BEFORE_RL)
    settings = replace(settings, opponent=opponent)
    if settings.warmup:
        _check_warmup(game, settings)
    return settings


def _learns_hazards(
    game: Game, method: Method, algorithm: str | None, changes: dict[str, Any]
) -> bool:
    """The default on a cache's trace, unless some argument is meant for a network that observes."""
    applies = method is TRACE and has_hazard_policy(game)
    viewing = [name for name in game.viewing if name in game.spec.parameters]
    if algorithm != HAZARD:
        return applies and not (algorithm or viewing or changes.keys() & {"imitation", "game"})
    if not applies:
        raise InputError(NEEDS_A_CACHE)
    if viewing:
        raise InputError(f"The hazard learner sees only the requests, so leave out {viewing[0]}.")
    return True


def _check_warmup(game: Game, settings: Settings) -> None:
    """Refuse before training what the comparison would refuse after it."""
    check_game(game)
    if settings.opponent is not None:
        raise InputError("An adversary decides when an episode ends, so it takes no warmup.")
    if isinstance(settings.warmup, int):
        tested = game_to_test_in(game, settings)
        if isinstance(tested.source, Recorded) and is_fixed(tested):
            check_lengths(tested.source.instances, settings.warmup)
        else:
            check_lengths(RequestBatch.blank(np.array([tested.length])), settings.warmup)
    elif not (settings.method_record.holds_out and settings.holdout):
        raise InputError(
            f"A warmup of {settings.warmup} plays a trace's training part before its held-out "
            "part, so it needs a trace, and a holdout above 0."
        )


def _can_be_attacked(game: Game, adaptive: bool) -> bool:
    """The attacker is for the long run. On short episodes, it matters when the sequence ends."""
    is_short = "length" in game.spec.parameters and game.length < SHORTEST_ATTACK
    return not (adaptive or is_short or obstacle_to_copies(game))


def _self_play_method(
    game: Game, wanted: bool | str, algorithm: str | None, changes: dict[str, Any], vary: Vary
) -> Method:
    """The method that is named, or else the first that has no obstacle in this game."""
    methods = {name: method for name, method in METHODS.items() if method.self_play}
    if wanted is not True:
        candidates = [methods[one_of("self-play method", wanted, methods)]]
    else:
        candidates = [POPULATION] if algorithm else list(methods.values())
    obstacle = None
    for method in candidates:
        if method.learner and (algorithm or changes["adaptive"]):
            obstacle = "it has its own learner and an oblivious adversary"
            continue
        if vary and not method.varies:
            obstacle = "it trains on one game only; vary needs best-response or simultaneous"
            continue
        # The method's module loads torch, which takes seconds, so the settings are checked first.
        settings = _preset_for(game, method, algorithm or "ppo", changes, vary)
        games = games_to_train_in(game, settings)
        obstacle = next(filter(None, (_obstacle(each, settings) for each in games)), None)
        if obstacle is None:
            return method
    raise InputError(f"{candidates[-1].name} cannot be used here, because {obstacle}.")


def _obstacle(game: Game, settings: Settings) -> str | None:
    obstacle = settings.method_record.function("obstacle")(game, settings)
    if obstacle and settings.vary:
        return f"with {name_in_family(game, settings.vary)} {obstacle}"
    return obstacle


def _preset_for(
    game: Game, method: Method, algorithm: str, changes: dict[str, Any], vary: Vary
) -> Settings:
    """The preset, with the plainest observation if a game cannot show the preset's own."""
    settings = replace(preset(type(game), method, algorithm, changes, bool(vary)), vary=vary)
    wanted = settings.game.get("observation")
    is_optional = wanted == WORK_FUNCTION or (vary and "game" not in changes)
    if wanted and is_optional:
        try:
            for member in family_of(game, vary):
                member.replace(observation=wanted)
        except InputError:
            return replace(settings, game=settings.game | {"observation": game.observations[0]})
    return settings


def games_to_train_in(game: Game, settings: Settings) -> list[Game]:
    """`game_to_train_in` for each game of the run's family. The last is the run's own."""
    return [game_to_train_in(each, settings) for each in family_of(game, settings.vary)]


def game_to_train_in(game: Game, settings: Settings) -> Game:
    """The user's game, with the preset's parameters wherever the user gave none."""
    spec, known = game.spec, default_parameters(type(game))
    defaults = {name: value for name, value in settings.game.items() if name not in spec.parameters}
    arguments = {name: value for name, value in defaults.items() if name in known}
    rewards = {
        "reward": one_of("reward", defaults.get("reward", spec.reward), REWARDS),
        "skip_hits": boolean("skip_hits", defaults.get("skip_hits", spec.skip_hits)),
    }
    endless = isinstance(game, StoppingGame) and game.endless
    if endless and settings.stretch > 1 and "length" not in spec.parameters:
        arguments["length"] = settings.stretch * game.length
    if settings.method_record.holds_out:
        earlier, _ = _split_trace(game, settings.holdout)
        arguments["requests"] = replace(earlier, window=earlier.window or arguments.get("length"))
    return game.build(replace(spec, arguments={**spec.arguments, **arguments}, **rewards))


def game_to_test_in(game: Game, settings: Settings) -> Game:
    """The user's game, without the part of a trace that was trained on, unless that is the warm-up.

    An attacker is tested on episodes as long as those that it was trained for.
    """
    if settings.method_record is ATTACK:
        return game_to_train_in(game, settings)
    if not settings.method_record.holds_out:
        return game
    _, later = _split_trace(game, settings.holdout)
    if settings.holdout:
        note = f"Trained on the first {100 * (1 - settings.holdout):g}%; measured on the rest."
    else:
        note = "Nothing was held out: these figures are on the training data, and flatter trained."
    if settings.warmup == WHOLE_TRAINING_PART:
        _, later = _split_trace(game, holdout=0)
    arguments = {**game.spec.arguments, "requests": later}
    return game.build(replace(game.spec, arguments=arguments, notes=(*game.spec.notes, note)))


def parts_to_measure(tested: Game, settings: Settings) -> list[tuple[Game, int]]:
    """The game to test in, with its warm-up. Files whose warm-ups differ make separate games."""
    if isinstance(settings.warmup, int):
        return [(tested, settings.warmup)]
    assert isinstance(tested.source, Recorded)
    instances = tested.source.instances
    warmups = _split_trace(tested, settings.holdout)[0].instances.lengths
    if (warmups == warmups[0]).all():
        return [(tested, int(warmups[0]))]
    files = (instances.take(slice(row, row + 1)) for row in range(len(warmups)))
    games = (tested.replace(requests=Recorded(file)) for file in files)
    return list(zip(games, warmups.tolist(), strict=True))


def _split_trace(game: Game, holdout: float) -> tuple[Recorded, Recorded]:
    """What to train on, and what to report on."""
    assert isinstance(game.source, Recorded)
    if not holdout:
        return game.source, Recorded(game.source.instances)
    parts = game.source.split(1 - holdout)
    if not all(len(part.instances.lengths) and part.instances.lengths.all() for part in parts):
        raise InputError(f"The trace is too short to split with a holdout of {holdout:g}.")
    return parts


def library_versions() -> dict[str, str]:
    return {name: importlib.metadata.version(name) for name in LIBRARIES}


def new_run(game: Game, settings: Settings, seed: int | None, folder: Path) -> Run:
    """A run with no steps yet. Nothing is written until its first checkpoint."""
    seed = whole_number("seed", seed or 0, 0, 2**62)
    parameters = stored_parameters(game.name, game.spec.parameters)
    versions = library_versions()
    inputs = input_digests(game.name, parameters | settings.vary, settings.opponent)
    return Run(folder, game.name, parameters, seed, settings, {}, Checkpoint(), versions, inputs)
