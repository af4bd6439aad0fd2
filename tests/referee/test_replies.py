"""`solve` against an adversary and within a horizon, beside brute force and the textbook."""

import copy
import functools
import itertools
import json
import math
import random
from collections import Counter, defaultdict
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog
from support import TRIANGLE, make, play
from task_systems import tables
from typer.testing import CliRunner

import ratiogym
from ratiogym import InputError, Mixture, solve
from ratiogym.cli.commands import app
from ratiogym.envs.core.request_chain import END, RequestChain, Step
from ratiogym.envs.core.streams import Streams, derive
from ratiogym.envs.registry import make_game
from ratiogym.policies.adversary import ChainAdversary
from ratiogym.referee.certificate import verify

MIGRATION = [[[(at != r) + (at != to) for to in (0, 1)] for r in (0, 1)] for at in (0, 1)]
SMALL = {"k": 2, "pages": 3}


def harmonic(k):
    return sum(Fraction(1, j) for j in range(1, k + 1))


# Brute force, which knows nothing of work functions, beliefs or biases.


def sequences_of(steps, horizon, start=0):
    """The probability of each whole sequence."""
    found, waiting = defaultdict(Fraction), [((), start, Fraction(1))]
    for requests, state, chance in waiting:
        own = [Step(1, END)] if len(requests) == horizon else list(steps(state))
        total = sum(step.weight for step in own)
        for weight, request, target in own:
            if request == END:
                found[requests] += chance * weight / total
            elif weight:
                waiting.append(((*requests, request), target, chance * weight / total))
    return found


def optimum(costs, requests):
    totals = {0: 0}
    for request in requests:
        ways = [
            (to, x + cost) for at, x in totals.items() for to, cost in moves(costs, at, request)
        ]
        totals = {to: min(x for end, x in ways if end == to) for to, _ in ways}
    return min(totals.values())


def moves(costs, at, request):
    return [(to, cost) for to, cost in enumerate(costs[at][request]) if cost is not None]


def best_online(costs, chances):
    """The least expected cost of any algorithm that sees only the requests so far."""
    reaching = Counter()
    for requests, chance in chances.items():
        reaching.update({requests[: j + 1]: chance for j in range(len(requests))})

    @functools.cache
    def to_go(seen, at):
        longer = [(*seen, request) for request in range(len(costs[0]))]
        return sum(
            min(reaching[each] * x + to_go(each, to) for to, x in moves(costs, at, each[-1]))
            for each in longer
            if reaching[each]
        )

    return to_go((), 0)


def expected_optimum(costs, chances):
    return sum(chance * optimum(costs, requests) for requests, chance in chances.items())


@st.composite
def chains(draw, requests, ends, hidden):
    states = draw(st.integers(1, 3))
    targets = st.integers(0, states - 1)
    steps = []
    for _ in range(states):
        made = draw(
            st.lists(st.integers(0, requests - 1), min_size=1, max_size=3, unique=not hidden)
        )
        steps.append([Step(draw(st.integers(1, 4)), request, draw(targets)) for request in made])
        if ends and len(steps) > 1:
            steps[-1].append(Step(draw(st.integers(0, 2)), END))
    return steps


def against_chain(costs, steps, **options):
    game = make_game("task-system", costs=costs)
    adversary = ChainAdversary(game, RequestChain(steps.__getitem__, 0), "chain")
    return solve("task-system", costs=costs, adversary=adversary, **options)


@given(st.data(), tables(), st.integers(1, 5))
def test_the_reply_within_a_horizon_is_that_of_brute_force(data, costs, horizon):
    steps = data.draw(chains(len(costs[0]), ends=True, hidden=True))
    chances = sequences_of(steps.__getitem__, horizon)
    alg, opt = best_online(costs, chances), expected_optimum(costs, chances)
    if alg and not opt:
        with pytest.raises(InputError, match="unbounded"):
            against_chain(costs, steps, horizon=horizon)
        return
    reply = against_chain(costs, steps, horizon=horizon)
    assert reply.fraction == (alg / opt if opt else 1)
    assert (reply.horizon, reply.long_run) == (horizon, False)
    assert verify.verify(reply.certificate) and reply.certificate["upper"] is None
    env = make("task-system", costs=costs)

    def paid(requests):
        reply.policy.reset(0)
        return int(play(env, reply.policy.act, list(requests))[-1][2]["alg"])

    assert sum(chance * paid(requests) for requests, chance in chances.items()) == alg


def gains_by_iteration(costs, steps, rounds=360):
    """What more requests add to ALG and to OPT, once the start has been forgotten."""
    places = range(len(costs))
    chances = [[(x / sum(s.weight for s in own), r, to) for x, r, to in own] for own in steps]
    alg, values = [], [[0.0] * len(costs) for _ in steps]
    opt, spread, paid = [], {(0, tuple(0 if at == 0 else math.inf for at in places)): 1.0}, 0.0

    @functools.cache
    def advanced(work, request):
        after = [min(work[at] + costs[at][request][to] for at in places) for to in places]
        return min(after), tuple(min(x - min(after), 50) for x in after)

    for _ in range(2 * rounds):
        values = [
            [
                sum(p * min(x + values[to][e] for e, x in moves(costs, at, r)) for p, r, to in own)
                for at in places
            ]
            for own in chances
        ]
        before, spread = spread, defaultdict(float)
        for (state, work), chance in before.items():
            for p, request, to in chances[state]:
                rise, after = advanced(work, request)
                paid += chance * p * rise
                spread[to, after] += chance * p
        alg.append(values[0][0])
        opt.append(paid)
    return alg[-1] - alg[rounds - 1], opt[-1] - opt[rounds - 1]


@settings(max_examples=25)
@given(st.data(), tables(illegal=False))
def test_the_reply_in_the_long_run_is_the_limit_of_long_episodes(data, costs):
    steps = data.draw(chains(len(costs[0]), ends=False, hidden=False))
    alg, opt = gains_by_iteration(costs, steps)
    reply = against_chain(costs, steps)
    assert reply.long_run and reply.exact
    assert reply.lower == pytest.approx(alg / opt if opt > 1e-6 else 1, rel=1e-6)
    assert reply.certificate["lower"] == pytest.approx(reply.lower, rel=1e-12)


@pytest.mark.parametrize("k", range(2, 7))
def test_uniform_requests_force_the_harmonic_number_and_cyclic_ones_nothing(k):
    assert solve("paging", k=k, pages=k + 1, adversary="uniform").fraction == harmonic(k)
    assert solve("paging", k=k, pages=k + 2, adversary="cyclic").fraction == 1


def test_a_reply_s_certificate_bounds_every_algorithm_and_no_more(tmp_path):
    solve("paging", k=3, pages=4, adversary="uniform", save=tmp_path / "reply.json")
    check = ratiogym.check_certificate(tmp_path / "reply.json")
    assert (check.scope["subject"], check.upper) == ("game", None)
    assert check.lower == pytest.approx(11 / 6)


def test_false_claims_about_episodes_are_rejected():
    genuine = solve("paging", **SMALL, adversary="uniform", horizon=6).certificate
    assert verify.verify(genuine)
    for change in ({"lower": genuine["lower"] + 1e-9}, {"horizon": 5}, {"adversary": "adaptive"}):
        with pytest.raises(verify.Rejected):
            verify.verify(genuine | change)
    for edge in ([0, 0, 0], [-1, 0, 0], [1, 3, 0], [1, -1, 0], [1, 0, -1], [0.5, 0, 0]):
        changed = copy.deepcopy(genuine)
        changed["episodes"][0][0] = edge
        with pytest.raises(verify.Rejected):
            verify.verify(changed)
    with pytest.raises(
        verify.Rejected, match="no proof"
    ):  # That would be a claim for the long run.
        verify.verify(genuine | {"horizon": None})
    lengths = solve("ski-rental", buy=3, adversary="solved").certificate
    with pytest.raises(verify.Rejected, match="weight is wrong"):
        verify.verify(lengths | {"horizon": 4})


@pytest.mark.parametrize(
    ("problem", "size", "value"),
    [
        ("paging", {"k": 3, "pages": 5}, Fraction(11, 6)),
        ("k-server", {"k": 2, "metric": TRIANGLE}, Fraction(1652, 1069)),
        ("task-system", {"costs": MIGRATION}, Fraction(5, 2)),
        ("ski-rental", {"buy": 4}, Fraction(256, 175)),
        ("secretary", {"n": 5}, Fraction(26, 75)),
    ],
)
def test_the_solved_adversary_forces_the_game_s_value(problem, size, value):
    assert solve(problem, adversary="solved", **size).lower == pytest.approx(value, rel=1e-7)


def test_the_solved_adversary_plays_as_its_chain_says():
    size = {"k": 2, "metric": TRIANGLE, "length": 60}
    reply = solve("k-server", adversary="solved", **size)
    score = ratiogym.evaluate("k-server", reply.policy, adversary="solved", episodes=300, **size)
    low, high = score.results[0].ci95
    assert low < reply.lower < high < low + 0.1


def requests_by_lag(obs):
    """Mostly the page after the last one."""
    fields = ratiogym.observation_fields(obs, "paging", seat="adversary")
    return [*(0.25 + 0.25 * np.roll(fields.lag_1[:3], 1) if fields.seen.any() else [1, 0, 0]), 0]


def test_a_function_is_judged_as_the_chain_that_it_is():
    steps = [[Step(1 + (r == (last + 1) % 3), r, r) for r in range(3)] for last in range(3)]
    steps.append([Step(1, 0, 0)])
    game = make_game("paging", **SMALL)
    chain = ChainAdversary(game, RequestChain(steps.__getitem__, 3), "chain")
    for horizon in (None, 7):
        probed = solve("paging", adversary=requests_by_lag, horizon=horizon, **SMALL)
        assert (
            probed.fraction == solve("paging", adversary=chain, horizon=horizon, **SMALL).fraction
        )
        assert probed.long_run == (horizon is None) and 1 < probed.fraction < 1.5


def test_an_adversary_that_minds_the_time_or_ends_is_judged_on_episodes():
    def late_change(obs):
        return [0.5, 0.5, 0, 0] if obs[-1] < 0.97 else [0, 0, 1, 0]

    for adversary in (late_change, lambda obs: [0.5, 0.49, 0, 0.01]):
        reply = solve("paging", k=1, pages=3, adversary=adversary)
        assert (reply.horizon, reply.long_run) == (100, False)
        assert "episodes of up to 100 requests" in str(reply)
    assert solve("paging", **SMALL, adversary="uniform", length=9).horizon == 9
    assert solve("paging", **SMALL, adversary="uniform", horizon=120).horizon == 120


class Bursts:
    """Keeps to pages 0 and 1 for five requests, which its observation does not tell it."""

    def reset(self):
        self.count = 0

    def act(self, obs):
        self.count = (self.count + 1) % 6
        return [0.5, 0.5, 0, 0] if self.count else 2


def test_an_object_s_memory_is_listed():
    steps = [[Step(1, 0, j + 1), Step(1, 1, j + 1)] for j in range(5)] + [[Step(1, 2, 0)]]
    chain = ChainAdversary(
        make_game("paging", **SMALL), RequestChain(steps.__getitem__, 0), "chain"
    )
    listed = solve("paging", **SMALL, adversary=Bursts(), horizon=13)
    assert listed.fraction == solve("paging", **SMALL, adversary=chain, horizon=13).fraction > 1


def test_a_hidden_state_gives_one_side_and_no_policy():
    reply = solve("paging", **SMALL, adversary=Mixture(["uniform", "cyclic"]))
    # Half of the episodes cost each algorithm 1/3 a request and OPT 2/9. The others cost both 1/2.
    assert reply.proved == (Fraction(15, 13), None)
    assert (reply.label, reply.upper, reply.policy) == ("lower bound", None, None)
    assert "do not reveal" in reply.note
    assert solve("paging", **SMALL, adversary=Mixture(["alternating", "cyclic"])).fraction == 1


def test_when_maximising_the_sides_swap():
    reply = solve("pessimal-paging", **SMALL, adversary="uniform")
    assert reply.fraction == Fraction(1, 2)
    assert (reply.certificate["lower"], reply.certificate["upper"]) == (None, 0.5)
    hidden = solve("pessimal-paging", **SMALL, adversary="requests", requests="shifting", seconds=2)
    assert hidden.upper == hidden.certificate["upper"] <= 1


def test_the_verifier_s_bound_on_a_maximising_ratio_is_at_most_1():
    problem = verify.problem_of(solve("pessimal-paging", **SMALL, adversary="uniform").certificate)
    assert verify.forced_by(problem, least_alg=-1, most_opt=-2) == Fraction(1, 2)
    assert verify.forced_by(problem, least_alg=-5, most_opt=-1) == 1


def test_a_reply_s_figure_is_not_taken_for_the_game_s_value():
    figure = str(solve("paging", **SMALL, adversary="cyclic").figure)
    assert figure.startswith("1 (exact)") and "cyclic alone, and not the game's value" in figure


class OwnCoins:
    def reset(self, seed):
        self.rng = random.Random(seed)

    def act(self, obs):
        return self.rng.randrange(3)


class RemembersItsMove(ratiogym.Rule):
    def first_memory(self):
        return 0

    def choose(self, memory, obs, info):
        return [0.5 * (page != memory) for page in range(3)] + [0]

    def remember(self, memory, action, obs, info):
        return action


def fresh_coins(obs):
    return int(np.random.default_rng().integers(3))


def counting_in_a_closure():
    made = []
    return lambda obs: made.append(0) or len(made) % 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"adversary": "cruel"}, "Yao's principle holds only for an oblivious"),
        ({"adversary": Mixture(["uniform", "cruel"])}, "Yao's principle"),
        ({"adversary": lambda obs: np.random.randint(3)}, "flips coins"),
        ({"adversary": counting_in_a_closure()}, "memory of its own"),
        ({"adversary": fresh_coins, "horizon": 1}, "flips coins"),
        ({"adversary": RemembersItsMove}, "depends on the move that was drawn"),
        ({"adversary": OwnCoins()}, "adversary's"),
        ({"adversary": "requests", "requests": lambda rng: [0, 1]}, "are not known"),
        ({"adversary": "uniform", "requests": "zipf"}, "give no trace or requests"),
        ({"adversary": "unifrom"}, "did you mean 'uniform'"),
        ({"adversary": "requests", "k": 8, "pages": 16, "seconds": 0.2}, "Nothing is proved"),
        ({"horizon": 0}, "horizon"),
        ({"horizon": 3, "guarantee": 2}, "no adversary or horizon"),
    ],
)
def test_what_would_be_false_or_is_out_of_reach_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        solve("paging", **SMALL | arguments)


@pytest.mark.parametrize(
    ("problem", "size", "source"),
    [
        *(("paging", SMALL, name) for name in ("uniform", "zipf", "cyclic")),
        ("paging", SMALL, {"name": "zipf", "exponent": 0.7}),
        ("paging", {"k": 1, "pages": 3}, "scans"),
        ("paging", SMALL, {"name": "shifting", "phase": 2}),
        ("k-server", {"k": 2, "metric": TRIANGLE}, {"name": "clustered", "spread": 0.4}),
        ("k-server", {"k": 2, "metric": TRIANGLE}, {"name": "drifting", "phase": 2, "spread": 0.4}),
        ("list-update", {"items": 3}, {"name": "bursts", "mean": 2.5}),
    ],
)
def test_a_source_s_chain_has_the_distribution_that_it_draws_from(problem, size, source):
    source, count = make_game(problem, requests=source, length=4, **size).source, 40_000
    chances = sequences_of(source.chain.steps, 4, source.chain.start)
    drawn = Counter(map(tuple, source(Streams(derive(0, np.arange(count)))).requests.tolist()))
    assert set(drawn) <= set(chances)
    for requests, chance in chances.items():
        assert abs(drawn[requests] - count * chance) <= 5 * math.sqrt(count * chance) + 1


def test_the_reply_to_independent_requests_keeps_the_likeliest_pages():
    size = {"k": 2, "pages": 4, "requests": "zipf"}
    reply = solve("paging", adversary="requests", **size)
    env = make("paging", **size)
    policy = ratiogym.load_policy(reply.policy, env)
    assert sorted(play(env, policy.act, [0, 2, 3, 1, 2])[-1][2]["cache"]) == [0, 2]
    assert ratiogym.certify("paging", policy, k=2, pages=4).unbounded


def test_the_reply_in_a_stopping_game_is_the_best_day_to_buy():
    weights = {2: 3, 5: 1, 9: 2}
    trips = [n for n, count in weights.items() for _ in range(count)]
    alg = min(sum(n if n <= day else day + 4 for n in trips) for day in range(10))
    players = [lambda obs, n=n: int(round(obs[-1] * 9) >= n) for n in weights]
    reply = solve("ski-rental", buy=4, length=9, adversary=Mixture(players, [*weights.values()]))
    assert reply.fraction == Fraction(alg, sum(min(n, 4) for n in trips))
    assert not reply.long_run and verify.verify(reply.certificate)
    assert solve("secretary", n=4, adversary="requests").fraction == Fraction(11, 24)


def value_on_the_whole_tree(costs, horizon):
    """The least c with E[ALG] <= c * OPT on every sequence, with a variable for each move."""
    alphabet, variables = range(len(costs[0])), defaultdict(itertools.count(1).__next__)
    equal, at_most = [], []
    for length in range(1, horizon + 1):
        for requests in itertools.product(alphabet, repeat=length):
            for at in range(len(costs)):
                row = {variables[requests, at, to]: 1 for to, _ in moves(costs, at, requests[-1])}
                for before in range(len(costs)) if length > 1 else ():
                    if costs[before][requests[-2]][at] is not None:
                        row[variables[requests[:-1], before, at]] = -1
                equal.append((row, length == 1 and at == 0))
            paid = {
                variables[requests[: j + 1], at, to]: cost
                for j, request in enumerate(requests)
                for at in range(len(costs))
                for to, cost in moves(costs, at, request)
            }
            at_most.append(paid | {0: -optimum(costs, requests)})

    def dense(rows):
        return [[row.get(j, 0) for j in range(len(variables) + 1)] for row in rows]

    sums, totals = zip(*equal, strict=True)
    bounds = [(1, None)] + [(0, None)] * len(variables)
    goal = dense([{0: 1}])[0]
    return linprog(goal, dense(at_most), [0] * len(at_most), dense(sums), totals, bounds).fun


@settings(max_examples=15)
@given(tables(), st.integers(1, 3))
def test_the_value_within_a_horizon_is_that_of_the_whole_tree(costs, horizon):
    solution = solve("task-system", costs=costs, horizon=horizon)
    assert solution.exact and verify.verify(solution.certificate)
    assert solution.upper == pytest.approx(value_on_the_whole_tree(costs, horizon))


@pytest.mark.parametrize(
    ("problem", "size", "horizon"),
    [
        ("paging", SMALL, 6),
        ("paging", {"k": 2, "pages": 4, "warm": True}, 4),
        ("k-server", {"k": 2, "metric": TRIANGLE}, 4),
        ("ski-rental", {"buy": 4}, 6),
        ("secretary", {"n": 8, "hidden_count": True}, 5),
    ],
)
def test_the_policy_for_a_horizon_has_the_value_there(problem, size, horizon):
    solution = solve(problem, horizon=horizon, **size)
    verdict = ratiogym.certify(problem, solution.policy, horizon=horizon, **size)
    assert solution.exact and solution.figure.subject.horizon == horizon
    assert verdict.upper == pytest.approx(solution.upper) != 1
    assert solution.policy.theorem() is None and verify.verify(solution.certificate)


def test_the_command_takes_both_options():
    words = ["solve", "paging", "k=2", "pages=3", "-a", "uniform", "--json"]
    assert json.loads(CliRunner().invoke(app, words).stdout)["fraction"] == "3/2"
    shown = CliRunner().invoke(app, [*words[:4], "--horizon", "6"]).stdout
    assert "17/14" in shown and "up to 6 requests only" in shown
