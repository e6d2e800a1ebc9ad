"""Numba's disk cache of compiled code, made safe across upgrades and damaged files.

A compiled kernel holds the code of the kernels that it calls, but Numba watches only the kernel's own file. So entries
here are stamped with a hash of all kernel sources. The cache only saves time, so any failure of it is a miss.
"""

import functools
import hashlib
import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import serialize
from numba.core.caching import FunctionCache, IndexDataCacheFile


@functools.cache
def _stamp() -> str:
    """A hash of Numba's version and of every source file in this folder."""
    sources = {path.name: path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))}
    return hashlib.sha256(repr((numba.__version__, sources)).encode()).hexdigest()


def _label(key: object, code: bytes) -> tuple[str, object, int]:
    """What a data file must say of itself to be trusted: its sources, its key in the index, and its checksum."""
    return _stamp(), key, zlib.crc32(code)


class _CheckedFiles(IndexDataCacheFile):
    """One kernel's index and data files.

    Numba writes the index first and reuses the data files' names. After a failed write, or two at once, the index may
    thus point to other code. So each data file is labelled with what it holds. The label includes a checksum, as
    damaged machine code would load without complaint and then crash.
    """

    def load(self, key: object) -> Any:
        """The compiled code that is stored under `key`, or None."""
        try:
            entry = super().load(key)
            if entry is None:
                return None
            label, code = entry
            return pickle.loads(code) if label == _label(key, code) else None
        except Exception:  # Unpickling a damaged file can raise anything.
            with suppress(OSError):
                self.flush()  # This empties the index, which if damaged would keep new code from being saved.
            return None

    def save(self, key: object, data: object) -> None:
        code = serialize.dumps(data)
        super().save(key, (_label(key, code), code))


class KernelCache(FunctionCache):
    """One kernel's cache. As with Numba's own, making it raises RuntimeError if no cache folder can be written."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, _stamp())

    def save_overload(self, signature: object, compiled: object) -> None:
        with suppress(Exception):  # The disk may be full, or a damaged index may belong to another user.
            super().save_overload(signature, compiled)
