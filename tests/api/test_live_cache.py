"""`ratiogym.Cache` under cachetools, against `evaluate`."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import cachetools
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import keys_kept_alive

from ratiogym import Cache, InputError, evaluate
from ratiogym.baselines.file_caching import POLICIES

NAMES = [policy.name for policy in POLICIES]
every_baseline = pytest.mark.parametrize("name", NAMES)


def drifting_requests(seed=0):
    """Popular objects among ever new ones, so that a live cache must use its numbers again."""
    rng = np.random.default_rng(seed)
    drift = np.arange(12_000) // 5 * rng.integers(2, size=12_000)
    return np.minimum(rng.zipf(1.2, 12_000), 500) + drift


@every_baseline
def test_a_cached_function_is_called_for_just_the_misses_that_evaluate_counts(name):
    requests = drifting_requests()
    sizes = np.random.default_rng(1).choice([1, 2, 3, 9, 40, 700], requests.max() + 1)
    cache, missed = Cache(name, 600, getsizeof=len), []

    @cachetools.cached(cache)
    def fetch(item):
        missed.append(sizes[item])
        return bytes(sizes[item])

    for item in requests.tolist():
        assert len(fetch(item)) == sizes[item] and cache.currsize <= cache.maxsize
    score = evaluate("file-caching", name, capacity=600, sizes=sizes, requests=requests)[name]
    assert (len(missed), sum(missed)) == (score.misses, score.missed_bytes)


@given(st.lists(st.tuples(st.integers(0, 6), st.sampled_from(["get", "set", "in", "items"]))))
def test_lru_agrees_with_that_of_cachetools(operations):
    ours, theirs = Cache("lru", 3), cachetools.LRUCache(3)
    for time, (key, operation) in enumerate(operations):
        if operation == "set":
            ours[key] = theirs[key] = time
        elif operation == "get":
            assert ours.get(key) == theirs.get(key)
        elif operation == "in":
            assert (key in ours) == (key in theirs)
        else:
            assert len(ours.items()) == len(ours.values()) == len(theirs)
        assert set(ours) == set(theirs)


@given(st.sampled_from(NAMES), st.lists(st.tuples(st.integers(0, 5), st.integers(-1, 120))))
def test_no_value_is_stale_and_none_goes_unannounced(name, changes):
    expected = {}
    cache = Cache(name, 110, getsizeof=len, on_evict=lambda key, value: expected.pop(key))
    for key, size in changes:
        if size < 0:
            assert cache.pop(key, None) == expected.pop(key, None)
        else:
            cache[key] = expected[key] = bytes(size)
            if key not in cache:
                del expected[key]
        assert cache == expected
        assert cache.currsize == sum(max(1, len(value)) for value in expected.values()) <= 110


@every_baseline
def test_old_keys_are_let_go(name):
    cache = Cache(name, 10)
    alive = keys_kept_alive(cache, 10_000)
    assert len(cache) <= 10 and alive <= 512


def test_clearing_forgets_the_requests():
    cache = Cache("w-tinylfu", 3)
    for _ in range(2):
        for key in "aaabbbcdcdcdcdcdcd":
            cache.setdefault(key, key)
        assert sorted(cache) == ["b", "c", "d"] and cache.popitem()[0] not in cache
        cache.clear()
        assert (len(cache), cache.currsize) == (0, 0)
    with pytest.raises(KeyError):
        del cache["a"]


def test_threads_may_share_a_cache():
    cache = Cache("s3-fifo", 200)
    square = cachetools.cached(cache)(lambda key: key * key)

    def is_right(seed):
        return all(square(key) == key * key for key in drifting_requests(seed).tolist())

    with ThreadPoolExecutor(4) as threads:
        assert all(threads.map(is_right, range(4)))
    assert cache.currsize == len(cache) == 200


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("arc", 10), "baseline of paging"),
        ((lambda obs: 0, 10), "cannot run live"),
        (("lru", "1%"), "no trace"),
        (("lru", 0), "capacity"),
        (("lru", 10, 5), "getsizeof must be a function"),
    ],
)
def test_refusals_name_their_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Cache(*arguments)


@pytest.mark.parametrize("size", [-1, float("nan")])
def test_a_bad_size_loses_nothing(size):
    cache = Cache("lru", "1kB", getsizeof=float)
    cache["key"] = 2.5
    with pytest.raises(InputError, match="getsizeof"):
        cache["key"] = size
    assert (cache["key"], cache.currsize, cache.maxsize) == (2.5, 3, 1000)


def test_no_torch_is_loaded():
    code = "import sys, ratiogym; ratiogym.Cache('lru', 5)[1] = 1; sys.exit('torch' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
