"""Integer arrays that shrink while they travel between processes.

Except for `BitPacked`, each class here compresses its array when it is pickled, through `__reduce__`. Threads pickle
nothing, so on them those arrays are never compressed.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..kernels import bit_packing, varint
from .block import Block, frozen


class BitPacked(NamedTuple):
    """Unsigned integers, each in as few bits as their range needs. They are packed at once, to save memory as well."""

    words: np.ndarray
    size: int
    least: int
    width: int
    dtype: np.dtype[np.generic]

    @staticmethod
    def of(values: np.ndarray) -> "BitPacked":
        least = int(values.min()) if len(values) else 0
        width = max(1, (int(values.max(initial=0)) - least).bit_length())
        words = np.empty(bit_packing.words_for(len(values), width), np.uint64)
        words[-2:] = 0  # Spare words too must be the same in every attempt, or checksums would differ.
        bit_packing.pack(frozen(values), np.uint64(least), np.uint64(width), words)
        return BitPacked(words, len(values), least, width, values.dtype)

    def unpacked(self) -> np.ndarray:
        values = np.empty(self.size, self.dtype)
        bit_packing.unpack(frozen(self.words), np.uint64(self.least), np.uint64(self.width), values)
        return values


class Packed:
    """Pickles as variable-length integers, and unpickles as a plain int64 array. It is for use in a `__reduce__`.

    For an `ascending` array, the differences between neighbours are stored, which are smaller.
    """

    def __init__(self, values: np.ndarray, ascending: bool = False) -> None:
        self._values = values
        self._ascending = ascending

    def __reduce__(self) -> tuple[Callable[..., np.ndarray], tuple[np.ndarray, int, bool]]:
        packed = varint.pack(np.array(self._values, np.int64), self._ascending)
        return _unpacked, (packed, len(self._values), self._ascending)


def _unpacked(packed: np.ndarray, count: int, ascending: bool) -> np.ndarray:
    values: np.ndarray = varint.unpack(packed, count, ascending)
    return values


class Mask:
    """A set of nodes, as a flag for each node. It travels as bits, and each process derives its renumberings once."""

    def __init__(self, inside: np.ndarray) -> None:
        self.inside = inside

    def __reduce__(self) -> tuple[type, tuple[object]]:
        return Mask, (compact(self.inside),)

    @cached_property
    def places(self) -> np.ndarray:
        """Each node's rank among those inside, or -1 if it is outside."""
        return np.where(self.inside, np.cumsum(self.inside, dtype=np.int32) - 1, np.int32(-1))

    @cached_property
    def numbers(self) -> np.ndarray:
        """Each node's own number, or -1 if it is outside."""
        return np.where(self.inside, np.arange(len(self.inside), dtype=np.int32), np.int32(-1))


def narrowed(values: np.ndarray) -> np.ndarray:
    """Integers from 0 to 2^32 - 1 in the smallest unsigned type that holds them. Other arrays stay as they are."""
    if values.dtype.kind not in "iu" or values.min(initial=0) < 0:
        return values
    largest = values.max(initial=0)
    return values.astype(np.min_scalar_type(largest)) if largest < 2**32 else values


class _Flags:
    """Pickles an array of zeros and ones as bits, and unpickles as that array."""

    def __init__(self, values: np.ndarray) -> None:
        self._values = values

    def __reduce__(self) -> tuple[Callable[..., np.ndarray], tuple[np.ndarray, int, np.dtype[np.generic]]]:
        return _unpacked_flags, (np.packbits(self._values), len(self._values), self._values.dtype)


def _unpacked_flags(bits: np.ndarray, count: int, dtype: np.dtype[np.generic]) -> np.ndarray:
    return np.unpackbits(bits, count=count).view(dtype)


class _Narrowed:
    """Pickles an array `narrowed`, and unpickles as that array in its own type."""

    def __init__(self, values: np.ndarray) -> None:
        self._values = values

    def __reduce__(self) -> tuple[Callable[..., np.ndarray], tuple[np.ndarray, np.dtype[np.generic]]]:
        return np.asarray, (narrowed(self._values), self._values.dtype)


class _PackedBlock:
    """Pickles a block with its targets `BitPacked`, and unpickles as that block."""

    def __init__(self, block: Block) -> None:
        self._block = block

    def __reduce__(self) -> tuple[Callable[..., Block], tuple[np.ndarray, np.ndarray, BitPacked]]:
        return _unpacked_block, (self._block.nodes, self._block.offsets, BitPacked.of(self._block.targets))


def _unpacked_block(nodes: np.ndarray, offsets: np.ndarray, targets: BitPacked) -> Block:
    return Block(nodes, offsets, targets.unpacked())


def compact(value: object) -> object:
    """What to pickle in place of `value`. It unpickles as an equal value, but blocks, flags and counts are smaller."""
    if isinstance(value, Block):
        return _PackedBlock(value)
    if not isinstance(value, np.ndarray):
        return value
    if value.dtype == np.int64:
        return _Narrowed(value)
    if value.ndim == 1 and value.dtype in (bool, np.uint8) and value.max(initial=0) <= 1:
        return _Flags(value)
    return value
