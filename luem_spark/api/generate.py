"""Synthetic social graphs: a Chung-Lu model with power-law degrees, and planted communities.

Each node has a weight, which is proportional to its expected degree. An edge draws its first end by weight among all
nodes. It draws its second end by weight too: with chance `mixing` among all nodes, and otherwise within the first end's
community. Repeats and loops are dropped, so the graph has somewhat fewer edges than were drawn.

The edges are put in order by an external bucket sort, so a graph may be larger than memory.
"""

import math
import shutil
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

from ..checks import whole_number
from ..errors import InputError
from ..graph.block import offsets_of
from ..graph.census import MAX_NODES
from ..options.declaration import check_fields
from ..options.generating import DEFAULT_DAYS, RecipeOptions
from ..records import Size
from .generate_log import draw_log

DEFAULT_EDGES_PER_NODE = 10
STEP_EDGES = 4_000_000  # So many edges are drawn at a time.
SORTED_EDGES = 16_000_000  # About so many are in one bucket, which is sorted in memory.
CSV_BATCH_ROWS = 1 << 14

RANK_OFFSET = 10.0  # Weights are a power of the rank plus this, which keeps the largest hubs in check.
SMALLEST_COMMUNITY = 2
SPARE_COMMUNITIES = 16  # Twice the expected number of sizes and these are drawn, so that they cover all nodes.

# An edge is one 64-bit key: its smaller end in the high half, and its larger end in the low half.
END_BITS = 32
LOW_HALF = (1 << END_BITS) - 1
LEAST_BYTES_PER_EDGE = 9  # On disk. A key in its bucket takes 8.
TIME_BYTES = 20  # A log's line also has a tab and a time.
MOST_EDGES_OF_A_LOG = 100_000_000


@dataclass
class Recipe(RecipeOptions):
    """The checked description of a graph or a log. The same recipe always gives the same file."""

    def __post_init__(self) -> None:
        self.nodes = whole_number("nodes", self.nodes, low=2, high=MAX_NODES)
        possible_edges = self.nodes * (self.nodes - 1) // 2
        if self.edges is None:
            self.edges = min(DEFAULT_EDGES_PER_NODE * self.nodes, possible_edges)
        check_fields(self)
        if self.edges > possible_edges:
            raise InputError(
                f"{self.nodes:,} nodes cannot have {self.edges:,} edges. Ask for more nodes or fewer edges."
            )
        if self.records is not None:
            self._check_log()
        elif self.days is not None:
            raise InputError("--days is the length of a log. Say how many records it has, with --records.")

    @property
    def parameters(self) -> dict[str, int | float]:
        """The options in use, as they are written into the file's first line and the command's JSON."""
        return {name: value for name, value in vars(self).items() if value is not None}

    def write(self, path: Path, gzipped: bool) -> Size:
        """Write a sorted edge list, or a log in the order of its times. Returns how many nodes and lines it has."""
        self._check_disk(path.parent, gzipped)
        has_edge = np.zeros(self.nodes, bool)
        edges = 0
        layout = csv.WriteOptions(include_header=False, delimiter="\t", batch_size=CSV_BATCH_ROWS)
        with (
            tempfile.TemporaryDirectory(dir=path.parent) as scratch,
            pa.output_stream(str(path), "gzip" if gzipped else None) as out,
        ):
            kind = "log" if self.records else "graph"
            out.write(f"# Synthetic {kind} from luem generate: {self.parameters}\n".encode())
            if self.records:
                out.write(b"source\ttarget\ttime\n")
            for lines in self._lines(Path(scratch)):
                has_edge[lines["source"].to_numpy()] = True
                has_edge[lines["target"].to_numpy()] = True
                csv.write_csv(lines, out, layout)
                edges += len(lines)
        return {"nodes": int(has_edge.sum()), "edges": edges}

    def _lines(self, scratch: Path) -> Iterator[pa.Table]:
        if not self.records:
            for keys in self.sorted_edges(scratch):
                yield pa.table({"source": keys >> END_BITS, "target": keys & LOW_HALF})
            return
        keys = np.concatenate(list(self.sorted_edges(scratch)))
        if not len(keys):
            raise InputError("The graph has no edge for a record to lie on. Ask for more edges.")
        pairs = np.stack([keys >> END_BITS, keys & LOW_HALF])
        yield from draw_log(pairs, self.nodes, self.records, self.days or DEFAULT_DAYS, self.random_seed)

    def sorted_edges(self, scratch: Path) -> Iterator[np.ndarray]:
        """Yield the keys of the distinct edges in order, a bucket at a time. The buckets wait as files in `scratch`."""
        buckets = math.ceil(self.edges / SORTED_EDGES)
        # The smaller of two random ends lies in the first share x of the nodes with chance 1 - (1 - x)². Inverting
        # that gives ranges of the smaller end that hold about equally many edges.
        shares = 1 - np.sqrt(1 - np.arange(1, buckets) / buckets)
        first_keys = (self.nodes * shares).astype(np.int64) << END_BITS
        paths = [scratch / str(bucket) for bucket in range(buckets)]

        for keys in self.draw():
            keys.sort()
            parts = np.split(keys, np.searchsorted(keys, first_keys))
            for path, part in zip(paths, parts, strict=True):
                with open(path, "ab") as file:
                    file.write(part.data)

        for path in paths:
            keys = np.fromfile(path, np.int64)
            path.unlink()
            keys.sort()
            is_new = np.diff(keys, prepend=-1) != 0
            yield keys[is_new]

    def draw(self) -> Iterator[np.ndarray]:
        """Yield the keys of random edges, in steps. They hold no loops, but may hold repeats."""
        random = np.random.default_rng(self.random_seed)
        weights = random.permutation((np.arange(self.nodes) + RANK_OFFSET) ** (-1 / (self.exponent - 1)))
        cumulative = np.concatenate([[0], np.cumsum(weights)])
        total = cumulative[-1]
        borders = self._community_borders(random)

        # A hub has more friends than its community has members, so most of its edges must leave. A node's expected
        # degree is 2 * edges * weight / total, and it keeps about half a community's worth of friends at most.
        room_at_home = np.minimum(1, self.community * total / (4 * self.edges * weights))
        chance_to_stay = (1 - self.mixing) * room_at_home

        for drawn in range(0, self.edges, STEP_EDGES):
            count = min(STEP_EDGES, self.edges - drawn)
            first_ends = _nodes_at(cumulative, np.sort(random.random(count)) * total)

            # A community is a range of nodes, and so a range of the cumulative weights to draw from.
            communities = np.searchsorted(borders, first_ends, "right") - 1
            stays = random.random(count) < chance_to_stay[first_ends]
            low = np.where(stays, cumulative[borders[communities]], 0)
            high = np.where(stays, cumulative[borders[communities + 1]], total)
            second_ends = _nodes_at_unsorted(cumulative, low + random.random(count) * (high - low))

            keys = np.minimum(first_ends, second_ends) << END_BITS | np.maximum(first_ends, second_ends)
            yield keys[first_ends != second_ends]

    def _community_borders(self, random: np.random.Generator) -> np.ndarray:
        """Return the first node of each community, and lastly the number of nodes. Sizes are geometric."""
        mean_above_smallest = max(self.community - SMALLEST_COMMUNITY, 1)
        count = 2 * self.nodes // self.community + SPARE_COMMUNITIES
        sizes = SMALLEST_COMMUNITY + random.geometric(1 / mean_above_smallest, count)
        borders = np.append(offsets_of(sizes), self.nodes)
        return np.unique(np.minimum(borders, self.nodes))

    def _check_log(self) -> None:
        self.days = self.days or DEFAULT_DAYS
        if self.edges > MOST_EDGES_OF_A_LOG:
            raise InputError(f"A log's edges are held in memory, up to {MOST_EDGES_OF_A_LOG:,}. Ask for fewer.")

    def _check_disk(self, folder: Path, gzipped: bool) -> None:
        line_bytes = 2 * len(str(self.nodes)) + 2  # Two ids, a tab and a line break.
        if self.records:
            line_bytes += TIME_BYTES
        lines = self.records or self.edges
        bytes_per_edge = LEAST_BYTES_PER_EDGE if gzipped else max(LEAST_BYTES_PER_EDGE, line_bytes)
        needed = lines * bytes_per_edge
        free = shutil.disk_usage(folder).free
        if needed > free:
            raise InputError(
                f"{lines:,} lines need about {needed / 1e9:,.1f} GB in {folder}, which has "
                f"{free / 1e9:,.1f} GB free. Ask for fewer, or point TMPDIR at a larger disk."
            )


def _nodes_at(cumulative: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return the node in whose stretch of the cumulative weights each point lies: inverse transform sampling."""
    last_node = len(cumulative) - 2
    return np.minimum(np.searchsorted(cumulative, points, "right") - 1, last_node)


def _nodes_at_unsorted(cumulative: np.ndarray, points: np.ndarray) -> np.ndarray:
    """As `_nodes_at`. The points are looked up in rising order, which keeps the search in the processor's cache."""
    order = np.argsort(points)
    nodes = np.empty(len(points), np.int64)
    nodes[order] = _nodes_at(cumulative, points[order])
    return nodes
