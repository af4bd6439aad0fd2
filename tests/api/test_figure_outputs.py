"""Results of every kind, through every output: no bound moves inwards, and nothing is lost.

The outputs are read back by the patterns here, and compared with the fractions that went in.
"""

import csv
import html
import io
import json
import math
import re
import shutil
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ratiogym
from ratiogym import Check, Evaluation, Score, Solution, Sweep, Theorem, Verdict, Witness
from ratiogym.display import formatting
from ratiogym.envs.registry import make_game
from ratiogym.referee.finding import Finding
from ratiogym.referee.rounding import outwards
from ratiogym.report.figures import comparisons
from ratiogym.report.page import render_page, section_content
from ratiogym.report.sections import Section
from ratiogym.report.studies import find_studies
from ratiogym.sweeps.jobs import Job
from ratiogym.sweeps.result_rows import rows_of
from ratiogym.sweeps.spreadsheet import csv_bytes
from ratiogym.sweeps.summary import summarise

RUN = Path(__file__).parent.parent / "fixtures" / "run-1"
NUMBER = r"(\d[\d,]*(?:\.\d+)?)"
CAUTION = "Mind the <gap> & the step."
# Ratios, and the constants of proofs, theorems and totals, each have a range of their own, so that
# a number in a text tells what it is about.
RATIOS, PROOFS, THEOREMS, TOTALS = (0, 50), (100, 200), (300, 400), (3000, 4000)


@st.composite
def numbers(draw, low, high):
    """Mostly just beside a multiple of the last digit that is shown, where rounding is hardest."""
    step = Fraction(draw(st.integers(int(low * 10**4) + 10, int(high * 10**4) - 10)), 10**4)
    nudge = Fraction(draw(st.integers(-9, 9)), 10 ** draw(st.sampled_from([5, 8, 12, 20])))
    return step + nudge


@dataclass
class Case:
    kind: str
    maximise: bool
    low: Fraction
    high: Fraction
    constant: Fraction
    theorem: Theorem
    horizon: int | None
    adversary: str

    @property
    def lower(self):
        lacks_it = self.kind in ("witness", "sampled") and self.maximise
        return math.inf if self.kind == "unbounded" else None if lacks_it else self.low

    @property
    def upper(self):
        lacks_it = self.kind in ("witness", "sampled") and not self.maximise
        if self.kind == "exact":
            return self.low
        return None if lacks_it or self.kind == "unbounded" else self.high

    @property
    def ci95(self):
        return (float(self.low), float(self.high)) if self.kind == "sampled" else None

    @property
    def label(self):
        side = "upper bound" if self.maximise else "lower bound"
        return {"witness": side, "sampled": f"measured {side}"}.get(self.kind, self.kind)

    @property
    def is_proved(self):
        return self.kind in ("exact", "interval")

    def verdict(self):
        forced, proved = (self.upper, self.lower) if self.maximise else (self.lower, self.upper)
        finding = Finding(
            float(forced) if self.ci95 else forced,
            proved,
            Witness([0]),
            "a method",
            self.horizon,
            float(self.constant),
            self.ci95,
        )
        about = ("paging", {}, "trained", self.adversary, "sampled", self.maximise)
        return Verdict(*about, self.theorem, finding, cautions=[CAUTION])


@st.composite
def cases(draw, kinds=("exact", "interval", "witness", "sampled", "unbounded")):
    kind = draw(st.sampled_from(kinds))
    maximise = kind != "unbounded" and draw(st.booleans())
    span = (0, 1) if maximise else (1, 20)
    low, high = sorted(draw(st.lists(numbers(*span), min_size=2, max_size=2, unique_by=float)))
    # The theorem is the weaker bound, so whatever is shown of it holds for the ratio too.
    quoted = low / 2 if maximise else high + 1
    theorem = Theorem(float(quoted), float(draw(numbers(*THEOREMS))), "oblivious", "a source")
    horizon = draw(st.sampled_from([None, 777]))
    adversary = draw(st.sampled_from(["oblivious", "adaptive"]))
    return Case(kind, maximise, low, high, draw(numbers(*PROOFS)), theorem, horizon, adversary)


def found(pattern, text, span=RATIOS):
    values = (Fraction(each.replace(",", "")) for each in re.findall(pattern, text))
    return [value for value in values if span[0] <= value <= span[1]]


def lower_bounds(text):
    return found(f"(?:>=|≥|at least) {NUMBER}", text) + found(f"{NUMBER} to \\d", text)


def upper_bounds(text):
    return found(f"(?:<=|≤|at most) {NUMBER}", text) + found(f"\\d to {NUMBER}", text)


def assert_outwards(text, low, high):
    assert all(float(each) <= float(low) for each in lower_bounds(text)), text
    assert all(float(each) >= float(high) for each in upper_bounds(text)), text


def assert_constant(text, constant, span):
    shown = found(f"(?:constant(?: of)?|it is) +{NUMBER}", text, span)
    assert shown and all(0 <= float(each) - float(constant) <= 1.01e-4 for each in shown), text


def assert_says_all(text, case):
    """What any output must say of a worst case."""
    assert_outwards(text, case.low, case.low if case.kind == "exact" else case.high)
    assert case.label.replace("interval", "lower and upper bound") in text
    assert ("measured" in text and "95 % interval" in text) or not case.ci95
    if case.kind not in ("exact", "unbounded"):
        assert case.lower is None or max(lower_bounds(text)) > case.low - Fraction(2, 1000)
        assert case.upper is None or min(upper_bounds(text)) < case.high + Fraction(2, 1000)
    if case.is_proved:
        assert_constant(text, case.constant, PROOFS)
    assert not case.horizon or "up to 777 requests" in text
    assert CAUTION in text


def words_of(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def views(result):
    return str(result), words_of(result._repr_html_())


def as_json(result):
    return json.loads(json.dumps(result.as_dict(), allow_nan=False))


def swept(command, result):
    """The first row of results.csv and of summary.csv, and the printed summary."""
    rows = rows_of(Job(command, "paging", {}, None, 0), result)
    summary = summarise(rows)
    tables = (io.StringIO(csv_bytes(each).decode("utf-8-sig")) for each in (rows, summary))
    row, mean = (next(csv.DictReader(table)) for table in tables)
    return row, mean, Sweep(Path(), 1, 0, [], rows, summary)


def assert_bounds(lower, upper, case):
    """As floats, two equal bounds are the nearest one, and any others lie outside the fractions."""
    if case.kind == "exact":
        assert float(lower) == float(upper) == float(case.low)
    elif case.kind != "unbounded":
        assert (lower in (None, ""), upper in (None, "")) == (not case.lower, not case.upper)
        limits = case.ci95 or (case.low, case.high)
        assert not case.lower or float(lower) <= limits[0]
        assert not case.upper or float(upper) >= limits[1]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return shutil.copytree(RUN, tmp_path_factory.mktemp("figures") / "run")


def run_with(folder, evaluation, verdicts):
    results = {"evaluation": evaluation, "verdicts": verdicts, "solution": None, "notes": []}
    (folder / "results.json").write_text(json.dumps(results))
    (study,) = find_studies([folder])
    page = render_page([section_content(Section(study, None, []), 1)], "")
    body = page[page.index("<main>") : page.index("</main>")]
    return ratiogym.open_run(folder), study, words_of(body)


def evaluation_of(case, label="exact", ratio=60.0, ci95=None, opt_proved=True):
    totals = ("trained", 1000 * ratio, 1000.0, ratio, ci95, ratio, ratio, case.theorem, label)
    score = Score(*totals, total_constant=10 * case.theorem.constant, cautions=[CAUTION])
    return Evaluation("paging", {}, "trace", 10, 99, 0, case.maximise, opt_proved, [], [score])


@settings(max_examples=150)
@given(case=cases())
def test_a_verdict(case):
    verdict = case.verdict()
    for text in (*views(verdict), str(verdict.figure)):
        assert_says_all(text, case)
        assert case.adversary == "oblivious" or "adaptive" in text
    assert_constant(str(verdict), case.theorem.constant, THEOREMS)
    for data in (as_json(verdict), verdict.rows[0]):
        assert_bounds(data["lower"], data["upper"], case)
        assert data["label"] == case.label and CAUTION in data["cautions"]
        assert data["constant"] == (float(case.constant) if case.is_proved else None)

    row, mean, sweep = swept("certify", as_json(verdict))
    for data in (row, mean):
        guaranteed = "lower bound" if case.maximise else "upper bound"
        assert data["label"] == case.label.replace("interval", guaranteed)
        assert (data["cautions"], data["worst_case_adversary"]) == (CAUTION, case.adversary)
        assert data["worst_case_horizon"] == str(case.horizon or "")
        assert data["certified_constant"] == (repr(float(case.constant)) if case.is_proved else "")
        if case.ci95:
            assert data["certified_lower"] == data["certified_upper"] == ""
        else:
            assert_bounds(data["certified_lower"], data["certified_upper"], case)
    assert float(row["constant"]) == case.theorem.constant
    assert not case.ci95 or (float(row["ci95_low"]), float(row["ci95_high"])) == case.ci95
    for text in views(sweep):
        assert_says_all(text, case)


@given(case=cases())
def test_a_check(case):
    verdict = case.verdict()
    scope = {name: as_json(verdict)[name] for name in ("problem", "parameters", "adversary")}
    scope |= {name: getattr(verdict, name) for name in ("horizon", "constant", "unbounded")}
    scope |= {"subject": "policy", "policy": None, "mode": None, "viewing": {}}
    scope |= {"maximise": case.maximise, "fraction": None}
    bounds = as_json(verdict)["lower"], verdict.upper
    check = Check(True, "Yes.", *bounds, scope, verdict.label, case.ci95, [CAUTION])
    for text in (*views(check), str(check.figure)):
        assert_says_all(text, case)
    for data in (as_json(check), check.rows[0]):
        assert data["label"] == case.label and CAUTION in data["cautions"]


@given(case=cases(kinds=("exact", "interval")))
def test_a_solution(case):
    game = make_game("secretary" if case.maximise else "paging")
    details = {"deterministic": None, "method": "a method", "policy": ratiogym.Policy(game)}
    constant = outwards(case.constant, 1)
    solution = Solution.between(game, case.lower, case.upper, constant=constant, **details)
    row, _, sweep = swept("solve", as_json(solution))
    case.horizon = None
    for text in (*views(solution), *views(sweep), str(solution.figure)):
        assert_says_all(text + CAUTION, case)
    assert_bounds(row["certified_lower"], row["certified_upper"], case)
    for data in (as_json(solution), solution.rows[0]):
        assert_bounds(data["lower"], data["upper"], case)
        assert (data["label"], data["constant"]) == (case.label, constant)


@given(case=cases(), sampled=st.booleans(), opt_proved=st.booleans())
def test_an_evaluation(folder, case, sampled, opt_proved):
    label = "measured" if sampled else "exact"
    if not opt_proved:
        label = "measured upper bound" if sampled else "upper bound"
    ratio = float(case.high)
    ci95 = (float(case.low), ratio) if sampled else (ratio, ratio)
    case.maximise, case.theorem = False, Theorem(ratio + 1, case.theorem.constant, "oblivious", "")
    evaluation = evaluation_of(case, label, ratio, ci95, opt_proved)
    run, _, report = run_with(folder, as_json(evaluation), [])
    for text in (*views(evaluation), *views(run), report):
        assert_constant(text, case.theorem.constant, THEOREMS)
        assert_constant(text, 10 * case.theorem.constant, TOTALS)
    (score,) = evaluation
    row, mean, sweep = swept("evaluate", as_json(evaluation))
    for text in (*views(evaluation), *views(score), *views(run), report, str(score.figure)):
        assert_outwards(text, case.low, ratio)
        assert CAUTION in text and (not sampled or lower_bounds(text))
        assert sampled or label in text
        assert opt_proved or min(upper_bounds(text)) < ratio + 0.002
    assert_outwards(str(sweep), case.low, ratio)
    assert label in str(sweep) and CAUTION in str(sweep)
    for data in (as_json(evaluation)["results"][0], evaluation.rows[0], run.rows[0], row, mean):
        assert (data["label"], float(data["ratio"])) == (label, ratio)
        assert CAUTION in data["cautions"]
        assert data is mean or float(data["total_constant"]) == 10 * case.theorem.constant


@given(case=cases(kinds=("exact", "interval", "witness", "unbounded")))
def test_a_run_and_its_report(folder, case):
    evaluation = as_json(evaluation_of(case))
    evaluation["results"][0]["cautions"] = []
    run, study, report = run_with(folder, evaluation, [as_json(case.verdict())])
    row, _, sweep = swept("train", run.results)
    for text in (*views(run), *views(sweep), report):
        assert_says_all(text, case)
    drawn = " ".join(
        text.get_text() for text in comparisons.worst_cases(study).figure.axes[0].texts
    )
    assert_outwards(drawn, case.low, case.low if case.kind == "exact" else case.high)
    for data in (run.rows[0], row):
        assert_bounds(data["certified_lower"], data["certified_upper"], case)
        assert CAUTION in data["cautions"]
        assert not case.is_proved or float(data["certified_constant"]) == float(case.constant)


@given(st.floats(0, 1e300))
def test_any_float_is_rounded_outwards(value):
    down, up = (float(way(value).replace(",", "")) for way in (formatting.down, formatting.up))
    assert value - 1.01e-4 <= down <= value <= up <= value + 1.01e-4


def test_a_rounded_exact_ratio_does_not_look_like_a_round_one():
    assert [formatting.exactly(each) for each in (1.5, 1.50001)] == ["1.5", "1.5000"]
    assert (formatting.up(1.1), formatting.down(2.3)) == ("1.1", "2.3")
