"""A run from its start to its results: train by its method, then compare with the baselines."""

from ..envs.core.game import Game
from ..files import write_json
from ..jsonable import to_jsonable
from ..policies.policy import Policy
from ..policies.state.generators import seeded_globally
from .comparison import compare_adversary, compare_policy
from .methods.adversary_alone import train_adversary
from .methods.best_response.exact_gradient import train_against_best_response
from .methods.constrained import train_under_guarantee
from .methods.evolution.training import train_against_evolving_pool
from .methods.memory import refuse_oversized
from .methods.on_traces import train_on_trace
from .methods.psro import PSRO
from .methods.sampled import train_on_samples
from .planning import game_to_test_in, game_to_train_in
from .players import viewing_of
from .resuming import STOPPED_BY_CALLBACK
from .run_folder import RESULTS, Run
from .session import Reporter, Session, checked_callbacks
from .settings import BEST_RESPONSE, CONSTRAINED, EVOLUTION, POPULATION, TRACE


def complete(
    run: Run,
    game: Game,
    opponent: Policy | None,
    report: Reporter,
    tensorboard: bool,
    callback: object = None,
) -> None:
    """Do whatever is left of the run. It has an `opponent` if it trains an adversary alone."""
    callbacks = checked_callbacks(callback, run.settings)
    training_game = game_to_train_in(game, run.settings)
    test_game = game_to_test_in(game, run.settings)
    # Stable-Baselines3 draws from the global generators. The caller gets them back as they were.
    with seeded_globally(run.seed):
        if not run.checkpoint.finished:
            run.viewing = to_jsonable(viewing_of(training_game))
            session = Session(run, training_game, report, tensorboard, callbacks)
            if session.is_new:
                refuse_oversized(training_game, run.settings)
            with session.running():
                _train(session, opponent)
                if callbacks and (done := run.checkpoint.steps) < run.settings.steps:
                    run.checkpoint.notes.append(f"{STOPPED_BY_CALLBACK} after {done:,} steps.")
                session.finish()
        if run.results is None:
            _write_results(run, test_game, opponent, report)


def _train(session: Session, opponent: Policy | None) -> None:
    method = session.settings.method
    if opponent is not None:
        train_adversary(session, opponent)
    elif session.settings.algorithm == CONSTRAINED:
        train_under_guarantee(session)
    elif method == BEST_RESPONSE:
        train_against_best_response(session)
    elif method == EVOLUTION:
        train_against_evolving_pool(session)
    elif method == POPULATION:
        PSRO(session).train()
    elif method == TRACE:
        train_on_trace(session)
    else:
        train_on_samples(session)


def _write_results(run: Run, game: Game, opponent: Policy | None, report: Reporter) -> None:
    def progress(message: str) -> None:
        report(run.settings.steps, run.settings.steps, f"judging: {message}")

    if opponent is not None:
        results = compare_adversary(run, opponent, game, progress)
    else:
        results = compare_policy(run, game, run.settings.method == TRACE, progress)
    write_json(run.folder / RESULTS, {"notes": run.checkpoint.notes, **results})
