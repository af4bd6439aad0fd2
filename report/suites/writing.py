"""From the results of `bench` to a report's files."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ...display import bench_text
from ...display.formatting import counted
from ...suites.results import Bench
from ..destination import earlier_figures, figure_list, page_path, replace_report
from ..figures.charts import encoded
from ..figures.style import WIDTH, styled
from ..page import PanelContent, panel_content, rendered
from ..tables import Table
from . import figures, tables
from .comparison import Comparison, Entry, comparisons_of


@dataclass
class SuiteContent:
    """All that the page shows about one suite. Only a panel's SVG holds markup."""

    suite: str
    findings: list[str]
    panels: list[PanelContent]
    overview: Table
    wide_panels: list[PanelContent]
    unproved: list[str]
    remarks: list[str]
    task_tables: dict[str, Table]
    origins: list[tuple[str, str]]  # A sentence and a command for each entry.
    files: list[str]


def write_suite_report(benches: Sequence[Bench], out: str | os.PathLike, format: str) -> Path:
    """Write the page, with its figures in this format and its tables in files beside it."""
    page = page_path(out)
    earlier, contents, files = earlier_figures(page), [], {}
    for comparison in comparisons_of(benches):
        content, own_files = _suite_content(comparison, f"{page.stem}-{comparison.suite}", format)
        contents.append(content)
        files |= own_files
    html = rendered("suites.html", suites=contents, figure_list=figure_list(files))
    replace_report(page, html, files, earlier)
    return page


def _suite_content(
    comparison: Comparison, stem: str, format: str
) -> tuple[SuiteContent, dict[str, bytes]]:
    with styled():
        drawn = (
            figures.aggregates,
            figures.profiles,
            figures.score_curves,
            figures.training_curves,
        )
        panels = [panel for draw in drawn if (panel := draw(comparison))]
    wide = [panel for panel in panels if panel.figure and panel.figure.get_figwidth() > WIDTH]
    narrow = [panel for panel in panels if panel not in wide]
    on_page = [panel_content(panel, comparison.suite) for panel in (*narrow, *wide)]
    files = {
        f"{stem}-table.tex": tables.latex(comparison),
        f"{stem}-summary.csv": tables.summary_csv(comparison),
        f"{stem}-runs.csv": tables.runs_csv(comparison),
        f"{stem}-curves.csv": tables.curves_csv(comparison),
    }
    for panel in (*narrow, *wide):
        assert panel.figure
        panel.figure.set_layout_engine("none")  # It was laid out for the page already.
        files[f"{stem}-{panel.kind}.{format}"] = encoded(panel.figure, format)
    entries = comparison.entries
    content = SuiteContent(
        suite=comparison.suite,
        findings=[_finding(comparison, each) for each in entries if not each.is_reference],
        panels=on_page[: len(narrow)],
        overview=tables.overview(comparison),
        wide_panels=on_page[len(narrow) :],
        unproved=[
            f"{e.name}: {line}" for e in entries for line in bench_text.unproved(e.bench.runs)
        ],
        remarks=[f"{e.name}: {line}" for e in entries for line in bench_text.remarks(e.bench.runs)],
        task_tables={task.name: tables.task_table(comparison, task) for task in comparison.tasks},
        origins=[(_origin(entry), entry.bench.command) for entry in entries],
        files=list(files),
    )
    return content, files


def _finding(comparison: Comparison, entry: Entry) -> str:
    bench = entry.bench
    if comparison.is_aggregated(entry):
        assert bench.iqm is not None
        mean = bench_text.with_interval(bench.iqm, bench.ci95)
        first = f"{entry.name} has an interquartile mean of {mean}."
    else:
        first = f"{entry.name} has results on {counted(len(bench.tasks), 'task')}."
    return " ".join([first, *bench.cautions])


def _origin(entry: Entry) -> str:
    versions = ", ".join(f"{name} {version}" for name, version in entry.bench.versions.items())
    return f"{entry.name}, with {versions}:" if versions else f"{entry.name}:"
