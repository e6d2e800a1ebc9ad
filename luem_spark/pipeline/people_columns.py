"""Opens the table of people, wherever it is, and reads the columns that a question needs.

Each of those has a role: "id", "value", "cost", "segment" or "label". A role is also the name of the flag that names
its column.
"""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias, cast

import pyarrow as pa

from ..engines.protocol import Engine
from ..errors import InputError, excerpt
from ..formats.detect.names import column_named, names_among
from ..formats.detect.people import choose_id_column
from ..formats.detect.people_layout import Wanted
from ..formats.detect.sample import SAMPLE_ROWS
from ..formats.files import Files, PathLike, path_of
from ..formats.lakes import Lake
from ..formats.parse.frames import with_spark_for_pandas
from ..formats.parse.people.files import table_of_files
from ..formats.parse.people.tables import OpenedTable, table_of_frame, table_of_values
from ..formats.values.cells import may_hold_ids
from ..formats.values.ids import id_values
from ..graph.ids import NodeIds
from ..selection.request import COLUMNS, Column, Request
from .sources import check_alive, open_lake

if TYPE_CHECKING:
    import pandas
    from pyspark.sql import DataFrame

PeopleTable: TypeAlias = "PathLike | pandas.DataFrame | DataFrame | pa.Table | Mapping[str, Sequence[Any]]"

TITLE = "the table of people"
# A lakehouse table is read only up to a limit on rows. This one, the largest 32-bit integer, stands for all.
_ALL_ROWS = 2**31 - 1


class PeopleColumns(NamedTuple):
    """The columns that a question needs, by their roles. A column without a name goes by its number, from 1."""

    cells: dict[str, pa.Array]
    names: dict[str, Column]
    decimal_commas: bool
    notes: Sequence[str]


def check_columns(engine: Engine, table: PeopleTable, request: Request) -> None:
    """Refuse a table that lacks a column which the request gives by name. This needs no graph, so it can come first."""
    named = {role: column for role, column in _requested(request).items() if names_among([column])}
    if named:
        with _explaining_os_errors():
            names = _open_table(engine, table, request, ids=None).names
        for role, column in named.items():
            _position_of(column, role, names)


def read_columns(engine: Engine, ids: NodeIds, table: PeopleTable, request: Request) -> PeopleColumns:
    """Read the columns that the request names, and the column of ids, which is detected unless it is named too."""
    with _explaining_os_errors():
        opened = _open_table(engine, table, request, ids)
        positions = {role: _position_of(column, role, opened.names) for role, column in _requested(request).items()}
        if "id" not in positions:
            positions["id"] = _detect_id_column(opened, ids, taken=set(positions.values()))
        cells = dict(zip(positions, opened.fetch(list(positions.values())), strict=True))
    names: dict[str, Column] = {role: opened.names[position] or position + 1 for role, position in positions.items()}
    return PeopleColumns(cells, names, opened.decimal_commas, opened.notes)


def _requested(request: Request) -> dict[str, Column]:
    return {role: getattr(request, role) for role in COLUMNS if getattr(request, role) is not None}


@contextmanager
def _explaining_os_errors() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot read {TITLE}: {error}. Check its permissions.") from None


def _open_table(engine: Engine, table: object, request: Request, ids: NodeIds | None) -> OpenedTable:
    """Open files, a lakehouse table, a table of Spark's catalog, or an object in memory."""
    path = path_of(table)
    if path is not None:
        wanted = Wanted(ids, names_among(_requested(request).values()), sheet=request.people_sheet)
        opened = _open_path(engine, path, wanted)
    elif request.people_sheet is not None:
        raise InputError("The table of people is no Excel workbook, so it has no sheets. Leave out --people-sheet.")
    elif isinstance(table, (str, os.PathLike)):  # It is "table:NAME".
        opened = _open_object(engine.open_frame(table).frame)
    else:
        opened = _open_object(with_spark_for_pandas(table))
    if not opened.names:
        raise InputError("The table of people is empty. Export it again with its rows.")
    return opened


def _open_object(table: object) -> OpenedTable:
    check_alive(table, "table of people")
    opened = table_of_frame(table, "table of people") or table_of_values(table)
    if opened is None:
        raise InputError(
            "The table of people must be a path, a DataFrame, or a dict of columns of one length, "
            f"not {excerpt(table)}."
        )
    return opened


def _open_path(engine: Engine, path: str, wanted: Wanted) -> OpenedTable:
    if not path:
        raise InputError("The path of the table of people is empty. Give a file or a folder.")
    files = engine.files_of(path)
    try:
        return table_of_files(files, engine.shipped(path) or path, wanted)
    except Lake as lake:
        if not lake.whole:
            raise
        return _open_lake_table(engine, files, lake)


def _open_lake_table(engine: Engine, files: Files, lake: Lake) -> OpenedTable:
    table, notes = open_lake(engine, files, lake)
    if table.frame is not None:
        return _open_object(table.frame)._replace(notes=notes)

    def fetch(positions: list[int], rows: int | None) -> Sequence[Any]:
        return list(table.head(positions, rows or _ALL_ROWS).columns)

    return OpenedTable(table.schema.names, fetch, notes=notes)


def _position_of(column: Column, role: str, names: list[str]) -> int:
    """Return the index of the column that the user gave by its name or its number."""
    if isinstance(column, str) and column and names.count(column) > 1:
        raise InputError(f"Several columns of {TITLE} are called {excerpt(column)}. Give --{role} as a number.")
    header = names if any(names) else ()
    return cast(int, column_named(column, header, len(names), f"For --{role}, {TITLE}"))


def _detect_id_column(opened: OpenedTable, ids: NodeIds, taken: set[int]) -> int:
    """Return the index of the column whose first rows best match the graph's ids, among those without a role."""
    candidates = [position for position in range(len(opened.names)) if position not in taken]
    if not candidates:
        raise InputError("The table of people has no column left for the ids. Add one, or name it with --id.")
    if len(candidates) == 1:
        return candidates[0]
    names = [opened.names[position] for position in candidates]
    heads = opened.fetch(candidates, SAMPLE_ROWS)
    samples = [id_values(cells, ids) if may_hold_ids(cells.type) else [] for cells in heads]
    return candidates[choose_id_column(names, samples, ids, TITLE, "Name the column of ids with --id")]
