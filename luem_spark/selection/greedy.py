"""Hill climbing, Algorithm 2 of the paper: each round takes the node of highest gain. By Theorem 2 the list engages
at least 1 - 1/e of the optimum. It is ERA when groups are computed on demand, and BA when they are stored.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..records import Shortcut
from .campaign import Campaign, Journal
from .era import sum_of_largest
from .limit import TimeLimit, hurry
from .shortlist import fast_route


class Greedy(NamedTuple):
    campaign: Campaign
    exact_rounds: int  # the list starts with so many of exact greedy's picks
    shortcut: Shortcut | None


def greedy(campaign: Campaign, tolerance: float, limit: TimeLimit, journal: Journal) -> Greedy:
    """With a tolerance T, the result engages at least 1 - T times as many as exact greedy would.

    The proof: after any exact rounds, `_ceiling` is at least exact greedy's final total. A list from the fast
    route is accepted only once it reaches 1 - T of that ceiling.
    """
    draft: Greedy | None = None

    def in_time(campaign: Campaign) -> bool:
        return limit.allows_a_round(campaign) and not limit.for_an_exact_round(campaign).passed

    while not campaign.done and limit.allows_a_round(campaign):
        rounds = len(campaign.picks)
        if tolerance:
            needed = (1 - Fraction(str(tolerance))) * _ceiling(campaign)
            if draft is None or _worth_redrafting(draft, campaign, needed):
                draft = Greedy(fast_route(campaign.fork(), in_time), rounds, "tolerance")
                if not draft.campaign.done and not in_time(draft.campaign):
                    return _hurried(draft, limit)
            if draft.campaign.engaged >= needed:
                return draft
        node = journal.recall(rounds)
        if node is None:
            best = campaign.best(deadline=limit.for_an_exact_round(campaign))
            if not best.complete:
                further = draft and draft.campaign.engaged > campaign.engaged
                return _hurried(draft if draft and further else Greedy(campaign, rounds, None), limit)
            if not len(best.nodes):
                break
            node = best.nodes[0]
        campaign.add(node)
        journal.record(campaign)
    return Greedy(campaign, len(campaign.picks), None)


def _hurried(begun: Greedy, limit: TimeLimit) -> Greedy:
    campaign = hurry(begun.campaign, limit)
    return Greedy(campaign, begun.exact_rounds, "time_limit" if len(campaign.picks) > begun.exact_rounds else None)


def _ceiling(campaign: Campaign) -> int:
    search, left = campaign.search, campaign.goal.seeds - len(campaign.picks)
    last_gain = campaign.picks[-1].gain if campaign.picks else search.total
    gains = np.minimum(search.walks[search.eligible], last_gain)
    return campaign.engaged + min(search.total, sum_of_largest(gains, left))


def _worth_redrafting(draft: Greedy, campaign: Campaign, needed: Fraction) -> bool:
    """Only if the old draft falls short, and its tail after the exact picks so far would not."""
    rounds = len(campaign.picks)
    tail = sum(pick.gain for pick in draft.campaign.picks[rounds:])
    return rounds > 2 * draft.exact_rounds and draft.campaign.engaged < needed <= campaign.engaged + tail
