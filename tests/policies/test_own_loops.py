"""What a researcher's own loop uses: batched duels, mixtures, and adversaries in every form."""

import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
import torch
from settings_to_try import every_duel
from support import make, play

import ratiogym
from ratiogym import InputError, Mixture, certify, evaluate, make_duel, make_seat

CACHE = {"k": 2, "pages": 3}
ROWS = 3


def small(problem):
    return {"secretary": {"n": 5}, "continuous-ski-rental": {}}.get(problem, {"length": 5})


@pytest.mark.parametrize("adversary", ["oblivious", "adaptive"])
@every_duel
def test_each_row_of_a_batch_is_the_pettingzoo_duel(problem, adversary):
    batch = make_duel(problem, adversary, num_envs=ROWS, **small(problem))
    singles = [make_duel(problem, adversary, **small(problem)) for _ in range(ROWS)]
    spaces = {agent: batch.action_space(agent) for agent in batch.possible_agents}
    for number, space in enumerate(spaces.values()):
        space.seed(number)
    seen, ends = batch.reset(seed=7), 0
    for row, single in enumerate(singles):
        single.reset(seed=7 + row)
    while ends < 2 * ROWS:
        moves, actions = ([space.sample() for _ in singles] for space in spaces.values())
        shown, has_choice = batch.request(moves)
        turn = batch.serve(actions)
        for row, single in enumerate(singles):
            assert (single.observe("adversary") == seen[row]).all()
            single.step(moves[row])
            assert (single.observe("algorithm") == shown[row]).all()
            assert has_choice[row] == (single.infos["algorithm"]["forced"] == ratiogym.FREE)
            if not single.terminations["algorithm"]:
                single.step(actions[row])
            assert turn.done[row] == single.terminations["algorithm"]
            assert turn.payoffs[row] == single.rewards["algorithm"]
            assert turn.alg[row] == single.infos["algorithm"]["alg"]
            if turn.done[row]:
                single.reset()
        seen, ends = turn.observations, ends + turn.done.sum()


def test_a_batch_names_the_call_that_is_due():
    batch = make_duel("paging", num_envs=2, **CACHE)
    with pytest.raises(InputError, match=r"call reset\(\)"):
        batch.request([0, 0])
    batch.reset()
    with pytest.raises(InputError, match=r"call request\(\)"):
        batch.serve([0, 0])
    with pytest.raises(InputError, match="Expected 2 action"):
        batch.request([0])
    with pytest.raises(InputError, match="not rendered"):
        make_duel("paging", render_mode="ansi", num_envs=2)


def test_the_adversary_s_fields_have_names():
    batch = make_duel("paging", "adaptive", num_envs=1, length=10, **CACHE)
    batch.reset(seed=0)
    for request in (2, 0):
        batch.request([request])
        seen = batch.serve([0]).observations
    fields = ratiogym.observation_fields(seen[0], "paging", seat="adversary")
    assert fields.is_end.tolist() == [0, 0, 0, 1] and fields.number.tolist() == [0, 0.5, 1, 0]
    assert fields.seen.tolist() == fields.exposed.tolist() == [1, 0, 1, 0]
    assert (fields.lag_1.argmax(), fields.lag_2.argmax(), fields.lag_3.any()) == (0, 2, False)
    assert fields.recency.tolist() == [0, 1, 0.5, 0] and fields.played == pytest.approx(0.2)


class Counter:
    """Requests 0, 1, 2 in turn by a count of its own."""

    def reset(self):
        self.count = -1

    def act(self, obs):
        self.count += 1
        return self.count % 3


class CountingAdversary(Counter, ratiogym.Adversary):
    def __init__(self, game):
        self.game, self.end = game, game.alphabet


class Next(torch.nn.Module):
    """Requests the page after the last one."""

    def forward(self, obs):
        fields = ratiogym.observation_fields(obs, "paging", seat="adversary")
        after = (fields.lag_1.argmax(dim=-1) + 1) % 3 * fields.seen.amax(dim=-1).long()
        return torch.nn.functional.one_hot(after, 4).float()


class CountingModule(Counter, torch.nn.Module):
    forward, act = Counter.act, property()


@pytest.mark.parametrize(
    "adversary",
    [Counter(), Counter, CountingAdversary, Next(), CountingModule()],
    ids=["object", "class", "subclass", "module", "module with a memory"],
)
def test_an_adversary_in_any_form_plays_as_the_textbook_one(adversary):
    size = {**CACHE, "length": 12}
    scores = [
        evaluate("paging", "lru", adversary=each, episodes=3, **size)
        for each in (adversary, "cyclic")
    ]
    assert scores[0]["lru"].alg == scores[1]["lru"].alg == 36

    seat = make_seat("paging", "algorithm", adversary, num_envs=ROWS, **size)
    requests = [seat.reset(seed=0)[1]["request"].tolist()]
    requests += [seat.step(np.zeros(ROWS, int))[-1]["request"].tolist() for _ in range(4)]
    assert requests == [[request] * ROWS for request in (0, 1, 2, 0, 1)]

    duel = make_duel("paging", **size)
    player = ratiogym.load_adversary(adversary, duel)
    for _ in range(2):
        duel.reset()
        player.reset(0)
        for request in (0, 1, 2, 0):
            duel.step(move := player.act(duel.observe("adversary")))
            duel.step(0)
            assert move == request


def least_recent(obs):
    recency = ratiogym.observation_fields(obs, "paging").recency
    return torch.nn.functional.one_hot(recency.argmax(dim=-1), 2).float()


class LeastRecent(torch.nn.Module):
    def forward(self, obs):
        return least_recent(obs)


class ReadsOneRow(torch.nn.Module):
    """On a batch, it would give every row the first one's answer."""

    def forward(self, obs):
        return least_recent(obs[0]).expand(len(obs), -1)


def payoffs_against(opponent, rows=16):
    seat = make_seat("paging", "adversary", opponent, num_envs=rows, length=12, **CACHE)
    seat.reset(seed=0)
    return [seat.step(each)[1] for each in np.random.default_rng(0).integers(3, size=(12, rows))][
        -1
    ]


def test_a_module_is_called_once_for_a_batch_if_that_changes_nothing(monkeypatch):
    expected = payoffs_against("lru")
    assert (payoffs_against(ReadsOneRow()) == expected).all()
    seat = make_seat("paging", "adversary", LeastRecent(), num_envs=16, length=12, **CACHE)
    seat.reset(seed=0)
    batches = []
    monkeypatch.setattr(
        LeastRecent, "forward", lambda _, obs: batches.append(0) or least_recent(obs)
    )
    moves = np.random.default_rng(0).integers(3, size=(12, 16))
    assert ([seat.step(each)[1] for each in moves][-1] == expected).all()
    assert 0 < len(batches) <= 12


class Oldest:
    """FIFO, as an object with a memory."""

    def reset(self):
        self.slot = 0

    def act(self, obs, info):
        if info["forced"] != ratiogym.FREE:
            return info["forced"]
        self.slot = 1 - self.slot
        return 1 - self.slot


@pytest.mark.parametrize("fifo", ["fifo", Oldest()], ids=["baseline", "object"])
def test_a_mixture_of_policies_costs_the_mean_of_its_members(fifo):
    mixture = Mixture([fifo, "equitable", "mru"], [1, 3, 0])
    verdict = certify("paging", mixture, **CACHE)
    assert verdict.lower == verdict.upper == pytest.approx(2 / 4 + 3 / 4 * 1.5)

    requests = [0, 1, 0, 2, 0]  # LRU misses three times, and FIFO four.
    score = evaluate("paging", Mixture([fifo, "lru"], [1, 3]), requests=requests, k=2, episodes=400)
    low, high = score.results[0].ci95
    assert low < 3.25 / 3 < high < low + 0.05

    env = make("paging", **CACHE)
    policy, misses = ratiogym.load_policy(Mixture([fifo, "lru"]), env), set()
    for seed in range(12):
        policy.reset(seed)
        misses.add(play(env, policy.act, requests)[-1][2]["alg"])
    assert misses == {3, 4}


def test_a_mixture_lists_no_memories_in_order_to_play():
    size = {"k": 16, "pages": 17, "warm": True, "length": 20}
    assert evaluate("paging", Mixture(["equitable", "lru"]), episodes=4, **size).results[0].alg


def test_a_mixture_of_adversaries_is_drawn_once_an_episode():
    mixture = Mixture([Counter(), lambda obs: 1], [1, 3])
    seat = make_seat("paging", "algorithm", mixture, num_envs=200, length=6, **CACHE)
    requests = [seat.reset(seed=0)[1]["request"]]
    requests += [seat.step(np.zeros(200, int))[-1]["request"] for _ in range(3)]
    sequences = [tuple(row) for row in np.transpose(requests).tolist()]
    assert set(sequences) == {(0, 1, 2, 0), (1, 1, 1, 1)}
    assert 30 < sequences.count((0, 1, 2, 0)) < 70
    assert evaluate("paging", "lru", adversary=mixture, episodes=2, **CACHE).adversary.startswith(
        "mixture"
    )


@pytest.mark.parametrize(
    "arguments",
    [
        ([],),
        ("lru",),
        (["lru"], [1, 2]),
        (["lru", "fifo"], [1, -1]),
        (["lru"], [0]),
        (["lru"], ["1"]),
    ],
)
def test_a_wrong_mixture_is_refused(arguments):
    with pytest.raises(InputError):
        Mixture(*arguments)


def test_the_example_trains_both_seats_and_has_both_judged(monkeypatch):
    monkeypatch.setattr(sys, "argv", ["both_seats.py", "3"])
    monkeypatch.setattr(torch, "set_num_threads", lambda count: None)
    with torch.random.fork_rng():
        names = runpy.run_path(str(Path(__file__).parents[2] / "examples/both_seats.py"))
    assert 1 <= names["reply"].lower < 256 / 175 < names["policy"].upper
