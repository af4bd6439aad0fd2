"""The batches behave as Gymnasium's and Stable-Baselines3's own do around single environments."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode, SyncVectorEnv
from stable_baselines3.common.vec_env import DummyVecEnv

import ratiogym
from ratiogym import InputError
from ratiogym.envs.registry import ENV_IDS

ROWS = 3
GAMES = [
    ("ski-rental", {"buy": 3}),
    ("paging", {"k": 2, "pages": 4, "length": 7, "skip_hits": True}),
    ("continuous-ski-rental", {}),
]
each_game = pytest.mark.parametrize(("problem", "parameters"), GAMES)


def native_and_reference(problem, parameters, mode=AutoresetMode.NEXT_STEP):
    def single():
        return gym.make(ENV_IDS[problem], trainer_info=True, **parameters)

    native = gym.make_vec(ENV_IDS[problem], ROWS, autoreset_mode=mode, **parameters)
    return native, SyncVectorEnv([single] * ROWS, autoreset_mode=mode)


def assert_same_infos(ours, theirs):
    assert ours.keys() == theirs.keys() - {"skipped", "_skipped"}
    for name, values in ours.items():
        if name == "final_info":
            assert_same_infos(values, theirs[name])
        elif name.startswith("_"):
            np.testing.assert_equal(values, theirs[name])
        else:
            for row in np.flatnonzero(theirs[f"_{name}"]):
                np.testing.assert_allclose(values[row], theirs[name][row])


def assert_same(ours, theirs):
    for our_array, their_array in zip(ours[:-1], theirs[:-1], strict=True):
        np.testing.assert_allclose(our_array, their_array, atol=1e-12)
    assert_same_infos(ours[-1], theirs[-1])


@each_game
@pytest.mark.parametrize("mode", AutoresetMode)
def test_each_autoreset_mode_with_partial_resets_and_seeds(problem, parameters, mode):
    native, reference = native_and_reference(problem, parameters, mode)
    assert native.autoreset_mode is native.metadata["autoreset_mode"] is mode

    def reset_both(seed, mask=None):
        def reset(env):
            return env.reset(seed=seed, options=None if mask is None else {"reset_mask": mask})

        assert_same(reset(native), reset(reference))

    reset_both(5)
    native.action_space.seed(0)
    endings = 0
    for step in range(90):
        actions = native.action_space.sample()
        ours = native.step(actions)
        assert_same(ours, reference.step(actions))
        terminated = ours[2]
        endings += terminated.sum()
        if mode is AutoresetMode.DISABLED and terminated.any():
            reset_both(None, terminated)
        if step == 30:
            reset_both([1, None, 2**40])
        if step == 50:
            reset_both(9, np.array([False, True, False]))
        if step == 70:
            reset_both([3, 4, None], np.array([True, False, True]))
    assert endings > 4 * ROWS


def test_a_mode_belongs_to_one_batch():
    gym.make_vec(ENV_IDS["ski-rental"], 2, autoreset_mode="SameStep")
    assert gym.make_vec(ENV_IDS["ski-rental"], 2).autoreset_mode is AutoresetMode.NEXT_STEP


@pytest.mark.parametrize("filler", [-1, 99, None, np.nan])
def test_only_the_action_of_a_restarting_row_is_ignored(filler):
    native, reference = native_and_reference("ski-rental", {"requests": [0] * 5})
    for env in (native, reference):
        env.reset(seed=0)
        assert env.step([1, 0, 0])[2].tolist() == [True, False, False]
    with pytest.raises(InputError, match="action"):
        native.step([0, filler, 0])
    assert_same(native.step([filler, 0, 1]), reference.step([filler, 0, 1]))


def test_misuse_of_a_batch_is_named():
    with pytest.raises(InputError, match="SameStep"):
        gym.make_vec(ENV_IDS["ski-rental"], 2, autoreset_mode="same_step")
    env = gym.make_vec(ENV_IDS["ski-rental"], 2, autoreset_mode="Disabled")
    with pytest.raises(InputError, match="first reset"):
        env.reset(options={"reset_mask": np.array([True, False])})
    env.reset(seed=0)
    for mask in ([True, False], np.ones(2, int), np.ones(3, bool), np.zeros(2, bool)):
        with pytest.raises(InputError, match="reset_mask must"):
            env.reset(options={"reset_mask": mask})
    with pytest.raises(InputError, match="Expected 2 seeds"):
        env.reset(seed=[None])
    env.step([1, 1])
    with pytest.raises(InputError, match="autoreset is disabled"):
        env.step([0, 0])


def sb3_and_reference():
    parameters = {"k": 2, "pages": 4, "length": 9}
    reference = DummyVecEnv([lambda: gym.make(ENV_IDS["paging"], **parameters)] * ROWS)
    both = ratiogym.make_sb3_env("paging", ROWS, **parameters), reference
    for env in both:
        env.seed(3)
        env.reset()
    return both


def test_sb3_resets_only_the_rows_named():
    def play(env):
        actions, seen = np.zeros(ROWS, int), []
        for step in range(25):
            seen.append(env.step(actions)[:3])
            if step == 3:
                seen.append(env.env_method("reset", indices=1, seed=8))
            if step == 6:
                seen.append(env.env_method("reset", indices=[-1, 0]))
                seen.append(env.env_method("action_masks", indices=[2]))
        return seen

    ours, reference = sb3_and_reference()
    np.testing.assert_equal(play(ours), play(reference))
    with pytest.raises(InputError, match="whole batch"):
        ours.env_method("seed", 1, indices=[0])


def test_sb3_sets_attributes_only_on_the_rows_named():
    for env in sb3_and_reference():
        env.set_attr("level", 1, indices=[-1])
        assert env.get_attr("level", 2) == [1] and not env.has_attr("level")
        env.set_attr("level", 2)
        env.set_attr("level", 3, indices=0)
        assert env.get_attr("level") == [3, 2, 2]


def test_sb3_truncates_and_renders_as_around_single_environments():
    options = {"buy": 3, "max_episode_steps": 2, "render_mode": "rgb_array"}
    ours = ratiogym.make_sb3_env("ski-rental", ROWS, **options)
    reference = DummyVecEnv([lambda: gym.make(ENV_IDS["ski-rental"], **options)] * ROWS)

    def play(env):
        env.seed(3)
        seen, flags = [env.reset()], set()
        for step in range(12):
            *arrays, infos = env.step((step + np.arange(ROWS)) % 3 // 2)
            keys = ("TimeLimit.truncated", "terminal_observation")
            seen.append([arrays, [[info.get(key) for key in keys] for info in infos]])
            flags |= {info["TimeLimit.truncated"] for info in infos}
        assert flags == {False, True}
        return seen, env.get_attr("render_mode"), env.render().shape

    np.testing.assert_equal(play(ours), play(reference))
    seat = ratiogym.make_sb3_env("paging", 2, seat="adversary", opponent="lru", render_mode="ansi")
    seat.reset()
    seat.step(np.zeros(2, int))
    assert "ALG 1" in seat.env_method("render", indices=1)[0]


@each_game
@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("limit", [1, 3])
def test_a_batch_truncates_as_time_limits_do(problem, parameters, mode, limit):
    options = {**parameters, "max_episode_steps": limit}
    native, reference = native_and_reference(problem, options, mode)
    assert_same(native.reset(seed=1), reference.reset(seed=1))
    native.action_space.seed(0)
    for _ in range(30):
        actions = native.action_space.sample()
        ours = native.step(actions)
        assert_same(ours, reference.step(actions))
        if mode is AutoresetMode.DISABLED and (ended := ours[2] | ours[3]).any():
            assert_same(*(env.reset(options={"reset_mask": ended}) for env in (native, reference)))


def test_a_seat_takes_an_autoreset_mode_and_a_time_limit():
    seat = {"seat": "adversary", "opponent": "lru", "max_episode_steps": 1}
    batch = ratiogym.make_seat("paging", num_envs=2, autoreset_mode="SameStep", **seat)
    batch.reset(seed=0)
    *_, truncated, infos = batch.step([0, 1])
    assert truncated.all() and infos["_final_obs"].all()
    single = ratiogym.make_seat("paging", **seat)
    single.reset(seed=0)
    assert single.step(0)[3]
    with pytest.raises(InputError, match="give num_envs"):
        ratiogym.make_seat("paging", autoreset_mode="SameStep", **seat)


@pytest.mark.parametrize("kind", ["single", "seat", "batch", "sb3"])
def test_episodes_follow_from_a_generator_that_is_set(kind):
    env = {
        "single": lambda: gym.make(ENV_IDS["paging"], pages=1000),
        "seat": lambda: ratiogym.make_seat(
            "paging", "algorithm", lambda obs: [1 / 8] * 8 + [0], pages=8
        ),
        "batch": lambda: gym.make_vec(ENV_IDS["paging"], 2, pages=1000),
        "sb3": lambda: ratiogym.make_sb3_env("paging", 2, pages=1000),
    }[kind]()
    env.reset()

    def first_requests(seed):
        if kind == "sb3":
            env.set_attr("np_random", np.random.default_rng(seed))
            return [env.env_method("reset")[1][1]["request"] for _ in range(9)]
        env.np_random = np.random.default_rng(seed)
        return [np.ravel(env.reset()[1]["request"]).tolist() for _ in range(9)]

    assert first_requests(1) == first_requests(1) != first_requests(2)


def test_frameskip_is_refused_in_the_words_that_torchrl_looks_for():
    with pytest.raises(TypeError, match="unexpected keyword argument 'frameskip'") as caught:
        gym.make(ENV_IDS["paging"], frameskip=1)
    assert isinstance(caught.value, InputError)


def test_trainer_info_counts_the_skipped_requests():
    env = gym.make(ENV_IDS["paging"], k=2, skip_hits=True, trainer_info=True)
    obs, info = env.reset(options={"requests": [0, 1, 0, 2, 2, 3]})
    assert (info["skipped"], env.step(0)[4]["skipped"]) == (3, 1)
    with pytest.raises(InputError, match="skipped requests"):
        ratiogym.load_policy("lru", env).act(obs, info)


def test_trainer_info_gives_a_mask_to_sample_with():
    env, plain = gym.make(ENV_IDS["set-cover"], trainer_info=True), gym.make(ENV_IDS["set-cover"])
    mask, holders = env.reset(seed=0)[1]["action_mask"], plain.reset(seed=0)[1]["action_mask"]
    env.action_space.seed(0)
    assert {env.action_space.sample(mask=mask) for _ in range(200)} == set(np.flatnonzero(holders))
    batch = gym.make_vec(ENV_IDS["set-cover"], 2, trainer_info=True)
    assert holders[batch.action_space.sample(tuple(batch.reset(seed=0)[1]["action_mask"]))[0]]
