"""What is printed beside a figure is true of it: its label, its subject, its constant."""

import json
import math
from fractions import Fraction

import numpy as np
import pytest

import ratiogym
from ratiogym import InputError
from ratiogym.cli import main
from ratiogym.referee.certificate import file, verify

SMALL = {"k": 2, "pages": 3}


def edited(path, change):
    document = json.loads(path.read_text())
    path.write_text(json.dumps(change(document)))
    return path


@pytest.fixture
def lru(tmp_path):
    ratiogym.certify("paging", "lru", **SMALL, save=tmp_path / "lru.json")
    return tmp_path / "lru.json"


class DrawsItsDay:
    """Its coins are its own, so it can only be sampled."""

    def reset(self, seed):
        self.day, self.today = np.random.default_rng(seed).integers(1, 11), 0

    def act(self, obs, info):
        self.today += 1
        return int(self.today >= self.day)


def test_a_sampled_estimate_is_not_confirmed_as_a_bound(tmp_path):
    path = tmp_path / "sampled.json"
    ratiogym.certify("ski-rental", DrawsItsDay, seed=70, seconds=0.1, save=path)
    edited(path, lambda document: document | {"label": "lower bound"})
    check = ratiogym.check_certificate(path, DrawsItsDay, seconds=1)
    data, shown = check.as_dict(), str(check)
    assert check and data["label"] == "measured lower bound" and len(data["ci95"]) == 2
    assert "sampled estimate" in shown and "(measured lower bound)" in shown
    assert "95 % interval" in shown and "Confirmed" not in shown


def test_a_policys_certificate_is_never_about_all_algorithms(lru):
    edited(lru, lambda document: {key: document[key] for key in document if key != "mode"})
    check = ratiogym.check_certificate(lru)
    assert check.scope["subject"] == "policy" and "best of all" not in str(check)


def test_a_games_certificate_is_never_about_one_policy(tmp_path):
    ratiogym.solve("paging", **SMALL, save=tmp_path / "value.json")
    edited(tmp_path / "value.json", lambda document: document | {"mode": "sampled"})
    assert "the best of all" in str(ratiogym.check_certificate(tmp_path / "value.json"))


def test_unverified_keys_are_not_shown_as_verified(lru):
    def embellished(document):
        document["parameters"] |= {"guarantee": 1.01, "weights": [1, 2, 3]}
        return document | {"policy": "miracle", "cautions": ["It is the best."]}

    check = ratiogym.check_certificate(edited(lru, embellished))
    assert check.scope["parameters"] == {**SMALL, "warm": False, "opt_k": 2}
    for output in (str(check), json.dumps(check.as_dict()), verify.verify(file.load(lru))):
        assert not any(word in output for word in ("guarantee", "weights", "miracle"))
    assert check.cautions == ["The file adds, unverified: It is the best."]


def test_a_constant_is_shown_only_with_a_proof(tmp_path):
    path = tmp_path / "searched.json"
    ratiogym.certify("paging", "lru", k=30, pages=40, seconds=0.5, save=path)
    edited(path, lambda document: document | {"constant": 7, "label": "interval"})
    check = ratiogym.check_certificate(path, "lru")
    assert (check.label, check.scope["constant"]) == ("lower bound", None)


def reluctant(obs):
    buys = 1 / (1 + math.exp(25 - 5 * obs[0]))
    return [1 - buys, buys]


def test_check_finds_for_itself_that_a_policy_was_rounded(tmp_path):
    path = tmp_path / "rounded.json"
    (caution,) = ratiogym.certify("ski-rental", reluctant, save=path).cautions
    assert "was rounded" in caution and caution in str(ratiogym.check_certificate(path))
    edited(path, lambda document: document | {"cautions": []})
    check = ratiogym.check_certificate(path, reluctant)
    assert check.cautions == [caution] and caution in str(check)


def test_a_theorem_is_shown_with_its_own_constant():
    verdict = ratiogym.certify("paging", "shielded:mru", **SMALL, warm=True, horizon=12)
    assert (verdict.upper, verdict.constant) == (11.5, 0)
    assert "<= 1.65, constant 11" in str(verdict)
    assert verdict.rows[0]["theorem_constant"] == 11


@pytest.mark.parametrize(("problem", "maximise"), [("secretary", True), ("ski-rental", False)])
def test_a_scores_figure_knows_which_way_is_better(problem, maximise):
    scores = ratiogym.evaluate(problem, episodes=5)
    assert {score.figure.maximise for score in scores} == {maximise}


def test_the_constant_of_totals_is_added_up_over_the_files(tmp_path):
    paths = [tmp_path / f"{number}.txt" for number in range(10)]
    for path in paths:
        path.write_text("\n".join(map(str, [0, 1, 2] + [1, 2] * 40)))
    result = ratiogym.evaluate("paging", "shielded:mru", k=2, trace=paths)
    (score,) = result
    assert (score.constant, score.total_constant) == (11, 110)
    assert score.bound * score.opt + 11 < score.alg <= score.bound * score.opt + 110
    assert "it is 110 for shielded:mru" in str(result)
    (warmed,) = ratiogym.evaluate("paging", "shielded:mru", k=2, trace=paths, warmup=3)
    assert warmed.total_constant is None


@pytest.mark.parametrize(("requests", "is_empty"), [(range(50), True), ([0, 1] * 25, False)])
def test_a_guarantee_that_allows_any_cost_says_so(requests, is_empty):
    result = ratiogym.evaluate("paging", "shielded:lru", k=2, requests=list(requests))
    assert ("says nothing on these requests" in str(result)) == is_empty
    assert bool(result.rows[0]["cautions"]) == is_empty


class Marking:
    def reset(self, seed=None):
        self.marked = frozenset()

    def act(self, obs, info):
        if len(self.marked | {info["request"]}) > len(info["cache"]):
            self.marked = frozenset()
        weights = [page not in self.marked for page in info["cache"]]
        self.marked |= {info["request"]}
        return np.divide(weights, sum(weights)) if info["forced"] < 0 else info["forced"]


@pytest.mark.parametrize("skip_hits", [False, True])
def test_an_object_that_would_not_see_skipped_hits_gets_a_caution(skip_hits):
    game = {"k": 2, "pages": 3, "skip_hits": skip_hits}
    verdict = ratiogym.certify("paging", Marking, **game)
    assert verdict.fraction == Fraction(3, 2)
    for result in (verdict, ratiogym.evaluate("paging", Marking, episodes=2, **game)):
        assert ("never sees them" in str(result)) == skip_hits


def test_a_game_too_large_for_the_verifier_is_refused_before_the_work(tmp_path):
    with pytest.raises(InputError, match="at most 1,000 pages"):
        ratiogym.certify("paging", "lru", k=2, pages=1001, save=tmp_path / "large.json")
    assert not list(tmp_path.iterdir())


def test_a_certificate_that_would_fail_its_check_is_not_saved(tmp_path, monkeypatch):
    monkeypatch.setattr("ratiogym.referee.certificate.confirmation.repeating_ratio", lambda *_: 1)
    with pytest.raises(InputError, match="would not pass its check"):
        ratiogym.certify("paging", "lru", k=30, pages=40, seconds=0.5, save=tmp_path / "bad.json")
    assert not list(tmp_path.iterdir())


def test_a_full_disk_leaves_no_half_certificate(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(InputError, match="No space left"):
        patch.setattr("os.fsync", full)
        ratiogym.certify("paging", "lru", **SMALL, save=tmp_path / "lru.json")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("exists", [False, True])
def test_an_escape_character_in_a_name_is_shown_as_text(tmp_path, capsys, exists):
    path = tmp_path / "a\x1b[2J\nb.txt"
    if exists:
        path.write_text("1\n2\n3\n1\n")
    with pytest.raises(SystemExit):
        main(["evaluate", "paging", "k=2", "-p", "lru", "--trace", str(path)])
    printed = "".join(capsys.readouterr())
    assert r"a\x1b[2J\nb.txt" in printed and "\x1b" not in printed


@pytest.mark.parametrize(
    ("name", "hint"), [("opt", "as OPT"), ("Belady", "as OPT"), ("second-chance", "called clock")]
)
def test_a_textbooks_name_leads_to_ours(name, hint):
    with pytest.raises(InputError, match=hint):
        ratiogym.evaluate("paging", name)
