"""The tables of docs/results.md: the algorithms with predictions on Brightkite, at k = 10."""

from typing import Any

import rivals
from common import SEEDS, data_folder, print_table, run_parts

import ratiogym
from ratiogym.baselines.paging import WITH_PREDICTIONS
from ratiogym.display.formatting import span
from ratiogym.referee.evaluation.results import Score
from ratiogym.traces import read_pages

REPEATS = 10
SIGMAS = (0, 5, 20, 100)


def scores(names: list[str], predictions: Any) -> list[Score]:
    paths = sorted((data_folder() / "paging/brightkite").iterdir())
    return ratiogym.evaluate(
        "paging", names, k=10, trace=paths, predictions=predictions, episodes=REPEATS
    ).results


def cell(score: Score) -> str:
    if score.label == "exact" or score.ci95 is None:
        return f"{score.ratio:.4f} ({score.alg:,.0f} misses)"
    return f"{score.ratio:.4f} ({span(*score.ci95, 4)})"


def causal() -> None:
    names = [kind.name for kind in WITH_PREDICTIONS]
    columns = [map(cell, scores(names, predictor)) for predictor in ("pleco", "popu")]
    print_table(["policy", "pleco", "popu"], zip(names, *columns, strict=True))


def without_predictions() -> None:
    """The best of the other baselines, and of libcachesim's policies."""
    paths = sorted((data_folder() / "paging/brightkite").iterdir())
    result = ratiogym.evaluate("paging", k=10, trace=paths, episodes=REPEATS)
    best = min(result, key=lambda score: score.ratio)
    misses = rivals.peer_misses([read_pages(path).requests for path in paths], 10)
    peer = min(misses, key=misses.__getitem__)
    ratio = f"{misses[peer] / best.opt:.4f} ({misses[peer]:,} misses)"
    rows = [["best baseline", best.policy, cell(best)], ["best peer", peer, ratio]]
    print_table(["without predictions", "policy", "ratio"], rows)


def noisy() -> None:
    def ratio(sigma: float, seed: int) -> str:
        (score,) = scores(["blind-oracle"], {"name": "noisy", "sigma": sigma, "seed": seed})
        return f"{score.ratio:.3f}"

    rows = ([seed, *(ratio(sigma, seed) for sigma in SIGMAS)] for seed in SEEDS)
    print_table(["seed", *(f"sigma {sigma}" for sigma in SIGMAS)], rows)


if __name__ == "__main__":
    run_parts({"causal": causal, "others": without_predictions, "noisy": noisy})
