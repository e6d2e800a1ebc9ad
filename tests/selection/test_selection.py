import random

import networkx as nx
import numpy as np
import pytest

import luem_spark as luem
from luem_spark.checks import ALGORITHMS
from luem_spark.engines import machine
from luem_spark.selection.solvers import baselines, local_search
from tests import oracle
from tests.seeds import property_seeds
from tests.support import EXAMPLE, load_in_parts, picks

pytestmark = pytest.mark.usefixtures("in_blocks")


def question(seed):
    rng = random.Random(seed)
    return {"k": rng.choice([1, 2, 2, 3, 3]), "r": rng.choice([1, 2, 2, 3]), "strict": rng.random() < 0.5}


@pytest.mark.parametrize("seed", range(60))
def test_era_and_ba_give_the_naive_greedy_list(seed):
    graph, asked = oracle.random_graph(seed, 70), question(seed)
    graph = nx.relabel_nodes(graph, "n{}".format) if seed % 3 == 0 else graph
    groups = oracle.all_groups(graph, **asked)
    expected = oracle.greedy(groups, 6)
    engaged = set().union(*(groups[node] for node, _ in expected))
    online = len(engaged) + sum(sorted(len(set(members) - engaged) for members in groups.values())[-6:])
    bounds = set()
    for placement in ("replicated", "partitioned"):
        network = load_in_parts(graph, 1 + seed % 5, placement=placement)
        for algorithm in ("era", "ba"):
            result = network.select(b=6, algorithm=algorithm, **asked)
            assert picks(result) == expected
            assert [seed.group_size for seed in result.seeds] == [len(groups[node]) for node, _ in expected]
            assert (result.to_dict()["stopped"] is None) == (len(expected) == 6)
            bounds.add(result.upper_bound)
    assert len(bounds) == 1 and bounds.pop() <= min(online, len(groups))


@pytest.mark.slow
def test_a_graph_with_hubs_gives_the_naive_list():
    graph = nx.barabasi_albert_graph(450, 2, 5)
    assert picks(luem.load(graph, engine="local").select(2, 3, 8)) == oracle.greedy(oracle.all_groups(graph, 2, 3), 8)


@pytest.mark.parametrize("seed", range(30))
def test_fca_follows_the_naive_rule(seed):
    graph, asked = oracle.random_graph(seed, 70), question(seed)
    groups = oracle.all_groups(graph, **asked)
    for parts, placement in [(1, "replicated"), (4, "partitioned")]:
        network = load_in_parts(graph, parts, placement=placement)
        anv = {node: values for node, *values in network.anv(asked["k"], asked["r"]).itertuples(index=False)}
        for shortlist in (1, 2, 5, 256):
            result = network.select(b=8, algorithm="fca", shortlist=shortlist, **asked)
            assert picks(result) == oracle.fca(groups, anv, asked["r"], 8, shortlist)


CENTRALITIES = {
    "degree": lambda core: dict(core.degree),
    "coreness": nx.core_number,
    "clustering": nx.clustering,
    "alpha": lambda core: nx.katz_centrality_numpy(core, 0.01, normalized=False),
    "betweenness": lambda core: nx.betweenness_centrality(core, normalized=False),
    "closeness": nx.closeness_centrality,
    "harmonic": nx.harmonic_centrality,
}


@pytest.mark.parametrize("name", CENTRALITIES)
def test_baselines_follow_networkx_centralities(name):
    for seed in range(12):
        graph = oracle.random_graph(seed, 50)
        if groups := oracle.all_groups(graph, 2, 1):
            scores = {node: round(float(score), 9) for node, score in CENTRALITIES[name](nx.k_core(graph, 2)).items()}
            result = luem.load(graph, engine="local").select(2, 1, 4, algorithm=name)
            assert picks(result) == oracle.by_score(groups, scores.get, 4)


def test_alpha_centrality_converges_where_one_hundredth_would_not():
    network = luem.load(nx.complete_graph(150), engine="local")
    scores = baselines.alpha_centrality(network._stages.graph)
    assert scores == pytest.approx(np.full(150, 1 / (1 - 0.85)))


def test_influence_spreads_its_picks_and_is_seeded():
    stars = nx.disjoint_union_all([nx.star_graph(size) for size in (10, 40, 20)])
    assert picks(luem.load(stars, engine="local").select(1, 1, 3, algorithm="influence")) == [
        (11, 41),
        (52, 21),
        (0, 11),
    ]
    network = luem.load(EXAMPLE, engine="local")
    assert picks(network.select(3, 2, 9, algorithm="influence")) == picks(
        network.select(3, 2, 9, algorithm="influence")
    )


def test_limits_are_refused_with_a_remedy(monkeypatch):
    network = luem.load(EXAMPLE, engine="local")
    monkeypatch.setattr(machine, "memory_bytes", lambda: 100_000)
    monkeypatch.setattr(baselines, "MOST_PATH_WORK", 1000)
    with pytest.raises(luem.InputError, match="Use ERA"):
        network.select(3, 2, 2, algorithm="ba")
    with pytest.raises(luem.InputError, match="Raise k"):
        network.select(3, 2, 2, algorithm="betweenness")
    assert network.select(3, 2, 3, refine=True).engaged >= network.select(3, 2, 3).engaged


@pytest.mark.parametrize("seed", range(200))
def test_brute_force_confirms_every_algorithm_and_bound(seed, in_this_process, monkeypatch):
    monkeypatch.setattr(baselines, "CASCADES", 500)
    rng, graph, asked = random.Random(seed), oracle.random_graph(seed, 26), question(seed)
    asked["r"], b = min(asked["r"], 2), rng.randint(1, 3)
    lists = {}
    for name, share in {"audience": 0.6, "eligible": 0.7, "exclude": 0.2, "keep": 0.1}.items():
        if seed % 2 and rng.random() < 0.6:
            lists[name] = rng.sample(sorted(graph), max(1, int(share * len(graph))))
    counted = set(lists.get("audience", graph))
    groups = {node: set(members) & counted for node, members in oracle.all_groups(graph, **asked).items()}
    kept = set().union(*(groups.get(node, ()) for node in lists.get("keep", ())))
    allowed = set(lists.get("eligible", graph)) - set(lists.get("exclude", ()))
    free = {node: members for node, members in groups.items() if node in allowed}
    best = oracle.optimum(free, b, kept)
    network = load_in_parts(graph, 2, placement="partitioned" if seed % 5 == 0 else "replicated")
    for algorithm in ALGORITHMS[:7] if seed % 5 == 0 else ALGORITHMS:
        for refine in (False, True) if algorithm in ("era", rng.choice(ALGORITHMS)) else (False,):
            result = network.select(b=b, algorithm=algorithm, refine=refine, shortlist=2, **asked, **lists)
            chosen = [seed for seed in result.seeds if not seed.kept]
            assert result.engaged == len(kept.union(*(free[seed.node] for seed in chosen)))
            assert result.engaged <= best <= result.upper_bound
            assert len(chosen) <= b and all(seed.gain > 0 for seed in chosen)
            if algorithm == "optimal":
                assert result.engaged == best == result.upper_bound
            if algorithm == "era" and not refine:
                assert [(seed.node, seed.gain) for seed in chosen] == oracle.greedy(free, b, kept)


@pytest.mark.parametrize("seed", property_seeds(12, quick=2))
def test_the_solver_finds_the_optimum_that_swaps_are_not_allowed_to(seed, in_this_process, monkeypatch):
    monkeypatch.setattr(local_search.Refiner, "_swap", lambda *_, **__: None)
    graph = nx.random_regular_graph(4, 24, seed)
    result = luem.load(graph, engine="local").select(1, 1, 5, algorithm="optimal")
    assert result.engaged == result.upper_bound == oracle.optimum(oracle.all_groups(graph, 1, 1), 5)


@pytest.mark.parametrize(
    "tolerance", [pytest.param(0.01, marks=pytest.mark.slow), 0.1, pytest.param(0.4, marks=pytest.mark.slow)]
)
def test_tolerance_keeps_its_share_of_the_exact_total(tolerance, monkeypatch):
    monkeypatch.setattr("luem_spark.selection.solvers.shortlist.FAST_SHORTLIST", 1)  # a poor fast route tests the proof
    totals = []
    for seed in range(60):
        graph, asked = oracle.random_graph(seed, 120), question(seed)
        network = luem.load(graph, engine="local")
        exact, quick = network.select(b=4, **asked), network.select(b=4, tolerance=tolerance, **asked)
        assert (1 - tolerance) * exact.engaged <= quick.engaged <= quick.upper_bound >= exact.engaged
        totals.append((quick.to_dict()["shortcut"], quick.engaged < exact.engaged))
    assert ("tolerance", tolerance > 0.05) in totals


@pytest.mark.parametrize("algorithm", ["era", "ba", "optimal"])
def test_out_of_time_the_list_is_finished_and_still_exact(algorithm):
    network = luem.load(EXAMPLE, engine="local")
    result = network.select(3, 2, 5, algorithm=algorithm, time_limit=0, refine=True)
    assert result.to_dict()["shortcut"] == "time_limit" and "Time ran out" in repr(result)
    assert len(result.seeds) == 5 and result.engaged == result.members().node.nunique()
    assert result.upper_bound >= network.select(3, 2, 5, refine=True).engaged


def test_cover_stops_at_the_first_seed_that_reaches_the_share():
    network = luem.load(EXAMPLE, engine="local")
    totals = np.cumsum([seed.gain for seed in network.select(3, 2, 50).seeds])
    result = network.select(3, 2, cover=0.8)
    assert len(result.seeds) == 1 + np.searchsorted(totals, 0.8 * result.to_dict()["core"]["nodes"])
    assert "cannot be reached" in luem.load(nx.cycle_graph(30), engine="local").select(2, 1, cover=0.5).notes[0]


def test_an_empty_core_is_a_result(engine):
    result = luem.load(nx.complete_graph(5), engine=engine).select(9, 2, 3, algorithm="fca")
    assert (result.seeds, result.engaged, result.upper_bound, len(result.members())) == ([], 0, 0, 0)
    assert result.to_dict()["core"] == {"nodes": 0, "edges": 0, "largest_k": 4}


@pytest.mark.parametrize("kept_bytes", [0, 10**6])
def test_members_and_score_agree_with_the_oracle(kept_bytes, monkeypatch):
    monkeypatch.setattr("luem_spark.groups.picked.MOST_PICKED_BYTES", kept_bytes)
    graph = nx.karate_club_graph()
    groups, network = oracle.all_groups(graph, 3, 2), luem.load(graph, engine="local")
    result = network.score([33, 11, 0, 0], 3, 2)
    assert picks(result) == [(33, len(groups[33])), (11, 0), (0, len(groups[0].keys() - groups[33].keys()))]
    rows = {
        (node, seed, hops, seed == 33 or node not in groups[33])
        for seed in (33, 0)
        for node, hops in groups[seed].items()
    }
    assert set(result.members().itertuples(index=False, name=None)) == rows


def test_compare_gives_what_separate_runs_give():
    network = luem.load(EXAMPLE, engine="local")
    table = network.compare([3, 4], [1, 2], [6, 2], algorithms=["era", "ba", "fca", "degree"], shortlist=3).to_pandas()
    assert len(table) == 32
    for row in table.itertuples():
        alone = network.select(row.k, row.r, row.b, algorithm=row.algorithm, shortlist=3)
        assert row.engaged == alone.engaged <= row.upper_bound <= alone.upper_bound


@pytest.mark.parametrize("one_block_arcs", [0, 10**6])
def test_groups_that_were_too_large_to_keep_are_refused_once_their_graph_is_freed(one_block_arcs, monkeypatch):
    monkeypatch.setattr("luem_spark.pipeline.core.ONE_BLOCK_ARCS", one_block_arcs)
    with luem.load(EXAMPLE, engine="local", placement="partitioned") as network:
        kept = network.select(3, 1, 2)
        members = kept.members()
        monkeypatch.setattr("luem_spark.groups.picked.MOST_PICKED_BYTES", 0)
        too_large = network.select(3, 2, 2)
    monkeypatch.setattr("luem_spark.groups.cache.GroupCache.get", lambda cache, seed: None)  # as once it is full
    assert kept.members().equals(members)
    with pytest.raises(luem.InputError, match="before you close the network"):
        too_large.members()
