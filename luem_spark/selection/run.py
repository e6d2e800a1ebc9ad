"""One selection from start to end: the algorithm, refinement, and the bound."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from ..bars import shown
from ..checks import BASELINES
from ..progress import Deadline, Stopwatch
from ..records import Shortcut, Stopped
from .allowance import Allowance
from .ba import store_all
from .bound import LOOSE, online_bound, priced_bound
from .campaign import Campaign, Course, Goal, Journal, Pick
from .courses import begin, courses, merit, pacer
from .era import Search
from .fca import fca
from .greedy import Greedy, greedy
from .limit import TimeLimit
from .pool import bytes_to_pool
from .refine import Refiner
from .request import Request
from .shortlist import by_score

REFINE_SECONDS = 600.0  # without a time limit
UNREFINED = "Time ran out while refining; more time may give better seeds or a tighter bound."
SHORTLISTED = (
    "To save time on this large core, the last twentieth of the budget was spent on a shortlist of the most promising "
    "seeds. Counts are exact, and the bound holds."
)
GIVEN_UP = (
    "To save time on this large core, choosing by gain was given up once choosing by gain for the price was ahead. "
    "Counts are exact, and the bound holds."
)


@dataclass
class Selection:
    picks: list[Pick] = field(default_factory=list)
    bound: int = 0
    allowance: Allowance = field(default_factory=Allowance)  # the lists that the bound is for
    shortcut: Shortcut | None = None
    notes: list[str] = field(default_factory=list)
    kept: int = 0  # so many of the first picks were given, not chosen
    stopped: Stopped | None = None

    @property
    def engaged(self) -> int:
        return sum(pick.gain for pick in self.picks)

    def report_budget_shortcuts(self, notes: Iterable[str]) -> None:
        """Add SHORTLISTED and GIVEN_UP to our notes if they are among these, and then set `shortcut` if it is unset."""
        for note in notes:
            if note in (SHORTLISTED, GIVEN_UP) and note not in self.notes:
                self.notes.append(note)
                self.shortcut = self.shortcut or "budget"


@dataclass(frozen=True)
class Means:
    scores: Callable[[], np.ndarray]  # FCA's ANV table, or a baseline's scores
    journal: Callable[[Search, Goal, Course], Journal]
    memory: int  # for stored groups
    watch: Stopwatch


def run_selection(
    start: Search, goal: Goal, request: Request, means: Means, known: Selection | None = None
) -> Selection:
    """`known` was chosen under looser limits. So its bound holds here too, and its list may."""
    if not goal.allowance.plain:
        start = Search(start.groups, start.weights, start.eligible & goal.allowance.fitting)
    if not start.total or not start.eligible.any():
        return Selection(allowance=goal.allowance)
    led_by = means.scores() if request.algorithm in ("fca", *BASELINES) else None
    limit, watch, memory = TimeLimit(request.time_limit), means.watch, means.memory
    refined = request.refine or request.algorithm == "optimal"
    with watch.stage("select"):
        (campaign, exact_rounds, shortcut), budget_notes = _best_course(start, goal, request, led_by, means, limit)
        if known and goal.allowance.admits([pick.node for pick in known.picks]):
            campaign = max(campaign, Campaign(start.fork(), goal).adopt(known.picks), key=merit)
        with shown("Finishing", 2, "steps") as bar:
            campaign.shelf.fill()
            bar.done = 1
            allowance = replace(goal.allowance, seats=len(campaign.picks)) if request.cover else goal.allowance
            deadline, loose = Deadline(0) if shortcut else limit.deadline, math.ceil(campaign.engaged / LOOSE)
            most = known.bound if known and not request.cover else start.total
            # Above `loose`, prices will do better than the online bound, which therefore stops there.
            priced = bool(campaign.picks) and request.algorithm not in BASELINES and not (refined or deadline.passed)
            bound = online_bound(start, campaign, allowance, exact_rounds, deadline, loose if priced else most)
    if priced and bound == loose < most:
        with watch.stage("bound"), shown("Tightening the bound", 2, "steps") as bar:
            spent = sum(watch.seconds.values())
            bound, bar.done = priced_bound(start, campaign, allowance, memory, deadline, spent), 1
            bound = online_bound(start, campaign, allowance, exact_rounds, deadline, min(bound, most))
    stopped: Stopped | None = "time_limit" if limit.cut_short else None
    chosen = Selection(campaign.picks, min(bound, most), allowance, shortcut, stopped=stopped)
    if shortcut == "time_limit":
        rounds = f" after {exact_rounds:,} exact rounds" * allowance.plain
        chosen.notes.append(f"Time ran out{rounds}; each later seed is the best found in its share of time.")
    if shortcut == "tolerance":
        chosen.notes.append(
            f"Tolerance used: this list engages at least {100 - 100 * request.tolerance:g}% of exact greedy's."
        )
    chosen.report_budget_shortcuts([*budget_notes, *(known.notes if known else [])])
    if refined and campaign.picks and campaign.engaged < chosen.bound:
        with watch.stage("refine"):
            # The better list will have to be put in order, and its new groups computed.
            left = REFINE_SECONDS if request.time_limit is None else limit.deadline.left - campaign.shelf.seconds
            _refine(chosen, start, campaign, request.algorithm == "optimal", memory, Deadline(left))
    return chosen


def _best_course(
    start: Search, goal: Goal, request: Request, led_by: np.ndarray | None, means: Means, limit: TimeLimit
) -> tuple[Greedy, list[str]]:
    """The best list, and a note for each shortcut that any course took: without it, that course might have won."""
    groups, waiting = start.groups, courses(goal.allowance)
    if request.algorithm == "ba":
        groups = store_all(groups, np.flatnonzero(start.eligible), means.memory, limit.half)
    tolerance = request.tolerance if goal.allowance.plain else 0.0  # its proof needs seeds that are all alike
    best, shortcut, notes = None, None, []
    if len(waiting) > 1:
        start.begin()  # once for all
    for done, course in enumerate(waiting):
        own = limit if len(waiting) == 1 else TimeLimit(limit.deadline.left / (len(waiting) - done))
        campaign, journal = Campaign(start.fork(), goal, course=course), means.journal(start, goal, course)
        campaign.search.groups, campaign.behind = groups, pacer(best.campaign if best else None)
        journal.forget_unless_allowed(start.eligible, goal.allowance)
        campaign.shelf.order(journal.nodes[: goal.seeds])
        with campaign.shown():
            begin(campaign)
            if led_by is None:
                found = greedy(campaign, tolerance, own, journal)
            elif request.algorithm == "fca":
                found = Greedy(fca(campaign, led_by, request.shortlist, journal, own.allows_a_round), 0, None)
            else:
                found = Greedy(by_score(campaign, lambda: led_by, 1, journal, own.allows_a_round), 0, None)
        shortcut = shortcut or found.shortcut
        notes += _budget_shortcuts(found.campaign)
        if best is None or merit(found.campaign) > merit(best.campaign):
            best, limit.cut_short = found, own.cut_short
    assert best is not None
    return best._replace(shortcut=shortcut), notes


def _budget_shortcuts(campaign: Campaign) -> list[str]:
    taken = {SHORTLISTED: campaign.shortlisted, GIVEN_UP: campaign.given_up}
    return [note for note, was_taken in taken.items() if was_taken]


def _refine(
    chosen: Selection, start: Search, campaign: Campaign, to_the_end: bool, memory: int, deadline: Deadline
) -> None:
    if deadline.passed:
        return chosen.notes.append(UNREFINED)
    if (needed := bytes_to_pool(campaign.picks)) > max(2 * memory, 10**8):
        return chosen.notes.append(
            f"The list was not refined: its groups alone would take {needed / 1e9:,.1f} GB of the driver's memory. "
            "Ask for fewer seeds, or use a larger driver."
        )
    refiner = Refiner(start, campaign, chosen.allowance, chosen.bound, memory)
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
        better = refiner.campaign()
        chosen.picks = better.picks
        chosen.report_budget_shortcuts(_budget_shortcuts(better))
    return None
