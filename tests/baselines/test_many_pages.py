"""A replay's work follows its requests, however many pages the game has."""

import numpy as np
import pytest

import ratiogym
from ratiogym.envs.paging import compaction

PAGES = 100_000
REQUESTS = np.random.default_rng(0).choice([0, 2, 3, 9, 500, 7001, 40_000, PAGES - 1], 300)


def test_the_pages_keep_their_order_and_a_warm_cache_its_names():
    requests, pages = compaction.compacted(np.array([900, 1, 70, 900]), 10**7, 2)
    assert (requests.tolist(), pages) == ([4, 1, 3, 4], 5)


@pytest.mark.parametrize("warm", [False, True])
@pytest.mark.parametrize("predictions", ["popu", "pleco", {"name": "noisy", "sigma": 2}])
def test_renaming_changes_no_figure(warm, predictions, monkeypatch):
    def figures():
        game = {"k": 3, "pages": PAGES, "warm": warm, "requests": REQUESTS, "episodes": 3}
        return [
            (score.alg, score.opt, score.fallback_share)
            for policies in (None, ["shielded:lru"])
            for score in ratiogym.evaluate("paging", policies, predictions=predictions, **game)
        ]

    renamed = figures()
    monkeypatch.setattr(compaction, "PAGES_PER_REQUEST", PAGES)
    assert renamed == figures()


def test_no_table_is_as_long_as_the_pages(monkeypatch):
    from ratiogym.baselines.paging import eviction
    from ratiogym.envs.paging import game

    sizes = []

    def watched(function):
        return lambda requests, pages, *rest: (
            sizes.append(pages) or function(requests, pages, *rest)
        )

    monkeypatch.setattr(eviction, "tiered", watched)
    monkeypatch.setattr(game, "optimal_misses", watched(game.optimal_misses))
    ratiogym.evaluate("paging", "lru", pages=10**6, episodes=5)
    assert len(sizes) == 10 and max(sizes) <= 105
