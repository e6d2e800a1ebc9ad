"""--fill: brings a list to its b seeds, though nobody is left who adds anybody.

The seats go to these in turn, as far as they keep to the list's limits:

1. Former seeds in the graph, those in the core first.
2. Others in the graph, again those in the core first.
3. Former seeds whom the graph lacks, such as those without a record this week. Under a limit on changes, nobody else
   could keep the list at its length.

Within the core, `SecondCover` decides who comes first. Outside it nobody has a group, so the smallest id does.
"""

from dataclasses import replace

import numpy as np

from ..errors import excerpt
from ..selection.constraints import Row
from ..selection.filling import SecondCover
from ..selection.problem import Problem
from ..selection.quotas import Quotas
from ..selection.run import Selection
from ..selection.solution import Pick, Solution
from .lists import UserLists
from .terms import Terms


class Filler:
    """Fills one list. Inside, everybody who could be a seed is numbered by their position in `_nodes`."""

    def __init__(
        self, terms: Terms, lists: UserLists, core_nodes: np.ndarray, listed: list[int], limits_changes: bool = True
    ) -> None:
        """`listed` are the kept and the chosen seeds so far, numbered in the whole graph."""
        self._terms = terms
        self._core_size = len(core_nodes)
        outside = np.setdiff1d(np.arange(len(lists.ids)), core_nodes, assume_unique=True)
        self._nodes = np.concatenate([core_nodes, outside, lists.absent_nodes])

        is_listed = np.isin(self._nodes, listed)
        is_chosen = is_listed & ~lists.mask("keep", self._nodes, False)
        limits = terms.limits_over(self._nodes, limits_changes=limits_changes)
        self._left = limits.after(np.flatnonzero(is_chosen))
        self._available = terms.may_be_seeds(self._nodes) & ~is_listed
        self._is_former = lists.mask("previous", self._nodes, False)

    @property
    def blocking_limit(self) -> Row | Quotas | None:
        """The limit that keeps others off the list, if any does."""
        return self._left.blocking_limit(self._available)

    def fill(self, picks: list[Pick], problem: Problem | None) -> list[Pick]:
        """Return the seeds to add to the `picks`, of which only the groups are read. An empty core has no problem."""
        in_core = np.arange(len(self._nodes)) < self._core_size
        in_graph = self._nodes >= 0
        added: list[Pick] = []
        for is_next in (self._is_former & in_graph, in_graph, ~in_graph):
            if problem:
                added += self._from_the_core(is_next & in_core, picks + added, problem)
            added += self._by_id(is_next & ~in_core)
        return added

    def _from_the_core(self, flags: np.ndarray, picks: list[Pick], problem: Problem) -> list[Pick]:
        if not self._left.fitting(flags & self._available).any():
            return []
        second_cover = SecondCover(problem.source, self._terms.audience, problem.eligible, picks)
        solution = Solution(problem).adopt(picks)  # Each gain is still counted, and not assumed to be 0.
        added = []
        while len(among := np.flatnonzero(self._left.fitting(flags & self._available))):
            pick = solution.add(second_cover.best(among, rounds=self._left.count))
            second_cover.add(pick)
            self._take([pick.node])
            added.append(pick._replace(node=int(self._nodes[pick.node])))
        return added

    def _by_id(self, flags: np.ndarray) -> list[Pick]:
        taken = self._left.first_to_fit(np.flatnonzero(flags & self._available)).tolist()
        self._take(taken)
        return [Pick(node, 0) for node in self._nodes[taken].tolist()]

    def _take(self, positions: list[int]) -> None:
        self._available[positions] = False
        self._left = self._left.after(positions)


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
