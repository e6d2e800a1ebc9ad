"""Where a result finds its members and its pictures: in the network that answered, or in the folder that holds it."""

import threading
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from ..engines.protocol import Engine
from ..errors import InputError
from ..pipeline.answer import Answer
from ..pipeline.stages import Stages
from ..records import Drawing, ResultRecord
from ..report.drawing import sample_groups
from ..storage.members import Members
from ..storage.stored import StoredMembers

if TYPE_CHECKING:
    from graphframes import GraphFrame


class Answered:
    def __init__(self, answer: Answer, stages: Stages, owner: object) -> None:
        self._answer, self._stages = answer, stages
        self._owner = owner  # the network stays open while a result may still need it
        self.record, self.engine, self.turn = answer.record, stages.engine, stages.turn
        self.quiet = stages.quiet
        self.members = Members(answer.picks, answer.core_ids, answer.audience, "backups" in answer.record["parameters"])

    @cached_property
    def drawing(self) -> Drawing:
        # Without the edges, the rest can still be saved.
        picks = self._answer.picks if self.engine.running and not self._stages.closed else []
        return sample_groups(picks, lambda: self._stages.core(self.record["parameters"]["k"]).nearest)

    def graphframe(self) -> "GraphFrame":
        session, ids = self.engine.session, self._stages.graph.ids
        from ..engines.spark.graphframes import result_frame

        seed, hops = np.zeros(len(ids), np.int64), np.full(len(ids), -1, np.int32)
        for pick in reversed(self._answer.picks):
            group = pick.group
            members = self._answer.core_nodes[group.members]
            seed[members], hops[members] = pick.node, group.hops
        seeds = ids.column().take(pa.array(seed, mask=hops < 0))
        vertices = pa.table({"id": ids.column(), "seed": seeds, "hops": pa.array(hops, mask=hops < 0)})
        return result_frame(session, self._stages.graph, vertices)


class Stored:
    quiet = False

    def __init__(self, engine: Engine, folder: str, record: ResultRecord, drawing: Drawing) -> None:
        self.record, self.drawing, self.engine, self.turn = record, drawing, engine, threading.RLock()
        self.members = StoredMembers(engine.files, folder, record)

    def graphframe(self) -> "GraphFrame":
        raise InputError("A stored result has no edges. Load the graph, and give this result to its score().")
