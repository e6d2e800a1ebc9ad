"""How kernels are compiled: without the GIL, and cached on disk wherever that is possible."""

import os
from collections.abc import Callable
from typing import Any

import numba
import numpy as np


def kernel(function: Callable[..., Any]) -> Any:
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    if os.path.isfile(__file__) and hasattr(compiled, "enable_caching"):  # not inside a --py-files archive
        try:
            compiled.enable_caching()
        except RuntimeError:  # no writable cache folder: compile in each process
            return compiled
    return compiled


# For small helpers in hot loops, where a call would cost more than the work.
inlined: Any = numba.njit(inline="always")


@inlined
def arcs(offsets: np.ndarray, row: Any) -> range:
    """A row's positions in a CSR array. Unsigned, which spares every look-up the test for a negative index."""
    return range(np.uint64(offsets[row]), np.uint64(offsets[row + 1]))
