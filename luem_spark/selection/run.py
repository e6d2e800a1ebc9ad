"""One selection from start to end: run the algorithm, prove a bound, and refine both if that was asked for."""

import enum
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..bars import shown
from ..checks import BASELINES
from ..progress import Deadline, Stopwatch
from ..records import Shortcut, Stopped
from .bounds.lagrangian import brief_lagrangian_bound
from .bounds.online import online_bound
from .bounds.pool import bytes_to_pool
from .constraints import CHANGES, Constraints
from .filling import meet_minimums
from .journal import Journal
from .problem import Problem
from .progress import showing_picks
from .request import Request
from .solution import GreedyOrder, Pick, Solution
from .solvers.ba import store_all
from .solvers.fca import fca
from .solvers.greedy import Outcome, greedy
from .solvers.local_search import Refiner
from .solvers.orders import add_former_seeds, behind, merit, orders_for
from .solvers.shortlist import by_score
from .time_limit import TimeLimit

TIGHT_ENOUGH = 0.97  # If a list reaches less than this share of its online bound, a Lagrangian bound follows.
REFINE_SECONDS = 600.0  # Refinement ends after this long if no time limit is given.
ALWAYS_REFINED_BYTES = 10**8  # A list whose groups take less is refined however small the memory budget is.
FREE_SHARE = 1 / 3  # Under a limit on changes, the list that is chosen without it gets this share of a time limit.
UNREFINED = "Time ran out while refining; more time may give better seeds or a tighter bound."


class BudgetShortcut(enum.Enum):
    """The two rules that save time under a budget on a large core. Each value says what was done."""

    SHORTLISTED = "the last twentieth of the budget was spent on a shortlist of the most promising seeds"
    GIVEN_UP = "choosing by gain was given up once choosing by gain for the price was ahead"


@dataclass
class Selection:
    """A finished list. No list within `constraints` engages more than `bound`."""

    picks: list[Pick] = field(default_factory=list)
    bound: int = 0
    constraints: Constraints = field(default_factory=Constraints.at_most)
    shortcut: Shortcut | None = None
    budget_shortcuts: list[BudgetShortcut] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    kept: int = 0  # So many of the first picks were given by the user, and not chosen.
    filled: int = 0  # So many of the last picks only bring the list to its length.
    stopped: Stopped | None = None

    @property
    def engaged(self) -> int:
        return sum(pick.gain for pick in self.picks)

    def note_shortcuts(self, shortcuts: list[BudgetShortcut]) -> None:
        """Record that these shortcuts were taken, with one note for each."""
        for taken in shortcuts:
            if taken not in self.budget_shortcuts:
                self.budget_shortcuts.append(taken)
                self.notes.append(
                    f"To save time on this large core, {taken.value}. Counts are exact, and the bound holds."
                )
                self.shortcut = self.shortcut or "budget"


class Services(NamedTuple):
    """What a selection needs from the pipeline."""

    scores: Callable[[], np.ndarray]  # This gives FCA's table of ANVs, or a baseline's scores.
    journal: Callable[[Problem, GreedyOrder], Journal]
    watch: Stopwatch
    needs_bound: bool = True  # If not, no work goes into the bound, which is then true but loose.


def run_with_free_choice(problem: Problem, request: Request, services: Services) -> tuple[Selection, Selection]:
    """The selection, and the one that would be made without a limit on changes. With no such limit they are one."""
    if problem.constraints.row(CHANGES) is None:
        chosen = run_selection(problem, request, services)
        return chosen, chosen

    if request.algorithm in ("fca", *BASELINES):
        services.scores()  # A ranking is not part of the time limit.
    seconds = request.time_limit
    began = time.perf_counter()
    free_request = replace(request, time_limit=None if seconds is None else seconds * FREE_SHARE)
    free = run_selection(replace(problem, constraints=problem.constraints.without(CHANGES)), free_request, services)
    seconds_left = None if seconds is None else max(0.0, seconds - (time.perf_counter() - began))
    return run_selection(problem, replace(request, time_limit=seconds_left), services, looser=free), free


def run_selection(problem: Problem, request: Request, services: Services, looser: Selection | None = None) -> Selection:
    """Answer the problem. A selection under `looser` constraints lends its bound, and its list if that is allowed."""
    if problem.start.total == 0 or not problem.start.eligible.any():
        pointless = Solution(problem)
        meet_minimums(pointless)
        return Selection(pointless.picks, constraints=problem.constraints)
    scores = services.scores() if request.algorithm in ("fca", *BASELINES) else None
    limit = TimeLimit(request.time_limit)
    with services.watch.stage("select"):
        outcome, budget_shortcuts = _best_of_all_orders(problem, request, scores, services, limit)
        if looser and problem.constraints.admits([pick.node for pick in looser.picks]):
            outcome = outcome._replace(solution=max(outcome.solution, Solution(problem).adopt(looser.picks), key=merit))
    solution = outcome.solution

    # The bound for a cover is over lists of the same length, for which a looser selection's bound need not hold.
    constraints = problem.constraints.with_count(len(solution.picks)) if request.cover else problem.constraints
    known_bound = looser.bound if looser and not request.cover else problem.start.total
    refines = request.refine or request.algorithm == "optimal"
    may_tighten = request.algorithm not in BASELINES and not refines
    # A list that took a shortcut was wanted quickly, so its bound uses only what is known already.
    deadline = Deadline(0) if outcome.shortcut or not services.needs_bound else limit.deadline
    bound = _prove_bound(outcome, constraints, known_bound, may_tighten, deadline, services.watch)

    selection = Selection(solution.picks, bound, constraints, outcome.shortcut)
    selection.stopped = "time_limit" if limit.cut_short else None
    selection.notes += _shortcut_notes(outcome, request, constraints)
    selection.note_shortcuts(budget_shortcuts + (looser.budget_shortcuts if looser else []))
    if refines and solution.picks and solution.engaged < bound:
        with services.watch.stage("refine"):
            # A better list will need its groups computed too, so that time is set aside.
            seconds = REFINE_SECONDS if request.time_limit is None else limit.deadline.left - solution.groups.seconds
            _refine(selection, solution, request.algorithm == "optimal", Deadline(seconds))
    return selection


def _best_of_all_orders(
    problem: Problem, request: Request, scores: np.ndarray | None, services: Services, limit: TimeLimit
) -> tuple[Outcome, list[BudgetShortcut]]:
    """The best list, and the shortcuts that any order took: without its shortcut, that order might have won."""
    orders = orders_for(problem.constraints)
    source = problem.source
    if request.algorithm == "ba":
        source = store_all(source, np.flatnonzero(problem.start.eligible), limit.half)
    if len(orders) > 1:
        problem.start.prepare()  # Every order starts from a copy, so this work is done once.
    best: Outcome | None = None
    shortcut = None
    budget_shortcuts = []
    for done, order in enumerate(orders):
        order_limit = limit if len(orders) == 1 else TimeLimit(limit.deadline.left / (len(orders) - done))
        solution = Solution(problem, order)
        solution.gains.source = source
        solution.is_behind = behind(best.solution if best else None)
        outcome = _solve(solution, request, scores, services.journal(problem, order), order_limit)
        meet_minimums(outcome.solution, in_haste=order_limit.deadline.passed)
        shortcut = shortcut or outcome.shortcut
        budget_shortcuts += _budget_shortcuts(outcome.solution)
        if best is None or merit(outcome.solution) > merit(best.solution):
            best = outcome
            limit.cut_short = order_limit.cut_short
    assert best is not None
    return best._replace(shortcut=shortcut), budget_shortcuts


def _solve(
    solution: Solution, request: Request, scores: np.ndarray | None, journal: Journal, limit: TimeLimit
) -> Outcome:
    """Fill an empty solution by the requested algorithm."""
    constraints = solution.problem.constraints
    journal.forget_unless_allowed(solution.problem)
    solution.groups.request(journal.nodes[: constraints.count])
    with showing_picks(solution):
        add_former_seeds(solution)
        if scores is None:
            # The proof of a tolerance holds only where nothing but the number of seeds is limited.
            return greedy(solution, request.tolerance if constraints.only_count else 0.0, limit, journal)
        if request.algorithm == "fca":
            return Outcome(fca(solution, scores, request.shortlist, journal, limit.allows_a_round))
        return Outcome(by_score(solution, lambda: scores, 1, journal, limit.allows_a_round))


def _prove_bound(
    outcome: Outcome,
    constraints: Constraints,
    known_bound: int,
    may_tighten: bool,
    deadline: Deadline,
    watch: Stopwatch,
) -> int:
    """The least of a proven `known_bound`, the online bound and, if those are loose, a brief Lagrangian bound."""
    solution = outcome.solution
    loose_from = math.ceil(solution.engaged / TIGHT_ENOUGH)

    def online(useful_below: int) -> int:
        return online_bound(
            solution, constraints, deadline, exact_rounds=outcome.exact_rounds, useful_below=useful_below
        )

    with watch.stage("select"), shown("Finishing", 2, "steps") as bar:
        solution.groups.compute_pending()
        bar.done = 1
        may_tighten = may_tighten and bool(solution.picks) and not deadline.passed
        # A loose online bound will probably be beaten, so at first the search for it stops once it is seen to be loose.
        bound = min(known_bound, online(loose_from if may_tighten else known_bound))
    if may_tighten and bound >= loose_from and known_bound > loose_from:
        with watch.stage("bound"), shown("Tightening the bound", 2, "steps") as bar:
            bound = min(bound, brief_lagrangian_bound(solution, constraints, deadline, sum(watch.seconds.values())))
            bar.done = 1
            bound = min(bound, online(bound))
    return bound


def _refine(selection: Selection, solution: Solution, to_the_optimum: bool, deadline: Deadline) -> None:
    """Improve the selection's list and bound in place. A note says if time, memory or the solver gave out."""
    if deadline.passed:
        selection.notes.append(UNREFINED)
        return
    needed_bytes = bytes_to_pool(solution.picks)
    if needed_bytes > max(2 * solution.problem.source.memory.total, ALWAYS_REFINED_BYTES):
        selection.notes.append(
            f"The list was not refined: its groups alone would take {needed_bytes / 1e9:,.1f} GB of the driver's "
            "memory. Ask for fewer seeds, or use a larger driver."
        )
        return
    refiner = Refiner(solution, selection.constraints, selection.bound)
    if to_the_optimum:
        from .solvers.exact import solve  # SciPy is slow to import, so only this algorithm waits for it.

        refiner.tune(Deadline(deadline.left / 2))
        why_a_gap = solve(refiner, deadline)
    else:
        refiner.tune(deadline)
        refiner.branch(deadline)
        why_a_gap = UNREFINED if deadline.passed and not refiner.optimal else None
    if why_a_gap:
        selection.notes.append(why_a_gap)
    selection.bound = refiner.bound
    if refiner.engaged > solution.engaged:
        better = refiner.solution()
        selection.picks = better.picks
        selection.note_shortcuts(_budget_shortcuts(better))


def _budget_shortcuts(solution: Solution) -> list[BudgetShortcut]:
    taken = {BudgetShortcut.SHORTLISTED: solution.used_shortlist, BudgetShortcut.GIVEN_UP: solution.given_up}
    return [shortcut for shortcut, was_taken in taken.items() if was_taken]


def _shortcut_notes(outcome: Outcome, request: Request, constraints: Constraints) -> list[str]:
    if outcome.shortcut == "time_limit":
        when = f" after {outcome.exact_rounds:,} exact rounds" if constraints.only_count else ""
        return [f"Time ran out{when}; each later seed is the best found in its share of time."]
    if outcome.shortcut == "tolerance":
        return [f"Tolerance used: this list engages at least {100 - 100 * request.tolerance:g}% of exact greedy's."]
    return []
