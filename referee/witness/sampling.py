"""What a given sequence forces on a policy, found by playing it."""

import math
from fractions import Fraction

import numpy as np

from ...envs.core.batch import Batch, bytes_per_row, tracking
from ...envs.core.game import Game
from ...envs.core.protocols import RandomOrder, replay_parameters
from ...envs.core.requests import RequestBatch
from ...envs.core.rules import ALG, OPT
from ...envs.core.streams import derive
from ...policies.policy import Policy, Rule
from ...policies.validation import is_built_in
from ..budget import Budget
from ..evaluation.intervals import ratio_interval
from ..evaluation.playing import optima, play, ratio_of
from ..finding import Witness
from ..model.state_graph import packed, state_grows
from ..model.units import cost_scale_of

FIRST_REPEATS, FINAL_REPEATS, FINAL_REQUESTS = 8, 1000, 4_000_000
MAX_STEPS_TO_REPEAT = 100_000
BATCH_SHARE = 1 / 4  # Of the memory budget, for the episodes that are played side by side.
# Microseconds: for a request, by how the policy is played, and then for the work around that.
REPLAY_WORK, RULE_WORK, USERS_WORK, SLOW_WORK, SINGLE_STEP_WORK = 0.1, 8, 15, 2000, 30
EPISODE_WORK, CALL_WORK, BATCH_STEP_WORK = 40, 500, 60
# What a large game adds: to a step for each 1,000 features, and to a state's key for each 10 kB.
LARGE_STEP_WORK, LARGE_STATE_WORK = 3, 30


def must_be_sampled(policy: Policy) -> bool:
    """One run settles nothing if chance orders the requests, or users' code may flip coins."""
    return policy.randomised or bool(policy.users_code) or isinstance(policy.game, RandomOrder)


def sample(
    policy: Policy, sequences: list[np.ndarray], repeats: int, seed: int, budget: Budget
) -> tuple[np.ndarray, np.ndarray]:
    """ALG and OPT for each sequence and repeat, with the same coins for every sequence."""
    instances, shape = RequestBatch.of(sequences), (len(sequences), repeats)
    seeds = np.tile(derive(seed, np.arange(repeats)), len(sequences))
    shown, rows = instances, np.repeat(np.arange(len(sequences)), repeats)
    if replay_parameters(policy.game).get("shuffle"):
        shuffle = np.random.default_rng(seed).permutation
        shown = RequestBatch.of([shuffle(sequences[row]) for row in rows])
        rows = np.arange(len(rows))
    room = BATCH_SHARE * budget.bytes
    played = play(policy, shown, rows, seeds, room=room)
    budget.charge(_work(policy, instances.lengths, repeats))
    alg = played.alg.reshape(shape)
    if played.opt is not None:
        return alg, played.opt.reshape(shape)
    opt, proved = optima(policy.game, instances, room)
    if not proved:  # An optimum that is only bounded from below would overstate the ratio.
        opt = alg.mean(axis=1)
    return alg, np.repeat(opt, repeats).reshape(shape)


def work_of(policy: Policy, length: int, sequences: int) -> float:
    """The microseconds that `sample` charges for playing so many sequences once."""
    return _work(policy, np.full(sequences, length), 1)


def stepping_work(policy: Policy, length: int) -> float:
    """The microseconds for a sequence whose requests are made one at a time."""
    game = policy.game
    each = 2 * SINGLE_STEP_WORK + game.alphabet / 1000 + game.observation_size / 100
    if policy.slow:
        each += SLOW_WORK
    return length * each + _optimum_work(game, np.array([length]))


def _optimum_work(game: Game, lengths: np.ndarray) -> float:
    size, requests = 1 + game.observation_size / 100, float(lengths.sum())
    if (work := game.optimum_work(lengths)) is not None:
        return work
    is_quick = game.rules.compile and not state_grows(game)
    return (0.1 if is_quick else 20) * size * requests


def _work(policy: Policy, lengths: np.ndarray, repeats: int) -> float:
    game, requests = policy.game, float(lengths.sum())
    size = 1 + game.observation_size / 100
    work = CALL_WORK + _optimum_work(game, lengths) + EPISODE_WORK * len(lengths) * repeats
    if policy.slow:
        each = SLOW_WORK
    elif policy.users_code:
        each = USERS_WORK + size
    elif policy.replay(np.zeros(1, game.request_type), 0) is not None:
        each = REPLAY_WORK
    else:
        each, work = RULE_WORK * size, work + BATCH_STEP_WORK * lengths.max()
    return work + each * requests * repeats


def measure(
    policy: Policy, witness: Witness, seed: int, budget: Budget
) -> tuple[float, tuple[float, float] | None]:
    """The ratio on a finite witness; if the policy must be sampled, its mean and interval."""
    sequence, before = [policy.game.validate_requests(witness.prefix)], budget.left
    repeats = FIRST_REPEATS if must_be_sampled(policy) else 1
    alg, opt = (row[0] for row in sample(policy, sequence, repeats, seed, budget))
    most = min(FINAL_REPEATS, FINAL_REQUESTS // len(witness.prefix))
    while repeats > 1 and len(alg) < most:
        affordable = len(alg) * budget.left / max(before - budget.left, 1e-9)
        if (more := int(min(len(alg), most - len(alg), affordable))) < 1:
            break
        more_alg, more_opt = sample(policy, sequence, more, seed + len(alg), budget)
        alg, opt = np.append(alg, more_alg), np.append(opt, more_opt)
    return float(ratio_of(alg.mean(), opt.mean())), ratio_interval(alg, opt, policy.game.maximise)


def may_repeat(policy: Policy) -> bool:
    """Whether a state of the game and the policy, if it comes back, has the same future."""
    game = tracking(policy.game, observation=policy.observes, optimum=True)
    if must_be_sampled(policy) or not isinstance(policy, Rule) or not is_built_in(type(game)):
        return False
    return not (state_grows(game) or game.unprovable or game.horizon)


def repeating_ratio(policy: Policy, witness: Witness, budget: Budget) -> Fraction | float | None:
    """The long-run ratio of a deterministic baseline, if it and the optimum fall into a loop."""
    if not isinstance(policy, Rule) or not may_repeat(policy) or not witness.cycle:
        return None
    game = tracking(policy.game, observation=policy.observes, optimum=True)
    batch, player, scale = Batch(game, 1), policy.clone(), cost_scale_of(game)
    batch.start(batch.rows)
    player.reset(0)
    seen: dict[tuple[bytes, object], np.ndarray] = {}
    requests, state_bytes = witness.prefix, bytes_per_row(game, 1)
    step_work = SINGLE_STEP_WORK + LARGE_STEP_WORK * (game.observation_size // 1000)
    pass_work = 3 * SINGLE_STEP_WORK + LARGE_STATE_WORK * (state_bytes // 10_000)
    while batch.episode.served[0] < MAX_STEPS_TO_REPEAT and budget.left > 0:
        for request in requests:
            if budget.clock_left < 0:
                return None
            batch.show(batch.rows, np.array([request], game.request_type))
            action = player.respond(batch.episode.observation[0], batch.info(0))
            batch.serve(batch.rows, np.array([action]))
        budget.charge(step_work * len(requests) + pass_work)
        game.normalise(batch.state)
        totals = scale.in_units(batch.episode.totals[0, [ALG, OPT]])
        before = seen.setdefault((packed(batch.state).tobytes(), player.memory), totals)
        if before is not totals:
            alg, opt = map(Fraction, (totals - before).tolist())
            if opt:
                return alg / opt
            return math.inf if alg else Fraction(1)
        if len(seen) * state_bytes * 4 > budget.bytes / 2:
            break
        requests = witness.cycle
    return None
