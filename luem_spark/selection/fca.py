"""FCA, the Fast Circle Algorithm: Algorithm 5 of the paper.

It ranks nodes by ANV, HyperANF's estimate of their balls. The paper takes the best node of each round on trust,
which is a shortlist of 1 here; a longer one compares the true gains of the best few.
"""

import numpy as np

from ..groups.seg import Group
from .campaign import Campaign, Journal
from .era import Search
from .shortlist import GoOn, by_score


def fca(campaign: Campaign, anv: np.ndarray, shortlist: int, journal: Journal, go_on: GoOn) -> Campaign:
    """Row j - 1 of `anv` holds each node's ANV for radius j."""
    anv, search = anv.astype(np.float64), campaign.search
    for pick in campaign.picks:
        discount(anv, pick.group)
    worth = None if search.weights.max() <= 1 else _mean_weight_nearby(search)

    def scores() -> np.ndarray:
        ranking: np.ndarray = anv[-1] if worth is None else anv[-1] * worth
        return ranking

    return by_score(campaign, scores, shortlist, journal, go_on, lambda pick: discount(anv, pick.group))


def _mean_weight_nearby(search: Search) -> np.ndarray:
    """A sketch counts people. What those around a node are worth on average is taken from the walks that reach them."""
    people = search.groups.bounds((search.weights > 0).view(np.uint8))
    means: np.ndarray = search.walks / np.maximum(people, 1)
    return means


def discount(anv: np.ndarray, group: Group) -> None:
    """The paper's update: a member at depth d takes its ball of radius r - d as engaged."""
    r = len(anv)
    for depth in range(min(r, int(group.hops.max(initial=0))) + 1):
        members, radius = group.members[group.hops == depth], r - depth
        engaged = anv[radius - 1, members] if radius else 1.0
        anv[radius:, members] = np.maximum(anv[radius:, members] - engaged, 0)
        anv[:radius, members] = 0
