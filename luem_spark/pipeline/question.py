"""Asking one question of a loaded graph: place the given seeds, run a selection, and hand it on to be summed up."""

import math
import time
from dataclasses import asdict, replace
from fractions import Fraction
from typing import cast

import numpy as np

from ..bars import shown
from ..engines import machine
from ..graph.hyperanf import default_precision
from ..groups.seg import Rule
from ..progress import NEVER, Stopwatch
from ..records import Parameters
from ..selection.baselines import baseline_scores
from ..selection.bound import online_bound
from ..selection.campaign import Campaign, Goal, Pick
from ..selection.era import Search
from ..selection.fca import discount
from ..selection.request import Request
from ..selection.run import Selection, run_selection
from ..storage.workdir import Rounds, digest
from .answer import Answer, core_record, result_record, why_short
from .lists import UserLists
from .stages import Stages


class Question:
    def __init__(self, stages: Stages, request: Request, lists: UserLists, watch: Stopwatch) -> None:
        self._stages, self._lists, self._watch = stages, lists, watch
        self._began = time.perf_counter() - sum(watch.seconds.values())
        with watch.stage("core"):
            self._core = core = stages.core(request.k)
            self._sizes = core_record(stages, core, lists)
            with shown("Copying the core"):
                groups = core.groups(Rule(request.k, request.r, request.strict)) if len(core.nodes) else None
        if request.algorithm == "fca" and request.precision is None:
            request = replace(request, precision=default_precision(len(core.nodes)))
        self._request = request
        eligible = lists.mask("eligible", core.nodes, True) & ~lists.mask("exclude", core.nodes, False)
        self._start = Search(groups, lists.mask("audience", core.nodes, True), eligible) if groups else None
        self.scores: np.ndarray | None = None  # a ranking, which a later question with another b may be given

    def select(self, rounds: Rounds | None = None) -> Answer:
        request, audience = self._request, self._start.total if self._start else 0
        kept, campaign = self._place("keep")
        engaged = sum(pick.gain for pick in kept)
        wanted = math.ceil(Fraction(str(request.cover or 0)) * audience)
        goal = Goal(seeds=request.b) if request.b else Goal(engaged=wanted - engaged)
        chosen = self._choose_after(campaign, goal, rounds) if campaign else Selection()
        picks = [pick._replace(node=int(self._core.nodes[pick.node])) for pick in chosen.picks]
        total = engaged + sum(pick.gain for pick in picks)
        chosen = replace(chosen, picks=kept + picks, kept=len(kept), bound=engaged + chosen.bound)
        if len(picks) < request.b if request.b else total < wanted or not audience:
            chosen.stopped, why = why_short(request, self._sizes, chosen, wanted)
            chosen.notes.insert(0, why)
        return self._answer(chosen, cast(Parameters, asdict(request)) | {"b": request.b or len(picks)})

    def score(self) -> Answer:
        picks, campaign = self._place("seeds")
        with self._watch.stage("select"):
            bound = online_bound(self._start, campaign, len(picks), 0, NEVER) if campaign and self._start else 0
        request, lonely = self._request, sum(not pick.size for pick in picks)
        notes = [f"{lonely} of these seeds have no group at this k and r."] if lonely else []
        parameters = Parameters(k=request.k, r=request.r, b=len(picks), algorithm="given", strict=request.strict)
        return self._answer(Selection(picks, bound, notes=notes), parameters)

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

    def _choose_after(self, kept: Campaign, goal: Goal, rounds: Rounds | None) -> Selection:
        eligible = kept.search.eligible.copy()
        eligible[kept.nodes] = False
        start = Search(kept.search.groups, kept.search.weights, eligible)
        rounds, memory = rounds or self._rounds(start), machine.memory_bytes() // 4
        return run_selection(start, goal, self._request, lambda: self._scores(kept), rounds, memory, self._watch)

    def _rounds(self, start: Search) -> Rounds:
        if self._stages.work is None:
            return Rounds()
        request = self._request
        rule = (request.k, request.r, request.strict, request.algorithm, request.shortlist, request.precision)
        kept = self._lists.nodes.get("keep")
        key = digest(*rule, request.random_seed, self._stages.backend, start.weights, start.eligible, kept)
        return self._stages.work.rounds(key)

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

    def _answer(self, chosen: Selection, parameters: Parameters) -> Answer:
        stages, core = self._stages, self._core
        parameters |= {"engine": stages.engine.name, "placement": core.placement, "backend": stages.backend}
        seconds = self._watch.seconds | {"total": time.perf_counter() - self._began}
        record = result_record(stages, self._lists, self._sizes, parameters, chosen, seconds)
        return Answer(record, chosen.picks, core.nodes, core.graph.ids)
