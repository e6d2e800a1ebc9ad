"""What a result folder holds. The layout is described in docs/files.md."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from ..graph.ids import NodeId, NodeIds
from ..selection.campaign import Pick
from .folders import OutputFolder, Writer, to_json

RESULT, COMPARISON = "result", "comparison"
TABLE_ROWS = 4_000_000
# What a spreadsheet would run, or turn into a number, a date or a truth value.
_NOT_LEFT_ALONE = re.compile(
    r"\s*[-=+@'\d.(＝＋－＠$€£#]|\s|(true|false)$|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-/ .]?\d",
    re.I,
)


def spreadsheet_cell(node: NodeId) -> NodeId:
    """With an apostrophe in front where a spreadsheet would otherwise change the id."""
    changed = abs(node) >= 10**15 if isinstance(node, int) else _NOT_LEFT_ALONE.match(node)
    return f"'{node}" if changed else node


def csv_text(header: Iterable[str], rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(header)
    # Quoted, or a spreadsheet that splits at semicolons could find a formula in the middle of an id.
    csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC).writerows(rows)
    return text.getvalue()


def member_tables(picks: list[Pick], core_nodes: np.ndarray, ids: NodeIds) -> Iterator[pa.Table]:
    """The members of every group, in tables of bounded size. There is always one, if only for its schema."""
    engaged = np.zeros(len(core_nodes), bool)
    parts = [(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0, np.int32), np.empty(0, bool))]
    rows = 0
    for place, pick in enumerate(picks):
        members, hops = pick.group
        order = np.argsort(hops.astype(np.int64) << 32 | members)
        members = members[order]
        parts.append((core_nodes[members], np.full(len(order), pick.node), hops[order], ~engaged[members]))
        engaged[members] = True
        rows += len(members)
        if rows >= TABLE_ROWS and place + 1 < len(picks):
            yield _member_table(parts, ids)
            parts, rows = parts[:1], 0
    yield _member_table(parts, ids)


def _member_table(parts: list[Any], ids: NodeIds) -> pa.Table:
    node, seed, hops, first = map(np.concatenate, zip(*parts, strict=True))
    return pa.table({"node": ids.column(node), "seed": ids.column(seed), "hops": hops, "first": first})


def write_tables(writer: Writer, name: str, tables: Iterable[pa.Table]) -> None:
    from pyarrow import parquet

    for part, table in enumerate(tables):
        with writer.file(f"{name}/part-{part:05}.parquet") as local:
            parquet.write_table(table, local)


def write_result(
    folder: OutputFolder, data: dict[str, Any], members: Iterable[pa.Table], drawing: dict[str, Any]
) -> None:
    totals = np.cumsum([seed["gain"] for seed in data["seeds"]]).tolist()
    rows = [
        (rank, spreadsheet_cell(seed["node"]), seed["gain"], seed["group_size"], total)
        for rank, (seed, total) in enumerate(zip(data["seeds"], totals, strict=True), 1)
    ]
    seeds = csv_text(("rank", "node", "gain", "group_size", "engaged"), rows)
    with folder.write() as writer:
        write_tables(writer, "members", members)
        writer.text("seeds.csv", seeds, "utf-8" if seeds.isascii() else "utf-8-sig")  # Excel needs the mark
        writer.text("drawing.json", to_json(drawing, indent=None))
        writer.text("result.json", to_json(data))
