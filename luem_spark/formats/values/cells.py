"""What kind of values an Arrow column holds, and the conversions that the readers of ids, numbers and times share."""

import datetime
import decimal
import numbers
import re
from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...graph.ids import id_text, text_buffers

SHEET_ERRORS = ("#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!")
# A line that starts with a spreadsheet's error is a record, although it starts with a comment marker.
SHEET_ERROR_FIRST = rf"^ *({'|'.join(map(re.escape, SHEET_ERRORS))})"
# These always stand for a missing value. The further NULL_MARKERS may also be somebody's name.
NEVER_NAMES = ("\\N", *SHEET_ERRORS)
NULL_MARKERS = (*NEVER_NAMES, "NULL", "null", "Null", "(null)", "NA", "N/A", "n/a", "<NA>", "NaN", "nan", "None", "nil")

# What may stand around an id without being seen, beside the space and the tab. The joiners U+200C and U+200D are left
# out, as they belong to the spelling of a word.
BLANKS = (
    "\xa0\u1680\u2028\u2029\u202f\u205f\u2060\u3000\ufeff"
    "\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a\u200b\u200e\u200f"
)
# What may stand round the value of a cell without being part of it.
PADDING = " \t" + BLANKS

# A column of a workbook, of JSON or of Python objects may mix text with numbers or dates, which no plain Arrow type
# can. It is held as the spelling of each value, and whether that value was a number or a date and not text.
MIXED = pa.struct([("spelling", pa.large_string()), ("is_typed", pa.bool_())])

UUID_BYTES = 16
_TYPED_VALUES = (numbers.Real, decimal.Decimal, datetime.date)
_TEXT_TYPES = ("string", "large_string", "string_view", "binary", "large_binary")
_PROBED_CELLS = 16
_SEARCHED_BYTES = 1 << 18  # A block of this size stays in the cache while it is searched for each byte.


def holds_text(data_type: pa.DataType) -> bool:
    """Whether a column of this type holds strings or bytes, in some cells or in all."""
    return data_type == MIXED or str(_value_type(data_type)) in _TEXT_TYPES


def holds_numbers(data_type: pa.DataType) -> bool:
    return bool(pa.types.is_integer(data_type) or pa.types.is_floating(data_type) or pa.types.is_decimal(data_type))


def holds_uuids(data_type: pa.DataType) -> bool:
    """True of Arrow's extension type for UUIDs, and of the bare 16 bytes in which it stores them."""
    return getattr(data_type, "storage_type", data_type) == pa.binary(UUID_BYTES)


def holds_lists(data_type: pa.DataType) -> bool:
    return bool(pa.types.is_list(data_type) or pa.types.is_large_list(data_type))


def may_hold_ids(data_type: pa.DataType) -> bool:
    """Whether a column of this type could be one of ids. Times and nested values never are."""
    value_type = _value_type(data_type)
    return (
        holds_text(value_type)
        or holds_uuids(value_type)
        or holds_numbers(value_type)
        or pa.types.is_boolean(value_type)
    )


def _value_type(data_type: pa.DataType) -> pa.DataType:
    return data_type.value_type if pa.types.is_dictionary(data_type) else data_type


def mixed_column(values: Iterable[object]) -> pa.Array:
    """Any Python values as a column of the type MIXED."""
    values = list(values)
    spellings = pa.array(map(id_text, values), pa.large_string(), size=len(values))
    is_typed = pa.array([isinstance(value, _TYPED_VALUES) for value in values], pa.bool_())
    return pa.StructArray.from_arrays([spellings, is_typed], fields=list(MIXED))


def typed_cells(column: pa.Array) -> np.ndarray:
    """For a column that holds text: a mask of the cells that were numbers or dates, which only a MIXED one has."""
    if column.type == MIXED:
        return as_mask(column.field("is_typed"))
    return np.zeros(len(column), bool)


def contiguous(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    """The column as one array, without a dictionary, and in a type that Arrow's functions all take."""
    if pa.types.is_dictionary(column.type):
        chunks = column.chunks if isinstance(column, pa.ChunkedArray) else [column]
        decoded = [contiguous(chunk.dictionary).take(chunk.indices) for chunk in chunks]
        return pa.concat_arrays(decoded) if decoded else contiguous(pa.array([], column.type.value_type))
    if str(column.type) in ("string", "string_view"):
        column = column.cast(pa.large_string())  # Joined, the chunks of a string column may pass 2 GB.
    return column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column


def plain_column(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    """As `contiguous`, and a MIXED column becomes its spellings."""
    column = contiguous(column)
    return column.field("spelling") if column.type == MIXED else column


def as_mask(flags: pa.Array) -> np.ndarray:
    """Arrow's truth values as NumPy's, with False for a null."""
    mask: np.ndarray = flags.fill_null(False).to_numpy(zero_copy_only=False)
    return mask


def matches(text: pa.Array, pattern: str) -> np.ndarray:
    """A mask of the cells in which a regular expression occurs."""
    return as_mask(pc.match_substring_regex(text, pattern))


def has_any_byte(text: pa.Array, characters: bytes) -> bool:
    """Whether any cell may hold one of these bytes. It is far quicker than `matches`, and often makes that needless."""
    data, offsets = text_buffers(text)
    blocks = (
        data[start : start + _SEARCHED_BYTES].tobytes() for start in range(offsets[0], offsets[-1], _SEARCHED_BYTES)
    )
    return any(character in block for block in blocks for character in characters)


def cast_or_none(text: pa.Array, data_type: pa.DataType) -> pa.Array | None:
    """The text in this type, or None if Arrow cannot read every cell as such."""
    try:
        text[:_PROBED_CELLS].cast(data_type)  # A cast goes on after a failure, and is then slow.
        return text.cast(data_type)
    except pa.ArrowInvalid:
        return None
