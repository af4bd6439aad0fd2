"""The worst E[ALG]/OPT over all sequences up to a given length, with no additive constant.

Against an oblivious adversary, all sequences are extended together. Two that agree in the belief
over the policy's states, in the work function and in OPT have the same future, so only the one
that has cost the policy more is kept. An adaptive adversary's best strategy for a trial ratio
comes from backward induction, and its own ratio is the next trial (Dinkelbach's method).
"""

import math

import numpy as np
from scipy import sparse

from ...envs.core.costs import Exact
from ...envs.core.game import Game
from ...errors import BudgetExceeded, CannotProve
from ..budget import Budget
from ..evaluation.playing import ratio_of
from ..finding import Finding, Witness
from ..model.automaton import Automaton
from ..model.beliefs import STATES, belief_graph
from ..model.offline import WorkFunctions
from ..model.recency import real_names
from ..rounding import simplest

ENTRY_BYTES, ROW_BYTES = 60, 200
BEAM = 5000
LEVEL_WORK, SYMBOL_WORK, ROW_WORK, ENTRY_WORK = 600, 120, 1.0, 0.05  # Microseconds.
GRACE_SECONDS = 1  # For the narrow beam that finishes once time is up.


def within_horizon(
    machine: Automaton, game: Game, adaptive: bool, horizon: int, budget: Budget
) -> Finding:
    offline = WorkFunctions(game, machine.names)
    watching = adaptive and not machine.deterministic
    if watching:
        ratio, symbols = _against_adaptive(machine, offline, horizon, budget)
        exhaustive, method = True, "backward induction over the policy's states"
    else:
        ratio, symbols, exhaustive = _against_oblivious(machine, offline, horizon, budget)
        method = "every sequence" if exhaustive else "a beam search over sequences"
    if machine.names is not None:
        symbols = real_names(machine.symbols, symbols, [])[0]
    value = simplest(ratio)
    note = None if exhaustive else "No proof, because the sequences are too many for the budget."
    witness = Witness(symbols, adaptive=watching)
    return Finding(value, value if exhaustive else None, witness, method, horizon, note=note)


def _against_oblivious(
    machine: Automaton, offline: WorkFunctions, horizon: int, budget: Budget
) -> tuple[float, list[int], bool]:
    """Extend all sequences together. Of those alike in belief, work function and OPT, one stays."""
    start, cost, matrices = machine.as_floats()
    sign = -1 if offline.game.maximise else 1
    beliefs, state, alg, opt = (
        sparse.csr_array(start[None]),
        np.zeros(1, int),
        np.zeros(1),
        np.zeros(1),
    )
    # Beliefs that agree to 13 digits along two random directions count as equal.
    directions = np.random.default_rng(0).random((len(start), 2))
    origins: list[tuple[np.ndarray, int]] = []
    worst, where, exhaustive = -sign * math.inf, (0, 0), True
    for length in range(1, horizon + 1):
        distinct, which = np.unique(state, return_inverse=True)
        try:
            options = [_options(offline, each, budget) for each in distinct.tolist()]
        except CannotProve:
            if length == 1:
                raise
            exhaustive = False
            break
        increase, after = np.array(options, float)[which].T
        alg, opt = (alg + (beliefs @ cost).T).ravel(), (opt + increase).ravel()
        state, count = after.ravel().astype(int), len(state)
        beliefs = sparse.csr_array(sparse.vstack([beliefs @ matrix for matrix in matrices]))

        work = LEVEL_WORK + SYMBOL_WORK * machine.symbols
        budget.charge(work + ROW_WORK * len(alg) + ENTRY_WORK * beliefs.nnz)

        keys = np.column_stack([(beliefs @ directions).round(13), state, opt.round(11)])
        order = np.lexsort((-sign * alg, *keys.T))
        kept = order[np.r_[True, (np.diff(keys[order], axis=0) != 0).any(axis=1)]]
        ratios = ratio_of(alg[kept], opt[kept])
        best = int(np.argmax(sign * ratios))
        if sign * ratios[best] > sign * worst + 1e-12:
            worst, where = float(ratios[best]), (length, int(kept[best]))
        row_bytes = (
            machine.symbols * (ROW_BYTES + ENTRY_BYTES * beliefs.nnz / len(alg)) + 4 * horizon
        )
        room = int(budget.bytes / row_bytes) if exhaustive else BEAM
        if length < horizon and (len(kept) > room or budget.left < 0):
            promise = sign * (alg[kept] - min(worst, 1e9) * opt[kept])
            width = min(BEAM, max(1, room)) if budget.left > 0 else 8
            kept, exhaustive = kept[np.argsort(-promise, kind="stable")[:width]], False
        origins.append((kept.astype(np.int32), count))
        beliefs, state, alg, opt = beliefs[kept], state[kept], alg[kept], opt[kept]
        budget.progress(f"{len(kept):,} sequences of length {length}")

    (length, row), symbols = where, []
    for level in reversed(range(length)):
        symbol, parent = divmod(row, origins[level][1])
        symbols.append(symbol)
        row = int(origins[level - 1][0][parent]) if level else 0
    return worst, symbols[::-1], exhaustive


def _options(offline: WorkFunctions, state: int, budget: Budget) -> list[tuple[Exact, int]]:
    budget.charge(offline.take_work())
    if budget.left < -GRACE_SECONDS:
        raise BudgetExceeded(f"time ran out after {len(offline.states):,} work functions")
    return [offline.options(state, symbol)[0] for symbol in range(offline.game.alphabet)]


def _against_adaptive(
    machine: Automaton, offline: WorkFunctions, horizon: int, budget: Budget
) -> tuple[float, list[int]]:
    """The worst E[ALG]/E[OPT] of a strategy that sees the state and may end the sequence."""
    graph = belief_graph(machine, offline, STATES, budget, depth=horizon)
    sign = -1 if offline.game.maximise else 1
    step = np.array([graph.alg, graph.opt], float).T
    inner = np.flatnonzero(np.diff(graph.first_edge))
    work = 100 + ENTRY_WORK * graph.successors.nnz
    ratio, symbols = 1.0, [0]
    while True:  # Dinkelbach's method: each round's best strategy has a worse ratio.
        totals, plan = np.zeros((len(graph.nodes), 2)), []
        for left in range(1, horizon + 1):
            budget.spend("positions being solved", len(totals), 8 * horizon, work)
            options = (step + graph.successors @ totals).reshape(len(inner), -1, 2)
            worth = sign * (options[..., 0] - ratio * options[..., 1])
            choice, going = worth.argmax(axis=1), worth.max(axis=1) > 1e-12
            going |= left == horizon  # No sequence is empty.
            totals = np.zeros_like(totals)
            totals[inner[going]] = options[np.arange(len(inner)), choice][going]
            plan.append(np.full(len(totals), -1))
            plan[-1][inner] = np.where(going, choice, -1)
        reached = float(ratio_of(*graph.start @ totals))
        if sign * (reached - ratio) <= 1e-12:
            return ratio, symbols
        ratio, symbols = reached, []
        node = int(np.argmax(np.where(plan[-1] >= 0, graph.start, 0)))
        for choices in reversed(plan):  # The likeliest run.
            if choices[node] < 0:
                break
            symbols.append(int(choices[node]))
            node = int(graph.successors[[graph.first_edge[node] + choices[node]]].argmax())
        if ratio == math.inf:
            return ratio, symbols
