"""Times in every usual spelling. The oracle is the datetime that each was written from."""

import datetime
import email.utils
import random
import zoneinfo

import pandas as pd
import pyarrow as pa
import pytest

import luem_spark as luem
from luem_spark.formats.parse import tasks
from luem_spark.formats.values.days import NO_TIME
from luem_spark.formats.values.times import best_format, checked_time_format, read_in_all_formats, read_in_format
from tests.support import as_edges, edges_of

from .routes import cases_by_route, on_routes
from .saving import lines, load, refusal, save, sheet, written

UTC = datetime.timezone.utc
EPOCH = datetime.datetime(1970, 1, 1, tzinfo=UTC)


def random_times(seed, step):
    """Times from 1995 to 2030 that are whole multiples of `step` microseconds."""
    rng = random.Random(seed)
    counts = [rng.randrange(800 * 10**12, 1900 * 10**12) // step * step for _ in range(300)]
    return counts, [EPOCH + datetime.timedelta(microseconds=count) for count in counts]


def in_zone(hours):
    return datetime.timezone(datetime.timedelta(hours=hours))


MILLISECOND, SECOND, MINUTE, HOUR, DAY = 10**3, 10**6, 60 * 10**6, 3600 * 10**6, 86_400 * 10**6
# Each of these is found unasked, and can also be given as --time-format. Beside it is the step that it resolves.
CODES = {
    "%Y-%m-%dT%H:%M:%S.%f%z": 1,
    "%Y-%m-%d %H:%M:%S,%f": 1,
    "%Y/%m/%d %I:%M %p": MINUTE,
    "%Y.%m.%d %H:%M:%S": SECOND,
    "%Y-%m-%d-%H:%M:%S": SECOND,
    "%Y%m%dT%H%M%SZ": SECOND,
    "%Y%m%d %H:%M:%S": SECOND,
    "%Y%m%d": DAY,
    "%Y%m%d%H": HOUR,
    "%Y%m%d%H%M": MINUTE,
    "%Y%m%d%H%M%S": SECOND,
    "%Y年%m月%d日 %H:%M": MINUTE,
    "%d/%m/%Y": DAY,
    "%d/%m/%y %H:%M": MINUTE,
    "%d.%m.%Y, %H:%M:%S": SECOND,
    "%d. %m. %Y %H.%M": MINUTE,
    "%d-%m-%Y %H:%M:%S %Z": SECOND,
    "%m/%d/%Y %I:%M:%S %p": SECOND,
    "%m/%d/%y, %I:%M%p": MINUTE,
    "%m-%d-%Y %H:%M:%S.%f": 1,
    "%H:%M %d/%m/%Y": MINUTE,
    "%d-%b-%y %I.%M.%S.%f %p": 1,  # Oracle
    "%d%b%Y:%H:%M:%S": SECOND,  # SAS
    "%d/%b/%Y:%H:%M:%S %z": SECOND,  # web servers
    "%a %b %d %H:%M:%S %z %Y": SECOND,  # Twitter
    "%a %b %d %H:%M:%S %Y": SECOND,
    "%A, %B %d, %Y at %I:%M %p": MINUTE,
    "%d %B %Y": DAY,
}
WRITERS = {
    "no zeros": (lambda t: f"{t.month}/{t.day}/{t.year} {t.hour}:{t.minute:02}", MINUTE),
    "mail": (lambda t: email.utils.format_datetime(t.astimezone(in_zone(t.minute % 25 - 12))), SECOND),
    "mail with a comment": (lambda t: f"{t.astimezone(in_zone(-7)):%a, %d %b %Y %H:%M:%S %z} (PDT)", SECOND),
    "mail with a zone's name": (lambda t: f"{t.astimezone(in_zone(-5)):%d %b %Y %H:%M} EST", MINUTE),
    "date command": (lambda t: f"{t.astimezone(in_zone(2)):%a %b %d %H:%M:%S CEST %Y}", SECOND),
    "JavaScript": (lambda t: f"{t.astimezone(in_zone(5.5)):%a %b %d %Y %H:%M:%S GMT%z} (India Standard Time)", SECOND),
    "Java": (lambda t: f"{t.astimezone(in_zone(1)).isoformat()}[Europe/Paris]", 1),
    "Go": (lambda t: f"{t.astimezone(in_zone(-7)):%Y-%m-%d %H:%M:%S %z} MST", SECOND),
    "PostgreSQL": (lambda t: f"{t.astimezone(in_zone(-3)):%Y-%m-%d %H:%M:%S.%f}".rstrip("0") + "0-03", 1),
    "SQL Server": (lambda t: f"{t:%b %d %Y %I:%M:%S}:{t.microsecond // 1000:03}{t:%p}", MILLISECOND),
    "Trino": (lambda t: f"{t.astimezone(zoneinfo.ZoneInfo('America/Denver')):%Y-%m-%d %H:%M} America/Denver", HOUR),
    "web browsers": (lambda t: f"{t:%m/%d/%Y, %I:%M:%S}\u202f{'a.m.' if t.hour < 12 else 'p.m.'}", SECOND),
    "Spanish": (lambda t: f"{t:%d/%m/%Y %I:%M} {'a. m.' if t.hour < 12 else 'p. m.'}", MINUTE),
    "German": (lambda t: f"{t:%d.%m.%Y %H:%M} Uhr", MINUTE),
    "a zone in brackets": (lambda t: f"{t.astimezone(in_zone(-7)):%Y-%m-%d %H:%M} (PDT)", MINUTE),
    "an offset in brackets": (lambda t: f"{t.astimezone(in_zone(-9.5)):%Y/%m/%d %H:%M} (GMT-09:30)", MINUTE),
    "a place in brackets": (lambda t: f"{t.astimezone(in_zone(9)):%Y-%m-%dT%H:%M}[Asia/Tokyo]", MINUTE),
    "file names": (lambda t: f"{t:%Y%m%d_%H%M%S}", SECOND),
    "Db2": (lambda t: f"{t:%Y-%m-%d-%H.%M.%S.%f}", 1),
    "end of the day": (lambda t: f"{t - datetime.timedelta(1):%d.%m.%Y} 24:00", DAY),
    "ordinals": (lambda t: f"{t.day}th {t:%B %Y}".replace("September", "Sept"), DAY),
    "spreadsheet": (lambda t: repr((t - datetime.datetime(1899, 12, 30, tzinfo=UTC)) / datetime.timedelta(1)), SECOND),
    "milliseconds": (lambda t: str((t - EPOCH) // datetime.timedelta(milliseconds=1)), MILLISECOND),
}


def read(cells):
    readings = read_in_all_formats(pa.array(cells))
    return readings.times[best_format(readings.votes)].tolist()


@pytest.mark.parametrize("codes", CODES)
def test_a_format_is_found_and_can_be_given(codes):
    counts, times = random_times(codes, CODES[codes])
    zone = in_zone(-9.5) if "%z" in codes else UTC
    cells = [time.astimezone(zone).strftime(codes) for time in times]
    assert read(cells) == read_in_format(pa.array(cells), checked_time_format(codes)).tolist() == counts


@pytest.mark.parametrize("name", WRITERS)
def test_what_programs_write(name):
    write, step = WRITERS[name]
    counts, times = random_times(name, step)
    assert read(list(map(write, times))) == counts


@pytest.mark.parametrize("codes", ["%Y-%j %Hh%M", "%y%m%d%H%M", "%M:%H %Y-%d-%m", "week %G-%V-%u %H:%M", "%F %R"])
def test_any_format_that_strptime_reads_can_be_given(codes):
    counts, times = random_times(codes, MINUTE)
    cells = pa.array([time.strftime(codes) for time in times])
    assert read_in_format(cells, checked_time_format(codes)).tolist() == counts


@pytest.mark.parametrize(
    "cell",
    [
        *("2024-02-30 10:00", "30/02/2024", "2024-03-01 24:30", "2024-03-01 10:60", "2024-03-01 13:00 PM", "10:30"),
        *("2024-03-01 10:00 XYZ", "2024-03-01 10:00 +99", "2024-03-01 10:00 No/Where", "1 Mayhem 2024", "Mar 1 10:00"),
        *("2024-03-01 14:00-15:00", "2024-03-01 10:00 (local time)"),
        *("2024-03-01 10:00 11:00", "1/2-2024", "v1.2.2024", "é" * 300, ""),
    ],
)
def test_what_is_no_time_fits_no_format(cell):
    assert all(times.tolist() == [NO_TIME] for times in read_in_all_formats(pa.array([cell])).times.values())


def log(*times):
    """A path, whose edge i has the i-th time."""
    return sheet([("from", "to", "sent"), *((at, at + 1, time) for at, time in enumerate(times))])


def kept(given, **options):
    """The positions of the records that pass."""
    return sorted(min(edge) for edge in edges_of(luem.load(given, engine="local", time="sent", **options)))


def notes(given, **options):
    return " ".join(luem.load(given, engine="local", time="sent", **options).info()["notes"])


@cases_by_route("last", local=["25/03/2024", "03/25/2024"], spark=["03/25/2024"])
def test_the_last_row_may_decide_the_order_for_all_batches(last, route, tmp_path, monkeypatch):
    monkeypatch.setattr(tasks, "SMALLEST_SPLIT", 1000)
    path = save(tmp_path, "g.csv", log("01/04/2024", *["02/02/2024"] * 6000, last))
    edges = edges_of(load(route, path, time="sent", since="2024-03-01"))
    assert edges == as_edges([(0, 1), (6001, 6002)] if last.startswith("25") else [(6001, 6002)])


@pytest.mark.parametrize(("usual", "last"), [("25/03/2024", "03/26/2024"), ("03/25/2024", "2024-03-26")])
@pytest.mark.parametrize("rows", [3, 6000])
def test_a_row_that_contradicts_the_format_stops_the_run(usual, last, rows, tmp_path, monkeypatch):
    monkeypatch.setattr(tasks, "SMALLEST_SPLIT", 1000)
    path = save(tmp_path, "g.csv", log(*[usual] * rows, last))
    message = refusal(path, time="sent", since="2024-03-01")
    assert f"has the time '{last}'" in message and usual in message and "--time-format" in message
    assert kept(path, since="2024-03-01", skip_bad_lines=True) == list(range(rows))


def test_dates_that_fit_both_orders_need_the_flag(tmp_path):
    path = save(tmp_path, "g.csv", log("01/02/2024", "02/03/2024 9:30", "04/01/2024"))
    assert "--time-format %d/%m/%Y or --time-format %m/%d/%Y" in refusal(path, time="sent", last="30d")
    assert kept(path, since="2024-03-01", time_format="%d/%m/%Y") == [1]
    assert kept(path, since="03/01/2024", time_format="%m/%d/%Y %H:%M") == [2]
    # Where no record is dropped for its time, the graph is still right. Only its dates are unknown.
    info = luem.load(path, engine="local", time="sent").info()
    assert "oldest" not in info["input"] and "--time-format" in info["notes"][0]


@pytest.mark.parametrize(
    ("times", "note"),
    [
        ([45306.378, 45353.354, 45365], "spreadsheet"),
        (["45306,378", "45353,354", "45365"], "spreadsheet"),
        ([45353, 1709400000, 1710400000], "Some times look like"),
        ([20240115090507, 20240302083000, 20240314184510], None),
        ([202401, 202403, 202404], "%Y%m"),
        ([2023, 2025, 2026], "%Y"),
        ([0, 1709400000, 1710400000000], None),
        (["15/01/24", "02/03/24", "14/03/24"], "%d/%m/%y"),
        (["15-JAN-24", "02-MAR-24", "14-MAR-24"], "%d %b %y"),
        (["2024-01-15", "2024-03-02", "9999-12-31"], "The newest time is 9999"),
        (["Jan 15 2024 9:00 CST", "Mar 2 2024 9:00 CST", "Mar 14 2024"], "Chicago"),
    ],
)
def test_a_number_is_not_always_a_count_and_a_guess_gets_a_note(times, note):
    given = pd.DataFrame({"from": [0, 1, 2], "to": [1, 2, 3], "sent": times})
    assert kept(given, since="2024-03-01") == [1, 2]
    assert note in notes(given, since="2024-03-01") if note else not notes(given, since="2024-03-01")


@pytest.mark.parametrize("times", [[20240115, 20240230, 20240314], ["2024-01-15", "2024-01-16", 45353]])
def test_a_number_among_dates_is_not_taken_for_a_count(times, tmp_path):
    odd_one = str(times[1] if times[1] == 20240230 else times[2])
    assert f"has the time '{odd_one}'" in refusal(save(tmp_path, "g", log(*times)), time="sent", since="2024-01-01")


def test_counts_that_may_be_dates_get_a_note(tmp_path):
    path = save(tmp_path, "g", log(240115, 240302, 240314))
    assert "use --time-format" in notes(path, until="2024-03-01")
    assert kept(path, until="2024-03-01", time_format="%y%m%d") == [0]


@pytest.mark.parametrize(
    ("times", "since", "options"),
    [
        (["2023-12-31", "2024-01-01"], 2024, {}),
        (["2024-02-29", "2024-03-01"], "20240301", {}),
        (["2024-02-29", "2024-03-01"], "1 March 2024", {}),
        ([1709251199, 1709251200], 20240301, {}),
        ([45351.5, 45352], 45352, {}),
        ([2023, 2024], 2024, {}),
        ([0, 2024, 90_000], 2024, {}),  # This log counts seconds from its start.
        ([30_000, 20_240_301, 30_000_000], 20240301, {}),
        ([999, 1000], 1000, {"time_format": "milliseconds"}),
        ([45351, 45352], "1970-01-01T12:35:52", {"time_format": "seconds"}),
    ],
)
def test_an_end_that_is_a_number_is_read_as_suits_the_log(times, since, options, tmp_path):
    path = save(tmp_path, "g", log(*times))
    network = luem.load(path, engine="local", time="sent", since=since, **options)
    assert edges_of(network) == as_edges((at, at + 1) for at in range(1, len(times)))
    network.prepare(tmp_path / "prepared")
    assert kept(tmp_path / "prepared", since=since, **options) == list(range(1, len(times)))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"since": 20240230}, "20240230 was not understood"),
        ({"since": "01/02/2024"}, "may have the day or the month first"),
        ({"since": "soon"}, "--since must be a time"),
        ({"time_format": "%Y-%M-%d"}, "%M is the minute"),
        ({"time_format": "dd/mm/yyyy"}, "strptime's codes"),
        ({"time_format": "%d/%m"}, "with a year"),
        ({"time_format": "%Y %Q"}, "strptime's codes"),
        ({"time_format": "%d/%m/%Y", "since": 0}, "has a time that cannot be read"),
        ({"time_format": "%Y", "time": None}, "Name it with --time"),
    ],
)
def test_mistakes(options, cause, tmp_path):
    assert cause in refusal(save(tmp_path, "g", log("2024-03-01", "2024-03-02")), **{"time": "sent"} | options)


@pytest.mark.parametrize(
    ("header", "line", "time"),
    [
        ("", "{} {} 2024-03-01 {}:00:00", 3),
        ("from to sent\n", "{} {} 2024-03-01 {}:00", "sent"),
        ("sent from to\n", "2024-03-01 {2}:00 +0000 {0} {1}", "sent"),
        ("from to day clock size\n", "{} {} 3/1/2024 {}:00:00 7", "day"),
    ],
)
def test_a_clock_in_the_next_field_belongs_to_the_time(header, line, time, tmp_path):
    path = save(tmp_path, "g", header + lines(line, [("Ann", "Bo", 9), ("Bo", "Cy", 15), ("Cy", "Ann", 16)]))
    options = {"time_format": "%m/%d/%Y %H:%M:%S"} if "/" in line else {}
    network = luem.load(path, engine="local", time=time, since="2024-03-01T12:00", **options)
    assert edges_of(network) == as_edges([("Bo", "Cy"), ("Cy", "Ann")])


@pytest.mark.parametrize("clock", ["{}:00 p.m.", "{}:00 -12", "{}:00 PM Europe/Lisbon", "{}:00 (HST)"])
def test_what_follows_a_clock_in_further_fields_belongs_to_it_too(clock, tmp_path):
    path = save(tmp_path, "g", lines("{} {} 2024-03-01 " + clock, [(1, 2, 1), (2, 3, 9), (3, 1, 10)] * 3))
    assert edges_of(luem.load(path, engine="local", time=3, since="2024-03-01T15:00")) == as_edges([(2, 3), (3, 1)])


def test_a_clock_in_the_next_column_of_a_table_gets_a_note_where_it_would_matter(tmp_path):
    path = save(tmp_path, "g", "from,to,sent,length\n1,2,2024-03-01,0:10:00\n2,3,2024-03-02,1:05:00\n")
    assert "The times have no clock" in notes(path, since="2024-03-01T12:00")
    assert not notes(path, since="2024-03-02")


@on_routes("local", "hadoop")
def test_periods_of_pandas_are_their_first_moments(route, tmp_path):
    given = pd.DataFrame({"from": [0, 1], "to": [1, 2], "sent": pd.period_range("2024-02", periods=2, freq="M")})
    assert kept(given, since="2024-03-01") == kept(pa.table(given), since="2024-03-01") == [1]
    path = save(tmp_path, "g.parquet", written(given.to_parquet))
    assert edges_of(load(route, path, time="sent", since="2024-03-01")) == as_edges([(1, 2)])


def test_a_typed_date_is_not_parsed_again(tmp_path):
    times = [datetime.datetime(2024, 2, 5), "03/04/2024", datetime.datetime(2024, 5, 2)]
    given = pd.DataFrame({"from": [0, 1, 2], "to": [1, 2, 3], "sent": times})
    for source in (given, save(tmp_path, "g.xlsx", written(given.to_excel, index=False))):
        assert "--time-format" in refusal(source, time="sent", since="2024-04-01")
        assert kept(source, since="2024-04-01", time_format="%d/%m/%Y") == [1, 2]
    with_a_serial = given.assign(sent=[times[0], 45385, times[2]])
    assert "45385" in refusal(with_a_serial, time="sent", since="2024-04-01")
    assert kept(with_a_serial, since="2024-04-01", time_format="spreadsheet") == [1, 2]


def test_mongodbs_dates_and_ids(tmp_path):
    line = '{{"from": {{"$numberLong": "{}"}}, "to": {}, "sent": {{"$date": {}}}}}'
    rows = [(0, 1, '"2024-01-15T09:05:07Z"'), (1, 2, '{"$numberLong": "1709400000000"}')]
    assert kept(save(tmp_path, "g.jsonl", lines(line, rows)), since="2024-03-01") == [1]
