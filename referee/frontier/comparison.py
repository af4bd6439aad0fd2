"""Policies beside the frontier, all on the same distribution of lengths."""

import contextlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...envs.core.stopping import StoppingGame, as_stopping
from ...errors import CannotProve
from ...policies.policy import Policy, playing_in
from ..budget import Budget
from ..model.policy_model import model_of
from ..ratio.stopping import ratios_by_length
from .lengths import LengthDistribution, games_by_prediction, length_distribution
from .program import GuaranteeProgram

POINTS = 24
CURVE_SECONDS, POLICY_SECONDS = 10.0, 2.0


def beside_frontier(game: StoppingGame, policies: Sequence[Policy], value: float) -> dict[str, Any]:
    """JSON data, without what does not fit the budget. `value` is the game's.

    `curve` has pairs of a guarantee and a bound that no average beats under it, and `best` is that
    bound at the game's own guarantee. `averages` has each policy's total ALG over total OPT.
    """
    guarantee, budget = game.spec.guarantee, Budget(CURVE_SECONDS)
    assert guarantee is not None
    try:
        distribution = length_distribution(game)
        optimum = distribution.mean_optimum(game)
        # A prediction that never comes adds nothing to the average.
        parts = map(distribution.given, np.unique(distribution.predictions))
        programs = [GuaranteeProgram(game, each, probs / optimum, budget) for each, probs in parts]
        curve = {guarantee: _bound(programs, guarantee)}
    except CannotProve:
        return {"best": None, "curve": [], "averages": {}, "samples": None}
    # The frontier bends most near the game's value, so the points are closest there.
    far = 0 if game.maximise else 1.25 * max(guarantee, 2)
    with contextlib.suppress(CannotProve):
        for share in np.linspace(1e-3, 1, POINTS).tolist():
            ratio = value + (far - value) * share**2
            curve[ratio] = _bound(programs, ratio)
    averages = {}
    for policy in policies:
        with contextlib.suppress(CannotProve):
            averages[policy.name] = average_of(policy, distribution, Budget(POLICY_SECONDS))
    return {
        "best": curve[guarantee],
        "curve": sorted(map(list, curve.items())),
        "averages": averages,
        "samples": distribution.samples,
    }


def _bound(programs: list[GuaranteeProgram], guarantee: float) -> float:
    return sum(each.bound(guarantee, each.solve(guarantee)[1]) for each in programs)


def average_of(policy: Policy, distribution: LengthDistribution, budget: Budget) -> float:
    """Total ALG over total OPT, worked out from the policy's machine."""
    alg = 0.0
    for prediction, game in games_by_prediction(as_stopping(policy.game)).items():
        lengths, probs = distribution.given(prediction)
        if len(lengths):
            longest = int(lengths.max())
            machine = model_of(playing_in(game, policy), longest, budget).explored.machine
            cases = ratios_by_length(game, machine, range(1, longest + 1), None, budget)
            ratios = {length: ratio for ratio, length in cases}
            costs = [ratios[length] * game.optimum_of(length) for length in lengths.tolist()]
            alg += probs @ np.array(costs, float)
    return float(alg / distribution.mean_optimum(as_stopping(policy.game)))
