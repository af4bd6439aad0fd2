"""Measuring policies on instances."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from ..baselines import catalogue
from ..display.waiting import announced
from ..envs.core.duel import refuse_given_requests
from ..envs.core.game import Game
from ..envs.core.protocols import Resizable
from ..envs.registry import game_class, make_game, refuse_bytes
from ..errors import InputError, whole_number
from ..jsonable import to_jsonable
from ..policies.policy import Policy
from ..policies.state.saved_state import SavedState
from ..policies.wrappers.greedy import can_be_greedy, made_greedy
from ..referee.budget import Progress
from ..referee.evaluation.results import Evaluation
from ..referee.evaluation.scoring import play_round, summarise
from ..referee.evaluation.warmup import check_game
from .names import AdversaryLike, PolicyLike, find_adversary, find_policy

Policies = PolicyLike | Sequence[PolicyLike] | Mapping[str, PolicyLike] | None


class _SameStart:
    """Users' code begins each file, and each size of a curve, in the state that it was given in."""

    def __init__(self) -> None:
        self._saved: SavedState | None = None

    def rewind(self, players: Sequence[Policy]) -> None:
        if self._saved is None:
            self._saved = SavedState([player.users_code for player in players])
        self._saved.restore()


@announced
def evaluate(
    problem: str,
    /,
    policies: Policies = None,
    *,
    episodes: int | None = None,
    seed: int = 0,
    adversary: AdversaryLike | None = None,
    greedy: bool = False,
    warmup: int = 0,
    progress: Progress | None = None,
    **parameters: Any,
) -> Evaluation:
    """Measure policies on the same instances. A measured ratio is no competitive ratio.

    Args:
        problem: The problem's name, such as "paging".
        policies: One policy, a list, or a mapping from names to policies. Each is anything that
            `load_policy` takes. By default, every baseline that applies.
        episodes: How many instances to draw or, for a trace or a list, how many repeats to play.
        seed: Decides the instances and the coin flips.
        adversary: Makes the requests, in place of `requests` or `trace`. It is anything that
            `load_adversary` takes.
        greedy: Take each policy's likeliest action, instead of sampling.
        warmup: How many requests of each instance are played and not counted. OPT is then the
            optimum of the whole instance less that of those requests.
        progress: Called with a line of text now and then.
        **parameters: The problem's, such as `k=3`, `requests="zipf"` or `trace="my.csv"`.

    Returns:
        A `Score` for each policy.

    Raises:
        InputError: If a name, a parameter, a file or a policy's answer is wrong.
    """
    if adversary is not None:
        refuse_given_requests(parameters)
        if warmup:
            raise InputError("An adversary decides when an episode ends, so it takes no warmup.")
    games = _games(problem, parameters)
    return _evaluate(
        games,
        policies,
        parameters,
        episodes,
        seed,
        progress,
        _SameStart(),
        warmup,
        adversary,
        greedy,
    )


@announced
def miss_ratio_curve(
    problem: str,
    /,
    policies: Policies = None,
    *,
    k: Sequence[int] = (),
    episodes: int | None = None,
    seed: int = 0,
    warmup: int = 0,
    progress: Progress | None = None,
    **parameters: Any,
) -> list[Evaluation]:
    """`evaluate` at several cache sizes, on the same requests. A trace is read only once.

    Args:
        problem: "paging", one of its relatives, or "file-caching".
        policies: As for `evaluate`.
        k: The sizes. In file caching, `capacity=["1%", "128MiB"]` lists them instead.
        episodes: As for `evaluate`.
        seed: As for `evaluate`.
        warmup: As for `evaluate`.
        progress: As for `evaluate`.
        **parameters: The problem's other parameters.

    Returns:
        An evaluation for each size, the smallest first.

    Raises:
        InputError: As `evaluate` does, and if the problem has no size to vary.
    """
    name = game_class(problem).size_parameter
    if name != "k" and k != ():
        raise InputError(f"{game_class(problem).name} has no k; list the sizes as {name}=[...].")
    given = k if name == "k" else parameters.get(name)
    if not isinstance(given, list | tuple | range) or not given:
        raise InputError(f"A curve needs a list of sizes, such as {name}=[8,16,32].")
    if name == "k":
        refuse_bytes(game_class(problem), given)
        given = sorted({whole_number("k", size, 1) for size in given})
    games = list(_games(problem, {**parameters, name: given[-1]}))
    resizable = [game for game in games if isinstance(game, Resizable)]
    if not resizable:
        raise InputError(f"{games[0].name} has no curve over sizes.")
    sizes = given if name == "k" else _in_own_units(resizable, name, given)
    curve, start = [], _SameStart()
    for size in sizes:
        games = [game.resized(size) for game in resizable]
        sized = {**parameters, name: size}
        curve.append(_evaluate(games, policies, sized, episodes, seed, progress, start, warmup))
        if policies is None:
            policies = [score.policy for score in curve[0].results]
    return curve


def _in_own_units(games: Sequence[Resizable], name: str, given: Sequence[Any]) -> list[int]:
    """Sizes that may be written as text, as numbers in ascending order."""
    sizes = set()
    for size in given:
        meanings = {getattr(game.resized(size), name) for game in games}
        if len(meanings) > 1:
            raise InputError(f"{name}={size} differs between the traces; give the curve in bytes.")
        sizes |= meanings
    return sorted(sizes)


def _games(problem: str, parameters: dict[str, Any]) -> Iterator[Game]:
    """A game for each trace file, read when its turn comes."""
    traces = parameters.get("trace")
    if isinstance(traces, list | tuple) and traces:
        return (make_game(problem, **{**parameters, "trace": path}) for path in traces)
    return iter([make_game(problem, **parameters)])


def _evaluate(
    games: Iterable[Game],
    policies: Policies,
    parameters: dict[str, Any],
    episodes: int | None,
    seed: int,
    progress: Progress | None,
    start: _SameStart,
    warmup: int,
    adversary: AdversaryLike | None = None,
    greedy: bool = False,
) -> Evaluation:
    seed = whole_number("seed", seed, 0, 2**63)
    warmup = whole_number("warmup", warmup, 0)
    rounds, game, players, opponent = [], None, [], None
    if policies is None:
        games = list(games)
        names = [_default_names(each, adversary is not None, greedy) for each in games]
        policies = [name for name in names[0] if all(name in others for others in names)]
    for part, game in enumerate(games):
        if warmup:
            check_game(game)
        players = _players(policies, game)
        start.rewind(players)
        if greedy:
            players = [made_greedy(player) for player in players]
        if adversary is not None:
            opponent = find_adversary(adversary, game)
        rounds.append(play_round(game, players, episodes, seed, opponent, progress, part, warmup))
    assert game
    cautions = ["Each policy takes its likeliest action."] if greedy else []
    result = summarise(game, players, rounds, seed, opponent, cautions)
    result.parameters = to_jsonable(parameters)
    return result


def _default_names(game: Game, duel: bool, greedy: bool) -> list[str]:
    """A reference is no online policy: it plays no adversary, and has no likeliest action."""
    baselines = catalogue.compared(game)
    if greedy:
        return [policy.name for policy in baselines if can_be_greedy(policy)]
    names = [policy.name for policy in baselines]
    return names if duel else [*names, *catalogue.references(game.name)]


def _players(policies: Policies, game: Game) -> list[Policy]:
    if isinstance(policies, Mapping):
        players = [find_policy(each, game) for each in policies.values()]
        for player, name in zip(players, policies, strict=True):
            player.name = name
    else:
        several = policies if isinstance(policies, list | tuple) else [policies]
        players = [find_policy(each, game) for each in several]
    if not players:
        raise InputError(f"There is no policy to evaluate on {game.name}.")
    return players
