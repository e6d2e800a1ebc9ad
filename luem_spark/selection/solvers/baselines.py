"""The baselines of the paper's experiments: a centrality score for every node of the k-core.

`shortlist.by_score` then goes down the ranking, and takes the first nodes that add somebody.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...errors import InputError, import_extra
from ...graph.block import Block, offsets_of
from ...graph.graph import Adjacency
from ...kernels import centrality

ALPHA = 0.01
DAMPING = 0.85
PAGERANK_ROUNDS = 100  # The rounds after these would add less than a millionth to the scores.
MOST_PATH_WORK = 5 * 10**9  # A centrality by shortest paths takes a core of up to so many nodes times edges.
MOST_CASCADE_EDGES = 5_000_000
CASCADES = 200_000
MOST_INFLUENCE_PICKS = 10_000

# This runs task(core, argument) on a whole copy of the core.
OnWhole = Callable[[Callable[..., np.ndarray], object], np.ndarray]


def baseline_scores(
    name: str, core: Adjacency, on_whole: OnWhole, core_number: Callable[[], np.ndarray], random_seed: int
) -> np.ndarray:
    if name == "degree":
        return core.degree
    if name == "coreness":
        return core_number()
    if name == "alpha":
        return _rounded(alpha_centrality(core))
    if name == "clustering":
        return on_whole(_clustering, None)
    if name == "influence":
        _check_size(name, core.arcs // 2, MOST_CASCADE_EDGES, "edges")
        return on_whole(influence_ranks, random_seed)
    _check_size(name, core.nodes * core.arcs // 2, MOST_PATH_WORK, "nodes × edges")
    return _rounded(on_whole(_path_centrality, name))


def _clustering(core: Block, _: None) -> np.ndarray:
    pairs = core.lengths * (core.lengths - 1.0) / 2
    scores: np.ndarray = centrality.triangles(core.offsets, core.targets) / np.maximum(pairs, 1)
    return scores


def _path_centrality(core: Block, name: str) -> np.ndarray:
    graph = _as_igraph(core)
    if name == "closeness":  # It is scaled as by Wasserman and Faust, so that a small component does not win.
        component = np.array(graph.connected_components().membership)
        return np.array(graph.closeness()) * (np.bincount(component)[component] - 1) / (len(core.nodes) - 1)
    return np.array(graph.betweenness() if name == "betweenness" else graph.harmonic_centrality())


def alpha_centrality(core: Adjacency) -> np.ndarray:
    """The solution of x = 1 + αAx, as a power series. α is lowered from 0.01 where the series would not converge."""
    # A few steps of shifted power iteration bound the largest eigenvalue of A.
    vector = np.sqrt(core.degree, dtype=np.float64)
    for _ in range(8):
        image = core.friend_sums(vector)
        radius = (image / vector).max()  # By Collatz and Wielandt, no eigenvalue is larger.
        vector = (image + radius / 4 * vector) / radius
    alpha = min(ALPHA, 0.85 / radius)
    score = np.ones(core.nodes)
    step = np.ones(core.nodes)
    while step.max() > 1e-10:
        step = alpha * core.friend_sums(step)
        score += step
    return score


def pagerank(graph: Block, _: None = None) -> np.ndarray:
    """PageRank by power iteration, as a task on a whole graph. A node without friends scores 0."""
    degree = graph.lengths
    restart = np.where(degree > 0, 1 - DAMPING, 0.0)
    score = restart
    step = restart
    for _round in range(PAGERANK_ROUNDS):
        step = DAMPING * graph.sums(step / np.maximum(degree, 1))
        score = score + step
    return _rounded(score)


def influence_ranks(core: Block, random_seed: int) -> np.ndarray:
    """Greedy influence maximisation by reverse influence sampling. The node picked first gets the highest score."""
    nodes = len(core.nodes)
    sampled = centrality.reverse_cascades(core.offsets, core.targets, CASCADES, random_seed)
    cascades = Block(np.arange(CASCADES), *sampled)  # Each row lists the nodes that would have reached one person.
    counts = np.bincount(cascades.targets, minlength=nodes)
    cascade_of_entry = np.repeat(cascades.nodes, cascades.lengths)
    by_node = Block(core.nodes, offsets_of(counts), cascade_of_entry[np.argsort(cascades.targets, kind="stable")])
    uncovered = np.ones(CASCADES, bool)
    everybody = np.arange(nodes, dtype=np.int32)
    picked: list[int] = []
    while len(picked) < min(nodes, MOST_INFLUENCE_PICKS) and counts.max() > 0:
        picked.append(int(counts.argmax()))
        reached = by_node.row(picked[-1])
        newly_covered = reached[uncovered[reached]]
        uncovered[newly_covered] = False
        np.subtract.at(counts, cascades.take(newly_covered.astype(np.int64), everybody).targets, 1)
    counts[picked] = CASCADES + len(picked) - np.arange(len(picked))
    return counts


def _rounded(scores: np.ndarray) -> np.ndarray:
    """Scores that differ only by rounding error are ties, which go to the smallest id."""
    return np.round(scores / max(scores.max(), 1e-300), 12)


def _as_igraph(core: Block) -> Any:
    sources = np.repeat(core.nodes, core.lengths)
    edges = np.column_stack([sources, core.targets])[sources < core.targets]
    return import_extra("igraph", "baselines").Graph(n=len(core.nodes), edges=edges.tolist())


def _check_size(name: str, size: int, limit: int, unit: str) -> None:
    if size > limit:
        raise InputError(
            f"The {name} baseline takes a core of up to {limit:,} {unit}; this one has {size:,}. "
            "Raise k, or use degree, alpha, clustering or coreness."
        )
