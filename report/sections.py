"""Chooses what the report shows about each study."""

from collections.abc import Sequence
from dataclasses import dataclass

from .figures import comparisons, frontier, learned_play, stopping, training, witness
from .figures.style import Panel, styled
from .studies import Study, family_of


@dataclass
class Section:
    study: Study
    headline: Panel | None  # None until a run has finished.
    details: list[Panel]

    @property
    def panels(self) -> list[Panel]:
        return [self.headline, *self.details] if self.headline else self.details


def section_of(study: Study, studies: Sequence[Study]) -> Section:
    """Of `studies` that differ only in their guarantee, the first shows the figure of them all."""
    family = [each for each in family_of(study, studies) if each.finished]
    with styled():
        if study.trains_adversary:
            headline, other = comparisons.forced_ratios(study), None
        elif study.certified:
            headline, other = comparisons.worst_cases(study), comparisons.measurements(study)
        else:
            headline, other = comparisons.measurements(study), comparisons.worst_cases(study)
        details = [
            training.over_training(study),
            training.payoff_table(study),
            stopping.stopping_probabilities(study),
            stopping.adversary_lengths(study),
            learned_play.learned_play(study),
            witness.worst_sequence(study),
            other,
        ]
        is_first = bool(family) and family[0] is study
        if is_first and (shared := frontier.average_against_worst_case(family)):
            headline, details = shared, [headline, *details]
    return Section(study, headline, [panel for panel in details if panel])
