"""Models play as they do in their own library, or are refused by name."""

import copy
import math
import pickle
import random
import sys
from collections import OrderedDict
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import torch
import yaml
from sb3_contrib import ARS, QRDQN, TQC, TRPO, CrossQ, MaskablePPO, RecurrentPPO
from sb3_contrib.common.maskable.evaluation import evaluate_policy as evaluate_masked
from stable_baselines3 import A2C, DDPG, DQN, PPO, SAC, TD3
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.policies import ActorCriticPolicy, BasePolicy
from stable_baselines3.common.torch_layers import FlattenExtractor
from stable_baselines3.common.vec_env import SubprocVecEnv, VecFrameStack, VecNormalize
from support import make

import ratiogym
from ratiogym import InputError, certify, evaluate
from ratiogym.policies.adapters.models import is_saved_model

PAGES = np.random.default_rng(0).integers(4, size=40).tolist()
PAGING = "paging", {"k": 3, "pages": 4, "requests": PAGES}
SKIPPING = "paging", {**PAGING[1], "skip_hits": True}
SETS = [[0, 1, 2, 3], [0], [1], [2], [3], [0, 1], [2, 3]]
COVER = "set-cover", {"sets": SETS, "costs": [9, 1, 1, 1, 1, 5, 5], "requests": [0, 1, 2, 3]}
SKIS = "ski-rental", {"requests": [1] * 20}
CONTINUOUS = "continuous-ski-rental", {"requests": [2.5]}
EPISODES = 1000
SMALL_BUFFER = {"buffer_size": 99}


def env_for(game, count=1):
    problem, parameters = game
    return ratiogym.make_sb3_env(problem, count, seed=0, reward="cost", **parameters)


def untrained(algorithm, env, noise=0.5, network=(), **options):
    """Its weights are shaken, so that its play depends strongly on what it is shown."""
    policy = "MlpLstmPolicy" if algorithm is RecurrentPPO else "MlpPolicy"
    network = {"net_arch": [8], **dict(network)}
    model = algorithm(policy, env, seed=0, policy_kwargs=network, **options)
    with torch.no_grad():
        for weights in model.policy.parameters():
            weights += noise * torch.randn_like(weights)
    return model


def saved(model, path):
    model.save(path)
    return path


def our_mean(policy, game):
    """The mean cost, and its standard error."""
    (score,) = evaluate(game[0], policy, episodes=EPISODES, **game[1]).results
    low, high = score.ci95 or (0, 0)
    return score.alg, (high - low) * score.opt / (2 * 1.96)


def their_mean(model, env, judge=evaluate_policy, deterministic=False, **options):
    torch.manual_seed(0)
    options |= {"deterministic": deterministic, "return_episode_rewards": True, "warn": False}
    costs = -np.array(judge(model, env, EPISODES, **options)[0])
    return costs.mean(), costs.std() / math.sqrt(len(costs))


def agree(ours, theirs):
    """Whether two means differ by no more than chance would, 999 times in 1,000."""
    print(f"{ours[0]:.3f} ± {1.96 * ours[1]:.3f}, theirs {theirs[0]:.3f} ± {1.96 * theirs[1]:.3f}")
    return abs(ours[0] - theirs[0]) <= 3.29 * math.hypot(ours[1], theirs[1]) + 1e-5


def ski_ratio(buying):
    """The worst ratio at a price of 10, from the chance of buying on each day."""
    cost, renting, worst = 0.0, 1.0, 0.0
    for day, chance in enumerate(buying, 1):
        cost += renting * (10 * chance + 1 - chance)
        renting *= 1 - chance
        worst = max(worst, cost / min(day, 10))
    return worst


class Squares(FlattenExtractor):
    def forward(self, observations):
        return 4 * observations**2


class NeedsFloat32(FlattenExtractor):
    def forward(self, observations):
        return observations @ torch.eye(self.features_dim).flip(0)


class MixesTheBatch(FlattenExtractor):
    def forward(self, observations):
        return observations / observations.sum().clamp(min=1) * 20


class Noisy(FlattenExtractor):
    def forward(self, observations):
        return observations + 1e-6 * torch.randn_like(observations)


def extractor(kind, **network):
    return {"network": {"features_extractor_class": kind, **network}}


@pytest.mark.parametrize(
    ("algorithm", "game", "options"),
    [
        (PPO, PAGING, {}),
        (A2C, PAGING, {}),
        (TRPO, PAGING, {}),
        (MaskablePPO, PAGING, {}),
        (PPO, PAGING, extractor(Squares, share_features_extractor=False)),
        (PPO, PAGING, extractor(NeedsFloat32)),
        (DQN, PAGING, SMALL_BUFFER),
        (QRDQN, PAGING, SMALL_BUFFER),
        (ARS, PAGING, {}),
        (RecurrentPPO, SKIS, {"network": {"lstm_hidden_size": 4, "n_lstm_layers": 2}}),
        (RecurrentPPO, CONTINUOUS, {"network": {"lstm_hidden_size": 4}}),
        *((algorithm, CONTINUOUS, {}) for algorithm in (PPO, ARS)),
        *((algorithm, CONTINUOUS, SMALL_BUFFER) for algorithm in (SAC, TD3, DDPG, TQC, CrossQ)),
    ],
    ids=lambda value: value[0] if isinstance(value, tuple) else getattr(value, "__name__", ""),
)
def test_each_kind_agrees_with_its_library_live_and_saved(algorithm, game, options, tmp_path):
    env = env_for(game, 250)
    model = untrained(algorithm, env_for(game), **options)
    ours = our_mean(model, game)
    assert agree(ours, their_mean(model, env, deterministic=algorithm in (DQN, QRDQN)))
    forms = {"live": model, "bare": model.policy, "saved": saved(model, tmp_path / "model.zip")}
    assert len({s.alg for s in evaluate(game[0], forms, episodes=20, **game[1]).results}) == 1


def test_a_masked_model_gets_its_mask(tmp_path):
    env = env_for(COVER, 250)
    model = untrained(MaskablePPO, env_for(COVER))
    ours = our_mean(saved(model, tmp_path / "model.zip"), COVER)
    assert agree(ours, their_mean(model, env, evaluate_masked))
    assert not agree(ours, their_mean(model, env, evaluate_masked, use_masking=False))

    system = {name: COVER[1][name] for name in ("sets", "costs")}
    verdict = certify("set-cover", model, **system)
    worst = "set-cover", {**system, "requests": verdict.witness.prefix}
    optimum = evaluate(worst[0], "greedy", **worst[1]).results[0].opt
    theirs = their_mean(model, env_for(worst, 250), evaluate_masked)
    assert verdict.exact and agree((verdict.upper * optimum, 0), theirs)


def test_an_lstm_reads_the_requests_that_its_environment_stops_at():
    cycle = {"k": 2, "pages": 3, "requests": [0, 1, 1, 2, 2, 2, 0, 0, 1, 1, 1, 2, 0, 0]}
    every, skipping = ("paging", cycle), ("paging", {**cycle, "skip_hits": True})
    wide = {"lstm_hidden_size": env_for(every).observation_space.shape[0]}
    model = untrained(RecurrentPPO, env_for(every), noise=1.5, network=wide)
    theirs = [their_mean(model, env_for(game, 250)) for game in (every, skipping)]
    assert not agree(*theirs)
    for game, expected in zip((every, skipping), theirs, strict=True):
        assert agree(our_mean(model, game), expected)


@pytest.mark.parametrize("game", [PAGING, SKIPPING])
def test_a_stepped_lstm_has_the_state_of_its_own_loop(game):
    env = make(game[0], **game[1])
    model = untrained(RecurrentPPO, env, network={"lstm_hidden_size": 4})
    player, state, over = ratiogym.load_policy(model, env), None, False
    obs, info = env.reset(seed=0)
    while not over:
        action, state = player.act(obs, info), model.predict(obs, state)[1]
        assert pickle.loads(player.memory) == pytest.approx(np.array(state), abs=1e-5)
        obs, _, over, _, info = env.step(action)


def test_an_lstm_is_certified_on_a_horizon():
    model = untrained(RecurrentPPO, env_for(PAGING), network={"lstm_hidden_size": 4})
    verdict = certify("paging", model, k=3, pages=4, horizon=6)
    worst = "paging", {"k": 3, "pages": 4, "requests": verdict.witness.prefix}
    optimum = evaluate("paging", "lru", **worst[1]).results[0].opt
    assert verdict.exact
    assert agree((verdict.upper * optimum, 0), their_mean(model, env_for(worst, 250)))


def test_probabilities_do_not_depend_on_the_batch():
    env = make(PAGING[0], **PAGING[1])
    observations = np.random.default_rng(0).random((99, *env.observation_space.shape), np.float32)
    for kind in (Squares, NeedsFloat32, MixesTheBatch):
        ask = ratiogym.load_policy(untrained(PPO, env, **extractor(kind)), env).probabilities
        singly = np.concatenate([ask(obs[None]) for obs in observations])
        assert ask(observations) == pytest.approx(singly, abs=1e-14)


def test_gsde_noise_is_drawn_afresh():
    model = untrained(PPO, env_for(CONTINUOUS), noise=0, use_sde=True, n_steps=8, batch_size=8)
    model.learn(8).policy.reset_noise(EPISODES)
    assert agree(our_mean(model, CONTINUOUS), their_mean(model, env_for(CONTINUOUS, EPISODES)))


# Normalisers.


@pytest.fixture(scope="module")
def normalised():
    env = VecNormalize(env_for(SKIS, 8), norm_reward=False)
    model = untrained(PPO, env, n_steps=16, batch_size=64, n_epochs=1).learn(128)
    with torch.no_grad():  # It is likelier to buy, the larger the number that it is shown.
        model.policy.mlp_extractor.policy_net[0].weight.fill_(1)
        model.policy.mlp_extractor.policy_net[0].bias.fill_(-1)
        model.policy.action_net.weight[:] = torch.tensor([[0], [0.5]])
    return model


def zoo_folder(folder, model, statistics=True, **config):
    settings = folder / "ratiogym-SkiRental-v0"
    settings.mkdir(parents=True)
    model.save(folder / "ratiogym-SkiRental-v0.zip")
    (settings / "config.yml").write_text(yaml.dump(OrderedDict(policy="MlpPolicy", **config)))
    if statistics:
        model.get_vec_normalize_env().save(settings / "vecnormalize.pkl")
    return folder


def test_a_model_plays_behind_its_normaliser(normalised):
    wrapper = VecNormalize(env_for(SKIS, 250), training=False, norm_reward=False)
    wrapper.obs_rms = normalised.get_vec_normalize_env().obs_rms
    ours = our_mean(normalised, SKIS)
    assert agree(ours, their_mean(normalised, wrapper))
    assert not agree(ours, their_mean(normalised, env_for(SKIS, 250)))

    env = make("ski-rental", requests=[1] * 999)
    days = [env.reset(seed=0)[0], *(env.step(0)[0] for _ in range(900))]
    inputs = torch.tensor(wrapper.normalize_obs(np.array(days)))
    buying = normalised.policy.get_distribution(inputs).distribution.probs[:, 1].tolist()
    verdict = certify("ski-rental", normalised)
    assert verdict.upper == pytest.approx(ski_ratio(buying), rel=1e-5) and not verdict.cautions


def test_saved_statistics_are_found(normalised, tmp_path):
    wrapper = normalised.get_vec_normalize_env()
    beside = saved(normalised, tmp_path / "beside" / "model.zip")
    wrapper.save(beside.with_name("vec_normalize.pkl"))
    checkpoint = saved(normalised, tmp_path / "checkpoints" / "rl_model_64_steps.zip")
    wrapper.save(checkpoint.with_name("rl_model_vecnormalize_64_steps.pkl"))
    zoo = zoo_folder(tmp_path / "zoo", normalised, normalize=True)
    best = saved(normalised, zoo / "best_model.zip")
    expected = certify("ski-rental", normalised).upper
    for path in (beside, beside.parent, checkpoint, zoo, best):
        verdict = certify("ski-rental", path)
        assert verdict.upper == expected and "normalize" in verdict.cautions[0]

    assert is_saved_model(zoo)
    (zoo / "run.json").write_text("{}")
    assert not is_saved_model(zoo)


def test_missing_statistics_are_refused(normalised, tmp_path):
    path = saved(normalised, tmp_path / "model.zip")
    off_policy = untrained(DQN, VecNormalize(env_for(PAGING)), **SMALL_BUFFER).learn(20)
    for model in (path, PPO.load(path), PPO.load(path, env_for(SKIS))):
        with pytest.raises(InputError, match="behind a normaliser"):
            certify("ski-rental", model)
    with pytest.raises(InputError, match="behind a normaliser"):
        our_mean(saved(off_policy, tmp_path / "dqn.zip"), PAGING)
    with pytest.raises(InputError, match=r"has no vecnormalize\.pkl"):
        certify("ski-rental", zoo_folder(tmp_path / "zoo", normalised, False, normalize=True))
    (tmp_path / "vecnormalize.pkl").write_text("damaged")
    with pytest.raises(InputError, match="is no VecNormalize"):
        certify("ski-rental", path)


def test_a_bare_zip_is_cautioned_and_takes_no_other_models_statistics(normalised, tmp_path):
    model = untrained(PPO, env_for(SKIS), n_steps=8, batch_size=8).learn(8)
    normalised.get_vec_normalize_env().save(tmp_path / "vecnormalize.pkl")
    live = certify("ski-rental", model)
    bare = certify("ski-rental", saved(model, tmp_path / "model.zip"))
    assert bare.upper == live.upper and not live.cautions
    assert "plain observations" in bare.cautions[0]


def test_nothing_of_the_users_is_disturbed(normalised, tmp_path):
    def state():
        statistics = normalised.get_vec_normalize_env().obs_rms
        generators = torch.get_rng_state().numpy(), np.random.get_state(), random.getstate()
        modes = [module.training for module in normalised.policy.modules()]
        return pickle.dumps((vars(statistics), generators, modes))

    normalised.policy.set_training_mode(True)
    zoo, before = zoo_folder(tmp_path, normalised, normalize=True), state()
    evaluate("ski-rental", {"live": normalised, "saved": zoo}, episodes=5)
    assert state() == before
    player = ratiogym.load_policy(zoo, make("ski-rental"))
    obs = np.ones((1, 1), np.float32)
    assert (copy.deepcopy(player).probabilities(obs) == player.probabilities(obs)).all()


# Adversaries.


def test_an_adversary_plays_behind_its_normaliser():
    game = {"k": 2, "pages": 3, "length": 12}

    def seat():
        env = ratiogym.make_sb3_env("paging", 250, seat="adversary", opponent="lru", seed=0, **game)
        wrapper = VecNormalize(env, training=False, norm_reward=False)
        wrapper.obs_rms.mean += 0.5
        wrapper.obs_rms.var *= 0.01
        return wrapper

    model = untrained(MaskablePPO, seat(), noise=2, n_steps=8, batch_size=8)
    with torch.no_grad():
        model.policy.action_net.bias[-1] -= 30  # It plays to the end.
    (score,) = evaluate("paging", "lru", adversary=model, episodes=EPISODES, **game).results
    loss, error = their_mean(model, seat(), evaluate_masked)
    assert agree((score.mean_ratio, error), (-loss, error))
    assert not agree((score.mean_ratio, error), (-their_mean(model, seat().venv)[0], error))
    recurrent = untrained(RecurrentPPO, seat(), network={"lstm_hidden_size": 4})
    with pytest.raises(InputError, match="is recurrent"):
        evaluate("paging", "lru", adversary=recurrent, **game)


# Refusals.


def halved():
    env = make("ski-rental")
    return gym.wrappers.TransformObservation(env, lambda obs: obs / 2, env.observation_space)


def test_wrappers_that_change_the_play_are_refused(tmp_path):
    for env, named in [
        (VecFrameStack(env_for(SKIS), 2), "VecFrameStack"),
        (halved(), "TransformObservation"),
        (VecNormalize(VecNormalize(env_for(SKIS))), "wrapper VecNormalize"),
    ]:
        with pytest.raises(InputError, match=named):
            certify("ski-rental", untrained(PPO, env))
    rescaled = untrained(PPO, gym.wrappers.NormalizeObservation(make("ski-rental")))
    with pytest.raises(InputError, match="rescales"):
        certify("ski-rental", saved(rescaled, tmp_path / "rescaled.zip"))
    model = untrained(PPO, gym.wrappers.ClipReward(make("ski-rental"), -1, 1))
    assert not certify("ski-rental", model).cautions
    for key, value in [("frame_stack", 4), ("env_wrapper", [{"my.Wrapper": {"size": 2}}])]:
        with pytest.raises(InputError, match=key):
            certify("ski-rental", zoo_folder(tmp_path / key, model, False, **{key: value}))


@pytest.mark.skipif(sys.platform != "linux", reason="any way to start but fork takes seconds")
def test_wrappers_in_other_processes_are_seen():
    env = SubprocVecEnv([lambda: make("ski-rental"), halved], start_method="fork")
    try:
        with pytest.raises(InputError, match="wrapper TransformObservation"):
            certify("ski-rental", untrained(PPO, env))
    finally:
        env.close()


class AlwaysBuys(ActorCriticPolicy):
    def _predict(self, observation, deterministic=False):
        return torch.ones(len(observation), dtype=torch.long)


class NeverSamples(ActorCriticPolicy):
    def _predict(self, observation, deterministic=False):
        return super()._predict(observation, deterministic=True)


class OwnPredict(PPO):
    def predict(self, *arguments, **options):
        return 1, None


class Unknown(BasePolicy):
    def _predict(self, observation, deterministic=False):
        return torch.zeros(len(observation))


def test_networks_that_cannot_be_followed_are_refused():
    env = env_for(SKIS)
    diverged = untrained(RecurrentPPO, env, network={"lstm_hidden_size": 1})
    diverged.policy.lstm_actor.weight_hh_l0.data.fill_(math.nan)
    for model, reason in [
        (diverged, "NaN"),
        (untrained(PPO, env, **extractor(Noisy)), "vary"),
        (untrained(DQN, env, **extractor(Noisy), **SMALL_BUFFER), "vary"),
        (PPO(AlwaysBuys, env, seed=0), "as its distribution says"),
        (PPO(NeverSamples, env, seed=0), "as its distribution says"),
        (untrained(OwnPredict, env), "of its own"),
        (untrained(PPO, env_for(PAGING)), "another problem"),
    ]:
        with pytest.raises(InputError, match=reason):
            certify("ski-rental", model)


def test_files_that_cannot_be_played_are_refused(tmp_path, monkeypatch):
    env = make("ski-rental")
    space = gym.spaces.Dict(day=env.observation_space)
    keyed = gym.wrappers.TransformObservation(env, lambda obs: {"day": obs}, space)
    PPO("MultiInputPolicy", keyed).save(tmp_path / "keyed.zip")
    untrained(ARS, env).save(tmp_path / "contrib.zip")
    untrained(PPO, env, **extractor(Squares)).save(tmp_path / "custom.zip")
    unknown = untrained(PPO, env)
    unknown.policy_class = Unknown
    unknown.save(tmp_path / "unknown.zip")
    (tmp_path / "damaged.zip").write_text("no archive")
    monkeypatch.delattr(sys.modules[__name__], "Squares")
    for module in [name for name in sys.modules if name.startswith("sb3_contrib")]:
        monkeypatch.setitem(sys.modules, module, None)
    for file, reason in [
        ("keyed.zip", "Dict"),
        ("contrib.zip", "pip install sb3-contrib"),
        ("custom.zip", "policy_kwargs"),
        ("unknown.zip", "unknown algorithm"),
        ("damaged.zip", "damaged"),
        ("", "name the one to play"),
    ]:
        with pytest.raises(InputError, match=reason):
            certify("ski-rental", tmp_path / file)


def test_the_manuals_example_runs(capsys):
    page = (Path(__file__).parents[2] / "docs/own-policy.md").read_text(encoding="utf-8")
    page = page.partition("## Stable-Baselines3 models")[2]
    exec(page.partition("```python")[2].partition("```")[0], {})
    assert float(capsys.readouterr().out) > 1.535  # The best that any policy can do.


def test_probabilities_are_the_plain_double_precision_softmax():
    """Certificates on disk rest on these, to more digits than float32 has."""
    env = make(PAGING[0], **PAGING[1])
    model = untrained(PPO, env)
    layers = torch.nn.Sequential(model.policy.mlp_extractor.policy_net, model.policy.action_net)
    layers = copy.deepcopy(layers).double().requires_grad_(False)
    observations = np.random.default_rng(0).random((99, *env.observation_space.shape), np.float32)
    expected = layers(torch.tensor(observations).double()).softmax(1).numpy()
    found = ratiogym.load_policy(model, env).probabilities(observations)
    assert found == pytest.approx(expected, abs=1e-14)
