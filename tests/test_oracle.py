import networkx as nx
import pytest

from tests import oracle
from tests.seeds import property_seeds


def group_by_networkx(graph, seed, k, r, strict):
    while seed in graph:
        graph = nx.k_core(nx.ego_graph(graph, seed, r), k)
        if seed in graph:
            hops = nx.single_source_shortest_path_length(graph, seed)
            if not strict or (len(hops) == len(graph) and max(hops.values()) <= r):
                return hops
    return {}


@pytest.mark.parametrize("seed", property_seeds(8, quick=1))
def test_the_oracle_s_groups_are_those_of_networkx(seed):
    graph = oracle.random_graph(seed, 50)
    for k, r, strict in [(1, 1, False), (2, 2, False), (2, 3, True), (3, 2, False), (3, 2, True)]:
        core = nx.k_core(graph, k)
        expected = {node: group_by_networkx(core, node, k, r, strict) for node in core}
        assert oracle.all_groups(graph, k, r, strict) == expected
