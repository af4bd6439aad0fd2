"""What was released keeps working. Never rewrite a fixture: add one for the new id or format.

`python tests/test_compatibility.py` records a playthrough for each id that has none.
"""

import json
import shutil
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import ratiogym
from ratiogym.envs.registry import ENV_IDS

FIXTURES = Path(__file__).parent / "fixtures"
PLAYTHROUGHS = FIXTURES / "playthroughs"
VARIANTS = {
    "ratiogym/Paging-v0": [
        {"observation": "rich", "candidates": 3, "skip_hits": True},
        {"observation": "compact"},
    ],
    "ratiogym/KServer-v0": [{"k": 4, "metric": "grid", "points": 16, "observation": "rich"}],
    "ratiogym/FileCaching-v0": [
        {"capacity": 3, "sizes": [1, 1, 2, 3], "cost": "bytes", "observation": "compact"}
    ],
}
STEPS = 14


def playthrough(env_id, parameters):
    env, steps = gym.make(env_id, **parameters), []
    obs, info = env.reset(seed=0)
    for t in range(STEPS):
        count = getattr(env.action_space, "n", 0)
        action = (t * t // 7) % count if count else np.array([t / STEPS - 0.5])
        seen = obs
        obs, reward, over, _, info = env.step(action)
        steps.append([*seen.tolist(), reward, over, info["alg"], info["opt"]])
        if over:
            obs, info = env.reset()
    return np.round(steps, 6).tolist()


def recording(env_id):
    return PLAYTHROUGHS / f"{env_id.split('/')[1]}.json"


@pytest.mark.parametrize("env_id", ENV_IDS.values())
def test_every_id_has_a_playthrough(env_id):
    assert recording(env_id).exists()


@pytest.mark.parametrize("path", sorted(PLAYTHROUGHS.glob("*.json")), ids=lambda path: path.stem)
def test_a_playthrough_repeats(path):
    for case in json.loads(path.read_text()):
        played = playthrough(f"ratiogym/{path.stem}", case["parameters"])
        np.testing.assert_allclose(played, case["steps"], atol=2e-6)


def test_a_run_of_format_1_opens_whole_and_resumes(tmp_path):
    run = ratiogym.open_run(shutil.copytree(FIXTURES / "run-1", tmp_path / "run"))
    stored = run.results["verdicts"][0]
    verdict = ratiogym.certify("paging", run, k=2, pages=3)
    assert verdict.lower <= stored["upper"] and stored["lower"] <= verdict.upper < 1.6
    assert ratiogym.evaluate("paging", "lru", adversary=run, k=2, pages=3).results[0].ratio > 1
    assert ratiogym.train(resume=run, steps=run.checkpoint.steps + 10_000).results


@pytest.mark.parametrize(
    ("name", "policy"),
    [("trained", FIXTURES / "run-1"), ("random-marking", "random-marking")],
)
@pytest.mark.parametrize("format", [1, 2])
def test_a_certificate_checks_against_its_policy(format, name, policy):
    assert ratiogym.check_certificate(FIXTURES / f"certificate-{format}-{name}.json", policy)


@pytest.mark.parametrize("name", ["trained", "random-marking"])
def test_only_a_certificate_of_format_2_needs_no_policy(name):
    assert ratiogym.check_certificate(FIXTURES / f"certificate-2-{name}.json")
    with pytest.raises(ratiogym.InputError, match="name its policy"):
        ratiogym.check_certificate(FIXTURES / f"certificate-1-{name}.json")


if __name__ == "__main__":
    for env_id in ENV_IDS.values():
        if not recording(env_id).exists():
            cases = [{}, *VARIANTS.get(env_id, [])]
            played = [{"parameters": each, "steps": playthrough(env_id, each)} for each in cases]
            recording(env_id).write_text(json.dumps(played, separators=(",", ":")) + "\n")
