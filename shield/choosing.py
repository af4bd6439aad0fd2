"""From a policy and a guarantee to a shield."""

import math
from collections.abc import Mapping

from ..baselines import catalogue
from ..envs.core.game import Game
from ..envs.core.protocols import without_candidates
from ..envs.core.stopping import StoppingGame
from ..envs.registry import CACHES
from ..envs.tabled.game import TableGame
from ..errors import CannotProve, InputError, one_of, positive_number
from ..policies.guaranteed import Fallback
from ..policies.policy import Policy
from ..policies.validation import validated
from ..referee.budget import Budget
from .playing import Shield, system_of
from .relative import RelativeShield

SHIELDED = "shielded"
DEFAULT_FACTOR = 1.1
ROUNDING = 1e-12  # A guarantee that is this little below a fallback's ratio means that ratio.
MAX_GUARANTEE = 1e9


def has_shield(game: Game) -> bool:
    """Whether the problem declares a fallback, or is a table, for which `solve` may find one."""
    return isinstance(game, TableGame) or catalogue.fallback_for(game.name) is not None


def shielded(policy: Policy, guarantee: float | None = None, *, game: Game | None = None) -> Shield:
    """The policy, with a competitive ratio and an additive constant.

    Args:
        policy: Any online policy of a problem that `has_shield`.
        guarantee: The ratio. By default the game's, or else 1.1 times the fallback's.
        game: The game to play, if its observation settings are not the policy's. The shield plays
            it without candidates.

    Returns:
        The shield.

    Raises:
        InputError: If the problem has no shield, or no fallback can keep the guarantee.
    """
    played = game or policy.game
    if not has_shield(played):
        raise InputError(
            f"{played.name} has no shield, since no fallback with a proved ratio and constant is "
            f"known for it{'; try --relative-to' if played.name in CACHES else ''}."
        )
    played = without_candidates(played)
    if guarantee is None:
        guarantee = played.spec.guarantee
    if guarantee is not None and positive_number("guarantee", guarantee) > MAX_GUARANTEE:
        raise InputError(f"guarantee must be at most {MAX_GUARANTEE:g}, not {guarantee:g}.")
    fallback = _fallback(played, guarantee)
    guarantee = guarantee or round(DEFAULT_FACTOR * fallback.ratio, 12)
    if not _keeps(fallback, guarantee):
        least = math.ceil(fallback.ratio * (1 - ROUNDING) * 1e6) / 1e6
        raise InputError(
            f"The shield cannot guarantee {guarantee:.12g} in this game; the least that it can is "
            f"{least:.12g}, the ratio of its fallback {fallback.rule.name}."
        )
    return Shield(validated(policy, policy.game), fallback, float(max(guarantee, fallback.ratio)))


def shielded_relative_to(
    reference: Policy, policy: Policy, guarantee: float | None, game: Game
) -> RelativeShield:
    """The policy of a cache, kept within `guarantee` times the reference's cost plus a constant."""
    guarantee = DEFAULT_FACTOR if guarantee is None else guarantee
    if not 1 <= guarantee <= MAX_GUARANTEE:
        raise InputError(
            f"Relative to a policy, guarantee must be from 1 to {MAX_GUARANTEE:g}, not "
            f"{guarantee:g}; 1.05 allows 5 % more than that policy's cost."
        )
    policy, reference = validated(policy, policy.game), validated(reference, reference.game)
    return RelativeShield(without_candidates(game), policy, reference, float(guarantee))


def _baseline_named(name: object, game: Game) -> Policy:
    """A run keeps only the name of its reference, so that must be a baseline's."""
    kinds = catalogue.policy_classes(game.name)
    return kinds[one_of("baseline for relative_to", name, kinds)](without_candidates(game))


def _keeps(fallback: Fallback, guarantee: float) -> bool:
    return guarantee >= fallback.ratio * (1 - ROUNDING)


def _fallback(game: Game, guarantee: float | None) -> Fallback:
    """The problem's own fallback if that keeps the guarantee, and otherwise the best at hand."""
    declared = catalogue.fallback_for(game.name)
    if declared is None:
        try:
            return _solved_fallback(game)
        except CannotProve as reason:
            raise InputError(
                f"This {game.name} game has no shield, since no fallback has a proved ratio and "
                f"constant: {reason}."
            ) from None
    usual = declared(game)
    if guarantee is None or usual.is_best or _keeps(usual, guarantee):
        return usual
    try:
        solved = _solved_fallback(game)
    except CannotProve:
        return usual
    return solved if solved.ratio < usual.ratio - 1e-6 else usual


def _solved_fallback(game: Game) -> Fallback:
    """`solved` plays as if from the game's start. It and the optimum may each be far from there."""
    from ..referee.solve.systems import solve_task_system

    system, budget = system_of(game), Budget()
    if system.reach == math.inf:
        if not system.cost_scale.whole:
            raise CannotProve("its costs have no common unit")
        raise CannotProve("from some configurations, no finite cost makes up for being there")
    try:
        rule = solve_task_system(game, budget).policy.definition()
    finally:
        if budget.timed_out:
            raise InputError(
                "The clock stopped the search for a fallback that keeps the guarantee."
            )
    theorem = rule and rule.theorem()
    assert rule and theorem and theorem.ratio is not None and theorem.constant is not None
    constant = theorem.constant / float(system.cost_scale.unit)
    return Fallback(rule, theorem.ratio, (theorem.ratio + 1) * system.reach + constant)


def with_guarantee(policy: Policy, parameters: Mapping[str, object], game: Game) -> Policy:
    """The policy, shielded for `game` if a run with these parameters promises a guarantee."""
    given = parameters.get("guarantee")
    guarantee = given if isinstance(given, int | float) else None
    if game.name in CACHES and (name := parameters.get("relative_to")) is not None:
        return shielded_relative_to(_baseline_named(name, game), policy, guarantee, game)
    if guarantee is None or not has_shield(game):
        return policy
    return shielded(policy, guarantee, game=game)


def refuse_impossible_guarantee(game: Game) -> None:
    """Say before training, rather than after it, that no shield can keep the game's guarantee."""
    guarantee, name = game.spec.guarantee, game.spec.relative_to
    if (guarantee is None and name is None) or isinstance(game, StoppingGame):
        return
    if game.foresight:
        raise InputError(
            f"{game.foresight} need the whole sequence in advance, so they cannot be shielded."
        )
    if name is None:
        shielded(Policy(game), guarantee)
    else:
        shielded_relative_to(_baseline_named(name, game), Policy(game), guarantee, game)
