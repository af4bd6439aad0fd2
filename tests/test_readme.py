"""The README's figures are those of docs/results.md, and each stands beside its strongest rival."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
README = (ROOT / "README.md").read_text(encoding="utf-8")
RESULTS = (ROOT / "docs/results.md").read_text(encoding="utf-8")


def rows(page, header):
    """The cells of all the page's tables whose header begins like this."""
    tables = re.findall(rf"^\| {re.escape(header)}.*\n.*\n((?:\|.*\n)+)", page, re.M)
    assert tables, header
    return [line.strip("| ").split(" | ") for table in tables for line in table.splitlines()]


def first_number(cell):
    return float(re.search(r"(?<![\w.])\d[\d,]*(\.\d+)?", cell)[0].replace(",", ""))


def by_seed(cell):
    return [first_number(each) for each in cell.split(" / ")]


@pytest.mark.parametrize("row", rows(README, "competitive ratio | learned"), ids=lambda row: row[0])
def test_a_learned_bound_is_its_worst_seed_beside_the_best_baseline(row):
    game, learned, value, rival = row
    proved = next(each for each in rows(RESULTS, "game | seed 0 | seed 1") if each[0] == game)
    assert float(learned) == max(map(first_number, proved[1:4])) and value == proved[4]
    (baselines,) = (each[1:] for each in rows(RESULTS, "game | best baseline") if each[0] == game)
    assert any(each.startswith(f"{rival} ") and "(exact)" in each for each in baselines)
    assert first_number(rival) == min(map(first_number, baselines))


ZIPF, BRIGHTKITE, TRACES = rows(README, "paging | guarantee")


def test_zipf_requests():
    worst = max(rows(RESULTS, "seed | trained | best baseline"), key=lambda row: row[1])
    assert ZIPF[2:4] == [f"ALG/OPT {worst[1]}", worst[2]]


def test_brightkite():
    ratios = [row[4] for row in rows(RESULTS, "learner | seed | misses") if row[0] == "default"]
    assert BRIGHTKITE[2] == f"ALG/OPT {max(ratios)}" and len(ratios) == 3
    rivals = [f"{name} {cell}" for _, name, cell in rows(RESULTS, "without predictions")]
    for name, pleco, popu in rows(RESULTS, "policy | pleco | popu"):
        rivals += [f"{name} with pleco {pleco}", f"{name} with popu {popu}"]
    assert BRIGHTKITE[3] == min(rivals, key=first_number)


def test_the_six_traces():
    costs = {name: cells for name, *cells in rows(RESULTS, "held-out cost | cloudPhysicsIO")}
    rivals = [
        cells for name, cells in costs.items() if not re.search("trained|imitation|optimum", name)
    ]
    best = [min(column, key=first_number) for column in zip(*rivals, strict=True)]

    def margins(name):
        pairs = zip(costs[name], best, strict=True)
        return [first_number(rival) - max(by_seed(own)) for own, rival in pairs]

    masked, unmasked = margins("shielded:trained"), margins("imitation without the mask")
    wins, ties = sum(each > 0 for each in masked), masked.count(0)
    assert TRACES[2] == f"fewer misses on {wins}, level on {ties}, more on {6 - wins - ties}"
    lost = masked.index(min(masked))
    own = max(by_seed(costs["shielded:trained"][lost]))
    assert TRACES[3].endswith(f"{best[lost]}, where we have {own:.0f}")
    needing_the_mask = sum(a > 0 >= b for a, b in zip(masked, unmasked, strict=True))
    assert needing_the_mask == 2 and "Two of the wins need a mask" in TRACES[4]


def test_caches_in_bytes():
    *cells, mean = (by_seed(row[4]) for row in rows(RESULTS, "trace | capacity | cost"))
    assert f"pays {max(mean)} times" in README
    assert f"highest single figure is {max(map(max, cells))}." in README
    ahead = sum(ratio < 1 for seeds in cells for ratio in seeds)
    assert f"ahead in {ahead} of the {3 * len(cells)} cases" in RESULTS


def test_every_other_figure_is_on_the_results_page():
    section = README[README.index("## Results") : README.index("## Limits")]
    known = set(re.findall(r"\d+\.\d+", RESULTS))
    assert set(re.findall(r"\d+\.\d+", section)) <= known


def test_no_example_rounds_a_bound_by_itself():
    for path in [ROOT / "README.md", *ROOT.glob("docs/**/*.md"), *ROOT.glob("examples/*.py")]:
        assert not re.search(r"\.(lower|upper):[^}]*\}", path.read_text(encoding="utf-8")), path


def test_the_suites():
    ours = [row for row in rows(RESULTS, "suite | learner | tasks") if row[1] == "ratiogym"]
    quoted = {row[0]: row for row in rows(README, "suite | scores are")}
    assert [[row[0], row[2], row[4]] for row in quoted.values()] == [
        [row[0], row[3], row[5]] for row in ours
    ]
    for suite, learner, _, iqm, *_ in rows(RESULTS, "suite | learner | tasks"):
        assert learner != "ppo" or quoted[suite][3].startswith(iqm)
    tasks = [row for suite, *_ in ours for row in rows(RESULTS, f"task of {suite}")]
    behind = [
        row for row in tasks if sum(map(float, row[1].split(", "))) / 3 < first_number(row[-1])
    ]
    assert (len(tasks), len(behind)) == (22, 7)
    assert "of the 22 tasks" in README and "On seven tasks, a textbook algorithm is ahead" in README
