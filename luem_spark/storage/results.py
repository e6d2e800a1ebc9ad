"""What a result folder holds. The layout is described in docs/files.md."""

import csv
import io
import re
from collections.abc import Callable, Iterable
from typing import cast

import numpy as np
import pyarrow as pa

from ..errors import InputError
from ..formats.files import Files, is_table
from ..records import FIGURES, About, BackupRecord, ComparisonRecord, DiffRecord, Drawing, NodeId, ResultRecord
from .commit import restore
from .folders import MANIFEST, OutputFolder, Writer, manifest_of, read_json, to_json
from .members import MemberRows

RESULT, COMPARISON = "result", "comparison"
# What a spreadsheet would run, or turn into a number, a date or a truth value.
_NOT_LEFT_ALONE = re.compile(
    r"\s*[-=+@'\d.(＝＋－＠$€£#]|\s|(true|false)$|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-/ .]?\d",
    re.I,
)


def spreadsheet_cell(node: NodeId) -> NodeId:
    """With an apostrophe in front where a spreadsheet would otherwise change the id."""
    changed = abs(node) >= 10**15 if isinstance(node, int) else _NOT_LEFT_ALONE.match(node)
    return f"'{node}" if changed else node


def csv_text(header: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(header)
    # Quoted, or a spreadsheet that splits at semicolons could find a formula in the middle of an id.
    csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC).writerows(rows)
    return text.getvalue()


def write_tables(writer: Writer, name: str, tables: Iterable[pa.Table]) -> None:
    from pyarrow import parquet

    for part, table in enumerate(tables):
        with writer.file(f"{name}/part-{part:05}.parquet") as local:
            parquet.write_table(table, local)


def seed_rows(data: ResultRecord, cell: Callable[[NodeId], NodeId]) -> tuple[list[str], list[list[object]]]:
    """A header, and a row for each seed. `cell` spells an id."""
    totals = np.cumsum([seed["gain"] for seed in data["seeds"]]).tolist()
    asked = data["parameters"]
    figures = [key for key in ("value", "cost") if key in asked]
    backups = ["node", "alone", "loss", *["alone_value", "value_loss"] * ("value" in asked)] * ("backups" in asked)
    rows: list[list[object]] = [
        [rank, cell(seed["node"]), seed["gain"], seed["group_size"], total]
        + [seed.get(key) for key in figures]
        + [_backup_cell(seed["backup"], key, cell) for key in backups]
        for rank, (seed, total) in enumerate(zip(data["seeds"], totals, strict=True), 1)
    ]
    further = [*figures, *("backup" if key == "node" else key for key in backups)]
    return ["rank", "node", "gain", "group_size", "engaged", *further], rows


def write_result(folder: OutputFolder, data: ResultRecord, members: MemberRows, drawing: Drawing) -> None:
    seeds = csv_text(*seed_rows(data, spreadsheet_cell))
    with folder.write() as writer:
        writer.text("seeds.csv", seeds, "utf-8" if seeds.isascii() else "utf-8-sig")  # Excel needs the mark
        if not members.written_by_executors(writer, "members"):
            write_tables(writer, "members", members.tables())
        if (uncounted := members.uncounted()) is not None:
            write_tables(writer, "uncounted", [uncounted])
        writer.text("drawing.json", to_json(drawing, indent=None))
        writer.text("result.json", to_json(data))


def _backup_cell(backup: BackupRecord, key: str, cell: Callable[[NodeId], NodeId]) -> object:
    return cell(backup["node"]) if key == "node" and backup["node"] is not None else backup.get(key)


def comparison_columns(data: ComparisonRecord) -> list[str]:
    always = ["algorithm", "k", "r", "b", "seeds", "engaged", "upper_bound", "core_nodes", "seconds"]
    return always + [key for key in FIGURES if key in data["featured"]]


def write_comparison(folder: OutputFolder, data: ComparisonRecord, drawing: Drawing) -> None:
    columns = comparison_columns(data)
    rows = ([row.get(key) for key in columns] for row in data["rows"])
    with folder.write() as writer:
        writer.text("comparison.csv", csv_text(columns, rows))
        writer.text("drawing.json", to_json(drawing, indent=None))
        writer.text("result.json", to_json(data))


def write_summary(folder: OutputFolder, data: About | DiffRecord, **tables: pa.Table) -> None:
    """The output of info, group, anv and diff."""
    with folder.write() as writer:
        for name, table in tables.items():
            write_tables(writer, name, [table])
        writer.text("result.json", to_json(data))


def read_result(files: Files, folder: str) -> tuple[ResultRecord | ComparisonRecord, Drawing]:
    if is_table(folder):
        raise InputError(f"{folder} has only seeds and members, for Spark to read. Give a result's folder.")
    restore(files, folder)
    manifest = manifest_of(files, folder)
    if manifest is None or manifest["kind"] not in (RESULT, COMPARISON):
        raise InputError(
            f"{files.absolute(folder)} is not a result. Give the folder that select, score or compare wrote with --out."
        )
    data, drawing = (read_json(files, f"{folder}/{name}.json") for name in ("result", "drawing"))
    return cast(ResultRecord | ComparisonRecord, data), cast(Drawing, drawing)


def read_list_result(files: Files, folder: str) -> ResultRecord:
    data, _ = read_result(files, folder)
    if "rows" in data:
        raise InputError(f"{files.absolute(folder)} is a comparison of many lists. Give what select or score wrote.")
    return data


def holds_output(files: Files, folder: str) -> bool:
    """Once an interrupted replacement has been undone."""
    if not (entry := files.stat(folder)) or not entry.folder:
        return False
    restore(files, folder)
    return files.stat(f"{folder}/{MANIFEST}") is not None


def stored_seeds(files: Files, path: str) -> list[NodeId] | None:
    """Of a result's folder, or of its JSON in a file. None for anything else."""
    if not path or not (entry := files.stat(path)):
        return None
    if entry.folder:
        found = read_list_result(files, path)["seeds"] if holds_output(files, path) else None
    else:
        ours = entry.size and re.match(rb'\s*\{\s*"format": \d+,\s*"seeds": \[', files.read(path, 200))
        found = read_json(files, path)["seeds"] if ours else None
    return None if found is None else [seed["node"] for seed in found]
