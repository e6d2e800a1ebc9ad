"""Bounding gains by a reverse search: start from the people, and take from each node the weight of those it misses.

At a large radius the best nodes engage nearly everybody who is left, and walks cannot tell them apart. But then a few
people who are hard to reach rule out most nodes: a node cannot win if it misses more weight among these few than the
best node misses in total. The search goes through the people in waves that double, the hardest to reach first.
"""

import math
from typing import TYPE_CHECKING

import numpy as np

from ...groups.source import GroupSource
from .method import GROWTH, Rivals

if TYPE_CHECKING:
    from .bounds import GainBounds

FIRST_WAVE = 64  # A wave of fewer people would take hardly less time.
ASKED_PARTS = 8  # A wave is for the nodes whose bounds reach an eighth of their thresholds. Others can wait.
SMALL_GAIN_PARTS = 16  # A gain is small if it is under a sixteenth of the weight that is left.
BACKOFF = 4  # A kind of search that went through everybody in vain must wait so many times as long the next time.


class _Waves:
    """One kind of reverse search under one set of weights.

    Without friends it finds who is outside each ball. With friends it also finds who has fewer than k friends inside,
    which is tighter and dearer.
    """

    def __init__(self, source: GroupSource, weights: np.ndarray, people: np.ndarray, with_friends: bool) -> None:
        self._source = source
        self._weights = weights
        self._people = people
        self._with_friends = with_friends
        self._running_weight = np.cumsum(weights[people], dtype=np.int64)
        self._searched = 0
        self._bounds: np.ndarray | None = None  # This is the total, less what each node is known to miss.

    @property
    def finished(self) -> bool:
        return self._searched == len(self._people)

    def work(self, threshold: int) -> float:
        """The work of the next wave."""
        wave = self._next_wave(threshold)
        return self._source.costs.reverse_search(wave, self._with_friends) if len(wave) else math.inf

    def search(self, gains: "GainBounds", threshold: int, asked: np.ndarray) -> None:
        """Run the next wave, and lower the bounds of the nodes flagged in `asked`."""
        wave = self._next_wave(threshold)
        if self._bounds is None:
            self._bounds = np.full(len(asked), self._running_weight[-1])
        reached = self._source.reached(wave, self._weights, self._with_friends, asked)
        self._bounds[np.flatnonzero(asked)] -= int(self._weights[wave].sum(dtype=np.int64)) - reached
        gains.lower_all(self._bounds)
        self._searched += len(wave)

    def _next_wave(self, threshold: int) -> np.ndarray:
        # A node is ruled out once it misses more weight than this. People of 1.5 times that weight are searched, so
        # that a node which misses most of them is out.
        may_miss = self._running_weight[-1] - threshold
        enough = int(np.searchsorted(self._running_weight, 3 * may_miss // 2))
        end = max(enough, 2 * self._searched, FIRST_WAVE)
        if 3 * end >= 2 * len(self._people):  # The few who would be left are not worth a wave of their own.
            end = len(self._people)
        return self._people[self._searched : end]


class ReverseSearch:
    """Decides when a wave is worth its work, and of which kind. It learns from how much earlier waves have helped."""

    worth_repeating = True

    def __init__(self) -> None:
        self._people: np.ndarray | None = None  # The hardest to reach stand first.
        self._waves: list[_Waves] = []
        self._backoffs = (1, 1)  # Each kind's work is weighed so many times when it is compared with what is allowed.
        self._work_at_last_wave = 0
        # Estimating a wave takes a pass over the people. So this remembers the last estimate that was too high, and
        # how much weight a node could miss at the time.
        self._declined_work = 0.0
        self._declined_may_miss = 1

    def forget_waves(self) -> None:
        """Waves hold only for the weights under which they began."""
        self._waves = []

    def tighten(self, gains: "GainBounds", rivals: Rivals) -> bool:
        pending = rivals.work(gains)
        # This is the gain to beat. A rival that would lose a tie needs 1 more than that.
        threshold = max(rivals.thresholds.lowest, int(rivals.needed.min()) - 1)
        may_miss = gains.total - threshold
        allowed = self._allowed_work(gains, rivals, pending, threshold)
        # A wave shrinks with the weight that may be missed. Halving the guess errs on the side of estimating again.
        likely_work = self._declined_work * min(1, may_miss / self._declined_may_miss) / 2
        if allowed < max(gains.costs.walks, likely_work):
            return False

        kinds = self._kinds(gains.source, gains.weights)
        weighed = [waves.work(threshold) * backoff for waves, backoff in zip(kinds, self._backoffs, strict=True)]
        kind = int(np.argmin(weighed))
        if weighed[kind] > allowed:
            self._declined_work = min(
                weighed[kind], 4 * allowed
            )  # The cap keeps one estimate from barring waves for good.
            self._declined_may_miss = max(1, may_miss)
            return False

        kinds[kind].search(gains, threshold, _worth_asking_about(gains, rivals))
        # An eighth of this wave's work is credited to the next, so that a search that has begun can go on.
        self._work_at_last_wave = gains.work - int(weighed[kind] / self._backoffs[kind]) // 8
        left = np.compress(gains.bounds[rivals.nodes] >= rivals.needed, rivals.nodes)
        self._learn(kind, helped=not len(left) or 2 * gains.costs.evaluation(left)[-1] < pending)
        return True

    def _allowed_work(self, gains: "GainBounds", rivals: Rivals, pending: int, threshold: int) -> int:
        """The most work that a wave may take, where evaluating the rivals would take `pending`."""
        pace = rivals.pace
        # As in the ski rental problem, a wave is due once evaluations have cost as much as it would.
        since_last_wave = gains.work - self._work_at_last_wave
        allowed = min(since_last_wave + pending // 2, pace.work_left)
        # It can save no more than the work of this round and the coming ones, which are taken to be like this one.
        allowed = min(allowed, pending + pace.rounds * (pace.spent + pending))
        if SMALL_GAIN_PARTS * threshold < gains.total:
            # Walks bound small gains nearly as well as a wave does, so later rounds would profit little from one.
            allowed = min(allowed, pending // 2)
        if pace.improving(rivals.thresholds) or pace.spent == 0 or rivals.thresholds.level == 0:
            # A poor threshold, or none, makes too many rivals, so evaluations get their turn at raising it.
            return min(allowed, 2 * pace.spent)
        return min(allowed, GROWTH * since_last_wave)  # This is about what the next batch would take.

    def _kinds(self, source: GroupSource, weights: np.ndarray) -> list[_Waves]:
        if self._people is None:
            # Sorting the numbers below their keys is ten times as fast as a stable argsort.
            keys = source.costs.ball.astype(np.uint64) << np.uint64(32) | np.arange(source.nodes, dtype=np.uint64)
            self._people = np.sort(keys).astype(np.uint32)
        if not self._waves:
            self._people = np.compress(weights[self._people] > 0, self._people)
            self._waves = [_Waves(source, weights, self._people, with_friends) for with_friends in (False, True)]
        return self._waves

    def _learn(self, kind: int, helped: bool) -> None:
        backoffs = list(self._backoffs)
        if helped:
            backoffs[kind] = max(1, backoffs[kind] // 2)
        elif self._waves[kind].finished:
            backoffs[kind] *= BACKOFF
        self._backoffs = (backoffs[0], backoffs[1])


def _worth_asking_about(gains: "GainBounds", rivals: Rivals) -> np.ndarray:
    """Flags the nodes that a wave should answer for. If they are few, its last hop is far cheaper."""
    nodes = np.flatnonzero(gains.bounds)
    asked = np.zeros(len(gains.bounds), bool)
    asked[nodes] = gains.bounds[nodes] >= rivals.thresholds.of(nodes) // ASKED_PARTS
    return asked
