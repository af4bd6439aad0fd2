"""The one parser of policy names: from whatever names a policy or an adversary, to the thing."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..agents.run_folder import RunNetwork
from ..baselines import catalogue
from ..envs.core.game import Game
from ..envs.core.protocols import notes_of, without_candidates
from ..envs.registry import ENV_IDS
from ..errors import InputError, unknown
from ..policies.adapters.adversaries import adapted_adversary
from ..policies.adapters.importing import imported
from ..policies.adapters.models import is_model, is_saved_model, model_adversary, model_policy
from ..policies.adversary import Adversary, Pool
from ..policies.guaranteed import Guaranteed
from ..policies.lottery import Lottery
from ..policies.policy import Policy
from ..policies.reference import Reference
from ..policies.validation import validated, was_changed
from ..policies.wrappers.mixture import Mixture, mixed
from ..policies.wrappers.observation import seeing_its_own
from ..referee.budget import Budget
from ..shield import SHIELDED, shielded, shielded_relative_to

SOLVED = "solved"
SOURCE = "requests"  # For `solve`, in place of an adversary: the problem's own request source.
# What textbooks call things that have another name here.
OPTIMUM_NAMES = ("opt", "optimal", "optimum", "offline", "belady", "min", "lfd")
OTHER_NAMES = {"second-chance": "clock", "secondchance": "clock", "wfa": "work-function"}

# A baseline's name, a path, "module:attr", or a function, object, class, model or loaded policy.
PolicyLike = str | os.PathLike | Policy | Callable[..., Any] | object
AdversaryLike = str | os.PathLike | Adversary | Callable[..., Any] | object


def find_policy(wanted: PolicyLike, game: Game) -> Policy:
    """A validated policy. Its own `game` may differ from this one in its observation settings."""
    if isinstance(wanted, Policy):
        return _for_game(wanted, game)
    if isinstance(wanted, Mixture):
        policy = _mixed_policy(wanted, game)
    elif not isinstance(wanted, str | os.PathLike):
        policy = _from_object(wanted, game, getattr(wanted, "__name__", type(wanted).__name__))
    elif not isinstance(wanted, str) or (policy := _by_name(wanted, game)) is None:
        text = os.fspath(wanted)
        policy = _from_path(Path(text), game) if os.path.exists(text) else _elsewhere(text, game)
        policy.name = text
    policy = validated(policy, game)
    policy.origin = wanted
    return policy


def online_policy(wanted: PolicyLike, game: Game) -> Policy:
    policy = find_policy(wanted, game)
    if isinstance(policy, Reference):
        raise InputError(f"{policy.name} is a reference for evaluate, and no online policy.")
    return policy


def _mixed_policy(mixture: Mixture, game: Game) -> Policy:
    """It plays with the observation of the first member that reads one."""
    players, chances = zip(*mixture.playing(), strict=True)
    members = [online_policy(player, game) for player in players]
    game = next((member.game for member in members if member.observes), game)
    members = [seeing_its_own(game, each) if each.observes else each for each in members]
    weights = Lottery.of_floats(chances).weights
    assert weights is not None
    return mixed(game, members, weights)


def _for_game(policy: Policy, game: Game) -> Policy:
    """A policy made earlier is loaded again for this game, unless that would lose changes."""
    if policy.game.name != game.name:
        raise InputError(f"{policy.name} was made for {policy.game.name}, not {game.name}.")
    same_size = policy.game.identity() == game.identity()
    is_its_origin = any(policy.origin is thing for thing in policy.users_code)
    reloadable = is_its_origin or (policy.origin is not None and not was_changed(policy))
    if reloadable:
        reloaded = find_policy(policy.origin, game)
        reloaded.name = policy.name
        return reloaded
    if same_size:
        return validated(policy, game).clone()
    if policy.origin is not None:
        raise InputError(
            f"{policy.name} was loaded for other parameters and then changed; load it for these."
        )
    raise InputError(f"{policy.name} was made for other parameters; pass its class instead.")


def _by_name(name: str, game: Game) -> Policy | None:
    wrapper, _, inner = name.partition(":")
    if kind := catalogue.policy_classes(game.name).get(name):
        return validated(kind, game)
    if cost := catalogue.references(game.name).get(name):
        return Reference(game, name, cost)
    if inner and wrapper == SHIELDED:
        return in_shield(online_policy(inner, game), game)
    if name == SHIELDED and not os.path.exists(name):
        raise InputError(f"Name the policy to shield, as in {SHIELDED}:POLICY.")
    if inner and (kind := catalogue.wrapper_classes(game.name).get(wrapper)):
        wrapped = online_policy(inner, game)
        if isinstance(wrapped, Guaranteed):
            raise InputError(f"{wrapper} would overrule the shield, so put {SHIELDED}: first.")
        return kind(wrapped.game, wrapped)
    if name == SOLVED:
        from ..referee.solve import solve_game

        return solve_game(game, Budget()).policy
    return None


def in_shield(policy: Policy, game: Game) -> Policy:
    wanted = game.spec.relative_to
    if wanted is None:
        return shielded(policy, game=game)
    if isinstance(wanted, str) and wanted.startswith(f"{SHIELDED}:"):
        raise InputError(f"relative_to cannot be {wanted}, which would be relative to itself.")
    is_baseline = isinstance(wanted, str) and wanted in catalogue.policy_classes(game.name)
    reference = online_policy(wanted, without_candidates(game) if is_baseline else game)
    return shielded_relative_to(reference, policy, game.spec.guarantee, game)


def _from_path(path: Path, game: Game) -> Policy:
    if is_saved_model(path):
        return model_policy(path, game, str(path))
    if not path.is_dir():
        raise InputError(f"{path} is no run folder or .zip model; for code, write {path}:NAME.")
    from ..agents.players import cautions, run_policy
    from ..agents.run_folder import open_run

    run = open_run(path)
    policy = run_policy(run, game)
    brought = [note for note in notes_of(policy.game) if note not in notes_of(game)]
    policy.cautions = [*cautions(run, game), *brought]  # Such as that its predictor is not online.
    return policy


def _elsewhere(text: str, game: Game) -> Policy:
    if ":" in text:
        thing = imported(text)
        if isinstance(thing, Policy | Mixture):
            return find_policy(thing, game)
        return _from_object(thing, game, text)
    if os.sep in text or text.endswith(".zip"):
        raise InputError(f"The run folder or model {text} does not exist.")
    if text.lower() in OPTIMUM_NAMES:
        raise InputError(
            f"{text} is the offline optimum, and no online policy; evaluate shows its cost beside "
            "every policy, as OPT."
        )
    usual = OTHER_NAMES.get(text.lower().replace("_", "-"))
    if usual in catalogue.policy_classes(game.name):
        raise InputError(f"{text} is called {usual} here.")
    for other in ENV_IDS:
        if text in catalogue.policy_classes(other):
            raise InputError(f"{text} is a baseline of {other}, not of {game.name}.")
    names = [*catalogue.policy_classes(game.name), *catalogue.references(game.name), SOLVED]
    raise unknown(f"{game.name} policy", text, names)


def _from_object(thing: object, game: Game, name: str) -> Policy:
    if isinstance(thing, RunNetwork):
        from ..agents.players import learned_policy

        policy = learned_policy(thing.as_run(), game)
        policy.name = name
        return policy
    return model_policy(thing, game, name) if is_model(thing) else validated(thing, game, name)


def find_adversary(wanted: AdversaryLike, game: Game) -> Adversary:
    if isinstance(wanted, Adversary):
        made_for = wanted.game.name, wanted.end, wanted.game.length
        if made_for != (game.name, game.alphabet, game.length):
            raise InputError(f"{wanted.name} was made for another problem, size or length.")
    if isinstance(wanted, Mixture):
        players, chances = zip(*wanted.playing(), strict=True)
        pool = Pool(game, [find_adversary(player, game) for player in players], chances)
        pool.name = "mixture"
        return pool
    if not isinstance(wanted, str | os.PathLike):
        name = getattr(wanted, "__name__", type(wanted).__name__)
        return _adversary_from_object(wanted, game, name)
    name, classes = os.fspath(wanted), catalogue.adversary_classes(game.name)
    if name in classes:
        return classes[name](game)
    if wanted == SOLVED:
        from ..referee.solve import solve_game
        from ..referee.solve.best_requests import solved_adversary

        return solved_adversary(game, solve_game(game, Budget()))
    if is_saved_model(Path(name)):
        return model_adversary(Path(name), game)
    if os.path.isdir(name):
        from ..agents.players import run_adversary
        from ..agents.run_folder import open_run

        adversary = run_adversary(open_run(name), game)
        adversary.name = name
        return adversary
    if ":" not in name:
        raise unknown(f"{game.name} adversary", name, [*classes, SOLVED])
    thing = imported(name)
    if isinstance(thing, Mixture):
        return find_adversary(thing, game)
    return _adversary_from_object(thing, game, name)


def _adversary_from_object(thing: object, game: Game, name: str) -> Adversary:
    if isinstance(thing, RunNetwork):
        from ..agents.players import run_adversary

        return run_adversary(thing.as_run(), game)
    return model_adversary(thing, game) if is_model(thing) else adapted_adversary(thing, game, name)
