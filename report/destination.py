"""Where a report's files go. It replaces an earlier report, and never anything else."""

import os
import re
from collections.abc import Collection
from pathlib import Path
from urllib.parse import quote, unquote

from ..errors import InputError
from ..files import write_atomically

PAGE = "report.html"
# The line of templates/base.html that marks a page as ours and lists its figures' files.
SIGNATURE = re.compile(r'<meta name="generator" content="ratiogym" data-figures="([^"]*)">')


def page_path(out: str | os.PathLike) -> Path:
    path = Path(out)
    return path if path.suffix.lower() in (".html", ".htm") else path / PAGE


def figure_list(figures: Collection[str]) -> str:
    """The files' names as the page records them, for `earlier_figures` to read back."""
    return " ".join(quote(os.fsencode(name)) for name in figures)


def earlier_figures(page: Path) -> set[str]:
    """The figures of the report now at `page`, which a new one may replace or remove."""
    if not os.path.lexists(page):
        return set()
    try:
        text = page.read_text(encoding="utf-8", errors="replace")
    except OSError as error:
        raise InputError(f"Cannot replace {page}: {error.strerror}.") from None
    if not (found := SIGNATURE.search(text)):
        raise InputError(f"{page} exists and is not a ratiogym report; choose another place.")
    names = {unquote(name, errors="surrogateescape") for name in found[1].split()}
    # A page that was copied or edited has no claim on other files.
    own = re.compile(rf"{re.escape(page.stem)}-[\w-]+\.(svg|png|pdf|csv|tex)")
    return set(filter(own.fullmatch, names))


def replace_report(page: Path, html: str, figures: dict[str, bytes], earlier: set[str]) -> None:
    for name in figures.keys() - earlier:
        if os.path.lexists(path := page.with_name(name)):
            raise InputError(f"{path} exists and belongs to no report there; choose another place.")
    # The page goes first, so that an interruption leaves no new figure that it does not list.
    write_file(page, html.encode())
    for name, content in figures.items():
        write_file(page.with_name(name), content)
    for name in earlier - figures.keys():
        try:
            page.with_name(name).unlink(missing_ok=True)
        except OSError as error:
            raise InputError(f"Cannot remove the old figure {name}: {error.strerror}.") from None


def write_file(path: Path, content: bytes) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        # If the path is a symbolic link, replace the file behind it and keep the link.
        write_atomically(Path(os.path.realpath(path)), content)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
