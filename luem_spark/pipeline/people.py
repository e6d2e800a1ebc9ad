"""The table of people, joined with the loaded graph to give each node a value, a cost, a segment and a label.

`people_columns` reads the columns, and says what their roles are.
"""

from collections import Counter
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..engines.protocol import Engine
from ..errors import InputError, excerpt
from ..formats.values.amounts import MISSING, Amounts, read_amounts
from ..formats.values.cells import may_hold_ids, plain_column
from ..formats.values.ids import as_ids, nodes_of, python_values
from ..formats.values.lookalikes import why_unmatched
from ..graph.ids import NodeIds, positions
from ..options.quotas import normal_segment
from ..records import ListCounts, NodeId
from ..selection.request import Request
from .people_columns import TITLE, PeopleTable, read_columns

MAX_SEGMENTS = 10_000
# The code of a person who is in no segment.
NO_SEGMENT = 0


class Segments(NamedTuple):
    """The segment of each node of the whole graph, as an index into `names`. The first name is None, for no segment."""

    codes: np.ndarray
    names: list[str | None]
    headcounts: np.ndarray  # These count everybody in the graph or in the table.
    graph_nodes: int  # So many of the codes are of the graph's nodes. Those of absent people follow.


class People:
    """What the table says about each node of the whole graph. Rows of those who are not in it are only counted.

    The rows of `absent` people are read too. They may be seeds although the graph lacks them. The one at index i has
    the number -1 - i, and every array here ends with their entries, so that it can be indexed by that number.

    Attributes:
        value: What engaging each node is worth, which is 0 for one without a row. None without --value.
        cost: The price of each node as a seed, which is MISSING for one without a price. None without --cost.
        segments: The segment of each node. None without --segment.
        labels: The name of each node, as text or null. None without --label.
        listed: Whether each node has a row.
        counts: How many people of the table are in the graph, and how many rows are not.
        notes: What the user should know about the table.
    """

    def __init__(
        self, engine: Engine, ids: NodeIds, absent: list[NodeId], table: PeopleTable, request: Request
    ) -> None:
        columns = read_columns(engine, ids, table, request)
        self._ids = ids
        self._absent = absent
        self._column_names = columns.names
        self._decimal_commas = columns.decimal_commas
        self.notes = list(columns.notes)

        id_cells = columns.cells.pop("id")
        self._check_type("id", id_cells)
        node_of_row = nodes_of(id_cells, ids)
        is_matched = node_of_row >= 0
        unmatched_rows = np.flatnonzero(~is_matched)
        unmatched_ids = as_ids(id_cells.take(unmatched_rows))
        if absent:
            absent_ids = pa.array(list(map(str, absent)), pa.large_string())
            index = positions(unmatched_ids.cast(pa.large_string()), absent_ids)
            node_of_row[unmatched_rows] = -1 - index
            is_matched[unmatched_rows] = index >= 0
        matched_rows = np.flatnonzero(is_matched)

        # From here on, only the matched rows are kept, and a row's number is its position among those.
        self._node_of_row = node_of_row[matched_rows]
        cells = {role: column.take(matched_rows) for role, column in columns.cells.items()}
        for role, column in cells.items():
            self._check_type(role, column)

        self.listed = np.zeros(len(ids) + len(absent), bool)
        self.listed[self._node_of_row] = True
        self._report_unmatched(id_cells, unmatched_rows, unmatched_ids)
        in_graph = int(np.count_nonzero(self.listed[: len(ids)]))
        self.counts = ListCounts(in_graph=in_graph, not_in_graph=len(unmatched_rows), column=columns.names["id"])
        self.value = self._read_amounts("value", cells["value"], default=0) if "value" in cells else None
        self.cost = self._read_amounts("cost", cells["cost"], default=MISSING) if "cost" in cells else None
        self.labels = self._read_labels(plain_column(cells["label"])) if "label" in cells else None
        self.segments = None
        if "segment" in cells:
            one_row_each = unmatched_rows[_first_of_each(unmatched_ids)]
            of_outsiders = plain_column(columns.cells["segment"].take(one_row_each))
            self.segments = self._read_segments(plain_column(cells["segment"]), of_outsiders)

    def label(self, node: int) -> str | None:
        return None if self.labels is None else self.labels[node].as_py()

    def segment(self, node: int) -> str | None:
        return None if self.segments is None else self.segments.names[self.segments.codes[node]]

    def _report_unmatched(self, id_cells: pa.Array, unmatched_rows: np.ndarray, unmatched_ids: pa.Array) -> None:
        """Add a note if some rows are of people who are not in the graph, and refuse the table if all are."""
        if not len(id_cells):
            raise InputError("The table of people has no rows. Export it again with them.")
        if not len(unmatched_rows):
            return
        example = excerpt(python_values(id_cells.take(unmatched_rows[:1]))[0])
        without_a_row = self._ids.values.filter(pa.array(~self.listed[: len(self._ids)]))
        cause = why_unmatched(unmatched_ids, without_a_row)
        if len(unmatched_rows) == len(id_cells):
            raise InputError(
                f"The table of people matches nobody. Its column {excerpt(self._column_names['id'])} has ids such as "
                f"{example}, and the graph's look like {excerpt(self._ids.name(0))}."
                + (cause or " Name the column of ids with --id.")
            )
        self.notes.append(f"Not in the graph: {len(unmatched_rows):,} of {TITLE}, such as {example}.{cause}")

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

    def _read_labels(self, cells: pa.Array) -> pa.Array:
        encoded = self._texts("label", cells).dictionary_encode()
        entry_of_node = self._by_node("label", encoded.indices.fill_null(-1).to_numpy(), cells, default=-1)
        return encoded.dictionary.take(pa.array(entry_of_node, mask=entry_of_node < 0))

    def _read_segments(self, cells: pa.Array, of_outsiders: pa.Array) -> Segments:
        """`of_outsiders` has a cell for each person of the table who is not in the graph."""
        encoded = self._texts("segment", cells).dictionary_encode()
        if len(encoded.dictionary) > MAX_SEGMENTS:
            raise InputError(
                f"{self._column_title('segment')} has {len(encoded.dictionary):,} different entries, over the limit of "
                f"{MAX_SEGMENTS:,} segments. Group them into fewer."
            )
        name_of_entry = list(map(normal_segment, encoded.dictionary.to_pylist()))
        code_of_name = {name: code for code, name in enumerate(dict.fromkeys([None, *name_of_entry]), NO_SEGMENT)}
        self.notes += _notes_on_case([name for name in code_of_name if name is not None])

        # A blank cell gets the entry -1, which picks the NO_SEGMENT at the end.
        code_of_entry = np.array([*(code_of_name[name] for name in name_of_entry), NO_SEGMENT], np.int32)
        entry_of_row = encoded.indices.fill_null(-1).to_numpy()
        codes = self._by_node("segment", code_of_entry[entry_of_row], cells, NO_SEGMENT)

        headcounts = Counter(dict(zip(code_of_name, np.bincount(codes[: len(self._ids)]).tolist(), strict=False)))
        outsiders = pc.value_counts(self._texts("segment", of_outsiders))
        # A table may cover far more than the graph. Its other segments are left out if they are too many to list.
        has_room = len(outsiders) <= MAX_SEGMENTS
        for text, count in zip(*(field.to_pylist() for field in outsiders.flatten()), strict=True):
            name = None if text is None else normal_segment(text)
            if has_room or name in code_of_name:
                code_of_name.setdefault(name, len(code_of_name))
                headcounts[name] += count
        by_code = np.array([headcounts[name] for name in code_of_name])
        return Segments(codes, list(code_of_name), by_code, len(self._ids))

    def _texts(self, role: str, cells: pa.Array) -> pa.Array:
        """Return the cells as trimmed text, with nulls for the blank ones."""
        try:
            texts = pc.utf8_trim_whitespace(cells.cast(pa.large_string()))
        except pa.ArrowInvalid:
            raise InputError(f"{self._column_title(role)} is not UTF-8 text. Give another as --{role}.") from None
        blanks = ["", "\\N"]  # The second is how Hive and MySQL export a null.
        if pa.types.is_floating(cells.type):
            blanks.append("nan")
        is_blank = pc.is_in(texts, pa.array(blanks, texts.type))
        return pc.if_else(is_blank, None, texts)

    def _by_node(self, role: str, by_row: np.ndarray, cells: pa.Array, default: int) -> np.ndarray:
        """Turn a number for each row into a number for each node. A person may have several rows, if they agree."""
        by_node = np.full(len(self.listed), default, by_row.dtype)
        by_node[self._node_of_row] = by_row
        overwritten_rows = np.flatnonzero(by_node[self._node_of_row] != by_row)
        if len(overwritten_rows):
            raise self._conflict(role, int(overwritten_rows[0]), by_row, cells)
        return by_node

    def _conflict(self, role: str, row: int, by_row: np.ndarray, cells: pa.Array) -> InputError:
        """Return the error for a row that disagrees with another row of the same person."""
        same_person = self._node_of_row == self._node_of_row[row]
        other_row = np.flatnonzero(same_person & (by_row != by_row[row]))[0]
        values = python_values(cells.take([row, other_row]))
        both = " and ".join(excerpt("" if value is None else value) for value in values)
        return InputError(f"{self._cell_title(role, row)} both {both}. Give each person one row.")

    def _column_title(self, role: str) -> str:
        """Return the opening of a message about a column."""
        return f"The {role} column {excerpt(self._column_names[role])}"

    def _cell_title(self, role: str, row: int) -> str:
        """Return the opening of a message about a cell, which goes on with what the cell holds."""
        node = int(self._node_of_row[row])
        person = excerpt(self._ids.name(node) if node >= 0 else self._absent[-1 - node])
        return f"In the column {excerpt(self._column_names[role])} of {TITLE}, {person} has"


def _first_of_each(ids: pa.Array) -> np.ndarray:
    """Return the position at which each id first stands. A null is nobody."""
    entries = ids.dictionary_encode().indices.fill_null(-1).to_numpy()
    distinct, first_positions = np.unique(entries, return_index=True)
    return first_positions[distinct >= 0]


def _notes_on_case(names: list[str]) -> list[str]:
    """Return a note if two segments differ only in upper and lower case, which is probably a slip."""
    last_spelling = {name.casefold(): name for name in names}
    for name in names:
        twin = last_spelling[name.casefold()]
        if twin != name:
            return [f"{excerpt(name)} and {excerpt(twin)} are counted as two segments."]
    return []
