"""The Brightkite table of docs/results.md: python benchmarks/brightkite.py

Every other user, in order of file name, is in one of two folds. A policy learns from one fold and
is scored on the other, each file from an empty cache, so the two scores cover every user once.
"""

from common import SEEDS, data_folder, print_table, timed_run

import ratiogym

K, GUARANTEE = 10, 3.22  # H_10 is 2.929.
VARIANTS = {
    "default": {},
    "imitation, no mask": {"mask": None},
    "hazard": {"algorithm": "hazard"},
}


def row(variant: str, seed: int) -> list[object]:
    users = sorted((data_folder() / "paging" / "brightkite").iterdir())
    folds, scores = (users[::2], users[1::2]), []
    for learned_from, scored_on in (folds, folds[::-1]):
        arguments = {"k": K, "guarantee": GUARANTEE, "holdout": 0, "seed": seed}
        run, _ = timed_run("paging", trace=learned_from, **arguments, **VARIANTS[variant])
        scores += ratiogym.evaluate("paging", run, k=K, trace=scored_on, seed=seed).results
    misses, optimum = sum(each.alg for each in scores), sum(each.opt for each in scores)
    shares = " and ".join(f"{each.fallback_share:.2%}" for each in scores)
    ratios = " and ".join(f"{each.ratio:.4f}" for each in scores)
    return [
        variant,
        seed,
        f"{misses:,.0f}",
        f"{optimum:,.0f}",
        f"{misses / optimum:.4f}",
        ratios,
        shares,
    ]


if __name__ == "__main__":
    header = ["learner", "seed", "misses", "optimum", "ratio", "each fold", "the fallback's share"]
    print_table(header, (row(variant, seed) for variant in VARIANTS for seed in SEEDS))
