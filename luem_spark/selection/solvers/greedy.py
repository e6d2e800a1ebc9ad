"""The greedy algorithm, or hill climbing (Algorithm 2 of the paper): each round takes the node of highest gain.

By Theorem 2 the list engages at least 1 - 1/e of the optimum. With groups computed on demand this is ERA (Algorithm 4),
and `selection.lazy` says why a round may skip most nodes. With all groups stored first it is BA.

A tolerance T allows a quicker list that engages at least 1 - T times as many as exact greedy would. After any number
of exact rounds, `_ceiling` is at least exact greedy's final total. A draft from the fast route is accepted only once it
reaches 1 - T of that ceiling, and until then exact rounds go on.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...records import Shortcut
from ..journal import Journal
from ..ranking import sum_of_largest
from ..solution import Solution
from ..time_limit import TimeLimit
from .hurried import hurry
from .shortlist import fast_route


class Outcome(NamedTuple):
    """A solver's list, and how far it is exact greedy's."""

    solution: Solution
    exact_rounds: int = 0  # The list starts with so many of exact greedy's picks.
    shortcut: Shortcut | None = None


def greedy(solution: Solution, tolerance: float, limit: TimeLimit, journal: Journal) -> Outcome:
    draft: Outcome | None = None

    def in_time(current: Solution) -> bool:
        return limit.allows_a_round(current) and not limit.for_an_exact_round(current).passed

    while not solution.done and limit.allows_a_round(solution):
        rounds = len(solution.picks)
        if tolerance:
            needed = (1 - Fraction(str(tolerance))) * _ceiling(solution)
            if draft is None or _worth_redrafting(draft, solution, needed):
                draft = Outcome(fast_route(solution.copy(), in_time), rounds, "tolerance")
                if not draft.solution.done and not in_time(draft.solution):
                    return _hurried(draft, limit)
            if draft.solution.engaged >= needed:
                return draft

        node = journal.recall(rounds)
        if node is None:
            node, complete = solution.best(deadline=limit.for_an_exact_round(solution))
            if not complete:
                if draft and draft.solution.engaged > solution.engaged:
                    return _hurried(draft, limit)
                return _hurried(Outcome(solution, rounds), limit)
        if node is None:
            break
        solution.add(node)
        journal.record(solution)
    return Outcome(solution, len(solution.picks))


def _hurried(begun: Outcome, limit: TimeLimit) -> Outcome:
    solution = hurry(begun.solution, limit)
    has_hurried_picks = len(solution.picks) > begun.exact_rounds
    return Outcome(solution, begun.exact_rounds, "time_limit" if has_hurried_picks else None)


def _ceiling(solution: Solution) -> int:
    """An upper bound on what exact greedy engages in the end. No later gain exceeds the last one or its walks."""
    gains = solution.gains
    last_gain = solution.picks[-1].gain if solution.picks else gains.total
    later_gains = np.minimum(gains.walk_bounds()[gains.eligible], last_gain)
    return solution.engaged + min(gains.total, sum_of_largest(later_gains, solution.remaining.count))


def _worth_redrafting(draft: Outcome, solution: Solution, needed: Fraction) -> bool:
    """Whether the old draft falls short, while its tail after the exact picks so far would not.

    The exact rounds must have doubled since, so that all drafts together take little time.
    """
    rounds = len(solution.picks)
    tail = sum(pick.gain for pick in draft.solution.picks[rounds:])
    return rounds > 2 * draft.exact_rounds and draft.solution.engaged < needed <= solution.engaged + tail
