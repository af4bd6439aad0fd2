"""Both seats learned at once, and the attacker alone, at tiny sizes. benchmarks/ has full ones."""

import json
import shutil
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import torch
from scipy.special import softmax
from stable_baselines3.common.callbacks import BaseCallback
from support import make
from task_systems import Migration, registered

import ratiogym
from ratiogym import InputError
from ratiogym.agents import comparison
from ratiogym.agents.copies import Copies
from ratiogym.agents.methods.attack import AttackEpisodes
from ratiogym.agents.methods.simultaneous import over_requests, walker
from ratiogym.agents.methods.simultaneous.sampling import drawn, in_proportion
from ratiogym.agents.methods.simultaneous.trainee import Trainee
from ratiogym.agents.network import Architecture, Network
from ratiogym.api.names import find_policy
from ratiogym.envs.registry import make_game
from ratiogym.policies.batched import batched
from ratiogym.report import sentences
from ratiogym.report.studies import find_studies

CACHE = {"k": 2, "pages": 3}
SMALL = {"environments": 16, "copies": 8, "hidden": 16, "rounds": 2}


@pytest.fixture(autouse=True, scope="module")
def short_walks_and_proofs():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(walker, "REQUESTS_PER_UPDATE", 4000)
        patch.setattr(over_requests, "RECORDED_LENGTH", 40)
        patch.setattr(comparison, "PROOF_SECONDS", 2.0)
        patch.setattr(comparison, "RANDOMISED_SECONDS", 0.2)
        patch.setattr("ratiogym.agents.session.QUICK_SECONDS", 0.3)
        yield


def trained(problem, folder, steps, settings=SMALL, **size):
    return ratiogym.train(
        problem, self_play="simultaneous", steps=steps, settings=settings, out=folder, **size
    )


@pytest.fixture(scope="module")
def paging(tmp_path_factory):
    return trained("paging", tmp_path_factory.mktemp("paging"), 60_000, **CACHE)


@pytest.fixture(scope="module")
def skis(tmp_path_factory):
    settings = {"environments": 16, "copies": 32, "rounds": 2}
    return trained("ski-rental", tmp_path_factory.mktemp("skis"), 300_000, settings, buy=3)


@pytest.mark.parametrize(("name", "value"), [("paging", 1.5), ("skis", 27 / 19)])
def test_a_run_ends_with_both_bounds_near_the_value(name, value, request):
    run = request.getfixturevalue(name)
    upper, lower = run.results["verdicts"][0]["upper"], run.results["reply"]["lower"]
    assert 0.95 * value < lower <= value <= upper < 1.15 * value
    assert run.results["gap"] == pytest.approx(upper - lower)
    assert "The gap between the two proved bounds" in str(run)
    assert all(each["forced"] <= value <= each["proved"] for each in run.checkpoint.metrics)

    check = ratiogym.check_certificate(run.folder / "adversary-certificate.json")
    assert check.scope["subject"] == "game" and check.lower == pytest.approx(lower)
    again = ratiogym.solve(run.problem, adversary=run.folder, **run.parameters)
    assert again.lower == pytest.approx(lower, rel=1e-3)


def test_the_adversary_plays_what_was_proved_of_it(paging):
    size = {**CACHE, "length": 40}
    reply = ratiogym.solve("paging", adversary=paging, **size)
    score = ratiogym.evaluate("paging", reply.policy, adversary=paging, episodes=400, **size)
    low, high = score.results[0].ci95
    assert low < reply.lower < high < low + 0.06
    assert ratiogym.solve("paging", adversary=paging, warm=True, **CACHE).long_run
    with pytest.raises(InputError, match="another size"):
        ratiogym.solve("paging", adversary=paging, k=2, pages=4)


def test_the_report_draws_both_bounds_and_what_was_learned(paging, skis, tmp_path):
    page = ratiogym.report([paging, skis], tmp_path).read_text()
    assert page.count("Both bounds over training") == 4  # As a heading and as a label, for each.
    assert "adversary's proved lower bound" in page
    assert "What the two seats learned" in page and "What the adversary learned" in page
    play = paging.results["play"]
    assert play["rival"] in ("equitable", "random-marking")
    for shares in (play["trained_shares"], play["rival_shares"]):
        assert all(row[request] == 1 for row, request in zip(shares, play["requests"], strict=True))
        assert np.sum(shares, axis=1)[1:] == pytest.approx(2)


def test_the_widest_gap_does_not_hide_a_seed_without_one(paging, tmp_path):
    def answer(**changes):
        other = shutil.copytree(paging.folder, tmp_path / "other", dirs_exist_ok=True)
        for name, new in (("run.json", {"seed": 1}), ("results.json", changes)):
            (other / name).write_text(json.dumps(json.loads((other / name).read_text()) | new))
        (study,) = find_studies([paging.folder, other])
        return " ".join(sentences.answer(study))

    wider = answer(gap=7)
    assert "with the widest gap" in wider and "proved bounds is 7." in wider
    for unproved in (answer(gap=None), answer(gap=None, reply=None)):
        assert "widest" not in unproved and "No gap is proved for seed 1." in unproved


def test_a_seat_s_module_is_the_run_s_network_and_can_be_passed_back(paging):
    module = paging.module()
    env = make("paging", observation="work-function", **CACHE)
    env.reset(options={"requests": [0, 1, 2, 0]})
    obs = [env.step(0)[0] for _ in range(2)][-1]
    own = paging.checkpoint.algorithms[0].probabilities(obs[None])[0]
    assert isinstance(module, torch.nn.Module)
    assert module(torch.tensor(obs)).tolist() == pytest.approx(own.tolist(), abs=1e-4)

    def cost(policy):
        return ratiogym.evaluate("paging", policy, episodes=20, **CACHE).results[0].alg

    before = cost(paging)
    assert cost(module) == before
    module.logits(torch.tensor(obs[None]))[0, 0].backward()
    with torch.no_grad():
        module.weights["out"].neg_()
    assert cost(module) != before == cost(paging)

    reply = ratiogym.solve("paging", adversary=paging.module("adversary"), **CACHE)
    assert reply.lower == paging.results["reply"]["lower"]
    with pytest.raises(InputError, match="seat"):
        paging.module("referee")


def test_a_user_s_task_system_needs_nothing_more(tmp_path):
    with registered(Migration):
        run = trained("migration", tmp_path, 10_000)
    assert 1 < run.results["reply"]["lower"] <= 2.5
    assert run.results["verdicts"][0]["policy"] == "trained"
    assert run.results["play"]["rival"] == "solved"


def test_in_a_large_game_the_adversary_is_the_attacker_and_nothing_is_proved(tmp_path, monkeypatch):
    monkeypatch.setattr(comparison, "MAX_BRANCHES", 0)
    size = {"k": 6, "pages": 12, "length": 10}
    run = trained("paging", tmp_path, 1000, **size)
    assert "reply" not in run.results and not run.results["verdicts"]
    assert ratiogym.evaluate("paging", "lru", adversary=run, episodes=2, **size)["lru"].opt >= 12
    with pytest.raises(InputError, match="pass its run instead"):
        ratiogym.evaluate("paging", "lru", adversary=run.module("adversary"), **size)


@pytest.mark.parametrize(
    ("problem", "arguments", "message"),
    [
        ("paging", {"adversary": "adaptive"}, "oblivious adversary"),
        ("paging", {"algorithm": "ppo"}, "its own learner"),
        ("pessimal-paging", {}, "low cost"),
        ("set-cover", {}, "only for task systems"),
        ("ski-rental", {"predictions": "noisy"}, "does not choose the predictions"),
        ("paging", {"settings": {"copies": 1}}, "copies"),
        ("paging", {"settings": {"temperature": [0, 1]}}, "temperature"),
        ("paging", {"settings": {"copies": 10**7}}, "lower environments"),
    ],
)
def test_what_the_method_cannot_do_is_refused(problem, arguments, message, tmp_path):
    with pytest.raises(InputError, match=message):
        ratiogym.train(problem, self_play="simultaneous", out=tmp_path, **arguments)


def test_an_attacker_learns_nothing_of_the_coins_that_pay_it():
    """Requesting what the one watched copy lacks costs that copy 1 a step, and the others less."""
    policy = find_policy("equitable", make_game("paging", warm=True, **CACHE))
    copies = Copies(
        policy.game,
        batched(policy, 100),
        observes=False,
        episodes=20,
        watched=1,
        scored=4,
        patience=9,
    )
    copies.restart(np.random.default_rng(0), 100)
    for _ in range(100):
        copies.play(copies.view()[:, :, 0].argmin(axis=1))
    assert copies.batch.totals()["alg"][::5].tolist() == [100] * 20
    assert copies.take_ratio() == pytest.approx(1.5, abs=0.04)


def test_copies_in_one_place_split_in_proportion():
    groups, rng = np.tile([5, 9], 8), np.random.default_rng(0)
    probs = np.tile([0.25, 0.6, 0.15], (16, 1))
    draws = np.array([drawn(probs, in_proportion(groups, rng)) for _ in range(2000)])
    assert ((draws[:, groups == 5] == 0).sum(axis=1) == 2).all()
    assert (draws == 2).mean() == pytest.approx(0.15, abs=0.005)


def test_the_attacker_alone_finds_the_long_run_worst_case_of_lru(tmp_path, monkeypatch):
    monkeypatch.setattr(comparison, "ATTACKED_REQUESTS", 2000)
    size = {"k": 3, "pages": 5, "length": 200}
    run = ratiogym.train("paging", against="lru", steps=40_000, out=tmp_path, **size)
    (score,), (verdict,) = run.results["evaluation"]["results"], run.results["verdicts"]
    assert (verdict["upper"], verdict["horizon"]) == (3, None)
    assert 2.8 < score["ratio"] <= 3
    cold = ratiogym.evaluate("paging", "lru", adversary=run, episodes=10, seed=5, **size)
    assert cold["lru"].ratio > 2.6
    assert run.module("adversary")(torch.zeros(5 * 16)).shape == (5,)


@pytest.mark.parametrize(("name", "copies"), [("lru", 1), ("random", 16), ("random-marking", 4)])
def test_an_attacker_watches_fewer_copies_of_a_policy_that_is_slow(name, copies):
    policy = find_policy(name, make_game("paging", warm=True, **CACHE))
    assert AttackEpisodes(policy, 2, 16, np.random.default_rng(0)).copies.each == copies


def test_entropy_over_known_observations_reaches_one_that_is_no_longer_met():
    shape, met, rare = Architecture(2, 0, 2, 8, 0), np.float32([[1, 0]]), np.float32([[0, 1]])

    def chance_of_first_action_at_rare(known):
        trainee = Trainee(Network(shape, shape.random_weights(0)), 0.02)
        for _ in range(150):
            favoured = np.array([[1.0, 0.0]])
            trainee.follow(met, favoured, np.array([1]), 0.1, 0.0, known)
        assert softmax(trainee.scores(met))[0, 0] > 0.95
        return softmax(trainee.scores(rare))[0, 0]

    assert chance_of_first_action_at_rare(None) > 0.8
    assert chance_of_first_action_at_rare(np.vstack([met, rare])) == pytest.approx(0.5, abs=0.1)


def test_the_attacker_s_entropy_starts_at_the_user_s_option(tmp_path, monkeypatch):
    class Watcher(BaseCallback):
        def _on_step(self):
            weights.append(self.model.ent_coef)
            return True

    monkeypatch.setattr(comparison, "ATTACKED_REQUESTS", 200)
    weights, settings = [], {"options.ent_coef": 0.5, "environments": 4}
    given = {"steps": 500, "settings": settings, "callback": Watcher(), "length": 200}
    ratiogym.train("paging", against="lru", out=tmp_path, **given, **CACHE)
    assert weights[0] == 0.5 and 0.05 < weights[-1] < 0.1


FIXTURE = Path(__file__).parents[1] / "fixtures" / "run-1-simultaneous"


def test_a_stored_adversary_still_forces_what_it_did(tmp_path):
    run = ratiogym.open_run(shutil.copytree(FIXTURE, tmp_path / "run"))
    stored = json.loads((FIXTURE / "results.json").read_text())["reply"]["lower"]
    reply = ratiogym.solve(run.problem, adversary=run, **run.parameters)
    assert reply.lower == pytest.approx(stored, rel=1e-6) and reply.proved[0] > Fraction(7, 5)
    assert ratiogym.train(resume=run, steps=run.checkpoint.steps + 300).results["reply"]
