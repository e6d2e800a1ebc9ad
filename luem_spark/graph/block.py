"""Some rows of a graph in compressed sparse row (CSR) form: the unit that tasks work on."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from ..kernels import adjacency


def frozen(array: np.ndarray, dtype: DTypeLike | None = None) -> np.ndarray:
    """A contiguous, read-only view. Memory maps are read-only, and Numba would compile again for a writable array."""
    view: np.ndarray = np.ascontiguousarray(array, dtype).view()
    view.flags.writeable = False
    return view


def offsets_of(lengths: np.ndarray) -> np.ndarray:
    """The CSR offsets of rows of these lengths: 0, and then their running total."""
    return np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)])


def balanced_borders(work: np.ndarray, parts: int) -> np.ndarray:
    """Cut items into at most `parts` non-empty ranges of about equal `work`. Range i is borders[i]:borders[i + 1]."""
    work_before = offsets_of(work + 1)  # With no item free, the last range ends after the last item.
    equal_shares = work_before[-1] * np.arange(parts + 1) // parts
    return np.unique(np.searchsorted(work_before, equal_shares))


class Block:
    """A list of nodes for each of `nodes`: row i belongs to nodes[i], and is targets[offsets[i]:offsets[i + 1]].

    In a graph, a row has the node's friends in ascending order. The same form also holds other lists, such as the
    members of each seed's group. The arrays are read-only and of fixed types, so each kernel is compiled once.
    """

    def __init__(self, nodes: np.ndarray, offsets: np.ndarray, targets: np.ndarray) -> None:
        self.nodes = frozen(nodes, np.uint32)
        self.offsets = frozen(offsets, np.int64)
        self.targets = frozen(targets, np.uint32)

    def __reduce__(self) -> tuple[Any, ...]:
        """Unpickle through the constructor, which makes the arrays read-only again."""
        return Block, self.arrays

    @property
    def arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The arrays in the order in which kernels take them."""
        return self.nodes, self.offsets, self.targets

    @property
    def lengths(self) -> np.ndarray:
        """The length of each row."""
        return np.diff(self.offsets)

    def row(self, index: int) -> np.ndarray:
        return self.targets[self.offsets[index] : self.offsets[index + 1]]

    def rows(self, first: int, end: int) -> "Block":
        """The rows from `first` up to `end`, without copying their targets."""
        offsets = self.offsets[first : end + 1]
        return Block(self.nodes[first:end], offsets - offsets[0], self.targets[offsets[0] : offsets[-1]])

    def take(self, rows: np.ndarray, renumber: np.ndarray) -> "Block":
        """The given rows. Each target becomes renumber[target] (int32), or is dropped if that is negative."""
        offsets, targets = adjacency.take_rows(self.offsets, self.targets, rows, renumber)
        return Block(self.nodes[rows], offsets, targets)

    def sums(self, values: np.ndarray, rows: np.ndarray | None = None) -> np.ndarray:
        """For each of `rows`, or of all rows, the sum of its targets' `values`, in int64 or float64."""
        floats = values.dtype.kind == "f"
        if rows is None and not floats:
            sums: np.ndarray = adjacency.all_row_sums(self.offsets, self.targets, values)
            return sums
        if rows is None:
            rows = np.arange(len(self.nodes))
        sums = np.zeros(len(rows), np.float64 if floats else np.int64)
        adjacency.row_sums(self.offsets, self.targets, rows, values, sums)
        return sums

    @staticmethod
    def of_rows(nodes: np.ndarray, rows: Sequence[np.ndarray]) -> "Block":
        """The block in which nodes[i] has the list rows[i]."""
        lengths = np.array(list(map(len, rows)))
        targets = np.concatenate([np.empty(0, np.uint32), *rows])  # NumPy refuses to concatenate no arrays.
        return Block(nodes, offsets_of(lengths), targets)

    @staticmethod
    def stack(blocks: Sequence["Block"]) -> "Block":
        """The rows of all these blocks, in the order given."""
        if not blocks:
            return Block(np.empty(0), np.zeros(1), np.empty(0))
        return Block(
            np.concatenate([block.nodes for block in blocks]),
            offsets_of(np.concatenate([block.lengths for block in blocks])),
            np.concatenate([block.targets for block in blocks]),
        )

    @staticmethod
    def assemble(blocks: Iterable["Block"], degree: np.ndarray) -> "Block":
        """A whole graph from its blocks, each of which holds a range of nodes.

        The degrees say where each block belongs, so the blocks may come in any order, and one at a time.
        """
        offsets = offsets_of(degree)
        targets = np.empty(offsets[-1], np.uint32)
        for block in blocks:
            start = offsets[block.nodes[0]]
            targets[start : start + len(block.targets)] = block.targets
        return Block(np.arange(len(degree)), offsets, targets)
