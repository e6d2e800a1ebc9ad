"""The commands that load a graph. Each checks what it can, reads the graph, asks a `Network`, writes and closes."""

import os
from collections.abc import Callable
from typing import Any, NamedTuple, cast

import pyarrow as pa

from ..errors import InputError, printable
from ..formats.dialect import ReadOptions
from ..graph.hyperanf import default_precision
from ..options.question import user_lists_of
from ..pipeline.describing import info_record
from ..pipeline.lists import NoneYet, file_or_words, split_words
from ..pipeline.log_reader import NEEDS_TIME, LogReader
from ..pipeline.opening import open_graph, set_up_storage, start_engine
from ..pipeline.people_columns import check_columns
from ..pipeline.stages import Stages
from ..progress import Stopwatch, log
from ..records import AnvRecord, GroupRecord, Parameters
from ..report import summary
from ..storage import results
from ..storage.prepared import write_prepared
from .destination import Destination
from .early_checks import check_inputs_exist, check_question
from .invocation import Invocation, required, take_fields
from .network import Network
from .output import Output

LARGEST_BALLS_SHOWN = 10  # `anv` prints so many nodes. Its folder has them all.


class _Job(NamedTuple):
    """A command whose graph has been read. The invocation's options are by now those of the network's method."""

    invocation: Invocation
    network: Network
    stages: Stages
    destination: Destination


def run_on_graph(invocation: Invocation) -> Output:
    """Run one of GRAPH_COMMANDS. The quick steps come first, so that a mistake shows early."""
    options = invocation.options
    graph = invocation.take_required("graph")
    reading = ReadOptions(**take_fields(options, ReadOptions))
    if invocation.command == "compare" and "algorithms" in options:
        options["algorithms"] = _split_at_commas(options["algorithms"])
    request = check_question(invocation)
    period = request.period if request else None
    if period and reading.time is None:
        raise InputError(NEEDS_TIME)
    check_inputs_exist(invocation, graph)

    watch = Stopwatch()
    engine = start_engine(invocation.running, watch, graph)
    destination = Destination(engine, invocation)
    if destination.will_first_write(options.get("previous")):
        options["previous"] = NoneYet()

    # A list's file is looked for before the graph is read. Its words can be split only once the ids are known.
    list_names = [name for name in user_lists_of(invocation.command) if name in options]
    for name in list_names:
        options[name] = file_or_words(engine, options[name])
    people = options.get("people")
    if request and isinstance(people, (str, os.PathLike)):
        check_columns(engine, people, request)
    log_reader = None
    if period:
        # The graph of the whole window would be of no use to a forecast, so the network is that of the last period.
        log_reader = LogReader(engine, graph, reading, invocation.running)
        with watch.stage("load"):
            set_up_storage(engine, invocation.running)
            _, stages = log_reader.before_forecast(period)
    else:
        stages = open_graph(engine, graph, reading, invocation.running, watch)
        # Of all questions, only the ranking by core numbers reads the edges outside its own core.
        stages.one_core_only = invocation.command in ("select", "score") and options.get("algorithm") != "coreness"
    with Network(stages, watch, log_reader) as network:
        for name in list_names:
            may_have_left = name == "previous"
            options[name] = split_words(options[name], stages.graph.ids, may_have_left)
        output = GRAPH_COMMANDS[invocation.command](_Job(invocation, network, stages, destination))

    if destination.path:
        log.info("Wrote %s", destination.tables or destination.path)
    return output


def _split_at_commas(names: Any) -> list[str]:
    """Return each name in a text such as "era,fca", or in a list of such texts."""
    text = names if isinstance(names, str) else ",".join(names)
    return text.split(",")


def _ask_and_save(job: _Job) -> Output:
    """Run select, score or compare, whose answers print and save themselves."""
    method = getattr(job.network, job.invocation.command)
    answer = method(**job.invocation.options)
    if job.destination.path:
        answer.save(job.destination.path, overwrite=job.invocation.overwrite)
    return Output(answer.to_dict(), answer.__repr__)


def _info(job: _Job) -> Output:
    record = info_record(job.stages)
    if job.destination.folder:
        results.write_summary(job.destination.folder, record)
    return Output(record, lambda: summary.info_text(record))


def _prepare(job: _Job) -> Output:
    out = required("out", job.invocation.out)
    write_prepared(job.stages.loaded, required("out", job.destination.folder))
    record = job.stages.loaded.about()
    last_line = f"Prepared in {printable(out)}. Give that folder as GRAPH."
    return Output(record, lambda: summary.with_notes(record, summary.graph_text(record), last_line))


def _group(job: _Job) -> Output:
    options = job.invocation.options
    seed = options.pop("seed")
    members = job.network.group(seed, **options)
    ids = job.stages.graph.ids
    record: GroupRecord = {
        **job.stages.loaded.about(),
        "seed": ids.name(ids.node(seed)),  # The id as the graph has it, which may be a number where text was given.
        "group_size": len(members),
        "members": members.to_dict("records"),
        "parameters": cast(Parameters, {"strict": False} | options),
    }
    if job.destination.folder:
        results.write_summary(job.destination.folder, record, members=_as_arrow(members))
    return Output(record, lambda: summary.group_text(record))


def _anv(job: _Job) -> Output:
    options = job.invocation.options
    folder = job.destination.folder
    ball_sizes = job.network.anv(**options)
    widest_radius = ball_sizes.columns[-1]
    defaults = {"precision": default_precision(len(ball_sizes)), "backend": job.stages.backend}
    record: AnvRecord = {
        **job.stages.loaded.about(),
        "core": {"nodes": len(ball_sizes)},
        "largest": ball_sizes.nlargest(LARGEST_BALLS_SHOWN, widest_radius).to_dict("records"),
        "parameters": cast(Parameters, defaults | options),
    }
    if folder:
        results.write_summary(folder, record, anv=_as_arrow(ball_sizes))
    return Output(record, lambda: summary.anv_text(record, written=folder is not None))


def _as_arrow(frame: object) -> pa.Table:
    """Return a pandas DataFrame as a plain Arrow table, without its index or pandas' metadata."""
    return pa.Table.from_pandas(frame, preserve_index=False).replace_schema_metadata()


GRAPH_COMMANDS: dict[str, Callable[[_Job], Output]] = {
    "select": _ask_and_save,
    "score": _ask_and_save,
    "compare": _ask_and_save,
    "info": _info,
    "prepare": _prepare,
    "group": _group,
    "anv": _anv,
}
