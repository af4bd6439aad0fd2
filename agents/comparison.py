"""How a run ends: its result beside the baselines, measured and, where the size allows, proved."""

import math
from fractions import Fraction
from operator import attrgetter
from typing import Any

from ..baselines import catalogue
from ..display import formatting
from ..envs.core.game import Game
from ..envs.core.protocols import ServesInSteps, is_symmetric
from ..envs.core.stopping import StoppingGame
from ..errors import CannotProve, InputError
from ..policies.policy import Policy, Rule
from ..policies.reference import Reference
from ..policies.wrappers.whole_moves import in_whole_moves
from ..referee.budget import Budget, Progress
from ..referee.certificate import file
from ..referee.certificate.evidence import certificate_of
from ..referee.certify import prove
from ..referee.evaluation.results import Evaluation
from ..referee.evaluation.scoring import play_round, summarise
from ..referee.model.state_graph import StateGraph
from ..referee.ratio.stopping import stopping_probabilities
from ..referee.rounding import outwards
from ..referee.solve import solve_game
from ..referee.solve.replies import best_reply
from ..referee.solve.solution import Solution
from ..referee.verdict import Verdict
from ..referee.witness.local_search import search
from ..shield import shielded, with_guarantee
from .family import family_of, varied_in
from .learned_play import learned_play
from .methods.constrained import judge_guarantee
from .network import Network
from .planning import game_to_train_in, parts_to_measure
from .players import learned_policy, length_chances, run_adversary
from .run_folder import ADVERSARY_CERTIFICATE, CERTIFICATE, CHECKPOINT, Run
from .settings import CONSTRAINED

TRAINED = "trained"
MAX_BRANCHES, MAX_STOPPING_STEPS = 150_000, 1000
PROOF_SECONDS, SOLVE_SECONDS, SEARCH_SECONDS = 30.0, 5.0, 1.0
# For baselines. A deterministic one's proof is all or nothing, and any other's uses what it gets.
DETERMINISTIC_SECONDS, RANDOMISED_SECONDS = 6.0, 2.0
DUELS, ATTACKED_REQUESTS = 1000, 400_000  # To measure a learned adversary, and an attacker.
OPTIMAL = 1 + 1e-9  # A ratio within this factor of the game's value differs only by rounding.
COUNTING = ("lfu", "w-tinylfu")  # Their counts of requests make too many states to list.


def compare_policy(run: Run, game: Game, guards: bool, progress: Progress) -> dict[str, Any]:
    """With `guards`, a policy that has no shield is also measured in the problem's wrappers."""
    learned = learned_policy(run, game)
    trained = with_guarantee(learned, run.parameters, game)
    trained.name = TRAINED
    wrapped = _in_wrappers(trained, game) if guards and trained is learned else []
    baselines = catalogue.compared(game)
    measured = _measured(run, game, [trained, *wrapped, *baselines], progress)
    results: dict[str, Any] = {"evaluation": measured.as_dict(), "verdicts": [], "solution": None}
    method = run.settings.method_record
    if method.holds_out:
        results["notes"] = [*run.checkpoint.notes, *_defeat(measured, baselines)]
    if not method.enumerates and (run.hazard_model or not _enumerable(learned)):
        if method.proves_both:
            results |= _both_seats(run, trained, None, _rival(baselines, [], None), progress)
        return results

    proof = _verdict(trained, False, None, Budget(PROOF_SECONDS, progress=progress))
    if proof and proof.finding.proved_ratio is not None:
        _keep_certificate(run, proof, trained.game)
    known = [verdict for policy in baselines if (verdict := _baseline_verdict(policy, progress))]
    results["verdicts"] = [verdict.as_dict() for verdict in (proof, *known) if verdict]
    if solution := _solution(game, progress):
        results["solution"] = solution.as_dict()
    if method.proves_both:
        results |= _both_seats(run, trained, proof, _rival(baselines, known, solution), progress)
    elif method.adversary_network and not run.settings.adaptive:
        results |= _judged_adversary(run, proof, game, Budget(SOLVE_SECONDS, progress=progress))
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


def compare_in_family(run: Run, game: Game, progress: Progress) -> list[dict[str, Any]]:
    """For each of the run's games, the policy's worst case after self-play, and else its average.

    Beside the first stands the game's value, and beside the second the best baseline.
    """
    rows = []
    for member in family_of(game, run.settings.vary):
        learned = learned_policy(run, member)
        trained = with_guarantee(learned, run.parameters, member)
        trained.name = TRAINED
        row: dict[str, Any] = {"parameters": varied_in(member, run.settings.vary)}
        if run.settings.method_record.self_play:
            budget = Budget(PROOF_SECONDS, progress=progress)
            verdict = _verdict(trained, False, None, budget) if _enumerable(learned) else None
            solution = _solution(member, progress) if verdict else None
            row["verdict"] = verdict and verdict.as_dict()
            row["solution"] = solution and solution.as_dict()
        else:
            players = [trained, *catalogue.compared(member)]
            own, *others = _measured(run, member, players, progress).results
            rival = (max if member.maximise else min)(others, key=attrgetter("ratio"), default=None)
            row["trained"] = own.as_dict()
            row["rival"] = rival and rival.as_dict()
        rows.append(row)
    return rows


def _measured(run: Run, game: Game, players: list[Policy], progress: Progress) -> Evaluation:
    rounds = [
        play_round(part, players, None, run.seed, None, progress, number, warmup)
        for number, (part, warmup) in enumerate(parts_to_measure(game, run.settings))
    ]
    return summarise(game, players, rounds, run.seed)


def _defeat(measured: Evaluation, baselines: list[Policy]) -> list[str]:
    """A sentence, if an online baseline has done better than the trained policy."""
    scores = [measured[each.name] for each in baselines if not isinstance(each, Reference)]
    own, sign = measured[TRAINED], -1 if measured.maximise else 1
    best = min([own, *scores], key=lambda score: sign * score.alg)
    if best is own:
        return []
    theirs, ours = (formatting.number(score.alg, 1) for score in (best, own))
    verb = "gained" if measured.maximise else "paid"
    return [f"The learned policy lost: {best.policy} {verb} {theirs}, and {TRAINED} {ours}."]


def _solution(game: Game, progress: Progress) -> Solution | None:
    try:
        return solve_game(game, Budget(SOLVE_SECONDS, progress=progress))
    except InputError:
        return None


def _both_seats(
    run: Run, trained: Policy, proof: Verdict | None, rival: Policy | None, progress: Progress
) -> dict[str, Any]:
    """The adversary's proved bound where it has one, and what the two seats learned."""
    game, player = trained.game, run.checkpoint.adversaries[0]
    found = {}
    if isinstance(player, Network):
        found = _judged_adversary(run, proof, game, Budget(PROOF_SECONDS, progress=progress))
    if isinstance(game, StoppingGame) and isinstance(player, Network):
        chances = length_chances(player, game)
        chances *= [float(game.optimum_of(length + 1)) for length in range(len(chances))]
        return found | {"lengths": (chances / chances.sum()).tolist()}
    if rival is None:
        return found
    return found | {"play": learned_play(trained, rival, run_adversary(run, game), run.seed)}


def _judged_adversary(
    run: Run, proof: Verdict | None, game: Game, budget: Budget
) -> dict[str, Any]:
    """The best reply to the run's adversary, and the gap if both bounds are of the same kind."""
    adversary = run_adversary(run, _as_trained(run, game))
    adversary.name = TRAINED
    try:
        reply = best_reply(adversary.game, adversary, None, budget)
    except CannotProve as reason:
        run.checkpoint.notes.append(f"Nothing is proved about the adversary, because {reason}.")
        return {}
    (run.folder / ADVERSARY_CERTIFICATE).unlink(missing_ok=True)
    if reply.certificate:
        file.save(reply.certificate, run.folder / ADVERSARY_CERTIFICATE)
    forced, proved = reply.proved[game.maximise], proof and proof.finding.proved_ratio
    is_alike = reply.long_run or isinstance(game, StoppingGame)
    if forced is None or proved is None or not is_alike:
        return {"reply": reply.as_dict(), "gap": None}
    return {"reply": reply.as_dict(), "gap": outwards(abs(Fraction(proved) - forced), 1)}


def _as_trained(run: Run, game: Game) -> Game:
    """The game with episodes as long as the adversary's own. Its start stays the user's."""
    if game.horizon:
        return game
    return game.replace(length=game_to_train_in(game, run.settings).length)


def _rival(
    baselines: list[Policy], verdicts: list[Verdict], solution: Solution | None
) -> Policy | None:
    """The baseline with the best proved ratio, or `solved` if no baseline has the game's value."""
    proved = {each.policy: each.upper for each in verdicts if each.upper is not None}
    for policy in baselines:
        if (theorem := policy.theorem()) and theorem.ratio is not None:
            proved[policy.name] = min(theorem.ratio, proved.get(policy.name, math.inf))
    best = min(baselines, key=lambda each: proved.get(each.name, math.inf), default=None)
    is_optimal = best and solution and proved.get(best.name, math.inf) <= solution.upper * OPTIMAL
    return solution.policy if solution and not is_optimal else best


def compare_adversary(run: Run, policy: Policy, game: Game, progress: Progress) -> dict[str, Any]:
    adversary = run_adversary(run, game)
    adversary.name = TRAINED
    attacks = run.settings.method_record.attacks
    episodes = min(DUELS, max(2, ATTACKED_REQUESTS // game.length)) if attacks else DUELS
    played = play_round(game, [policy], episodes, run.seed, adversary)
    measured = summarise(game, [policy], [played], run.seed, adversary)
    verdict = None
    if _enumerable(policy):
        horizon, budget = None if attacks else game.length, Budget(PROOF_SECONDS, progress=progress)
        verdict = _verdict(policy, adversary.adaptive, horizon, budget)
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
        if isinstance(game, ServesInSteps):
            return bool(game.whole_moves()) and game.finite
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
    finding = search(in_whole_moves(policy), None, Budget(SEARCH_SECONDS, progress=progress))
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
