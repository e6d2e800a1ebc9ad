"""Edges from typed columns: Parquet, ORC, DataFrames, and values that another reader has parsed.

Ids are read optimistically. A dialect starts out assuming that all are integers, and the first id that is not one
raises `Retry`, upon which the driver has the whole input read again with ids as text.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...errors import InputError, excerpt
from ...graph.ids import text_buffers
from ...kernels import integer_ids
from ..chunks import PATH, BadLine, Piece, Retry
from ..dialect import Dialect
from ..values.cells import NULL_MARKERS, SHEET_ERRORS, mixed_column, plain_column
from ..values.ids import as_ids, exact_id_text
from ..values.json import is_nested
from ..values.several import one_pair_a_row
from .filters import ShowRecord, filter_records

# The roles of a record's values, in the order that `Dialect.columns` and every row of values have them.
SOURCE, TARGET, WEIGHT, TIME = range(4)


def table_pieces(batches: Iterable[pa.RecordBatch], dialect: Dialect) -> Iterator[Piece]:
    """A piece for each batch, whose columns are as `column_piece` takes them."""
    for batch in batches:
        yield column_piece(batch.columns, dialect, points=False)


def column_piece(columns: Sequence[pa.Array], dialect: Dialect, points: bool, show: ShowRecord | None = None) -> Piece:
    """The edges in these columns: the source, the target, and then the weight and the time if those are filtered.

    With `points`, the text "12.0" may be the integer 12. That suits text files, which have no types to say otherwise.
    """

    def show_values(row: int) -> str:
        return ", ".join(str(plain_column(column[row : row + 1])[0]) for column in columns)

    show = show or show_values
    marks = dialect.options.split_ids
    if not marks:
        return _piece_of_pairs(columns, dialect, points, show)
    sources, targets, rows = one_pair_a_row(columns[SOURCE], columns[TARGET], marks)
    pairs = [sources, targets, *(column.take(rows) for column in columns[2:])]
    return _piece_of_pairs(pairs, dialect, points, lambda pair: show(int(rows[pair])))


def _piece_of_pairs(columns: Sequence[pa.Array], dialect: Dialect, points: bool, show: ShowRecord) -> Piece:
    """As `column_piece`, where each cell of the two ends is one id."""
    skip_bad_lines = dialect.options.skip_bad_lines

    ends = [as_ids(columns[SOURCE]), as_ids(columns[TARGET])]
    has_both_ends = pc.and_(ends[SOURCE].is_valid(), ends[TARGET].is_valid()).to_numpy(zero_copy_only=False)
    if not has_both_ends.all() and not skip_bad_lines:
        raise BadLine(show(int(has_both_ends.argmin())), "has an empty endpoint")
    has_marker = has_both_ends & has_null_marker(ends, dialect)
    valid = has_both_ends & ~has_marker

    counts = Counter(skipped=int((~valid).sum()))
    filtered = filter_records(valid, columns[2:], dialect, counts, show)
    pairs = _interleave(ends, np.flatnonzero(filtered.mask), dialect, points)
    # This comes last, because other text among the ids raises Retry above, and a word such as NA is then a name.
    if has_marker.any() and not skip_bad_lines:
        raise null_marker_error(ends, int(has_marker.argmax()), dialect, show)
    return Piece(pairs, counts, span=filtered.span, times=filtered.times)


def _interleave(ends: Sequence[pa.Array], rows: np.ndarray, dialect: Dialect, points: bool) -> pa.Array:
    """The ids of these rows as source, target, source, target and so on, in the type that the dialect expects."""
    if dialect.integers:
        integers = [_as_integers(column.take(rows), dialect, points) for column in ends]
        return pa.array(np.column_stack(integers).ravel())
    sources_then_targets = pa.concat_arrays([column.cast(pa.large_string()) for column in ends])
    target_rows = rows + len(ends[SOURCE])
    return sources_then_targets.take(np.column_stack([rows, target_rows]).ravel())


def has_null_marker(ends: Sequence[pa.Array], dialect: Dialect) -> np.ndarray:
    """A mask of the rows in which an end is a word that stands for a missing id, such as NULL."""
    mask = np.zeros(len(ends[SOURCE]), bool)
    if not dialect.nulls:
        return mask
    for column in ends:
        if not pa.types.is_int64(column.type):
            mask |= pc.is_in(column, pa.array(dialect.nulls, column.type)).to_numpy(zero_copy_only=False)
    return mask


def null_marker_error(ends: Sequence[pa.Array], row: int, dialect: Dialect, show: ShowRecord) -> BadLine:
    """The error for a row that `has_null_marker` found."""
    cells = [column[row].as_py() for column in ends]
    words = [cell.decode(errors="replace") if isinstance(cell, bytes) else cell for cell in cells]
    marker = next(word for word in words if word in dialect.nulls)
    meaning = "is a spreadsheet's error" if marker in SHEET_ERRORS else "marks a missing value"
    return BadLine(show(row), f"has {marker} for an endpoint, which {meaning}")


def value_piece(
    rows: Sequence[Sequence[Any]], dialect: Dialect, nodes: Iterable[Any] = (), points: bool = True
) -> Piece:
    """The edges in Python rows of (source, target, weight, time). `nodes` are in the graph even without an edge."""
    filtered_roles = []
    if dialect.options.min_weight is not None:
        filtered_roles.append(WEIGHT)
    if dialect.options.window:
        filtered_roles.append(TIME)
    marks = dialect.options.split_ids
    columns = [pa.array([_end_text(row[role], marks) for row in rows], pa.large_string()) for role in (SOURCE, TARGET)]
    for role in filtered_roles:
        columns.append(mixed_column(row[role] if role < len(row) else None for row in rows))  # Some have no times.
    piece = column_piece(columns, dialect, points)

    # A piece holds only pairs, so each node is given as a self-loop. "lone" keeps those out of the count of loops.
    names = [name for name in map(exact_id_text, nodes) if name and name not in dialect.nulls]
    node_ids = pa.array(names, pa.large_string())
    if dialect.integers:
        node_ids = pa.array(_as_integers(node_ids, dialect, points))
    loops = node_ids.take(np.repeat(np.arange(len(node_ids)), 2))
    piece.counts["lone"] = len(node_ids)
    times = None if piece.times is None else np.pad(piece.times, (0, len(node_ids)))
    return piece._replace(ends=pa.concat_arrays([piece.ends, loops]), times=times)


def is_ids(value: Any, dialect: Dialect) -> bool:
    """Whether a value from JSON can be an end. A list of ids can if ids are to be split."""
    if dialect.options.split_ids and isinstance(value, list):
        return not any(map(is_nested, value))
    return not is_nested(value)


def _end_text(value: Any, marks: str | None) -> str | None:
    """Where ids are to be split, a list of them is written as a cell of text would have it."""
    if marks and isinstance(value, list):
        return marks[0].join(filter(None, map(exact_id_text, value)))
    return exact_id_text(value)


def _as_integers(column: pa.Array, dialect: Dialect, points: bool) -> np.ndarray:
    """A column from `as_ids` as int64, by the same rules as for the ids of a text file."""
    if pa.types.is_int64(column.type):
        return column.to_numpy()
    # The kernel parses pairs, so each id is given as both ends, and every second result is kept.
    data, offsets = text_buffers(column)
    fields = np.zeros((len(column), 2, 3), np.int32)
    fields[:, :, 0] = offsets[:-1, None]
    fields[:, :, 1] = offsets[1:, None]
    every_row = np.ones(len(column), bool)
    return parse_integer_ends(data, fields, every_row, dialect, points, lambda row: column[row].as_py())[::2]


def parse_integer_ends(
    data: np.ndarray, fields: np.ndarray, keep: np.ndarray, dialect: Dialect, points: bool, show: ShowRecord
) -> np.ndarray:
    """The sources and targets of the rows to `keep`, interleaved. Raises `Retry` if some id is not an integer.

    `fields[row, role]` is the (start, end, quoted) of a field in `data`.
    """
    ends, failed_row, cause = integer_ids.integer_ends(data, fields, keep, points)
    if cause == integer_ids.ROUNDED:
        raise InputError(
            f"{PATH}: {excerpt(show(failed_row))} has an id that was rounded to scientific notation, so different ids "
            "may have merged. Export the ids again as text or as plain whole numbers."
        )
    if failed_row < 0:
        return ends

    # Among integers, a word such as NULL is a missing id. Only if there are other words too are the ids text.
    words = {data[start:end].tobytes().decode(errors="replace") for start, end, _ in fields[failed_row, :2]}
    if dialect.may_lack_ids and dialect.nulls != NULL_MARKERS and not words.isdisjoint(NULL_MARKERS):
        raise Retry(nulls=NULL_MARKERS)
    raise Retry(integers=False, nulls=())
