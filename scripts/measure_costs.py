#!/usr/bin/env python3
"""Measure the figures of luem_spark/groups/costs.py on some graphs, and print them beside the values in use.

    scripts/measure_costs.py GRAPH [GRAPH ...] [--spark]

Each figure is the best of three runs, in nanoseconds on one core, on the graph's 3-core at r=2. --spark also times an
empty job on Spark's local[2].
"""

import argparse
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import luem_spark as luem
from luem_spark.graph.block import Block
from luem_spark.graph.shards import in_threads, nothing
from luem_spark.groups import costs
from luem_spark.groups.balls import WORDS, Balls
from luem_spark.groups.evaluation import Share, compute_candidate_groups
from luem_spark.groups.seg import Rule
from luem_spark.groups.source import Evaluation, GroupSource, Query
from luem_spark.groups.whole import list_groups
from luem_spark.kernels import adjacency, multi_bfs
from luem_spark.progress import NEVER
from luem_spark.report.tables import text_table
from luem_spark.selection.bounds.lagrangian import BRIEF_STEPS, Lagrangian
from luem_spark.selection.problem import Problem
from luem_spark.selection.solution import Solution

RULE = Rule(k=3, r=2, strict=False)
SAMPLE = 200


def nanoseconds(action: Callable[[], object]) -> int:
    """The first of four runs may compile, so it is not counted."""
    times = []
    for _ in range(4):
        began = time.perf_counter_ns()
        action()
        times.append(time.perf_counter_ns() - began)
    return min(times[1:])


def one_seed_at_a_time(core: Block, source: GroupSource) -> dict[str, float]:
    """Candidates are mostly hubs, so the sample is drawn by degree. Half of the people are taken to be engaged."""
    random = np.random.default_rng(0)
    weights = random.integers(0, 2, source.nodes).astype(np.uint8)
    arcs = (source.costs.ball.astype(np.int64) - costs.SEED) // costs.BALL_ARC
    typical = core.targets[random.integers(len(core.targets), size=SAMPLE)].astype(np.int64)
    smallest = np.argsort(arcs)[: 10 * SAMPLE]

    def ruling_out(seeds: np.ndarray) -> int:
        # Shares that claim no work are never screened, and this threshold rules out each seed by its ball.
        no_work = np.zeros(len(seeds), np.int64)
        share = Share(seeds, no_work, no_work, Query(threshold=source.nodes))
        return nanoseconds(lambda: compute_candidate_groups(core, share, RULE, weights))

    call = ruling_out(smallest[:2])
    balls = ruling_out(typical) - call
    group_arcs = (source.costs.whole_groups(typical)[-1] - SAMPLE * costs.SEED) / costs.GROUP_ARC
    table = list_groups(core, np.unique(typical), RULE)
    problem = Problem(source, weights, np.ones(source.nodes, bool))

    # At this radius a ball holds its whole component.
    filling = Share(typical[:4], np.zeros(4, np.int64), np.zeros(4, np.int64), Query())
    whole_core = nanoseconds(lambda: compute_candidate_groups(core, filling, RULE._replace(r=100), weights)) / 4

    def store_and_recount() -> None:
        gains = problem.start.copy()
        gains.residuals.add(Evaluation(table, gains.bounds[table.nodes], np.ones(len(table.nodes), bool)), gains.bounds)
        gains.residuals.recount(gains, table.nodes.astype(np.int64), Query())

    return {
        "BALL_ARC": balls / arcs[typical].sum(),
        "SEED": (ruling_out(smallest) - call) / len(smallest),
        "GROUP_ARC": nanoseconds(lambda: list_groups(core, typical, RULE)) / group_arcs,
        "WHOLE_CORE_ARC": whole_core / len(core.targets),
        "RESIDUAL_MEMBER": (nanoseconds(store_and_recount) - nanoseconds(problem.start.copy)) / len(table.targets),
        "STORED_MEMBER": nanoseconds(lambda: table.sums(weights)) / len(table.targets),
        "LOCAL_BATCH": call,
    }


def multi_source_bfs(core: Block) -> dict[str, float]:
    nodes = np.arange(len(core.nodes))
    hubs = np.argsort(core.lengths)[-costs.LANES :]
    weights = np.ones(len(nodes), np.uint8)
    set_up = nanoseconds(lambda: Balls(core, 1).grow(hubs[:1]))
    balls = Balls(core, RULE.r)
    balls.grow(hubs[1:])  # With one lane empty, no row is ever full, and so `pull` reads every arc.
    spare = balls.inside.copy()

    every_lane = multi_bfs.as_row(np.ones(costs.LANES, bool))

    def pull() -> None:
        multi_bfs.pull(core.offsets, core.targets, nodes, balls.inside, balls.touched, every_lane, spare, WORDS)

    def handle_rows() -> None:
        multi_bfs.copy_rows(nodes, balls.inside, spare, WORDS)
        multi_bfs.paste_rows(nodes, spare, balls.inside, WORDS)
        balls.weigh(nodes, weights)

    def grow_and_peel() -> None:
        balls.grow(hubs)
        balls.peel(RULE.k, balls.nodes, sweeps=-1)

    return {
        "MS_BFS_ARC": nanoseconds(pull) / len(core.targets),
        "MS_BFS_ROW": nanoseconds(handle_rows) / len(nodes),
        "MS_BFS_SET_UP_NODE": set_up / len(nodes),
        "PASSES_PER_PEEL": nanoseconds(grow_and_peel) / nanoseconds(lambda: balls.grow(hubs)),
    }


def walks(core: Block, source: GroupSource) -> dict[str, float]:
    few = (np.random.default_rng(0).random(source.nodes) < 0.05).astype(np.uint8)
    counts = core.lengths.astype(np.uint32)
    nobody = np.zeros(source.nodes, np.uint8)
    pushing = nanoseconds(lambda: adjacency.pushed_sums(core.offsets, core.targets, few))
    return {
        "WALK_ARC": nanoseconds(lambda: core.sums(counts)) / len(core.targets),
        "WALK_NODE": nanoseconds(lambda: source.walk_bounds(nobody)) / RULE.r / source.nodes,
        "PUSHED_ARC": pushing / (core.lengths @ few),
    }


def on_the_driver(source: GroupSource) -> dict[str, float]:
    everybody = np.ones(source.nodes, bool)
    solution = Solution(Problem(source, everybody, everybody))
    solution.add_greedily(None, up_to=10)
    constraints = solution.problem.constraints.with_count(10)
    lagrangian = Lagrangian(solution, constraints)
    lagrangian.pool_by_walks(60, NEVER, costs.UNLIMITED)

    def tune_a_new_pool() -> None:
        fresh = Lagrangian(solution, constraints)
        fresh.pool = lagrangian.pool
        fresh.tune(solution.engaged, BRIEF_STEPS)

    def pass_over_all_nodes() -> None:
        solution.gains.capped()[solution.candidates]

    return {
        "THREAD_HANDOFF": nanoseconds(lambda: in_threads(nothing, [0, 1], 2)),
        "POOLED_MEMBER": nanoseconds(tune_a_new_pool) / len(lagrangian.pool.table.targets),
        "ROUND_NODE": nanoseconds(pass_over_all_nodes) / source.nodes,
    }


def measure(path: str) -> dict[str, float]:
    began = time.perf_counter_ns()
    with luem.load(path, engine="local", quiet=True) as network:
        core = network._stages.core(RULE.k)
        loading = time.perf_counter_ns() - began
        source = core.groups(RULE)
        whole = core.on_whole(lambda block, _: block, None)
        figures = one_seed_at_a_time(whole, source) | multi_source_bfs(whole) | walks(whole, source)
        return figures | on_the_driver(source) | {"LOADED_ARC": loading / source.costs.arcs}


def spark_figures(path: str) -> dict[str, float]:
    with luem.load(path, master="local[2]", placement="partitioned", quiet=True) as network:
        blocks = network._stages.core(RULE.k).graph.blocks
        return {"SPARK_JOB": nanoseconds(lambda: blocks.collect(nothing))}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("graphs", nargs="+")
    parser.add_argument("--spark", action="store_true")
    options = parser.parse_args()
    luem.load(options.graphs[0], engine="local", quiet=True).close()  # This loads the kernels for reading.
    columns = [measure(path) for path in options.graphs]
    if options.spark:
        columns[0] |= spark_figures(options.graphs[0])
    rows = [
        [name, getattr(costs, name), *(float(column[name]) if name in column else "" for column in columns)]
        for name in columns[0]
    ]
    print(text_table(["figure", "in use", *(Path(path).name for path in options.graphs)], rows))


if __name__ == "__main__":
    main()
