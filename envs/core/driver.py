"""The loops that apply a problem's rules to a batch of episodes, written once for all problems."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...compiler import Tiered, inlined, kernel
from ...compiler.dependencies import require_unchanged
from .rules import ALG, FREE, OPT, Rules, State, leaves

RATIO, REGRET, COST = range(3)  # As in `spec.REWARDS`.
# Interpreted, a unit of work takes under a microsecond. A long job pays the allowance in every
# process, so it is kept under a tenth of a second.
WORK_OF_A_ROW, ALLOWANCE = 30, 100_000


class EpisodeState(NamedTuple):
    """What every episode has, whatever the problem."""

    requests: np.ndarray
    length: np.ndarray
    served: np.ndarray
    forced: np.ndarray  # The only possible action, or FREE.
    done: np.ndarray
    totals: np.ndarray  # ALG, OPT, then the three entries below.
    observation: np.ndarray


ALG_OVER_OPT, PAID, REWARD = 2, 3, 4


@inlined
def _request(episode: EpisodeState, row: int, time: int) -> float:
    """Past the last column, that column repeats."""
    return episode.requests[row, min(time, episode.requests.shape[1] - 1)]


@inlined
def _update_ratio(totals: np.ndarray, ended: bool) -> None:
    """Before the end, an optimum of 0 may only mean that it has not been worked out yet."""
    if totals[OPT] > 0:
        totals[ALG_OVER_OPT] = totals[ALG] / totals[OPT]
    elif ended and totals[OPT] == 0 and totals[ALG] > 0:
        totals[ALG_OVER_OPT] = np.inf
    else:
        totals[ALG_OVER_OPT] = 1.0


@inlined
def _pay(totals: np.ndarray, kind: int, sign: float) -> None:
    """Reward the change in the score, so that an episode's rewards add up to its final score."""
    if kind == RATIO:
        score = sign * totals[ALG_OVER_OPT]
    elif kind == REGRET:
        score = sign * (totals[ALG] - totals[OPT])
    else:
        score = sign * totals[ALG]
    totals[REWARD], totals[PAID] = score - totals[PAID], score


class Driver(NamedTuple):
    """`begin`, `step` and `run_out` play loaded instances. The rest take requests as they come."""

    begin: Callable[..., None]
    step: Callable[..., int]
    run_out: Callable[..., None]
    start: Callable[..., None]
    show: Callable[..., None]
    serve: Callable[..., None]
    settle: Callable[..., None]


def driver_for(rules: Rules) -> Driver:
    if rules.compile:
        require_unchanged(rules)
    return _driver(rules)


@functools.cache
def _driver(rules: Rules) -> Driver:
    start, show, observe, serve, settle, _, unfinished, _ = rules

    def begin(
        params: Any, state: State, episode: EpisodeState, rows: np.ndarray, skip: bool
    ) -> None:
        for row in rows:
            start(params, state, row)
            totals = episode.totals[row]
            totals[:] = 0
            served, forced = 0, show(params, state, row, episode.requests[row, 0])
            # An episode needs one step, so skipping stops short of its last request.
            while skip and forced != FREE and served < episode.length[row] - 1:
                serve(params, state, row, forced, totals)
                served += 1
                forced = show(params, state, row, _request(episode, row, served))
            _update_ratio(totals, False)
            episode.served[row], episode.forced[row], episode.done[row] = served, forced, False
            episode.observation[row, :] = 0
            observe(params, state, row, episode.observation[row])

    def step(
        params: Any,
        state: State,
        episode: EpisodeState,
        actions: np.ndarray,
        skip: bool,
        kind: int,
        sign: float,
    ) -> int:
        ended = 0
        for row in range(len(actions)):
            if episode.done[row]:
                continue
            totals, served, forced = episode.totals[row], episode.served[row], episode.forced[row]
            while True:
                action = actions[row] if forced == FREE else forced
                stopped = serve(params, state, row, action, totals)
                served += 0 if unfinished(params, state, row) else 1
                if stopped or served == episode.length[row]:
                    settle(params, state, row, episode.requests[row], episode.length[row], totals)
                    episode.done[row], forced = True, FREE
                    ended += 1
                    break
                forced = show(params, state, row, _request(episode, row, served))
                if forced == FREE or not skip:
                    break
            episode.served[row], episode.forced[row] = served, forced
            _update_ratio(totals, episode.done[row])
            _pay(totals, kind, sign)
            episode.observation[row, :] = 0
            if not episode.done[row]:
                observe(params, state, row, episode.observation[row])
        return ended

    def run_out(params: Any, state: State, episode: EpisodeState) -> None:
        for row in range(len(episode.length)):
            start(params, state, row)
            totals = episode.totals[row]
            totals[:] = 0
            served = 0
            while served < episode.length[row]:
                forced = show(params, state, row, _request(episode, row, served))
                if serve(params, state, row, max(forced, 0), totals):
                    break
                served += 0 if unfinished(params, state, row) else 1
            settle(params, state, row, episode.requests[row], episode.length[row], totals)

    def start_rows(params: Any, state: State, episode: EpisodeState, rows: np.ndarray) -> None:
        for row in rows:
            start(params, state, row)
            episode.totals[row, :] = 0
            _update_ratio(episode.totals[row], False)
            episode.served[row], episode.forced[row], episode.done[row] = 0, FREE, False

    def show_rows(
        params: Any, state: State, episode: EpisodeState, rows: np.ndarray, requests: np.ndarray
    ) -> None:
        for j, row in enumerate(rows):
            episode.forced[row] = show(params, state, row, requests[j])
            episode.observation[row, :] = 0
            observe(params, state, row, episode.observation[row])

    def serve_rows(
        params: Any, state: State, episode: EpisodeState, rows: np.ndarray, actions: np.ndarray
    ) -> None:
        for j, row in enumerate(rows):
            action = actions[j] if episode.forced[row] == FREE else episode.forced[row]
            episode.done[row] = serve(params, state, row, action, episode.totals[row])
            episode.served[row] += 0 if unfinished(params, state, row) else 1
            # Even after an early stop the episode has not ended, since the adversary plays on.
            _update_ratio(episode.totals[row], False)

    def settle_rows(params: Any, state: State, episode: EpisodeState, rows: np.ndarray) -> None:
        for row in rows:
            totals = episode.totals[row]
            settle(params, state, row, episode.requests[row], episode.length[row], totals)
            _update_ratio(totals, True)

    loops = [begin, step, run_out, start_rows, show_rows, serve_rows, settle_rows]
    if not rules.compile:
        return Driver(*loops)
    if not rules.interpret:
        return Driver(*map(kernel, loops))
    works = {begin: _work_of_move, step: _work_of_move, run_out: _work_of_episodes}
    return Driver(
        *(
            Tiered(loop, kernel(loop), works.get(loop, _work_of_requests), ALLOWANCE)
            for loop in loops
        )
    )


def _work_of_requests(params: object, state: State, episode: EpisodeState, *_: object) -> int:
    """The work of one request in each row. At worst, the rules go through all of a row's state."""
    return WORK_OF_A_ROW * len(episode.done) + sum(leaf.size for leaf in leaves(state))


def _work_of_episodes(params: object, state: State, episode: EpisodeState) -> int:
    return _work_of_requests(params, state, episode) * int(episode.length.max(initial=1))


def _work_of_move(
    params: object,
    state: State,
    episode: EpisodeState,
    rows_or_actions: np.ndarray,
    skip: bool,
    *_: float,
) -> int:
    """The work of `begin` or `step`. Skipping hits may go on to an episode's end."""
    return (_work_of_episodes if skip else _work_of_requests)(params, state, episode)
