"""A proof shared with a second process gets the verdict, and costs the work, that it does alone."""

import dataclasses
import math
import os
import shutil
import subprocess
import sys

import pytest
from support import TRIANGLE

import ratiogym
from ratiogym.envs.registry import make_game
from ratiogym.errors import BudgetExceeded
from ratiogym.referee.budget import Budget
from ratiogym.referee.model.offline import KINDS
from ratiogym.referee.ratio import second_core
from ratiogym.referee.ratio.inequalities import Inequalities, ProofFails
from ratiogym.referee.ratio.proof_check import check_proof

CASES = [
    ("paging", "random", {"k": 3, "pages": 5}),
    ("pessimal-paging", "random-mru", {"k": 2, "pages": 3}),
    ("k-server", "harmonic", {"k": 2, "metric": TRIANGLE}),
]


@pytest.fixture(scope="module", params=CASES, ids=lambda case: case[0])
def proved(request):
    problem, policy, parameters = request.param
    finding = ratiogym.certify(problem, policy, seconds=1, **parameters).finding
    return make_game(problem, **parameters), finding.machine, finding.proof


@pytest.fixture
def outcome(proved, monkeypatch):
    """The constant or the reason for a rejection, and the work that is left."""
    game, machine, true_proof = proved
    monkeypatch.setattr(os, "cpu_count", lambda: 2)

    def check(shared, proof=true_proof):
        monkeypatch.setattr(second_core, "WORTH_SHARING", 0 if shared else math.inf)
        budget, offline = Budget(1000), KINDS[proof.offline](game, machine.names)
        try:
            return check_proof(proof, machine, offline, budget), budget.left
        except ProofFails as reason:
            return str(reason), budget.left

    return check


def test_the_second_process_does_its_share(outcome, proved, monkeypatch):
    alone, tested, here = outcome(shared=False), Inequalities.tested, []

    def counted(self, first, last):
        here.extend(range(first, last))
        return tested(self, first, last)

    monkeypatch.setattr(Inequalities, "tested", counted)
    assert outcome(shared=True) == alone
    assert len(here) < len({belief for belief, _ in proved[2].nodes})


def test_a_false_potential_is_caught_wherever_it_is(outcome, proved):
    proof = proved[2]
    for tenth in range(1, 11):
        potentials = list(proof.potentials)
        # Not the first: where no move leads back to the start, its potential may be any higher.
        potentials[math.ceil(tenth * (len(potentials) - 1) / 10)] += 10**9 * proof.unit
        false = dataclasses.replace(proof, potentials=potentials)
        found = outcome(True, false)
        assert found == outcome(False, false) and "the inequality fails" in found[0]


def test_a_fault_in_the_last_belief_alone_is_caught(outcome, proved):
    proof = proved[2]
    stray = ((len(proved[1].cost), 1),), 0
    false = dataclasses.replace(
        proof, nodes=[*proof.nodes, stray], potentials=[*proof.potentials, 0]
    )
    assert "a state that the policy does not have" in outcome(True, false)[0]


@pytest.mark.parametrize("program", ["missing", "false", "true", "echo"])
def test_a_process_that_does_not_answer_changes_nothing(program, outcome, monkeypatch, tmp_path):
    alone = outcome(shared=False)
    monkeypatch.setattr(sys, "executable", shutil.which(program) or str(tmp_path / program))
    assert outcome(shared=True) == alone


def test_no_process_outlives_a_spent_budget(proved, monkeypatch):
    game, machine, proof = proved
    started, popen = [], subprocess.Popen

    def recorded(*arguments, **options):
        started.append(popen(*arguments, **options))
        return started[-1]

    def stop(message):
        if "beliefs checked" in message:
            raise BudgetExceeded(message)

    monkeypatch.setattr(os, "cpu_count", lambda: 2)
    monkeypatch.setattr(second_core, "WORTH_SHARING", 0)
    monkeypatch.setattr(subprocess, "Popen", recorded)
    offline = KINDS[proof.offline](game, machine.names)
    with pytest.raises(BudgetExceeded):
        check_proof(proof, machine, offline, Budget(progress=stop))
    assert len(started) == 1 and started[0].returncode is not None
