"""The softmax adversary for the long-run ratio of a task system.

There are too many sequences to list, so it keeps a pool of lassos: a prefix, and a cycle that
repeats for ever. The pool starts with the short cycles. Every few updates it keeps those on which
the policy has lately done worst, and adds mutations of them and the finds of a beam search. It may
miss the worst case, which is why only the referee's figures are reported as bounds.
"""

import itertools
import random
from collections.abc import Sequence

import numpy as np
import torch
from scipy.special import softmax

from ....envs.core.game import Game
from ....envs.core.protocols import is_symmetric
from ....envs.core.task_system import CoveringSystem
from ....errors import CannotProve
from ....referee.budget import Budget
from ....referee.finding import Witness
from ....referee.model.offline import WorkFunctions
from ....referee.model.recency import real_names, recency_lasso
from ....referee.model.state_graph import StateGraph
from ....referee.witness.candidates import Breeder, Candidate, shortest_period
from ...network import thresholded
from ...run_folder import PeriodicSequence
from .beam import promising_lassos
from .cycle_costs import SKIP, Lasso, ratios_and_gradient, tabulate, unroll
from .positions import explore_positions
from .softmax_adversary import expected_ratio

MAX_BRANCHES = 300_000
POOL_SIZE, LONGEST_CYCLE, KEPT_SEQUENCES = 256, 120, 24
UPDATES_PER_GENERATION, UPDATES_PER_SEARCH = 4, 12
FOUND_CYCLES, WITNESS_PIECES = 48, 8
# For each doubling of a cycle. Long ones that string short ones together must not crowd those out.
LENGTH_PENALTY = 5e-3
FITNESS_DECAY = 2e-4  # For each update.
NEGLIGIBLE_WEIGHT = 1e-3  # As a share of the largest. Such lassos are left out of the gradient.
THRESHOLDS, HARMLESS = (0.03, 0.01, 0.003, 0.001), 1.002


class SoftmaxOverCycles:
    """A `SoftmaxAdversary` over an evolving pool of lassos."""

    def __init__(self, game: Game, seed: int) -> None:
        if game.horizon:
            raise CannotProve("its instances end by themselves")
        graph = StateGraph(game, observed=True, symmetric=is_symmetric(game))
        offline = WorkFunctions(game, graph.names)
        kinds = explore_positions(graph, MAX_BRANCHES)
        offline.explore(Budget())
        self.tables, self.observations = tabulate(graph, kinds, offline)
        if not len(self.observations):
            raise CannotProve("the algorithm never has a choice")
        self._alphabet, self._by_recency = game.alphabet, graph.names is not None
        self._repeats_are_free = isinstance(game.task_system, CoveringSystem)
        self._rng, self._updates = random.Random(seed), 0
        self._breeder = Breeder(game, range(1, 2), 2 * LONGEST_CYCLE, self._rng)
        self._successors = self.tables.opt_after.tolist()
        self._paths = _shortest_paths(self._successors)
        self._expected_ratio = 1.0
        self._weights: dict[Lasso, float] = {}
        short = (itertools.product(range(game.alphabet), repeat=length) for length in range(1, 7))
        cycles = itertools.islice(itertools.chain.from_iterable(short), 20 * POOL_SIZE)
        self._set_pool({self._canonical(((), cycle)): -np.inf for cycle in cycles})

    def _set_pool(self, fitness: dict[Lasso, float]) -> None:
        """A lasso's fitness is how close it has lately come to being the worst, so at most 0."""
        self._fitness = fitness
        self._unrolled = unroll(self.tables, list(fitness))

    def loss(self, probs: torch.Tensor, sharpness: float) -> torch.Tensor:
        self._updates += 1
        policy = probs.detach().numpy()
        if self._updates % UPDATES_PER_SEARCH == 0:
            rng = np.random.default_rng(self._rng.getrandbits(32))
            found = promising_lassos(self.tables, policy, self._expected_ratio, rng)
            self._next_generation(self._rng.sample(found, min(FOUND_CYCLES, len(found))))
        elif self._updates % UPDATES_PER_GENERATION == 0:
            self._next_generation()
        lassos = list(self._fitness)
        ratios, _ = ratios_and_gradient(self.tables, policy, self._unrolled, np.zeros(len(lassos)))

        lengths = np.array([len(cycle) for _, cycle in lassos])
        now = ratios - ratios.max() - LENGTH_PENALTY * np.log2(lengths)
        before = np.fromiter(self._fitness.values(), float) - FITNESS_DECAY
        self._fitness = dict(zip(lassos, np.maximum(now, before).tolist(), strict=True))

        weights = softmax(sharpness * ratios)
        self._weights = dict(zip(lassos, weights.tolist(), strict=True))
        self._expected_ratio = float(weights @ ratios)
        weights[weights < NEGLIGIBLE_WEIGHT * weights.max()] = SKIP
        _, gradient = ratios_and_gradient(self.tables, policy, self._unrolled, weights)
        return (probs * torch.from_numpy(gradient)).sum()

    def harmless_threshold(self, probs: np.ndarray) -> float:
        def worst(policy: np.ndarray) -> float:
            no_weights = np.zeros(len(self._fitness))
            return ratios_and_gradient(self.tables, policy, self._unrolled, no_weights)[0].max()

        allowed = HARMLESS * worst(probs)
        return next((each for each in THRESHOLDS if worst(thresholded(probs, each)) <= allowed), 0)

    def _next_generation(self, newcomers: Sequence[Lasso] = ()) -> None:
        survivors = sorted(self._fitness, key=lambda lasso: -self._fitness[lasso])[:POOL_SIZE]
        by_rank = [1 / (8 + rank) for rank in range(len(survivors))]
        parents = self._rng.choices(survivors, by_rank, k=POOL_SIZE // 4)
        children = [self._child(parent, self._rng.choice(survivors)) for parent in parents]
        lassos = [*survivors, *children, *map(self._canonical, newcomers)]
        self._set_pool({lasso: self._fitness.get(lasso, -np.inf) for lasso in lassos})

    def _child(self, parent: Lasso, other: Lasso) -> Lasso:
        child = self._breeder.child(
            *(Candidate(*lasso, 1, self._by_recency) for lasso in (parent, other))
        )
        return self._canonical((child.prefix, child.cycle))

    def _canonical(self, lasso: Lasso) -> Lasso:
        """One form for lassos that cost the same, so that the pool holds no duplicates.

        The prefix decides which of its periods the work function falls into. It becomes a
        shortest way into that period.
        """
        prefix, cycle = lasso
        if self._repeats_are_free and self._by_recency:  # Request 0 repeats the latest.
            cycle = tuple(symbol for symbol in cycle if symbol != 0)
        elif self._repeats_are_free:
            cycle = tuple(symbol for j, symbol in enumerate(cycle) if symbol != cycle[j - 1])
        cycle = shortest_period(cycle[:LONGEST_CYCLE] or (0,))
        first = min(range(len(cycle)), key=lambda j: cycle[j:] + cycle[:j])
        state, seen = self._work_function_after(0, prefix + cycle[:first]), set()
        cycle = cycle[first:] + cycle[:first]
        while state not in seen:
            seen.add(state)
            state = self._work_function_after(state, cycle)
        return self._paths[state], cycle

    def _work_function_after(self, state: int, symbols: tuple[int, ...]) -> int:
        for symbol in symbols:
            state = self._successors[state][symbol]
        return state

    def sequences(self) -> list[PeriodicSequence]:
        heaviest = sorted(self._weights, key=lambda lasso: -self._weights[lasso])[:KEPT_SEQUENCES]
        sequences = []
        for lasso in heaviest:
            prefix, cycle = real_names(self._alphabet, *lasso) if self._by_recency else lasso
            sequences.append(
                PeriodicSequence(
                    prefix=list(prefix), cycle=list(cycle), length=None, weight=self._weights[lasso]
                )
            )
        return sequences

    def payoff(self, probs: np.ndarray, sequences: Sequence[PeriodicSequence]) -> float:
        lassos = [self._lasso_of(each["prefix"], each["cycle"]) for each in sequences]
        unrolled = unroll(self.tables, lassos)
        ratios, _ = ratios_and_gradient(self.tables, probs, unrolled, np.zeros(len(lassos)))
        return expected_ratio(ratios, sequences)

    def add_witness(self, witness: Witness) -> None:
        """Add the referee's witness to the pool, in overlapping pieces if it is too long."""
        prefix, cycle = self._lasso_of(witness.prefix, witness.cycle)
        for start in range(0, len(cycle), LONGEST_CYCLE // 2)[:WITNESS_PIECES]:
            piece = prefix + cycle[:start], cycle[start:] + cycle[:start]
            self._fitness[self._canonical(piece)] = 0.0
        self._next_generation()

    def _lasso_of(self, prefix: list[int], cycle: list[int]) -> Lasso:
        """Real requests, as the state graph names them."""
        if not self._by_recency:
            return tuple(prefix), tuple(cycle)
        _, names = recency_lasso(self._alphabet, prefix, cycle)
        # Where requests are alike, a prefix is soon forgotten.
        return (), shortest_period(tuple(names))

    def state(self) -> dict[str, np.ndarray]:
        parts = [part for lasso in self._fitness for part in lasso]
        return {
            "pool.symbols": np.array([symbol for part in parts for symbol in part], np.int16),
            "pool.ends": np.cumsum([len(part) for part in parts]),
            "pool.standing": np.array(list(self._fitness.values())),
        }

    def restore(self, state: dict[str, np.ndarray]) -> None:
        arrays = np.split(state["pool.symbols"], state["pool.ends"][:-1])
        parts = [tuple(array.tolist()) for array in arrays]
        lassos = zip(parts[::2], parts[1::2], strict=True)
        self._set_pool(dict(zip(lassos, state["pool.standing"].tolist(), strict=True)))


def _shortest_paths(successors: list[list[int]]) -> list[tuple[int, ...]]:
    """Symbols that lead to each work function. They were numbered breadth first."""
    paths: dict[int, tuple[int, ...]] = {0: ()}
    for state, row in enumerate(successors):
        for symbol, after in enumerate(row):
            paths.setdefault(after, (*paths[state], symbol))
    return [paths[state] for state in range(len(successors))]
