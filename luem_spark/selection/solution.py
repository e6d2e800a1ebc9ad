"""A partial solution: the seeds chosen so far, what they engage, and how the next one is found."""

import copy
import functools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..groups.costs import UNLIMITED
from ..groups.picked import PickedGroups
from ..groups.seg import Group, PackedGroup
from ..progress import NEVER, Deadline
from .constraints import BUDGET
from .lazy import settle
from .problem import Problem
from .ranking import best_nodes
from .thresholds import TopGains, TopRatios

# On a large core, the last 1/20 of a budget goes to the best of a shortlist of this many nodes.
LEFTOVER_PARTS = 20
SHORTLIST = 512

# Where the length of a list is not given, these are guessed before its first pick shows the rate.
ROUNDS_FOR_A_BUDGET = 20
ROUNDS_FOR_A_COVER = 100
MOST_ROUNDS_GUESSED = 1000  # A first pick that is nearly free says little about the others.


class Pick(NamedTuple):
    """A chosen seed. Its group is computed only when it is asked for."""

    node: int
    gain: int  # This is the weight that it added to the seeds before it.
    # These give the size of its group, and the group. The defaults are for a seed outside the core, which has none.
    measure: Callable[[], int] = lambda: 0
    fetch: Callable[[], PackedGroup] = PackedGroup

    @property
    def size(self) -> int:
        return self.measure()

    @property
    def group(self) -> Group:
        return self.fetch().unpack()


class GreedyOrder(NamedTuple):
    """How a round tells its best node from the rest."""

    by_ratio: bool = False  # The gain is divided by the node's normalised cost.
    former_first: int = 0  # So many seeds come from the previous list first, while any of it adds somebody.

    @property
    def title(self) -> str:
        title = "by gain for the price" if self.by_ratio else "by gain"
        if self.former_first == UNLIMITED:
            return f"{title}, former seeds first"
        return f"{title}, {self.former_first:,} former seeds first" if self.former_first else title


BY_GAIN = GreedyOrder()


class Best(NamedTuple):
    """The outcome of one round's search."""

    node: int | None  # None if no node that was looked at adds anybody.
    complete: bool  # False if time ran out before all nodes that were asked about were ruled out.


class Solution:
    """A seed list in the making. It always keeps to the problem's constraints.

    `gains` bounds what each node would add to the `picks`, and `remaining` is the capacity that they have left.
    """

    def __init__(self, problem: Problem, order: GreedyOrder = BY_GAIN, groups: PickedGroups | None = None) -> None:
        self.problem = problem
        self.order = order
        self.gains = problem.start.copy()
        self.remaining = problem.constraints
        self.picks: list[Pick] = []
        self.engaged = 0
        self.groups = groups or PickedGroups(problem.source)
        self.used_shortlist = False  # Leftover money has bought a seed that was only the best of a shortlist.
        self.is_behind: Callable[[Solution], bool] = lambda _: False  # It ends early once this says so.
        self.after_pick: Callable[[Solution], None] = lambda _: None
        self._costs = problem.constraints.normalised_costs if order.by_ratio else None

    def copy(self) -> "Solution":
        """A solution that can go on from here without changing this one."""
        twin = copy.copy(self)
        twin.gains = self.gains.copy()
        twin.picks = list(self.picks)
        return twin

    @property
    def nodes(self) -> list[int]:
        return [pick.node for pick in self.picks]

    @property
    def done(self) -> bool:
        return self._complete or self.is_behind(self)

    @property
    def given_up(self) -> bool:
        """Whether it ended only because it was behind, and could have afforded another seed."""
        return not self._complete and self.is_behind(self) and len(self.candidates) > 0

    @property
    def candidates(self) -> np.ndarray:
        """The nodes that may be picked next, in ascending order."""
        allowed = self.remaining.fitting(self.gains.eligible)
        allowed[self.nodes] = False
        return np.flatnonzero(allowed)

    @property
    def rounds_left(self) -> int:
        """A guess of how many more seeds will be picked. It only decides how far the search looks ahead."""
        budget = self.problem.constraints.row(BUDGET)
        if budget is not None:
            spent = self.spent
            if spent == 0:
                return min(self.remaining.count, ROUNDS_FOR_A_BUDGET)
            at_the_same_rate = len(self.picks) * (budget.capacity - spent) // spent
            return min(self.remaining.count, 1 + min(MOST_ROUNDS_GUESSED, at_the_same_rate))
        if self.remaining.count < UNLIMITED:
            return self.remaining.count
        last_gain = self.picks[-1].gain if self.picks else 0
        return math.ceil((self.problem.target - self.engaged) / last_gain) if last_gain else ROUNDS_FOR_A_COVER

    @property
    def spent(self) -> int:
        """How much of the budget the picks use, or 0 without a budget."""
        whole = self.problem.constraints.row(BUDGET)
        left = self.remaining.row(BUDGET)
        return whole.capacity - left.capacity if whole and left else 0

    def per_cost(self, scores: np.ndarray) -> np.ndarray:
        """A score for every node, as this order compares them."""
        return scores if self._costs is None else scores / self._costs

    def best(self, among: np.ndarray | None = None, deadline: Deadline = NEVER, insist: bool = False) -> Best:
        """The next pick in this order, of all nodes or `among` some ascending ones. `lazy.settle` explains `insist`.

        It is the true best, except where leftover money goes to a shortlist, which sets `used_shortlist`.
        """
        if self.remaining.only_count:
            return self._best_of(among, deadline, insist)
        allowed = self.remaining.fitting(self.gains.eligible)
        among = np.flatnonzero(allowed) if among is None else np.compress(allowed[among], among)
        for shortlist in self._shortlists(among):
            best = self._best_of(shortlist, deadline, insist)
            if best.node is not None:
                self.used_shortlist = True
            if best.node is not None or not best.complete:
                return best
        return self._best_of(among, deadline, insist)

    def add(self, node: int) -> Pick:
        self.groups.request([node])
        members = self.gains.residuals.exact_set(node)
        if members is None:
            members = self.groups.group(node).unpack().members
        measure = functools.partial(self.groups.size, node)
        fetch = functools.partial(self.groups.group, node)
        pick = Pick(node, self.gains.engage(members), measure, fetch)
        self._append(pick)
        return pick

    def add_greedily(self, among: np.ndarray | None, up_to: int = UNLIMITED) -> None:
        """Greedy rounds, until the list has `up_to` seeds or none of these nodes adds anybody."""
        while not self.done and len(self.picks) < up_to:
            node = self.best(among).node
            if node is None:
                return
            self.add(node)

    def adopt(self, picks: list[Pick]) -> "Solution":
        """Add the picks of another solution, with their gains counted again by this problem's weights."""
        for pick in picks:
            self._append(pick._replace(gain=self.gains.engage(pick.group.members)))
        return self

    @property
    def _complete(self) -> bool:
        return self.remaining.count <= 0 or self.engaged >= self.problem.target or self.gains.total == 0

    def _append(self, pick: Pick) -> None:
        self.picks.append(pick)
        self.engaged += pick.gain
        self.remaining = self.remaining.after([pick.node])
        self.after_pick(self)

    def _best_of(self, among: np.ndarray | None, deadline: Deadline, insist: bool) -> Best:
        thresholds = TopGains(1) if self._costs is None else TopRatios(self._costs, 1)
        complete = settle(self.gains, thresholds, among, deadline=deadline, rounds=self.rounds_left, insist=insist)
        return Best(thresholds.best, complete)

    def _shortlists(self, among: np.ndarray) -> Iterator[np.ndarray]:
        """Ever longer shortlists on which to spend leftover money, if the core is large. Otherwise there are none.

        Leftover money buys only small seeds. They are most of a graph, and no cheap bound tells them apart. So it goes
        to the best of those with the most walks, which are the same on every engine. No guarantee needs these picks.
        """
        budget = self.problem.constraints.row(BUDGET)
        if budget is None or not self.problem.source.costs.large:
            return
        if LEFTOVER_PARTS * (budget.capacity - self.spent) >= budget.capacity:
            return
        size = SHORTLIST
        while size < len(among):
            yield np.sort(best_nodes(self.per_cost(self.gains.walk_bounds()), among, size))
            size *= 4
