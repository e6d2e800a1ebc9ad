"""Answering one question about a loaded graph: users' lists become masks, and picks become a result."""

import math
import platform
import time
from dataclasses import asdict, replace
from fractions import Fraction
from typing import Any

import numba
import numpy as np

from ..api.result import Result
from ..engines import machine
from ..errors import InputError, excerpt
from ..formats.parse.lists import read_list
from ..graph.hyperanf import default_precision
from ..groups.seg import Group, Rule
from ..progress import NEVER, Stopwatch
from ..selection.baselines import baseline_scores
from ..selection.bound import online_bound
from ..selection.campaign import Campaign, Goal, Pick
from ..selection.era import Search
from ..selection.request import Request
from ..selection.run import Selection, run_selection
from ..selection.shortlist import discount
from ..storage.folders import FORMAT
from ..storage.workdir import Rounds, digest
from ..version import VERSION
from .ingest import Loaded
from .stages import Stages

NOBODY = Group(np.empty(0, np.uint32), np.empty(0, np.int32))


def versions(stages: Stages) -> dict[str, str]:
    libraries = {"numpy": np.__version__, "numba": numba.__version__}
    return {"luem_spark": VERSION, "python": platform.python_version(), **libraries, **stages.engine.versions}


class UserLists:
    """The lists that constrain a selection, as nodes of the whole graph."""

    def __init__(self, stages: Stages, **lists: Any) -> None:
        self.nodes: dict[str, np.ndarray] = {}
        self.counts: dict[str, dict[str, int]] = {}
        self.notes: list[str] = []
        ids = stages.graph.ids
        for name, given in lists.items():
            if given is None:
                continue
            values = read_list(stages.engine.files, given, ids)
            found = ids.find(values)
            unknown = [value for value, node in zip(values, found, strict=True) if node < 0]
            if name == "seeds" and unknown:
                raise unknown_node(unknown[0], stages)
            if len(unknown) == len(values) and (values or name not in ("exclude", "keep")):
                cause = (
                    f"None of its {len(values):,} ids, such as {excerpt(values[0])}, is in the graph" if values else ""
                )
                raise InputError(
                    f"The {name} list matches nobody. {cause or 'It is empty'}; "
                    f"the graph's ids look like {excerpt(ids.name(0))}."
                )
            known = found[found >= 0]
            self.nodes[name] = known[np.sort(np.unique(known, return_index=True)[1])]
            self.counts[name] = {"in_graph": len(self.nodes[name]), "not_in_graph": len(unknown)}
            if unknown:
                self.notes.append(
                    f"Not in the graph: {len(unknown):,} of the {name} list, such as {excerpt(unknown[0])}."
                )

    def mask(self, name: str, core_nodes: np.ndarray, default: bool) -> np.ndarray:
        return np.isin(core_nodes, self.nodes[name]) if name in self.nodes else np.full(len(core_nodes), default)


def unknown_node(value: Any, stages: Stages) -> InputError:
    return InputError(f"{excerpt(value)} is not in the graph, whose ids look like {excerpt(stages.graph.ids.name(0))}.")


class Question:
    def __init__(
        self, owner: Any, loaded: Loaded, stages: Stages, request: Request, lists: UserLists, watch: Stopwatch
    ):
        self._owner, self._loaded, self._stages, self._lists, self._watch = owner, loaded, stages, lists, watch
        self._began = time.perf_counter() - sum(watch.seconds.values())
        with watch.stage("core"):
            self._core = core = stages.core(request.k)
            self._largest_k = None if len(core.nodes) else int(stages.core_numbers.max())
            groups = core.groups(Rule(request.k, request.r, request.strict)) if len(core.nodes) else None
        if request.algorithm == "fca" and request.precision is None:
            request = replace(request, precision=default_precision(len(core.nodes)))
        self._request = request
        audience = lists.mask("audience", core.nodes, True)
        eligible = lists.mask("eligible", core.nodes, True) & ~lists.mask("exclude", core.nodes, False)
        self._audience = int(audience.sum())
        self._start = Search(groups, audience, eligible) if groups else None
        self.scores: np.ndarray | None = None

    def select(self, rounds: Rounds | None = None) -> Result:
        request = self._request
        kept, campaign = self._place("keep")
        engaged = sum(pick.gain for pick in kept)
        wanted = math.ceil(Fraction(str(request.cover or 0)) * self._audience)
        goal = Goal(seeds=request.b) if request.b else Goal(engaged=wanted - engaged)
        chosen = Selection()
        if campaign:
            eligible = campaign.search.eligible.copy()
            eligible[campaign.nodes] = False
            start = Search(campaign.search.groups, campaign.search.weights, eligible)
            rounds = rounds or self._rounds(start)
            memory = machine.memory_bytes() // 4
            chosen = run_selection(start, goal, request, lambda: self._scores(campaign), rounds, memory, self._watch)
        picks = [pick._replace(node=int(self._core.nodes[pick.node])) for pick in chosen.picks]
        total = engaged + sum(pick.gain for pick in picks)
        short = len(picks) < request.b if request.b else total < wanted or not self._audience
        stopped, why = self._why_short(total, wanted) if short else (None, None)
        parameters = asdict(request) | {"b": request.b or len(picks)}
        outcome = {"stopped": stopped, "shortcut": chosen.shortcut}
        notes = [*filter(None, [why]), *chosen.notes]
        return self._result(kept + picks, len(kept), engaged + chosen.bound, parameters, outcome, notes)

    def score(self) -> Result:
        picks, campaign = self._place("seeds")
        with self._watch.stage("select"):
            bound = online_bound(self._start, campaign, len(picks), 0, NEVER) if campaign and self._start else 0
        request = self._request
        parameters = {"k": request.k, "r": request.r, "b": len(picks), "algorithm": "given", "strict": request.strict}
        lonely = sum(not pick.size for pick in picks)
        notes = [f"{lonely} of these seeds have no group at this k and r."] if lonely else []
        return self._result(picks, 0, bound, parameters, {"stopped": None, "shortcut": None}, notes)

    def _place(self, name: str) -> tuple[list[Pick], Campaign | None]:
        """Engage the groups of a list's nodes. The picks are in the whole graph's numbering."""
        campaign = Campaign(self._start.fork(), Goal()) if self._start else None
        given = self._lists.nodes.get(name, np.empty(0, np.int64))
        picks = []
        with self._watch.stage("select"):
            for node, at in zip(given.tolist(), self._core.numbers(given).tolist(), strict=True):
                picks.append(
                    campaign.add(at)._replace(node=node) if campaign and at >= 0 else Pick(node, 0, 0, lambda: NOBODY)
                )
        return picks, campaign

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
                    core.whole,
                    lambda: stages.core_numbers[core.nodes],
                    request.random_seed,
                )
                return self.scores
            assert request.precision is not None and self._start is not None
            self.scores = stages.anv(request.k, request.r, request.precision, self._start.weights > 0).copy()
            for pick in kept.picks:
                discount(self.scores, pick.group)
            return self.scores

    def _why_short(self, engaged: int, wanted: int) -> tuple[str, str]:
        request, whom = self._request, "audience in the" if "audience" in self._lists.nodes else "whole"
        if self._largest_k is not None:
            hint = (
                f"The largest k that has a core is {self._largest_k}."
                if self._largest_k
                else "No edge joins two nodes."
            )
            return "empty_core", f"The {request.k}-core is empty, so nobody can be engaged. {hint}"
        if not self._audience:
            return "no_gain", f"Nobody of the audience is in the {request.k}-core. Lower k."
        if engaged == self._audience:
            return "all_engaged", f"Fewer than {request.b} seeds were needed to engage the {whom} core."
        if request.cover:
            return "no_gain", (
                f"A cover of {request.cover:g} ({wanted:,} users) cannot be reached: "
                f"all eligible seeds together engage {engaged:,} ({engaged / self._audience:.1%})."
            )
        return "no_gain", f"Fewer than {request.b} seeds were picked, because no other eligible node adds anybody."

    def _result(
        self,
        picks: list[Pick],
        kept: int,
        bound: int,
        parameters: dict[str, Any],
        outcome: dict[str, Any],
        notes: list[str],
    ) -> Result:
        loaded, stages, core = self._loaded, self._stages, self._core
        seeds = [
            {"node": loaded.graph.ids.name(pick.node), "gain": pick.gain, "group_size": pick.size}
            | ({"kept": True} if place < kept else {})
            for place, pick in enumerate(picks)
        ]
        sizes = {"nodes": core.graph.nodes, "edges": core.graph.arcs // 2}
        sizes |= {} if self._largest_k is None else {"largest_k": self._largest_k}
        sizes |= {"audience": self._audience} if "audience" in self._lists.nodes else {}
        seconds = {
            "load": 0.0,
            "core": 0.0,
            "select": 0.0,
            **self._watch.seconds,
            "total": time.perf_counter() - self._began,
        }
        summary = {
            "format": FORMAT,
            "seeds": seeds,
            "engaged": sum(pick.gain for pick in picks),
            "upper_bound": bound,
            **outcome,
            "notes": [*loaded.notes, *self._lists.notes, *notes],
            "graph": loaded.counts,
            "core": sizes,
            "parameters": parameters
            | {"engine": stages.engine.name, "placement": core.placement, "backend": stages.backend},
            "lists": self._lists.counts,
            "input": loaded.input,
            "versions": versions(stages),
            "seconds": {stage: round(spent, 3) for stage, spent in seconds.items()},
        }
        return Result(summary, picks, core.nodes, stages, self._owner)
