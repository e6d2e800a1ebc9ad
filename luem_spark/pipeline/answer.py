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
from .terms import Terms


@dataclass(frozen=True)
class Answer:
    record: ResultRecord
    picks: list[Pick]  # a pick's node is in the whole graph's numbering, and its members are in the core's
    core_nodes: np.ndarray
    core_ids: NodeIds
    audience: np.ndarray | None  # flags, over the core


def core_record(stages: Stages, core: Core, lists: UserLists, terms: Terms) -> CoreRecord:
    record: CoreRecord = {"nodes": core.graph.nodes, "edges": core.graph.arcs // 2}
    if not len(core.nodes):
        record["largest_k"] = int(stages.core_numbers.max())
    if "audience" in lists.nodes:
        record["audience"] = int(terms.audience.sum())
    if terms.value:
        record["value"] = terms.value.number(terms.weights.sum())
    return record


def why_short(
    request: Request, core: CoreRecord, terms: Terms, chosen: Selection, wanted: int, barred: Stopped | None
) -> tuple[Stopped, str]:
    """Why a list has fewer than b seeds, or engages less than the `wanted` cover. A limit may have `barred` others."""
    total, whom = int(terms.weights.sum()), "audience in the" if "audience" in core else "whole"
    engaged, count = chosen.engaged, len(chosen.picks) - chosen.kept
    if chosen.stopped == "time_limit":
        return "time_limit", (
            f"No full list fitted in {request.time_limit:g} s: it ends after {count:,} "
            f"{f'of {request.b:,} seeds' if request.b else 'seeds' + ', short of the cover' * bool(request.cover)}. "
            "Their counts are exact. Raise --time-limit, or give these seeds as --keep to go on from them."
        )
    if "largest_k" in core:
        largest = core["largest_k"]
        hint = f"The largest k that has a core is {largest}." if largest else "No edge joins two nodes."
        return "empty_core", f"The {request.k}-core is empty, so nobody can be engaged. {hint}"
    if not terms.audience.any():
        return "no_gain", f"Nobody of the audience is in the {request.k}-core. Lower k."
    if not total:
        return "no_gain", f"Nobody of the {whom} core has a value above 0. Check --value and --id, or lower k."
    if engaged == total:
        needed = f"Fewer than {request.b} seeds were needed" if request.b else "The budget was enough"
        return "all_engaged", f"{needed} to engage {'all value of ' * bool(terms.value)}the {whom} core."
    picked = f"Fewer than {request.b} seeds were" if request.b else "No seed was" if not count else "No more seeds were"
    if barred:
        picked = f"The cover was not reached, and {picked[0].lower()}{picked[1:]}" if request.cover else picked
        limit, flag = ("the budget", "--budget") if barred == "budget" else ("the limit on changes", "--max-changes")
        return barred, f"{picked} picked: nobody else who fits {limit} adds anybody. Raise {flag} for more."
    if request.cover:
        return "no_gain", (
            f"A cover of {request.cover:g} ({terms.spell(wanted)} {'in value' if terms.value else 'users'}) cannot be "
            f"reached: all eligible seeds together engage {terms.spell(engaged)} ({engaged / total:.1%})."
        )
    return "no_gain", f"{picked} picked, because no other eligible node adds anybody."


def result_record(
    stages: Stages,
    lists: UserLists,
    core: CoreRecord,
    parameters: Parameters,
    chosen: Selection,
) -> ResultRecord:
    about = stages.loaded.about()
    seeds: list[SeedRecord] = [
        {"node": stages.graph.ids.name(pick.node), "gain": pick.gain, "group_size": pick.size} for pick in chosen.picks
    ]
    for seed in seeds[: chosen.kept]:
        seed["kept"] = True
    versions = {"luem_spark": VERSION, "python": platform.python_version()}
    versions |= {"numpy": np.__version__, "numba": numba.__version__, **stages.engine.versions}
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
        "seconds": {},
    }
