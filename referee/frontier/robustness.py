"""A policy's consistency and robustness in a stopping game with predictions.

The policy sees the prediction from the first step, and can tell only finitely many apart. So it is
certified once for each. The robustness is the worst of those ratios, and the consistency the worst
ratio on a length that is the predicted one.
"""

import copy
from dataclasses import replace

from ...envs.core.stopping import StoppingGame, as_stopping
from ...policies.policy import Policy, playing_in
from ..budget import Budget
from ..finding import Finding
from ..model.automaton import Automaton
from ..model.policy_model import model_of
from ..ratio.stopping import steps_to_explore, stopping_ratio
from ..witness.local_search import search

PREDICTION_WORK = 10_000  # Microseconds, mostly for comparing the machine with live play.


def prove_robustness(
    policy: Policy, adaptive: bool, horizon: int | None, budget: Budget
) -> Finding:
    """The finding for the worst prediction, with the consistency. Or `CannotProve`."""
    game = as_stopping(policy.game)
    findings, if_true, cautions = {}, [], []
    for prediction in game.predicted_lengths:
        budget.spend("predictions", prediction, microseconds=PREDICTION_WORK)
        told = game.predicting(prediction)
        model = model_of(playing_in(told, policy), steps_to_explore(game, horizon), budget)
        machine = model.explored.machine
        findings[prediction] = finding = stopping_ratio(machine, told, adaptive, horizon, budget)
        model.conformance.replay(finding.witness.prefix, finding.witness.cycle)
        finding.deterministic, cautions = machine.deterministic, cautions or model.cautions
        if horizon is None or prediction <= horizon:
            if_true.append(_if_true(machine, told, prediction, horizon, budget))
    worst = _worst(findings)
    worst.deterministic = all(each.deterministic for each in findings.values())
    worst.method, worst.cautions = f"{worst.method}, for each prediction", cautions
    if not any(each.note for each in if_true):
        worst.consistency = max(each.witness_ratio for each in if_true)
    return worst


def search_predictions(policy: Policy, horizon: int | None, budget: Budget, seed: int) -> Finding:
    """Where nothing can be proved: search under the shortest prediction and the longest."""
    game = as_stopping(policy.game)
    findings = {}
    for prediction, share in ((game.predicted_lengths[0], 0.5), (game.predicted_lengths[-1], 1)):
        told = playing_in(game.predicting(prediction), policy)
        findings[prediction] = search(told, horizon, budget.share(share), seed)
    return _worst(findings)


def _if_true(
    machine: Automaton, game: StoppingGame, prediction: int, horizon: int | None, budget: Budget
) -> Finding:
    """The last prediction is true of every longer instance too."""
    game = copy.copy(game)
    game.lengths = range(prediction, prediction + 1)
    longest = horizon if prediction == game.predicted_lengths[-1] else prediction
    return stopping_ratio(machine, game, False, longest, budget)


def _worst(findings: dict[int, Finding]) -> Finding:
    """The finding of the worst prediction. It keeps its proof only if every prediction has one."""
    prediction = max(findings, key=lambda each: findings[each].witness_ratio)
    worst = findings[prediction]
    parameters = {**worst.witness.parameters, "predictions": prediction}
    worst = replace(worst, witness=replace(worst.witness, parameters=parameters))
    unproved = [each for each in findings.values() if each.proved_ratio is None]
    if unproved and worst.proved_ratio is not None:
        return replace(worst, proved_ratio=None, note=unproved[0].note)
    return worst
