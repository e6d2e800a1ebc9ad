"""Seeds who add nobody, for a list that must have them: to meet a minimum of the quotas, or to keep its length.

Such a seed is still of use if another drops out. So the one is taken whose group holds the most people who have only
one seed. That is a greedy round too, with those people as the weights.
"""

import numpy as np

from ..groups.source import GroupSource
from .backups import holders
from .constraints import BUDGET, CHANGES
from .gains.bounds import GainBounds
from .lazy import settle
from .solution import Pick, Solution
from .thresholds import TopGains


class SecondCover:
    """Finds the nodes who would give the most people a second seed, as a list grows."""

    def __init__(self, source: GroupSource, counted: np.ndarray, eligible: np.ndarray, picks: list[Pick]) -> None:
        """`counted` flags the people who count. Only the groups of the `picks` are read."""
        self._counted = counted
        self._holder_counts = holders(picks, source.nodes)
        self._gains = GainBounds(source, self._with_one_seed, eligible)

    def best(self, among: np.ndarray, rounds: int) -> int:
        """The best of these ascending nodes, with so many picks still to come. Ties go to the smallest id."""
        winner = TopGains(1)
        if self._gains.total:
            settle(self._gains, winner, among, rounds=rounds)
        return int(among[0]) if winner.best is None else winner.best

    def add(self, pick: Pick) -> None:
        members = pick.group.members
        before = self._holder_counts[members]
        self._holder_counts[members] = np.minimum(before, 1) + 1
        # A seed who adds no value may still engage people who are worth 0. Those now have one seed, so weights rise.
        if np.any(self._counted[members] & (before == 0)):
            self._gains = self._gains.reweighted(self._with_one_seed)
        else:
            self._gains.engage(members)

    @property
    def _with_one_seed(self) -> np.ndarray:
        flags: np.ndarray = self._counted & (self._holder_counts == 1)
        return flags


def meet_minimums(solution: Solution, in_haste: bool = False) -> None:
    """Add the seeds that the quotas still ask for. They fit, because their seats, money and changes were reserved.

    Those who add most come first. If time has run out, `in_haste` has it go by the bounds on the gains, and not search.
    """
    second_cover = None
    while (quotas := solution.remaining.quotas) and quotas.reserved_seats:
        candidates = solution.candidates
        wanted = candidates[quotas.below_minimum[candidates]]
        if in_haste:
            solution.add(int(wanted[solution.gains.bounds[wanted].argmax()]))
            continue
        if second_cover is None:
            node = solution.best(wanted).node if solution.gains.total else None
            if node is not None:
                solution.add(node)
                continue
            start = solution.problem.start
            second_cover = SecondCover(solution.problem.source, start.weights > 0, start.eligible, solution.picks)
        second_cover.add(solution.add(second_cover.best(_thriftiest(wanted, solution), quotas.reserved_seats)))


def _thriftiest(nodes: np.ndarray, solution: Solution) -> np.ndarray:
    """Those of these nodes that use least of the limits. A seed who adds nobody is worth no change and no money."""
    for name in (CHANGES, BUDGET):
        if row := solution.remaining.row(name):
            usage = row.usage_of(nodes)
            nodes = nodes[usage == usage.min()]
    return nodes
