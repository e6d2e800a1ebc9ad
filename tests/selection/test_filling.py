"""--fill, against a naive version, and over the weeks of a log."""

import itertools
import random
from collections import Counter

import networkx as nx
import pandas as pd
import pytest

import luem_spark as luem
from tests.seeds import property_seeds
from tests.selection.plans import Plan


def naive_fillers(plan, chosen):
    options, chosen = plan.options, list(chosen)
    former, barred = options.get("previous", []), {*options.get("exclude", ()), *plan.kept}
    everybody = [
        node
        for node in [*plan.graph, *(node for node in former if node not in plan.graph)]
        if node not in barred and node in options.get("eligible", [node])
        if node in plan.cost or "cost" not in options
    ]

    def backed(node):
        holders = Counter(person for seed in [*plan.kept, *chosen] for person in plan.groups.get(seed, ()))
        return sum(holders[person] == 1 for person in plan.audience & set(plan.groups.get(node, ())))

    def leaving_enough(fitting):
        """Those who leave the money for as many seats as it can buy now."""
        left = options["budget"] - sum(map(plan.cost.get, chosen))
        cheapest = sorted(map(plan.cost.get, fitting))[: options["b"] - len(chosen)]
        while sum(cheapest) > left:
            cheapest.pop()
        return [node for node in fitting if plan.cost[node] + sum(cheapest[:-1]) <= left]

    length, core, graph = len(chosen), set(plan.groups), set(plan.graph)
    steps = [core & {*former}, graph & {*former} - core, core, {*former} - graph, graph - core]
    for thrifty, step in itertools.product(["budget" in options, False], steps):
        while fitting := [node for node in everybody if node not in chosen and plan.admits([*chosen, node])]:
            candidates = sorted(step.intersection(leaving_enough(fitting) if thrifty else fitting))
            if not candidates:
                break
            chosen.append(max(candidates, key=backed))
    return chosen[length:]


@pytest.mark.parametrize("seed", property_seeds(5, quick=1))
def test_former_seeds_come_first_and_then_those_who_back_most_people(seed):
    for case in range(30 * seed, 30 * seed + 30):
        plan = Plan(case)
        plan.options["b"] = 3 + case % 6
        if case % 2:
            plan.add_quotas(random.Random(-case)).least.clear()
        network = luem.load(plan.graph, engine="local")
        if not plan.stays_within([]):
            continue
        plain, filled = network.select(**plan.options), network.select(**plan.options, fill=True, backups=True)
        nodes = [seed.node for seed in plain.seeds]
        fillers = naive_fillers(plan, nodes[len(plan.kept) :])
        assert [(seed.node, seed.filled) for seed in filled.seeds] == [
            *((node, False) for node in nodes), *((node, True) for node in fillers)
        ], case  # fmt: skip
        assert filled.value == plain.value and filled.engaged == len(plan.engaged(nodes + fillers))
        assert filled.engaged <= filled.upper_bound
        is_full = len(filled.seeds) == len(plan.kept) + plan.options["b"]
        assert (filled.to_dict()["stopped"] is None) == is_full


def weekly_log(weeks):
    """Each week about half of 120 people are active, in small circles."""
    rng, rows = random.Random(0), []
    for week in range(weeks):
        active = rng.sample(range(120), 60)
        for first, second in nx.relaxed_caveman_graph(10, 6, 0.15, week).edges:
            rows.append((pd.Timestamp("2024-01-01") + pd.Timedelta(weeks=week), active[first], active[second]))
    return pd.DataFrame(rows, columns=["at", "source", "target"])


@pytest.mark.parametrize("forecast", [None, "1w"])
def test_a_weekly_list_keeps_its_length(forecast, tmp_path):
    log, people = weekly_log(4), {"id": range(120), "name": [f"n{node}" for node in range(120)]}
    previous, absent = None, 0
    for week in range(1, 5):
        until = pd.Timestamp("2024-01-01") + pd.Timedelta(weeks=week)
        network = luem.load(log, time="at", last="1w", until=until, engine="local")
        steady = {"previous": previous, "max_changes": 3} if previous else {}
        result = network.select(
            3, 1, 30, fill=True, assign=True, forecast=forecast, people=people, label="name", **steady
        )
        nodes = [seed.node for seed in result.seeds]
        assert len(set(nodes)) == 30 and [seed.label for seed in result.seeds] == [f"n{node}" for node in nodes]
        result.save(tmp_path, overwrite=True)
        assert set(pd.read_csv(tmp_path / "assignment.csv").seed) == set(nodes)
        if previous:
            changes = result.to_dict()["changes"]
            assert set(changes["added"]) == set(nodes) - set(previous) and len(changes["added"]) <= 3
            assert set(changes["dropped"]) == set(previous) - set(nodes) >= set(changes["not_in_graph"])
            assert changes["labels"] == {str(node): f"n{node}" for node in changes["dropped"]}
            absent += any("Still on the list, but not in the graph" in note for note in result.notes)
        previous = nodes
    assert absent


def test_a_former_seed_who_has_left_for_good_can_be_excluded():
    network = luem.load(nx.complete_graph(4), engine="local")
    result = network.select(3, 1, 3, previous=[0, "gone", 77], exclude=[77], max_changes=0, fill=True)
    assert [seed.node for seed in result.seeds] == [0, "gone"] and result.to_dict()["stopped"] == "max_changes"


def test_a_window_without_a_core_leaves_the_list_as_it_is_and_says_so():
    result = luem.load(nx.path_graph(3), engine="local").select(3, 1, 2, previous=[7, 8], max_changes=1, fill=True)
    assert [seed.node for seed in result.seeds] == [7, 8] and "The 3-core is empty" in " ".join(result.notes)


def test_seeds_who_add_nobody_leave_money_for_the_other_seats():
    people = {"id": range(6), "fee": [1, 5, 5, 1, 1, 1], "team": [*"abbbbb"]}
    options = {"people": people, "cost": "fee", "budget": 7, "segment": "team"}
    network = luem.load(nx.complete_graph(6), engine="local")
    assert [seed.node for seed in network.select(3, 1, 4, fill=True, **options).seeds] == [0, 3, 4, 5]
    assert [seed.node for seed in network.select(3, 1, 2, min_per_segment=1, **options).seeds] == [0, 3]


def test_filling_needs_a_length():
    with pytest.raises(luem.InputError, match="Give that length with -b"):
        luem.load(nx.complete_graph(4), engine="local").select(3, 1, cover=0.5, fill=True)
