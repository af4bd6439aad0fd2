"""Plays given instances and duels, for a policy's cost and for the optimum."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from ...envs.core.batch import Batch, bytes_per_row, checked_actions, tracking
from ...envs.core.duel import Duel
from ...envs.core.game import Game
from ...envs.core.protocols import Optima, SolvesAfterWarmup, SolvesOffline
from ...envs.core.requests import RequestBatch
from ...envs.core.rules import ALG, OPT
from ...envs.core.streams import derive
from ...envs.progress import Meter
from ...policies.adversary import Adversary, BatchedAdversary
from ...policies.batched import batched
from ...policies.guaranteed import Guaranteed, Tally
from ...policies.policy import MemorylessPolicy, Policy, Rule
from ...policies.seats import ADVERSARY_STREAM, ALGORITHM_STREAM, CHANCE
from ...policies.state.generators import seeded_globally
from ...policies.state.purity import Surroundings
from ...policies.state.saved_state import Undo, played_afresh
from ...policies.validation import is_built_in
from .warmup import prefixes

BATCH_BYTES, BATCH_ROWS = 2**28, 4096
LONG_TRACE = 10**6
OUT_OF_TIME = "OPT was not proved in time."


class Played(NamedTuple):
    alg: np.ndarray
    # What the environment reported, in a user's problem: there OPT may depend on when the policy
    # stopped. Otherwise None, and `optima` has it.
    opt: np.ndarray | None = None
    flipped_coins: bool = False  # For users' code: whether it may have.
    carried_over: bool = False  # Whether state passed from one episode to the next.
    opt_proved: bool = True  # In duels: whether no optimum is only bounded from below.
    tally: Tally | None = None  # For a shield: how often its fallback played.
    counts: np.ndarray | None = None  # By episode, the game's `counters`. Duels have none.


def carry_over_note(policy: Policy) -> str:
    return (
        f"{policy.name} keeps state that can be neither copied nor put back, as a generator does. "
        "Each episode starts where the last one ended, so a fresh policy may have other figures."
    )


def _chunks(game: Game, capacity: int, count: int, room: float) -> Iterator[slice]:
    """Slices of `count` episodes, each of which fits in `room` bytes or is a single episode."""
    size = max(1, min(BATCH_ROWS, int(min(room, BATCH_BYTES) // bytes_per_row(game, capacity))))
    return (slice(first, first + size) for first in range(0, count, size))


def optima(
    game: Game, instances: RequestBatch, room: float = BATCH_BYTES
) -> tuple[np.ndarray, bool]:
    """Each instance's optimum, and whether all are proved rather than bounded from below."""
    if isinstance(game, SolvesOffline) and (known := game.optimum(instances)):
        return known
    game = tracking(game, observation=False, optimum=True)
    values = np.zeros(len(instances.lengths))
    for chunk in _chunks(game, instances.requests.shape[1], len(values), room):
        batch = Batch(game, len(values[chunk]))
        batch.load(batch.rows, instances.take(chunk))
        batch.run_out()
        values[chunk] = batch.episode.totals[:, OPT]
    return values, True


def counted_optima(game: Game, instances: RequestBatch, warmup: int) -> Optima:
    """What the requests after the warm-up add to each instance's optimum."""
    if isinstance(game, SolvesAfterWarmup):
        return game.optimum_after(instances, warmup)
    whole, proved = optima(game, instances)
    uncounted = optima(game, prefixes(instances, warmup))[0] if warmup else 0
    return Optima(whole - uncounted, proved, [] if proved else [OUT_OF_TIME], whole)


def optima_meanwhile(game: Game, instances: RequestBatch, warmup: int) -> Callable[[], Optima]:
    """A function that returns `counted_optima`. A long trace's may use a second core until then."""
    if not game.optimum_is_parallel or instances.lengths.max() < LONG_TRACE:
        found = counted_optima(game, instances, warmup)
        return lambda: found
    worker = ThreadPoolExecutor(1)
    future = worker.submit(counted_optima, game, instances, warmup)
    worker.shutdown(wait=False)
    return future.result


def costs(
    policy: Policy, instances: RequestBatch, rows: np.ndarray, seeds: np.ndarray
) -> np.ndarray:
    """ALG on each of these rows of the instances, with coin flips from the matching seed."""
    return play(policy, instances, rows, seeds).alg


def play(
    policy: Policy,
    instances: RequestBatch,
    rows: np.ndarray,
    seeds: np.ndarray,
    *,
    keep_effects: bool = False,
    warmup: int = 0,
    room: float = BATCH_BYTES,
) -> Played:
    """ALG on these rows, and what else the play showed. `played_afresh` explains `keep_effects`.

    The first `warmup` requests of each instance are played and not counted. The episodes that are
    played side by side take at most `room` bytes.
    """
    users_problem = not is_built_in(type(policy.game))
    # Predictions that see the whole instance would differ on its prefix, so it is played once.
    if policy.users_code or (warmup and policy.game.foresight):
        episodes = functools.partial(_one_at_a_time, policy, instances, rows, seeds, warmup)
        played, carried_over = played_afresh(policy.users_code, episodes, keep_effects=keep_effects)
        played = played._replace(carried_over=carried_over)
    else:
        policy, tally = _tallied(policy, warmup)
        played = _built_in(policy, instances, rows, seeds, room)._replace(tally=tally)
        if warmup:  # With the same seeds, a built-in policy plays the prefix just as it did before.
            early = _built_in(policy, prefixes(instances, warmup), rows, seeds, room)
            opt = None if played.opt is None or early.opt is None else played.opt - early.opt
            assert played.counts is not None and early.counts is not None
            counts = played.counts - early.counts
            played = played._replace(alg=played.alg - early.alg, opt=opt, counts=counts)
    return played if users_problem else played._replace(opt=None)


def _tallied(policy: Policy, warmup: int) -> tuple[Policy, Tally | None]:
    if not isinstance(policy, Guaranteed):
        return policy, None
    tally = Tally(warmup)
    return policy.counted_in(tally), tally


def _built_in(
    policy: Policy,
    instances: RequestBatch,
    rows: np.ndarray,
    seeds: np.ndarray,
    room: float,
) -> Played:
    users_problem = not is_built_in(type(policy.game))
    if not users_problem and (replayed := _replayed(policy, instances, rows, seeds)) is not None:
        return Played(replayed[:, 0], counts=replayed[:, 1:])
    return _side_by_side(policy, instances, rows, seeds, room)


def _replayed(
    policy: Policy, instances: RequestBatch, rows: np.ndarray, seeds: np.ndarray
) -> np.ndarray | None:
    """For each of the rows, ALG and then the game's counters."""
    values = np.zeros((len(rows), 1 + len(policy.game.counters)))
    for j, (row, seed) in enumerate(zip(rows.tolist(), seeds.tolist(), strict=True)):
        # A network flips the very coins that it would in a batch. Baselines take 32 bits.
        own_seed = seed if policy.observes else seed >> 32
        value = policy.replay_totals(instances.sequence(row), own_seed)
        if value is None:
            return None
        values[j] = value
    return values


def _totals(batch: Batch) -> np.ndarray:
    """For each row: ALG, OPT, and then the game's counters."""
    counts = (batch.game.field(batch.state, name) for name in batch.game.counters)
    return np.column_stack([batch.episode.totals[:, [ALG, OPT]], *counts])


def _side_by_side(
    policy: Policy,
    instances: RequestBatch,
    rows: np.ndarray,
    seeds: np.ndarray,
    room: float,
) -> Played:
    users_problem = not is_built_in(type(policy.game))
    game = tracking(policy.game, observation=policy.observes, optimum=users_problem)
    skip_hits = isinstance(policy, MemorylessPolicy) and not users_problem
    totals = np.zeros((len(rows), 2 + len(game.counters)))
    for chunk in _chunks(game, instances.requests.shape[1], len(rows), room):
        batch = Batch(game, len(rows[chunk]), skip_hits=skip_hits)
        batch.load(batch.rows, instances.take(rows[chunk]))
        batch.begin(batch.rows)
        players, live = batched(policy, len(batch.rows)), batch.rows
        players.reset(live, seeds[chunk])
        actions = np.zeros(len(live), batch.action_type)
        meter = Meter(int(batch.episode.length.sum()))
        while len(live):
            meter.tick(batch.episode.served)
            actions[live] = players.actions(batch, live)
            if batch.step(actions):
                live = np.flatnonzero(~batch.episode.done)
        totals[chunk] = _totals(batch)
    return Played(totals[:, 0], totals[:, 1], counts=totals[:, 2:])


def _one_at_a_time(
    policy: Policy,
    instances: RequestBatch,
    rows: np.ndarray,
    seeds: np.ndarray,
    warmup: int,
    rewind: Undo,
) -> Played:
    """Play episodes singly, so that a user's state in a global or a closure is never mixed up."""
    policy, tally = _tallied(policy, warmup)
    batch, totals = Batch(policy.game, 1), np.zeros((len(rows), 2 + len(policy.game.counters)))
    action, flipped_coins = np.zeros(1, batch.action_type), False
    with seeded_globally(int(seeds[0])):
        rewind()
        before = None if policy.randomised else Surroundings(policy.users_code)
        for j, (row, seed) in enumerate(zip(rows.tolist(), seeds.tolist(), strict=True)):
            batch.load(batch.rows, instances.take(slice(row, row + 1)))
            batch.begin(batch.rows)
            player = policy.clone()
            # A user's `reset` gets 32 bits, since many libraries take no more.
            player.reset(seed if isinstance(player, Rule) else seed >> 32)
            meter = Meter(int(batch.episode.length[0]))
            while not batch.episode.done[0]:
                meter.tick(batch.episode.served)
                if warmup and batch.episode.served[0] == warmup:
                    totals[j] = -_totals(batch)[0]
                answer = player.respond(batch.episode.observation[0], batch.info(0))
                if not isinstance(answer, int):  # The adapters have checked whole numbers.
                    answer = checked_actions(policy.game.action_space, answer, 1)[0]
                action[0] = answer
                batch.step(action)
            totals[j] += _totals(batch)[0]
            flipped_coins |= player.flipped_coins
            rewind()
        flipped_coins |= before is None or before.changed()
    return Played(totals[:, 0], totals[:, 1], flipped_coins, tally=tally, counts=totals[:, 2:])


def ratio_of(alg: np.ndarray | float, opt: np.ndarray | float) -> np.ndarray:
    """ALG/OPT. 0/0 is 1, and any cost against an optimum of 0 is infinite."""
    alg, opt = np.broadcast_arrays(np.asarray(alg, float), opt)
    return np.divide(alg, opt, out=np.where(alg > 0, np.inf, 1.0), where=opt > 0)


def duels(
    policy: Policy, adversary: Adversary, episodes: int, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """ALG and OPT in each duel. An oblivious adversary's moves depend on the seed alone."""
    played = judged_duels(policy, adversary, episodes, seed)
    assert played.opt is not None
    return played.alg, played.opt


def judged_duels(policy: Policy, adversary: Adversary, episodes: int, seed: int) -> Played:
    """The totals of some duels, with what else their play showed of the two players."""
    game = policy.game
    if game.length != adversary.game.length:  # A policy, such as a solved one, fits any length.
        game = game.replace(length=adversary.game.length)
    game = tracking(game, observation=policy.observes, optimum=True)
    keys, users_code = derive(seed, np.arange(episodes)), policy.users_code + adversary.users_code

    def all_duels(rewind: Undo) -> Played:
        totals, proved = np.zeros((episodes, 2)), True
        player, tally = _tallied(policy, 0)
        with seeded_globally(seed) if users_code else contextlib.nullcontext():
            for chunk in _chunks(game, game.length, episodes, 0 if users_code else BATCH_BYTES):
                rewind()
                batch = _duel(game, player, adversary, keys[chunk]).batch
                totals[chunk] = batch.episode.totals[:, [ALG, OPT]]
                proved &= bool(np.all(batch.infos().get("opt_proved", True)))
        return Played(totals[:, 0], totals[:, 1], opt_proved=proved, tally=tally)

    played, carried_over = played_afresh(users_code, all_duels, keep_effects=True)
    return played._replace(carried_over=carried_over)


def _duel(game: Game, policy: Policy, adversary: Adversary, keys: np.ndarray) -> Duel:
    duel, live = Duel(game, len(keys), adversary.adaptive), np.arange(len(keys))
    asking, serving = BatchedAdversary(adversary, len(keys)), batched(policy, len(keys))
    duel.start(live, derive(keys, CHANCE))
    asking.reset(live, derive(keys, ADVERSARY_STREAM))
    serving.reset(live, derive(keys, ALGORITHM_STREAM))
    while len(live):
        if len(asked := duel.request(live, asking.moves(duel, live))):
            duel.serve(asked, serving.actions(duel.batch, asked))
        live = np.flatnonzero(~duel.over)
    return duel
