"""One question to a loaded graph, from its options to its record.

It takes the k-core, states the problem, places the seeds that the user has given, runs the selection, and sums up.
"""

import math
import time
from contextlib import nullcontext
from dataclasses import replace
from fractions import Fraction
from typing import cast

import numpy as np

from ..bars import shown
from ..formats.values.amounts import MISSING
from ..graph.hyperanf import default_precision
from ..groups.costs import UNLIMITED
from ..groups.seg import Rule
from ..progress import NEVER, Deadline, Stopwatch, log
from ..records import Parameters
from ..selection.assignment import assign
from ..selection.bounds.online import online_bound
from ..selection.constraints import Constraints, Row
from ..selection.journal import limits_key
from ..selection.problem import Problem
from ..selection.quotas import Quotas
from ..selection.request import COLUMNS, Request
from ..selection.run import Selection, Services, run_with_free_choice
from ..selection.solution import GreedyOrder, Pick, Solution
from ..selection.solvers.baselines import baseline_scores
from ..selection.solvers.fca import discount
from ..storage.workdir import Rounds, digest
from .answer import Answer, core_record, empty_core, result_record, why_short
from .continuity import lost_seats_notes
from .filling import Filler, with_fillers
from .lists import UserLists
from .roster import add_labels, add_loads, add_segments_of_seeds
from .stages import Stages
from .tally import Tally
from .terms import Terms

PEOPLE_BOUND_SHARE = 1 / 20  # With values, the second bound, which counts people, gets this share of a time limit.
_SCORING_OPTIONS = (*COLUMNS, "assign", "backups", "skip_unknown")  # The record of a score has these, if used.


class Question:
    """A request on one core. Selection numbers nodes within the core, and the `Answer` within the whole graph."""

    def __init__(self, stages: Stages, request: Request, lists: UserLists, watch: Stopwatch) -> None:
        self._stages = stages
        self._lists = lists
        self._watch = watch
        self._began = time.perf_counter() - sum(watch.seconds.values())
        self._unconstrained: Problem | None = None  # An empty core has no problem to solve.
        with watch.stage("core"):
            self._core = stages.core(request.k)
            self._terms = Terms(request, lists, self._core.nodes)
            self._core_record = core_record(stages, self._core, lists, self._terms)
            with shown("Copying the core"):
                if len(self._core.nodes):
                    source = self._core.groups(Rule(request.k, request.r, request.strict))
                    self._unconstrained = Problem(source, self._terms.weights, self._terms.eligible)
        if request.algorithm == "fca" and request.precision is None:
            request = replace(request, precision=default_precision(len(self._core.nodes)))
        self._request = request
        self.scores: np.ndarray | None = None  # A later question that differs only in b may be given this ranking.

    @property
    def bound_seconds(self) -> float:
        """What tightening the bound took, without compiling."""
        return self._watch.work_seconds.get("bound", 0.0)

    def select(self, rounds: Rounds | None = None) -> Answer:
        """Choose seeds. `rounds` may hold the picks of the same question with a smaller b."""
        request = self._request
        total = int(self._terms.weights.sum())
        to_cover = math.ceil(Fraction(str(request.cover or 0)) * total)
        kept_picks, kept = self._place("keep")
        chosen = Selection()
        free = Selection()
        if kept:
            chosen, free = self._choose_after(kept, to_cover - kept.engaged if request.cover else UNLIMITED, rounds)
        blocking = self._blocking_limit(chosen)
        chosen = self._joined(kept_picks, chosen)
        free = self._joined(kept_picks, free)
        if request.fill:
            with self._watch.stage("select"):
                chosen, blocking = self._filled(chosen)
                if request.max_changes is not None:
                    free, _ = self._filled(free, free_choice=True)
        count = len(chosen.picks) - chosen.kept

        if request.cover:
            chosen.constraints = chosen.constraints.with_count(count)
            needs_explaining = chosen.engaged < to_cover or total == 0
        elif request.b:
            needs_explaining = count < request.b
        else:  # A list that simply uses up its budget needs no explanation.
            needs_explaining = count == 0 or chosen.stopped is not None or chosen.engaged == total
        if needs_explaining:
            chosen.stopped, why = why_short(request, self._core_record, self._terms, chosen, to_cover, blocking)
            chosen.notes.insert(0, why)
        if request.fill and not len(self._core.nodes):
            chosen.notes.insert(0, empty_core(request, self._core_record))
        parameters = request.parameters | {"b": count if request.cover else request.b}
        return self._answer(chosen, parameters, None if request.max_changes is None else free)

    def score(self) -> Answer:
        """Count what the user's own seeds engage, and bound what as many others could."""
        request = self._request
        picks, solution = self._place("seeds")
        constraints = Constraints.at_most(len(picks))
        bound = 0
        if solution:
            with self._watch.stage("select"):
                bound = online_bound(solution, constraints, NEVER)

        notes = []
        in_graph = [pick for pick in picks if pick.node >= 0]
        without_group = sum(pick.size == 0 for pick in in_graph)
        if without_group:
            notes.append(f"{without_group} of these seeds have no group at this k and r.")
        cost = self._terms.cost
        unpriced = sum(cost.units[pick.node] == MISSING for pick in in_graph) if cost else 0
        if unpriced:
            notes.append(f"{unpriced} of these seeds have no cost, and add nothing to the list's.")
        parameters = Parameters(k=request.k, r=request.r, b=len(picks), algorithm="given", strict=request.strict)
        asked = {key: value for key, value in request.parameters.items() if key in _SCORING_OPTIONS}
        return self._answer(
            Selection(picks, bound, constraints, notes=notes), parameters | cast(Parameters, asked), None
        )

    def _place(self, list_name: str) -> tuple[list[Pick], Solution | None]:
        """Engage the groups of one of the user's lists.

        The picks are numbered in the whole graph, and include nodes outside the core. The solution is within the core.
        """
        nodes = self._lists.nodes.get(list_name, np.empty(0, np.int64))
        with self._watch.stage("select"):
            if self._unconstrained is None:
                return [Pick(node, 0) for node in nodes.tolist()], None
            solution = Solution(self._unconstrained)
            in_core = self._core.numbers(nodes).tolist()
            solution.groups.request(number for number in in_core if number >= 0)
            picks = [
                solution.add(number)._replace(node=node) if number >= 0 else Pick(node, 0)
                for node, number in zip(nodes.tolist(), in_core, strict=True)
            ]
        return picks, solution

    def _choose_after(self, kept: Solution, target: int, rounds: Rounds | None) -> tuple[Selection, Selection]:
        """The seeds to add to the kept ones, and those that would be added without a limit on changes."""
        request = self._request
        eligible = self._terms.eligible.copy()
        eligible[kept.nodes] = False
        constraints = self._terms.constraints
        problem = Problem(kept.problem.source, kept.gains.weights, eligible, constraints, target, self._terms.spell)

        def journal(problem: Problem, order: GreedyOrder) -> Rounds:
            if problem.constraints.only_count:
                return rounds or self._stored_rounds(problem, order)
            log.info("Choosing %s", order.title)
            return self._stored_rounds(problem, order)

        return run_with_free_choice(problem, request, Services(lambda: self._scores(kept), journal, self._watch))

    def _stored_rounds(self, problem: Problem, order: GreedyOrder) -> Rounds:
        work = self._stages.work
        if work is None:
            return Rounds()
        request = self._request
        rule = (request.k, request.r, request.strict, request.algorithm, request.shortlist, request.precision)
        # FCA's sketches also count the people whom kept seeds engage, so the key has the weights before any seed.
        people = (self._terms.weights, problem.start.eligible, self._lists.nodes.get("keep"))
        limits = limits_key(order, problem.constraints)
        return work.rounds(digest(*rule, request.random_seed, self._stages.backend, *people, *limits))

    def _blocking_limit(self, chosen: Selection) -> Row | Quotas | None:
        """The constraint that keeps other eligible nodes off this list."""
        nodes = [pick.node for pick in chosen.picks]
        others = self._terms.eligible.copy()
        others[nodes] = False
        return self._terms.constraints.after(nodes).blocking_limit(others)

    def _filled(self, chosen: Selection, free_choice: bool = False) -> tuple[Selection, Row | Quotas | None]:
        """The list at its full length, and the limit that keeps it short even so. Out of time, it stays as it is."""
        if chosen.stopped == "time_limit" or len(chosen.picks) - chosen.kept == self._request.b:
            return chosen, None
        seeds = [pick.node for pick in chosen.picks]
        filler = Filler(self._terms, self._lists, self._core.nodes, seeds, free_choice)
        added = filler.fill(chosen.picks, self._unconstrained)
        return with_fillers(chosen, added, self._lists), filler.blocking_limit

    def _joined(self, kept: list[Pick], chosen: Selection) -> Selection:
        """The kept seeds and then the chosen ones, all numbered in the whole graph."""
        picks = [pick._replace(node=int(self._core.nodes[pick.node])) for pick in chosen.picks]
        bound = sum(pick.gain for pick in kept) + chosen.bound
        return replace(chosen, picks=kept + picks, kept=len(kept), bound=bound)

    def _scores(self, kept: Solution) -> np.ndarray:
        """The ranking that leads FCA or a baseline. It is computed once."""
        is_fca = self._request.algorithm == "fca"
        with self._watch.stage("anv" if is_fca else "rank"):
            if self.scores is None:
                self.scores = self._anv(kept) if is_fca else self._baseline_scores()
            return self.scores

    def _anv(self, kept: Solution) -> np.ndarray:
        request = self._request
        assert request.precision is not None
        anv = self._stages.anv(request.k, request.r, request.precision, self._terms.weights > 0)
        if kept.picks:
            anv = anv.copy()  # The core keeps the original for later questions.
        for pick in kept.picks:
            discount(anv, pick.group)
        return anv

    def _baseline_scores(self) -> np.ndarray:
        core = self._core
        return baseline_scores(
            self._request.algorithm,
            core.nearest,
            core.on_whole,
            lambda: self._stages.core_numbers[core.nodes],
            self._request.random_seed,
        )

    def _answer(self, chosen: Selection, parameters: Parameters, free: Selection | None) -> Answer:
        stages = self._stages
        core = self._core
        lists = self._lists
        terms = self._terms
        source = self._unconstrained.source if self._unconstrained else None
        tally = Tally(core, source, terms, chosen)
        limit = self._request.time_limit
        with self._watch.stage("bound") if terms.value else nullcontext():
            counted = tally.in_people(NEVER if limit is None else Deadline(limit * PEOPLE_BOUND_SHARE))

        parameters |= {"engine": stages.engine.name, "placement": core.placement, "backend": stages.backend}
        counted = replace(counted, notes=terms.notes + chosen.notes)
        record = result_record(stages, lists, self._core_record, parameters, counted)
        tally.add_figures(record)
        if lists.people and lists.people.segments:
            record.update(tally.segments(lists.people.segments, "audience" in lists.nodes))
        if "previous" in lists.nodes:
            record["changes"] = tally.changes(lists, Tally(core, source, terms, free) if free else None)
            record["notes"] += lost_seats_notes(record)
        if self._request.backups:
            with self._watch.stage("backups"):
                for seed, backup in zip(record["seeds"], tally.backups(lists), strict=True):
                    seed["backup"] = backup
        nodes = [pick.node for pick in chosen.picks]
        add_labels(record, nodes, lists)
        add_segments_of_seeds(record, nodes, lists)
        assignment = None
        if self._request.assign:
            with self._watch.stage("assign"):
                assignment = assign(chosen.picks, core.numbers(np.array(nodes, np.int64)), terms.audience)
            add_loads(record, assignment)

        seconds = {"load": 0.0, "core": 0.0, "select": 0.0, **self._watch.seconds}
        seconds["total"] = time.perf_counter() - self._began
        record["seconds"] = {stage: round(spent, 3) for stage, spent in seconds.items()}
        return Answer(record, counted.picks, core.nodes, core.graph.ids, terms, lists, assignment)
