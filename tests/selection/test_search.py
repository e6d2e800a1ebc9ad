"""Estimates of work and memory budgets only choose the search's path, so no value of theirs may change an answer.

Here they are drawn at random, which sends small graphs down the paths that only large ones take otherwise.
"""

import random

import networkx as nx
import pandas as pd
import pytest

import luem_spark as luem
from luem_spark.engines import machine
from luem_spark.groups import cache, costs, evaluation, screening, whole
from luem_spark.selection import lazy
from luem_spark.selection.gains import ceilings, evaluate, reverse
from tests import oracle
from tests.seeds import property_seeds
from tests.support import load_in_parts, picks


def make_up_costs(monkeypatch, rng):
    estimate = costs.ReplicatedCosts.__init__

    def made_up(model, *arguments, **named):
        estimate(model, *arguments, **named)
        model.smallest_batch = rng.choice([1, 30_000, 10**6])
        model.walks = rng.choice([0, 0, 10**5, 10**12])
        model.remote = rng.random() < 0.3
        cheap = rng.choice([(), (False,), (True,), (False, True)])
        model.reverse_search = lambda people, with_friends: 1 if with_friends in cheap else 10**15

    monkeypatch.setattr(costs.ReplicatedCosts, "__init__", made_up)
    monkeypatch.setattr(costs, "MS_BFS_ROW", 0)
    monkeypatch.setattr(costs, "SCREEN", 0)
    monkeypatch.setattr(screening, "FEW_PEOPLE", rng.choice([0, 2, 16]))
    monkeypatch.setattr(screening, "CHEAP_HOP_PARTS", rng.choice([1e-9, 4]))
    monkeypatch.setattr(ceilings, "WALKS_AT_STAKE", rng.choice([0, 4]))
    monkeypatch.setattr(evaluate, "LASTING_PARTS", rng.choice([1e-9, 4]))
    monkeypatch.setattr(evaluate, "MANY_ROUNDS", rng.choice([2, 16]))
    monkeypatch.setattr(evaluate, "ROUNDS_FOR_A_TREND", 2)
    monkeypatch.setattr(reverse, "ASKED_PARTS", rng.choice([1, 8]))
    monkeypatch.setattr(costs, "MOST_FRIEND_LANES", rng.choice([4, 63]))
    monkeypatch.setattr(evaluation, "FEWEST_TO_SCREEN", rng.choice([1, 1, 10**6]))
    monkeypatch.setattr(evaluation, "LANES", rng.choice([4, 512]))
    monkeypatch.setattr(reverse, "FIRST_WAVE", rng.choice([1, 8]))
    monkeypatch.setattr(lazy, "LIKELY_NODES", rng.choice([3, 4096]))
    monkeypatch.setattr(cache, "MOST_RESIDUAL_MEMBERS", rng.choice([60, 10**6]))


@pytest.mark.parametrize("seed", property_seeds(3, quick=1))
def test_any_estimates_give_the_naive_lists(seed, monkeypatch):
    for case in range(500 * seed, 500 * seed + 12):
        rng, graph = random.Random(case), oracle.random_graph(case, 130)
        asked = {"k": rng.choice([1, 2, 3]), "r": rng.choice([1, 2, 3, 4]), "strict": rng.random() < 0.3}
        groups = oracle.all_groups(graph, **asked)
        expected, bounds = oracle.greedy(groups, 25), set()
        by_degree = oracle.by_score(groups, graph.subgraph(groups).degree, 10)
        for parts in (1, 2, 3, 1, 2, 3):
            with monkeypatch.context() as patch:
                make_up_costs(patch, rng)
                network = load_in_parts(graph, parts, placement="replicated")
                assert picks(network.select(b=25, **asked)) == expected
                assert picks(network.select(b=10, algorithm="degree", **asked)) == by_degree
                bounds.add(network.select(b=3, **asked).upper_bound)
        assert len(bounds) == 1


@pytest.mark.parametrize("seed", property_seeds(3, quick=1))
def test_any_estimates_give_the_same_list_under_a_budget(seed, monkeypatch):
    """test_plans.py holds the list with the usual estimates to a naive one."""
    for case in range(500 * seed, 500 * seed + 8):
        rng, graph = random.Random(case), oracle.random_graph(case, 130)
        people = pd.DataFrame({"id": list(graph)})
        people["cost"] = [rng.choice([1, 2, 3]) + graph.degree[node] // 2 for node in graph]
        people["value"] = [rng.randrange(300) for _ in graph]
        asked = {"k": 2, "r": rng.choice([2, 3]), "people": people, "cost": "cost", "value": "value", "budget": 25}
        expected = luem.load(graph, engine="local").select(**asked).seeds
        for parts in (1, 2, 3):
            with monkeypatch.context() as patch:
                make_up_costs(patch, rng)
                assert load_in_parts(graph, parts, placement="replicated").select(**asked).seeds == expected


def test_more_seeds_and_people_than_there_are_lanes(monkeypatch):
    graph = nx.barabasi_albert_graph(700, 2, 5)
    groups = oracle.all_groups(graph, 2, 2)
    expected = oracle.greedy(groups, 12)
    for seed in range(6):
        with monkeypatch.context() as patch:
            make_up_costs(patch, random.Random(seed))
            assert picks(luem.load(graph, engine="local").select(2, 2, 12)) == expected


@pytest.mark.parametrize("seed", property_seeds(6, quick=1))
def test_picked_groups_from_one_multi_source_search_are_the_naive_ones(seed, monkeypatch):
    monkeypatch.setattr(costs, "ms_bfs_pass", lambda *_: 0)
    monkeypatch.setattr(whole, "LANES", [512, 70][seed % 2])
    graph, k, r = nx.powerlaw_cluster_graph(200, 3, 0.4, seed), 2 + seed % 2, 1 + seed % 3
    groups = oracle.all_groups(graph, k, r)
    members = luem.load(graph, engine="local").score(list(groups), k, r).members()
    expected = {(node, centre, hops) for centre, group in groups.items() for node, hops in group.items()}
    assert set(zip(members.node, members.seed, members.hops, strict=True)) == expected


@pytest.mark.parametrize("placement", ["replicated", "partitioned"])
@pytest.mark.parametrize("budget", [0, 2_000, 6_000])
def test_stored_groups_keep_to_one_budget_and_it_changes_no_list(budget, placement, in_blocks, monkeypatch):
    graph = nx.powerlaw_cluster_graph(300, 3, 0.4, 1)
    groups = oracle.all_groups(graph, 2, 2)
    network = load_in_parts(graph, 2, placement=placement)
    monkeypatch.setattr(machine, "memory_bytes", lambda: 4 * budget)
    resize, used = cache.Reservation.resize, []

    def measured(reservation, nbytes):
        resize(reservation, nbytes)
        used.append(reservation.budget.used)

    monkeypatch.setattr(cache.Reservation, "resize", measured)
    result = network.select(2, 2, 12)
    assert picks(result) == oracle.greedy(groups, 12)
    assert len(result.members()) == sum(len(groups[seed.node]) for seed in result.seeds)
    assert budget // 2 <= max(used) <= budget
