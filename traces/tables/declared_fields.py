"""The `#Fields:` line with which W3C extended logs (IIS, CloudFront) and Zeek name columns."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ..io.lines import Block, is_comment, numbered_lines
from ..io.source import Source

_FIELDS = re.compile(r"(?im)^#fields[:\t]([^,;\n]*)$")


class DeclaredFields(NamedTuple):
    names: list[str]
    separator: str


def declared_fields(head: Sequence[Block]) -> DeclaredFields | None:
    """The fields that a comment declares, if the first row of data has a cell for each."""
    names: list[str] = []
    for _, line in numbered_lines(head):
        if declared := _FIELDS.match(line):
            names = declared[1].split()
        elif line.strip() and not is_comment(line):
            separator = "\t" if "\t" in line.strip() else " "
            cells = line.split("\t") if separator == "\t" else re.findall(r'"[^"]*"|\S+', line)
            return DeclaredFields(names, separator) if len(cells) == len(names) > 1 else None
    return None


def refuse_other_fields(source: Source, block: Block, names: list[str]) -> None:
    """A server declares its fields again at each restart, and they may have changed."""
    for declared in _FIELDS.finditer(block.text) if "#" in block.text else ():
        if declared[1].split() != names:
            line = block.line + block.text.count("\n", 0, declared.start())
            raise source.error("declares other fields than before; split the file there", line)
