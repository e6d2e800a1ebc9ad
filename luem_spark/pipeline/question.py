"""Asking one question of a loaded graph: place the given seeds, run a selection, and hand it on to be summed up."""

import math
import time
from contextlib import nullcontext
from dataclasses import replace
from fractions import Fraction
from typing import cast

import numpy as np

from ..bars import shown
from ..checks import BASELINES
from ..engines import machine
from ..formats.amounts import NONE
from ..graph.hyperanf import default_precision
from ..groups.seg import Rule
from ..progress import NEVER, Deadline, Stopwatch, log
from ..records import Parameters, Stopped
from ..selection.allowance import Allowance
from ..selection.baselines import baseline_scores
from ..selection.bound import online_bound
from ..selection.campaign import Campaign, Course, Goal, Pick
from ..selection.era import UNLIMITED, Search
from ..selection.fca import discount
from ..selection.request import COLUMNS, Request
from ..selection.run import Means, Selection, run_selection
from ..storage.workdir import Rounds, digest
from .answer import Answer, core_record, result_record, why_short
from .continuity import lost_seats_notes
from .lists import UserLists
from .stages import Stages
from .tally import Tally
from .terms import Terms

FREE_SHARE = 1 / 3  # of a time limit, for the list that a steady one is measured against


class Question:
    def __init__(self, stages: Stages, request: Request, lists: UserLists, watch: Stopwatch) -> None:
        self._stages, self._lists, self._watch = stages, lists, watch
        self._began = time.perf_counter() - sum(watch.seconds.values())
        with watch.stage("core"):
            self._core = core = stages.core(request.k)
            self._terms = terms = Terms(request, lists, core.nodes)
            self._sizes = core_record(stages, core, lists, terms)
            with shown("Copying the core"):
                self._groups = core.groups(Rule(request.k, request.r, request.strict)) if len(core.nodes) else None
        if request.algorithm == "fca" and request.precision is None:
            request = replace(request, precision=default_precision(len(core.nodes)))
        self._request = request
        self._start = Search(self._groups, terms.weights, terms.eligible) if self._groups else None
        self.scores: np.ndarray | None = None  # a ranking, which a later question with another b may be given

    @property
    def bound_seconds(self) -> float:
        """What tightening the bound took, without compiling."""
        return self._watch.work_seconds.get("bound", 0.0)

    def select(self, rounds: Rounds | None = None) -> Answer:
        """`rounds` may hold the picks of the same question with a smaller b."""
        request, terms, total = self._request, self._terms, self._start.total if self._start else 0
        kept, campaign = self._place("keep")
        wanted = math.ceil(Fraction(str(request.cover or 0)) * total)
        missing = wanted - sum(pick.gain for pick in kept) if request.cover else UNLIMITED
        chosen = free = Selection()
        if campaign:
            chosen, free = self._choose_after(campaign, Goal(terms.allowance, missing, terms.spell), rounds)
        count, barred = len(chosen.picks), self._barred(chosen)
        chosen, free = self._after(kept, chosen), self._after(kept, free)
        if request.cover:
            chosen.allowance, short = replace(chosen.allowance, seats=count), chosen.engaged < wanted or not total
        else:
            short = count < request.b if request.b else bool(not count or chosen.stopped or chosen.engaged == total)
        if short:
            chosen.stopped, why = why_short(request, self._sizes, terms, chosen, wanted, barred)
            chosen.notes.insert(0, why)
        parameters = request.parameters | {"b": count if request.cover else request.b}
        return self._answer(chosen, parameters, None if request.max_changes is None else free)

    def score(self) -> Answer:
        picks, campaign = self._place("seeds")
        allowance, cost, bound = Allowance(len(picks)), self._terms.cost, 0
        if campaign and self._start:
            with self._watch.stage("select"):
                bound = online_bound(self._start, campaign, allowance, 0, NEVER)
        request, lonely = self._request, sum(not pick.size for pick in picks)
        notes = [f"{lonely} of these seeds have no group at this k and r."] if lonely else []
        if cost and (unpriced := sum(cost.units[pick.node] == NONE for pick in picks)):
            notes.append(f"{unpriced} of these seeds have no cost, and add nothing to the list's.")
        asked = {key: value for key, value in request.parameters.items() if key in (*COLUMNS, "backups")}
        parameters = Parameters(k=request.k, r=request.r, b=len(picks), algorithm="given", strict=request.strict)
        return self._answer(Selection(picks, bound, allowance, notes=notes), parameters | cast(Parameters, asked), None)

    def _place(self, name: str) -> tuple[list[Pick], Campaign | None]:
        """Engage the groups of a list's nodes. The picks are in the whole graph's numbering."""
        campaign = Campaign(self._start.fork(), Goal()) if self._start else None
        given = self._lists.nodes.get(name, np.empty(0, np.int64))
        picks = []
        with self._watch.stage("select"):
            numbers = self._core.numbers(given).tolist()
            if campaign:
                campaign.shelf.order(at for at in numbers if at >= 0)
            for node, at in zip(given.tolist(), numbers, strict=True):
                picks.append(campaign.add(at)._replace(node=node) if campaign and at >= 0 else Pick(node, 0))
        return picks, campaign

    def _choose_after(self, kept: Campaign, goal: Goal, rounds: Rounds | None) -> tuple[Selection, Selection]:
        """The list, and the one that would be chosen without a limit on changes."""
        eligible, request = kept.search.eligible.copy(), self._request
        eligible[kept.nodes] = False
        start = Search(kept.search.groups, kept.search.weights, eligible)

        def journal(start: Search, goal: Goal, course: Course) -> Rounds:
            if goal.allowance.plain:
                return rounds or self._rounds(start)
            log.info("Choosing %s", course.title)
            limits = goal.allowance
            return self._rounds(start, *course, limits.seats, limits.budget, limits.costs, limits.changes, limits.new)

        means = Means(lambda: self._scores(kept), journal, machine.memory_bytes() // 4, self._watch)
        if goal.allowance.new is None:
            return (chosen := run_selection(start, goal, request, means)), chosen
        if request.algorithm in ("fca", *BASELINES):
            self._scores(kept)  # a ranking is not part of the time limit
        seconds, began = request.time_limit, time.perf_counter()
        unlimited = replace(goal, allowance=goal.allowance.without_changes())
        free = run_selection(start, unlimited, replace(request, time_limit=seconds and seconds * FREE_SHARE), means)
        seconds = seconds and max(0.0, seconds - (time.perf_counter() - began))
        return run_selection(start, goal, replace(request, time_limit=seconds), means, free), free

    def _rounds(self, start: Search, *limits: object) -> Rounds:
        if self._stages.work is None:
            return Rounds()
        request = self._request
        rule = (request.k, request.r, request.strict, request.algorithm, request.shortlist, request.precision)
        # FCA's sketches also count the people whom kept seeds engage, so these are the weights before any seed.
        people = (self._terms.weights, start.eligible, self._lists.nodes.get("keep"))
        key = digest(*rule, request.random_seed, self._stages.backend, *people, *limits)
        return self._stages.work.rounds(key)

    def _barred(self, chosen: Selection) -> Stopped | None:
        """The limit that keeps other eligible nodes off this list."""
        nodes, others = [pick.node for pick in chosen.picks], self._terms.eligible.copy()
        left, others[nodes] = self._terms.allowance.after(nodes), False
        if left.new is not None and not left.changes and (others & left.new & left.without_changes().fitting).any():
            return "max_changes"
        return "budget" if left.costs is not None and (others & (left.costs > left.budget)).any() else None

    def _after(self, kept: list[Pick], chosen: Selection) -> Selection:
        picks = [pick._replace(node=int(self._core.nodes[pick.node])) for pick in chosen.picks]
        return replace(chosen, picks=kept + picks, kept=len(kept), bound=sum(pick.gain for pick in kept) + chosen.bound)

    def _scores(self, kept: Campaign) -> np.ndarray:
        request, stages, core = self._request, self._stages, self._core
        with self._watch.stage("anv" if request.algorithm == "fca" else "rank"):
            if self.scores is not None:
                return self.scores
            if request.algorithm != "fca":
                self.scores = baseline_scores(
                    request.algorithm,
                    core.nearest,
                    core.on_whole,
                    lambda: stages.core_numbers[core.nodes],
                    request.random_seed,
                )
                return self.scores
            assert request.precision is not None and self._start is not None
            self.scores = stages.anv(request.k, request.r, request.precision, self._start.weights > 0)
            self.scores = self.scores.copy() if kept.picks else self.scores  # the core keeps the original
            for pick in kept.picks:
                discount(self.scores, pick.group)
            return self.scores

    def _answer(self, chosen: Selection, parameters: Parameters, free: Selection | None) -> Answer:
        stages, core, lists, terms, watch = self._stages, self._core, self._lists, self._terms, self._watch
        parameters |= {"engine": stages.engine.name, "placement": core.placement, "backend": stages.backend}
        tally, limit = Tally(core, self._groups, terms, chosen), self._request.time_limit
        with watch.stage("bound") if terms.value else nullcontext():
            counted = tally.in_people(NEVER if limit is None else Deadline(limit / 20))
        record = result_record(
            stages, lists, self._sizes, parameters, replace(counted, notes=terms.notes + chosen.notes)
        )
        tally.add_figures(record)
        if lists.people and lists.people.segments:
            record["segments"] = tally.segments(lists.people.segments, "audience" in lists.nodes)
        if "previous" in lists.nodes:
            record["changes"] = tally.changes(lists, Tally(core, self._groups, terms, free) if free else None)
            record["notes"] += lost_seats_notes(record)
        if self._request.backups:
            with watch.stage("backups"):
                for seed, backup in zip(record["seeds"], tally.backups(), strict=True):
                    seed["backup"] = backup
        seconds = {"load": 0.0, "core": 0.0, "select": 0.0, **watch.seconds, "total": time.perf_counter() - self._began}
        record["seconds"] = {stage: round(spent, 3) for stage, spent in seconds.items()}
        audience = terms.audience if "audience" in lists.nodes else None
        return Answer(record, counted.picks, core.nodes, core.graph.ids, audience)
