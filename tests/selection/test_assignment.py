"""--assign, against brute force and against a flow with a node for each person."""

import itertools
import random
from collections import Counter

import networkx as nx
import pandas as pd
import pytest

import luem_spark as luem
from luem_spark.pipeline import roster
from luem_spark.selection import assignment
from luem_spark.storage import members as member_rows
from tests import oracle
from tests.seeds import property_seeds


def choices_of(groups, seeds, audience):
    """For each engaged person who is no seed, the seeds whose groups hold them."""
    people = audience & set().union(*(groups.get(seed, ()) for seed in seeds)) - set(seeds)
    return {person: [seed for seed in seeds if person in groups.get(seed, ())] for person in people}


def checked_loads(result, choices, folder):
    """The loads in falling order, once the record, the members and assignment.csv agree on a valid assignment."""
    result.save(folder, overwrite=True)
    rows = pd.read_csv(folder / "assignment.csv")
    seed_of, seeds = dict(zip(rows.node, rows.seed, strict=True)), [seed.node for seed in result.seeds]
    assert len(seed_of) == len(rows) and set(seed_of) == {*choices, *seeds}
    assert all(seed in choices.get(person, [person]) for person, seed in seed_of.items())
    assert Counter(rows.seed) == {seed.node: seed.load for seed in result.seeds}
    assigned = result.members().query("assigned")
    groupless = {seed.node: seed.node for seed in result.seeds if not seed.group_size}
    assert dict(zip(assigned.node, assigned.seed, strict=True)) | groupless == seed_of
    return sorted((seed.load for seed in result.seeds), reverse=True)


def least_largest_load(choices, seeds):
    def carries_everybody(load):
        network = nx.DiGraph()
        network.add_edges_from((("source", ("person", person)) for person in choices), capacity=1)
        network.add_edges_from((("person", person), seed) for person, own in choices.items() for seed in own)
        network.add_edges_from(((seed, "sink") for seed in seeds), capacity=load - 1)
        return nx.maximum_flow_value(network, "source", "sink") == len(choices)

    return next(filter(carries_everybody, itertools.count(1 + len(choices) // len(seeds))))


@pytest.mark.parametrize("seed", property_seeds(3, quick=1))
def test_no_assignment_is_more_even(seed, tmp_path, monkeypatch):
    monkeypatch.setattr(member_rows, "PART_ROWS", 5)
    monkeypatch.setattr(roster, "PART_ROWS", 4)
    for case in range(20 * seed, 20 * seed + 20):
        rng, graph = random.Random(case), oracle.random_graph(case, 12)
        nodes = sorted(node for node in graph if graph.degree(node))
        k, r, seeds = rng.randint(1, 2), rng.randint(1, 2), rng.sample(nodes, min(len(nodes), rng.randint(1, 4)))
        audience = {nodes[0], *(node for node in nodes if rng.random() < 0.85)}
        choices = choices_of(oracle.all_groups(graph, k, r), seeds, audience)
        result = luem.load(graph, engine="local").score(seeds, k, r, audience=list(audience), assign=True)
        every_way = (Counter([*seeds, *taken]) for taken in itertools.product(*choices.values()))
        most_even = min(sorted(loads.values(), reverse=True) for loads in every_way)
        assert checked_loads(result, choices, tmp_path) == most_even, case
        assert result.to_dict()["assignment"]["load_bound"] == most_even[0]


@pytest.mark.parametrize("seed", property_seeds(4, quick=2))
def test_the_flow_is_exact_on_larger_graphs_and_the_local_search_says_how_far_off_it_can_be(
    seed, tmp_path, monkeypatch
):
    graph, r = nx.powerlaw_cluster_graph(150, 3, 0.5, seed), 1 + seed % 2
    seeds, network = random.Random(seed).sample(range(40), 15), luem.load(graph, engine="local")
    choices = choices_of(oracle.all_groups(graph, 2, r), seeds, set(graph))
    least = least_largest_load(choices, seeds)
    assert checked_loads(network.score(seeds, 2, r, assign=True), choices, tmp_path)[0] == least

    monkeypatch.setattr(assignment, "MOST_ARCS" if seed % 2 else "MOST_MEMBERS", 0)
    monkeypatch.setattr(assignment, "MOST_SWEEPS", (1, 20)[seed // 2 % 2])
    result = network.score(seeds, 2, r, assign=True)
    largest, bound = checked_loads(result, choices, tmp_path)[0], result.to_dict()["assignment"]["load_bound"]
    assert bound <= least <= largest
    assert any(f"below {bound}" in note for note in result.notes) == (bound < largest)


def test_of_equally_even_assignments_people_get_the_seed_who_is_their_friend():
    graph = nx.Graph([(0, 1), *((node % 2, node) for node in range(2, 20))])
    assigned = luem.load(graph, engine="local").score([0, 1], 1, 2, assign=True).members().query("assigned")
    assert len(assigned) == 20 and assigned.hops.max() == 1


def test_an_empty_list_has_an_empty_assignment(tmp_path):
    result = luem.load(nx.path_graph(5), engine="local").select(3, 1, 2, assign=True)
    assert checked_loads(result, {}, tmp_path) == [] and repr(result)


@pytest.mark.spark
def test_executors_make_the_same_assigned_rows(spark, monkeypatch):
    monkeypatch.setattr(member_rows, "PART_ROWS", 100)
    graph = nx.powerlaw_cluster_graph(300, 3, 0.5, 1)
    local = luem.load(graph, engine="local").select(2, 2, 4, assign=True)
    with luem.load(graph, spark=spark, placement="partitioned") as network:
        rows = network.select(2, 2, 4, assign=True).to_spark().where("assigned").select("node", "seed").collect()
    assert sorted(map(tuple, rows)) == sorted(map(tuple, local.members().query("assigned")[["node", "seed"]].values))
