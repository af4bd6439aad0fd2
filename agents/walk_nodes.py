"""The states of a learned adversary that can be proved: the work function, and a short memory.

An adversary that sees only these has finitely many states, all of which its requests reveal. So
`solve` can work out the best reply to it.
"""

import numpy as np

from ..envs.core.game import Game
from ..envs.core.request_chain import AnyChain, RequestChain, Step
from ..errors import BudgetExceeded, CannotProve, InputError
from ..policies.lottery import quantise
from ..referee.budget import Budget
from ..referee.certificate import verify
from ..referee.certificate.verify import Place, Work
from ..referee.solve.exact_rules import ExactRules
from .copies import opening_of
from .network import Network

MAX_NODES, MAX_PLACES, MAX_PAIRS = 5000, 130, 100_000
LISTING_SECONDS = 10.0


class WalkNodes:
    """The nodes that can be reached after the game's `opening`, numbered from there.

    Raises `CannotProve` if they are too many.

    Attributes:
        targets: By node and request, the next node.
        rises: By node and request, what OPT pays.
        places: The algorithm's configurations, that after the opening first.
        observations: A row for each node. For each of the optimum's configurations in sorted order,
            it has the work function as a share of its greatest value, and then whether that is 0.
            Last, for each of the `memory` latest requests, it has a 1 in that request's place.
    """

    def __init__(self, game: Game, memory: int) -> None:
        self.problem = problem = ExactRules(game, None, Budget(LISTING_SECONDS)).problem
        self.opening, self._requests = opening_of(game), range(game.alphabet)
        optimum = verify.Optimum(problem, by_recency=False)
        work, start = optimum.start, problem.start
        for request in self.opening:
            (_, work), start = (
                optimum.advance(work, request),
                next(iter(problem.moves(start, request))),
            )
        self.places = self._reached_from(start)

        nodes: list[tuple[Work, tuple[int, ...]]] = [(work, ())]
        numbers, targets, rises = {nodes[0]: 0}, [], []
        for work, recent in nodes:
            for request in self._requests:
                rise, after = optimum.advance(work, request)
                node = (after, (request, *recent)[:memory])
                if numbers.setdefault(node, len(nodes)) == len(nodes):
                    nodes.append(node)
                targets.append(numbers[node])
                rises.append(rise)
            if len(nodes) > MAX_NODES or len(nodes) * len(self.places) > MAX_PAIRS:
                raise BudgetExceeded("the work function takes too many values")
        self.targets = np.reshape(targets, (len(nodes), -1))
        self.rises = np.array(rises, float).reshape(len(nodes), -1)
        self.observations = self._observations(nodes, memory)

    def _reached_from(self, start: Place) -> list[Place]:
        places = {start: None}
        waiting = [start]
        for at in waiting:
            ends = (to for request in self._requests for to in self.problem.moves(at, request))
            new = dict.fromkeys(to for to in ends if to not in places)
            places |= new
            waiting += new
            if len(places) > MAX_PLACES:
                raise BudgetExceeded(f"it has over {MAX_PLACES} configurations")
        return waiting

    def _observations(self, nodes: list[tuple[Work, tuple[int, ...]]], memory: int) -> np.ndarray:
        columns = sorted({solution.place for work, _ in nodes for solution in work})
        values = {
            work: [min(x + self.problem.distance(at, to) for at, x in work) for to in columns]
            for work in {work for work, _ in nodes}
        }
        offsets = np.array([values[work] for work, _ in nodes], float)
        shares = np.minimum(1, offsets / (offsets[np.isfinite(offsets)].max() or 1))
        latest = np.zeros((len(nodes), memory, len(self._requests)))
        for row, (_, recent) in zip(latest, nodes, strict=True):
            row[range(len(recent)), list(recent)] = 1
        return np.hstack([shares, offsets == 0, latest.reshape(len(nodes), -1)]).astype(np.float32)

    def chain(self, network: Network) -> AnyChain:
        """The requests of an adversary with this network. Negative states are in the opening."""
        weights = quantise(network.probabilities(self.observations)).tolist()
        opening, targets = self.opening, self.targets.tolist()

        def steps(node: int) -> list[Step]:
            if node < 0:
                return [Step(1, opening[node], node + 1)]
            return [
                Step(*each)
                for each in zip(weights[node], self._requests, targets[node], strict=True)
            ]

        return RequestChain(steps, -len(opening))


def walk_chain(game: Game, network: Network) -> AnyChain:
    """The requests of a stored network, whose size tells how many requests it remembers."""
    shape = network.architecture
    try:
        nodes = WalkNodes(game, 0)
        memory, rest = divmod(shape.features - nodes.observations.shape[1], game.alphabet)
        if memory >= 0 and not rest and shape.outputs == game.alphabet:
            return WalkNodes(game, memory).chain(network)
    except CannotProve:
        pass
    raise InputError(f"The adversary was trained for {game.name} of another size, or other costs.")
