import networkx as nx
import numpy as np
import pytest

import luem_spark as luem
from luem_spark.groups import partitioned, replicated, seg
from luem_spark.groups.seg import Rule
from tests import oracle
from tests.support import load_in_parts

pytestmark = pytest.mark.usefixtures("in_lanes")
DETOUR = (
    "0-1 0-4 0-11 1-4 1-5 1-7 1-8 2-5 2-10 2-11 4-9 5-7 5-10 7-9 7-10 7-13 8-9 8-10 8-13 10-11 10-12 11-12 11-13 12-13"
)


@pytest.mark.parametrize("placement", ["replicated", "partitioned"])
def test_strict_drops_members_that_peeling_left_too_far(placement):
    network = luem.load(
        [tuple(map(int, edge.split("-"))) for edge in DETOUR.split()], engine="local", placement=placement
    )
    assert set(network.group(11, 3, 2).node) == {1, 2, 5, 7, 8, 10, 11, 12, 13}
    assert set(network.group(11, 3, 2, strict=True).node) == {2, 5, 7, 10, 11, 12, 13}


@pytest.mark.parametrize("strict", [False, True])
@pytest.mark.parametrize("seed", range(30))
def test_groups_gains_and_bounds_match_the_oracle(seed, strict, monkeypatch):
    if seed % 3 == 0:
        monkeypatch.setattr(seg, "SMALLEST_BITMAP", 0)
        monkeypatch.setattr(partitioned, "WIDE_UP_TO_NODES", 0)
        monkeypatch.setattr(partitioned, "ROUNDS_BEFORE_FRINGE", 1)
        monkeypatch.setattr(partitioned, "REMEMBERED_BYTES", 0)
    graph, random = oracle.random_graph(seed, 90), np.random.default_rng(seed)
    for k, r in [(1, 1), (2, 2), (3, 2), (3, 3), (5, 2), (2, 5)]:
        expected = list(oracle.all_groups(graph, k, r, strict).values())
        if not expected:
            continue
        names, seeds = sorted(nx.k_core(graph, k)), np.arange(len(expected))
        weights = (random.integers(0, 256, len(names)) * (random.random(len(names)) < 0.6)).astype(np.uint8)
        true = np.array([sum(int(weights[names.index(node)]) for node in members) for members in expected])
        floor = int(np.median(true)) + 1
        for placement in ("partitioned", "replicated"):
            network = load_in_parts(graph, 1 + seed % 4, placement=placement)
            core = network._stages.core(k)
            groups = core.groups(Rule(k, r, strict))
            gains = groups.gains(seeds, weights, floor)
            assert np.where(true >= floor, gains == true, (true <= gains) & (gains < floor)).all()
            assert (groups.bounds(weights) >= true).all()
            table = groups.table(seeds)
            for row, node in enumerate(table.nodes.tolist()):
                assert sorted(names[member] for member in table.row(row)) == sorted(expected[node])
            for node in seeds[::3]:
                assert {
                    names[member]: hops for member, hops in zip(*groups.group(node).unpack(), strict=True)
                } == expected[node]
        assert (replicated.screen_groups(core.nearest.whole(), seeds, Rule(k, r, strict), weights, 0) >= true).all()


def test_screening_in_lanes_counts_the_k_core_of_each_ball():
    graph = nx.powerlaw_cluster_graph(600, 3, 0.5, 1)
    network = luem.load(graph, engine="local")
    core, inner = network._stages.core(3), nx.k_core(graph, 3)
    weights = np.full(len(inner), 255, np.uint8)
    screened = replicated.screen_groups(core.nearest.whole(), np.arange(512), Rule(3, 2, False), weights, 0)
    assert screened[::7].tolist() == [255 * len(nx.k_core(nx.ego_graph(inner, v, 2), 3)) for v in sorted(inner)[:512:7]]
