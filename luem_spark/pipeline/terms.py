"""A question's terms over one core: what is maximised, and which lists may be chosen. Algorithms know no more."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..formats.amounts import NONE, Amounts, one_amount
from ..selection.allowance import Allowance
from ..selection.era import UNLIMITED
from ..selection.request import Request
from .lists import UserLists


class Terms:
    def __init__(self, request: Request, lists: UserLists, core_nodes: np.ndarray) -> None:
        people, self.notes = lists.people, list[str]()
        self.value: Amounts | None = people.value if people else None  # these two are over the whole graph
        self.cost: Amounts | None = people.cost if people else None
        self.audience = lists.mask("audience", core_nodes, True)
        self.weights = self.audience * self.value.units[core_nodes] if self.value else self.audience
        self.spell: Callable[[int], str] = self.value.spell if self.value else "{:,}".format
        self.eligible = lists.mask("eligible", core_nodes, True) & ~lists.mask("exclude", core_nodes, False)
        self.allowance = Allowance(request.b or UNLIMITED)
        if people and self.value and (unlisted := np.count_nonzero(self.audience & ~people.listed[core_nodes])):
            self.notes.append(f"Worth 0, for lack of a row in the table of people: {unlisted:,} of the core.")
        if self.cost:
            self._charge(request, self.cost, self.cost.units[core_nodes])
        if request.max_changes is not None and "previous" in lists.nodes and request.max_changes < self.allowance.seats:
            new = ~lists.mask("previous", core_nodes, False)
            self.allowance = replace(self.allowance, new=new, changes=min(request.max_changes, len(new)))

    def _charge(self, request: Request, cost: Amounts, costs: np.ndarray) -> None:
        if unpriced := np.count_nonzero(self.eligible & (costs == NONE)):
            self.notes.append(f"No seeds, for lack of a cost in the table of people: {unpriced:,} of the core.")
        self.eligible &= costs != NONE
        if request.budget is not None:
            (money, notes), costs = one_amount(request.budget, "The budget"), np.maximum(costs, 0)
            self.notes += notes
            budget = min(math.floor(money / cost.unit), int(costs.sum()))
            self.allowance = replace(self.allowance, costs=costs, budget=budget)
