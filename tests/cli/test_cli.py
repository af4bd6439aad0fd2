import json
import signal

import pytest

import ratiogym
from ratiogym.cli import demo, main
from ratiogym.report import writing
from ratiogym.traces import SAMPLE


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line, *more):
        with pytest.raises(SystemExit) as stopped:
            main([*line.split(), *map(str, more)])
        return stopped.value.code or 0, *capsys.readouterr()

    return run


@pytest.fixture
def as_json(command):
    def run(line, *more):
        code, out, _ = command(f"{line} --json", *more)
        assert code == 0
        return json.loads(out, parse_constant=pytest.fail)

    return run


def test_list(command, as_json):
    assert "ratiogym/KServer-v0" in command("list")[1]
    (paging,) = as_json("list paging k=3")["problems"]
    assert paging["baselines"][0]["theorem"]["ratio"] == 3
    assert "Sleator" in command("list paging")[1]


def test_evaluate_keeps_the_order_and_has_the_promised_keys(command, as_json):
    line = "evaluate paging k=3 requests=[0,1,2,3,2,0,1] -p mru -p lru"
    mru, lru = as_json(line)["results"]
    assert (mru["policy"], mru["bound"]) == ("mru", None)
    expected = {"alg": 6, "opt": 5, "ratio": 1.2, "ci95": [1.2, 1.2], "worst": 1.2, "bound": 3}
    assert expected.items() <= lru.items()
    assert "unbounded" in command(line)[1]


def test_a_curve_says_what_it_read_and_draws(command, tmp_path):
    code, out, _ = command("evaluate paging k=[8,64] -p lru --plot curve.png --trace", SAMPLE)
    assert code == 0
    assert "20,000 requests" in out and "k=64" in out
    assert (tmp_path / "curve.png").read_bytes().startswith(b"\x89PNG")


def test_a_witness_replays_and_a_certificate_checks(command, as_json):
    verdict = as_json("certify paging k=2 pages=3 -p lru --save proof.json")
    assert {"lower": 2, "upper": 2, "exact": True, "unbounded": False}.items() <= verdict.items()
    requests = verdict["witness"]["prefix"] + verdict["witness"]["cycle"] * 200
    replayed = as_json("evaluate paging k=2 pages=3 -p lru", f"requests={requests}")
    assert replayed["results"][0]["ratio"] == pytest.approx(2, abs=0.02)
    assert command("check proof.json -p lru")[0] == 0
    assert command("check proof.json -p mru")[0] == 1
    assert command("certify paging k=2 pages=3 -p fifo --save proof.json")[0] == 2


def test_figures_are_labelled(command, as_json):
    assert "256/175 (exact)" in command("certify ski-rental buy=4 -p randomized")[1]
    assert "11/6 (exact)" in command("solve paging k=3 pages=4")[1]
    assert "(lower bound)" in command("certify paging k=40 pages=60 -p lru --seconds 2")[1]
    assert as_json("certify ski-rental -p never-buy")["upper"] is None


def test_a_policy_that_prints_does_not_spoil_the_json(as_json, tmp_path):
    (tmp_path / "chatty.py").write_text("def first(obs):\n    print('hello')\n    return 0\n")
    assert (
        as_json("evaluate paging length=20 --episodes 2 -p chatty:first")["results"][0]["alg"] > 0
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("evaluate pagng", "did you mean 'paging'"),
        ("evaluate paging k=0", "k must be"),
        ("evaluate paging page=5", "did you mean 'pages'"),
        ("evaluate paging seed=5", "parameter 'seed'"),
        ("evaluate paging 5", "key=value"),
        ("evaluate paging requests=[1,2", "not valid JSON"),
        ("evaluate paging pages=3 requests=[7]", "out of range"),
        ("evaluate paging -p lur", "did you mean 'lru'"),
        ("evaluate paging -p break-even", "baseline of ski-rental"),
        ("evaluate paging -p no/such/run", "does not exist"),
        ("evaluate paging -p nowhere:f", "Cannot import"),
        ("evaluate paging --trace missing.txt", "missing.txt"),
        ("evaluate k-server k=2 metric=[[0,1,9],[1,0,1],[9,1,0]]", "triangle"),
        ("certify paging -p lru --adversary adaptiv", "did you mean 'adaptive'"),
        ("certify paging -p lru -p fifo", "one policy"),
        ("solve paging k=50", "cannot be solved"),
        ("train --resume nowhere", "no run folder"),
        ("check missing.json -p lru", "missing.json"),
        ("report nowhere", "nowhere"),
    ],
)
def test_bad_input_gets_one_sentence(command, line, message):
    code, out, err = command(line)
    assert (code, out) == (2, "")
    assert message in err.splitlines()[-1]
    assert "Traceback" not in err


def test_the_demo_trains_compares_and_reports(command, tmp_path, monkeypatch):
    assert {run.problem for run in demo.RUNS} == {
        "ski-rental",
        "paging",
        "k-server",
        "secretary",
    }
    monkeypatch.setattr(demo, "RUNS", [demo.RUNS[0], demo.RUNS[4]])
    code, out, _ = command("train --steps 1000")
    assert code == 0
    ski, trace, benchmark = (part.splitlines() for part in out.split("\n== "))

    def policies(lines):
        table = lines[next(j for j, line in enumerate(lines) if line.startswith("---")) + 1 :]
        return [line.split()[0] for line in table[: table.index("")]]

    assert policies(ski) == ["trained", "break-even", "randomized", "buy-first"]
    assert policies(trace) == ["trained", "lru", "random-marking", "equitable"]
    assert policies(benchmark) == ["ski-two-trips"] and "1.5353 (exact)" in out
    page = tmp_path / out.split()[-1]
    assert ratiogym.report(tmp_path / "runs", tmp_path / "all").read_text().count(
        "<section"
    ) == page.read_text().count("<section")
    assert command("train --out runs/demo-1")[0] == 2
    assert command("train --resume runs/demo-1")[1] == out


def test_a_resumed_demo_keeps_its_seed_and_steps(command, tmp_path, monkeypatch):
    monkeypatch.setattr("ratiogym.cli.stopping.GRACE_SECONDS", 10**6)
    tiny = {"buy": 2, "settings": {"environments": 2}}
    monkeypatch.setattr(demo, "RUNS", [demo.DemoRun("", name, "ski-rental", tiny) for name in "ab"])
    monkeypatch.setattr(demo, "_benchmark", lambda folder: {})
    monkeypatch.setattr(demo.bench_text, "summary", str)
    monkeypatch.setattr(writing, "write_report", lambda *_: "page")
    assert command("train --seed -1")[0] == 2 and not any(tmp_path.iterdir())

    (tmp_path / "runs/demo-1").mkdir(parents=True)  # As if another demo had just begun.
    with monkeypatch.context() as patch:
        patch.setattr(
            "ratiogym.cli.terminal.Display.count", lambda *_: signal.raise_signal(signal.SIGTERM)
        )
        code, _, err = command("train --steps 64 --seed 7")
    assert code == 130 and "Stopped. To go on: ratiogym train --resume runs/demo-2\n" in err
    assert "keeps its seed" in command("train --resume runs/demo-2 --seed 8")[2]
    for more, steps in (("", 64), ("--steps 128", 128)):
        assert command(f"train --resume runs/demo-2 {more}")[0] == 0
        runs = [ratiogym.open_run(f"runs/demo-2/{name}") for name in "ab"]
        assert [(run.seed, run.checkpoint.steps) for run in runs] == [(7, steps)] * 2


def test_a_check_says_what_the_certificate_is_about(command, as_json):
    as_json("certify paging k=2 pages=3 -p lfu --horizon 9 --save short.json")
    out = command("check short.json -p lfu")[1]
    assert "k=2 pages=3" in out and "up to 9 requests only" in out
    assert as_json("check short.json -p lfu")["scope"]["horizon"] == 9


@pytest.mark.parametrize(("name", "body"), [("exits", "raise SystemExit(0)"), ("crashes", "1 / 0")])
def test_a_fault_in_a_policy_is_named_and_is_no_success(command, tmp_path, name, body):
    (tmp_path / f"{name}.py").write_text(f"def rule(obs):\n    {body}\n")
    assert command("certify paging k=2 pages=3 -p lru --save proof.json")[0] == 0
    for line in ("evaluate paging", "certify paging k=2 pages=3", "check proof.json"):
        code, _, err = command(f"{line} -p {name}.py:rule")
        assert code == 2
        assert f"{name}.py, line 2, in rule" in err


def test_a_greedy_witness_replays(as_json):
    witness = as_json("certify paging k=2 pages=3 -p random --greedy")["witness"]
    requests = f"requests={witness['prefix'] + witness['cycle'] * 100}"
    assert (
        as_json("evaluate paging k=2 pages=3 -p random --greedy", requests)["results"][0]["ratio"]
        > 20
    )
