"""Typed columns as ids, or as text for a sample."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...errors import InputError
from ...graph.ids import NodeIds, id_text, positions
from ..detect.sample import Sample
from ..dialect import BLANKS

EXACT_FLOATS = {16: 2**11, 32: 2**24, 64: 2**53}
_HEX = np.frombuffer(b"".join(b"%02x" % byte for byte in range(256)), np.uint16)


def _value_type(kind: pa.DataType) -> pa.DataType:
    return kind.value_type if pa.types.is_dictionary(kind) else kind


def holds_text(kind: pa.DataType) -> bool:
    return str(_value_type(kind)) in ("string", "large_string", "string_view", "binary", "large_binary")


def _holds_uuids(kind: pa.DataType) -> bool:
    return getattr(kind, "storage_type", kind) == pa.binary(16)


def may_hold_ids(kind: pa.DataType) -> bool:
    kind, tests = _value_type(kind), (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal)
    return holds_text(kind) or _holds_uuids(kind) or pa.types.is_boolean(kind) or any(test(kind) for test in tests)


def decoded(column: pa.Array) -> pa.Array:
    return column.dictionary_decode() if pa.types.is_dictionary(column.type) else column


def text_of(value: Any) -> str | None:
    if isinstance(value, (float, np.floating)) and EXACT_FLOATS[64] < abs(float(value)) < np.inf:
        raise _rounded_id(value)
    return id_text(value)


def _rounded_id(value: Any) -> InputError:
    return InputError(
        f"The id {value} is a floating-point number too large to be exact. Store ids as integers or text."
    )


def _uuid_text(column: pa.Array) -> pa.Array:
    column = getattr(column, "storage", column)
    raw = np.frombuffer(column.buffers()[1] or b"", np.uint8, 16 * len(column), 16 * column.offset)
    text = np.insert(_HEX[raw].view(np.uint8).reshape(-1, 32), [8, 12, 16, 20], ord("-"), axis=1)
    spelled = pa.Array.from_buffers(pa.binary(36), len(column), [None, pa.py_buffer(text.tobytes())])
    return pc.if_else(column.is_valid(), spelled.cast(pa.large_binary()), None)


def as_ids(column: pa.Array) -> pa.Array:
    """int64 or large_string, with null for an empty id."""
    column = decoded(column)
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
        text = _as_text(column)
    except pa.ArrowException:
        raise InputError(
            f"An id column holds {column.type}, which is neither integers nor UTF-8 text. "
            "Choose the columns with --source and --target."
        ) from None
    return pc.if_else(pc.equal(text, ""), None, text)


def _as_text(column: pa.Array) -> pa.Array:
    text = (_uuid_text(column) if _holds_uuids(column.type) else column).cast(pa.large_string())
    if pa.types.is_decimal(column.type):  # a whole one is spelled as an integer, as it is in another batch
        return pc.replace_substring_regex(text, r"^(-?\d+)(\.0+|E-\d+)$", r"\1")
    return text


def nodes_of(column: pa.Array, ids: NodeIds) -> np.ndarray:
    """`ids.find` for a whole column, in which ids may be padded, or guarded by an apostrophe as in a spreadsheet."""
    values = as_ids(column)
    if values.type == ids.values.type == pa.int64():
        return positions(values, ids.values)
    text = values.cast(pa.large_string())
    found = np.full(len(text), -1) if ids.integers else positions(text, ids.values)
    missed = np.flatnonzero(found < 0)
    text = pc.utf8_ltrim(pc.utf8_trim(text.take(missed), " \t" + BLANKS), "'")
    plain = pc.match_substring_regex(text, r"^(0|-?[1-9]\d{0,17})$") if ids.integers else pc.string_is_ascii(text)
    plain = plain.fill_null(True).to_numpy(zero_copy_only=False)
    found[missed[plain]] = positions(text.filter(plain).cast(ids.values.type), ids.values)
    found[missed[~plain]] = ids.find(text.filter(~plain).to_pylist())
    return found


def python_values(column: pa.Array | pa.ChunkedArray) -> list[object]:
    """With each UUID as its text."""
    column = column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
    return list((_as_text(column) if _holds_uuids(column.type) else column).to_pylist())


def sample_of(names: Sequence[str], width: int, columns: Mapping[int, Any], whole: bool) -> Sample:
    """From the first rows of the columns that may hold ids."""
    height = max(map(len, columns.values()), default=0)
    cells = [_sampled(columns[at]) if at in columns else [""] * height for at in range(width)]
    return Sample(names, list(zip(*cells, strict=True)), width, whole, frozenset(range(width)) - set(columns))


def _sampled(column: Any) -> list[str]:
    column = decoded(column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column)
    try:
        return list(_as_text(column).fill_null("").to_pylist())
    except pa.ArrowException:  # bytes that are no text
        return [""] * len(column)
