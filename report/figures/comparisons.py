"""The learned player beside the baselines: in the worst case, and as measured."""

import math

from ...display.figure import Entry, RatioFigure
from .. import sentences
from ..studies import TRAINED, Study
from .ratio_axis import Mark, Row, ratio_axis
from .style import (
    BOUNDED_ON_REQUESTS,
    EXACT,
    EXACT_ON_REQUESTS,
    MEASURED,
    THEOREM,
    UNBOUNDED,
    Panel,
    bound_shape,
)


def worst_cases(study: Study) -> Panel | None:
    own = {seed.name: seed.worst_case for seed in study.seeds if seed.worst_case}
    first = next(iter([*own.values(), *study.worst_cases.values()]), None)
    if first is None:
        return None
    rows = []
    for seed_name, worst_case in own.items():
        name = TRAINED if len(study.seeds) == 1 else f"{TRAINED}, {seed_name}"
        rows.append(Row(name, *_worst_case_marks(worst_case), learned=True))
    unknown = []
    for entry in study.finished[0].entries:
        if entry.policy != TRAINED:
            row = _baseline_row(entry, study.worst_cases.get(entry.policy))
            (rows if row.marks else unknown).append(row)
    caption = f"Against {first.subject.scope}. The table has each bound's additive constant."
    if study.solution:
        caption += " The game's value is the best ratio that any algorithm can guarantee."
    if unknown:
        caption += f" No figure is known here for {', '.join(row.name for row in unknown)}."
    rows = _best_first(rows, study.maximise)
    label = f"competitive ratio, {first.subject.adversary} adversary"
    figure = ratio_axis(rows, label, study.maximise, study.solution)
    return Panel("worst-case", "Worst cases", caption, figure)


def measurements(study: Study) -> Panel | None:
    if not study.finished:
        return None
    rows = [
        _measured_row(name, entries, name == TRAINED) for name, entries in study.entries.items()
    ]
    caption = f"Total ALG over total OPT, {sentences.sample(study)}. These are not worst cases."
    if len(study.finished) > 1:
        caption += " Each row has a mark for every seed."
    figure = ratio_axis(_best_first(rows, study.maximise), "measured ratio", study.maximise)
    return Panel("measured", "Measured ratios", caption, figure)


def forced_ratios(study: Study) -> Panel | None:
    """What a learned adversary forces, beside the most that any adversary can."""
    if not study.finished:
        return None
    rows = [
        _measured_row(
            "learned adversary" if len(study.seeds) == 1 else f"learned, {seed.name}",
            seed.entries,
            learned=True,
        )
        for seed in study.finished
    ]
    caption = f"The ratio of {sentences.opponent(study)}, {sentences.sample(study)}."
    for worst_case in study.worst_cases.values():
        rows.append(Row("best adversary", *_worst_case_marks(worst_case)))
        caption += f" The last row is its worst case against {worst_case.subject.scope}."
    figure = ratio_axis(rows, "policy's ratio", study.maximise)
    return Panel("adversary", "What the adversary forces", caption, figure)


def _best_first(rows: list[Row], maximise: bool) -> list[Row]:
    def badness(row: Row) -> float:
        ratio = row.marks[0].ratio
        return -ratio if maximise and math.isfinite(ratio) else round(ratio, 9)

    others = sorted((row for row in rows if not row.learned), key=badness)
    return [row for row in rows if row.learned] + others


def _worst_case_marks(worst_case: RatioFigure) -> tuple[list[Mark], str]:
    text = sentences.typeset(worst_case.one_side().number())
    if worst_case.is_unbounded or worst_case.is_exact:
        return [Mark(EXACT if worst_case.is_exact else UNBOUNDED, worst_case.value)], text
    forced = worst_case.witnessed_side().value
    witness = Mark(bound_shape(False, worst_case.maximise), forced)
    if (proved := worst_case.proved) is None:
        return [witness], text
    return [Mark(bound_shape(True, worst_case.maximise), proved, (forced, proved)), witness], text


def _baseline_row(entry: Entry, worst_case: RatioFigure | None) -> Row:
    marks, text = _worst_case_marks(worst_case) if worst_case else ([], "")
    theorem = entry.theorem
    if theorem and (theorem.is_unbounded or theorem.proved is not None):
        marks.append(Mark(THEOREM, theorem.value))
        text = text or sentences.typeset(theorem.number())
    return Row(entry.policy, marks, text)


def _measured_row(name: str, entries: list[Entry], learned: bool) -> Row:
    marks = []
    for j, entry in enumerate(entries):
        shift = 0.6 * (j / (len(entries) - 1) - 0.5) if len(entries) > 1 else 0
        measured = entry.measured
        unsampled = EXACT_ON_REQUESTS if measured.is_exact else BOUNDED_ON_REQUESTS
        shape = MEASURED if measured.is_sampled else unsampled
        marks.append(Mark(shape, measured.value, measured.ci95, shift))
    return Row(name, marks, sentences.ratio_range(entries), learned)
