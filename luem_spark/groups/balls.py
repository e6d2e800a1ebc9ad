"""Balls in a whole core, 512 at a time: around seeds to bound their gains, and around people to see who reaches them.

Only the rows that some ball touches are read or cleared, so balls that lie close together cost little.
"""

import threading

import numpy as np

from ..graph.block import Block, offsets_of
from ..graph.packed import narrowed
from ..kernels import adjacency, multi_bfs
from .seg import MEMBER_WORK, Ask, Remainders, Rule

WORDS = (0,) * 8
LANES = 64 * len(WORDS)
ARC_WORK, ROW_WORK = 5, 30  # of all lanes together
MOST_FRIENDS = 63  # that share a word with their person
KEPT_ROWS = 500_000  # up to this a thread keeps its rows, as fresh memory costs more than a screen

_scratch = threading.local()


def _rows(nodes: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rows, spare rows, and flags for the rows that may hold a bit. A thread uses one set at a time."""
    rows = getattr(_scratch, "rows", None)
    if rows is None or len(rows[0]) != nodes:
        rows = multi_bfs.empty_rows(nodes, len(WORDS)), multi_bfs.empty_rows(nodes, len(WORDS)), np.zeros(nodes, bool)
    _scratch.rows = rows if nodes <= KEPT_ROWS else None
    return rows


class Balls:
    def __init__(self, core: Block, r: int) -> None:
        self._core, self._r, self._degree = core, r, core.lengths
        self.inside, self._spare, self.touched = _rows(len(core.nodes))
        self.work = 0

    def grow(self, centres: np.ndarray, wanted: np.ndarray | None, worth: float = np.inf, crowd: int = 1) -> bool:
        """Each lane becomes the balls of a `crowd` of centres, at least in the `wanted` rows, if that is `worth` it."""
        (everyone, offsets, targets), inside, spare = self._core.arrays, self.inside, self._spare
        multi_bfs.clear(np.flatnonzero(self.touched), inside, WORDS)
        self.touched[:] = False
        self.touched[centres] = True
        multi_bfs.plant(inside, centres, crowd)
        self.work = 0
        for hop in range(1, self._r + 1):
            nodes, rows = np.flatnonzero(self.touched), wanted if hop == self._r and wanted is not None else everyone
            pushed, pulled = self.arcs(nodes), self.arcs(rows)
            self.work += ARC_WORK * min(pushed, pulled)
            if self.work + ROW_WORK * min(pushed // 2, len(rows)) > worth:
                return False
            before = inside.copy() if hop % 8 == 0 else None
            if 3 * pulled < 4 * pushed:
                rows = rows.astype(np.int64)
                multi_bfs.copy_rows(rows, inside, spare, WORDS)
                multi_bfs.pull(offsets, targets, rows, inside, self.touched, spare, WORDS)
                self.touched[rows] = True
                multi_bfs.paste_rows(rows, spare, inside, WORDS)
            else:
                multi_bfs.copy_rows(nodes, inside, spare, WORDS)
                multi_bfs.push(offsets, targets, nodes, spare, inside, self.touched, WORDS)
            if before is not None and np.array_equal(inside, before):
                break
        return True

    def arcs(self, nodes: np.ndarray) -> int:
        return len(self._core.targets) if len(nodes) == len(self._degree) else int(self._degree[nodes].sum())


class Screen:
    """Bounds for many seeds: the weight in each ball, less those who lack k friends in it."""

    def __init__(self, core: Block, rule: Rule, weights: np.ndarray, weighted: np.ndarray) -> None:
        self._core, self._k, self._weights, self._weighted = core, rule.k, weights, weights > 0
        self._ones, self._counting = self._weighted.view(np.uint8), weights.dtype == np.uint8 and weights.max() <= 1
        self._balls, self._wanted = Balls(core, rule.r), None
        if 16 * self._balls.arcs(weighted) < len(core.targets):
            self._wanted = np.flatnonzero(self._weighted | (adjacency.pushed_sums(*core.arrays[1:], self._ones) > 0))

    def __call__(self, seeds: np.ndarray, work: np.ndarray, ask: Ask, deep: bool, crowd: int = 1) -> Remainders | None:
        """None if the seeds' balls have too little in common to spare their `work`. A `deep` look peels them whole."""
        balls, worth = self._balls, int(work.sum()) // (1 + 2 * deep) - 4 * len(self._weights)
        if worth <= 0 or not balls.grow(seeds, None if deep else self._wanted, worth, crowd):
            return None
        inside, people = balls.inside, np.flatnonzero(balls.touched & self._weighted)
        if deep:
            multi_bfs.prune(*self._core.arrays, self._k, np.flatnonzero(balls.touched), 4, inside, WORDS)
        bounds = multi_bfs.lane_weights(inside, people, self._weights, WORDS)
        lane = np.arange(len(seeds)) // crowd
        spared = work[bounds[lane] >= ask.floors_of(np.arange(len(seeds)))].sum() + ask.reuse * balls.work
        if not deep and spared > 2 * ARC_WORK * balls.arcs(people):
            multi_bfs.prune(*self._core.arrays, self._k, people, 2, inside, WORDS)
            bounds = multi_bfs.lane_weights(inside, people, self._weights, WORDS)
        if crowd > 1:
            return Remainders(Block(seeds, np.zeros(len(seeds) + 1), np.empty(0)), bounds[lane], bounds[lane] == 0)
        longest = min(ask.room, ask.reuse * min(work.mean(), 4 * balls.work / len(seeds)) / MEMBER_WORK)
        sizes = bounds if self._counting or longest < 1 else multi_bfs.lane_weights(inside, people, self._ones, WORDS)
        listed = sizes <= longest
        starts = offsets_of(sizes * listed)
        members = np.zeros(starts[-1], np.uint32)
        if len(members):
            multi_bfs.list_lanes(inside, people, multi_bfs.as_row(listed), starts[:-1].copy(), members)
        return Remainders(Block(seeds, starts[: len(seeds) + 1], members), bounds[lane], bounds[lane] == 0)


def by_place(core: Block, seeds: np.ndarray) -> np.ndarray:
    """An order in which seeds that are next to each other are likely to be near each other."""
    hubs, summits = adjacency.climb_to_hubs(core.offsets, core.targets, seeds)
    return np.lexsort((hubs, summits))


def lanes_of(degree: np.ndarray, with_friends: bool) -> np.ndarray:
    """How many lanes each person of these degrees takes."""
    return 1 + np.where(with_friends & (degree <= MOST_FRIENDS), degree, 0)


def count_who_is_reached(
    core: Block, people: np.ndarray, rule: Rule, weights: np.ndarray, with_friends: bool, asked: np.ndarray
) -> np.ndarray:
    """For each `asked` node, the weight of those `people` who lie in its ball, and `with_friends` have k there."""
    balls, wanted, totals = Balls(core, rule.r), np.flatnonzero(asked), np.zeros(len(asked), np.int64)
    people, few = people[by_place(core, people)], 2 * len(wanted) < len(asked)
    widths = lanes_of(core.lengths[people], with_friends)
    places = multi_bfs.fill_words(widths)
    planes = np.arange(int(weights[people].max()).bit_length())[:, None]
    for share in np.split(np.arange(len(people)), np.flatnonzero(np.diff(places // LANES)) + 1):
        own = places[share] % LANES
        centres, worth, friends = np.full(LANES, people[share[0]]), np.zeros(LANES, np.int64), np.zeros(LANES, "<u8")
        centres[own], worth[own] = people[share], weights[people[share]]
        for at in np.flatnonzero(widths[share] > 1).tolist():
            lane, row = int(own[at]), core.row(people[share[at]])
            centres[lane + 1 : lane + 1 + len(row)] = row
            friends[lane] = (1 << len(row)) - 1 << lane % 64 + 1
        balls.grow(centres, wanted if few else None)
        bits = multi_bfs.as_row(friends > 0), multi_bfs.as_row(worth >> planes & 1 > 0)
        multi_bfs.add_reached(
            balls.inside, np.flatnonzero(balls.touched & asked), rule.k, friends, *bits, totals, WORDS
        )
    return narrowed(totals[wanted])
