"""Finds the Markov chain of an adversary that states none, by asking it in every situation.

A *situation* is the adversary's memory and all that its observation shows, apart from the time. The
adversary is asked in each situation at each time at which it can meet that one. If it never ends a
sequence and never minds the time, its chain goes on for ever. Otherwise the chain ends with the
duel.
"""

import itertools
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from ....envs.core.costs import Exact
from ....envs.core.duel import LAGS, oblivious_views
from ....envs.core.request_chain import END, AnyChain, RequestChain, Step
from ....errors import CannotProve
from ....policies.adapters.adversaries import ObjectAdversary
from ....policies.adversary import Adversary, steps_of
from ....policies.lottery import quantise
from ....policies.policy import checked_weights
from ....policies.state.purity import Surroundings
from ....policies.state.saved_state import SavedState
from ....policies.validation import is_built_in
from ...budget import Budget

# Microseconds for one question to a network, a user's function, and a user's object.
NETWORK_WORK, FUNCTION_WORK, OBJECT_WORK = 25, 70, 400
QUESTION_BYTES, QUESTIONS_AT_ONCE = 300, 4096
REPEATED_QUESTIONS = 500  # To catch coins from a generator that the code makes afresh.


class Situation(NamedTuple):
    memory: Hashable
    by_recency: tuple[int, ...]  # The requests that have been made, the latest first.
    recent: tuple[int, ...]  # The last few requests, the latest first.

    def after(self, request: int, memory: Hashable) -> "Situation":
        others = (each for each in self.by_recency if each != request)
        return Situation(memory, (request, *others), (request, *self.recent[:-1]))


class Answer(NamedTuple):
    weights: tuple[Exact, ...]  # Of each move.
    memory: Hashable  # After the move.


def probed_chain(adversary: Adversary, horizon: int | None, budget: Budget) -> AnyChain:
    code = adversary.users_code or (() if is_built_in(type(adversary)) else (adversary,))
    as_given, surroundings = SavedState(code), Surroundings(code)
    try:
        prober = _Prober(adversary, budget)
        prober.ask_everywhere(min(horizon or adversary.game.length, adversary.game.length))
        if code and (not prober.answers_alike_again() or surroundings.changed()):
            raise CannotProve(
                "the adversary flips coins or keeps memory of its own; have it return "
                "probabilities, and keep its memory in an object with act()"
            )
    finally:
        as_given.restore()
    return prober.chain(horizon)


class _Prober:
    def __init__(self, adversary: Adversary, budget: Budget) -> None:
        self._adversary, self._game, self._budget = adversary, adversary.game, budget
        self._rule = adversary.definition() if isinstance(adversary, ObjectAdversary) else None
        memory = self._rule.first_memory() if self._rule else None
        self._start = Situation(memory, (), (-1,) * LAGS)
        self._answers: list[dict[Situation, Answer]] = []  # By time.
        self._known_steps: dict[tuple[Situation, Answer, bool], list[Step]] = {}
        by_code = FUNCTION_WORK if adversary.users_code else NETWORK_WORK
        self._work = (OBJECT_WORK if self._rule else by_code) * (1 + adversary.end / 20)

    def ask_everywhere(self, length: int) -> None:
        situations, asked = [self._start], 0
        for time in range(length):
            answers: dict[Situation, Answer] = {}
            for first in range(0, len(situations), QUESTIONS_AT_ONCE):
                some = situations[first : first + QUESTIONS_AT_ONCE]
                asked += len(some)
                work = self._work * len(some)
                self._budget.spend("questions to the adversary", asked, QUESTION_BYTES, work)
                answers.update(zip(some, self._ask(some, time), strict=True))
            self._answers.append(answers)
            steps = (step for each in situations for step in self._steps(time, each))
            situations = list(dict.fromkeys(step.target for step in steps if step.request != END))

    def answers_alike_again(self) -> bool:
        """Whether the first questions, asked over and over, get the answers that they got."""
        times, asked = itertools.cycle(range(len(self._answers))), 0
        while asked < REPEATED_QUESTIONS:
            time = next(times)
            # In the same batch as before, since a network's rounding may depend on the batch.
            known = dict(itertools.islice(self._answers[time].items(), QUESTIONS_AT_ONCE))
            self._budget.charge(self._work * len(known))
            if known and self._ask(list(known), time) != list(known.values()):
                return False
            asked += len(known)
        return True

    def _ask(self, situations: Sequence[Situation], time: int) -> list[Answer]:
        last_made = np.tile(-np.arange(self._game.alphabet), (len(situations), 1))
        for row, situation in zip(last_made, situations, strict=True):
            row[list(situation.by_recency)] = np.arange(len(situation.by_recency), 0, -1)
        recent = np.array([each.recent for each in situations])
        views = oblivious_views(last_made, recent, np.full(len(recent), time / self._game.length))
        if self._rule:
            pairs = zip(situations, views, strict=True)
            return [Answer(*self._rule.answer(each.memory, view)) for each, view in pairs]
        weights = checked_weights(self._adversary.probabilities(views), "The moves' probabilities")
        return [Answer(tuple(row), None) for row in quantise(weights).tolist()]

    def _steps(self, time: int, situation: Situation) -> list[Step]:
        answer = self._answers[time][situation]
        key = (situation, answer, time >= self._game.shortest)
        if key not in self._known_steps:
            self._known_steps[key] = steps_of(
                self._game,
                time,
                dict(enumerate(answer.weights)),
                lambda request: situation.after(request, answer.memory),
            )
        return self._known_steps[key]

    def chain(self, horizon: int | None) -> AnyChain:
        timeless = self._timeless_steps() if horizon is None else None
        if timeless:
            return RequestChain(timeless.__getitem__, self._start)

        def steps(state: tuple[int, Situation]) -> list[Step]:
            time, situation = state
            if time == len(self._answers):
                return [Step(1, END)]
            own = self._steps(time, situation)
            return [step._replace(target=(time + 1, step.target)) for step in own]

        return RequestChain(steps, (0, self._start))

    def _timeless_steps(self) -> dict[Hashable, list[Step]] | None:
        """Each situation's steps, if the time never bears on them and they never end."""
        answers: dict[Hashable, Answer] = {}
        steps: dict[Hashable, list[Step]] = {}
        for time, by_situation in enumerate(self._answers):
            for situation, answer in by_situation.items():
                if answers.setdefault(situation, answer) != answer or answer.weights[-1]:
                    return None
                steps.setdefault(situation, self._steps(time, situation))
        is_closed = all(step.target in steps for own in steps.values() for step in own)
        return steps if is_closed else None
