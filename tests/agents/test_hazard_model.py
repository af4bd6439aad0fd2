"""The hazard learner's parts, each against a plain computation or a known distribution."""

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from ratiogym.agents.hazard import fitting, worth
from ratiogym.agents.hazard.ages import bin_starts, place_of
from ratiogym.agents.hazard.history import COUNTS, HALF_LIVES, IS_NEW, RECORD, describe, new_history

sequences = st.lists(st.integers(0, 5), min_size=1, max_size=60).map(np.array)


def described(requests, horizon):
    objects = requests.max() + 1
    sizes, times = np.ones(objects, np.int64), np.arange(len(requests))
    return describe(new_history(objects, horizon), requests.astype(np.int32), sizes, times)


@given(st.integers(0, 2**21))
def test_an_ages_place_is_its_bin_and_its_share_of_that(age):
    starts = bin_starts(42)
    assert starts[:8].tolist() == [0, 1, 2, 4, 6, 10, 14, 22]
    assert place_of(age) == pytest.approx(np.interp(age, starts, np.arange(len(starts))))


@given(sequences, st.integers(1, 12))
def test_a_wait_is_seen_only_within_the_horizon(requests, horizon):
    features, waits = described(requests, horizon)
    listed = requests.tolist()
    for time, item in enumerate(listed):
        later = listed[time + 1 : time + 1 + horizon]
        assert waits[time] == (later.index(item) if item in later else np.inf)
        assert features[time, IS_NEW] == (item not in listed[max(0, time - horizon) : time])


@given(sequences)
def test_the_counts_halve_at_about_their_half_lives(requests):
    features, _ = described(requests, 64)
    ages = len(requests) - 1 - np.flatnonzero(requests[:-1] == requests[-1])
    counts = (0.5 ** (ages[:, None] / HALF_LIVES)).sum(axis=0)
    found = features[-1, COUNTS : COUNTS + len(HALF_LIVES)]
    assert found == pytest.approx(np.log2(1 + counts), abs=0.2)


def test_a_long_history_changes_no_feature():
    period = np.random.default_rng(0).integers(40, size=100)
    features, _ = described(np.tile(period, 10_000), 1000)
    assert features[-100:] == pytest.approx(features[-100_100:-100_000], abs=1e-3)


def test_a_forgotten_object_is_like_a_new_one():
    features, _ = described(np.array([0, 0, 0, 1, 1, 1, 1, 0, 2]), horizon=4)
    assert (features[-2, :RECORD] == features[-1, :RECORD]).all()


def drawn(requests, count):
    sizes = np.ones(requests.max() + 1, np.int64)
    return fitting.draw_examples([requests], sizes, count, np.random.default_rng(0))


@pytest.mark.parametrize("hidden", [3, 8])
def test_the_compiled_worth_is_the_best_hits_for_the_time_held(hidden):
    torch.manual_seed(hidden)
    examples = drawn(np.random.default_rng(0).zipf(1.3, 3000).astype(np.int32) % 200, 40)
    module = fitting.HazardModule(3000, hidden, examples)
    with torch.no_grad():
        module.out.weight *= 5
        log_odds = module(examples.features).clamp(worth.MIN_LOG_ODDS, worth.MAX_LOG_ODDS)
    net = worth.new_forecaster(module.model())
    for features, own in zip(examples.features.numpy(), log_odds.sigmoid().double(), strict=True):
        tail = min(1, own[-2:].mean() + worth.TAIL_HAZARD)
        hazards = np.append(own, [tail] * worth.TAIL_BINS)
        widths = np.diff(bin_starts(len(hazards)))
        worth.forecast(net, features)
        for first in range(len(hazards)):
            ahead = slice(first, first + worth.LOOK_AHEAD)
            alive = np.cumprod([1, *(1 - hazards[ahead])])
            held = np.cumsum(widths[ahead] * (alive[1:] + alive[:-1]) / 2)
            assert net.worth[first] == pytest.approx(((1 - alive[1:]) / held).max(), rel=0.01)


def test_the_likelihood_is_best_at_the_true_hazards_even_where_most_waits_are_cut_off(monkeypatch):
    """Uniform requests for as many objects as there are requests have geometric waits."""
    monkeypatch.setattr(fitting, "STRETCH", 0)
    objects, rng = 2000, np.random.default_rng(0)
    files = [rng.integers(objects, size=objects, dtype=np.int32) for _ in range(100)]
    examples = fitting.draw_examples(files, np.ones(objects, np.int64), 100_000, rng)
    assert examples.waits.isinf().float().mean() > 0.6
    module = fitting.HazardModule(objects, 1, examples).requires_grad_(False)
    module.out.weight.zero_()
    module.out.bias.zero_()
    rates = torch.from_numpy(np.diff(bin_starts(module.bins)) / objects)

    def loss(factor):
        module.out.bias[: module.bins] = torch.expm1(factor * rates).log()
        return module.loss(examples)

    assert loss(1) < min(loss(0.85), loss(1.15))
