"""No one greedy order is safe under a budget or a limit on changes, so a few are run and the best list is kept.

Gain for the price alone may fill the budget with trifles and miss one large seed, which the order by gain takes
first. The better of the two reaches (1 - 1/e) / 2 of the optimum (Leskovec and others, 2007). Under a limit on changes,
a matroid, the order by gain reaches half (Fisher, Nemhauser and Wolsey, 1978), but may spend its changes too early.
"""

from collections.abc import Callable

import numpy as np

from ..groups.seg import LARGE_ARCS
from .allowance import Allowance
from .campaign import BY_GAIN, Campaign, Course
from .era import UNLIMITED

LONG_LIST = 10  # in a shorter one, a single large seed may still turn the race


def courses(allowance: Allowance) -> list[Course]:
    thrifty = allowance.costs is not None
    found = [Course(thrifty), BY_GAIN]
    if allowance.new is not None:
        staying = min(allowance.seats, int(np.count_nonzero(~allowance.new))) - allowance.changes
        found += [Course(thrifty, max(0, staying)), Course(thrifty, UNLIMITED)]
    return list(dict.fromkeys(found))


def begin(campaign: Campaign) -> None:
    """Pick the former seeds that its course puts first."""
    if campaign.course.former_first and (new := campaign.goal.allowance.new) is not None:
        campaign.fill_from(np.flatnonzero(campaign.search.eligible & ~new), campaign.course.former_first)


def pacer(best: Campaign | None) -> Callable[[Campaign], bool]:
    """Says when to give up the order by gain on a large core: once the `best` list got more for the same money.

    It has made its first pick by then, which is all that the guarantee asks of it.
    """
    if best is None or best.search.groups.arcs <= LARGE_ARCS or len(best.picks) < LONG_LIST:
        return lambda _: False
    if (costs := best.left.costs) is None or not best.left.seats or best.left.new is not None:
        return lambda _: False
    spent, engaged = np.cumsum([[0, 0], *([costs[pick.node], pick.gain] for pick in best.picks)], axis=0).T

    def behind(campaign: Campaign) -> bool:
        own = int(costs[campaign.nodes].sum())
        return own > 0 and bool(campaign.engaged < np.interp(own, spent, engaged))

    return behind


def merit(campaign: Campaign) -> tuple[int, ...]:
    """Of two lists that reach as far, the better has fewer changes, then fewer seeds, and then costs less."""
    left = campaign.left
    return min(campaign.engaged, campaign.goal.engaged), left.changes, -len(campaign.picks), left.budget
