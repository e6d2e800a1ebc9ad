"""Finds the layout of delimited text: which of its first lines are comments, titles, sizes, a header and edges.

The result is a dialect that lacks only its columns, and a sample of the edges. The columns are chosen later, by
`line_columns`, from the samples of all files together.
"""

import re
from dataclasses import replace
from typing import NamedTuple

from ...errors import InputError, excerpt
from ..dialect import DEFAULT_COMMENT, Dialect, ReadOptions
from .delimiters import hinted_separator, no_separator_error, sniff_delimiters, split_cells
from .headers import find_header, table_shape, user_columns
from .names import usual_pairs
from .sample import NUMBER, Sample
from .size_lines import check_banner, count_size_lines, has_matrix_values, matrix_market_entries
from .time_columns import with_names_for_clocks

DIMACS_COMMENTS = "cpn"  # These letters start DIMACS's remarks, its size line, and its facts about nodes.

_TWO_COUNTS = re.compile(r"\W*[0-9]{1,18}\W+[0-9]{1,18}\W*")
_NUMERIC_EDGE = re.compile(r"\s*-?\d+\W+\d+")
_HASHTAG = re.compile(r"#[^\s#]")
_DIMACS_REMARK = re.compile(r"c(\s|$)")
_DIMACS_SIZE_LINE = re.compile(r"p [a-z]+ [0-9]{1,18} (?P<edges>[0-9]{1,18})")


class NoEdges(InputError):
    """A file holds no edges. That is not a fault in one part of a folder, so long as another part has some."""


class _Row(NamedTuple):
    """A line that has cells, with its index among all lines of the file."""

    line_index: int
    cells: list[str]


class _Preamble(NamedTuple):
    """What the rows above the first edge are."""

    row_count: int
    header: _Row | None = None
    declared_records: int | None = None
    guessed_as: str | None = None  # What the rows were taken for, if the user should be told of that guess.


def sniff_layout(dialect: Dialect, lines: list[str], whole: bool, path: str) -> tuple[Dialect, Sample]:
    """Returns the dialect and the sample of a file that starts with these lines. With `whole`, it has no others."""
    options = dialect.options
    hint = hinted_separator(lines)
    hint_lines = 1 if hint else 0
    content, dialect = _drop_comments(dict(enumerate(lines[hint_lines:], start=hint_lines)), dialect)
    if not content and not whole:
        return dialect, Sample(names=[], rows=[], width=2, whole=False)  # The edges start beyond the sample.
    if content:
        dialect = _with_delimiters(list(content.values()), dialect, options.separator or hint, path)
    rows = _split_rows(content, dialect)
    if not rows:
        raise NoEdges(f"{path} holds no edges. Give a file with one edge a line, such as '1 2'.")

    check_banner(lines[0], options, path)
    declared_records = None
    if options.header is not False:
        declared_records = matrix_market_entries([row.cells for row in rows], lines[0], whole, path)
    if declared_records is None:  # A comment above a size line names the columns, but is no row of the file.
        rows = _with_commented_header(rows, lines, dialect)
    preamble = _find_preamble(rows, declared_records, options, whole)

    header_line = _recurring_header_line(preamble.header, lines)
    data = [row.cells for row in rows[preamble.row_count :] if lines[row.line_index] != header_line]
    if not data and whole:
        last_line = lines[rows[-1].line_index]
        raise NoEdges(f"{path} holds no edges, only {excerpt(last_line)}. Export it again with its rows.")
    names = preamble.header.cells if preamble.header else []
    if dialect.separator == " ":
        names = with_names_for_clocks(names, data)
    names, width = table_shape(names, data)

    first_line = lines[rows[0].line_index]
    may_be_size = not preamble.row_count and options.header is None and _TWO_COUNTS.fullmatch(first_line)
    preamble_lines = rows[preamble.row_count - 1].line_index + 1 if preamble.row_count else hint_lines
    dialect = replace(
        dialect,
        preamble=tuple(filter(None, lines[:preamble_lines])),
        header=header_line,
        width=width,
        open_ended=_has_edge_attributes(data, dialect),
        zero_is_no_edge=has_matrix_values(lines[0]) and width == 3,
        declared_records=preamble.declared_records,
        first_pair=first_line if may_be_size else None,
        notes=_notes_on(preamble, first_line),
    )
    if dialect.open_ended:
        return dialect, Sample(names, [cells[:2] for cells in data], 2, whole)
    return dialect, Sample(names, data, width, whole)


def dimacs_layout(dialect: Dialect, lines: list[str], whole: bool) -> tuple[Dialect, Sample] | None:
    """Returns the dialect and the sample of a DIMACS file, or None if this is not one.

    After `p edge NODES EDGES` come lines such as `e 1 2` or `a 1 2 WEIGHT`, or in the PACE challenges just `1 2`.
    """
    content = [line.split() for line in lines if line.strip() and not _DIMACS_REMARK.match(line)]
    if len(content) < 2:
        return None
    size_line = _DIMACS_SIZE_LINE.fullmatch(" ".join(content[0]))
    if not size_line:
        return None
    rows = [cells for cells in content[1:] if cells[0][0] not in DIMACS_COMMENTS]
    is_tagged = all(cells[0] in ("e", "a") for cells in rows)
    width = max([3 if is_tagged else 2, *map(len, rows)])
    # `line_columns` knows by DIMACS_COMMENTS that the ends come after a tag.
    comment = DIMACS_COMMENTS if is_tagged else "cp"
    dialect = replace(dialect, comment=comment, width=width, declared_records=int(size_line["edges"]))
    return dialect, Sample([], rows, width, whole)


def _with_delimiters(lines: list[str], dialect: Dialect, separator: str | None, path: str) -> Dialect:
    sniffed = sniff_delimiters(lines, dialect, separator, user_columns(dialect.options))
    if sniffed is None:
        raise no_separator_error(lines[len(lines) // 2], path)
    return sniffed


def _drop_comments(lines: dict[int, str], dialect: Dialect) -> tuple[dict[int, str], Dialect]:
    """Returns the lines, by their indexes, that are neither empty nor comments, and the dialect with its markers."""
    user_markers = dialect.options.comment
    markers = DEFAULT_COMMENT if user_markers is None else user_markers
    dialect = replace(dialect, comment=markers)
    content = {
        index: line for index, line in lines.items() if line.strip(" \t") and line.lstrip(" \t")[0] not in markers
    }
    if user_markers is not None:
        return content, dialect

    # In a graph of hashtags, most lines start with # and a word. So may a long comment above a short list of numbers.
    hashtag_lines = {index: line for index, line in lines.items() if _HASHTAG.match(line)}
    last_lines = list(content.values())[-3:]
    has_numeric_ids = bool(last_lines) and all(map(_NUMERIC_EDGE.match, last_lines))
    if len(hashtag_lines) > max(len(content), 2) and not has_numeric_ids:
        return dict(sorted((content | hashtag_lines).items())), replace(dialect, marked_ids=True)
    return content, dialect


def _split_rows(lines: dict[int, str], dialect: Dialect) -> list[_Row]:
    """Returns the rows, without those that have only separators, as a sheet's empty rows do."""
    rows = (_Row(index, split_cells(line, dialect)) for index, line in lines.items())
    return [row for row in rows if row.cells]


def _with_commented_header(rows: list[_Row], lines: list[str], dialect: Dialect) -> list[_Row]:
    """Returns the rows, after the comment just above them if that is a header, as numpy.savetxt writes it."""
    first = rows[0]
    if first.line_index == 0 or dialect.options.header is not None or usual_pairs(first.cells):
        return rows
    comment_index = first.line_index - 1
    cells = split_cells(lines[comment_index].lstrip(dialect.comment + " "), dialect)
    # Two columns of numbers, as under SNAP's "# FromNodeId ToNodeId", need no header to be read rightly.
    if len(cells) == 2:
        fits_the_rows = not NUMBER.fullmatch(first.cells[0])
    else:
        fits_the_rows = len(cells) > 2 and len(cells) == len(first.cells)
    if fits_the_rows and usual_pairs(cells):
        return [_Row(comment_index, cells), *rows]
    return rows


def _find_preamble(rows: list[_Row], declared_records: int | None, options: ReadOptions, whole: bool) -> _Preamble:
    """A file has either size lines or titles and a header. `declared_records` comes from a Matrix Market size line."""
    if declared_records is not None:
        return _Preamble(row_count=1, declared_records=declared_records)
    table = [row.cells for row in rows]
    size_lines = count_size_lines(table, whole) if options.header is None else 0
    if size_lines:
        return _Preamble(size_lines, guessed_as="the graph's size")
    header_index, first_edge = find_header(table, options)
    if header_index is not None:
        return _Preamble(first_edge, header=rows[header_index])
    return _Preamble(first_edge, guessed_as="a title" if first_edge else None)


def _recurring_header_line(header: _Row | None, lines: list[str]) -> str | None:
    """Returns the line to skip wherever it recurs, as in files that were joined.

    A header of only numbers, such as pandas' "0,1", is not skipped again, as the same line further down is an edge.
    """
    if header is None or all(NUMBER.fullmatch(name) for name in header.cells if name):
        return None
    return lines[header.line_index]


def _has_edge_attributes(data: list[list[str]], dialect: Dialect) -> bool:
    """Whether lines end with a dictionary, as NetworkX writes them: 1 2 {'weight': 3}. It splits into many fields."""
    if dialect.separator != " " and not dialect.bracketed:
        return False
    return any(len(cells) > 2 and cells[2].startswith("{") for cells in data)


def _notes_on(preamble: _Preamble, first_line: str) -> tuple[str, ...]:
    if not preamble.guessed_as:
        return ()
    return (
        f"The line {excerpt(first_line)} was taken for {preamble.guessed_as}, and skipped. "
        "--header no stops at such lines.",
    )
