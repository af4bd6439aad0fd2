"""A policy's score on a task: (floor - ratio) / (floor - best), as a mean over the tested games."""

from pathlib import Path

import numpy as np

from ..api.names import SOLVED, PolicyLike, online_policy
from ..baselines import catalogue
from ..display.figure import MEASURED
from ..display.formatting import Data
from ..envs.core.game import Game
from ..envs.core.protocols import without_candidates
from ..envs.core.requests import RequestBatch
from ..envs.core.streams import Streams, derive
from ..errors import CannotProve
from ..policies.policy import Policy
from ..referee.budget import Budget
from ..referee.certificate import file
from ..referee.certificate.evidence import certificate_of
from ..referee.certify import certify_policy, prove
from ..referee.evaluation.intervals import ratio_interval
from ..referee.evaluation.playing import carry_over_note, optima, play
from .anchors import anchors_of, best_policy, floor_policy
from .task import Task, game_of

FLOOR = "floor"
TEST_SEED = 2**61 + 25  # Far from any seed that a learner would give its environments.
CHECKPOINT_SECONDS = 4.0  # The referee's budget for a point on a learning curve.
# What a result keeps of a verdict. The certificate has the rest.
VERDICT_KEYS = (
    *("lower", "upper", "exact", "unbounded", "ci95", "constant", "maximise", "fraction"),
    *("adversary", "horizon", "label", "note", "cautions", "timed_out"),
)


def tested_instances(task: Task, game: Game) -> RequestBatch:
    """The episodes on which every policy is measured."""
    return game.source(Streams(derive(TEST_SEED, np.arange(task.episodes))))


def judge(task: Task, policy: PolicyLike, seed: int, folder: Path | None = None) -> list[Data]:
    """The policy's result in each tested game, as JSON data with its `ratio` and its `score`.

    Args:
        policy: Anything that `load_policy` takes, or "floor".
        seed: Decides the policy's coin flips.
        folder: Where certificates are saved, if anywhere.
    """
    results = []
    for number, anchors in enumerate(anchors_of(task)):
        game = game_of(task, task.testing[number])
        player = _player(task, game, policy)
        if task.proved:
            result = proved(player, seed, folder and folder / f"certificate-{number}.json")
        else:
            result = measured(task, player, game, seed)
        results.append(result | {"score": anchors.score(result["ratio"], task.proved)})
    return results


def mean_score(results: list[Data]) -> float:
    return float(np.mean([result["score"] for result in results]))


def quick_score(task: Task, policy: PolicyLike, seed: int) -> float:
    """The score, with a small budget for proofs and no search."""
    if not task.proved:
        return mean_score(judge(task, policy, seed))
    scores = []
    for parameters, anchors in zip(task.testing, anchors_of(task), strict=True):
        try:
            player = _player(task, game_of(task, parameters), policy)
            finding = prove(player, False, None, Budget(CHECKPOINT_SECONDS))
            ratio = None if finding.proved_ratio is None else float(finding.proved_ratio)
        except CannotProve:
            ratio = None
        scores.append(anchors.score(ratio, proved=True))
    return float(np.mean(scores))


def _player(task: Task, game: Game, policy: PolicyLike) -> Policy:
    if isinstance(policy, str) and policy in (FLOOR, SOLVED):
        policy = (floor_policy if policy == FLOOR else best_policy)(task, game)
    elif isinstance(policy, str) and policy.split(":")[-1] in catalogue.policy_classes(game.name):
        game = without_candidates(game)
    return online_policy(policy, game)


def measured(task: Task, policy: Policy, game: Game, seed: int, repeats: int = 1) -> Data:
    """Total ALG over total OPT on the tested episodes, each of which is played `repeats` times."""
    instances = tested_instances(task, game)
    rows = np.tile(np.arange(task.episodes), repeats)
    in_batches = policy.memoryless() or policy  # Far quicker, if users' code allows it.
    played = play(
        in_batches, instances, rows, derive(derive(TEST_SEED, -1 - seed), np.arange(len(rows)))
    )
    alg = played.alg.reshape(repeats, -1).mean(axis=0)
    opt, _ = optima(game, instances)
    return {
        "ratio": float(alg.sum() / opt.sum()),
        "label": MEASURED,
        "ci95": list(ratio_interval(alg, opt, game.maximise) or ()),
        "cautions": [*policy.cautions, *([carry_over_note(policy)] if played.carried_over else [])],
    }


def proved(policy: Policy, seed: int, certificate: Path | None = None) -> Data:
    """The verdict of `certify`. Its `ratio` is the proved bound, or None if there is none."""
    verdict = certify_policy(policy, Budget(), seed=seed)
    is_proved, whole = verdict.finding.proved_ratio is not None, verdict.as_dict()
    result = {"ratio": verdict.figure.proved if is_proved else None}
    if is_proved and certificate:
        document, stands_alone = certificate_of(verdict, policy.game)
        file.save(document, certificate)
        result |= {"certificate": certificate.name, "stands_alone": stands_alone}
    return result | {key: whole[key] for key in VERDICT_KEYS}
