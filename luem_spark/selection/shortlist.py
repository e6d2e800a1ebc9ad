"""Selection led by a score: FCA, the baselines, and the fast route that finishes a list when time is short."""

from collections.abc import Callable

import numpy as np

from ..groups.seg import Group
from .campaign import Campaign, Journal, Pick
from .era import ranked

FAST_SHORTLIST = 64


def by_score(
    campaign: Campaign,
    scores: Callable[[], np.ndarray],
    shortlist: int,
    journal: Journal,
    after_pick: Callable[[Pick], None] = lambda pick: None,
) -> Campaign:
    """Each round shortlists the best nodes by score, and picks the best true gain among all shortlisted so far.

    If none of them adds anybody, the list grows by further helpings of that size until one does. With a
    shortlist of 1 nothing is carried over: a round takes the best node by score that adds somebody.
    """
    search = campaign.search
    listed = np.zeros(search.groups.nodes, bool)

    def best_listed() -> int | None:
        return next(map(int, search.best(among=listed).nodes), None)

    while not campaign.done:
        score, candidates = scores(), campaign.candidates
        node = recalled = journal.recall(len(campaign.picks))
        if shortlist > 1:
            listed[ranked(score, candidates, shortlist)] = True
            node = best_listed() if recalled is None else recalled
        if node is None:
            node = search.first_to_add(score)
        if node is None:
            break
        if shortlist > 1 and not listed[node]:
            own = score[candidates]
            place = np.count_nonzero((own > score[node]) | ((own == score[node]) & (candidates < node)))
            listed[ranked(score, candidates, int(place // shortlist + 1) * shortlist)] = True
            node = best_listed() if recalled is None else recalled
            assert node is not None
        after_pick(campaign.add(node))
        journal.record(campaign)
    return campaign


def fca(campaign: Campaign, anv: np.ndarray, shortlist: int, journal: Journal) -> Campaign:
    """The Fast Circle Algorithm. Row j - 1 of `anv` holds each node's ANV for radius j."""
    anv = anv.astype(np.float64)
    return by_score(campaign, lambda: anv[-1], shortlist, journal, lambda pick: discount(anv, pick.group))


def discount(anv: np.ndarray, group: Group) -> None:
    """The paper's update: a member at depth d takes its ball of radius r - d as engaged."""
    r = len(anv)
    for depth in range(min(r, int(group.hops.max(initial=0))) + 1):
        members, radius = group.members[group.hops == depth], r - depth
        engaged = anv[radius - 1, members] if radius else 1.0
        anv[radius:, members] = np.maximum(anv[radius:, members] - engaged, 0)
        anv[:radius, members] = 0


def fast_route(campaign: Campaign) -> Campaign:
    """Finish the list from shortlists ranked by walks to people not yet engaged."""
    return by_score(campaign, lambda: campaign.search.walks, FAST_SHORTLIST, Journal())
