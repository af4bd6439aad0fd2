"""Judges a certificate's claim from its machine alone, sharing no code with the product.

It reads no evidence. Finite games are played out on every sequence, and secretary on every order.
A long-run ratio is a linear program on the positions that play reaches.
"""

import functools
import itertools
import json
import math
from collections import defaultdict
from fractions import Fraction

import numpy as np
from scipy.optimize import linprog

TOLERANCE = 1e-6
MAX_BELIEFS = 80
INCOMPLETE = "Some move is missing. A ratio may still be forced, but none can be proved."
MAXIMISING = ("secretary", "pessimal-paging")
TABLES = ("task-system", "list-update", "metrical-task-system")


class NoAlgorithm(Exception):
    """The machine breaks the rules, so no claim about it is true."""


def insist(condition):
    if not condition:
        raise NoAlgorithm


def chances(machine, pairs):
    insist(all(0 <= state < len(machine["configurations"]) and w > 0 for state, w in pairs))
    insist(sum(w for _, w in pairs) == machine["total"])
    return [(state, w / machine["total"]) for state, w in pairs]


def real(value):
    return float(Fraction(value))


def bisected(gains_at):
    """The least ratio at which the adversary cannot make E[ALG - ratio * OPT] positive."""
    low, high = 1, 64
    if gains_at(high):
        return math.inf
    while high - low > TOLERANCE / 10:
        middle = (low + high) / 2
        low, high = (middle, high) if gains_at(middle) else (low, middle)
    return low


class Moving:
    """Paging or k-server under the pages' true names. Gains count as negative costs."""

    def __init__(self, problem, given, machine):
        self.machine, self.paging, k = machine, problem != "k-server", given["k"]
        self.sign = -1 if problem in MAXIMISING else 1
        if self.paging:
            self.count = given["pages"]
            self.weights = [real(each) for each in given.get("weights", [1] * self.count)]
            self.start = tuple(range(k)) if given["warm"] else (-1,) * k
            self.offline = self.start[: given["opt_k"]]
            insist(0 < given["opt_k"] <= k and len(self.weights) == self.count)
        else:
            self.metric = [[real(each) for each in row] for row in given["metric"]]
            self.count, self.start = len(self.metric), tuple(sorted(given["start"]))
            self.offline = self.start
        self.order = tuple(range(self.count))
        self.first = chances(machine, machine["start"])
        insist(all(self.held(state, self.order) == self.start for state, _ in self.first))
        self.play, self.serve = functools.cache(self.play), functools.cache(self.serve)

    def held(self, state, order):
        names = self.machine["configurations"][state]
        insist(len(names) == len(self.start))
        insist(all(0 <= name < self.count or (self.paging and name == -1) for name in names))
        return tuple(sorted(-1 if name == -1 else order[name] for name in names))

    def price(self, old, new):
        if self.paging:
            return self.sign * sum(self.weights[p] for p in new if p != -1 and p not in old)
        return min(
            sum(self.metric[a][b] for a, b in zip(old, each, strict=True))
            for each in itertools.permutations(new)
        )

    def serve(self, old, request):
        if request in old:
            return {old: 0}
        leaving = [old.index(-1)] if -1 in old else range(len(old))
        options = [tuple(sorted([*old[:j], *old[j + 1 :], request])) for j in leaving]
        return {new: self.price(old, new) for new in options}

    def play(self, belief, order, request):
        """The expected cost, and the belief and the order of names afterwards."""
        later, cost, after = order, 0, defaultdict(float)
        if self.machine["by_recency"]:
            later = (request, *(page for page in order if page != request))
        for state, chance in belief:
            row = self.machine["moves"][state][order.index(request)]
            for successor, share in chances(self.machine, row):
                old, new = self.held(state, order), self.held(successor, later)
                insist(request in new and (self.sign == 1 or new in self.serve(old, request)))
                cost += chance * share * self.price(old, new)
                after[successor] += chance * share
        return cost, tuple(sorted((s, round(p, 11)) for s, p in after.items())), later

    def optimum(self, table, request):
        """One step of the dynamic program: OPT's increase, and the table less its minimum."""
        after = defaultdict(lambda: math.inf)
        for old, paid in table:
            for new, cost in self.serve(old, request).items():
                after[new] = min(after[new], paid + cost)
        least = min(after.values())
        return least, tuple(sorted((new, round(paid - least, 9)) for new, paid in after.items()))

    def totals(self, sequence):
        """E[ALG] and OPT of each prefix."""
        belief, order, table, alg, opt = tuple(self.first), self.order, ((self.offline, 0),), 0, 0
        for request in sequence:
            cost, belief, order = self.play(belief, order, request)
            increase, table = self.optimum(table, request)
            alg, opt = alg + cost, opt + increase
            yield alg, opt

    def watched_ratio(self, horizon):
        """Against an adversary that sees the state."""

        def gains_at(ratio):
            @functools.cache
            def best(state, order, table, left):
                values = [0]
                for request in range(self.count if left else 0):
                    cost, after, later = self.play(((state, 1),), order, request)
                    opt, new = self.optimum(table, request)
                    rest = sum(p * best(s, later, new, left - 1) for s, p in after)
                    values.append(cost - ratio * opt + rest)
                return max(values)

            return any(
                best(s, self.order, ((self.offline, 0),), horizon) > 1e-9 for s, _ in self.first
            )

        return bisected(gains_at)

    def matters(self, held, paid, table):
        """Whether OPT might use this entry. In pessimal games this small, a lag of 6 is final."""
        if self.sign == -1:
            return paid < 6
        return all(at == held or cost + self.price(at, held) > paid for at, cost in table)

    def graph(self, adaptive):
        """Edges (position, ALG, OPT, next positions). Past MAX_BELIEFS the state is revealed."""
        self.revealed, beliefs = False, set()

        def split(belief, order):
            if not adaptive and (len(beliefs) < MAX_BELIEFS or (belief, order) in beliefs):
                beliefs.add((belief, order))
                return [(belief, 1)]
            self.revealed |= not adaptive
            return [(((state, 1),), chance) for state, chance in belief]

        offline = ((self.offline, 0),) if adaptive else self.offline
        first = [((b, self.order, offline), p) for b, p in split(tuple(self.first), self.order)]
        waiting, edges = [position for position, _ in first], []
        index = {position: j for j, position in enumerate(waiting)}
        for j, (belief, order, offline) in enumerate(waiting):
            for request in range(self.count):
                alg, after, later = self.play(belief, order, request)
                if adaptive:
                    opt, table = self.optimum(offline, request)
                    options = {tuple(each for each in table if self.matters(*each, table)): opt}
                else:
                    options = self.serve(offline, request)
                for new, opt in options.items():
                    targets = [((b, later, new), p) for b, p in split(after, later)]
                    for position, _ in targets:
                        if index.setdefault(position, len(waiting)) == len(waiting):
                            waiting.append(position)
                    edges.append((j, alg, opt, [(index[to], p) for to, p in targets]))
        return len(waiting), [(index[position], p) for position, p in first], edges


class Tabled(Moving):
    """A task system. For a game's value the machine may jump, at a follower's least head start."""

    def __init__(self, problem, given, machine, jumps):
        self.machine, self.sign, self.costs = machine, 1, table_of(problem, given)
        insist(self.costs.min() >= 0 and not machine["by_recency"])
        self.count, self.order = self.costs.shape[1], tuple(range(self.costs.shape[1]))
        self.start = self.offline = (given.get("start", 0),)
        self.first = chances(machine, machine["start"])
        insist(all(self.held(state, self.order) == self.start for state, _ in self.first))
        self.head_starts = head_starts(self.costs)
        self.charged = self.costs
        if jumps:
            self.charged = (self.costs[..., None] + self.head_starts).min(axis=2)
        self.play, self.serve = functools.cache(self.play), functools.cache(self.serve)

    def held(self, state, order):
        (at,) = self.machine["configurations"][state]
        insist(0 <= at < len(self.costs))
        return (at,)

    def price(self, old, new):
        return self.head_starts[old + new]

    def matters(self, held, paid, table):
        return all(at == held or x + self.price(at, held) > paid or x == paid for at, x in table)

    def serve(self, old, request):
        return {(to,): x for to, x in enumerate(self.costs[old][request]) if x < math.inf}

    def play(self, belief, order, request):
        cost, after = 0, defaultdict(float)
        for state, chance in belief:
            for successor, share in chances(self.machine, self.machine["moves"][state][request]):
                paid = self.charged[self.held(state, order)][request][self.held(successor, order)]
                insist(paid < math.inf)
                cost += chance * share * paid
                after[successor] += chance * share
        return cost, tuple(sorted((s, round(p, 11)) for s, p in after.items())), order


def table_of(problem, given):
    def reals(values):
        if isinstance(values, list):
            return [reals(each) for each in values]
        return math.inf if values is None else real(values)

    if problem == "list-update":
        insist(given["items"] > 0)
        orders, items = list(itertools.permutations(range(given["items"]))), range(given["items"])

        def cost(old, item, new):
            passing = [
                b
                for a in items
                for b in items
                if old.index(a) < old.index(b) != old.index(item) and new.index(b) < new.index(a)
            ]
            return old.index(item) + (given["cost"] == "full") + len(passing)

        return np.array([[[cost(a, r, b) for b in orders] for r in items] for a in orders], float)
    if problem == "metrical-task-system":
        return np.array(reals(given["metric"]))[:, None] + np.array(reals(given["tasks"]))
    return np.array(reals(given["costs"]))


def head_starts(costs):
    """By follower and leader. What still rises after many rounds is taken to be infinite."""
    least = np.zeros((len(costs),) * 2)
    for turn in itertools.count():
        following = (costs[..., None] + least).min(axis=2)
        with np.errstate(invalid="ignore"):
            excess = np.where(costs < math.inf, following[:, None] - costs, 0)
        needed = np.maximum(least, excess.max(axis=(2, 3)))
        if (needed <= least + 1e-12).all():
            return least
        least = np.where((needed > least + 1e-12) & (turn > 200), math.inf, needed)


class LongRun:
    def __init__(self, game, adaptive):
        self.game, (size, first, edges) = game, game.graph(adaptive)
        self.rows, self.start = np.zeros((len(edges), size + 1)), np.zeros(size + 1)
        self.limits = [-alg for _, alg, _, _ in edges]
        for row, (j, _, opt, targets) in zip(self.rows, edges, strict=True):
            row[j], row[-1] = -1, -opt
            for target, chance in targets:
                row[target] += chance
        for j, chance in first:
            self.start[j] = chance
        self.breaks = functools.cache(self.breaks)
        self.free = [(0, None)] * size
        most = 1 if game.sign == -1 else None
        best = self.least([0] * size + [game.sign], (0, most))
        self.ratio = abs(best)
        if game.sign == 1 and len(game.offline) >= min(len(game.start), game.count):
            self.ratio = max(self.ratio, 1)  # 0/0 counts as 1.

    def least(self, objective, ratios):
        found = linprog(objective, self.rows, self.limits, bounds=[*self.free, ratios])
        assert found.status in (0, 2), found.message
        return found.fun if found.status == 0 else math.inf

    def breaks(self, ratio, constant):
        if not self.game.revealed:
            nudged = max(0, ratio + self.game.sign * 1e-8)
            needed = self.least(self.start, (nudged, nudged))
            return needed == math.inf or needed > constant + 100 * TOLERANCE
        return any(alg > ratio * opt + constant + TOLERANCE for alg, opt in self.periodic)

    @functools.cached_property
    def periodic(self):
        words = itertools.product(range(self.game.count), repeat=3)
        return [pair for word in words for pair in self.game.totals(word * 20)]


def stopping_chances(machine, symbols):
    """The chance of stopping at each step of a run."""
    belief, stops, places = chances(machine, machine["start"]), [], machine["configurations"]
    insist(all(places[state] == [0] for state, _ in belief))
    for symbol, going_on in symbols:
        after = defaultdict(float)
        for state, chance in belief:
            for successor, share in chances(machine, machine["moves"][state][symbol]):
                after[successor] += chance * share
        belief = [(state, p) for state, p in after.items() if places[state] == going_on]
        stops.append({tuple(places[s]): 0 for s in after})
        for state, chance in after.items():
            stops[-1][tuple(places[state])] += chance
    return stops


def renting_ratio(problem, given, machine, horizon, adaptive):
    if problem == "ski-rental":
        buy, rent, ride = real(given["buy"]), real(given["rent"]), real(given["rent"])
    else:
        buy, rent, ride = real(given["stairs"]), 1, real(given["ride"])
    insist(min(buy, rent, ride) > 0)
    steps, paid, worst = stopping_chances(machine, [(0, [1])] * (horizon or 300)), 0, 1
    for waited, step in enumerate(steps):
        insist(set(step) <= {(1,), (2,)})
        paid += step.get((2,), 0) * (waited * rent + buy)
        throughout = waited * rent + ride
        worst = max(worst, (paid + step.get((1,), 0) * throughout) / min(buy, throughout))
    if not horizon and steps[-1].get((1,), 0) > 1e-3:
        return math.inf

    def gains_at(ratio):
        @functools.cache
        def going_on(state, waited):  # The adversary ends the trip at a purchase, or sooner.
            throughout, value = waited * rent + ride, 0
            for to, chance in chances(machine, machine["moves"][state][0]):
                bought = machine["configurations"][to] == [2]
                best = (waited * rent + buy if bought else throughout) - ratio * min(
                    buy, throughout
                )
                if not bought and waited + 1 < (horizon or 100):
                    best = max(best, going_on(to, waited + 1))
                value += chance * best
            return value

        return sum(p * going_on(state, 0) for state, p in chances(machine, machine["start"])) > 1e-9

    return bisected(gains_at) if adaptive else worst


def hiring_ratio(given, machine, horizon):
    """A hire is a move to the configuration [1]."""
    counts = range(1 if given["hidden_count"] else given["n"], given["n"] + 1)
    worst = 1
    for count in (each for each in counts if each <= (horizon or math.inf)):
        wins = 0
        for order in itertools.permutations(range(count)):
            records = [(int(value == max(order[: j + 1])), [0]) for j, value in enumerate(order)]
            wins += stopping_chances(machine, records)[order.index(count - 1)].get((1,), 0)
        worst = min(worst, wins / math.factorial(count))
    return worst


@functools.cache
def worked_out(text):
    """The machine's ratio, or a `LongRun`. None if the document describes no algorithm."""
    problem, given, machine, adversary, horizon, subject, table = json.loads(text)
    try:
        insist(horizon is None or horizon > 0)
        if problem == "secretary":
            return hiring_ratio(given, machine, horizon)
        if problem in ("ski-rental", "elevator"):
            return renting_ratio(problem, given, machine, horizon, adversary == "adaptive")
        if table or problem in TABLES:
            game = Tabled("table" if table else problem, table or given, machine, subject == "game")
        else:
            game = Moving(problem, given, machine)
        if horizon is None:
            return LongRun(game, adversary == "adaptive")
        if adversary == "adaptive":
            return game.watched_ratio(horizon)
        sequences = itertools.product(range(game.count), repeat=horizon)
        pairs = {pair for sequence in sequences for pair in game.totals(sequence)}
        ratios = [alg / opt if opt else math.inf if alg else 1 for alg, opt in pairs]
        return max(ratios) if game.sign == 1 else min(ratios)
    except NoAlgorithm:
        return None
    except (LookupError, TypeError):
        return INCOMPLETE


def is_false(document):
    """Whether the claim is shown to be false. A game's value is at least as good as its machine."""
    keys = ("problem", "parameters", "machine", "adversary", "horizon", "subject", "table")
    found = worked_out(json.dumps([document.get(key) for key in keys]))
    if found is None:
        return True
    sign = -1 if document["problem"] in MAXIMISING else 1
    forced, proved = [[document[side]] for side in ("lower", "upper")[::sign]]
    forced = [real(each) for each in [*forced, document["fraction"]] if each is not None]
    proved = [real(each) for each in [*proved, document["fraction"]] if each is not None]
    if found is INCOMPLETE:
        return any(proved)
    if document["unbounded"]:
        forced.append(sign * 1e9)
    ratio = found.ratio if isinstance(found, LongRun) else found
    if any(sign * (claim - ratio) > TOLERANCE for claim in forced):
        return True
    constant = math.inf if document["constant"] is None else real(document["constant"])
    if constant < 0:  # The empty sequence breaks it.
        return True
    if isinstance(found, LongRun):
        return any(found.breaks(claim, constant) for claim in proved)
    return any(sign * (ratio - claim) > TOLERANCE for claim in proved)
