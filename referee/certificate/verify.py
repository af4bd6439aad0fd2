"""Verifies a ratiogym certificate of format 2:  python -I -S verify.py FILE

It exits 0 if the file's claim holds, and otherwise 1 with the reason. It needs only the standard
library, computes in exact arithmetic, and trusts nothing in the file: the rules of each problem are
stated here, and all else is evidence that must pass a check.

The setting. Requests arrive one by one. An *algorithm* stands in a *place*, such as the set of
cached pages, and serves each request by a move that has a cost. ALG is its total. OPT is the least
total of any moves, chosen with the whole sequence known. Its *ratio* is the least c >= 1 with

    E[ALG] <= c * E[OPT] + constant

against every adversary. An *oblivious* adversary fixes the sequence in advance. An *adaptive* one
sees the algorithm's state before it makes each request or ends the sequence; OPT is then that of
the sequence which came about.

The claim is that  lower <= ratio <= upper.  If the `subject` is "policy", the ratio is that of the
file's *machine*, an algorithm with finitely many states. If it is "game", the ratio is the best of
all algorithms', against an oblivious adversary. Three conventions apply.

- With a `horizon`, only sequences up to that length count. Then the constant must be 0, and so it
  must in the *stopping* problems, such as ski rental, where the adversary chooses only the length.
  Otherwise the constant may be any number, and the ratio is one of the *long run*.
- Paging can give the optimum a smaller cache. In the long run, c may then be as low as 0.
- Where the aim is to maximise, each reward is written as a negative cost. The inequality then says
  that ALG earns at least c times what OPT does, so the ratio is the *greatest* such c <= 1.

A bound is *proved* if no adversary does worse to the algorithm, and *forced* if some adversary does
as badly. For costs, the upper bound is the proved one; when maximising, the lower bound is.

The file is a JSON object. It says "configuration" for a place. Its keys are:

    scope      `subject`, `adversary`, `horizon`, and `problem` with its `parameters`. A `table` of
               costs takes the place of those two: the claim is then about that table alone.
    claim      `lower`, `upper`, and the proved side's `constant`; null claims nothing. `unbounded`
               claims an infinite ratio, `exact` that the bounds meet, and `fraction` where they
               meet. `label` may repeat "exact" or "unbounded".
    evidence   `machine`, read by `Machine`; `distances` and `symmetries`, read by `Table`; and:

    key          check             shows         for
    proof        `by_potentials`   proved side   the long run
    strategy     `Walk`            forced side   sequences of any length
    (none)       `by_induction`    both sides    a machine, where the constant is 0
    sequence     `by_induction`    forced side   the same, on that sequence's prefixes alone
    cost_to_go   `checked_tail`    both sides    the same, in a stopping problem with no last length
    lengths      `by_lengths`      forced side   the game of a stopping problem
    episodes     `by_episodes`     forced side   the game of any other problem, with a horizon

The parts: 1, reading numbers; 2, the problems; 3, the optimum; 4, machines; 5, the checks; 6, the
claim; 7, the budget. A call to a method of `Budget` only counts work, or passes on a size that is
within its limit. It can stop the verifier, but cannot make it accept, so a reader of the
mathematics may skip it. A missing key or a wrong type raises an exception, which also means "not
verified".
"""

from __future__ import annotations

import json
import math
import re
import sys
from collections import defaultdict
from fractions import Fraction
from functools import cache
from itertools import accumulate, combinations, pairwise, permutations, product
from time import process_time
from typing import Any, Callable, Iterable, Mapping, NamedTuple, Sequence, TypeVar, cast  # noqa: UP035

Json = Any  # A value from the file, which has not been checked yet.
Number = int | Fraction
Extended = Number | float  # The only float is infinity.
Place = tuple[int, ...]
Moves = dict[Place, Number]  # Each place in which a request can end, with the cost.
Renaming = Callable[[Place], Place]

# ==================================================================================================
# 1. Reading numbers


class Rejected(Exception):
    """The certificate does not prove its claim. The message says where it fails."""


class Unproved(Rejected):
    """The claim may be true, but this verifier lacks the evidence or the rules to show it."""


def require(condition: object, reason: str) -> None:
    if not condition:
        raise Rejected(reason)


def number(value: Json) -> Number:
    """A whole number, a float at its exact value, or a fraction such as "1/10"."""
    is_fraction = type(value) is str and re.fullmatch(r"-?\d+(/\d+)?", value)
    if not is_fraction and type(value) not in (int, float):
        raise Rejected(f"{value!r:.40} is no number")
    exact = Fraction(value)
    return exact.numerator if exact.denominator == 1 else exact


def whole(value: Json, least: int, most: float = math.inf) -> int:
    if type(value) is not int or not least <= value <= most:
        raise Rejected(f"{value!r:.40} is out of range")
    return value


def truth(value: Json) -> bool:
    require(value in (True, False), f"{value!r:.40} is neither true nor false")
    return bool(value)


def unique(pairs: Sequence[tuple[Json, Json]]) -> dict[Json, Json]:
    require(len(dict(pairs)) == len(pairs), "a key or a state is listed twice")
    return dict(pairs)


def mean(pairs: Sequence[tuple[Number, int]]) -> Fraction:
    """The weighted mean of pairs of a value and a weight."""
    total = sum(value * weight for value, weight in pairs)
    return Fraction(total, sum(weight for _, weight in pairs))


# ==================================================================================================
# 2. The problems


class Problem:
    """The rules of an online problem. There is a subclass for each family.

    Every family gives a *distance* between places, which has this property. Let a follower stand
    at a, and a leader at b. Whatever the request, and whichever move to b' the leader then makes,
    the follower has a move to some a' with

        follower's cost + distance(a', b') <= leader's cost + distance(a, b).          (following)

    Distances are never negative, and 0 from a place to itself. Summed over a sequence, the follower
    pays at most distance(a, b) more than the leader, and it needs no knowledge of the future. So
    a player may pretend to *jump* from a to b, and be charged the distance: a real player who
    follows the pretended one pays no more in all. Several jumps need no triangle inequality. Each
    begins a new leader, whom the previous leader follows, and the extra costs add up along that
    chain. An infinite distance, the default between different places, has the property trivially
    and allows no jump.
    """

    parameter_names: tuple[str, ...]  # The parameters that the rules read. Others are not verified.
    maximise = False
    requests: int  # They are numbered from 0.
    start: Place
    offline_start: Place
    trivial_ratio = 1  # What is forced without any evidence.

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self.moves = cache(self._moves)
        self.distance = cache(self._distance)

    def place(self, entries: Json, like: Place) -> Place:
        """A place from the file. `like` is the start of the player who stands there."""
        raise NotImplementedError

    def _moves(self, at: Place, symbol: int) -> Moves:
        """The algorithm's legal moves when it is shown a symbol."""
        raise NotImplementedError

    def offline_moves(self, at: Place, request: int) -> Moves:
        return self.moves(at, request)

    def symbols(self, request: int, time: int) -> list[tuple[int, int]]:
        """What the algorithm may be shown, with weights.

        It is the request itself, except in the secretary problem, which alone reads the time.
        """
        return [(request, 1)]

    def _distance(self, at: Place, to: Place) -> Extended:
        return 0 if at == to else math.inf

    def machine_cost(self, at: Place, symbol: int, to: Place, for_game: bool) -> Extended:
        """What a machine is charged for a move; infinite if the move is illegal.

        `for_game` says that the machine only serves to show that some algorithm is this good.
        """
        return self.moves(at, symbol).get(to, math.inf)

    def symmetry(self, names: Sequence[int]) -> Renaming:
        """How places change once each request r is called `names[r]`, which must keep all costs."""
        raise Rejected("this problem's requests cannot be renamed")

    def after_repeats(self, at: Place, points: Place) -> Moves:
        """The algorithm's options if these requests are repeated until they cost it nothing."""
        raise Rejected("these points cannot be forced")

    def cost_terms(self) -> Iterable[Number]:
        """Numbers of which every cost is a sum. They only set the precision of one check."""
        return ()


class Stopping(Problem):
    """A problem in which the adversary chooses only the length. Its one request is "go on"."""

    requests = 1
    start = offline_start = (0,)
    places: tuple[Place, Place, Place] = ((0,), (1,), (2,))
    lengths: range  # The lengths among which the adversary chooses.
    endless: bool  # Whether it may also choose any greater length.

    def place(self, entries: Json, like: Place) -> Place:
        require(len(entries) == 1, "a configuration has the wrong size")
        return (whole(entries[0], 0, 2),)


class Renting(Stopping):
    """Pay `rent` for each step but the last, which costs `ride`; or stop by paying `buy`.

    A player cannot know which step is the last. So the first step is charged the ride, and each
    later one a rent; a player who stops gets the ride back, and pays the previous step's rent.
    """

    NOT_BEGUN, GOING_ON, STOPPED = Stopping.places
    endless = True

    def __init__(self, buy: Number, rent: Number, ride: Number, budget: Budget) -> None:
        super().__init__(budget)
        # The second condition keeps the cost of stopping from being negative.
        require(min(buy, rent, ride) > 0 and ride <= buy + rent, "the prices are out of range")
        self.buy, self.rent, self.ride = buy, rent, ride
        # From this length on, stopping at once is optimal, so OPT no longer changes.
        break_even = 1 + max(0, math.ceil(Fraction(buy - ride, rent)))
        self.lengths = range(1, break_even + 1)

    def _moves(self, at: Place, symbol: int) -> Moves:
        if at == self.NOT_BEGUN:
            return {self.GOING_ON: self.ride, self.STOPPED: self.buy}
        if at == self.GOING_ON:
            return {self.GOING_ON: self.rent, self.STOPPED: self.buy + self.rent - self.ride}
        return {self.STOPPED: 0}

    def cost_terms(self) -> Iterable[Number]:
        return self.buy, self.rent, self.ride


class SkiRental(Renting):
    """Rent skis for each day, or buy them."""

    parameter_names = ("buy", "rent")

    def __init__(self, given: Json, evidence: Json, budget: Budget) -> None:
        rent = number(given["rent"])
        super().__init__(number(given["buy"]), rent, rent, budget)


class Elevator(Renting):
    """Wait for the elevator at 1 a step and then ride it, or take the stairs."""

    parameter_names = ("stairs", "ride")

    def __init__(self, given: Json, evidence: Json, budget: Budget) -> None:
        super().__init__(number(given["stairs"]), 1, number(given["ride"]), budget)


class Secretary(Stopping):
    """Candidates come in a uniformly random order. Hiring the best of them all earns 1.

    The algorithm is shown whether a candidate is a record, the best so far. Candidate t + 1 is one
    with probability 1/(t + 1), independently of the others. Hiring a record earns 1 at once, which
    is paid back if a better one comes; hiring any other candidate is a loss for good. The optimum
    always hires the best. There are n candidates, or with `hidden_count` any number up to n.
    """

    parameter_names = ("n", "hidden_count")
    LOOKING, HOLDING_THE_BEST, LOST = Stopping.places
    ORDINARY, RECORD = 0, 1
    maximise = True
    endless = False

    def __init__(self, given: Json, evidence: Json, budget: Budget) -> None:
        super().__init__(budget)
        count = whole(given["n"], 1)
        self.lengths = range(1 if truth(given["hidden_count"]) else count, count + 1)

    def symbols(self, request: int, time: int) -> list[tuple[int, int]]:
        return [(self.ORDINARY, time), (self.RECORD, 1)]

    def _moves(self, at: Place, symbol: int) -> Moves:
        if at == self.LOOKING and symbol == self.RECORD:
            return {self.LOOKING: 0, self.HOLDING_THE_BEST: -1}
        if at == self.LOOKING:
            return {self.LOOKING: 0, self.LOST: 0}
        if at == self.HOLDING_THE_BEST and symbol == self.RECORD:
            return {self.LOST: 1}
        return {at: 0}

    def offline_moves(self, at: Place, request: int) -> Moves:
        return {self.HOLDING_THE_BEST: -1 if at == self.LOOKING else 0}


class Covering(Problem):
    """Caches and servers. A place lists, in order, the request that each slot covers.

    A covered request is free. Any other must take over one slot, at the cost `loading`. Where
    `is_metric`, those costs obey the triangle inequality, and the distance is the least cost of
    turning one place into the other. Each subclass says why that has the following property.

    These moves are *lazy*: they change no more than the request needs. Any other move is a lazy
    move and a jump, so laziness costs neither the best algorithm nor the optimum anything.
    """

    EMPTY = -1  # In a cache, a slot that holds no page.
    least_entry: int
    is_metric: bool

    def loading(self, old: int, new: int) -> Number:
        """The cost of putting request `new` into a slot that holds `old`."""
        raise NotImplementedError

    def place(self, entries: Json, like: Place) -> Place:
        require(len(entries) == len(like), "a configuration has the wrong size")
        return tuple(sorted(whole(each, self.least_entry, self.requests - 1) for each in entries))

    def _moves(self, at: Place, symbol: int) -> Moves:
        self.budget.slots(len(at))
        if symbol in at:
            return {at: 0}
        slots = [0] if at[0] == self.EMPTY else range(len(at))  # An empty slot is filled first.
        return {
            tuple(sorted((*at[:slot], symbol, *at[slot + 1 :]))): self.loading(at[slot], symbol)
            for slot in slots
        }

    def machine_cost(self, at: Place, symbol: int, to: Place, for_game: bool) -> Extended:
        """A machine may move more than it must, at the full price, if it covers the request."""
        cost = self.moves(at, symbol).get(to)
        if cost is None:
            return self.distance(at, to) if self.is_metric and symbol in to else math.inf
        return cost

    def symmetry(self, names: Sequence[int]) -> Renaming:
        self.budget.symmetry(self.requests**2)
        require(sorted(names) == list(range(self.requests)), "a renaming is no permutation")
        for a, b in product(range(self.requests), repeat=2):
            same = self.loading(a, b) == self.loading(names[a], names[b])
            require(same, "a renaming changes a cost")
        return lambda place: self.renamed(place, names)

    def renamed(self, place: Place, names: Sequence[int]) -> Place:
        return tuple(sorted(entry if entry == self.EMPTY else names[entry] for entry in place))

    def after_repeats(self, at: Place, points: Place) -> Moves:
        """The algorithm ends with a slot on each point, and the others where they were.

        Why nothing else need be considered. The points are requested in turn, for a fixed and large
        number of rounds. Only they can enter a slot, so an algorithm that comes to cover them all
        ends in one of these places, and pays at least the distance to it. One that never does pays
        some least amount in each round, since the points are at positive distances. Distances are
        bounded, so with enough rounds that is dearer than to cover the points and then jump to
        wherever it would have ended. By the following property, refusing gains nothing later.
        """
        apart = all(a != b and self.loading(a, b) > 0 for a, b in combinations(points, 2))
        can_force = self.is_metric and apart and self.EMPTY not in points
        require(can_force and len(points) <= len(at), "these points cannot be forced")
        # One slot on each point stays. Any other, even a second on a point, may be given up.
        others = [entry for j, entry in enumerate(at) if entry not in points or entry in at[:j]]
        spare = len(at) - len(points)
        self.budget.places(math.comb(len(others), spare))
        ends = (tuple(sorted((*points, *kept))) for kept in combinations(others, spare))
        return {to: cast(Number, self.distance(at, to)) for to in ends}


class Paging(Covering):
    """A cache of k slots, against an optimum with `opt_k`. Loading a page costs its weight.

    A cache starts empty, or if `warm` with the pages from 0 up.

    The distance from a to b is the weight of the pages that b has and a lacks. Following: the
    leader's move adds at most its own cost to that, after which the leader holds the request. If
    the follower holds it too, it stays. Otherwise it loads the page, which takes the cost off the
    distance. It has a slot that is empty or of no use to the leader, since the sizes are equal.
    """

    parameter_names = ("k", "pages", "warm", "opt_k")
    least_entry = Covering.EMPTY
    is_metric = True

    def __init__(self, given: Json, evidence: Json, budget: Budget) -> None:
        super().__init__(budget)
        self.requests = budget.size(given["pages"])
        self.weights = self.weights_of(given)
        size = budget.size(given["k"])
        offline_size = whole(given["opt_k"], size if self.maximise else 1, size)
        first = tuple(range(size)) if truth(given["warm"]) else (self.EMPTY,) * size
        self.start = self.place(first, first)
        self.offline_start = self.start[:offline_size]
        if offline_size < min(size, self.requests):  # The algorithm may then beat the optimum.
            self.trivial_ratio = 0

    def weights_of(self, given: Json) -> list[Number]:
        return [1] * self.requests

    def loading(self, old: int, new: int) -> Number:
        return self.weights[new]

    def _distance(self, at: Place, to: Place) -> Extended:
        self.budget.distance(len(at))
        if not self.is_metric:
            return super()._distance(at, to)
        return sum(self.weights[page] for page in to if page != self.EMPTY and page not in at)

    def cost_terms(self) -> Iterable[Number]:
        return self.weights


class WeightedPaging(Paging):
    """Paging in which each page has its own weight."""

    parameter_names = (*Paging.parameter_names, "weights")

    def weights_of(self, given: Json) -> list[Number]:
        weights = [number(each) for each in given["weights"]]
        require(len(weights) == self.requests and min(weights) > 0, "it has bad weights")
        return weights


class PessimalPaging(Paging):
    """Paging in which each miss earns 1. A page is evicted only on a miss."""

    maximise = True
    is_metric = False

    def weights_of(self, given: Json) -> list[Number]:
        return [-1] * self.requests


class KServer(Covering):
    """k servers on the points of a metric. Moving a server costs the distance that it goes.

    The distance between places is their cheapest matching. Following: the leader's move adds at
    most its own cost to that, after which it has a server on the request. If the follower has one
    there too, it stays. Otherwise it sends the server that is matched with the leader's, which
    takes the cost off the matching.

    Rounding can break the triangle inequality. With such a matrix there are no jumps, and the claim
    is about the game in which both players are lazy.
    """

    parameter_names = ("k", "metric", "start")
    least_entry = 0

    def __init__(self, given: Json, evidence: Json, budget: Budget) -> None:
        super().__init__(budget)
        self.metric = metric = metric_of(given["metric"], budget)
        self.requests = len(metric)
        require(len(given["start"]) == whole(given["k"], 1), "a configuration has the wrong size")
        self.start = self.offline_start = self.place(given["start"], given["start"])
        budget.triangles(len(metric))
        triangles = product(range(len(metric)), repeat=3)
        self.is_metric = all(metric[a][c] <= metric[a][b] + metric[b][c] for a, b, c in triangles)

    def loading(self, old: int, new: int) -> Number:
        return self.metric[old][new]

    def _distance(self, at: Place, to: Place) -> Extended:
        """The cheapest matching, found by trying each end for the first server."""
        self.budget.distance(len(at))
        if at == to or not self.is_metric:
            return super()._distance(at, to)
        return min(
            self.metric[at[0]][end] + self.distance(at[1:], to[:j] + to[j + 1 :])
            for j, end in enumerate(to)
        )

    def cost_terms(self) -> Iterable[Number]:
        return (distance for row in self.metric for distance in row)


def metric_of(rows: Json, budget: Budget) -> list[list[Number]]:
    """A square matrix that is symmetric, not negative, and 0 on its diagonal."""
    count = budget.size(len(rows))
    require(all(len(row) == count for row in rows), "it has no metric")
    metric = [[number(each) for each in row] for row in rows]
    for a, b in product(range(count), repeat=2):
        require(metric[a][b] == metric[b][a] >= metric[a][a] == 0, "it has no metric")
    return metric


class Table(Problem):
    """A task system. Its places are numbered, and a table gives each move's cost.

    The file may give `distances` and `symmetries` as evidence. Both are tested against the table:
    the distances for the following property, move by move, and each symmetry when it is used.
    """

    parameter_names = ("costs", "start")

    def __init__(self, given: Json, evidence: Json, budget: Budget) -> None:
        super().__init__(budget)
        # By place and request, the cost of ending in each place; None if that is illegal.
        self.costs = self.costs_of(given)
        count = budget.size(len(self.costs))
        self.requests = budget.size(len(self.costs[0]))
        for by_request in self.costs:
            is_full = len(by_request) == self.requests and {*map(len, by_request)} == {count}
            require(is_full, "the table's rows differ in length")
        require(all(cost >= 0 for cost in self.cost_terms()), "a cost is negative")
        self.places = [(index,) for index in range(count)]
        self.start = self.offline_start = self.place([self.start_of(given)], ())

        symmetries = evidence.get("symmetries") or ()
        self._images = {tuple(names): images for names, images in symmetries}
        self._distances = evidence.get("distances")
        self.with_jumps = cache(self._with_jumps)
        if self._distances is not None:
            self._check_following()

    def costs_of(self, given: Json) -> list[list[list[Number | None]]]:
        return [[optional_numbers(row) for row in rows] for rows in given["costs"]]

    def start_of(self, given: Json) -> Json:
        return given["start"]

    def place(self, entries: Json, like: Place) -> Place:
        require(len(entries) == 1, "a configuration has the wrong size")
        return (whole(entries[0], 0, len(self.costs) - 1),)

    def _moves(self, at: Place, symbol: int) -> Moves:
        costs = self.costs[at[0]][whole(symbol, 0)]
        return {to: cost for to, cost in zip(self.places, costs, strict=True) if cost is not None}

    def _distance(self, at: Place, to: Place) -> Extended:
        if at == to or self._distances is None:
            return super()._distance(at, to)
        given = self._distances[at[0]][to[0]]
        require(given is None or number(given) >= 0, "a distance is negative")
        return math.inf if given is None else number(given)

    def _with_jumps(self, at: Place, request: int, to: Place) -> Extended:
        """The least cost of serving a request from `at`, and then jumping once to `to`."""
        moves = self.moves(at, request)
        self.budget.options(len(moves))
        ways = (cost + self.distance(via, to) for via, cost in moves.items())
        return min(ways, default=math.inf)

    def _check_following(self) -> None:
        """Where the follower stands with the leader, it copies the move; the rest is tested."""
        for follower, leader in permutations(self.places, 2):
            head_start = self.distance(follower, leader)
            for request in range(self.requests if head_start < math.inf else 0):
                moves = self.moves(leader, request)
                self.budget.options(len(moves))
                for to, cost in moves.items():
                    keeps_up = self.with_jumps(follower, request, to) <= cost + head_start
                    require(keeps_up, "a distance is too small")

    def machine_cost(self, at: Place, symbol: int, to: Place, for_game: bool) -> Extended:
        """Only for the game's value may a machine jump: then any real follower will do."""
        if for_game:
            return self.with_jumps(at, symbol, to)
        return super().machine_cost(at, symbol, to, for_game)

    def symmetry(self, names: Sequence[int]) -> Renaming:
        images = self._images[tuple(names)]
        count = len(self.places)
        self.budget.symmetry(count * self.requests * count)
        require(sorted(names) == list(range(self.requests)), "a renaming is no permutation")
        require(sorted(images) == list(range(count)), "a renaming is no permutation")
        for at, request, to in product(range(count), range(self.requests), range(count)):
            same = self.costs[at][request][to] == self.costs[images[at]][names[request]][images[to]]
            require(same, "a renaming changes a cost")
        return lambda place: (images[place[0]],)

    def cost_terms(self) -> Iterable[Number]:
        return (cost for rows in self.costs for row in rows for cost in row if cost is not None)


def optional_numbers(values: Json) -> list[Number | None]:
    return [None if value is None else number(value) for value in values]


class ListUpdate(Table):
    """A list of items. Place n is their n-th order, as a dictionary would sort the orders.

    A request costs the item's position, from 1 in full cost and from 0 in partial cost. Each pair
    that the move then reverses costs 1, unless it is the requested item that passes forward.
    """

    parameter_names = ("items", "cost")

    def costs_of(self, given: Json) -> list[list[list[Number | None]]]:
        items = range(whole(given["items"], 1, 5))
        front = {"full": 1, "partial": 0}[given["cost"]]

        def cost(old: tuple[int, ...], request: int, new: tuple[int, ...]) -> int:
            swaps = sum(
                behind != request and new.index(behind) < new.index(ahead)
                for ahead, behind in combinations(old, 2)
            )
            return front + old.index(request) + swaps

        orders = list(permutations(items))
        return [
            [[cost(old, request, new) for new in orders] for request in items] for old in orders
        ]

    def start_of(self, given: Json) -> Json:
        return 0


class MetricalTaskSystem(Table):
    """Move between the points of a metric, and pay the task's cost at the point that is reached."""

    parameter_names = ("metric", "tasks", "start")

    def costs_of(self, given: Json) -> list[list[list[Number | None]]]:
        metric = metric_of(given["metric"], self.budget)
        tasks = [optional_numbers(task) for task in given["tasks"]]
        self.budget.table(len(metric) ** 2 * len(tasks))

        def costs(distances: list[Number], task: list[Number | None]) -> list[Number | None]:
            pairs = zip(distances, task, strict=True)
            return [None if cost is None else distance + cost for distance, cost in pairs]

        return [[costs(distances, task) for task in tasks] for distances in metric]


PROBLEMS = {
    "ski-rental": SkiRental,
    "elevator": Elevator,
    "secretary": Secretary,
    "paging": Paging,
    "weighted-paging": WeightedPaging,
    "pessimal-paging": PessimalPaging,
    "k-server": KServer,
    "task-system": Table,
    "list-update": ListUpdate,
    "metrical-task-system": MetricalTaskSystem,
}


class Instance(NamedTuple):
    """The problem that a claim is about, with the parameters that its rules read."""

    problem: str
    parameters: dict[str, Json]


def instance_of(document: Json) -> Instance:
    """A file with a `table` is about that table, whatever name and parameters it gives."""
    if document.get("table") is not None:
        name, given = "task-system", document["table"]
    else:
        name, given = document["problem"], document["parameters"]
    if name not in PROBLEMS:
        raise Unproved(f"this verifier has no rules for {name!r:.40}")
    return Instance(name, {key: given[key] for key in PROBLEMS[name].parameter_names})


def problem_of(document: Json, budget: Budget | None = None) -> Problem:
    instance = instance_of(document)
    return PROBLEMS[instance.problem](instance.parameters, document, budget or Budget())


# ==================================================================================================
# 3. The optimum


class OfflineSolution(NamedTuple):
    """An offline solution that stands in a place, and what it has paid beyond the optimum."""

    place: Place
    extra: Number


# A work function, given by its support: the offline solutions that no other makes needless.
Work = tuple[OfflineSolution, ...]
Standing = TypeVar("Standing", Place, Work)  # Where a player stands: the algorithm, or the optimum.


class Optimum:
    """Follows OPT request by request, by dynamic programming over the places.

    A solution is dropped if a kept one could jump to its place at no loss. By the following
    property, the kept one then does at least as well on every future. So the least total is exactly
    OPT of the requests so far, and the rises add up to OPT.

    `by_recency` renames the pages after each request, so that the latest is called 0, the one
    before it 1, and so on. The renaming depends on the requests alone, so sequences in the new
    names and in the old correspond one to one. All pages must weigh the same, so no cost changes.
    """

    def __init__(self, problem: Problem, by_recency: bool) -> None:
        self.problem = problem
        self.start: Work = (OfflineSolution(problem.offline_start, 0),)
        self.advance = cache(self._advance)
        self._paging = None
        if by_recency:
            if not isinstance(problem, Paging):
                raise Rejected("only pages can be named by recency")
            require(len(set(problem.weights)) == 1, "a renaming changes a cost")
            self._paging = problem

    def work(self, pairs: Json) -> Work:
        """A work function from the file."""
        like = self.problem.offline_start
        return tuple(
            OfflineSolution(self.problem.place(at, like), number(extra)) for at, extra in pairs
        )

    def _advance(self, work: Work, request: int) -> tuple[Number, Work]:
        """What a request adds to OPT, and the work function after it."""
        problem = self.problem
        whole(request, 0, problem.requests - 1)
        totals: Moves = {}
        for at, extra in work:
            moves = problem.offline_moves(at, request)
            problem.budget.options(len(moves))
            for to, cost in moves.items():
                if to not in totals or extra + cost < totals[to]:
                    totals[to] = extra + cost
        kept: Moves = {}
        for to in sorted(totals, key=lambda place: (totals[place], place)):
            problem.budget.comparisons(len(kept))
            if all(total + problem.distance(at, to) > totals[to] for at, total in kept.items()):
                kept[to] = totals[to]
        rise = min(kept.values())
        after = (
            OfflineSolution(self.new_name(to, request), total - rise) for to, total in kept.items()
        )
        return rise, tuple(sorted(after))

    def rises(self, work: Work, request: int) -> dict[Work, Number]:
        """`advance` in the form of `Problem.moves`: the optimum has just one option."""
        rise, after = self.advance(work, request)
        return {after: rise}

    def new_name(self, place: Place, request: int) -> Place:
        """A place as it is called after the request."""
        if self._paging is None:
            return place
        names = [*range(1, request + 1), 0, *range(request + 1, self.problem.requests)]
        return self._paging.renamed(place, names)

    def old_name(self, place: Place, request: int) -> Place:
        """The reverse of `new_name`."""
        if self._paging is None:
            return place
        names = [request, *range(request), *range(request + 1, self.problem.requests)]
        return self._paging.renamed(place, names)


# ==================================================================================================
# 4. Machines

# A distribution over a machine's states: pairs of a state and a whole weight, in proportion.
Belief = tuple[tuple[int, int], ...]
Split = list[tuple[Belief, int]]  # Beliefs, each with a whole share.

EXACT, REVEALING = 0, 1  # The two special grids of `split`.


class Machine:
    """An online algorithm with finitely many states, each of which stands in a place.

    On each symbol, a state moves to a random state. The file gives no costs: each move is priced
    here by the problem's rules. A state may lack moves, as beyond a horizon; a check that needs
    them then fails.

    Attributes:
        start: The distribution of the first state.
        total: What the weights of each distribution add up to.
        moves: By state and symbol, the distribution of the next state.
        costs: By state and symbol, the expected cost.
    """

    def __init__(self, problem: Problem, stored: Json, for_game: bool = False) -> None:
        self.problem = problem
        self.by_recency = truth(stored["by_recency"])
        self.optimum = Optimum(problem, self.by_recency)
        self.total = whole(stored["total"], 1)
        self.places = [problem.place(each, problem.start) for each in stored["configurations"]]
        self.start = self._distribution(stored["start"])
        first_places = {self.places[state] for state, _ in self.start}
        require(first_places == {problem.start}, "it starts elsewhere")

        self.moves: dict[tuple[int, int], Belief] = {}
        self.costs: dict[tuple[int, int], Fraction] = {}
        for state, row in enumerate(stored["moves"]):
            for symbol, pairs in enumerate(row or ()):
                problem.budget.machine_moves(len(pairs))
                successors = self._distribution(pairs)
                costs = [(self._cost(state, symbol, to, for_game), w) for to, w in successors]
                self.moves[state, symbol] = successors
                self.costs[state, symbol] = mean(costs)
        self.deterministic = all(len(each) == 1 for each in [self.start, *self.moves.values()])

    def _distribution(self, pairs: Json) -> Belief:
        last = len(self.places) - 1
        belief = [(whole(state, 0, last), whole(weight, 1)) for state, weight in pairs]
        require(
            sum(weight for _, weight in belief) == self.total, "probabilities do not add up to 1"
        )
        return tuple(unique(belief).items())

    def _cost(self, state: int, symbol: int, successor: int, for_game: bool) -> Number:
        to = self.optimum.old_name(self.places[successor], symbol)
        cost = self.problem.machine_cost(self.places[state], symbol, to, for_game)
        if isinstance(cost, float):
            raise Rejected(f"state {state} makes an illegal move on request {symbol}")
        return cost

    def step(self, belief: Belief, request: int, time: int, grid: int) -> tuple[Fraction, Split]:
        """The expected cost of a request, and the belief after it, split on a grid."""
        costs = []
        after: dict[int, int] = defaultdict(int)
        for symbol, odds in self.problem.symbols(request, time):
            for state, weight in belief if odds else ():
                costs.append((self.costs[state, symbol], weight * odds))
                for successor, share in self.moves[state, symbol]:
                    after[successor] += weight * odds * share
        self.problem.budget.belief(len(belief) + len(after), belief[0][1])
        return mean(costs), split(after, grid, self.problem.budget)


def split(weights: Mapping[int, int], grid: int, budget: Budget) -> Split:
    """Beliefs whose mean is exactly the given distribution.

    The EXACT grid keeps the distribution as it is. On any other, each belief's weights add up to
    `grid`. So the REVEALING grid gives single states, each with its own probability, just as an
    adaptive adversary sees them.

    Why the mean is kept: scale the cumulative weights to end at `grid`, add one uniform number
    from [0, 1) to them all, and round down. That keeps each one's mean, and so each difference's.
    Times the sum of the weights, the added amount is whole, and the result changes at `cuts`.
    """
    states = sorted(weights)
    if grid == EXACT:
        common = math.gcd(*weights.values())
        return [(tuple((state, weights[state] // common) for state in states), 1)]
    total = sum(weights.values())
    sums = [0, *accumulate(weights[state] * grid for state in states)]
    cuts = sorted({total, *(-each % total for each in sums)})
    budget.corners(len(cuts) - 1, len(states))
    beliefs = []
    for added, until in pairwise(cuts):
        counts = [(b + added) // total - (a + added) // total for a, b in pairwise(sums)]
        belief = tuple(pair for pair in zip(states, counts, strict=True) if pair[1])
        beliefs.append((belief, until - added))
    return beliefs


# ==================================================================================================
# 5. The checks


class Guarantee(NamedTuple):
    """E[ALG] <= ratio * E[OPT] + constant against every adversary."""

    ratio: Fraction
    constant: Number


def by_potentials(machine: Machine, proof: Json, adaptive: bool) -> Guarantee:
    """Proves a ratio for the long run.

    The evidence is a *potential*, never negative, for each of some positions. A position is a
    belief together with an offline state. The check is that from each, on every request,

        ALG's expected cost + E[next potential] <= ratio * the offline cost + potential,

    and that the first position and every next one have a potential too: one that has none fails
    its look-up. The file lists `offline_states`, then `nodes`, each a belief with the index of an
    offline state, and the nodes' `potentials`. The ratio is its `factor`, and beliefs are split on
    its `grid`.

    Why that is sound. Fix a sequence. Start from the machine's first belief, and after each request
    draw the next belief from its split. Splitting keeps the mean, and costs and moves are linear in
    the belief. So the beliefs' costs add up, in expectation, to E[ALG]. Add up the inequalities.
    The potentials cancel, but for the first, which is the constant, and the last, which is not
    negative.

    The offline state is of one of two kinds. A work function's costs add up to OPT. An "own
    solution" is a single place, and the inequality must hold for each of its moves; so it holds
    along the moves that are optimal for the fixed sequence.

    An adaptive adversary fixes no sequence. It gains nothing against a machine without coins. For
    any other, the beliefs must be the very states that it sees, and the offline state must be a
    work function, since an own solution's best moves would depend on coins still to be flipped.
    """
    problem, optimum, budget = machine.problem, machine.optimum, machine.problem.budget
    grid = whole(proof["grid"], 0)
    by_work = {"work function": True, "own solution": False}[proof["offline"]]
    sees_all = machine.deterministic or (grid == REVEALING and by_work)
    require(sees_all or not adaptive, "the potentials are for an oblivious adversary")

    ratio = Fraction(number(proof["factor"]))
    scale = Fraction(whole(proof["unit"], 1))  # The file's potentials are the true ones times this.
    if problem.maximise:
        # The file has  OPT's reward <= factor * ALG's reward + potential.  Divide by the factor.
        require(ratio >= 1, "the ratio is impossible")
        scale *= ratio
        ratio = 1 / ratio
    else:
        require(ratio >= problem.trivial_ratio, "the ratio is impossible")

    offline = [optimum.work(each if by_work else [[each, 0]]) for each in proof["offline_states"]]
    index_of = {work: index for index, work in enumerate(offline)}
    potentials: dict[Belief, dict[int, int]] = defaultdict(dict)  # Then by offline state's index.
    for (pairs, index), potential in zip(proof["nodes"], proof["potentials"], strict=True):
        belief = tuple((state, whole(weight, 1)) for state, weight in pairs)
        potentials[belief][whole(index, 0)] = whole(potential, 0)

    @cache
    def offline_options(index: int, request: int) -> list[tuple[Number, int]]:
        """Each offline cost of the request, with the index of the next offline state."""
        if by_work:
            rise, work = optimum.advance(offline[index], request)
            return [(rise, index_of[work])]
        moves = problem.offline_moves(offline[index][0].place, request)
        return [
            (cost, index_of[(OfflineSolution(optimum.new_name(to, request), 0),)])
            for to, cost in moves.items()
        ]

    for (belief, by_index), request in product(potentials.items(), range(problem.requests)):
        alg, beliefs = machine.step(belief, request, 0, grid)
        later = [(potentials.get(each, {}), share) for each, share in beliefs]
        shares = sum(share for _, share in beliefs)
        # Both sides are taken times `scale * shares`. The potential's change is then whole, so the
        # room for it may be rounded down.
        room: dict[Number, int] = {}
        for index, potential in by_index.items():
            options = offline_options(index, request)
            budget.inequalities(len(options), len(later))
            for opt, after in options:
                if opt not in room:
                    room[opt] = math.floor((ratio * opt - alg) * scale * shares)
                change = sum([share * there[after] for there, share in later]) - potential * shares
                require(change <= room[opt], "the potential rises too far on some request")

    first = index_of[optimum.start]
    beliefs = split(dict(machine.start), grid, budget)
    return Guarantee(ratio, mean([(potentials[each][first], w) for each, w in beliefs]) / scale)


class Totals(NamedTuple):
    """E[ALG] and E[OPT] over some stretch of play."""

    alg: Number
    opt: Number


class Position(NamedTuple):
    """All that an adversary knows which bears on the future."""

    belief: Belief
    work: Work


class Turn(NamedTuple):
    """One request: what it costs, and the next positions with their shares."""

    costs: Totals
    after: list[tuple[Position, int]]


def by_induction(
    machine: Machine,
    lengths: range,
    adaptive: bool,
    only: Sequence[int] | None = None,
    tail: Sequence[Number] | None = None,
) -> Extended:
    """Works out the worst E[ALG]/E[OPT] on sequences of these lengths. It is proved and forced.

    With `only`, the adversary may play just the prefixes of that sequence, so the result is only
    forced. With `tail`, a sequence of the greatest length goes on for ever, at no cost to OPT, and
    each state then pays its entry of `tail`; ever longer sequences force that ratio in the limit.

    Why that is sound. Every position that can be reached is listed, time by time. An oblivious
    adversary knows the exact belief, and an adaptive one the state. For a trial ratio c, backward
    induction finds the play with the greatest E[ALG] - c * E[OPT]. If that is at most 0, no play
    has a ratio worse than c. Otherwise the play's own ratio is worse than c, and is the next trial.
    There are finitely many plays, so this ends. The first trial is 1, which no ratio betters by
    definition, and each later one is forced by the play that gave it.
    """
    problem, budget = machine.problem, machine.problem.budget
    grid = REVEALING if adaptive else EXACT

    def turn(at: Position, request: int, time: int) -> Turn:
        opt, work = machine.optimum.advance(at.work, request)
        alg, beliefs = machine.step(at.belief, request, time, grid)
        budget.positions(len(beliefs))
        return Turn(Totals(alg, opt), [(Position(each, work), share) for each, share in beliefs])

    first_beliefs = split(dict(machine.start), grid, budget)
    first = [(Position(belief, machine.optimum.start), share) for belief, share in first_beliefs]
    positions = {position for position, _ in first}
    turns_by_time: list[dict[Position, list[Turn]]] = []
    for time in range(lengths[-1]):
        requests = [only[time]] if only else range(problem.requests)
        turns = {at: [turn(at, request, time) for request in requests] for at in positions}
        turns_by_time.append(turns)
        positions = {to for options in turns.values() for each in options for to, _ in each.after}

    def with_future(turn: Turn, future: dict[Position, Totals]) -> Totals:
        alg = mean([(future[to].alg, share) for to, share in turn.after])
        opt = mean([(future[to].opt, share) for to, share in turn.after])
        budget.totals(len(turn.after), alg)
        return Totals(turn.costs.alg + alg, turn.costs.opt + opt)

    def worst_play(ratio: Fraction) -> Totals:
        """The totals of the play with the greatest E[ALG] - ratio * E[OPT]."""
        future = {
            at: Totals(mean([(tail[state], w) for state, w in at.belief]) if tail else 0, 0)
            for at in positions
        }
        for time in reversed(range(lengths[-1])):
            ending = [Totals(0, 0)] if time in lengths else []
            future = {
                at: max(
                    [with_future(each, future) for each in turns] + ending,
                    key=lambda totals: totals.alg - ratio * totals.opt,
                )
                for at, turns in turns_by_time[time].items()
            }
        return with_future(Turn(Totals(0, 0), first), future)

    ratio = Fraction(1)
    while True:
        worst = worst_play(ratio)
        if worst.alg <= ratio * worst.opt:
            return ratio
        if worst.opt == 0:
            return math.inf
        ratio = Fraction(worst.alg, worst.opt)


def checked_tail(machine: Machine, given: Json) -> list[Number]:
    """What each state of a renting machine goes on to pay if the sequence never ends.

    Why the file's values are right if they solve their equations: a state that goes on pays a
    positive rent. If some states could never stop, their equations would have no finite solution.
    So the machine stops with probability 1, and then the solution is unique. No cost is negative,
    so the endless sequence is the worst of all those beyond the break-even length. A machine that
    may never stop has no such values; a `Walk` shows that its ratio is unbounded.
    """
    tail = [number(each) for each in given]
    for state, at in enumerate(machine.places):
        machine.problem.budget.machine_moves(2)
        later = mean([(tail[successor], w) for successor, w in machine.moves[state, 0]])
        expected = 0 if at == Renting.STOPPED else machine.costs[state, 0] + later
        require(tail[state] == expected, "the cost of the endless sequence is wrong")
    return tail


def forced_by(problem: Problem, least_alg: Number, most_opt: Number) -> Extended:
    """The ratio that an adversary forces, given bounds on what ALG and OPT pay against it.

    Where the bounds show nothing, the trivial ratio holds by definition.
    """
    if problem.maximise:  # ALG earns at most -least_alg, and OPT at least -most_opt.
        quotient = Fraction(least_alg, most_opt) if most_opt < 0 else problem.trivial_ratio
        return min(quotient, 1)  # No algorithm earns more than OPT.
    if most_opt > 0:
        return Fraction(least_alg, most_opt)
    # OPT pays nothing, so no ratio covers an ALG that does.
    return math.inf if least_alg > 0 else problem.trivial_ratio


class Values(NamedTuple):
    """A state's *gain*, the amount for each edge in the long run, and its *bias*. See `Walk`."""

    alg_gain: Number
    alg_bias: Number
    saving_gain: Number
    saving_bias: Number


class Edge(NamedTuple):
    """One step of the adversary's walk."""

    weight: int  # Edges are drawn in proportion to their weights.
    word: list[int]  # The requests to make.
    repeated: list[int] | None  # Points to request over and over after those. See `after_repeats`.
    names: list[int] | None  # A symmetry by which everything is then renamed.
    target: int  # The next node.


State = int | Place  # The algorithm's, between two edges: a machine's state, or else a place.
Step = int | Place  # One request, or all the repeated points of an edge.
SPARE_BITS = 1024  # Of a walk's precision.


class Walk:
    """Forces a ratio for the long run, on a machine or, without one, on every algorithm.

    The evidence is an adversary that walks at random on *nodes*, from node 0. Each node has one
    *case*, with the edges to draw from, so that the walk ignores the algorithm. Only an adaptive
    adversary may have several, each for some of the machine's states. In the file, a node has its
    `optimum` and its `cases`; a case has its `edges`, and rows of a state and its `Values`.

    OPT is bounded by *prices*. Each node lists offline solutions, each of which has paid at most
    the prices so far plus its `extra`. That is true at node 0, and an edge's price is worked out
    to keep it true. So OPT is at most the sum of the prices, plus a constant. Minus the price is
    called the *saving*, so that both sides are amounts to be bounded from below.

    Each node gives each state a gain g and a bias h, for ALG's cost and for the saving. The check
    is that, over the next edge and whatever the algorithm does on it,

        g <= E[next g]    and    g + h + slack <= E[the edge's amount + next h],

    where the slack, which may be negative, is the greatest that holds everywhere.

    Why that is sound. By the first inequality, E[g] never falls below its first value. Add up the
    second over T edges: the biases cancel but for two, which are bounded. So the expected amount
    is at least T * (first g + slack), less a constant. That bounds E[ALG] from below and E[OPT]
    from above. As T grows, any better ratio than their quotient fails, whatever its constant.
    An oblivious adversary needs no coins for that: what fails on average fails on some sequence.

    Without a machine, the algorithm takes its best legal moves, and is even told the edge and its
    whole word in advance. Its memory and its coins cannot help, since the walk ignores them and
    the inequalities hold from every place that it can reach. That is Yao's principle.

    A symmetry changes no cost, so after a renaming the adversary simply plays on in the new names.
    """

    def __init__(
        self, problem: Problem, machine: Machine | None, nodes: Json, adaptive: bool
    ) -> None:
        self.problem, self.machine, self.nodes = problem, machine, nodes
        self.budget = problem.budget
        self.optimum = machine.optimum if machine else Optimum(problem, by_recency=False)
        self.works = [self.optimum.work(node["optimum"]) for node in nodes]
        require(self.works[0] == self.optimum.start, "the optimum starts elsewhere")
        self.values: list[dict[State, Values]] = []
        for node in nodes:
            may_watch = adaptive and machine is not None
            require(len(node["cases"]) == 1 or may_watch, "it watches the algorithm")
            rows = (row for case in node["cases"] for row in case["values"])
            self.values.append({self._state(row[0]): Values(*map(number, row[1:])) for row in rows})
        self.total = machine.total if machine else 1
        self.unit = self._precision()
        self.options = cache(self._options)
        self.symmetry = cache(problem.symmetry)

    def forced_ratio(self) -> Extended:
        alg_slack = saving_slack = math.inf
        for node, stored in enumerate(self.nodes):
            for case in stored["cases"]:
                states = [self._state(row[0]) for row in case["values"]]
                for state, then in self._after_an_edge(node, states, case["edges"]).items():
                    now = self.values[node][state]
                    gains_hold = (
                        now.alg_gain <= then.alg_gain and now.saving_gain <= then.saving_gain
                    )
                    require(gains_hold, "the strategy's gain falls")
                    alg_slack = min(alg_slack, then.alg_bias - now.alg_gain - now.alg_bias)
                    room = then.saving_bias - now.saving_gain - now.saving_bias
                    saving_slack = min(saving_slack, room)

        start = self.machine.start if self.machine else [(self.problem.start, 1)]
        first = [(self.values[0][state], weight) for state, weight in start]
        least_alg = mean([(values.alg_gain, w) for values, w in first]) + alg_slack
        most_opt = -mean([(values.saving_gain, w) for values, w in first]) - saving_slack
        return forced_by(self.problem, Fraction(least_alg), Fraction(most_opt))

    def _state(self, given: Json) -> State:
        return whole(given, 0) if self.machine else self.problem.place(given, self.problem.start)

    def _after_an_edge(self, node: int, states: list[State], edges: Json) -> dict[State, Values]:
        """Lower bounds on the right sides of the inequalities, as means over a node's edges."""
        outcomes = []
        for edge in (Edge(*each) for each in edges):
            whole(edge.target, 0)
            require(
                not (self.machine and (edge.repeated or edge.names)),
                "a machine cannot be forced or renamed",
            )
            if edge.repeated:  # Refuse unfit points before the price relies on them.
                self.problem.after_repeats(self.problem.start, tuple(edge.repeated))
            renaming = self.symmetry(tuple(edge.names)) if edge.names else lambda place: place
            price = self._price(node, edge, renaming) * self.unit
            least = self._backed_up(states, edge, renaming)
            outcomes.append((least, price, whole(edge.weight, 1)))

        def expected(state: State) -> Values:
            paid = [
                (least[state]._replace(saving_bias=least[state].saving_bias - price), weight)
                for least, price, weight in outcomes
            ]
            fields = range(len(Values._fields))
            return Values(*(mean([(each[j], w) for each, w in paid]) / self.unit for j in fields))

        return {state: expected(state) for state in states}

    def _price(self, node: int, edge: Edge, renaming: Renaming) -> Number:
        """Enough for the node's offline solutions to serve the word and become the target's.

        They jump to the target's places before any points are repeated. All those places cover the
        points, so the repeats cost nothing there. What the real follower pays meanwhile is part of
        the jump's distance.
        """
        price, work = 0, self.works[node]
        for request in edge.word:
            rise, work = self.optimum.advance(work, request)
            price += rise
        ends = self.works[edge.target]
        for point in edge.repeated or ():
            name = edge.names[whole(point, 0)] if edge.names else point
            require(all(name in end.place for end in ends), "OPT leaves a point")
        self.budget.arrivals(len(ends) * len(work))
        arrived = [OfflineSolution(renaming(place), extra) for place, extra in work]
        shortfall = max(
            min(extra + self.problem.distance(place, end.place) for place, extra in arrived)
            - end.extra
            for end in ends
        )
        if isinstance(shortfall, float):
            raise Rejected("the optimum cannot reach a node's places")
        return price + shortfall

    def _backed_up(
        self, states: list[State], edge: Edge, renaming: Renaming
    ) -> dict[State, Values]:
        """From each state, the least that each value can be after the edge, in counts of 1/unit.

        ALG's costs on the edge are added to its bias. Each of the four values is minimised on its
        own, and all rounding is downwards, so each result is at most the true one.
        """
        steps: list[Step] = [whole(request, 0) for request in edge.word]
        if edge.repeated:
            steps.append(self.problem.place(edge.repeated, tuple(edge.repeated)))
        self.budget.edge(len(states), self.unit)
        reached = [set(states)]
        for step in steps:
            options = [after for state in reached[-1] for _, after in self.options(state, step)]
            self.budget.sums(sum(map(len, options)), self.unit)
            reached.append({state for after in options for state, _ in after})

        later = {}
        for state in reached.pop():
            values = self.values[edge.target][state if isinstance(state, int) else renaming(state)]
            later[state] = Values(*(math.floor(each * self.unit) for each in values))
        for step in reversed(steps):
            later = {state: self._least(state, step, later) for state in reached.pop()}
        return later

    def _least(self, state: State, step: Step, later: dict[State, Values]) -> Values:
        """Each value at its least over the state's options, one step before `later`."""
        outcomes = []
        for cost, after in self.options(state, step):
            scaled = [[weight * each for each in later[to]] for to, weight in after]
            means = Values(*[sum(column) // self.total for column in zip(*scaled, strict=True)])
            outcomes.append(means._replace(alg_bias=means.alg_bias + cost))
        return Values(*map(min, zip(*outcomes, strict=True)))

    def _options(self, state: State, step: Step) -> list[tuple[int, Sequence[tuple[State, int]]]]:
        """The algorithm's choices: a cost in counts of 1/unit, and the next states with weights."""
        if isinstance(state, int):
            assert self.machine and isinstance(step, int)
            cost = self.machine.costs[state, step]
            return [(math.floor(cost * self.unit), self.machine.moves[state, step])]
        if isinstance(step, int):
            moves = self.problem.moves(state, step)
        else:
            moves = self.problem.after_repeats(state, step)
        return [(math.floor(cost * self.unit), [(to, 1)]) for to, cost in moves.items()]

    def _precision(self) -> int:
        """A common denominator in which short words need no rounding. Any other is sound too."""
        values = (each for node in self.values for row in node.values() for each in row)
        unit = 1
        for denominator in {each.denominator for each in (*self.problem.cost_terms(), *values)}:
            unit = math.lcm(unit, denominator)
            self.budget.spend(unit.bit_length())
        # Each request divides by the machine's total once.
        return unit * self.total ** (1 + SPARE_BITS // self.total.bit_length())


def by_lengths(problem: Stopping, given: Json, horizon: int | None) -> Fraction:
    """Forces a ratio on every algorithm for a stopping problem.

    The evidence is a weight for each length from 1. The adversary draws the length in proportion.

    Why that is sound. An algorithm with ratio c has E[ALG] <= c * OPT on each length, and so on
    the mixture too. Backward induction finds the least E[ALG] of any algorithm on the mixture: all
    that it learns of the length is that the sequence still lasts, and the symbols are independent
    of the past, so its place and the time are all that it can use. So c is no better than the
    quotient of that least E[ALG] and E[OPT].
    """
    weights = [number(each) for each in given]
    optimum = Optimum(problem, by_recency=False)
    work, rises = optimum.start, []
    for length, weight in enumerate(weights, 1):
        is_allowed = (problem.endless or length in problem.lengths) and length <= (
            horizon or length
        )
        require(weight == 0 or (weight > 0 and is_allowed), "a length's weight is wrong")
        rise, work = optimum.advance(work, 0)
        rises.append(rise)

    # Each cost counts with the weight of the lengths that last until then.
    least = dict.fromkeys(problem.places, Fraction(0))
    lasting = opt = 0
    for time in reversed(range(len(weights))):
        lasting += weights[time]
        opt += lasting * rises[time]
        problem.budget.lengths(least[problem.start])
        later, least = least, {}
        for at in problem.places:
            by_symbol = [
                (min(lasting * x + later[to] for to, x in problem.moves(at, symbol).items()), odds)
                for symbol, odds in problem.symbols(0, time)
            ]
            least[at] = mean(by_symbol)
    return least[problem.start] / opt


# By node, the requests that an adversary may make: a probability, the request, and the next node.
# With the remaining probability, it ends the sequence.
Chain = Sequence[Sequence[tuple[Fraction, int, int]]]
LONGEST_EXACT_BITS, ROUNDED_BITS = 2048, 256  # Of the denominator of a total.


def by_episodes(problem: Problem, given: Json, horizon: int) -> Extended:
    """Forces a ratio on every algorithm, on sequences of up to `horizon` requests.

    The evidence is an adversary that walks at random on nodes, from node 0. Each node lists its
    edges: a weight, a request, and the next node. A request of null ends the sequence, and so does
    the horizon.

    Why that is sound. An algorithm with ratio c has E[ALG] <= c * OPT on each sequence, and so on
    the walk's mixture of them too. The walk ignores the algorithm. So even if the algorithm is told
    the node, all that it can use is the node, its place and the time, and `least_totals` finds its
    least E[ALG]. The same induction finds E[OPT], with a work function in place of the place. The
    first is rounded down and the second up, so c is no better than their quotient.
    """
    chain = chain_of(problem, given)
    optimum = Optimum(problem, by_recency=False)
    alg = least_totals(problem, chain, horizon, problem.start, problem.moves, math.floor)
    opt = least_totals(problem, chain, horizon, optimum.start, optimum.rises, math.ceil)
    return forced_by(problem, alg[0][0, problem.start], opt[0][0, optimum.start])


def chain_of(problem: Problem, given: Json) -> Chain:
    chain = []
    for edges in given:
        problem.budget.machine_moves(len(edges))
        total = sum(whole(weight, 1) for weight, _, _ in edges)
        chain.append(
            [
                (Fraction(weight, total), whole(request, 0, problem.requests - 1), whole(target, 0))
                for weight, request, target in edges
                if request is not None
            ]
        )
    return chain


def least_totals(
    problem: Problem,
    chain: Chain,
    horizon: int,
    start: Standing,
    options: Callable[[Standing, int], Mapping[Standing, Number]],
    rounded: Callable[[Fraction], int],
) -> list[dict[tuple[int, Standing], Number]]:
    """By time, node and standing, the least that a player expects to pay from there on.

    `options` gives the standings in which a request can end, with their costs. A total whose
    fraction grows too long is `rounded` to a multiple of a tiny unit.
    """
    reached = [{(0, start)}]
    while reached[-1] and len(reached) <= horizon:
        problem.budget.positions(len(reached[-1]))
        reached.append(
            {
                (target, to)
                for node, at in reached[-1]
                for _, request, target in chain[node]
                for to in options(at, request)
            }
        )

    totals: list[dict[tuple[int, Standing], Number]] = [dict.fromkeys(reached.pop(), 0)]
    while reached:
        later, now = totals[-1], {}
        for node, at in reached.pop():
            total = Fraction(0)
            for probability, request, target in chain[node]:
                ends = options(at, request)
                problem.budget.totals(1 + len(ends) // 4, total)
                total += probability * min(cost + later[target, to] for to, cost in ends.items())
            if total.denominator.bit_length() > LONGEST_EXACT_BITS:
                total = Fraction(rounded(total * 2**ROUNDED_BITS), 2**ROUNDED_BITS)
            now[node, at] = total
        totals.append(now)
    return totals[::-1]


# ==================================================================================================
# 6. The claim


class Bounds(NamedTuple):
    """What the evidence shows. None is a side for which there is none."""

    forced: Extended | None
    proved: Extended | None
    constant: Number  # The additive constant that goes with the proved side.


def bounds(document: Json) -> Bounds:
    """Runs the checks that the file's scope allows and its evidence asks for."""
    problem = problem_of(document)
    adaptive = {"oblivious": False, "adaptive": True}[document["adversary"]]
    for_game = {"policy": False, "game": True}[document["subject"]]
    horizon = None if document["horizon"] is None else whole(document["horizon"], 1)
    if for_game:
        require(not adaptive, "a game's value is for an oblivious adversary")
    machine = Machine(problem, document["machine"], for_game) if document["machine"] else None

    # First, the machine's own ratio. No reward is negative, so when maximising 0 needs no proof.
    forced, proved, constant = None, 0 if problem.maximise else None, 0
    is_long_run = horizon is None and not isinstance(problem, Stopping)
    require(is_long_run or not document["constant"], "the constant must be 0")
    if machine and is_long_run and document["proof"]:
        proved, constant = by_potentials(machine, document["proof"], adaptive)
    elif machine and not is_long_run and not document["strategy"]:
        # A file with a strategy is one of a machine that never stops, and has no other evidence.
        forced, is_worst = on_finite_sequences(machine, horizon, adaptive, document)
        proved = forced if is_worst else proved

    # The best algorithm is at least as good as the machine, but may escape what that is forced to.
    if for_game:
        forced = None
        if isinstance(problem, Stopping):
            forced = by_lengths(problem, document["lengths"], horizon)
        elif horizon and document.get("episodes"):
            forced = by_episodes(problem, document["episodes"], horizon)
            forced = forced if problem.maximise else max(1, forced)  # By the ratio's definition.
    # A walk needs sequences of any length. What it forces in the long run, it forces all the more
    # where the constant must be 0.
    is_endless = horizon is None and (problem.endless if isinstance(problem, Stopping) else True)
    if document["strategy"] and is_endless:
        require(machine or for_game, "it has no machine")
        walk = Walk(problem, None if for_game else machine, document["strategy"], adaptive)
        forced = walk.forced_ratio()
    return Bounds(forced, proved, constant)


def on_finite_sequences(
    machine: Machine, horizon: int | None, adaptive: bool, document: Json
) -> tuple[Extended | None, bool]:
    """A forced ratio where the constant is 0, and whether every sequence was covered."""
    problem, only = machine.problem, document["sequence"]
    shortest, longest = 1, horizon or math.inf
    if isinstance(problem, Stopping) and not problem.endless:
        shortest, longest = problem.lengths[0], min(longest, problem.lengths[-1])
    covers_all, tail = not only, None
    if only:
        longest = min(longest, len(only))
    elif longest == math.inf:  # Renting: list the lengths up to the break-even, and then the tail.
        assert isinstance(problem, Renting)
        longest, covers_all = problem.lengths[-1], bool(document["cost_to_go"])
        tail = checked_tail(machine, document["cost_to_go"]) if covers_all else None
    lengths = range(shortest, int(longest) + 1)
    if not lengths:
        return None, False
    return by_induction(machine, lengths, adaptive, only, tail), covers_all


def verify(document: Json, found: Bounds | None = None) -> str:
    """What has been verified, and on a second line its scope. Raises `Rejected` unless that is all
    of the claim. `found` saves the work of `bounds` for a caller who has just done it.
    """
    known = (document["kind"], document["format"]) == ("ratiogym certificate", 2)
    require(known, "it is no ratiogym certificate of format 2")
    found = found or bounds(document)
    instance = instance_of(document)
    if PROBLEMS[instance.problem].maximise:
        lower, upper, proved_side = found.proved, found.forced, "lower"
    else:
        lower, upper, proved_side = found.forced, found.proved, "upper"

    held = verified_bounds(document, lower, upper)
    if document["constant"] is not None:
        enough = found.proved is not None and number(document["constant"]) >= found.constant
        require(enough, "the constant is too small")
        if document[proved_side] is not None:
            held.append(f"the constant {document['constant']}")
    if document["exact"] or document["label"] == "exact":
        # The bounds that were found must be equal. The two that are claimed are floats, which may
        # lie on either side of that value, within two units of their last place.
        gap = number(document["upper"]) - number(document["lower"])
        meet = upper is not None and lower == upper and gap * 2**51 <= upper
        require(meet, "the bounds do not meet")
    if document["fraction"] is not None:
        require(lower == upper == number(document["fraction"]), "the ratio is not that fraction")
        held.append(f"the value {document['fraction']}")

    unclaimed = [side for side in ("lower", "upper") if claimed(document, side) is None]
    remarks = "".join(f" No {side} bound is claimed." for side in unclaimed)
    if document.get("table") is not None:
        remarks += " This is about the file's table, whatever problem the file names."
    scope = {
        "subject": document["subject"],
        "problem": instance.problem,
        "adversary": document["adversary"],
        "horizon": document["horizon"],
        "parameters": instance.parameters,
    }
    return f"Verified: {', '.join(held)}.{remarks}\n{json.dumps(scope)}"


def claimed(document: Json, side: str) -> Extended | None:
    """The file's "lower" or "upper" bound. An unbounded ratio is a lower bound of infinity."""
    if side == "lower" and (document["unbounded"] or document["label"] == "unbounded"):
        return math.inf
    return None if document[side] is None else number(document[side])


def verified_bounds(document: Json, lower: Extended | None, upper: Extended | None) -> list[str]:
    """The claimed bounds in words, once the bounds that were found imply them."""
    held, missing = [], []
    for side, bound in (("lower", lower), ("upper", upper)):
        claim = claimed(document, side)
        if claim is None:
            continue
        if bound is None:
            missing.append(f"the {side} bound")
            continue
        holds = claim <= bound if side == "lower" else bound <= claim
        require(holds, f"the {side} bound is only {float(bound)}")
        is_unbounded = claim == math.inf
        held.append("an unbounded ratio" if is_unbounded else f"the {side} bound {document[side]}")
    if missing:
        rest = f"; {' and '.join(held)} does hold" if held else ""
        raise Unproved(f"there is no proof here of {' or '.join(missing)}{rest}")
    require(held, "it claims nothing")
    return held


# ==================================================================================================
# 7. The budget

MAX_BYTES = 2**28  # Of the file.
MAX_DIGITS = 10**5  # Of a number.
MAX_SIZE = 1000  # Pages, points, slots, places or requests.
MAX_STEPS = 4 * 10**8
MAX_SECONDS = 300


class Budget:
    """Stops a file that would take too long. Nothing here bears on whether a claim is true.

    Work is counted in steps of about a tenth of a microsecond, so that a file gets the same answer
    on every machine. The clock is only a last stop. Each method below names a kind of work.
    """

    def __init__(self) -> None:
        self.steps = 0.0
        self._next_look = 0.0
        self._deadline = process_time() + MAX_SECONDS

    def spend(self, steps: float) -> None:
        self.steps += steps
        if self.steps >= self._next_look:
            self._next_look = self.steps + 200
            in_time = self.steps <= MAX_STEPS and process_time() < self._deadline
            require(in_time, "it would take too long")

    def size(self, count: Json) -> int:
        if whole(count, 1) > MAX_SIZE:
            raise Unproved(f"this verifier takes at most {MAX_SIZE} pages, points or slots")
        return count

    def slots(self, count: int) -> None:
        self.spend(2 * count**2)

    def distance(self, slots: int) -> None:
        self.spend(200 + 2 * slots**2)

    def triangles(self, points: int) -> None:
        self.spend(10 * points**3)

    def table(self, entries: int) -> None:
        self.spend(100 * entries)

    def symmetry(self, entries: int) -> None:
        self.spend(3 * entries)

    def places(self, count: int) -> None:
        self.spend(30 * count)

    def options(self, count: int) -> None:
        self.spend(2 * count)

    def comparisons(self, count: int) -> None:
        self.spend(30 + 3 * count)

    def arrivals(self, count: int) -> None:
        self.comparisons(3 * count)

    def machine_moves(self, count: int) -> None:
        self.spend(50 * count)

    def belief(self, states: int, weight: int) -> None:
        self.spend(states * (30 + weight.bit_length() ** 2 / 10**4))

    def corners(self, count: int, states: int) -> None:
        self.spend(count * states * (3 + states / 100))

    def inequalities(self, count: int, beliefs: int) -> None:
        self.spend(count * (5 + beliefs))

    def positions(self, count: int) -> None:
        self.spend(300 * count)  # For the memory that they take.

    def totals(self, count: int, total: Fraction) -> None:
        self.spend(count * (100 + total.denominator.bit_length() ** 2 / 10**4))

    def sums(self, count: int, unit: int) -> None:
        self.spend(count * (20 + unit.bit_length() ** 2 / 10**6))

    def edge(self, states: int, unit: int) -> None:
        self.sums(10 * states, unit)

    def lengths(self, total: Fraction) -> None:
        self.spend(300 + total.denominator.bit_length() ** 2 / 10**3)


def main(path: str) -> int:
    sys.set_int_max_str_digits(MAX_DIGITS)
    try:
        with open(path, "rb") as file:
            text = file.read(MAX_BYTES + 1)
        require(len(text) <= MAX_BYTES, f"the file is over {MAX_BYTES // 2**20} MiB")
        print(verify(json.loads(text, object_pairs_hook=unique)))
        return 0
    except Rejected as reason:
        print(f"Not verified: {reason}.")
    except Exception as error:  # Whatever else goes wrong, nothing has been proved.
        print(f"Not verified: the file is unreadable, damaged or incomplete ({error!r:.100}).")
    return 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]) if len(sys.argv) == 2 else "Usage: python -I -S verify.py FILE")
