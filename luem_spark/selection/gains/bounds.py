"""An upper bound on every node's marginal gain, kept from round to round.

This is the paper's effective r-neighbour size (Algorithm 4), which is a node's ball or else the gain last computed.
Here several methods lower it: recounting a residual set, counting walks, weighing components, a reverse search, and
evaluating the group.
"""

import copy

import numpy as np

from ...groups.costs import CostModel
from ...groups.source import GroupSource, Query
from ...groups.weights import as_weights
from .ceilings import ComponentWeights, SaturatedWalks
from .evaluate import Evaluate, EvaluateHeld, EvaluateStored
from .front import Front
from .method import Method
from .residual import ResidualSets
from .reverse import ReverseSearch
from .walks import Walks


class GainBounds:
    """What is known about the gains under the current weights.

    `bounds[v]` is never below v's gain, and equals it where `exact[v]` is set. For a node that is not eligible it is 0.
    Weights only ever fall, so a bound stays true for good, and bounds are only ever lowered.
    """

    def __init__(self, source: GroupSource, weights: np.ndarray, eligible: np.ndarray) -> None:
        self.source = source
        self.eligible = eligible
        self.weights = as_weights(weights)
        self.total = int(self.weights.sum(dtype=np.int64))
        self.bounds = np.where(eligible, self.total, 0)
        self.exact = np.zeros(source.nodes, bool)
        self.past_gains: tuple[int, ...] = ()  # There is one for each call of `engage`.
        self.work = 0  # This is the estimate for all evaluations so far.
        self.component_weights: np.ndarray | None = None  # For each node, if they were ever found.
        self.front = Front()
        self.residuals = ResidualSets(source.nodes, source.memory)
        self._walks = Walks()
        self._reverse = ReverseSearch()
        # These are the bounds that `reweighted` has handed down, and the weights for which they hold.
        self._inherited: tuple[np.ndarray, np.ndarray] | None = None

    @property
    def costs(self) -> CostModel:
        return self.source.costs

    @property
    def rounds_done(self) -> int:
        return len(self.past_gains)

    def methods(self) -> list[Method]:
        """The ways to tighten bounds, cheapest first."""
        return [
            self.residuals,
            self._walks,
            EvaluateStored(),
            ComponentWeights(),
            SaturatedWalks(),
            self._reverse,
            EvaluateHeld(),
            Evaluate(),
        ]

    def copy(self) -> "GainBounds":
        twin = copy.copy(self)
        twin.weights = self.weights.copy()
        twin.bounds = self.bounds.copy()
        twin.exact = self.exact.copy()
        twin.front = copy.copy(self.front)
        twin.residuals = self.residuals.copy()
        twin._walks = copy.copy(self._walks)
        twin._reverse = copy.copy(self._reverse)
        twin._reverse.forget_waves()
        return twin

    def reweighted(self, weights: np.ndarray, scale: int = 1) -> "GainBounds":
        """Bounds under other weights, which start from these.

        A new gain is at most `scale` times the old gain, plus the rise of the group's weights above `scale` times the
        old ones. Walks bound that rise.
        """
        twin = GainBounds(self.source, weights, self.eligible)
        bounds, old_weights = self._inherited or (self.capped(), self.weights)
        if scale != 1:
            old_weights = as_weights(scale * old_weights.astype(np.int64))
        twin._inherited = (scale * bounds, old_weights)
        return twin

    def prepare(self) -> None:
        """Get the bounds that are to be had before any group is computed. Later calls do nothing."""
        if self._walks.latest is None:
            self.walk_bounds()
        if self._inherited:
            bounds, old_weights = self._inherited
            self._inherited = None
            rise = as_weights(self.weights - np.minimum(self.weights, old_weights))
            self.lower_all(bounds + self.source.walk_bounds(rise))

    def engage(self, members: np.ndarray) -> int:
        """Set these people's weights to 0, and return the weight that they had."""
        gain = int(self.weights[members].sum(dtype=np.int64))
        self.weights[members] = 0
        self.total -= gain
        self.past_gains += (gain,)
        self.exact[:] = False
        self._walks.up_to_date = False
        self._reverse.forget_waves()
        return gain

    def lower(self, nodes: np.ndarray, bounds: np.ndarray) -> None:
        self.bounds[nodes] = np.minimum(self.bounds[nodes], bounds)

    def lower_all(self, bounds: np.ndarray | int) -> None:
        np.minimum(self.bounds, bounds, out=self.bounds)

    def capped(self) -> np.ndarray:
        """The bounds, none of them above the weight that is left. That takes a pass over all nodes."""
        self.lower_all(self.total)
        return self.bounds

    def walk_bounds(self) -> np.ndarray:
        """Bounds that depend on the weights alone, and so are the same on every engine."""
        return self._walks.count(self)

    def within_reach(self, nodes: np.ndarray) -> np.ndarray | int:
        """The weight of everybody whom these nodes could engage at any radius, as far as that is known."""
        if self.component_weights is None:
            return self.total
        weights: np.ndarray = np.minimum(self.component_weights[nodes], self.total)
        return weights

    def promise(self, nodes: np.ndarray) -> np.ndarray:
        """The nodes' bounds, except that walks still tell apart those that could engage everybody within reach."""
        assert self._walks.latest is not None
        bounds = self.bounds[nodes]
        return np.where(bounds >= self.within_reach(nodes), np.maximum(self._walks.latest[nodes], bounds), bounds)

    def exact_and_positive(self, nodes: np.ndarray) -> np.ndarray:
        """Those of these nodes whose gains are known, and above 0."""
        known = np.compress(self.exact[nodes], nodes)
        return np.compress(self.bounds[known] > 0, known)

    def unknown(self, nodes: np.ndarray) -> np.ndarray:
        """Those of these nodes whose gains only the graph can tell."""
        known = self.exact[nodes] | self.residuals.exact[nodes] | (self.bounds[nodes] == 0)
        return np.compress(~known, nodes)

    def evaluation_work(self, nodes: np.ndarray, query: Query) -> np.ndarray:
        """The work of evaluating the first one, two and so on of these nodes."""
        return self.costs.evaluation(nodes) if query.prunes else self.costs.whole_groups(nodes)

    def affordable(self, nodes: np.ndarray, query: Query, work: int) -> int:
        """How many of the first nodes so much work pays for. It is at least two, for two threads to share."""
        return min(len(nodes), max(2, int(np.searchsorted(self.evaluation_work(nodes, query), work, "right"))))

    def evaluate_first(self, nodes: np.ndarray, query: Query, work: int) -> int:
        """Evaluate as many of the first nodes as so much work pays for, and return how many that were."""
        count = self.affordable(nodes, query, work)
        self.evaluate(nodes[:count], query.restricted_to(np.arange(count)))
        return count

    def evaluate(self, nodes: np.ndarray, query: Query) -> None:
        """Have tasks look at these nodes' groups. On a cluster this is one Spark job."""
        self.work += max(self.costs.smallest_batch, int(self.evaluation_work(nodes, query)[-1]))
        for evaluation in self.source.evaluate(nodes, self.weights, self.residuals.for_batch(nodes, query)):
            evaluated = evaluation.residuals.nodes
            self.lower(evaluated, evaluation.bounds)
            self.exact[evaluated] |= evaluation.exact
            self.residuals.add(evaluation, self.bounds)
