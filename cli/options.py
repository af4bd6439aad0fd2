"""The arguments that commands share, and the reading of `key=value` words."""

import json
import os
import re
from typing import Annotated, Any

from typer import Argument, Option

from ..errors import InputError

# A list such as [1%,128MiB], whose entries JSON would want in quotation marks.
_AMOUNTS = re.compile(r"\[(?=.*[%Bb])(?: *[\d.]+ ?(?:%|[A-Za-z]*) *(?:,|\]$))+")

Problem = Annotated[str, Argument(metavar="PROBLEM", help="See `ratiogym list`.")]
Words = Annotated[
    list[str] | None,
    Argument(metavar="[KEY=VALUE]...", help="The problem's parameters, as JSON or text."),
]
Json = Annotated[bool, Option("--json", help="Print one JSON document and nothing else.")]
Traces = Annotated[
    list[str] | None,
    Option(
        "--trace", metavar="FILE", help="Take the requests from a file, or - for stdin. Repeats."
    ),
]
Column = Annotated[
    list[str] | None,
    Option(help="The trace's column, by name or by number from 1. Several as A,B or repeated."),
]
Format = Annotated[str | None, Option(help="The trace's format, where its content does not tell.")]
Delimiter = Annotated[
    str | None, Option(help="The text between the trace's cells, or tab, space or none.")
]
Header = Annotated[
    bool | None, Option("--header/--no-header", help="Whether the first row names the columns.")
]
Where = Annotated[
    list[str] | None, Option(metavar="COLUMN=VALUE", help="Keep only these rows. Repeats.")
]
PageSize = Annotated[
    int | None, Option(metavar="N", help="The ids are addresses, and the page is address // N.")
]
Base = Annotated[int | None, Option(metavar="10|16", help="The base of the addresses.")]
LengthColumn = Annotated[
    str | None, Option(help="With --page-size: a row requests every page that this length reaches.")
]
AddressUnit = Annotated[
    int | None, Option(metavar="N", help="The addresses count units of N bytes: 512 for sectors.")
]
SizeColumn = Annotated[
    str | None, Option(help="For file-caching: the column of the objects' sizes, in bytes.")
]
CountColumn = Annotated[
    str | None, Option(help="A row stands for as many requests as this column says.")
]
SkipEmpty = Annotated[
    bool | None, Option("--skip-empty", help="Leave out the rows that lack a needed cell.")
]
Save = Annotated[
    str | None, Option(metavar="FILE", help="Write a certificate, which anyone can verify.")
]
Seconds = Annotated[float, Option(help="The work to spend, as seconds of an ordinary core.")]
Megabytes = Annotated[float, Option(help="The memory budget, beyond the program's own.")]
Workers = Annotated[int | None, Option(help="Local processes; by default, one for each core.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")
]
POLICY_HELP = "A baseline, solved, a run folder, a Stable-Baselines3 .zip, or module:attr."
OnePolicy = Annotated[list[str], Option("--policy", "-p", help=POLICY_HELP)]
Greedy = Annotated[bool, Option("--greedy", help="Take the likeliest action, instead of sampling.")]


Guarantee = Annotated[float | None, Option(metavar="RATIO", help="The competitive ratio to keep.")]
RelativeTo = Annotated[
    str | None,
    Option(metavar="POLICY", help="In a cache: keep --guarantee times this policy's cost instead."),
]


def only(policies: list[str]) -> str:
    if len(policies) > 1:
        raise InputError("This command takes one policy at a time.")
    return policies[0]


def value_of(text: str) -> Any:
    try:
        return json.loads(text)
    except ValueError:
        if _AMOUNTS.fullmatch(text):
            return [value_of(each.strip()) for each in text[1:-1].split(",")]
        if text.startswith(("[", "{")) and not os.path.exists(text):
            raise InputError(f"{text:.60} is not valid JSON; mind the shell's quoting.") from None
        return text


def pairs(words: list[str] | None) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for word in words or ():
        key, equals, text = word.partition("=")
        if not key or not equals:
            raise InputError(f"Expected a parameter as key=value, not {word!r}.")
        key = key.replace("-", "_")
        if key in found:
            raise InputError(f"{key} is given twice.")
        found[key] = value_of(text)
    return found


def parameters_of(problem: str, words: list[str] | None, **flags: Any) -> dict[str, Any]:
    """The words and the flags that are set. Only the problem's own parameters may be words."""
    from ..envs.registry import check_names, game_class, refuse_bytes

    sizes = [word.removeprefix("k=") for word in words or () if word.startswith("k=")]
    refuse_bytes(game_class(problem), sizes[0] if sizes else None)
    parameters = pairs(words)
    check_names(game_class(problem), parameters)
    flags = {name: value for name, value in flags.items() if value not in (None, [], "")}
    if len(flags.get("column", ())) == 1:
        flags["column"] = flags["column"][0]
    for name in flags:
        if name in parameters:
            raise InputError(f"{name} is given twice.")
    return parameters | flags


def problem_named(text: str) -> str:
    """A problem's name. `module:name` imports the module first, so that it can register one."""
    if ":" not in text:
        return text
    from ..policies.adapters.importing import imported_module

    module, _, name = text.rpartition(":")
    imported_module(module)
    return name
