"""The table of people, as a value, a cost and a segment for each node of the loaded graph."""

import os
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias, cast

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..engines.protocol import Engine
from ..errors import InputError, excerpt
from ..formats.amounts import NONE, Amounts, read_amounts
from ..formats.detect.names import column_named
from ..formats.detect.people import choose_id_column
from ..formats.detect.sample import SAMPLE_ROWS
from ..formats.files import PathLike, path_of
from ..formats.lakes import Lake
from ..formats.parse.cells import may_hold_ids, nodes_of, python_values
from ..formats.parse.registers import Register, register_of_files, register_of_object
from ..graph.ids import NodeIds
from ..records import ListCounts
from ..selection.request import COLUMNS, Column, Request
from .sources import check_alive, open_lake

if TYPE_CHECKING:
    import pandas
    from pyspark.sql import DataFrame

PeopleTable: TypeAlias = "PathLike | pandas.DataFrame | DataFrame | pa.Table | Mapping[str, Sequence[Any]]"
MOST_SEGMENTS = 10_000
ALL_ROWS = 2**31 - 1
TITLE = "the table of people"


class Segments(NamedTuple):
    codes: np.ndarray
    names: list[str | None]  # the first is None, for those without one


class People:
    """Rows of those who are not in the graph are only counted."""

    def __init__(self, engine: Engine, ids: NodeIds, given: PeopleTable, request: Request) -> None:
        asked = {role: column for role in COLUMNS if (column := getattr(request, role)) is not None}
        try:
            table = _open(engine, ids, given, [name for name in map(str, asked.values()) if not name.isdecimal()])
            if not table.names:
                raise InputError("The table of people is empty. Export it again with its rows.")
            places = {role: _place(table.names, role, column) for role, column in asked.items()}
            if "id" not in places:
                places["id"] = _id_column(table, ids, set(places.values()))
            cells = dict(zip(places, table.fetch(list(places.values())), strict=True))
        except OSError as error:
            raise InputError(f"Cannot read {TITLE}: {error}. Check its permissions.") from None
        self._ids, self._commas, self.notes = ids, table.commas, list(table.notes)
        self._columns: dict[str, Column] = {role: table.names[at] or at + 1 for role, at in places.items()}
        rows = self._match(cells.pop("id"))
        cells = {role: self._checked(role, column.take(rows)) for role, column in cells.items()}
        self.value = self._amounts("value", cells["value"], 0) if "value" in cells else None
        self.cost = self._amounts("cost", cells["cost"], NONE) if "cost" in cells else None
        self.segments = self._segments(cells["segment"]) if "segment" in cells else None

    def _match(self, column: pa.Array) -> np.ndarray:
        """The rows of those who are in the graph."""
        found, name = nodes_of(self._checked("id", column), self._ids), excerpt(self._columns["id"])
        rows, strangers = np.flatnonzero(found >= 0), np.flatnonzero(found < 0)
        if not len(found):
            raise InputError("The table of people has no rows. Export it again with them.")
        example = excerpt(python_values(column.take(strangers[:1]))[0]) if len(strangers) else ""
        if not len(rows):
            raise InputError(
                f"The table of people matches nobody. Its column {name} has ids such as {example}, and the graph's "
                f"look like {excerpt(self._ids.name(0))}. Name the column of ids with --id."
            )
        self._nodes, self.listed = found[rows], np.zeros(len(self._ids), bool)
        self.listed[self._nodes] = True
        known = int(np.count_nonzero(self.listed))
        self.counts = ListCounts(in_graph=known, not_in_graph=len(strangers), column=self._columns["id"])
        self.notes += [f"Not in the graph: {len(strangers):,} of {TITLE}, such as {example}."] * bool(len(strangers))
        return rows

    def _checked(self, role: str, cells: pa.Array) -> pa.Array:
        dated = role == "segment" and pa.types.is_temporal(cells.type)
        if not (may_hold_ids(cells.type) or dated or pa.types.is_null(cells.type)):
            raise InputError(f"{self._title(role)} holds {cells.type}. Give another column as --{role}.")
        return cells

    def _title(self, role: str) -> str:
        return f"The {role} column {excerpt(self._columns[role])}"

    def _whose(self, role: str) -> Callable[[int], str]:
        def opening(row: int) -> str:
            person = excerpt(self._ids.name(int(self._nodes[row])))
            return f"In the column {excerpt(self._columns[role])} of {TITLE}, {person} has"

        return opening

    def _amounts(self, role: str, cells: pa.Array, otherwise: int) -> Amounts:
        read = read_amounts(cells, self._title(role), self._whose(role), self._commas)
        if role == "value" and len(blank := np.flatnonzero(read.units == NONE)):
            others = f" ({len(blank):,} rows have none)" * (len(blank) > 1)
            raise InputError(f"{self._whose(role)(int(blank[0]))} no value{others}. Write 0, or leave such rows out.")
        self.notes += read.notes
        return read._replace(units=self._by_node(role, read.units, cells, otherwise))

    def _segments(self, cells: pa.Array) -> Segments:
        try:
            text = pc.utf8_trim_whitespace(cells.cast(pa.large_string()))
        except pa.ArrowInvalid:
            raise InputError(f"{self._title('segment')} is not UTF-8 text. Give another as --segment.") from None
        blank = pc.is_in(text, pa.array(["", "\\N", *["nan"] * pa.types.is_floating(cells.type)], text.type))
        encoded = pc.if_else(blank, None, text).dictionary_encode()
        if len(encoded.dictionary) > MOST_SEGMENTS:
            raise InputError(
                f"{self._title('segment')} has {len(encoded.dictionary):,} different entries, over the limit of "
                f"{MOST_SEGMENTS:,} segments. Group them into fewer."
            )
        spelled = [unicodedata.normalize("NFC", name) for name in encoded.dictionary.to_pylist()]  # é has two codes
        places = {name: at for at, name in enumerate(dict.fromkeys(spelled), 1)}
        alike = {name.casefold(): name for name in places}
        if twin := next((name for name in places if alike[name.casefold()] != name), None):
            self.notes.append(f"{excerpt(twin)} and {excerpt(alike[twin.casefold()])} are counted as two segments.")
        codes = np.array([*map(places.get, spelled), 0], np.int32)[encoded.indices.fill_null(-1).to_numpy()]
        return Segments(self._by_node("segment", codes, cells, 0), [None, *places])

    def _by_node(self, role: str, figures: np.ndarray, cells: pa.Array, otherwise: int) -> np.ndarray:
        """A person may have several rows, if they agree."""
        found = np.full(len(self._ids), otherwise, figures.dtype)
        found[self._nodes] = figures
        if len(torn := np.flatnonzero(found[self._nodes] != figures)):
            row = int(torn[0])
            other = np.flatnonzero((self._nodes == self._nodes[row]) & (figures != figures[row]))[0]
            both = " and ".join(excerpt("" if (cell := cells[at].as_py()) is None else cell) for at in (row, other))
            raise InputError(f"{self._whose(role)(row)} both {both}. Give each person one row.")
        return found


def _open(engine: Engine, ids: NodeIds, given: object, wanted: list[str]) -> Register:
    if not isinstance(given, (str, os.PathLike)):
        check_alive(given, "table of people")
        return register_of_object(given)
    if (path := path_of(given)) is None:
        return register_of_object(engine.open_frame(given).frame)
    if not path:
        raise InputError("The path of the table of people is empty. Give a file or a folder.")
    files = engine.files_of(path)
    try:
        return register_of_files(files, engine.shipped(path) or path, wanted, ids)
    except Lake as lake:
        if not lake.whole:
            raise
        table, notes = open_lake(engine, files, lake)
    if table.frame is not None:
        return register_of_object(table.frame)._replace(notes=notes)
    return Register(table.schema.names, lambda chosen, rows: table.head(chosen, rows or ALL_ROWS).columns, notes=notes)


def _place(names: list[str], role: str, column: Column) -> int:
    if isinstance(column, str) and column and names.count(column) > 1:
        raise InputError(f"Several columns of {TITLE} are called {excerpt(column)}. Give --{role} as a number.")
    return cast(int, column_named(column, names if any(names) else (), len(names), f"For --{role}, {TITLE}"))


def _id_column(table: Register, ids: NodeIds, taken: set[int]) -> int:
    free = [at for at in range(len(table.names)) if at not in taken]
    if not free:
        raise InputError("The table of people has no column left for the ids. Add one, or name it with --id.")
    if len(free) == 1:
        return free[0]
    heads = [python_values(head) if may_hold_ids(head.type) else [] for head in table.fetch(free, SAMPLE_ROWS)]
    heads = [[cell.strip().lstrip("'") if isinstance(cell, str) else cell for cell in head] for head in heads]
    names = [table.names[at] for at in free]
    return free[choose_id_column(names, heads, ids, TITLE, "Name the column of ids with --id")]
