"""Stepping, `evaluate` and `certify` agree with a plain simulation, however a policy is written.

Each policy is one random table from (memory, request, cache) to probabilities and the next memory.
It is dressed in each accepted form, with its memory kept in each of many ways.
"""

import collections
import dataclasses
import functools
import itertools
import random
import types

import numpy as np
import pytest
import torch
from brute_force import over_caches
from support import make, play

import ratiogym

K, PAGES, HORIZON = 2, 3, 6
MARKS = (object(), object(), object())
SHARED = types.SimpleNamespace(memory=0)


@functools.cache
def entry(seed, randomised, memory, request, cache):
    rng = random.Random(repr((seed, memory, request, cache)))
    first = rng.choice([0, 0.25, 0.5, 1] if randomised else [0, 1])
    return (first, 1 - first), rng.randrange(3)


@dataclasses.dataclass
class Table:
    seed: float
    randomised: bool

    def __call__(self, memory, request, cache):
        return entry(self.seed, self.randomised, int(memory), request, tuple(cache))


def expected_misses(table, requests, every_request):
    beliefs, misses = {(0, (-1,) * K): 1.0}, 0.0
    for page in requests:
        after = collections.Counter()
        for (memory, cache), prob in beliefs.items():
            probs, kept = table(memory, page, cache)
            misses += prob * (page not in cache)
            if page in cache or -1 in cache:
                probs = np.eye(K)[cache.index(page if page in cache else -1)]
                kept = kept if every_request else memory
            for slot in np.flatnonzero(probs):
                after[kept, (*cache[:slot], page, *cache[slot + 1 :])] += prob * probs[slot]
        beliefs = after
    return misses


# Each store is made with memory 0, and has `get` and `set`.


class Attribute:
    memory = 0

    def get(self):
        return self.memory

    def set(self, memory):
        self.memory = memory


@dataclasses.dataclass(slots=True)
class Slots:
    memory: int = 0
    get, set = Attribute.get, Attribute.set


class Sentinels:
    def __init__(self):
        self.set(0)

    def get(self):
        return [self.mark is mark for mark in MARKS].index(True)

    def set(self, memory):
        self.mark = MARKS[memory]


class View:
    def __init__(self, zeros=np.zeros):
        self.table = zeros((2, 3))
        self.column = self.table[:, 1]

    def get(self):
        return int(self.table[1, 1])

    def set(self, memory):
        self.column[1] = memory


class Queue:
    def __init__(self):
        self.last = collections.deque([0], maxlen=1)
        self.set = self.last.append

    def get(self):
        return self.last[0]


class Order:
    def __init__(self):
        self.order = collections.OrderedDict.fromkeys([2, 1, 0])

    def get(self):
        return next(reversed(self.order))

    def set(self, memory):
        self.order.move_to_end(memory)


class Closure:
    def __init__(self):
        memory = 0

        def assign(value):
            nonlocal memory
            memory = value

        self.get, self.set = lambda: memory, assign


class Global:
    def __init__(self):
        self.set(0)

    def get(self):
        return SHARED.memory

    def set(self, memory):
        SHARED.memory = memory


class OnTheClass(Global):
    def get(self):
        return OnTheClass.memory

    def set(self, memory):
        OnTheClass.memory = memory


STORES = {
    **{kind.__name__: kind for kind in (Attribute, Slots, Sentinels, View, Queue, Order, Closure)},
    "TensorView": functools.partial(View, torch.zeros),
    "Global": Global,
    "OnTheClass": OnTheClass,
}


def decide(table, store, info):
    probs, memory = table(store.get(), info["request"], info["cache"])
    store.set(memory)
    return probs


def dressed(form, table, new_store):
    class Plain:
        def __init__(self):
            self.store = new_store()

        def act(self, obs, info):
            return decide(table, self.store, info)

    class Resetting(Plain):
        def reset(self, seed=None):
            self.store = new_store()

    class Callable:
        __init__, __call__ = Plain.__init__, Plain.act

    class Module(torch.nn.Module):
        def __init__(self):
            super().__init__()
            self.store = new_store()

        def forward(self, obs, info):
            return torch.tensor(decide(table, self.store, info), dtype=torch.float32)

    class StateOnSelf(ratiogym.Rule):
        def __init__(self, game):
            super().__init__(game)
            self.store = new_store()

        def choose(self, memory, obs, info):
            return ratiogym.Lottery(range(K), decide(table, self.store, info))

    store = new_store()
    return {
        "object": Plain,
        "class": lambda: Plain,
        "resetting": Resetting,
        "callable": Callable,
        "method": lambda: Plain().act,
        "partial": lambda: functools.partial(Plain.act, Plain()),
        "module": Module,
        "function": lambda: lambda obs, info: decide(table, store, info),
        "rule": lambda: StateOnSelf,
    }[form]()


OBJECTS = ["object", "class", "resetting", "callable", "method", "partial", "module"]
FORMS = [*OBJECTS, "function", "rule"]
# A third of all pairs: each store meets three forms, and each form at least three stores.
PAIRS = [
    (form, store)
    for (i, form), (j, store) in itertools.product(enumerate(FORMS), enumerate(STORES))
    if (i + j) % 3 == 0
]


@pytest.mark.parametrize(("form", "store"), PAIRS)
def test_all_agree_or_the_proof_is_withheld(form, store):
    rng = random.Random(f"{form} {store}")
    table, size = Table(rng.random(), randomised=rng.random() < 0.3), {"k": K, "pages": PAGES}
    requests = rng.choices(range(PAGES), k=30)

    def policy():
        return dressed(form, table, STORES[store])

    def ratio(sequence):
        return expected_misses(table, sequence, form in OBJECTS) / over_caches(sequence, K)[-1]

    def stepped(seed):
        env = make("paging", **size, skip_hits=seed % 2)
        player = ratiogym.load_policy(policy(), env)
        player.reset(seed)
        return play(env, player.act, requests)[-1][2]["ratio"]

    repeats = 30 if table.randomised else 2
    steps = [stepped(seed) for seed in range(repeats)]
    (score,) = ratiogym.evaluate("paging", policy(), **size, requests=requests, episodes=repeats)
    error = 4 * np.std(steps) / repeats**0.5 + 1e-9
    assert np.mean(steps) == pytest.approx(ratio(requests), abs=error)
    assert score.ratio == pytest.approx(ratio(requests), abs=1.5 * error)

    provable = form in OBJECTS and store not in ("Global", "OnTheClass")
    verdict = ratiogym.certify(
        "paging", policy(), **size, horizon=HORIZON, seconds=9 if provable else 0.1
    )
    assert verdict.exact == provable, verdict.finding.note
    if provable:
        lengths = range(1, HORIZON + 1)
        sequences = (s for n in lengths for s in itertools.product(range(PAGES), repeat=n))
        assert verdict.upper == pytest.approx(max(map(ratio, sequences)))
    noise = 1.1 if table.randomised and not provable else 1 + 1e-9
    assert verdict.lower <= ratio(verdict.witness.prefix) * noise
