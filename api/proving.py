"""Proving a policy's ratio, and solving games."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

from ..agents.run_folder import CHECKPOINT
from ..display.waiting import announced
from ..envs.core.duel import refuse_given_requests
from ..envs.core.game import Game
from ..envs.core.stopping import StoppingGame
from ..envs.registry import game_class, make_game
from ..errors import InputError, whole_number
from ..referee.budget import MEGABYTES, SECONDS, Budget, Progress
from .names import SOURCE, AdversaryLike, PolicyLike, find_adversary, online_policy

if TYPE_CHECKING:
    from ..referee.certificate.check import Check
    from ..referee.certificate.document import Document
    from ..referee.solve.reply import Reply
    from ..referee.solve.solution import Solution
    from ..referee.verdict import Verdict

CHECK_SECONDS, CHECK_MEGABYTES = 600, 4 * MEGABYTES

FilePath = str | os.PathLike


@announced
def certify(
    problem: str,
    /,
    policy: PolicyLike,
    *,
    adversary: str = "oblivious",
    horizon: int | None = None,
    greedy: bool = False,
    save: FilePath | None = None,
    seconds: float = SECONDS,
    megabytes: float = MEGABYTES,
    seed: int = 0,
    progress: Progress | None = None,
    **parameters: Any,
) -> "Verdict":
    """Work out a policy's competitive ratio from its behaviour, with a witness and a proof.

    Args:
        problem: The problem's name, such as "paging".
        policy: Anything that `load_policy` takes.
        adversary: "oblivious", or "adaptive" if it sees the policy's state.
        horizon: Consider only sequences up to this length, and allow no additive constant.
        greedy: Take the policy's likeliest action, instead of sampling.
        save: A new file for the certificate.
        seconds: The work to spend, as seconds of an ordinary core. It is counted and not timed.
        megabytes: The memory to spend, beyond the program's own.
        seed: For the search that is made where nothing can be proved.
        progress: Called with a line of text now and then.
        **parameters: The problem's, such as `k=3, pages=5`.

    Returns:
        The bounds and their label. Where no proof fits the budget or the policy, they are those
        of the worst sequence found.

    Raises:
        InputError: If a name, a parameter or the policy's answer is wrong, if `save` exists, or if
            the certificate would not pass `check_certificate`.
    """
    from ..referee.certificate import evidence, file
    from ..referee.certify import certify_policy

    game = make_game(problem, **parameters)
    if save is not None:
        file.require_new(save)
        file.require_size(game)
    player = online_policy(policy, game)
    budget, seed = Budget(seconds, megabytes, progress), whole_number("seed", seed, 0, 2**62)
    verdict = certify_policy(player, budget, adversary, horizon, greedy, seed)
    if save is not None:
        budget.progress("verifying the certificate")
        certificate = evidence.certificate_of(verdict, player.game, _file_of(policy))
        if not certificate.stands_alone:
            _require_confirmed(certificate.document, policy, progress)
        file.save(certificate.document, save)
    return verdict


def _require_confirmed(document: "Document", policy: PolicyLike, progress: Progress | None) -> None:
    """Check a certificate against its policy just as a reader would, before it is saved."""
    from ..referee.certificate import file

    as_read = file.decoded(file.encoded(document))
    outcome = _checked_against(policy, as_read, Budget(CHECK_SECONDS, CHECK_MEGABYTES, progress))
    if not outcome:
        raise InputError(
            f"No certificate was saved, since it would not pass its check; certify without saving. "
            f"{outcome.reason}"
        )


def _checked_against(policy: PolicyLike, document: "Document", budget: Budget) -> "Check":
    from ..referee.certificate import check
    from ..referee.certificate.document import usable_parameters

    kind = game_class(document["problem"])
    game = make_game(kind, **usable_parameters(document["parameters"], kind.cost_parameters))
    return check.check(document, online_policy(policy, game), budget)


def _file_of(policy: PolicyLike) -> Path | None:
    """The file that holds the policy's weights or code, if it was named by one."""
    if not isinstance(policy, str | os.PathLike):
        return None
    files = (Path(policy) / CHECKPOINT, Path(policy), Path(str(policy).rpartition(":")[0]))
    return next((each for each in files if each.is_file()), None)


def check_certificate(
    path: FilePath,
    policy: PolicyLike | None = None,
    *,
    seconds: float = CHECK_SECONDS,
    progress: Progress | None = None,
) -> "Check":
    """Verify a certificate, and confirm that it is about a given policy.

    Args:
        path: A file from `certify(save=...)` or `solve(save=...)`, or a run's certificate.
        policy: Anything that `load_policy` takes. Without it, only the stand-alone verifier runs.
        seconds: The work to spend on the policy, as for `certify`.
        progress: Called with a line of text now and then.

    Returns:
        The outcome, which is true if the certificate holds.

    Raises:
        InputError: If the file is no certificate, or the policy cannot be loaded. Format 1 needs
            a policy, and a certificate from `solve` takes none.
    """
    from ..referee.certificate import check, file

    document, budget = file.load(path), Budget(seconds, CHECK_MEGABYTES, progress)
    if policy is None:
        if document["format"] == 1:
            raise InputError(f"{path} has format 1, which holds no machine: name its policy.")
        return check.check(document, None, budget)
    if document.get("subject") == "game":
        raise InputError(f"{path} is about the game's value, so check it without a policy.")
    return _checked_against(policy, document, budget)


@overload
def solve(
    problem: str, /, *, adversary: None = None, horizon: int | None = None, **options: Any
) -> "Solution": ...
@overload
def solve(
    problem: str, /, *, adversary: AdversaryLike, horizon: int | None = None, **options: Any
) -> "Reply": ...
@announced
def solve(
    problem: str,
    /,
    *,
    adversary: AdversaryLike | None = None,
    horizon: int | None = None,
    save: FilePath | None = None,
    seconds: float = SECONDS,
    megabytes: float = MEGABYTES,
    progress: Progress | None = None,
    **parameters: Any,
) -> "Solution | Reply":
    """The best ratio that any randomised algorithm can have, and a policy that has it.

    Args:
        problem: The problem's name.
        adversary: Find the best algorithm against this one adversary instead, which bounds the
            ratio of every algorithm. It is oblivious, in any form that `load_adversary` takes, or
            the word "requests" for the problem's own source.
        horizon: Consider only sequences up to this length, and allow no additive constant. With an
            adversary in a task system, a `length` among the parameters has the same effect.
        save: A new file for the certificate.
        seconds: The work to spend, as for `certify`.
        megabytes: The memory to spend, beyond the program's own.
        progress: Called with a line of text now and then.
        **parameters: The problem's.

    Returns:
        A `Solution`, with bounds on the game's value against an oblivious adversary. With
        `adversary`, a `Reply`, with bounds on the best expected ALG over expected OPT against it.

    Raises:
        InputError: If no method fits the problem or the budget, the adversary is adaptive or its
            states cannot be listed, the solver fails, or `save` exists.
    """
    from ..referee.certificate import file
    from ..referee.certify import checked_horizon
    from ..referee.solve import solve_game

    game = make_game(problem, **parameters)
    horizon = checked_horizon(horizon, game)
    if game.spec.guarantee is not None and (horizon or adversary is not None):
        raise InputError("A guarantee is for all sequences, so give no adversary or horizon.")
    if save is not None:
        file.require_new(save)
    budget = Budget(seconds, megabytes, progress)
    if adversary is None:
        result = solve_game(game, budget, horizon)
    else:
        result = _best_reply(game, adversary, horizon, budget)
    if save is not None:
        if result.certificate is None:
            raise InputError(
                f"The verifier does not know this {problem} game, or would take too long over it; "
                "solve it without saving."
            )
        file.save(result.certificate, save)
    return result


def _best_reply(game: Game, wanted: AdversaryLike, horizon: int | None, budget: Budget) -> "Reply":
    from ..referee.solve import judge_adversary

    given = game.spec.parameters
    is_stopping = isinstance(game, StoppingGame)
    if given.get("length") is not None and not is_stopping:
        horizon = min(horizon or game.length, game.length)
    if isinstance(wanted, str) and wanted == SOURCE:
        return judge_adversary(game, None, horizon, budget)
    refuse_given_requests(given)
    game = game.replace(**{name: x for name, x in game.duel_defaults.items() if name not in given})
    if horizon and horizon > game.length and not is_stopping and not game.horizon:
        game = game.replace(length=horizon)
    return judge_adversary(game, find_adversary(wanted, game), horizon, budget)
