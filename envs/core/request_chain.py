"""Requests that come from a Markov chain: what `solve` needs of a source or an adversary."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any, Generic, NamedTuple, TypeVar

from .costs import Exact
from .requests import RequestBatch
from .streams import Streams

END = -1  # In place of a request: the sequence ends.

StateT = TypeVar("StateT", bound=Hashable)


class Step(NamedTuple):
    """One way on from a state. A state's steps are drawn in proportion to their weights."""

    weight: Exact
    request: int
    target: Any = None  # A state of the chain.


@dataclass(frozen=True)
class RequestChain(Generic[StateT]):
    """A distribution of sequences, each of which is a random walk over states.

    Attributes:
        steps: The steps from a state. They depend on nothing else.
        start: The state before the first request.
    """

    steps: Callable[[StateT], Iterable[Step]]
    start: StateT


AnyChain = RequestChain[Any]  # For a reader who only hands a chain's states back to it.


@dataclass(frozen=True)
class ChainSource:
    """A request generator, with the chain that has the same distribution."""

    draw: Callable[[Streams], RequestBatch]
    chain: AnyChain

    def __call__(self, streams: Streams) -> RequestBatch:
        return self.draw(streams)


def scaled(steps: Sequence[Step], total: Exact) -> list[Step]:
    """The steps that can be taken, with weights that add up to `total`."""
    factor = Fraction(total) / sum(step.weight for step in steps)
    return [step._replace(weight=step.weight * factor) for step in steps if step.weight * factor]


def mixed(chains: Sequence[AnyChain], weights: Sequence[Exact]) -> AnyChain:
    """The chain that draws one of these with its first step, and then follows that one."""

    def own_steps(member: int, state: Hashable, total: Exact) -> list[Step]:
        steps = scaled(list(chains[member].steps(state)), total)
        return [step._replace(target=(member, step.target)) for step in steps]

    def steps(state: tuple[int, Hashable] | None) -> list[Step]:
        if state is not None:
            return own_steps(*state, total=1)
        firsts = (own_steps(j, each.start, weights[j]) for j, each in enumerate(chains))
        return [step for own in firsts for step in own]

    return RequestChain(steps, None) if len(chains) > 1 else chains[0]


def periodic(prefix: Sequence[int], cycle: Sequence[int]) -> AnyChain:
    """A prefix, and then a cycle for ever. With the cycle `[END]`, the prefix is all."""
    return RequestChain(partial(_periodic_steps, prefix, cycle), 0)


def _periodic_steps(prefix: Sequence[int], cycle: Sequence[int], place: int) -> list[Step]:
    if place < len(prefix):
        return [Step(1, int(prefix[place]), place + 1)]
    turn = place - len(prefix)
    return [Step(1, int(cycle[turn]), len(prefix) + (turn + 1) % len(cycle))]


def independent(count: int) -> AnyChain:
    """Independent requests from 0 to `count` - 1, all equally likely."""
    return RequestChain(partial(_uniform_steps, count), None)


def _uniform_steps(count: int, state: None) -> list[Step]:
    return [Step(1, request) for request in range(count)]
