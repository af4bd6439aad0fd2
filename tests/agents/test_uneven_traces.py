"""Traces of very unequal lengths train as padded ones would, in the memory of their requests."""

import tracemalloc

import numpy as np
import pytest

import ratiogym
from ratiogym.agents.methods import TRACE
from ratiogym.agents.planning import game_to_test_in, game_to_train_in
from ratiogym.agents.settings import preset
from ratiogym.envs.core.requests import RequestBatch
from ratiogym.envs.registry import game_class, make_game


def traces(folder, lengths):
    rng = np.random.default_rng(0)
    paths = [folder / f"{number}.csv" for number in range(len(lengths))]
    for path, length in zip(paths, lengths, strict=True):
        rows = np.column_stack([rng.integers(6, size=length), np.arange(length) + 9])
        np.savetxt(path, rows, "%d", ",", header="id,next", comments="")
    return paths


def test_short_traces_are_not_padded_to_a_long_one(tmp_path):
    paths = traces(tmp_path, [100_000] + [20] * 200)
    settings = preset(game_class("paging"), TRACE, "ppo", {})
    make_game("paging", trace=paths[1], column="id")  # Loading code takes memory too.
    tracemalloc.start()
    try:
        game = make_game("paging", trace=paths, column="id")
        parts = game_to_train_in(game, settings), game_to_test_in(game, settings)
        held, _ = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert sum(part.source.instances.lengths.sum() for part in parts) == 104_000
    assert held < 201 * 100_000  # A quarter of one padded copy.


@pytest.mark.parametrize(
    ("problem", "arguments"),
    [
        ("paging", {"k": 2, "algorithm": "ppo"}),
        ("paging", {"k": 2, "predictions": "next"}),
        ("weighted-paging", {"k": 2, "weights": [1, 2, 3, 1, 2, 3]}),
        ("k-server", {"k": 2, "metric": "line", "points": 6}),
        ("set-cover", {"elements": 6, "set_count": 4}),
    ],
)
def test_padding_changes_no_result(problem, arguments, tmp_path, monkeypatch):
    def trained(out):
        settings = {"environments": 2, "hidden": 4, "options": {"n_steps": 8}}
        given = {"trace": paths, "column": "id", "steps": 200, "settings": settings, **arguments}
        run = ratiogym.train(problem, out=tmp_path / out, **given)
        return run.checkpoint.state, run.results

    monkeypatch.setattr("ratiogym.agents.comparison._enumerable", lambda policy: False)
    paths = traces(tmp_path, [20, 400, 30, 10])
    packed = trained("packed")
    monkeypatch.setattr(RequestBatch, "packed", RequestBatch.of)
    np.testing.assert_equal(packed, trained("padded"))
