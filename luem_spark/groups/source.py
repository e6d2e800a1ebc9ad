"""What selection may ask about groups. This is the line between the driver and the executors.

Each method of a `GroupSource` hands out tasks and waits for them. On a cluster that is a Spark job, to which the
method's arguments travel, and from which its result comes back. The graph itself is on the executors already.

A seed's *gain* is the weight of its group. Its *residual set* holds the members of its group that have a weight above
0, so that the gain can be counted again in a later round without the graph.
"""

from typing import NamedTuple, Protocol

import numpy as np

from ..graph.block import Block
from .cache import GroupCache, MemoryBudget
from .costs import UNLIMITED, CostModel
from .seg import PackedGroup

NO_TOP_GAINS = np.empty(0, np.int64)
NO_TOP_RATIOS = np.empty(0)
ROUNDING_MARGIN = 1 - 1e-12  # This keeps a threshold below the rounding error of a product.


class Query(NamedTuple):
    """What a task needs to find out about a batch of seeds.

    A seed's gain must be found exactly only if it reaches the seed's threshold. Otherwise an upper bound below the
    threshold will do, which is far cheaper.
    """

    threshold: int = 1  # This one holds for every seed.
    seed_thresholds: np.ndarray | None = None  # These may ask more of each seed, in the batch's order.
    # These are the largest gains known, ascending. A task adds those that it finds, and the least is a threshold too.
    top_gains: np.ndarray = NO_TOP_GAINS
    # These are the same for the ratio of a gain to its seed's price. The prices are in the batch's order.
    top_ratios: np.ndarray = NO_TOP_RATIOS
    prices: np.ndarray | None = None
    room: int = 0  # The residual sets that come back may hold so many members in all.
    reuse: float = 0  # This is how many later evaluations of its seed a residual set is expected to save.

    def thresholds(self, positions: np.ndarray) -> np.ndarray:
        """The thresholds of the seeds at these positions of the batch."""
        thresholds = np.full(len(positions), self.threshold)
        if self.seed_thresholds is not None:
            thresholds = np.maximum(thresholds, self.seed_thresholds[positions])
        if self.prices is not None:
            thresholds = np.maximum(thresholds, whole_thresholds(self.top_ratios[0] * self.prices[positions]))
        return thresholds

    def restricted_to(self, positions: np.ndarray) -> "Query":
        """The same query, for a batch of only the seeds at these positions."""
        return self._replace(
            seed_thresholds=None if self.seed_thresholds is None else self.seed_thresholds[positions],
            prices=None if self.prices is None else self.prices[positions],
        )

    def raised_by(self, positions: np.ndarray, gains: np.ndarray) -> "Query":
        """The query once the seeds at these positions are known to have these exact gains."""
        if self.prices is not None:
            return self._replace(top_ratios=_top(self.top_ratios, gains / self.prices[positions]))
        if len(self.top_gains):
            top_gains = _top(self.top_gains, gains)
            return self._replace(top_gains=top_gains, threshold=max(self.threshold, int(top_gains[0])))
        return self

    @property
    def places(self) -> int:
        """How many of the best seeds are sought, or 0 if the thresholds are fixed."""
        return len(self.top_gains) + len(self.top_ratios)

    @property
    def selective(self) -> bool:
        """Whether a threshold is high enough now to rule out a seed that adds somebody."""
        return self.threshold > 1 or (self.seed_thresholds is not None and self.seed_thresholds.max(initial=0) > 1)

    @property
    def prunes(self) -> bool:
        """Whether seeds can be ruled out now or once the first gains are found. If not, every gain is needed."""
        return self.selective or self.places > 0


def whole_thresholds(thresholds: np.ndarray) -> np.ndarray:
    """Gains are whole numbers, so thresholds can be rounded up, though never past a gain that only ties."""
    rounded: np.ndarray = np.ceil(np.clip(ROUNDING_MARGIN * thresholds, 1, UNLIMITED)).astype(np.int64)
    return rounded


def _top(best: np.ndarray, found: np.ndarray) -> np.ndarray:
    """As many of the largest of both arrays as `best` has, ascending."""
    return np.sort(np.concatenate([best, found]))[len(found) :]


class Evaluation(NamedTuple):
    """What a task has found out about some seeds. The three fields have an entry for each seed.

    Where `exact` is set, the bound is the gain and the row is the residual set. Elsewhere the bound is at least the
    gain, and the row may hold others too. A row is empty if the set was not worth sending.
    """

    residuals: Block  # Its `nodes` are the seeds.
    bounds: np.ndarray
    exact: np.ndarray

    @staticmethod
    def without_sets(seeds: np.ndarray, bounds: np.ndarray, exact: np.ndarray) -> "Evaluation":
        return Evaluation(Block(seeds, np.zeros(len(seeds) + 1), np.empty(0)), bounds, exact)


class GroupSource(Protocol):
    """Computes the groups of one k-core under one rule. Nodes are numbered from 0, in the order of their ids."""

    nodes: int
    costs: CostModel
    memory: MemoryBudget
    cache: GroupCache

    def walk_bounds(self, weights: np.ndarray) -> np.ndarray:
        """For every node, an upper bound on its gain."""

    def walk_bounds_of(self, nodes: np.ndarray, weights: np.ndarray) -> np.ndarray | None:
        """The same bounds for these nodes alone, or None unless that is much cheaper than for all."""

    def saturated_walk_bounds(self, weights: np.ndarray, gain: int) -> np.ndarray | None:
        """Other bounds for every node, which are tightest near this gain. None if they are no better than walks."""
        return None

    def component_bounds(self, weights: np.ndarray) -> np.ndarray | None:
        """For every node, the weight of its component. None if there is only one, or if they are not known."""
        return None

    def held_among(self, seeds: np.ndarray) -> np.ndarray:
        """Those of these seeds whose groups the tasks still hold, so that evaluating them computes no group."""
        return seeds[:0]

    def evaluate(self, seeds: np.ndarray, weights: np.ndarray, query: Query) -> list[Evaluation]:
        """Each seed's gain, or a bound below its threshold. A seed may appear in several, and the least bound holds."""

    def reached(self, people: np.ndarray, weights: np.ndarray, with_friends: bool, asked: np.ndarray) -> np.ndarray:
        """For each node flagged in `asked`, an upper bound on the weight of those `people` who are in its group."""

    def table(self, seeds: np.ndarray) -> Block:
        """The members of the seeds' groups, with a row for each seed, in any order."""

    def groups(self, seeds: np.ndarray) -> dict[int, PackedGroup]:
        """The seeds' groups, with each member's distance."""
