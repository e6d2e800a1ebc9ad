"""The parts of refinement, on tables of random sets, against brute force."""

import random

import networkx as nx
import numpy as np
import pytest

import luem_spark as luem
from luem_spark.graph.block import Block
from luem_spark.kernels import annealing
from luem_spark.kernels.lagrangian import UNIT
from luem_spark.selection.bounds import lagrangian
from luem_spark.selection.bounds.branching import branch
from luem_spark.selection.bounds.pool import Matrix
from luem_spark.selection.constraints import Constraints
from luem_spark.selection.solvers import local_search
from tests import oracle

PEOPLE = 40


def random_sets(seed):
    rng = random.Random(seed)
    sets = {row: set(rng.sample(range(PEOPLE), rng.randint(1, 12))) for row in range(rng.randint(4, 14))}
    table = Block.of_rows(np.arange(len(sets)), [np.array(sorted(own), np.uint32) for own in sets.values()])
    return sets, Matrix(table, np.ones(PEOPLE, np.uint8)), rng.randint(1, 4)


def engaged(sets, rows):
    return len(set().union(*(sets[row] for row in rows.tolist())))


@pytest.mark.parametrize("seed", range(40))
def test_classes_multipliers_and_branches_agree_with_brute_force(seed):
    sets, matrix, b = random_sets(seed)
    holders = [frozenset(row for row in sets if person in sets[row]) for person in range(PEOPLE)]
    assert len(set(zip(holders, matrix.label, strict=True))) == len(set(holders)) == len(matrix.sizes)

    best = oracle.optimum(sets, b)
    descent = matrix.descend(np.full(len(matrix.sizes), UNIT / 2, np.float32), Constraints.at_most(b), best, 0, 50)
    multipliers = (descent.multipliers + 0.5).astype(int)[matrix.label]
    worths = sorted(sum(multipliers[person] for person in own) for own in sets.values())
    assert descent.bound == sum(UNIT - multipliers) + sum(worths[-b:]) >= UNIT * best

    for target in (best - 2, best):
        steps = list(branch(matrix, descent.multipliers, Constraints.at_most(b), target))
        assert min(proven for proven, _ in steps) == steps[-1][0] == best
        assert all(len(rows) <= b and matrix.engaged(rows) == engaged(sets, rows) for _, rows in steps)


@pytest.mark.parametrize("seed", range(20))
def test_annealing_counts_right_and_ends_at_the_optimum_of_a_few_sets(seed):
    (sets, matrix, b), rng = random_sets(seed), np.random.default_rng(seed)
    offers, tolerated = rng.integers(len(sets), size=5000), 2 * rng.standard_exponential(5000)
    rows, count = annealing.anneal(*matrix.rows.arrays[1:], matrix.sizes, np.arange(b), offers, tolerated, None)
    assert len(set(rows)) == b and count == engaged(sets, rows) == oracle.optimum(sets, b)


def test_multipliers_and_then_branches_each_tighten_the_bound_and_keep_it_true(monkeypatch):
    totals = np.zeros(4, int)
    for seed in range(12):
        graph = nx.random_regular_graph(4, 24, seed)
        network, best = luem.load(graph, engine="local"), oracle.optimum(oracle.all_groups(graph, 1, 1), 5)
        with monkeypatch.context() as patch:
            patch.setattr(local_search, "MOST_BRANCHES", 0)
            unbranched = network.select(1, 1, 5, refine=True)
        branched = network.select(1, 1, 5, refine=True)
        graph = nx.powerlaw_cluster_graph(28, 2, 0.5, seed)
        network, other_best = luem.load(graph, engine="local"), oracle.optimum(oracle.all_groups(graph, 1, 1), 3)
        with monkeypatch.context() as patch:
            patch.setattr(lagrangian, "BRIEF_POOL_BYTES", 0)
            online = network.select(1, 1, 3)
        lagrangian_bound = network.select(1, 1, 3)
        assert (
            online.seeds == lagrangian_bound.seeds and online.upper_bound >= lagrangian_bound.upper_bound >= other_best
        )
        assert unbranched.upper_bound >= branched.upper_bound >= best >= branched.engaged
        totals += [result.upper_bound for result in (online, lagrangian_bound, unbranched, branched)]
    assert totals[0] > totals[1] and totals[2] > totals[3]


def test_a_gap_points_to_refine_until_that_has_been_tried():
    network = luem.load(nx.random_regular_graph(4, 60, 0), engine="local")
    plain, refined = (network.select(1, 1, 12, refine=refine) for refine in (False, True))
    assert plain.engaged < refined.engaged
    assert "--refine" in repr(plain) and "--refine" not in repr(refined)
