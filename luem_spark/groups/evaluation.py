"""The task that evaluates a batch of seeds on a whole copy of the core. Most of a selection's time is spent here.

It has two steps. A screen bounds the gains of 512 seeds at a time by one multi-source BFS (see `screening`). Only the
seeds whose bounds still reach their thresholds then get their exact gains, one at a time.
"""

import math
from typing import NamedTuple

import numpy as np

from ..graph.block import Block, offsets_of
from ..kernels import gains
from . import costs
from .balls import locality_order
from .costs import LANES
from .scratch import workspace
from .screening import Screen
from .seg import Rule
from .source import Evaluation, Query

FEWEST_TO_SCREEN = 8  # Fewer seeds than this have too little work to share.


class Share(NamedTuple):
    """One task's part of a batch."""

    seeds: np.ndarray  # The most promising stand first.
    ball_work: np.ndarray  # This is the estimate for each seed's ball.
    query: Query


def compute_candidate_groups(core: Block, share: Share, rule: Rule, weights: np.ndarray) -> list[Evaluation]:
    """Each seed's gain or a bound below its threshold, with the residual sets that are worth sending back."""
    cascade = _Cascade(core, share, rule, weights)
    if not share.query.selective:
        # A screen rules out nobody until the heap of top gains is full and so gives a threshold.
        cascade.find_gains(len(share.query.top_gains))
    cascade.screen()
    cascade.find_gains()
    return cascade.evaluations


class _Cascade:
    """One task's state. `_open` holds the positions of the seeds that are neither exact nor ruled out, best first."""

    def __init__(self, core: Block, share: Share, rule: Rule, weights: np.ndarray) -> None:
        self._core = core
        self._rule = rule
        self._weights = weights
        self._people = np.flatnonzero(weights > 0).astype(np.uint32)
        self._seeds = share.seeds
        self._ball_work = share.ball_work
        self._query = share.query._replace(top_gains=share.query.top_gains.copy())  # The kernel changes the heap.
        self._bounds = np.full(len(share.seeds), costs.UNLIMITED)
        self._open = np.arange(len(share.seeds))
        self.evaluations: list[Evaluation] = []

    def screen(self) -> None:
        """Bound the open seeds with a lane for each, if that pays. Those that are left are sorted by their promise."""
        if not self._worth_screening():
            return
        screen = Screen(self._core, self._rule, self._weights, self._people)
        query = self._query
        longest = query.room // (2 * len(self._open))  # Half of the room is left for the exact sets.
        waiting = self._open
        if len(waiting) > LANES:
            waiting = waiting[locality_order(self._core, self._seeds[waiting])]
        for batch in np.array_split(waiting, math.ceil(len(waiting) / LANES)):
            evaluation = screen.bound(self._seeds[batch], self._ball_work[batch], query.restricted_to(batch), longest)
            if evaluation is not None:
                self._record(batch, evaluation)
        promise = self._bounds[self._open] / query.thresholds(self._open)
        self._open = self._open[np.argsort(-promise, kind="stable")]

    def find_gains(self, count: int | None = None) -> None:
        """Evaluate the first `count` open seeds, or all, one at a time."""
        batch = self._open[:count]
        if not len(batch):
            return
        query = self._query
        seeds = self._seeds[batch]
        bounds = self._bounds[batch]
        members = np.empty(query.room, np.uint32)
        worth_listing = self._ball_work[batch] * (query.reuse / costs.RESIDUAL_MEMBER)
        # Most sets are short, so each may take several times its even share of the room.
        longest = np.minimum(worth_listing, 4 * query.room // len(batch)).astype(np.int64)
        exact, lengths = gains.residual_sets(
            self._core.offsets,
            self._core.targets,
            *self._rule,
            seeds,
            bounds,
            self._people,
            self._weights,
            query.thresholds(batch),
            query.top_gains,
            longest,
            *workspace(self._core),
            members,
        )
        self._open = self._open[len(batch) :]
        if len(query.top_gains):
            self._query = query._replace(threshold=max(query.threshold, int(query.top_gains[0])))
        residuals = Block(seeds, offsets_of(lengths), members[: lengths.sum()].copy())
        self._record(batch, Evaluation(residuals, bounds, exact))

    def _worth_screening(self) -> bool:
        """Whether the open seeds would take twice as long one at a time as a screen takes at the least."""
        if not self._query.prunes or len(self._open) < FEWEST_TO_SCREEN:
            return False
        least = costs.MS_BFS_ROW * len(self._core.nodes)
        return bool(self._ball_work[self._open].sum() >= 2 * least)

    def _record(self, batch: np.ndarray, evaluation: Evaluation) -> None:
        self.evaluations.append(evaluation)
        self._bounds[batch] = evaluation.bounds
        self._query = self._query._replace(room=self._query.room - len(evaluation.residuals.targets))
        self._open = self._open[self._bounds[self._open] >= self._query.thresholds(self._open)]
