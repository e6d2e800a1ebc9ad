"""The answer to `select` or `score`."""

import copy
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from ..graph.ids import NodeId
from ..pipeline.stages import Stages
from ..report import summary
from ..report.drawing import sample_groups
from ..selection.campaign import Pick
from ..storage import results
from ..storage.folders import OutputFolder

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True)
class Seed:
    node: NodeId
    gain: int  # people engaged by this seed and by no earlier one
    group_size: int
    kept: bool = False


class Result:
    """Seeds in the order picked, how many they engage, and a proven bound on what any such list could."""

    def __init__(self, data: dict[str, Any], picks: list[Pick], core_nodes: np.ndarray, stages: Stages, owner: Any):
        self._data, self._picks, self._core_nodes, self._stages = data, picks, core_nodes, stages
        self._owner = owner  # the network stays open while a result may still need it
        self.seeds = [Seed(**seed) for seed in data["seeds"]]
        self.engaged: int = data["engaged"]
        self.upper_bound: int = data["upper_bound"]
        self.notes: list[str] = list(data["notes"])

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints and result.json holds."""
        return copy.deepcopy(self._data)

    def members(self) -> "pandas.DataFrame":
        """A row for each member of each group: node, seed, hops, and whether this seed was the first to engage it."""
        return self._members().to_pandas()

    def to_spark(self) -> Any:
        """`members()` as a Spark DataFrame."""
        session = self._stages.session
        from ..engines.spark.graphframes import frame_from

        return frame_from(session, self._members())

    def to_graphframe(self) -> Any:
        """The cleaned graph. Each vertex has the first seed to engage it and its hops from that seed, or nulls."""
        session, ids = self._stages.session, self._stages.graph.ids
        from ..engines.spark.graphframes import result_frame

        seed, hops = np.zeros(len(ids), np.int64), np.full(len(ids), -1, np.int32)
        for pick in reversed(self._picks):
            group = pick.group
            members = self._core_nodes[group.members]
            seed[members], hops[members] = pick.node, group.hops
        seeds = ids.column().take(pa.array(seed, mask=hops < 0))
        vertices = pa.table({"id": ids.column(), "seed": seeds, "hops": pa.array(hops, mask=hops < 0)})
        return result_frame(session, self._stages.graph, vertices)

    def plot(self) -> Any:
        """The report's pictures, as one Matplotlib figure."""
        from ..report.figures import render, result_panels

        return render(result_panels(self._data, self._drawing), titled=True)

    def save(self, path: Any, *, overwrite: bool = False) -> None:
        """Write the folder that `--out` writes."""
        folder = OutputFolder(self._stages.engine, path, results.RESULT, overwrite)
        results.write_result(folder, self._data, self._member_tables(), self._drawing)

    def __repr__(self) -> str:
        return summary.result_text(self._data)

    def _repr_html_(self) -> str:
        return summary.result_html(self._data)

    @cached_property
    def _drawing(self) -> dict[str, Any]:
        picks = [] if self._stages.closed else self._picks  # the edges are gone, but the rest can still be saved
        return sample_groups(picks, lambda: self._stages.core(self._data["parameters"]["k"]).nearest)

    def _member_tables(self) -> Any:
        return results.member_tables(self._picks, self._core_nodes, self._stages.graph.ids)

    def _members(self) -> pa.Table:
        return pa.concat_tables(self._member_tables())
