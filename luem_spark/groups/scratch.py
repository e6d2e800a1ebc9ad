"""The working arrays of kernels, which each thread keeps between tasks.

A task on a small core takes less time than the system needs to hand out fresh memory for it. A thread runs one task
at a time, so its tasks can share the arrays.
"""

import threading

import numpy as np

from ..graph.block import Block
from ..kernels import multi_bfs, seg

MOST_KEPT_ROWS = 500_000  # Rows take 128 bytes a node, so those of a larger core are freed after each task.

_thread = threading.local()


def workspace(core: Block) -> tuple[np.ndarray, np.ndarray]:
    """The arrays in which one seed's group is searched. Kernels leave them clean."""
    nodes = len(core.nodes)
    if getattr(_thread, "workspace_nodes", None) != nodes:
        _thread.workspace = seg.workspace(nodes)
        _thread.workspace_nodes = nodes
    arrays: tuple[np.ndarray, np.ndarray] = _thread.workspace
    return arrays


def bit_rows(nodes: int, words: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The arrays of an MS-BFS: its rows, as many spare rows, and a flag for each row that may hold a bit."""
    rows = getattr(_thread, "rows", None)
    if rows is None or len(rows[0]) != nodes:
        rows = multi_bfs.empty_rows(nodes, words), multi_bfs.empty_rows(nodes, words), np.zeros(nodes, bool)
    _thread.rows = rows if nodes <= MOST_KEPT_ROWS else None
    return rows
