"""Environments, duels and players for your own loop."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, overload

import gymnasium
from gymnasium.vector import AutoresetMode
from gymnasium.wrappers import TimeLimit

from ..envs.adapters.duels import BatchedDuels
from ..envs.adapters.episodes import Episodes, checked_step_limit
from ..envs.adapters.single import EpisodesEnv
from ..envs.adapters.vector import EpisodesVectorEnv
from ..envs.core.duel import is_adaptive
from ..envs.core.game import Game
from ..envs.core.requests import numbers
from ..envs.registry import game_class, make_game
from ..errors import InputError, one_of
from ..policies.adversary import Adversary, Pool
from ..policies.policy import Policy
from ..policies.seats import AdversarySeat, AlgorithmSeat, Seat
from ..policies.validation import validated
from ..policies.wrappers.observation import seeing_its_own, viewing_of
from .names import AdversaryLike, PolicyLike, find_adversary, online_policy

if TYPE_CHECKING:
    from pettingzoo import AECEnv
    from stable_baselines3.common.vec_env import VecEnv


def load_policy(policy: PolicyLike, env: object) -> Policy:
    """A policy to step through an environment yourself.

    Args:
        policy: A baseline's name, "solved", a run or its folder, a Stable-Baselines3 model or its
            file, a function, an object with `act`, a torch module, a `Rule`, the class of one of
            those, a `Mixture`, or "module:attr" or "file.py:attr" naming one. See
            docs/own-policy.md.
        env: A ratiogym environment or duel.

    Returns:
        The policy, with `reset(seed)` and `act(obs, info)`.

    Raises:
        InputError: If it is no policy, or does not fit this environment.
    """
    game = _game_of(env)
    found = online_policy(policy, game)
    player = seeing_its_own(game, found)
    player.reset()
    if player is not found:
        player = validated(player, game)
        player.origin = policy
    return player


def load_adversary(adversary: AdversaryLike, env: Any) -> Adversary:
    """An adversary to step through a duel yourself.

    Args:
        adversary: A textbook adversary's name, "solved", a run or its folder, a Stable-Baselines3
            model or its file, a function of the adversary's observation, an object with `act`, a
            torch module, a `Mixture`, or "module:attr" naming one.
        env: A duel from `make_duel`.

    Returns:
        The adversary, with `reset(seed)` and `act(obs)`.

    Raises:
        InputError: If it is no adversary, or does not fit this duel.
    """
    found = find_adversary(adversary, _game_of(env))
    if found.adaptive and not getattr(env.unwrapped, "adaptive", True):
        raise InputError(f"{found.name} watches the algorithm, so it needs adversary='adaptive'.")
    return found


@overload
def make_duel(
    problem: str,
    /,
    adversary: str = ...,
    render_mode: str | None = ...,
    *,
    num_envs: None = None,
    **parameters: Any,
) -> "AECEnv": ...
@overload
def make_duel(
    problem: str, /, adversary: str = ..., *, num_envs: int, **parameters: Any
) -> BatchedDuels: ...
def make_duel(
    problem: str,
    /,
    adversary: str = "oblivious",
    render_mode: str | None = None,
    *,
    num_envs: int | None = None,
    **parameters: Any,
) -> "AECEnv | BatchedDuels":
    """A game between "adversary" and "algorithm", zero-sum in the ratio.

    Args:
        problem: The problem's name.
        adversary: "oblivious", or "adaptive" if it sees the algorithm's state.
        render_mode: "ansi", "rgb_array" or None. A batch is not rendered.
        num_envs: If given, the result is a batch of so many duels. See docs/own-loop.md.
        **parameters: The problem's, but for `requests` and `trace`.

    Returns:
        The game in PettingZoo's AEC form, or with `num_envs` the batch.

    Raises:
        InputError: If a name or a parameter is wrong.
    """
    game, adaptive = _duel_game(problem, parameters), is_adaptive(adversary)
    if num_envs is not None:
        if render_mode is not None:
            raise InputError("A batch of duels is not rendered; give no num_envs to render one.")
        return BatchedDuels(game, num_envs, adaptive)

    from ..envs.adapters.aec import DuelEnv

    return DuelEnv(game, adaptive, render_mode)


def make_seat(
    problem: str,
    /,
    seat: str,
    opponent: Any,
    *,
    chances: Sequence[float] | None = None,
    adversary: str = "oblivious",
    num_envs: int | None = None,
    autoreset_mode: AutoresetMode | str | None = None,
    max_episode_steps: int | None = None,
    **parameters: Any,
) -> gymnasium.Env | gymnasium.vector.VectorEnv:
    """One seat of the duel as a Gymnasium environment, against a fixed opponent.

    Args:
        problem: The problem's name.
        seat: "algorithm" or "adversary".
        opponent: Whoever has the other seat, or a list from which one is drawn for each episode.
        chances: The weights of that draw. By default they are equal.
        adversary: In the adversary's seat, "oblivious" or "adaptive".
        num_envs: If given, the result is a batch of so many.
        autoreset_mode: For a batch, as in `gymnasium.make_vec`. By default "NextStep".
        max_episode_steps: If given, an episode is truncated after so many steps.
        **parameters: The problem's, but for `requests` and `trace`.

    Returns:
        An environment, or with `num_envs` a vector environment.

    Raises:
        InputError: If a name, a parameter or an opponent is wrong.
    """
    rows = 1 if num_envs is None else num_envs
    episodes = _seat(problem, seat, opponent, chances, adversary, rows, parameters)
    if num_envs is not None:
        mode = autoreset_mode or AutoresetMode.NEXT_STEP
        return EpisodesVectorEnv(episodes, mode, max_episode_steps)
    if autoreset_mode is not None:
        raise InputError("Only a batch resets by itself, so give num_envs with autoreset_mode.")
    limit = checked_step_limit(max_episode_steps)
    return TimeLimit(EpisodesEnv(episodes), limit) if limit else EpisodesEnv(episodes)


def make_sb3_env(
    problem: str,
    /,
    num_envs: int = 1,
    *,
    seed: int | None = None,
    seat: str | None = None,
    opponent: Any = None,
    chances: Sequence[float] | None = None,
    adversary: str = "oblivious",
    render_mode: str | None = None,
    max_episode_steps: int | None = None,
    **parameters: Any,
) -> "VecEnv":
    """The problem, or one seat of its duel, as a batch for Stable-Baselines3.

    Args:
        problem: The problem's name.
        num_envs: How many episodes are played side by side.
        seed: Row i plays what a single environment seeded with `seed` + i would.
        seat: As for `make_seat`. With only an `opponent`, it is "algorithm".
        opponent: As for `make_seat`.
        chances: As for `make_seat`.
        adversary: As for `make_seat`.
        render_mode: "ansi", "rgb_array" or None.
        max_episode_steps: If given, an episode is truncated after so many steps.
        **parameters: The problem's.

    Returns:
        A `VecEnv`.

    Raises:
        InputError: If a name, a parameter or an opponent is wrong.
    """
    from ..envs.adapters.sb3 import EpisodesVecEnv

    if seat is None and opponent is None:
        episodes = Episodes(make_game(problem, **parameters), num_envs)
    else:
        seat = seat or "algorithm"
        episodes = _seat(problem, seat, opponent, chances, adversary, num_envs, parameters)
    episodes.seed(seed)
    return EpisodesVecEnv(episodes, render_mode, max_episode_steps)


def _game_of(env: object) -> Game:
    game = getattr(getattr(env, "unwrapped", env), "game", None)
    if not isinstance(game, Game):
        raise InputError(f"Expected a ratiogym environment, not {env!r:.80}.")
    return game


def _duel_game(problem: str, parameters: dict[str, Any]) -> Game:
    return make_game(problem, **{**game_class(problem).duel_defaults, **parameters})


def _seat(
    problem: str,
    seat: str,
    opponent: Any,
    chances: Sequence[float] | None,
    adversary: str,
    rows: int,
    parameters: dict[str, Any],
) -> Seat:
    game = _duel_game(problem, parameters)
    pool = list(opponent) if isinstance(opponent, list | tuple) else [opponent]
    shares = numbers([1] * len(pool) if chances is None else chances, "opponent")
    if opponent is None or len(shares) != len(pool) or shares.min() < 0 or not shares.any():
        raise InputError("A seat needs an opponent, or a list of them with a chance for each.")
    if one_of("seat", seat, ("algorithm", "adversary")) == "algorithm":
        adversaries = [find_adversary(each, game) for each in pool]
        return AlgorithmSeat(game, rows, Pool(game, adversaries, shares))
    players = [online_policy(each, game) for each in pool]
    if len(players) == 1:  # Nobody else looks at the algorithm's observation.
        game = game.replace(**viewing_of(players[0].game))
    players = [seeing_its_own(game, player) for player in players]
    return AdversarySeat(game, rows, players, shares, is_adaptive(adversary))
