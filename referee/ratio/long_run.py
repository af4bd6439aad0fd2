"""The least c with E[ALG] <= c * OPT + constant on all sequences, for a finite machine.

The adversary plays a game on pairs of what it knows of the policy and where the optimum stands.
A cycle of that game forces a ratio, which is a lower bound. A potential shows that no play does
better, which is an upper bound. What the adversary knows decides the method:

- `_against_adaptive`: it sees the policy's state, so the game is a Markov decision process.
- `_by_exact_beliefs`: it knows only a distribution over states, and those are finitely many.
- `_by_grids`: they are not, so it is told a nearby point of a grid. That can only help it, so the
  upper bound holds, and the lower bound comes from cycles that are judged without the help.

Inside this module a *factor* is ALG/OPT for costs, and OPT/ALG when maximising.
"""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from ...envs.core.game import Game
from ...errors import CannotProve
from ..budget import Budget
from ..finding import Finding, Proof, Strategy, Witness
from ..model.automaton import Automaton
from ..model.beliefs import EXACT, STATES, seem_finite
from ..model.offline import Offline, OwnSolution, WorkFunctions
from ..model.policy_iteration import SolvedGrid, solve_fine_grid, solve_grid
from ..model.recency import real_names
from ..witness.cycle_search import MAX_CYCLE, CycleSearch
from ..witness.from_strategy import (
    CLOSE_ENOUGH,
    Attack,
    best_cycle,
    exact_cycle,
    no_attack,
    restart,
    typical_run,
    watching_strategy,
    when_nothing_is_paid,
)
from ..witness.periodic import Expectation, witness_ratio
from .inequalities import ProofFails
from .upper_bound import prove_upper_bound, seconds_to_prove

# A good policy's beliefs lie near simple fractions, so a grid with many divisors loses least.
GRIDS = (4, 12, 36, 72, 144, 360, 720, 2160, 5040)
# With the default memory, this keeps a proof within the stand-alone verifier's limit of steps.
EFFORT_PER_MEGABYTE = 330_000
GRID_WORK, PROOF_WORK = 1.5e-8, 4e-8  # Seconds for a unit of effort: to solve, and to prove.
MAX_EXACT_NODES = 50_000
NODES_PER_STATE = 8
WIDE = 1.02
GRACE_SECONDS = 1  # For checking the last proof, rather than losing it.


@dataclass
class _Play:
    """What a method found: the adversary's best cycle, and the games that may give a proof."""

    attack: Attack
    games: list[SolvedGrid]
    method: str
    watching: bool = False  # Whether the adversary's strategy watches the policy.
    note: str | None = None
    strategy: Strategy | None = None


def long_run(machine: Automaton, game: Game, adaptive: bool, budget: Budget) -> Finding:
    """A witness, and a checked proof if there is one. Raises `CannotProve` if there is neither."""
    offline = _offline_machine(machine, game, budget)
    if adaptive and not machine.deterministic:
        play = _against_adaptive(machine, offline, budget)
    else:
        play = _by_exact_beliefs(machine, offline, budget) or _by_grids(machine, offline, budget)
    if not play.attack.factor and not any(each.outcome.ratio for each in play.games):
        play.attack = when_nothing_is_paid(machine, game)
    witness, witnessed = _witness(play, machine, offline)
    finding = Finding(witnessed, None, witness, play.method, constant=None, note=play.note)
    finding.strategy = play.strategy
    if witnessed < math.inf:
        _add_proof(finding, play, machine, budget)
    if isinstance(finding.witness_ratio, float):
        finding.witness_ratio *= 1 - 1e-12  # Rounding must not carry a lower bound past the truth.
    return _inverted(finding) if game.maximise else finding


def _offline_machine(machine: Automaton, game: Game, budget: Budget) -> Offline:
    work_functions = WorkFunctions(game, machine.names)
    try:
        work_functions.explore(budget.share(0.1))
    except CannotProve:
        return OwnSolution(game, machine.names)
    return work_functions


def _against_adaptive(machine: Automaton, offline: Offline, budget: Budget) -> _Play:
    solved = solve_grid(machine, offline, STATES, budget.share(0.6))
    play = _Play(typical_run(solved), [solved], "policy iteration over the policy's states", True)
    play.strategy = watching_strategy(solved)
    if isinstance(offline, OwnSolution):
        # That adversary must commit to its moves, and could do better in hindsight.
        play.games, play.note = [], "No proof, because the work function takes too many values."
    return play


def _by_exact_beliefs(machine: Automaton, offline: Offline, budget: Budget) -> _Play | None:
    """The adversary's best play on exact beliefs, or None if those are too many."""
    solved = None
    with contextlib.suppress(CannotProve):
        if not machine.deterministic and seem_finite(machine):
            solved = solve_grid(machine, offline, EXACT, budget.share(0.3), MAX_EXACT_NODES)
        elif machine.deterministic and isinstance(offline, WorkFunctions):
            # Work functions suit a policy that follows them. For any other, each of its states
            # meets a great many, and the configurations of one offline solution are far fewer.
            most_nodes = NODES_PER_STATE * max(len(machine.cost), len(offline.states))
            solved = solve_grid(machine, offline, EXACT, budget.share(0.3), most_nodes)
    if solved is None and machine.deterministic:
        own_solution = OwnSolution(offline.game, machine.names)
        solved = solve_grid(machine, own_solution, EXACT, budget.share(0.6))
    if solved is None:
        return None
    return _Play(exact_cycle(solved), [solved], "the worst cycle of the exact belief graph")


def _by_grids(machine: Automaton, offline: Offline, budget: Budget) -> _Play:
    """Tighten the grid until the bounds meet or the budget is spent."""
    expectation = Expectation(machine)
    search = CycleSearch(expectation, offline) if isinstance(offline, WorkFunctions) else None
    play = _Play(no_attack(), [], "the worst periodic sequence found")
    for solved in _finer_and_finer(machine, offline, play, budget):
        play.games.append(solved)
        spare = _beyond_the_proof(play, machine, budget)
        enough = min(each.outcome.ratio for each in play.games) / (1 + CLOSE_ENOUGH)
        found = best_cycle(solved, expectation, spare.share(0.06))
        # The new cycle and the old may lead to different peaks.
        for start in (found, play.attack) if play.attack.factor else (found,):
            if search and max(start.factor, play.attack.factor) < enough:
                share = spare.share(0.04)
                factor, cycle = search.improved(start.prefix, start.cycle, enough, share)
                start = max(start, Attack(factor, start.prefix, cycle), key=lambda a: a.factor)
            if start.factor > play.attack.factor * (1 + 1e-9):
                play.attack = start
        if play.attack.factor >= enough:
            return play
    if search:
        spare = _beyond_the_proof(play, machine, budget)
        play.attack = restart(search, play.attack, play.games, spare.share(0.4))
    return play


def _finer_and_finer(
    machine: Automaton, offline: Offline, play: _Play, budget: Budget
) -> Iterator[SolvedGrid]:
    """Each of `GRIDS` in turn. The first that does not fit gives way to a last, coarser one."""
    solved = solve_grid(machine, offline, STATES, budget.share(0.5))
    yield solved
    for wanted in GRIDS:
        # Starting just under a ratio that is known to be reached saves most iterations.
        known, coarser = float(play.attack.factor) * 0.999, solved.grid
        proving = seconds_to_prove(solved, machine) / solved.effort if solved.effort else PROOF_WORK
        spare = _beyond_the_proof(play, machine, budget)
        grids = {each for each in (wanted, 2 * wanted // 3, wanted // 2) if each > coarser}
        for grid in sorted(grids, reverse=True):
            effort = 0.6 * budget.left / (GRID_WORK + proving)
            effort = min(effort, EFFORT_PER_MEGABYTE * budget.megabytes)
            with contextlib.suppress(CannotProve):
                solved = solve_fine_grid(machine, offline, grid, spare.share(0.5), effort, known)
                break
        if solved.grid != coarser:
            yield solved
        if solved.grid != wanted:
            return


def _beyond_the_proof(play: _Play, machine: Automaton, budget: Budget) -> Budget:
    """What is left if the work of proving the best bound so far is kept back."""
    kept, left = 1.3 * seconds_to_prove(min(play.games, key=_merit), machine), budget.left
    return budget.share(1 - kept / left if left > kept else 0)


def _merit(solved: SolvedGrid) -> float:
    """The lower the better. A far larger proof must gain something in the fourth digit."""
    return solved.outcome.ratio * (1 + 1e-12 * solved.effort)


def _witness(play: _Play, machine: Automaton, offline: Offline) -> tuple[Witness, float | Fraction]:
    """The attack in real requests, and its factor."""
    prefix, cycle, factor = play.attack.prefix, play.attack.cycle, play.attack.factor
    if machine.names is not None:
        prefix, cycle = real_names(machine.symbols, prefix, cycle)
    witness = Witness(prefix, cycle, adaptive=play.watching)
    if isinstance(offline, OwnSolution) and not play.watching and isinstance(factor, float):
        # The solution that the adversary happened to move may not be the optimum on this cycle.
        with contextlib.suppress(CannotProve):
            factor = witness_ratio(machine, offline.game, witness)
            if offline.game.maximise:
                factor = 1 / factor if factor else math.inf
    return witness, factor


def _add_proof(finding: Finding, play: _Play, machine: Automaton, budget: Budget) -> None:
    """From the game with the lowest value whose proof the checker accepts."""
    games = sorted(play.games, key=_merit)
    for solved in games:
        if solved is games[-1]:
            share = budget.share(1, GRACE_SECONDS)
        else:  # A coarser grid is quicker to check, so some of the budget is kept for that.
            share = budget.share(0.85, GRACE_SECONDS / 4)
            if seconds_to_prove(solved, machine) > share.left:
                continue
        try:
            proof, constant = prove_upper_bound(solved, finding.witness_ratio, machine, share)
        except (CannotProve, ProofFails) as reason:
            finding.note = finding.note or f"No proof, because {reason}."
            continue
        finding.proof, finding.proved_ratio = proof, proof.factor
        finding.constant = float(constant * solved.offline.scale.unit)
        finding.note = _compare(finding, proof)
        if proof.grid != EXACT and not play.watching:
            finding.method += f", and beliefs on a grid of {proof.grid}"
        return


def _compare(finding: Finding, proof: Proof) -> str | None:
    """Close a gap that is only rounding, and explain a wide one."""
    witnessed = finding.witness_ratio
    if witnessed > proof.factor * (1 + 1e-7):
        raise CannotProve(
            f"the bounds cross: a witness has {float(witnessed):.9g}, "
            f"but the potentials give {float(proof.factor):.9g}"
        )
    if witnessed >= proof.factor * (1 - 1e-10):
        finding.witness_ratio = proof.factor
    if proof.factor <= witnessed * WIDE:
        return None
    return (
        "The bounds are apart. More seconds may narrow them, unless the worst case rests on "
        f"choices too rare to show in a cycle of {MAX_CYCLE:,} requests."
    )


def _inverted(finding: Finding) -> Finding:
    """From factors to the ratios of a maximising problem, where 0 needs no proof."""
    witnessed, proved = finding.witness_ratio, finding.proved_ratio
    finding.witness_ratio = Fraction(0) if witnessed == math.inf else 1 / witnessed
    finding.proved_ratio = 1 / proved if proved else Fraction(0)
    finding.constant = finding.constant / proved if finding.constant and proved else 0.0
    return finding
