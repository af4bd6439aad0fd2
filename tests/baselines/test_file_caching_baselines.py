"""The baselines of a cache in bytes, against stepping, paging's baselines and libCacheSim."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from support import byte_caches, make, play

import ratiogym
from ratiogym import evaluate
from ratiogym.baselines.file_caching import POLICIES

PROBLEM = "file-caching"
NAMES = [policy.name for policy in POLICIES]


def zipf_requests(objects, length, seed):
    weights = 1 / np.arange(1, objects + 1)
    return np.random.default_rng(seed).choice(objects, length, p=weights / weights.sum())


@pytest.mark.parametrize("cost", ["misses", "bytes"])
@pytest.mark.parametrize("name", NAMES)
def test_the_compiled_replay_equals_stepping(name, cost):
    sizes = np.random.default_rng(0).choice([1, 2, 3, 7, 30, 150, 900], 120)
    game = {"capacity": 800, "sizes": sizes, "cost": cost, "requests": zipf_requests(120, 900, 1)}
    env = make(PROBLEM, **game, observation="compact")
    policy = ratiogym.load_policy(name, env)
    policy.reset()
    infos = [info for _, _, info in play(env, policy.act)]
    missed = [info["size"] for info in infos[:-1] if not info["hit"] and not info["evicting"]]
    score = evaluate(PROBLEM, name, **game, bound="online")[name]
    assert (score.alg, score.misses) == (infos[-1]["alg"], len(missed))
    assert (score.missed_bytes, score.requested_bytes) == (
        sum(missed),
        sum(sizes[game["requests"]]),
    )


@pytest.mark.parametrize("k", [10, 37, 200])
def test_at_unit_sizes_they_are_paging_s(k):
    names, requests = ["lru", "fifo", "sieve", "s3-fifo", "w-tinylfu"], zipf_requests(600, 5000, k)
    in_bytes = evaluate(
        PROBLEM, [*names, "landlord"], capacity=k, sizes=[1] * 600, requests=requests, cost="bytes"
    )
    in_slots = evaluate("paging", names, k=k, requests=requests)
    assert [score.alg for score in in_bytes] == [in_slots[name].alg for name in [*names, "lru"]]


@given(byte_caches(longest=60))
def test_landlord_follows_young_s_definition(game):
    sizes, credits, paid = game["sizes"], {}, 0
    for item in game["requests"]:
        cost = sizes[item] if game["cost"] == "bytes" else 1
        paid += 0 if item in credits else cost
        if sizes[item] > game["capacity"]:
            continue
        credits.pop(item, None)
        while sum(sizes[each] for each in [*credits, item]) > game["capacity"]:
            evicted = min(credits, key=lambda each: credits[each] / sizes[each])
            rent = credits.pop(evicted) / sizes[evicted]
            for each in credits:
                credits[each] -= rent * sizes[each]
        credits[item] = Fraction(cost)
    assert evaluate(PROBLEM, "landlord", **game)["landlord"].alg == paid


TENCENT = {"column": 2, "size_column": 3}


@pytest.mark.parametrize(
    ("name", "options", "misses", "lru_bytes"),
    [
        ("tencent-2706.tsv.gz", TENCENT, [79_004, 82_579, 56_061, 78_715], 1_003_065_344),
        ("tencent-3300.tsv.gz", TENCENT, [57_456, 61_060, 48_532, 54_629], 8_150_622_208),
        ("nasa.csv.gz", {}, [11_626, 12_475, 5_651, 10_105], 427_880_383),
    ],
)
def test_libcachesim_s_counts_at_one_per_cent(data, name, options, misses, lru_bytes):
    game = {"trace": data / "sized" / name, "capacity": "1%", "cost": "bytes", **options}
    scores = evaluate(PROBLEM, ["lru", "fifo", "gdsf", "sieve"], **game)
    assert [score.misses for score in scores] == misses and scores["lru"].alg == lru_bytes


def test_libcachesim_s_counts_on_cloud_physics(data):
    trace = data / "paging/cloudPhysicsIO.oracleGeneral.bin.zst"
    scores = evaluate(PROBLEM, trace=trace, capacity="128MiB")
    exactly = {"lru": 93_374, "fifo": 93_403, "gdsf": 89_070, "s3-fifo": 90_117}
    assert {name: scores[name].misses for name in exactly} == exactly
    assert scores["lru"].missed_bytes == 4_214_303_232
    assert scores["lhd"].misses == pytest.approx(90_516, rel=0.02)
