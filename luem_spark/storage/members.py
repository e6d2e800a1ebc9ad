"""The members of a result's groups, as rows. The driver holds them packed, and unpacks a part at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np
import pyarrow as pa

from ..bars import shown
from ..engines.protocol import Engine
from ..graph.ids import NodeIds
from ..graph.shards import Shards
from ..groups.seg import PackedGroup
from ..selection.backups import holders
from ..selection.campaign import Pick
from .folders import Writer

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

PART_ROWS = 2_000_000  # a part ends with the group that takes it past this
SENT_ID_BYTES = 256 << 20  # larger ids do not fit in a job


class MemberRows(Protocol):
    def tables(self) -> Iterator[pa.Table]: ...

    def table(self) -> pa.Table: ...

    def frame(self, engine: Engine) -> "DataFrame": ...

    def uncounted(self) -> pa.Table | None: ...

    def written_by_executors(self, writer: Writer, name: str) -> bool: ...


def sent_whole(engine: Engine, members: MemberRows) -> "DataFrame":
    session = engine.session
    from ..engines.spark.frames import frame_of
    from ..engines.spark.jobs import Jobs

    return frame_of(Jobs(session), members.table())


class _Part(NamedTuple):
    groups: list[PackedGroup]
    engaged: np.ndarray  # by earlier parts, as a bit for each node
    alone: np.ndarray | None  # likewise


@dataclass(frozen=True)
class Members:
    picks: list[Pick]
    ids: NodeIds  # of the core
    audience: np.ndarray | None = None
    with_alone: bool = False  # a column for those whom no other seed engages

    def tables(self) -> Iterator[pa.Table]:
        """There is always one, if only for its schema."""
        return (table for part in self._parts() for table in _rows(part, self.ids))

    def uncounted(self) -> pa.Table | None:
        """The members who are not of the audience, if there is one."""
        if self.audience is None:
            return None
        outside = np.flatnonzero((holders(self.picks, len(self.ids)) > 0) & ~self.audience)
        return pa.table({"node": self.ids.column(outside)})

    def table(self) -> pa.Table:
        return pa.concat_tables(self.tables())

    def frame(self, engine: Engine) -> "DataFrame":
        """Many rows are sent packed, with all ids, and unpacked by the executors."""
        if engine.name != "spark" or self.ids.values.nbytes > min(SENT_ID_BYTES, 16 * self._row_count):
            return sent_whole(engine, self)
        from ..engines.spark.frames import as_frame

        return as_frame(self._unpacked_by(engine), self._schema)

    def written_by_executors(self, writer: Writer, name: str) -> bool:
        engine, folder = writer.engine, f"{writer.folder}/{name}"
        with shown("Writing the members"):
            written = self.ids.values.nbytes <= SENT_ID_BYTES and engine.write_tables(
                lambda: self._unpacked_by(engine), self._schema, self._row_count, folder
            )
        if written:
            writer.names += [f"{name}/{entry.name}" for entry in engine.files.children(folder) if entry.name[0] != "."]
        return written

    @property
    def _row_count(self) -> int:
        return sum(pick.size for pick in self.picks)

    @property
    def _schema(self) -> pa.Schema:
        return replace(self, picks=[], ids=self.ids.take(np.empty(0, np.int64))).table().schema

    def _unpacked_by(self, engine: Engine) -> Shards[pa.Table]:
        return engine.scatter(self._parts()).flat_map(_rows, self.ids)

    def _parts(self) -> Iterator[_Part]:
        engaged = np.zeros(len(self.ids), bool)
        alone = np.packbits(holders(self.picks, len(self.ids)) == 1) if self.with_alone else None
        part, rows = _Part([], np.packbits(engaged), alone), 0
        for pick in (pick for pick in self.picks if pick.size):
            if rows >= PART_ROWS:
                yield part
                for group in part.groups:
                    engaged[group.unpack().members] = True
                part, rows = _Part([], np.packbits(engaged), alone), 0
            part.groups.append(pick.fetch())
            rows += pick.size
        yield part


def _rows(part: _Part, ids: NodeIds) -> Iterator[pa.Table]:
    engaged = np.unpackbits(part.engaged).view(bool)
    columns = [(np.empty(0, np.uint32), np.empty(0, np.uint32), np.empty(0, np.int32), np.empty(0, bool))]
    for group in part.groups:
        members, hops = group.unpack()
        members = members[np.argsort(hops.astype(np.int64) << 32 | members, kind="stable")]
        columns.append((members, np.full(len(members), members[0]), hops, ~engaged[members]))
        engaged[members] = True
    node, seed, hops, first = map(np.concatenate, zip(*columns, strict=True))
    alone = {} if part.alone is None else {"alone": np.unpackbits(part.alone).view(bool)[node]}
    yield pa.table({"node": ids.column(node), "seed": ids.column(seed), "hops": hops, "first": first} | alone)
