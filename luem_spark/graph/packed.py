"""Integer arrays that shrink while they travel between processes. On threads they are never packed."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..kernels import packing


class Packed:
    """Stands in a `__reduce__` for an array, and is unpickled as that array, in int64."""

    def __init__(self, values: np.ndarray, ascending: bool = False) -> None:
        self._values, self._ascending = values, ascending

    def __reduce__(self) -> tuple[Callable[..., np.ndarray], tuple[np.ndarray, int, bool]]:
        packed = packing.pack(np.array(self._values, np.int64), self._ascending)
        return _unpacked, (packed, len(self._values), self._ascending)


def _unpacked(packed: np.ndarray, count: int, ascending: bool) -> np.ndarray:
    values: np.ndarray = packing.unpack(packed, count, ascending)
    return values


class Mask:
    """A set of nodes. It travels as one bit each, and each process makes its renumberings once."""

    def __init__(self, inside: np.ndarray) -> None:
        self.inside = inside

    def __reduce__(self) -> tuple[type, tuple[object]]:
        return Mask, (compact(self.inside),)

    @cached_property
    def places(self) -> np.ndarray:
        """Each node's place among those inside, or -1."""
        return np.where(self.inside, np.cumsum(self.inside, dtype=np.int32) - 1, np.int32(-1))

    @cached_property
    def numbers(self) -> np.ndarray:
        """Each node's own number if it is inside, or -1."""
        return np.where(self.inside, np.arange(len(self.inside), dtype=np.int32), np.int32(-1))


def narrowed(values: np.ndarray) -> np.ndarray:
    """Counts in the smallest type that holds them."""
    small = values.dtype.kind in "iu" and values.min(initial=0) >= 0 and values.max(initial=0) < 2**32
    return values.astype(np.min_scalar_type(values.max(initial=0))) if small else values


class _Flags:
    def __init__(self, values: np.ndarray) -> None:
        self._values = values

    def __reduce__(self) -> tuple[Callable[..., np.ndarray], tuple[np.ndarray, int, np.dtype[np.generic]]]:
        return _unpacked_flags, (np.packbits(self._values), len(self._values), self._values.dtype)


def _unpacked_flags(bits: np.ndarray, count: int, dtype: np.dtype[np.generic]) -> np.ndarray:
    return np.unpackbits(bits, count=count).view(dtype)


class _Narrowed:
    def __init__(self, values: np.ndarray) -> None:
        self._values = values

    def __reduce__(self) -> tuple[Callable[..., np.ndarray], tuple[np.ndarray, np.dtype[np.generic]]]:
        return np.asarray, (narrowed(self._values), self._values.dtype)


def compact(value: object) -> object:
    """What to pickle in place of `value`: an array of zeros and ones goes as bits, and counts in few bytes."""
    if isinstance(value, np.ndarray) and value.dtype == np.int64:
        return _Narrowed(value)
    if isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype in (bool, np.uint8):
        return _Flags(value) if value.max(initial=0) <= 1 else value
    return value
