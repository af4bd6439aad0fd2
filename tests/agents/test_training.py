"""Training at tiny sizes. What it achieves at full size is measured in benchmarks/."""

import json
import math
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import torch
from support import TRIANGLE, make, play

import ratiogym
from ratiogym.agents import session
from ratiogym.agents.methods import METHODS, SAMPLED
from ratiogym.agents.methods.best_response.exact_gradient import softmax_adversary_for
from ratiogym.agents.methods.psro import equilibrium
from ratiogym.agents.modules import Scorer
from ratiogym.agents.network import Architecture, Network
from ratiogym.agents.settings import preset
from ratiogym.envs.registry import ENV_IDS, game_class, make_game
from ratiogym.traces import SAMPLE

SMALL = {"environments": 16, "hidden": 8}


def trained_ratio(run):
    return run.results["evaluation"]["results"][0]["ratio"]


def weights_of(run):
    return [w for net in run.checkpoint.algorithms for _, w in sorted(net.weights.items())]


def same_weights(a, b):
    return all(np.array_equal(x, y) for x, y in zip(weights_of(a), weights_of(b), strict=True))


@pytest.mark.parametrize("problem", ENV_IDS)
def test_every_problem_trains_and_its_run_plays(problem, tmp_path):
    size = {"length": 8} if "length" in ratiogym.list_problems(problem)[0]["parameters"] else {}
    run = ratiogym.train(problem, steps=600, settings=SMALL, out=tmp_path, **size)
    again = ratiogym.evaluate(problem, tmp_path, **size)
    assert again.results[0].ratio == trained_ratio(run)
    env = make(problem, **size)
    assert play(env, ratiogym.load_policy(run, env).act)[-1][2]["opt"] > 0
    assert {path.suffix for path in tmp_path.iterdir()} == {".json", ".safetensors"}


@pytest.mark.parametrize("algorithm", ["ppo", "a2c", "dqn"])
def test_each_algorithm_beats_lru_on_cyclic_requests(algorithm, tmp_path):
    run = ratiogym.train(
        "paging", requests="cyclic", algorithm=algorithm, steps=20_000, out=tmp_path
    )
    assert (
        trained_ratio(run)
        < 1.5
        < ratiogym.evaluate("paging", "lru", requests="cyclic")["lru"].ratio
    )


def test_every_preset_is_valid():
    for problem in ENV_IDS:
        for method in METHODS.values():
            assert preset(game_class(problem), method, "dqn", {"steps": 7}).steps == 7
    assert preset(game_class("secretary"), SAMPLED, "ppo", {}).options["gamma"] == 1


def test_numpy_and_torch_agree_and_rows_are_interchangeable():
    architecture = Architecture(features=3, shared=2, outputs=1, hidden=8, bins=4)
    scorer, rng = Scorer(architecture, 0), np.random.default_rng(0)
    scorer.load({name: rng.normal(size=shape) for name, shape in architecture.shapes().items()})
    observations = rng.random((5, 4 * 3 + 2), dtype=np.float32)
    network = Network(architecture, scorer.arrays())
    scores = network.scores(observations)
    np.testing.assert_allclose(scorer(torch.tensor(observations)).detach(), scores, atol=1e-4)
    swapped = observations[:, [3, 4, 5, 0, 1, 2, *range(6, 14)]]
    np.testing.assert_allclose(network.scores(swapped), scores[:, [1, 0, 2, 3]])


def test_a_seed_repeats_and_another_differs(tmp_path):
    first, again, other = (
        ratiogym.train("secretary", n=5, steps=2000, seed=seed, settings=SMALL, out=tmp_path / name)
        for name, seed in (("a", 1), ("b", 1), ("c", 2))
    )
    assert same_weights(first, again)
    assert not same_weights(first, other)


@pytest.mark.parametrize(
    ("problem", "arguments"),
    [
        ("ski-rental", {"buy": 3, "self_play": "population"}),
        ("paging", {"trace": SAMPLE, "k": 20}),
    ],
)
def test_the_result_does_not_depend_on_when_checkpoints_fall(
    problem, arguments, tmp_path, monkeypatch
):
    monkeypatch.setattr("ratiogym.agents.methods.psro.MOVES_PER_PAYOFF", 0)
    runs, settings = [], {**SMALL, "rounds": 2, "imitation": 0.67}
    for name, seconds in (("always", -1), ("never", math.inf)):
        monkeypatch.setattr(session, "SAVE_EVERY_SECONDS", seconds)
        out = tmp_path / name
        runs.append(ratiogym.train(problem, steps=2048, settings=settings, out=out, **arguments))
    assert same_weights(*runs)


def test_an_existing_run_is_never_overwritten(tmp_path):
    ratiogym.train("ski-rental", steps=100, settings=SMALL, out=tmp_path)
    before = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(ratiogym.InputError, match="--resume"):
        ratiogym.train("ski-rental", steps=100, out=tmp_path)
    with pytest.raises(ratiogym.InputError, match="keeps its buy"):
        ratiogym.train("ski-rental", resume=tmp_path, buy=3)
    with pytest.raises(ratiogym.InputError, match="trained for ski-rental, not paging"):
        ratiogym.evaluate("paging", tmp_path)
    assert before == {path.name: path.read_bytes() for path in tmp_path.iterdir()}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"algorithm": "pop"}, "did you mean 'ppo'"),
        ({"settings": {"hiden": 3}}, "did you mean 'hidden'"),
        ({"settings": {"options": {"gama": 1}}}, "did you mean 'gamma'"),
        ({"settings": {"entropy": 1}}, "entropy cannot be 1"),
        ({"settings": {"game": {"reward": "regrets"}}}, "did you mean 'regret'"),
        ({"steps": 0}, "steps must be"),
        ({"against": "lur"}, "did you mean 'lru'"),
        ({"self_play": True, "trace": SAMPLE}, "no trace"),
        ({"self_play": "best-response", "k": 8}, "cannot be used"),
        ({"self_play": "evolution", "adversary": "adaptive"}, "its adversary is oblivious"),
    ],
)
def test_bad_arguments_leave_nothing_behind(arguments, message, tmp_path):
    with pytest.raises(ratiogym.InputError, match=message):
        ratiogym.train("paging", out=tmp_path / "run", **arguments)
    assert not (tmp_path / "run").exists()


INTERRUPTED = {
    "sampled": ("ski-rental", {"steps": 4096}, 0.5),
    "dqn": ("ski-rental", {"steps": 4096, "algorithm": "dqn"}, 0.7),
    "imitation": ("paging", {"steps": 4096, "trace": SAMPLE, "k": 200}, 0.3),
    "best-response": ("paging", {"steps": 160_000, "k": 2, "pages": 3, "self_play": True}, 0.6),
    "evolution": ("paging", {"steps": 4096, "k": 8, "pages": 16, "self_play": True}, 0.6),
    "population": ("ski-rental", {"steps": 4096, "buy": 3, "self_play": "population"}, 0.6),
    "adversary": ("paging", {"steps": 4096, "against": "lru", "length": 6}, 0.5),
    "attack": ("paging", {"steps": 4096, "against": "lru", "length": 200}, 0.5),
    "simultaneous": ("ski-rental", {"steps": 20_000, "buy": 3, "self_play": "simultaneous"}, 0.6),
}


@pytest.mark.parametrize("case", INTERRUPTED)
def test_ctrl_c_leaves_a_checkpoint_and_resuming_continues_it(case, tmp_path):
    problem, arguments, share = INTERRUPTED[case]

    def press_ctrl_c(steps, total, remark):
        if steps >= share * total:
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        settings = {**SMALL, "rounds": 2}
        ratiogym.train(problem, out=tmp_path, progress=press_ctrl_c, settings=settings, **arguments)
    stopped, seen = ratiogym.open_run(tmp_path).checkpoint, []
    assert share * arguments["steps"] <= stopped.steps < arguments["steps"]
    assert stopped.algorithms or stopped.adversaries
    assert stopped.state

    run = ratiogym.train(resume=tmp_path, progress=lambda steps, *_: seen.append(steps))
    assert seen[0] == stopped.steps
    assert run.checkpoint.steps >= arguments["steps"]
    assert run.checkpoint.metrics[: len(stopped.metrics)] == stopped.metrics
    assert run.results["evaluation"]["results"]


def test_resuming_continues_the_optimiser_and_the_schedule(tmp_path, monkeypatch):
    def updates(run):
        return run.checkpoint.state["optimiser.0.step"].item()

    first = updates(ratiogym.train("ski-rental", steps=2048, settings=SMALL, out=tmp_path))
    rates, step = [], torch.optim.Adam.step

    def watched(optimiser):
        rates.append(optimiser.param_groups[0]["lr"])
        step(optimiser)

    monkeypatch.setattr(torch.optim.Adam, "step", watched)
    run = ratiogym.train(resume=tmp_path, steps=4096)
    assert updates(run) == 2 * first
    assert rates[0] == pytest.approx(run.settings.learning_rate * (1 - 2560 / 4096))


def test_a_killed_run_can_be_played(tmp_path):
    command = [sys.executable, "-m", "ratiogym", "train", "ski-rental", "--steps", "100000000"]
    with subprocess.Popen([*command, "--out", tmp_path], stderr=subprocess.DEVNULL) as process:
        # The deadline only ends a hang. Compiling on a busy machine can take many minutes.
        description, deadline = tmp_path / "run.json", time.monotonic() + 3600
        try:
            while not (description.exists() and json.loads(description.read_text())["steps"]):
                assert process.poll() is None, "training ended before its first checkpoint"
                assert time.monotonic() < deadline, "training wrote no checkpoint"
                time.sleep(0.1)
        finally:
            process.kill()  # Or a failure would wait for all those steps.
    assert ratiogym.open_run(tmp_path).checkpoint.steps > 0
    assert ratiogym.certify("ski-rental", tmp_path).lower >= 1.5353


@pytest.mark.parametrize(
    ("problem", "size", "value", "target"),
    [
        ("paging", {"k": 2, "pages": 4}, 1.5, 1.53),
        ("ski-rental", {"buy": 4}, 256 / 175, 1.5),
    ],
)
def test_self_play_is_proved_near_the_value(problem, size, value, target, tmp_path):
    run = ratiogym.train(problem, self_play=True, steps=1_500_000, out=tmp_path / "run", **size)
    verdict = ratiogym.certify(problem, run, save=tmp_path / "proof.json", **size)
    assert value - 1e-9 <= verdict.lower <= verdict.upper <= target
    assert ratiogym.check_certificate(tmp_path / "proof.json", run)
    kept = run.folder / "certificate.json"
    assert ratiogym.check_certificate(kept) and ratiogym.check_certificate(kept, run)
    assert np.shape(run.checkpoint.payoffs) == (8, 8)
    assert len(run.checkpoint.metrics) == 8

    # The run's adversary plays too, and holds the policy close to its worst case.
    met = ratiogym.evaluate(problem, run, adversary=run, episodes=300, **size).results[0]
    assert met.mean_ratio == pytest.approx(verdict.upper, rel=0.1)
    other = ratiogym.train(problem, self_play=True, steps=10_000, out=tmp_path / "other", **size)
    assert not ratiogym.check_certificate(tmp_path / "proof.json", other)


@pytest.mark.parametrize(
    ("problem", "size"),
    [("paging", {"k": 2, "pages": 4}), ("k-server", {"k": 2, "metric": TRIANGLE})],
)
def test_the_best_response_gradient_matches_differences(problem, size):
    from ratiogym.agents.methods.best_response.cycle_costs import ratios_and_gradient, unroll

    adversary, rng = softmax_adversary_for(make_game(problem, **size), 0), np.random.default_rng(0)
    lassos = unroll(adversary.tables, [((), (2, 1, 0, 1)), ((1,), (2, 0, 2, 1, 0))])
    probs, weights = rng.dirichlet([3, 3], len(adversary.observations)), np.array([0.3, 0.7])
    nudge = 1e-6 * rng.normal(size=(len(probs), 1)) * [1, -1]
    ratios, gradient = ratios_and_gradient(adversary.tables, probs, lassos, weights)
    moved, _ = ratios_and_gradient(adversary.tables, probs + nudge, lassos, weights)
    assert ratios.min() > 1
    assert (moved - ratios) @ weights == pytest.approx((gradient * nudge).sum(), rel=1e-3)


def test_equilibrium_of_a_known_matrix_game():
    rows, columns = equilibrium(np.array([[3.0, 1.0], [1.0, 2.0], [5.0, 5.0]]))
    assert rows == pytest.approx([1 / 3, 2 / 3, 0])
    assert columns == pytest.approx([1 / 3, 2 / 3])


def test_a_table_that_highs_cannot_solve_gets_a_sentence():
    with pytest.raises(ratiogym.InputError, match="no equilibrium"):
        equilibrium(np.array([[1e30, 1.0], [1.0, 2.0]]))


@pytest.mark.parametrize(
    ("problem", "size"),
    [
        ("paging", {"k": 8, "pages": 16, "length": 12, "algorithm": "ppo"}),
        ("pessimal-paging", {"k": 2, "pages": 3, "length": 4}),
        ("continuous-ski-rental", {}),
    ],
)
def test_self_play_falls_back_on_a_population(problem, size, tmp_path, monkeypatch):
    monkeypatch.setattr("ratiogym.agents.methods.psro.MOVES_PER_PAYOFF", 0)
    monkeypatch.setattr(session, "QUICK_SECONDS", 0.5)
    monkeypatch.setattr("ratiogym.agents.comparison.PROOF_SECONDS", 1)
    settings = {**SMALL, "rounds": 1}
    run = ratiogym.train(
        problem, self_play=True, steps=1000, settings=settings, out=tmp_path, **size
    )
    assert run.settings.method == "population"
    assert np.shape(run.checkpoint.payoffs) == (2, 3)
    met = ratiogym.evaluate(problem, run, adversary=run, episodes=20, **run.parameters)
    assert met.results[0].opt > 0


def test_an_adversary_finds_the_weak_spot_of_lru(tmp_path):
    size = {"k": 2, "pages": 3}
    run = ratiogym.train("paging", against="lru", steps=40_000, length=6, out=tmp_path, **size)
    assert trained_ratio(run) == ratiogym.certify("paging", "lru", horizon=6, **size).lower == 1.5
    with pytest.raises(ratiogym.InputError, match="holds an adversary"):
        ratiogym.evaluate("paging", run, **size)


def test_the_held_out_part_cannot_reach_training(tmp_path):
    rng = np.random.default_rng(0)
    earlier, runs = rng.zipf(1.5, 1200) % 40, []
    settings = {"hidden": 8, "imitation": 0.67}  # Both stages, and the choice between them.
    for name, pages in (("a", 20), ("b", 500)):
        np.savetxt(tmp_path / f"{name}.txt", [*earlier, *rng.integers(pages, size=800)], "%d")
        arguments = {"k": 6, "steps": 3000, "settings": settings, "out": tmp_path / name}
        runs.append(ratiogym.train("paging", trace=tmp_path / f"{name}.txt", **arguments))
    assert same_weights(*runs)
    assert runs[0].checkpoint.notes == runs[1].checkpoint.notes
    assert [run.results["evaluation"]["requests"] for run in runs] == [800, 800]


def test_a_trace_policy_beats_lru_and_works_at_any_size(tmp_path):
    run = ratiogym.train("paging", trace=SAMPLE, k=16, steps=20_000, out=tmp_path)
    held_out = {each["policy"]: each["alg"] for each in run.results["evaluation"]["results"]}
    assert held_out["guarded:trained"] < held_out["lru"]
    assert "Belady" in run.results["notes"][0]

    notes = " ".join(ratiogym.evaluate("paging", f"guarded:{tmp_path}", k=300, trace=SAMPLE).notes)
    assert "trained with k=16" in notes and "trained on a part of this trace" in notes

    # It brings its rich observation and its candidates to an environment that has neither.
    requests = np.random.default_rng(0).zipf(1.2, 400) % 90
    env = make("paging", k=40, pages=90)
    stepped = play(env, ratiogym.load_policy(run, env).act, requests)[-1][2]
    direct = ratiogym.evaluate("paging", run, k=40, pages=90, requests=requests).results[0]
    assert (stepped["alg"], stepped["opt"]) == (direct.alg, direct.opt)

    env = make("paging", k=40, pages=90, **run.viewing)
    policy = ratiogym.load_policy(run, env)

    def act_within_the_mask(obs, info):
        action = policy.act(obs, info)
        assert info["forced"] >= 0 or info["action_mask"][action]
        return action

    assert play(env, act_within_the_mask, requests)[-1][2]["alg"] == direct.alg


@pytest.mark.parametrize(("guard", "ratio"), [("marked", 2), ("guarded", 4)])
def test_certify_confirms_a_guard_around_a_bad_policy(guard, ratio):
    assert ratiogym.certify("paging", "mru", k=2, pages=4).unbounded
    verdict = ratiogym.certify("paging", f"{guard}:mru", k=2, pages=4)
    assert verdict.exact
    assert verdict.upper == verdict.bound == ratio
