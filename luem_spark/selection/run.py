"""One selection from start to end: the algorithm, refinement, and the bound."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ..checks import BASELINES
from ..progress import Deadline, Stopwatch
from ..records import Shortcut, Stopped
from .ba import store_all
from .bound import online_bound
from .campaign import Campaign, Goal, Journal, Pick
from .era import Search
from .fca import fca
from .greedy import greedy
from .refine import Refiner
from .request import Request
from .shortlist import by_score

REFINE_SECONDS = 600.0  # without a time limit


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
    deadline = Deadline(request.time_limit)
    exact_rounds, shortcut, notes = 0, None, []
    with watch.stage("select"):
        campaign = Campaign(start.fork(), goal)
        if request.algorithm == "ba":
            campaign.search.groups = store_all(start.groups, np.flatnonzero(start.eligible), memory, deadline)
        if led_by is None:
            campaign, exact_rounds, shortcut = greedy(campaign, request.tolerance, deadline, journal)
        elif request.algorithm == "fca":
            fca(campaign, led_by, request.shortlist, journal)
        else:
            by_score(campaign, lambda: led_by, 1, journal)
        campaign.shelf.fill()
        b = request.b or len(campaign.picks)
        bound = online_bound(start, campaign, b, exact_rounds, Deadline(0) if shortcut else deadline)
    if shortcut == "time_limit":
        notes.append(f"Time ran out after {exact_rounds} exact rounds; the fast route chose the remaining seeds.")
    if shortcut == "tolerance":
        notes.append(
            f"Tolerance used: this list engages at least {100 - 100 * request.tolerance:g}% of exact greedy's."
        )

    if (request.refine or request.algorithm == "optimal") and campaign.picks and campaign.engaged < bound:
        with watch.stage("refine"):
            deadline = Deadline(REFINE_SECONDS) if request.time_limit is None else deadline
            refiner = Refiner(start, campaign.nodes, b, bound, memory)
            if request.algorithm == "optimal":
                from .optimal import solve  # SciPy is slow to import

                refiner.run(Deadline(deadline.left / 2))
                notes += filter(None, [solve(refiner, deadline)])
            else:
                refiner.run(deadline)
                if deadline.passed:
                    notes.append("Time ran out while refining; more time may give better seeds or a tighter bound.")
            bound = refiner.bound
            if refiner.engaged > campaign.engaged:
                campaign = refiner.campaign()
    return Selection(campaign.picks, bound, shortcut, notes)
