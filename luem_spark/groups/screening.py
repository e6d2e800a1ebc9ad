"""Screening: upper bounds on the gains of many seeds from one multi-source BFS.

A group lies in its seed's ball, and nobody with fewer than k friends in the ball can be in it. So the weight of the
ball, without such people, bounds the gain. That rules out most seeds far more cheaply than computing their groups.

While that pays, the peeling spreads from the people who count to their friends, and to those friends' friends. Each
such *layer* tightens the bounds.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..graph.block import Block, offsets_of
from ..kernels import adjacency, multi_bfs
from . import costs
from .balls import Balls
from .seg import Rule
from .source import Evaluation, Query

SWEEPS = 2  # This is for the first layer, and each further one adds a sweep. Sweeps after these two do little work.
MOST_LAYERS = 3  # The people who count are the first.
RULED_OUT_PARTS = 4  # Each further layer is expected to rule out a quarter of the seeds that have survived.
# The last hop is confined to the people who count and their friends, once these people have under 1/16 of the arcs.
FEW_PEOPLE = 16
CHEAP_HOP_PARTS = 4  # A last hop to the people alone is worth trying first if it takes under a quarter of the work.


class Work(NamedTuple):
    """For each seed of a batch, what it would take on its own."""

    ball: np.ndarray  # This is for searching its ball, which rules out most seeds.
    gain: np.ndarray  # This is for finding its exact gain.

    def of(self, positions: np.ndarray) -> "Work":
        return Work(self.ball[positions], self.gain[positions])


class Screen:
    """Screens batches of seeds under one set of weights, with a lane for each seed.

    Its methods return None if the balls overlap too little for a multi-source BFS to pay. They list no residual set
    of more than `longest` members.
    """

    def __init__(self, core: Block, rule: Rule, weights: np.ndarray) -> None:
        self._core = core
        self._rule = rule
        self._weights = weights
        self._has_weight = weights > 0
        self._heaviest = int(weights.max())
        self._people = np.flatnonzero(self._has_weight)
        self._balls = Balls(core, rule.r)
        self._set_up_work = costs.MS_BFS_SET_UP_NODE * len(weights)

    def weigh_balls(self, seeds: np.ndarray, work: Work, query: Query, longest: int) -> Evaluation | None:
        """The weights of the seeds' balls, if those cost far less than `bound`: the last hop need only reach people."""
        balls = self._balls
        if CHEAP_HOP_PARTS * costs.MS_BFS_ARC * balls.arcs(self._people) > self._last_hop_work:
            return None
        # If too few seeds are ruled out, `bound` grows the balls again. That waste is capped at one last hop.
        most_work = min(int(work.ball.sum()) - self._set_up_work, self._last_hop_work)
        if most_work <= 0 or not balls.grow_all_but_last_hop(seeds, most_work):
            return None
        if CHEAP_HOP_PARTS * balls.hop_work(self._people) > balls.hop_work(self._people_and_friends):
            return None
        balls.hop(self._people)
        people = self._people_in_balls()
        bounds = balls.weigh(people, self._weights)
        return self._with_residual_sets(seeds, people, bounds, work, query.reuse, longest)

    def bound(self, seeds: np.ndarray, work: Work, query: Query, longest: int) -> Evaluation | None:
        """Upper bounds on the seeds' gains, from their balls and as much peeling as pays."""
        most_work = int(work.ball.sum()) - self._set_up_work
        if most_work <= 0 or not self._balls.grow(seeds, self._people_and_friends, most_work):
            return None
        people = self._people_in_balls()
        bounds = self._bounds_from_peeling(seeds, people, work, query)
        return self._with_residual_sets(seeds, people, bounds, work, query.reuse, longest)

    @property
    def _last_hop_work(self) -> int:
        """The most that the last hop of `bound` takes."""
        receivers = self._core.nodes if self._people_and_friends is None else self._people_and_friends
        return costs.MS_BFS_ARC * self._balls.arcs(receivers) + costs.MS_BFS_ROW * len(receivers)

    @cached_property
    def _people_and_friends(self) -> np.ndarray | None:
        """The rows that peeling the first layer reads, or None unless they are few."""
        if FEW_PEOPLE * self._balls.arcs(self._people) >= len(self._core.targets):
            return None
        return self._with_all_friends(self._has_weight)

    def _with_all_friends(self, flags: np.ndarray) -> np.ndarray:
        """The flagged nodes and their friends, ascending."""
        flagged_friends = adjacency.pushed_sums(self._core.offsets, self._core.targets, flags.view(np.uint8))
        return np.flatnonzero(flags | (flagged_friends > 0))

    def _people_in_balls(self) -> np.ndarray:
        nodes = self._balls.nodes
        return np.compress(self._has_weight[nodes], nodes)

    def _bounds_from_peeling(self, seeds: np.ndarray, people: np.ndarray, work: Work, query: Query) -> np.ndarray:
        """The weight in each lane, after peeling as many layers as are likely to pay."""
        balls = self._balls
        thresholds = query.thresholds(np.arange(len(seeds)))
        survives = np.zeros(costs.LANES, bool)
        bounds = balls.weigh(people, self._weights)
        peeled = people
        for layer in range(MOST_LAYERS):
            survives[: len(seeds)] = bounds[: len(seeds)] >= thresholds
            saving = int(work.gain[survives[: len(seeds)]].sum())
            if layer == 0:  # Tighter bounds on the other seeds may spare them a later screen.
                saving += int(query.reuse * balls.work)
            else:
                saving //= RULED_OUT_PARTS
                if saving > self._peeling_work(peeled):  # If even the last layer is too dear, so is a larger one.
                    peeled = balls.with_friends(peeled, survives)
            if saving <= self._peeling_work(peeled):
                break
            if layer > 0 and not balls.complete and not self._complete_around(seeds, peeled, saving):
                break
            balls.peel(self._rule.k, peeled, SWEEPS + layer)
            bounds = balls.weigh(people, self._weights)
        return bounds

    def _complete_around(self, seeds: np.ndarray, nodes: np.ndarray, most_work: int) -> bool:
        """Grow the balls again, with whole rows for these nodes and their friends. Declines beyond `most_work`."""
        balls = self._balls
        flags = np.zeros(len(self._weights), bool)
        flags[nodes] = True
        wanted = self._with_all_friends(flags)
        if balls.work + costs.MS_BFS_ARC * balls.arcs(wanted) > most_work:
            return False
        return balls.grow(seeds, wanted)

    def _peeling_work(self, nodes: np.ndarray) -> int:
        return SWEEPS * costs.MS_BFS_ARC * self._balls.arcs(nodes)

    def _with_residual_sets(
        self, seeds: np.ndarray, people: np.ndarray, bounds: np.ndarray, work: Work, reuse: float, longest: float
    ) -> Evaluation:
        """List the people in each lane, if that is cheaper than screening its seed again."""
        balls = self._balls
        # A later screen is likely to have fewer seeds to share its work.
        work_again = min(work.ball.mean(), 4 * balls.work / len(seeds))
        longest = min(longest, reuse * work_again / costs.RESIDUAL_MEMBER)
        # A lane holds at least so many people, and exactly so many where each person counts once.
        sizes = -(-bounds // max(1, self._heaviest))
        if self._heaviest > 1 and sizes[: len(seeds)].min() <= longest:
            sizes = balls.weigh(people, self._has_weight.view(np.uint8))
        listed = sizes <= longest
        starts = offsets_of(np.where(listed, sizes, 0))
        members = np.zeros(starts[-1], np.uint32)
        if len(members):
            multi_bfs.list_lanes(balls.inside, people, multi_bfs.as_row(listed), starts[:-1].copy(), members)
        bounds = bounds[: len(seeds)]
        return Evaluation(Block(seeds, starts[: len(seeds) + 1], members), bounds, bounds == 0)
