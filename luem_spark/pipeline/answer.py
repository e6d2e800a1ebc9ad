"""The summary of a question: its picks become the record that users see."""

import platform
from dataclasses import dataclass

import numba
import numpy as np

from ..graph.ids import NodeIds
from ..records import CoreRecord, Parameters, ResultRecord, SeedRecord, Stopped
from ..selection.campaign import Pick
from ..selection.request import Request
from ..selection.run import Selection
from ..version import VERSION
from .lists import UserLists
from .stages import Core, Stages


@dataclass(frozen=True)
class Answer:
    record: ResultRecord
    picks: list[Pick]  # a pick's node is in the whole graph's numbering, and its members are in the core's
    core_nodes: np.ndarray
    core_ids: NodeIds


def core_record(stages: Stages, core: Core, lists: UserLists) -> CoreRecord:
    record: CoreRecord = {"nodes": core.graph.nodes, "edges": core.graph.arcs // 2}
    if not len(core.nodes):
        record["largest_k"] = int(stages.core_numbers.max())
    if "audience" in lists.nodes:
        record["audience"] = int(lists.mask("audience", core.nodes, True).sum())
    return record


def why_short(request: Request, core: CoreRecord, chosen: Selection, wanted: int) -> tuple[Stopped, str]:
    """Why a list has fewer than b seeds, or engages fewer than the `wanted` cover."""
    audience, whom = core.get("audience", core["nodes"]), "audience in the" if "audience" in core else "whole"
    engaged = sum(pick.gain for pick in chosen.picks)
    if chosen.stopped == "time_limit":
        return "time_limit", (
            f"No full list fitted in {request.time_limit:g} s: it ends after {len(chosen.picks) - chosen.kept:,} "
            f"{f'of {request.b:,} seeds' if request.b else 'seeds, short of the cover'}. "
            "Their counts are exact. Raise --time-limit, or give these seeds as --keep to go on from them."
        )
    if "largest_k" in core:
        largest = core["largest_k"]
        hint = f"The largest k that has a core is {largest}." if largest else "No edge joins two nodes."
        return "empty_core", f"The {request.k}-core is empty, so nobody can be engaged. {hint}"
    if not audience:
        return "no_gain", f"Nobody of the audience is in the {request.k}-core. Lower k."
    if engaged == audience:
        return "all_engaged", f"Fewer than {request.b} seeds were needed to engage the {whom} core."
    if request.cover:
        return "no_gain", (
            f"A cover of {request.cover:g} ({wanted:,} users) cannot be reached: "
            f"all eligible seeds together engage {engaged:,} ({engaged / audience:.1%})."
        )
    return "no_gain", f"Fewer than {request.b} seeds were picked, because no other eligible node adds anybody."


def result_record(
    stages: Stages,
    lists: UserLists,
    core: CoreRecord,
    parameters: Parameters,
    chosen: Selection,
    seconds: dict[str, float],
) -> ResultRecord:
    about = stages.loaded.about()
    seeds: list[SeedRecord] = [
        {"node": stages.graph.ids.name(pick.node), "gain": pick.gain, "group_size": pick.size} for pick in chosen.picks
    ]
    for seed in seeds[: chosen.kept]:
        seed["kept"] = True
    versions = {"luem_spark": VERSION, "python": platform.python_version()}
    versions |= {"numpy": np.__version__, "numba": numba.__version__, **stages.engine.versions}
    seconds = {"load": 0.0, "core": 0.0, "select": 0.0, **seconds}
    return {
        "format": about["format"],
        "seeds": seeds,
        "engaged": sum(pick.gain for pick in chosen.picks),
        "upper_bound": chosen.bound,
        "stopped": chosen.stopped,
        "shortcut": chosen.shortcut,
        "notes": [*about["notes"], *lists.notes, *chosen.notes],
        "graph": about["graph"],
        "core": core,
        "parameters": parameters,
        "lists": lists.counts,
        "input": about["input"],
        "versions": versions,
        "seconds": {stage: round(spent, 3) for stage, spent in seconds.items()},
    }
