"""Quotas for segments, alone and mixed with the other limits, against brute force and linear programs."""

import itertools
import json
import random
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from scipy import optimize

import luem_spark as luem
from luem_spark.selection.constraints import BUDGET, CHANGES, Constraints, Row
from luem_spark.selection.quotas import Quotas
from luem_spark.selection.solvers import baselines
from tests.seeds import property_seeds
from tests.selection.plans import Plan
from tests.selection.test_plans import OTHERS, bound, check, reached
from tests.support import DATA, EXAMPLE, load_in_parts, needs_data

NODES = 9


def random_limits(rng):
    """Constraints with quotas, and all lists that meet them."""
    segment_of = np.array([rng.randrange(3) for _ in range(NODES)], np.int32)
    least = np.array([rng.choice([0, 1, 1, 2]) for _ in range(3)])
    most = least + [rng.choice([0, 1, 9]) for _ in range(3)]
    rows = [*Constraints.at_most(rng.randint(3, 6)).rows]
    if rng.random() < 0.7:
        rows.append(Row(BUDGET, "", np.array([rng.randint(0, 9) for _ in range(NODES)]), rng.randint(5, 25)))
    if rng.random() < 0.7:
        rows.append(Row(CHANGES, "", np.array([rng.random() < 0.5 for _ in range(NODES)]), rng.randint(0, 3)))

    def meets(seeds):
        counts = np.bincount(segment_of[seeds], minlength=3)
        within = all(row.usage_of(seeds).sum() <= row.capacity for row in rows)
        return within and np.all(least <= counts) and np.all(counts <= most)

    lists = (list(seeds) for size in range(7) for seeds in itertools.combinations(range(NODES), size))
    constraints = Constraints(tuple(rows), Quotas(segment_of, least, most)).with_reserve(np.ones(NODES, bool))
    return constraints, list(map(set, filter(meets, lists)))


@pytest.mark.parametrize("seed", property_seeds(4, quick=1))
def test_a_seed_fits_exactly_if_some_allowed_list_can_follow(seed):
    for case in range(40 * seed, 40 * seed + 40):
        rng = random.Random(case)
        constraints, allowed = random_limits(rng)
        chosen = []
        while allowed:
            others = [node for node in range(NODES) if node not in chosen]
            fitting = [node for node in others if any({*chosen, node} <= seeds for seeds in allowed)]
            flags = constraints.after(chosen).fitting(np.isin(np.arange(NODES), others))
            assert np.flatnonzero(flags).tolist() == fitting, case
            assert [node for node in others if constraints.admits([*chosen, node])] == fitting, case
            if not fitting:
                assert set(chosen) in allowed
                break
            chosen.append(rng.choice(fitting))


@pytest.mark.parametrize("seed", property_seeds(4, quick=1))
def test_the_relaxation_bounds_every_list_and_without_other_rows_is_the_linear_program(seed):
    for case in range(25 * seed, 25 * seed + 25):
        rng = random.Random(case)
        constraints, allowed = random_limits(rng)
        if not allowed:
            continue
        gains = np.array([rng.choice([0, rng.randint(0, 50)]) for _ in range(NODES)])
        relaxation = constraints.relax(gains)
        shortfalls = np.maximum(constraints.charges(relaxation, np.arange(NODES)) - gains, 0)
        for seeds in map(list, allowed):
            assert gains[seeds].sum() <= relaxation.value - shortfalls[seeds].sum() + 1e-6, case
        if len(constraints.rows) == 1:
            quotas = constraints.quotas
            inside = np.eye(3)[quotas.segment_of].T
            usage, capacities = np.vstack([np.ones(NODES), inside, -inside]), [constraints.count, *quotas.most]
            linear = -optimize.linprog(-gains, usage, [*capacities, *-quotas.least], bounds=(0, 1)).fun
            assert relaxation.value == pytest.approx(linear)


def greedy_within(plan, allowed):
    """Each round takes the best seed with whom some allowed list can follow."""
    chosen = []
    while True:
        fitting = [node for node in plan.eligible if any({*chosen, node} <= set(seeds) for seeds in allowed)]
        best = max(fitting, key=lambda node: plan.worth(plan.engaged([*chosen, node])), default=None)
        if best is None or plan.worth(plan.engaged([*chosen, best])) == plan.worth(plan.engaged(chosen)):
            return chosen
        chosen.append(best)


@pytest.mark.parametrize("seed", property_seeds(10, quick=1))
def test_answer_optimum_and_bound_are_in_order_and_only_the_impossible_is_refused(
    seed, in_blocks, in_this_process, monkeypatch
):
    monkeypatch.setattr(baselines, "CASCADES", 500)
    for case in range(25 * seed, 25 * seed + 25):
        plan = Plan(case, 13).add_quotas(random.Random(-case))
        options, optima = plan.options, plan.optima()
        network = load_in_parts(plan.graph, 1 + case % 3, placement="partitioned" if case % 4 == 0 else "auto")
        if optima is None:
            with pytest.raises(luem.InputError, match=r"'(north|south|east)'"):
                network.select(**options)
            continue
        era = network.select(**options)
        chosen = check(plan, era, optima)
        assert network.select(**options, algorithm="ba").seeds == era.seeds
        greedy = greedy_within(plan, plan.allowed_lists())
        assert reached(era) >= plan.worth(plan.engaged(greedy))
        if "budget" not in options and "previous" not in options:
            assert chosen[: len(greedy)] == greedy and 2 * reached(era) >= optima[0]

        refined, best = network.select(**options, refine=True), network.select(**options, algorithm="optimal")
        other = network.select(**options, algorithm=OTHERS[case % (4 if case % 4 == 0 else 6)], shortlist=1 + case % 5)
        for result in (refined, best, other, network.select(**options, time_limit=0)):
            check(plan, result, optima)
        assert reached(era) <= reached(refined) <= reached(best) == bound(best) == optima[0], case
        assert 100 * reached(refined) >= 99 * optima[0], case


@pytest.mark.parametrize("seed", property_seeds(3, quick=1))
def test_a_backup_keeps_the_list_within_its_quotas(seed):
    for case in range(2000 + 30 * seed, 2030 + 30 * seed):
        plan = Plan(case, 13).add_quotas(random.Random(-case))
        plan.options.pop("previous", None), plan.options.pop("max_changes", None)
        if not plan.allowed_lists():
            continue
        result = luem.load(plan.graph, engine="local").select(**plan.options, backups=True)
        nodes = [seed.node for seed in result.seeds]
        plan.options["b"] = None  # a kept seed's place is not one of the b
        for own in result.seeds:
            kept = [node for node in plan.kept if node != own.node]
            rest = [node for node in nodes[len(plan.kept) :] if node != own.node]
            fitting = [node for node in plan.eligible if node not in nodes and plan.admits([*rest, node], kept)]
            gains = {node: plan.worth(plan.engaged([node], kept=[]) - plan.engaged(rest, kept)) for node in fitting}
            assert own.backup["node"] == max(filter(gains.get, fitting), key=gains.get, default=None), case


# Three cliques of four, and the person 12, who has one friend. Cliques are segments, and 13 is only in the table.
GRAPH = nx.compose(nx.disjoint_union_all([nx.complete_graph(4)] * 3), nx.Graph([(0, 12)]))
TEAMS = {"id": range(14), "team": [*"aaaabbbbcccc", "d", "d"], "fee": [5] * 14}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"min_per_segment": {"a": 5}, "b": 6}, "'a' cannot have its minimum of 5: its headcount is only 4"),
        ({"min_per_segment": 1, "b": 6}, "'d' cannot .* 3-core holds 0 of its 2 people. Lower k.*by adding 'd=0'"),
        ({"min_per_segment": {"b": 2}, "exclude": [4, 5, 6]}, "of its 4 in the 3-core, 3 may not be chosen"),
        ({"min_per_segment": {"a": 2, "b": 2}}, "for 'a', 'b' need 4 seeds to be chosen, and b is 3"),
        ({"min_per_segment": {"a": 2}, "max_per_segment": 1}, "'a' is to have at least 2 and at most 1"),
        ({"max_per_segment": 1, "keep": [0, 1]}, "'a' has 2 of the seeds from --keep"),
        ({"min_per_segment": {"c": 2}, "cost": "fee", "budget": 9}, "for 'c' need 10 for their cheapest"),
        ({"min_per_segment": {"c": 2}, "previous": [8], "max_changes": 0}, "minimums of 'c'.*Raise it to 1"),
        ({"max_per_segment": {"aa": 1}}, "names the segment 'aa'.*The closest is 'a'"),
        ({"max_per_segment": {"none": 1}}, "It has 'a', 'b', 'c', 'd'"),
        ({"min_per_segment": {"d": 2}}, "0 of its 2 people. Lower its minimum, as with 'd=0'"),
        ({"max_per_segment": -1}, "0 or more"),
        ({"max_per_segment": {"a": 1.5}}, "--max-per-segment for 'a' must be a whole number"),
        ({"max_per_segment": "a"}, "NAME=N for some"),
        ({"max_per_segment": ["a=1", "a=2"]}, "both 1 and 2 for 'a'"),
        ({"max_per_segment": 1, "segment": None, "value": "fee"}, "Name the column of segments"),
    ],
)
def test_quotas_that_cannot_be_met_are_refused_with_the_segment_and_the_reason(options, words):
    with pytest.raises(luem.InputError, match=words):
        luem.load(GRAPH, engine="local").select(3, 1, **{"b": 3, "people": TEAMS, "segment": "team"} | options)


def test_a_minimum_is_met_by_seeds_who_add_nobody_and_kept_seeds_count():
    network = luem.load(GRAPH, engine="local")
    result = network.select(3, 1, 3, people=TEAMS, segment="team", min_per_segment={"c": 3, "d": 1}, keep=[12])
    assert [(seed.node, seed.segment, seed.gain) for seed in result.seeds] == [
        (12, "d", 0), (8, "c", 4), (9, "c", 0), (10, "c", 0)
    ]  # fmt: skip
    assert result.upper_bound == 4 and "no 3 further seeds within the quotas can engage more" in repr(result)
    covering = network.select(3, 1, cover=0.3, people=TEAMS, segment="team", min_per_segment={"c": 1})
    assert [seed.node for seed in covering.seeds] == [0, 8]


def test_a_short_list_names_the_quotas():
    record = luem.load(GRAPH, engine="local").select(3, 1, 3, people=TEAMS, segment="team", max_per_segment={"a": 0})
    assert record.to_dict()["stopped"] == "max_per_segment" and "Raise --max-per-segment" in record.notes[-1]


def test_quotas_are_spelled_alike_as_flags_in_a_job_file_and_in_python(luem_cli, tmp_path):
    table = Path(EXAMPLE).with_name("people.csv")
    question = ["select", EXAMPLE, "-k3", "-r1", "-b6", "--people", table, "--segment", "region"]
    (tmp_path / "job.toml").write_text('max-per-segment = { "*" = 1, north = 3 }\nmin-per-segment = ["south=1"]')
    flags = ["--max-per-segment", 1, "--max-per-segment", "north=3", "--min-per-segment", "south=1"]
    quotas = {"max_per_segment": {"*": 1, "north": 3}, "min_per_segment": {"south": 1}}
    expected = luem.load(EXAMPLE, engine="local").select(3, 1, 6, people=table, segment="region", **quotas).to_dict()
    for record in (luem_cli.json(*question, *flags), luem_cli.json(*question, "--config", tmp_path / "job.toml")):
        assert record["seeds"] == expected["seeds"] and quotas.items() <= record["parameters"].items()
        assert all(row["seeds"] <= (3 if row["segment"] == "north" else 1) for row in record["segments"])


def test_stored_rounds_are_not_taken_for_other_quotas(tmp_path):
    def seeds(**quotas):
        network = luem.load(GRAPH, engine="local", work_dir=tmp_path)
        return [seed.node for seed in network.select(3, 1, 2, people=TEAMS, segment="team", **quotas).seeds]

    assert seeds(max_per_segment={"a": 0}) == [4, 8]
    assert seeds(max_per_segment={"c": 0}) == seeds(max_per_segment={"c": 0}) == [0, 4]


@pytest.mark.public_data
@needs_data
def test_public_quotas():
    for case in map(json.loads, (DATA / "expected-quotas.jsonl").read_text().splitlines()):
        best, network = case.pop("best_engaged"), luem.load(DATA / "graphs" / case.pop("graph"), engine="local")
        result = network.select(**case | {"people": DATA / "graphs" / case["people"]}, refine=True)
        assert 0.99 * best <= result.engaged <= best <= result.upper_bound <= result.engaged / 0.98
