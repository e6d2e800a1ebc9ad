"""The table of people, however it was saved."""

import gzip
import json
from decimal import Decimal

import pandas as pd
import pyarrow as pa
import pytest

import luem_spark as luem

from .routes import on_routes
from .saving import lines, save, sheet, workbook, written, zipped

PAIRS = [(1, 2), (3, 4), (5, 6)]
ROWS = [(1, "1250.50", "north"), (3, "12.25", "Süd, Ost"), (5, "7", ""), (9, "1", "north")]
HEADER = ("member", "worth", "region")
TABLE = pd.DataFrame(ROWS, columns=HEADER).astype({"worth": float})
COMMAS = [(node, worth.replace(".", ","), region) for node, worth, region in ROWS]
CSV = sheet([HEADER, *ROWS])


@pytest.fixture(scope="module")
def network():
    return luem.load(PAIRS, engine="local")


def read(network, people, **options):
    record = network.select(1, 1, 3, people=people, **{"value": "worth", "segment": "region"} | options).to_dict()
    return [seed["value"] for seed in record["seeds"]], {row["segment"]: row["value"] for row in record["segments"]}


RIGHT = [1250.5, 12.25, 7], {"north": 1250.5, "Süd, Ost": 12.25, None: 7}
FILES = {
    "plain.csv": CSV,
    "tabs.txt": sheet([HEADER, *ROWS], delimiter="\t"),
    "semicolons.csv": sheet([HEADER, *COMMAS], delimiter=";"),
    "quoted-commas.csv": sheet([HEADER, *COMMAS]),
    "hint.csv": "sep=;\n" + sheet([HEADER, *COMMAS], delimiter=";"),
    "bom.csv": CSV.encode("utf-8-sig"),
    "utf16.csv": CSV.encode("utf-16"),
    "windows.csv": CSV.encode("cp1252"),
    "old-mac.csv": sheet([HEADER, *ROWS], lineterminator="\r"),
    "title.csv": f"Members, by worth\n\n{CSV},,\n\n",
    "remarks.csv": f"# exported on Monday\n{CSV}# end\n",
    "padded.csv": lines('{} , {} , "{}"', [(" Member", "WORTH", "Region"), *ROWS]),
    "short-rows.csv": CSV.replace("5,7,", "5,7"),
    "twice.csv": CSV + "1,1250.5,north\n",
    "other-columns.csv": TABLE.assign(age=[30, 41, 52, 63], note="a\nb")[["age", *HEADER, "note"]].to_csv(),
    "float-ids.csv": TABLE.astype({"member": float}).to_csv(index=False),
    "packed.csv.gz": gzip.compress(CSV.encode()),
    "packed.zip": zipped(**{"people.csv": CSV}),
    "table.parquet": written(TABLE.to_parquet),
    "table.orc": written(TABLE.to_orc),
    "table.xlsx": written(TABLE.to_excel, index=False, startrow=2),
    "records.json": TABLE.to_json(orient="records"),
    "default-of-pandas.json": TABLE.to_json(),
    "ids-in-the-index.json": TABLE.set_index("member").to_json(),
    "by-index.json": TABLE.set_index("member").to_json(orient="index"),
    "split.json": TABLE.to_json(orient="split"),
    "schema.json": TABLE.to_json(orient="table"),
    "utf16.json": TABLE.to_json(orient="records").encode("utf-16"),
    "spark-quotes.csv": sheet(
        [(*HEADER, "note"), *((*row, 'a "b", c') for row in ROWS)], doublequote=False, escapechar="\\"
    ),
    "stray-quote.csv": "note,member,worth,region\n" + lines('"Ace" Jones,{},{},"{}"', ROWS),
    "marker-in-the-header.csv": "#" + CSV,
    "marker-in-the-rows.csv": sheet([("order", *HEADER), *((f"#A{at}", *row) for at, row in enumerate(ROWS))]),
    "late-accent.csv": (sheet([HEADER, *[ROWS[0]] * 70_000, *ROWS])).encode("cp1252"),
    "lines.jsonl": TABLE.to_json(orient="records", lines=True),
}
OBJECTS = {
    "pandas": TABLE,
    "index": TABLE.set_index("member"),
    "unnamed index": TABLE.set_index("member").rename_axis(None),
    "categories": TABLE.astype({"region": "category", "member": "Int32", "worth": "float32"}),
    "decimals": TABLE.assign(worth=[Decimal(row[1]) for row in ROWS]),
    "arrow": pa.Table.from_pandas(TABLE),
    "columns": TABLE.to_dict("list"),
    "records": TABLE.to_dict("records"),
}


@pytest.mark.parametrize("name", FILES)
def test_files(name, network, tmp_path):
    assert read(network, save(tmp_path, name, FILES[name])) == RIGHT


@pytest.mark.parametrize("name", OBJECTS)
def test_objects(name, network):
    assert read(network, OBJECTS[name]) == RIGHT


def test_without_a_header_columns_go_by_number(network, tmp_path):
    assert read(network, save(tmp_path, "bare.csv", sheet(ROWS)), value=2, segment="3") == RIGHT
    spaced = save(tmp_path, "labels.txt", "1 0\n2 0\n3  1\n")
    assert read(network, spaced, value=2, segment=2) == ([1], {"0": 0, "1": 1, None: 0})


@on_routes("local", "hadoop")
def test_a_partitioned_folder(route, tmp_path):
    TABLE.replace("", None).to_parquet(tmp_path / "people", partition_cols=["region"])
    assert read(luem.load(PAIRS, engine=route[0]), route[1](tmp_path / "people")) == RIGHT


def test_spark_frames_and_tables(spark):
    frame = spark.createDataFrame(
        [(node, Decimal(worth), region or None) for node, worth, region in ROWS],
        "member int, worth decimal(9, 2), region string",
    )
    frame.createOrReplaceTempView("members")
    network = luem.load(PAIRS, spark=spark)
    assert read(network, frame) == read(network, "table:members") == RIGHT


def test_a_typed_number_is_not_parsed_again(network, tmp_path):
    table = pd.DataFrame({"id": [1, 3, 5], "worth": ["4,5", 2.375, 1.125]})
    (tmp_path / "parts").mkdir()
    save(tmp_path / "parts", "a.csv", "id;worth\n1;4,5\n")
    save(tmp_path / "parts", "b.parquet", written(table[1:].astype({"worth": float}).to_parquet, index=False))
    files = [save(tmp_path, "p.xlsx", written(table.to_excel, index=False)), save(tmp_path, "p.json", table.to_json())]
    for people in (table, *files, tmp_path / "parts"):
        assert network.select(1, 1, 3, people=people, value="worth").value == 8


def test_a_sheet_can_be_named_and_the_others_that_fit_are(network, tmp_path):
    sheets = {"Notes": [("worth",)], "2023": [HEADER, (1, 5, "north")], "2024": [HEADER, *ROWS]}
    path = save(tmp_path, "p.xlsx", workbook(sheets))
    result = network.select(1, 1, 3, people=path, value="worth")
    assert result.value == 5 and "and not '2024'. Name another with --people-sheet" in result.notes[0]
    assert read(network, path, people_sheet=2024) == RIGHT
    for people in (TABLE, save(tmp_path, "p.csv", CSV)):
        with pytest.raises(luem.InputError, match="Leave out --people-sheet"):
            read(network, people, people_sheet="2024")


def test_a_wrong_column_is_reported_before_the_graph_is_read(luem_cli, tmp_path):
    broken_graph, people = save(tmp_path, "edges.txt", "1 2\n3\n"), save(tmp_path, "people.csv", CSV)
    message = luem_cli.refusal("select", broken_graph, "-k1", "-r1", "-b1", "--people", people, "--value", "wroth")
    assert "Did you mean 'worth'?" in message


def test_segments_that_look_alike(network):
    people = {"id": [1, 3, 5], "region": ["S\u00fcd", "Su\u0308d ", "S\u00dcD"]}
    record = network.select(1, 1, 3, people=people, segment="region").to_dict()
    assert [(row["segment"], row["core"]) for row in record["segments"]] == [("Süd", 2), ("SÜD", 1), (None, 3)]
    assert "'Süd' and 'SÜD' are counted as two segments." in record["notes"]


@pytest.mark.parametrize("text", ["555 0101\t7,5\n555 0102\t1,5\n", "555 0101|7,5\n555 0102|1,5\n"])
def test_the_graphs_ids_show_the_separator(text, tmp_path):
    network = luem.load([("555 0101", "555 0102")], engine="local")
    path = save(tmp_path, "p.txt", text)
    assert network.select(1, 1, 1, people=path, value=2, audience=path).value == 9


def test_text_ids_keep_their_zeros(tmp_path):
    network = luem.load([("007", "NA"), ("7", "x")], engine="local")
    result = network.select(1, 1, 2, people=save(tmp_path, "p.csv", "id,worth\n007,5\n7,2\nNA,1\n"), value="worth")
    assert [(seed.node, seed.value) for seed in result.seeds] == [("007", 6), ("7", 2)]


@pytest.mark.parametrize(
    ("cells", "meant", "note"),
    [
        (["1,250.50", "$12", " 7 "], [1250.5, 12, 7], None),
        (["$12.50 USD", "$4", "3 USD"], [12.5, 4, 3], None),
        (["1.250,50 €", "1.200 €", "0,07 €"], [1250.5, 1200, 0.07], None),
        (["1 250,5", "1\u202f000", "1'000"], [1250.5, 1000, 1000], None),
        (["12,34,567", "1e3", "+.5"], [1234567, 1000, 0.5], None),
        (["1,250", "12", "7"], [1250, 12, 7], "1,250 is read as 1250"),
        (["12", "7", "1.250"], [12, 7, 1.25], "1.250 is read as 1 and 250 thousandths"),
        (["1.200 €", "30 €", "2 €"], [1200, 30, 2], "1.200 is read as 1200"),
        (["12 KWD", "7 KWD", "1.250 KWD"], [12, 7, 1.25], "250 thousandths"),
        (["$3.50", "$1.200", "$0.125"], [3.5, 1.2, 0.125], None),
        ([" $1,200.00 ", " $30.00 ", " $-   "], [1200, 30], None),
        (["1.200,-", "30,–", "12,50"], [1200, 30, 12.5], None),
        (["Fr. 1'200.–", "Fr. 30.50", "12.-- Fr."], [1200, 30.5, 12], None),
        (["1,200円", "３０円", "-  円"], [1200, 30], "1,200 is read as 1200"),
        (["4,5", 2.375, 1.125], [4.5, 2.375, 1.125], None),
        (["900000000000000001", "2", "1"], [900000000000000001, 2, 1], None),
        ([1e6, 1, 1 / 3], [1e6, 1, 0.33333333], "rounded to 8 decimals"),
    ],
)
def test_spellings_of_money(cells, meant, note, network):
    result = network.select(1, 1, 3, people={"id": [1, 3, 5], "worth": cells}, value="worth")
    assert [seed.value for seed in result.seeds] == meant
    assert Decimal(json.dumps(result.value)) == sum(Decimal(str(figure)) for figure in meant)
    guesses = [line for line in result.notes if "value column" in line]
    assert len(guesses) == bool(note) and all(note in line for line in guesses)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("id,worth\n1,5\n3,-2\n", "'worth' of the table of people, '3' has '-2', which is negative"),
        ("id,worth\n1,5\n3,\n5,NA\n", "'3' has no value (2 rows have none). Write 0"),
        ("id,worth\n1,5\n3,lots\n", "'3' has 'lots', which is not a number"),
        ("id,worth\n1,$(30.00)\n", "which is negative"),
        ("id,worth\n1,5k\n", "not a number"),
        ("id,worth\n1,inf\n", "not a number"),
        ("id,worth\n1,12%\n", "not a number"),
        ("id,worth\n1,1e30\n", "over the limit"),
        ("id,worth\n1,5\n1,6\n", "'1' has both '5' and '6'"),
        ("id,worth\n1,$5\n3,€6\n", "one currency"),
        ("id,worth\n1,$5\n3,6 EUR\n", "one currency"),
        ("id,worth\n1,2 MIO\n3,900000\n", "'2 MIO', which is not a number"),
        ('id,worth\n1,1.5\n3,"1,5"\n5,"1,500"\n', "may mean either"),
        ("id,worth\n1,5\n3,12,50\n", "'3,12,50' has more cells"),
        ('id,worth,name\n1,5,"Al\n3,6,Bo\n5,7,Cy\n', "quotes"),
        ("id,worth\nann,5\n", "matches nobody"),
        ("id,price\n1,5\n", "one of 'id, price'"),
        ("id,worth,worth\n1,5,6\n", "Several columns"),
        ("a,b,worth\n1,2,5\n3,4,6\n", "--id"),
        ("worth\n5\n", "no column left"),
        ("id,worth\n", "no rows"),
        ("", "empty"),
    ],
)
def test_a_bad_table_gets_one_message(text, words, luem_cli, tmp_path):
    edges, people = save(tmp_path, "edges.txt", lines("{} {}", PAIRS)), save(tmp_path, "people.csv", text)
    assert words in luem_cli.refusal("select", edges, "-k1", "-r1", "-b1", "--people", people, "--value", "worth")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"value": "worth"}, "--people"),
        ({"people": TABLE}, "--value, --cost, --segment or --label"),
        ({"people": TABLE, "value": "worth", "budget": 5}, "--cost"),
        ({"people": TABLE, "cost": "worth", "budget": -5}, "from 0"),
        ({"people": TABLE, "cost": "worth", "budget": "much"}, "not a number"),
        ({"people": TABLE, "value": 1.5}, "column's name"),
        ({"people": 5, "value": "worth"}, "a path, a DataFrame"),
        ({"people": pa.chunked_array([[1, 2]]), "value": "worth"}, "a path, a DataFrame"),
        ({"people": TABLE.assign(worth=pd.Timestamp(0)), "value": "worth"}, "holds timestamp"),
        ({"people": TABLE.assign(member=[1, "a", 2.5, {}]), "value": "worth", "id": "nobody"}, "--id"),
        ({"people": TABLE, "cost": "worth", "b": None}, "--budget"),
        ({"max_changes": 1}, "--previous"),
    ],
)
def test_options_that_do_not_go_together(options, words, network):
    with pytest.raises(luem.InputError, match=words):
        network.select(1, 1, **{"b": 1} | options)
