"""Builds the record that users see of a question, with the reason if its list is shorter than was asked for."""

import platform
from dataclasses import dataclass
from typing import cast

import numba
import numpy as np

from ..engines.protocol import SessionHolder
from ..graph.ids import NodeIds
from ..records import CoreRecord, Parameters, ResultRecord, SeedRecord, Stopped
from ..selection.assignment import Assignment
from ..selection.constraints import Row
from ..selection.quotas import Quotas
from ..selection.request import Request
from ..selection.run import Selection
from ..selection.solution import Pick
from ..version import VERSION
from .core import Core
from .lists import UserLists
from .stages import Stages
from .terms import Terms


@dataclass(frozen=True)
class Answer:
    """A result's record, and what is needed to list its members later."""

    record: ResultRecord
    picks: list[Pick]  # A pick's node is numbered in the whole graph, and its members in the core.
    core_nodes: np.ndarray
    core_ids: NodeIds
    terms: Terms
    lists: UserLists
    assignment: Assignment | None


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
    request: Request, core: CoreRecord, terms: Terms, chosen: Selection, to_cover: int, blocking: Row | Quotas | None
) -> tuple[Stopped, str]:
    """Why a list has fewer than b seeds, or engages less than it was `to_cover`: as a JSON value, and in words."""
    total = int(terms.weights.sum())
    count = len(chosen.picks) - chosen.kept
    whom = "audience in the core" if "audience" in core else "whole core"
    if chosen.stopped == "time_limit":
        return "time_limit", out_of_time(request, count)
    if request.fill:
        return why_not_filled(request, blocking)
    if "largest_k" in core:
        return "empty_core", empty_core(request, core)
    if not terms.audience.any():
        return "no_gain", f"Nobody of the audience is in the {request.k}-core. Lower k."
    if total == 0:
        return "no_gain", f"Nobody of the {whom} has a value above 0. Check --value and --id, or lower k."
    if chosen.engaged == total:
        needed = f"Fewer than {request.b} seeds were needed" if request.b else "The budget was enough"
        everything = f"all value of the {whom}" if terms.value else f"the {whom}"
        return "all_engaged", f"{needed} to engage {everything}."

    picked = how_many_were_picked(request, count)
    if blocking:
        if request.cover:
            picked = f"The cover was not reached, and {picked[0].lower()}{picked[1:]}"
        return blocked_by(blocking, f"{picked}: nobody else who fits {blocking.label} adds anybody.")
    if request.cover:
        unit = "in value" if terms.value else "users"
        return "no_gain", (
            f"A cover of {request.cover:g} ({terms.spell(to_cover)} {unit}) cannot be reached: "
            f"all eligible seeds together engage {terms.spell(chosen.engaged)} ({chosen.engaged / total:.1%})."
        )
    return "no_gain", f"{picked}, because no other eligible node adds anybody."


def empty_core(request: Request, core: CoreRecord) -> str:
    largest = core["largest_k"]
    hint = f"The largest k that has a core is {largest}." if largest else "No edge joins two nodes."
    return f"The {request.k}-core is empty, so nobody can be engaged. {hint}"


def why_not_filled(request: Request, blocking: Row | Quotas | None) -> tuple[Stopped, str]:
    picked = how_many_were_picked(request, 0)
    if blocking:
        return blocked_by(blocking, f"{picked}: nobody else fits {blocking.label}.")
    return "no_gain", f"{picked}, because nobody else may be a seed."


def blocked_by(limit: Row | Quotas, cause: str) -> tuple[Stopped, str]:
    """The reason for a list that this limit has kept short, with the flag to raise."""
    flag = "--" + limit.name.replace("_", "-")
    return cast(Stopped, limit.name), f"{cause} Raise {flag} for more."


def out_of_time(request: Request, count: int) -> str:
    if request.b:
        length = f"{count:,} of {request.b:,} seeds"
    elif request.cover:
        length = f"{count:,} seeds, short of the cover"
    else:
        length = f"{count:,} seeds"
    return (
        f"No full list fitted in {request.time_limit:g} s: it ends after {length}. "
        "Their counts are exact. Raise --time-limit, or give these seeds as --keep to go on from them."
    )


def how_many_were_picked(request: Request, count: int) -> str:
    if request.b:
        return f"Fewer than {request.b} seeds were picked"
    return "No more seeds were picked" if count else "No seed was picked"


def versions_of(engine: SessionHolder) -> dict[str, str]:
    versions = {"luem_spark": VERSION, "python": platform.python_version()}
    return versions | {"numpy": np.__version__, "numba": numba.__version__, **engine.versions}


def result_record(
    stages: Stages,
    lists: UserLists,
    core: CoreRecord,
    parameters: Parameters,
    chosen: Selection,
) -> ResultRecord:
    about = stages.loaded.about()
    seeds: list[SeedRecord] = [
        {"node": lists.name(pick.node), "gain": pick.gain, "group_size": pick.size} for pick in chosen.picks
    ]
    for seed in seeds[: chosen.kept]:
        seed["kept"] = True
    for seed in seeds[len(seeds) - chosen.filled :]:
        seed["filled"] = True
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
        "versions": versions_of(stages.engine),
        "seconds": {},
    }
