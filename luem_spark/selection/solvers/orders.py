"""Which greedy orders are run. Under a budget or a limit on changes no single one is safe, so the best list is kept.

Gain for the cost alone may fill the budget with trifles and miss one large seed, which the order by gain takes first.
The better of the two reaches (1 - 1/e) / 2 of the optimum (Leskovec and others, 2007). Under a limit on changes, which
is a matroid, the order by gain reaches half (Fisher, Nemhauser and Wolsey, 1978), but may spend its changes too early.
So two more orders take former seeds first.
"""

from collections.abc import Callable

import numpy as np

from ...groups.costs import UNLIMITED
from ..constraints import BUDGET, CHANGES, Constraints
from ..solution import BY_GAIN, GreedyOrder, Solution

LONG_LIST = 10  # In a shorter list, a single large seed may still overtake the leader.


def orders_for(constraints: Constraints) -> list[GreedyOrder]:
    by_ratio = constraints.normalised_costs is not None
    orders = [GreedyOrder(by_ratio), BY_GAIN]
    is_former = _former_seeds(constraints)
    changes = constraints.row(CHANGES)
    if changes is not None:
        must_stay = min(constraints.count, int(np.count_nonzero(is_former))) - changes.capacity
        orders += [GreedyOrder(by_ratio, max(0, must_stay)), GreedyOrder(by_ratio, UNLIMITED)]
    return list(dict.fromkeys(orders))


def add_former_seeds(solution: Solution) -> None:
    """Pick the former seeds that the solution's order puts first."""
    if solution.order.former_first:
        former = np.flatnonzero(solution.gains.eligible & _former_seeds(solution.problem.constraints))
        solution.add_greedily(former, up_to=solution.order.former_first)


def behind(leader: Solution | None) -> Callable[[Solution], bool]:
    """A test for giving up the order by gain on a large core: the `leader` has got more for the same money.

    It applies only where money alone has limited the leader. The order by gain has made its first pick by then, which
    is all that the guarantee asks of it.
    """
    if leader is None or not leader.problem.source.costs.large or len(leader.picks) < LONG_LIST:
        return lambda _: False
    budget = leader.remaining.row(BUDGET)
    if budget is None or not leader.remaining.without(BUDGET).only_count or leader.remaining.count == 0:
        return lambda _: False
    spent = np.cumsum([0, *budget.usage_of(leader.nodes)])
    engaged = np.cumsum([0, *(pick.gain for pick in leader.picks)])
    return lambda solution: solution.spent > 0 and bool(solution.engaged < np.interp(solution.spent, spent, engaged))


def merit(solution: Solution) -> tuple[int, ...]:
    """Of two lists that engage as much, the better has fewer changes, then fewer seeds, and then costs less."""
    changes = solution.remaining.row(CHANGES)
    changes_left = changes.capacity if changes else 0
    return min(solution.engaged, solution.problem.target), changes_left, -len(solution.picks), -solution.spent


def _former_seeds(constraints: Constraints) -> np.ndarray | bool:
    """Flags for the nodes that were on the previous list, which use none of the limit on changes."""
    changes = constraints.row(CHANGES)
    return False if changes is None or changes.usage is None else ~changes.usage
