"""Cuts lines of delimited text into fields. Edges, lists of users and tables of people all come this way.

A kernel gives each line of a batch a kind (a record, a comment, or one of several faults) and the spans of the fields
in use. Everything after that works on whole arrays.
"""

import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...kernels import text
from ..chunks import PATH, Retry
from ..dialect import UNUSED, WRAPPING, Columns, Dialect
from ..streams import is_utf8, unknown_encoding
from ..values.cells import PADDING, SHEET_ERROR_FIRST, matches
from .spans import Lines, field_array, line_array, quote_code

_LAST_ASCII = 127


class SplitLines(NamedTuple):
    """A batch of lines that has been cut into fields."""

    lines: Lines
    kinds: np.ndarray  # What each line is, such as text.RECORD.
    fields: np.ndarray  # fields[line, role] is the (start, end, quoted) of a source, target, weight or time.


def split_lines(lines: Lines, dialect: Dialect, columns: Columns) -> SplitLines:
    """Runs the kernel, and then corrects its result for the features of a dialect that few files have."""
    starts = lines.starts
    ends = lines.ends
    if dialect.bracketed:
        starts, ends = text.unwrap(lines.data, starts, ends, byte_flags(WRAPPING))
    kinds, fields = text.split_fields(
        lines.data,
        starts,
        ends,
        ord(dialect.separator),
        quote_code(dialect.quote),
        quote_code(dialect.escape),
        byte_flags(dialect.comment),
        np.array(columns),
        dialect.most_fields,
    )

    if lines.data.max(initial=0) > _LAST_ASCII:
        text.trim_blanks(lines.data, kinds, fields, _padding_codes(dialect.byte_encoding))
    if dialect.id_brackets:
        _drop_brackets(lines.data, fields, dialect.id_brackets)
    kinds[header_lines(lines, dialect)] = text.BLANK
    _settle_doubtful_comments(lines, kinds, dialect)
    return SplitLines(lines, kinds, fields)


def one_column(lines: Lines, dialect: Dialect, column: int) -> tuple[np.ndarray, pa.Array]:
    """The kind of each line, and the bytes of its field in one column. A line may lack that field."""
    batch = split_lines(lines, dialect, Columns(source=UNUSED, target=UNUSED, weight=column))
    return batch.kinds, field_array(lines, batch.fields[:, text.WEIGHT], dialect)


def header_lines(lines: Lines, dialect: Dialect) -> np.ndarray:
    """A mask of the lines that equal the header. It recurs where several files were joined into one."""
    if not dialect.header:
        return np.zeros(len(lines.starts), bool)
    header = np.frombuffer(dialect.header.encode(dialect.byte_encoding, "replace"), np.uint8)
    mask: np.ndarray = text.equal_lines(lines.data, lines.starts, lines.ends, header)
    return mask


def byte_flags(characters: str) -> np.ndarray:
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
        starts_with_error = matches(line_array(lines, dialect, doubtful), SHEET_ERROR_FIRST)
        kinds[doubtful[starts_with_error]] = text.RECORD


def decoded(ids: pa.Array, dialect: Dialect) -> pa.Array:
    """Fields in the file's encoding as large_string. Raises `Retry` if they show that it has another."""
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
