"""Whatever a user hands over, the figures are those of the policy that really runs."""

import importlib
import itertools
import random
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
import torch
from support import make, play

import ratiogym
from ratiogym import InputError, Lottery, Rule
from ratiogym.baselines.ski_rental import BreakEven
from ratiogym.baselines.weighted_paging import Landlord

SMALL = {"k": 2, "pages": 3}
REQUESTS = [0, 1, 2, 0, 2, 1, 1, 0, 2, 0, 1, 2, 2, 1, 0, 1, *[0, 2] * 5, *[1, 2] * 9, *[0, 1] * 2]
NOTHING = object()


def least_recent(obs):
    return int(obs[7] > obs[1])


def score(policy, problem="paging", **options):
    options = options or {**SMALL, "requests": REQUESTS}
    return ratiogym.evaluate(problem, policy, **options).results[0]


def stepped(policy, requests=REQUESTS, seed=0, **options):
    env = make("paging", **SMALL, **options)
    player = ratiogym.load_policy(policy, env)
    player.reset(seed)
    return play(env, player.act, requests)[-1][2]["alg"]


def rule(choose, **members):
    return type("Mine", (Rule,), {"choose": lambda self, *seen: choose(*seen), **members})


# Lotteries.


@pytest.mark.parametrize("lottery", [Lottery([]), Lottery([0, 1], [0, 0]), Lottery(set())])
@pytest.mark.parametrize("method", ["first_memory", "choose", "remember"])
def test_an_empty_lottery_is_named_everywhere(lottery, method):
    policy = rule(lambda *seen: 0)
    setattr(policy, method, lambda *seen: lottery)
    for call in (
        lambda: ratiogym.certify("paging", policy, **SMALL, horizon=12),
        lambda: ratiogym.certify("paging", policy, **SMALL),
        lambda: ratiogym.evaluate("paging", policy, **SMALL, adversary="cyclic"),
        lambda: score(policy),
        lambda: stepped(policy),
    ):
        with pytest.raises(InputError, match=f"Mine.{method} returned an empty lottery"):
            call()


@pytest.mark.parametrize("weights", [[1, -1], [2, -1], [1, np.nan], [1], [1, "2"], [np.inf, 1]])
def test_bad_weights_are_refused(weights):
    with pytest.raises(InputError, match="weights"):
        ratiogym.certify("paging", rule(lambda *seen: Lottery([0, 1], weights)), **SMALL)


@pytest.mark.parametrize(
    "lottery",
    [
        Lottery([0, 1], np.array([0.75, 0.25])),
        Lottery(np.arange(2), np.array([3, 1])),
        Lottery([0, 1], torch.tensor([1.5, 0.5])),
        Lottery([0, 0, 0, 1]),
        Lottery([0, 1], [Fraction(3, 4), 0.25]),
    ],
)
def test_every_way_to_write_one_lottery_has_one_ratio(lottery):
    expected = ratiogym.certify("paging", lambda obs: [0.75, 0.25], **SMALL, horizon=7)
    verdict = ratiogym.certify("paging", rule(lambda *seen: lottery), **SMALL, horizon=7)
    assert verdict.exact and verdict.upper == pytest.approx(expected.upper, rel=1e-12)


def test_the_explorer_and_the_checker_each_see_missing_probability():
    from ratiogym.baselines.paging import Random
    from ratiogym.envs.registry import make_game
    from ratiogym.referee.budget import Budget
    from ratiogym.referee.model.lumping import lumped
    from ratiogym.referee.model.offline import KINDS
    from ratiogym.referee.model.policy_model import model_of
    from ratiogym.referee.ratio.inequalities import ProofFails
    from ratiogym.referee.ratio.long_run import long_run
    from ratiogym.referee.ratio.proof_check import check_proof

    game = make_game("paging", **SMALL)
    machine = lumped(model_of(Random(game), None, Budget()).explored.machine, Budget())
    proof = long_run(machine, game, True, Budget()).proof
    machine.moves[-1][-1] = machine.moves[-1][-1][1:]
    with pytest.raises(ProofFails, match="add up to 1"):
        check_proof(proof, machine, KINDS[proof.offline](game, machine.names), Budget())

    unchecked = Random(game)  # It has not passed the gate.
    unchecked.choose = lambda *seen: Lottery([])
    with pytest.raises(InputError, match="add up to 0"):
        model_of(unchecked, None, Budget())


def test_rounding_is_reported_where_it_matters():
    rare = ratiogym.certify("ski-rental", lambda obs: [1 - 1e-12, 1e-12])
    assert "rounded" in rare.cautions[0] and "1e-12" in rare.cautions[0]
    assert not ratiogym.certify("ski-rental", lambda obs: [0.9, 0.1]).cautions


# Objects that an ordinary copy would turn into LRU. Each really is unbounded.


class Sentinel:
    def __init__(self):
        self.choice = NOTHING

    def act(self, obs):
        return 0 if self.choice is NOTHING else least_recent(obs)


class View:
    def __init__(self):
        self.table = np.zeros((2, 2))
        self.row = self.table[1]

    def act(self, obs):
        self.row[0] = 1
        return 0 if self.table[1, 0] else least_recent(obs)


class TensorView(View):
    def __init__(self):
        self.table = torch.zeros(2, 2)
        self.row = self.table[1]


class Callback:
    def __init__(self):
        self.stuck = False
        self.is_stuck = lambda: self.stuck

    def act(self, obs):
        self.stuck = True
        return 0 if self.is_stuck() else least_recent(obs)


class BoundMethod:
    def __init__(self):
        self.flags = set()
        self.raise_flag = self.flags.add

    def act(self, obs):
        self.raise_flag(1)
        return 0 if self.flags else least_recent(obs)


class Forgetful:
    def __init__(self):
        self.stuck = True

    def __getstate__(self):
        return {"stuck": False}

    def act(self, obs):
        return 0 if self.stuck else least_recent(obs)


@pytest.mark.parametrize("kind", [Sentinel, View, TensorView, Callback, BoundMethod, Forgetful])
@pytest.mark.parametrize("given", [lambda kind: kind, lambda kind: kind()], ids=["class", "object"])
def test_a_copy_behaves_as_the_object(kind, given):
    real = kind()
    misses = play(make("paging", **SMALL), lambda obs, info: real.act(obs), REQUESTS)[-1][2]["alg"]
    assert misses != score("lru").alg
    assert stepped(given(kind)) == score(given(kind)).alg == misses
    assert ratiogym.certify("paging", given(kind), **SMALL).unbounded


def test_a_tensor_made_from_an_array_is_played_but_not_proved():
    class Shared(View):
        def __init__(self):
            self.table = np.zeros((2, 2))
            self.row = torch.from_numpy(self.table)[1]

    assert score(Shared()).alg == score(lambda obs: 0).alg
    verdict = ratiogym.certify("paging", Shared(), **SMALL, seconds=0.3)
    assert verdict.upper is None and "share their memory" in verdict.finding.note


def test_what_no_copy_keeps_is_caught_in_real_play():
    class PopsASet:
        def reset(self):
            self.slots = {1, 0}

        def act(self, obs):
            # A set remembers where `pop` left off, and its copy does not.
            slot = self.slots.pop()
            self.slots.add(slot)
            return slot

    verdict = ratiogym.certify("paging", PopsASet, **SMALL, seconds=0.3)
    assert verdict.upper is None
    assert "in real play on" in verdict.finding.note and "but its machine" in verdict.finding.note


def test_an_object_with_a_generator_flips_new_coins_in_each_episode():
    class Coins:
        def __init__(self):
            self.rng = np.random.default_rng(0)

        def act(self, obs):
            return self.rng.integers(2)

    ours, expected = (
        score(policy, **SMALL, requests=REQUESTS, episodes=300) for policy in (Coins(), "random")
    )
    assert ours.ci95[0] < expected.ci95[1] and expected.ci95[0] < ours.ci95[1]
    assert ours.ci95[1] - ours.ci95[0] > 0.01


@pytest.mark.parametrize("flip", [lambda: random.randrange(2), lambda: np.random.randint(2)])
def test_a_class_that_flips_coins_as_it_is_made_is_no_one_instance(flip):
    class Either:
        def __init__(self):
            self.slot = flip()

        def act(self, obs):
            return self.slot

    low, high = sorted(score(lambda obs, slot=slot: slot).alg for slot in (0, 1))
    assert low < score(Either).alg < high
    assert ratiogym.certify("paging", Either, **SMALL, horizon=5, seconds=0.2).upper is None


# State that no copy holds.

TURN = 0


def with_a_global():
    def policy(obs):
        global TURN
        TURN = (TURN + 1) % 3
        return TURN % 2

    globals()["TURN"] = 0
    return policy


def with_an_iterator():
    slots = itertools.cycle([1, 0, 0])
    return lambda obs: next(slots)


def with_a_default():
    def policy(obs, calls=[0]):  # noqa: B006
        calls[0] += 1
        return int(calls[0] % 3 == 1)

    return policy


def on_a_rule():
    def choose(self, *seen):
        self.calls += 1
        return int(self.calls % 3 == 1)

    return type("Counts", (Rule,), {"calls": 0, "choose": choose, "randomised": False})


COPIES_ITERTOOLS = pytest.mark.skipif(
    sys.version_info >= (3, 14), reason="This Python cannot copy an iterator of itertools."
)


@pytest.mark.parametrize(
    "build",
    [
        with_a_global,
        pytest.param(with_an_iterator, marks=COPIES_ITERTOOLS),
        with_a_default,
        on_a_rule,
    ],
)
def test_each_episode_starts_from_the_state_that_was_given(build):
    assert score(build()).alg == stepped(build())
    verdict = ratiogym.certify("paging", build(), **SMALL, horizon=9, seconds=0.3)
    witness = verdict.witness.prefix
    optimum = score("lru", **SMALL, requests=witness).opt
    assert verdict.upper is None and verdict.lower == stepped(build(), witness) / optimum


def test_a_log_keeps_every_call():
    log = []
    score(lambda obs: log.append(1) or 0, **SMALL, requests=[0, 1, 2, 0], episodes=5)
    assert len(log) == 5 * 2


def endless_slots():
    while True:
        yield from (0, 1, 1, 0, 0, 0, 1)


@pytest.mark.parametrize("start", [endless_slots, lambda: np.nditer(np.arange(10**5) % 2)])
def test_state_that_cannot_be_put_back_is_reported(start):
    running = start()
    result = ratiogym.evaluate(
        "paging", lambda obs: int(next(running)), **SMALL, requests=[0, 1, 2] * 3
    )
    assert any("neither copied nor put back" in note for note in result.notes)


def test_a_batched_seat_warns_of_shared_state():
    seat = ratiogym.make_seat("paging", "adversary", with_a_default(), num_envs=2, **SMALL)
    seat.reset(seed=0)
    with pytest.warns(UserWarning, match="side by side"):
        for page in (0, 1, 2):
            seat.step([page, page])


def test_memory_that_is_changed_in_place_gets_no_proof():
    class Box:
        turn = 0

    class InPlace(Rule):
        def first_memory(self):
            return Box()

        def choose(self, memory, obs, info):
            return memory.turn

        def remember(self, memory, action, obs, info):
            memory.turn = 1 - action
            return memory

    assert ratiogym.certify("paging", InPlace, **SMALL, seconds=0.3).upper is None


# Promises.


class Oldest(Rule):
    symmetric = True

    def first_memory(self):
        return (0, 1)

    def victim(self, memory, info):
        return memory[0]

    def choose(self, memory, obs, info):
        return self.victim(memory, info)

    def remember(self, memory, action, obs, info):
        return 1 - action, action


@pytest.mark.parametrize("promise", [{}, {"symmetric": True}], ids=["inherited", "own"])
def test_a_false_promise_of_symmetry_is_not_believed(promise):
    def victim(self, memory, info):
        return int(np.argmax(info["cache"]))

    assert ratiogym.certify("paging", Oldest, **SMALL).fraction == 2
    by_id = type("ById", (Oldest,), {"victim": victim, **promise})
    assert ratiogym.certify("paging", by_id, **SMALL).unbounded


@pytest.mark.parametrize(
    "promise", [{}, {"randomized": True}, {"randomised": True}, {"randomised": False}]
)
def test_a_lottery_is_never_labelled_exact(promise):
    result = score(rule(lambda *seen: Lottery([0, 1]), **promise))
    assert result.label == "measured" and result.ci95[0] < result.ci95[1]


@pytest.mark.parametrize("spelling", ["randomised", "randomized"])
def test_a_promise_to_flip_no_coins_is_tested(spelling):
    assert score(rule(lambda *seen: 0, **{spelling: False})).label == "exact"
    hidden = rule(lambda *seen: int(random.random() < 1e-9), **{spelling: False})
    assert score(hidden).label == "measured"


def test_two_spellings_may_not_disagree():
    with pytest.raises(InputError, match="different values"):
        rule(lambda *seen: 0, randomised=True, randomized=False)


@pytest.mark.parametrize("promise", [{}, {"observes": False}])
def test_a_rule_sees_the_observation_without_asking(promise):
    peeks = rule(lambda memory, obs, info: least_recent(obs), **promise)
    assert score(peeks).alg == score("lru").alg
    assert ratiogym.certify("paging", peeks, **SMALL).fraction == 2


def test_a_rule_that_never_looks_is_proved_whatever_the_observation():
    assert ratiogym.certify("paging", Oldest, **SMALL, observation="rich").fraction == 2


def test_a_rule_that_plays_in_its_own_way_is_judged_by_that():
    class Stubborn(Oldest):
        def act(self, obs, info):
            return 0

    assert score(Stubborn).alg == stepped(Stubborn) == score(lambda obs: 0).alg
    assert not ratiogym.certify("paging", Stubborn, **SMALL, seconds=0.3).exact


def test_skipped_requests_keep_their_observations():
    class HitsFromObservation:
        def reset(self):
            self.oldest = 0

        def act(self, obs, info):
            slot = self.oldest if info["forced"] < 0 else info["forced"]
            self.oldest = 1 - (int(obs[6] > obs[0]) if info["hit"] else slot)
            return slot

    assert stepped(HitsFromObservation, skip_hits=True) == score("lru").alg
    assert ratiogym.certify("paging", HitsFromObservation, **SMALL, skip_hits=True).fraction == 2


# Baselines that were subclassed or changed.


class FirstSlot(Landlord):
    def choose(self, memory, obs, info):
        return 0


class BuysAtOnce(BreakEven):
    def choose(self, memory, obs, info):
        return 1


class Impatient(BreakEven):
    def patience(self):
        return 0


@pytest.mark.parametrize(
    ("problem", "kind", "same_play", "options"),
    [
        ("weighted-paging", FirstSlot, lambda obs: 0, {**SMALL, "requests": REQUESTS}),
        ("ski-rental", BuysAtOnce, "buy-first", {"requests": [0] * 3}),
        ("ski-rental", Impatient, "buy-first", {"requests": [0] * 3}),
    ],
)
def test_a_subclass_has_its_own_cost_and_name_and_no_theorem(problem, kind, same_play, options):
    result = score(kind, problem, **options)
    assert (result.policy, result.theorem) == (kind.__name__, None)
    assert result.alg == score(same_play, problem, **options).alg
    assert ratiogym.certify(problem, kind, **options, horizon=4).theorem is None


class Threshold(Rule):
    day = 2

    def first_memory(self):
        return 1

    def choose(self, memory, obs, info):
        return int(memory >= self.day)

    def remember(self, memory, action, obs, info):
        return memory + 1


class ThresholdObject:
    day = 2

    def reset(self):
        self.today = 0

    def act(self, obs):
        self.today += 1
        return int(self.today >= self.day)


@pytest.mark.parametrize("given", [Threshold, ThresholdObject, ThresholdObject()])
def test_a_change_to_a_loaded_policy_is_kept(given):
    loaded = ratiogym.load_policy(given, make("ski-rental", buy=4))
    loaded.day = 4
    assert ratiogym.certify("ski-rental", loaded, buy=4).fraction == Fraction(7, 4)
    assert score(loaded, "ski-rental", buy=4, requests=[0] * 9).alg == 7
    if isinstance(given, type):
        with pytest.raises(InputError, match="and then changed"):
            ratiogym.certify("ski-rental", loaded, buy=5)


def test_a_changed_baseline_loses_its_theorem():
    loaded = ratiogym.load_policy("optimal", make("secretary", n=4))
    play(make("secretary", n=4), loaded.act)
    assert ratiogym.certify("secretary", loaded, n=4).theorem
    loaded.passes = 3
    verdict = ratiogym.certify("secretary", loaded, n=4)
    assert verdict.fraction == Fraction(1, 4) and verdict.theorem is None


# Ways of being called.


def network(*ending):
    """Its highest score is that of the least recently used slot."""
    layer = torch.nn.Linear(15, 2, bias=False)
    layer.weight.data = 200 * torch.eye(15)[[1, 7]]
    return torch.nn.Sequential(layer, *ending)


class Holder:
    def __init__(self):
        self.net = network(torch.nn.Softmax(-1))

    def act(self, obs):
        return self.net(torch.as_tensor(obs))  # It requires grad.


class Distribution(torch.nn.Module):
    def __init__(self):
        super().__init__()
        self.body = network()

    def forward(self, obs):
        return torch.distributions.Categorical(logits=self.body(obs))


@pytest.mark.parametrize(
    "policy",
    [
        lambda obs, **options: least_recent(obs),
        lambda obs, *, info: least_recent(obs) + info["hit"],
        lambda obs, slots=2, info=None: least_recent(obs) + info["hit"],
        network(torch.nn.Softmax(0)),
        network(torch.nn.Flatten(), torch.nn.Softmax(1)),
        Holder(),
        Distribution(),
    ],
)
def test_these_all_play_lru(policy):
    assert stepped(policy) == score(policy).alg == score("lru").alg
    assert ratiogym.certify("paging", policy, **SMALL, greedy=True).fraction == 2


def test_logits_are_not_guessed_to_be_probabilities():
    with pytest.raises(InputError, match="softmax of logits"):
        score(network())


def test_two_files_of_one_name_each_have_their_own_neighbours(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    for slot in (0, 1):
        (folder := tmp_path / f"v{slot}").mkdir()
        (folder / "twin_settings.py").write_text(f"SLOT = {slot}")
        (folder / "twin.py").write_text("from twin_settings import SLOT\nf = lambda obs: SLOT")
    importlib.invalidate_caches()
    for slot in (0, 1, 0):
        assert score(f"{tmp_path}/v{slot}/twin.py:f").alg == score(lambda obs, s=slot: s).alg


@pytest.mark.parametrize("problem", ["ski-rental", "set-cover", "continuous-ski-rental"])
def test_greedy_needs_no_list_of_policies(problem):
    scores = ratiogym.evaluate(problem, greedy=True, episodes=3).results
    assert scores and not any(each.reference for each in scores)


def test_a_solved_policy_sits_in_a_pool():
    pool = [ratiogym.solve("ski-rental").policy, "break-even"]
    seat = ratiogym.make_seat("ski-rental", "adversary", pool)
    ratios = {play(seat, lambda obs, info: 0, seed=seed)[-1][1] for seed in range(30)}
    assert 1.9 in ratios and len(ratios) > 3


def test_the_package_can_be_reloaded():
    program = (
        "import importlib, ratiogym; importlib.reload(ratiogym); import ratiogym.train\n"
        "assert callable(ratiogym.train) and ratiogym.list_problems('elevator')"
    )
    subprocess.run([sys.executable, "-W", "error", "-c", program], check=True)
