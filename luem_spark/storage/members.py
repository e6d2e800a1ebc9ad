"""The members of a result's groups, as rows. The driver holds them packed, and unpacks a part at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ..bars import shown
from ..graph.ids import NodeIds
from ..groups.seg import PackedGroup
from ..selection.campaign import Pick
from .folders import Writer

PART_ROWS = 2_000_000  # a part ends with the group that takes it past this
SENT_ID_BYTES = 256 << 20  # larger ids do not fit in a job


class _Part(NamedTuple):
    groups: list[PackedGroup]
    engaged: np.ndarray  # by earlier parts, as a bit for each node


@dataclass(frozen=True)
class Members:
    picks: list[Pick]
    ids: NodeIds  # of the core

    def tables(self) -> Iterator[pa.Table]:
        """There is always one, if only for its schema."""
        return (table for part in self._parts() for table in _rows(part, self.ids))

    def table(self) -> pa.Table:
        return pa.concat_tables(self.tables())

    def written_by_executors(self, writer: Writer, name: str) -> bool:
        engine, folder = writer.engine, f"{writer.folder}/{name}"
        schema, rows = Members([], self.ids.take(np.empty(0, np.int64))).table().schema, sum(p.size for p in self.picks)
        with shown("Writing the members"):
            written = self.ids.values.nbytes <= SENT_ID_BYTES and engine.write_tables(
                lambda: engine.scatter(self._parts()).flat_map(_rows, self.ids), schema, rows, folder
            )
        if written:
            writer.names += [f"{name}/{entry.name}" for entry in engine.files.children(folder) if entry.name[0] != "."]
        return written

    def _parts(self) -> Iterator[_Part]:
        engaged = np.zeros(len(self.ids), bool)
        part, rows = _Part([], np.packbits(engaged)), 0
        for pick in (pick for pick in self.picks if pick.size):
            if rows >= PART_ROWS:
                yield part
                for group in part.groups:
                    engaged[group.unpack().members] = True
                part, rows = _Part([], np.packbits(engaged)), 0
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
    yield pa.table({"node": ids.column(node), "seed": ids.column(seed), "hops": hops, "first": first})
