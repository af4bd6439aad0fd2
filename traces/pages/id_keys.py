"""Gives page ids that are written as text a 64-bit key each."""

import itertools
import re
from collections.abc import Sequence

import numpy as np

from ...display.formatting import counted
from .. import limits
from ..io.source import Source, quoted
from .plain_integers import plain_integers
from .renumber import renumber_by_sorting

_PLAIN = re.compile(r"0|[1-9][0-9]{0,17}")
_WHOLE = re.compile(
    r"[-+]?(([0-9]{1,100}|[0-9]{1,3}([, ][0-9]{3}){1,30})(\.00?)?|0[xX][0-9a-fA-F]{1,100})"
)
_ROUNDED = re.compile(r"[0-9][.,][0-9]{1,5}E\+[0-9]{2}")
# A page's number with a flag for a read or a write, as in 7R, w7 or 7(W).
_FLAGGED = re.compile(r"(?i)[0-9]{1,18}[:(/_-]?[rw]\)?|[rw][:(/_-]?[0-9]{1,18}\)?")
_HEXADECIMAL = re.compile(r"[0-9a-fA-F]+")


class TextIds:
    """A plain decimal id is its own key. Any other has the key -1, -2, ... as it is first met."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._keys: dict[str, int] = {}
        self._texts: list[str] = []
        self._first_text: tuple[int, str] | None = None

    def keys(self, ids: Sequence[str], lines: Sequence[int]) -> np.ndarray:
        plain = plain_integers("\n".join(ids) + "\n") if ids[0].isdecimal() else None
        if plain is not None and len(plain) == len(ids):
            return plain
        known = self._keys
        keys = np.fromiter(map(known.get, ids, itertools.repeat(0)), np.int64, len(ids))
        new = np.flatnonzero(keys == 0)
        keys[new] = [known.get(ids[i]) or self._add(ids[i], lines[i]) for i in new.tolist()]
        return keys

    def texts_of(self, keys: np.ndarray) -> list[str]:
        return [str(key) if key >= 0 else self._texts[~key] for key in keys.tolist()]

    def resolve(
        self, requests: np.ndarray, keys: np.ndarray, drops_flags: bool = False
    ) -> tuple[np.ndarray, np.ndarray | None]:
        """The requests and each page's number. If all ids are numbers, equal ones are one page."""
        if not self._texts:
            return requests, keys
        unflagged = self._without_flags(keys, drops_flags)
        if self._first_text and not unflagged:
            self._source.note("ids compared as text")
            return requests, None
        texts = unflagged or self._texts
        values = [key if key >= 0 else _value(texts[~key]) for key in keys.tolist()]
        fits = min(values) >= -(2**63) and max(values) < 2**63
        pages, numbers = renumber_by_sorting(np.array(values, np.int64 if fits else object))
        if len(numbers) < len(keys):
            merged = counted(len(keys) - len(numbers), "other spelling")
            self._source.note(f"ids compared by value, which merged {merged}")
            requests = pages[requests]
        return requests, numbers if fits else None

    def refuse_rare_words(self, requests: np.ndarray, keys: np.ndarray, format: str) -> None:
        """A rare word among numbers is more likely damage, or a second header, than an id."""
        if not self._first_text or all(map(_HEXADECIMAL.fullmatch, self._texts)):
            return
        # The key -1 - i stands for text i. Plain numbers look up the False at the end.
        is_word = np.array([not _WHOLE.fullmatch(text) for text in self._texts] + [False])
        words = np.count_nonzero(is_word[np.where(keys < 0, ~keys, -1)][requests])
        # Rare means at most 1 % of the requests, or a single one among 20 or more.
        if words <= len(requests) // 100 or (words == 1 and len(requests) >= 20):
            line, text = self._first_text
            raise self._source.error(
                f"has {quoted(text)} among ids that are numbers; if it is an id too, "
                f"add --format {format}",
                line,
            )

    def _without_flags(self, keys: np.ndarray, drops_flags: bool) -> list[str] | None:
        """The texts as bare numbers, if flags may be dropped and some page has two spellings."""
        if not all(map(_FLAGGED.fullmatch, self._texts)):
            return None
        numbers = [re.sub(r"\D", "", text) for text in self._texts]
        if len({*map(int, numbers), *keys[keys >= 0].tolist()}) == len(keys):
            return None
        flags = f"the R or W in ids such as {quoted(self._texts[0])}"
        if drops_flags:
            self._source.remark(
                f"Dropped {flags}, as flags for reads and writes; with --format ids or csv, "
                "each spelling is a page of its own."
            )
            return numbers
        self._source.remark(
            f"Kept {flags}, so each spelling is a page of its own; in a list or table with no "
            "--format, they are dropped as flags for reads and writes."
        )
        return None

    def _add(self, text: str, line: int) -> int:
        if _PLAIN.fullmatch(text):
            return int(text)
        if not text:
            raise self._source.wrong_cell(text, "an id", line)
        if len(text) > limits.ID_LENGTH:
            limit = f"{limits.ID_LENGTH:,} characters"
            raise self._source.error(f"has an id longer than the limit of {limit}", line)
        if _ROUNDED.fullmatch(text):
            raise self._source.error(
                f"has {quoted(text)}, an id that a spreadsheet has rounded; export the ids as text",
                line,
            )
        if not self._first_text and not _WHOLE.fullmatch(text):
            self._first_text = line, text
        self._texts.append(text)
        self._keys[text] = -len(self._texts)
        return -len(self._texts)


def _value(text: str) -> int:
    return int(text, 16) if "x" in text.lower() else int(re.sub(r"[, ]|\..*", "", text))
