"""Naive answers, written straight from the definitions. Nothing here uses the package."""

import itertools
import math
import random

import networkx as nx


def random_graph(seed, most_nodes=40):
    """Sparse to dense, clustered or not, with scattered ids."""
    rng = random.Random(seed)
    nodes = rng.randint(6, most_nodes)
    graph = rng.choice(
        [
            lambda: nx.gnm_random_graph(nodes, int(nodes * rng.uniform(1.2, 3.2)), seed),
            lambda: nx.powerlaw_cluster_graph(nodes, rng.randint(1, 3), rng.random(), seed),
            lambda: nx.watts_strogatz_graph(nodes, 4, rng.random() / 2, seed),
            lambda: nx.random_geometric_graph(nodes, (1.9 / nodes) ** 0.5, seed=seed),
        ]
    )()
    graph.add_edge(0, 1)
    return nx.relabel_nodes(graph, dict(zip(graph, rng.sample(range(-50, 20 * most_nodes), nodes), strict=True)))


def distances(friends, seed, inside, radius=math.inf):
    hops, ring, depth = {seed: 0}, {seed}, 0
    while ring and depth < radius:
        depth += 1
        ring = {friend for node in ring for friend in friends[node] & inside if friend not in hops}
        hops |= dict.fromkeys(ring, depth)
    return hops


def group_among(friends, seed, k, r, strict=False):
    """Each member with its distance from the seed inside the group. `friends` has a set for each node of the k-core.

    This uses plain sets, which are much quicker than NetworkX. tests/test_oracle.py holds the two equal.
    """
    inside = set(friends)
    while True:
        inside = set(distances(friends, seed, inside, r))
        while lacking := {node for node in inside if len(friends[node] & inside) < k}:
            inside -= lacking
        if seed not in inside:
            return {}
        hops = distances(friends, seed, inside)
        if not strict or (len(hops) == len(inside) and max(hops.values()) <= r):
            return hops


def group(core, seed, k, r):
    return group_among({node: set(core[node]) for node in core}, seed, k, r) if seed in core else {}


def all_groups(graph, k, r, strict=False):
    core = nx.k_core(graph, k)
    friends = {node: set(core[node]) for node in core}
    return {seed: group_among(friends, seed, k, r, strict) for seed in sorted(core)}


def greedy(groups, b, engaged=()):
    engaged, picks = set(engaged), []
    while len(picks) < b and groups:
        seed = max(sorted(groups), key=lambda node: len(set(groups[node]) - engaged))
        if not (fresh := set(groups[seed]) - engaged):
            break
        picks.append((seed, len(fresh)))
        engaged |= fresh
    return picks


def optimum(groups, b, engaged=()):
    distinct = {frozenset(members) for members in groups.values()}
    return max(len(set(engaged).union(*chosen)) for chosen in itertools.combinations(distinct, min(b, len(distinct))))


def by_score(groups, scores, b, shortlist=1, after_pick=lambda seed: None):
    engaged, picks, listed = set(), [], set()

    def gain(node):
        return len(set(groups[node]) - engaged)

    while len(picks) < b and any(map(gain, groups)):
        ranking = sorted(set(groups) - {seed for seed, _ in picks}, key=lambda node: (-scores(node), node))
        listed = set() if shortlist == 1 else listed
        for first in range(0, len(ranking), shortlist):
            listed.update(ranking[first : first + shortlist])
            if any(map(gain, listed)):
                break
        seed = max(sorted(listed), key=gain)
        picks.append((seed, gain(seed)))
        engaged |= set(groups[seed])
        after_pick(seed)
    return picks


def fca(groups, anv, r, b, shortlist):
    """`anv[node]` lists ANV^1 to ANV^r."""
    anv = {node: [1.0, *values] for node, values in anv.items()}

    def update(seed):
        for node, depth in groups[seed].items():
            if depth <= r:
                taken = anv[node][r - depth]
                anv[node][1:] = [max(anv[node][j] - taken, 0) if j > r - depth else 0 for j in range(1, r + 1)]

    return by_score(groups, lambda node: anv[node][r], b, shortlist, update)
