"""`select --forecast`: blind to the future, counted as by `score`, within its limits, and the same on every engine."""

import datetime
import itertools
import random

import numpy as np
import pandas as pd
import pytest

import luem_spark as luem
from tests.forecast.logs import DAY, PERIOD, START, graph_between, nodes_of, random_filters, random_log
from tests.seeds import property_seeds
from tests.support import LOG, jobs_run

CUTOFF = START + 4 * PERIOD
COLUMNS = ["source", "target", "at"]


def network_of(log, **reading):
    return luem.load(log, **{"time": "at", "until": CUTOFF, "engine": "local"} | reading)


def clique(people, days):
    """Records among all these people on each of these days."""
    return [(*pair, START + day * DAY) for day in days for pair in itertools.combinations(people, 2)]


@pytest.mark.usefixtures("few_samples")
@pytest.mark.parametrize("seed", property_seeds(25, quick=5))
def test_records_from_the_cutoff_on_change_no_seed(seed):
    rng = random.Random(seed)
    log = random_log(seed)
    past = log[log["at"] < CUTOFF]
    other_future = random_log(seed + 1000).assign(at=lambda other: other["at"] + CUTOFF - START)
    strangers = pd.DataFrame(clique(["x", "y", "z"], [40]), columns=COLUMNS)
    variants = [
        log,
        past,
        pd.concat([other_future, past]),
        pd.concat([past, strangers]).sample(frac=1, random_state=0),
    ]

    question = {"k": rng.randint(1, 3), "r": rng.randint(1, 2), "b": rng.randint(1, 6), "random_seed": seed}
    lists = []
    for variant in variants:
        result = network_of(variant, **random_filters(seed)).select(**question, forecast="10d")
        lists.append([(str(pick.node), pick.gain) for pick in result.seeds])
    assert all(each == lists[0] for each in lists)
    assert len(lists[0]) == question["b"]


@pytest.mark.usefixtures("few_samples")
@pytest.mark.parametrize("seed", property_seeds(25, quick=5))
def test_the_list_keeps_to_its_limits_and_is_counted_as_by_score(seed):
    rng = random.Random(seed)
    log = random_log(seed)
    filters = random_filters(seed)
    people = sorted(graph_between(log, START, CUTOFF))
    table = pd.DataFrame({"id": people, "worth": rng.choices(range(9), k=len(people))})
    table["fee"] = rng.choices(range(1, 6), k=len(people))
    counting = {"k": rng.randint(1, 3), "r": rng.randint(1, 2), "strict": seed % 4 == 0}
    counting |= {"people": table, "id": "id", "cost": "fee"}
    counting |= rng.choice([{}, {"value": "worth"}]) | rng.choice([{}, {"audience": people[::2]}])
    kept, excluded, *previous = rng.sample(people, 5)
    limits = {"b": 3, "keep": [kept], "exclude": [excluded], "previous": previous}
    limits |= rng.choice([{}, {"budget": 7}]) | rng.choice([{}, {"max_changes": 1}])
    solver = rng.choice([{}, {"refine": True}, {"algorithm": "ba"}])

    record = network_of(log, **filters).select(forecast="10d", **counting, **limits, **solver).to_dict()
    seeds = [pick["node"] for pick in record["seeds"]]
    chosen = seeds[1:]
    assert seeds[0] == kept
    assert record["seeds"][0]["kept"]
    assert excluded not in seeds
    assert record["cost"] == table.set_index("id").fee[chosen].sum() <= limits.get("budget", 99)
    assert len(set(chosen) - set(previous)) <= limits.get("max_changes", 3)
    assert len(set(chosen)) == 3 or ("budget" in limits and record["stopped"] in ("budget", "max_changes"))
    assert ("free" in record["changes"]) == ("max_changes" in limits)

    scored = network_of(log, last="10d", **filters).score(seeds, skip_unknown=True, **counting).to_dict()
    for key in ("engaged", "upper_bound", "value", "value_bound", "core"):
        assert record.get(key) == scored.get(key)
    assert [(pick["gain"], pick["group_size"]) for pick in record["seeds"]] == [
        (pick["gain"], pick["group_size"]) for pick in scored["seeds"]
    ]
    assert record["graph"]["edges"] == scored["graph"]["edges"]
    counts = record["graph"]
    assert counts["records"] == len(log) == sum(counts[key] for key in counts.keys() - {"nodes", "records"})


def test_it_passes_over_a_circle_that_has_gone_quiet_and_spreads_over_those_that_last():
    rows = clique(range(10), range(32)) + clique(range(100, 109), range(40)) + clique(range(200, 208), range(40))
    rows = [row for row in rows if row[0] >= 100 or row[2] == START + 30 * DAY]
    network = network_of(pd.DataFrame(rows, columns=COLUMNS))
    assert nodes_of(network_of(pd.DataFrame(rows, columns=COLUMNS), last="10d").select(3, 1, 2)) == [0, 100]
    assert [node // 100 for node in nodes_of(network.select(3, 1, 2, forecast="10d"))] == [1, 2]
    assert [node // 100 for node in nodes_of(network.select(3, 1, 1, forecast="10d", audience=range(200, 208)))] == [2]


def test_every_seat_is_filled_where_nobody_has_a_group():
    stars = [
        (hub, hub + leaf, START + 39 * DAY) for hub, size in ((100, 2), (200, 6), (300, 4)) for leaf in range(1, size)
    ]
    network = network_of(pd.DataFrame([(1, 2, START), *stars], columns=COLUMNS))
    result = network.select(3, 2, 2, forecast=datetime.timedelta(days=10))
    assert (nodes_of(result), result.engaged, result.to_dict()["stopped"]) == ([200, 300], 0, None)
    everybody = network.select(3, 2, 50, forecast="10d")
    assert (len(everybody.seeds), everybody.to_dict()["stopped"]) == (14, "no_gain")


@pytest.mark.slow
def test_more_candidates_than_one_search_holds(monkeypatch):
    monkeypatch.setattr("luem_spark.forecast.futures.LISTED_MEMBERS", 500_000)
    rows = [row for first in range(0, 1200, 4) for row in clique(range(first, first + 4), range(0, 40, 2))]
    result = network_of(pd.DataFrame(rows, columns=COLUMNS)).select(3, 1, 400, forecast="10d")
    assert result.to_dict()["forecast"]["candidates"] == 1200
    assert (len(result.seeds), result.engaged) == (400, 1200)


@pytest.mark.usefixtures("few_samples")
def test_executors_draw_the_same_list(spark, monkeypatch):
    question = {"k": 2, "r": 2, "b": 12, "forecast": "8w", "random_seed": 7}
    expected = luem.load(LOG, time="time", engine="local").select(**question)
    monkeypatch.setattr("luem_spark.graph.events.BLOCK_EVENTS", 5000)
    frame = spark.createDataFrame(pd.read_csv(LOG, sep="\t", comment="#"))
    outputs = []
    jobs = jobs_run(
        spark, lambda: outputs.append(luem.run("select", graph=frame, time="time", spark=spark, **question))
    )
    record = outputs[0].to_dict()
    assert record["seeds"] == expected.to_dict()["seeds"]
    assert record["forecast"] == expected.to_dict()["forecast"]
    assert any("find groups in samples" in job for job in jobs)


@pytest.mark.slow
def test_the_summary_and_the_report_say_which_dates_are_proven(luem_cli, tmp_path):
    flags = ["--time", "time", "-k2", "-r1", "-b10", "--engine", "local", "--out", tmp_path, "--overwrite"]
    for length, sentence in [
        ("--last", "The counts and the proof are about the records from 2025-12-02 until 2026-01-01."),
        ("--forecast", "The list is chosen for the period from 2026-01-01 until 2026-01-31"),
    ]:
        assert sentence in luem_cli.text("select", LOG, *flags, length, "30d")
        luem_cli.text("report", tmp_path)
        assert sentence in (tmp_path / "report.html").read_text()
    stored = luem.open(tmp_path)
    assert stored.members()["first"].sum() == stored.engaged
    assert "optimal" not in repr(stored)


@pytest.mark.usefixtures("few_samples")
def test_limits_do_not_starve_the_shortlist():
    hubs = range(600)
    rows = [(hub, 1000 + 3 * hub + leaf, START + day * DAY) for hub in hubs for leaf in range(3) for day in (0, 39)]
    network = network_of(pd.DataFrame(rows, columns=COLUMNS))
    question = {"k": 1, "r": 1, "forecast": "10d"}
    assert len(network.select(b=10, keep=hubs[:512], **question).seeds) == 522

    free = network.select(b=2, previous=[1000, 1003], max_changes=0, **question).to_dict()["changes"]["free"]
    assert (free["changes"], free["engaged"]) == (2, 8)

    people = {"id": [*hubs, *range(1000, 2800)], "fee": [100] * 600 + [50] * 1800}
    priced = question | {"people": people, "cost": "fee"}
    assert len(network.select(b=2, budget=199, **priced).seeds) == 2
    assert network.select(budget=10_000, audience=[1000], **priced).cost <= 150


@pytest.mark.usefixtures("few_samples")
@pytest.mark.parametrize(
    "limits",
    [{}, {"refine": True}, {"algorithm": "optimal"}, {"budget": 303}, {"previous": [1, 1000], "max_changes": 4}],
)
def test_quotas_do_not_starve_the_shortlist(limits):
    # The hubs have the most friends, and fill any plain shortlist. The one cheap leaf is the last of all.
    rows = [
        (hub, 1000 + 3 * hub + leaf, START + day * DAY) for hub in range(600) for leaf in range(3) for day in (0, 39)
    ]
    people = {"id": [*range(600), *range(1000, 2800)], "team": ["hub"] * 600 + ["leaf"] * 1799 + ["last"]}
    people["fee"] = [100] * 2397 + [1] * 3
    quotas = {"max_per_segment": {"hub": 2}, "min_per_segment": {"last": 1, "leaf": 2}}
    network = network_of(pd.DataFrame(rows, columns=COLUMNS))
    result = network.select(1, 1, 5, forecast="10d", people=people, segment="team", cost="fee", **quotas, **limits)
    assert sorted(seed.segment for seed in result.seeds) == ["hub", "hub", "last", "leaf", "leaf"]
    assert result.cost <= limits.get("budget", 500)


def test_a_stray_record_is_no_history():
    log = pd.DataFrame([(1, 2, START - 900 * DAY), *clique(range(5), [38, 39])], columns=COLUMNS)
    with pytest.raises(luem.InputError, match="Too little history"):
        network_of(log).select(2, 1, 2, forecast="10d")


def test_a_rule_that_no_pair_meets_is_refused():
    log = pd.DataFrame(clique(range(5), range(40)), columns=COLUMNS)
    with pytest.raises(luem.InputError, match="leave out --mutual"):
        luem.run("select", graph=log, time="at", mutual=True, k=2, r=1, b=2, forecast="10d", engine="local")


def test_a_short_history_and_a_stale_end_get_notes():
    log = random_log(0).query(f"not {START + 2 * PERIOD} <= `at` < {CUTOFF}")
    notes = " ".join(network_of(log, until=START + 15 * DAY).select(2, 1, 2, forecast="10d").notes)
    assert "less than two periods of history" in notes
    notes = " ".join(network_of(log).select(2, 1, 2, forecast="10d").notes)
    assert "mostly empty" in notes


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"forecast": "50d"}, r"Too little history.*begin at 2023-11-15.*0\.8 periods"),
        ({"since": CUTOFF - PERIOD + 1}, "Too little history.*--since"),
        ({"until": START}, "No record"),
        ({"time": None, "until": None}, "Name it with --time"),
        ({"forecast": 10}, "--forecast must be a number with h, d or w"),
        ({"forecast": "0d"}, "from a minute to 100 years"),
        ({"algorithm": "fca"}, "cannot forecast"),
        ({"b": None, "cover": 0.5}, "cannot promise a cover"),
        ({"backups": True}, "to score"),
        ({"b": 5001}, "at most 5,000 seeds"),
    ],
)
def test_refusals(changed, message):
    options = {"graph": random_log(0), "time": "at", "until": CUTOFF, "k": 2, "r": 1, "b": 2, "forecast": "10d"}
    with pytest.raises(luem.InputError, match=message):
        luem.run("select", engine="local", **options | changed)


def test_what_has_no_times_cannot_forecast(tmp_path):
    network = luem.load(np.array([[1, 2], [2, 3]]), engine="local")
    with pytest.raises(luem.InputError, match="--time"):
        network.select(2, 1, 1, forecast="1d")
    with pytest.raises(luem.InputError, match="backtest"):
        network.compare(2, 1, 1, forecast="1d")
    network.prepare(tmp_path / "prepared")
    with pytest.raises(luem.InputError, match="prepared graph, which has no times"):
        luem.run("select", graph=tmp_path / "prepared", time=3, k=2, r=1, b=1, forecast="1d", engine="local")
