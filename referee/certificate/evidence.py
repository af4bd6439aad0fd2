"""From a verdict to a certificate that holds all that its claim needs.

The verifier runs on the evidence, and the certificate claims just what it finds. A side for which
there is no evidence keeps the verdict's figure, which only a check against the policy can confirm.
"""

import contextlib
import dataclasses
import math
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

from ...envs.core.game import Game
from ...envs.core.stopping import StoppingGame
from ...errors import InputError
from ...files import sha256_of
from ...policies.wrappers.whole_moves import judged_game
from ..finding import Finding, Proof
from ..model.offline import WorkFunctions
from ..model.recency import recency_lasso, recency_names
from ..model.units import cost_scale_of
from ..verdict import Verdict
from . import strategies, verify
from .document import Document, blank, claims, has_rules_for, long_numbers, written
from .machines import BOUGHT, stored_machine
from .markov import totals_until_leaving

AGREEMENT = 1e-7  # Between the referee's floating-point figure and the verifier's.


class Certificate(NamedTuple):
    document: Document
    stands_alone: bool  # Whether the verifier accepts all of its claim, without the policy.


def certificate_of(verdict: Verdict, game: Game, policy_file: Path | None = None) -> Certificate:
    finding, game = verdict.finding, judged_game(game)
    scope = blank(game, "policy", verdict.adversary, verdict.horizon)
    parameters = {**scope["parameters"], **verdict.viewing}
    document = {**scope, **verdict.as_dict(), "parameters": parameters}
    document["policy_sha256"] = policy_file and sha256_of(policy_file)
    if finding.proof:
        document["proof"] = stored_proof(finding.proof, game)
    if finding.machine is None or not has_rules_for(game):
        return Certificate(document, False)
    document["machine"] = stored_machine(finding.machine, game)
    # If the verifier would take too long on every sequence, the witness still shows one side.
    for witness_only in (False, True):
        with long_numbers(), contextlib.suppress(verify.Rejected):
            complete = document | _evidence(document, finding, game, witness_only)
            found = verify.bounds(complete)
            complete |= _claims(verdict, *found)
            with contextlib.suppress(verify.Unproved):
                return Certificate(complete, bool(verify.verify(complete, found)))
            return Certificate(complete, False)
    return Certificate(document | {"machine": None}, False)


def stored_proof(proof: Proof, game: Game) -> dict[str, Any]:
    def plain(value: Any) -> Any:
        if isinstance(value, tuple | list):
            return [plain(each) for each in value]
        return written(value) if isinstance(value, Fraction) else value

    parts = vars(rescaled(proof, cost_scale_of(game).unit))
    return {name: plain(part) for name, part in parts.items()} | {"factor": str(proof.factor)}


def rescaled(proof: Proof, factor: Fraction) -> Proof:
    """A certificate has costs in the user's measure, and the referee has them in units."""
    if factor == 1:
        return proof
    states = proof.offline_states
    if proof.offline == WorkFunctions.kind:
        states = [tuple((at, offset * factor) for at, offset in state) for state in states]
    return dataclasses.replace(
        proof,
        offline_states=states,
        potentials=[potential * factor.numerator for potential in proof.potentials],
        unit=proof.unit * factor.denominator,
    )


def _evidence(document: Document, finding: Finding, game: Game, witness_only: bool) -> Document:
    """What the verifier needs beside the machine and the potentials."""
    machine = verify.Machine(verify.problem_of(document), document["machine"])
    witness, is_stopping = finding.witness, isinstance(game, StoppingGame)
    if finding.strategy:
        unit = cost_scale_of(game).unit
        return {"strategy": strategies.watching(machine, finding.strategy, unit)}
    if witness.cycle and (not is_stopping or finding.witness_ratio == math.inf):
        prefix, cycle = witness.prefix, witness.cycle
        if machine.by_recency:
            prefix, cycle = recency_lasso(game.alphabet, prefix, cycle)
        return {"strategy": strategies.repeating(machine, prefix, cycle)}
    if witness_only or finding.proved_ratio is None:
        if machine.by_recency:
            return {"sequence": recency_names(game.alphabet, witness.prefix)}
        return {"sequence": [0] * len(witness.prefix) if is_stopping else witness.prefix}
    if isinstance(game, StoppingGame) and game.endless and finding.horizon is None:
        return {"cost_to_go": cost_to_go(machine)}
    return {}


def cost_to_go(machine: verify.Machine) -> list[int | str]:
    """What each state of a stopping rule goes on to pay, if the trip never ends."""
    going = [state for state, at in enumerate(machine.places) if list(at) != BOUGHT]
    rows = {s: {to: Fraction(w, machine.total) for to, w in machine.moves[s, 0]} for s in going}
    (totals,), _ = totals_until_leaving(rows, [{state: machine.costs[state, 0] for state in going}])
    return [written(totals.get(state, 0)) for state in range(len(machine.places))]


def _claims(verdict: Verdict, forced: Any, proved: Any, constant: Any) -> Document:
    finding, sign = verdict.finding, -1 if verdict.maximise else 1
    if finding.proved_ratio is None:
        proved = constant = None
    elif proved is None or (verdict.maximise and proved == 0):
        proved, constant = Fraction(finding.proved_ratio), Fraction(finding.constant or 0)
    agree = proved is None or math.isclose(proved, finding.proved_ratio or 0, rel_tol=AGREEMENT)
    if not agree or (proved is not None and sign * (forced - proved) > AGREEMENT * proved):
        raise InputError(
            "No certificate was written, because the verifier and the referee disagree. "
            "Do not rely on this result, and please report it."
        )
    return (
        claims(proved, forced, constant) if verdict.maximise else claims(forced, proved, constant)
    )
