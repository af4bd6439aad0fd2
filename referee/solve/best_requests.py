"""The adversary that forces a game's value, in a form that can be played."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...envs.core.game import Game
from ...envs.core.request_chain import RequestChain, Step
from ...envs.core.stopping import StoppingGame
from ...policies.adversary import Adversary, ChainAdversary, Lengths
from ..certificate import verify
from ..certificate.document import Document
from .solution import Solution

NAME = "solved"


class Stage(NamedTuple):
    """Where the adversary stands in a certificate's `strategy`."""

    node: int
    real: tuple[int, ...]  # The real request that each of the node's names stands for.
    waiting: tuple[int, ...]  # Real requests to make before the node's next edge.


def solved_adversary(game: Game, solution: Solution) -> Adversary:
    """No algorithm's expected ALG over expected OPT against it beats the solution's bound."""
    if isinstance(game, StoppingGame):
        adversary = Lengths(game, _length_weights(game, solution))
        adversary.name = NAME
        return adversary
    assert solution.certificate is not None
    walk = _Walk(solution.certificate)
    return ChainAdversary(game, RequestChain(walk.steps, walk.start), NAME)


def _length_weights(game: StoppingGame, solution: Solution) -> np.ndarray:
    """A solution's mixture is for the mean of the ratios, so each chance is divided by OPT."""
    chances = np.array(solution.adversary)[game.lengths.start - 1 :]
    optima = np.array([game.optimum_of(length) for length in game.lengths], float)
    weights = np.bincount(game.played_lengths() - 1, chances / optima)
    return weights / weights.sum()


class _Walk:
    """A strategy, one request at a time."""

    def __init__(self, certificate: Document) -> None:
        problem = verify.problem_of(certificate)
        self._problem, self._nodes = problem, certificate["strategy"]
        self.start = Stage(0, tuple(range(problem.requests)), ())

    def steps(self, stage: Stage) -> list[Step]:
        return list(self._steps(stage, Fraction(1), frozenset())) or [Step(1, 0, stage)]

    def _steps(self, stage: Stage, chance: Fraction, passed: frozenset[Stage]) -> Iterator[Step]:
        """Edges with no request are passed through. A circle of those is left out."""
        if stage.waiting:
            yield Step(chance, stage.waiting[0], stage._replace(waiting=stage.waiting[1:]))
            return
        if stage in passed:
            return
        edges = [verify.Edge(*each) for each in self._nodes[stage.node]["cases"][0]["edges"]]
        total = sum(edge.weight for edge in edges)
        for edge in edges:
            word = [*edge.word, *self._rounds(edge.repeated or [])]
            names = edge.names or range(len(stage.real))
            real = tuple(request for _, request in sorted(zip(names, stage.real, strict=True)))
            after = Stage(edge.target, real, tuple(stage.real[name] for name in word))
            yield from self._steps(after, chance * edge.weight / total, passed | {stage})

    def _rounds(self, points: list[int]) -> list[int]:
        """So many rounds of the points that it costs less to cover them than not to."""
        problem = self._problem
        if len(points) < 2 or not isinstance(problem, verify.Covering):
            return points
        cheapest = min(problem.loading(a, b) for a in points for b in points if a != b)
        return points * math.ceil(2 * max(problem.cost_terms()) / cheapest)
