"""Edges from typed columns: Parquet, ORC, DataFrames, and values that another reader has parsed."""

import numbers
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...errors import InputError, excerpt
from ...graph.ids import text_buffers
from ...kernels import text
from ..chunks import PATH, BadLine, Piece, Retry
from ..dialect import Dialect

EXACT_FLOATS = {16: 2**11, 32: 2**24, 64: 2**53}
SHEET_ERRORS = ("#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!")
SHEET_ERROR = "has a spreadsheet's error for an endpoint"
NO_END = "has an empty endpoint"
NO_WEIGHT = "has no number for its weight"


def parse_weights(values: pa.Array) -> np.ndarray:
    """NaN where there is no number. Text may have a decimal comma, unless that could be a thousands mark."""
    if _is_text(values.type):
        values = pc.utf8_trim_whitespace(values.cast(pa.large_string()))
        numeric = pc.match_substring_regex(values, r"^[-+]?(\d+[.,]?\d*|\.\d+)([eE][-+]?\d+)?$")
        numeric = pc.and_not(numeric, pc.match_substring_regex(values, r"^[-+]?[1-9]\d{0,2},\d{3}$"))
        values = pc.replace_substring(pc.if_else(numeric, values, None), ",", ".")
    try:
        return values.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    except pa.ArrowException:
        raise InputError(f"The weight column holds {values.type}, not numbers. Choose another with --weight.") from None


def sift(good: np.ndarray, weights: np.ndarray | None, dialect: Dialect, counts: Counter[str]) -> np.ndarray:
    """Which of the `good` records pass the weight filter."""
    if weights is None:
        return good
    kept = good & (weights >= dialect.options.min_weight)
    counts["filtered"] += int(good.sum() - kept.sum())
    return kept


def table_pieces(batches: Iterable[pa.RecordBatch], dialect: Dialect) -> Iterator[Piece]:
    """Each batch holds the source, the target and, if edges are filtered, the weight."""
    for batch in batches:
        yield column_piece(batch.columns, dialect, points=False)


def column_piece(columns: Sequence[pa.Array], dialect: Dialect, points: bool) -> Piece:
    """With `points`, the text "12.0" may be the integer 12, as in a file."""
    ends = [_as_ids(column) for column in columns[:2]]
    weights = parse_weights(_decoded(columns[2])) if len(columns) > 2 else None
    whole = pc.and_(ends[0].is_valid(), ends[1].is_valid()).to_numpy(zero_copy_only=False)
    good = whole if weights is None else whole & ~np.isnan(weights)
    if not good.all() and not dialect.options.skip_bad_lines:
        row = int(good.argmin())
        raise BadLine(", ".join(str(column[row]) for column in columns), NO_WEIGHT if whole[row] else NO_END)
    counts = Counter(skipped=int((~good).sum()))
    rows = np.flatnonzero(sift(good, weights, dialect, counts))
    if dialect.integers:
        pairs = np.column_stack([_integers(column.take(rows), points) for column in ends])
        return Piece(pa.array(pairs.ravel()), counts)
    both = pa.concat_arrays([column.cast(pa.large_string()) for column in ends])
    return Piece(both.take(np.column_stack([rows, rows + len(good)]).ravel()), counts)


def value_piece(
    rows: Sequence[Sequence[Any]], dialect: Dialect, lone: Iterable[Any] = (), points: bool = True
) -> Piece:
    """From Python rows of (source, target, weight). `lone` nodes are part of the graph even without an edge."""
    loops = [(node, node, dialect.options.min_weight) for node in lone]
    width = 2 if dialect.options.min_weight is None else 3
    columns = [pa.array([as_text(row[at]) for row in [*rows, *loops]], pa.large_string()) for at in range(width)]
    piece = column_piece(columns, dialect, points)
    piece.counts["lone"] = sum(bool(as_text(node)) for node, *_ in loops)
    return piece


def as_text(value: Any) -> str | None:
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
        if value != value:
            return None
        if float(value).is_integer():
            if abs(float(value)) > EXACT_FLOATS[64]:
                raise _rounded_id(value)
            return str(int(float(value)))
    return None if value is None else str(value).encode("utf-8", "backslashreplace").decode()


def holds_text(kind: pa.DataType) -> bool:
    return _is_text(kind.value_type if pa.types.is_dictionary(kind) else kind)


def _is_text(kind: pa.DataType) -> bool:
    return str(kind) in ("string", "large_string", "string_view", "binary", "large_binary")


def _decoded(column: pa.Array) -> pa.Array:
    return column.dictionary_decode() if pa.types.is_dictionary(column.type) else column


def _rounded_id(value: Any) -> InputError:
    return InputError(
        f"The id {value} is a floating-point number too large to be exact. Store ids as integers or text."
    )


def _as_ids(column: pa.Array) -> pa.Array:
    """int64 or large_string, with null for an empty id."""
    column = _decoded(column)
    if pa.types.is_floating(column.type):
        limit, column = EXACT_FLOATS[column.type.bit_width], column.cast(pa.float64())
        column = pc.if_else(pc.is_nan(column), None, column)
        if (largest := pc.max(pc.abs(column)).as_py()) and largest > limit:
            raise _rounded_id(largest)
    if pa.types.is_integer(column.type) or pa.types.is_floating(column.type) or pa.types.is_decimal(column.type):
        try:
            return column.cast(pa.int64())
        except pa.ArrowInvalid:  # too large, or not whole
            pass
    try:
        column = column.cast(pa.large_string())
    except pa.ArrowException:
        raise InputError(
            f"An id column holds {column.type}, which is neither integers nor UTF-8 text. "
            "Choose the columns with --source and --target."
        ) from None
    return pc.if_else(pc.equal(column, ""), None, column)


def _integers(column: pa.Array, points: bool) -> np.ndarray:
    if pa.types.is_int64(column.type):
        return column.to_numpy()
    data, offsets = text_buffers(column)
    fields = np.zeros((len(column), 3, 3), np.int32)
    fields[:, :2, 0], fields[:, :2, 1] = offsets[:-1, None], offsets[1:, None]
    return integer_ends(data, fields, np.ones(len(column), bool), points, lambda row: column[row].as_py())[::2]


def integer_ends(
    data: np.ndarray, fields: np.ndarray, keep: np.ndarray, points: bool, show: Callable[[int], bytes | str]
) -> np.ndarray:
    ends, odd, why = text.integer_ends(data, fields, keep, points)
    if why == text.ROUNDED:
        raise InputError(
            f"{PATH}: {excerpt(show(odd))} has an id that was rounded to scientific notation, so different ids may "
            "have merged. Export the ids again as text or as plain whole numbers."
        )
    if odd >= 0:
        raise Retry(integers=False)
    return ends
