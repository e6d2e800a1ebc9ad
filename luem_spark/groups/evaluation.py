"""The task that evaluates a batch of seeds on a whole copy of the core. Most of a selection's time is spent here.

It is a cascade of filters. Each is dearer and tighter than the one before, and sees only the seeds whose bounds still
reach their thresholds: a screen with several seeds to a lane, a shallow screen, a deep screen, and at last the exact
gain of one seed at a time. A lane is one of the 512 searches of a multi-source BFS (see `balls`).
"""

import functools
import math
from collections.abc import Callable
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
FIRST_PER_LANE = 8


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
    cascade.screen_in_shared_lanes()
    if cascade.screen_shallow():
        cascade.find_gains(2)  # The best two may raise the threshold before the dearer screen.
        cascade.screen_deep()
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

    def screen_in_shared_lanes(self) -> None:
        """Screen several seeds in each lane, for as long as that rules out a good part of them."""
        if len(self._open) <= LANES or not self._query.selective or not self._worth_screening(dense_passes=0):
            return
        waiting = _with_a_sample_first(self._by_locality(self._open))
        per_lane = FIRST_PER_LANE
        while len(waiting) and per_lane > 1:
            per_lane = min(per_lane, math.ceil(len(waiting) / LANES))
            batch, waiting = np.split(waiting, [LANES * per_lane])
            query = self._query.restricted_to(batch)
            evaluation = self._screen.shared(self._seeds[batch], self._ball_work[batch], query, max(2, per_lane))
            if evaluation is None:
                return
            self._record(batch, evaluation)
            per_lane = _next_per_lane(per_lane, float(np.mean(evaluation.bounds >= self._query.thresholds(batch))))

    def screen_shallow(self) -> bool:
        """Returns whether any seeds were screened."""
        return self._worth_screening(dense_passes=0) and self._screen_all(self._screen.shallow)

    def screen_deep(self) -> None:
        if self._worth_screening(dense_passes=1):
            self._screen_all(self._screen.deep)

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

    @functools.cached_property
    def _screen(self) -> Screen:
        return Screen(self._core, self._rule, self._weights, self._people)

    def _worth_screening(self, dense_passes: int) -> bool:
        """Whether the open seeds would take twice as long one at a time as a screen takes at the least."""
        if not self._query.prunes or len(self._open) < FEWEST_TO_SCREEN:
            return False
        arcs = dense_passes * len(self._core.targets)
        least = costs.MS_BFS_ARC * arcs + costs.MS_BFS_ROW * len(self._core.nodes)
        return bool(self._ball_work[self._open].sum() >= 2 * least)

    def _screen_all(self, screen: Callable[[np.ndarray, np.ndarray, Query, int], Evaluation | None]) -> bool:
        """Screen the open seeds with a lane for each, and sort those that are left. Returns whether any were."""
        screened = False
        # Half of the room is left for the sets of later steps.
        longest = self._query.room // (2 * len(self._open))
        query = self._query
        waiting = self._by_locality(self._open) if len(self._open) > LANES else self._open
        for batch in np.array_split(waiting, math.ceil(len(waiting) / LANES)):
            evaluation = screen(self._seeds[batch], self._ball_work[batch], query.restricted_to(batch), longest)
            if evaluation is not None:
                self._record(batch, evaluation)
                screened = True
        promise = self._bounds[self._open] / query.thresholds(self._open)
        self._open = self._open[np.argsort(-promise, kind="stable")]
        return screened

    def _by_locality(self, positions: np.ndarray) -> np.ndarray:
        return positions[locality_order(self._core, self._seeds[positions])]

    def _record(self, batch: np.ndarray, evaluation: Evaluation) -> None:
        self.evaluations.append(evaluation)
        self._bounds[batch] = evaluation.bounds
        self._query = self._query._replace(room=self._query.room - len(evaluation.residuals.targets))
        self._open = self._open[self._bounds[self._open] >= self._query.thresholds(self._open)]


def _with_a_sample_first(positions: np.ndarray) -> np.ndarray:
    """Move runs of 64 seeds from all over to the front, so that the first batch shows how the others will do."""
    batches = math.ceil(len(positions) / (LANES * FIRST_PER_LANE))
    sampled = np.arange(len(positions)) // 64 % batches == 0
    return np.concatenate([positions[sampled], positions[~sampled]])


def _next_per_lane(per_lane: int, survivors: float) -> int:
    """How many seeds share a lane in the next batch, given the share of `survivors` in the last. Below 2, it ends."""
    if survivors >= 0.8:
        return 0
    if survivors * per_lane < 0.5:  # Screening the survivors alone costs less than half of the shared pass.
        return 2 * per_lane
    if survivors > 0.4:
        return per_lane // 2
    return per_lane
