"""The best reply in a task system, as a policy that can be played and certified."""

from typing import NamedTuple

from ...certificate.verify import Place
from ..exact_rules import ExactRules, Lead, LedPolicy
from .episodes import EpisodeReply
from .listing import Nodes
from .long_run import LongRunReply


class Memory(NamedTuple):
    time: int  # It stays 0 in the long run.
    node: int | None  # The adversary's, or None after a request that the adversary never makes.
    place: Place


class ReplyPolicy(LedPolicy[Memory]):
    """Tells the adversary's node from the requests, and takes the move that is best from there.

    Once the requests leave the adversary's walk, it takes the cheapest move.
    """

    def __init__(self, rules: ExactRules, nodes: Nodes, reply: LongRunReply | EpisodeReply) -> None:
        super().__init__(rules)
        self._targets = [{edge.request: edge.target for edge in edges} for edges in nodes]
        self._reply = reply

    def first_memory(self) -> Memory:
        return Memory(0, 0, self.rules.problem.start)

    def leads(self, memory: Memory, request: int) -> list[Lead[Memory]]:
        moves = self.rules.problem.moves(memory.place, request)
        node = None if memory.node is None else self._targets[memory.node].get(request)
        time = memory.time + isinstance(self._reply, EpisodeReply)
        totals = {
            to: cost + later
            for to, cost in moves.items()
            if node is not None and (later := self._reply.cost_to_go(time, node, to)) is not None
        }
        if len(totals) < len(moves):
            time, node, totals = 0, None, moves
        to = min(totals, key=totals.__getitem__)
        return [Lead(1, to, Memory(time, node, to))]
