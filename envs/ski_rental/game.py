"""Ski rental, and the rent-or-buy game that it shares with the elevator."""

import copy
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from ... import traces
from ...display.formatting import counted
from ...errors import CannotProve, InputError, one_of, whole_number
from ...traces.options import FilePath, also_needing
from ..core.costs import CostScale, Exact, cost
from ..core.game import Info
from ..core.generators import Called, Recorded, RequestGenerator
from ..core.requests import MAX_LENGTH, RequestBatch, check_count, is_sequence
from ..core.rules import ObservationLayout
from ..core.stopping import StoppingGame
from . import render
from .generators import GENERATORS
from .predictions import (
    ANY,
    Fixed,
    FromColumn,
    Predicted,
    PredictedCall,
    Predictor,
    carrying,
    column_of,
    notes_on,
    predicted_once,
    predictor_for,
)
from .rules import (
    FIELDS,
    FIELDS_WITH_PREDICTION,
    LOG_SCALE,
    MAX_BREAK_EVEN,
    OBSERVATIONS,
    RULES,
    Constants,
    State,
    cost_of_never_stopping,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class RentOrBuy(StoppingGame):
    """Pay `rent` a step, and `ride` instead on the last one, or stop by paying `buy`."""

    rules = RULES
    sources = GENERATORS
    observation_size = len(FIELDS)
    endless = True
    continue_name: ClassVar[str]

    def _set_up(
        self, buy: float, rent: float, ride: float, length: int | None, requests: Any
    ) -> None:
        self.cost_scale = scale = CostScale.of([buy, rent, ride])
        # In units, as are all the exact values below.
        self.prices = price, rate, fare = scale.units(buy), scale.units(rent), scale.units(ride)
        # The shortest instance on which stopping at once is optimal.
        self.break_even = max(1, math.ceil(Fraction(price - fare) / rate) + 1)
        if self.break_even > MAX_BREAK_EVEN:
            raise InputError(
                f"These prices break even after more than {MAX_BREAK_EVEN:,} steps, the limit."
            )
        self.lengths = range(1, self.break_even + 1)
        self.constants = Constants(buy, rent, ride, patience=2 * self.break_even)
        self.length = whole_number(
            "length", 2 * self.break_even if length is None else length, 1, MAX_LENGTH
        )
        self.source = self.source_for(requests)

    @classmethod
    def observation_layout(cls) -> ObservationLayout:
        return ObservationLayout(shared=FIELDS)

    def generator_numbers(self) -> dict[str, Any]:
        return {**super().generator_numbers(), "prices": self.prices, "break_even": self.break_even}

    def new_state(self, rows: int, capacity: int) -> State:
        return State(np.zeros(rows, np.int64), np.zeros(rows, bool), np.zeros(rows, np.int64))

    def validate_requests(self, requests: Any) -> np.ndarray:
        check_count(requests, self.step_name)
        if not is_sequence(requests) or len(requests) == 0:
            raise InputError(
                f"requests needs an entry for each {self.step_name}, not {requests!r:.60}."
            )
        return np.zeros(len(requests), np.int32)

    def optimum(self, instances: RequestBatch) -> tuple[np.ndarray, bool]:
        buy, rent, ride, *_ = self.constants
        return np.minimum((instances.lengths - 1) * rent + ride, buy), True

    def cost_of_stopping(self, step: float, length: int) -> float:
        """ALG for a policy that stops at this step if it gets there, summed as the rules do."""
        if step < length:
            return step * self.constants.rent + self.constants.buy
        return cost_of_never_stopping(self.constants, length)

    @classmethod
    def steps_of(cls, durations: np.ndarray) -> np.ndarray:
        """A day that is begun is paid for."""
        return np.ceil(durations)

    @classmethod
    def read(
        cls, paths: Sequence[FilePath], column: Any, format: str | None, given: dict[str, Any]
    ) -> tuple[dict[str, Any], list[str]]:
        durations, notes = read_durations(paths, column, format)
        steps = cls.steps_of(durations)
        notes += notes_on_zeros(steps)
        if (steps - cls.steps_of(np.ones(1)) != durations - 1).any():
            notes.append(f"Durations were rounded up to whole {cls.step_name}s.")
        return {**given, "requests": Recorded(RequestBatch.blank(steps))}, notes

    def exposed(self, state: State) -> np.ndarray:
        return state.bought[:, None].astype(np.float32)

    def normalise(self, state: State) -> None:
        np.minimum(state.rented, self.constants.patience, out=state.rented)

    def stop_value(self, step: int, symbol: int) -> Exact:
        buy, rent, _ = self.prices
        return step * rent + buy

    def end_value(self, length: int) -> Exact:
        _, rent, ride = self.prices
        return (length - 1) * rent + ride

    def optimum_of(self, length: int) -> Exact:
        return min(self.prices[0], self.end_value(length))

    def text(self, history: list[Info]) -> str:
        return render.text(history, self.step_name, self.continue_name, self.stop_name)

    def draw(self, axes: "Axes", history: list[Info]) -> None:
        render.draw(
            axes, history, self.constants.buy, self.break_even, self.step_name, self.stop_name
        )


def read_durations(
    paths: Sequence[FilePath], column: Any, format: str | None
) -> tuple[np.ndarray, list[str]]:
    if format is not None:
        raise InputError("A column of durations takes no format.")
    files = [traces.read_numbers(path, column=column) for path in paths]
    for path, file in zip(paths, files, strict=True):
        wrong = (file.values < 0) | (file.values > MAX_LENGTH)
        if wrong.any():
            raise InputError(
                f"{path}: duration number {np.argmax(wrong) + 1} is {file.values[wrong][0]:g}, "
                f"but it must be from 0 to {MAX_LENGTH:,}."
            )
    return np.concatenate([file.values for file in files]), [file.summary for file in files]


def notes_on_zeros(durations: np.ndarray) -> list[str]:
    """A note on the trips of no length, which a game leaves out. Some trip must remain."""
    zeros = int(np.count_nonzero(durations == 0))
    if zeros == len(durations):
        raise InputError("No duration is above 0.")
    return [f"Left out {counted(zeros, 'duration')} of 0, which cost nothing."] if zeros else []


class SkiRental(RentOrBuy):
    """Rent skis by the day or buy them, not knowing how long the trip will last.

    Action: 0 rents, 1 buys and ends the episode. Observation: the days rented so far, as a share
    of twice the break-even day, capped at 1. The trip's last day also ends the episode. With
    `predictions`, the observation and the info also have the predicted length, capped alike. The
    observation "price" adds the price, and "no-clock" shows nothing.
    """

    name = "ski-rental"
    cost_parameters = ("buy", "rent")
    viewing = ("observation",)
    observations = tuple(OBSERVATIONS)
    step_name, continue_name, stop_name = "day", "rent", "buy"
    predictor: Predictor | None = None

    def __init__(
        self,
        buy: float = 10,
        rent: float = 1,
        length: int | None = None,
        requests: Any = "uniform",
        predictions: Any = None,
        observation: str = "default",
    ) -> None:
        buy, rent = cost("buy", buy), cost("rent", rent)
        self._set_up(buy, rent, rent, length, requests)
        self.observation_size = self.observation_layout(predictions, observation).size(0)
        self.constants = self.constants._replace(detail=self.observations.index(observation))
        if observation == "price":
            self.log_scale = LOG_SCALE
        if predictions is not None:
            self.predicted_lengths = range(1, self.constants.patience + 1)
            self.visible = ("prediction",)
            predictor = predictor_for(predictions, self.predicted_lengths[-1])
            self._predict_by(predictor)
            self.source = self._with_predictions(self.source, predictor)
            self.notes = notes_on(predictor, self.source)

    def _predict_by(self, predictor: Predictor) -> None:
        self.predictor = predictor
        if isinstance(predictor, Fixed):
            self.constants = self.constants._replace(prediction=predictor.days)

    def _with_predictions(self, source: RequestGenerator, predictor: Predictor) -> RequestGenerator:
        if isinstance(source, Recorded):
            if source.instances.requests.any():  # A trace's own column, or a part of a trace.
                return source
            return Recorded(predicted_once(source.instances.lengths, predictor))
        if isinstance(predictor, FromColumn):
            raise predictor.needs_trace()
        if isinstance(source, Called):
            without_prediction = super().validate_requests
            return PredictedCall(
                source.function, without_prediction, source.wants_generator, predictor
            )
        return Predicted(source, predictor)

    def predicting(self, length: int) -> Self:
        game = copy.copy(self)
        game._predict_by(Fixed(length))
        return game

    def identity(self) -> dict[str, Any]:
        """The worst case is over every prediction, so it does not matter who predicts."""
        prices = {"buy": self.constants.buy, "rent": self.constants.rent}
        return {**prices, "predictions": ANY} if self.predictor else prices

    @classmethod
    def observation_layout(
        cls, predictions: Any = None, observation: str = "default"
    ) -> ObservationLayout:
        fields = OBSERVATIONS[one_of("observation", observation, OBSERVATIONS)]
        if predictions is None:
            return ObservationLayout(shared=fields)
        if observation != "default":
            raise InputError(f'The observation "{observation}" takes no predictions.')
        return ObservationLayout(shared=FIELDS_WITH_PREDICTION)

    def source_for(self, requests: Any) -> RequestGenerator:
        """A trace's requests may be predictions, which the alphabet does not bound."""
        return requests if isinstance(requests, Recorded) else super().source_for(requests)

    def validate_requests(self, requests: Any) -> np.ndarray:
        days = super().validate_requests(requests)
        if self.predictor:
            days[:] = predicted_once(np.array([len(days)]), self.predictor).requests.item()
        return days

    @classmethod
    def read(
        cls, paths: Sequence[FilePath], column: Any, format: str | None, given: dict[str, Any]
    ) -> tuple[dict[str, Any], list[str]]:
        predicted = column_of(given.get("predictions"))
        with_predictions = [also_needing(path, predicted) for path in paths]
        arguments, notes = super().read(with_predictions, column, format, given)
        trips = arguments["requests"].instances
        lengths = trips.lengths
        if predicted is not None:
            with_lengths = [also_needing(path, column) for path in paths]
            durations, summaries = read_durations(with_lengths, predicted, format)
            if len(durations) != len(lengths):
                raise InputError(
                    f"The trace has {len(lengths):,} trips, but {len(durations):,} predictions."
                )
            trips = carrying(lengths, cls.steps_of(durations))
            notes += [f"Predictions: {summary}" for summary in summaries]
        trips = trips.take(lengths > 0)  # Only now, so that each prediction stays with its trip.
        return {**arguments, "requests": Recorded(trips)}, notes

    @property
    def obstacle_to_duels(self) -> str | None:  # pyright: ignore[reportIncompatibleVariableOverride]
        if self.predictor is None or isinstance(self.predictor, Fixed):
            return None
        return "An adversary's trip has no length to predict, so give predictions a number of days."

    def normalise(self, state: State) -> None:
        if self.predictor and not isinstance(self.predictor, Fixed):
            raise CannotProve("the predictions must be taken one at a time")
        super().normalise(state)
