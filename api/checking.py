"""`check_problem`: tests a user's problem, and lists the features that it gets."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from gymnasium.utils.env_checker import check_env

from ..baselines import catalogue
from ..display import text
from ..display.layout import Layout
from ..display.result import Result, row_of
from ..envs.adapters.episodes import Episodes
from ..envs.adapters.single import GameEnv
from ..envs.core.duel import Duel
from ..envs.core.game import Game, Info
from ..envs.core.protocols import Watchable
from ..envs.core.stopping import StoppingGame
from ..envs.core.task_system import PlayedSystem, TaskSystem
from ..envs.tabled.game import TableGame
from ..errors import CannotProve, InputError, fault_in_users_code, shown
from ..jsonable import to_jsonable
from ..policies.policy import Rule
from ..referee.budget import Budget
from ..referee.certificate.document import has_rules_for
from ..referee.certify import prove
from ..referee.model.conformance import Mismatch
from ..referee.model.state_graph import StateGraph
from ..referee.solve import best_for

EPISODES, MAX_STEPS = 8, 500  # Of random play.
SECONDS, MAX_BRANCHES = 10.0, 150_000  # For trying one feature.
AS_A_TASK_SYSTEM = "write the problem as a TaskSystem"


class Feature(NamedTuple):
    """Something that a problem may get. `needs` says what is in the way, or is None."""

    name: str
    needs: str | None

    @property
    def available(self) -> bool:
        return self.needs is None


@dataclass
class ProblemReport(Result):
    """What `check_problem` returns. `features` has a `Feature` under each name."""

    problem: str
    parameters: dict[str, Any]
    features: dict[str, Feature]

    @property
    def rows(self) -> list[dict[str, Any]]:
        return [row_of(self.problem, self.parameters, each) for each in self.as_dict()["features"]]

    def _layout(self) -> Layout:
        return text.problem_report(self.as_dict())

    def as_dict(self) -> dict[str, Any]:
        features = [
            {"feature": each.name, "available": each.available, "needs": each.needs}
            for each in self.features.values()
        ]
        return {"problem": self.problem, "parameters": self.parameters, "features": features}


def check_problem(
    problem: "str | type[Game] | type[TaskSystem] | TaskSystem", /, **parameters: Any
) -> ProblemReport:
    """Test a problem as Gymnasium's `check_env` does, and find out which features it gets.

    Args:
        problem: A `TaskSystem` or its class, the class of a `Game`, or a problem's name. It need
            not be registered.
        **parameters: The problem's. Small sizes are checked soonest.

    Returns:
        Each feature, and what it needs if the problem does not get it. Print this.

    Raises:
        InputError: If the problem breaks a rule. The message names the fault.
    """
    kind = _class_of(problem) if isinstance(problem, TaskSystem) else problem
    env = GameEnv(kind, **parameters)
    game = env.game
    _check_play(kind, parameters, game)
    try:
        check_env(env, skip_render_check=True)
    except AssertionError as error:
        if fault_in_users_code(error):
            raise
        raise InputError(f"{game.name} fails Gymnasium's check: {error}") from None
    needs = _needs(game)
    features = {name: Feature(name, need) for name, need in needs.items()}
    return ProblemReport(game.name, to_jsonable(game.identity()), features)


def _class_of(system: TaskSystem) -> type[TaskSystem]:
    """A class without parameters, whose only instance is this one."""
    name = getattr(system, "name", type(system).__name__)
    members = {"name": name, "moves": type(system).moves, "__new__": lambda _: system}
    return type(type(system).__name__, (TaskSystem,), members)


def _check_play(kind: "str | type[Game] | type[TaskSystem]", given: Info, game: Game) -> None:
    """Random episodes in a batch, each of which a single environment must repeat."""
    batch, singles = Episodes(game, EPISODES), [GameEnv(kind, **given) for _ in range(EPISODES)]
    batch.seed(0)
    batch.restart(batch.batch.rows)
    seen = [env.reset(seed=row)[0] for row, env in enumerate(singles)]
    game.action_space.seed(0)
    for _ in range(MAX_STEPS):
        live = np.flatnonzero(~batch.done).tolist()
        if not live:
            return
        for row in live:
            if not ((seen[row] >= 0) & (seen[row] <= 1)).all():
                raise InputError(
                    f"{game.name} has the observation {shown(seen[row].tolist())}, but every entry "
                    "must be from 0 to 1."
                )
            if (seen[row] != batch.observations[row]).any():
                raise InputError(
                    f"{game.name} plays differently in a batch; each rule may touch only its own "
                    "row of the state, and start must reset all of that row."
                )
        actions = np.array([game.action_space.sample() for _ in singles]).reshape(EPISODES)
        batch.step(actions)
        for row in live:
            seen[row], _, over, _, info = singles[row].step(actions[row])
            if over:
                _check_totals(game, info)


def _check_totals(game: Game, info: Info) -> None:
    alg, opt = info["alg"], info["opt"]
    if not (0 <= alg < math.inf and 0 <= opt < math.inf):
        raise InputError(
            f"{game.name} ended with ALG {alg:g} and OPT {opt:g}; both must be finite, and not "
            "negative."
        )


def _needs(game: Game) -> dict[str, str | None]:
    """For each feature, what the game lacks for it, or None."""
    oblivious = _lacking(lambda: Duel(game, 1, adaptive=False))
    watching = None if isinstance(game, Watchable) else "give the problem the method exposed(state)"
    any_length = _lacking(lambda: _prove_something(game, None))
    solving = _lacking(lambda: best_for(game, Budget(SECONDS)))
    is_table = isinstance(game, TableGame)
    has_work_function = is_table or "work-function" in catalogue.policy_classes(game.name)
    return {
        "environments, evaluate, train and the report": None,
        "the work function algorithm": None if has_work_function else AS_A_TASK_SYSTEM,
        "duels and self-play": oblivious,
        "duels with an adaptive adversary": oblivious or watching,
        "certify up to a horizon": _lacking(lambda: _prove_something(game, max(2, game.shortest))),
        "certify for any length": any_length,
        "certify for any length, of a network": any_length or _lacking(lambda: _list_states(game)),
        "solve": solving,
        "stand-alone certificates of policies": None if has_rules_for(game) else AS_A_TASK_SYSTEM,
        "the shield": _lacking_for_shield(game, solving),
    }


def _lacking(attempt: Callable[[], object]) -> str | None:
    try:
        attempt()
    except Mismatch as fault:
        raise InputError(f"The problem contradicts itself: {fault}.") from None
    except (CannotProve, InputError) as reason:
        return str(reason).rstrip(".")
    return None


class _FirstAction(Rule):
    name = "the first action"

    def choose(self, memory: None, obs: np.ndarray | None, info: Info) -> int:
        return 0


def _prove_something(game: Game, horizon: int | None) -> None:
    if horizon is None and game.task_system is None and not isinstance(game, StoppingGame):
        raise CannotProve(
            f"define offline_start, offline_moves and offline_distance, or {AS_A_TASK_SYSTEM}"
        )
    prove(_FirstAction(game), False, horizon, Budget(SECONDS))


def _list_states(game: Game) -> None:
    StateGraph(game, observed=True, symmetric=False).explore_all(MAX_BRANCHES)


def _lacking_for_shield(game: Game, for_solving: str | None) -> str | None:
    if catalogue.fallback_for(game.name):
        return None
    if not isinstance(game, TableGame):
        return f"no fallback with a proved ratio is known; {AS_A_TASK_SYSTEM}"
    system: PlayedSystem = game.task_system
    if for_solving or system.reach == math.inf:
        return "its fallback needs solve, and a finite distance between any two configurations"
    return None
