"""`--last`, and the dates that a result gives for its log."""

import datetime

import pandas as pd
import pytest

import luem_spark as luem
from tests.forecast.logs import DAY, START, random_log
from tests.support import edges_of

DAYS = pd.DataFrame({"source": [1, 2, 3], "target": [2, 3, 4], "at": ["2024-02-27", "2024-02-29", "2024-03-01"]})


@pytest.mark.parametrize("seed", range(6))
def test_it_is_the_window_that_ends_at_the_midnight_after_the_newest_record(seed):
    log = random_log(seed)
    until = (log["at"].max() // DAY + 1) * DAY
    by_length = luem.load(log, time="at", last="1.5w", engine="local").info()
    by_dates = luem.load(log, time="at", since=until - 10.5 * DAY, until=until, engine="local").info()
    assert by_length["input"].pop("last") == "252h"
    assert by_length == by_dates


def test_each_way_of_reading_finds_the_newest_record(route, tmp_path):
    engine, named = route
    DAYS.to_csv(tmp_path / "log.csv", index=False)
    network = luem.load(named(tmp_path / "log.csv"), time="at", last="2d", engine=engine)
    assert (network.info()["input"]["until"], network.info()["graph"]["edges"]) == ("2024-03-02T00:00:00Z", 2)


@pytest.mark.parametrize(
    ("times", "until"),
    [
        ([20240227, 20240229, 20240301], "2024-03-02"),
        ([19_500_101, 20_240_301, 69_000_000, 69_000_001, 69_000_002], "1972-03-10"),  # Two only look like days.
    ],
)
def test_numbers_are_days_only_if_most_of_them_are(times, until):
    log = pd.DataFrame({"source": range(len(times)), "target": 99, "at": times})
    assert luem.load(log, time="at", last="2d", engine="local").info()["input"]["until"].startswith(until)


def test_it_counts_back_from_a_given_end():
    network = luem.load(DAYS, time="at", until="2024-03-01", last=datetime.timedelta(hours=24), engine="local")
    assert len(edges_of(network)) == network.info()["graph"]["edges"] == 1


def test_a_work_folder_and_a_prepared_graph_know_their_length(tmp_path):
    DAYS.to_csv(tmp_path / "log.csv", index=False)
    reading = {"time": "at", "engine": "local"}
    for last, edges in (("1d", 1), ("2d", 2)):
        network = luem.load(tmp_path / "log.csv", last=last, work_dir=tmp_path / "work", **reading)
        assert network.info()["graph"]["edges"] == edges
    network.prepare(tmp_path / "prepared")
    assert luem.load(tmp_path / "prepared", last="48h", **reading).info()["graph"]["edges"] == 2
    with pytest.raises(luem.InputError, match="not prepared with this --last"):
        luem.load(tmp_path / "prepared", last="1d", **reading)


@pytest.mark.parametrize(
    ("reading", "dates"),
    [
        ({}, "from 2024-02-27 to 2024-03-01."),
        ({"since": "2024-02-28T09:30"}, "from 2024-02-28 09:30:00 UTC to 2024-03-01."),
        ({"until": "2024-03-01"}, "from 2024-02-27 until 2024-03-01."),
    ],
)
def test_a_list_from_a_log_has_its_dates(reading, dates):
    network = luem.load(DAYS, time="at", engine="local", **reading)
    for answer in (network.select(1, 1, 1), network.score([3], 1, 1), network.compare(1, 1, 1, algorithms=["era"])):
        assert f"the proof are about the records {dates}" in repr(answer)
        assert dates in answer._repr_html_()


@pytest.mark.parametrize("times", [["soon", None, "2024-03-01"], [[1], [2], [3]]])
def test_times_that_select_nothing_need_not_be_readable(times):
    assert luem.load(DAYS.assign(at=times), time="at", engine="local").info()["graph"]["edges"] == 3


@pytest.mark.parametrize(
    ("reading", "message"),
    [({"last": "3d"}, "--time"), ({"time": "at", "last": "3d", "since": START}, "one of them")],
)
def test_refusals(reading, message):
    with pytest.raises(luem.InputError, match=message):
        luem.load(DAYS, engine="local", **reading)
