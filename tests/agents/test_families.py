"""`train --vary`: one policy for a family of games, and the observations that it needs."""

import json

import numpy as np
import pytest
import torch
from support import make, play

import ratiogym
from ratiogym import InputError
from ratiogym.agents.network import Architecture
from ratiogym.agents.padding import ABSENT, PaddedScorer, episodes_of
from ratiogym.cli import main
from ratiogym.envs.registry import make_game


@pytest.fixture(scope="module")
def ski_run(tmp_path_factory):
    return ratiogym.train(
        "ski-rental",
        self_play=True,
        vary={"buy": [4, 8, 16]},
        steps=4_000_000,
        settings={"rounds": 1},
        out=tmp_path_factory.mktemp("family") / "ski",
    )


def test_one_ski_policy_is_good_at_prices_that_it_never_saw(ski_run):
    for buy in (6, 40):
        verdict = ratiogym.certify("ski-rental", ski_run, buy=buy)
        assert verdict.upper < 1.03 / (1 - (1 - 1 / buy) ** buy)
        assert f"{ski_run.folder} was trained with buy=[4,8,16]." in verdict.cautions
    known = ratiogym.certify("ski-rental", ski_run, buy=8)
    assert not any("was trained with" in caution for caution in known.cautions)
    row = ski_run.results["family"][1]
    assert row["parameters"] == {"buy": 8} and row["verdict"]["upper"] == known.upper


def test_the_policy_starts_far_from_the_best():
    """Its odds of buying are the same on every day, which is no better than the break-even rule."""
    game = make_game("ski-rental", buy=40, observation="price")
    shape = Architecture.for_algorithm(game, 32, 0)
    env = make("ski-rental", buy=40, observation="price")
    days = np.array([obs for obs, _, _ in play(env, lambda *_: 0, requests=[0] * 80)[:-1]])
    scores = shape.scores(shape.initial_algorithm(game, 0), days)
    assert np.exp(scores[:, 1] - scores[:, 0]) == pytest.approx(1 / 40, rel=0.05)


def test_the_results_and_the_report_show_each_game(ski_run, tmp_path):
    assert "buy=4 " in str(ski_run) and "One policy learned on all of buy=[4,8,16]." in str(ski_run)
    page = ratiogym.report(ski_run, tmp_path).read_text(encoding="utf-8")
    assert '<th scope="row">buy=4</th>' in page


def test_the_policy_plays_in_an_environment_that_hides_the_price(ski_run):
    plain, priced = (make("ski-rental", buy=9, observation=name) for name in ("default", "price"))
    bought = []
    for env in (plain, priced):
        policy, days = ratiogym.load_policy(ski_run, env), []
        for seed in range(20):
            policy.reset(seed)
            days.append(len(play(env, policy.act, requests=[0] * 30)))
        bought.append(days)
    assert bought[0] == bought[1] and len(set(bought[0])) > 3


def test_a_secretary_policy_follows_the_records_of_another_environment(tmp_path):
    run = ratiogym.train("secretary", vary={"n": [5, 8]}, steps=5000, out=tmp_path / "run")
    ends = []
    for name in ("default", "size"):
        env = make("secretary", n=7, observation=name)
        policy = ratiogym.load_policy(run, env)
        ends.append(
            [policy.reset(seed) or len(play(env, policy.act, seed=seed)) for seed in range(30)]
        )
    assert ends[0] == ends[1]
    assert [
        row["rival"]["policy"] in ("optimal", "half", "one-over-e") for row in run.results["family"]
    ] == [True, True]


def test_the_new_observations_by_name():
    def third(problem, **parameters):
        obs = play(make(problem, **parameters), lambda *_: 0, requests=[3, 1, 4, 2])[2][0]
        fields = ratiogym.observation_fields(obs, problem, observation=parameters["observation"])
        return pytest.approx({name: float(value) for name, value in dict(fields).items()})

    priced = {"elapsed": 0.01, "inverse_price": 0.01, "log_price": 1 / 3}
    assert priced == third("ski-rental", buy=250, rent=2.5, observation="price")
    assert third("ski-rental", observation="no-clock") == {"skiing": 1}
    sized = {"position": 0.75, "record": 1, "inverse_position": 1 / 3, "inverse_size": 0.25}
    assert sized == third("secretary", n=4, observation="size")
    with pytest.raises(InputError, match="takes no predictions"):
        make("ski-rental", observation="price", predictions=5)


def test_scale_free_is_the_work_function_without_the_layers_numbers():
    seen = {
        name: play(make("paging", k=3, pages=6, observation=name), lambda *_: 1, seed=2)
        for name in ("work-function", "scale-free")
    }
    whole, part = (
        dict(
            ratiogym.observation_fields(np.array([s[0] for s in steps]), "paging", observation=name)
        )
        for name, steps in seen.items()
    )
    assert whole.keys() - part.keys() == {"layer", "request_layer"}
    assert all((part[name] == whole[name]).all() for name in part)


def test_padded_observations_are_scored_as_they_are_in_play():
    games = [make_game("paging", k=k, pages=7) for k in (2, 5, 3)]
    episodes, shape = episodes_of(games, 12), Architecture.for_algorithm(games[0], 8, 0)
    episodes.seed(0)
    episodes.restart(episodes.batch.rows)
    for _ in range(20):
        episodes.step(np.full(12, 4))
    scorer = PaddedScorer(shape, seed=0)
    observations = torch.from_numpy(episodes.observations)
    scores, means = scorer(observations).detach(), scorer.mean_score(observations).detach()
    assert set(episodes.playing) == {0, 1, 2}
    for row in range(12):
        (own,) = shape.scores(scorer.arrays(), episodes.batch_of(row).episode.observation[[row]])
        assert scores[row].tolist() == pytest.approx([*own, *[ABSENT] * (5 - len(own))], abs=1e-6)
        assert means[row].item() == pytest.approx(own.mean(), abs=1e-6)


@pytest.mark.parametrize(
    "arguments",
    [
        {"algorithm": "dqn", "steps": 6000},
        {"self_play": "best-response", "steps": 200_000, "settings": {"rounds": 1}},
        {"self_play": "simultaneous", "steps": 12_000, "settings": {"rounds": 1, "copies": 4}},
    ],
    ids=["sampled", "best-response", "simultaneous"],
)
def test_each_method_learns_on_every_game_and_resumes(arguments, tmp_path, monkeypatch):
    monkeypatch.setattr("ratiogym.agents.training._write_results", lambda *_: None)
    vary = {"k": [1, 2, 3], "pages": [3]}
    run = ratiogym.train("paging", vary=vary, out=tmp_path / "run", **arguments)
    assert run.parameters == {"k": 2, "pages": 3}
    assert "Left out, since the algorithm never has a choice: k=3 pages=3." in run.checkpoint.notes
    if "self_play" in arguments:
        assert any(name.startswith("game.0/") for name in run.checkpoint.state)
    longer = ratiogym.train(resume=run, steps=2 * arguments["steps"])
    assert longer.checkpoint.steps >= 2 * arguments["steps"] and longer.settings.vary == vary
    with pytest.raises(InputError, match="keeps its vary"):
        ratiogym.train(resume=run, vary={"k": [2]})


def test_the_flag_repeats_and_a_sweep_takes_it(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    words = ["--vary", "buy=[3,4]", "--vary", 'requests=["uniform","geometric"]']
    with pytest.raises(SystemExit) as end:
        main(["train", "ski-rental", *words, "--steps", "4096", "--json"])
    assert not end.value.code and len(json.loads(capsys.readouterr().out)["family"]) == 4
    text = 'command = "train"\nproblems = ["ski-rental"]\n[fixed]\nsteps = 4096\nvary.buy = [3, 4]'
    (tmp_path / "grid.toml").write_text(text)
    row = ratiogym.sweep("grid.toml").rows[0]
    assert ratiogym.open_run(f"grid-results/{row['run']}").settings.vary == {"buy": [3, 4]}


@pytest.mark.parametrize(
    ("problem", "arguments", "message"),
    [
        ("ski-rental", {"vary": {"buy": 5}}, "needs a list of values for buy"),
        ("ski-rental", {"vary": {"buy": []}}, "needs a list of values for buy"),
        ("ski-rental", {"vary": ["buy"]}, "vary must be like"),
        ("ski-rental", {"vary": {"by": [1]}}, "did you mean 'buy'"),
        ("ski-rental", {"vary": {"buy": [-1, 5]}}, "buy must be"),
        ("ski-rental", {"vary": {"buy": [4]}, "buy": 5}, "buy is given twice"),
        ("ski-rental", {"vary": {"buy": range(1, 10**12)}}, "limit of 64"),
        ("ski-rental", {"vary": {"buy": [4]}, "guarantee": 1.8}, "no guarantee"),
        ("ski-rental", {"vary": {"requests": [lambda: [0]]}}, "none can be a function"),
        ("ski-rental", {"vary": {"predictions": [None, 3]}}, "No one network fits both"),
        ("paging", {"vary": {"observation": ["rich"]}}, "observation cannot vary"),
        ("paging", {"vary": {"reward": ["cost"]}}, "reward cannot vary"),
        ("paging", {"vary": {"k": [4, 5]}, "pages": 4}, "ever have a choice"),
        ("paging", {"vary": {"k": [2]}, "against": "lru"}, "no policy to train against"),
        ("paging", {"vary": {"k": [2]}, "self_play": "evolution"}, "one game only"),
        ("paging", {"vary": {"requests": ["zipf"]}, "self_play": True}, "makes the requests"),
    ],
)
def test_a_wrong_family_is_refused_and_leaves_no_run(problem, arguments, message, tmp_path):
    with pytest.raises(InputError, match=message):
        ratiogym.train(problem, out=tmp_path / "run", **arguments)
    assert not (tmp_path / "run" / "run.json").exists()
