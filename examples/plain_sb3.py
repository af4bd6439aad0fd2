"""Train with Stable-Baselines3 as usual, then let the referee judge the model."""

import sys

from stable_baselines3 import PPO

import ratiogym

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 200_000
size = {"k": 2, "pages": 3}

env = ratiogym.make_sb3_env("paging", num_envs=64, requests="cyclic", reward="regret", **size)
model = PPO("MlpPolicy", env, n_steps=32, batch_size=512, gamma=1.0, gae_lambda=0.8, seed=0)
model.learn(steps)

for score in ratiogym.evaluate("paging", [model, "lru"], requests="cyclic", **size).results:
    print(f"{score.policy}: {score.figure}, on cyclic requests")

# Doing well on one source says little about the worst case.
verdict = ratiogym.certify("paging", model, horizon=8, **size)
print(f"worst case: {verdict.figure}, on {verdict.witness.prefix}")
