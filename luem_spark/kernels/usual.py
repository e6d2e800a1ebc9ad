"""The kernels that are slowest to compile among those that a usual selection needs, with their argument types.

A first run has other processes compile these while it reads the graph (see `engines/compiling.py`). A type that is out
of date wastes their work but does no harm, and a test compares this list with what a selection compiles.
"""

from typing import Any, NamedTuple

from numba.core import types
from numba.core.types import boolean, float32, float64, int64, uint8, uint16, uint32, uint64
from numba.core.types.containers import UniTuple

from . import adjacency, gains, lagrangian, multi_bfs, seg
from .jit import entry_name


class Signature(NamedTuple):
    """A kernel, and one combination of argument types."""

    kernel: Any
    argument_types: tuple[Any, ...]

    @property
    def entry(self) -> str:
        return entry_name(self.kernel.py_func, self.argument_types)


def _read_only(element: Any) -> Any:
    return types.Array(element, 1, "C", readonly=True)


BYTES = uint8[::1]
FLAGS = boolean[::1]
NUMBERS = int64[::1]
NODES = uint32[::1]
LANE_ROW = uint64[::1]
LANE_ROWS = uint64[:, ::1]
WORDS = UniTuple(int64, 8)  # The words of a row of 512 lanes.
CSR = (_read_only(int64), _read_only(uint32))
RULE = (int64, int64, boolean)
WORKSPACE = (BYTES, uint32[:, ::1])

_SEEDS_AND_WEIGHTS = (NUMBERS, NUMBERS, NODES, BYTES, NUMBERS, NUMBERS)
_DESCENT_SETTINGS = (int64, types.none, float64, int64, int64)

# The first takes as long as all the others together. A small graph needs no `multi_bfs`, so that stands last.
SIGNATURES = [
    Signature(gains.residual_sets, (*CSR, *RULE, *_SEEDS_AND_WEIGHTS, *WORKSPACE, NODES, NUMBERS, FLAGS)),
    Signature(lagrangian.descend, (*CSR, *CSR, NUMBERS, BYTES, *_DESCENT_SETTINGS, float32[::1])),
    Signature(seg.list_groups, (*CSR, *RULE, NUMBERS, int64, BYTES, *WORKSPACE, NUMBERS, NODES)),
    Signature(lagrangian.classes_of, (*CSR, int64)),
    Signature(lagrangian.transposed, (*CSR, int64)),
    Signature(adjacency.pushed_sums, (*CSR, BYTES)),
    Signature(adjacency.all_row_sums, (*CSR, uint16[::1])),
    Signature(multi_bfs.prune, (_read_only(uint32), *CSR, int64, NUMBERS, int64, LANE_ROWS, NODES, WORDS)),
    Signature(multi_bfs.lane_weights, (LANE_ROWS, NUMBERS, BYTES, WORDS)),
    Signature(multi_bfs.push, (*CSR, NUMBERS, LANE_ROWS, LANE_ROWS, FLAGS, WORDS)),
    Signature(multi_bfs.pull, (*CSR, NUMBERS, LANE_ROWS, FLAGS, LANE_ROW, LANE_ROWS, WORDS)),
    Signature(multi_bfs.add_friends, (*CSR, NUMBERS, int64, LANE_ROWS, LANE_ROW, NODES, WORDS)),
]
