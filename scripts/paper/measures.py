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


def h_index(degrees: pd.Series) -> int:
    """The largest h such that h of these degrees are at least h."""
    return sum(degree >= rank for rank, degree in enumerate(sorted(degrees, reverse=True), start=1))


def influence_measures(graph: nx.Graph) -> pd.DataFrame:
    """The integrated value of influence (IVI), the scores that it is made of, and SIRIR, for each node."""
    friends = nx.to_pandas_adjacency(graph, weight=None)
    degree = friends.sum()

    h_indexes = friends.apply(lambda row: h_index(degree[row > 0]))
    local_h_index = h_indexes + friends @ h_indexes
    hubness = scaled(degree) + scaled(local_h_index)

    mean_friend_degree = friends @ degree / degree
    cluster_rank = pd.Series(nx.clustering(graph)) * (friends @ (degree + 1))
    betweenness = pd.Series(nx.betweenness_centrality(graph))
    three_away = pd.DataFrame(dict(nx.all_pairs_shortest_path_length(graph, 3))).eq(3).astype(int)
    collective_influence = (degree - 1) * (three_away @ (degree - 1))
    local_reach = scaled(mean_friend_degree) + scaled(cluster_rank)
    global_reach = scaled(betweenness) + scaled(collective_influence)
    spreading = local_reach * global_reach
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
    """The values, mapped linearly onto the range from 1 to 100."""
    return 1 + 99 * (values - values.min()) / (values.max() - values.min())


def reached(passes: np.ndarray, start: np.ndarray) -> np.ndarray:
    """For each run, how many nodes are reached from `start` along the arcs that pass something on.

    `passes` holds an adjacency matrix for each run, and `start` a mask of nodes.
    """
    visited = start
    while True:
        friends = np.matmul(visited[:, None, :].astype(np.float32), passes)[:, 0] > 0
        if not (friends & ~visited).any():
            return visited.sum(axis=1)
        visited = visited | friends


def cascade_sizes(graph: nx.Graph, runs: int = 500) -> pd.Series:
    """Mean size of the independent cascade from each node, in which a friend wins v over with chance 1/deg(v)."""
    friends = nx.to_numpy_array(graph, weight=None)
    chances = friends / friends.sum(axis=0)
    draws = np.random.default_rng(0).random((runs, *friends.shape))
    passes = (draws < chances).astype(np.float32)
    sizes = [reached(passes, np.tile(start, (runs, 1))).mean() for start in np.eye(len(graph), dtype=bool)]
    return pd.Series(sizes, graph)


def sirir(graph: nx.Graph, runs: int = 1000, infection: float = 0.5, recovery: float = 1.0) -> pd.Series:
    """How much an SIR outbreak from a random node shrinks when each node is left out."""
    random = np.random.default_rng(0)
    friends = nx.to_numpy_array(graph, weight=None)
    time_to_recover = random.exponential(1 / recovery, (runs, len(graph), 1))
    time_to_infect = random.exponential(1 / infection, (runs, *friends.shape))
    passes = (friends * (time_to_infect < time_to_recover)).astype(np.float32)
    # A run starts from the present node with the highest priority, so leaving out another node does not move it.
    priorities = random.random((runs, len(graph)))

    def mean_outbreak(present: np.ndarray) -> float:
        eligible = np.where(present, priorities, 0)
        start = eligible == eligible.max(axis=1, keepdims=True)
        return float(reached(passes * present, start).mean())

    with_everyone = mean_outbreak(np.ones(len(graph), bool))
    return pd.Series([with_everyone - mean_outbreak(~absent) for absent in np.eye(len(graph), dtype=bool)], graph)
