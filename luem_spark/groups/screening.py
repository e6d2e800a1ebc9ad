"""Screening: upper bounds on the gains of many seeds from one multi-source BFS.

A group lies in its seed's ball, and nobody with fewer than k friends in the ball can be in it. So the weight of the
ball, without such people, bounds the gain. That rules out most seeds far more cheaply than computing their groups.
"""

import numpy as np

from ..graph.block import Block, offsets_of
from ..kernels import adjacency, multi_bfs
from . import costs
from .balls import Balls
from .seg import Rule
from .source import Evaluation, Query

SWEEPS = 2  # Further sweeps of peeling hardly lower the bounds.
# The last hop is confined to the people who count and their friends, once these people have under 1/16 of the arcs.
FEW_PEOPLE = 16


class Screen:
    """Screens batches of seeds under one set of weights."""

    def __init__(self, core: Block, rule: Rule, weights: np.ndarray, people: np.ndarray) -> None:
        """The `people` are the nodes whose weight is above 0."""
        self._k = rule.k
        self._weights = weights
        self._has_weight = weights > 0
        self._head_count = weights.dtype == np.uint8 and weights.max() <= 1
        self._balls = Balls(core, rule.r)
        self._wanted: np.ndarray | None = None
        if FEW_PEOPLE * self._balls.arcs(people) < len(core.targets):
            friends_who_count = adjacency.pushed_sums(core.offsets, core.targets, self._has_weight.view(np.uint8))
            self._wanted = np.flatnonzero(self._has_weight | (friends_who_count > 0))

    def bound(self, seeds: np.ndarray, ball_work: np.ndarray, query: Query, longest: int) -> Evaluation | None:
        """Bounds with a lane for each seed, or None if the balls overlap too little for a multi-source BFS to pay.

        `ball_work` is the work of searching each seed's ball alone. No set of more than `longest` members is listed.
        """
        most_work = int(ball_work.sum()) - costs.MS_BFS_SET_UP_NODE * len(self._weights)
        if most_work <= 0 or not self._balls.grow(seeds, self._wanted, most_work):
            return None
        people = np.flatnonzero(self._balls.touched & self._has_weight)
        bounds = self._bounds_of_lanes(people, ball_work, query)
        return self._with_residual_sets(seeds, people, bounds, ball_work, query.reuse, longest)

    def _bounds_of_lanes(self, people: np.ndarray, ball_work: np.ndarray, query: Query) -> np.ndarray:
        """The weight in each lane. People who lack k friends are taken out first, if that is likely to pay."""
        balls = self._balls
        bounds = balls.weigh(people, self._weights)
        lanes = np.arange(len(ball_work))
        survives = bounds[lanes] >= query.thresholds(lanes)
        saving = ball_work[survives].sum() + query.reuse * balls.work
        if saving <= SWEEPS * costs.MS_BFS_ARC * balls.arcs(people):
            return bounds
        balls.peel(self._k, people, SWEEPS)
        return balls.weigh(people, self._weights)

    def _with_residual_sets(
        self,
        seeds: np.ndarray,
        people: np.ndarray,
        bounds: np.ndarray,
        ball_work: np.ndarray,
        reuse: float,
        longest: float,
    ) -> Evaluation:
        """List the people in each lane, if that is cheaper than screening its seed again."""
        balls = self._balls
        # A later screen is likely to have fewer seeds to share its work.
        work_again = min(ball_work.mean(), 4 * balls.work / len(seeds))
        longest = min(longest, reuse * work_again / costs.RESIDUAL_MEMBER)
        sizes = bounds if self._head_count or longest < 1 else balls.weigh(people, self._has_weight.view(np.uint8))
        listed = sizes <= longest
        starts = offsets_of(np.where(listed, sizes, 0))
        members = np.zeros(starts[-1], np.uint32)
        if len(members):
            multi_bfs.list_lanes(balls.inside, people, multi_bfs.as_row(listed), starts[:-1].copy(), members)
        bounds = bounds[: len(seeds)]
        return Evaluation(Block(seeds, starts[: len(seeds) + 1], members), bounds, bounds == 0)
