"""The best online algorithm against one adversary, or against the problem's own request source.

By Yao's principle, its expected ALG over expected OPT bounds the competitive ratio of every
algorithm. That needs requests which ignore the algorithm, and a reply that is exactly the best.
"""

import functools
from collections.abc import Callable
from fractions import Fraction

from ....envs.core.game import Game
from ....envs.core.generators import Recorded
from ....envs.core.request_chain import AnyChain
from ....envs.core.stopping import StoppingGame
from ....errors import CannotProve
from ....policies.adversary import Adversary
from ...budget import Budget
from ...certificate import verify
from ...certificate.document import Document, claims, long_numbers
from ..exact_rules import ExactRules
from ..reply import Reply
from . import listing
from .episodes import EpisodeReply
from .long_run import LongRunReply
from .policy import ReplyPolicy
from .stopping import StoppingReply, lengths_of_source, lengths_of_walk

HIDDEN_STATE = (
    "The requests do not reveal the adversary's state. The bound is for an algorithm that is told "
    "the state, so no online policy need reach it."
)


def best_reply(
    game: Game, adversary: Adversary | None, horizon: int | None, budget: Budget
) -> Reply:
    """The reply to an adversary, or with None to the game's source. Raises `CannotProve`."""
    if adversary and adversary.adaptive:
        raise CannotProve(
            "it watches the algorithm, and Yao's principle holds only for an oblivious adversary"
        )
    name = adversary.name if adversary else "requests"
    if isinstance(game, StoppingGame):
        return _in_stopping_game(game, adversary, name, horizon, budget)
    rules = ExactRules(game, None, budget)
    if adversary:
        chain, longest = listing.chain_of_adversary(adversary, horizon, budget), game.length
    else:
        chain, source = listing.chain_of_source(game), game.source
        longest = int(source.instances.lengths.max()) if isinstance(source, Recorded) else None
    return _in_task_system(rules, chain, name, horizon, longest, budget)


def _in_task_system(
    rules: ExactRules,
    chain: AnyChain,
    name: str,
    horizon: int | None,
    longest: int | None,
    budget: Budget,
) -> Reply:
    """The reply in a task system. A chain that can end is also cut after `longest` requests."""
    problem = rules.problem
    nodes = listing.listed(chain, horizon, budget)
    if horizon is None and listing.can_end(nodes):
        horizon = longest
    nodes = listing.merged(nodes, budget)
    known = listing.revealed(nodes, horizon, budget.share(0.2))
    nodes = known or nodes
    if horizon:
        reply, method = EpisodeReply(problem, nodes, horizon), "backward induction"
    else:
        reply, method = LongRunReply(problem, nodes, budget), "value iteration"
    rules.stop_charging()

    forced = verify.forced_by(problem, reply.alg[0], reply.opt[1])
    if isinstance(forced, float):
        raise CannotProve(
            "it costs OPT nothing, and yet every algorithm pays: its ratio is unbounded"
        )
    reached = _reached(problem, reply.alg[1], reply.opt) if known else None
    if reached is not None and not reply.opt[0] and not reply.opt[1]:
        reached = forced  # Neither pays anything, so the ratio is the trivial one.
    document = rules.document | {"horizon": horizon}
    return Reply.of(
        rules.game,
        forced,
        reached,
        adversary=name,
        horizon=horizon,
        long_run=horizon is None,
        method=f"{method}, against an adversary with {len(nodes):,} state(s)",
        policy=rules.playable(ReplyPolicy(rules, nodes, reply)) if known else None,
        note=None if known else HIDDEN_STATE,
        make_certificate=functools.partial(_certificate, lambda: document | reply.evidence()),
    )


def _reached(
    problem: verify.Problem, most_alg: Fraction, opt: tuple[Fraction, Fraction]
) -> Fraction | None:
    """A ratio than which the reply is no worse. Rewards are negative costs here."""
    if problem.maximise:
        return max(Fraction(0), most_alg / opt[0]) if opt[0] < 0 else Fraction(0)
    if opt[0] > 0:
        return most_alg / opt[0]
    return None if most_alg > 0 or opt[1] > 0 else Fraction(1)


def _in_stopping_game(
    game: StoppingGame, adversary: Adversary | None, name: str, horizon: int | None, budget: Budget
) -> Reply:
    if game.predicted_lengths:
        raise CannotProve("no method here fits a game with predictions")
    if adversary:
        longest = min(horizon or game.length, game.length)
        nodes = listing.listed(listing.chain_of_adversary(adversary, horizon, budget), None, budget)
        lengths = lengths_of_walk(nodes, longest, budget)
    else:
        lengths = lengths_of_source(game)
    reply = StoppingReply(game, lengths, horizon, budget)
    return Reply.of(
        game,
        reply.forced,
        reply.reached,
        adversary=name,
        horizon=horizon,
        long_run=False,
        method="backward induction",
        policy=reply.policy,
        make_certificate=functools.partial(_certificate, reply.document),
    )


def _certificate(with_evidence: Callable[[], Document | None]) -> Document | None:
    """The certificate of what the evidence forces. None if the verifier lacks the rules or time."""
    with long_numbers():
        if (document := with_evidence()) is None:
            return None
        try:
            forced = verify.bounds(document).forced
        except verify.Rejected:
            return None
        if verify.PROBLEMS[verify.instance_of(document).problem].maximise:
            return document | claims(None, forced, None)
        return document | claims(forced, None, None)
