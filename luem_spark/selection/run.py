"""One selection from start to end: the algorithm, refinement, and the bound."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ..bars import shown
from ..checks import BASELINES
from ..progress import Deadline, Stopwatch
from ..records import Shortcut, Stopped
from .ba import store_all
from .bound import LOOSE, online_bound, priced_bound
from .campaign import Campaign, Goal, Journal, Pick
from .era import Search
from .fca import fca
from .greedy import greedy
from .limit import TimeLimit
from .pool import bytes_to_pool
from .refine import Refiner
from .request import Request
from .shortlist import by_score

REFINE_SECONDS = 600.0  # without a time limit
UNREFINED = "Time ran out while refining; more time may give better seeds or a tighter bound."


@dataclass
class Selection:
    picks: list[Pick] = field(default_factory=list)
    bound: int = 0
    shortcut: Shortcut | None = None
    notes: list[str] = field(default_factory=list)
    kept: int = 0  # so many of the first picks were given, not chosen
    stopped: Stopped | None = None


def run_selection(
    start: Search,
    goal: Goal,
    request: Request,
    scores: Callable[[], np.ndarray],
    journal: Journal,
    memory: int,
    watch: Stopwatch,
) -> Selection:
    """`scores` gives FCA's ANV table or a baseline's scores. `memory` is the budget for stored groups."""
    if not start.total:
        return Selection()
    led_by = scores() if request.algorithm in ("fca", *BASELINES) else None
    limit, exact_rounds, shortcut = TimeLimit(request.time_limit), 0, None
    refined = request.refine or request.algorithm == "optimal"
    with watch.stage("select"):
        campaign = Campaign(start.fork(), goal)
        campaign.shelf.order(journal.nodes[: goal.seeds])
        if request.algorithm == "ba":
            campaign.search.groups = store_all(start.groups, np.flatnonzero(start.eligible), memory, limit.half)
        with campaign.shown():
            if led_by is None:
                campaign, exact_rounds, shortcut = greedy(campaign, request.tolerance, limit, journal)
            elif request.algorithm == "fca":
                fca(campaign, led_by, request.shortlist, journal, limit.allows_a_round)
            else:
                by_score(campaign, lambda: led_by, 1, journal, limit.allows_a_round)
        with shown("Finishing", 2, "steps") as bar:
            campaign.shelf.fill()
            bar.done = 1
            b = request.b or len(campaign.picks)
            deadline, loose = Deadline(0) if shortcut else limit.deadline, math.ceil(campaign.engaged / LOOSE)
            # Above `loose`, prices will do better than the online bound, which therefore stops there.
            priced = bool(campaign.picks) and request.algorithm not in BASELINES and not (refined or deadline.passed)
            bound = online_bound(start, campaign, b, exact_rounds, deadline, loose if priced else start.total)
    if priced and bound == loose:
        with watch.stage("bound"), shown("Tightening the bound", 2, "steps") as bar:
            bound, bar.done = priced_bound(start, campaign, b, memory, deadline, sum(watch.seconds.values())), 1
            bound = online_bound(start, campaign, b, exact_rounds, deadline, bound)
    chosen = Selection(campaign.picks, bound, shortcut, stopped="time_limit" if limit.cut_short else None)
    if shortcut == "time_limit":
        chosen.notes.append(
            f"Time ran out after {exact_rounds:,} exact rounds; each later seed is the best found in its share of time."
        )
    if shortcut == "tolerance":
        chosen.notes.append(
            f"Tolerance used: this list engages at least {100 - 100 * request.tolerance:g}% of exact greedy's."
        )
    if refined and campaign.picks and campaign.engaged < bound:
        with watch.stage("refine"):
            # The better list will have to be put in order, and its new groups computed.
            left = REFINE_SECONDS if request.time_limit is None else limit.deadline.left - campaign.shelf.seconds
            _refine(chosen, start, campaign, b, request.algorithm == "optimal", memory, Deadline(left))
    return chosen


def _refine(
    chosen: Selection, start: Search, campaign: Campaign, b: int, to_the_end: bool, memory: int, deadline: Deadline
) -> None:
    if deadline.passed:
        return chosen.notes.append(UNREFINED)
    if (needed := bytes_to_pool(campaign.picks)) > max(2 * memory, 10**8):
        return chosen.notes.append(
            f"The list was not refined: its groups alone would take {needed / 1e9:,.1f} GB of the driver's memory. "
            "Ask for fewer seeds, or use a larger driver."
        )
    refiner = Refiner(start, campaign, b, chosen.bound, memory)
    if to_the_end:
        from .optimal import solve  # SciPy is slow to import

        refiner.tune(Deadline(deadline.left / 2))
        chosen.notes += filter(None, [solve(refiner, deadline)])
    else:
        refiner.tune(deadline)
        refiner.branch(deadline)
        chosen.notes += [UNREFINED] * (deadline.passed and not refiner.closed)
    chosen.bound = refiner.bound
    if refiner.engaged > campaign.engaged:
        chosen.picks = refiner.campaign(campaign.shelf).picks
    return None
