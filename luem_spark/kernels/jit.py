"""How kernels are compiled: just in time, by Numba.

A kernel releases the GIL, so that threads run in parallel. Compiling takes seconds, so the machine code is cached on
disk wherever that is possible.
"""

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
    """Tells `progress.compiling` when this process is waiting for a kernel, so that the wait is not taken for work.

    Numba holds its compiler lock while it compiles a kernel, and while it loads one from the cache.
    """

    def on_start(self, _: event.Event) -> None:
        compiling.start()

    def on_end(self, _: event.Event) -> None:
        compiling.stop()


event.register("numba:compiler_lock", _CompilerWatch())


def kernel(function: Callable[..., Any]) -> Any:
    """Decorate a function to be compiled on its first call. Kernels check neither indices nor division by zero."""
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    has_source_files = os.path.isfile(__file__)  # The cache needs them, and a --py-files archive has none.
    if has_source_files and not numba.config.DISABLE_JIT:
        with suppress(RuntimeError):  # Without a writable cache folder, each process compiles.
            compiled._cache = KernelCache(function)  # This is what Numba's enable_caching does with its own class.
    return compiled


# Decorates a helper that is compiled as a part of each kernel that calls it, where a call would cost too much.
# Even so, passing it an array can leave reference counting in the caller's loop, so measure a new use in a hot one.
inlined: Any = numba.njit(inline="always")


@inlined
def arcs(offsets: np.ndarray, row: Any) -> range:
    """A row's positions in a CSR array. They are unsigned, which spares every look-up the test for a negative index."""
    return range(np.uint64(offsets[row]), np.uint64(offsets[row + 1]))
