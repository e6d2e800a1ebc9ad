"""Node scores for the paper's Polbooks tables. The influence measures follow Salavaty et al. (2020)."""

import networkx as nx
import numpy as np
import pandas as pd


def centralities(graph: nx.Graph) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "alpha": nx.katz_centrality_numpy(graph, 0.01, normalized=False),
            "betweenness": nx.betweenness_centrality(graph, normalized=False),
            "clustering": nx.clustering(graph),
            "closeness": nx.closeness_centrality(graph),
            "coreness": nx.core_number(graph),
            "harmonic": pd.Series(nx.harmonic_centrality(graph)) / (len(graph) - 1),
            "influence": cascade_sizes(graph),
        }
    )


def influence_measures(graph: nx.Graph) -> pd.DataFrame:
    friends = nx.to_pandas_adjacency(graph, weight=None)
    degree = friends.sum()
    h_index = friends.apply(lambda row: sum(d > at for at, d in enumerate(sorted(degree[row > 0], reverse=True))))
    three_away = pd.DataFrame(dict(nx.all_pairs_shortest_path_length(graph, 3))).eq(3).astype(int)
    cluster_rank = pd.Series(nx.clustering(graph)) * (friends @ (degree + 1))
    collective = (degree - 1) * (three_away @ (degree - 1))
    betweenness = pd.Series(nx.betweenness_centrality(graph))
    hubness = scaled(degree) + scaled(h_index + friends @ h_index)
    spreading = (scaled(friends @ degree / degree) + scaled(cluster_rank)) * (scaled(betweenness) + scaled(collective))
    return pd.DataFrame(
        {
            "ClusterRank": cluster_rank,
            "hubness": scaled(hubness),
            "IVI": scaled(hubness * spreading),
            "SIRIR": sirir(graph),
            "spreading score": scaled(spreading),
        }
    )


def scaled(values: pd.Series) -> pd.Series:
    return 1 + 99 * (values - values.min()) / (values.max() - values.min())


def reached(passes: np.ndarray, start: np.ndarray) -> np.ndarray:
    """For each run, how many nodes are reached from `start` along the arcs that pass something on."""
    total = 0
    while (now := int(start.sum())) > total:
        total, start = now, start | (np.matmul(start[:, None, :].astype(np.float32), passes)[:, 0] > 0)
    return start.sum(axis=1)


def cascade_sizes(graph: nx.Graph, runs: int = 500) -> pd.Series:
    """Mean size of the independent cascade from each node, in which a friend wins v over with chance 1/deg(v)."""
    friends = nx.to_numpy_array(graph, weight=None)
    passes = (np.random.default_rng(0).random((runs, *friends.shape)) < friends / friends.sum(axis=0)).astype(
        np.float32
    )
    return pd.Series(
        [reached(passes, np.tile(start, (runs, 1))).mean() for start in np.eye(len(graph), dtype=bool)], graph
    )


def sirir(graph: nx.Graph, runs: int = 1000, infection: float = 0.5, recovery: float = 1.0) -> pd.Series:
    """How much an SIR outbreak from a random node shrinks when each node is left out."""
    random, friends = np.random.default_rng(0), nx.to_numpy_array(graph, weight=None)
    ill_for = random.exponential(1 / recovery, (runs, len(graph), 1))
    passes = (friends * (random.exponential(1 / infection, (runs, *friends.shape)) < ill_for)).astype(np.float32)
    lots = random.random((runs, len(graph)))

    def outbreak(present: np.ndarray) -> float:
        start = lots * present == (lots * present).max(axis=1, keepdims=True)
        return float(reached(passes * present, start).mean())

    whole = outbreak(np.ones(len(graph), bool))
    return pd.Series([whole - outbreak(~absent) for absent in np.eye(len(graph), dtype=bool)], graph)
