"""Turns a user's options and lists into the terms of an optimisation problem over one core.

Those are a weight for each person, who may be a seed, and the rows of the constraints. The solvers and the bounds know
no more than that, so this is the one place where an option becomes a constraint.
"""

import math
from collections.abc import Callable

import numpy as np

from ..formats.values.amounts import MISSING, Amounts, read_amount
from ..groups.costs import UNLIMITED
from ..selection.constraints import BUDGET, CHANGES, Constraints, Row
from ..selection.request import Money, Request
from .lists import UserLists


class Terms:
    """A question's terms. `value` and `cost` cover all nodes of the graph, and the arrays only those of the core."""

    def __init__(self, request: Request, lists: UserLists, core_nodes: np.ndarray) -> None:
        people = lists.people
        self.notes: list[str] = []
        self.budget_notes: list[str] = []  # These say how the budget was read, and are among the `notes` too.
        self.value: Amounts | None = people.value if people else None
        self.cost: Amounts | None = people.cost if people else None

        self.audience = lists.mask("audience", core_nodes, True)
        self.weights = self.audience
        self.spell: Callable[[int], str] = "{:,}".format  # This writes a weight as the user would.
        if people and self.value:
            self.weights = np.where(self.audience, self.value.units[core_nodes], 0)
            self.spell = self.value.spell
            unlisted = np.count_nonzero(self.audience & ~people.listed[core_nodes])
            if unlisted:
                self.notes.append(f"Worth 0, for lack of a row in the table of people: {unlisted:,} of the core.")

        self.eligible = lists.mask("eligible", core_nodes, True) & ~lists.mask("exclude", core_nodes, False)
        if self.cost:
            self._require_a_cost(self.cost.units[core_nodes])

        self.constraints = Constraints.at_most(request.b or UNLIMITED)
        if self.cost and request.budget is not None:
            self._add_budget(request.budget, self.cost, core_nodes)
        if request.max_changes is not None and "previous" in lists.nodes:
            self._add_limit_on_changes(request.max_changes, lists.mask("previous", core_nodes, False))

    def _require_a_cost(self, costs: np.ndarray) -> None:
        unpriced = np.count_nonzero(self.eligible & (costs == MISSING))
        if unpriced:
            self.notes.append(f"No seeds, for lack of a cost in the table of people: {unpriced:,} of the core.")
        self.eligible &= costs != MISSING

    def _add_budget(self, budget: Money, cost: Amounts, core_nodes: np.ndarray) -> None:
        money, self.budget_notes = read_amount(budget, "The budget")
        self.notes += self.budget_notes
        costs = np.maximum(cost.units[core_nodes], 0)
        capacity = min(math.floor(money / cost.unit), int(costs.sum()))  # A larger budget could overflow.
        self.constraints = self.constraints.with_row(Row(BUDGET, "the budget", costs, capacity))

    def _add_limit_on_changes(self, most: int, was_a_seed: np.ndarray) -> None:
        if most < self.constraints.count:  # Otherwise every seed may be new.
            row = Row(CHANGES, "the limit on changes", ~was_a_seed, min(most, len(was_a_seed)))
            self.constraints = self.constraints.with_row(row)
