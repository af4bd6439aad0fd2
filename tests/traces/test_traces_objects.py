"""Traces whose objects have sizes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ratiogym
from ratiogym import InputError
from ratiogym.traces import read_objects
from ratiogym.traces.pages.binary_formats import ORACLE_GENERAL

ROWS = [(7, 60), (8, 30), (7, 60), (9, 500)]


def contents(trace):
    return trace.requests.tolist(), trace.sizes.tolist()


def table(header, pattern, rows=ROWS):
    return header + "".join(pattern.format(id=id, size=size) + "\n" for id, size in rows)


def log_line(url, status, size):
    return f'host - - [01/Jul/1995:00:00:01 -0400] "GET {url} HTTP/1.0" {status} {size}\n'


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (table("id,size\n", "{id},{size}"), {}),
        (table("Size (bytes);Key\n", "{size};/a/{id}"), {}),
        (table("time,obj_id,obj_size\n", "1,{id},{size}.0"), {"column": "obj_id"}),
        (table("", "0 {id} {size}"), {"column": 2, "size_column": 3}),
        (table("name,weight\n", "n{id},{size}"), {"size_column": "weight"}),
        (table("", '{{"key": "k{id}", "bytes": {size}}}'), {}),
        (table("id,size,op\n", "{id},{size},r") + "3,4,w\n", {"column": 1, "where": ["op=r"]}),
        (table("id,size\n", "{id},{size}") + "3,\n4,NA\n", {"skip_empty": True}),
    ],
)
def test_tables(written, text, options):
    assert contents(read_objects(written(text), **options)) == ([0, 1, 0, 2], [60, 30, 500])


def test_a_count_repeats_a_row(written):
    path = written("id,size,n\n1,5,2\n2,0,3\n3,7,1\n")
    assert contents(read_objects(path, column="id", count_column="n")) == ([0, 0, 1], [5, 7])


def test_an_access_log_skips_responses_without_a_body(written):
    lines = [("/a", 200, 60), ("/a", 304, "-"), ("/b", 200, 30), ("/b", 304, 0), ("/a", 206, 10)]
    trace = read_objects(written("".join(log_line(*line) for line in lines)))
    assert contents(trace) == ([0, 1, 2], [60, 30, 10])
    assert "skipped 2 rows" in trace.summary and "--where status=200" in trace.summary


@given(st.lists(st.tuples(st.integers(1, 4), st.integers(1, 3)), min_size=1, max_size=20))
def test_an_object_is_an_id_with_a_size(written, rows):
    records = np.zeros(len(rows), ORACLE_GENERAL)
    records["id"], records["size"], records["next"] = *np.transpose(rows), -1
    binary = written("", "trace.oracleGeneral")
    records.tofile(binary)
    objects, first_sizes = list(dict.fromkeys(rows)), dict(reversed(rows))
    resized = sum(size != first_sizes[id] for id, size in rows)
    for path in (binary, written(table("id,size\n", "{id},{size}", rows))):
        trace = read_objects(path)
        assert contents(trace) == ([*map(objects.index, rows)], [size for _, size in objects])
        assert (f"In {resized} request" in trace.summary) == bool(resized)


def test_adaptsize_s_changes_of_size(data):
    trace = read_objects(data / "sized/adaptsize.trace.xz", column=2, size_column=3)
    assert len(trace.requests) == 66_987 and "In 5,799 requests" in trace.summary


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("1\n2\n1\n", {}, "no sizes; try paging"),
        ("0 1 5\n0 2 6\n", {"column": 2}, "--size-column"),
        ("id,size,bytes\n1,2,3\n", {}, "--size-column"),
        ("id,size\n1,5\n2,-3\n", {}, "Line 3"),
        ("id,size\n1,5\n2,2.5\n", {}, "whole number of bytes"),
        ("id,size\n1,5\n2,\n", {}, "Line 3"),
        ("id,size\n1,5\n2,6\nTotal,11\n", {}, "row of totals"),
        ("id,size\n1,0\n", {}, "no size above 0"),
        ("id,size\n1,5\n", {"column": "size", "size_column": "size"}, "both its ids and its sizes"),
    ],
)
def test_refusals_name_their_cause(written, text, options, cause):
    with pytest.raises(InputError, match=cause):
        read_objects(written(text), **options)


def test_an_object_larger_than_the_cache_evicts_nothing(written):
    path = written("id,size\n1,60\n2,30\n3,30\n1,60\n4,500\n3,30\n2,30\n")
    result = ratiogym.evaluate("file-caching", "lru", capacity=100, trace=path)
    assert (result["lru"].misses, result["lru"].missed_bytes) == (6, 710)
    assert "1 of the 4 objects cannot fit in 100 bytes" in str(result)
