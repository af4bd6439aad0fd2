"""Redraws docs/images: `python benchmarks/pictures.py [RUN]`.

There is a picture of each problem, and with a run folder also its report's first figure.
"""

import argparse
import io
from pathlib import Path

import gymnasium
from PIL import Image

import ratiogym
from ratiogym.envs.registry import ENV_IDS
from ratiogym.report.figures.charts import encoded
from ratiogym.report.sections import section_of
from ratiogym.report.studies import find_studies

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"
STEPS, COLOURS = 24, 256

# A baseline, a seed and parameters that give an episode in which something happens.
SCENES = {
    "ski-rental": ("break-even", 0, {"requests": [0] * 15}),
    "paging": ("lru", 0, {}),
    "k-server": ("double-coverage", 0, {"requests": "uniform"}),
    "secretary": ("optimal", 3, {}),
    "elevator": ("break-even", 0, {"requests": [0] * 15}),
    "continuous-ski-rental": ("randomized", 0, {}),
    "weighted-paging": ("landlord", 0, {}),
    "pessimal-paging": ("random-mru", 0, {}),
    "file-caching": ("gdsf", 0, {"capacity": 24, "objects": 12}),
    "set-cover": ("greedy", 0, {"length": STEPS}),
    "task-system": ("work-function", 0, {}),
    "list-update": ("move-to-front", 0, {"requests": "bursts"}),
    "metrical-task-system": ("work-function", 0, {}),
}


def picture(problem: str) -> Image.Image:
    baseline, seed, parameters = SCENES[problem]
    env = gymnasium.make(ENV_IDS[problem], render_mode="rgb_array", **parameters)
    policy = ratiogym.load_policy(baseline, env)
    policy.reset(seed)
    observation, info = env.reset(seed=seed)
    for _ in range(STEPS):
        observation, _, over, _, info = env.step(policy.act(observation, info))
        if over:
            break
    return Image.fromarray(env.render())  # pyright: ignore[reportArgumentType]


def headline(run: str) -> Image.Image:
    studies = find_studies([run])
    panel = section_of(studies[0], studies).headline
    if not panel or not panel.figure:
        raise ratiogym.InputError(f"{run} has no figure yet.")
    return Image.open(io.BytesIO(encoded(panel.figure, "png")))


def save(image: Image.Image, name: str) -> None:
    path = IMAGES / f"{name}.png"
    image.convert("RGB").quantize(COLOURS).save(path, optimize=True)
    print(f"{path.name}: {path.stat().st_size / 1000:.0f} kB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", nargs="?", help="the run folder for headline.png")
    run = parser.parse_args().run
    IMAGES.mkdir(exist_ok=True)
    if run:
        try:
            save(headline(run), "headline")
        except ratiogym.InputError as error:
            parser.error(str(error))
    for problem in SCENES:
        save(picture(problem), problem)


if __name__ == "__main__":
    main()
