"""The search chooses among its bounds by estimates of work. Here those are made up, so small graphs take every path."""

import random
from collections import Counter

import networkx as nx
import pytest

import luem_spark as luem
from luem_spark.groups import balls, replicated, whole
from luem_spark.selection import era, missed, remainders
from tests import oracle
from tests.support import load_in_parts, picks

SCREENS = ("shallow screen", "deep screen", "crowds")
PATHS = {*SCREENS, "missed balls", "missed friends", "lists dropped", "ahead", "sounded"}


def force_paths(monkeypatch, rng, taken):
    def counting(owner, name, path):
        original = getattr(owner, name)

        def counted(*arguments):
            result = original(*arguments)
            taken[path(result, *arguments)] += 1
            return result

        monkeypatch.setattr(owner, name, counted)

    prepare = replicated.ReplicatedGroups.__init__

    def with_made_up_costs(groups, *arguments):
        prepare(groups, *arguments)
        groups.least_work, groups.bounds_work = rng.choice([1, 30_000, 10**6]), rng.choice([0, 0, 10**5, 10**12])
        groups.remote = rng.random() < 0.3
        cheap = rng.choice([(), (False,), (True,), (False, True)])
        groups.reach_effort = lambda people, with_friends: 1 if with_friends in cheap else 10**15

    monkeypatch.setattr(replicated.ReplicatedGroups, "__init__", with_made_up_costs)
    monkeypatch.setattr(replicated, "LANES_FROM", rng.choice([1, 1, 10**6]))
    monkeypatch.setattr(replicated, "LANES", rng.choice([4, 512]))
    monkeypatch.setattr(balls, "ROW_WORK", 0)
    monkeypatch.setattr(balls, "MOST_FRIENDS", rng.choice([4, 63]))
    monkeypatch.setattr(missed, "FIRST_WAVE", rng.choice([1, 8]))
    monkeypatch.setattr(remainders, "MOST_MEMBERS", rng.choice([60, 10**6]))
    counting(balls.Screen, "__call__", lambda found, *given: found and SCREENS[given[4] + 2 * len(given[5:])])
    counting(replicated.ReplicatedGroups, "reached", lambda _, *given: ["missed balls", "missed friends"][given[3]])
    counting(remainders.Lists, "_make_room", lambda _, lists, *given: lists._used > 20 and "lists dropped")
    counting(era.Search, "_ahead", lambda *_: "ahead")
    counting(era.Search, "_sound", lambda evaluated, *_: evaluated and "sounded")


@pytest.mark.parametrize("seed", range(0, 15, 5))
def test_every_path_of_the_search_gives_the_naive_list(seed, monkeypatch):
    taken = Counter()
    for case in range(100 * seed, 100 * seed + 12):
        rng, graph = random.Random(case), oracle.random_graph(case, 130)
        asked = {"k": rng.choice([1, 2, 3]), "r": rng.choice([1, 2, 3, 4]), "strict": rng.random() < 0.3}
        groups = oracle.all_groups(graph, **asked)
        expected, bounds = oracle.greedy(groups, 25), set()
        for parts in (1, 2, 3, 1, 2, 3):
            with monkeypatch.context() as patch:
                force_paths(patch, rng, taken)
                network = load_in_parts(graph, parts, placement="replicated")
                assert picks(network.select(b=25, **asked)) == expected
                bounds.add(network.select(b=3, **asked).upper_bound)
        assert len(bounds) == 1
    assert set(taken) >= PATHS


def test_more_seeds_and_people_than_there_are_lanes(monkeypatch):
    graph = nx.barabasi_albert_graph(700, 2, 5)
    groups = {seed: oracle.group(graph, seed, 2, 2) for seed in graph}
    expected = oracle.greedy(groups, 12)
    for seed in range(6):
        with monkeypatch.context() as patch:
            force_paths(patch, random.Random(seed), Counter())
            assert picks(luem.load(graph, engine="local").select(2, 2, 12)) == expected


@pytest.mark.parametrize("seed", range(6))
def test_picked_groups_that_are_peeled_in_lanes_are_the_naive_ones(seed, monkeypatch):
    monkeypatch.setattr(whole, "PASSES", 0)
    monkeypatch.setattr(whole, "LANES", [512, 70][seed % 2])
    in_lanes, original = [], whole.seg.group_of_lane
    monkeypatch.setattr(whole.seg, "group_of_lane", lambda *given: in_lanes.append(given[3]) or original(*given))
    graph, k, r = nx.powerlaw_cluster_graph(200, 3, 0.4, seed), 2 + seed % 2, 1 + seed % 3
    groups = oracle.all_groups(graph, k, r)
    members = luem.load(graph, engine="local").score(list(groups), k, r).members()
    expected = {(node, centre, hops) for centre, group in groups.items() for node, hops in group.items()}
    assert set(zip(members.node, members.seed, members.hops, strict=True)) == expected
    assert len(in_lanes) > 150
