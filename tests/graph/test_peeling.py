import random

import networkx as nx
import numpy as np
import pytest

from luem_spark.graph import peeling
from tests import oracle
from tests.support import jobs_run, load_in_parts


def core_degrees(network, k):
    core = network._stages.core(k).graph
    return {core.ids.name(node): degree for node, degree in enumerate(core.degree.tolist())}


@pytest.mark.parametrize("parts", [1, 3, 7])
@pytest.mark.parametrize("room", [6, 40, 10**6])
def test_cores_match_networkx(parts, room, monkeypatch):
    monkeypatch.setattr(peeling, "fringe_room", lambda graph: room)
    for seed in range(25):
        graph = oracle.random_graph(seed, 80)
        network = load_in_parts(graph, parts)
        for k in (1, 2, 3, 4, 90):
            assert core_degrees(network, k) == dict(nx.k_core(graph, k).degree)
        expected = [level for _, level in sorted(nx.core_number(graph).items())]
        blocks = network._stages.graph
        assert peeling.core_numbers(blocks).tolist() == peeling.find_core_numbers(blocks.whole()).tolist() == expected


@pytest.mark.parametrize(("parts", "placement"), [(2, "replicated"), (5, "partitioned")])
def test_cores_on_spark_match_networkx(spark, parts, placement):
    graph = nx.gnm_random_graph(300, 800, parts)
    with load_in_parts(graph, parts, "spark", placement) as network:
        assert core_degrees(network, 3) == dict(nx.k_core(graph, 3).degree)
        cores = [nx.k_core(graph, k) for k in range(1, max(nx.core_number(graph).values()) + 1)]
        expected = [{"k": k, "nodes": len(core), "edges": core.size()} for k, core in enumerate(cores, 1)]
        assert network.info()["cores"] == expected


def test_a_deep_cascade_across_blocks_takes_few_jobs(spark):
    names = list(range(100_005))
    random.Random(1).shuffle(names)
    edges = np.array(names)[np.array(nx.lollipop_graph(5, 100_000).edges)]
    with load_in_parts(edges, 4, "spark") as network:
        assert len(jobs_run(spark, lambda: network._stages.core(2))) <= 3
        assert core_degrees(network, 2) == dict.fromkeys(names[:5], 4)
