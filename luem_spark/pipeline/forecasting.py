"""`select --forecast`: choose for the period to come, and then count the list in the last period, as `score` would."""

import time
from typing import cast

import numpy as np

from ..forecast.activity import Activity
from ..forecast.candidates import Limits
from ..forecast.choice import Choice, Forecaster
from ..formats.window import iso
from ..progress import Stopwatch
from ..records import FIGURES, ForecastRecord, FreeChoice, Parameters, ResultRecord, Stopped
from ..selection.request import COLUMNS, Request
from .answer import Answer, how_many_were_picked, out_of_time, why_not_filled
from .continuity import lost_seats_notes
from .filling import Filler, filling_notes
from .ingest import no_friendship
from .lists import UserLists
from .log_reader import LoadedLog
from .question import Question
from .roster import add_segments_of_seeds
from .stages import Stages
from .terms import Terms

NOBODY = np.empty(0, np.int64)


def forecast_answer(
    loaded_log: LoadedLog, last_period: Stages, request: Request, lists: UserLists, watch: Stopwatch
) -> Answer:
    """Answer a request that has a `period`. The lists and the last period's graph number the nodes as the log does."""
    began = time.perf_counter() - sum(watch.seconds.values())
    terms = Terms(request, lists, np.arange(len(lists.ids)))
    kept = lists.nodes.get("keep", NOBODY)
    limits = Limits(terms.eligible, terms.constraints, kept, lists.nodes.get("previous", NOBODY))
    slots = loaded_log.engine.parallelism
    forecaster = Forecaster(loaded_log.events, 0, terms.weights, slots, last_period.group_memory, watch)
    activity = forecaster.activity
    if loaded_log.events.friendship.filters and not activity.friends.any():
        raise no_friendship(loaded_log.input["path"], loaded_log.events.friendship)
    choice = forecaster.choose(limits, request)
    fills = request.fill and choice.selection.stopped != "time_limit"

    def filler(seeds: list[int], free_choice: bool = False) -> Filler:
        return Filler(terms, lists, NOBODY, [*kept.tolist(), *seeds], free_choice)

    def counted(seeds: list[int], free_choice: bool = False) -> Answer:
        added = [pick.node for pick in filler(seeds, free_choice).fill([], None)] if fills else []
        return _scored(last_period, request, lists, kept.tolist(), seeds, added, watch)

    answer = counted(choice.seeds)
    record = answer.record
    chosen = [pick.node for pick in answer.picks[len(kept) :]]
    where_it_ran = {key: record["parameters"].get(key) for key in ("engine", "placement", "backend")}
    record["parameters"] = request.parameters | cast(Parameters, where_it_ran)
    add_segments_of_seeds(record, [*kept.tolist(), *chosen], lists)
    record["forecast"] = _forecast_record(loaded_log, choice, activity)
    record["shortcut"] = choice.selection.shortcut
    record["notes"] += terms.budget_notes
    record["notes"] += [f"On the forecast's samples: {note}" for note in choice.selection.notes]
    if fills:
        short = None if len(chosen) == request.b else why_not_filled(request, filler(chosen).blocking_limit)
    else:
        short = _why_short(request, limits, choice, activity)
    if short:
        record["stopped"], why = short
        record["notes"].append(why)
    if request.max_changes is not None and "changes" in record:
        free = answer if choice.free_seeds == chosen else counted(choice.free_seeds, free_choice=True)
        record["changes"]["free"] = _free_choice_record(free.record)
        record["notes"] += lost_seats_notes(record)
    record["seconds"] |= {stage: round(seconds, 3) for stage, seconds in watch.seconds.items()}
    record["seconds"]["total"] = round(time.perf_counter() - began, 3)
    return answer


def _scored(
    stages: Stages,
    request: Request,
    lists: UserLists,
    kept: list[int],
    chosen: list[int],
    fillers: list[int],
    watch: Stopwatch,
) -> Answer:
    """What `score` says of all these seeds, except that the kept and the fillers are marked, and the kept paid for."""
    options = {name: getattr(request, name) for name in (*COLUMNS, "strict", "assign")}
    scoring = Request.without_choosing(k=request.k, r=request.r, **options)
    nodes = kept + chosen + fillers
    answer = Question(stages, scoring, lists.for_scoring(nodes), watch).score()
    record = answer.record
    cost = lists.people.cost if lists.people else None
    for seed in record["seeds"][: len(kept)]:
        seed["kept"] = True
        if cost:
            seed["cost"] = 0
    if cost:
        record["cost"] = cost.number(cost.units[chosen + fillers].sum())
    for seed in record["seeds"][len(kept) + len(chosen) :]:
        seed["filled"] = True
    record["notes"] += filling_notes(fillers, lists)
    return answer


def _forecast_record(loaded_log: LoadedLog, choice: Choice, activity: Activity) -> ForecastRecord:
    return {
        "since": iso(loaded_log.events.clock.end_of(0)),
        "until": iso(loaded_log.events.clock.end_of(-1)),
        "history_since": iso(loaded_log.since),
        "samples": choice.samples,
        "candidates": choice.candidates,
        "new_ties": round(activity.new_tie_share, 3),
    }


def _why_short(request: Request, limits: Limits, choice: Choice, activity: Activity) -> tuple[Stopped, str] | None:
    """Why some seats are empty, as a JSON value and in words. A list that uses up its budget needs no reason."""
    count = len(choice.seeds)
    if choice.selection.stopped == "time_limit":
        return "time_limit", out_of_time(request, count)
    if count >= (request.b or 1):
        return None
    picked = how_many_were_picked(request, count)
    others = limits.eligible & (activity.records > 0)
    others[[*limits.kept.tolist(), *choice.seeds]] = False
    blocking = limits.constraints.after(choice.seeds).blocking_limit(others)
    if blocking:
        return why_not_filled(request, blocking)
    cause = (
        "nobody is likely to add anybody" if others.any() else "nobody else who is eligible has a record in the history"
    )
    return "no_gain", f"{picked}, because {cause}."


def _free_choice_record(record: ResultRecord) -> FreeChoice:
    """The record of the list that was chosen without the limit on changes, in short."""
    added = set(record["changes"]["added"])
    free_choice = {
        "seeds": [seed["node"] for seed in record["seeds"]],
        "engaged": record["engaged"],
        "changes": sum(seed["node"] in added and not seed.get("kept") for seed in record["seeds"]),
    }
    return cast(FreeChoice, free_choice | {key: record.get(key) for key in FIGURES if key in record})
