"""From a policy to a machine that has been compared with it. Every proof starts here."""

import contextlib
from dataclasses import dataclass

from ...envs.core.protocols import is_symmetric
from ...errors import BudgetExceeded, CannotProve
from ...policies.lottery import RESOLUTION
from ...policies.policy import Policy, Rule
from ..budget import Budget
from .conformance import Conformance, Mismatch
from .exploration import Exploration
from .slots import SlotOrders, SlotsMatter, slots_may_be_alike
from .state_graph import EpisodeGraph, StateGraph

NOTABLE_ROUNDING = 1e-6  # A rarer choice may be changed by over 0.1 %.


@dataclass
class PolicyModel:
    explored: Exploration
    conformance: Conformance

    @property
    def cautions(self) -> list[str]:
        if self.explored.rarest >= NOTABLE_ROUNDING:
            return []
        return [
            f"The policy was rounded: its probabilities go down to {self.explored.rarest:.3g}, but "
            f"ratiogym plays and proves multiples of 1/{RESOLUTION:,}. A worst case that rests on "
            "so rare a choice differs from that of the unrounded policy."
        ]


def model_of(policy: Policy, depth: int | None, budget: Budget) -> PolicyModel:
    """The smallest machine that the policy's promises allow and its play bears out."""
    rule = _definition(policy)
    symmetric = rule.symmetric and is_symmetric(rule.game)
    if rule.may_be_blind:
        # It is shown a stand-in for the observation, and any use of that, however it fails, only
        # means that it does observe. A fault of any other kind will show again below.
        try:
            return _with_symmetry_tested(policy, rule, False, symmetric, depth, budget)
        except BudgetExceeded:
            raise
        except Exception:
            pass
    if depth is None and rule.observes and not rule.game.finite:
        raise CannotProve("the observation takes infinitely many values")
    return _with_symmetry_tested(policy, rule, rule.observes, symmetric, depth, budget)


def episode_model_of(policy: Policy, horizon: int, budget: Budget) -> PolicyModel:
    """A policy's model on an `EpisodeGraph`, which assumes nothing of the problem's rules."""
    graph = EpisodeGraph(policy.game, horizon)
    return _tested(policy, Exploration(_definition(policy), graph, True, horizon, budget))


def _definition(policy: Policy) -> Rule:
    if policy.game.unprovable:
        raise CannotProve(policy.game.unprovable)
    rule = policy.definition()
    if rule is None:
        raise CannotProve("the policy's coin flips or memory cannot be listed")
    return rule


def _with_symmetry_tested(
    policy: Policy, rule: Rule, observed: bool, symmetric: bool, depth: int | None, budget: Budget
) -> PolicyModel:
    def attempt(symmetric: bool) -> PolicyModel:
        graph = StateGraph(rule.game, observed=observed, symmetric=symmetric)
        # With a depth, the first state of its kind may be explored where the others are not.
        if depth is None and slots_may_be_alike(rule):
            with contextlib.suppress(SlotsMatter):
                slots = SlotOrders(rule, graph)
                return _tested(policy, Exploration(rule, graph, observed, depth, budget, slots))
        return _tested(policy, Exploration(rule, graph, observed, depth, budget))

    if symmetric:
        with contextlib.suppress(Mismatch):
            return attempt(True)
    return attempt(False)


def _tested(policy: Policy, explored: Exploration) -> PolicyModel:
    conformance = Conformance(policy, explored)
    conformance.walk()
    return PolicyModel(explored, conformance)
