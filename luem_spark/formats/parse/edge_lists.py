"""Edges from delimited text, such as CSV, TSV or ids set off by blanks. Most large inputs take this path.

`fields` cuts the lines into fields, and integer ids are then parsed straight from the bytes. A batch with nothing but
pairs of plain numbers needs no such cutting, and has a quicker kernel.
"""

import re
from collections import Counter

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...kernels import plain_text, text
from ..chunks import BadLine, Piece, Retry
from ..dialect import UNUSED, Columns, Dialect
from ..inputs import partition_value
from .fields import SplitLines, byte_flags, decoded, header_lines, one_column, split_lines
from .filters import filter_records
from .spans import Lines, field_array
from .tables import SOURCE, TARGET, TIME, WEIGHT, column_piece, has_null_marker, null_marker_error, parse_integer_ends

# The kernel numbers the kinds of line so that all faults come last.
_FIRST_FAULT = text.MISSING_END
_KIND_COUNT = text.BAD_BYTE + 1

_QUOTE_REMEDY = "Correct it, or use --quote none, which reads quotes as part of ids."
# The cause of each fault, and its remedy if that is not the usual one of `BadLine`.
_FAULT_MESSAGES = {
    text.MISSING_END: ("does not have both endpoints",),
    text.EXTRA_FIELD: (
        "has more fields than the other lines",
        "Put quotes round an id that holds the separator. If the ids are numbers or set off by tabs, --source and "
        "--target together allow further fields. If it is no edge, remove it.",
    ),
    text.OPEN_QUOTE: ("opens a quote and does not close it", _QUOTE_REMEDY),
    text.STRAY_QUOTE: ("goes on after a closing quote", _QUOTE_REMEDY),
    text.BAD_BYTE: ("holds a NUL byte", "Check --encoding, or export the file again."),
}


def edge_list_piece(lines: Lines, dialect: Dialect, path: str) -> Piece:
    """The edges of a batch of lines, and the counts of the lines that gave none."""
    plain_piece = _plain_piece(lines, dialect)
    if plain_piece is not None:
        return plain_piece
    # A column that is in a folder's name is not looked for in the line.
    in_the_line = Columns(*(UNUSED if dialect.partition(index) else index for index in dialect.columns))
    batch = split_lines(lines, dialect, in_the_line)
    counts = _count_and_check_lines(batch, dialect)
    filter_columns = [
        _filter_column(batch, role, dialect, path) for role in (WEIGHT, TIME) if dialect.columns[role] >= 0
    ]
    if dialect.options.split_ids or any(map(dialect.partition, dialect.columns[:2])):
        piece = _piece_of_table(batch, filter_columns, dialect, path)
        return piece._replace(counts=piece.counts + counts)

    valid = batch.kinds == text.RECORD
    ends = []
    rows_with_marker = np.empty(0, np.int64)
    if dialect.nulls:  # Only then are the ids copied out as text, which the parser of integers does not need.
        ends = [field_array(lines, batch.fields[:, role], dialect) for role in (SOURCE, TARGET)]
        rows_with_marker = np.flatnonzero(valid & has_null_marker(ends, dialect))
        valid[rows_with_marker] = False

    filtered = filter_records(valid, filter_columns, dialect, counts, lines.text)
    pairs = _parse_ends(batch, filtered.mask, dialect)
    # This comes last, because other text among the ids raises Retry above, and a word such as NA is then a name.
    if len(rows_with_marker) and not dialect.options.skip_bad_lines:
        raise null_marker_error(ends, int(rows_with_marker[0]), dialect, lines.text)
    counts["skipped"] += len(rows_with_marker)
    return Piece(pairs, counts, span=filtered.span, times=filtered.times)


def _plain_piece(lines: Lines, dialect: Dialect) -> Piece | None:
    """The same piece, if every line is two plain numbers or a comment, and the dialect takes such lines as they are."""
    takes_plain_pairs = dialect.integers and dialect.columns == Columns() and dialect.width >= 2
    if not takes_plain_pairs or dialect.marked_ids or header_lines(lines, dialect).any():
        return None
    ends = np.empty(2 * len(lines.starts), np.int64)
    markers = byte_flags(dialect.comment)
    size = plain_text.parse_pairs(lines.data, lines.starts, lines.ends, ord(dialect.separator), markers, ends)
    if size == plain_text.NOT_PLAIN:
        return None
    return Piece(pa.array(ends[:size]), Counter(comments=(len(ends) - size) // 2))


def _count_and_check_lines(batch: SplitLines, dialect: Dialect) -> Counter[str]:
    """The counts of comments and of faulty lines. Raises for the first faulty one, unless those are to be skipped."""
    lines_of_kind = np.bincount(batch.kinds, minlength=_KIND_COUNT).tolist()
    if lines_of_kind[text.OPEN_QUOTE] and not dialect.multiline:
        raise Retry(multiline=True)  # The quote may close on a later line.
    faulty = sum(lines_of_kind[_FIRST_FAULT:])
    if faulty and not dialect.options.skip_bad_lines:
        first = int((batch.kinds >= _FIRST_FAULT).argmax())
        raise _bad_line(batch.lines.text(first), batch.kinds[first], dialect)
    doubtful = lines_of_kind[text.DOUBTFUL_COMMENT]
    return Counter(comments=lines_of_kind[text.COMMENT] + doubtful, doubtful=doubtful, skipped=faulty)


def _bad_line(line: bytes, kind: int, dialect: Dialect) -> BadLine:
    has_two_fields = re.fullmatch(rb"[^ \t,;|]+[ \t,;|]+[^ \t,;|].*", line.strip())
    if kind == text.MISSING_END and has_two_fields and dialect.separator.encode() not in line:
        return BadLine(line, "is not separated like the other lines", "Use one separator throughout; see --separator.")
    return BadLine(line, *_FAULT_MESSAGES[kind])


def _column_from_path(batch: SplitLines, role: int, dialect: Dialect, path: str) -> pa.Array | None:
    """The same value for every line, if the column in this role is a partition column. Otherwise None."""
    key = dialect.partition(dialect.columns[role])
    return pa.repeat(partition_value(path, key), len(batch.kinds)) if key else None


def _filter_column(batch: SplitLines, role: int, dialect: Dialect, path: str) -> pa.Array:
    """The weight or the time of every line as text, with null for an empty field."""
    from_path = _column_from_path(batch, role, dialect, path)
    if from_path is not None:
        return from_path
    cells = field_array(batch.lines, batch.fields[:, role], dialect)
    if role == TIME and dialect.time_fields > 1:
        later_columns = range(dialect.columns.time + 1, dialect.columns.time + dialect.time_fields)
        later_fields = [one_column(batch.lines, dialect, column)[1] for column in later_columns]
        cells = pc.binary_join_element_wise(cells, *later_fields, pa.scalar(b" ", cells.type))
    cells = pc.if_else(pc.equal(cells, pa.scalar(b"", cells.type)), None, cells)
    try:
        return cells.cast(pa.large_string())
    except pa.ArrowInvalid:  # Some cell is not UTF-8.
        return pa.array([cell and cell.decode("cp1252", "replace") for cell in cells.to_pylist()], pa.large_string())


def _piece_of_table(batch: SplitLines, filter_columns: list[pa.Array], dialect: Dialect, path: str) -> Piece:
    """Reads the records as columns of text, where an end is not one field: it is in a folder's name, or is split."""
    rows = np.flatnonzero(batch.kinds == text.RECORD)
    columns = []
    for role in (SOURCE, TARGET):
        column = _column_from_path(batch, role, dialect, path)
        if column is None:
            column = field_array(batch.lines, batch.fields[:, role], dialect)
        column = column.take(rows)
        columns.append(column if pa.types.is_string(column.type) else decoded(column, dialect))
    columns += [column.take(rows) for column in filter_columns]
    return column_piece(columns, dialect, points=True, show=lambda row: batch.lines.text(rows[row]))


def _parse_ends(batch: SplitLines, keep: np.ndarray, dialect: Dialect) -> pa.Array:
    """The sources and targets of the lines to `keep`, interleaved, in the type that the dialect expects."""
    lines = batch.lines
    if dialect.integers:
        return pa.array(parse_integer_ends(lines.data, batch.fields, keep, dialect, points=True, show=lines.text))
    end_fields = batch.fields[keep, :2].reshape(-1, 3)
    return decoded(field_array(lines, end_fields, dialect), dialect)
