"""Synthetic social graphs: power-law degrees, with planted communities."""

import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

from ..checks import real_number, whole_number
from ..errors import InputError
from ..graph.block import offsets_of
from ..graph.census import MAX_NODES
from ..records import Size

STEP_EDGES = 4_000_000
SORTED_EDGES = 16_000_000  # about so many are in memory at a time


class Recipe:
    """Each edge picks one end by expected degree, and the other likewise: with chance `mixing` among all nodes, else
    within the first end's community. Repeats and loops are dropped, so the graph has somewhat fewer edges."""

    def __init__(
        self,
        nodes: int,
        edges: int | None = None,
        exponent: float = 2.5,
        community: int = 100,
        mixing: float = 0.3,
        random_seed: int = 0,
    ) -> None:
        self.nodes = whole_number("nodes", nodes, 2, MAX_NODES)
        most = nodes * (nodes - 1) // 2
        self.edges = edges = whole_number("edges", min(10 * nodes, most) if edges is None else edges)
        self.exponent = real_number("exponent", exponent, "2 or more, such as 2.5", 2, 100)
        self.community = whole_number("community size", community, 2)
        self.mixing = real_number("mixing", mixing, "a share from 0 to 1", 0, np.nextafter(1, 2))
        self.random_seed = whole_number("random seed", random_seed, 0)
        if edges > most:
            raise InputError(f"{nodes:,} nodes cannot have {edges:,} edges. Ask for more nodes or fewer edges.")

    def draw(self) -> Iterator[np.ndarray]:
        random = np.random.default_rng(self.random_seed)
        pull = random.permutation((np.arange(self.nodes) + 10.0) ** (-1 / (self.exponent - 1)))
        reach = np.concatenate([[0], np.cumsum(pull)])
        sizes = 2 + random.geometric(1 / max(self.community - 2, 1), 2 * self.nodes // self.community + 16)
        borders = np.unique(np.minimum(np.append(offsets_of(sizes), self.nodes), self.nodes))
        # A hub has more friends than its community has members, so most of its edges must leave.
        stays = (1 - self.mixing) * np.minimum(1, self.community * reach[-1] / (4 * self.edges * pull))
        for done in range(0, self.edges, STEP_EDGES):
            count = min(STEP_EDGES, self.edges - done)
            one = self._pick(reach, np.sort(random.random(count)) * reach[-1])
            home = np.searchsorted(borders, one, "right") - 1
            inside = random.random(count) < stays[one]
            low = np.where(inside, reach[borders[home]], 0)
            high = np.where(inside, reach[borders[home + 1]], reach[-1])
            other = self._pick_unsorted(reach, low + random.random(count) * (high - low))
            yield (np.minimum(one, other) << 32 | np.maximum(one, other))[one != other]

    def _pick(self, reach: np.ndarray, points: np.ndarray) -> np.ndarray:
        return np.minimum(np.searchsorted(reach, points, "right") - 1, self.nodes - 1)

    def _pick_unsorted(self, reach: np.ndarray, points: np.ndarray) -> np.ndarray:
        order, picked = np.argsort(points), np.empty(len(points), np.int64)
        picked[order] = self._pick(reach, points[order])  # in order, the search stays in the cache
        return picked

    def sorted_edges(self, scratch: Path) -> Iterator[np.ndarray]:
        """Distinct edges in order. They wait on disk, in ranges of the smaller end that hold about equally many."""
        ranges = -(-self.edges // SORTED_EDGES)
        borders = (self.nodes * (1 - np.sqrt(1 - np.arange(1, ranges) / ranges))).astype(np.int64) << 32
        for keys in self.draw():
            keys.sort()
            for at, part in enumerate(np.split(keys, np.searchsorted(keys, borders))):
                with open(scratch / str(at), "ab") as file:
                    file.write(part.data)
        for at in range(ranges):
            keys = np.fromfile(scratch / str(at), np.int64)
            (scratch / str(at)).unlink()
            keys.sort()
            yield keys[np.diff(keys, prepend=-1) != 0]

    def write(self, path: Path, gzipped: bool) -> Size:
        needed = self.edges * (9 if gzipped else max(9, 2 * len(str(self.nodes)) + 2))
        if needed > (free := shutil.disk_usage(path.parent).free):
            raise InputError(
                f"{self.edges:,} edges need about {needed / 1e9:,.1f} GB in {path.parent}, which has "
                f"{free / 1e9:,.1f} GB free. Ask for fewer, or point TMPDIR at a larger disk."
            )
        used, edges = np.zeros(self.nodes, bool), 0
        options = csv.WriteOptions(include_header=False, delimiter="\t", batch_size=1 << 14)
        with (
            tempfile.TemporaryDirectory(dir=path.parent) as scratch,
            pa.output_stream(str(path), "gzip" if gzipped else None) as out,
        ):
            out.write(f"# Synthetic graph from luem generate: {vars(self)}\n".encode())
            for keys in self.sorted_edges(Path(scratch)):
                source, target = keys >> 32, keys & 0xFFFFFFFF
                used[source] = used[target] = True
                csv.write_csv(pa.table({"source": source, "target": target}), out, options)
                edges += len(keys)
        return {"nodes": int(used.sum()), "edges": edges}
