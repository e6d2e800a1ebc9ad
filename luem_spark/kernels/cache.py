"""Numba's disk cache of compiled code, made safe across upgrades and damaged files.

A compiled kernel holds the code of the kernels that it calls, but Numba watches only the kernel's own file. So entries
here are stamped with a hash of all kernel sources. The cache only saves time, so any failure of it is a miss.
"""

import functools
import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile


@functools.cache
def _stamp() -> str:
    sources = {path.name: path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))}
    return hashlib.sha256(repr((numba.__version__, sources)).encode()).hexdigest()


class _CheckedFiles(IndexDataCacheFile):
    """One kernel's index and data files.

    Numba writes the index first and reuses the data files' names. After a failed write, or two at once, the index may
    thus point to other code. So each data file says what it holds.
    """

    def load(self, key: object) -> Any:
        try:
            entry = super().load(key)
        except Exception:  # Unpickling a damaged file can raise anything.
            with suppress(OSError):
                self.flush()  # A damaged index would keep the new code from being saved.
            return None
        if entry is None or entry[0] != (_stamp(), key):
            return None
        return entry[1]

    def save(self, key: object, data: object) -> None:
        super().save(key, ((_stamp(), key), data))


class KernelCache(FunctionCache):
    """Raises RuntimeError when it is made, if no cache folder can be written."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, _stamp())

    def save_overload(self, signature: object, compiled: object) -> None:
        with suppress(Exception):  # The disk may be full, or the index damaged and somebody else's.
            super().save_overload(signature, compiled)
