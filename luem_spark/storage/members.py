"""The members of a result's groups as a table, with one row for each member of each group.

The columns are `node`, `seed`, `hops` and `first` (no earlier seed engages the node). Backups add `alone` (no other
seed does), and an assignment adds `assigned` (this seed looks after the node).

That table can be far larger than the graph, because groups overlap. So the driver holds the groups packed, and cuts
them into parts that can each be turned into rows without the others, on the driver or by executors.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np
import pyarrow as pa

from ..bars import shown
from ..engines.protocol import SessionHolder, TableWriter, TaskRunner
from ..graph.ids import NodeIds
from ..graph.shards import Shards
from ..groups.seg import PackedGroup
from ..selection.backups import holders
from ..selection.solution import Pick
from .folders import Writer

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

# A part ends with the group that brings it to this many rows.
PART_ROWS = 2_000_000

# To make rows, executors need all ids of the core. More bytes of them than this do not fit in a job.
MAX_SENT_ID_BYTES = 256 << 20

# About the size of a row, which holds two ids. Sending all ids pays only if the rows would be larger.
ROW_BYTES = 16


class MemberRows(Protocol):
    """The members of a result, whether it is fresh (`Members`) or read from a folder (`StoredMembers`)."""

    def tables(self) -> Iterator[pa.Table]:
        """Yield the rows a part at a time. There is always one part, if only for its schema."""

    def table(self) -> pa.Table:
        """Return all rows, by seed in the order of the list."""

    def frame(self, engine: TableWriter) -> "DataFrame":
        """Return all rows as a Spark DataFrame."""

    def uncounted(self) -> pa.Table | None:
        """Return the members who are not in the audience, in the column `node`. None if there is no audience."""

    def write(self, writer: Writer, subfolder: str) -> None:
        """Write all rows as Parquet files."""


def frame_from_driver(engine: SessionHolder, members: MemberRows) -> "DataFrame":
    """Return a DataFrame of rows that the driver makes itself, and sends to Spark whole."""
    session = engine.session  # An engine without Spark refuses here, before PySpark is imported.
    from ..engines.spark.frames import frame_of
    from ..engines.spark.jobs import Jobs

    return frame_of(Jobs(session), members.table())


class _Part(NamedTuple):
    """The groups of some consecutive seeds, with all that their rows need to know about the other seeds."""

    groups: list[PackedGroup]
    engaged_before: np.ndarray  # A bit for each node says whether a seed of an earlier part engages it.
    alone: np.ndarray | None  # A bit for each node says whether exactly one seed engages it. None omits the column.
    assigned: list[np.ndarray] | None  # These are the nodes that each group's seed looks after. None omits the column.


@dataclass(frozen=True)
class Members:
    """The `MemberRows` of a fresh result. Nodes are numbered as in the k-core."""

    picks: list[Pick]
    ids: NodeIds
    audience: np.ndarray | None = None  # A flag for each node, or None if everybody counts.
    with_alone: bool = False  # Whether the table has the column `alone`.
    assigned: list[np.ndarray] | None = None  # With an assignment, these are the nodes that each pick looks after.

    def tables(self) -> Iterator[pa.Table]:
        for part in self._parts():
            yield from _rows_of_part(part, self.ids)

    def table(self) -> pa.Table:
        return pa.concat_tables(self.tables())

    def frame(self, engine: TableWriter) -> "DataFrame":
        ids_outweigh_rows = self.ids.values.nbytes > ROW_BYTES * self._row_count
        if engine.name != "spark" or not self._ids_fit_in_a_job or ids_outweigh_rows:
            return frame_from_driver(engine, self)
        from ..engines.spark.frames import as_frame

        return as_frame(self._tables_on_executors(engine), self._schema)

    def uncounted(self) -> pa.Table | None:
        if self.audience is None:
            return None
        is_member = holders(self.picks, len(self.ids)) > 0
        outsiders = np.flatnonzero(is_member & ~self.audience)
        return pa.table({"node": self.ids.column(outsiders)})

    def write(self, writer: Writer, subfolder: str) -> None:
        if not self._write_on_executors(writer, subfolder):
            writer.parquet(subfolder, self.tables())

    def _write_on_executors(self, writer: Writer, subfolder: str) -> bool:
        """Have executors write the files. Returns False, with nothing written, if the driver had better do it."""
        if not self._ids_fit_in_a_job:
            return False
        engine = writer.engine
        path = f"{writer.folder}/{subfolder}"
        with shown("Writing the members"):
            written = engine.write_tables(
                lambda: self._tables_on_executors(engine), self._schema, self._row_count, path
            )
        if written:
            writer.adopt(subfolder)
        return written

    @property
    def _ids_fit_in_a_job(self) -> bool:
        return bool(self.ids.values.nbytes <= MAX_SENT_ID_BYTES)

    @property
    def _row_count(self) -> int:
        return sum(pick.size for pick in self.picks)

    @property
    def _schema(self) -> pa.Schema:
        no_ids = self.ids.take(np.empty(0, np.int64))
        return replace(self, picks=[], ids=no_ids).table().schema

    def _tables_on_executors(self, engine: TaskRunner) -> Shards[pa.Table]:
        return engine.scatter(self._parts()).flat_map(_rows_of_part, self.ids)

    def _parts(self) -> Iterator[_Part]:
        """Yield at least one part. Groups are fetched only as their part is reached."""
        alone = np.packbits(holders(self.picks, len(self.ids)) == 1) if self.with_alone else None
        engaged = np.zeros(len(self.ids), bool)
        groups: list[PackedGroup] = []
        positions: list[int] = []
        row_count = 0

        def part() -> _Part:
            assigned = None if self.assigned is None else [self.assigned[position] for position in positions]
            return _Part(groups, np.packbits(engaged), alone, assigned)

        for position, pick in enumerate(self.picks):
            if not pick.size:
                continue
            if row_count >= PART_ROWS:
                yield part()
                for group in groups:
                    engaged[group.unpack().members] = True
                groups = []
                positions = []
                row_count = 0
            groups.append(pick.fetch())
            positions.append(position)
            row_count += pick.size
        yield part()


def _rows_of_part(part: _Part, ids: NodeIds) -> Iterator[pa.Table]:
    """A task that yields the one table of a part. Within a group, the rows are sorted by hops and then by node."""
    engaged = np.unpackbits(part.engaged_before).view(bool)
    # Each column starts with an empty piece, which gives it its type even if there are no groups.
    node_pieces: list[np.ndarray] = [np.empty(0, np.uint32)]
    seed_pieces: list[np.ndarray] = [np.empty(0, np.uint32)]
    hop_pieces: list[np.ndarray] = [np.empty(0, np.int32)]
    first_pieces: list[np.ndarray] = [np.empty(0, bool)]
    for group in part.groups:
        members, hops = group.unpack_sorted()
        seed = members[0]
        node_pieces.append(members)
        seed_pieces.append(np.full(len(members), seed))
        hop_pieces.append(hops)
        first_pieces.append(~engaged[members])
        engaged[members] = True

    nodes = np.concatenate(node_pieces)
    columns = {
        "node": ids.column(nodes),
        "seed": ids.column(np.concatenate(seed_pieces)),
        "hops": np.concatenate(hop_pieces),
        "first": np.concatenate(first_pieces),
    }
    if part.alone is not None:
        columns["alone"] = np.unpackbits(part.alone).view(bool)[nodes]
    if part.assigned is not None:
        flags = [np.isin(members, own) for members, own in zip(node_pieces[1:], part.assigned, strict=True)]
        columns["assigned"] = np.concatenate([np.empty(0, bool), *flags])
    yield pa.table(columns)
