"""Values, budgets, limits on changes and backups, against brute force."""

import json
import math
import random
from decimal import Decimal

import networkx as nx
import pytest

import luem_spark as luem
from luem_spark.groups import costs
from luem_spark.selection import lazy, solution
from luem_spark.selection.solvers import baselines, orders
from tests import oracle
from tests.seeds import property_seeds
from tests.selection.plans import Plan
from tests.support import DATA, load_in_parts, needs_data

OTHERS = ["fca", "degree", "alpha", "coreness", "clustering", "influence"]


def exact(figure):
    return Decimal(str(figure))


def reached(result):
    return result.engaged if result.value is None else exact(result.value)


def bound(result):
    return result.upper_bound if result.value is None else exact(result.value_bound)


def check(plan, result, optima):
    """Every figure of the result, and that answer <= optimum <= bound. Returns the chosen seeds."""
    nodes, kept = [seed.node for seed in result.seeds], len(plan.kept)
    chosen, engaged = nodes[kept:], set()
    assert nodes[:kept] == plan.kept and len(set(nodes)) == len(nodes)
    assert set(chosen) <= set(plan.eligible) and plan.admits(chosen)
    for seed in result.seeds:
        fresh = plan.engaged([seed.node], kept=[]) - engaged
        assert (seed.gain, seed.group_size) == (len(fresh), len(plan.groups.get(seed.node, ())))
        assert "value" not in plan.options or exact(seed.value) == plan.worth(fresh)
        assert "cost" not in plan.options or exact(seed.cost) == (0 if seed.kept else plan.cost[seed.node])
        assert seed.kept or plan.worth(fresh) or plan.least.get(plan.segment.get(seed.node))
        engaged |= fresh
    assert (result.engaged, reached(result)) == (len(engaged), plan.worth(engaged))
    assert "cost" not in plan.options or exact(result.cost) == sum(map(plan.cost.get, chosen))
    assert reached(result) <= optima[0] <= bound(result) and result.engaged <= optima[1] <= result.upper_bound
    segments = result.to_dict()["segments"]
    assert sum(row["core"] for row in segments) == len(plan.groups)
    for row in segments:
        own = {node for node in plan.groups if plan.segment.get(node) == row["segment"]}
        assert (row["core"], row["engaged"]) == (len(own), len(own & engaged))
        assert "value" not in row or exact(row["value"]) == plan.worth(own & engaged)
    assert repr(result)
    return chosen


@pytest.mark.parametrize("seed", property_seeds(20, quick=1))
def test_answer_optimum_and_bound_are_in_order_and_optimal_is_optimal(seed, in_blocks, in_this_process, monkeypatch):
    monkeypatch.setattr(baselines, "CASCADES", 500)
    for case in range(20 * seed, 20 * seed + 20):
        plan = Plan(case)
        options, optima = plan.options, plan.optima()
        network = load_in_parts(plan.graph, 1 + case % 3, placement="partitioned" if case % 4 == 0 else "auto")
        era = network.select(**options)
        chosen, limits = check(plan, era, optima), ("budget" in options) + ("previous" in options)
        assert network.select(**options, algorithm="ba").seeds == era.seeds
        assert reached(era) >= plan.worth(plan.engaged(plan.greedy()))
        if not limits:
            assert chosen == plan.greedy()
        elif limits == 1 and not options["b"]:
            assert reached(era) >= plan.worth(plan.engaged(plan.greedy(for_the_price=True)))
        shares = limits + bool(options["b"])
        guarantee = (1 - math.exp(-1 / shares)) / 2 if "budget" in options else 0.5
        assert float(reached(era)) >= guarantee * float(optima[0])

        refined, best = network.select(**options, refine=True), network.select(**options, algorithm="optimal")
        other = network.select(**options, algorithm=OTHERS[case % (4 if case % 4 == 0 else 6)], shortlist=1 + case % 5)
        for result in (refined, best, other, network.select(**options, time_limit=0)):
            check(plan, result, optima)
        assert reached(era) <= reached(refined) <= reached(best) == optima[0], case
        assert 100 * reached(refined) >= 99 * optima[0], case
        assert bound(best) == optima[0], case


@pytest.mark.parametrize("seed", property_seeds(4, quick=1))
def test_a_backup_is_the_best_seed_that_keeps_the_list_within_its_limits(seed):
    for case in range(1000 + 25 * seed, 1025 + 25 * seed):
        plan = Plan(case, 30)
        result = luem.load(plan.graph, engine="local").select(**plan.options, backups=True)
        nodes, members = [seed.node for seed in result.seeds], result.members()
        chosen = nodes[len(plan.kept) :]
        for own in result.seeds:
            others = plan.engaged([node for node in nodes if node != own.node], kept=[])
            alone, rest = plan.engaged(chosen) - others, [node for node in chosen if node != own.node]
            plan.options["b"] = None  # a kept seed's place is not one of the b
            fitting = [node for node in plan.eligible if node not in nodes and plan.admits([*rest, node])]
            gains = {node: plan.engaged([node], kept=[]) - others for node in fitting}
            best = max(
                (node for node in fitting if plan.worth(gains[node])), key=lambda n: plan.worth(gains[n]), default=None
            )
            won, backup = gains.get(best, set()), own.backup
            assert [backup[key] for key in ("node", "alone", "gain", "loss")] == [
                best, len(alone), len(won), len(alone) - len(won)
            ]  # fmt: skip
            if "value" in plan.options:
                assert exact(backup["value_loss"]) == plan.worth(alone) - plan.worth(won)
            assert set(members[members.alone & (members.seed == own.node)].node) & plan.audience == alone


@pytest.mark.parametrize("seed", property_seeds(6, quick=2))
def test_greedy_lists_by_value_and_for_the_price_are_exact_on_larger_graphs(seed, in_blocks, monkeypatch):
    monkeypatch.setattr(lazy, "LIKELY_NODES", (3, 40, 4096)[seed // 2])
    plan, rng = Plan(0), random.Random(seed)
    graph = nx.powerlaw_cluster_graph(400, 3, 0.5, seed)
    rule = {"k": 2 + seed % 2, "r": 1 + seed // 2 % 2}
    plan.groups, plan.kept, plan.audience = oracle.all_groups(graph, **rule), [], set(graph)
    plan.eligible, plan.value = list(plan.groups), {node: rng.randint(0, 10**6) for node in graph}
    plan.cost = {node: graph.degree(node) * rng.randint(50, 150) for node in graph}
    people = {"id": list(graph), "worth": list(plan.value.values()), "fee": list(plan.cost.values())}
    network = load_in_parts(graph, 3, placement="partitioned" if seed % 3 else "auto")
    plan.options = {"b": 8, "value": "worth"}
    assert [seed.node for seed in network.select(**rule, **plan.options, people=people).seeds] == plan.greedy()
    plan.options = {"b": None, "value": "worth", "cost": "fee", "budget": 6000}
    better = max(plan.greedy(True), plan.greedy(), key=lambda chosen: plan.worth(plan.engaged(chosen)))
    assert [seed.node for seed in network.select(**rule, **plan.options, people=people).seeds] == better


@pytest.mark.parametrize("seed", property_seeds(8, quick=2))
def test_a_large_core_spends_its_leftover_money_on_a_shortlist_that_is_the_same_everywhere(seed, monkeypatch):
    monkeypatch.setattr(costs, "LARGE_CORE_ARCS", 0)
    monkeypatch.setattr(solution, "SHORTLIST", 1)
    monkeypatch.setattr(solution, "LEFTOVER_PARTS", 2)
    plan, rng, graph = Plan(0), random.Random(seed), nx.powerlaw_cluster_graph(200, 3, 0.4, seed)
    plan.groups, plan.kept, plan.audience = oracle.all_groups(graph, 3, 1), [], set(graph)
    plan.eligible, plan.cost = list(plan.groups), {node: graph.degree(node) + rng.randint(0, 9) for node in graph}
    plan.options = {"b": None, "cost": "fee", "budget": 150}
    asked = plan.options | {"people": {"id": list(graph), "fee": list(plan.cost.values())}}
    result = luem.load(graph, engine="local").select(3, 1, **asked)
    assert load_in_parts(graph, 3, placement="partitioned").select(3, 1, **asked, algorithm="ba").seeds == result.seeds
    chosen, reached = [seed.node for seed in result.seeds], result.engaged
    assert plan.admits(chosen) and reached == len(plan.engaged(chosen))
    assert all(len(plan.engaged([*chosen, node])) == reached for node in plan.eligible if plan.admits([*chosen, node]))
    assert all(len(plan.engaged(plan.greedy(thrifty))) <= result.upper_bound for thrifty in (False, True))


def stars(sizes, fees):
    """A graph of stars, and a table in which only their hubs have a fee. At k=1, r=1 a hub engages its star."""
    graph = nx.disjoint_union_all([nx.star_graph(size - 1) for size in sizes])
    hubs = [sum(sizes[:at]) for at in range(len(sizes))]
    return graph, {"people": {"id": hubs, "fee": fees}, "cost": "fee"}


@pytest.mark.parametrize(
    ("sizes", "fees", "budget", "words"),
    [
        ([99, 3, 2], [98, 2, 2], 100, "spent on a shortlist"),
        ([12, 12, 10, 10, 10, 10], [20, 20, 10, 10, 10, 10], 40, "was given up"),
        ([12, 10, 10, 10, 10], [40, 10, 10, 10, 10], 40, None),  # the order by gain is behind only at its end
        ([9, 8, 7], [10, 10, 10], 20, None),
    ],
)
def test_a_shortcut_under_a_budget_is_reported_also_when_resumed(sizes, fees, budget, words, tmp_path, monkeypatch):
    graph, priced = stars(sizes, fees)
    network = luem.load(graph, engine="local")
    assert network.select(1, 1, **priced, budget=budget).to_dict()["shortcut"] is None
    monkeypatch.setattr(costs, "LARGE_CORE_ARCS", 0)
    monkeypatch.setattr(solution, "SHORTLIST", 1)
    monkeypatch.setattr(orders, "LONG_LIST", 3)
    for _ in ("first", "resumed"):
        record = luem.load(graph, engine="local", work_dir=tmp_path).select(1, 1, **priced, budget=budget).to_dict()
        said = [note for note in record["notes"] if note.startswith("To save time")]
        assert record["shortcut"] == ("budget" if words else None)
        assert [words in note for note in said] == ([True] if words else [])
    compared = network.compare(1, 1, 50, algorithms=["era"], **priced, budget=budget).to_dict()
    assert compared["rows"][0]["shortcut"] == record["shortcut"] and set(said) <= set(compared["notes"])


@pytest.mark.parametrize("large_arcs", [0, 10**7])
def test_a_trifle_with_the_best_rate_does_not_crowd_out_one_large_seed(large_arcs, monkeypatch):
    monkeypatch.setattr(costs, "LARGE_CORE_ARCS", large_arcs)
    monkeypatch.setattr(orders, "LONG_LIST", 1)
    graph = nx.disjoint_union(nx.path_graph(2), nx.star_graph(50))
    people = {"id": [0, 2], "fee": [1, 100]}
    result = luem.load(graph, engine="local").select(1, 1, people=people, cost="fee", budget=100)
    assert ([seed.node for seed in result.seeds], result.engaged) == ([2], 51)


def test_money_is_added_exactly():
    graph = nx.Graph([(1, 2), (3, 4), (5, 6)])
    people = {"id": [1, 3, 5], "fee": [0.1, 0.2, 0.31]}
    result = luem.load(graph, engine="local").select(1, 1, people=people, cost="fee", value="fee", budget=0.3)
    assert (len(result.seeds), result.cost, result.value) == (2, 0.3, 0.3)


def test_the_result_says_what_steadiness_has_cost():
    graph = nx.disjoint_union_all([nx.star_graph(size) for size in (9, 7, 3, 2)])  # the hubs are 0, 10, 18 and 22
    result = luem.load(graph, engine="local").select(1, 1, 2, previous=[22, 18, 99], max_changes=1)
    assert result.to_dict()["changes"] == {
        "kept": [18],
        "added": [0],
        "dropped": [22, 99],
        "not_in_graph": [99],
        "free": {"seeds": [0, 10], "engaged": 18, "changes": 2},
    }
    assert (result.engaged, result.upper_bound) == (14, 14) and "steadiness costs 4 (22.2%)" in repr(result)


def test_a_short_list_names_the_limit_that_ended_it():
    network = luem.load(nx.disjoint_union_all([nx.complete_graph(3)] * 4), engine="local")
    priced = {"people": {"id": range(12), "fee": [5] * 12, "nothing": [0] * 12}, "cost": "fee"}
    for options, stopped, words in [
        ({"b": 3, "budget": 11}, "budget", "Raise --budget"),
        ({"budget": 4}, "budget", "No seed was picked"),
        ({"budget": 400}, "all_engaged", "The budget was enough"),
        ({"b": 3, "previous": [0], "max_changes": 1}, "max_changes", "Raise --max-changes"),
        ({"cover": 1, "previous": [0], "max_changes": 1}, "max_changes", "cover was not reached"),
        ({"b": 3, "value": "nothing"}, "no_gain", "has a value above 0"),
    ]:
        record = network.select(2, 1, **priced, **options).to_dict()
        assert record["stopped"] == stopped and words in record["notes"][0]
    assert network.select(2, 1, **priced, budget=11).to_dict()["stopped"] is None


@pytest.mark.public_data
@needs_data
def test_public_plans(luem_cli):
    for case in map(json.loads, (DATA / "expected-plans.jsonl").read_text().splitlines()):
        if "k" not in case:
            continue
        flags = ["select", DATA / "graphs" / case["graph"], *case.get("flags", []), "-k", case["k"], "-r", case["r"]]
        flags += ["--people", DATA / "graphs" / case["people"]] if "people" in case else []
        for key, flag in {"b": "-b", "value_column": "--value", "cost_column": "--cost", "budget": "--budget"}.items():
            flags += [flag, case[key]] if key in case else []
        flags += ["--previous", *case["previous"], "--max-changes", case["max_changes"]] if "previous" in case else []
        if "seeds" in case:
            found = luem_cli.json(*flags)
            assert [seed["node"] for seed in found["seeds"]] == case["seeds"]
            assert (found["engaged"], found["value"]) == (case["engaged"], case["value"])
        found, best = luem_cli.json(*flags, "--refine"), case.get("best_value") or case["best_engaged"]
        answer, proven = found.get("value", found["engaged"]), found.get("value_bound", found["upper_bound"])
        assert 0.99 * proven <= answer <= best <= proven
