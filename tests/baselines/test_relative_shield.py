"""The shield with `relative_to`, against hostile requests and between its three forms."""

import itertools
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import make, play

import ratiogym
from ratiogym import Cache, InputError, evaluate
from ratiogym.envs.core.batch import Batch
from ratiogym.envs.file_caching.system import FileCache
from ratiogym.shield.relative.debt import ACCOUNT, new_account, settle

BYTES = "file-caching"
# Each pair is compiled by itself, so there are few. GDSF may evict and then decline.
PAIRS = [("gdsf", "lru"), ("lru", "s3-fifo")]


def never_store(obs, info):
    return len(info["action_mask"]) - 1


def newest(obs, info):
    return 0


def hostile_costs(problem, game, name, seed, length=250):
    """The cost of each request to the shield and to its reference, and the shield's constant.

    The adversary sees both caches. It asks for what the shield lacks, and as often as not for
    what the reference has.
    """
    shield = ratiogym.load_policy(f"shielded:{name}", make(problem, **game))
    players, rng = (shield, shield.reference.clone()), np.random.default_rng(seed)
    batches, costs = [Batch(player.game, 1) for player in players], np.zeros((2, length + 1))
    for player, batch in zip(players, batches, strict=True):
        player.reset(seed)
        batch.reserve(length)
        batch.start(batch.rows)
    for t in range(length):
        real, kept = (set(batch.seen(0)["cache"]) - {-1} for batch in batches)
        lacking = set(range(shield.game.alphabet)) - real
        choices = lacking & kept if rng.random() < 0.5 else lacking - kept
        request = rng.choice(sorted(choices or lacking or real))
        for j, (player, batch) in enumerate(zip(players, batches, strict=True)):
            while batch.episode.served[0] == t:
                batch.show(batch.rows, np.array([request], np.int32))
                action = player.respond(batch.episode.observation[0], batch.info(0))
                batch.serve(batch.rows, np.array([action], batch.action_type))
            costs[j, t + 1] = batch.info(0)["alg"]
    return *costs, shield.constant


def worst_stretch(alg, reference, guarantee):
    excess = alg - guarantee * reference
    return (excess - np.minimum.accumulate(excess)).max()


guarantees = st.sampled_from([1, 1.05, 2])


@settings(max_examples=25)
@given(
    st.lists(st.integers(1, 6), min_size=3, max_size=8),
    st.integers(3, 14),
    st.sampled_from(["misses", "bytes"]),
    st.sampled_from(["never_store", "newest"]),
    st.sampled_from(["lru", "gdsf", "s3-fifo"]),
    guarantees,
)
def test_no_stretch_breaks_the_guarantee_in_bytes(sizes, capacity, cost, bad, reference, guarantee):
    game = {"sizes": sizes, "capacity": capacity, "cost": cost, "observation": "compact"}
    game |= {"guarantee": guarantee, "relative_to": reference}
    alg, measure, constant = hostile_costs(BYTES, game, f"{__name__}:{bad}", sum(sizes))
    assert worst_stretch(alg, measure, guarantee) <= constant


@settings(max_examples=25)
@given(
    st.integers(1, 5),
    st.booleans(),
    st.sampled_from(["mru", "lifo", "random"]),
    st.sampled_from(["lru", "arc", "lfu"]),
    guarantees,
)
def test_no_stretch_breaks_the_guarantee_in_paging(k, warm, bad, reference, guarantee):
    game = {"k": k, "pages": k + 3, "warm": warm, "guarantee": guarantee, "relative_to": reference}
    alg, measure, constant = hostile_costs("paging", game, bad, k)
    assert worst_stretch(alg, measure, guarantee) <= constant == 2 * k


def test_hostile_requests_drive_the_debt_past_its_limit_and_one_miss():
    game = {"sizes": [1] * 12, "capacity": 4, "guarantee": 1.05, "relative_to": "lru"}
    alg, measure, constant = hostile_costs(BYTES, game, f"{__name__}:never_store", 0)
    assert constant == 8 and worst_stretch(alg, measure, 1.05) > 4 + 1


@pytest.mark.parametrize("guarantee", [1, 1.25])
@pytest.mark.parametrize("cost", ["misses", "bytes"])
def test_over_all_moves_the_greatest_debt_is_the_constant(cost, guarantee):
    sizes, capacity = [1, 1, 2], 2
    table, miss = FileCache(capacity, sizes, cost), sizes if cost == "bytes" else [1, 1, 1]

    def following(real, leader, item):
        """Every way of serving the request that evicts nothing of the leader's."""
        if item not in leader:
            return [real]
        options = (after for _, after in table.moves(real, item) if item in after)
        return [after for after in options if set(real) & set(leader) <= set(after)]

    def successors(real, policy, reference, account):
        for item in range(3):
            moves = itertools.product(table.moves(policy, item), table.moves(reference, item))
            for (_, own), (paid, other) in moves:
                now = np.array([account], ACCOUNT)
                holds = sum(miss[each] for each in other)
                is_handed_over = settle(now, 0 if item in real else miss[item], paid, holds)
                for after in following(real, other if is_handed_over else own, item):
                    yield after, own, other, now.item()

    waiting = [((), (), (), new_account(guarantee).item())]
    seen = set(waiting)
    while waiting:
        found = set(successors(*waiting.pop())) - seen
        seen |= found
        waiting += found
        assert len(seen) < 10**5
    game = {"sizes": sizes, "capacity": capacity, "cost": cost, "relative_to": "lru"}
    constant = ratiogym.load_policy("shielded:lru", make(BYTES, **game)).constant
    assert max(debt for *_, (_, debt, _, _) in seen) == constant


def second_on_offer(obs, info):
    return len(info["candidates"]) - 1


@pytest.mark.parametrize(
    ("policy", "reference", "options"),
    [
        (f"{__name__}:newest", f"{__name__}:second_on_offer", {"candidates": 2}),
        ("mru", "random", {"greedy": True}),
    ],
)
def test_the_reference_is_the_policy_of_that_name_in_the_table(policy, reference, options):
    requests = [0, 1, 2, 3] + ([4, 1, 2, 3, 5, 1, 2, 3] if "greedy" in options else [4, 5]) * 100
    game = {"k": 4, "requests": requests, "guarantee": 1.05, "relative_to": reference}
    shield, alone = evaluate(
        "paging", [f"shielded:{policy}", reference], episodes=1, **game, **options
    )
    assert shield.alg <= 1.05 * alone.alg + 8


def test_the_sentence_names_coins_and_the_constant_for_all_instances():
    result = evaluate("paging", "shielded:lru", relative_to="random", episodes=3, length=10)
    ending = "plus 8, in expectation against an oblivious adversary; on the totals of all 3"
    assert f"{ending} instances, plus 24." in str(result)


def changing_requests():
    """Loops, which defeat LRU, between changes of favourites, which defeat GDSF."""
    rng = np.random.default_rng(0)
    favourites = [rng.integers(10, size=150) + 10 * phase for phase in range(12)]
    return np.concatenate([*favourites[:6], np.arange(600) % 60, *favourites[6:]])


@pytest.mark.parametrize("cost", ["misses", "bytes"])
@pytest.mark.parametrize(("name", "reference"), PAIRS)
def test_replay_and_stepping_and_the_live_cache_agree(name, reference, cost):
    requests, sizes = changing_requests(), np.random.default_rng(1).choice([1, 2, 4, 9, 70], 120)
    shield = {"guarantee": 1.02, "relative_to": reference}
    game = {"capacity": 60, "sizes": sizes, "requests": requests, "cost": cost, **shield}
    env = make(BYTES, **game, observation="compact")
    policy = ratiogym.load_policy(f"shielded:{name}", env)
    policy.reset()
    stepped = play(env, policy.act)[-1][2]["alg"]
    whole = evaluate(BYTES, f"shielded:{name}", **game, bound="online").results[0]
    assert whole.alg == stepped and 0 < whole.fallback_share < 1
    assert whole.fallback_share == policy._tally.by_fallback / len(requests)
    if cost == "misses":
        cache, misses = Cache(f"shielded:{name}", 60, getsizeof=int, **shield), 0
        for item in requests.tolist():
            if cache.get(item) is None:
                cache[item], misses = sizes[item], misses + 1
        assert misses == stepped


@pytest.mark.parametrize(("name", "is_overruled"), [("s3-fifo", False), ("mru", True)])
def test_paging_s_replay_equals_stepping(name, is_overruled):
    game = {"k": 20, "requests": changing_requests(), "guarantee": 3, "relative_to": "fifo"}
    env = make("paging", **game)
    policy = ratiogym.load_policy(f"shielded:{name}", env)
    policy.reset()
    shielded, alone = evaluate("paging", [f"shielded:{name}", name], **game)
    assert shielded.alg == play(env, policy.act)[-1][2]["alg"]
    assert (shielded.fallback_share > 0) == is_overruled == (shielded.alg != alone.alg)


def test_the_guarantee_is_stated_and_said_to_be_empty_on_a_short_trace():
    game = {"capacity": 10, "sizes": [2, 3, 4, 5, 11], "guarantee": 1.05, "relative_to": "lru"}
    long, short = (
        evaluate(BYTES, "shielded:gdsf", requests=[0, 1] * count, **game) for count in (50, 4)
    )
    sentence = "shielded:gdsf pays at most 1.05 times what lru pays, plus 6."
    assert sentence in str(long) and not long.results[0].cautions
    assert "says nothing on these requests" in short.results[0].cautions[0]
    (score,) = json.loads(json.dumps(long.as_dict()))["results"]
    terms = {"reference": "lru", "ratio": 1.05, "constant": 6, "adversary": "adaptive"}
    assert score["relative_guarantee"] == terms
    assert score["bound"] is None


def test_a_run_keeps_its_reference(tmp_path):
    game = {"capacity": 3, "sizes": [1, 1, 1, 2], "requests": [0, 1, 2, 3, 0, 1, 3]}
    options = {"guarantee": 1.2, "relative_to": "fifo", "steps": 500, "out": tmp_path / "run"}
    run = ratiogym.train(BYTES, **game, **options)
    assert "trained pays at most 1.2 times what fifo pays, plus 6." in str(run)
    page = ratiogym.report(run).read_text(encoding="utf-8")
    assert "times what fifo pays" in page and "guarantee asked for" not in page
    score = evaluate(BYTES, run, **game, episodes=2).results[0]
    assert score.relative_guarantee == ("fifo", 1.2, 6, "adaptive")


@pytest.mark.parametrize(
    ("problem", "parameters", "cause"),
    [
        (BYTES, {"guarantee": 2}, "try --relative-to"),
        (BYTES, {"guarantee": 0.05, "relative_to": "lru"}, "1.05 allows 5 %"),
        (BYTES, {"relative_to": "arc"}, "baseline of paging"),
        ("paging", {"relative_to": "shielded:lru"}, "relative to itself"),
        ("weighted-paging", {"relative_to": "lru"}, "not for weighted-paging"),
    ],
)
def test_refusals_name_their_cause(problem, parameters, cause):
    with pytest.raises(InputError, match=cause):
        evaluate(problem, "shielded:lru", **parameters)


def test_a_live_cache_ignores_no_guarantee():
    with pytest.raises(InputError, match="shielded:gdsf"):
        Cache("gdsf", 10, guarantee=1.05, relative_to="lru")
