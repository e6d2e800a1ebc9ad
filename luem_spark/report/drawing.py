"""A small picture of the first seeds' groups, taken while the graph is at hand and stored with the result."""

from collections.abc import Callable

import numpy as np

from ..graph.block import Block
from ..graph.build import Adjacency
from ..groups.seg import Group
from ..records import FORMAT, Drawing, Picture
from ..selection.campaign import Pick

DRAWN_SEEDS = 12
DRAWN_MEMBERS = 150


def sample_groups(picks: list[Pick], core_graph: Callable[[], Adjacency]) -> Drawing:
    """For each seed: some members, with their hops and the first seed to engage them, and the edges among them."""
    groups = [pick.group for pick in picks[:DRAWN_SEEDS]]
    if not any(len(group.members) for group in groups):
        return {"format": FORMAT, "groups": [], "overlaps": []}
    core = core_graph()
    holders = np.zeros(core.nodes, np.uint16)
    for place, group in enumerate(groups):
        holders[group.members] |= 1 << place
    patterns = np.bincount(holders)
    holds = np.arange(len(patterns))[:, None] >> np.arange(len(groups)) & 1
    overlaps = holds.T @ (holds * patterns[:, None])

    random = np.random.default_rng(0)
    drawn = [
        {} if len(g.members) > DRAWN_MEMBERS else dict(zip(g.members.tolist(), g.hops.tolist(), strict=True))
        for g in groups
    ]
    large = [(group, nodes) for group, nodes in zip(groups, drawn, strict=True) if len(group.members) > DRAWN_MEMBERS]
    for hops in range(min(6, max((int(group.hops.max()) + 1 for group, _ in large), default=0))):
        friends = _friends(core, [node for _, nodes in large for node in nodes if nodes[node] == hops - 1])
        for group, nodes in large:
            nodes |= dict.fromkeys(_next_ring(group, hops, nodes, friends, random), hops)

    friends = _friends(core, [node for nodes in drawn for node in nodes])
    pictures: list[Picture] = []
    for nodes in drawn:
        order = np.array(sorted(nodes), np.int64)
        edges = [
            [at, int(other)]
            for at, node in enumerate(order.tolist())
            for other in np.flatnonzero(np.isin(order, friends[node]))
            if other > at
        ]
        first = [(int(bits) & -int(bits)).bit_length() - 1 for bits in holders[order]]
        pictures.append({"hops": [nodes[node] for node in order.tolist()], "first": first, "edges": edges})
    return {"format": FORMAT, "groups": pictures, "overlaps": overlaps.tolist()}


def _next_ring(
    group: Group, hops: int, drawn: dict[int, int], friends: dict[int, np.ndarray], random: np.random.Generator
) -> list[int]:
    """Random members at this distance who have a drawn friend nearer to the seed, so the picture is connected."""
    sizes = np.sqrt(np.bincount(group.hops))
    ring = np.sort(group.members[group.hops == hops])
    if hops:
        parents = [friends[node] for node in drawn if drawn[node] == hops - 1]
        ring = ring[np.isin(ring, np.concatenate(parents))] if parents else ring[:0]
    if not len(ring):
        return []
    room = max(1, round((DRAWN_MEMBERS - len(drawn)) * sizes[hops] / sizes[hops:].sum()))
    return random.choice(ring, min(room, len(ring)), replace=False).tolist()


def _friends(core: Adjacency, nodes: list[int]) -> dict[int, np.ndarray]:
    found = core.blocks.collect(_sample_for_the_report, np.unique(nodes)) if nodes else []
    return {node: friends for rows in found for node, friends in rows.items()}


def _sample_for_the_report(block: Block, nodes: np.ndarray) -> dict[int, np.ndarray]:
    first = int(block.nodes[0])
    return {node: block.row(node - first) for node in nodes.tolist() if 0 <= node - first < len(block.nodes)}
