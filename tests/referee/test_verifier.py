"""The stand-alone verifier accepts no false claim, and answers any file with a sentence."""

import ast
import copy
import functools
import json
import random
import subprocess
import sys
from collections import Counter
from fractions import Fraction

import pytest
from claim_judge import is_false
from support import TRIANGLE
from task_systems import Migration, PlainPaging
from typer.testing import CliRunner

import ratiogym
from ratiogym.cli.commands import app
from ratiogym.referee.certificate import verify

SMALL = {"k": 2, "pages": 3}
WARM = {**SMALL, "warm": True}
MTS = "metrical-task-system"
ROUNDS = 8  # Of all the changes, for each kind.
NO_CLAIM = dict.fromkeys(["lower", "upper", "constant", "fraction", "label", "exact", "unbounded"])


def mostly_oldest(obs):
    return [0.25, 0.75] if obs[6] > obs[1] else [0.75, 0.25]


def mostly_moving(obs, info):
    at = info["configuration"]
    return {at: 0.25, 1 - at: 0.75} if info["request"] == at else at


def first_legal(obs, info):
    return info["action_mask"].index(True)


def certified(problem, policy, **options):
    return lambda path: ratiogym.certify(problem, policy, save=path, **options)


def solved(problem, **options):
    return lambda path: ratiogym.solve(problem, save=path, **options)


def game(base, value, **evidence):
    """A policy's certificate, with a hand-made adversary that forces `value` on everyone."""

    def write(path):
        base(path)
        document = json.loads(path.read_text()) | {"subject": "game", **evidence}
        if document["problem"] == "k-server":
            document |= {"lower": value, "exact": False, "label": "interval", "fraction": None}
        path.write_text(json.dumps(document))

    return write


def node(optimum, edges, values):
    return {"optimum": [[at, 0] for at in optimum], "cases": [{"edges": edges, "values": values}]}


# Request the third point, then insist on either of the other two with it, and rename them 0 and 1.
COIN_TOSS = [
    node([[0, 1]], [[1, [2], None, None, 1]], [[[0, 1], "3/4", "1/4", "-1/2", "-1/2"]]),
    node(
        [[0, 2], [1, 2]],
        [[1, [], [0, 2], [0, 2, 1], 0], [1, [], [1, 2], [2, 0, 1], 0]],
        [[at, "3/4", 0, "-1/2", 0] for at in ([0, 2], [1, 2])],
    ),
]
UNIFORM = {"k": 2, "metric": "uniform", "points": 3, "start": [0, 1]}

# Each entry writes a certificate to the path that it is given.
KINDS = {
    "deterministic": certified("paging", "lru", **SMALL),
    "randomised": certified("paging", "random-marking", **WARM),
    "grid": certified("paging", mostly_oldest, **SMALL, observation="compact", seconds=0.05),
    "adaptive": certified("paging", "random-marking", **SMALL, adversary="adaptive"),
    "unbounded": certified("paging", "lifo", **SMALL),
    "horizon": certified("paging", "random", **SMALL, horizon=5),
    "adaptive horizon": certified("paging", "random", **WARM, horizon=4, adversary="adaptive"),
    "smaller optimum": certified("paging", "lru", k=3, pages=4, opt_k=2),
    "weighted": certified("weighted-paging", "landlord", k=2, weights=[1, 1, 2]),
    "pessimal": certified("pessimal-paging", "random-mru", **SMALL),
    "servers": certified("k-server", "work-function", k=2, metric=TRIANGLE),
    "ski": certified("ski-rental", "randomized", buy=4),
    "endless": certified("ski-rental", "never-buy", buy=4),
    "elevator": certified("elevator", "break-even", stairs=5, ride=2),
    "secretary": certified("secretary", "optimal", n=4),
    "paging game": game(certified("paging", "random-marking", **WARM), "3/2", strategy=COIN_TOSS),
    "server game": game(certified("k-server", "balance", **UNIFORM), "3/2", strategy=COIN_TOSS),
    "solved paging": solved("paging", **SMALL),
    "solved servers": solved("k-server", **UNIFORM),
    "ski game": solved("ski-rental", buy=2),
    "secretary game": solved("secretary", n=3, hidden_count=True),
    "list rule": certified("list-update", "bit", items=2),
    "tasks, adaptive": certified(MTS, mostly_moving, points=2, adversary="adaptive"),
    "own table": certified(PlainPaging, first_legal),
    "own table, horizon": certified(Migration, mostly_moving, horizon=4),
    "solved list": solved("list-update", items=2),
    "solved tasks": solved(MTS, metric=[[0, 2], [2, 0]]),
    "solved table": solved("task-system"),
    "solved own table": solved(PlainPaging),
}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """From a kind to a fresh copy of its certificate."""
    folder = tmp_path_factory.mktemp("certificates")

    def document(kind):
        if not (folder / kind).exists():
            KINDS[kind](folder / kind)
        return json.loads((folder / kind).read_text())

    return document


def accepts(document):
    try:
        return bool(verify.verify(document))
    except (verify.Rejected, LookupError, TypeError, ValueError, ArithmeticError):
        return False


def numbers_in(value, path):
    """The path to each number or truth value."""
    if isinstance(value, dict | list):
        keys = value if isinstance(value, dict) else range(len(value))
        return [found for key in keys for found in numbers_in(value[key], (*path, key))]
    is_fraction = isinstance(value, str) and value[-1].isdigit()
    return [path] if is_fraction or isinstance(value, int | float) else []


def get(document, path):
    return functools.reduce(lambda part, key: part[key], path, document)


def put(document, path, value):
    get(document, path[:-1])[path[-1]] = value


def nudged(value, rng):
    if isinstance(value, bool):
        return not value
    if isinstance(value, int):
        return value + rng.choice([-1, 1])
    return str(Fraction(value) + Fraction(rng.choice([-1, 1]), rng.choice([2, 10, 1000])))


def change_a_number(document, rng):
    parts = ["unbounded", "horizon", "parameters", "machine"]
    parts += ["proof", "strategy", "cost_to_go", "lengths", "table", "distances", "symmetries"]
    paths = rng.choice([found for key in parts if (found := numbers_in(document.get(key), (key,)))])
    path = rng.choice(paths)
    put(document, path, nudged(get(document, path), rng))


def change_a_move(document, rng):
    """The row stays a distribution: some of its weight goes to another state."""
    machine = document["machine"]
    pairs = rng.choice([pairs for row in machine["moves"] if row for pairs in row])
    first, last = pairs[0], pairs[-1]
    if first is not last and first[1] > 1:
        first[1], last[1] = first[1] - first[1] // 2, last[1] + first[1] // 2
    else:
        first[0] = rng.randrange(len(machine["configurations"]))


def change_the_factor(document, rng):
    if document["proof"]:
        document["proof"]["factor"] = nudged(document["proof"]["factor"], rng)
        factor = Fraction(document["proof"]["factor"])
        if document["problem"] == "pessimal-paging":
            document["lower"] = str(1 / factor)
        else:
            document["upper"] = str(factor)


def change_all_gains(document, rng):
    column, scale = rng.choice([1, 3]), Fraction(rng.choice([9, 11]), 10)
    for each in document["strategy"] or ():
        for row in (row for case in each["cases"] for row in case["values"]):
            row[column] = str(Fraction(row[column]) * scale)


def trade_bias_for_gain(document, rng):
    """At the first node, where nothing else depends on the bias."""
    for each in (document["strategy"] or ())[:1]:
        for row in (row for case in each["cases"] for row in case["values"]):
            amount = rng.choice([1, 2])
            row[1], row[2] = str(Fraction(row[1]) + amount), str(Fraction(row[2]) - amount)


def change_the_adversary(document, rng):
    if document["problem"] != "secretary":  # The judge's secretary is oblivious.
        document["adversary"] = rng.choice(["adaptive", "oblivious"])


def change_the_scope(document, rng):
    changes = [{"horizon": None}, {"horizon": 3}, {"sequence": [0]}, {"strategy": None}]
    document |= rng.choice([*changes, {"proof": None}, {"cost_to_go": None}])


def change_the_claim(document, rng):
    document["fraction"] = rng.choice([None, document["lower"]])
    for key in ("lower", "upper", "constant", "fraction"):
        if document[key] is not None and rng.random() < 0.4:
            document[key] = nudged(document[key], rng)


def claim_all_that_is_found(document, rng):
    """The boldest claim that the verifier would accept on this evidence, if there is one."""
    try:
        forced, proved, constant = verify.bounds(document)
    except (verify.Rejected, LookupError, TypeError, ValueError, ArithmeticError):
        return
    maximise = document["problem"] in ("secretary", "pessimal-paging")
    sides = zip(
        ("upper", "lower") if maximise else ("lower", "upper"), (forced, proved), strict=True
    )
    document |= NO_CLAIM | {"unbounded": forced == float("inf")}
    document |= {side: str(x) for side, x in sides if x not in (None, float("inf"))}
    if proved is not None:
        document["constant"] = str(constant)


CHANGES = [*[change_a_number] * 4, change_a_move, change_the_factor, change_all_gains]
CHANGES += [trade_bias_for_gain, change_the_adversary, change_the_scope]


@pytest.mark.parametrize("kind", KINDS)
def test_no_mutant_gets_a_false_claim_accepted(kind, saved):
    assert accepts(saved(kind))
    assert not is_false(saved(kind))
    rng, outcomes = random.Random(kind), Counter()
    for change in CHANGES * ROUNDS:
        mutant = saved(kind) | {"exact": False, "label": None}
        change(mutant, rng)
        if rng.random() < 0.3:
            rng.choice(CHANGES)(mutant, rng)
        # The changed evidence with the old claim, with all that it shows, and with a little more.
        for reclaim in (lambda *_: None, claim_all_that_is_found, change_the_claim):
            reclaim(mutant, rng)
            accepted = accepts(mutant)
            # Judging is slow, so a few rejected mutants must do to show that the judge can object.
            if accepted or outcomes["false"] < 10:
                false = is_false(mutant)
                assert not (accepted and false), json.dumps(mutant)
                outcomes.update(accepted=accepted, false=false)
    assert outcomes["accepted"] >= 20
    assert outcomes["false"] == 10


MOVE = ("machine", "moves", 0, 0)
TOSS = ("strategy", 1, "cases", 0, "edges", 0)
# A kind, the values to put at some paths, and the reason for rejecting the result.
FAULTS = [
    ("deterministic", {("format",): 3}, "format 2"),
    ("deterministic", {("problem",): "set-cover"}, "no rules"),
    ("deterministic", {("upper",): "2e0"}, "no number"),
    ("deterministic", {("lower",): True}, "no number"),
    ("deterministic", {("lower",): 1}, "do not meet"),
    ("deterministic", {("lower",): 2.5}, "lower bound is only"),
    ("deterministic", {("fraction",): "3"}, "not that fraction"),
    ("deterministic", {("constant",): -1}, "constant is too small"),
    ("deterministic", {("strategy",): None}, "no proof here of the lower bound"),
    ("deterministic", {(key,): None for key in NO_CLAIM}, "claims nothing"),
    ("deterministic", {("machine",): None}, "no machine"),
    ("deterministic", {("proof", "potentials", 0): -1}, "out of range"),
    ("deterministic", {("proof", "factor"): "1/2"}, "impossible"),
    ("deterministic", {("proof", "factor"): "19/10"}, "rises too far"),
    ("deterministic", {("parameters", "warm"): True}, "it starts elsewhere"),
    ("deterministic", {("machine", "configurations", 1): [0, 1, 2]}, "wrong size"),
    ("deterministic", {("machine", "total"): 5}, "add up"),
    ("deterministic", {("machine", "moves", 0, 0, 0, 0): 0}, "illegal move"),
    ("deterministic", {("strategy", 0, "optimum"): [[[0, 1], 0]]}, "optimum starts elsewhere"),
    ("deterministic", {("strategy", 0, "cases", 0, "values", 0, 1): 99}, "gain falls"),
    ("deterministic", {("strategy", 0, "cases", 0, "edges", 0, 3): [1, 0, 2]}, "or renamed"),
    ("deterministic", {("machine", "total"): 2, ("machine", "start"): [[0, 1]] * 2}, "twice"),
    ("randomised", {("adversary",): "adaptive"}, "for an oblivious adversary"),
    ("adaptive", {("adversary",): "oblivious"}, "watches the algorithm"),
    ("weighted", {("parameters", "weights", 0): 0}, "bad weights"),
    ("weighted", {("machine", "by_recency"): True}, "changes a cost"),
    ("servers", {("parameters", "metric", 0, 1): 1}, "no metric"),
    ("servers", {("machine", "by_recency"): True}, "only pages"),
    ("ski", {("cost_to_go", 0): 0}, "endless sequence"),
    ("elevator", {("parameters", "ride"): 7}, "prices"),
    ("paging game", {("adversary",): "adaptive"}, "game's value"),
    ("paging game", {("horizon",): 3, ("constant",): 0}, "no proof here"),
    ("paging game", {(*TOSS, 3): [0, 1, 1]}, "no permutation"),
    ("paging game", {(*TOSS, 2): [1, 2]}, "OPT leaves a point"),
    ("paging game", {(*TOSS, 2): [2, 2]}, "cannot be forced"),
    ("ski game", {("lengths", 1): -1}, "weight is wrong"),
    ("secretary game", {("parameters", "hidden_count"): False}, "weight is wrong"),
    ("solved list", {("distances", 0, 1): 0}, "a distance is too small"),
    ("solved list", {("distances", 0, 1): -1}, "a distance is negative"),
    ("solved list", {("symmetries", 1, 1): [0, 1]}, "a renaming changes a cost"),
    ("solved list", {("symmetries", 1, 1): [0, 0]}, "is no permutation"),
    ("solved table", {("parameters", "costs", 1, 0, 0): -1}, "a cost is negative"),
    ("solved table", {("parameters", "costs", 1, 0): [0]}, "differ in length"),
    ("own table, horizon", {("table", "costs", 0, 1): [None] * 2, ("distances",): None}, "illegal"),
    ("own table, horizon", {("constant",): 100}, "the constant must be 0"),
    ("solved own table", {("table", "start"): 1}, "starts elsewhere"),
    ("solved tasks", {("parameters", "metric", 0, 1): 1}, "has no metric"),
]


@pytest.mark.parametrize(("kind", "changes", "reason"), FAULTS, ids=[each[2] for each in FAULTS])
def test_each_fault_is_named(kind, changes, reason, saved):
    document = saved(kind)
    for path, value in changes.items():
        put(document, path, copy.deepcopy(value))
    with pytest.raises(verify.Rejected, match=reason):
        verify.verify(document)


def test_an_algorithm_cannot_be_forced_to_empty_a_slot(saved):
    values = [[at, 1, 0, 0, 0] for at in ([-1, 0, 1], [-1, 0, 2], [-1, 1, 2])]
    loop = node([[0, 1, 2]], [[1, [0, 1, 2], [-1], None, 0]], [[[0, 1, 2], 1, -1, 0, 0], *values])
    document = saved("paging game") | NO_CLAIM | {"unbounded": True, "strategy": [loop]}
    document |= {"machine": None, "parameters": {"k": 3, "pages": 3, "warm": True, "opt_k": 3}}
    with pytest.raises(verify.Rejected, match="cannot be forced"):
        verify.verify(document)


def test_a_stopping_problem_allows_no_additive_constant(saved):
    never_hires = {"total": 1, "by_recency": False, "start": [[0, 1]], "configurations": [[0]]}
    never_hires["moves"] = [[[[0, 1]], [[0, 1]]]]
    proof = {"factor": "1", "grid": 0, "unit": 1, "offline": "own solution", "potentials": [1, 0]}
    proof |= {"offline_states": [[0], [1]], "nodes": [[[[0, 1]], 0], [[[0, 1]], 1]]}
    document = saved("secretary") | NO_CLAIM | {"lower": 1, "sequence": [0]}
    with pytest.raises(verify.Rejected, match="lower bound is only 0"):
        verify.verify(document | {"machine": never_hires, "proof": proof})


@pytest.mark.parametrize(
    ("kind", "flag"), [("randomised", "warm"), ("secretary game", "hidden_count")]
)
def test_the_word_false_does_not_count_as_true(kind, flag, saved):
    document = saved(kind)
    document["parameters"][flag] = "false"
    assert not accepts(document)


@pytest.mark.parametrize("limit", ["MAX_STEPS", "MAX_SECONDS"])
def test_work_is_limited(limit, saved, monkeypatch):
    document = saved("deterministic")
    monkeypatch.setattr(verify, limit, 0)
    with pytest.raises(verify.Rejected, match="too long"):
        verify.verify(document)


@pytest.fixture(scope="module")
def printed():
    return CliRunner().invoke(app, ["verifier"]).stdout


def test_it_needs_only_the_standard_library(printed):
    assert len(printed.splitlines()) > 100
    parts = list(ast.walk(ast.parse(printed)))
    modules = {name.name for each in parts if isinstance(each, ast.Import) for name in each.names}
    modules |= {"." * x.level + (x.module or "") for x in parts if isinstance(x, ast.ImportFrom)}
    assert "fractions" in modules
    assert modules <= sys.stdlib_module_names


@pytest.mark.parametrize(
    ("upper", "code", "answer"), [(2, 0, "Verified"), (1.99, 1, "Not verified")]
)
def test_it_runs_alone(upper, code, answer, printed, saved, tmp_path):
    (tmp_path / "verify.py").write_text(printed)
    (tmp_path / "file").write_text(json.dumps(saved("deterministic") | {"upper": upper}))
    command = [sys.executable, "-I", "-S", "verify.py", "file"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stdout.split(":")[0], done.stderr) == (code, answer, "")


DAMAGE = {
    "empty": lambda text: b"",
    "truncated": lambda text: text[: len(text) // 2],
    "binary": lambda text: bytes(range(255, 0, -1)),
    "nested": lambda text: b"[" * 10**5 + b"]" * 10**5,
    "a list": lambda text: b"[]",
    "a key missing": lambda text: text.replace(b'"machine"', b'"engine"'),
    "a key twice": lambda text: b'{"upper": 1.5, ' + text[1:],
    "not a number": lambda text: text.replace(b'"upper": 2.0', b'"upper": NaN'),
    "too many digits": lambda text: b"9" * (verify.MAX_DIGITS + 1),
    "oversized": lambda text: text,
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_gets_a_sentence(damage, printed, saved, tmp_path):
    (tmp_path / "verify.py").write_text(printed)
    with open(tmp_path / "file", "wb") as file:
        file.write(DAMAGE[damage](json.dumps(saved("deterministic")).encode()))
        if damage == "oversized":
            file.truncate(verify.MAX_BYTES + 1)
    command = [sys.executable, "-I", "-S", "verify.py", "file"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (1, "")
    (line,) = done.stdout.splitlines()
    assert line.startswith("Not verified: ")
    assert line.endswith(" MiB." if damage == "oversized" else ".")
