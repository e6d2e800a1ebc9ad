"""Selection that is led by a score: FCA, the baselines, and the fast route that drafts a list for a tolerance.

The score only says which nodes are looked at. The gain of each pick is still an exact count.
"""

from collections.abc import Callable

import numpy as np

from ..journal import Journal
from ..lazy import settle
from ..ranking import best_nodes
from ..solution import Pick, Solution
from ..thresholds import FirstToAdd

FAST_SHORTLIST = 64
MayGoOn = Callable[[Solution], bool]  # This is asked before each round.


def by_score(
    solution: Solution,
    scores: Callable[[], np.ndarray],
    size: int,
    journal: Journal,
    may_go_on: MayGoOn,
    after_pick: Callable[[Pick], None] | None = None,
) -> Solution:
    """Each round shortlists the best `size` nodes by score, and picks the best true gain of all shortlisted so far.

    If none of them adds anybody, the shortlist grows by `size` nodes at a time until one does. With a size of 1 nothing
    is carried over: a round takes the best node by score that adds somebody. `after_pick` may read the pick's group.
    """
    shortlisted = np.zeros(solution.problem.source.nodes, bool)
    while not solution.done and may_go_on(solution):
        score = solution.per_cost(scores())
        recalled = journal.recall(len(solution.picks))
        if size > 1:
            node = _best_of_shortlist(solution, score, shortlisted, size, recalled)
        else:
            node = _first_to_add(solution, score) if recalled is None else recalled
        if node is None:
            break
        if after_pick:
            solution.groups.prefetch(node, lambda: _likely_picks(solution, solution.per_cost(scores()), shortlisted))
            after_pick(solution.add(node))
        else:
            solution.add(node)
        journal.record(solution)
    return solution


def fast_route(solution: Solution, may_go_on: MayGoOn) -> Solution:
    """Finish the list from shortlists that are ranked by walks to people not yet engaged."""
    return by_score(solution, solution.gains.walk_bounds, FAST_SHORTLIST, Journal(), may_go_on)


def _best_of_shortlist(
    solution: Solution, score: np.ndarray, shortlisted: np.ndarray, size: int, recalled: int | None
) -> int | None:
    """Extend the shortlist, and return its best node. A `recalled` pick spares the search, but extends it alike."""
    candidates = solution.candidates
    shortlisted[best_nodes(score, candidates, size)] = True
    node = solution.best(np.flatnonzero(shortlisted)).node if recalled is None else recalled
    if node is None:
        node = _first_to_add(solution, score)
    if node is None or shortlisted[node]:
        return node
    scores = score[candidates]
    ranked_before = int(np.count_nonzero((scores > score[node]) | ((scores == score[node]) & (candidates < node))))
    shortlisted[best_nodes(score, candidates, (ranked_before // size + 1) * size)] = True
    return solution.best(np.flatnonzero(shortlisted)).node if recalled is None else recalled


def _first_to_add(solution: Solution, score: np.ndarray) -> int | None:
    first = FirstToAdd(score)
    candidates = solution.candidates
    hopeful = np.compress(solution.gains.bounds[candidates] > 0, candidates)
    settle(solution.gains, first, hopeful, rounds=solution.rounds_left)
    return first.best


def _likely_picks(solution: Solution, score: np.ndarray, shortlisted: np.ndarray) -> np.ndarray:
    """A guess at the next picks: the best of the shortlist by their bounds, and then the best others by score."""
    bounds = solution.gains.capped()
    hopeful = solution.remaining.fitting(bounds > 0)
    rounds = solution.rounds_left
    by_bound = best_nodes(solution.per_cost(bounds), np.flatnonzero(hopeful & shortlisted), rounds)
    return np.concatenate([by_bound, best_nodes(score, np.flatnonzero(hopeful & ~shortlisted), 4 * rounds)])
