"""FCA, the Fast Circle Algorithm: Algorithm 5 of the paper.

It ranks nodes by ANV, which is HyperANF's estimate of the number of people in their balls. The paper takes the best
node of each round on trust, which is a shortlist of 1 here. A longer shortlist compares the true gains of the best few.
"""

import numpy as np

from ...groups.seg import Group
from ..gains.bounds import GainBounds
from ..journal import Journal
from ..solution import Solution
from .shortlist import MayGoOn, by_score


def fca(solution: Solution, anv: np.ndarray, shortlist: int, journal: Journal, may_go_on: MayGoOn) -> Solution:
    """Row j - 1 of `anv` holds each node's ANV for the radius j."""
    anv = anv.astype(np.float64)
    for pick in solution.picks:
        discount(anv, pick.group)
    head_count = solution.gains.weights.max() <= 1
    mean_weight = None if head_count else _mean_weight_nearby(solution.gains)

    def scores() -> np.ndarray:
        ranking: np.ndarray = anv[-1] if mean_weight is None else anv[-1] * mean_weight
        return ranking

    return by_score(solution, scores, shortlist, journal, may_go_on, lambda pick: discount(anv, pick.group))


def discount(anv: np.ndarray, group: Group) -> None:
    """The paper's update after a pick: a member at depth d takes its ball of radius r - d to be engaged."""
    r = len(anv)
    deepest = min(r, int(group.hops.max(initial=0)))
    for depth in range(deepest + 1):
        members = group.members[group.hops == depth]
        radius = r - depth
        engaged = anv[radius - 1, members] if radius else 1.0
        anv[radius:, members] = np.maximum(anv[radius:, members] - engaged, 0)
        anv[:radius, members] = 0


def _mean_weight_nearby(gains: GainBounds) -> np.ndarray:
    """A sketch only counts people. Their mean value around each node is taken from the walks that reach them."""
    people = gains.source.walk_bounds((gains.weights > 0).view(np.uint8))
    means: np.ndarray = gains.walk_bounds() / np.maximum(people, 1)
    return means
