"""A table with a row for each person, from files or from memory. Only the columns that are used are fetched."""

import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import pyarrow as pa

from ...errors import InputError, excerpt
from ...graph.ids import NodeIds, id_text
from ..compression import BLOCK, unpacked
from ..files import Entry, Files
from ..inputs import opened, partition_value
from .cells import decoded
from .delimited import find_heading, read_delimited, read_text
from .objects import arrow_column, arrow_table, comes_from, pandas_table, spark_columns
from .rosters import columnar_file, files_of, json_table, looks_like_json, workbook_rows


class Register(NamedTuple):
    names: list[str]  # "" where there is none
    columns: Callable[[list[int], int | None], Sequence[Any]]  # these, with all rows or only so many
    commas: bool = False  # it comes from where decimals have commas
    notes: Sequence[str] = ()

    def fetch(self, chosen: list[int], rows: int | None = None) -> list[pa.Array]:
        distinct = list(dict.fromkeys(chosen))
        found = dict(zip(distinct, map(_one_array, self.columns(distinct, rows)), strict=True))
        return [found[at] for at in chosen]


def _one_array(column: Any) -> pa.Array:
    column = arrow_column(column)
    if str(column.type) in ("string", "string_view"):
        column = column.cast(pa.large_string())
    return decoded(column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column)


def _held(names: Sequence[str], columns: Sequence[Any], commas: bool = False) -> Register:
    def heads(chosen: list[int], rows: int | None) -> list[Any]:
        return [getattr(columns[at], "iloc", columns[at])[:rows] for at in chosen]

    return Register([*names, *[""] * len(columns)][: len(columns)], heads, commas)


def register_of_object(given: Any) -> Register:
    if comes_from(given, "pyspark") and hasattr(given, "columns"):
        return Register(given.columns, lambda chosen, rows: spark_columns(given, chosen, rows))
    if comes_from(given, "pandas") and hasattr(given, "iloc"):
        frame = given if given.ndim == 2 else given.to_frame()
        _, names, columns, _ = pandas_table(frame)
        if len(columns) > frame.shape[1]:
            return _held(names, columns)
        return _held([*(names or [""] * len(columns)), "index"], [*columns, frame.index])
    if hasattr(given, "__arrow_c_stream__"):
        return _held(*arrow_table(given)[1:3])
    if isinstance(given, Mapping) and all(isinstance(c, Iterable) and not isinstance(c, str) for c in given.values()):
        columns = list(map(list, given.values()))
        if len(set(map(len, columns))) == 1:
            return _held(list(map(str, given)), columns)
    elif isinstance(given, Sequence) and given and all(isinstance(row, Mapping) for row in given):
        keys = list(dict.fromkeys(key for row in given for key in row))
        return _held(list(map(str, keys)), [[row.get(key) for row in given] for key in keys])
    raise InputError(
        f"The table of people must be a path, a DataFrame, or a dict of columns of one length, not {excerpt(given)}."
    )


def register_of_files(files: Files, path: str, wanted: Sequence[str], ids: NodeIds) -> Register:
    """`wanted` are names of columns, by which a header is known."""
    entries, keys, notes = files_of(files, path)
    parts = {entry: part for entry in entries if (part := _file(files, entry, wanted, ids)).names}
    names = max((part.names for part in parts.values()), key=any, default=[])
    for entry, part in parts.items():
        if len(part.names) != len(names) or (any(part.names) and sorted(part.names) != sorted(names)):
            raise InputError(f"{entry.path} has other columns than the other files of {path}. Name one table.")

    def of_part(entry: Entry, chosen: list[int], rows: int | None) -> list[pa.Array]:
        part, stored = parts[entry], [at for at in chosen if at < len(names)] or [0]
        moved = any(part.names) and part.names != names
        arrays = part.fetch([part.names.index(names[at]) if moved else at for at in stored], rows)
        found = dict(zip(stored, arrays, strict=True))
        for at, key in enumerate(keys, len(names)):
            found[at] = pa.repeat(pa.scalar(partition_value(entry.path, key), pa.large_string()), len(arrays[0]))
        return [found[at] for at in chosen]

    def columns(chosen: list[int], rows: int | None) -> list[pa.Array]:
        pieces = [of_part(entry, chosen, rows and -(-rows // len(parts))) for entry in parts]
        return [_joined(column) for column in zip(*pieces, strict=True)]

    return Register([*names, *keys] if names else [], columns, any(part.commas for part in parts.values()), notes)


def _joined(pieces: Sequence[pa.Array]) -> pa.Array:
    if len({piece.type for piece in pieces}) > 1:
        pieces = [pa.array(map(id_text, piece.to_pylist()), pa.large_string()) for piece in pieces]
    return pa.concat_arrays(pieces)


def _file(files: Files, entry: Entry, wanted: Sequence[str], ids: NodeIds) -> Register:
    raw = opened(files, entry)
    head = raw.read(4096)
    if file := columnar_file(raw, head, entry.path):

        def columns(chosen: list[int], rows: int | None) -> list[pa.ChunkedArray]:
            batches = file.batches([file.schema.names[at] for at in chosen], range(file.parts), rows or 1 << 18)
            return list(pa.Table.from_batches(itertools.islice(batches, rows and 1)).slice(0, rows).columns)

        return Register(file.schema.names if file.rows else [], columns)
    if (cells := workbook_rows(files, head, entry.path, ids, wanted)) is not None:
        names, above = find_heading(cells, wanted, ids)
        return _held(names, [column[1:] for column in itertools.zip_longest(names, *cells[above:])])
    with unpacked(raw, entry.path) as stream:
        content = read_text(stream, stream.read(BLOCK), entry.path)
    if looks_like_json(content[:BLOCK]) and (records := json_table(content, entry.path)):
        return _held(records.names, [records.column(at, None) for at in range(len(records.names))])
    names, table, separator = read_delimited(content, entry.path, wanted, ids)
    return _held(names, table.columns, separator == ";")
