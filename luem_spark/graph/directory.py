"""A compact map from ids to nodes, which is sent to every task that turns a chunk's edges into rows."""

import itertools
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from ..errors import InputChanged
from ..kernels import numbering
from .census import Census
from .ids import id_keys
from .packed import Packed


@dataclass
class Directory:
    """The node of each id, found by its key (see `id_keys`).

    It holds no text, so it takes 12 bytes a node at most. The salt is chosen so that no two ids share a key.
    """

    keys: np.ndarray  # They are ascending.
    nodes: np.ndarray | None  # The node of each key. Integer ids need none, as a key's position is its node.
    salt: int

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Directory, (Packed(self.keys, ascending=True), self.nodes, self.salt)

    @staticmethod
    def of(ids: pa.Array) -> "Directory":
        """The directory of a graph's ids, which are sorted and distinct."""
        if pa.types.is_int64(ids.type):
            return Directory(id_keys(ids), nodes=None, salt=0)
        for salt in itertools.count():
            keys = id_keys(ids, salt)
            nodes = np.argsort(keys)
            keys = keys[nodes]
            if np.diff(keys).all():
                break
        return Directory(keys, nodes.astype(np.uint32), salt)

    def find(self, census: Census) -> np.ndarray:
        """The node of each id in a chunk's census."""
        keys = id_keys(census.ids, self.salt)
        if self.nodes is None:  # A census has integer ids in ascending order already.
            return self._positions(keys).astype(np.uint32)
        order = np.argsort(keys)
        nodes = np.empty(len(keys), np.uint32)
        nodes[order] = self.nodes[self._positions(keys[order])]
        return nodes

    def _positions(self, ascending_keys: np.ndarray) -> np.ndarray:
        positions: np.ndarray = numbering.find_sorted(ascending_keys, self.keys)
        if positions.min(initial=0) < 0:  # The chunk was read again after the census, and has a new id.
            raise InputChanged("The input changed while it was being read. Run again once it is complete.")
        return positions
