"""Where the table stands among the titles, empty rows and notes of a text file or a sheet."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from ...allocator.checks import quoted
from ...allocator.errors import invalid
from .cells import Cells
from .names import key
from .texts import tidy

# A row's line in the file, and its cells.
Row = tuple[int, Sequence[str]]

# How many rows at each end are searched for the header and for notes.
MARGIN = 200
_NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,'’ ]*([eE][-+]?\d+)?%?")
_NOTE = re.compile(
    r"```|~~~|[*#©†¹²³]|\(?\d\) |\(\d+ rows?\b|(sources?|notes?|quellen?|fuentes?|font[ei]?|notas?|bron)\s*:",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Header:
    """`index` counts the rows above the header; `known` counts its cells that are expected names."""

    index: int
    line: int
    cells: Sequence[str]
    known: int


def find_header(rows: Sequence[Row], expected: Collection[str], line: int | None) -> Header | None:
    """The header among a file's first rows, or None if they are all empty."""
    keys = set(map(key, expected))
    found = []
    for index, (number, row) in enumerate(rows):
        cells = [tidy(cell) for cell in row]
        if any(cells):
            found.append(Header(index, number, cells, len(keys.intersection(map(key, filter(None, cells))))))
    if not found:
        return None
    given = next((row for row in found if row.line == line), None)
    # The command's other files may well have their headers on top.
    if given and (given.known or found[0].known < 2):
        return given
    width = Counter(_filled(row.cells) for row in reversed(found)).most_common(1)[0][0]
    wide = [row for row in found if _filled(row.cells) >= min(width, 2)]
    # A single known name among numbers is more likely a label, such as the industry N.
    named = [row for row in wide if row.known > (row is not wide[0] and _has_number(row.cells))]
    if named:
        return max(named, key=lambda row: (row.known, _filled(row.cells)))
    data = next(
        (i for i, row in enumerate(wide) if _filled(row.cells) >= width and _has_number(row.cells)), 0
    )
    above = wide[:data] or [row for row in found if row.index < wide[0].index and len(row.cells) > 1]
    return max(above or wide[:1], key=lambda row: _filled(row.cells)) if data or above else wide[0]


def check_top(cells: Cells, rows: Sequence[Row], header: Header, line: int | None) -> None:
    """Tell of a `header_line` that was not used, and of anything above the header that looks like data."""
    place = f"{cells.name}, {cells.unit} {header.line}"
    if line is not None and line != header.line:
        if not header.known:
            raise invalid(f"{cells.name}, {cells.unit} {line}", "holds no headers; correct `header_line`")
        cells.warn(place, f"is read as the header, since {cells.unit} {line} has none of the expected names")
    elif line is None and any(
        _filled(row) >= max(2, _filled(header.cells) - 1) and _has_number(row)
        for _, row in rows[: header.index]
    ):
        cells.warn(
            place, "is read as the header and the rows above are left out; if wrong, give `header_line`"
        )


def drop_notes(cells: Cells, last_rows: Sequence[Sequence[str]]) -> None:
    """Unmark the notes below the table. `last_rows` are the last of the rows that `cells.kept` covers."""
    if _filled(cells.headers) < 2:
        return
    first = len(cells.kept) - len(last_rows)
    start = None
    for index in reversed(range(len(last_rows))):
        texts = [text for text in map(tidy, last_rows[index]) if text]
        if not texts:
            continue
        apart = index > 0 and not _filled(last_rows[index - 1])
        if len(texts) > 1 and (_has_number(texts) or not (apart and _NOTE.match(texts[0]))):
            break
        if _NOTE.match(texts[0]) or (apart and (":" in texts[0] or len(texts[0].split()) > 4)):
            start, note = first + index, texts[0]
    if start is not None:
        cells.kept[start:] = False
        cells.warn(
            f"{cells.name}, {cells.unit} {cells.lines[start]}",
            f"{quoted(note)} and all that follows is taken for a note and left out",
        )


def compact(lines: Sequence[np.ndarray]) -> range | np.ndarray:
    """Line numbers in pieces as one sequence, which takes no memory where they are consecutive."""
    count = sum(map(len, lines))
    if count and lines[-1][-1] - lines[0][0] + 1 != count:
        return np.concatenate(lines)
    first = int(lines[0][0]) if count else 0
    return range(first, first + count)


def _filled(cells: Sequence[str]) -> int:
    return sum(bool(tidy(cell)) for cell in cells)


def _has_number(cells: Sequence[str]) -> bool:
    return any(_NUMBER.fullmatch(tidy(cell)) for cell in cells)
