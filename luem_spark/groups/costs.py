"""The cost model: every estimate of work by which the search chooses its path.

The unit is the nanosecond on one core, and "work" means an estimate in this unit. Estimates are used in place of the
clock so that the same question takes the same path in every run. No estimate changes a greedy list.

`scripts/measure_costs.py` makes the measurements. Four in a row are for Enron, DBLP, and synthetic stand-ins for
Youtube and Orkut, at k=3 and r=2, on a virtual machine with two cores. The values in use lean towards the large core,
where a wrong choice costs most.
"""

import math
from typing import Protocol

import numpy as np

from ..graph.block import Block
from ..graph.graph import Adjacency

SECOND = 10**9
UNLIMITED = 2**62

# One seed at a time.
BALL_ARC = 4  # Searching a ball takes this for each arc. Measured: 1.1, 2.3, 2.8, 4.8.
SEED = 4000  # Each seed takes this, however small its ball is. Measured: 270, 330, 380, 7000.
GROUP_ARC = 4  # A whole group takes this for each arc of the nodes in its ball. Measured: 0.7, 5.4, 9.5, 4.8.
WHOLE_CORE_ARC = 2  # A group that fills the core takes only this for each arc. Measured: 1.8, 4.6, 3.7, 1.3.
RESIDUAL_MEMBER = 10  # A set's member is listed, sent, stored and counted. Measured, the last two: 0.8, 5.4, 1.5, 2.1.
STORED_MEMBER = 1  # BA adds up one member of a stored group. Measured: 0.5, 0.4, 0.9, 1.1.
PEELED_ARCS_AT_ONE_HOP = 8  # At r=1 the work lies in peeling, which reads about so many arcs a friend. Assumed.

# A bit-parallel multi-source BFS (MS-BFS), which does LANES searches at once.
LANES = 512
MOST_FRIEND_LANES = 63  # A reverse search gives lanes to a person's friends only if all fit one 64-bit word.
MS_BFS_ARC = 5  # One hop takes this for each arc. Measured: 1.6, 7.0, 6.3, 6.7.
MS_BFS_ROW = 30  # A row that a ball touches is copied twice and weighed. Measured: 12, 14, 15, 28.
MS_BFS_SET_UP_NODE = 4  # Starting a search takes this for each node of the core. Measured: 1.7, 0.4, 0.5, 3.6.
SCREEN = 2_000_000  # Any screen takes this. On small graphs, 3.5 ms of balls gained nothing from one, and 7 ms did.
PASSES_PER_PEEL = 3  # Growing and peeling balls takes so many times as long as growing. Measured: 1.5, 6.1, 4.3, 1.8.

# Counting walks, for one hop.
WALK_ARC = 2  # Summing over a row takes this for each arc. Measured: 0.6, 0.7, 1.2, 4.2.
WALK_NODE = 4  # The arrays around those sums take this for each node. Measured: 3.4, 2.5, 2.6, 3.9.
PUSHED_ARC = 8  # Adding a value to each friend's sum takes this for each arc. Measured: 0.9, 7.1, 4.5, 8.9.

# Handing out work.
THREAD_HANDOFF = 100_000  # Giving tasks to threads takes this. Measured: 87,000, 33,000, 24,000, 54,000.
LOCAL_BATCH = 1_600_000  # A task takes this before its first seed. Measured, in thousands: 44, 140, 260, 3400.
SPARK_JOB = SECOND  # Work is worth a job from this much. An empty job on local[2] measures 0.27 s.

# The rest of a run, against which the work for a tighter bound is budgeted.
START_UP = 4 * SECOND  # This lies between the local engine's start and the 8 s of a Spark session's.
LOADED_ARC = 60  # Loading and peeling take this for each arc of the core. Measured: 460, 220, 260, 110.
JOBS_PER_RUN = 40  # A run on a cluster has about so many jobs. Assumed.
POOLED_MEMBER = 200  # A pooled member is tuned on twice. Measured, for once: 16, 58, 22, 97.

# A greedy round on the driver, beside its groups. Only a time limit needs these.
ROUND = 2_000_000  # On DBLP, 1,000 rounds take 1 s with their groups, and this leaves a margin.
ROUND_NODE = 10  # A hurried round passes over all nodes a few times. Measured, for one pass: 2.4, 2.2, 2.3, 3.6.

# Beyond this size, two shortcuts apply under a budget, which the result reports, and the clock limits the bound.
LARGE_CORE_ARCS = 10_000_000

# One call should return no more bytes of groups than this.
BYTES_PER_JOB = 40_000_000
BYTES_PER_LOCAL_CALL = 500_000_000


class CostModel(Protocol):
    """The estimates for one core, one radius and one placement."""

    nodes: int
    arcs: int
    remote: bool  # Every call to the source of groups is a Spark job.
    ball: np.ndarray  # This is the work of searching each node's ball.
    walks: int  # This is the work of bounding all nodes' gains by walks.
    smallest_batch: int  # A batch of this much work takes hardly longer than a single seed.
    largest_batch: int  # A batch of this much work takes a second or two, so that deadlines are noticed.
    bytes_per_call: int

    def evaluation(self, seeds: np.ndarray) -> np.ndarray:
        """The work of evaluating the first one, two and so on of these seeds, when thresholds rule out most."""

    def whole_groups(self, seeds: np.ndarray) -> np.ndarray:
        """The work of computing the whole groups of the first one, two and so on of these seeds."""

    def reverse_search(self, people: np.ndarray, with_friends: bool) -> float:
        """The work of finding which nodes reach these people."""

    @property
    def large(self) -> bool:
        return self.arcs > LARGE_CORE_ARCS

    @property
    def start_and_load(self) -> int:
        """The work that a run has done before it chooses its first seed."""
        jobs = JOBS_PER_RUN * self.smallest_batch if self.remote else 0
        return START_UP + LOADED_ARC * self.arcs + jobs

    @property
    def greedy_round(self) -> int:
        """The driver's work in one greedy round."""
        return ROUND + ROUND_NODE * self.nodes

    def groups_per_call(self, seeds: np.ndarray) -> int:
        """How many of the first seeds' groups one call should return."""
        # A packed group takes about a byte for each unit of its ball's work, and at most a little over a bit a node.
        sizes = np.cumsum(np.minimum(self.ball[seeds], self.nodes // 6), dtype=np.int64)
        return max(2, int(np.searchsorted(sizes, self.bytes_per_call, "right")))


class ReplicatedCosts(CostModel):
    """The estimates where each task has the whole core, and takes a share of the seeds."""

    def __init__(self, core: Adjacency, r: int, *, slots: int, all_slots: int, remote: bool, in_process: bool) -> None:
        """Ordinary work runs on `slots` tasks at once, and the largest on `all_slots`."""
        self.nodes = core.nodes
        self.arcs = core.arcs
        self.remote = remote
        self._work_per_node_of_ball = BALL_ARC * (PEELED_ARCS_AT_ONE_HOP if r == 1 else 1)
        self.ball = _walks_from_each_node(core, r) * np.uint32(self._work_per_node_of_ball) + np.uint32(SEED)
        self.smallest_batch = slots * (SPARK_JOB // 4 if remote else LOCAL_BATCH)
        self.largest_batch = 2 * all_slots * SECOND
        self.bytes_per_call = BYTES_PER_LOCAL_CALL if in_process else BYTES_PER_JOB
        job = self.smallest_batch if remote else 0
        self.walks = r * (WALK_ARC * self.arcs + WALK_NODE * self.nodes + job)
        self._slots = slots
        self._degree = core.degree
        self._pass = ms_bfs_pass(self.nodes, self.arcs, r)
        # A friend is more likely to be a hub than a random node is, so the average is weighted by degree.
        self._ball_of_a_friend = int(np.average(self.ball, weights=core.degree))

    def evaluation(self, seeds: np.ndarray) -> np.ndarray:
        one_at_a_time = np.cumsum(self.ball[seeds], dtype=np.int64)
        passes = self._slots + np.arange(len(seeds)) // LANES
        work: np.ndarray = np.minimum(one_at_a_time, passes * self._pass)
        return work

    def whole_groups(self, seeds: np.ndarray) -> np.ndarray:
        return np.cumsum(self.group(seeds))

    def group(self, seeds: np.ndarray) -> np.ndarray:
        """The work of each seed's whole group. Peeling and the search for the component read every row of the ball."""
        nodes_in_ball = (self.ball[seeds] - SEED) // self._work_per_node_of_ball
        arcs = np.minimum(nodes_in_ball * (self.arcs / self.nodes), self.arcs).astype(np.int64)
        work: np.ndarray = SEED + GROUP_ARC * arcs
        return work

    def reverse_search(self, people: np.ndarray, with_friends: bool) -> int:
        lanes = lanes_per_person(self._degree[people], with_friends)
        passes = max(self._slots, math.ceil(lanes.sum() / LANES))
        balls = self.ball[people].astype(np.int64) - SEED
        friends_balls = np.maximum(balls, self._ball_of_a_friend) @ (lanes - 1)
        arcs = int(balls.sum() + friends_balls) // BALL_ARC
        # While the balls are small, about every second arc leads to a row that no other has touched.
        sparse = (MS_BFS_ARC + MS_BFS_ROW // 2) * arcs + 2 * passes * self.nodes
        return self.smallest_batch + min(sparse, passes * self._pass)


class PartitionedCosts(CostModel):
    """The estimates where the core stays in its blocks. A batch reads every block, whichever its seeds are."""

    def __init__(self, core: Adjacency, lanes: int) -> None:
        """A batch holds up to `lanes` seeds."""
        self.nodes = core.nodes
        self.arcs = core.arcs
        self.remote = True
        self.ball = np.broadcast_to(np.int64(self.arcs), self.nodes)
        self.walks = self.arcs
        self.smallest_batch = lanes * self.arcs
        self.largest_batch = self.smallest_batch
        self.bytes_per_call = max(BYTES_PER_JOB, lanes * self.nodes // 6)

    def evaluation(self, seeds: np.ndarray) -> np.ndarray:
        return self.whole_groups(seeds)

    def whole_groups(self, seeds: np.ndarray) -> np.ndarray:
        return np.cumsum(self.ball[seeds])

    def reverse_search(self, people: np.ndarray, with_friends: bool) -> float:
        return math.inf  # Each pass would take several Spark jobs.


class StoredCosts(CostModel):
    """The estimates for BA and for a forecast, where a gain is the sum over one row of a table."""

    def __init__(self, table: Block, nodes: int, computing: CostModel | None = None) -> None:
        """`computing` has the estimates for the core from which the table came, if there is one."""
        self.nodes = nodes
        self.arcs = computing.arcs if computing else len(table.targets)
        self.remote = False
        self.ball = np.ones(self.nodes, np.int64)
        self.ball[table.nodes] += STORED_MEMBER * table.lengths
        self.walks = computing.walks if computing else STORED_MEMBER * self.arcs
        self.smallest_batch = 2 * THREAD_HANDOFF
        self.largest_batch = SECOND
        self.bytes_per_call = computing.bytes_per_call if computing else BYTES_PER_LOCAL_CALL

    def evaluation(self, seeds: np.ndarray) -> np.ndarray:
        return self.whole_groups(seeds)

    def whole_groups(self, seeds: np.ndarray) -> np.ndarray:
        return np.cumsum(self.ball[seeds])

    def reverse_search(self, people: np.ndarray, with_friends: bool) -> float:
        return math.inf  # Looking up the groups is cheaper.


def ms_bfs_pass(nodes: int, arcs: int, r: int) -> int:
    """The work of growing LANES balls that cover the core. Their first hops are cheap, as the balls are still small."""
    return MS_BFS_ARC * arcs * max(1, r - 2) + MS_BFS_ROW * nodes


def lanes_per_person(degree: np.ndarray, with_friends: bool) -> np.ndarray:
    """How many lanes of a reverse search each person of these degrees takes."""
    return 1 + np.where(with_friends & (degree <= MOST_FRIEND_LANES), degree, 0)


def work_in(seconds: float) -> int:
    """The work that fits into this time, which may be infinite."""
    return int(min(UNLIMITED, seconds * SECOND))


def _walks_from_each_node(core: Adjacency, r: int) -> np.ndarray:
    """Each node's walks of r hops, and at most all arcs. A search of its ball reads about so many arcs."""
    most = min(core.arcs, 10**9)  # The work of so many arcs still fits 32 bits.
    walks = core.degree if r == 1 else core.two_hop_walks
    for _ in range(min(r, 8) - 2):  # After eight hops a ball has stopped growing, or holds the whole core.
        walks = core.friend_sums(np.minimum(walks, most).astype(np.uint32), "estimate the work of groups")
    capped: np.ndarray = np.minimum(walks, most).astype(np.uint32)
    return capped
