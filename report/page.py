"""Fills the templates in templates/ with the sections' sentences, figures and tables."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import jinja2
from matplotlib.figure import Figure

from ..display.formatting import printable
from . import sentences
from .figures.charts import encoded
from .figures.style import Panel
from .sections import Section
from .studies import Study
from .tables import Table, result_tables


@dataclass
class InlineSvg:
    view_box: str
    elements: str  # The markup between the <svg> tags.


@dataclass
class PanelContent:
    title: str
    caption: str
    svg: InlineSvg | None


@dataclass
class SectionContent:
    """All that the page shows about one study. Only an `InlineSvg` holds markup."""

    anchor: str
    title: str
    method: str
    finding: str
    remarks: list[str]
    headline: PanelContent | None
    notes: list[str]
    details: list[PanelContent]
    tables: list[Table]
    origin: str


def section_content(section: Section, number: int) -> SectionContent:
    study, anchor = section.study, f"study-{number}"
    finding, *remarks = sentences.answer(study)
    return SectionContent(
        anchor=anchor,
        title=sentences.title(study),
        method=sentences.training(study),
        finding=finding,
        remarks=remarks,
        headline=panel_content(section.headline, anchor) if section.headline else None,
        notes=_notes(study),
        details=[panel_content(panel, anchor) for panel in section.details],
        tables=result_tables(study),
        origin=_origin(study),
    )


def render_page(
    sections: Sequence[SectionContent], figure_list: str, left_out: Sequence[str] = ()
) -> str:
    """The page's HTML. `figure_list` records which files beside the page belong to it."""
    return rendered("report.html", sections=sections, figure_list=figure_list, left_out=left_out)


def rendered(template: str, **values: object) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__.rpartition(".")[0]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_printable_unless_markup,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    return environment.get_template(template).render(**values)


def _printable_unless_markup(value: object) -> object:
    """Escaping leaves control characters alone, so they are spelled out before it."""
    return value if hasattr(value, "__html__") else printable(value)


def panel_content(panel: Panel, anchor: str) -> PanelContent:
    svg = _inline_svg(panel.figure, f"{anchor}-{panel.kind}") if panel.figure else None
    return PanelContent(panel.title, panel.caption, svg)


def _inline_svg(figure: Figure, name: str) -> InlineSvg:
    """The figure, with its words as text. `name` keeps its ids apart from other figures' ids."""
    document = encoded(figure, "svg", **{"svg.fonttype": "none", "svg.hashsalt": name}).decode()
    svg = re.search(r'<svg [^>]*viewBox="([^"]*)"[^>]*>(.*)</svg>', document, re.DOTALL)
    assert svg
    # Matplotlib names the groups alike in every figure, and a page's ids must be unique.
    elements = re.sub(r'<g id="[^"]*"', "<g", svg[2])
    return InlineSvg(view_box=svg[1], elements=re.sub(r">\s*\n\s*<", "><", elements).strip())


def _notes(study: Study) -> list[str]:
    notes = [note for seed in study.finished for note in seed.evaluation["notes"]]
    for seed in study.seeds:
        whose = f"With {seed.name}: " if len(study.seeds) > 1 else ""
        # The results add to the checkpoint's notes. Those on a guarantee are among the answers.
        own = seed.run.checkpoint.notes
        if seed.results and not seed.frontier:
            own = seed.results["notes"]
        notes += [whose + note for note in own]
    return list(dict.fromkeys(notes))


def _origin(study: Study) -> str:
    # Only the folders' own names, since a report gets passed around.
    folders = ", ".join(seed.run.folder.resolve().name for seed in study.seeds)
    return f"From {folders}; trained with ratiogym {study.run.versions.get('ratiogym', '')}."
