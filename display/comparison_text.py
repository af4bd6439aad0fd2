"""Policies side by side: an evaluation, a curve over sizes, and the end of a run."""

import math
from collections.abc import Sequence

from . import formatting
from .curves import Curve
from .figure import Entry, RatioFigure, entries_of, entry_of
from .formatting import Data, number
from .layout import Layout, Table

MEASURED_HEADER = ("policy", "ratio", "95 % interval")
TOTALS_HEADER = ("ALG", "OPT", "mean", "worst")
BYTES_HEADER = ("misses", "miss ratio", "missed bytes", "byte miss ratio")
FALLBACK_LEGEND = "fallback is the share of requests that a shield's fallback served."


def one_score(score: Data) -> Layout:
    entry = entry_of(score)
    table = Table([*MEASURED_HEADER, *TOTALS_HEADER], [_cells_with_totals(entry)], range(1, 7))
    return Layout([table, *entry.cautions])


def evaluation(result: Data) -> Layout:
    entries = entries_of(result)
    if formatting.counts_bytes(entries[0].score):
        table = _with_fallback_shares(_table_in_bytes(result, entries), entries)
        legend = [f"OPT is {entries[0].optimum}.", *_legend(result, entries)]
        return Layout([*_introduction(result), "", table, "", *legend])
    header = [*MEASURED_HEADER, *TOTALS_HEADER, "theorem"]
    rows = [[*_cells_with_totals(entry), theorem_cell(entry)] for entry in entries]
    table = _with_fallback_shares(Table(header, rows, range(1, 7)), entries)
    legend = ["mean and worst are over the instances' own ratios.", *_legend(result, entries)]
    return Layout([*_introduction(result), "", table, "", *legend])


def _table_in_bytes(evaluation: Data, entries: Sequence[Entry]) -> Table:
    """For a cache in bytes, whose ALG is one of its two counts of misses."""

    def counts(score: Data) -> list[str]:
        return [
            number(score["misses"], 1),
            f"{score['misses'] / evaluation['requests']:.4f}",
            number(score["missed_bytes"], 0),
            f"{score['missed_bytes'] / score['requested_bytes']:.4f}",
        ]

    rows = [[*_measured_cells(entry), *counts(entry.score)] for entry in entries]
    table = Table([*MEASURED_HEADER, *BYTES_HEADER], rows, range(1, 7))
    if not any(entry.theorem for entry in entries):
        return table
    return _with_column(table, "theorem", [theorem_cell(entry) for entry in entries])


def curve(result: Data) -> Layout:
    drawn, first = Curve.of(result["curve"]), result["curve"][0]
    rows = [[name, *(f"{share:.4f}" for share in shares)] for name, shares in drawn.policies]
    optimum = [
        f"{share:.4f}" if drawn.opt_proved else formatting.rounded_down(share, 4)
        for share in drawn.optimum
    ]
    notes = dict.fromkeys(note for each in result["curve"] for note in each["notes"])
    measure = f"{drawn.measure.capitalize()}, measured on {formatting.sample(first)}."
    header = ["policy", *(label if drawn.in_bytes else f"k={size}" for size, label in drawn.sizes)]
    table = Table(header, [*rows, [drawn.optimum_name, *optimum]], range(1, len(header)))
    return Layout([first["problem"], *notes, measure, "", table])


def run(result: Data, brief: bool = False) -> Layout:
    """The comparison that ends a run. A brief one has only the strongest of the baselines."""
    measured = result["evaluation"]
    compared = entries_of(measured, result["verdicts"])
    entries = _with_strongest_rivals(compared) if brief else compared
    if formatting.counts_bytes(entries[0].score):
        table = _table_in_bytes(measured, entries)
    else:
        rows = [
            [*_measured_cells(entry), number(entry.score["alg"], 1), theorem_cell(entry)]
            for entry in entries
        ]
        table = Table([*MEASURED_HEADER, "ALG", "theorem"], rows, range(1, 4))
    if result["verdicts"]:
        cells = [entry.certified.qualified() if entry.certified else "-" for entry in entries]
        table = _with_column(table, "certified worst case", cells)
    table = _with_fallback_shares(table, entries)
    lines = [*_introduction(measured), *result["notes"], "", table, ""]
    if len(entries) < len(compared):
        lines.append("Shown are the first baseline, the best measured and the best guaranteed.")
    lines += [*_legend(measured, entries), f"OPT is {entries[0].optimum}.", _coverage(entries)]
    lines += both_bounds(result)
    if result["solution"]:
        best = RatioFigure.of_worst_case(result["solution"])
        lines.append(f"The best that any algorithm can reach: {best.qualified()}.")
    if "family" in result:
        lines += ["", family_caption(result["family"]), "", family(result["family"]), ""]
    return Layout([*lines, f"Saved in {result['folder']}"])


def _with_strongest_rivals(entries: Sequence[Entry]) -> list[Entry]:
    """The trained policy, the first baseline, and those with the best average and guarantee."""
    trained, *others = entries
    rivals = [entry for entry in others if not entry.policy.endswith(f":{trained.policy}")]
    sign = -1 if trained.measured.maximise else 1

    def guarantee(entry: Entry) -> float:
        figures = [figure for figure in (entry.certified, entry.theorem) if figure]
        bounds = [sign * figure.proved for figure in figures if figure.proved is not None]
        return min(bounds, default=math.inf)

    best_measured = min(rivals, key=lambda entry: sign * entry.measured.value)
    shown = {rivals[0].policy, best_measured.policy, min(rivals, key=guarantee).policy}
    return [trained, *(entry for entry in rivals if entry.policy in shown)]


def family(games: Sequence[Data]) -> Table:
    """One policy in each of the games that it was trained on."""

    def worst_case(result: Data | None) -> str:
        return RatioFigure.of_worst_case(result).qualified() if result else "-"

    def measured(score: Data | None) -> list[str]:
        return _measured_cells(entry_of(score)) if score else ["-"] * len(MEASURED_HEADER)

    if "verdict" in games[0]:
        header = ["certified worst case", "best possible"]
        cells = [[worst_case(game["verdict"]), worst_case(game["solution"])] for game in games]
    else:
        header = ["trained", "95 % interval", "best baseline", "its ratio", "95 % interval"]
        cells = [[*measured(game["trained"])[1:], *measured(game["rival"])] for game in games]
    names = [formatting.words(game["parameters"]) for game in games]
    return Table(["game", *header], [[name, *row] for name, row in zip(names, cells, strict=True)])


def family_caption(games: Sequence[Data]) -> str:
    how = "against an oblivious adversary" if "verdict" in games[0] else "measured"
    return f"The same policy in each game that it learned on, {how}:"


def both_bounds(results: Data) -> list[str]:
    """Sentences on what a run's adversary is proved to force, if it was judged."""
    if not (reply := results.get("reply")):
        return []
    figure = RatioFigure.of_worst_case(reply)
    bound = f"{'at most' if figure.maximise else 'at least'} {figure.forced_number()}"
    scope = f", on sequences of up to {reply['horizon']:,} requests" if reply["horizon"] else ""
    sentences = [f"The learned adversary proves that every algorithm has {bound}{scope}."]
    if results.get("gap") is not None:
        sentences.append(
            f"The gap between the two proved bounds is {formatting.up(results['gap'])}."
        )
    return sentences


def theorem_cell(entry: Entry) -> str:
    return entry.theorem.as_theorem() if entry.theorem else "-"


def total_constants(evaluation: Data, entries: Sequence[Entry]) -> list[str]:
    """A sentence, if totals over several instances stand beside a theorem with a constant."""
    count = evaluation["instances"]
    if count == 1 or not any(entry.theorem and entry.theorem.constant for entry in entries):
        return []
    sentence = "A theorem's constant is for each instance"
    totals = [
        f"{formatting.up(entry.score['total_constant'])} for {entry.policy}"
        for entry in entries
        if entry.score.get("total_constant")  # Older results lack the key.
    ]
    if totals:
        sentence += f"; on the totals of all {count:,}, it is {', '.join(totals)}"
    return [f"{sentence}."]


def relative_guarantees(evaluation: Data, entries: Sequence[Entry]) -> list[str]:
    """A sentence for each shield whose guarantee is relative to another policy."""
    sentences, count = [], evaluation["instances"]
    for entry in entries:
        if not (kept := entry.score.get("relative_guarantee")):
            continue
        sentence = (
            f"On any stretch of requests, {entry.policy} pays at most "
            f"{formatting.up(kept['ratio'])} times what {kept['reference']} pays, "
            f"plus {kept['constant']:,}"
        )
        if kept["adversary"] == "oblivious":
            sentence += ", in expectation against an oblivious adversary"
        if count > 1:
            sentence += (
                f"; on the totals of all {count:,} instances, plus {count * kept['constant']:,}"
            )
        sentences.append(f"{sentence}.")
    return sentences


def further_cautions(entries: Sequence[Entry], said: Sequence[str]) -> list[str]:
    """The policies' cautions, each with its policy's name, unless they have been `said`."""
    return [
        f"{entry.policy}: {caution}"
        for entry in entries
        for caution in entry.cautions
        if caution not in said
    ]


def _introduction(result: Data) -> list[str]:
    better = "higher" if result["maximise"] else "lower"
    lines = [formatting.heading(result["problem"], result["parameters"]), *result["notes"]]
    lines.append(f"Measured on {formatting.sample(result)}.")
    lines.append(f"The ratio is total ALG over total OPT; {better} is better.")
    if not result["opt_proved"]:
        lines.append("OPT is a lower bound, so each ratio is an upper bound.")
    return lines


def _measured_cells(entry: Entry) -> list[str]:
    return [entry.name, entry.measured.number(), entry.measured.interval()]


def _cells_with_totals(entry: Entry) -> list[str]:
    return [
        *_measured_cells(entry),
        number(entry.score["alg"], 1),
        entry.optimum,
        entry.instance_ratio("mean_ratio"),
        entry.instance_ratio("worst"),
    ]


def _fallback_share(entry: Entry) -> float | None:
    return entry.score.get("fallback_share")  # Results from before the shield lack the key.


def _has_shield(entries: Sequence[Entry]) -> bool:
    return any(_fallback_share(entry) is not None for entry in entries)


def _with_fallback_shares(table: Table, entries: Sequence[Entry]) -> Table:
    if not _has_shield(entries):
        return table
    cells = [
        "-" if share is None else f"{100 * share:.3g} %" for share in map(_fallback_share, entries)
    ]
    return _with_column(table, "fallback", cells)


def _with_column(table: Table, heading: str, cells: Sequence[str]) -> Table:
    rows = [[*row, cell] for row, cell in zip(table.rows, cells, strict=True)]
    return Table([*table.header, heading], rows, table.numeric)


def _legend(evaluation: Data, entries: Sequence[Entry]) -> list[str]:
    return [
        *([FALLBACK_LEGEND] if _has_shield(entries) else []),
        *relative_guarantees(evaluation, entries),
        *total_constants(evaluation, entries),
        *further_cautions(entries, evaluation["notes"]),
    ]


def _coverage(entries: Sequence[Entry]) -> str:
    """What a run's table says about the worst case."""
    if first := next((entry.certified for entry in entries if entry.certified), None):
        return f"Worst cases are against {first.subject.scope}; a trained policy is sampled."
    if _fallback_share(entries[0]) is not None:
        return "The trained policy is shielded, so its guarantee holds on every sequence."
    if formatting.counts_bytes(entries[0].score):
        return "Nothing is proved about the worst case; --relative-to gives a guarantee."
    return "This size is too large to certify; `ratiogym certify` can search for a bad sequence."
