"""Turns a user's options and lists into the terms of an optimisation problem over one core.

Those are a weight for each person, who may be a seed, and the rows of the constraints. The solvers and the bounds know
no more than that, so this is the one place where an option becomes a constraint.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..formats.values.amounts import MISSING, Amounts, read_amount
from ..groups.costs import UNLIMITED
from ..selection.constraints import BUDGET, CHANGES, Constraints, Row
from ..selection.quotas import Quotas
from ..selection.request import Request
from .lists import UserLists
from .people import NO_SEGMENT
from .quotas import SegmentQuotas


class Terms:
    """A question's terms. `value` and `cost` cover all nodes of the graph, and the arrays only those of the core."""

    def __init__(self, request: Request, lists: UserLists, core_nodes: np.ndarray) -> None:
        """Raises InputError for quotas that no list can meet."""
        people = lists.people
        self._request = request
        self._lists = lists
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

        self.eligible = self.may_be_seeds(core_nodes)
        unpriced = np.count_nonzero(self._allowed_by_lists(core_nodes) & ~self.eligible) if self.cost else 0
        if unpriced:
            self.notes.append(f"Cannot be seeds, for lack of a cost in the table of people: {unpriced:,} of the core.")

        self._budget: int | None = None  # It is counted in the units of the costs.
        if self.cost and request.budget is not None:
            money, self.budget_notes = read_amount(request.budget, "The budget")
            self.notes += self.budget_notes
            self._budget = math.floor(money / self.cost.unit)
        self._quotas = (
            SegmentQuotas(request, people.segments) if request.has_quotas and people and people.segments else None
        )
        self.constraints = self._with_checked_quotas(self.limits_over(core_nodes), core_nodes)

    def may_be_seeds(self, nodes: np.ndarray) -> np.ndarray:
        """Return a flag for each of these nodes of the whole graph."""
        allowed = self._allowed_by_lists(nodes)
        return allowed & (self.cost.units[nodes] != MISSING) if self.cost else allowed

    def limits_over(self, nodes: np.ndarray, kept: np.ndarray | None = None, free_choice: bool = False) -> Constraints:
        """Return the limits on the chosen seeds, for these nodes of the whole graph, numbered from 0 in this order.

        The `kept` seeds count against the quotas, and against nothing else. They are all of --keep, unless one of those
        is to be replaced by a backup. A `free_choice` has no limit on changes.
        """
        request = self._request
        lists = self._lists
        constraints = Constraints.at_most(request.b or UNLIMITED)
        if self.cost and self._budget is not None:
            costs = np.maximum(self.cost.units[nodes], 0)
            capacity = min(self._budget, int(costs.sum()))  # A larger budget could overflow.
            constraints = constraints.with_row(Row(BUDGET, "the budget", costs, capacity))

        most_changes = request.max_changes if not free_choice and "previous" in lists.nodes else None
        if most_changes is not None and most_changes < constraints.count:  # Otherwise every seed may be new.
            is_new = ~lists.mask("previous", nodes, False)
            row = Row(CHANGES, "the limit on changes", is_new, min(most_changes, len(nodes)))
            constraints = constraints.with_row(row)

        if self._quotas:
            in_whole_graph = Quotas(self._quotas.codes, self._quotas.least, self._quotas.most)
            quotas = in_whole_graph.after(self._kept if kept is None else kept).restricted_to(nodes)
            constraints = replace(constraints, quotas=quotas)
        return constraints

    @property
    def _kept(self) -> np.ndarray:
        return self._lists.nodes.get("keep", np.empty(0, np.int64))

    def _allowed_by_lists(self, nodes: np.ndarray) -> np.ndarray:
        flags: np.ndarray = self._lists.mask("eligible", nodes, True) & ~self._lists.mask("exclude", nodes, False)
        return flags

    def _with_checked_quotas(self, constraints: Constraints, nodes: np.ndarray) -> Constraints:
        """Return the constraints ready for a solver, or refuse quotas that cannot be met."""
        quotas = constraints.quotas
        if quotas is None or self._quotas is None:
            return constraints
        is_kept = np.isin(nodes, self._kept)
        k = None if self._request.period else self._request.k  # A forecast chooses from the whole log, and no core.
        self._quotas.check_kept(self._kept)
        self._quotas.check_people(quotas.least, quotas.segment_of[~is_kept], self.eligible[~is_kept], k)
        if not quotas.reserved_seats and quotas.most.min() >= constraints.count:
            return replace(constraints, quotas=None)  # No list could break them.

        # Somebody who cannot be chosen must not seem to meet a minimum for free, which would loosen the bounds.
        may_be_chosen = self.eligible & ~is_kept
        quotas = replace(quotas, segment_of=np.where(may_be_chosen, quotas.segment_of, np.int32(NO_SEGMENT)))
        constraints = replace(constraints, quotas=quotas).with_reserve(may_be_chosen)
        self._quotas.check_limits(constraints, self.cost.spell if self.cost else str)
        return constraints
