"""Each task is fair: its scale is right, its rewards are what is scored, and nothing leaks."""

import dataclasses
import functools
import hashlib
import json
import pickle
from collections import Counter
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from best_by_hand import BY_HAND, cheapest
from gymnasium.utils.env_checker import check_env
from scipy import stats
from support import at_random, play

import ratiogym
from ratiogym import InputError
from ratiogym.baselines import catalogue
from ratiogym.envs.core.batch import Batch
from ratiogym.envs.core.request_chain import scaled
from ratiogym.envs.core.streams import Streams, derive
from ratiogym.policies.batched import batched
from ratiogym.referee.evaluation.playing import costs, optima
from ratiogym.suites import scoring
from ratiogym.suites.anchors import (
    UniformPlay,
    anchors_of,
    best_reply_to_source,
    floor_policy,
)
from ratiogym.suites.catalogue import SUITES
from ratiogym.suites.task import game_of, task_named

TASKS = [task for name in SUITES for task in ratiogym.suite(name)]
AVERAGE = ratiogym.suite("average")
MEASURED = [task for task in TASKS if not task.proved]
PROVED = [task for task in TASKS if task.proved]


def for_each(tasks):
    return pytest.mark.parametrize("task", tasks, ids=lambda task: task.name)


@functools.cache
def by_hand(name, number=0):
    task = task_named(name)
    return BY_HAND[task.problem](game_of(task, task.testing[number]), task.testing[number])


def episode_costs(policy, instances):
    """Plays side by side, and hides all of the info but whether there is a choice."""
    batch = Batch(policy.game, len(instances.lengths))
    batch.info = lambda row: {"forced": batch.episode.forced.item(row)}
    batch.load(batch.rows, instances)
    batch.begin(batch.rows)
    players, actions = batched(policy, len(batch.rows)), np.zeros(len(batch.rows), int)
    players.reset(batch.rows, derive(0, batch.rows))
    while len(live := np.flatnonzero(~batch.episode.done)):
        actions[live] = players.actions(batch, live)
        batch.step(actions)
    return batch.totals()["alg"]


@pytest.mark.parametrize("name", SUITES)
def test_a_suite_covers_the_four_problems(name):
    tasks = ratiogym.suite(name)
    assert 6 <= len(tasks) <= 8
    assert {task.problem for task in tasks} == {"paging", "ski-rental", "k-server", "secretary"}
    for task in tasks:
        is_new = [game not in task.training for game in task.testing]
        assert all(is_new) if name == "transfer" else task.training == task.testing


@for_each(TASKS)
def test_the_floor_scores_0(task):
    results = scoring.judge(task, "floor", seed=1)
    assert all(result["ratio"] is not None for result in results)
    # A proved score is never below 0, so the ratio itself is compared.
    for result, anchors in zip(results, anchors_of(task), strict=True):
        score = anchors.score(result["ratio"], proved=False)
        assert abs(score) < (1e-9 if task.proved else 0.06)


@for_each(PROVED)
def test_the_best_policy_is_proved_to_score_1(task):
    for result in scoring.judge(task, "solved", seed=0):
        assert result["score"] == pytest.approx(1, abs=1e-4)


def test_the_proved_anchors_are_the_published_values():
    def ski(buy):
        return pytest.approx((2 - 1 / buy, 1 / (1 - (1 - 1 / buy) ** buy)))

    def ends(name, number=0):
        return anchors_of(task_named(name))[number][:2]

    assert ends("ski-10") == ski(10) and ends("ski-prices", 2) == ski(200)
    assert ends("paging-2-slots") == (2, 1.5) and ends("paging-pages") == (3, 11 / 6)
    assert ends("servers-triangle") == (2, 1652 / 1069)


@for_each(MEASURED)
def test_the_best_policy_scores_1_from_observations_alone(task):
    for number, anchors in enumerate(anchors_of(task)):
        policy = by_hand(task.name, number)
        instances = scoring.tested_instances(task, policy.game)
        ratio = episode_costs(policy, instances).sum() / optima(policy.game, instances)[0].sum()
        # Where two moves are equally good in expectation, the solver may take the other.
        assert anchors.score(ratio, proved=False) == pytest.approx(1, abs=0.01)


@for_each([task for task in AVERAGE if task.name != "servers-echo"])
def test_the_solver_and_the_policy_by_hand_agree(task):
    """On short episodes, which the solver finishes quickly."""
    short = {"length": 7} if "length" in task.testing[0] else {}
    parameters = {**task.testing[0], **short}
    game = game_of(task, parameters)
    reply = best_reply_to_source(game)
    instances = game.source(Streams(derive(3, np.arange(1500))))
    solved = costs(reply.policy, instances, np.arange(1500), derive(0, np.arange(1500)))
    own = episode_costs(BY_HAND[task.problem](game, parameters), instances)
    assert solved.mean() == pytest.approx(own.mean(), rel=0.01)
    assert solved.sum() / optima(game, instances)[0].sum() == pytest.approx(reply.upper, rel=0.08)


@for_each([task for task in AVERAGE if task.problem in ("paging", "k-server")])
def test_a_source_draws_as_its_chain_says(task):
    source, count, steps = game_of(task, task.testing[0]).source, 40_000, 5
    chances = {((), source.chain.start): 1}
    for _ in range(steps):
        chances = {
            ((*made, request), target): chance * weight
            for (made, state), chance in chances.items()
            for weight, request, target in scaled(source.chain.steps(state), 1)
        }
    expected = {made: float(chance) * count for (made, _), chance in chances.items()}
    drawn = source(Streams(derive(5, np.arange(count)))).requests[:, :steps]
    seen = Counter(map(tuple, drawn.tolist()))
    assert seen.keys() <= expected.keys()
    assert stats.chisquare([seen[made] for made in expected], list(expected.values())).pvalue > 1e-3


@for_each([task for task in TASKS if task.needs_memory])
def test_one_observation_calls_for_different_actions(task):
    policy, env = by_hand(task.name), task.make_env()
    best_actions = {}  # By observation, those that were best after every history so far.
    for seed in range(200):
        memory = ()
        for obs, _, info in play(env, lambda obs, info: 0, seed=seed)[:-1]:
            state, memory = policy.read(memory, obs.tobytes())
            if info["forced"] < 0:
                totals = policy.costs(state)
                best = {a for a in totals if totals[a] < totals[cheapest(totals)] + 1e-6}
                best_actions[obs.tobytes()] = best & best_actions.get(obs.tobytes(), best)
    assert set() in best_actions.values()


@for_each(MEASURED)
def test_rewards_add_up_to_what_is_scored(task):
    """An environment with the test seed plays the tested episodes."""
    for parameters in task.testing:
        few = dataclasses.replace(task, episodes=40)
        game = game_of(task, parameters)
        env = ratiogym.envs.adapters.single.GameEnv(type(game), **parameters)

        def act(obs):
            return int(obs.sum() * 7) % 2

        steps = [
            play(env, lambda obs, _: act(obs), seed=None if j else scoring.TEST_SEED)
            for j in range(40)
        ]
        reward = sum(reward for episode in steps for _, reward, _ in episode)
        opt = sum(episode[-1][2]["opt"] for episode in steps)
        scored = scoring.measured(few, ratiogym.load_policy(act, env), game, 0)["ratio"]
        assert scored == pytest.approx(reward / opt if game.maximise else 1 - reward / opt)


@for_each(PROVED)
def test_a_duel_pays_the_ratio_that_is_proved(task):
    """On the floor's worst sequence, what a duel pays comes close to the floor's proved ratio."""
    duel = task.make_duel(game=len(task.training) - 1)
    game = duel.unwrapped.game
    policy = floor_policy(task, game)
    if "candidates" in game.visible:  # The last candidate is the least recently used.
        policy = ratiogym.load_policy(lambda obs: game.k - 1, duel)
    verdict = ratiogym.referee.certify.certify_policy(policy, ratiogym.referee.budget.Budget())
    witness = verdict.witness
    moves = [*witness.prefix, *witness.cycle * game.length][: game.length]
    payoffs = []
    for seed in range(300 if game.maximise else 1):
        duel.reset(seed=seed)
        policy.reset(seed)
        left = [move % game.alphabet for move in moves]
        while not duel.terminations["algorithm"]:
            obs, _, _, _, info = duel.last()
            if duel.agent_selection == "adversary":
                duel.step(left.pop(0) if left else game.alphabet)
            else:
                duel.step(policy.act(obs, info) if obs.any() or info["forced"] < 0 else 0)
        totals = duel.infos["adversary"]
        assert abs(duel.rewards["algorithm"]) == pytest.approx(totals["alg"] / totals["opt"])
        payoffs.append(abs(duel.rewards["algorithm"]))
    # The first misses of a cold cache weigh on 200 requests, and the secretary's wins are sampled.
    assert np.mean(payoffs) == pytest.approx(verdict.figure.proved, rel=0.04, abs=0.04)


def test_a_network_that_treats_rows_unequally_is_proved_closely():
    """Were the rows slots, its bounds would be 2.32 and 2.66."""
    weights = np.random.default_rng(0).normal(0, 0.02, (28, 3))

    def nearly_marking(obs):
        rows = ratiogym.observation_fields(obs, "paging", observation="work-function")
        chances = np.exp(obs @ weights) * np.where(rows.spare_below > 0, 0.01, 1)
        return chances / chances.sum()

    (result,) = scoring.judge(task_named("paging-3-slots"), nearly_marking, 0)
    assert result["upper"] < 1.01 * result["lower"]


@for_each([task for task in MEASURED if task.problem == "paging"])
def test_renaming_pages_changes_no_score(task):
    game, rows = game_of(task, task.testing[0]), np.arange(300)
    instances = scoring.tested_instances(task, game).take(rows)
    renamed = instances._replace(requests=np.array([3, 0, 4, 2, 1], np.int32)[instances.requests])
    assert (optima(game, renamed)[0] == optima(game, instances)[0]).all()
    best = by_hand(task.name)
    assert (episode_costs(best, renamed) == episode_costs(best, instances)).all()
    for policy in (UniformPlay(game), catalogue.policy_classes("paging")["lru"](game)):
        before, after = (
            costs(policy, each, rows, derive(0, rows)) for each in (instances, renamed)
        )
        assert (before == after).all()


def test_a_policy_that_reads_the_ids_gains_nothing_by_them():
    task = dataclasses.replace(task_named("paging-markov"), episodes=1500)
    game = game_of(task, task.testing[0])
    highest, lowest = (
        scoring.measured(task, ratiogym.load_policy(rule, task.make_env()), game, 0)
        for rule in (
            lambda obs, info: int(np.argmax(info["cache"])),
            lambda obs, info: int(np.argmin(info["cache"])),
        )
    )
    assert highest["ci95"][0] < lowest["ci95"][1] and lowest["ci95"][0] < highest["ci95"][1]
    assert highest["ratio"] > anchors_of(task)[0].baselines["lru"]


@for_each(TASKS)
def test_the_three_forms_of_environment_agree(task):
    env, envs, sb3_env = gym.make(task.env_id), task.make_vec(3), task.make_sb3_env(3, seed=4)
    check_env(env.unwrapped, skip_render_check=True)
    assert all(
        game_of(task, each).observation_space == env.observation_space for each in task.testing
    )
    steps = play(pickle.loads(pickle.dumps(env)), at_random(env), seed=6)
    assert (envs.reset(seed=4)[0][2] == steps[0][0]).all()
    assert (sb3_env.reset()[2] == steps[0][0]).all()
    env.action_space.seed(0)
    for obs, reward, _ in steps[1:]:
        actions = np.full(3, env.action_space.sample())
        observations, rewards, *_ = envs.step(actions)
        assert (observations[2] == obs).all() and rewards[2] == reward
        assert sb3_env.step(actions)[1][2] == pytest.approx(reward)


def test_each_episode_of_a_transfer_task_draws_its_game():
    task = task_named("ski-prices")
    observations, infos = task.make_vec(3000).reset(seed=0)
    prices = np.array([game["buy"] for game in task.training])
    assert 1 / observations[:, 1] == pytest.approx(prices[infos["game"]])
    assert stats.chisquare(np.bincount(infos["game"])).pvalue > 1e-3


@pytest.mark.parametrize("name", ["ski-no-clock", "servers-markov", "paging-sources", "ski-prices"])
def test_the_stored_baselines_are_what_they_measure_or_prove(name):
    task = task_named(name)
    baseline = {"ski-rental": "break-even", "k-server": "greedy", "paging": "mru"}[task.problem]
    ratios = [result["ratio"] for result in scoring.judge(task, baseline, 0)]
    assert ratios == pytest.approx([game.baselines[baseline] for game in anchors_of(task)])


def digest_of(task):
    """Of all that bears on a score: the budget, the games, the tested episodes and the anchors."""
    games = [game_of(task, parameters) for parameters in task.testing]
    tested = [] if task.proved else [scoring.tested_instances(task, game) for game in games]
    envs, seen = task.make_vec(8), []
    envs.reset(seed=0)
    for time in range(60):
        seen += envs.step(np.arange(8) * time % 7 == 3)[:2]
    ends = [np.round(game[:2], 6).tolist() for game in anchors_of(task)]
    parts = [task.steps, task.training, task.testing, ends]
    parts += [(each.astype(float) * 64).round().astype(int).tolist() for each in seen]
    parts += [hashlib.sha256(each.astype("<f8")).hexdigest() for pair in tested for each in pair]
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:16]


def test_the_tasks_are_frozen():
    """A task that changes needs a new version: see CONTRIBUTING.md."""
    frozen = json.loads((Path(__file__).parents[1] / "fixtures/task-digests.json").read_bytes())
    assert {task.env_id: digest_of(task) for task in TASKS} == frozen


def test_a_wrong_request_of_a_task_is_named():
    with pytest.raises(InputError, match="did you mean 'worst-case'"):
        ratiogym.suite("worstcase")
    with pytest.raises(InputError, match="has no duel"):
        task_named("paging-markov").make_duel()
    with pytest.raises(InputError, match="game must be a whole number from 0 to 2"):
        task_named("ski-prices").make_duel(4, game=3)
    with pytest.raises(InputError, match="takes no given requests"):
        task_named("ski-prices").make_env().reset(options={"requests": [0]})
