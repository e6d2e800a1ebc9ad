"""Logs as they come from mail programs, phone companies and spreadsheets."""

import itertools
import json
import random

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

import luem_spark as luem
from luem_spark.formats.parse import tasks
from tests.support import as_edges, edges_of

from .routes import cases_by_route
from .saving import NUMBERS, WORDS, frame, lines, load, refusal, save, sheet, workbook, written


def notes(given, **options):
    return " ".join(luem.load(given, engine="local", **options).info()["notes"])


PHONES = [(f"555{u:02} 10{u:03}", f"555{v:02} 10{v:03}") for u, v in NUMBERS]
WALLETS = [(f"0x{u * 7919:06x}", f"0x{(v + 40) * 7919:06x}") for u, v in NUMBERS]
READ = {
    "blank after commas.csv": ("call_num, rec_num, start\n" + lines("{},{},2024-03-01 06:01:{at:02}", PHONES), PHONES),
    "titled phones.csv": ("Calls of March\na party;b party\n" + lines("{};{}", PHONES), PHONES),
    "bare phones.csv": (lines("{},{}", PHONES), PHONES),
    "phones.tsv": (lines("{}\t{}", PHONES), PHONES),
    "decimal commas.txt": (lines("100{} 200{} 0,5 1700000000"), [(int(f"100{u}"), int(f"200{v}")) for u, v in NUMBERS]),
    "title above names.csv": ("Export of March\n" + lines("{},{}", WORDS), WORDS),
    "commas in quotes.txt": (lines('"{}, Jo" "{}, Jo"', WORDS), [(f"{u}, Jo", f"{v}, Jo") for u, v in WORDS]),
    "names and decimal commas.txt": ("from to hours\n" + lines("{} {} 1,5", WORDS), WORDS),
    "bars in a cell.csv": ("who,whom,tags\n" + lines("{},{},a|b{at}"), NUMBERS),
    "bodies.csv": (
        sheet([("from", "to", "body"), *((*edge, "Hi,\n\nsee you\nat noon\n") for edge in NUMBERS)]),
        NUMBERS,
    ),
    "wrapped header.csv": ('"sent\nby","sent\nto"\n' + lines("{},{}"), NUMBERS),
    "counts above tags.col": ("3\n9 15\n" + lines("e {} {}"), NUMBERS),
    "counters.csv": (
        "nonce,index,from_address,to_address\n"
        + "".join(f"{at % 7},{at * 3 % 8},{u},{v}\n" for at, (u, v) in enumerate(WALLETS)),
        WALLETS,
    ),
    "default of pandas.json": (frame().set_axis(["who", "whom"], axis=1).to_json(), NUMBERS),
    "by index.json": (frame().to_json(orient="index"), NUMBERS),
}


@pytest.mark.parametrize("name", READ)
def test_it_is_read_rightly(name, tmp_path):
    content, edges = READ[name]
    assert edges_of(luem.load(save(tmp_path, name, content), engine="local")) == as_edges(edges)


def random_mails(seed):
    """Rows of a sender, several recipients and a day."""
    rng = random.Random(seed)
    people = [f"p{number}@example.org" for number in range(12)] if seed % 2 else list(range(12))
    return [(rng.choice(people), rng.sample(people, rng.randint(1, 4)), rng.randint(1, 28)) for _ in range(60)]


# How the recipients are written, and the flag that splits them.
CELLS = {
    "commas": (", ".join, ","),
    "trailing": (lambda ids: "".join(f"{each}; " for each in ids), ";"),
    "blanks": (" ".join, "space"),
    "line breaks": ("\r\n".join, "newline"),
    "folded": (",\n\t".join, "comma"),
    "printed": (str, ","),
    "SQL array": (lambda ids: "{" + ",".join(ids) + "}", ","),
}


@cases_by_route("spelling", local=CELLS, spark=["commas"], hadoop=["trailing"])
def test_each_pair_of_split_ids_is_a_record(spelling, route, tmp_path):
    join, mark = CELLS[spelling]
    mails = random_mails(1)
    rows = [(sender, join(recipients), f"2024-03-{day:02}") for sender, recipients, day in mails]
    path = save(tmp_path, "g.csv", sheet([("from", "to", "sent"), *rows]))
    pairs = [(sender, recipient, f"2024-03-{day:02}") for sender, recipients, day in mails for recipient in recipients]
    options = {"time": 3, "since": "2024-03-10", "mutual": True}
    split, listed = load(route, path, split_ids=mark, **options), luem.load(pairs, engine="local", **options)
    assert edges_of(split) == edges_of(listed)
    assert split._stages.loaded.counts == listed._stages.loaded.counts
    assert "--split-ids" in refusal(path)


def test_typed_lists_and_lists_at_both_ends_are_split(tmp_path):
    mails = [{"from": sender, "to": recipients} for sender, recipients, _ in random_mails(0)]
    edges = as_edges((mail["from"], other) for mail in mails for other in mail["to"] if other != mail["from"])
    table = pd.DataFrame(mails)
    files = {"g.json": json.dumps(mails), "g.jsonl": table.to_json(orient="records", lines=True)}
    files |= {
        "g.parquet": written(table.to_parquet),
        "g.txt": lines("{},{}", [(m["from"], ";".join(map(str, m["to"]))) for m in mails]),
    }
    for given in (table, *(save(tmp_path, *file) for file in files.items())):
        assert edges_of(luem.load(given, engine="local", split_ids=";")) == edges, given
    both = luem.load([("1;2", "3;4;5")], engine="local", split_ids=";")
    assert edges_of(both) == as_edges(itertools.product("12", "345"))


def test_a_mark_in_a_quoted_name_splits_nothing():
    given = [("bo@x.org", '"Lee, Ann" <ann@x.org>, cy@x.org'), ("cy@x.org", " , ")]
    assert "empty endpoint" in refusal(given, split_ids=",")
    network = luem.load(given, engine="local", split_ids=",", skip_bad_lines=True)
    assert edges_of(network) == as_edges([("bo@x.org", '"Lee, Ann" <ann@x.org>'), ("bo@x.org", "cy@x.org")])


def test_two_long_lists_in_one_record_are_refused():
    many = ";".join(map(str, range(8000)))
    assert "limit of 50,000,000 pairs" in refusal([(many, many)], split_ids=";")


@pytest.mark.parametrize(("cell", "flag"), [("wx;wxx", "';'"), ("wx wxx", "space"), ('"wx\nwxx"', "newline")])
def test_several_ids_are_noticed_after_the_sample_too(cell, flag, tmp_path):
    path = save(tmp_path, "g.csv", "from,to\n" + lines("{},{}", WORDS * 400) + f"wxxx,{cell}\n")
    assert f"--split-ids {flag}" in notes(path)


@pytest.mark.parametrize(
    "names",
    [
        ["Lee, Ann", "Ray, Bo", "Fox, Cy", "Ann"],
        ["Mary Jane", "Mary", "Jane", "Bo Ray"],
        ["1,2,3", "4,5,6", "7,8,9"],
        ["a@x.org <a@x.org>", '"Lee, Ann" <ann@x.org>', "cy@x.org"],
    ],
)
def test_an_id_with_a_mark_is_not_taken_for_several(names):
    assert not notes(list(itertools.permutations(names, 2)))


@pytest.mark.parametrize(
    ("one", "other", "cause"),
    [
        ("Ann@Example.org", "ann@example.org", "upper and lower case"),
        ("Ann Lee <Ann@example.org>", "ann@example.org", "display name"),
        ("ann@example.org (Ann)", "mailto:ann@example.org", "display name"),
        ("+0447", "447", "leading zeros"),
        ("１２", "12", "Unicode forms"),
    ],
)
def test_two_spellings_of_an_id_get_a_note_with_the_cause(one, other, cause):
    assert cause in notes([(one, "bo"), ("bo", other)])
    network = luem.load([(one, "bo"), ("bo", "cy")], engine="local")
    assert cause in network.select(1, 1, 1, exclude=[other, "cy"]).notes[-1]
    assert cause in network.select(1, 1, 1, people={"id": [other, "cy"], "worth": [1, 2]}, value="worth").notes[0]
    with pytest.raises(luem.InputError, match=cause):
        network.select(1, 1, 1, people={"id": [other], "worth": [1]}, value="worth")


@pytest.mark.parametrize(
    "header", ["user_id,group_id,stars", "movieId,userId,rating", "Customer No,Product Code,Quantity"]
)
def test_columns_that_number_different_things_are_refused_if_their_ids_would_merge(header, tmp_path):
    path = save(
        tmp_path, "g.csv", f"{header}\n" + "".join(f"{u},{v},{1 + at % 5}\n" for at, (u, v) in enumerate(NUMBERS))
    )
    assert "number different things" in refusal(path)
    assert edges_of(luem.load(path, engine="local", source=1, target=2)) == as_edges(NUMBERS)
    apart = save(tmp_path, "g.csv", f"{header}\n" + lines("u{},g{},1"))
    assert luem.load(apart, engine="local").info()["graph"]["edges"] == len(NUMBERS)


def test_ids_of_something_unknown_beside_those_of_users_get_a_note():
    assert "different things" in notes(frame().set_axis(["user_id", "hotel_id"], axis=1))
    assert not notes(frame().set_axis(["user_id", "referrer_id"], axis=1))


def test_a_sheet_can_be_named_and_the_others_that_fit_are(tmp_path):
    people = [("id", "city"), *((node, f"town{node}") for node in range(9))]
    sheets = {"People": people, "May": [("from", "to"), *NUMBERS], "June 24": [("who", "whom"), *NUMBERS[:5]]}
    path = save(tmp_path, "g.xlsx", workbook(sheets))
    assert "Only the sheet 'May' of g.xlsx was read, and not 'June 24'. Name another with --sheet" in notes(path)
    june = luem.load(path, engine="local", sheet="june 24")
    assert edges_of(june) == as_edges(NUMBERS[:5]) and not june.info()["notes"]
    assert edges_of(luem.load(path, engine="local", source="who", target="whom")) == as_edges(NUMBERS[:5])
    assert "Give one of 'People', 'May', 'June 24'" in refusal(path, sheet="July")
    assert "Leave out --sheet" in refusal(NUMBERS, sheet="May")
    june.prepare(tmp_path / "prepared")
    assert "not prepared with this --sheet" in refusal(tmp_path / "prepared", sheet="May")


def test_a_matrix_has_the_edges_of_its_dense_form(tmp_path):
    entries = [(0, 1, 1), (1, 2, 0), (2, 3, 2), (2, 3, -2), (3, 4, 1), (3, 4, 1), (0, 4, 3)]
    rows, columns, values = zip(*entries, strict=True)
    matrix = scipy.sparse.coo_array((values, (rows, columns)), shape=(5, 5))
    assert edges_of(luem.load(matrix, engine="local")) == as_edges(np.argwhere(matrix.toarray()).tolist())
    heavy = as_edges(np.argwhere(matrix.toarray() >= 2).tolist())
    assert edges_of(luem.load(matrix, engine="local", min_weight=2)) == heavy
    assert matrix.nnz == len(entries)

    path = save(tmp_path, "g.mtx", written(lambda file: scipy.io.mmwrite(file, matrix.tocsr())))
    info = luem.load(path, engine="local").info()
    assert (info["graph"]["edges"], info["graph"]["filtered"], info["input"]["weight"]) == (3, 2, None)
    assert "The matrix stores 2" in info["notes"][0]


@pytest.mark.parametrize(
    ("first", "last", "is_heavy"),
    [
        ("1.250", "0,5", True),
        ("1.250", "0.5", False),
        ("1,250", "0,5", False),
        ("1,250", "0.5", True),
        ("1.250 €", "3 €", True),
    ],
)
def test_the_last_weight_may_show_how_to_read_the_first(first, last, is_heavy, tmp_path, monkeypatch):
    monkeypatch.setattr(tasks, "SMALLEST_SPLIT", 1000)
    path = save(tmp_path, "g.csv", f"from;to;weight\n1;2;{first}\n" + "2;3;5000\n" * 6000 + f"3;4;{last}\n")
    edges = edges_of(luem.load(path, engine="local", min_weight=1000))
    assert edges == as_edges([(1, 2), (2, 3)] if is_heavy else [(2, 3)])


def test_weights_in_two_currencies_get_a_note():
    given = frame([(1, 2), (2, 3)], weight=["$20", "¥900"])
    assert "both $ and ¥" in " ".join(luem.load(given, engine="local", min_weight=10).info()["notes"])


def test_a_typed_weight_is_not_parsed_again(tmp_path):
    given = frame([(1, 2), (2, 3), (3, 4)], weight=[1.125, "2,5", "1.125"])
    for source in (given, save(tmp_path, "g.xlsx", written(given.to_excel, index=False))):
        assert edges_of(luem.load(source, engine="local", min_weight=2)) == as_edges([(2, 3), (3, 4)])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"time": "sent", "since": 0}, "has a time that cannot be read"),
        ({"time": "sent", "last": "3d"}, "has a time that cannot be read"),
        ({"source": "from", "target": "cc"}, "does not have both endpoints"),
    ],
)
def test_when_all_lines_are_skipped_the_cause_is_given(options, cause, tmp_path):
    path = save(tmp_path, "g.csv", "from,to,sent,cc\n" + lines("{},{},soon,"))
    message = refusal(path, skip_bad_lines=True, **options)
    assert "has skipped all 15 records" in message and cause in message and "pass --skip" not in message


def test_frames_of_polars_with_any_types():
    pl = pytest.importorskip("polars")
    odd_types = {"kind": pl.Categorical, "level": pl.Enum(["1"]), "big": pl.Int128}
    unused = [pl.lit("1").cast(data_type).alias(name) for name, data_type in odd_types.items()]
    for edges, id_type in (
        (NUMBERS, pl.Int128),
        (WORDS, pl.Categorical),
        (WORDS, pl.Enum(sorted(set(sum(WORDS, ()))))),
    ):
        given = pl.DataFrame(edges, ["src", "dst"], orient="row").cast(id_type).with_columns(unused)
        network = luem.load(given.lazy() if id_type == pl.Int128 else given, engine="local")
        assert edges_of(network) == as_edges(edges)
        first = given.head(1).drop("dst").rename({"src": "id"})
        result = network.select(
            1, 1, 1, eligible=first, audience=given["src"], people=first, value="big", segment="level"
        )
        assert (result.seeds[0].node, result.value) == (edges[0][0], 1)


def test_frames_of_pandas_on_spark(spark):
    try:
        import pyspark.pandas as ps
    except ImportError:
        pytest.skip("this PySpark's pandas API does not work with this pandas")
    network = luem.load(ps.from_pandas(frame()).set_index("src"))
    assert edges_of(network) == as_edges(NUMBERS)
    people = ps.DataFrame({"id": [6, 7], "worth": [2.5, 1.0]})
    result = network.select(1, 1, 1, eligible=people["id"], people=people.set_index("id"), value="worth")
    assert (result.seeds[0].node, result.value) == (6, 3.5)
