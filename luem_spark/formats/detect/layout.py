"""The layout of delimited text, from a sample of its lines: comments, size line, header and columns."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from ...errors import InputError, excerpt
from ..dialect import Dialect
from .columns import usual_ends
from .headers import NUMBER, WHOLE, describe_columns, find_header, recurs
from .marks import sniff_marks, split_cells

ANY_WIDTH = 1 << 20


class NoEdges(InputError):
    """Not a fault in one part of a folder."""


class Row(NamedTuple):
    line: int
    cells: list[str]  # without empty ones at the end


def sniff_layout(dialect: Dialect, lines: list[str], whole: bool, path: str) -> Dialect:
    options = dialect.options
    hint = re.fullmatch(r'"?sep=(.)"?\W*', lines[0], re.I) if lines else None  # a line that Excel understands
    body, dialect = _without_comments(list(enumerate(lines))[bool(hint) :], dialect)
    if not body and not whole:
        return dialect
    if body:
        dialect = sniff_marks(
            [line for _, line in body], dialect, options.separator or (hint[1] if hint else None), path
        )
    rows = [row for row in (Row(at, split_cells(line, dialect)) for at, line in body) if row.cells]
    if not rows:
        raise NoEdges(f"{path} holds no edges. Give a file with one edge a line, such as '1 2'.")

    size = _size_line(dialect, rows, lines, whole, path)
    commented = _commented_header(lines, rows[0], dialect)
    rows = commented + rows
    header, start = (None, 1) if size is not None else find_header([row.cells for row in rows], options)
    names = [] if header is None else rows[header].cells
    named = not all(NUMBER.fullmatch(name) for name in names if name)
    header_line = lines[rows[header].line] if named and header is not None else None
    data = [row.cells for row in rows[start:] if lines[row.line] != header_line]
    if not data and whole:
        raise NoEdges(f"{path} holds no edges, only {excerpt(lines[rows[-1].line])}. Export it again with its rows.")
    names, columns, width = describe_columns(names, data, options, path)
    if dialect.separator == " " and any(cell.startswith("{") for cells in data for cell in cells[2:3]):
        width = ANY_WIDTH  # NetworkX appends each edge's attributes as a dictionary

    ends = [cells[at] for cells in data for at in columns[:2] if at < len(cells) and cells[at]]
    first = lines[rows[0].line]
    may_be_size = not start and options.header is None and re.fullmatch(r"\W*[0-9]{1,18}\W+[0-9]{1,18}\W*", first)
    dialect = replace(
        dialect,
        preamble=tuple(filter(None, lines[: rows[start - 1].line + 1 if start else bool(hint)])),
        header=header_line,
        names=tuple(names),
        columns=columns,
        width=width,
        integers=sum(not WHOLE.fullmatch(end) for end in ends) <= (len(ends) // 2 if options.skip_bad_lines else 0),
        declared_records=size,
        first_pair=first if may_be_size else None,
    )
    return dialect if names else replace(dialect, notes=tuple(_doubts(data, dialect, first, path)))


def _without_comments(lines: list[tuple[int, str]], dialect: Dialect) -> tuple[list[tuple[int, str]], Dialect]:
    given = dialect.options.comment
    dialect = replace(dialect, comment="#%" if given is None else given)
    body = [(at, line) for at, line in lines if line.strip(" \t") and line.lstrip(" \t")[0] not in dialect.comment]
    marked = [(at, line) for at, line in lines if given is None and re.match(r"#[^\s#]", line)]
    numbers = bool(body) and all(re.match(r"\s*-?\d+\W+\d+", line) for _, line in body[-3:])
    if len(marked) > max(len(body), 2) and not numbers:  # a list of hashtags
        return sorted(body + marked), replace(dialect, marked_ids=True)
    return body, dialect


def _commented_header(lines: list[str], first: Row, dialect: Dialect) -> list[Row]:
    """NumPy, among others, writes the header as a comment."""
    if not first.line or dialect.options.header is not None or usual_ends(first.cells):
        return []
    cells = split_cells(lines[first.line - 1].lstrip(dialect.comment + " "), dialect)
    is_header = len(cells) == len(first.cells) > 2 or (len(cells) == 2 and not NUMBER.fullmatch(first.cells[0]))
    return [Row(first.line - 1, cells)] if is_header and usual_ends(cells) else []


def _doubts(data: list[list[str]], dialect: Dialect, first: str, path: str) -> Iterator[str]:
    """About a file without a header."""
    options = dialect.options
    if dialect.declared_records is None and first in dialect.preamble:
        yield f"The line {excerpt(first)} was taken for a title, and skipped. --header no stops at such lines."
    if dialect.separator == " " and options.separator is None and dialect.width != ANY_WIDTH:
        wordy = [" ".join(cells) for cells in data if any(not NUMBER.fullmatch(cell) for cell in cells[2:])]
        if len(wordy) > max(1, len(data) / 10) and len(set(map(len, data))) > 1 and not dialect.integers:
            raise InputError(
                f"{path} does not look like a graph: lines such as {excerpt(wordy[0])} hold varying numbers of words. "
                "Separate the two ids with a tab or a comma, or use --format adjlist for an adjacency list."
            )
        if wordy and not dialect.integers and options.target is None:
            yield f"The first two words of lines such as {excerpt(wordy[0])} were taken as ids; see --source, --target."
    if data and not dialect.integers and options.header is None:
        ends = [data[0][at] for at in dialect.columns[:2] if at < len(data[0])]
        if not recurs(ends, data, 0):
            yield f"The first line, {excerpt(first)}, was read as an edge. If it is a header, use --header yes."


def _size_line(dialect: Dialect, rows: list[Row], lines: list[str], whole: bool, path: str) -> int | None:
    """The number of entries, if the first row is Matrix Market's "rows columns entries"."""
    if re.match(r"\s*%+\s*MatrixMarket\s+matrix\s+array", lines[0], re.I):
        raise InputError(f"{path} is a dense Matrix Market array. Save it in coordinate format.")
    if re.match(r"%\s*bip\b", lines[0]) and dialect.options.format is None:
        raise InputError(
            f"{path} is a bipartite KONECT graph, whose two columns number different things. "
            "Give them distinct ids, or pass --format edgelist if they already are."
        )
    first = rows[0].cells
    if (
        len(first) != 3
        or not all(re.fullmatch("[0-9]{1,18}", cell) for cell in first)
        or dialect.options.header is False
    ):
        return None
    height, width, entries = map(int, first)
    ends = [cell for row in rows[1:] for cell in row.cells[:2]]
    fits = all(re.fullmatch("[0-9]{1,18}", end) and int(end) <= max(height, width) for end in ends)
    counted = entries == len(rows) - 1 if whole else entries >= len(rows) - 1
    narrower = len(rows) > 1 and all(len(row.cells) == 2 for row in rows[1:])
    banner = "matrixmarket" in lines[0].lower()
    if not banner and not (fits and (counted or narrower) and (height == width or (counted and narrower))):
        return None
    if height != width:
        raise InputError(
            f"{path} is a {height} × {width} matrix, whose rows and columns number different things. "
            "A graph needs a square one."
        )
    return entries
