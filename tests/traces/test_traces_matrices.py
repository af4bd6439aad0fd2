"""Distance matrices as metrics: their labels, their blanks, and directions that differ."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import ratiogym
from ratiogym.envs.registry import make_game
from ratiogym.errors import InputError
from ratiogym.traces import read_matrix

NUMBERED = "site,1,2,3,4\n1,0,1,5,9\n2,1,0,4,8\n3,5,4,0,4\n4,9,8,4,0\n"
NAMED = "site,Alby,Borna,Corin\nAlby,0,3,8\nBorna,3,0,5\nCorin,8,5,0\n"
TSPLIB = (
    "DIMENSION: 4\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n{} 0 0\n{} 1 0\n{} 5 0\n{} 9 0\n"
)
ONE_WAY = "0,601,440\n600,0,168\n440,169,0\n"
TRIANGLE = [[0, 3, 4], [3, 0, 5], [4, 5, 0]]
LABELS = [
    ["0", "1", "2", "3"],
    ["1", "2", "3", "4"],
    ["100", "101", "205", "7"],
    ["A", "B", "C", "D"],
    ["Old Town", "Key", "Page", "New Bay"],
    ["Depot", "1", "2", "3"],
]


def points(written, matrix, *traces, **options):
    """The requested points of each trace, counted from 0."""
    paths = [written(trace, f"trace{number}") for number, trace in enumerate(traces)]
    game = make_game("k-server", k=1, metric=written(matrix, "matrix"), trace=paths, **options)
    return [game.source.instances.sequence(row).tolist() for row in range(len(paths))]


@pytest.mark.parametrize(
    ("matrix", "trace", "cost"),
    [
        (NUMBERED, "site\n3\n1\n3\n2\n3\n", 5),
        (TSPLIB.format(1, 2, 3, 4), "3 1 3 2 3\n", 5),
        (TSPLIB.format(0, 1, 2, 3), "2 0 2 1 2\n", 5),
        (NAMED, "site\nCorin\nAlby\nBorna\n", 8),
    ],
)
def test_a_trace_names_points_by_their_labels(written, matrix, trace, cost):
    files = {"metric": written(matrix, "matrix"), "trace": written(trace)}
    assert ratiogym.evaluate("k-server", "greedy", k=2, **files).results[0].alg == cost


@given(
    st.sampled_from(LABELS).flatmap(st.permutations),
    st.permutations(range(4)),
    st.permutations(range(4)),
    st.lists(st.integers(0, 3), min_size=1),
    st.sampled_from(["", "site"]),
    st.sampled_from(["", "where to\n"]),
)
def test_no_labelling_or_order_changes_a_distance(
    written, labels, down, across, visits, corner, top
):
    places = [0, 1, 5, 11]
    rows = [[corner, *(labels[b] for b in across)]]
    rows += [[labels[a], *(str(abs(places[a] - places[b])) for b in across)] for a in down]
    matrix = "".join(",".join(row) + "\n" for row in rows)
    (found,) = points(written, matrix, top + "".join(f"{labels[at]}\n" for at in visits))
    assert [down[point] for point in found] == visits
    expected = [[abs(places[a] - places[b]) for b in down] for a in down]
    assert read_matrix(written(matrix)).tolist() == expected


@pytest.mark.parametrize(
    ("matrix", "trace", "options"),
    [
        (NUMBERED, "3.0\n01\n", {}),
        (NAMED, "Corin,Alby\n", {}),
        (NAMED, "t,to\n1,Corin\n2,\n3,Alby\n", {"column": "to", "skip_empty": True}),
        (NAMED, "to,n\nCorin,1\nBorna,0\nAlby,1\n", {"count_column": "n"}),
        ("a,b,c\n0,3,4\n3,0,5\n4,5,0\n", "c\na\n", {}),
        ("1,2,3\n0,3,4\n3,0,5\n4,5,0\n", "3\n1\n", {}),
        (",a,b,c\n1,0,3,4\n2,3,0,5\n3,4,5,0\n", "c\na\n", {}),
        (NAMED, "2\n0\n", {}),
        (NUMBERED, "2\n0\n", {}),
    ],
)
def test_forms_of_labelled_requests(written, matrix, trace, options):
    assert points(written, matrix, trace, **options) == [[2, 0]]


def test_row_numbers_are_a_last_resort_for_all_files_together(written):
    assert points(written, NUMBERED, "1\n2\n", "0\n3\n") == [[1, 2], [0, 3]]
    game = make_game("k-server", metric=written(NUMBERED, "matrix"), trace=written("0\n3\n"))
    assert "taken as rows from 0" in game.spec.notes[0]


@pytest.mark.parametrize(
    ("matrix", "trace", "message"),
    [
        (NUMBERED, "4\n0\n", "Line 2 .*'0' where one of the matrix's labels"),
        (NUMBERED, "1\n5\n", "Line 2 .*'5'"),
        (NAMED, "site\nCorrin\nAlby\nBorna\n", "Line 2 .*'Corrin'"),
        ("a,0,3\na,3,0\n", "a\n", "several points"),
    ],
)
def test_requests_that_name_no_one_point(written, matrix, trace, message):
    with pytest.raises(InputError, match=message):
        points(written, matrix, trace)


@pytest.mark.parametrize(
    "content",
    [
        ",A,B,C\nA,0,,\nB,3,0,\nC,4,5,0\n",
        ",A,B,C\nA,0,3,4\nB,,0,5\nC,,,0\n",
        ",A,B,C\nA,,3,4\nB,3,,5\nC,4,5,\n",
        ",A,B,C\nA,,,\nB,3,,\nC,4,5,\n",
        ",A,B,C\nA,,3,4\nB,,,5\nC,,,\n",
        ",A,B,C\nA,0\nB,3,0\nC,4,5,0\n",
        ",C,A,B\nA,,0,\nB,,3,0\nC,0,4,5\n",
        "to,1,2,3\n1,,3,4\n2,3,,5\n3,4,5,\n",
        ",1,2,3\n1,0,,\n2,3,0,\n3,4,5,0\n",
        ",0,3,4\n,3,0,5\n,4,5,0\n",
        "-,3,4\n-,-,5\n-,-,-\n",
        "0,3,4\n,0,5\n,,0\n",
        "0\n3 0\n4 5 0\n",
        "-,3,4\n3,-,5\n4,5,-\n",
        "0,NA,NA\n3,0,NA\n4,5,0\n",
    ],
)
def test_a_blank_diagonal_or_triangle(written, content):
    assert make_game("k-server", k=2, metric=written(content)).distances.tolist() == TRIANGLE


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (",A,B,C\nA,0,3,\nB,3,0,5\nC,,5,0\n", "Line 2 .* empty"),
        (",A,B,C\nA,0,3,4\nB,3,0,\nC,4,5,0\n", "Line 3 .* empty"),
        ("3,,\n4,5,\n6,7,8\n", "with its diagonal"),
        (",3,4\n3,,5\n4,5,\n", "labels or with distances"),
    ],
)
def test_other_blanks_are_refused(written, content, message):
    with pytest.raises(InputError, match=message):
        read_matrix(written(content))


@pytest.mark.parametrize(("how", "distance"), [("mean", 600.5), ("min", 600), ("max", 601)])
def test_directions_that_differ(written, how, distance):
    with pytest.raises(InputError, match="symmetrise=mean, min or max"):
        make_game("k-server", k=2, metric=written(ONE_WAY))
    game = make_game("k-server", k=2, metric=written(ONE_WAY), symmetrise=how)
    assert game.distances[0, 1] == game.distances[1, 0] == distance
    assert "differed for 2 pairs" in game.notes[-1]


def test_zeros_that_pad_a_triangle_are_not_averaged():
    upper = [[0, 3, 4], [0, 0, 5], [0, 0, 0]]
    with pytest.raises(InputError, match="symmetrise=max"):
        make_game("k-server", metric=upper, symmetrise="mean")
    assert make_game("k-server", metric=upper, symmetrise="max").distances.tolist() == TRIANGLE


def test_a_mended_matrix_is_the_same_game_as_its_result_and_certifies(tmp_path):
    mended = {"k": 2, "metric": [[0, 2, 4], [4, 0, 5], [4, 5, 0]], "symmetrise": "mean"}
    identity = make_game("k-server", **mended).identity()
    assert identity == {"k": 2, "metric": TRIANGLE, "start": [0, 1]}
    ratiogym.certify("k-server", "work-function", save=tmp_path / "proof.json", **mended)
    assert ratiogym.check_certificate(tmp_path / "proof.json")
