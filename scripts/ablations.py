#!/usr/bin/env python3
"""Switch off each heuristic of the search in turn, and print how much slower selection becomes.

    scripts/ablations.py 'GRAPH k=3 r=2 b=1000' 'GRAPH k=3 r=2 people=people.csv cost=base budget=3000'
    scripts/ablations.py 'GRAPH k=3 r=2 b=100' --executors --only look-ahead

A heuristic earns its place if some question is slower without it. Each is tried on the questions in their order, until
one is a quarter slower. A time is the least of three runs in one warm process, with and without the heuristic in turn,
and covers selection and the bound. The seeds must stay the same.

A run is given up at four times the usual time. Its threads may go on for a while and slow the next runs, so measure the
heuristics after it again, in a new process.
"""

import argparse
import math
import signal
import time
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any
from unittest.mock import patch

import numpy as np

import luem_spark as luem
from luem_spark.groups import cache, evaluation, picked, replicas, replicated, screening, whole
from luem_spark.groups import costs as cost_model
from luem_spark.groups import reverse as reverse_task
from luem_spark.selection import lazy, thresholds
from luem_spark.selection.gains import bounds, ceilings, evaluate, front, method, residual, reverse, walks

RUNS = 3
CLEARLY_SLOWER = 1.25
GIVE_UP = 4  # A run is stopped at so many times the usual time.


def decline(*_: object, **__: object) -> None:
    return None


def given_order(_: object, nodes: np.ndarray) -> np.ndarray:
    return np.arange(len(nodes))


def nobody(people: np.ndarray, *_: object, **__: object) -> np.ndarray:
    return people[:0]


def evaluate_only_the_rivals(gains: bounds.GainBounds, rivals: method.Rivals) -> None:
    gains.evaluate(rivals.nodes, rivals.query)


def without_inheritance(gains: bounds.GainBounds, weights: np.ndarray, scale: int = 1) -> bounds.GainBounds:
    return bounds.GainBounds(gains.source, weights, gains.eligible)


def never_with_friends(estimate: Callable[..., float]) -> Callable[..., float]:
    return lambda model, people, with_friends: math.inf if with_friends else estimate(model, people, with_friends)


ReplicatedCosts = cost_model.ReplicatedCosts

# For each heuristic, these are the attributes that switch it off.
HEURISTICS: dict[str, list[tuple[object, str, object]]] = {
    "residual sets": [(cache, "MOST_RESIDUAL_MEMBERS", 0)],
    "sets for returning nodes": [(residual, "RETURNS", 0)],
    "stored rivals first": [(evaluate.EvaluateStored, "tighten", decline)],
    "components": [(ceilings.ComponentWeights, "tighten", decline)],
    "saturated walks": [(ceilings.SaturatedWalks, "tighten", decline)],
    "renewing walks": [(walks.Walks, "tighten", decline)],
    "walks for the rivals alone": [(replicated.ReplicatedGroups, "walk_bounds_of", decline)],
    "pushed walks": [(replicas._CopiedGraph, "_worth_pushing", decline)],
    "reverse search": [(reverse.ReverseSearch, "tighten", decline)],
    "reverse search with friends": [
        (ReplicatedCosts, "reverse_search", never_with_friends(ReplicatedCosts.reverse_search))
    ],
    "wide circles": [(reverse_task, "_the_stubborn", nobody)],
    "reverse search for likely nodes": [(reverse, "ASKED_PARTS", cost_model.UNLIMITED)],
    "fewer waves for small gains": [(reverse, "SMALL_GAIN_PARTS", cost_model.UNLIMITED)],
    "reverse search's backoff": [(reverse, "BACKOFF", 1)],
    "front": [(front, "NEAR", 0)],
    "likely nodes first": [(lazy, "LIKELY_NODES", cost_model.UNLIMITED)],
    "recounting a few first": [(lazy, "FIRST_RECOUNTED", cost_model.UNLIMITED)],
    "evaluating a few first": [(bounds.GainBounds, "evaluate_first", decline)],
    "slow growth while improving": [(method, "GROWTH_WHILE_IMPROVING", method.GROWTH)],
    "look-ahead": [(evaluate, "_look_ahead", evaluate_only_the_rivals)],
    "far look-ahead": [(evaluate, "_bounds_will_last", decline)],
    "ids decide at the end": [(thresholds.TopGains, "promise", thresholds.Thresholds.promise)],
    "inherited bounds": [(bounds.GainBounds, "reweighted", without_inheritance)],
    "screening": [(evaluation._Cascade, "screen", decline)],
    "weighing balls first": [(evaluation._Cascade, "weigh_balls", decline)],
    "layers of peeling": [(screening, "MOST_LAYERS", 1)],
    "locality order": [(evaluation, "locality_order", given_order), (reverse_task, "locality_order", given_order)],
    "last hop for few people": [(screening, "FEW_PEOPLE", cost_model.UNLIMITED)],
    "picked groups by MS-BFS": [(whole, "SLOW_GROUPS_IN_A_ROW", -1)],
    "prefetching groups": [(picked.PickedGroups, "prefetch", decline)],
}


class TookTooLong(BaseException):
    """The alarm raises this in a run that is far slower than usual."""


def stop(*_: object) -> None:
    raise TookTooLong


class Question:
    """A loaded graph, the options of `select`, and what they give with every heuristic on."""

    def __init__(self, text: str, networks: dict[str, luem.Network], **loading: Any) -> None:
        path, *pairs = text.split()
        self.title = " ".join([path.rpartition("/")[2], *(pair for pair in pairs if "/" not in pair)])
        if path not in networks:
            networks[path] = luem.load(path, quiet=True, **loading)
        self._network = networks[path]
        options = (pair.split("=") for pair in pairs)
        self._options = {name: int(value) if value.isdecimal() else value for name, value in options}
        self._seeds = self._network.select(**self._options).seeds  # This also compiles the kernels.

    def seconds(self, switches: list[tuple[object, str, object]], most: float = 0) -> float:
        # A network keeps its latest groups, which would spare this run the jobs that computed them.
        self._network._stages.core(self._options["k"])._groups = None
        with ExitStack() as stack:
            for switch in switches:
                stack.enter_context(patch.object(*switch))
            signal.setitimer(signal.ITIMER_REAL, most)
            stack.callback(signal.setitimer, signal.ITIMER_REAL, 0)
            result = self._network.select(**self._options)
        assert result.seeds == self._seeds
        seconds = result.to_dict()["seconds"]
        return float(sum(seconds.get(stage, 0) for stage in ("select", "bound", "backups")))

    def slowdown(self, switches: list[tuple[object, str, object]]) -> float:
        usual, without = [], []
        for _ in range(RUNS):
            began = time.perf_counter()
            usual.append(self.seconds([]))
            most = GIVE_UP * (time.perf_counter() - began)
            deadline = time.perf_counter() + most
            try:
                without.append(self.seconds(switches, most))
            except (TookTooLong, SystemError):
                # Numba turns the alarm into a SystemError if it rings while a kernel hands back its result.
                if time.perf_counter() < deadline:
                    raise
                return math.inf
        return min(without) / min(usual)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("questions", nargs="+")
    parser.add_argument("--only", nargs="+", choices=HEURISTICS, default=list(HEURISTICS), metavar="HEURISTIC")
    parser.add_argument("--executors", action="store_true", help="compute groups in Spark jobs, on local[2]")
    options = parser.parse_args()
    loading: dict[str, Any] = {"engine": "local"}
    if options.executors:
        from pyspark.sql import SparkSession

        settings = {"spark.luem.maxDriverCoreSize": "0", "spark.driver.host": "127.0.0.1", "spark.ui.enabled": "false"}
        loading = {"spark": SparkSession.builder.master("local[2]").config(map=settings).getOrCreate()}
    signal.signal(signal.SIGALRM, stop)
    networks: dict[str, luem.Network] = {}
    questions = [Question(text, networks, **loading) for text in options.questions]
    for name in options.only:
        slowdowns = {}
        for question in questions:
            slowdowns[question.title] = question.slowdown(HEURISTICS[name])
            if slowdowns[question.title] >= CLEARLY_SLOWER:
                break
        title = max(slowdowns, key=slowdowns.__getitem__)
        times = f"over {GIVE_UP}" if slowdowns[title] == math.inf else f"{slowdowns[title]:.2f}"
        print(f"{name}: {times} times as long, on {title}", flush=True)


if __name__ == "__main__":
    main()
