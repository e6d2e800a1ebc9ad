"""Writing and reading the folder of a result, a comparison, a backtest or a summary. docs/files.md has the layout."""

import itertools
import re
from collections.abc import Callable, Iterable, Mapping
from typing import cast

import pyarrow as pa

from ..errors import InputError
from ..formats.files import Files, is_table
from ..records import (
    FIGURES,
    FORMAT,
    About,
    BacktestRecord,
    ComparisonRecord,
    DiffRecord,
    Drawing,
    NodeId,
    ResultRecord,
    names_segments,
)
from .commit import recover_for_reading
from .folders import OutputFolder, Writer
from .manifest import MANIFEST, read_json, read_manifest, to_json
from .members import MemberRows
from .roster import RosterFiles
from .spreadsheets import csv_encoding, csv_text, spreadsheet_cell, spreadsheet_name

# These are the kinds of folder, as their manifests name them.
RESULT = "result"
COMPARISON = "comparison"
BACKTEST = "backtest"

RESULT_FILE = "result.json"
DRAWING_FILE = "drawing.json"
MEMBERS_FOLDER = "members"
UNCOUNTED_FOLDER = "uncounted"

# The columns of a backtest's two CSV files, which are also keys of its rows and of its summary.
BACKTEST_COLUMNS = ["k", "r", "b", "method", "cutoff", "engaged", "core_nodes"]
SUMMARY_COLUMNS = ["k", "r", "b", "method", "engaged", "mean", "difference", "standard_error", "verdict", "turnover"]

# The JSON of a result is told from a user's own list of ids by how it opens, without reading all of a large file.
_RESULT_OPENING = re.compile(rb'\s*\{\s*"format": \d+,\s*"seeds": \[')
_OPENING_BYTES = 200


def write_result(
    folder: OutputFolder, record: ResultRecord, members: MemberRows, roster: RosterFiles, drawing: Drawing
) -> None:
    """Write the output of select or score."""
    columns = seed_columns(record, spell_id=spreadsheet_cell, spell_name=spreadsheet_name)
    seeds_csv = csv_text(header=columns, rows=zip(*columns.values(), strict=True))
    with folder.write() as writer:
        writer.text("seeds.csv", seeds_csv, csv_encoding(seeds_csv))
        members.write(writer, MEMBERS_FOLDER)
        uncounted = members.uncounted()
        if uncounted is not None:
            writer.parquet(UNCOUNTED_FOLDER, [uncounted])
        roster.write_roster(writer)
        _write_json_files(writer, record, drawing)


def write_comparison(folder: OutputFolder, record: ComparisonRecord, drawing: Drawing) -> None:
    """Write the output of compare."""
    with folder.write() as writer:
        writer.text("comparison.csv", _csv_of(record["rows"], comparison_columns(record)))
        _write_json_files(writer, record, drawing)


def write_backtest(folder: OutputFolder, record: BacktestRecord) -> None:
    """Write the output of backtest."""
    with folder.write() as writer:
        writer.text("backtest.csv", _csv_of(record["rows"], BACKTEST_COLUMNS))
        writer.text("summary.csv", _csv_of(record["summary"], SUMMARY_COLUMNS))
        writer.text(RESULT_FILE, to_json(record))


def _csv_of(records: Iterable[Mapping[str, object]], header: list[str]) -> str:
    return csv_text(header, ([record.get(key) for key in header] for record in records))


def write_summary(folder: OutputFolder, record: About | DiffRecord, **tables: pa.Table) -> None:
    """Write the output of info, group, anv or diff. Each table goes into a subfolder of its name."""
    with folder.write() as writer:
        for subfolder, table in tables.items():
            writer.parquet(subfolder, [table])
        writer.text(RESULT_FILE, to_json(record))


def _write_json_files(writer: Writer, record: ResultRecord | ComparisonRecord, drawing: Drawing) -> None:
    writer.text(DRAWING_FILE, to_json(drawing, indent=None))
    writer.text(RESULT_FILE, to_json(record))


def seed_columns(
    record: ResultRecord, spell_id: Callable[[NodeId], NodeId | None], spell_name: Callable[[str], NodeId]
) -> dict[str, list[object]]:
    """Return the columns of seeds.csv by their names, with a cell for each seed.

    Every id goes through `spell_id`, and every label and segment through `spell_name`.
    """

    def spelled(names: Iterable[str | None]) -> list[object]:
        return [None if name is None else spell_name(name) for name in names]

    seeds = record["seeds"]
    parameters = record["parameters"]
    columns: dict[str, list[object]] = {
        "rank": list(range(1, len(seeds) + 1)),
        "node": [spell_id(seed["node"]) for seed in seeds],
    }
    if "label" in parameters:
        columns["label"] = spelled(seed["label"] for seed in seeds)
    if names_segments(parameters):
        columns["segment"] = spelled(seed["segment"] for seed in seeds)
    columns |= {
        "gain": [seed["gain"] for seed in seeds],
        "group_size": [seed["group_size"] for seed in seeds],
        "engaged": list(itertools.accumulate(seed["gain"] for seed in seeds)),
    }
    if "fill" in parameters:
        columns["filled"] = [int(seed.get("filled", False)) for seed in seeds]
    if "assign" in parameters:
        columns["load"] = [seed["load"] for seed in seeds]
    for key in ("value", "cost"):
        if key in parameters:
            columns[key] = [seed.get(key) for seed in seeds]
    if "backups" in parameters:
        backups = [seed["backup"] for seed in seeds]
        columns["backup"] = [None if backup["node"] is None else spell_id(backup["node"]) for backup in backups]
        if "label" in parameters:
            columns["backup_label"] = spelled(backup["label"] for backup in backups)
        keys = ["alone", "loss"]
        if "value" in parameters:
            keys += ["alone_value", "value_loss"]
        for key in keys:
            columns[key] = [backup.get(key) for backup in backups]
    return columns


def comparison_columns(record: ComparisonRecord) -> list[str]:
    """Return the header of comparison.csv, whose names are also keys of the comparison's rows."""
    always = ["algorithm", "k", "r", "b", "seeds", "engaged", "upper_bound", "core_nodes", "seconds"]
    return always + [key for key in FIGURES if key in record["featured"]]


def read_result(files: Files, folder: str) -> tuple[ResultRecord | ComparisonRecord | BacktestRecord, Drawing]:
    """Return the record and the drawing that a command wrote into a folder. A backtest's drawing is empty."""
    if is_table(folder):
        raise InputError(f"{folder} has only seeds and members, for Spark to read. Give a result's folder.")
    recover_for_reading(files, folder)
    manifest = read_manifest(files, folder)
    if manifest is None or manifest["kind"] not in (RESULT, COMPARISON, BACKTEST):
        raise InputError(
            f"{files.absolute(folder)} is not a result. "
            "Give the folder that select, score, compare or backtest wrote with --out."
        )
    record = read_json(files, f"{folder}/{RESULT_FILE}")
    if manifest["kind"] == BACKTEST:
        return cast(BacktestRecord, record), Drawing(format=FORMAT, groups=[], overlaps=[])
    drawing = read_json(files, f"{folder}/{DRAWING_FILE}")
    return cast(ResultRecord | ComparisonRecord, record), cast(Drawing, drawing)


def read_list_result(files: Files, folder: str) -> ResultRecord:
    """Return the record of a single list of seeds. A comparison is refused."""
    record, _ = read_result(files, folder)
    if "rows" in record:
        raise InputError(f"{files.absolute(folder)} is a comparison of many lists. Give what select or score wrote.")
    return record


def holds_output(files: Files, folder: str) -> bool:
    """Whether `folder` holds output of this package, once any interrupted replacement has been rolled back."""
    entry = files.stat(folder)
    if not entry or not entry.folder:
        return False
    recover_for_reading(files, folder)
    return files.stat(f"{folder}/{MANIFEST}") is not None


def stored_seeds(files: Files, path: str) -> list[NodeId] | None:
    """Return the seeds of a result's folder, or of a file with a result's JSON. For anything else, return None."""
    entry = files.stat(path) if path else None
    if not entry:
        return None
    if entry.folder and holds_output(files, path):
        seeds = read_list_result(files, path)["seeds"]
    elif not entry.folder and entry.size and _RESULT_OPENING.match(files.read(path, _OPENING_BYTES)):
        seeds = read_json(files, path)["seeds"]
    else:
        return None
    return [seed["node"] for seed in seeds]
