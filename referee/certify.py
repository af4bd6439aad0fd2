"""The entry to `certify`: chooses the method that a policy and its game allow.

It never looks at a theorem.
"""

import dataclasses
import math

from ..envs.core.duel import is_adaptive
from ..envs.core.game import Game
from ..envs.core.stopping import StoppingGame, has_predictions
from ..errors import BudgetExceeded, CannotProve, InputError, whole_number
from ..policies.policy import Policy
from ..policies.state.saved_state import SavedState
from ..policies.validation import is_built_in
from ..policies.wrappers.greedy import made_greedy
from ..policies.wrappers.whole_moves import in_whole_moves
from .budget import CLOCK_NOTE, Budget
from .evaluation.playing import carry_over_note
from .finding import Finding
from .frontier.robustness import prove_robustness, search_predictions
from .model.lumping import lumped
from .model.policy_model import PolicyModel, episode_model_of, model_of
from .ratio.horizon import within_horizon
from .ratio.long_run import long_run
from .ratio.real_rules import by_real_rules
from .ratio.stopping import steps_to_explore, stopping_ratio
from .verdict import Verdict
from .witness.local_search import search

MAX_HORIZON = 100_000


def certify_policy(
    policy: Policy,
    budget: Budget,
    adversary: str = "oblivious",
    horizon: int | None = None,
    greedy: bool = False,
    seed: int = 0,
) -> Verdict:
    """A proof if there is one within the budget, and otherwise the worst sequence found."""
    game = policy.game
    adaptive = is_adaptive(adversary)
    horizon = checked_horizon(horizon, game)
    policy = made_greedy(policy) if greedy else policy
    try:
        judged = in_whole_moves(policy)
    except CannotProve as reason:  # A search would be no use either, without the exact optimum.
        raise InputError(f"This {game.name} game cannot be certified, because {reason}.") from None
    as_given = SavedState(policy.users_code)
    try:
        finding = prove(judged, adaptive, horizon, budget)
    except CannotProve as reason:
        as_given.restore()  # The attempt may have changed state that the policy hides.
        longest = game.length if isinstance(game, StoppingGame) else None
        if has_predictions(game):
            finding = search_predictions(policy, horizon or longest, budget, seed)
        else:
            finding = search(judged, horizon or game.horizon or longest, budget, seed)
        if finding.witness_ratio < math.inf:
            finding.note = f"No proof, because {reason}."
        if as_given.changed():
            finding.cautions.append(carry_over_note(policy))
    if budget.timed_out:
        finding.note = f"{finding.note or ''} {CLOCK_NOTE}".lstrip()
    return Verdict.of(policy, adversary, greedy, finding, budget.timed_out)


def checked_horizon(horizon: int | None, game: Game) -> int | None:
    if horizon is None:
        return None
    horizon = whole_number("horizon", horizon, 1, MAX_HORIZON)
    if horizon < game.shortest:
        raise InputError(f"No instance is as short as the horizon of {horizon}.")
    return horizon


def prove(policy: Policy, adaptive: bool, horizon: int | None, budget: Budget) -> Finding:
    """The figures by enumeration, or `CannotProve` with some budget left for a search."""
    if has_predictions(policy.game):
        return prove_robustness(policy, adaptive, horizon, budget.share(0.8))
    model, finding = _by_the_fitting_method(in_whole_moves(policy), adaptive, horizon, budget)
    model.conformance.replay(finding.witness.prefix, finding.witness.cycle)
    finding.deterministic, finding.cautions = model.explored.machine.deterministic, model.cautions
    return finding


def _by_the_fitting_method(
    policy: Policy, adaptive: bool, horizon: int | None, budget: Budget
) -> tuple[PolicyModel, Finding]:
    game = policy.game
    if isinstance(game, StoppingGame):
        budget = budget.share(0.8)
        model = model_of(policy, steps_to_explore(game, horizon), budget)
        machine = model.explored.machine
        finding = stopping_ratio(machine, game, adaptive, horizon, budget)
        return model, dataclasses.replace(finding, machine=machine)

    horizon = horizon or game.horizon
    if horizon and not is_built_in(type(game)):
        try:
            model = episode_model_of(policy, horizon, budget.share(0.2))
            if not adaptive or model.explored.machine.deterministic:
                return model, by_real_rules(model.explored, horizon, budget.share(0.4))
        except BudgetExceeded:
            if game.task_system is None:  # Otherwise the smaller machines below may fit.
                raise

    exploring = budget.share(0.5)
    model = model_of(policy, horizon, exploring)
    machine = lumped(model.explored.machine, exploring)
    if horizon:
        finding = within_horizon(machine, game, adaptive, horizon, budget.share(0.7))
    else:
        finding = long_run(machine, game, adaptive, budget)
    return model, dataclasses.replace(finding, machine=machine)
