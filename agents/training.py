"""A run from its start to its results: train by its method, then compare with the baselines."""

from ..envs.core.game import Game
from ..files import write_json
from ..jsonable import to_jsonable
from ..policies.policy import Policy
from ..policies.state.generators import seeded_globally
from .comparison import compare_adversary, compare_in_family, compare_policy
from .family import notes_on_family, refuse_mismatched
from .methods.constrained import train_under_guarantee
from .methods.memory import refuse_oversized
from .planning import game_to_test_in, games_to_train_in
from .players import viewing_of
from .resuming import STOPPED_BY_CALLBACK
from .run_folder import RESULTS, Run
from .session import Reporter, Session, checked_callbacks
from .settings import CONSTRAINED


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
    training_games = games_to_train_in(game, run.settings)
    test_game = game_to_test_in(game, run.settings)
    # Stable-Baselines3 draws from the global generators. The caller gets them back as they were.
    with seeded_globally(run.seed):
        if not run.checkpoint.finished:
            run.viewing = to_jsonable(viewing_of(training_games[-1]))
            session = Session(run, training_games, report, tensorboard, callbacks, opponent)
            if session.is_new:
                refuse_mismatched(training_games, run.settings.vary)
                run.checkpoint.notes += notes_on_family(game, run.settings.vary)
                for each in training_games:
                    refuse_oversized(each, run.settings)
            with session.running():
                _train(session)
                if callbacks and (done := run.checkpoint.steps) < run.settings.steps:
                    run.checkpoint.notes.append(f"{STOPPED_BY_CALLBACK} after {done:,} steps.")
                if run.hazard_model:
                    run.viewing = {}
                session.finish()
        if run.results is None:
            _write_results(run, test_game, opponent, report)


def _train(session: Session) -> None:
    if session.settings.algorithm == CONSTRAINED:
        train_under_guarantee(session)
    else:
        session.settings.method_record.function("train")(session)


def _write_results(run: Run, game: Game, opponent: Policy | None, report: Reporter) -> None:
    def progress(message: str) -> None:
        report(run.settings.steps, run.settings.steps, f"judging: {message}")

    if opponent is not None:
        results = compare_adversary(run, opponent, game, progress)
    else:
        results = compare_policy(run, game, run.settings.method_record.holds_out, progress)
    if run.settings.vary:
        results["family"] = compare_in_family(run, game, progress)
    write_json(run.folder / RESULTS, {"notes": run.checkpoint.notes, **results})
