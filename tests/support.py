"""Small helpers that several test modules use."""

import weakref

import gymnasium as gym
import numpy as np
from hypothesis import strategies as st

from ratiogym.envs.registry import ENV_IDS

TRIANGLE = [[0, 3, 4], [3, 0, 5], [4, 5, 0]]


def make(problem, **parameters):
    return gym.make(ENV_IDS[problem], **parameters)


def play(env, act, requests=None, seed=0):
    """Play one episode. Returns a list of (observation, reward, info), the reset's first."""
    obs, info = env.reset(seed=seed, options=None if requests is None else {"requests": requests})
    steps, over = [(obs, 0.0, info)], False
    while not over:
        obs, reward, over, truncated, info = env.step(act(obs, info))
        assert not truncated
        steps.append((obs, reward, info))
    return steps


def at_random(env, seed=0):
    env.action_space.seed(seed)
    return lambda obs, info: env.action_space.sample()


def totals(steps, key):
    return [info[key] for _, _, info in steps[1:]]


def sequences(alphabet, longest=25):
    return st.lists(st.integers(0, alphabet - 1), min_size=1, max_size=longest)


@st.composite
def metrics(draw, least=2, most=6):
    """Shortest paths in a complete graph, with whole or real edge lengths."""
    count = draw(st.integers(least, most))
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    whole = draw(st.booleans())
    d = rng.integers(1, 7, (count, count)) * 1.0 if whole else rng.uniform(0.1, 5, (count, count))
    d = np.minimum(d, d.T) * (1 - np.eye(count))
    for via in range(count):
        d = np.minimum(d, d[:, via, None] + d[via])
    return d.tolist()


@st.composite
def byte_caches(draw, most_objects=6, longest=25):
    """The parameters of a small file-caching game, with its requests."""
    sizes = draw(st.lists(st.integers(1, 12), min_size=2, max_size=most_objects))
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    return {
        "sizes": sizes,
        "capacity": draw(st.integers(1, sum(sizes))),
        "cost": draw(st.sampled_from(["misses", "bytes"])),
        "requests": rng.integers(len(sizes), size=rng.integers(2, longest + 1)).tolist(),
    }


def keys_kept_alive(cache, count):
    """How many of so many new keys the cache still refers to, once it has been given them all."""

    class Key:
        pass

    alive = weakref.WeakSet()
    for _ in range(count):
        alive.add(key := Key())
        cache[key] = None
    return len(alive)
