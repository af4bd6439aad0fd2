"""Writes a plan as a certificate's machine, with the potentials that prove its ratio.

A machine knows no symmetry but recency, so each node appears once for each naming of the points.
It also has one denominator for all its probabilities, and the least common multiple of a plan's
shares can have thousands of digits. Each share is then cut into pieces, one for each of its digits
in base 64, and every piece is a state. Such pieces have a small common multiple.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from ....envs.core.task_system import Configuration
from ...budget import Budget
from ...certificate.document import written
from .best_algorithm import Plan
from .state_space import Names, StateSpace, Work, inverse

BASE = 64
MAX_UNCUT = 10**40  # The greatest common denominator that is used without cutting shares.
# Microseconds to write and to verify one state's answer to one request, and one move in it.
ROW_WORK, MOVE_WORK = 20, 6

Piece = tuple[Configuration, int]  # A configuration, with some of its share.


class Copy(NamedTuple):
    """A node of the plan, under one naming of the requests."""

    node: int
    real: Names  # The real request that each of the node's names stands for.
    work: Work  # The work function in real names, as the verifier will work it out.


def machine_and_proof(space: StateSpace, plan: Plan, budget: Budget) -> dict[str, Any]:
    pieces = _pieces(plan)
    transfers = {edge: _transfer(plan, pieces, *edge) for edge in plan.moves}
    total = math.lcm(
        *{
            size // math.gcd(size, *row.values())
            for (node, _), rows in transfers.items()
            for (_, size), row in zip(pieces[node], rows, strict=True)
        }
    )
    copies = [Copy(0, space.identity, space.works[0])]
    first_state, count = {copies[0]: 0}, len(pieces[0])
    configurations, moves, nodes, works = [], [], [], {}
    for node, real, work in copies:
        rows: list[list[Any]] = [[] for _ in pieces[node]]
        for real_request, request in enumerate(inverse(real)):
            edge = plan.graph.edges[node][request]
            later = real if space.by_recency else tuple(real[name] for name in inverse(edge.names))
            position = plan.graph.positions[edge.target]
            copy = Copy(edge.target, later, space.real_work(work, real_request, position, later))
            if copy not in first_state:
                first_state[copy] = count
                copies.append(copy)
                count += len(pieces[edge.target])
            offset, transfer = first_state[copy], transfers.get((node, request))
            for i, (_, size) in enumerate(pieces[node]):
                parts = transfer[i].items() if transfer else [(i, size)]
                rows[i].append([[offset + j, part * total // size] for j, part in parts])
                budget.charge(ROW_WORK + MOVE_WORK * len(parts))
        divisor = math.gcd(*(size for _, size in pieces[node]))
        belief = [[len(moves) + i, size // divisor] for i, (_, size) in enumerate(pieces[node])]
        nodes.append([belief, works.setdefault(work, len(works))])
        configurations += [list(space.renamed(at, real)) for at, _ in pieces[node]]
        moves += rows
    unit = space.offline.scale.unit
    potentials = [plan.potentials[copy.node] * unit for copy in copies]
    denominator = math.lcm(*{each.denominator for each in potentials})
    machine = {
        "total": total,
        "by_recency": space.by_recency,
        "start": [[0, total]],
        "configurations": configurations,
        "moves": moves,
    }
    proof = {
        "factor": written(plan.ratio),
        "grid": 0,
        "offline": "work function",
        "offline_states": [[[list(at), written(x * unit)] for at, x in work] for work in works],
        "nodes": nodes,
        "potentials": [int(each * denominator) for each in potentials],
        "unit": denominator,
    }
    return {"machine": machine, "proof": proof}


def _pieces(plan: Plan) -> list[list[Piece]]:
    """Each node's states. The start is never cut, and needs no cutting: its share is the total."""
    uncut = [list(shares.items()) for shares in plan.shares]
    common = 1
    for (node, _), moves in plan.moves.items():
        for at, flows in moves.items():
            common = math.lcm(common, plan.shares[node][at] // math.gcd(*flows.values()))
            if common > MAX_UNCUT:
                return [
                    [(at, part) for at, share in row for part in _digits(share)] if row[1:] else row
                    for row in uncut
                ]
    return uncut


def _digits(share: int) -> Iterator[int]:
    power = 1
    while share:
        share, digit = divmod(share, BASE)
        if digit:
            yield digit * power
        power *= BASE


def _transfer(
    plan: Plan, pieces: list[list[Piece]], node: int, request: int
) -> list[dict[int, int]]:
    """How much of each piece goes to each of the next node's pieces. They are filled in order."""
    after = pieces[plan.graph.edges[node][request].target]
    room, open_pieces = [size for _, size in after], defaultdict(list)
    for j, (to, _) in reversed(list(enumerate(after))):
        open_pieces[to].append(j)
    waiting = {at: dict(flows) for at, flows in plan.moves[node, request].items()}
    rows = []
    for at, left in pieces[node]:
        rows.append({})
        for to, flow in waiting[at].items():
            while left and flow:
                j = open_pieces[to][-1]
                rows[-1][j] = part = min(left, flow, room[j])
                left, flow, room[j] = left - part, flow - part, room[j] - part
                if not room[j]:
                    open_pieces[to].pop()
            waiting[at][to] = flow
    return rows
