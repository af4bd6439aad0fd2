"""From an adversary or a request source to a Markov chain whose states are all listed."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from ....envs.core.costs import Exact
from ....envs.core.game import Game
from ....envs.core.generators import Recorded
from ....envs.core.request_chain import END, AnyChain, ChainSource, RequestChain, mixed, periodic
from ....envs.core.request_chain import Step as ChainStep
from ....errors import BudgetExceeded, CannotProve
from ....policies.adversary import Adversary
from ....policies.lottery import quantise
from ....policies.validation import is_built_in
from ...budget import Budget
from .probing import probed_chain

STEP_WORK, STEP_BYTES = 12, 400  # Microseconds and bytes.
MAX_RECORDED = 100_000
MAX_BELIEFS, MAX_ENDLESS_BELIEF_BITS = 20_000, 128


class Edge(NamedTuple):
    """A step between numbered nodes, as a certificate has it."""

    weight: int
    request: int | None  # None ends the sequence.
    target: int


Nodes = list[list[Edge]]  # The edges of each node. The walk starts at node 0.
ENDING = [Edge(1, None, 0)]


def chain_of_source(game: Game) -> AnyChain:
    source = game.source
    if isinstance(source, ChainSource):
        return source.chain
    if isinstance(source, Recorded) and source.window is None:
        if source.instances.lengths.sum() > MAX_RECORDED:
            raise CannotProve(f"it has over {MAX_RECORDED:,} recorded requests")
        rows = range(len(source.instances.lengths))
        chains = [periodic(source.instances.sequence(row).tolist(), [END]) for row in rows]
        return mixed(chains, [1] * len(chains))
    raise CannotProve(
        "the probabilities of its requests are not known; name a source, or give an adversary"
    )


def chain_of_adversary(adversary: Adversary, horizon: int | None, budget: Budget) -> AnyChain:
    members, weights = adversary.members()
    chains, shares = [], []
    for member, share in zip(members, quantise(weights[None])[0].tolist(), strict=True):
        if share:
            # A subclass may play otherwise than the chain that it inherits.
            declared = member.chain() if is_built_in(type(member)) else None
            chains.append(declared or probed_chain(member, horizon, budget))
            shares.append(share)
    return mixed(chains, shares)


def listed(chain: AnyChain, depth: int | None, budget: Budget) -> Nodes:
    """The chain's states in the order of discovery. Those first met at `depth` end the sequence."""
    states, depths, numbers = [chain.start], [0], {chain.start: 0}
    nodes, count = [], 0
    for state, time in zip(states, depths, strict=True):
        if time == depth:
            nodes.append(ENDING)
            continue
        weights: dict[tuple[int | None, int], Exact] = defaultdict(int)
        for weight, request, target in chain.steps(state):
            count += 1
            budget.spend("steps of the requests", count, STEP_BYTES, STEP_WORK)
            if weight and request == END:
                weights[None, 0] += weight
            elif weight:
                if numbers.setdefault(target, len(states)) == len(states):
                    states.append(target)
                    depths.append(time + 1)
                weights[request, numbers[target]] += weight
        nodes.append(_edges(weights))
    return nodes


def _edges(weights: dict[tuple[int | None, int], Exact]) -> list[Edge]:
    """Edges with the least whole weights, in an order that depends on nothing else."""
    common = math.lcm(*(weight.denominator for weight in weights.values()))
    divisor = math.gcd(*(int(weight * common) for weight in weights.values()))
    edges = (Edge(int(x * common) // divisor, *way) for way, x in weights.items())
    return sorted(edges, key=lambda edge: (edge.request is None, edge[1:]))


def stored(nodes: Nodes) -> list[list[list[int | None]]]:
    """The nodes as a certificate's `episodes`."""
    return [[list(edge) for edge in edges] for edges in nodes]


def can_end(nodes: Nodes) -> bool:
    return any(edge.request is None for edges in nodes for edge in edges)


def merged(nodes: Nodes, budget: Budget) -> Nodes:
    """The same walk, with one node for all those that have the same future."""
    if all(
        edge.request is None or edge.target > j for j, each in enumerate(nodes) for edge in each
    ):
        kinds, numbers = [0] * len(nodes), {}
        for node in reversed(range(len(nodes))):
            kinds[node] = numbers.setdefault(_future(nodes[node], kinds), len(numbers))
    else:
        kinds, count = [0] * len(nodes), 0
        while count != (count := len(set(kinds))):
            budget.spend("nodes", count, microseconds=STEP_WORK * sum(map(len, nodes)))
            numbers = {}
            futures = [
                (kind, _future(edges, kinds)) for kind, edges in zip(kinds, nodes, strict=True)
            ]
            kinds = [numbers.setdefault(future, len(numbers)) for future in futures]
    examples = dict(zip(kinds, nodes, strict=True))

    def steps(kind: int) -> Iterable[ChainStep]:
        for weight, request, target in examples[kind]:
            yield ChainStep(weight, END if request is None else request, kinds[target])

    return listed(RequestChain(steps, kinds[0]), None, budget)


def _future(edges: list[Edge], kinds: Sequence[int]) -> Hashable:
    weights: dict[tuple[int | None, int], Exact] = defaultdict(int)
    for weight, request, target in edges:
        weights[request, 0 if request is None else kinds[target]] += weight
    return tuple(_edges(weights))


def revealed(nodes: Nodes, horizon: int | None, budget: Budget) -> Nodes | None:
    """The same distribution of sequences, from a walk whose requests tell its node.

    Each new node is a belief: the chance of each old one, given the requests so far. None if there
    are too many beliefs, as there mostly are when they never become certain.
    """
    if all(len({edge.request for edge in edges}) == len(edges) for edges in nodes):
        return nodes
    met = 0

    def steps(belief: tuple[tuple[int, Fraction], ...]) -> Iterable[ChainStep]:
        nonlocal met
        met += 1
        bits = max(chance.denominator.bit_length() for _, chance in belief)
        if met > MAX_BELIEFS or (horizon is None and bits > MAX_ENDLESS_BELIEF_BITS):
            raise BudgetExceeded("the beliefs may never end")
        after: dict[int, dict[int, Fraction]] = defaultdict(lambda: defaultdict(Fraction))
        for node, chance in belief:
            total = sum(edge.weight for edge in nodes[node])
            budget.charge(STEP_WORK * len(nodes[node]) * (1 + bits / 500))
            for weight, request, target in nodes[node]:
                after[END if request is None else request][target] += chance * weight / total
        for request, chances in after.items():
            total = sum(chances.values())
            yield ChainStep(
                total, request, tuple(sorted((j, x / total) for j, x in chances.items()))
            )

    try:
        return listed(RequestChain(steps, ((0, Fraction(1)),)), horizon, budget)
    except BudgetExceeded:
        return None
