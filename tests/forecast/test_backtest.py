"""A backtest against naive lists and counts, SciPy's t-test, and `select --forecast` itself."""

import json
import random

import networkx as nx
import pandas as pd
import pytest
from scipy import stats

import luem_spark as luem
from luem_spark.pipeline.findings import findings_of, summary_of
from luem_spark.records import METHODS
from tests import oracle
from tests.forecast.logs import (
    PERIOD,
    START,
    engaged,
    graph_between,
    nodes_of,
    random_filters,
    random_log,
    top,
)
from tests.seeds import property_seeds
from tests.support import LOG

UNTIL = START + 6 * PERIOD
REPLAY = {"time": "at", "period": "10d", "periods": 3, "engine": "local"}

pytestmark = pytest.mark.usefixtures("few_samples")


def seconds(row):
    return int(pd.Timestamp(row["cutoff"]).timestamp())


@pytest.mark.parametrize("seed", property_seeds(12, quick=3))
def test_every_list_and_count_matches_the_naive_one(seed):
    rng = random.Random(seed)
    log = random_log(seed)
    filters = random_filters(seed)
    strict = seed % 3 == 0
    k = rng.sample([1, 2, 3], 2)
    r = rng.randint(1, 3)
    tested = luem.backtest(log, k=k, r=r, b=[2, 5], until=UNTIL, strict=strict, **REPLAY, **filters)

    rows = tested.to_dict()["rows"]
    assert len(rows) == 2 * 2 * len(METHODS) * 3
    graphs = {end: graph_between(log, end - PERIOD, end, **filters) for end in range(UNTIL, START, -PERIOD)}
    groups = {(end, each): oracle.all_groups(graph, each, r, strict) for end, graph in graphs.items() for each in k}
    for row in rows:
        cutoff = seconds(row)
        before = graphs[cutoff]
        after = groups[cutoff + PERIOD, row["k"]]
        b = row["b"]
        expected = {
            "last-period": [node for node, _ in oracle.greedy(groups[cutoff, row["k"]], b)],
            "hindsight": [node for node, _ in oracle.greedy(after, b)],
            "most-friends": top(dict(before.degree), b),
            "most-active": top(dict(before.degree(weight="records")), b),
        }
        assert row["seeds"] == expected.get(row["method"], row["seeds"])
        assert (row["engaged"], row["core_nodes"]) == (engaged(after, row["seeds"]), len(after))
        if row["method"] == "pagerank":
            ranks = nx.pagerank(before, weight=None, tol=1e-10, max_iter=1000)
            assert [ranks[node] for node in row["seeds"]] == pytest.approx(sorted(ranks.values())[::-1][:b], rel=1e-4)
        if row["method"] == "random":
            assert len(set(row["seeds"]) & set(before)) == min(b, len(before))


@pytest.mark.parametrize("seed", property_seeds(8, quick=2))
def test_its_forecast_is_the_one_that_select_gives(seed):
    log = random_log(seed, periods=8)
    if seed % 2:
        log[["source", "target"]] = "user " + log[["source", "target"]].astype(str)
    reading = random_filters(seed) | ({"since": START + 3 * PERIOD + 999} if seed % 3 == 0 else {})
    rows = luem.backtest(log, k=2, r=1, b=4, random_seed=seed, **REPLAY, **reading).to_dict()["rows"]
    for row in rows[:3]:
        network = luem.load(log, time="at", until=row["cutoff"], engine="local", **reading)
        assert row["method"] == "forecast"
        assert row["seeds"] == nodes_of(network.select(2, 1, 4, forecast="10d", random_seed=seed))


def test_a_gap_in_the_log_counts_nobody():
    log = random_log(1, periods=9).query(f"not {START + PERIOD} <= `at` < {START + 7 * PERIOD}")
    table = luem.backtest(log, k=2, r=1, b=3, **REPLAY | {"periods": 8}).to_pandas()
    by_cutoff = table.groupby("cutoff").engaged.max().tolist()
    assert by_cutoff[:6] == [0] * 6
    assert all(by_cutoff[6:])


def test_spark_gives_the_same_rows_from_one_reading(spark, tmp_path, caplog):
    log = random_log(3)
    log.to_csv(tmp_path / "log.csv", index=False)
    question = REPLAY | {"periods": 1, "k": 2, "r": 2, "b": 3}
    expected = luem.backtest(log, **question).to_dict()["rows"]
    caplog.set_level("INFO", "luem_spark")
    caplog.clear()
    assert (
        luem.backtest(tmp_path / "log.csv", **question | {"engine": "spark"}, spark=spark).to_dict()["rows"] == expected
    )
    assert sum("log.csv" in message for message in caplog.messages) == 1


def rows_with(core=1000, b=5, **engaged_by_method):
    """Rows of one setting. Each list keeps three of its four seeds from one period to the next."""
    obvious = engaged_by_method["most_friends"]
    usual = {"random": [1] * len(obvious), "hindsight": [max(obvious) + 50] * len(obvious)}
    counts = usual | {name.replace("_", "-"): values for name, values in engaged_by_method.items()}
    return [
        {"k": 2, "r": 1, "b": b, "method": method, "engaged": count, "core_nodes": core, "seeds": [1, 2, 3, -period]}
        for method in METHODS
        for period, count in enumerate(counts.get(method, obvious))
    ]


@pytest.mark.parametrize("seed", range(20))
def test_the_summary_is_a_paired_t_test(seed):
    rng = random.Random(seed)
    obvious = [rng.randint(50, 500) for _ in range(rng.randint(3, 9))]
    lead = rng.randint(-12, 12)
    forecast = [count + lead + rng.randint(-9, 9) for count in obvious]
    line = summary_of(rows_with(most_friends=obvious, forecast=forecast))[0]

    test = stats.ttest_rel(forecast, obvious)
    differences = pd.Series(forecast) - obvious
    assert line["difference"] == pytest.approx(differences.mean(), abs=1e-3)
    assert line["standard_error"] == pytest.approx(differences.sem(), abs=1e-3)
    assert line["verdict"] == ("within_noise" if test.pvalue > 0.05 else "ahead" if test.statistic > 0 else "behind")
    assert (line["engaged"], line["turnover"]) == (sum(forecast), 0.25)


@pytest.mark.parametrize(
    ("counts", "kinds"),
    [
        ({"forecast": [110, 211, 312]}, ["forecast_ahead"]),
        ({"forecast": [130, 180, 310]}, ["forecast_within_noise"]),
        ({"forecast": [90, 189, 288]}, ["forecast_behind", "obvious_wins"]),
        ({"forecast": [110, 211, 312], "random": [340] * 3}, ["nearly_everybody", "forecast_ahead"]),
        ({"forecast": [110, 211, 312], "core": 205}, ["nearly_everybody", "forecast_ahead"]),
        ({"most_friends": [0, 0, 9], "hindsight": [0, 3, 9], "random": [0, 0, 9]}, ["nearly_nobody", "forecast_equal"]),
        ({"most_friends": [100, 200], "forecast": [101, 201]}, ["forecast_within_noise"]),
        ({"most_friends": [100], "forecast": [200]}, ["forecast_within_noise"]),
    ],
)
def test_findings(counts, kinds):
    rows = rows_with(**{"most_friends": [100, 200, 300]} | counts)
    assert [finding["kind"] for finding in findings_of(rows, summary_of(rows))] == kinds


@pytest.mark.slow
def test_from_the_command_line_to_a_report(luem_cli, tmp_path):
    out = tmp_path / "tested"
    job = tmp_path / "job.toml"
    job.write_text('time = "time"\nperiod = "8w"\nperiods = 2\nk = [2, 3]\nengine = "local"')
    text = luem_cli.text("backtest", LOG, "--config", job, "-r1", "-b20", "--out", out)
    stored = luem.open(out)
    assert repr(stored) == text.rstrip("\n")
    assert "k=3, r=1, b=20" in text
    assert stored.to_dict() == json.loads((out / "result.json").read_text())
    pd.testing.assert_frame_equal(pd.read_csv(out / "backtest.csv"), stored.to_pandas())
    pd.testing.assert_frame_equal(pd.read_csv(out / "summary.csv"), stored.summary())

    luem_cli.text("report", out)
    page = (out / "report.html").read_text()
    assert page.count("<svg") == 3
    assert all(finding["text"] in page for finding in stored.to_dict()["findings"])
    with pytest.raises(luem.InputError, match="many lists"):
        luem.run("diff", old=out, new=out)


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"periods": 6}, "Too little history.*lower --periods"),
        ({"since": START + 3 * PERIOD}, "Too little history.*--since"),
        ({"periods": 0}, "periods must be a whole number"),
        ({"period": "1 month"}, "--period must be a number with h, d or w"),
        ({"b": []}, "at least one b"),
        ({"time": None}, "needs the option time"),
        ({"budget": 5}, "takes no budget"),
    ],
)
def test_refusals(changed, message):
    with pytest.raises(luem.InputError, match=message):
        luem.backtest(random_log(0), **{"k": 2, "r": 1, "b": 3} | REPLAY | changed)


def test_a_gap_in_the_log_is_named():
    log = random_log(0)
    with_gap = log[~log["at"].between(START + 3 * PERIOD, START + 5 * PERIOD, inclusive="left")]
    notes = [luem.backtest(each, k=2, r=1, b=3, until=UNTIL, **REPLAY).to_dict()["notes"] for each in (log, with_gap)]
    assert not any("gap" in note for note in notes[0])
    assert "no friendships in 2 of the periods" in notes[1][-1] and "starts at 2023-12-15" in notes[1][-1]
