"""Where nothing can be enumerated: look for a bad sequence by local search.

It starts from the textbook adversaries and random cycles, and breeds from the worst. Whatever it
finds is a lower bound, and says nothing of how much worse a policy may be.
"""

import math
import random

from ...envs.core.batch import bytes_per_row
from ...envs.core.game import Game
from ...envs.core.protocols import RandomOrder, replay_parameters
from ...errors import InputError
from ...policies.policy import Policy
from ...policies.validation import is_built_in
from ..budget import Budget
from ..evaluation.playing import ratio_of
from ..finding import Finding, Witness
from ..model.state_graph import state_grows
from ..model.units import cost_scale_of
from .candidates import LONGEST, Breeder, Candidate, span_of
from .ranking import RETRIAL_FACTOR, SLACK, Ranking
from .sampling import (
    FIRST_REPEATS,
    may_repeat,
    measure,
    must_be_sampled,
    repeating_ratio,
    sample,
    stepping_work,
    work_of,
)
from .textbook import textbook

CANDIDATES, LONG_RUN_CANDIDATES = 3200, 10_000  # The most that are tried.
GENERATION, SURVIVORS, FINALISTS = 32, 8, 4
PATIENCE = 3200  # Candidates in a row that may leave the lead as it is.
NEWCOMERS = 0.15  # The share of a generation that is not bred from the survivors.
MAX_LENGTH = 4000  # Within a horizon, and where the optimum slows down as a sequence grows.
COPIES_OF_STATE = 4  # An episode, a key that is made from its state, and a replay's tables.
SPARE_BYTES = 2**20  # Even the least budget leaves a small game its search.
LONGEST_TRIAL, WANTED_TRIALS = 2000, 2000
# A figure for all time says more than one with a horizon, so it may be this much lower.
WORTH_OF_REPEATING = 1.05
PROMISING = 0.9  # Of the best loop's ratio: a candidate whose trial fell short is not followed.


def search(
    policy: Policy,
    horizon: int | None,
    budget: Budget,
    seed: int = 0,
    candidates: int | None = None,
) -> Finding:
    """The worst sequence found. The finding has a horizon unless its witness provably repeats."""
    game = policy.game
    if game.shortest > MAX_LENGTH:
        raise InputError(
            f"No proof fits the budget, and instances of {game.shortest:,} requests are too long "
            "to search. Allow more seconds or megabytes."
        )
    if (needed := COPIES_OF_STATE * bytes_per_row(game, 1)) > max(budget.bytes, SPARE_BYTES):
        raise InputError(
            f"No proof fits the budget, and a search in so large a game needs about "
            f"{needed / 2**20:,.0f} MB. Allow more megabytes."
        )
    # A user's problem may not have costs that add up, and then it has no long run.
    long_run, rng = horizon is None and is_built_in(type(game)), random.Random(seed)
    lengths = _trial_lengths(policy, budget) if long_run else _lengths(game, horizon)
    most = candidates or (LONG_RUN_CANDIDATES if long_run else CANDIDATES)
    ranking = Ranking(policy, long_run, budget.share(0.65), rng)
    openings = textbook(policy, lengths[-1], budget, rng)
    _evolve(ranking, openings, Breeder(game, lengths, lengths[-1], rng), most)

    method, finalists = f"a search of {len(ranking):,} sequences", ranking.finalists(FINALISTS)
    if not long_run:
        worst = _worst_of(policy, finalists + openings, budget, rng)
        return _finite(policy, worst, horizon or lengths[-1], method, budget, seed)

    endless = _endless(ranking, openings, method, budget.share(0.7))
    if endless and endless.witness_ratio == math.inf:
        return endless
    length = _final_length(policy, lengths[-1], budget)
    if length > lengths[-1]:
        openings = textbook(policy, length, budget, rng)
    finalists = [each._replace(length=length) for each in finalists]
    worst = _worst_of(policy, finalists + openings, budget, rng, SLACK)
    finite = _finite(policy, worst, length, method, budget, seed)
    if endless and endless.witness_ratio * WORTH_OF_REPEATING >= finite.witness_ratio:
        return endless
    return finite


def _lengths(game: Game, horizon: int | None) -> range:
    longest = min(horizon or max(200, 20 * game.alphabet), MAX_LENGTH)
    if isinstance(game, RandomOrder):
        longest = min(longest, game.length)
    return range(game.shortest if horizon else longest, longest + 1)


def _trial_lengths(policy: Policy, budget: Budget) -> range:
    """One length for a first trial: a dozen phases, or more if very many trials still fit."""
    shortest = min(12 * span_of(policy.game), MAX_LENGTH)
    longest = MAX_LENGTH // RETRIAL_FACTOR if state_grows(policy.game) else LONGEST_TRIAL
    length = max(shortest, longest)
    while length > shortest:
        generations = budget.left * 1e6 / work_of(policy, length, GENERATION)
        if generations * GENERATION >= WANTED_TRIALS:
            break
        length = max(shortest, length * 3 // 4)
    return range(length, length + 1)


def _final_length(policy: Policy, shortest: int, budget: Budget) -> int:
    """The witness's length: the most that can be afforded, so that the start counts little."""
    length = MAX_LENGTH if state_grows(policy.game) else LONGEST
    plays = 3 * FINALISTS  # With the textbook adversaries, and one more for the witness.
    if must_be_sampled(policy):
        plays += 2 * FIRST_REPEATS
    while length > shortest:
        work = 3 * work_of(policy, length, plays // 3) + stepping_work(policy, length)
        if work <= budget.left * 1e6:
            break
        length = max(shortest, length * 3 // 4)
    return length


def _evolve(ranking: Ranking, openings: list[Candidate], breeder: Breeder, most: int) -> None:
    budget, rng, allowed = ranking.budget, breeder.rng, ranking.budget.left
    ranking.add(list(dict.fromkeys(openings)))
    record, until = None, most
    room = max(budget.bytes / 4, SPARE_BYTES)
    while len(ranking) < until and budget.left > 0 and ranking.bytes < room:
        # A generation is as large as the budget allows, at the price seen so far.
        affordable = len(ranking) * budget.left / max(allowed - budget.left, 1e-9)
        size = int(max(1, min(GENERATION, affordable, until - len(ranking))))
        survivors, new = ranking.leaders(SURVIVORS), {}
        for _ in range(8 * size):
            if len(ranking) < 3 * GENERATION or rng.random() < NEWCOMERS:
                candidate = breeder.newcomer()
            else:
                candidate = breeder.child(rng.choice(survivors), rng.choice(survivors))
            if candidate not in ranking:
                new[candidate] = None
            if len(new) == size:
                break
        if not new:
            break
        ranking.add(list(new))
        ranking.retry(max(1, size * SURVIVORS // GENERATION))
        worst = ranking.ratio(ranking.finalists(1)[0])
        if worst != record:
            record, until = worst, min(most, len(ranking) + PATIENCE)
        budget.progress(f"{len(ranking):,} sequences tried, the worst at about {worst:.3f}")


def _endless(
    ranking: Ranking, openings: list[Candidate], method: str, budget: Budget
) -> Finding | None:
    """The greatest long-run ratio among the candidates that provably fall into a loop."""
    if not may_repeat(ranking.policy):
        return None
    best, finalists = None, ranking.finalists(FINALISTS)
    # A textbook adversary goes first, since its loop is usually short.
    first = max(openings, key=ranking.ratio)
    for candidate in dict.fromkeys([first, *finalists, *openings]):
        if best and (budget.left <= 0 or best.witness_ratio == math.inf):
            break
        witness = candidate.endless()
        if witness is None or (best and ranking.ratio(candidate) < PROMISING * best.witness_ratio):
            continue
        ratio = repeating_ratio(ranking.policy, witness, budget.share(0.5))
        if ratio is not None and (best is None or ratio > best.witness_ratio):
            best = Finding(ratio, None, witness, method)
    return best


def _worst_of(
    policy: Policy, candidates: list[Candidate], budget: Budget, rng: random.Random, slack: int = 0
) -> Candidate:
    """The last round, in which each candidate is played just as it would be reported.

    What is reported is an interval's cautious end, so a candidate's noise counts against it. A few
    plays can hide the noise of a candidate with a tiny OPT, so that gets `slack` units more.
    """
    if budget.timed_out:
        return candidates[0]
    candidates = list(dict.fromkeys(candidates))
    game, repeats = policy.game, 1
    if must_be_sampled(policy):
        once = work_of(policy, max(each.length for each in candidates), len(candidates))
        repeats = int(min(max(3, 0.3 * budget.left * 1e6 / once), 8 * FIRST_REPEATS))
    sequences = [each.requests(game) for each in candidates]
    alg, opt = sample(policy, sequences, repeats, rng.getrandbits(62), budget)
    error = alg.std(axis=1) / math.sqrt(max(1, repeats - 1))
    cautious = alg.mean(axis=1) + 2 * (error if game.maximise else -error)
    if repeats > 1 and not game.maximise:
        opt = opt + slack * float(cost_scale_of(game).unit)
    ratios = ratio_of(cautious, opt.mean(axis=1)).round(10)
    return candidates[ratios.argmin() if game.maximise else ratios.argmax()]


def _finite(
    policy: Policy, worst: Candidate, horizon: int, method: str, budget: Budget, seed: int
) -> Finding:
    game = policy.game
    requests = game.validate_requests(worst.requests(game)).tolist()
    witness = Witness(requests, parameters=replay_parameters(game))
    # Fresh coins, since the search has picked a sequence on which the old ones fell badly.
    ratio, interval = measure(policy, witness, seed + 1, budget)
    if interval is not None:  # The cautious end.
        ratio = interval[1] if game.maximise else interval[0]
    return Finding(ratio, None, witness, method, horizon, measured=interval)
