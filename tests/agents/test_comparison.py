"""The worst cases of the baselines, with which a run ends."""

import ratiogym


def test_each_baseline_of_the_demos_paging_game_has_a_worst_case(tmp_path, monkeypatch):
    # Only the trained policy's budgets are cut. The baselines keep theirs.
    monkeypatch.setattr("ratiogym.agents.comparison.PROOF_SECONDS", 1)
    monkeypatch.setattr("ratiogym.agents.session.QUICK_SECONDS", 0.3)
    run = ratiogym.train(
        "paging", k=3, pages=5, self_play=True, steps=2000, settings={"rounds": 1}, out=tmp_path
    )
    verdicts = {each["policy"]: each for each in run.results["verdicts"]}
    assert set(verdicts) == {each["policy"] for each in run.results["evaluation"]["results"]}
    assert verdicts["s3-fifo"]["exact"]
    assert verdicts["lfu"]["unbounded"]

    # Searched, so it claims only a cycle. No deterministic algorithm has less than k.
    searched = verdicts["w-tinylfu"]
    assert (searched["upper"], searched["horizon"], searched["exact"]) == (None, None, False)
    assert searched["lower"] >= 3
