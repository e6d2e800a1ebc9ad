"""The k-core and core numbers of a graph in blocks, against NetworkX."""

import functools
import random

import networkx as nx
import numpy as np
import pytest

from luem_spark.graph import peeling
from tests import oracle
from tests.support import jobs_run, load_in_parts


def core_degrees(network, k):
    """The degree of each node of the k-core, by id."""
    core = network._stages.core(k).graph
    return {core.ids.name(node): degree for node, degree in enumerate(core.degree.tolist())}


@functools.cache
def solved_by_networkx(seed):
    """A random graph, the degrees in its k-core for several k, and its core numbers in the order of the ids."""
    graph = oracle.random_graph(seed, 80)
    degrees = {k: dict(nx.k_core(graph, k).degree) for k in (1, 2, 3, 4, 90)}
    return graph, degrees, [level for _, level in sorted(nx.core_number(graph).items())]


@pytest.mark.parametrize("parts", [1, 3, 7])
@pytest.mark.parametrize("room", [6, 40, 10**6])
def test_cores_match_networkx(parts, room, monkeypatch):
    monkeypatch.setattr(peeling, "fringe_room", lambda graph: room)
    for seed in range(25):
        graph, degrees, core_numbers = solved_by_networkx(seed)
        network = load_in_parts(graph, parts)
        for k, expected in degrees.items():
            assert core_degrees(network, k) == expected
        blocks = network._stages.graph
        assert peeling.core_numbers(blocks).tolist() == core_numbers
        assert peeling.find_core_numbers(blocks.whole()).tolist() == core_numbers


@pytest.mark.parametrize(("parts", "placement"), [(2, "replicated"), (5, "partitioned")])
def test_cores_on_spark_match_networkx(spark, parts, placement):
    graph = nx.gnm_random_graph(300, 800, parts)
    with load_in_parts(graph, parts, "spark", placement) as network:
        assert core_degrees(network, 3) == dict(nx.k_core(graph, 3).degree)
        cores = [nx.k_core(graph, k) for k in range(1, max(nx.core_number(graph).values()) + 1)]
        expected = [{"k": k, "nodes": len(core), "edges": core.size()} for k, core in enumerate(cores, 1)]
        assert network.info()["cores"] == expected


def test_a_deep_cascade_across_blocks_takes_few_jobs(spark):
    # A clique with a long tail. The shuffled names make nearly every step of the tail cross between blocks.
    names = list(range(100_005))
    random.Random(1).shuffle(names)
    edges = np.array(names)[np.array(nx.lollipop_graph(5, 100_000).edges)]
    with load_in_parts(edges, 4, "spark") as network:
        assert len(jobs_run(spark, lambda: network._stages.core(2))) <= 3
        assert core_degrees(network, 2) == dict.fromkeys(names[:5], 4)
