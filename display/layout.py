"""Sentences and tables, each of which has a plain text and an HTML form.

All content is text, and is escaped, since users choose the names of policies and files.
"""

import html
from collections.abc import Sequence
from dataclasses import dataclass

from .formatting import printable


@dataclass
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: range = range(0)  # These columns are aligned to the right.

    def __str__(self) -> str:
        header, *rows = ([printable(cell) for cell in row] for row in (self.header, *self.rows))
        widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]

        def line(cells: Sequence[str]) -> str:
            padded = [
                cell.rjust(width) if j in self.numeric else cell.ljust(width)
                for j, (cell, width) in enumerate(zip(cells, widths, strict=True))
            ]
            return "  ".join(padded).rstrip()

        return "\n".join(map(line, [header, ["-" * width for width in widths], *rows]))

    def html(self) -> str:
        def row(tag: str, cells: Sequence[str]) -> str:
            elements = [
                _element(tag, cell, "right" if j in self.numeric else "left")
                for j, cell in enumerate(cells)
            ]
            return f"<tr>{''.join(elements)}</tr>"

        body = "".join(row("td", cells) for cells in self.rows)
        return f"<table><thead>{row('th', self.header)}</thead><tbody>{body}</tbody></table>"


@dataclass
class Sheet:
    """Named values, one to a line."""

    entries: Sequence[tuple[str, str]]

    def __str__(self) -> str:
        return "\n".join(f"  {name:<15}{printable(value)}" for name, value in self.entries)

    def html(self) -> str:
        rows = "".join(
            f"<tr>{_element('th', name)}{_element('td', value)}</tr>"
            for name, value in self.entries
        )
        return f"<table><tbody>{rows}</tbody></table>"


@dataclass
class Layout:
    """All that is shown of one result. An empty string is a blank line of the plain text."""

    parts: Sequence[str | Table | Sheet]

    def __str__(self) -> str:
        lines = (printable(part) if isinstance(part, str) else str(part) for part in self.parts)
        return "\n".join(lines)

    def html(self) -> str:
        elements = [
            _element("div", part) if isinstance(part, str) else part.html()
            for part in self.parts
            if part
        ]
        # Without these classes, a notebook would typeset the text between two dollar signs.
        classes = "tex2jax_ignore mathjax_ignore"
        return f'<div class="{classes}" style="overflow-x: auto">{"".join(elements)}</div>'


def _element(tag: str, text: str, align: str = "left") -> str:
    return f'<{tag} style="text-align: {align}">{html.escape(printable(text))}</{tag}>'
