"""The table of people, joined with the loaded graph to give each node a value, a cost and a segment.

Each column that is read has a role: "id", "value", "cost" or "segment". A role is also the name of the flag that names
its column.
"""

import os
import unicodedata
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias, cast

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..engines.protocol import Engine
from ..errors import InputError, excerpt
from ..formats.amounts import MISSING, Amounts, read_amounts
from ..formats.detect.names import column_named
from ..formats.detect.people import choose_id_column
from ..formats.detect.sample import SAMPLE_ROWS
from ..formats.files import Files, PathLike, path_of
from ..formats.lakes import Lake
from ..formats.parse.cells import may_hold_ids, nodes_of, python_values
from ..formats.parse.people_tables import OpenedTable, people_table_of_files, people_table_of_object
from ..graph.ids import NodeIds
from ..records import ListCounts
from ..selection.request import COLUMNS, Column, Request
from .sources import check_alive, open_lake

if TYPE_CHECKING:
    import pandas
    from pyspark.sql import DataFrame

PeopleTable: TypeAlias = "PathLike | pandas.DataFrame | DataFrame | pa.Table | Mapping[str, Sequence[Any]]"

MAX_SEGMENTS = 10_000
# The code of a person who is in no segment.
NO_SEGMENT = 0

_TITLE = "the table of people"
# A lakehouse table is read only up to a limit on rows. This one, the largest 32-bit integer, stands for all.
_ALL_ROWS = 2**31 - 1


class Segments(NamedTuple):
    """The segment of each node of the whole graph, as an index into `names`. The first name is None, for no segment."""

    codes: np.ndarray
    names: list[str | None]


class People:
    """What the table says about each node of the whole graph. Rows of those who are not in it are only counted.

    Attributes:
        value: What engaging each node is worth, which is 0 for one without a row. None without --value.
        cost: The price of each node as a seed, which is MISSING for one without a price. None without --cost.
        segments: The segment of each node. None without --segment.
        listed: Whether each node has a row.
        counts: How many people of the table are in the graph, and how many rows are not.
        notes: What the user should know about the table.
    """

    def __init__(self, engine: Engine, ids: NodeIds, table: PeopleTable, request: Request) -> None:
        try:
            columns = _read_columns(engine, ids, table, request)
        except OSError as error:
            raise InputError(f"Cannot read {_TITLE}: {error}. Check its permissions.") from None
        self._ids = ids
        self._column_names = columns.names
        self._decimal_commas = columns.decimal_commas
        self.notes = list(columns.notes)

        id_cells = columns.cells.pop("id")
        self._check_type("id", id_cells)
        node_of_row = nodes_of(id_cells, ids)
        matched_rows = np.flatnonzero(node_of_row >= 0)
        unmatched_rows = np.flatnonzero(node_of_row < 0)
        self._report_unmatched(id_cells, unmatched_rows)

        # From here on, only the matched rows are kept, and a row's number is its position among those.
        self._node_of_row = node_of_row[matched_rows]
        cells = {role: column.take(matched_rows) for role, column in columns.cells.items()}
        for role, column in cells.items():
            self._check_type(role, column)

        self.listed = np.zeros(len(ids), bool)
        self.listed[self._node_of_row] = True
        self.counts = ListCounts(
            in_graph=int(np.count_nonzero(self.listed)), not_in_graph=len(unmatched_rows), column=columns.names["id"]
        )
        self.value = self._read_amounts("value", cells["value"], default=0) if "value" in cells else None
        self.cost = self._read_amounts("cost", cells["cost"], default=MISSING) if "cost" in cells else None
        self.segments = self._read_segments(cells["segment"]) if "segment" in cells else None

    def _report_unmatched(self, id_cells: pa.Array, unmatched_rows: np.ndarray) -> None:
        """Add a note if some rows are of people who are not in the graph, and refuse the table if all are."""
        if not len(id_cells):
            raise InputError("The table of people has no rows. Export it again with them.")
        if not len(unmatched_rows):
            return
        example = excerpt(python_values(id_cells.take(unmatched_rows[:1]))[0])
        if len(unmatched_rows) == len(id_cells):
            raise InputError(
                f"The table of people matches nobody. Its column {excerpt(self._column_names['id'])} has ids such as "
                f"{example}, and the graph's look like {excerpt(self._ids.name(0))}. Name the column of ids with --id."
            )
        self.notes.append(f"Not in the graph: {len(unmatched_rows):,} of {_TITLE}, such as {example}.")

    def _check_type(self, role: str, cells: pa.Array) -> None:
        """Any role takes the types that ids can have, and a column without values. A segment may also be a date."""
        is_dated_segment = role == "segment" and pa.types.is_temporal(cells.type)
        if not (may_hold_ids(cells.type) or pa.types.is_null(cells.type) or is_dated_segment):
            raise InputError(f"{self._column_title(role)} holds {cells.type}. Give another column as --{role}.")

    def _read_amounts(self, role: str, cells: pa.Array, default: int) -> Amounts:
        """Return the value or the cost of each node. A person may lack a cost, but a row must have a value."""
        cell_title = partial(self._cell_title, role)
        amounts = read_amounts(cells, self._column_title(role), cell_title, self._decimal_commas)
        if role == "value":
            blank_rows = np.flatnonzero(amounts.units == MISSING)
            if len(blank_rows):
                others = f" ({len(blank_rows):,} rows have none)" if len(blank_rows) > 1 else ""
                raise InputError(f"{cell_title(int(blank_rows[0]))} no value{others}. Write 0, or leave such rows out.")
        self.notes += amounts.notes
        return amounts._replace(units=self._by_node(role, amounts.units, cells, default))

    def _read_segments(self, cells: pa.Array) -> Segments:
        encoded = self._segment_texts(cells).dictionary_encode()
        if len(encoded.dictionary) > MAX_SEGMENTS:
            raise InputError(
                f"{self._column_title('segment')} has {len(encoded.dictionary):,} different entries, over the limit of "
                f"{MAX_SEGMENTS:,} segments. Group them into fewer."
            )
        # Unicode can spell a letter such as é in two ways, so several entries of the dictionary may be one segment.
        name_of_entry = [unicodedata.normalize("NFC", text) for text in encoded.dictionary.to_pylist()]
        names = list(dict.fromkeys(name_of_entry))
        self.notes += _notes_on_case(names)

        code_of_name = {name: code for code, name in enumerate(names, start=NO_SEGMENT + 1)}
        # A blank cell gets the entry -1, which picks the NO_SEGMENT at the end.
        code_of_entry = np.array([*(code_of_name[name] for name in name_of_entry), NO_SEGMENT], np.int32)
        entry_of_row = encoded.indices.fill_null(-1).to_numpy()
        codes = self._by_node("segment", code_of_entry[entry_of_row], cells, NO_SEGMENT)
        return Segments(codes, [None, *names])

    def _segment_texts(self, cells: pa.Array) -> pa.Array:
        """Return the cells as trimmed text, with nulls for those that name no segment."""
        try:
            texts = pc.utf8_trim_whitespace(cells.cast(pa.large_string()))
        except pa.ArrowInvalid:
            raise InputError(f"{self._column_title('segment')} is not UTF-8 text. Give another as --segment.") from None
        blanks = ["", "\\N"]  # The second is how Hive and MySQL export a null.
        if pa.types.is_floating(cells.type):
            blanks.append("nan")
        is_blank = pc.is_in(texts, pa.array(blanks, texts.type))
        return pc.if_else(is_blank, None, texts)

    def _by_node(self, role: str, by_row: np.ndarray, cells: pa.Array, default: int) -> np.ndarray:
        """Turn a number for each row into a number for each node. A person may have several rows, if they agree."""
        by_node = np.full(len(self._ids), default, by_row.dtype)
        by_node[self._node_of_row] = by_row
        overwritten_rows = np.flatnonzero(by_node[self._node_of_row] != by_row)
        if len(overwritten_rows):
            raise self._conflict(role, int(overwritten_rows[0]), by_row, cells)
        return by_node

    def _conflict(self, role: str, row: int, by_row: np.ndarray, cells: pa.Array) -> InputError:
        """Return the error for a row that disagrees with another row of the same person."""
        same_person = self._node_of_row == self._node_of_row[row]
        other_row = np.flatnonzero(same_person & (by_row != by_row[row]))[0]
        values = [cells[row].as_py(), cells[other_row].as_py()]
        both = " and ".join(excerpt("" if value is None else value) for value in values)
        return InputError(f"{self._cell_title(role, row)} both {both}. Give each person one row.")

    def _column_title(self, role: str) -> str:
        """Return the opening of a message about a column."""
        return f"The {role} column {excerpt(self._column_names[role])}"

    def _cell_title(self, role: str, row: int) -> str:
        """Return the opening of a message about a cell, which goes on with what the cell holds."""
        person = excerpt(self._ids.name(int(self._node_of_row[row])))
        return f"In the column {excerpt(self._column_names[role])} of {_TITLE}, {person} has"


def _notes_on_case(names: list[str]) -> list[str]:
    """Return a note if two segments differ only in upper and lower case, which is probably a slip."""
    last_spelling = {name.casefold(): name for name in names}
    for name in names:
        twin = last_spelling[name.casefold()]
        if twin != name:
            return [f"{excerpt(name)} and {excerpt(twin)} are counted as two segments."]
    return []


class _Columns(NamedTuple):
    """The columns that a question needs, by their roles. A column without a name goes by its number, from 1."""

    cells: dict[str, pa.Array]
    names: dict[str, Column]
    decimal_commas: bool
    notes: Sequence[str]


def _read_columns(engine: Engine, ids: NodeIds, table: PeopleTable, request: Request) -> _Columns:
    """Read the columns that the request names, and the column of ids, which is detected unless it is named too."""
    requested = {role: getattr(request, role) for role in COLUMNS if getattr(request, role) is not None}
    requested_names = [name for name in map(str, requested.values()) if not name.isdecimal()]
    opened = _open_table(engine, ids, table, requested_names)
    if not opened.names:
        raise InputError("The table of people is empty. Export it again with its rows.")

    positions = {role: _position_of(column, role, opened.names) for role, column in requested.items()}
    if "id" not in positions:
        positions["id"] = _detect_id_column(opened, ids, taken=set(positions.values()))
    cells = dict(zip(positions, opened.fetch(list(positions.values())), strict=True))
    names: dict[str, Column] = {role: opened.names[position] or position + 1 for role, position in positions.items()}
    return _Columns(cells, names, opened.commas, opened.notes)


def _open_table(engine: Engine, ids: NodeIds, table: object, requested_names: list[str]) -> OpenedTable:
    """Open an object in memory, a table of Spark's catalog, files, or a lakehouse table."""
    if not isinstance(table, (str, os.PathLike)):
        check_alive(table, "table of people")
        return people_table_of_object(table)
    path = path_of(table)
    if path is None:  # It is "table:NAME".
        return people_table_of_object(engine.open_frame(table).frame)
    if not path:
        raise InputError("The path of the table of people is empty. Give a file or a folder.")
    files = engine.files_of(path)
    try:
        return people_table_of_files(files, engine.shipped(path) or path, requested_names, ids)
    except Lake as lake:
        if not lake.whole:
            raise
        return _open_lake_table(engine, files, lake)


def _open_lake_table(engine: Engine, files: Files, lake: Lake) -> OpenedTable:
    table, notes = open_lake(engine, files, lake)
    if table.frame is not None:
        return people_table_of_object(table.frame)._replace(notes=notes)

    def read_columns(positions: list[int], rows: int | None) -> Sequence[Any]:
        return list(table.head(positions, rows or _ALL_ROWS).columns)

    return OpenedTable(table.schema.names, read_columns, notes=notes)


def _position_of(column: Column, role: str, names: list[str]) -> int:
    """Return the index of the column that the user gave by its name or its number."""
    if isinstance(column, str) and column and names.count(column) > 1:
        raise InputError(f"Several columns of {_TITLE} are called {excerpt(column)}. Give --{role} as a number.")
    header = names if any(names) else ()
    return cast(int, column_named(column, header, len(names), f"For --{role}, {_TITLE}"))


def _detect_id_column(opened: OpenedTable, ids: NodeIds, taken: set[int]) -> int:
    """Return the index of the column whose first rows best match the graph's ids, among those without a role."""
    candidates = [position for position in range(len(opened.names)) if position not in taken]
    if not candidates:
        raise InputError("The table of people has no column left for the ids. Add one, or name it with --id.")
    if len(candidates) == 1:
        return candidates[0]
    names = [opened.names[position] for position in candidates]
    samples = [_as_possible_ids(cells) for cells in opened.fetch(candidates, SAMPLE_ROWS)]
    return candidates[choose_id_column(names, samples, ids, _TITLE, "Name the column of ids with --id")]


def _as_possible_ids(cells: pa.Array) -> list[Any]:
    """Return the cells without blanks, and without the apostrophe that protects an id in a spreadsheet."""
    if not may_hold_ids(cells.type):
        return []
    return [cell.strip().lstrip("'") if isinstance(cell, str) else cell for cell in python_values(cells)]
