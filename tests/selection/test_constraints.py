"""Constraints are data, so rows that no option makes yet must work with every solver and bound, against brute force."""

import itertools
import random

import numpy as np
import pytest
from scipy import optimize

import luem_spark as luem
from luem_spark.pipeline.terms import Terms
from luem_spark.selection.constraints import Constraints, Row
from tests import oracle
from tests.seeds import property_seeds


def random_rows(rng, nodes):
    """Limits on disjoint subsets, on a subset that overlaps them, and up to two knapsacks."""
    city = np.array([rng.randrange(3) for _ in range(nodes)])
    usages = [(city == one, rng.randint(0, 2)) for one in range(rng.randint(0, 3))]
    if rng.random() < 0.5:
        usages.append((np.array([rng.random() < 0.6 for _ in range(nodes)]), rng.randint(1, 2)))
    for _ in range(rng.randint(0, 2)):
        usages.append((np.array([rng.randint(0, 9) for _ in range(nodes)]), rng.randint(3, 20)))
    return [Row(f"limit_{number}", "a limit", *pair) for number, pair in enumerate(usages)]


def keeps_to(rows, nodes):
    return all(sum(int(row.usage[node]) for node in nodes) <= row.capacity for row in rows)


def allowed_lists(rows, nodes, count):
    lists = (seeds for size in range(count + 1) for seeds in itertools.combinations(range(nodes), size))
    return [seeds for seeds in lists if keeps_to(rows, seeds)]


@pytest.mark.parametrize("seed", property_seeds(8, quick=2))
def test_the_relaxation_bounds_every_list_and_meets_the_linear_program_with_one_multiplier(seed):
    for case in range(10 * seed, 10 * seed + 10):
        rng = random.Random(case)
        rows, count = random_rows(rng, 10), rng.randint(1, 4)
        gains = np.array([rng.randint(0, 50) for _ in range(10)])
        constraints = Constraints(Constraints.at_most(count).rows + tuple(rows))
        relaxation = constraints.relax(gains)
        shortfalls = np.maximum(constraints.charges(relaxation, np.arange(10)) - gains, 0)
        for seeds in map(list, allowed_lists(rows, 10, count)):
            assert gains[seeds].sum() <= relaxation.value - shortfalls[seeds].sum() + 1e-6
        usage, capacities = [np.ones(10), *(row.usage for row in rows)], [count, *(row.capacity for row in rows)]
        linear = -optimize.linprog(-gains, np.array(usage, float), capacities, bounds=(0, 1)).fun
        assert relaxation.value >= linear - 1e-6
        if len(constraints.for_kernels(10).capacities) == 1:
            assert relaxation.value == pytest.approx(linear, abs=1e-6)


@pytest.mark.parametrize("seed", property_seeds(10, quick=2))
def test_a_new_kind_of_limit_is_only_a_row(seed, in_this_process, monkeypatch):
    limits_over = Terms.limits_over
    rows, core = [], []

    def with_rows(terms, nodes, *arguments):
        constraints = limits_over(terms, nodes, *arguments)
        for row in rows:
            constraints = constraints.with_row(row._replace(usage=row.usage[np.searchsorted(core, nodes)]))
        return constraints

    monkeypatch.setattr(Terms, "limits_over", with_rows)
    for case in range(5 * seed, 5 * seed + 5):
        rng, graph = random.Random(case), oracle.random_graph(case, 16)
        groups, b = oracle.all_groups(graph, 1, 1), rng.randint(2, 4)
        ids = sorted(groups)
        rows[:] = random_rows(rng, len(ids))
        core[:] = np.searchsorted(sorted(graph), ids)
        best = max(len(set().union(*(groups[ids[at]] for at in seeds))) for seeds in allowed_lists(rows, len(ids), b))
        network = luem.load(graph, engine="local")
        for options in [{}, {"algorithm": "fca"}, {"algorithm": "degree"}, {"refine": True}, {"algorithm": "optimal"}]:
            result = network.select(1, 1, b, backups=True, **options)
            chosen = [ids.index(seed.node) for seed in result.seeds]
            assert keeps_to(rows, chosen) and result.engaged <= best <= result.upper_bound
            for place, backup in enumerate(seed.backup["node"] for seed in result.seeds):
                assert backup is None or keeps_to(rows, [*chosen[:place], ids.index(backup), *chosen[place + 1 :]])
        assert result.engaged == best == result.upper_bound
