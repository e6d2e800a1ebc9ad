"""How kernels are compiled: without the GIL, and cached on disk wherever that is possible."""

import os
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
import numpy as np
from numba.core import event

from ..progress import compiling
from .cache import KernelCache


class _CompilerWatch(event.Listener):
    """Numba holds its compiler lock while it compiles a kernel, and while it loads one from the cache."""

    def on_start(self, _: event.Event) -> None:
        compiling.start()

    def on_end(self, _: event.Event) -> None:
        compiling.stop()


event.register("numba:compiler_lock", _CompilerWatch())


def kernel(function: Callable[..., Any]) -> Any:
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    if os.path.isfile(__file__) and not numba.config.DISABLE_JIT:  # A --py-files archive has no files to cache by.
        with suppress(RuntimeError):  # Without a writable cache folder, each process compiles.
            compiled._cache = KernelCache(function)  # This is what Numba's enable_caching does with its own class.
    return compiled


# For small helpers in hot loops, where a call would cost more than the work.
inlined: Any = numba.njit(inline="always")


@inlined
def arcs(offsets: np.ndarray, row: Any) -> range:
    """A row's positions in a CSR array. Unsigned, which spares every look-up the test for a negative index."""
    return range(np.uint64(offsets[row]), np.uint64(offsets[row + 1]))
