"""Between a game in which a request may take several steps, and its table of whole moves.

The referee and the solver take one move for each request. `in_whole_moves` turns a policy of the
steps into one of the table, for proofs. `InSteps` turns the solver's policy into one of the steps.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from ...envs.core.batch import Batch, checked_actions, tracking
from ...envs.core.costs import Exact
from ...envs.core.game import Game, Info
from ...envs.core.protocols import ServesInSteps
from ...envs.core.rules import FREE, Snapshot, restore, snapshot
from ...envs.tabled.game import TableGame
from ...errors import CannotProve, InputError
from ..lottery import Lottery, distribution, listed
from ..policy import Policy, Rule, Theorem
from ..state.purity import TOTALS

Outcome = TypeVar("Outcome", bound=Hashable)


def in_steps(game: Game) -> ServesInSteps:
    assert isinstance(game, ServesInSteps)
    return game


def table_of(game: Game) -> TableGame:
    table = in_steps(game).whole_moves()
    assert isinstance(table, TableGame)
    return table


def judged_game(game: Game) -> Game:
    """The game as the referee takes it. Raises `CannotProve` if its table would be too large."""
    return game.whole_moves() if isinstance(game, ServesInSteps) else game


def in_whole_moves(policy: Policy) -> Policy:
    """The policy as the referee takes it: itself, unless its game serves requests in steps."""
    return WholeMoves(policy) if isinstance(policy.game, ServesInSteps) else policy


class _Steps:
    """A private episode of a policy's own game, which follows the table's requests."""

    def __init__(self, policy: Policy) -> None:
        self._game, self._table = policy.game, table_of(policy.game)
        self._configuration_of = in_steps(policy.game).configuration_of
        self._batch = Batch(tracking(policy.game, observation=policy.observes, optimum=False), 1)
        self._batch.start(self._batch.rows)

    def show(self, info: Info) -> tuple[np.ndarray, Info]:
        """The observation and the info for the table's request. The totals are the table's."""
        batch = self._batch
        batch.show(batch.rows, np.array([info["request"]], self._game.request_type))
        own = info.copy()  # During a proof, the totals stay withheld.
        for name in info.keys() - TOTALS:
            del own[name]
        own.update(batch.seen(0))
        return batch.episode.observation[0].copy(), own

    def serve(self, action: object) -> int | None:
        """Take a step. Returns the table's action for the whole move, once that is complete."""
        batch, served = self._batch, self._batch.episode.served.item()
        batch.serve(batch.rows, checked_actions(self._game.action_space, action, 1))
        if batch.episode.served.item() == served:
            return None
        self._game.normalise(batch.state)
        return self._table.action_to(self._configuration_of(batch.seen(0)))

    def position(self) -> Snapshot:
        return snapshot(self._batch.state)

    def go_to(self, position: Snapshot) -> None:
        restore(self._batch.state, position)


class _Memory(NamedTuple):
    position: Snapshot  # Of the policy's own game.
    inner: Hashable  # The policy's memory.


class _Path(NamedTuple):
    """One way in which a request's steps can go."""

    action: int  # In the table.
    memory: _Memory
    prob: Exact
    rarest: float  # As in `Lottery`, over all the steps.


class WholeMovesRule(Rule[TableGame]):
    """Lists all the ways in which a rule's steps can serve a request, with their probabilities."""

    def __init__(self, inner: Rule) -> None:
        super().__init__(table_of(inner.game))
        self.inner, self.name, self.randomised = inner, inner.name, inner.randomised
        self.cautions, self.users_code = inner.cautions, inner.users_code
        self._steps = _Steps(inner)
        self._start = self._steps.position()

    def first_memory(self) -> _Memory | Lottery:
        memory = self.inner.first_memory()
        if isinstance(memory, Lottery):
            return memory.map(lambda each: _Memory(self._start, each))
        return _Memory(self._start, memory)

    def choose(self, memory: _Memory, obs: np.ndarray | None, info: Info) -> int | Lottery:
        paths = list(self._paths(memory, info, 1, 1.0))
        return _lottery([path.action for path in paths], paths)

    def remember(
        self, memory: _Memory, action: int, obs: np.ndarray | None, info: Info
    ) -> _Memory | Lottery:
        paths = [path for path in self._paths(memory, info, 1, 1.0) if path.action == action]
        if not paths:
            raise CannotProve("the policy answers the same question differently")
        return _lottery([path.memory for path in paths], paths)

    def _paths(self, memory: _Memory, info: Info, prob: Exact, rarest: float) -> Iterator[_Path]:
        steps = self._steps
        steps.go_to(memory.position)
        obs, own = steps.show(info)
        choice = own["forced"]
        if choice == FREE:
            choice = self.inner.choose(memory.inner, obs, own)
        for step, chance in distribution(choice).items():
            steps.go_to(memory.position)
            steps.show(info)
            action = steps.serve(step)
            position = steps.position()
            remembered = self.inner.remember(memory.inner, step, obs, own)
            least = min(rarest, getattr(choice, "rarest", 1), getattr(remembered, "rarest", 1))
            for inner, given in listed(remembered):
                after, both = _Memory(position, inner), prob * chance * given
                if action is None:
                    yield from self._paths(after, info, both, least)
                else:
                    yield _Path(action, after, both, least)


def _lottery(outcomes: list[Outcome], paths: list[_Path]) -> Outcome | Lottery:
    """Each outcome with the probability of its paths together."""
    weights: dict[Outcome, Exact] = defaultdict(int)
    for outcome, path in zip(outcomes, paths, strict=True):
        weights[outcome] += path.prob
    if len(weights) == 1:
        return outcomes[0]
    lottery = Lottery(list(weights), list(weights.values()))
    lottery.rarest = min(path.rarest for path in paths)
    return lottery


class WholeMoves(Policy[TableGame]):
    """Plays a policy through all the steps of a request, and makes the move that they add up to."""

    def __init__(self, inner: Policy) -> None:
        super().__init__(table_of(inner.game))
        self.inner, self.name, self.randomised = inner, inner.name, inner.randomised
        self.cautions, self.users_code = inner.cautions, inner.users_code
        self._steps = _Steps(inner)
        self._start = self._steps.position()
        self._rule = WholeMovesRule(inner) if isinstance(inner, Rule) else None
        self._latest: tuple[_Memory, Info] | int | None = None

    def theorem(self) -> Theorem | None:
        return self.inner.theorem()

    def reset(self, seed: int | None = None) -> None:
        self._player = self.inner.clone()
        self._player.reset(seed)
        self._position = self._start  # Clones share `_steps`, so each brings its own position.

    def respond(self, obs: np.ndarray | None, info: Info) -> int:
        player, steps = self._player, self._steps
        before = _Memory(self._position, getattr(player, "memory", None))
        steps.go_to(self._position)
        action, is_sure = None, True
        while action is None:
            own_obs, own = steps.show(info)
            action = steps.serve(player.respond(own_obs, own))
            if own["forced"] == FREE and isinstance(player.last_choice, Lottery):
                is_sure &= len(distribution(player.last_choice)) == 1
        self._position, self.flipped_coins = steps.position(), player.flipped_coins
        if self._rule:
            self._latest = before, info
        else:
            self._latest = action if is_sure else None
        return action

    @property
    def last_choice(self) -> int | Lottery:  # pyright: ignore[reportIncompatibleVariableOverride]
        """What the latest move was drawn from. Only the referee asks."""
        if self._latest is None:
            raise CannotProve(
                "an object's probabilities cannot be followed through several evictions; write the "
                "policy as a function or as a Rule"
            )
        if isinstance(self._latest, int):
            return self._latest
        assert self._rule
        memory, info = self._latest
        return self._rule.choose(memory, None, info)

    def definition(self) -> Rule | None:
        rule = self.inner.definition()
        if rule and (rule.observes or "candidates" in rule.game.visible) and not rule.game.finite:
            raise CannotProve(
                "the observation takes infinitely many values, unless it is "
                f'"{rule.game.observations[0]}" and has no candidates'
            )
        return rule and WholeMovesRule(rule)


class _Plan(NamedTuple):
    inner: Hashable  # The table's policy's memory.
    target: int | None = None  # Its move, while the steps towards that go on.


class InSteps(Rule):
    """A rule of the table, which draws its move at a request's first step, and then takes it."""

    def __init__(self, game: Game, inner: Policy) -> None:
        super().__init__(game)
        if "candidates" in game.visible:
            raise InputError(f"{inner.name} chooses among all objects, so leave out candidates.")
        assert isinstance(inner, Rule) and not inner.observes
        self._in_steps, self._table = in_steps(game), table_of(game)
        self.inner, self.name, self.randomised = inner, inner.name, inner.randomised

    def theorem(self) -> Theorem | None:
        return self.inner.theorem()

    def first_memory(self) -> _Plan | Lottery:
        memory = self.inner.first_memory()
        return memory.map(_Plan) if isinstance(memory, Lottery) else _Plan(memory)

    def choose(self, memory: _Plan, obs: np.ndarray | None, info: Info) -> Lottery:
        steps, _, probs = zip(*self._continuations(memory, info), strict=True)
        return Lottery(steps, probs)

    def remember(self, memory: _Plan, action: int, obs: np.ndarray | None, info: Info) -> Lottery:
        taken = [each for each in self._continuations(memory, info) if each[0] == action]
        _, plans, probs = zip(*taken, strict=True)
        return Lottery(plans, probs)

    def _continuations(self, memory: _Plan, info: Info) -> Iterator[tuple[int, _Plan, Exact]]:
        """Each possible step, with the memory after it and its probability."""
        plans = [(memory, 1)] if memory.target is not None else self._new_plans(memory, info)
        for plan, prob in plans:
            assert plan.target is not None
            step, is_last = info["forced"], True
            if step == FREE:
                target = self._table.task_system.labels[plan.target]
                step, is_last = self._in_steps.step_towards(info, target)
            yield step, _Plan(plan.inner) if is_last else plan, prob

    def _new_plans(self, memory: _Plan, info: Info) -> Iterator[tuple[_Plan, Exact]]:
        at = self._table.action_to(self._in_steps.configuration_of(info))
        in_table = self._table.shown(at, info["request"])
        choice = in_table["forced"]
        if choice == FREE:
            choice = self.inner.choose(memory.inner, None, in_table)
        for move, chance in distribution(choice).items():
            for inner, given in listed(self.inner.remember(memory.inner, move, None, in_table)):
                yield _Plan(inner, move), chance * given
