"""`run`: one whole command. Whatever can be checked is checked before Spark starts and before the graph is read."""

import copy
import inspect
import os
import re
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import fields, replace
from typing import Any, cast

import pyarrow as pa

from ..checks import one_of
from ..engines.protocol import Engine
from ..errors import InputError, printable
from ..formats.dialect import ReadOptions
from ..formats.files import LocalFiles, PathLike, is_table, path_of
from ..formats.inputs import find_inputs
from ..formats.parse.objects import comes_from
from ..graph.hyperanf import default_precision
from ..interrupts import locks_spared
from ..pipeline.comparing import DEFAULT_ALGORITHMS, grid
from ..pipeline.describing import info_record
from ..pipeline.differences import differences
from ..pipeline.lists import CONSTRAINTS, NoneYet, file_or_words, split_words
from ..pipeline.opening import RunOptions, open_graph, start_engine
from ..pipeline.places import file_engine, may_connect, surely_local
from ..pipeline.stages import Stages
from ..progress import Stopwatch, log, quietly
from ..records import FORMAT, AnvRecord, GroupRecord, Parameters
from ..report import plans, summary
from ..selection.request import Request
from ..storage import prepared, results
from ..storage.folders import REPORT, OutputFolder, check_not_a_table, output_file
from ..storage.status import read_status, recorded
from ..storage.tables import ResultTables
from .generate import Recipe
from .network import Network

Options = dict[str, Any]  # by the flags' names; each is checked by the function that takes it
_LISTS = (*CONSTRAINTS, "seeds")
_KINDS = {"select": results.RESULT, "score": results.RESULT, "compare": results.COMPARISON, "prepare": prepared.KIND}
_COMMANDS = ("select", "score", "compare", "info", "prepare", "group", "anv", "report", "diff", "generate", "status")


class Output:
    """What a command prints. `str` gives the text."""

    def __init__(self, record: Mapping[str, object], text: Callable[[], str]) -> None:
        self._record, self._text = record, text

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints.

        Example:
            >>> luem.run("info", graph=[(1, 2), (2, 1)], engine="local").to_dict()["graph"]["duplicates"]
            1
        """
        return copy.deepcopy(dict(self._record))

    def __repr__(self) -> str:
        return self._text()


def run(command: str, **options: Any) -> Output:
    """Do what the `luem` command does, as a scheduled task would: check the options, read, answer, write and close.

    Args:
        command: "select", "score", "compare", "info", "prepare", "group", "anv", "report", "diff", "generate" or
            "status".
        options: The keys of a job file, with underscores: `graph` (for a report `folder`, and for a diff `old` and
            `new`), `out`, `overwrite`, `status`, the arguments of `load`, and those of the `Network` method of
            the command's name.

    Example:
        >>> import luem_spark as luem
        >>> made = luem.run("generate", nodes=200, out="edges.txt")
        >>> output = luem.run("select", graph="edges.txt", k=3, r=1, b=5, out="seeds", engine="local")
        >>> len(output.to_dict()["seeds"])
        5
        >>> luem.run("report", folder="seeds")
        seeds/report.html
    """
    status = options.pop("status", None)
    if command == "status":
        path = os.fspath(_required(status, "status"))
        record = read_status(file_engine(RunOptions(**_take(options, RunOptions)), path).files, path)
        return Output(record, lambda: printable(record["message"]))
    with locks_spared(), quietly(bool(options.get("quiet"))), status_kept(status, options):
        return _run(command, options, status)


def status_kept(path: PathLike | None, options: Options) -> AbstractContextManager[None]:
    """Writes how the block ends. It uses only those options that it needs to reach the file, as others may be wrong."""
    if path is None:
        return nullcontext()
    local, path = options.get("engine") == "local", os.fspath(path)
    running = RunOptions("local" if local else "spark", options.get("spark"), options.get("master"))
    engine = file_engine(replace(running, verbose=bool(options.get("verbose"))), path)
    engine.check_lasting(path)
    return recorded(engine.files, path)


def _run(command: str, options: Options, status: PathLike | None) -> Output:
    one_of("command", command, _COMMANDS)
    running, overwrite = RunOptions(**_take(options, RunOptions)), bool(options.pop("overwrite", False))
    out = None if (path := options.pop("out", None)) is None else os.fspath(path)
    if command not in ("select", "score"):
        check_not_a_table(out)
    if command == "report":
        return _report(os.fspath(_required(options.pop("folder", None), "folder")), out, overwrite, running, options)
    if command == "diff":
        old, new = (os.fspath(_required(options.pop(name, None), name)) for name in ("old", "new"))
        return _diff(old, new, out, overwrite, running, options)
    if command == "generate":
        _check_names(command, Recipe, options)
        return _generate(Recipe(**options), _required(out, "out"), overwrite, running)
    graph, reading = _required(options.pop("graph", None), "graph"), ReadOptions(**_take(options, ReadOptions))
    _check_question(command, options, out)
    for given in () if may_connect(running) or comes_from(graph, "pyspark") else (graph, options.get("people")):
        _check_exists(given, running)

    watch = Stopwatch()
    engine = start_engine(running, watch, graph)
    folder, tables, previous = None, None, options.get("previous")
    if out and is_table(out):
        tables = ResultTables(engine, out)
        tables.check_lasting()
        tables.check(overwrite)
        first_run = isinstance(previous, (str, list)) and previous in (out, [out]) and tables.seeds() is None
    else:
        for name, path in {"work folder": running.work_dir, "status file": status}.items():
            if out and path and f"{engine.files.absolute(str(path))}/".startswith(f"{engine.files.absolute(out)}/"):
                raise InputError(f"The {name} lies inside the output folder, which is replaced whole. Keep them apart.")
        folder = None if out is None else OutputFolder(engine, out, _KINDS.get(command, command), overwrite)
        first_run = folder is not None and _names_output_to_come(engine, previous, folder.path)
    if first_run:
        options["previous"] = NoneYet()
    lists = {name: file_or_words(engine, options[name]) for name in _LISTS if name in options}
    stages = open_graph(engine, graph, reading, running, watch)
    with Network(stages, watch) as network:
        options |= {name: split_words(given, stages.graph.ids, name == "previous") for name, given in lists.items()}
        if command in ("select", "score", "compare"):
            answer = getattr(network, command)(**options)
            if folder or tables:
                answer.save(folder.path if folder else out, overwrite=overwrite)
            output = Output(answer.to_dict(), answer.__repr__)
        elif command == "prepare":
            output = _prepare(network, stages, _required(out, "out"), overwrite)
        else:
            output = {"info": _info, "group": _group, "anv": _anv}[command](network, stages, options, folder)
    if folder or tables:
        log.info("Wrote %s", folder.path if folder else tables)
    return output


def _names_output_to_come(engine: Engine, previous: object, out: str) -> bool:
    """A job that follows its own last list has none on its first run."""
    path = path_of(previous[0] if isinstance(previous, list) and len(previous) == 1 else previous)
    try:
        own = path and engine.files.absolute(path).rstrip("/") in (out, f"{out}/seeds.csv", f"{out}/result.json")
    except (OSError, InputError):  # an id may look like a URL
        return False
    return bool(own) and not results.holds_output(engine.files, out)


def _take(options: Options, kind: type) -> Options:
    return {field.name: options.pop(field.name) for field in fields(kind) if field.name in options}


def _required(value: Any, name: str) -> Any:
    if value is None:
        raise InputError(f"This command needs the option {name}.")
    return value


def _check_names(command: str, function: Callable[..., object], options: Options, *first: object) -> None:
    try:
        inspect.signature(function).bind(*first, **options)
    except TypeError as error:
        raise InputError(f"The command {command}: {error}. See 'luem {command} --help'.") from None


def _check_question(command: str, options: Options, out: str | None) -> None:
    _check_names(command, getattr(Network, command), options, None, *[out] * (command == "prepare"))
    asked = {name: value for name, value in options.items() if name not in (*_LISTS, "seed", "people")}
    if command == "prepare":
        _required(out, "out")
    elif command == "compare":
        given = asked.pop("algorithms", DEFAULT_ALGORITHMS)
        _check_names(command, Request, asked)
        options["algorithms"] = (given if isinstance(given, str) else ",".join(given)).split(",")
        grid(options["algorithms"], **asked)[0][0].check_given(options.get("people"), options.get("previous"))
    elif asked:
        request = Request(**(asked if command == "select" else asked | {"b": 1}))
        request.check_given(options.get("people"), options.get("previous"))


def _check_exists(graph: object, running: RunOptions) -> None:
    """No need to wait for Spark to hear of a typing error."""
    path = path_of(graph)
    if path is not None and surely_local(path, running) and not re.search("[*?[{]", path):
        with suppress(OSError):
            if not LocalFiles().stat(path):
                find_inputs(LocalFiles(), path)


def _table(frame: object) -> pa.Table:
    return pa.Table.from_pandas(frame, preserve_index=False).replace_schema_metadata()


def _prepare(network: Network, stages: Stages, out: str, overwrite: bool) -> Output:
    network.prepare(out, overwrite=overwrite)
    about, done = stages.loaded.about(), f"Prepared in {printable(out)}. Give that folder as GRAPH."
    return Output(about, lambda: summary.with_notes(about, summary.graph_text(about), done))


def _info(network: Network, stages: Stages, asked: Options, folder: OutputFolder | None) -> Output:
    record = info_record(stages)
    if folder:
        results.write_summary(folder, record)
    return Output(record, lambda: summary.info_text(record))


def _group(network: Network, stages: Stages, asked: Options, folder: OutputFolder | None) -> Output:
    seed, ids = asked.pop("seed"), stages.graph.ids
    frame = network.group(seed, **asked)
    record: GroupRecord = {
        **stages.loaded.about(),
        "seed": ids.name(ids.node(seed)),
        "group_size": len(frame),
        "members": frame.to_dict("records"),
        "parameters": cast(Parameters, {"strict": False} | asked),
    }
    if folder:
        results.write_summary(folder, record, members=_table(frame))
    return Output(record, lambda: summary.group_text(record))


def _anv(network: Network, stages: Stages, asked: Options, folder: OutputFolder | None) -> Output:
    frame = network.anv(**asked)
    record: AnvRecord = {
        **stages.loaded.about(),
        "core": {"nodes": len(frame)},
        "largest": frame.nlargest(10, frame.columns[-1]).to_dict("records"),
        "parameters": cast(Parameters, {"precision": default_precision(len(frame)), "backend": stages.backend} | asked),
    }
    if folder:
        results.write_summary(folder, record, anv=_table(frame))
    return Output(record, lambda: summary.anv_text(record, written=folder is not None))


def _report(folder: str, out: str | None, overwrite: bool, running: RunOptions, others: Options) -> Output:
    from ..report.page import report_page

    _check_names("report", lambda: None, others)
    folder = folder.rstrip("/")
    path = out or f"{folder}/{REPORT}"
    engine = file_engine(running, folder, path)
    page = report_page(*results.read_result(engine.files, folder))
    with output_file(engine, path, overwrite or not out) as local:
        local.write_bytes(page.encode())
    return Output({"format": FORMAT, "report": path}, lambda: printable(path))


def _diff(old: str, new: str, out: str | None, overwrite: bool, running: RunOptions, others: Options) -> Output:
    _check_names("diff", lambda: None, others)
    engine = file_engine(running, old, new, *filter(None, [out]))
    folder = None if out is None else OutputFolder(engine, out, "diff", overwrite)
    record, people = differences(engine.files, old, new)
    if folder:
        results.write_summary(folder, record, people=people)
    return Output(record, lambda: plans.diff_text(record))


def _generate(recipe: Recipe, out: str, overwrite: bool, running: RunOptions) -> Output:
    with output_file(file_engine(running, out), out, overwrite) as local:
        size = recipe.write(local, out.endswith(".gz"))
    done = f"{printable(out)}: a synthetic graph of {size['nodes']:,} nodes and {size['edges']:,} edges"
    return Output({"format": FORMAT, "graph": size, "parameters": vars(recipe)}, lambda: done)
