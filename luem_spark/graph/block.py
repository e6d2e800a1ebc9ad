"""Some rows of a graph: the unit that tasks work on."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ..kernels import adjacency


def _frozen(array: np.ndarray, dtype: type) -> np.ndarray:
    """Always read-only, like a memory map, so that each kernel is compiled for one type."""
    view: np.ndarray = np.ascontiguousarray(array, dtype).view()
    view.flags.writeable = False
    return view


def offsets_of(lengths: np.ndarray) -> np.ndarray:
    return np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)])


def balanced_borders(work: np.ndarray, parts: int) -> np.ndarray:
    """Borders of at most `parts` non-empty ranges with about equal work."""
    done = offsets_of(work + 1)
    return np.unique(np.searchsorted(done, done[-1] * np.arange(parts + 1) // parts))


class Block:
    """Row i lists the friends of nodes[i]: targets[offsets[i]:offsets[i + 1]]."""

    def __init__(self, nodes: np.ndarray, offsets: np.ndarray, targets: np.ndarray) -> None:
        self.nodes = _frozen(nodes, np.uint32)
        self.offsets = _frozen(offsets, np.int64)
        self.targets = _frozen(targets, np.uint32)

    def __reduce__(self) -> tuple[Any, ...]:
        return Block, self.arrays

    @property
    def arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self.nodes, self.offsets, self.targets

    @property
    def lengths(self) -> np.ndarray:
        return np.diff(self.offsets)

    def row(self, index: int) -> np.ndarray:
        return self.targets[self.offsets[index] : self.offsets[index + 1]]

    def rows(self, first: int, end: int) -> "Block":
        offsets = self.offsets[first : end + 1]
        return Block(self.nodes[first:end], offsets - offsets[0], self.targets[offsets[0] : offsets[-1]])

    def take(self, rows: np.ndarray, renumber: np.ndarray) -> "Block":
        """The given rows, with every target renumbered, or dropped where `renumber` (int32) is negative."""
        return Block(self.nodes[rows], *adjacency.take_rows(self.offsets, self.targets, rows, renumber))

    def sums(self, values: np.ndarray, rows: np.ndarray | None = None) -> np.ndarray:
        """The sum of `values` over each row."""
        if rows is None and values.dtype.kind != "f":
            sums: np.ndarray = adjacency.all_row_sums(self.offsets, self.targets, values)
            return sums
        rows = np.arange(len(self.nodes)) if rows is None else rows
        out = np.zeros(len(rows), np.float64 if values.dtype.kind == "f" else np.int64)
        adjacency.row_sums(self.offsets, self.targets, rows, values, out)
        return out

    @staticmethod
    def of_rows(nodes: np.ndarray, rows: Sequence[np.ndarray]) -> "Block":
        return Block(nodes, offsets_of(np.array(list(map(len, rows)))), np.concatenate([np.empty(0, np.uint32), *rows]))

    @staticmethod
    def stack(blocks: Sequence["Block"]) -> "Block":
        if not blocks:
            return Block(np.empty(0), np.zeros(1), np.empty(0))
        return Block(
            np.concatenate([block.nodes for block in blocks]),
            offsets_of(np.concatenate([block.lengths for block in blocks])),
            np.concatenate([block.targets for block in blocks]),
        )

    @staticmethod
    def assemble(blocks: Iterable["Block"], degree: np.ndarray) -> "Block":
        """A whole graph from its blocks, taken one at a time and in any order."""
        offsets = offsets_of(degree)
        targets = np.empty(offsets[-1], np.uint32)
        for block in blocks:
            start = offsets[block.nodes[0]]
            targets[start : start + len(block.targets)] = block.targets
        return Block(np.arange(len(degree)), offsets, targets)
