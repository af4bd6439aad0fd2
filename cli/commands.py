"""The commands. Each imports what it needs only when it runs, so that `--help` is quick."""

import importlib.resources
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from ..display import comparison_text, text
from ..errors import InputError
from .options import (
    POLICY_HELP,
    AddressUnit,
    Base,
    Column,
    CountColumn,
    Delimiter,
    Format,
    Greedy,
    Guarantee,
    Header,
    Json,
    LengthColumn,
    Megabytes,
    OnePolicy,
    PageSize,
    Problem,
    RelativeTo,
    Save,
    Scheduler,
    Seconds,
    SizeColumn,
    SkipEmpty,
    Traces,
    Where,
    Words,
    Workers,
    only,
    pairs,
    parameters_of,
    problem_named,
    value_of,
)
from .terminal import emit, note, working

app = typer.Typer(
    help="Train a policy for an online problem, then prove its competitive ratio.",
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
Horizon = Annotated[
    int | None, Option(help="Only sequences up to this length, with no additive constant.")
]
SomeProblem = Annotated[str | None, Argument(metavar="[PROBLEM]", show_default=False)]


@app.command("list")
def list_(problem: SomeProblem = None, words: Words = None, as_json: Json = False) -> None:
    """Show the problems, or one problem's parameters, baselines and theorems."""
    from .. import api

    with working("list"):
        name = problem and problem_named(problem)
        described = api.list_problems(name, **(parameters_of(name, words) if name else {}))
    emit({"problems": described}, as_json, lambda result: text.problems(result["problems"]))


@app.command()
def evaluate(
    problem: Problem,
    words: Words = None,
    policies: Annotated[
        list[str] | None,
        Option("--policy", "-p", help=f"{POLICY_HELP} Repeats; by default, every baseline."),
    ] = None,
    trace: Traces = None,
    column: Column = None,
    format: Format = None,
    delimiter: Delimiter = None,
    header: Header = None,
    where: Where = None,
    page_size: PageSize = None,
    base: Base = None,
    length_column: LengthColumn = None,
    address_unit: AddressUnit = None,
    size_column: SizeColumn = None,
    count_column: CountColumn = None,
    skip_empty: SkipEmpty = None,
    adversary: Annotated[
        str | None,
        Option(
            "--adversary",
            "-a",
            help="Let an adversary make the requests: a name, a run folder, a .zip or module:attr.",
        ),
    ] = None,
    episodes: Annotated[
        int | None, Option(help="Instances to draw, or repeats of a given one.")
    ] = None,
    seed: int = 0,
    warmup: Annotated[
        int, Option(metavar="N", help="Play the first N requests of each instance uncounted.")
    ] = 0,
    greedy: Greedy = False,
    guarantee: Guarantee = None,
    relative_to: RelativeTo = None,
    plot: Annotated[
        str | None,
        Option(metavar="FILE", help="Draw the miss-ratio curve as PNG, SVG or PDF."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Measure policies on the same instances. k=[8,16] or capacity=[1%,10%] gives a curve."""
    from .. import api
    from ..envs.registry import game_class

    with working("evaluate") as display:
        problem = problem_named(problem)
        given = parameters_of(
            problem,
            words,
            trace=trace,
            column=column,
            format=format,
            delimiter=delimiter,
            header=header,
            where=where,
            page_size=page_size,
            base=base,
            length_column=length_column,
            address_unit=address_unit,
            size_column=size_column,
            count_column=count_column,
            skip_empty=skip_empty,
            guarantee=guarantee,
            relative_to=relative_to,
        )
        options = {"episodes": episodes, "seed": seed, "warmup": warmup, "progress": display.say}
        size = game_class(problem).size_parameter
        if plot or isinstance(given.get(size), list):
            if adversary or greedy:
                raise InputError("A curve over sizes takes neither --adversary nor --greedy.")
            curve = [
                each.as_dict()
                for each in api.miss_ratio_curve(problem, policies or None, **options, **given)
            ]
            flat = [
                {size: each["parameters"][size], **score}
                for each in curve
                for score in each["results"]
            ]
            result, show = {"results": flat, "curve": curve}, comparison_text.curve
        else:
            result = api.evaluate(
                problem, policies or None, adversary=adversary, greedy=greedy, **options, **given
            ).as_dict()
            show = comparison_text.evaluation
    emit(result, as_json, show)
    if plot:
        from ..report.figures.charts import miss_ratio_curve, save

        save(miss_ratio_curve(result["curve"]), Path(plot))
        note(f"Drew {plot}")


@app.command()
def certify(
    problem: Problem,
    policy: OnePolicy,
    words: Words = None,
    horizon: Horizon = None,
    adversary: Annotated[
        str, Option(help="oblivious, or adaptive: it sees the policy's state.")
    ] = "oblivious",
    greedy: Greedy = False,
    guarantee: Guarantee = None,
    relative_to: RelativeTo = None,
    save: Save = None,
    seconds: Seconds = 40,
    megabytes: Megabytes = 1000,
    seed: Annotated[int, Option(help="For the search, where nothing can be proved.")] = 0,
    as_json: Json = False,
) -> None:
    """Prove a policy's competitive ratio, with a witness that anyone can replay."""
    from .. import api

    with working("certify") as display:
        problem = problem_named(problem)
        verdict = api.certify(
            problem,
            only(policy),
            adversary=adversary,
            horizon=horizon,
            greedy=greedy,
            save=save,
            seconds=seconds,
            megabytes=megabytes,
            seed=seed,
            progress=display.say,
            **parameters_of(problem, words, guarantee=guarantee, relative_to=relative_to),
        )
    emit(verdict.as_dict(), as_json, text.verdict)
    if save:
        note(f"Saved the certificate as {save}")


@app.command()
def check(
    certificate: Annotated[str, Argument(help="A file from `--save`, or a run's certificate.")],
    policy: Annotated[
        list[str] | None,
        Option("--policy", "-p", help="Also confirm that the certificate is about this policy."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Verify a certificate. Exits 1 if it does not hold."""
    from .. import api

    with working("check") as display:
        named = only(policy) if policy else None
        outcome = api.check_certificate(certificate, named, progress=display.say)
    emit(outcome.as_dict(), as_json, text.check)
    raise typer.Exit(0 if outcome else 1)


@app.command()
def verifier() -> None:
    """Print the stand-alone verifier. Save it as verify.py, and run python -I -S verify.py FILE."""
    source = importlib.resources.files("ratiogym") / "referee" / "certificate" / "verify.py"
    typer.echo(source.read_text(encoding="utf-8"), nl=False)


@app.command()
def solve(
    problem: Problem,
    words: Words = None,
    adversary: Annotated[
        str | None,
        Option(
            "--adversary",
            "-a",
            help="Find the best algorithm against this one: a name, a run folder, a .zip, "
            "module:attr, or the word requests for the problem's own source.",
        ),
    ] = None,
    horizon: Horizon = None,
    trace: Traces = None,
    column: Column = None,
    count_column: CountColumn = None,
    skip_empty: SkipEmpty = None,
    guarantee: Guarantee = None,
    save: Save = None,
    seconds: Seconds = 40,
    megabytes: Megabytes = 1000,
    as_json: Json = False,
) -> None:
    """Find the best ratio that any algorithm can reach. Play it with -p solved or -a solved."""
    from .. import api

    with working("solve") as display:
        problem = problem_named(problem)
        budget = {"seconds": seconds, "megabytes": megabytes, "progress": display.say}
        given = parameters_of(
            problem,
            words,
            trace=trace,
            column=column,
            count_column=count_column,
            skip_empty=skip_empty,
            guarantee=guarantee,
        )
        result = api.solve(
            problem, adversary=adversary, horizon=horizon, save=save, **budget, **given
        )
    emit(result.as_dict(), as_json, text.solution if adversary is None else text.reply)
    if save:
        note(f"Saved the certificate as {save}")


@app.command()
def train(
    problem: SomeProblem = None,
    words: Words = None,
    self_play: Annotated[
        bool, Option("--self-play", help="Train against an adversary that learns too.")
    ] = False,
    method: Annotated[
        str | None,
        Option(help="For self-play: best-response, evolution, population or simultaneous."),
    ] = None,
    against: Annotated[
        str | None, Option(metavar="POLICY", help="Train an adversary against this policy instead.")
    ] = None,
    adversary: Annotated[
        str, Option(help="What a learned adversary is: oblivious or adaptive.")
    ] = "oblivious",
    trace: Traces = None,
    column: Column = None,
    format: Format = None,
    delimiter: Delimiter = None,
    header: Header = None,
    where: Where = None,
    page_size: PageSize = None,
    base: Base = None,
    length_column: LengthColumn = None,
    address_unit: AddressUnit = None,
    size_column: SizeColumn = None,
    count_column: CountColumn = None,
    skip_empty: SkipEmpty = None,
    guarantee: Guarantee = None,
    relative_to: RelativeTo = None,
    holdout: Annotated[
        float | None,
        Option(metavar="SHARE", help="Of each trace, kept from training. By default 0.4."),
    ] = None,
    warmup: Annotated[
        str | None,
        Option(
            metavar="N|all",
            help="In the comparison, play N requests uncounted, or a trace's whole training part.",
        ),
    ] = None,
    vary: Annotated[
        list[str] | None,
        Option(metavar="KEY=[A,B]", help="Train one policy on all of these games. Repeats."),
    ] = None,
    algorithm: Annotated[
        str | None,
        Option("--algorithm", "--algo", help="ppo, a2c or dqn; on a cache's trace, also hazard."),
    ] = None,
    steps: Annotated[int | None, Option(help="The run's total, by default the preset's.")] = None,
    setting: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="Change a setting of the preset. Repeats."),
    ] = None,
    seed: Annotated[int | None, Option(help="By default 0.")] = None,
    out: Annotated[
        str | None, Option(metavar="DIR", help="A new run folder, by default under runs/.")
    ] = None,
    resume: Annotated[str | None, Option(metavar="DIR", help="Continue this run.")] = None,
    tensorboard: Annotated[
        bool, Option("--tensorboard", help="Also log to TensorBoard, in the run folder.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Train a policy and compare it with the baselines. With no problem, run the demo."""
    from . import demo, training

    shared = {"steps": steps, "seed": seed, "tensorboard": tensorboard or None}
    shared = {name: value for name, value in shared.items() if value is not None}
    if problem is None and (not resume or demo.is_demo(resume)):
        chosen = (method, against, trace, algorithm, setting, vary, guarantee, relative_to)
        if any(chosen) or holdout is not None or warmup is not None:
            raise InputError("Name the problem to train on; the demo has its own settings.")
        emit(demo.demo(out, resume, shared, as_json), as_json, text.report)
        return

    problem = problem and problem_named(problem)
    files = {
        "trace": trace,
        "column": column,
        "format": format,
        "delimiter": delimiter,
        "header": header,
        "where": where,
        "page_size": page_size,
        "base": base,
        "length_column": length_column,
        "address_unit": address_unit,
        "size_column": size_column,
        "count_column": count_column,
        "skip_empty": skip_empty,
        "guarantee": guarantee,
        "relative_to": relative_to,
    }
    arguments = {
        "self_play": method or self_play,
        "against": against,
        "adversary": adversary,
        "algorithm": algorithm and algorithm.lower(),
        "holdout": holdout,
        "warmup": warmup and value_of(warmup),
        "vary": pairs(vary),
        "settings": pairs(setting),
        "out": out,
        "resume": resume,
        **shared,
        **(parameters_of(problem, words, **files) if problem else {}),
    }
    try:
        result = training.train(problem, arguments)
    except KeyboardInterrupt as stop:
        raise training.stopped(getattr(stop, "__notes__", [])) from None
    emit(result, as_json, comparison_text.run)


@app.command()
def report(
    runs: Annotated[
        list[str],
        Argument(metavar="RUN...", help="Run folders or results of bench, or folders of them."),
    ],
    out: Annotated[
        str | None, Option(metavar="DIR|FILE.html", help="By default, report/ in the first run.")
    ] = None,
    figures: Annotated[str, Option(help="The figures are also saved as svg, png or pdf.")] = "svg",
    as_json: Json = False,
) -> None:
    """Write one self-contained HTML page about these runs, and its figures for a paper."""
    from ..report.writing import write_report

    with working("report"):
        page = write_report(runs, out or None, figures, warn=note)
    emit({"report": str(page)}, as_json, text.report)


@app.command()
def sweep(
    file: Annotated[str, Argument(metavar="FILE.toml", help="The grid of jobs.")],
    out: Annotated[
        str | None, Option(metavar="DIR", help="By default, beside the file and named after it.")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Run a grid of evaluations, proofs and trainings. Exits 1 if a job failed."""
    from ..display.sweep_text import summary
    from ..sweeps import sweep

    with working("sweep") as display:
        result = sweep(file, out=out, workers=workers, scheduler=scheduler, progress=display.count)
    emit(result.as_dict(), as_json, summary)
    raise typer.Exit(1 if result.failed else 0)


@app.command()
def bench(
    suite: Annotated[str, Argument(metavar="SUITE", help="average, worst-case or transfer.")],
    learner: Annotated[
        str | None,
        Option(metavar="NAME|FILE.py:learn", help="Yours, or ratiogym, ppo or recurrent-ppo."),
    ] = None,
    policy: Annotated[
        list[str] | None,
        Option("--policy", "-p", help=f"Score this in place of a learner. {POLICY_HELP}"),
    ] = None,
    seeds: Annotated[int, Option(metavar="N", help="Run each task with so many seeds.")] = 3,
    task: Annotated[
        list[str] | None, Option(metavar="NAME", help="Only this task. Repeats.")
    ] = None,
    name: Annotated[str | None, Option(help="What the results call the learner.")] = None,
    file: Annotated[
        list[str] | None,
        Option(metavar="PATH", help="A file or a folder that the learner reads. Repeats."),
    ] = None,
    out: Annotated[str | None, Option(metavar="DIR", help="By default SUITE-NAME-results.")] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Score a learner on a benchmark suite, and write its report. Exits 1 if a job failed."""
    from ..benchmarking import bench
    from ..display.bench_text import summary

    with working("bench") as display:
        result = bench(
            suite,
            learner,
            policy=only(policy) if policy else None,
            seeds=seeds,
            task=task or None,
            name=name,
            file=file or (),
            out=out,
            workers=workers,
            scheduler=scheduler,
            progress=display.count,
        )
    emit(result.as_dict(), as_json, summary)
    raise typer.Exit(1 if result.failed else 0)
