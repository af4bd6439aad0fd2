"""From run folders to a report's files."""

import os
import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from ..agents.run_folder import Run, open_run
from ..errors import InputError, one_of, shown
from .destination import earlier_figures, figure_list, page_path, replace_report
from .figures.charts import FORMATS, encoded
from .page import SectionContent, render_page, section_content
from .sections import section_of
from .studies import find_benches, find_runs, studies_of

Place = str | os.PathLike
DAMAGE = (LookupError, TypeError, ValueError, AttributeError, ArithmeticError)


def report(
    runs: Sequence[Place] | Place, out: Place | None = None, *, figures: str = "svg"
) -> Path:
    """Write one HTML page about training runs, with each of its figures in a file beside it.

    A damaged run is left out, with a warning, and the page names it. Given results of `bench` in
    place of runs, the page compares those, and its tables are also saved as CSV and LaTeX.

    Args:
        runs: Runs, run folders, or folders that hold runs one or two levels down. Or one of these.
            Or results of `bench`, in the same ways.
        out: A folder, or a path that ends in .html; by default, `report/` in the first of `runs`.
            An earlier report there is replaced.
        figures: The format of the figures' files: "svg", "png" or "pdf".

    Returns:
        The page's path.

    Raises:
        InputError: If a run is missing or all are damaged, if the format is unknown, or if a file
            cannot be written or would replace one that belongs to no report.
    """
    return write_report(runs, out, figures)


def write_report(
    runs: Sequence[Place] | Place,
    out: Place | None,
    figure_format: str = "svg",
    warn: Callable[[str], None] = warnings.warn,
) -> Path:
    """`report`, which tells `warn` of each run that it leaves out."""
    format = one_of("figure format", str(figure_format).lower(), FORMATS)
    places = _places(runs)
    results = {place: find_benches(place) for place in places}
    if any(results.values()):
        # These load the solver and SciPy's statistics, which a report on runs does without.
        from ..suites.results import open_bench
        from .suites.writing import write_suite_report

        if without := [place for place, found in results.items() if not found]:
            raise InputError(f"{without[0]} holds no results of bench, as the other folders do.")
        files = {file.resolve(): file for found in results.values() for file in found}
        benches = [replace(open_bench(file), folder=file.parent) for file in files.values()]
        return write_suite_report(benches, _destination(places, out), format)

    folders = find_runs(places)
    page = page_path(_destination(places, out))
    earlier = earlier_figures(page)

    opened, faults = [], {}
    for folder in folders:
        try:
            opened.append(open_run(folder))
        except DAMAGE as error:
            faults[folder] = _fault(folder, error)
    try:
        contents, figures = _drawn(opened, page.stem, format)
    except DAMAGE:  # Drawing is slow, so runs are tried one by one only now.
        faults |= _undrawable(opened, format)
        sound = [run for run in opened if run.folder not in faults]
        try:
            contents, figures = _drawn(sound, page.stem, format)
        except DAMAGE as error:
            raise InputError(f"These runs cannot be drawn together: {error!r:.200}.") from error
    if not contents:
        raise InputError(next(iter(faults.values())))
    for fault in faults.values():
        warn(f"{fault} That run is left out of the report.")

    # Only the folders' own names, since a report gets passed around.
    left_out = [folder.resolve().name for folder in faults]
    replace_report(page, render_page(contents, figure_list(figures), left_out), figures, earlier)
    return page


def _destination(places: Sequence[Place], out: Place | None) -> Place:
    return Path(places[0], "report") if out is None else out


def _places(runs: Sequence[Place] | Place) -> list[Place]:
    try:
        places = [runs] if isinstance(runs, str | os.PathLike) else runs
        return [os.fspath(place) for place in places]
    except TypeError:
        raise InputError(f"runs must be runs or their folders, not {shown(runs)}.") from None


def _drawn(
    runs: list[Run], stem: str, format: str
) -> tuple[list[SectionContent], dict[str, bytes]]:
    """The page's sections, and the figures' files by name."""
    studies, contents, figures = studies_of(runs), [], {}
    for number, study in enumerate(studies, 1):
        section = section_of(study, studies)
        contents.append(section_content(section, number))
        problem = re.sub(r"[^a-z0-9]+", "-", study.run.problem.lower())[:40]
        for panel in section.panels:
            if panel.figure:
                panel.figure.set_layout_engine("none")  # It was laid out for the page already.
                name = f"{stem}-{number}-{problem}-{panel.kind}.{format}"
                figures[name] = encoded(panel.figure, format)
    return contents, figures


def _undrawable(runs: list[Run], format: str) -> dict[Path, str]:
    faults = {}
    for run in runs:
        try:
            _drawn([run], "trial", format)
        except DAMAGE as error:
            faults[run.folder] = _fault(run.folder, error)
    return faults


def _fault(folder: Path, error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    return f"The run in {folder} is damaged: {error!r:.200}."
