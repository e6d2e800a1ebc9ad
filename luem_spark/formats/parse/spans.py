"""Lines and fields as spans: positions in one buffer of bytes.

The text kernels work on these, so that no Python object is made for a line or a field.
"""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ...kernels import text
from ..dialect import Dialect


class Lines(NamedTuple):
    """A batch of whole lines from one file. Line i is `data[starts[i]:ends[i]]`, without its line break."""

    data: np.ndarray  # The bytes, which are read-only.
    starts: np.ndarray
    ends: np.ndarray
    opens_file: bool  # Whether the first of these lines is the first of its file.

    def text(self, line: int) -> bytes:
        return self.data[self.starts[line] : self.ends[line]].tobytes()


def quote_code(character: str) -> int:
    """A quote or an escape as the kernels take it. A dialect that has none gives the empty string."""
    return ord(character) if character else text.NO_QUOTE


def field_array(lines: Lines, fields: np.ndarray, dialect: Dialect) -> pa.Array:
    """The bytes of each (start, end, quoted) in `fields`, as large_binary. Escapes inside quotes are undone."""
    offsets, data = text.field_text(
        lines.data, np.ascontiguousarray(fields), quote_code(dialect.quote), quote_code(dialect.escape)
    )
    return pa.Array.from_buffers(pa.large_binary(), len(fields), [None, pa.py_buffer(offsets), pa.py_buffer(data)])


def line_array(lines: Lines, dialect: Dialect, chosen: np.ndarray | slice = slice(None)) -> pa.Array:
    """The bytes of the `chosen` lines just as they stand, as large_binary."""
    starts = lines.starts[chosen]
    ends = lines.ends[chosen]
    unquoted = np.zeros_like(starts)
    return field_array(lines, np.column_stack([starts, ends, unquoted]).astype(np.int32), dialect)
