"""The solver's step of `optimal`, where its floating point is too coarse, against brute force."""

import itertools
import random

import networkx as nx
import numpy as np
import pytest
from scipy import optimize

import luem_spark as luem
from luem_spark.graph.block import Block
from luem_spark.progress import NEVER
from luem_spark.selection.constraints import BUDGET, Constraints, Row
from luem_spark.selection.solvers import exact, highs, local_search
from tests import oracle
from tests.seeds import property_seeds
from tests.support import Command


def best_cover(groups, weights, costs, budget):
    table = Block.of_rows(np.arange(len(groups)), [np.array(sorted(group), np.uint32) for group in groups])
    constraints = Constraints.at_most().with_row(Row(BUDGET, "the budget", np.array(costs), budget))
    return exact.best_cover(table, np.array(weights, np.int64), constraints, NEVER)


def near_ties(seed):
    """Groups, weights, costs and a budget. Sums of costs, and sums of weights, differ by a few units in millions."""
    rng = random.Random(seed)
    price, worth = (rng.choice([1, 10**4, 10**7, 10**7, 10**10, 10**15]) for _ in range(2))
    weights = [rng.randint(1, 3) * worth + rng.randint(0, 2) for _ in range(rng.randint(4, 14))]
    groups = [set(rng.sample(range(len(weights)), rng.randint(1, 3))) for _ in range(rng.randint(4, 10))]
    costs = [rng.randint(2, 3) * price + rng.randint(0, 2) for _ in groups]
    return groups, weights, costs, sum(rng.sample(costs, rng.randint(2, 4))) - rng.randint(0, 2)


def check_against_brute_force(groups, weights, costs, budget):
    def worth(seeds):
        return sum(weights[person] for person in set().union(*(groups[seed] for seed in seeds)))

    lists = (seeds for size in range(len(groups) + 1) for seeds in itertools.combinations(range(len(groups)), size))
    best = max(worth(seeds) for seeds in lists if sum(costs[seed] for seed in seeds) <= budget)
    seeds, bound = best_cover(groups, weights, costs, budget)
    assert sum(costs[seed] for seed in seeds) <= budget
    assert worth(seeds) == bound == best


@pytest.mark.slow
def test_costs_that_differ_by_one_in_twenty_million():
    costs = np.array([20000001, 20000002, 30000002, 20000002, 20000001, 20000002])
    groups = [{6}, {1}, {4}, {6}, {4, 6}, {2}]
    seeds, bound = best_cover(groups, [1] * 7, costs, 40000002)
    assert 4 in seeds and costs[seeds].sum() <= 40000002 and bound == 2


@pytest.mark.parametrize("seed", property_seeds(20, quick=1))
def test_near_ties_of_large_costs_and_values(seed, in_this_process):
    for case in range(15 * seed, 15 * seed + 15):
        check_against_brute_force(*near_ties(case))


def test_lists_that_a_lax_solver_lets_through_are_caught(monkeypatch):
    def lax(constraints, **problem):
        slack = np.where(abs(constraints.A).max(axis=1).toarray().ravel() > 1, 2, 0)
        return optimize.milp(constraints=optimize.LinearConstraint(constraints.A, ub=constraints.ub + slack), **problem)

    monkeypatch.setattr(highs, "milp", lax)
    for case in range(20):
        check_against_brute_force(*near_ties(case))


@pytest.fixture
def left_to_the_solver(monkeypatch):
    """No swaps, which would find the best list of so small a graph by themselves."""
    monkeypatch.setattr(local_search.Refiner, "_swap", lambda *_: None)


@pytest.mark.parametrize("seed", property_seeds(20, quick=2))
def test_optimal_is_exact_from_end_to_end_on_near_ties(seed, in_this_process, left_to_the_solver):
    rng, graph = random.Random(seed), nx.random_regular_graph(3, 14, seed)
    unit = rng.choice([10**7, 10**12, 10**16])
    worth, fee = ([rng.randint(2, 3) * unit + rng.randint(0, 2) for _ in graph] for _ in range(2))
    groups, budget = oracle.all_groups(graph, 1, 1), 7 * unit + rng.randint(0, 4)
    lists = (seeds for size in range(4) for seeds in itertools.combinations(graph, size))
    affordable = (seeds for seeds in lists if sum(fee[seed] for seed in seeds) <= budget)
    best = max(sum(worth[node] for node in set().union(*map(groups.get, seeds))) for seeds in affordable)
    priced = {"people": {"id": range(14), "worth": worth, "fee": fee}, "value": "worth", "cost": "fee"}
    result = luem.load(graph, engine="local").select(1, 1, **priced, budget=budget, algorithm="optimal")
    assert result.value == result.value_bound == best and result.cost <= budget


@pytest.fixture
def needs_the_solver(tmp_path, left_to_the_solver):
    nx.write_edgelist(nx.random_regular_graph(4, 40, 0), tmp_path / "edges.txt", data=False)
    return ["select", tmp_path / "edges.txt", "-k1", "-r1", "-b8", "--algorithm", "optimal"]


@pytest.mark.slow
def test_what_the_solver_prints_does_not_spoil_the_json(needs_the_solver, capfd, monkeypatch):
    milp, calls = highs.milp, []

    def talkative(options, **problem):
        calls.append(options)
        return milp(options=options | {"disp": True}, **problem)

    monkeypatch.setattr(highs, "milp", talkative)
    result = Command(capfd).json(*needs_the_solver)
    assert calls and result["engaged"] == result["upper_bound"]


def test_a_solver_that_is_killed_costs_only_the_proof(needs_the_solver, luem_cli, monkeypatch):
    monkeypatch.setattr(highs, "_CHILD", "import os; os.kill(os.getpid(), 9)")
    result = luem_cli.json(*needs_the_solver)
    assert len(result["seeds"]) == 8 and result["engaged"] < result["upper_bound"]
    assert "The solver failed (signal 9" in result["notes"][0]


def test_what_the_solver_found_before_it_failed_is_kept(left_to_the_solver, monkeypatch):
    """Values of so many digits leave a gap after the first answer, so the solver is asked again."""
    network = luem.load(nx.random_regular_graph(4, 40, 0), engine="local")
    valued = {"people": {"id": range(40), "worth": [10**12 + node for node in range(40)]}, "value": "worth"}

    def failing_after(answers):
        calls = itertools.count()

        def milp(**problem):
            if next(calls) >= answers:
                raise highs.SolverFailed("no memory")
            return optimize.milp(**problem)

        monkeypatch.setattr(highs, "milp", milp)
        return network.select(1, 1, 8, **valued, algorithm="optimal")

    at_once, later = failing_after(0), failing_after(1)
    assert at_once.value < later.value < later.value_bound < at_once.value_bound
    assert "The solver failed (no memory)" in later.notes[0]
