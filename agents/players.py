"""A run's result as a policy or an adversary."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..display import formatting
from ..envs.core.game import Game
from ..envs.core.stopping import StoppingGame, as_stopping
from ..envs.registry import default_parameters
from ..errors import InputError
from ..jsonable import to_jsonable
from ..policies.adversary import Adversary, ChainAdversary, Lengths, PeriodicAdversary, Pool
from ..policies.policy import Policy
from ..policies.wrappers.mixture import mixed
from ..shield import with_guarantee
from .hazard.problems import hazard_policy
from .network import (
    COPIES,
    NOTHING,
    WORK_FUNCTION,
    Architecture,
    Network,
    NetworkAdversary,
    as_policy,
)
from .run_checks import can_be_mixed
from .run_folder import PeriodicSequence, Run
from .settings import CONSTRAINED
from .walk_nodes import walk_chain


def viewing_of(game: Game) -> dict[str, object]:
    chosen = {**default_parameters(type(game)), **game.spec.arguments}
    return {name: chosen[name] for name in game.viewing if name in chosen}


def _check_problem(run: Run, game: Game) -> None:
    if run.problem != game.name:
        raise InputError(f"{run.folder} was trained for {run.problem}, not {game.name}.")


def mixed_policy(game: Game, networks: Sequence[Network], weights: Sequence[int]) -> Policy:
    members = [
        as_policy(game, net) for net, weight in zip(networks, weights, strict=True) if weight
    ]
    return mixed(game, members, [weight for weight in weights if weight])


def run_policy(run: Run, game: Game) -> Policy:
    """The run's policy, which is shielded if that is how it keeps its guarantee."""
    return with_guarantee(learned_policy(run, game), run.parameters, game)


def learned_policy(run: Run, game: Game) -> Policy:
    """Without any shield. Its game is `game` with the run's own observation settings."""
    _check_problem(run, game)
    checkpoint = run.checkpoint
    if not checkpoint.algorithms:
        raise InputError(f"{run.folder} holds an adversary and no policy; use it as an adversary.")
    is_mixable = can_be_mixed(checkpoint.algorithms, checkpoint.algorithm_weights)
    if not is_mixable or not set(run.viewing) <= set(default_parameters(type(game))):
        raise InputError(f"The run in {run.folder} is damaged: its policy cannot be played.")
    if run.hazard_model:  # It reads no observation, and fits every size.
        return hazard_policy(game, run.hazard_model)
    defaults = default_parameters(type(game))  # For what was added after the run was made.
    given = to_jsonable(viewing_of(game))  # A run keeps only the name of a function.
    viewing = {name: run.viewing.get(name, defaults[name]) for name in given}
    game = game.replace(**{name: value for name, value in viewing.items() if given[name] != value})
    predicted = run.parameters.get("predictions") is not None
    if isinstance(game, StoppingGame) and predicted != bool(game.predicted_lengths):
        raise InputError(
            f"{run.folder} was trained {'with' if predicted else 'without'} predictions."
        )
    built = checkpoint.networks[0].architecture
    if built != Architecture.for_algorithm(game, built.hidden, built.bins):
        raise InputError(f"{run.folder} was trained for {run.problem} of another size.")
    return mixed_policy(game, checkpoint.networks, checkpoint.algorithm_weights)


def cautions(run: Run, game: Game) -> list[str]:
    """What a user should know before trusting this run's figures in this game."""
    found, identity = [], game.identity()
    trained_on = {name: [value] for name, value in run.parameters.items()} | run.settings.vary
    other = [
        f"{name}={formatting.brief(values) if name in run.settings.vary else values[0]}"
        for name, values in trained_on.items()
        if isinstance(values[0], int | float) and identity.get(name, values[0]) not in values
    ]
    if other and not run.hazard_model:
        found.append(f"{run.folder} was trained with {' '.join(other)}.")
    if run.settings.method_record.holds_out and _traces(run.parameters) & _traces(
        game.spec.parameters
    ):
        if run.settings.holdout:
            found.append(
                f"{run.folder} was trained on a part of this trace, which flatters it. "
                "Its results.json has the figures for the held-out part."
            )
        else:
            found.append(f"{run.folder} was trained on this trace, which flatters it.")
    if run.settings.algorithm == CONSTRAINED and not (
        run.results and run.results["frontier"]["kept"]
    ):
        found.append(f"{run.folder} is NOT proved to keep the guarantee that it was trained for.")
    return found


def _traces(parameters: Mapping[str, Any]) -> set[str]:
    given = parameters.get("trace") or []
    return set(map(os.path.realpath, given if isinstance(given, list | tuple) else [given]))


def _as_adversary(
    game: Game, player: Network | list[PeriodicSequence], adaptive: bool
) -> Adversary:
    if isinstance(player, Network) and player.sees == WORK_FUNCTION:
        return ChainAdversary(game, walk_chain(game, player), "adversary")
    if isinstance(player, Network) and player.sees == NOTHING:
        return Lengths(game, length_chances(player, as_stopping(game)))
    if isinstance(player, Network) and player.sees == COPIES:
        raise InputError("An attacker's network needs copies of a policy; pass its run instead.")
    if isinstance(player, Network):
        return NetworkAdversary(game, player, adaptive)
    members = [
        PeriodicAdversary(game, each["prefix"], each["cycle"], each["length"]) for each in player
    ]
    return Pool(game, members, [each["weight"] for each in player])


def length_chances(network: Network, game: StoppingGame) -> np.ndarray:
    """The chance of each length from 1, for a network that only names one of the game's lengths."""
    (weights,) = network.probabilities(np.ones((1, 1)))
    if len(weights) != len(game.lengths):
        raise InputError(f"The adversary was trained for {game.name} of another size.")
    return np.bincount(game.played_lengths() - 1, weights / weights.sum())


def mixed_adversary(
    game: Game,
    players: Sequence[Network | list[PeriodicSequence]],
    weights: Sequence[float],
    adaptive: bool,
) -> Adversary:
    mixtures = [player for player in players if isinstance(player, list)]
    if isinstance(game, StoppingGame) and len(mixtures) == len(players):
        probs = np.zeros(game.length)  # One table of lengths plays far faster than a pool.
        for mixture, weight in zip(mixtures, weights, strict=True):
            for sequence in mixture:
                length = min(sequence["length"] or game.length, game.length)
                probs[length - 1] += weight * sequence["weight"]
        return Lengths(game, probs)
    kept = [j for j, weight in enumerate(weights) if weight]
    members = [_as_adversary(game, players[j], adaptive) for j in kept]
    return Pool(game, members, [weights[j] for j in kept])


def run_adversary(run: Run, game: Game) -> Adversary:
    _check_problem(run, game)
    checkpoint = run.checkpoint
    if not checkpoint.adversaries:
        raise InputError(f"{run.folder} holds no adversary.")
    weights = checkpoint.adversary_weights
    if not can_be_mixed(checkpoint.adversaries, weights):
        raise InputError(f"The run in {run.folder} is damaged: its adversary cannot be played.")
    return mixed_adversary(game, checkpoint.adversaries, weights, run.settings.adaptive)
