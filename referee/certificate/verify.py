"""Verifies a ratiogym certificate of format 2:  python -I -S verify.py FILE

It exits 0 if the claim holds, and otherwise 1 with the reason. It uses exact arithmetic only, and
takes nothing on trust: the rules of each problem are stated here. The claim is that

    lower <= the least c with E[ALG] <= c * OPT + constant on all sequences <= upper

for the machine in the file or, if the subject is "game", for the best of all algorithms. With a
horizon, and in the stopping problems, the constant is 0. 0/0 counts as 1. Where the aim is to
maximise, every cost is negated here, so the inequality says that ALG gains c times OPT or more.
"""

import json
import math
import re
import sys
from collections import defaultdict
from fractions import Fraction
from functools import cache, partial
from itertools import accumulate, combinations, pairwise, product
from time import process_time
from typing import Any

MAX_BYTES, MAX_DIGITS, MAX_SIZE, MAX_STEPS, MAX_SECONDS = 2**28, 10**5, 1000, 4 * 10**8, 300
# The problems, each with the parameters that its rules read. A file's others are not verified.
PARAMETERS = {
    "ski-rental": ("buy", "rent"),
    "elevator": ("stairs", "ride"),
    "secretary": ("n", "hidden_count"),
    "k-server": ("k", "metric", "start"),
    "paging": ("k", "pages", "warm", "opt_k"),
    "pessimal-paging": ("k", "pages", "warm", "opt_k"),
    "weighted-paging": ("k", "pages", "warm", "opt_k", "weights"),
}
MAXIMISING = ("secretary", "pessimal-paging")
EMPTY = -1  # A slot of the cache that holds no page.
Number = int | Fraction
Place = tuple[int, ...]  # A configuration: the cached pages or the servers' points, in order.
Work = tuple[tuple[Place, Number], ...]  # A work function: places, with their costs beyond OPT.
Belief = tuple[tuple[int, int], ...]  # States of the machine, with whole weights.


class Rejected(Exception):
    """The certificate does not prove its claim."""


class Unproved(Rejected):
    """The claim may be true, but this verifier lacks the evidence or the rules to show it."""


def require(condition: object, reason: str) -> None:
    if not condition:
        raise Rejected(reason)


def number(value: Any) -> Number:
    is_fraction = type(value) is str and re.fullmatch(r"-?\d+(/\d+)?", value)
    require(is_fraction or type(value) in (int, float), f"{value!r:.40} is no number")
    exact = Fraction(value)
    return exact.numerator if exact.denominator == 1 else exact


def whole(value: Any, least: int, most: float = math.inf) -> int:
    require(type(value) is int and least <= value <= most, f"{value!r:.40} is out of range")
    return value


def within_limit(value: Any) -> int:
    if whole(value, 1) > MAX_SIZE:
        raise Unproved(f"this verifier takes at most {MAX_SIZE} pages, points or slots")
    return value


def unique(pairs: Any) -> dict:
    require(len(dict(pairs)) == len(pairs), "a key or a state is listed twice")
    return dict(pairs)


def mean(pairs: Any) -> Fraction:
    return Fraction(sum(value * weight for value, weight in pairs), sum(w for _, w in pairs))


def renamed(place: Place, names: list[int]) -> Place:
    return tuple(sorted(EMPTY if entry == EMPTY else names[entry] for entry in place))


class Game:
    """A problem's rules. `moves` lists each way to serve a request from a place, with its cost."""

    def __init__(self, problem: str, given: dict[str, Any]) -> None:
        if problem not in PARAMETERS:
            raise Unproved(f"this verifier has no rules for {problem!r:.40}")
        self.problem, self.maximise = problem, problem in MAXIMISING
        self.advance, self.distance = cache(self._advance), cache(self._distance)
        self.steps, self.is_metric, self.lengths, self.requests = 0, False, range(0), 1
        self.start, self.offline_start, self.deadline = (0,), (0,), process_time() + MAX_SECONDS
        if problem in ("ski-rental", "elevator"):
            keys = ("buy", "rent", "rent") if problem == "ski-rental" else ("stairs", None, "ride")
            buy, rent, ride = prices = [number(given[key]) if key else 1 for key in keys]
            require(min(prices) > 0 and ride <= buy + rent, "the prices are out of range")
            self.costs, self.lengths = [prices], range(1, max(0, -((ride - buy) // rent)) + 2)
        elif problem == "secretary":
            count = whole(given["n"], 1)
            self.lengths = range({True: 1, False: count}[given["hidden_count"]], count + 1)
        elif problem == "k-server":
            self.costs = d = [[number(each) for each in row] for row in given["metric"]]
            self.requests = n = within_limit(len(d))
            self.start = self.offline_start = self.place(given["start"], given["k"])
            self.is_metric = True  # Rounded distances may just fail the triangle inequality.
            for a, b in product(range(n), repeat=2):
                self.spend(10 * n)
                require(len(d[a]) == n and d[a][b] == d[b][a] >= d[a][a] == 0, "it has no metric")
                self.is_metric &= all(d[a][c] <= d[a][b] + d[b][c] for c in range(n))
        else:
            self.requests, k = within_limit(given["pages"]), within_limit(given["k"])
            weights = given["weights"] if problem == "weighted-paging" else [1] * self.requests
            require(len(weights) == self.requests and min(map(number, weights)) > 0, "bad weights")
            loads = [-number(each) if self.maximise else number(each) for each in weights]
            self.costs, self.is_metric = [loads] * self.requests, not self.maximise
            first = {True: range(k), False: [EMPTY] * k}[given["warm"]]
            opt_k = whole(given["opt_k"], k if self.maximise else 1, k)
            self.start, self.offline_start = self.place(first, k), self.place(first[:opt_k], opt_k)
        # No algorithm beats an optimum with as many slots, so this ratio is always forced.
        self.trivial = int(len(self.offline_start) >= min(len(self.start), self.requests))

    def spend(self, steps: float) -> None:
        self.steps += steps  # The clock is a last stop, since very long numbers make steps slow.
        late = self.steps % 200 <= steps and process_time() >= self.deadline  # Read now and then.
        require(self.steps <= MAX_STEPS and not late, "it would take too long")

    def place(self, entries: Any, size: int) -> Place:
        least, most = EMPTY if "paging" in self.problem else 0, 2 if self.lengths else None
        require(len(entries) == size > 0, "a configuration has the wrong size")
        return tuple(sorted(whole(each, least, most or self.requests - 1) for each in entries))

    def work(self, pairs: Any) -> Work:
        return tuple((self.place(at, len(self.offline_start)), number(cost)) for at, cost in pairs)

    def symbols(self, request: int, time: int) -> list[tuple[int, int]]:
        """What the algorithm is shown, with weights. Candidate t + 1 is a record 1 in t + 1."""
        return [(0, time), (1, 1)] if self.problem == "secretary" else [(request, 1)]

    def moves(self, at: Place, shown: int) -> dict:
        if self.problem == "secretary":  # Looking, holding the best so far, or having lost.
            if shown == 1:
                return [{(0,): 0, (1,): -1}, {(2,): 1}, {(2,): 0}][at[0]]
            return [{(0,): 0, (2,): 0}, {(1,): 0}, {(2,): 0}][at[0]]
        if self.lengths:  # Not begun, going on, or stopped. Going on includes the final ride.
            buy, rent, ride = self.costs[0]
            return [{(1,): ride, (2,): buy}, {(1,): rent, (2,): buy + rent - ride}, {at: 0}][at[0]]
        self.spend(2 * len(at) ** 2)
        slots = [0] if at[0] == EMPTY else range(len(at))
        swaps = {tuple(sorted((*at[:j], shown, *at[j + 1 :]))): at[j] for j in slots}
        return {at: 0} if shown in at else {to: self.costs[a][shown] for to, a in swaps.items()}

    def offline_moves(self, at: Place, request: int) -> dict:
        hiring_the_best = {(1,): -1 if at == (0,) else 0}
        return hiring_the_best if self.problem == "secretary" else self.moves(at, request)

    def _distance(self, at: Place, to: Place) -> Any:
        """The cost of moving at will; infinite where the rules allow no such thing."""
        self.spend(200 + 2 * len(at) ** 2)
        if at == to or not self.is_metric:
            return 0 if at == to else math.inf
        if "paging" in self.problem:
            return sum(self.costs[0][page] for page in to if page not in (EMPTY, *at))
        choices = ((end, to[:j] + to[j + 1 :]) for j, end in enumerate(to))  # For the first server.
        return min(self.costs[at[0]][end] + self.distance(at[1:], rest) for end, rest in choices)

    def _advance(self, work: Work, request: int, by_recency: bool) -> tuple[Number, Work]:
        """What a request adds to OPT, and the work function after it."""
        totals, kept, request = {}, {}, whole(request, 0, self.requests - 1)
        for at, offset in work:
            for to, cost in self.offline_moves(at, request).items():
                totals[to] = min(offset + cost, totals.get(to, math.inf))
        for to in sorted(totals, key=lambda each: (totals[each], each)):
            self.spend(30 + 3 * len(kept))
            if all(total + self.distance(at, to) > totals[to] for at, total in kept.items()):
                kept[to] = totals[to]  # No other place can reach it at no loss.
        least = min(kept.values())
        after = ((self.after(to, request, by_recency), total - least) for to, total in kept.items())
        return least, tuple(sorted(after))

    def after(self, place: Place, request: int, by_recency: bool) -> Place:
        """By recency, the latest request is called 0, the one before it 1, and so on."""
        names = [*range(1, request + 1), 0, *range(request + 1, self.requests)]
        return renamed(place, names) if by_recency else place

    def check_symmetry(self, names: list[int]) -> None:
        self.spend(3 * self.requests**2)
        require(sorted(names) == list(range(self.requests)), "a renaming is no permutation")
        for a, b in product(range(self.requests), repeat=2):
            require(self.costs[a][b] == self.costs[names[a]][names[b]], "a renaming changes a cost")


class Machine:
    """An online algorithm: each state has a place, and on each symbol moves to a random state."""

    def __init__(self, game: Game, stored: dict[str, Any]) -> None:
        self.game, self.total, self.by_recency = game, stored["total"], bool(stored["by_recency"])
        self.places = [game.place(each, len(game.start)) for each in stored["configurations"]]
        self.start, self.moves, self.costs = self.distribution(stored["start"]), {}, {}
        require(all(self.places[s] == game.start for s, _ in self.start), "it starts elsewhere")
        if self.by_recency:  # If this rotation keeps every page's weight, all are equal.
            require("paging" in game.problem, "only pages can be named by recency")
            game.check_symmetry([*range(1, game.requests), 0])
        for state, row in enumerate(stored["moves"]):
            for symbol, given in enumerate(row or ()):  # A state beyond the horizon has none.
                game.spend(50 * len(given))
                self.moves[state, symbol] = to = self.distribution(given)
                self.costs[state, symbol] = mean([(self.cost(state, symbol, s), w) for s, w in to])
        self.deterministic = all(len(each) == 1 for each in [self.start, *self.moves.values()])

    def distribution(self, pairs: Any) -> Belief:
        belief = tuple((whole(s, 0, len(self.places) - 1), whole(w, 1)) for s, w in pairs)
        require(0 < sum(w for _, w in belief) == self.total, "probabilities do not add up to 1")
        return tuple(unique(belief).items())

    def cost(self, state: int, symbol: int, successor: int) -> Any:
        at, to = self.places[state], self.places[successor]
        if self.by_recency:
            to = renamed(to, [symbol, *range(symbol), *range(symbol + 1, self.game.requests)])
        cost = self.game.moves(at, symbol).get(to)
        if cost is None and self.game.is_metric and symbol in to:
            cost = self.game.distance(at, to)  # It may move more than it must, at the full price.
        require(cost is not None, f"state {state} makes an illegal move on request {symbol}")
        return cost

    def step(self, belief: Belief, request: int, time: int, grid: int) -> tuple[Fraction, list]:
        """The expected cost of a request, and the `corners` of the belief after it."""
        costs, after = [], defaultdict(int)
        for (state, weight), (symbol, odds) in product(belief, self.game.symbols(request, time)):
            costs.append((self.costs[state, symbol], weight * odds))
            for successor, share in self.moves[state, symbol] if odds else ():
                after[successor] += weight * odds * share
        self.game.spend((len(belief) + len(after)) * (30 + belief[0][1].bit_length() ** 2 / 10**4))
        return mean(costs), corners(self.game, after, grid)


def corners(game: Game, weights: dict[int, int], grid: int) -> list[tuple[Belief, int]]:
    """Grid points with whole shares, whose weighted mean is exactly the given distribution.

    Rounding each cumulative sum down, after adding one uniform number to all, keeps its mean.
    Grid 0 keeps the belief as it is. Grid 1 reveals the state, as an adaptive adversary sees it.
    """
    states, total, common = sorted(weights), sum(weights.values()), math.gcd(*weights.values())
    if grid == 0:
        return [(tuple((state, weights[state] // common) for state in states), 1)]
    sums, found = [0, *accumulate(weights[state] * grid for state in states)], []
    for added, until in pairwise(sorted({total, *(-each % total for each in sums)})):
        game.spend(len(states) * (3 + len(states) / 100))
        counts = [(b + added) // total - (a + added) // total for a, b in pairwise(sums)]
        corner = tuple(pair for pair in zip(states, counts, strict=True) if pair[1])
        found.append((corner, until - added))
    return found


def by_potentials(machine: Machine, proof: dict[str, Any], adaptive: bool) -> tuple[Any, Number]:
    """A proved ratio and its constant, if on every move ALG + E[next potential] is at most
    c * OPT + potential. Summed along a sequence, all potentials cancel but the first and last."""
    game, grid, unit = machine.game, whole(proof["grid"], 0), whole(proof["unit"], 1)
    ratio, by_work = Fraction(number(proof["factor"])), proof["offline"] == "work function"
    if game.maximise:  # The file has OPT <= factor * ALG + potential.
        ratio, unit = 1 / ratio, unit * ratio
    require(0 < ratio <= 1 if game.maximise else ratio >= game.trivial, "the ratio is impossible")
    sees_all = machine.deterministic or (grid == 1 and by_work)
    require(sees_all or not adaptive, "the potentials are for an oblivious adversary")
    # The adversary either pays OPT, by the work function, or moves an offline solution of its own.
    offline = [game.work(each if by_work else [[each, 0]]) for each in proof["offline_states"]]
    index, potential = {work: j for j, work in enumerate(offline)}, defaultdict(dict)
    for (belief, j), value in zip(proof["nodes"], proof["potentials"], strict=True):
        potential[tuple((s, whole(w, 1)) for s, w in belief)][whole(j, 0)] = whole(value, 0)

    @cache
    def options(j: int, request: int) -> list[tuple[Number, int]]:
        if by_work:
            opt, work = game.advance(offline[j], request, machine.by_recency)
            return [(opt, index[work])]
        moves = game.offline_moves(offline[j][0][0], request).items()
        return [(x, index[((game.after(to, request, machine.by_recency), 0),)]) for to, x in moves]

    for (belief, values), request in product(potential.items(), range(game.requests)):
        (alg, split), room = machine.step(belief, request, 0, grid), {}
        spread, total = [(potential.get(at, {}), w) for at, w in split], sum(w for _, w in split)
        for j, value in values.items():
            for opt, after in options(j, request):
                game.spend(5 + len(spread))
                if opt not in room:
                    room[opt] = math.floor((ratio * opt - alg) * unit * total)
                rise = sum([share * there[after] for there, share in spread]) - value * total
                require(rise <= room[opt], "the potential rises too far on some request")
    first, start = index[((game.offline_start, 0),)], corners(game, dict(machine.start), grid)
    return ratio, mean([(potential[at][first], share) for at, share in start]) / unit


def by_induction(machine: Machine, lengths: range, grid: int, only: Any, to_go: Any) -> Any:
    """The worst E[ALG]/E[OPT] on these lengths, or on the one sequence `only`. The best play for
    a trial ratio comes by backward induction, and its own ratio is the next trial."""
    game, start = machine.game, corners(machine.game, dict(machine.start), grid)
    first = [((belief, ((game.offline_start, 0),)), share) for belief, share in start]
    nodes, levels = {node for node, _ in first}, []
    for time in range(lengths[-1]):
        levels.append({node: [] for node in nodes})
        requests = [only[time]] if only else range(game.requests)
        for (belief, work), request in product(nodes, requests):
            opt, after = game.advance(work, request, machine.by_recency)
            alg, split = machine.step(belief, request, time, grid)
            game.spend(300 * len(split))  # For the memory that they take.
            levels[-1][belief, work].append((alg, opt, [((at, after), w) for at, w in split]))
        nodes = {node for edges in levels[-1].values() for edge in edges for node, _ in edge[2]}

    def added(totals: dict, alg: Number, opt: Number, after: list) -> tuple[Number, Number]:
        later = [mean([(totals[node][side], share) for node, share in after]) for side in (0, 1)]
        game.spend(len(after) * (100 + later[0].denominator.bit_length() ** 2 / 10**4))
        return alg + later[0], opt + later[1]

    ratio = Fraction(1)  # Some sequence is always this bad, since 0/0 counts as 1.
    while True:
        totals = {node: (mean([(to_go[s], w) for s, w in node[0]]), 0) for node in nodes}
        worth = partial(lambda c, pair: pair[0] - c * pair[1], ratio)
        for time, level in reversed(list(enumerate(levels))):
            ending = [(0, 0)] if time in lengths else []
            choices = {node: [added(totals, *edge) for edge in level[node]] for node in level}
            totals = {node: max(pairs + ending, key=worth) for node, pairs in choices.items()}
        alg, opt = added(totals, 0, 0, first)
        if alg <= ratio * opt or opt == 0:
            return ratio if alg <= ratio * opt else math.inf
        ratio = Fraction(alg, opt)


def forcing(game: Game, at: Place, points: Place) -> dict[Place, Number]:
    """The moves open to an algorithm if these points are requested until it covers them all."""
    apart = all(a != b and game.costs[a][b] > 0 for a, b in combinations(points, 2))
    require(game.is_metric and apart and EMPTY not in points, "these points cannot be forced")
    rest = [each for j, each in enumerate(at) if each not in points or each in at[:j]]
    game.spend(30 * math.comb(len(rest), len(at) - len(points)))
    ends = (tuple(sorted((*points, *kept))) for kept in combinations(rest, len(at) - len(points)))
    return {to: game.distance(at, to) for to in ends}


def by_strategy(game: Game, machine: Machine | None, nodes: list, adaptive: bool) -> Any:
    """A ratio that a random walk on `nodes` forces on the machine or, without one, on everyone.

    Each edge plays a word. Each state has a gain g and a bias h for ALG, and two for -OPT. If
    g <= E[next g] and g + h <= cost + E[next h], the long-run cost of an edge is at least g.
    """
    works, values = [game.work(node["optimum"]) for node in nodes], [{} for _ in nodes]
    require(works[0] == ((game.offline_start, 0),), "the optimum starts elsewhere")
    for node, own in zip(nodes, values, strict=True):
        require(len(node["cases"]) == 1 or (adaptive and machine), "it watches the algorithm")
        for state, *four in (row for case in node["cases"] for row in case["values"]):
            own[state if machine else game.place(state, len(game.start))] = [*map(number, four)]
    numbers = [*game.costs, *(four for own in values for four in own.values())]
    by_recency, total, unit = (machine.by_recency, machine.total, 1) if machine else (False, 1, 1)
    for denominator in {x.denominator for row in numbers for x in row}:
        game.spend((unit := math.lcm(unit, denominator)).bit_length())
    unit *= total ** (1 + 1024 // total.bit_length())  # Sums round down to multiples of 1/unit.
    effort = 20 + unit.bit_length() ** 2 / 10**6  # The steps for one sum of numbers this long.

    @cache
    def options(at: Any, request: Any) -> list[tuple[int, Any]]:
        if machine:
            return [(machine.costs[at, request] * unit // 1, machine.moves[at, request])]
        moves = forcing(game, at, request) if type(request) is tuple else game.moves(at, request)
        return [(cost * unit // 1, [(to, 1)]) for to, cost in moves.items()]

    def backup(states: list, work: Work, word: list, forced: Any, names: Any, target: int) -> dict:
        """The least that an edge leads to from each state: the four values, with its costs."""
        price, reached, ends = 0, [set(states)], works[whole(target, 0)]
        require(not machine or not (forced or names), "a machine cannot be forced or renamed")
        if names:
            game.check_symmetry(names)
        names = names or range(max(3, game.requests))
        for request in word:
            increase, work = game.advance(work, request, by_recency)
            price += increase
        if forced:
            word = [*word, game.place(forced, len(forced))]
            require(all(names[p] in to for p in forced for to, _ in ends), "OPT leaves a point")
        game.spend(10 * len(ends) * len(work) + 10 * effort * len(states))
        work = tuple((renamed(at, names), x) for at, x in work)
        price += max(min(x + game.distance(at, to) for at, x in work) - y for to, y in ends)
        for request in word:
            reached.append({t for s in reached[-1] for _, to in options(s, request) for t, _ in to})
            game.spend(effort * sum(len(t) for s in reached[-2] for _, t in options(s, request)))
        later = {s: values[target][s if machine else renamed(s, names)] for s in reached.pop()}
        later = {state: [x * unit // 1 for x in four] for state, four in later.items()}
        for request in reversed(word):
            now = {state: [math.inf] * 4 for state in reached.pop()}
            for (state, four), j in product(now.items(), range(4)):
                for cost, after in options(state, request):
                    expected = sum([weight * later[to][j] for to, weight in after]) // total
                    four[j] = min(four[j], expected + (cost if j == 1 else 0))
            later = now
        return {state: [*four[:3], four[3] - price * unit] for state, four in later.items()}

    slack = [math.inf, math.inf]  # By how much the second inequality holds everywhere.
    for j, case in ((j, case) for j, node in enumerate(nodes) for case in node["cases"]):
        states = [s if machine else tuple(sorted(s)) for s, *_ in case["values"]]
        edges = [(backup(states, works[j], *edge), whole(w, 1)) for w, *edge in case["edges"]]
        for state, side in product(states, (0, 1)):
            gain, bias = values[j][state][2 * side : 2 * side + 2]
            then = [mean([(e[state][2 * side + i], w) for e, w in edges]) / unit for i in (0, 1)]
            require(gain <= then[0], "the strategy's gain falls")
            slack[side] = min(slack[side], then[1] - gain - bias)
    start = machine.start if machine else [(game.start, 1)]
    alg, minus_opt = (mean([(values[0][s][2 * i], w) for s, w in start]) + slack[i] for i in (0, 1))
    if (minus_opt > 0) if game.maximise else (minus_opt < 0):
        return alg / -minus_opt
    return math.inf if alg > 0 and not game.maximise else game.trivial


def by_lengths(game: Game, given: list) -> Fraction:
    """What the best stopping rule gets if the length is t + 1 with these weights."""
    weights, work, increases = [number(each) for each in given], ((game.offline_start, 0),), []
    for length, weight in enumerate(weights, 1):
        allowed = length in game.lengths or game.problem != "secretary"
        require(weight == 0 or (weight > 0 and allowed), "a length's weight is wrong")
        increase, work = game.advance(work, 0, False)
        increases.append(increase)
    best: dict[Place, Fraction] = dict.fromkeys([(0,), (1,), (2,)], Fraction(0))
    lasting = opt = 0
    for time in reversed(range(len(weights))):
        lasting, later = lasting + weights[time], dict(best)
        opt += lasting * increases[time]
        game.spend(300 + best[(0,)].denominator.bit_length() ** 2 / 10**3)
        for at in best:
            ways = [(game.moves(at, shown).items(), odds) for shown, odds in game.symbols(0, time)]
            best[at] = mean([(min(lasting * x + later[to] for to, x in m), w) for m, w in ways])
    return best[game.start] / opt


def bounds(document: dict[str, Any]) -> tuple[Any, Any, Any]:
    """The ratio that is forced, the ratio that is proved, and its constant; None if unproved."""
    game, horizon = Game(document["problem"], document["parameters"]), document["horizon"]
    adaptive = {"oblivious": False, "adaptive": True}[document["adversary"]]
    for_everyone = {"policy": False, "game": True}[document["subject"]]
    machine = Machine(game, document["machine"]) if document["machine"] else None
    forced, proved, constant = None, 0 if game.maximise else None, 0
    lengths, only, to_go = game.lengths, document["sequence"], defaultdict(int)
    if horizon is not None:
        longest = lengths[-1] if game.problem == "secretary" else horizon
        lengths = range(lengths.start or 1, min(whole(horizon, 1), longest) + 1)
    endless = horizon is None and game.problem in ("ski-rental", "elevator")
    if only:
        lengths = range(lengths.start, 1 + (len(only) if endless else min(len(only), lengths[-1])))
    elif endless and document["cost_to_go"] and machine:  # From break-even on, OPT stands still.
        to_go = [number(each) for each in document["cost_to_go"]]
        for state, at in enumerate(machine.places):
            later = mean([(to_go[s], w) for s, w in machine.moves[state, 0]])
            game.spend(100)
            expected = 0 if at == (2,) else machine.costs[state, 0] + later
            require(to_go[state] == expected, "the cost of the endless trip is wrong")
    if lengths and machine and not document["strategy"]:
        forced = by_induction(machine, lengths, 1 if adaptive else 0, only, to_go)
        proved = forced if not only and (document["cost_to_go"] or not endless) else proved
    elif document["proof"] and machine and horizon is None and not game.lengths:
        proved, constant = by_potentials(machine, document["proof"], adaptive)
    if for_everyone:
        require(horizon is None and not adaptive, "a game's value is for an oblivious adversary")
        forced, machine = by_lengths(game, document["lengths"]) if game.lengths else None, None
    if document["strategy"] and horizon is None and game.problem != "secretary":
        require(machine or for_everyone, "it has no machine")
        forced = by_strategy(game, machine, document["strategy"], adaptive)
    return forced, proved, constant


def verify(document: dict[str, Any], found: tuple[Any, Any, Any] | None = None) -> str:
    """What has been verified. Raises `Rejected` unless that is all of the claim."""
    known = (document["kind"], document["format"]) == ("ratiogym certificate", 2)
    require(known, "it is no ratiogym certificate of format 2")
    forced, proved, constant = found or bounds(document)
    maximise = document["problem"] in MAXIMISING
    lower, upper = (proved, forced) if maximise else (forced, proved)
    held, missing, unclaimed = [], [], ""
    for side, bound, sign in (("lower", lower, 1), ("upper", upper, -1)):
        claim = document[side]
        unbounded = sign == 1 and (document["unbounded"] or document["label"] == "unbounded")
        if claim is None and not unbounded:
            unclaimed += f" No {side} bound is claimed."
        elif bound is None:
            missing.append(f"the {side} bound")
        else:
            holds = bound == math.inf if unbounded else sign * number(claim) <= sign * bound
            require(holds, f"the {side} bound is only {float(bound)}")
            held.append("an unbounded ratio" if unbounded else f"the {side} bound {claim}")
    verified = f"; {' and '.join(held)} does hold" if held else ""
    if missing:
        raise Unproved(f"there is no proof here of {' or '.join(missing)}{verified}")
    require(held, "it claims nothing")
    if document["constant"] is not None:
        enough = proved is not None and number(document["constant"]) >= constant
        require(enough, "the constant is too small")
        held.append(f"the constant {document['constant']}")
    if document["exact"] or document["label"] == "exact":
        gap = number(document["upper"]) - number(document["lower"])  # Neighbouring floats at most.
        require(lower == upper and gap * 2**51 <= upper, "the bounds do not meet")
    if document["fraction"] is not None:
        require(lower == upper == number(document["fraction"]), "the ratio is not that fraction")
        held.append(f"the value {document['fraction']}")
    scope = {name: document[name] for name in ("subject", "problem", "adversary", "horizon")}
    scope["parameters"] = verified_parameters(document)
    return f"Verified: {', '.join(held)}.{unclaimed}\n{json.dumps(scope)}"


def verified_parameters(document: dict[str, Any]) -> dict[str, Any]:
    return {name: document["parameters"][name] for name in PARAMETERS[document["problem"]]}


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
