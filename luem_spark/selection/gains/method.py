"""The interface between the lazy loop and the ways to tighten a bound."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Protocol

import numpy as np

from ...groups.costs import work_in
from ...groups.source import Query
from ...progress import Deadline

if TYPE_CHECKING:
    from ..thresholds import Thresholds
    from .bounds import GainBounds

# Batches grow by these factors. While the answer still improves, a small batch may spare a large one.
GROWTH_WHILE_IMPROVING = 4
GROWTH = 16


class Method(Protocol):
    """A way to lower upper bounds on gains. It never lowers one below the true gain."""

    worth_repeating: bool  # If not, it gives all it can at its first use in a search.

    def tighten(self, gains: "GainBounds", rivals: "Rivals") -> bool:
        """Lower the rivals' bounds, if that is likely to cost less than evaluating them. Returns whether it did."""


class Pace:
    """How much one search has spent, how much it may still spend, and how large its next batch should be."""

    def __init__(self, gains: "GainBounds", deadline: Deadline, work: int, rounds: int, insist: bool) -> None:
        """`lazy.settle` explains the arguments."""
        self._gains = gains
        self._deadline = deadline
        self._work = work
        self._work_before = gains.work
        self._insist = insist
        self._level_at_last_batch = 0.0
        self._batch_work = gains.costs.smallest_batch
        self.rounds = rounds

    @property
    def spent(self) -> int:
        return self._gains.work - self._work_before

    @property
    def work_left(self) -> int:
        return max(0, min(self._work - self.spent, work_in(self._deadline.left)))

    def may_go_on(self, thresholds: "Thresholds") -> bool:
        return self.work_left > 0 or (self._insist and thresholds.level == 0)

    def improving(self, thresholds: "Thresholds") -> bool:
        """Whether the answer has become better since the last batch began."""
        return thresholds.level > self._level_at_last_batch

    def next_batch(self, thresholds: "Thresholds", query: Query) -> int:
        """The work that the next batch may take. Each call makes the one after it larger."""
        costs = self._gains.costs
        must_go_on = self._insist and thresholds.level == 0
        work = self._batch_work if must_go_on else min(self._batch_work, self.work_left + costs.smallest_batch)
        # A batch that no threshold prunes is only there to find a first answer, which will need improving.
        growth = GROWTH_WHILE_IMPROVING if self.improving(thresholds) or not query.prunes else GROWTH
        self._batch_work = min(growth * self._batch_work, costs.largest_batch)
        self._level_at_last_batch = thresholds.level
        return work


@dataclass
class Rivals:
    """The nodes that must still be ruled out or evaluated, in ascending order, and the search that they are in."""

    nodes: np.ndarray
    needed: np.ndarray  # This is each one's threshold.
    thresholds: "Thresholds"
    pace: Pace
    contenders: np.ndarray  # These candidates come near their thresholds, so the next rounds will ask about them.
    among: np.ndarray | None  # These are all the candidates, unless every eligible node is one.

    @cached_property
    def query(self) -> Query:
        return self.thresholds.query(self.nodes, self.pace.rounds)

    def work(self, gains: "GainBounds") -> int:
        """What it would take to evaluate all of them. A method must be cheaper to be worth using."""
        return int(gains.evaluation_work(self.nodes, self.query)[-1])
