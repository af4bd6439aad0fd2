"""What is shown of one worst case, and of the problems. No line is cut short.

Like all that is printed, it is made from the same data that `--json` prints.
"""

import json
from collections.abc import Sequence

from . import formatting
from .figure import OBLIVIOUS, RatioFigure, Subject
from .formatting import Data, exactly, number
from .layout import Layout, Sheet, Table

MAX_SHOWN_REQUESTS = 120
SHEET_DIGITS = 6
TIMED_OUT = "The clock stopped the work before its budget was spent."

Row = tuple[str, object]  # A name and its value. The row is left out if the value is false.


def _sheet(result: Data, rows: Sequence[Row]) -> Layout:
    entries = [(name, str(value)) for name, value in rows if value]
    return Layout([formatting.heading(result["problem"], result["parameters"]), Sheet(entries)])


def _figure_rows(figure: RatioFigure) -> list[Row]:
    return [
        ("against", figure.subject.scope),
        ("ratio", figure.labelled(SHEET_DIGITS)),
        ("95 % interval", figure.ci95 and f"{figure.interval()}, on the witness"),
        ("constant", figure.constant is not None and formatting.up(figure.constant)),
    ]


def _sequence(requests: list) -> str:
    shown = json.dumps(requests[:MAX_SHOWN_REQUESTS], separators=(",", ":"))
    return (
        shown
        if len(requests) <= MAX_SHOWN_REQUESTS
        else f"{shown[:-1]},...] ({len(requests):,} in all)"
    )


def verdict(result: Data) -> Layout:
    figure = RatioFigure.of_worst_case(result)
    witness = result["witness"]
    flag = "--greedy" if result["mode"] == "greedy" else ""
    rows = [
        ("policy", result["policy"] + (" (greedy)" if flag else "")),
        *_figure_rows(figure),
        *_prediction_rows(result),
        ("theorem", result["theorem"] and _quoted_theorem(result)),
        ("witness", _sequence(witness["prefix"])),
        ("then for ever", witness["cycle"] and _sequence(witness["cycle"])),
        ("replay with", formatting.heading(flag, witness["parameters"]).strip()),
        (
            "caution",
            witness["adaptive"] and "the witness is one run of a strategy that watches the policy",
        ),
        ("method", result["method"]),
        ("note", result["note"]),
        *(("caution", caution) for caution in figure.cautions),
    ]
    return _sheet(result, rows)


def _quoted_theorem(verdict: Data) -> str:
    theorem = RatioFigure.of_theorem(verdict["theorem"], verdict["policy"], verdict["maximise"])
    return f"{theorem.as_theorem()}: {verdict['theorem']['source']}"


def _prediction_rows(verdict: Data) -> list[Row]:
    meanings = {"consistency": "with true predictions", "robustness": "with any"}
    return [
        (name, f"{exactly(verdict[name], SHEET_DIGITS)} (exact), {meaning}")
        for name, meaning in meanings.items()
        if verdict.get(name) is not None
    ]


def solution(result: Data) -> Layout:
    def mixture(chances: list[float] | None) -> str | None:
        shown = [
            f"{j + 1}: {chance:.4f}" for j, chance in enumerate(chances or ()) if chance >= 5e-5
        ]
        return ", ".join([*shown[:24], "..."] if len(shown) > 24 else shown)

    figure = RatioFigure.of_worst_case(result)
    deterministic = result["deterministic"]
    rows = [
        ("randomised", f"{figure.labelled(SHEET_DIGITS)}, against an oblivious adversary"),
        ("sequences", figure.subject.horizon and f"{figure.subject.lengths}, with a constant of 0"),
        ("constant", figure.constant and formatting.up(figure.constant)),
        (
            "deterministic",
            deterministic is not None and f"{exactly(deterministic, SHEET_DIGITS)} (exact)",
        ),
        ("deterministic", result.get("deterministic_unbounded") and "unbounded (exact)"),
        *_frontier_rows(result, figure.maximise),
        ("stop at step", mixture(result["algorithm"])),
        ("length", mixture(result["adversary"])),
        ("method", result["method"]),
        ("note", result.get("timed_out") and TIMED_OUT),
    ]
    return _sheet(result, rows)


def reply(result: Data) -> Layout:
    figure = RatioFigure.of_worst_case(result)
    if result["long_run"]:
        sequences, constant = "never ending: the ratio is that of the long run", "whatever its"
    else:
        cut = f"of up to {result['horizon']:,} requests" if result["horizon"] else "that end"
        sequences, constant = f"episodes {cut}", "with 0 as its"
    side, bound = "above" if figure.maximise else "below", figure.forced_number()
    rows = [
        ("against", result["adversary"]),
        ("sequences", sequences),
        ("best algorithm", f"{figure.brief(SHEET_DIGITS)}, expected ALG over expected OPT"),
        ("so", f"no algorithm has a ratio {side} {bound}, {constant} additive constant"),
        ("method", result["method"]),
        ("note", result["note"]),
        ("note", result["timed_out"] and TIMED_OUT),
    ]
    return _sheet(result, rows)


def _frontier_rows(solution: Data, maximise: bool) -> list[Row]:
    """What a solution says about its guarantee."""
    if not (frontier := solution.get("frontier")):
        return []
    name = "consistency" if solution["average"] is None else "average"
    if frontier["label"] == "sampled":
        best = f"{number(solution[name])} (on a sample of {frontier['samples']:,} instances)"
    elif frontier["label"] == "exact":
        best = f"{exactly(solution[name], SHEET_DIGITS)} (exact)"
    else:
        lower, upper = sorted([solution[name], frontier["bound"]])
        best = RatioFigure(frontier["label"], lower, upper, Subject(None)).labelled()
    kept = RatioFigure.proved_bound(frontier["ratio"], Subject("solved", OBLIVIOUS), maximise)
    return [
        ("guarantee", f"{frontier['guarantee']}; the policy has {kept.labelled()}"),
        (name, f"{best}, the best that keeps the guarantee"),
    ]


def check(result: Data) -> Layout:
    if not (scope := result["scope"]):
        return Layout([result["reason"]])
    figure = RatioFigure.of_check(result)
    if scope["subject"] == "game":
        policy = "the best of all"
    else:
        policy = scope["policy"] or "the machine in the file"
    rows = [
        ("policy", policy + (" (greedy)" if scope["mode"] == "greedy" else "")),
        ("loaded with", formatting.words(scope["viewing"])),
        *_figure_rows(figure),
        *(("caution", caution) for caution in figure.cautions),
    ]
    return Layout([result["reason"], *_sheet(scope, rows).parts])


def unfinished_run(result: Data) -> Layout:
    return Layout(
        [
            formatting.heading(result["problem"], result["parameters"]),
            f"Unfinished after {result['steps']:,} steps. "
            f"To go on: ratiogym train --resume {result['folder']}",
        ]
    )


def problems(described: list[Data]) -> Layout:
    if len(described) > 1:
        rows = [[each["name"], each["id"], each["summary"]] for each in described]
        hint = "`ratiogym list PROBLEM` shows its parameters and baselines."
        return Layout([Table(["problem", "Gymnasium id", ""], rows), "", hint])
    (problem,) = described
    rows = [_baseline_cells(baseline, problem["maximise"]) for baseline in problem["baselines"]]
    lines = [f"{problem['name']} ({problem['id']}): {problem['summary']}", ""]
    lines.append(f"parameters: {formatting.heading('', problem['parameters']).strip()}")
    lines += [
        f"{key}: {', '.join(problem[key])}"
        for key in ("sources", "adversaries", "references")
        if problem[key]
    ]
    header = ["baseline", "ratio", "constant", "adversary", "source"]
    consistencies = [(each["theorem"] or {}).get("consistency") for each in problem["baselines"]]
    if any(consistencies):  # Then the ratio is the robustness.
        header.insert(2, "consistency")
        for row, consistency in zip(rows, consistencies, strict=True):
            row.insert(2, f"<= {formatting.up(consistency)}" if consistency else "-")
    return Layout([*lines, "", Table(header, rows)])


def _baseline_cells(baseline: Data, maximise: bool) -> list[str]:
    name, stated = baseline["name"], baseline["theorem"]
    if not stated:
        return [name, "-", "-", "-", "-"]
    theorem = RatioFigure.of_theorem(stated, name, maximise)
    constant = "-" if theorem.constant is None else formatting.up(theorem.constant)
    adversary = "-" if theorem.is_unbounded else stated["adversary"]
    return [name, theorem.number(), constant, adversary, stated["source"]]


def problem_report(result: Data) -> Layout:
    rows = [
        [each["feature"], "yes" if each["available"] else f"no: {each['needs']}"]
        for each in result["features"]
    ]
    heading = formatting.heading(result["problem"], result["parameters"])
    return Layout([heading, "", Table(["feature", "available"], rows)])


def report(result: Data) -> Layout:
    return Layout([f"The report is {result['report']}"])
