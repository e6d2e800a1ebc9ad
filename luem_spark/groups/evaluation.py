"""The task that evaluates a batch of seeds on a whole copy of the core. Most of a selection's time is spent here.

It is a cascade of ever dearer steps, and each step sees only the seeds whose bounds still reach their thresholds:

1. If there is no threshold yet, the first seeds get their exact gains, which make one.
2. The weights of the balls bound 512 seeds at a time, by one multi-source BFS (see `screening`). The best of them then
   gets its exact gain.
3. A screen tightens those bounds by peeling.
4. The seeds that are left get their exact gains. The most promising go first, as they raise the others' thresholds.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..graph.block import Block, offsets_of
from ..kernels import gains
from . import costs
from .balls import locality_order
from .costs import LANES
from .scratch import workspace
from .screening import Screen, Work
from .seg import Rule
from .source import Evaluation, Query

FEWEST_TO_SCREEN = 8  # Fewer seeds than this have too little work to share.
GROWTH = 8  # Exact gains are found for one seed, then for so many, and so on. The thresholds are raised in between.


class Share(NamedTuple):
    """One task's part of a batch."""

    seeds: np.ndarray  # The most promising stand first.
    ball_work: np.ndarray  # This is the estimate for each seed's ball.
    group_work: np.ndarray  # This is the estimate for each seed's whole group.
    query: Query


def compute_candidate_groups(core: Block, share: Share, rule: Rule, weights: np.ndarray) -> list[Evaluation]:
    """Each seed's gain or a bound below its threshold, with the residual sets that are worth sending back."""
    cascade = _Cascade(core, share, rule, weights)
    if not share.query.selective:
        cascade.find_gains(share.query.places)  # A screen rules out nobody until there is a threshold.
    thresholds_can_rise = share.query.places > 0
    if cascade.weigh_balls() and thresholds_can_rise:
        cascade.find_gains(1)
    cascade.screen()
    count = 1 if thresholds_can_rise else len(share.seeds)
    while not cascade.finished:
        cascade.find_gains(count)
        count *= GROWTH
    return cascade.evaluations


class _Cascade:
    """One task's state. `_open` holds the positions of the seeds that are neither exact nor ruled out, best first."""

    def __init__(self, core: Block, share: Share, rule: Rule, weights: np.ndarray) -> None:
        self._core = core
        self._rule = rule
        self._weights = weights
        self._people = np.flatnonzero(weights > 0).astype(np.uint32)
        self._seeds = share.seeds
        self._query = share.query
        self._room_at_first = share.query.room
        # Where few people count, a gain needs only a part of the ball to be peeled.
        peeled_share = min(1.0, gains.SPARSE_RATIO * len(self._people) / len(weights))
        ball_work = share.ball_work.astype(np.int64)
        gain_work = ball_work + (peeled_share * share.group_work).astype(np.int64)
        self._work = Work(ball_work, np.minimum(gain_work, costs.SEED + costs.WHOLE_CORE_ARC * len(core.targets)))
        self._bounds = np.full(len(share.seeds), costs.UNLIMITED)
        self._exact = np.zeros(len(share.seeds), bool)
        self._open = np.arange(len(share.seeds))
        self.evaluations: list[Evaluation] = []

    @property
    def finished(self) -> bool:
        return not len(self._open)

    def weigh_balls(self) -> bool:
        """Bound the open seeds by their balls alone, while that is cheap and rules out most. Returns whether it did."""
        if self._rule.r < 3 or not self._worth_screening():  # With fewer hops, the last does not dwarf the others.
            return False
        evaluations_before = len(self.evaluations)
        for batch in self._in_lanes(self._open):
            self._screen_batch(self._screen.weigh_balls, batch)
            if 2 * len(self._still_open(batch)) > len(batch):
                break
        self._rank_open_seeds()
        return len(self.evaluations) > evaluations_before

    def screen(self) -> None:
        """Bound the open seeds with a lane for each, if that pays."""
        if self._worth_screening():
            for batch in self._in_lanes(self._open):
                self._screen_batch(self._screen.bound, batch)
            self._rank_open_seeds()

    def find_gains(self, count: int) -> None:
        """Settle the first `count` open seeds, one at a time."""
        batch = self._open[:count]
        if len(batch):
            self._record(batch, self._one_at_a_time(batch))
            self._open = self._still_open(self._open[count:])

    @cached_property
    def _screen(self) -> Screen:
        return Screen(self._core, self._rule, self._weights)

    def _worth_screening(self) -> bool:
        """Whether the open seeds would take twice as long one at a time as a screen takes at the least."""
        if not self._query.prunes or len(self._open) < FEWEST_TO_SCREEN:
            return False
        least = costs.SCREEN + costs.MS_BFS_ROW * len(self._core.nodes)
        return bool(self._work.ball[self._open].sum() >= 2 * least)

    def _screen_batch(self, method: Callable[..., Evaluation | None], batch: np.ndarray) -> None:
        longest = self._room_at_first // (2 * len(self._seeds))  # Half of the room is left for the exact sets.
        longest = min(longest, self._query.room // len(batch))
        self._record(batch, method(self._seeds[batch], self._work.of(batch), self._query.restricted_to(batch), longest))

    def _rank_open_seeds(self) -> None:
        self._open = self._still_open(self._open)
        promise = self._bounds[self._open] / self._query.thresholds(self._open)
        self._open = self._open[np.argsort(-promise, kind="stable")]

    def _in_lanes(self, seeds: np.ndarray) -> list[np.ndarray]:
        """Cut seeds into batches that fit the lanes."""
        if len(seeds) > LANES:
            seeds = seeds[locality_order(self._core, self._seeds[seeds])]
        return np.array_split(seeds, math.ceil(len(seeds) / LANES))

    def _one_at_a_time(self, batch: np.ndarray) -> Evaluation:
        query = self._query
        seeds = self._seeds[batch].astype(np.int64)
        bounds = self._bounds[batch]
        thresholds = query.thresholds(batch)
        members = np.empty(query.room, np.uint32)
        lengths = np.zeros(len(batch), np.int64)
        exact = np.zeros(len(batch), bool)
        # A seed that has survived a screen, or has no threshold to reach, would need its exact gain again.
        needs_gain = (bounds < costs.UNLIMITED) | (thresholds <= 1)
        work_again = np.where(needs_gain, self._work.gain[batch], self._work.ball[batch])
        worth_listing = work_again * (query.reuse / costs.RESIDUAL_MEMBER)
        # Most sets are short, so each may take several times its even share of the room.
        longest = 4 * query.room // min(len(self._open), GROWTH * len(batch))
        gains.residual_sets(
            self._core.offsets,
            self._core.targets,
            *self._rule,
            seeds,
            bounds,
            self._people,
            self._weights,
            thresholds,
            np.minimum(worth_listing, longest).astype(np.int64),
            *workspace(self._core),
            members,
            lengths,
            exact,
        )
        residuals = Block(seeds, offsets_of(lengths), members[: lengths.sum()].copy())
        return Evaluation(residuals, bounds, exact)

    def _record(self, batch: np.ndarray, evaluation: Evaluation | None) -> None:
        if evaluation is None:
            return
        self.evaluations.append(evaluation)
        self._bounds[batch] = np.minimum(self._bounds[batch], evaluation.bounds)
        self._exact[batch] = evaluation.exact
        found = evaluation.exact & (evaluation.bounds > 0)
        query = self._query.raised_by(batch[found], evaluation.bounds[found])
        self._query = query._replace(room=query.room - len(evaluation.residuals.targets))

    def _still_open(self, seeds: np.ndarray) -> np.ndarray:
        return seeds[~self._exact[seeds] & (self._bounds[seeds] >= self._query.thresholds(seeds))]
