"""The task of a reverse search: which nodes have these people in their balls?

Distance is symmetric, so a ball around a person holds exactly the nodes whose balls hold that person. A multi-source
BFS from 512 people thus answers for all nodes at once. `selection.gains.reverse` turns the answer into bounds.

A person's *circle* is the person and some people nearby, with a lane for each. A node's row then shows which of them
its ball holds, and peeling them there may show that the person cannot be in the node's group.
"""

from collections.abc import Iterator

import numpy as np

from ..graph.block import Block
from ..graph.packed import narrowed
from ..kernels import circles, multi_bfs
from ..kernels.intrinsics import WORD_BITS
from .balls import WORDS, Balls, locality_order
from .costs import LANES, lanes_per_person
from .seg import Rule

WIDE_PARTS = 4  # Wide circles may take a quarter as many lanes as the first ones took, or else one pass.


def count_who_is_reached(
    core: Block, people: np.ndarray, rule: Rule, weights: np.ndarray, with_friends: bool, asked: np.ndarray
) -> np.ndarray:
    """For each node flagged in `asked`, the weight of those `people` who lie in its ball.

    If `with_friends`, a person counts only where k friends are in the ball too. A few people may then still count for
    very many nodes, as they do near a hub. Those are checked again, in circles that fill a whole word.
    """
    search = _Search(core, rule, weights, asked)
    people = people[locality_order(core, people)]
    widths = lanes_per_person(core.lengths[people], with_friends)
    totals = np.zeros(len(asked), np.int64)
    nodes_counted_for = np.zeros(len(people), np.int64)
    for batch in search.passes(people, widths):
        search.peel_people()
        search.add_weights(totals)
        if with_friends:
            nodes_counted_for[batch] = search.rows_holding_each()

    stubborn = _the_stubborn(people, nodes_counted_for, lanes_used=int(widths.sum()))
    for _ in search.passes(stubborn, np.full(len(stubborn), WORD_BITS)):
        # The first passes have counted these people wherever they have k friends. That count is replaced.
        counted_before = np.zeros_like(totals)
        search.peel_people()
        search.add_weights(counted_before)
        search.peel_circles()
        search.add_weights(totals)
        totals -= counted_before
    return narrowed(totals[asked])


def _the_stubborn(people: np.ndarray, nodes_counted_for: np.ndarray, lanes_used: int) -> np.ndarray:
    """The people who each have over 1/room of all the counts. There are fewer of them than `room`, so they all fit."""
    room = max(LANES, lanes_used // WIDE_PARTS) // WORD_BITS
    return np.compress(room * nodes_counted_for > nodes_counted_for.sum(), people)


class _Search:
    """Multi-source searches from circles. The other methods work on the rows of the pass that was yielded last."""

    def __init__(self, core: Block, rule: Rule, weights: np.ndarray, asked: np.ndarray) -> None:
        self._core = core
        self._balls = Balls(core, rule.r)
        self._k = rule.k
        self._weights = weights
        self._asked = asked
        asked_nodes = np.flatnonzero(asked)
        self._wanted = asked_nodes if 2 * len(asked_nodes) < len(asked) else None

    def passes(self, people: np.ndarray, widths: np.ndarray) -> Iterator[slice]:
        """Grow the balls of as many circles of these widths as fit the lanes, and yield their people's positions."""
        core = self._core
        numbers, lanes = np.divmod(circles.fill_words(widths), LANES)
        for number in np.unique(numbers):
            batch = slice(*np.searchsorted(numbers, [number, number + 1]))
            self._people = people[batch].astype(np.uint32)
            self._lanes = lanes[batch]
            self._friends = np.zeros(LANES, "<u8")
            centres = np.full(LANES, self._people[0])
            circles.fill_circles(
                core.offsets, core.targets, self._people, self._lanes, widths[batch], centres, self._friends
            )
            self._balls.grow(centres, self._wanted)
            self._nodes = np.compress(self._asked[self._balls.nodes], self._balls.nodes)
            yield batch

    def peel_people(self) -> None:
        is_person = np.zeros(LANES, bool)
        is_person[self._lanes] = True
        self._peel(is_person & (self._friends > 0))

    def peel_circles(self) -> None:
        self._peel(self._friends > 0)

    def add_weights(self, totals: np.ndarray) -> None:
        """Add each person's weight to the totals of the nodes whose rows hold the person."""
        lane_weights = np.zeros(LANES, np.int64)
        lane_weights[self._lanes] = self._weights[self._people]
        digits = np.arange(int(lane_weights.max()).bit_length())[:, None]
        planes = multi_bfs.as_row((lane_weights >> digits) & 1 > 0)
        circles.add_row_weights(self._balls.inside, self._nodes, planes, totals, WORDS)

    def rows_holding_each(self) -> np.ndarray:
        counts: np.ndarray = self._balls.weigh(self._nodes, self._asked.view(np.uint8))[self._lanes]
        return counts

    def _peel(self, lanes: np.ndarray) -> None:
        if lanes.any():
            guarded = multi_bfs.as_row(lanes)
            circles.peel_words(self._balls.inside, self._nodes, self._k, self._friends, guarded, WORDS)
