"""Confirms that a certificate's claim is true of a given policy.

This is the only check for format 1, for a search's result, and for a problem whose rules the
verifier does not state.
"""

import contextlib
import dataclasses
import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ...envs.core.duel import is_adaptive
from ...envs.core.game import Game
from ...envs.core.stopping import StoppingGame
from ...policies.lottery import rounding_of_format_1
from ...policies.policy import Policy
from ..budget import Budget
from ..certify import prove
from ..finding import Finding, Proof, Witness
from ..model.automaton import Automaton
from ..model.beliefs import STATES
from ..model.lumping import lumped
from ..model.offline import KINDS, WorkFunctions
from ..model.policy_model import PolicyModel, model_of
from ..model.units import cost_scale_of
from ..ratio.inequalities import ProofFails
from ..ratio.proof_check import check_proof
from ..ratio.stopping import steps_to_explore
from ..witness.periodic import finite_ratio, witness_ratio
from ..witness.sampling import measure, must_be_sampled, repeating_ratio
from . import verify
from .document import ROUNDING, Document, blank, has_rules_for, long_numbers
from .evidence import rescaled
from .machines import stored_machine
from .verify import Rejected

AGREEMENT = 1e-7  # Between two floating-point workings of one figure.
REPETITION = 1e-11  # Between two runs of one working.
CHECKING_SEED = 2**61  # Not one that the search is likely to have used.


@dataclass
class _Claim:
    """A certificate's figures, the same way round for minimising and maximising problems."""

    witness_ratio: float
    proved_ratio: float | None
    constant: float | None
    witness: Witness
    horizon: int | None
    adaptive: bool
    measured: bool
    format: int
    consistency: float | None
    tolerance: float = AGREEMENT


class Confirmation:
    """One certificate's check against one policy.

    Attributes:
        cautions: What a reader of the figures should know, as the check itself has found it.
        ci95: If the witness had to be sampled, the interval of the check's own sample.
    """

    def __init__(self, document: Document, policy: Policy, budget: Budget) -> None:
        self._document = document
        self._policy = policy
        self._game: Game = policy.game
        self._budget = budget
        self._claim = _claim_from(document, self._game)
        self.cautions = list(policy.cautions)
        self.ci95: tuple[float, float] | None = None

    def run(self) -> str:
        """Returns what was confirmed. Raises `Rejected` or `CannotProve` if the claim was not."""
        is_format_1 = self._claim.format == 1
        with rounding_of_format_1() if is_format_1 else contextlib.nullcontext():
            has_machine = not is_format_1 and self._document["machine"] is not None
            verified = has_machine and self._confirm_machine()
            if not is_format_1 and not verified:  # The figures then rest on this check alone.
                self._claim.tolerance = REPETITION
            confirmed = self._confirm_figures()
        if has_machine:
            return f"that the machine in the file is this policy's; {confirmed}"
        return confirmed

    def _confirm_machine(self) -> bool:
        """Check the evidence with this policy's machine. Returns whether it proves all."""
        if self._document.get("table") != blank(self._game, "policy", "", None).get("table"):
            raise Rejected("the table in the file is not this problem's")
        try:
            with long_numbers():
                verify.verify(self._document)
            complete = True
        except verify.Unproved:
            complete = False
        game, depth = self._game, self._claim.horizon
        if isinstance(game, StoppingGame):
            machine = self._model(steps_to_explore(game, depth)).explored.machine
        else:
            machine = lumped(self._model(depth).explored.machine, self._budget)
        if not has_rules_for(game) or stored_machine(machine, game) != self._document["machine"]:
            raise Rejected("the machine in the file is not this policy's")
        return complete

    def _confirm_figures(self) -> str:
        claim, game = self._claim, self._game
        has_proof = claim.proved_ratio is not None
        enumerated = has_proof if claim.horizon else isinstance(game, StoppingGame)
        if self._document["proof"]:
            return self._confirm_proof(_proof_from(self._document["proof"], game))
        if claim.witness.adaptive or enumerated:
            self._confirm_by_solving()
            return "the figures, by working them out again"
        if has_proof and not (game.maximise and claim.proved_ratio == 0):
            raise Rejected("it claims a bound, but holds no proof")
        if claim.horizon:
            self._confirm_finite_witness()
        else:
            self._require_reached(self._periodic_ratio(), "the witness")
        return "the witness"

    def _confirm_proof(self, proof: Proof) -> str:
        claim, game = self._claim, self._game
        machine = self._machine(None, by_costs_alone=claim.format == 1)
        sees_all = proof.grid == STATES and proof.offline == WorkFunctions.kind
        if claim.horizon or (claim.adaptive and not machine.deterministic and not sees_all):
            raise Rejected("the proof is not about this horizon and adversary")
        offline = KINDS[proof.offline](game, machine.names)
        try:
            start = check_proof(proof, machine, offline, self._budget)
        except ProofFails as reason:
            raise Rejected(reason) from None
        start *= cost_scale_of(game).unit
        ratio, constant = (
            (1 / proof.factor, start / proof.factor) if game.maximise else (proof.factor, start)
        )
        _agree(claim.proved_ratio, ratio, "the proof", ROUNDING)
        _agree(claim.constant, constant, "its constant", ROUNDING)
        potentials = "the potentials, in exact arithmetic"
        if claim.witness.adaptive:  # One run of a strategy shows nothing by itself.
            self._confirm_witness(self._proved_again())
            return f"{potentials}, and the adversary's strategy, by finding it again"
        self._require_reached(witness_ratio(machine, game, claim.witness), "the witness")
        return f"{potentials}, and the witness"

    def _confirm_by_solving(self) -> None:
        claim, found = self._claim, self._proved_again()
        self._confirm_witness(found)
        if claim.consistency is not None:
            _agree(claim.consistency, found.consistency, "working out the consistency")
        if claim.proved_ratio is not None:
            _agree(claim.proved_ratio, found.proved_ratio, "working it out", claim.tolerance)
            _agree(claim.constant, found.constant, "its constant")

    def _confirm_witness(self, found: Finding) -> None:
        self._require_reached(found.witness_ratio, "working it out")
        if self._claim.witness != found.witness:
            raise Rejected("working it out gives another witness")

    def _confirm_finite_witness(self) -> None:
        claim, game, witness = self._claim, self._game, self._claim.witness
        if witness.cycle or len(witness.prefix) > (claim.horizon or 0):
            raise Rejected("the witness is longer than the horizon")
        if not claim.measured and must_be_sampled(self._policy):
            machine = self._machine(len(witness.prefix))
            self._require_reached(finite_ratio(machine, game, witness.prefix), "the witness")
            return
        ratio, self.ci95 = measure(self._policy, witness, CHECKING_SEED, self._budget)
        if self.ci95 is None:
            self._require_reached(ratio, "the witness")
            return
        # The claim is the cautious end of one interval, so it is within the bold end of another.
        low, high = self.ci95
        beyond = low - claim.witness_ratio if game.maximise else claim.witness_ratio - high
        if not claim.measured or not beyond <= AGREEMENT:
            raise Rejected(f"the witness gives about {ratio}, but {claim.witness_ratio} is claimed")

    def _require_reached(self, found: float | Fraction, what: str) -> None:
        """Format 2 claims only as much of a witness as exact arithmetic showed, perhaps less."""
        claimed = self._claim.witness_ratio
        stronger = found < claimed if self._game.maximise else found > claimed
        if self._claim.format == 1 or not stronger:
            _agree(claimed, found, what, self._claim.tolerance)

    def _periodic_ratio(self) -> float | Fraction:
        witness = self._claim.witness
        self._game.validate_requests(witness.prefix + witness.cycle)
        ratio = repeating_ratio(self._policy, witness, self._budget.share(0.3))
        return witness_ratio(self._machine(None), self._game, witness) if ratio is None else ratio

    def _proved_again(self) -> Finding:
        found = prove(self._policy, self._claim.adaptive, self._claim.horizon, self._budget)
        self.cautions += found.cautions
        return found

    def _model(self, depth: int | None) -> PolicyModel:
        model = model_of(self._policy, depth, self._budget)
        self.cautions += model.cautions
        return model

    def _machine(self, depth: int | None, by_costs_alone: bool = False) -> Automaton:
        """The policy's machine, compared with its play on the witness, with like states merged."""
        witness = self._claim.witness
        self._game.validate_requests(witness.prefix + witness.cycle)
        model = self._model(depth)
        model.conformance.replay(witness.prefix, witness.cycle)
        machine = model.explored.machine
        if by_costs_alone:
            machine = dataclasses.replace(machine, configurations=None)
        return lumped(machine, self._budget)


def _proof_from(stored: dict[str, Any], game: Game) -> Proof:
    def frozen(value: Any) -> Any:
        if isinstance(value, list):
            return tuple(map(frozen, value))
        if not isinstance(value, int | str):
            raise Rejected(f"{value!r} is no whole number or fraction")
        return Fraction(value) if isinstance(value, str) else value

    parts = {name: value if name == "offline" else frozen(value) for name, value in stored.items()}
    return rescaled(Proof(**parts), 1 / cost_scale_of(game).unit)


def _claim_from(document: Document, game: Game) -> _Claim:
    witnessed, proved = document["lower"], document["upper"]
    if game.maximise:
        witnessed, proved = proved, witnessed
    if document["unbounded"] != (witnessed is None):
        raise Rejected("it must either be unbounded or give the witness's ratio")
    claim = _Claim(
        math.inf if witnessed is None else witnessed,
        proved,
        document["constant"],
        Witness(**document["witness"]),
        document["horizon"],
        is_adaptive(document["adversary"]),
        document["ci95"] is not None,
        document["format"],
        document.get("consistency"),
    )
    meet = proved is not None and math.isclose(claim.witness_ratio, proved, rel_tol=ROUNDING)
    if (document["exact"] or document["label"] == "exact") and not meet:
        raise Rejected("it says exact, but its bounds differ")
    if document["fraction"] is not None:
        _agree(proved, Fraction(document["fraction"]), "its fraction", ROUNDING)
    if claim.witness.adaptive and not claim.adaptive:
        raise Rejected("its witness watches the policy, which an oblivious adversary cannot")
    return claim


def _agree(
    claimed: float | None, found: float | Fraction | None, what: str, tolerance: float = AGREEMENT
) -> None:
    if claimed is None or found is None or not math.isclose(claimed, found, rel_tol=tolerance):
        raise Rejected(f"{what} gives {found and float(found)}, but {claimed} is claimed")
