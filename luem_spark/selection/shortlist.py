"""Selection led by a score: FCA, the baselines, and the fast route that drafts a list for a tolerance."""

from collections.abc import Callable

import numpy as np

from .campaign import Campaign, Journal, Pick
from .era import ranked

FAST_SHORTLIST = 64
GoOn = Callable[[Campaign], bool]  # asked before each round


def by_score(
    campaign: Campaign,
    scores: Callable[[], np.ndarray],
    shortlist: int,
    journal: Journal,
    go_on: GoOn,
    after_pick: Callable[[Pick], None] | None = None,
) -> Campaign:
    """Each round shortlists the best nodes by score, and picks the best true gain among all shortlisted so far.

    If none of them adds anybody, the list grows by further helpings of that size until one does. With a
    shortlist of 1 nothing is carried over: a round takes the best node by score that adds somebody. `after_pick`
    may look at the pick's group.
    """
    search = campaign.search
    listed = np.zeros(search.groups.nodes, bool)

    def best_listed() -> int | None:
        return next(map(int, campaign.best(np.flatnonzero(listed)).nodes), None)

    def likely() -> np.ndarray:
        alive, count = (search.bounds > 0) & campaign.left.fitting, campaign.rounds_left
        by_gain = ranked(campaign.appeal(search.bounds), np.flatnonzero(alive & listed), count)
        return np.concatenate([by_gain, ranked(campaign.appeal(scores()), np.flatnonzero(alive & ~listed), 4 * count)])

    while not campaign.done and go_on(campaign):
        score, candidates = campaign.appeal(scores()), campaign.candidates
        node = recalled = journal.recall(len(campaign.picks))
        if shortlist > 1:
            listed[ranked(score, candidates, shortlist)] = True
            node = best_listed() if recalled is None else recalled
        if node is None:
            node = search.first_to_add(score, candidates)
        if node is None:
            break
        if shortlist > 1 and not listed[node]:
            own = score[candidates]
            place = np.count_nonzero((own > score[node]) | ((own == score[node]) & (candidates < node)))
            listed[ranked(score, candidates, int(place // shortlist + 1) * shortlist)] = True
            node = best_listed() if recalled is None else recalled
            assert node is not None
        if after_pick:
            campaign.shelf.guess(node, likely)
        pick = campaign.add(node)
        if after_pick:
            after_pick(pick)
        journal.record(campaign)
    return campaign


def fast_route(campaign: Campaign, go_on: GoOn) -> Campaign:
    """Finish the list from shortlists ranked by walks to people not yet engaged."""
    return by_score(campaign, lambda: campaign.search.walks, FAST_SHORTLIST, Journal(), go_on)
