"""Stable-Baselines3's learners with their default settings, but for one: nothing is discounted.

A task's rewards add up to what is scored, so a discount would set the learner another aim.
"""

from stable_baselines3 import PPO
from stable_baselines3.common.base_class import BaseAlgorithm

from ..task import Task

ENVIRONMENTS, CHECKPOINTS = 8, 4


def ppo(task: Task, seed: int) -> BaseAlgorithm:
    env = task.make_sb3_env(ENVIRONMENTS)
    return _trained(PPO("MlpPolicy", env, gamma=1, seed=seed, device="cpu"), task)


def recurrent_ppo(task: Task, seed: int) -> BaseAlgorithm:
    """Its LSTM is as wide as its other layers. The default width is far slower on a CPU."""
    from sb3_contrib import RecurrentPPO

    env = task.make_sb3_env(ENVIRONMENTS)
    options = {"gamma": 1, "seed": seed, "device": "cpu"}
    model = RecurrentPPO("MlpLstmPolicy", env, policy_kwargs={"lstm_hidden_size": 64}, **options)
    return _trained(model, task)


def _trained(model: BaseAlgorithm, task: Task) -> BaseAlgorithm:
    for part in range(CHECKPOINTS):
        if part:
            task.checkpoint(model)
        model.learn(task.steps // CHECKPOINTS, reset_num_timesteps=False)
    model.save(task.folder / "model.zip")
    return model
