import itertools

import networkx as nx
import numpy as np
import pytest

import luem_spark as luem
from luem_spark.groups import cache, costs, lanes, partitioned, screening, seg
from luem_spark.groups.seg import Rule
from luem_spark.groups.source import Query
from luem_spark.kernels import seg as seg_kernels
from tests import oracle
from tests.seeds import property_seeds
from tests.support import load_in_parts

pytestmark = pytest.mark.usefixtures("in_blocks")
DETOUR = (
    "0-1 0-4 0-11 1-4 1-5 1-7 1-8 2-5 2-10 2-11 4-9 5-7 5-10 7-9 7-10 7-13 8-9 8-10 8-13 10-11 10-12 11-12 11-13 12-13"
)


def check_evaluations(found, members, weights, threshold):
    last = {}
    for part in found:
        for row, node in enumerate(part.residuals.nodes.tolist()):
            left, listed = {one for one in members[node] if weights[one]}, part.residuals.row(row).tolist()
            true, last[node] = weights[list(left)].sum(dtype=int), part.exact[row] or part.bounds[row] < threshold
            assert part.bounds[row] == true if part.exact[row] else part.bounds[row] >= true
            assert not listed or (sorted(listed) == sorted(left) if part.exact[row] else set(listed) >= left)
    assert len(last) == len(members) and all(last.values())


@pytest.mark.parametrize("placement", ["replicated", "partitioned"])
def test_strict_drops_members_that_peeling_left_too_far(placement):
    network = luem.load(
        [tuple(map(int, edge.split("-"))) for edge in DETOUR.split()], engine="local", placement=placement
    )
    assert set(network.group(11, 3, 2).node) == {1, 2, 5, 7, 8, 10, 11, 12, 13}
    assert set(network.group(11, 3, 2, strict=True).node) == {2, 5, 7, 10, 11, 12, 13}


@pytest.mark.parametrize("strict", [False, True])
@pytest.mark.parametrize("seed", property_seeds(30, quick=3))
def test_groups_gains_and_bounds_match_the_oracle(seed, strict, monkeypatch):
    if seed % 3 == 0:
        monkeypatch.setattr(seg, "SMALLEST_BITMAP", 0)
        monkeypatch.setattr(partitioned, "WIDE_UP_TO_NODES", 0)
        monkeypatch.setattr(partitioned, "KEPT_BYTES", 0)
        monkeypatch.setattr(lanes, "ROUNDS_BEFORE_FRINGE", 1)
        monkeypatch.setattr(cache, "MOST_RECENT_BYTES", 0)
    graph, random = oracle.random_graph(seed, 90), np.random.default_rng(seed)
    for k, r in [(1, 1), (2, 2), (3, 2), (3, 3), (5, 2), (2, 5)]:
        expected = list(oracle.all_groups(graph, k, r, strict).values())
        if not expected:
            continue
        names, seeds = sorted(nx.k_core(graph, k)), np.arange(len(expected))
        weights = (random.integers(0, 256, len(names)) * (random.random(len(names)) < 0.6)).astype(np.uint8)
        members = [{names.index(node) for node in group} for group in expected]
        true = np.array([weights[list(group)].sum(dtype=int) for group in members])
        threshold = int(np.median(true)) + 1
        for placement in ("partitioned", "replicated"):
            network = load_in_parts(graph, 1 + seed % 4, placement=placement)
            core = network._stages.core(k)
            groups = core.groups(Rule(k, r, strict))
            check_evaluations(
                groups.evaluate(seeds, weights, Query(threshold, room=10**5, reuse=100)), members, weights, threshold
            )
            assert (groups.walk_bounds(weights) >= true).all()
            table = groups.table(seeds)
            for row, node in enumerate(table.nodes.tolist()):
                assert sorted(names[member] for member in table.row(row)) == sorted(expected[node])
            found = groups.groups(seeds[::3])
            for node in seeds[::3]:
                assert {names[one]: hops for one, hops in zip(*found[node].unpack(), strict=True)} == expected[node]


@pytest.mark.parametrize("seed", property_seeds(40, quick=3))
def test_a_few_people_are_settled_without_peeling_the_ball(seed, monkeypatch):
    """With few weighted nodes the kernel finds friends who support them, and climbs from them to the seed."""
    monkeypatch.setattr(costs, "MS_BFS_ROW", 0 if seed % 2 else 10**6)
    monkeypatch.setattr(costs, "SCREEN", 0)
    graph, random = oracle.random_graph(seed, 110), np.random.default_rng(seed)
    network = luem.load(graph, engine="local")
    for k, r, strict in [(2, 2, False), (2, 4, False), (3, 3, False), (3, 4, seed % 2 == 0)]:
        if not (expected := oracle.all_groups(graph, k, r, strict)):
            continue
        number = {node: at for at, node in enumerate(expected)}
        members = [set(map(number.get, group)) for group in expected.values()]
        groups = network._stages.core(k).groups(Rule(k, r, strict))
        for share, threshold in itertools.product([0.02, 0.06, 0.15], [1, 2, 4]):
            weights = (random.random(len(members)) < share).astype(np.uint8)
            found = groups.evaluate(np.arange(len(members)), weights, Query(threshold, room=10**5, reuse=100))
            check_evaluations(found, members, weights, threshold)


@pytest.mark.parametrize("seed", range(20))
def test_a_search_from_the_people_counts_those_with_k_friends_in_each_ball(seed):
    graph, random = nx.k_core(oracle.random_graph(seed, 150), 2), np.random.default_rng(seed)
    names, r = sorted(graph), 1 + seed % 4
    if not names:
        return
    network = luem.load(graph, engine="local")
    groups = network._stages.core(2).groups(Rule(2, r, False))
    weights, asked = random.integers(1, 256, len(names), np.uint8), random.random(len(names)) < random.random()
    people = np.flatnonzero(random.random(len(names)) < 0.9).astype(np.uint32)
    around = [set(nx.single_source_shortest_path_length(graph, names[at], r)) for at in np.flatnonzero(asked)]

    def weight_in(nodes):
        return sum(int(weights[at]) for at in people if names[at] in nodes)

    assert groups.reached(people, weights, False, asked).tolist() == list(map(weight_in, around))
    for ball, reached in zip(around, groups.reached(people, weights, True, asked), strict=True):
        with_two_friends = {node for node in ball if len(ball & {*graph[node]}) >= 2}
        assert weight_in(nx.k_core(graph.subgraph(ball), 2)) <= reached <= weight_in(with_two_friends)


@pytest.mark.parametrize("seed", range(20))
def test_a_circle_that_holds_the_whole_core_peels_each_ball_to_its_k_core(seed):
    """One person alone has all of the counts, and so is checked again in a wide circle."""
    k, r = 2 + seed % 2, 1 + seed % 3
    graph = nx.k_core(nx.powerlaw_cluster_graph(40, 3, 0.5, seed), k)
    names = sorted(graph)
    network = luem.load(graph, engine="local")
    groups = network._stages.core(k).groups(Rule(k, r, False))
    cores = [nx.k_core(nx.ego_graph(graph, centre, r), k) for centre in names]
    everybody = np.ones(len(names), bool)
    for person in range(0, len(names), 5):
        reached = groups.reached(np.array([person], np.uint32), everybody.view(np.uint8), True, everybody)
        assert reached.tolist() == [names[person] in core for core in cores]


def around_hubs(seed):
    """Small cliques, cycles and paths, with a few members each who know one of two hubs that have any ids."""
    random = np.random.default_rng(seed)
    shapes = [nx.complete_graph, nx.cycle_graph, nx.path_graph]
    graph = nx.disjoint_union_all(shapes[random.integers(3)](random.integers(3, 6)) for _ in range(150))
    hubs = random.choice(len(graph), 2, replace=False).tolist()
    for hub, share in zip(hubs, (0.6, 0.2), strict=True):
        graph.add_edges_from((hub, node) for node in range(len(graph)) if node != hub and random.random() < share)
    return graph


@pytest.mark.parametrize("seed", property_seeds(8, quick=2))
def test_groups_beside_a_hub_whose_row_is_too_long_to_read(seed):
    graph, random = around_hubs(seed), np.random.default_rng(seed)
    network = luem.load(graph, engine="local")
    assert max(degree for _, degree in nx.k_core(graph, 3).degree) > 6 * seg_kernels.ARCS_PER_LOOK_UP
    for k, r, strict in [(2, 1, False), (3, 1, True), (4, 1, False), (3, 2, seed % 2 == 0)]:
        expected = oracle.all_groups(graph, k, r, strict)
        number = {node: at for at, node in enumerate(expected)}
        members = [set(map(number.get, group)) for group in expected.values()]
        groups = network._stages.core(k).groups(Rule(k, r, strict))
        for share, threshold in [(1, 1), (1, 5), (0.1, 1)]:
            weights = (random.random(len(members)) < share).astype(np.uint8)
            found = groups.evaluate(np.arange(len(members)), weights, Query(threshold, room=10**6, reuse=100))
            check_evaluations(found, members, weights, threshold)


@pytest.mark.parametrize("seed", range(10))
def test_component_bounds_are_the_weights_of_the_components(seed):
    graph, random = nx.k_core(nx.gnm_random_graph(400, 150 + 40 * seed, seed), 1), np.random.default_rng(seed)
    names = sorted(graph)
    weights = random.integers(0, 256, len(names), np.uint8)
    weight_of = dict(zip(names, weights.tolist(), strict=True))
    network = luem.load(graph, engine="local")
    groups = network._stages.core(1).groups(Rule(1, 2, False))
    expected = [sum(map(weight_of.get, nx.node_connected_component(graph, node))) for node in names]
    assert groups.component_bounds(weights).tolist() == expected


@pytest.mark.parametrize("seed", range(6))
def test_saturated_walks_bound_every_ball_and_beat_plain_walks_on_some(seed):
    graph, random = nx.barabasi_albert_graph(300, 3, seed), np.random.default_rng(seed)
    r = 2 + seed % 2
    weights = random.integers(0, 9, len(graph), np.uint8)
    network = luem.load(graph, engine="local")
    groups = network._stages.core(1).groups(Rule(1, r, False))
    balls = [list(nx.single_source_shortest_path_length(graph, node, r)) for node in range(len(graph))]
    true = np.array([weights[ball].sum(dtype=int) for ball in balls])
    bounds = groups.saturated_walk_bounds(weights, int(weights.sum(dtype=int)) * 3 // 4)
    assert (bounds >= true).all()
    assert (bounds < groups.walk_bounds(weights)).any()


def test_a_screen_lies_between_the_k_core_of_a_ball_and_those_with_k_friends_in_it():
    graph = nx.powerlaw_cluster_graph(600, 3, 0.5, 1)
    network = luem.load(graph, engine="local")
    core, inner = network._stages.core(3), nx.k_core(graph, 3)
    weights = np.full(len(inner), 255, np.uint8)
    screen = screening.Screen(core.nearest.whole(), Rule(3, 2, False), weights)
    work = screening.Work(ball=np.full(512, 10**6), gain=np.full(512, 10**6))
    bounds = screen.bound(np.arange(512), work, Query(), 0).bounds[::7] // 255
    for seed, bound in zip(sorted(inner)[:512:7], bounds, strict=True):
        ball = nx.ego_graph(inner, seed, 2)
        assert len(nx.k_core(ball, 3)) <= bound <= sum(degree >= 3 for _, degree in ball.degree)


@pytest.mark.parametrize("parts", [1, 3])
def test_walks_that_are_corrected_round_by_round_equal_fresh_ones(parts):
    random, graph = np.random.default_rng(parts), nx.gnm_random_graph(500, 3000, parts)
    network = load_in_parts(graph, parts, placement="replicated")
    groups = network._stages.core(1).groups(Rule(1, 2, False))
    weights = random.integers(0, 10**6, groups.nodes)
    for changes in (0, 3, 0, 300, 5, 1):
        weights[random.choice(groups.nodes, changes)] = random.choice([0, 0, 10**6], changes)
        nodes = random.choice(groups.nodes, 1 + changes % 40)
        assert np.array_equal(groups.walk_bounds_of(nodes, weights), groups.walk_bounds(weights)[nodes])
    assert groups.walk_bounds_of(nodes, weights * 2**33) is None  # sums could overflow


def test_a_round_among_finished_groups_starts_no_new_batch(monkeypatch):
    monkeypatch.setattr(partitioned, "LISTED_PER_NODE", 0)  # With no residual sets, every round must ask the tasks.
    batches = []

    def compute_batch(core, rule, seeds, *arguments):
        batches.append(seeds)
        return lanes.compute_batch(core, rule, seeds, *arguments)

    monkeypatch.setattr(partitioned, "compute_batch", compute_batch)
    graph = nx.powerlaw_cluster_graph(8000, 5, 0.5, seed=1)
    result = load_in_parts(graph, 2, placement="partitioned").select(1, 1, 20)
    assert result.seeds == luem.load(graph, engine="local").select(1, 1, 20).seeds
    assert len(batches) == 1  # At k=1 a group is a node's friends, so the first batch of hubs holds every pick.
