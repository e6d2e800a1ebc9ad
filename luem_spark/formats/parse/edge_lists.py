"""Edges from delimited text, such as CSV, TSV or ids set off by blanks. Most large inputs take this path.

A kernel gives each line of a batch a kind (a record, a comment, or one of several faults) and the spans of the fields
in use. Everything after that works on whole arrays, and integer ids are parsed straight from the bytes. A batch
with nothing but pairs of plain numbers needs none of that, and has a quicker kernel.
"""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...kernels import plain_text, text
from ..chunks import PATH, BadLine, Piece, Retry
from ..dialect import SHEET_ERROR_FIRST, WRAPPING, Columns, Dialect
from ..inputs import partition_value
from ..streams import is_utf8, unknown_encoding
from .cells import PADDING
from .filters import filter_records
from .spans import Lines, field_array, line_array, quote_code
from .tables import SOURCE, TARGET, TIME, WEIGHT, column_piece, has_null_marker, null_marker_error, parse_integer_ends

_LAST_ASCII = 127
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


class _SplitLines(NamedTuple):
    """A batch of lines that has been cut into fields."""

    lines: Lines
    kinds: np.ndarray  # What each line is, such as text.RECORD.
    fields: np.ndarray  # fields[line, role] is the (start, end, quoted) of a source, target, weight or time.


def edge_list_piece(lines: Lines, dialect: Dialect, path: str) -> Piece:
    """The edges of a batch of lines, and the counts of the lines that gave none."""
    plain_piece = _plain_piece(lines, dialect)
    if plain_piece is not None:
        return plain_piece
    batch = _split(lines, dialect)
    counts = _count_and_check_lines(batch, dialect)
    filter_columns = [
        _filter_column(batch, role, dialect, path) for role in (WEIGHT, TIME) if dialect.columns[role] >= 0
    ]
    if any(map(dialect.partition, dialect.columns[:2])):
        piece = _piece_with_end_in_path(batch, filter_columns, dialect, path)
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
    if not takes_plain_pairs or dialect.marked_ids or _header_lines(lines, dialect).any():
        return None
    ends = np.empty(2 * len(lines.starts), np.int64)
    markers = _byte_flags(dialect.comment)
    size = plain_text.parse_pairs(lines.data, lines.starts, lines.ends, ord(dialect.separator), markers, ends)
    if size == plain_text.NOT_PLAIN:
        return None
    return Piece(pa.array(ends[:size]), Counter(comments=(len(ends) - size) // 2))


def _header_lines(lines: Lines, dialect: Dialect) -> np.ndarray:
    """A mask of the lines that equal the header. It recurs where several files were joined into one."""
    if not dialect.header:
        return np.zeros(len(lines.starts), bool)
    header = np.frombuffer(dialect.header.encode(dialect.byte_encoding, "replace"), np.uint8)
    mask: np.ndarray = text.equal_lines(lines.data, lines.starts, lines.ends, header)
    return mask


def _split(lines: Lines, dialect: Dialect) -> _SplitLines:
    """Runs the kernel, and then corrects its result for the features of a dialect that few files have."""
    starts = lines.starts
    ends = lines.ends
    if dialect.bracketed:
        starts, ends = text.unwrap(lines.data, starts, ends, _byte_flags(WRAPPING))
    # A column that is in a folder's name is not looked for in the line.
    columns = np.array([-1 if dialect.partition(index) else index for index in dialect.columns])
    kinds, fields = text.split_fields(
        lines.data,
        starts,
        ends,
        ord(dialect.separator),
        quote_code(dialect.quote),
        quote_code(dialect.escape),
        _byte_flags(dialect.comment),
        columns,
        dialect.most_fields,
    )

    if lines.data.max(initial=0) > _LAST_ASCII:
        text.trim_blanks(lines.data, kinds, fields, _padding_codes(dialect.byte_encoding))
    if dialect.id_brackets:
        _drop_brackets(lines.data, fields, dialect.id_brackets)
    kinds[_header_lines(lines, dialect)] = text.BLANK
    _settle_doubtful_comments(lines, kinds, dialect)
    return _SplitLines(lines, kinds, fields)


def _byte_flags(characters: str) -> np.ndarray:
    """A lookup table that says of each byte whether it is one of these ASCII characters."""
    flags = np.zeros(256, bool)
    flags[list(characters.encode())] = True
    return flags


def _padding_codes(encoding: str) -> np.ndarray:
    """The padding characters that this encoding has, sorted, each with its bytes as one number."""
    spellings = (character.encode(encoding, "ignore") for character in PADDING)
    return np.unique([int.from_bytes(spelling, "big") for spelling in spellings if spelling])


def _drop_brackets(data: np.ndarray, fields: np.ndarray, brackets: str) -> None:
    """Narrows, in place, each field that has something between this pair of brackets."""
    opening, closing = map(ord, brackets)
    starts = fields[..., 0]
    ends = fields[..., 1]
    wrapped = ends - starts > len(brackets)
    wrapped &= data.take(starts, mode="clip") == opening
    wrapped &= data.take(ends - 1, mode="clip") == closing
    bracket_width = wrapped.astype(fields.dtype)
    starts += bracket_width
    ends -= bracket_width


def _settle_doubtful_comments(lines: Lines, kinds: np.ndarray, dialect: Dialect) -> None:
    """Decides, in place, on the lines that start with a comment marker but are shaped like records.

    They are records if ids may start with such a marker, or if they start with a spreadsheet's error such as #N/A.
    """
    doubtful = np.flatnonzero(kinds == text.DOUBTFUL_COMMENT)
    if dialect.marked_ids:
        kinds[doubtful] = text.RECORD
    elif len(doubtful):
        starts_with_error = pc.match_substring_regex(line_array(lines, dialect, doubtful), SHEET_ERROR_FIRST)
        kinds[doubtful[starts_with_error.to_numpy(zero_copy_only=False)]] = text.RECORD


def _count_and_check_lines(batch: _SplitLines, dialect: Dialect) -> Counter[str]:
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


def _column_from_path(batch: _SplitLines, role: int, dialect: Dialect, path: str) -> pa.Array | None:
    """The same value for every line, if the column in this role is a partition column. Otherwise None."""
    key = dialect.partition(dialect.columns[role])
    return pa.repeat(partition_value(path, key), len(batch.kinds)) if key else None


def _filter_column(batch: _SplitLines, role: int, dialect: Dialect, path: str) -> pa.Array:
    """The weight or the time of every line as text, with null for an empty field."""
    from_path = _column_from_path(batch, role, dialect, path)
    if from_path is not None:
        return from_path
    cells = field_array(batch.lines, batch.fields[:, role], dialect)
    cells = pc.if_else(pc.equal(cells, pa.scalar(b"", cells.type)), None, cells)
    try:
        return cells.cast(pa.large_string())
    except pa.ArrowInvalid:  # Some cell is not UTF-8.
        return pa.array([cell and cell.decode("cp1252", "replace") for cell in cells.to_pylist()], pa.large_string())


def _piece_with_end_in_path(batch: _SplitLines, filter_columns: list[pa.Array], dialect: Dialect, path: str) -> Piece:
    """For a folder that is partitioned by the source or the target. The records are read as a table of text."""
    rows = np.flatnonzero(batch.kinds == text.RECORD)
    columns = []
    for role in (SOURCE, TARGET):
        column = _column_from_path(batch, role, dialect, path)
        if column is None:
            column = field_array(batch.lines, batch.fields[:, role], dialect)
        column = column.take(rows)
        columns.append(column if pa.types.is_string(column.type) else _decode_ids(column, dialect))
    columns += [column.take(rows) for column in filter_columns]
    return column_piece(columns, dialect, points=True, show=lambda row: batch.lines.text(rows[row]))


def _parse_ends(batch: _SplitLines, keep: np.ndarray, dialect: Dialect) -> pa.Array:
    """The sources and targets of the lines to `keep`, interleaved, in the type that the dialect expects."""
    lines = batch.lines
    if dialect.integers:
        return pa.array(parse_integer_ends(lines.data, batch.fields, keep, dialect, points=True, show=lines.text))
    end_fields = batch.fields[keep, :2].reshape(-1, 3)
    return _decode_ids(field_array(lines, end_fields, dialect), dialect)


def _decode_ids(ids: pa.Array, dialect: Dialect) -> pa.Array:
    """Ids in the file's encoding as large_string."""
    encoding_is_guessed = dialect.options.encoding is None
    if dialect.byte_encoding == "utf-8":
        return _from_utf8(ids, encoding_is_guessed)
    return _from_cp1252(ids, encoding_is_guessed)


def _from_utf8(ids: pa.Array, encoding_is_guessed: bool) -> pa.Array:
    try:
        return ids.cast(pa.large_string())
    except pa.ArrowInvalid:
        invalid_id = next(value for value in ids.to_pylist() if not is_utf8(value))
    # Western European words have an accent here and there. Four such bytes in a row suggest another script.
    looks_western = not re.search(rb"[\x80-\xff]{4}", invalid_id)
    if encoding_is_guessed and looks_western:
        raise Retry(encoding="cp1252")
    raise unknown_encoding(PATH, invalid_id)


def _from_cp1252(ids: pa.Array, encoding_is_guessed: bool) -> pa.Array:
    """Arrow cannot decode it, so Python does, but only the distinct ids that have bytes beyond ASCII."""
    encoded = ids.dictionary_encode()
    beyond_ascii = pc.match_substring_regex(encoded.dictionary, r"[^\x00-\x7f]")
    as_utf8 = []
    for value in encoded.dictionary.filter(beyond_ascii).to_pylist():
        name = value.decode("cp1252", "replace")
        # An id that is valid UTF-8 shows that the file mixes two encodings.
        if (encoding_is_guessed and is_utf8(value)) or "\ufffd" in name:
            raise unknown_encoding(PATH, value)
        as_utf8.append(name.encode())
    names = pc.replace_with_mask(encoded.dictionary, beyond_ascii, pa.array(as_utf8, pa.large_binary()))
    return names.cast(pa.large_string()).take(encoded.indices)
