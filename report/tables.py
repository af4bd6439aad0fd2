"""The numbers behind a section's figures."""

from dataclasses import dataclass

from ..display import comparison_text, formatting
from ..display.figure import Entry
from . import sentences
from .studies import TRAINED, SeedRun, Study

HEADER = ["policy", "measured", "95 % interval", "ALG", "OPT", "certified worst case", "theorem"]


@dataclass
class TableRow:
    cells: list[str]
    learned: bool = False  # The learned policy's row is set in bold.


@dataclass
class Table:
    caption: str
    header: list[str]
    rows: list[TableRow]
    folded_under: str | None = None  # If set, the table is hidden until this line is clicked.


def result_tables(study: Study) -> list[Table]:
    """Each seed was measured on instances of its own, so each has its own table."""
    tables = [_results_table(study, seed) for seed in study.finished]
    families = [_family_table(seed) for seed in study.finished if "family" in (seed.results or {})]
    if len(tables) <= 1:
        return [*tables, *families]
    for seed, table in zip(study.finished[1:], tables[1:], strict=True):
        table.folded_under = f"The table for {seed.name}"
    return [_seeds_table(study), *tables, *families]


def _family_table(seed: SeedRun) -> Table:
    assert seed.results
    games = seed.results["family"]
    table = comparison_text.family(games)
    rows = [TableRow([row[0], *map(sentences.typeset, row[1:])]) for row in table.rows]
    caption = f"{comparison_text.family_caption(games)} {seed.name}."
    return Table(caption, list(table.header), rows)


def _seeds_table(study: Study) -> Table:
    rows = [TableRow([seed.name, *_cells(seed.entries[0])[1:-1]]) for seed in study.finished]
    return _without_empty_columns("What each seed learned.", ["run", *HEADER[1:-1]], rows)


def _results_table(study: Study, seed: SeedRun) -> Table:
    entries = seed.entries
    rows = [TableRow(_cells(entry), learned=entry.policy == TRAINED) for entry in entries]
    parts = [f"Total ALG over total OPT, measured {sentences.sample(study)}, with {seed.name}."]
    if first := next((entry.certified for entry in entries if entry.certified), None):
        parts.append(f"Worst cases are against {first.subject.scope}.")
    parts += comparison_text.relative_guarantees(seed.evaluation, entries)
    parts += comparison_text.total_constants(seed.evaluation, entries)
    parts += comparison_text.further_cautions(entries, seed.evaluation["notes"])
    caption = " ".join(parts)
    return _without_empty_columns(caption, HEADER, rows)


def _without_empty_columns(caption: str, header: list[str], rows: list[TableRow]) -> Table:
    used = [j for j in range(len(header)) if any(row.cells[j] != "-" for row in rows)]
    narrowed = [TableRow([row.cells[j] for j in used], row.learned) for row in rows]
    return Table(caption, [header[j] for j in used], narrowed)


def _cells(entry: Entry) -> list[str]:
    theorem = comparison_text.theorem_cell(entry)
    if entry.theorem and not entry.theorem.is_unbounded:
        theorem += f" ({entry.theorem.subject.adversary})"
    cells = [
        entry.measured.number(3),
        entry.measured.interval(),
        formatting.number(entry.score["alg"], 1),
        entry.optimum,
        entry.certified.qualified() if entry.certified else "-",
        theorem,
    ]
    return [entry.name, *map(sentences.typeset, cells)]
