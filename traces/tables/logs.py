"""Logs with one entry on each line: web servers' access logs, and Valgrind's lackey."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...display.formatting import counted
from ..io.lines import Block, content_lines, first_lines, text_blocks
from ..io.source import Source, quoted
from .columns import Columns
from .records import Records, RowBatch


class LogFormat(NamedTuple):
    title: str
    entry: str  # A pattern for one line, with a named group for each column.
    columns: tuple[str, ...]
    id_column: str
    skipped: str  # A pattern for the start of a line that is in order, but is no request.
    skipped_as: str


LACKEY = LogFormat(
    title="a trace from Valgrind's lackey",
    entry=r"[ \t]*+(?P<op>[ILSM])[ \t]++(?P<address>[0-9a-fA-F]{1,16}),(?P<size>\d++)[ \t]*+",
    columns=("op", "address", "size"),
    id_column="address",
    skipped=r"(==|--)\d+(==|--)",
    skipped_as="of Valgrind's messages",
)

_VISIT = (
    r"[ \t]*+(?P<host>\S++) (?:[^\s\[]++ )*?(?P<ident>\S++) (?P<user>\S++) "
    r"\[(?P<time>[^\s\]]++) ?(?P<zone>[^\]\n]*+)\] "
    r'(?P<added>(?:[^\s"]++ |"[^\s"]*+" (?="))*+)'
)
_PROTOCOL = r'(?i:HTTP)(?:/[^"\n]*+)?|[A-Z]++/[Vv]?\d[\d.]*+'
_IN_QUOTES = r'(?:[^"\\\n]++|\\.)*+'
# Old servers log spaces and quotation marks in a URL as they came, and may log no protocol.
_ENTRY = (
    rf'{_VISIT}"(?P<request>(?P<method>[A-Z]++) ++(?P<url>[^\s"]++(?:.*?\S)??)'
    rf'(?: ++(?:{_PROTOCOL}))? *+)" (?P<status>\d{{3}}|-) (?P<size>\d++|-)'
    rf'(?: "(?P<referrer>{_IN_QUOTES})" "(?P<agent>{_IN_QUOTES})")?(?P<tail>(?:[ \t].*)?)'
)
ACCESS_LOG = LogFormat(
    title="an access log",
    # A site has no fixed place, so its group takes the whole line, for `_site_of`.
    entry=f"(?P<site>{_ENTRY})",
    columns=(
        *("host", "ident", "user", "time", "zone", "request", "status", "size"),
        *("referrer", "agent", "method", "url", "site"),
    ),
    id_column="url",
    skipped=rf'{_VISIT}".*" (\d{{3}}|-) (\d+|-)',
    skipped_as="with no URL",
)
_HOST = ACCESS_LOG.columns.index("host")  # The first field, which may be the site.
_URL = ACCESS_LOG.columns.index("url")
_SITE = ACCESS_LOG.columns.index("site")

_NO_SITE = "-"
_ENTRY_PATTERN = re.compile(_ENTRY)
_IP_ADDRESS = r"(?:\d++\.){3}\d++|[0-9a-f]*+:[0-9a-f]*+:[0-9a-f:.]*+"
_DOMAIN = re.compile(r"(?:[\w-]++\.)++[A-Za-z]{2,}+(?::\d++)?|[A-Za-z][\w-]*+:\d++")
# A client that is logged by name is known by the two fields between it and the time.
_BEFORE_CLIENT = re.compile(
    rf"\s*+(?!(?:{_IP_ADDRESS}) )([\w.-]++(?::\d++)?) "
    rf"(?:(?:{_IP_ADDRESS}),? |(?:{_DOMAIN.pattern}) \S++ \S++ \[)"
)


def looks_like(format: LogFormat, lines: Sequence[str]) -> bool:
    """Whether most of the lines are entries. A damaged one is reported when it is read."""
    others = [line for line in lines if not re.match(format.skipped, line)]
    entries = sum(bool(re.fullmatch(format.entry, line)) for line in lines)
    return entries > 0 and 2 * entries >= len(others)


class Log(Records):
    def __init__(self, source: Source, format: LogFormat) -> None:
        super().__init__(source, Columns(source, len(format.columns), format.columns))
        source.note(format.title)
        self.format = format
        self._skipped = 0

    def id_columns(self, taken: Sequence[int]) -> list[int]:
        return [self.columns.find(self.format.id_column)]

    def blocks(self) -> Iterator[Block]:
        return text_blocks(self.source)

    def all_batches(self, indices: Sequence[int]) -> Iterator[RowBatch]:
        names = [self.format.columns[index] for index in indices]
        # Capturing only the chosen columns takes half the time.
        entry = re.sub(
            r"\(\?P<(\w+)>",
            lambda group: group[0] if group[1] in names else "(?:",
            self.format.entry,
        )
        pattern = re.compile(f"^{entry}$", re.MULTILINE)
        for block in self.blocks():
            found = pattern.findall(block.text)
            lines = range(block.line, block.line + block.text.count("\n"))
            if len(found) != len(lines):
                lines, found = self._line_by_line(pattern, block)
            if found:
                groups = [found] if pattern.groups == 1 else list(zip(*found, strict=True))
                yield RowBatch.of_columns(lines, [groups[pattern.groupindex[n] - 1] for n in names])
        if self._skipped:
            self.source.note(f"skipped {counted(self._skipped, 'line')} {self.format.skipped_as}")

    def _line_by_line(self, pattern: re.Pattern[str], block: Block) -> tuple[list[int], list[str]]:
        lines, found = [], []
        for number, line in content_lines(self.source, [block]):
            if entry := pattern.findall(line):
                lines.append(number)
                found += entry
            elif re.match(self.format.skipped, line):
                self._skipped += 1
            else:
                fault = f"has {quoted(line)}, which is no entry of {self.format.title}"
                raise self.source.error(fault, number)
        return lines, found


def is_access_log(lines: Sequence[str], by_number: bool) -> bool:
    """`by_number` says that a column is chosen by its number.

    Fields before the request shift those numbers, so such a log is then better read as a table.
    """
    entries = filter(None, map(_ENTRY_PATTERN.fullmatch, lines))
    is_shifted = by_number and any(entry["added"] for entry in entries)
    return looks_like(ACCESS_LOG, lines) and not is_shifted


class AccessLog(Log):
    """A log in which equal URLs of different sites are never merged unless the user says so."""

    def __init__(self, source: Source) -> None:
        super().__init__(source, ACCESS_LOG)
        self._first_lines = first_lines(source)
        self._sites = set(map(_site_of, self._first_lines)) - {_NO_SITE}
        self._must_be_one_site = False

    def id_columns(self, taken: Sequence[int]) -> list[int]:
        """The site and the URL, where lines start with a site's name as in Apache's vhost log."""
        leading = filter(None, map(_BEFORE_CLIENT.match, self._first_lines))
        if any(_DOMAIN.fullmatch(name[1]) for name in leading):
            return [_SITE, _URL]
        self._must_be_one_site = not self.filters.keys() & {_SITE, _HOST}
        return [_URL]

    def all_batches(self, indices: Sequence[int]) -> Iterator[RowBatch]:
        if len(self._sites) > 1 and _URL in indices and not {_SITE, _HOST} & set(indices):
            self.source.remark("Ignored the sites: a URL is one page at all of them.")
        for batch in super().all_batches(indices):
            for position, index in enumerate(indices):
                if index == _SITE:
                    column = slice(position, None, len(indices))
                    batch.cells[column] = map(_site_of, batch.cells[column])
            yield batch

    def blocks(self) -> Iterator[Block]:
        for block in super().blocks():
            if self._must_be_one_site:
                self._refuse_several_sites(block)
            yield block

    def _refuse_several_sites(self, block: Block) -> None:
        # Finding a site is slow, so until one is seen, a block's last line stands for the block.
        text = block.text.rstrip()
        if self._sites or _site_of(text[text.rfind("\n") + 1 :]) != _NO_SITE:
            self._sites |= set(map(_site_of, text.split("\n"))) - {_NO_SITE}
        if len(self._sites) > 1:
            first, second = map(quoted, sorted(self._sites)[:2])
            raise self.source.error(
                f"may log several sites, such as {first} and {second}; give --column site,url "
                "to keep their pages apart, or --column url to merge them"
            )


def _site_of(line: str) -> str:
    """The name before the client, or else a domain's name in a field that the formats lack."""
    if leading := _BEFORE_CLIENT.match(line):
        return leading[1].lower()
    entry = _ENTRY_PATTERN.fullmatch(line.rstrip())
    if not entry:
        return _NO_SITE
    others = f"{line[entry.end('host') : entry.end('ident')]} {entry['added']} {entry['tail']}"
    return next(filter(_DOMAIN.fullmatch, re.split(r'[\s"=]+', others)), _NO_SITE).lower()
