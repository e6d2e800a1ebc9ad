"""Users' node ids, and the numbers that stand for them.

A graph's ids are either all 64-bit integers or all text. Inside the package, a node is the rank of its id among them,
by value or by code point. So a tie that goes to the smallest node goes to the smallest id.
"""

import bisect
import decimal
import math
import numbers
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..errors import InputError, excerpt
from ..kernels import hashing, numbering
from ..records import NodeId

_INTEGER = re.compile(r"(0|-?[1-9][0-9]{0,18})(\.0+)?")  # It has no leading zeros, and may end in ".0".
_PANDAS_MISSING = ("NAType", "NaTType")  # Going by the names of these types spares importing pandas.

DENSE_SPAN = 8  # Integers are numbered through a table if it needs fewer than so many entries for each of them.


def id_text(value: object) -> str | None:
    """How any Python value is spelled as an id. Equal numbers are spelled alike, and a missing value is None."""
    if isinstance(value, str):
        return value.encode("utf-8", "backslashreplace").decode()  # Arrow would refuse a lone surrogate.
    if value is None or type(value).__name__ in _PANDAS_MISSING:
        return None
    if isinstance(value, tuple):
        return str(_without_numpy(value))
    if isinstance(value, (numbers.Real, decimal.Decimal)) and not isinstance(value, numbers.Integral):
        if value != value:  # Only NaN differs from itself.
            return None
        if abs(value) != math.inf and value == math.floor(value):
            return str(math.floor(value))
    if isinstance(value, bytes):
        return value.decode("utf-8", "backslashreplace")
    return str(value)


def _without_numpy(value: object) -> object:
    """The value with NumPy's scalars replaced by Python's, since inside a tuple they would print as np.int64(1)."""
    if type(value) is tuple:
        return tuple(map(_without_numpy, value))
    return value.item() if isinstance(value, np.generic) else value


def number(values: pa.Array) -> tuple[pa.Array, np.ndarray]:
    """The distinct values, ascending if they are integers, and each value's position among them."""
    if not pa.types.is_int64(values.type) or not len(values):
        encoded = values.dictionary_encode()
        return encoded.dictionary, encoded.indices.to_numpy().astype(np.uint32)
    integers = values.to_numpy()
    low = int(integers.min())
    spread = int(integers.max()) - low
    if spread < DENSE_SPAN * len(integers):
        distinct, ranks = numbering.number_densely(integers, low, spread + 1)
    else:
        # A key has 64 bits for a value and its index. What does not fit is dropped from the value's low end.
        index_bits = len(integers).bit_length()
        dropped_bits = max(0, spread.bit_length() + index_bits - 64)
        keys = numbering.sort_keys(integers, low, dropped_bits, index_bits)
        keys.sort()
        distinct, ranks = numbering.number_by_keys(integers, keys, index_bits)
    return pa.array(distinct), ranks


def positions(values: pa.Array, among: pa.Array) -> np.ndarray:
    """Where each value stands in the sorted array `among`, or -1 if it is absent or null."""
    if not pa.types.is_int64(among.type) or not len(among):
        return pc.index_in(values, value_set=among).fill_null(-1).to_numpy().astype(np.int64)
    known = among.to_numpy()
    wanted = values.fill_null(0).to_numpy()
    nearest = np.minimum(np.searchsorted(known, wanted), len(known) - 1)
    present = (known[nearest] == wanted) & values.is_valid().to_numpy(zero_copy_only=False)
    return np.where(present, nearest, -1)


def text_buffers(values: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """The bytes and int64 offsets of a string or binary array, as kernels take them."""
    values = values.cast(pa.large_binary())
    _, offset_buffer, text_buffer = values.buffers()
    # The bytes are always read-only and the offsets always a writable copy, so that each kernel is compiled once.
    text = np.frombuffer(text_buffer or b"", np.uint8)
    text.flags.writeable = False
    offsets = np.frombuffer(offset_buffer, np.int64)[values.offset : values.offset + len(values) + 1]
    return text, offsets.copy()


def id_keys(ids: pa.Array, salt: int = 0) -> np.ndarray:
    """An int64 for each id: an integer id itself, or a hash of a text id, which depends on `salt`."""
    if pa.types.is_int64(ids.type):
        return np.array(ids)
    hashes: np.ndarray = hashing.text_hashes(*text_buffers(ids), salt)
    return hashes


@dataclass(frozen=True)
class NodeIds:
    """The id of each node of a graph. The ids are distinct and sorted, so node i has the i-th smallest."""

    values: pa.Array  # Its type is int64 or large_string.
    quoted: bool = (
        False  # The user holds these integers as strings. They are ordered by value, and returned as strings.
    )

    def __len__(self) -> int:
        return len(self.values)

    @property
    def integers(self) -> bool:
        return bool(pa.types.is_int64(self.values.type))

    def take(self, nodes: np.ndarray) -> "NodeIds":
        """The ids of the subgraph on `nodes`, which must be ascending."""
        return NodeIds(self.values.take(pa.array(nodes)), self.quoted)

    def column(self, nodes: np.ndarray | None = None) -> pa.Array:
        """The ids of `nodes`, or of all nodes, in the type that the user gave."""
        values = self.values if nodes is None else self.values.take(pa.array(nodes))
        return values if self.integers and not self.quoted else values.cast(pa.large_string())

    def name(self, node: int) -> NodeId:
        """The id of one node, in the type that the user gave."""
        value = self.values[node].as_py()
        return str(value) if self.quoted else value

    def find(self, ids: Sequence[object]) -> np.ndarray:
        """The node of each id, or -1. The integer 7 and the text "7" name the same node; "007" does not."""
        wanted = [self._comparable(value) for value in ids]
        nodes = self._positions(wanted)
        if not self.integers:
            # Unicode can write an accent as a part of its letter or apart from it, and macOS may do the latter.
            self._find_normalised("NFC", wanted, nodes)
            self._find_normalised("NFD", wanted, nodes)
        return nodes

    def node(self, value: object) -> int:
        """The node of one id. Raises InputError if there is none."""
        (node,) = self.find([value])
        if node < 0:
            raise self.unknown(value)
        return int(node)

    def unknown(self, value: object) -> InputError:
        """The error to raise for an id that is not in the graph."""
        return InputError(f"{excerpt(value)} is not in the graph, whose ids look like {excerpt(self.name(0))}.")

    def any_starts_with(self, prefix: str) -> bool:
        """Whether some text id starts with `prefix`."""
        return not self.integers and self._first_from(prefix).startswith(prefix)

    def has(self, text: str) -> bool:
        """Whether exactly this is one of the ids, which must be text. For one id it is far quicker than `find`."""
        return self._first_from(text) == text

    def _first_from(self, text: str) -> str:
        """The smallest id that is not less than `text`, or "" if there is none."""
        node = bisect.bisect_left(self.values, text, key=lambda value: value.as_py())
        return str(self.values[node].as_py()) if node < len(self) else ""

    def _comparable(self, value: object) -> NodeId | None:
        """A user's value in the type of these ids, or None if it cannot be one of them."""
        text = id_text(value)
        if text is None or not self.integers:
            return text
        match = _INTEGER.fullmatch(text)
        if match is None:
            return None
        integer = int(match[1])
        return integer if -(2**63) <= integer < 2**63 else None

    def _positions(self, wanted: Sequence[NodeId | None]) -> np.ndarray:
        return positions(pa.array(wanted, self.values.type), self.values)

    def _find_normalised(self, form: Literal["NFC", "NFD"], wanted: Sequence[NodeId | None], nodes: np.ndarray) -> None:
        """Look again, in this normal form, for the ids whose entry in `nodes` is -1, and fill in those entries."""
        missing = np.flatnonzero(nodes < 0).tolist()
        retried = [i for i in missing if not unicodedata.is_normalized(form, str(wanted[i]))]
        if retried:
            nodes[retried] = self._positions([unicodedata.normalize(form, str(wanted[i])) for i in retried])
