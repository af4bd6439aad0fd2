"""How a run ends: its result beside the baselines, measured and, where the size allows, proved."""

import contextlib
from typing import Any

from ..baselines import catalogue
from ..envs.core.game import Game
from ..envs.core.protocols import is_symmetric
from ..envs.core.stopping import StoppingGame
from ..errors import CannotProve, InputError
from ..policies.policy import Policy, Rule
from ..referee.budget import Budget, Progress
from ..referee.certificate import file
from ..referee.certificate.evidence import certificate_of
from ..referee.certify import prove
from ..referee.evaluation.scoring import play_round, summarise
from ..referee.model.state_graph import StateGraph
from ..referee.ratio.stopping import stopping_probabilities
from ..referee.solve import solve_game
from ..referee.verdict import Verdict
from ..referee.witness.local_search import search
from ..shield import shielded, with_guarantee
from .methods.constrained import judge_guarantee
from .players import learned_policy, run_adversary
from .run_folder import CERTIFICATE, CHECKPOINT, Run
from .settings import CONSTRAINED

TRAINED = "trained"
MAX_BRANCHES, MAX_STOPPING_STEPS = 150_000, 1000
PROOF_SECONDS, SOLVE_SECONDS, SEARCH_SECONDS = 30.0, 5.0, 1.0
# For baselines. A deterministic one's proof is all or nothing, and any other's uses what it gets.
DETERMINISTIC_SECONDS, RANDOMISED_SECONDS = 6.0, 2.0
COUNTING = ("lfu", "w-tinylfu")  # Their counts of requests make too many states to list.


def compare_policy(run: Run, game: Game, guards: bool, progress: Progress) -> dict[str, Any]:
    """With `guards`, a policy that has no shield is also measured in the problem's wrappers."""
    learned = learned_policy(run, game)
    trained = with_guarantee(learned, run.parameters, game)
    trained.name = TRAINED
    wrapped = _in_wrappers(trained, game) if guards and trained is learned else []
    baselines = catalogue.compared(game)
    players = [trained, *wrapped, *baselines]
    measured = summarise(
        game, players, [play_round(game, players, None, run.seed, None, progress)], run.seed
    )
    results: dict[str, Any] = {"evaluation": measured.as_dict(), "verdicts": [], "solution": None}
    if not run.settings.method_record.enumerates and not _enumerable(learned):
        return results

    proof = _verdict(trained, False, None, Budget(PROOF_SECONDS, progress=progress))
    if proof and proof.finding.proved_ratio is not None:
        _keep_certificate(run, proof, trained.game)
    verdicts = [proof, *(_baseline_verdict(policy, progress) for policy in baselines)]
    results["verdicts"] = [verdict.as_dict() for verdict in verdicts if verdict]
    with contextlib.suppress(InputError):
        results["solution"] = solve_game(game, Budget(SOLVE_SECONDS, progress=progress)).as_dict()
    if (
        isinstance(game, StoppingGame)
        and isinstance(trained, Rule)
        and not game.predicted_lengths
        and game.length <= MAX_STOPPING_STEPS
    ):
        results["stopping"] = stopping_probabilities(trained, game.length)
    if run.settings.algorithm == CONSTRAINED:
        results |= judge_guarantee(trained, baselines, results["verdicts"])
    return results


def compare_adversary(run: Run, policy: Policy, game: Game, progress: Progress) -> dict[str, Any]:
    adversary = run_adversary(run, game)
    adversary.name = TRAINED
    measured = summarise(
        game, [policy], [play_round(game, [policy], 1000, run.seed, adversary)], run.seed, adversary
    )
    verdict = None
    if _enumerable(policy):
        verdict = _verdict(
            policy, adversary.adaptive, game.length, Budget(PROOF_SECONDS, progress=progress)
        )
    return {
        "evaluation": measured.as_dict(),
        "verdicts": [verdict.as_dict()] if verdict else [],
        "solution": None,
    }


def _in_wrappers(policy: Policy, game: Game) -> list[Policy]:
    wrapped = [kind(policy.game, policy) for kind in catalogue.wrapper_classes(game.name).values()]
    if catalogue.fallback_for(game.name) and not policy.game.foresight:
        wrapped.append(shielded(policy, game=game))
    return wrapped


def _enumerable(policy: Policy) -> bool:
    game = policy.game
    if isinstance(game, StoppingGame):
        return True
    try:
        StateGraph(game, observed=True, symmetric=is_symmetric(game)).explore_all(MAX_BRANCHES)
    except CannotProve:
        return False
    return True


def _baseline_verdict(policy: Policy, progress: Progress) -> Verdict | None:
    """A proof, or else for a deterministic baseline a cycle, which bounds its ratio on one side."""
    game = policy.game
    if policy.randomised:
        return _verdict(policy, False, None, Budget(RANDOMISED_SECONDS, progress=progress))
    has_long_run = not game.horizon and not isinstance(game, StoppingGame)
    verdict = None
    if not (has_long_run and policy.name in COUNTING):
        verdict = _verdict(policy, False, None, Budget(DETERMINISTIC_SECONDS, progress=progress))
    if verdict or not has_long_run:
        return verdict
    finding = search(policy, None, Budget(SEARCH_SECONDS, progress=progress))
    return None if finding.horizon else Verdict.of(policy, "oblivious", False, finding)


def _verdict(policy: Policy, adaptive: bool, horizon: int | None, budget: Budget) -> Verdict | None:
    try:
        finding = prove(policy, adaptive, horizon, budget)
    except CannotProve:
        return None
    return Verdict.of(policy, "adaptive" if adaptive else "oblivious", False, finding)


def _keep_certificate(run: Run, verdict: Verdict, game: Game) -> None:
    (run.folder / CERTIFICATE).unlink(missing_ok=True)  # The judging may have been interrupted.
    certificate = certificate_of(verdict, game, run.folder / CHECKPOINT)
    file.save(certificate.document, run.folder / CERTIFICATE)
