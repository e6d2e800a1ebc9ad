"""Where a result finds its members and its pictures: in the network that answered, or in the folder that holds it.

`Answered` and `Stored` offer the same things: `record`, `engine`, `members`, `roster`, `drawing` and `graphframe()`.
"""

from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from ..engines.protocol import Engine
from ..errors import InputError
from ..pipeline.answer import Answer
from ..pipeline.reasons import reasons_of
from ..pipeline.roster import assignment_rows, labels_of_members
from ..pipeline.stages import Stages
from ..records import Drawing, ResultRecord
from ..report.drawing import sample_groups
from ..storage.members import Members
from ..storage.roster import Roster
from ..storage.stored import StoredMembers

if TYPE_CHECKING:
    from graphframes import GraphFrame


class Answered:
    """The origin of a result that a network has just computed. Its groups are in memory, and its edges at hand."""

    def __init__(self, answer: Answer, stages: Stages, network: object) -> None:
        self._answer = answer
        self._stages = stages
        self._network = network  # A network closes once nothing refers to it, and the result may still need its edges.
        self.record = answer.record
        self.engine = stages.engine
        has_backups = "backups" in answer.record["parameters"]
        audience = answer.terms.audience if "audience" in answer.lists.nodes else None
        assigned = answer.assignment.by_seed() if answer.assignment else None
        self.members = Members(answer.picks, answer.core_ids, audience, has_backups, assigned)

    @cached_property
    def roster(self) -> Roster:
        assigned = self.members.assigned
        return Roster(
            reasons_of(self._answer, self._stages, self._has_edges),
            labels_of_members(self._answer),
            None if assigned is None else partial(assignment_rows, self._answer, assigned),
        )

    @cached_property
    def drawing(self) -> Drawing:
        """Samples of the seeds' groups. It is empty once the edges are gone, so that the rest can still be saved."""
        picks = self._answer.picks if self._has_edges else []
        k = self.record["parameters"]["k"]
        return sample_groups(picks, lambda: self._stages.core(k).nearest)

    def graphframe(self) -> "GraphFrame":
        session = self.engine.session  # On the local engine this is refused, before PySpark is imported.
        from ..engines.spark.graphframes import result_frame

        return result_frame(session, self._stages.graph, self._vertices())

    @property
    def _has_edges(self) -> bool:
        return self.engine.running and not self._stages.closed

    def _vertices(self) -> pa.Table:
        """Return a row for each node of the graph: its id, the first seed to engage it, and its hops from that seed."""
        ids = self._stages.graph.ids
        first_seed = np.zeros(len(ids), np.int64)
        hops = np.full(len(ids), -1, np.int32)
        for pick in reversed(self._answer.picks):  # An earlier seed overwrites a later one.
            group = pick.group
            members = self._answer.core_nodes[group.members]
            first_seed[members] = pick.node
            hops[members] = group.hops

        not_engaged = hops < 0
        id_column = ids.column()
        seed_column = id_column.take(pa.array(first_seed, mask=not_engaged))
        return pa.table({"id": id_column, "seed": seed_column, "hops": pa.array(hops, mask=not_engaged)})


class Stored:
    """The origin of a result that was opened from a folder. It has members and pictures, but no graph."""

    def __init__(self, engine: Engine, folder: str, record: ResultRecord, drawing: Drawing) -> None:
        self.record = record
        self.engine = engine
        self.members = StoredMembers(engine.files, folder, record)
        self.roster = self.members
        self.drawing = drawing

    def graphframe(self) -> "GraphFrame":
        raise InputError("A stored result has no edges. Load the graph, and give this result to its score().")
