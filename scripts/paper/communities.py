"""Community search: a seed's group against the k-core, k-truss and k-edge-connected component around it."""

import random

import networkx as nx
import pandas as pd
from sklearn.metrics import adjusted_rand_score, normalized_mutual_info_score

import luem_spark as luem


def part_with(node: int, parts: list[set[int]]) -> set[int]:
    """The part that holds the node, or an empty one."""
    return next((part for part in parts if node in part), set())


def community_search(graph: nx.Graph, label: dict[int, int], k: int = 3, queries: int = 10) -> pd.DataFrame:
    """Scored as the paper does: as a yes-or-no labelling of all nodes, against the query's own community."""
    network = luem.load(graph, engine="local")
    core = nx.k_core(graph, k)
    models = {
        "k-core": list(nx.connected_components(core)),
        "k-truss": list(nx.connected_components(nx.k_truss(graph, k))),
        "k-ecc": list(nx.k_edge_subgraphs(core, k)),
    }
    rows = []
    for query in random.Random(0).sample(sorted(core), queries):
        answers = {name: part_with(query, parts) for name, parts in models.items()}
        answers["luem"] = set(network.group(query, k, 1).node)
        truth = [label[node] == label[query] for node in graph]
        for name, members in answers.items():
            guess = [node in members for node in graph]
            scores = {"NMI": normalized_mutual_info_score(truth, guess), "ARI": adjusted_rand_score(truth, guess)}
            rows.append({"model": name, "query": query, "size": len(members), **scores})
    return pd.DataFrame(rows)
