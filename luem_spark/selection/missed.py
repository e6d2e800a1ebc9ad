"""Bounds from the other side: search from the people, and take from each candidate the weight of those it misses.

Where the best node engages nearly everybody who is left, a few of the hardest to reach rule out most of the others.
"""

import numpy as np

from ..groups.seg import Groups

FIRST_WAVE = 64  # people


class _Waves:
    """Goes through the people in waves that double. It holds for one set of weights."""

    def __init__(self, groups: Groups, weights: np.ndarray, people: np.ndarray, with_friends: bool) -> None:
        self._groups, self._weights, self._people, self._with_friends = groups, weights, people, with_friends
        self._sums = np.cumsum(weights[people], dtype=np.int64)
        self._done = 0
        self._bounds: np.ndarray | None = None

    @property
    def finished(self) -> bool:
        return self._done == len(self._people)

    def effort(self, floor: int) -> float:
        wave = self._wave(floor)
        return self._groups.reach_effort(wave, self._with_friends) if len(wave) else np.inf

    def lower(self, bounds: np.ndarray, floor: int) -> None:
        wave, asked = self._wave(floor), bounds > 0
        if self._bounds is None:
            self._bounds = np.full(len(bounds), self._sums[-1])
        reached = self._groups.reached(wave, self._weights, self._with_friends, asked)
        self._bounds[np.flatnonzero(asked)] -= int(self._weights[wave].sum(dtype=np.int64)) - reached
        np.minimum(bounds, self._bounds, out=bounds)
        self._done += len(wave)

    def _wave(self, floor: int) -> np.ndarray:
        # Nobody is ruled out before it misses more than a node at the floor does.
        enough = int(np.searchsorted(self._sums, 3 * (self._sums[-1] - floor) // 2))
        end = max(enough, 2 * self._done, FIRST_WAVE)
        return self._people[self._done : end if 3 * end < 2 * len(self._people) else None]


class Missed:
    """Searches from the people alone, which bounds the ball, or also from their friends, of whom k must be in it."""

    def __init__(self, groups: Groups) -> None:
        self._groups = groups
        self._people: np.ndarray | None = None  # the hardest to reach first
        self._waves: list[_Waves] = []
        self._doubts, self._last = (1, 1), 0  # how much each kind's work is overstated, and the kind used last
        self._effort, self._total = float(groups.bounds_work), 1  # as last estimated, and the weight left then

    def forget(self) -> None:
        """The weights have changed."""
        self._waves = []

    def lower(self, bounds: np.ndarray, weights: np.ndarray, total: int, floor: int, budget: float) -> float:
        """Run the cheapest next wave, if the budget allows. Returns its work, or 0."""
        if budget < max(self._groups.bounds_work, self._effort * min(1, (total - floor) / self._total) / 2):
            return 0
        if self._people is None:
            self._people = np.argsort(self._groups.work, kind="stable").astype(np.uint32)
        if not self._waves:
            self._people = np.compress(weights[self._people] > 0, self._people)
            self._waves = [_Waves(self._groups, weights, self._people, friends) for friends in (False, True)]
        efforts = [waves.effort(floor) * doubt for waves, doubt in zip(self._waves, self._doubts, strict=True)]
        effort, self._last = min(efforts), int(np.argmin(efforts))
        if effort > budget:
            self._effort, self._total = min(effort, 4 * budget), max(1, total - floor)
            return 0
        self._waves[self._last].lower(bounds, floor)
        return effort / self._doubts[self._last]

    def judge(self, helped: bool) -> None:
        """A kind of search that went through everybody in vain must wait longer the next time."""
        if helped or self._waves[self._last].finished:
            doubts = list(self._doubts)
            doubts[self._last] = max(1, doubts[self._last] // 2) if helped else 4 * doubts[self._last]
            self._doubts = doubts[0], doubts[1]
