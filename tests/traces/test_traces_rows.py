"""Which rows are read, and how often: counts, empty cells and trips of no days."""

import json
import tracemalloc

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

import ratiogym
from ratiogym.cli.commands import app
from ratiogym.envs.registry import make_game
from ratiogym.errors import InputError
from ratiogym.traces import read_numbers, read_pages, read_points

COUNTS = "key,op_count\na,3\nb,1\nc,4\na,2\n"


def trips(path, **options):
    return ratiogym.evaluate("ski-rental", "break-even", buy=3, trace=path, **options)


def test_counts_from_the_command_line_and_in_an_environment(written):
    words = f"evaluate paging k=2 -p lru --json --trace {written(COUNTS)} --count-column op_count"
    result = json.loads(CliRunner().invoke(app, words.split()).stdout)
    lru = result["results"][0]
    assert (result["requests"], lru["alg"], lru["opt"]) == (10, 4, 3)
    assert "It begins a, a, a, b, c." in result["notes"][0]
    env = gym.make("ratiogym/Paging-v0", trace=written(COUNTS), column="key", count_column=2)
    assert env.unwrapped.game.source.instances.lengths.tolist() == [10]


@given(st.lists(st.tuples(st.integers(1, 40), st.integers(1, 30), st.integers(0, 3))))
def test_a_count_equals_repeating_the_row(written, rows):
    rows = [*rows, (5, 9, 2)]
    top = "x,y,list,n\n"
    lines = [(f'{x},{y},"[{x}, {y}]",{n}\n', n) for x, y, n in rows]
    counted = written(top + "".join(line for line, _ in lines), "counted")
    repeated = written(top + "".join(line * n for line, n in lines), "repeated")
    for read, field, options in [
        (read_pages, "requests", {"column": "x,y"}),
        (read_pages, "requests", {"column": "list"}),
        (read_pages, "requests", {"column": "x", "length_column": "y", "page_size": 8}),
        (read_pages, "weights", {"column": "x", "weight_column": "y"}),
        (read_numbers, "values", {"column": "y"}),
        (read_points, "requests", {}),
        (read_points, "distances", {}),
    ]:
        found = getattr(read(counted, count_column="n", **options), field)
        assert np.array_equal(found, getattr(read(repeated, **options), field)), options


def test_counts_in_records_and_arrays(written, tmp_path):
    records = written('{"id": [7, 8], "n": 2}\n{"id": 9, "n": 1}\n')
    assert read_pages(records, count_column="n").requests.tolist() == [0, 1, 0, 1, 2]
    np.save(tmp_path / "counts.npy", [[7, 2], [8, 1]])
    assert read_pages(tmp_path / "counts.npy", count_column=2).requests.tolist() == [0, 0, 1]
    assert read_numbers(tmp_path / "counts.npy", count_column=2).values.tolist() == [7, 7, 8]


@pytest.mark.parametrize("read", [read_pages, read_numbers, read_points])
@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("7,1\n8,-1\n", "Line 3 .* count"),
        ("7,1.5\n", "Line 2 .* count"),
        ("7,\n8,1\n", "Line 2 .*--skip-empty"),
        ("7,1\n8,2\nTotal,3\n", "Line 4 .*(?i:total)"),
        ("7,0\n", "holds no"),
        ("7,1e300\n", "limit"),
        ("7,40000000\n" * 7, "limit"),
    ],
)
def test_wrong_counts_are_refused_before_memory_is_taken(written, read, rows, message):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            read(written("id,n\n" + rows), column="id", count_column="n")
        assert tracemalloc.get_traced_memory()[1] < 50 * 2**20
    finally:
        tracemalloc.stop()


def test_the_counts_are_not_also_the_ids(written):
    with pytest.raises(InputError, match="another --count-column"):
        read_pages(written(COUNTS), column=2, count_column=2)


@pytest.mark.parametrize(
    "content",
    [
        "guest,days\nA,2\nB,\nC,7\n",
        "guest days\nA 2\nB\nC 7\n",
        '{"days": 2}\n{"days": null}\n{"days": 7}\n',
    ],
)
def test_rows_that_lack_a_cell(written, content):
    path = written(content)
    for read in (read_numbers, read_pages):
        with pytest.raises(InputError, match="--skip-empty"):
            read(path, column="days")
    assert read_pages(path, column="days", skip_empty=True).numbers.tolist() == [2, 7]
    evaluation = trips(path, column="days", skip_empty=True)
    assert (evaluation.results[0].alg, evaluation.results[0].opt) == (7, 5)
    assert "left out 1 row of 3" in evaluation.notes[0]


def test_what_counts_as_empty(written):
    path = written("x,y,note\n2,1,\nNA,1,a\n7,,b\n")
    assert read_numbers(path, column="x", skip_empty=True).values.tolist() == [2, 7]
    assert read_pages(path, column="x", skip_empty=True).distinct == 3
    assert len(read_points(path, skip_empty=True).requests) == 1
    assert read_numbers(written("2,,7"), skip_empty=True).values.tolist() == [2, 7]
    with pytest.raises(InputError, match="in every row"):
        read_numbers(written("x,y\n1,\n"), column="y", skip_empty=True)


def test_predictions_stay_with_their_rows(written):
    gaps = written("id,guess\n2,3\n,9\n4,\n5,6\n", "gaps")
    whole = written("id,guess\n2,3\n5,6\n", "whole")
    for problem in ("ski-rental", "paging"):
        options = {"column": "id", "predictions": "guess"}
        found = make_game(problem, trace=gaps, skip_empty=True, **options).source.instances
        wanted = make_game(problem, trace=whole, **options).source.instances
        assert all(map(np.array_equal, found, wanted)), problem


def test_a_trip_of_no_days_costs_nothing(written):
    evaluation = trips(written("days\n0\n0\n0\n6\n"))
    assert (evaluation.results[0].alg, evaluation.results[0].opt) == (5, 3)
    assert "Left out 3 durations of 0" in evaluation.notes[1]
    path = written("days,guess\n0,9\n0.5,0\n6,4\n")
    kept = make_game("ski-rental", trace=path, column=1, predictions="guess").source.instances
    assert (kept.lengths.tolist(), kept.requests.tolist()) == ([1, 6], [[1], [4]])
    with pytest.raises(InputError, match="No duration is above 0"):
        trips(written("0\n0\n"))


def test_a_lift_that_comes_at_once_is_still_an_instance(written):
    game = make_game("elevator", trace=written("0\n2\n"))
    assert game.source.instances.lengths.tolist() == [1, 3]
