"""The checkpoint of a selection: the picks of an interrupted run, which need not be searched for again."""

from ..groups.costs import UNLIMITED
from ..progress import log
from .constraints import BUDGET, CHANGES, Constraints
from .problem import Problem
from .solution import GreedyOrder, Solution


class Journal:
    """The nodes that an earlier run of the same question picked, in order. `storage.workdir.Rounds` extends it."""

    def __init__(self, nodes: list[int] | None = None) -> None:
        self.nodes = nodes or []

    def forget_unless_allowed(self, problem: Problem) -> None:
        """Picks that break the constraints answer some other question."""
        eligible = problem.start.eligible
        distinct = len(set(self.nodes)) == len(self.nodes)
        all_eligible = all(0 <= node < len(eligible) and eligible[node] for node in self.nodes)
        recalled = self.nodes[: problem.constraints.count]  # A run with a larger b may have stored more.
        if not (distinct and all_eligible and problem.constraints.admits(recalled)):
            log.info("The stored rounds do not keep to this question's limits; choosing again")
            self.nodes = []

    def recall(self, position: int) -> int | None:
        """The earlier run's pick at this position of the list, if it got so far."""
        return self.nodes[position] if position < len(self.nodes) else None

    def record(self, solution: Solution) -> None:
        """Solvers call this after each pick. This class stores nothing."""


def limits_key(order: GreedyOrder, constraints: Constraints) -> list[object]:
    """What stored picks depend on, beside the graph, the people and the algorithm.

    With only the count limited that is nothing, since a longer greedy list starts with the shorter one. The budget and
    the changes have fixed places in the key, by which the rounds in existing work folders are found.
    """
    if constraints.only_count:
        return []
    key: list[object] = [*order, constraints.count]
    for name in (BUDGET, CHANGES):
        row = constraints.row(name)
        key += [row.capacity, row.usage] if row else [UNLIMITED, None]
    for row in constraints.without(BUDGET).without(CHANGES).rows[1:]:
        key += [row.name, row.capacity, row.usage]
    if constraints.quotas:
        key += [constraints.quotas.segment_of, constraints.quotas.least, constraints.quotas.most]
    return key
