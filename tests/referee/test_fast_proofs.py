"""The reductions and the compiled paths give just what the plain ones do."""

import itertools
import json
import random
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from support import TRIANGLE

import ratiogym
from ratiogym.agents.network import Architecture, Network, NetworkPolicy
from ratiogym.api.names import online_policy
from ratiogym.baselines.catalogue import applicable
from ratiogym.baselines.paging.classic.marking import Marking
from ratiogym.envs.registry import make_game
from ratiogym.errors import BudgetExceeded
from ratiogym.policies.lottery import RESOLUTION, quantise
from ratiogym.policies.wrappers.mixture import MixedRule
from ratiogym.referee import chains
from ratiogym.referee.budget import MEGABYTES, Budget
from ratiogym.referee.certificate import verify
from ratiogym.referee.certificate.evidence import stored_proof
from ratiogym.referee.model import policy_iteration, policy_model
from ratiogym.referee.model.beliefs import belief_graph
from ratiogym.referee.model.conformance import Mismatch
from ratiogym.referee.model.grid_graph import grid_graph
from ratiogym.referee.model.lumping import lumped
from ratiogym.referee.model.offline import KINDS, OwnSolution, WorkFunctions
from ratiogym.referee.ratio import inequalities, long_run, proof_check

FIXTURES = Path(__file__).parent.parent / "fixtures"
SMALL = make_game("paging", k=3, pages=4)
PROMISING = [policy.name for policy in applicable(SMALL) if policy.ignores_slot_order]


def recency(obs):
    return obs[:-3].reshape(-1, 6)[:, 1]


def oldest(obs):
    return recency(obs).argmax()


def spares_the_oldest(obs):
    weights = np.where(recency(obs) < 1, 1, 0.3)
    return weights / weights.sum()


def network(game, seed=0, scale=100):
    architecture = Architecture.for_algorithm(game, 8, 0)
    weights = architecture.random_weights(seed)
    return NetworkPolicy(game, Network(architecture, weights | {"out": scale * weights["out"]}))


def machine_of(policy):
    return lumped(policy_model.model_of(policy, None, Budget()).explored.machine, Budget())


def is_reduced(policy):
    """Whether slots were taken as alike. Either way, the lumped machine must be the plain one."""
    explored = policy_model.model_of(policy, None, Budget()).explored
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(policy_model, "slots_may_be_alike", lambda rule: False)
        plain = machine_of(policy)
    found = lumped(explored.machine, Budget())
    for part in ("start", "cost", "moves", "total", "configurations"):
        assert getattr(found, part) == getattr(plain, part), part
    return explored.slots is not None


@pytest.mark.parametrize("warm", [False, True])
@pytest.mark.parametrize("name", PROMISING)
def test_baselines_keep_their_promise_about_slots(name, warm):
    assert is_reduced(online_policy(name, make_game("paging", k=3, pages=4, warm=warm)))


@pytest.mark.parametrize(
    ("problem", "parameters"),
    [
        ("paging", {"k": 3, "pages": 5, "observation": "compact"}),
        ("paging", {"k": 3, "pages": 4, "opt_k": 2}),
        ("paging", {"k": 2, "pages": 4, "mask": "layered"}),
        ("weighted-paging", {"k": 2, "weights": [1, 2, 4]}),
        ("pessimal-paging", {"k": 3, "pages": 4}),
    ],
)
def test_networks_need_one_order_of_the_slots(problem, parameters):
    game = make_game(problem, **parameters)
    assert is_reduced(network(game))
    assert is_reduced(MixedRule(game, [network(game, 1), network(game, 2)], [1, 2]))


@pytest.mark.parametrize("function", [oldest, spares_the_oldest])
def test_a_function_that_treats_slots_alike_is_proved_to(function):
    assert is_reduced(online_policy(function, SMALL))


def observations_met(function):
    """Where there is a choice. A function that takes the info is explored in full."""
    policy = online_policy(lambda obs, info: function(obs), SMALL)
    graph = policy_model.model_of(policy, None, Budget()).explored.graph
    points = itertools.chain(*graph.points.values())
    return sorted({point.observation.tobytes() for point in points if point.info["forced"] < 0})


def test_a_function_that_minds_the_slots_at_a_single_observation_is_found_out():
    for odd in random.Random(0).sample(observations_met(oldest), 5):

        def nearly_lru(obs, odd=odd):
            return recency(obs).argmin() if obs.tobytes() == odd else oldest(obs)

        assert not is_reduced(online_policy(nearly_lru, SMALL))


def test_a_function_need_not_cope_with_orders_that_it_never_meets():
    table = dict.fromkeys(observations_met(lambda obs: 0), 0)
    assert not is_reduced(online_policy(lambda obs: table[obs.tobytes()], SMALL))


def test_a_users_promise_about_slots_counts_for_nothing():
    class First(ratiogym.Rule):
        ignores_slot_order = symmetric = True

        def choose(self, memory, obs, info):
            return 0

    assert not is_reduced(online_policy(First, SMALL))


def test_live_play_exposes_a_false_promise_about_slots(monkeypatch):
    monkeypatch.setattr(Marking, "ignores_slot_order", True)
    with pytest.raises(Mismatch):
        machine_of(online_policy("marking", SMALL))


def test_equal_weights_are_rounded_alike():
    weights = np.random.default_rng(0).random((200, 4)) ** 20
    weights[:, :3] = 1
    weights[::2, 2] = 0
    counts = quantise(weights)
    assert (counts.sum(axis=1) == RESOLUTION).all() and ((counts > 0) == (weights > 0)).all()
    assert np.abs(counts - RESOLUTION * weights / weights.sum(axis=1, keepdims=True)).max() < 4
    for order in map(list, itertools.permutations(range(4))):
        assert (quantise(weights[:, order]) == counts[:, order]).all()


def test_a_released_certificate_that_rests_on_uneven_rounding_still_holds():
    assert ratiogym.check_certificate(FIXTURES / "certificate-1-ties.json", spares_the_oldest)


@pytest.mark.parametrize("kind", [WorkFunctions, OwnSolution])
@pytest.mark.parametrize(
    ("problem", "policy", "parameters", "grid"),
    [
        ("paging", "random", {"k": 3, "pages": 5}, 12),
        ("paging", "equitable", {"k": 2, "pages": 3, "warm": True}, 5),
        ("paging", network, {"k": 2, "pages": 4}, 4),
        ("k-server", "harmonic", {"k": 2, "metric": TRIANGLE}, 36),
    ],
)
def test_the_compiled_graph_is_the_plain_one(problem, policy, parameters, grid, kind):
    game = make_game(problem, **parameters)
    machine = machine_of(policy(game) if callable(policy) else online_policy(policy, game))
    offline = kind(game, machine.names)
    fast, effort = grid_graph(machine, offline, grid, Budget(), 1e9)
    plain = belief_graph(machine, offline, grid, Budget())
    for part in ("nodes", "symbol", "opt", "parent"):
        assert getattr(fast, part) == getattr(plain, part), part
    assert (fast.start == plain.start).all() and (fast.first_edge == plain.first_edge).all()
    assert fast.alg == pytest.approx([float(cost) for cost in plain.alg], rel=1e-14)
    assert abs(fast.successors - plain.successors).max() < 1e-15
    with pytest.raises(BudgetExceeded):
        grid_graph(machine, offline, grid, Budget(), effort - 1)


def test_weights_beyond_64_bits_take_the_plain_path():
    class Lopsided(ratiogym.Rule):
        symmetric = True

        def choose(self, memory, obs, info):
            return ratiogym.Lottery([0, 1], [2**70, 2**70 + 1])

    verdict = ratiogym.certify("paging", Lopsided, k=2, pages=4, seconds=1)
    assert verdict.finding.proof.grid > 1 and 1.99 < verdict.lower <= verdict.upper < 2.1


def test_a_short_budget_keeps_enough_to_prove_its_best_grid():
    for seconds, bound in ((0.5, 3.06), (2, 3.02)):
        assert ratiogym.certify("paging", "random", k=3, pages=4, seconds=seconds).upper < bound


def test_effort_is_what_the_verifier_counts(tmp_path):
    path = tmp_path / "proof.json"
    finding = ratiogym.certify("paging", "random", k=3, pages=5, seconds=1, save=path).finding
    offline = WorkFunctions(make_game("paging", k=3, pages=5), finding.machine.names)
    _, effort = grid_graph(finding.machine, offline, finding.proof.grid, Budget(), 1e9)
    document = json.loads(path.read_text())
    rules = verify.problem_of(document)
    verify.by_potentials(verify.Machine(rules, document["machine"]), document["proof"], False)
    assert finding.proof.grid >= 12 and rules.budget.steps == pytest.approx(effort, rel=0.05)
    assert long_run.EFFORT_PER_MEGABYTE * MEGABYTES < verify.MAX_STEPS


def test_the_checkers_corners_average_to_the_belief():
    rng = random.Random(0)
    for _ in range(300):
        weights = [rng.randint(1, rng.choice([3, 10**12])) for _ in range(rng.randint(1, 7))]
        grid = rng.choice([1, 2, 12, 720])
        corners = inequalities._corners(weights, grid)
        assert all(min(counts) >= 0 < share and sum(counts) == grid for counts, share in corners)
        for j, weight in enumerate(weights):
            assert sum(counts[j] * share for counts, share in corners) == weight * grid


@pytest.mark.parametrize(
    ("problem", "policy", "parameters"),
    [
        ("paging", "random", {"k": 2, "pages": 4}),
        ("pessimal-paging", "random-mru", {"k": 2, "pages": 3}),
        ("k-server", "harmonic", {"k": 2, "metric": [[0, 1, 2**0.5], [1, 0, 1], [2**0.5, 1, 0]]}),
    ],
)
def test_the_checker_and_the_verifier_agree_on_changed_proofs(
    problem, policy, parameters, tmp_path
):
    game, path, rng = make_game(problem, **parameters), tmp_path / "proof.json", random.Random(0)
    finding = ratiogym.certify(problem, policy, seconds=0.1, save=path, **parameters).finding
    document, outcomes = json.loads(path.read_text()), set()
    stored = verify.Machine(verify.problem_of(document), document["machine"])
    for _ in range(12):
        proof = type(finding.proof)(**vars(finding.proof))
        proof.factor *= 1 + Fraction(rng.choice([-1, 0, 1]), 1000)
        proof.potentials = list(proof.potentials)
        proof.potentials[rng.randrange(len(proof.nodes))] += rng.choice([0, 1, proof.unit // 100])
        offline = KINDS[proof.offline](game, finding.machine.names)
        checked = accepts(proof_check.check_proof, proof, finding.machine, offline, Budget())
        assert checked == accepts(verify.by_potentials, stored, stored_proof(proof, game), False)
        outcomes.add(checked)
    assert outcomes == {False, True}


def accepts(check, *arguments):
    try:
        check(*arguments)
    except (inequalities.ProofFails, verify.Rejected):
        return False
    return True


@pytest.mark.parametrize("iterations", [1, chains.MAX_ITERATIONS], ids=["factored", "iterated"])
def test_large_chains_are_solved_as_small_ones_are(iterations, monkeypatch):
    monkeypatch.setattr(chains, "SMALL", 10)
    monkeypatch.setattr(chains, "MAX_ITERATIONS", iterations)
    rng = np.random.default_rng(0)
    chain = rng.random((300, 300)) * (rng.random((300, 300)) < 0.03)
    chain[:, :100] = np.triu(chain, 1)[:, :100]  # No cycle leads to the first hundred.
    chain *= 0.999 / np.maximum(chain.sum(axis=1, keepdims=True), 1e-9)
    rewards = rng.normal(size=300)
    sums, _ = chains.expected_sums(sparse.csr_array(chain), rewards)
    assert sums == pytest.approx(np.linalg.solve(np.eye(300) - chain, rewards), abs=1e-9)


def test_a_game_has_the_same_value_by_the_methods_for_large_ones(monkeypatch):
    machine = machine_of(network(SMALL))
    offline = WorkFunctions(SMALL, machine.names)
    plain = policy_iteration.solve_grid(machine, offline, 4, Budget()).outcome
    for module in (chains, policy_iteration):
        monkeypatch.setattr(module, "SMALL", 3)
    fast = policy_iteration.solve_fine_grid(machine, offline, 4, Budget(), 1e9, 0).outcome
    assert len(fast.loop) > 3 and fast.ratio == pytest.approx(plain.ratio, rel=1e-11)


def test_sizes_that_only_the_reduction_reaches():
    assert ratiogym.certify("paging", "lru", k=10, pages=12).fraction == 10
    assert ratiogym.certify("paging", oldest, k=5, pages=7).fraction == 5
