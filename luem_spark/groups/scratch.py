"""The working arrays of kernels, which each thread keeps between tasks.

A task on a small core takes less time than the system needs to hand out fresh memory for it. A thread runs one task
at a time, so its tasks can share the arrays.
"""

import threading

import numpy as np

from ..graph.block import Block
from ..kernels import seg

_thread = threading.local()


def workspace(core: Block) -> tuple[np.ndarray, np.ndarray]:
    """The arrays in which one seed's group is searched. Kernels leave them clean."""
    nodes = len(core.nodes)
    if getattr(_thread, "workspace_nodes", None) != nodes:
        _thread.workspace = seg.workspace(nodes)
        _thread.workspace_nodes = nodes
    arrays: tuple[np.ndarray, np.ndarray] = _thread.workspace
    return arrays
