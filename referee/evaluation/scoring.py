"""Measures policies side by side, all on the same instances."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...display.figure import measured_label
from ...envs.core.game import Game
from ...envs.core.generators import Recorded
from ...envs.core.protocols import Optima, notes_of
from ...envs.core.requests import RequestBatch
from ...envs.core.stopping import has_predictions
from ...envs.core.streams import Streams, derive
from ...envs.progress import reporting
from ...envs.registry import default_parameters
from ...errors import InputError, whole_number
from ...jsonable import to_jsonable
from ...policies.adversary import Adversary
from ...policies.guaranteed import Guaranteed
from ...policies.policy import Policy, Theorem, playing_in
from ...policies.reference import Reference
from ...policies.state.saved_state import SavedState
from ..budget import Progress
from .intervals import ratio_interval
from .playing import (
    OUT_OF_TIME,
    Played,
    carry_over_note,
    judged_duels,
    optima_meanwhile,
    play,
    ratio_of,
)
from .results import Evaluation, RelativeGuarantee, Score
from .warmup import check_lengths, warmup_note

MAX_EPISODES, MAX_PLAYS, MAX_DRAWN_REQUESTS = 10**7, 10**8, 2 * 10**8


@dataclass
class Sample:
    """One policy's totals: a row for each repeat and a column for each instance."""

    alg: np.ndarray
    opt: np.ndarray
    theorem: Theorem | None
    randomised: bool  # If not, one repeat tells all.
    # For a shield, as means over the repeats: the requests that its fallback served, and all.
    by_fallback: float | None = None
    served: float = 0
    cautions: Sequence[str] = ()
    uncovered: int = 0  # For a shield: the instances on which its guarantee allows any cost.
    relative: RelativeGuarantee | None = None
    # The game's counters: sums over the instances, and means over the repeats.
    counts: dict[str, float] = field(default_factory=dict)


@dataclass
class Round:
    """The policies' samples on one game's instances."""

    samples: list[Sample]
    drawn: bool  # Whether the instances are a random sample, rather than all that there are.
    requests: int | None
    opt_proved: bool
    notes: Sequence[str]
    warmup: int = 0


def is_fixed(game: Game) -> bool:
    return isinstance(game.source, Recorded) and game.source.window is None


def default_episodes(game: Game) -> int:
    """Enough for a useful interval in about a second: instances, or repeats of given ones."""
    if isinstance(game.source, Recorded) and is_fixed(game):
        return int(np.clip(1_000_000 // game.source.instances.lengths.sum(), 3, 20))
    return int(np.clip(20_000 // game.length, 20, 2000))


def play_round(
    game: Game,
    policies: Sequence[Policy],
    episodes: int | None,
    seed: int,
    adversary: Adversary | None = None,
    progress: Progress | None = None,
    part: int = 0,
    warmup: int = 0,
) -> Round:
    """`part` numbers the rounds that will be added up, so that their draws are independent."""
    progress = progress or (lambda message: None)
    count = default_episodes(game) if episodes is None else episodes
    count = whole_number("episodes", count, 1, MAX_EPISODES)
    if isinstance(game.source, Recorded) and is_fixed(game) and not adversary:
        instances, repeats = game.source.instances, count
        if count * len(instances.lengths) > MAX_PLAYS and any(each.randomised for each in policies):
            raise InputError(
                f"{count:,} episodes on each of {len(instances.lengths):,} instances are over the "
                f"limit of {MAX_PLAYS:,} in all."
            )
    elif count * game.length > MAX_DRAWN_REQUESTS:
        raise InputError(
            f"{count:,} episodes of {game.length:,} requests are over the limit of "
            f"{MAX_DRAWN_REQUESTS:,} requests."
        )
    elif adversary:
        return _duelled(game, policies, adversary, count, seed, progress)
    else:
        instances, repeats = game.source(Streams(derive(seed, part * count + np.arange(count)))), 1
    check_lengths(instances, warmup)
    with reporting(progress, "the optimum"):
        optimum = optima_meanwhile(game, instances, warmup)
    counted = int((instances.lengths - warmup).sum())
    samples, coin_seed = [], int(derive(seed, -1 - part)[0])
    starts = [SavedState(policy.users_code) for policy in policies]  # Two may share their state.
    for policy, start in zip(policies, starts, strict=True):
        start.restore()
        with reporting(progress, policy.name):
            played, randomised = _played(policy, instances, repeats, coin_seed, warmup)
        opt = optimum().values
        alg = played.alg.reshape(-1, len(opt))
        own_opt = opt if played.opt is None else played.opt.reshape(alg.shape)
        sample = Sample(alg, np.broadcast_to(own_opt, alg.shape), policy.theorem(), randomised)
        if played.tally:
            sample.by_fallback, sample.served = played.tally.by_fallback / len(alg), counted
        sample.cautions = _cautions(policy, played)
        if isinstance(policy, Guaranteed):
            sample.uncovered = _uncovered(policy, instances, optimum(), coin_seed, warmup)
            sample.relative = _relative_guarantee(policy)
        assert played.counts is not None
        counts = played.counts.sum(axis=0) / len(alg)
        sample.counts = dict(zip(game.counters, counts.tolist(), strict=True))
        samples.append(sample)
    notes = [*notes_of(game), *optimum().notes]
    return Round(samples, not is_fixed(game), counted, optimum().proved, notes, warmup)


def _cautions(policy: Policy, played: Played, shared: Sequence[str] = ()) -> list[str]:
    carried_over = [carry_over_note(policy)] if played.carried_over else []
    return [*shared, *policy.cautions, *carried_over]


def _uncovered(
    shield: Guaranteed, instances: RequestBatch, optimum: Optima, seed: int, warmup: int
) -> int:
    """On how many instances a shield's guarantee allows all that any policy could pay."""
    rows = np.arange(len(instances.lengths))
    sequences = [instances.sequence(row) for row in rows.tolist()]
    if shield.reference:  # Such a guarantee also covers what follows a warm-up.
        measure = play(shield.reference, instances, rows, derive(seed, rows), warmup=warmup).alg
        sequences = [sequence[warmup:] for sequence in sequences]
    else:
        assert optimum.wholes is not None
        measure = optimum.wholes
    return _count_uncovered(shield, measure, [shield.most_paid(each) for each in sequences])


def _relative_guarantee(policy: Policy) -> RelativeGuarantee | None:
    if not isinstance(policy, Guaranteed) or not policy.reference:
        return None
    adversary = "oblivious" if policy.reference.randomised else "adaptive"
    return RelativeGuarantee(policy.reference.name, policy.guarantee, policy.constant, adversary)


def _count_uncovered(shield: Guaranteed, measure: np.ndarray, most: Sequence[float]) -> int:
    return int(np.count_nonzero(shield.guarantee * measure + shield.constant >= most))


def _duelled(
    game: Game,
    policies: Sequence[Policy],
    adversary: Adversary,
    episodes: int,
    seed: int,
    progress: Progress,
) -> Round:
    samples, all_proved = [], True
    for policy in policies:
        if isinstance(policy, Reference):
            raise InputError(f"{policy.name} is no online policy, so it cannot play an adversary.")
        progress(policy.name)
        if has_predictions(game):  # The policy may have been made for another prediction.
            policy = playing_in(game, policy)
        played = judged_duels(policy, adversary, episodes, seed)
        assert played.opt is not None
        theorem = policy.theorem_against(adversary.adaptive)
        sample = Sample(played.alg[None], played.opt[None], theorem, policy.randomised)
        if played.tally:
            sample.by_fallback, sample.served = played.tally.by_fallback, played.tally.stepped
        sample.cautions = _cautions(policy, played, adversary.cautions)
        sample.relative = _relative_guarantee(policy)
        if isinstance(policy, Guaranteed) and not policy.reference:
            longest = np.zeros(game.length, game.request_type)
            sample.uncovered = _count_uncovered(policy, played.opt, [policy.most_paid(longest)])
        samples.append(sample)
        all_proved &= played.opt_proved
    notes = notes_of(game) if all_proved else [*notes_of(game), OUT_OF_TIME]
    return Round(samples, True, None, all_proved, notes)


def _played(
    policy: Policy, instances: RequestBatch, repeats: int, seed: int, warmup: int
) -> tuple[Played, bool]:
    """Each instance, `repeats` times over if the policy is randomised; and whether it is."""
    count = len(instances.lengths)

    def rounds(times: int) -> Played:
        rows = np.tile(np.arange(count), times)
        seeds = derive(seed, np.arange(len(rows)))
        return play(policy, instances, rows, seeds, keep_effects=True, warmup=warmup)

    randomised = policy.randomised
    if policy.users_code and not randomised:
        # A user's class says that it flips no coins, and two trial rounds must bear that out.
        rows = np.tile(np.arange(count), 2)
        trial = play(
            policy, instances, rows, derive(seed, -1 - np.arange(len(rows))), warmup=warmup
        )
        randomised = trial.flipped_coins or bool((trial.alg[:count] != trial.alg[count:]).any())
    return rounds(repeats if randomised else 1), randomised


def summarise(
    game: Game,
    policies: Sequence[Policy],
    rounds: Sequence[Round],
    seed: int,
    adversary: Adversary | None = None,
    cautions: Sequence[str] = (),
) -> Evaluation:
    """The rounds added up. `cautions` concern every policy."""
    warmups = [each.warmup for each in rounds]
    if any(warmups):
        cautions = [*cautions, warmup_note(min(warmups), max(warmups))]
    scores = [_score(policy, j, rounds, cautions) for j, policy in enumerate(policies)]
    notes = list(dict.fromkeys(note for each in rounds for note in each.notes))
    notes += dict.fromkeys(caution for score in scores for caution in score.cautions)
    requests = None if adversary else sum(each.requests or 0 for each in rounds)
    return Evaluation(
        problem=game.name,
        parameters=to_jsonable(game.spec.parameters),
        adversary=_maker(game, adversary),
        instances=sum(each.samples[0].opt.shape[1] for each in rounds),
        requests=requests,
        seed=seed,
        maximise=game.maximise,
        opt_proved=all(each.opt_proved for each in rounds),
        notes=notes,
        results=scores,
        warmup=min(warmups),
    )


def _joined(samples: Sequence[Sample], maximise: bool) -> Sample:
    """One policy's samples from several rounds, as one."""
    repeats = min(len(sample.alg) for sample in samples)
    joined = Sample(
        np.hstack([sample.alg[:repeats] for sample in samples]),
        np.hstack([sample.opt[:repeats] for sample in samples]),
        _weakest([sample.theorem for sample in samples], maximise),
        any(sample.randomised for sample in samples),
        cautions=list(dict.fromkeys(each for sample in samples for each in sample.cautions)),
        uncovered=sum(sample.uncovered for sample in samples),
        counts={name: sum(each.counts[name] for each in samples) for name in samples[0].counts},
    )
    if guarantees := [sample.relative for sample in samples if sample.relative]:
        joined.relative = max(guarantees, key=lambda each: each.constant)
    if samples[0].by_fallback is not None:
        joined.by_fallback = sum(sample.by_fallback or 0 for sample in samples)
        joined.served = sum(sample.served for sample in samples)
    return joined


def _weakest(theorems: list[Theorem | None], maximise: bool) -> Theorem | None:
    """Files differ in their pages or points, so a policy's theorem may differ between them."""
    proved = [theorem for theorem in theorems if theorem]
    if len(proved) < len(theorems):
        return None
    weakest = (min if maximise else max)(proved, key=lambda theorem: theorem.ratio or 0)
    if weakest.ratio == math.inf:
        return weakest
    if unknown := [theorem for theorem in proved if theorem.ratio is None]:
        return unknown[0]
    constants = [theorem.constant for theorem in proved if theorem.constant is not None]
    oblivious = any(theorem.adversary == "oblivious" for theorem in proved)
    return replace(
        weakest,
        constant=max(constants) if len(constants) == len(proved) else None,
        adversary="oblivious" if oblivious else weakest.adversary,
    )


def _score(policy: Policy, place: int, rounds: Sequence[Round], cautions: Sequence[str]) -> Score:
    """`place` is the policy's among each round's samples."""
    sample = _joined([each.samples[place] for each in rounds], policy.game.maximise)
    drawn, opt_proved = rounds[0].drawn, all(each.opt_proved for each in rounds)
    alg, opt = sample.alg.mean(axis=0), _mean_of_repeats(sample.opt)
    ratio, ratios = float(ratio_of(alg.sum(), opt.sum())), ratio_of(alg, opt)
    if drawn:
        interval = ratio_interval(alg, opt, policy.game.maximise)
    elif sample.randomised:
        totals = sample.alg.sum(axis=1), sample.opt.sum(axis=1)
        interval = ratio_interval(*totals, policy.game.maximise)
    else:
        interval = (ratio, ratio) if ratio < math.inf else None
    share = None if sample.by_fallback is None else sample.by_fallback / max(1, sample.served)
    return Score(
        policy=policy.name,
        alg=float(alg.sum()),
        opt=float(opt.sum()),
        ratio=ratio,
        ci95=interval,
        worst=float(ratios.min() if policy.game.maximise else ratios.max()),
        mean_ratio=float(ratios.mean()),
        theorem=sample.theorem,
        label=measured_label(sampled=drawn or sample.randomised, opt_proved=opt_proved),
        reference=isinstance(policy, Reference),
        fallback_share=share,
        total_constant=None if rounds[0].warmup else _total_constant(sample.theorem, len(opt)),
        cautions=(*cautions, *sample.cautions, *_empty_guarantee(policy, sample)),
        maximise=policy.game.maximise,
        counts=sample.counts,
        relative_guarantee=sample.relative,
    )


def _total_constant(theorem: Theorem | None, instances: int) -> float | None:
    if theorem is None or theorem.constant is None or not math.isfinite(theorem.constant):
        return None
    return theorem.constant * instances


def _empty_guarantee(policy: Policy, sample: Sample) -> list[str]:
    """A caution, if the policy is a shield whose guarantee rules nothing out on some instance."""
    if not sample.uncovered:
        return []
    count = sample.alg.shape[1]
    where = (
        "these requests"
        if sample.uncovered == count
        else f"{sample.uncovered:,} of {count:,} instances"
    )
    measure = f"the cost of {sample.relative.reference}" if sample.relative else "OPT"
    return [
        f"The guarantee of {policy.name} says nothing on {where}: its ratio times {measure}, plus "
        "its constant, exceeds the most that any policy can pay there."
    ]


def _mean_of_repeats(totals: np.ndarray) -> np.ndarray:
    """Where all repeats agree, this is their very value, with no rounding."""
    return totals[0] + (totals - totals[0]).mean(axis=0)


def _maker(game: Game, adversary: Adversary | None) -> str:
    if adversary:
        return f"{adversary.name} ({'adaptive' if adversary.adaptive else 'oblivious'} adversary)"
    if game.spec.parameters.get("trace"):
        return "trace"
    requests = {**default_parameters(type(game)), **game.spec.parameters}.get("requests")
    name = requests.get("name") if isinstance(requests, Mapping) else requests
    if name is None or isinstance(name, str):
        return f"{name or 'default'} source"
    return "given requests"
