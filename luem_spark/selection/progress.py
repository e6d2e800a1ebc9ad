"""The progress bar of a list in the making."""

from collections.abc import Iterator
from contextlib import contextmanager

from ..bars import shown
from ..groups.costs import UNLIMITED
from .constraints import BUDGET
from .solution import Solution


@contextmanager
def showing_picks(solution: Solution) -> Iterator[None]:
    """Move a bar with each pick of this solution and of its copies."""
    _, total, unit = _progress(solution)
    with shown("Choosing", total, unit) as bar:

        def move(current: Solution) -> None:
            bar.done, _, _ = _progress(current)
            bar.note = "" if unit == "engaged" else f"{current.problem.spell(current.engaged)} engaged"

        solution.after_pick = move
        yield


def _progress(solution: Solution) -> tuple[int, int, str]:
    """How far the list has come, how far it must go, and in what unit."""
    problem = solution.problem
    if problem.constraints.count < UNLIMITED:
        return len(solution.picks), problem.constraints.count, "seeds"
    budget = problem.constraints.row(BUDGET)
    if budget is not None:
        percent_left = 100 * (budget.capacity - solution.spent) // max(1, budget.capacity)
        return 100 - percent_left, 100, "% of the budget"
    return solution.engaged, problem.target, "engaged"
