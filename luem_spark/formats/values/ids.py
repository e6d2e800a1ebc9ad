"""Arrow columns of any type as node ids.

One id must be spelled alike whichever type carried it: the integer 12, the float 12.0 and the decimal 12.00 are one
node. Whole columns are converted by Arrow, so that no id passes through Python.
"""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...errors import InputError
from ...graph.ids import NodeIds, id_text, positions
from .cells import PADDING, UUID_BYTES, holds_numbers, holds_uuids, plain_column

# For a float of each width in bits, the number up to which it holds every integer exactly.
_LARGEST_EXACT_INTEGER = {16: 2**11, 32: 2**24, 64: 2**53}
# An integer that prints back as the same text. With at most 18 digits, it fits 64 bits.
_CANONICAL_INTEGER = r"^(0|-?[1-9]\d{0,17})$"

_UUID_DIGITS = 2 * UUID_BYTES
_UUID_HYPHENS = [8, 12, 16, 20]  # Each stands after this many digits.
# The two hexadecimal digits of each byte, packed into one number so that NumPy can look them up together.
_HEX_DIGITS = np.frombuffer(b"".join(b"%02x" % byte for byte in range(256)), np.uint16)


def exact_id_text(value: Any) -> str | None:
    """As `id_text`, but refuses a float so large that different ids may have been rounded to it."""
    if isinstance(value, (float, np.floating)) and _LARGEST_EXACT_INTEGER[64] < abs(float(value)) < np.inf:
        raise _rounded_id_error(value)
    return id_text(value)


def _rounded_id_error(value: Any) -> InputError:
    return InputError(
        f"The id {value} is a floating-point number too large to be exact. Store ids as integers or text."
    )


def as_ids(column: pa.Array) -> pa.Array:
    """The column as int64 if it holds only numbers that fit, and else as large_string. An empty id becomes null."""
    column = plain_column(column)
    if pa.types.is_floating(column.type):
        column = _exact_floats(column)
    if holds_numbers(column.type):
        try:
            return column.cast(pa.int64())
        except pa.ArrowInvalid:
            pass  # Some number is too large or is not whole, so all are spelled as text.
    try:
        text = _as_text(column)
    except pa.ArrowException:
        raise InputError(
            f"An id column holds {column.type}, which is neither integers nor UTF-8 text. "
            "Choose the columns with --source and --target."
        ) from None
    return pc.if_else(pc.equal(text, ""), None, text)


def _exact_floats(column: pa.Array) -> pa.Array:
    """The column as float64, with null for NaN. Refuses it if an id may have been rounded when it was stored."""
    limit = _LARGEST_EXACT_INTEGER[column.type.bit_width]
    column = column.cast(pa.float64())
    column = pc.if_else(pc.is_nan(column), None, column)
    largest = pc.max(pc.abs(column)).as_py()
    if largest is not None and largest > limit:
        raise _rounded_id_error(largest)
    return column


def _as_text(column: pa.Array) -> pa.Array:
    """The column as large_string. Arrow raises its own exception for values that have no text."""
    if holds_uuids(column.type):
        return _spell_uuids(column).cast(pa.large_string())
    text = column.cast(pa.large_string())
    if pa.types.is_decimal(column.type):
        # A batch whose decimals are all whole becomes int64, so here too 12.00 must be spelled 12, and 0E-10 as 0.
        return pc.replace_substring_regex(text, r"^(-?\d+)(\.0+|E-\d+)$", r"\1")
    return text


def _spell_uuids(column: pa.Array) -> pa.Array:
    """Each UUID in its usual form of hexadecimal digits and hyphens, as large_binary."""
    storage = getattr(column, "storage", column)
    data = storage.buffers()[1] or b""
    raw = np.frombuffer(data, np.uint8, count=UUID_BYTES * len(storage), offset=UUID_BYTES * storage.offset)
    digits = _HEX_DIGITS[raw].view(np.uint8).reshape(-1, _UUID_DIGITS)
    characters = np.insert(digits, _UUID_HYPHENS, ord("-"), axis=1)
    text_type = pa.binary(_UUID_DIGITS + len(_UUID_HYPHENS))
    text = pa.Array.from_buffers(text_type, len(storage), [None, pa.py_buffer(characters.tobytes())])
    return pc.if_else(storage.is_valid(), text.cast(pa.large_binary()), None)


def nodes_of(column: pa.Array, ids: NodeIds) -> np.ndarray:
    """The node that each cell names, or -1: `ids.find` for a whole column.

    An id may be padded, or start with the apostrophe that keeps a spreadsheet from changing it.
    """
    values = as_ids(column)
    if pa.types.is_int64(values.type) and pa.types.is_int64(ids.values.type):
        return positions(values, ids.values)

    # A cell that is an id just as it stands must not be trimmed.
    text = values.cast(pa.large_string())
    nodes = np.full(len(text), -1) if ids.integers else positions(text, ids.values)
    unmatched = np.flatnonzero(nodes < 0)
    trimmed = pc.utf8_ltrim(pc.utf8_trim(text.take(unmatched), PADDING), "'")

    # Arrow looks up the ids that have one spelling. Only the others need `ids.find`, which is a loop in Python.
    canonical = pc.match_substring_regex(trimmed, _CANONICAL_INTEGER) if ids.integers else pc.string_is_ascii(trimmed)
    canonical = canonical.fill_null(True).to_numpy(zero_copy_only=False)
    nodes[unmatched[canonical]] = positions(pc.filter(trimmed, canonical).cast(ids.values.type), ids.values)
    nodes[unmatched[~canonical]] = ids.find(pc.filter(trimmed, ~canonical).to_pylist())
    return nodes


def python_values(column: pa.Array | pa.ChunkedArray) -> list[object]:
    """The column as a list, with each UUID as its text."""
    column = plain_column(column)
    if holds_uuids(column.type):
        column = _as_text(column)
    return list(column.to_pylist())


def id_values(column: pa.Array, ids: NodeIds) -> list[object]:
    """The cells that are not empty, as a list. As for `nodes_of`, text is trimmed unless it is an id as it stands."""
    values = [value for value in python_values(column) if value is not None]
    untidy = [at for at, value in enumerate(values) if isinstance(value, str) and value != _trimmed(value)]
    for at, node in zip(untidy, ids.find([values[at] for at in untidy]), strict=True):
        if node < 0:
            values[at] = _trimmed(str(values[at]))
    return [value for value in values if value != ""]


def _trimmed(text: str) -> str:
    return text.strip(PADDING).lstrip("'")


def spelled(column: pa.Array | pa.ChunkedArray) -> list[str]:
    """The column as a list of text, with "" for a missing value and for bytes that are no text."""
    try:
        return list(_as_text(plain_column(column)).fill_null("").to_pylist())
    except pa.ArrowException:
        return [""] * len(column)
