"""--fill: brings a list to its b seeds, though nobody is left who adds anybody.

The seats go to these in turn, as far as they keep to the list's limits:

1. Former seeds in the core, and then those elsewhere in the graph.
2. Others in the core.
3. Former seeds whom the graph lacks, such as those without a record this week. Under a limit on changes, nobody else
   could keep the list at its length.
4. Others in the graph.

Within the core, `SecondCover` decides who comes first. Outside it nobody has a group, so the smallest id does, or in
step 3 the order of the previous list. Under a budget, somebody is passed over at first if their price would leave too
little for the other seats.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..errors import excerpt
from ..selection.constraints import BUDGET, Row
from ..selection.filling import SecondCover
from ..selection.problem import Problem
from ..selection.quotas import Quotas
from ..selection.ranking import best_positions
from ..selection.run import Selection
from ..selection.solution import Pick, Solution
from .lists import UserLists
from .terms import Terms


class Filler:
    """Fills one list. Inside, everybody who could be a seed is numbered by their position in `_nodes`."""

    def __init__(
        self, terms: Terms, lists: UserLists, core_nodes: np.ndarray, seeds: list[int], free_choice: bool = False
    ) -> None:
        """`seeds` are the kept and the chosen ones, numbered in the whole graph. A free choice may make any changes."""
        self._terms = terms
        self._core_size = len(core_nodes)
        outside = np.setdiff1d(np.arange(len(lists.ids)), core_nodes, assume_unique=True)
        self._nodes = np.concatenate([core_nodes, outside, lists.absent_nodes])

        is_seed = np.isin(self._nodes, seeds)
        is_chosen = is_seed & ~lists.mask("keep", self._nodes, False)
        self._left = terms.limits_over(self._nodes, free_choice=free_choice).after(np.flatnonzero(is_chosen))
        self._available = terms.may_be_seeds(self._nodes) & ~is_seed
        self._is_former = lists.mask("previous", self._nodes, False)

    @property
    def blocking_limit(self) -> Row | Quotas | None:
        """The limit that keeps others off the list, if any does."""
        return self._left.blocking_limit(self._available)

    def fill(self, picks: list[Pick], problem: Problem | None) -> list[Pick]:
        """Return the seeds to add to the `picks`, of which only the groups are read. Without a core, pass None."""
        in_core = np.arange(len(self._nodes)) < self._core_size
        in_graph = self._nodes >= 0
        added: list[Pick] = []
        for thrifty in (True, False):
            added += self._from_the_core(self._is_former & in_core, thrifty, picks + added, problem)
            added += self._by_id(self._is_former & in_graph & ~in_core, thrifty)
            added += self._from_the_core(in_core, thrifty, picks + added, problem)
            added += self._by_id(~in_graph, thrifty)
            added += self._by_id(in_graph & ~in_core, thrifty)
        return added

    def _from_the_core(
        self, flags: np.ndarray, thrifty: bool, picks: list[Pick], problem: Problem | None
    ) -> Iterator[Pick]:
        if problem is None or not len(self._candidates(flags, thrifty)):
            return
        second_cover = SecondCover(problem.source, self._terms.audience, problem.eligible, picks)
        solution = Solution(problem).adopt(picks)  # Each gain is still counted, and not assumed to be 0.
        while len(candidates := self._candidates(flags, thrifty)):
            pick = solution.add(second_cover.best(candidates, rounds=self._left.count))
            second_cover.add(pick)
            yield pick._replace(node=self._take(pick.node))

    def _by_id(self, flags: np.ndarray, thrifty: bool) -> Iterator[Pick]:
        while len(candidates := self._candidates(flags, thrifty)):
            yield Pick(self._take(int(candidates[0])), gain=0)

    def _candidates(self, flags: np.ndarray, thrifty: bool) -> np.ndarray:
        """The flagged nodes that fit. If `thrifty`, they must leave the money for as many seats as it can buy now."""
        fitting = np.flatnonzero(self._left.fitting(self._available))
        budget = self._left.row(BUDGET)
        if thrifty and budget and len(fitting):
            costs = budget.usage_of(fitting)
            running_totals = np.cumsum([0, *costs[best_positions(-costs, self._left.count)]])
            affordable = running_totals[running_totals <= budget.capacity]
            for_the_other_seats = affordable[-2]
            fitting = fitting[costs <= budget.capacity - for_the_other_seats]
        candidates: np.ndarray = fitting[flags[fitting]]
        return candidates

    def _take(self, position: int) -> int:
        """Give this node a seat, and return its number in the whole graph."""
        self._available[position] = False
        self._left = self._left.after([position])
        return int(self._nodes[position])


def with_fillers(chosen: Selection, added: list[Pick], lists: UserLists) -> Selection:
    """Return the selection with these seeds at its end, and with notes that say so."""
    notes = chosen.notes + filling_notes([pick.node for pick in added], lists)
    return replace(chosen, picks=chosen.picks + added, filled=len(added), notes=notes)


def filling_notes(added: list[int], lists: UserLists) -> list[str]:
    notes = [f"--fill gave {len(added):,} of the seats to people who add nobody."] if added else []
    absent = [node for node in added if node < 0]
    if absent:
        notes.append(
            f"Still on the list, but not in the graph: {len(absent):,} of the former seeds, such as "
            f"{excerpt(lists.name(absent[0]))}. Give those who have left for good as --exclude."
        )
    return notes
