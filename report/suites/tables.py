"""The tables of a suite's report: for the page, for LaTeX and as CSV."""

from collections.abc import Sequence

import numpy as np

from ...display import bench_text, formatting
from ...display.bench_text import OVER_BUDGET, score
from ...display.formatting import Data, printable
from ...suites.anchors import Anchors, anchors_of, baseline_scores
from ...suites.task import Task
from ...sweeps.spreadsheet import table_bytes
from ..sentences import typeset
from ..tables import Table, TableRow
from .comparison import Comparison, Entry

TEXTBOOK = "best textbook"
LATEX_ESCAPES = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "*": "{*}"},
}


def overview(comparison: Comparison) -> Table:
    """A column for each learner, with its aggregate and its mean score on each task."""
    entries, best = comparison.entries, comparison.textbook_scores
    rows = [
        [
            task.name,
            *(_mean_cell(entry.runs_on(task)) for entry in entries),
            score(best[task.name]),
        ]
        for task in comparison.tasks
    ]
    of_textbook = [score(comparison.textbook_iqm), "-", score(min(best.values()))]
    columns = [*(_aggregate_cells(comparison, entry) for entry in entries), of_textbook]
    names = ("interquartile mean", "95 % interval", "worst task")
    totals = [
        TableRow([name, *cells], learned=name == names[0])
        for name, *cells in zip(names, *columns, strict=True)
    ]
    seeds = [str(max(map(len, map(entry.runs_on, comparison.tasks)))) for entry in entries]
    return Table(
        _overview_caption(comparison),
        ["task", *(entry.name for entry in entries), TEXTBOOK],
        [*map(TableRow, rows), *totals, TableRow(["seeds", *seeds, "-"])],
    )


def _overview_caption(comparison: Comparison) -> str:
    parts = [f"Scores on the suite {comparison.suite}, as means over seeds.", bench_text.SCALE]
    if proved := [task.name for task in comparison.tasks if task.proved]:
        which = (
            "All are"
            if len(proved) == len(comparison.tasks)
            else f"Those of {', '.join(proved)} are"
        )
        parts.append(
            f"{which} lower bounds, from proved ratios against an oblivious adversary; a policy "
            "with no proof scores 0."
        )
    if len(proved) < len(comparison.tasks):
        parts.append(f"{'The others' if proved else 'All'} are measured on fixed test episodes.")
    parts.append("The interval is a stratified bootstrap over seeds.")
    parts.append("The best textbook baseline is chosen for each task, on the tested games.")
    if len(comparison.aggregated) < len(comparison.entries):
        parts.append("A learner that lacks a task, or failed on one, has no aggregate.")
    if any(entry.is_over_budget for entry in comparison.entries):
        parts.append(f"A figure with {OVER_BUDGET} rests on a run that went over its budget.")
    return " ".join(parts)


def _mean_cell(runs: Sequence[Data]) -> str:
    if not runs:
        return "-"
    if any(run["error"] is not None for run in runs):
        return bench_text.FAILED
    mark = OVER_BUDGET if any(run["over_budget"] for run in runs) else ""
    return score(float(np.mean([run["score"] for run in runs]))) + mark


def _aggregate_cells(comparison: Comparison, entry: Entry) -> list[str]:
    bench, mark = entry.bench, OVER_BUDGET if entry.is_over_budget else ""
    if not comparison.is_aggregated(entry):
        return ["-"] * 3
    assert bench.iqm is not None and bench.worst_task
    return [
        score(bench.iqm) + mark,
        bench_text.interval(bench.ci95),
        score(bench.worst_task["score"]),
    ]


def task_table(comparison: Comparison, task: Task) -> Table:
    """Every run on one task, and then the textbook baselines."""
    rows = [
        TableRow(_run_cells(entry, run), learned=not entry.is_reference)
        for entry in comparison.entries
        for run in entry.runs_on(task)
    ]
    games = anchors_of(task)
    for name, value in baseline_scores(task).items():
        ratios = "; ".join(_anchor_ratio(task, game, game.baselines[name]) for game in games)
        rows.append(TableRow([name, "-", score(value), "-", "-", ratios]))
    header = ["learner or baseline", "seed", "score", "steps", "seconds", "ratio"]
    return Table(_task_caption(task, games), header, rows)


def _run_cells(entry: Entry, run: Data) -> list[str]:
    cells = [entry.name, str(run["seed"]), bench_text.seed_cell(run)]
    if run["error"] is not None:
        return [*cells, "-", "-", "-"]
    ratios = "; ".join(typeset(bench_text.ratio_figure(game).qualified()) for game in run["games"])
    return [*cells, f"{run['steps_used']:,}", formatting.number(run["seconds"], 0), ratios]


def _anchor_ratio(task: Task, game: Anchors, ratio: float | None) -> str:
    if ratio is None:
        return bench_text.UNPROVED
    if not task.proved:
        return f"{ratio:.4f}"
    return f"≥ {formatting.down(ratio)}" if game.best > game.floor else f"≤ {formatting.up(ratio)}"


def _task_caption(task: Task, games: Sequence[Anchors]) -> str:
    def listed(ratios: Sequence[float]) -> str:
        return "; ".join(f"{ratio:.4f}" for ratio in ratios)

    if task.proved:
        how = "Ratios are proved, against an oblivious adversary."
        floor, best = "The best deterministic ratio", "the game's value"
    else:
        how = f"Ratios are total ALG over total OPT, measured on {task.episodes:,} fixed episodes."
        floor, best = "Uniformly random play", "the best online policy"
    each = f" There are {len(games)} tested games, and a ratio for each." if len(games) > 1 else ""
    memory = " It needs memory." if task.needs_memory else ""
    return (
        f"{task.env_id}, with a budget of {task.steps:,} steps.{memory} {how}{each} {floor} scores "
        f"0 ({listed([game.floor for game in games])}), and {best} scores 1 "
        f"({listed([game.best for game in games])})."
    )


def latex(comparison: Comparison) -> bytes:
    """The overview, for a document that loads booktabs and graphicx. It shrinks if too wide."""

    def escaped(text: str) -> str:
        return "".join(LATEX_ESCAPES.get(character, character) for character in printable(text))

    def line(cells: Sequence[str]) -> str:
        return (
            "    " + " & ".join("--" if cell == "-" else escaped(cell) for cell in cells) + r" \\"
        )

    table, tasks = overview(comparison), len(comparison.tasks)
    rows = [line(row.cells) for row in table.rows]
    lines = [
        r"% Needs \usepackage{booktabs,graphicx}. These commands give its figures:",
        *(f"%   {printable(entry.bench.command)}" for entry in comparison.entries),
        r"\begin{table}",
        r"  \centering\footnotesize",
        rf"  \caption{{{escaped(table.caption)}}}\smallskip",
        r"  \resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
        rf"  \begin{{tabular}}{{l{'r' * (len(table.header) - 1)}}}",
        *(r"    \toprule", line(table.header), r"    \midrule", *rows[:tasks]),
        *(r"    \midrule", *rows[tasks:], r"    \bottomrule"),
        r"  \end{tabular}}",
        r"\end{table}",
    ]
    return "\n".join([*lines, ""]).encode()


def runs_csv(comparison: Comparison) -> bytes:
    """A row for each run, with unrounded figures, and one for each textbook baseline and task."""
    header = ["learner", "kind", "task", "env_id", "seed", "score", "label", "ratios"]
    header += ["steps_used", "budget", "over_budget", "seconds", "error"]
    rows: list[Data] = [
        run
        | {"learner": entry.name, "kind": "reference" if entry.is_reference else "given"}
        | {"ratios": [game["ratio"] for game in run["games"]]}
        for entry in comparison.entries
        for run in entry.bench.runs
    ]
    for task in comparison.tasks:
        shared = {"kind": "textbook", "task": task.name, "env_id": task.env_id}
        for name, value in baseline_scores(task).items():
            ratios = [game.baselines[name] for game in anchors_of(task)]
            label = bench_text.label_of_score(task.proved, ratios)
            rows.append(
                shared | {"learner": name, "score": value, "label": label, "ratios": ratios}
            )
    return table_bytes(header, [[row.get(name) for name in header] for row in rows])


def summary_csv(comparison: Comparison) -> bytes:
    """A row for each learner, with its aggregate if it has one."""
    header = ["learner", "tasks", "runs", "failed", "over_budget", "iqm", "ci95_low", "ci95_high"]
    header += ["worst_task", "worst_task_score", "command"]
    rows = []
    for entry in comparison.entries:
        bench, figures = entry.bench, [None] * 5
        if comparison.is_aggregated(entry) and (worst := bench.worst_task):
            figures = [bench.iqm, *(bench.ci95 or (None, None)), worst["task"], worst["score"]]
        counts = [len(bench.tasks), len(bench.runs), len(bench.failed), entry.is_over_budget]
        rows.append([entry.name, *counts, *figures, bench.command])
    return table_bytes(header, rows)


def curves_csv(comparison: Comparison) -> bytes:
    """A row for each point of each learning curve."""
    kinds = {"checkpoints": "score of a checkpoint", "training": "ratio on training episodes"}
    rows = [
        [entry.name, run["task"], run["seed"], kind, *point]
        for entry in comparison.entries
        for run in entry.bench.runs
        for key, kind in kinds.items()
        for point in run[key]
    ]
    return table_bytes(["learner", "task", "seed", "curve", "steps", "value"], rows)
