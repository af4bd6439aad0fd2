"""The report's sentences, as plain text."""

import math
from pathlib import PurePath

from ..agents.settings import CONSTRAINED
from ..display import comparison_text, formatting
from ..display.figure import OBLIVIOUS, Entry, RatioFigure, Subject
from .studies import TRAINED, SeedRun, Study


def title(study: Study) -> str:
    traces = study.run.parameters.get("trace") or []
    names = [PurePath(path).name for path in (traces if isinstance(traces, list) else [traces])]
    heading = formatting.heading(study.run.problem, study.run.parameters)
    return f"{heading} on {formatting.brief(', '.join(names))}" if names else heading


def training(study: Study) -> str:
    settings, count = study.run.settings, len(study.seeds)
    method = settings.method_record.description.format(algorithm=settings.algorithm.upper())
    if settings.algorithm == CONSTRAINED:
        method = "exact gradients under the guarantee"
        if settings.method_record.holds_out:
            method += f", {settings.method_record.description}"
    seeds = f"{count} seeds" if count > 1 else study.seeds[0].name
    parts = [method[0].upper() + method[1:], f"{settings.steps:,} steps", seeds, study.distinction]
    return "; ".join(filter(None, parts)) + "."


def opponent(study: Study) -> str:
    return str(study.run.settings.opponent)


def typeset(text: str) -> str:
    return text.replace("<=", "≤").replace(">=", "≥")


def sample(study: Study) -> str:
    evaluation = study.finished[0].evaluation
    count, requests = evaluation["instances"], evaluation["requests"]
    origin = evaluation["adversary"]
    if study.trains_adversary:
        origin = f"learned {'adaptive' if study.run.settings.adaptive else 'oblivious'} adversary"
    elif study.run.settings.method_record.holds_out:
        origin = "held-out part of the trace"
    amount = f"{requests:,} requests" if count == 1 and requests else f"{count:,} instances"
    return f"on {amount} from the {origin}"


def ratio_range(entries: list[Entry]) -> str:
    """The least and the greatest of a policy's measured ratios, one for each seed."""
    figures = sorted((entry.measured for entry in entries), key=lambda figure: figure.value)
    return typeset(" to ".join(dict.fromkeys(each.number(3) for each in (figures[0], figures[-1]))))


def answer(study: Study) -> list[str]:
    """The finding first, then what qualifies it."""
    if not study.finished:
        sentences = []
    elif study.trains_adversary:
        sentences = _forced_ratio(study)
    elif study.certified:
        sentences = _worst_case(study)
    else:
        sentences = _measured(study)
    sentences = _with_guarantee(study, sentences)
    sentences += _both_bounds(study)
    if study.value:
        sentences.append(f"The best that any algorithm can reach is {study.value.qualified()}.")
    own = study.entries.get(TRAINED, ())
    sentences += dict.fromkeys(caution for entry in own for caution in entry.cautions)
    if any(not seed.evaluation["opt_proved"] for seed in study.finished):
        sentences.append("OPT is only a lower bound, so each measured ratio is an upper bound.")
    return sentences + [_unfinished(study, seed) for seed in study.seeds if not seed.results]


def _claim(figure: RatioFigure) -> str:
    if figure.is_exact or figure.is_unbounded:
        return figure.brief()
    witness = f"{figure.witnessed_side().in_words()} by a witness"
    if figure.proved is None:
        return f"{witness}, with no proof of a guarantee"
    return f"{figure.one_side().in_words()} by proof, and {witness}"


def _worst_case(study: Study) -> list[str]:
    def badness(figure: RatioFigure) -> tuple[float, bool]:
        if figure.proved is None:
            return math.inf, figure.is_unbounded
        return (-figure.proved if figure.maximise else figure.proved), False

    figures = sorted((seed.worst_case for seed in study.seeds if seed.worst_case), key=badness)
    worst = _claim(figures[-1])
    if len(figures) == 1:
        sentences = [f"The learned policy's competitive ratio is {worst}."]
    else:
        sentences = [
            f"In the worst of {len(figures)} seeds, the competitive ratio is {worst}.",
            f"In the best it is {_claim(figures[0])}.",
        ]
    if horizon := figures[-1].subject.horizon:
        sentences.append(f"That covers sequences of up to {horizon:,} requests only.")
    if constant := max(figure.constant or 0 for figure in figures):
        sentences.append(f"The proof allows an additive constant of {formatting.up(constant)}.")
    if uncertified := [seed.name for seed in study.finished if not seed.verdict]:
        sentences.append(f"Nothing was proved for {', '.join(uncertified)}.")
    return sentences


def _both_bounds(study: Study) -> list[str]:
    """What the adversary is proved to force, in the seed whose two bounds are furthest apart."""
    results = {seed.name: seed.results for seed in study.seeds if seed.results}
    judged = {name: each for name, each in results.items() if each.get("reply")}
    if not judged:
        return []
    gaps = {name: each["gap"] for name, each in judged.items() if each["gap"] is not None}
    shown = max(gaps, key=gaps.__getitem__) if gaps else next(iter(judged))
    first, *rest = comparison_text.both_bounds(judged[shown])
    if len(results) == 1:
        return [first, *rest]
    if lacking := [name for name in results if name not in gaps]:
        caution = f"No gap is proved for {', '.join(lacking)}."
        return [f"With {shown}: {first}", *rest, caution]
    return [f"In the seed with the widest gap: {first}", *rest]


def _measured(study: Study) -> list[str]:
    own = study.entries[TRAINED]
    seeds = f", over {len(own)} seeds" if len(own) > 1 else ""
    measured = f"{ratio_range(own)} {sample(study)}{seeds}"
    sentences = [f"The learned policy's measured ratio is {measured}."]
    baselines = {
        name: entries
        for name, entries in study.entries.items()
        # The learned policy inside a wrapper, as in guarded:trained, is not a baseline.
        if name.rpartition(":")[2] != TRAINED and not entries[0].score["reference"]
    }
    if baselines:
        choose = max if study.maximise else min
        best = choose(baselines, key=lambda name: sum(e.measured.value for e in baselines[name]))
        sentences.append(f"The best baseline there, {best}, has {ratio_range(baselines[best])}.")
    theorems = [each.theorem for each in own if each.theorem and each.theorem.proved is not None]
    if len(theorems) < len(own):
        return [*sentences, "No worst case was proved for the learned policy."]
    weakest = (min if study.maximise else max)(theorems, key=lambda theorem: theorem.value)
    constants = [theorem.constant for theorem in theorems if theorem.constant is not None]
    constant = f" of {formatting.up(max(constants))}" if len(constants) == len(own) else ""
    return [
        *sentences,
        f"By a theorem, the learned policy's competitive ratio is {weakest.in_words()}, "
        f"with an additive constant{constant}.",
    ]


def _with_guarantee(study: Study, sentences: list[str]) -> list[str]:
    """A guarantee that was not kept is the finding, and goes first."""
    judged = [seed for seed in study.finished if seed.frontier]
    if failed := [seed.name for seed in judged if not seed.frontier["kept"]]:
        return [
            f"The guarantee of {study.guarantee} is NOT kept by {', '.join(failed)}.",
            *sentences,
        ]
    if judged:
        return [*sentences, f"That keeps the guarantee of {study.guarantee}."]
    return sentences


def _forced_ratio(study: Study) -> list[str]:
    entries = [seed.entries[0] for seed in study.finished]
    forced = f"The learned adversary drives {opponent(study)} to a measured ratio of"
    return [
        f"{forced} {ratio_range(entries)}.",
        *(
            f"Its worst case is {_claim(figure)}, against {figure.subject.scope}."
            for figure in study.worst_cases.values()
        ),
    ]


def _unfinished(study: Study, seed: SeedRun) -> str:
    who = "This run" if len(study.seeds) == 1 else f"The run with {seed.name}"
    done = f"{seed.run.checkpoint.steps:,} of {seed.run.settings.steps:,} steps"
    sentence = f"{who} is unfinished, at {done}, and has no results yet."
    proofs = [e["proved"] for e in seed.run.checkpoint.metrics if e.get("proved") is not None]
    if proofs:
        ratio = max(proofs) if study.maximise else min(proofs)
        best = RatioFigure.proved_bound(ratio, Subject(TRAINED, OBLIVIOUS), study.maximise)
        sentence += f" The best ratio proved so far is {best.in_words()}."
    return sentence
